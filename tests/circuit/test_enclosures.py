"""With truncation forced, each interval of every figure contains the enumerated truth."""

import math
import re
import warnings
from fractions import Fraction
from types import SimpleNamespace

import pytest
from truncation import Tangle, withhold_exact_diagrams

import pha
from pha.questions.importance import _ranking_note

ROUGH = {"engine": "diagram", "error": 0.3}
KINDS = [{}, {"negation": True}, {"modes": True}, {"negation": True, "modes": True}]


@pytest.fixture(autouse=True)
def truncated(monkeypatch):
    withhold_exact_diagrams(monkeypatch)


def true_factors(tree, event, seen):
    """Return those that are defined."""
    total, both = tree.mass(seen), tree.mass(lambda w: seen(w) and event in w)
    top = tree.mass(lambda w: seen(w) and tree.holds("te", w)) / total
    factors = {"probability": both / total}
    if 0 < both < total and top:
        failed = tree.mass(lambda w: seen(w) and event in w and tree.holds("te", w)) / both
        working = (top * total - failed * both) / (total - both)
        factors |= {"posterior": failed * both / total / top, "birnbaum": failed - working, "raw": failed / top}
        factors |= {"rrw": top / working if working else math.inf, "raf": failed / top - 1, "rdf": 1 - working / top}
        factors["criticality"] = (failed - working) * both / total / top
    return factors


def contains(ends, truth):
    """The model's 1 - p is rounded, and the oracle's is not."""
    return ends[0] - 1e-13 * abs(min(truth, 1e300)) <= truth <= ends[1] + 1e-13 * abs(truth)


@pytest.mark.parametrize("given", [None, "seen", "not seen"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_bounds_on_every_factor_hold(kind, given):
    bounded = 0
    for seed in range(25):
        tree = Tangle(seed, **kind)

        def seen(world, tree=tree):
            return given is None or tree.holds("seen", world) == (given == "seen")

        if not tree.mass(seen):
            continue
        for row in pha.loads(tree.text).importance("te", given=given, **ROUGH):
            bounded += row.bounds is not None
            for name, truth in true_factors(tree, row.event, seen).items():
                if (value := getattr(row, name)) is not None and row.bounds:
                    assert contains(row.bounds[name], truth), (seed, row, name)
                    assert row.bounds[name][0] <= value <= row.bounds[name][1]
    assert bounded > 50


@pytest.mark.parametrize("kind", KINDS)
def test_cut_sets_are_true_ones_in_order_and_their_posteriors_are_enclosed(kind):
    bounded = 0
    for seed in range(1, 20):
        tree = Tangle(seed, **kind)
        failing = [world for world in tree.worlds if tree.holds("te", world)]
        minimal = {world for world in failing if not any(other < world for other in failing)}
        with warnings.catch_warnings(action="ignore", category=pha.ModelWarning):
            rows = list(pha.loads(tree.text).cut_sets("te", engine="diagram", digits=1))
        assert sorted(sorted(row.events) for row in rows) == sorted(map(sorted, minimal))
        assert [row.probability for row in rows] == pytest.approx(sorted((r.probability for r in rows), reverse=True))
        top = tree.mass(failing.__contains__)
        for row in rows if top else ():
            truth = tree.mass(lambda world, row=row, failing=failing: {*row.events} <= world and world in failing) / top
            bounded += row.bounds is not None
            assert contains(row.bounds["posterior"] if row.bounds else [row.posterior] * 2, Fraction(truth)), seed
    assert bounded > 10


def test_the_fussell_vesely_importance_is_enclosed():
    bounded = 0
    for seed in range(15):
        tree = Tangle(seed)
        failing = {world for world in tree.worlds if tree.holds("te", world)}
        minimal = [world for world in failing if not any(other < world for other in failing)]
        top = tree.mass(failing.__contains__)
        for row in pha.loads(tree.text).importance("te", fussell_vesely=True, **ROUGH) if top else ():
            own = [cut for cut in minimal if row.event in cut]
            truth = tree.mass(lambda world, own=own: any(cut <= world for cut in own)) / top
            if row.bounds and "fussell_vesely" in row.bounds:
                bounded += 1
                assert row.fussell_vesely is None
                assert contains(row.bounds["fussell_vesely"], truth), (seed, row)
    assert bounded > 20


def test_the_digits_that_are_claimed_hold():
    certified = 0
    for seed in range(60):
        tree = Tangle(seed, negation=seed % 2)
        truth = tree.mass(lambda world, tree=tree: tree.holds("te", world))
        result = pha.loads(tree.text).probability("te", engine="diagram", digits=6)
        assert contains((result.lower, result.upper), truth)
        if not result.exact:
            certified += 1
            assert (result.status, result.digits >= 6) == ("certified", True)
            assert abs(float(result) - truth) <= truth * 10.0**-result.digits
    assert certified > 5


def test_a_ranking_that_is_called_certain_is_right():
    for seed in range(25):
        tree = Tangle(seed)
        found = pha.loads(tree.text).importance("te", engine="diagram", digits=3)
        if "Their order is certain" in found.note:
            ranked = sorted(found, key=lambda row: -row.criticality)
            truths = [true_factors(tree, row.event, lambda world: True).get("criticality") for row in ranked]
            known = [float(truth) for truth in truths if truth is not None]
            assert known == pytest.approx(sorted(known, reverse=True), rel=3e-3)


def test_a_curve_is_settled_though_it_starts_at_zero():
    """No bounds have a digit of 0 unless they meet, so that time must not hold up the others."""
    stopped_early = 0
    for seed in (1, 2, 3, 5):
        tree = Tangle(seed)
        text = re.sub(r"~ (.*)", lambda match: f"~ exponential({-math.log1p(-float(match[1]))})", tree.text)
        start, end = pha.loads(text).probabilities("te", time=[0, 1], engine="diagram", digits=1)
        assert (start.lower, start.upper) == (0, 0)
        assert contains((end.lower, end.upper), tree.mass(lambda world, tree=tree: tree.holds("te", world)))
        stopped_early += not end.exact
    assert stopped_early > 1


@pytest.mark.parametrize(
    ("ranges", "verdict"),
    [
        ([(0.9 - n / 100, 0.901 - n / 100) for n in range(20)], "Their order is certain"),
        ([(0.5, 0.6)] * 11 + [(0.1, 0.2)] * 5, "The 11 most critical are certainly those"),
        ([(0.8, 0.9)] + [(0.1, 0.2)] * 15, "The order of the 1 most critical is certain"),
        ([(0.1, 0.2)] * 15, "Their order is in doubt"),
    ],
)
def test_the_note_claims_no_more_of_the_ranking_than_the_bounds_show(ranges, verdict):
    rows = [SimpleNamespace(criticality=sum(ends) / 2, bounds={"criticality": ends}) for ends in ranges]
    assert _ranking_note(rows).startswith(verdict)
