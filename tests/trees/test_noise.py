"""Noisy gates against their defining formulas."""

import pytest

import pha

ENGINES = ["diagram", "search", "bn", "lifted"]
EVENTS = "event a ~ 0.1\nevent b ~ 0.2\n"
DAMAGE = EVENTS + "gate d = noisy_max(a: (0.3, 0.2), b: (0.1, 0.6), levels = (slow, burnt), leak = (0.05, 0.01))\n"


def cut_sets(text, engine):
    return {row.events for row in pha.loads(text).cut_sets(engine=engine)}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("definitions", "expected"),
    [
        ("top te = noisy_or(a: 0.7, b: 1, leak = 0.01)", 1 - 0.99 * (1 - 0.07) * 0.8),
        ("top te = noisy_and(a: 0.3, b: 0)", (0.1 + 0.9 * 0.3) * 0.2),
        ("gate g = noisy_or(a: 0.5)\ntop te = g and g", 0.05),
        ("top te = noisy_or(a: 0.5) and noisy_or(a: 0.5)", 0.025),
        ("type T = 1..3\ngate g(i: T) = noisy_or(a: 0.5)\ntop te = all(g(i) for i in T)", 0.0125),
        ("type T = 1..3\ntop te = all(noisy_or(a: 0.5) for i in T)", 0.0125),
        ("type T = 1..3\ntop te = noisy_or(a: i / 4 for i in T)", 0.1 * (1 - 0.75 * 0.5 * 0.25)),
    ],
)
def test_noise_is_fresh_for_each_gate_instance_and_input(engine, definitions, expected):
    assert float(pha.loads(EVENTS + definitions).probability(engine=engine)) == pytest.approx(expected)


@pytest.mark.parametrize("engine", ENGINES)
def test_noisy_max_multiplies_cumulative_distributions(engine):
    unharmed = (1 - 0.1 * 0.5) * (1 - 0.2 * 0.7) * 0.94
    at_most_slow = (1 - 0.1 * 0.2) * (1 - 0.2 * 0.6) * 0.99
    rows = pha.loads(DAMAGE).probabilities(["d is working", "d is slow", "d is burnt", "d"], engine=engine)
    expected = [unharmed, at_most_slow - unharmed, 1 - at_most_slow, 1 - unharmed]
    assert [row.probability for row in rows] == pytest.approx(expected)


def test_the_levels_of_a_noisy_max_cannot_sum_above_one():
    with pytest.raises(pha.InputError, match="sum above 1"):
        pha.loads(EVENTS + "top te = noisy_max(a: (0.7, 0.6), levels = (x, y))").probability()


@pytest.mark.parametrize("engine", ["diagram", "search"])
def test_a_cut_set_is_what_can_cause_the_top_event_the_leak_aside(engine):
    assert cut_sets(EVENTS + "top te = noisy_or(a: 0.7, b: 0, leak = 0.1)", engine) == {("a",)}
    assert cut_sets(EVENTS + "top te = noisy_and(a: 0.1, b: 0.1)", engine) == {("a",), ("b",)}
    assert cut_sets(EVENTS + "top te = noisy_and(a: 0.1, b: 0)", engine) == {("b",)}
    assert cut_sets(EVENTS + "top te = a and not noisy_or(a: 0.5)", engine) == {("a",)}
    assert cut_sets(EVENTS + "top te = a and not noisy_or(a: 1)", engine) == set()
    assert cut_sets(DAMAGE + "top te = d is slow", engine) == {("a",), ("b",)}


@pytest.mark.parametrize("engine", ["diagram", "search"])
def test_a_noisy_cut_set_has_its_true_posterior(engine):
    found = pha.loads(EVENTS + "top te = noisy_or(a: 0.5, leak = 0.2)").cut_sets(engine=engine)
    assert [row.posterior for row in found] == pytest.approx([0.1 * (1 - 0.5 * 0.8) / (1 - 0.95 * 0.8)])
    assert "diagnose" in found.note


def test_noise_that_counts_both_ways_has_no_cut_sets():
    with pytest.raises(pha.InputError, match="diagnose"):
        pha.loads(EVENTS + "top te = xor(noisy_or(a: 0.5), b)").cut_sets()
