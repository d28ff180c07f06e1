"""With truncation forced, diagnoses are the enumerated ones in their true order, and their posteriors are enclosed."""

import json
import math
import re
from itertools import islice

import pytest
from truncation import Tangle, withhold_exact_diagrams

import pha
from pha.cli.main import main
from pha.engines.diagram import ranking

KINDS = [{}, {"negation": True}, {"modes": True}, {"negation": True, "modes": True}]
ROUGH = {"engine": "diagram", "digits": 1}


@pytest.fixture(autouse=True)
def truncated(monkeypatch):
    def give_up(*_):
        raise pha.LimitError("withheld.")

    withhold_exact_diagrams(monkeypatch)
    monkeypatch.setattr(ranking, "_exact", give_up)


def check(rows, masses):
    """Compare with each state's probability together with the evidence, and count the rows that are only bounded."""
    truth = {world: mass / sum(masses.values()) for world, mass in masses.items() if mass}
    assert sorted(sorted(row.failed) for row in rows) == sorted(map(sorted, truth))
    listed = [float(truth[frozenset(row.failed)]) for row in rows]
    assert listed == pytest.approx(sorted(listed, reverse=True), rel=1e-9, abs=0)
    for row, posterior in zip(rows, listed, strict=True):
        lower, upper = row.bounds["posterior"] if row.bounds else [row.posterior] * 2
        assert lower * (1 - 1e-11) <= posterior <= upper * (1 + 1e-11)
        assert lower <= row.posterior <= upper
    return sum(row.bounds is not None for row in rows)


def uses_all(tree):
    return {name[:2] for terms in tree.gates.values() for term in terms for name, _ in term} >= {
        f"e{place}" for place in range(7)
    }


@pytest.mark.parametrize("seen", [None, True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_every_state_comes_in_its_true_place(kind, seen):
    bounded = 0
    for tree in filter(uses_all, (Tangle(seed, **kind) for seed in range(1, 5))):
        given = ["te", *{None: [], True: ["seen"], False: ["not seen"]}[seen]]
        masses = {
            world: mass
            for world, mass in tree.worlds.items()
            if tree.holds("te", world) and seen in (None, tree.holds("seen", world))
        }
        if any(masses.values()):
            bounded += check(list(pha.loads(tree.text).diagnoses(given=given, **ROUGH)), masses)
        else:
            with pytest.raises(pha.InputError, match="impossible"):
                pha.loads(tree.text).diagnoses(given=given, **ROUGH)
    assert bounded > 10


def test_a_failure_mode_may_be_the_likeliest_state():
    text = """
        event a ~ modes(open: 0.1, short: 0.7, stuck: 0.05)
        event b ~ modes(open: 0.6, short: 0.39)
        event c ~ 0.9
        top te = voting(2, a is open, b is short, not c) or xor(a is stuck, b is working)
    """
    first = {"a is open": 0.1, "a is short": 0.7, "a is stuck": 0.05, "": 0.15}
    second, third = {"b is open": 0.6, "b is short": 0.39, "": 0.01}, {"c": 0.9, "": 0.1}
    masses = {
        frozenset({a, b, c} - {""}): first[a] * second[b] * third[c]
        for a in first
        for b in second
        for c in third
        if (a == "a is open") + (b == "b is short") + (not c) >= 2 or (a == "a is stuck") != (not b)
    }
    check(list(pha.loads(text).diagnoses(**ROUGH)), masses)


def test_noise_is_summed_out():
    bounded = 0
    for tree in filter(uses_all, (Tangle(seed, negation=True, modes=True) for seed in range(8))):
        text = f"{tree.text}\ntop alarm = noisy_or(te: 0.7, seen: 0.02, leak = 0.001)"
        masses = {
            world: float(mass) * (1 - 0.999 * 0.3 ** tree.holds("te", world) * 0.98 ** tree.holds("seen", world))
            for world, mass in tree.worlds.items()
        }
        bounded += check(list(pha.loads(text).diagnoses("alarm", **ROUGH)), masses)
    assert bounded > 10


def test_evidence_too_unlikely_for_a_double_still_ranks_and_encloses():
    text = "event a ~ 1e-200\nevent b ~ 1e-200\nevent c ~ 0.25\ntop te = a and b and (c or not c)"
    rows = list(islice(pha.loads(text).diagnoses(**ROUGH), 2))
    assert [row.failed for row in rows] == [("a", "b"), ("a", "b", "c")]
    for row, truth in zip(rows, [0.75, 0.25], strict=True):
        assert row.bounds["log_posterior"][0] <= math.log(truth) <= row.bounds["log_posterior"][1]


def test_every_output_shows_the_bounds(tmp_path, capsys):
    (path := tmp_path / "tangle.pft").write_text(Tangle(1).text)
    outputs = []
    for form in ([], ["--json"], ["--csv"]):
        assert main(["diagnose", str(path), "--given", "te", "--digits", "1", "--engine", "diagram", *form]) == 0
        outputs.append(capsys.readouterr().out)
    table, data, sheet = outputs
    assert re.search(r"Together: \[.*\] of the posterior.\s+The order is exact", table)
    assert json.loads(data)["diagnoses"][0]["bounds"].keys() == {"posterior", "log_posterior"}
    assert sheet.startswith("failed,posterior,log_posterior,posterior_lower,posterior_upper,")
