"""Diagnoses against enumeration, closed forms and Portinale and Bobbio's table."""

import math
import random
from itertools import islice, product

import pytest
from hypothesis import assume, given
from random_networks import RandomNetwork
from random_trees import fault_trees

import pha


def close(value):
    return pytest.approx(value, rel=1e-9)


def assert_ranked(found, expected):
    """`expected` has the joint probability of each set of failures with the evidence."""
    total = math.fsum(expected.values())
    posteriors = {failed: p / total for failed, p in expected.items() if p}
    rows = list(found)
    assert {frozenset(row.failed): row.posterior for row in rows} == close(posteriors)
    assert [row.posterior for row in rows] == close(sorted(posteriors.values(), reverse=True))


@given(tree=fault_trees())
def test_diagnoses_are_the_failing_worlds_in_order(tree):
    assume(tree.probability > 0)
    every = ", ".join(tree.components)  # a second top, so that the model uses each component
    model = pha.loads(f"{tree.text}\ntop other = any({every})")
    for engine in ("diagram", "bn"):
        assert_ranked(
            model.diagnoses("te", engine=engine), {failures: tree.worlds[failures] for failures in tree.failing}
        )


@pytest.mark.parametrize("seed", range(12))
def test_noisy_alarms_are_summed_out(seed):
    chance = random.Random(seed)
    priors = [chance.choice([0.01, 0.2, 0.5, 0.7]) for _ in range(6)]
    alarms = [{i: chance.choice([0.1, 0.5, 0.9]) for i in chance.sample(range(6), 3)} for _ in range(4)]
    lines = [f"event c{i} ~ {p}" for i, p in enumerate(priors)] + ["top te = any(c0, c1, c2, c3, c4, c5)"]
    for number, causes in enumerate(alarms):
        lines.append(f"gate a{number} = noisy_or({', '.join(f'c{i}: {p}' for i, p in causes.items())}, leak = 0.01)")
    expected = {}
    for world in product([0, 1], repeat=6):
        quiet = [0.99 * math.prod(1 - p for i, p in causes.items() if world[i]) for causes in alarms]
        prior = math.prod(p if failed else 1 - p for p, failed in zip(priors, world, strict=True))
        failed = frozenset(f"c{i}" for i in range(6) if world[i])
        expected[failed] = prior * quiet[0] * math.prod(1 - q for q in quiet[1:])
    model = pha.loads("\n".join(lines))
    for engine in ("diagram", "bn"):
        assert_ranked(model.diagnoses(given=["not a0", "a1", "a2", "a3"], engine=engine), expected)


@pytest.mark.parametrize("seed", range(8))
def test_a_network_has_its_worlds_in_order(seed):
    network = RandomNetwork(seed, size=5)
    worlds = {x: p for x, p in network.joint.items() if x[4] == 0 and x[2] != 1}
    found = list(pha.loads(network.text, "bif").diagnoses(given=["X4=s0", "not X2=s1"]))
    total = sum(worlds.values())
    assert [row.posterior for row in found] == close(sorted((p / total for p in worlds.values() if p), reverse=True))
    for row in found:
        states = {int(text[1]): int(text[-1]) for text in row.failed}
        assert row.posterior == close(
            sum(p for x, p in worlds.items() if all(x[n] == states[n] for n in states)) / total
        )


def test_an_unobserved_noisy_gate_of_a_network_is_summed_out(chiller):
    best = next(iter(chiller.diagnoses(given="mains=failed")))
    assert best.failed == ("mains=failed", "compressor_a=failed", "compressor_b=failed")
    assert best.posterior == close(0.88 * 0.7 * 0.6)


def test_the_controller_has_the_papers_diagnoses(command, theories):
    rows = command("diagnose", theories / "plc.pft", "--top", 18, "--json").data["diagnoses"]
    assert [rows[place]["posterior"] for place in (0, 3, 9, 10, 17)] == pytest.approx(
        [0.04533, 0.02682, 0.02195, 0.02088, 0.00963], abs=2e-5
    )
    assert sorted(rows[17]["failed"]) == ["cpu(a)", "cpu(b)", "cpu(c)"]  # it is no minimal cut set


@pytest.mark.parametrize("engine", ["search", "diagram"])
def test_an_engine_that_cannot_diagnose_a_network_says_so(chiller, engine):
    with pytest.raises(pha.InputError, match=r"diagram, bn|--engine bn"):
        chiller.diagnoses(engine=engine)


def test_a_theory_is_diagnosed_under_its_own_evidence():
    theory = "0.1::fire. 0.2::steam. alarm :- fire. alarm :- steam. evidence(alarm, true)."
    expected = {frozenset({"steam"}): 0.18, frozenset({"fire"}): 0.08, frozenset({"fire", "steam"}): 0.02}
    assert_ranked(pha.loads(theory, "pl").diagnoses(), expected)


def test_astronomically_many_ties_are_listed_lazily():
    model = pha.loads("type T = 1..400\nevent c(T) ~ 1e-6\ntop te = atleast(60, c(i) for i in T)")
    rows = list(islice(model.diagnoses(seconds=20), 5))
    odds = 1e-6 / (1 - 1e-6)
    share = 1 / sum(math.comb(400, 60 + extra) * odds**extra for extra in range(10))
    assert len({row.failed for row in rows}) == 5
    assert [(len(row.failed), row.posterior) for row in rows] == [(60, close(share))] * 5


def test_a_wide_noisy_gate_is_diagnosed_lazily():
    model = pha.loads("type T = 1..1000\nevent c(T) ~ 1e-4\ntop te = noisy_or(c(i): 0.7 for i in T)")
    single = 0.7e-4 * (1 - 1e-4) ** 999 / (1 - (1 - 0.7e-4) ** 1000)
    assert [row.posterior for row in islice(model.diagnoses(seconds=20), 3)] == close([single] * 3)


def test_a_posterior_too_small_for_a_double_is_shown_from_its_logarithm(command, tmp_path):
    (tmp_path / "coins.pft").write_text("type T = 1..1100\nevent c(T) ~ 0.5\ntop te = any(c(i) for i in T)")
    assert "7.36215e-332" in command("diagnose", tmp_path / "coins.pft", "--top", 1).out  # 2 to the -1100


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("event a ~ 0\ntop te = a", "impossible"),
        ("event a ~ 0.5\ntop x = a\ntop y = not a", "x, y"),
        ("mission 1\nevent a ~ exponential(1)\nevent b ~ exponential(1)\ntop te = pand(a, b)", "static"),
    ],
)
def test_what_cannot_be_diagnosed_is_refused(text, message):
    with pytest.raises(pha.InputError, match=message):
        pha.loads(text).diagnoses()
