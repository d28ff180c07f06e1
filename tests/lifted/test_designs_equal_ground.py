"""On small random designs, with every threshold forced low, each way of lifting agrees with the tree written out."""

import itertools
import math
import random
import re

import pytest
from lifted import designs

import pha
from pha.errors import InapplicableError, InputError

pytestmark = pytest.mark.filterwarnings("ignore::pha.errors.ModelWarning")

LOW = {
    "forms._FEW_UNLIKE": 0,
    "nesting._FEW_MEMBERS": 0,
    "nesting._FEW_RESIDUES": 0,
    "rows.counts._LONG": 7,
    "crossings.rewriting._FEW_LINES": 1,
    "crossings.pairs._FEW_NODES": 0,
    "lowering._FEW_DIGITS": 1,
    "clusters._FEW_REPLICAS": 0,
    "levels._QUICK_CASES": -1000,
    "unlike.convolution._NARROW": 3,
}
KINDS = ["unlike", "racks", "groups", "stripes", "rows", "crossbars", "meshes", "sliced"]
SEEDS = range(8)


@pytest.fixture(autouse=True)
def _low_thresholds(monkeypatch):
    for name, value in LOW.items():
        monkeypatch.setattr(f"pha.engines.lifted.{name}", value)


def ground(kind):
    return "chain" if kind == "sliced" else "diagram"


def instance(kind, seed):
    text, goals = getattr(designs, kind)(seed)
    return text, pha.loads(text), random.Random(seed).sample(goals, [0, 0, 1, 2][seed % 4])


def answers(model, engine, given):
    try:
        return [float(model.probability(query, given=given, engine=engine)) for query in ("te", "not te")]
    except InputError as error:
        if "impossible" not in error.message:
            raise
        return []


@pytest.mark.parametrize("kind", KINDS)
def test_probabilities(kind):
    for seed in SEEDS:
        text, model, given = instance(kind, seed)
        expected = answers(model, ground(kind), given)
        assert answers(model, "lifted", given) == pytest.approx(expected, rel=1e-10, abs=0), (seed, text, given)


def members(span):
    """Read `1..4`, `2|4|...|10` or `1..2|5..6|...|13..14`."""
    runs = [[int(end) for end in run.split("..")] for run in span.split("|") if run != "..."]
    if "..." in span:
        step = runs[1][0] - runs[0][0]
        runs = [[end + by for end in runs[0]] for by in range(0, runs[-1][0] - runs[0][0] + 1, step)]
    return {str(member) for run in runs for member in range(run[0], run[-1] + 1)}


def factors(row):
    return [-1 if value is None else value for value in (row.probability, row.birnbaum, row.raw, row.posterior)]


def breadth(event, row):
    """Return None unless a component matches a row, and else how many members the row has, roughly."""
    (name, *indices, mode), (row_name, *terms, row_mode) = (
        re.split("[(,)]", f"{n})"[: len(n) + ("(" not in n)]) for n in (event, row)
    )
    if (name, mode, len(indices)) != (row_name, row_mode, len(terms)):
        return None
    size = 1
    for index, term in zip(indices, terms, strict=True):
        letter, _, span = term.partition(":")
        if (span and index not in members(span)) or (not letter.isupper() and term != index):
            return None
        size *= len(members(span)) if span else 1000 if letter.isupper() else 1
    return size


@pytest.mark.parametrize("kind", KINDS)
def test_importance(kind):
    for seed in SEEDS[:3]:
        text, model, given = instance(kind, seed)
        if not answers(model, ground(kind), given):
            continue
        try:
            rows = list(model.importance(given=given, engine="lifted"))
        except InapplicableError:
            assert "was(" in text or kind == "rows", text
            continue
        for expected in model.importance(given=given, engine=ground(kind)):
            names = [expected.event, re.sub(r"link\((\d),(\d)\)", r"link(\2,\1)", expected.event)][
                : 1 + (kind == "meshes")
            ]
            matches = [
                (size, row) for row, name in itertools.product(rows, names) if (size := breadth(name, row.event))
            ]
            if not matches:
                assert not expected.birnbaum, (seed, text, given, expected)
                continue
            least = min(size for size, _ in matches)
            found = [factors(row) for size, row in matches if size == least or kind == "meshes"]
            assert pytest.approx(factors(expected), rel=1e-7, abs=1e-13) in found, (seed, text, given, expected.event)


@pytest.mark.parametrize("kind", ["crossbars", "meshes"])
def test_every_bound_by_inclusion_and_exclusion_holds(kind, monkeypatch):
    monkeypatch.setattr("pha.engines.lifted.crossings.rewriting._MANY_LINES", 0)
    steps = 0
    for seed in SEEDS:
        text, model, given = instance(kind, seed)
        for query, truth in zip(("te", "not te"), answers(model, "diagram", given), strict=False):
            for bounds in model.anytime(query, given=given, engine="lifted"):
                steps += bounds.lower < bounds.upper
                assert bounds.lower <= truth * (1 + 1e-12), (seed, text, given)
                assert truth <= bounds.upper * (1 + 1e-12), (seed, text, given)
            assert math.isclose(bounds.lower, truth, rel_tol=1e-6)
    assert steps > 5
