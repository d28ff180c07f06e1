"""Steep laws, rates far apart and extreme times: the answer is right, or its stated error covers the truth."""

import math
import random

import pytest
from dynamic.oracles import Weibull, acyclic_distribution, in_order, standby
from dynamic.samples import Reference, random_tree

import pha

pytestmark = pytest.mark.filterwarnings("ignore::pha.ModelWarning")

ENGINES = {"chain": {}, "bn": {}, "simulation": {"error": 0.05}}


def covers(result, truth):
    slack = 1.6 if result.engine == "simulation" else 1
    return abs(result.probability - truth) <= slack * (result.error or 0) + 1e-11 * truth + 1e-290


@pytest.mark.parametrize("seed", range(15))
def test_two_weibull_units(seed):
    rng = random.Random(seed)
    unit = rng.choice([1, 1e-100, 1e100])
    a, b = (
        Weibull(unit * 10 ** (rng.uniform(-1, 1) * rng.choice([0.05, 1, 10])), rng.choice([0.5, 1, 3, 30, 200]))
        for _ in "ab"
    )
    time = rng.choice([a.scale, b.scale, a.scale + b.scale]) * 10 ** (rng.uniform(-1, 1) * rng.choice([0.1, 1, 4]))
    time, dormancy, own = rng.choice([time] * 4 + [1e-300, 1e300]), rng.choice([0, 0, 0.3]), seed % 3 == 2
    gate = f"spare(a, b, dormancy = {dormancy})" if seed % 3 else "pand(a, b)"
    truth = standby(a, b, dormancy, own, time) if seed % 3 else in_order(a, b, time)
    model = pha.loads(f"event a ~ {a}\nevent b ~ {b}\ntop t = {gate}").with_own_clock(own)
    for engine in list(ENGINES)[own:]:
        assert covers(model.probability(time=time, engine=engine, **ENGINES[engine]), truth), engine


def far_apart(seed):
    rng, tree = random.Random(seed), random_tree(seed, 4, extras=1)
    events = {
        name: (value if dormancy is None else 10 ** rng.uniform(-10, 10), dormancy)
        for name, (value, dormancy) in tree.events.items()
    }
    return tree._replace(events=events), rng.choice([1e-300, 1e300, *(10 ** rng.uniform(-12, 12) for _ in range(4))])


@pytest.mark.parametrize("seed", range(16))
def test_rates_twenty_decades_apart(seed):
    tree, time = far_apart(seed)
    reference, model = Reference(tree), pha.loads(tree.galileo(), "dft")
    states, rates = reference.generator()
    chances = acyclic_distribution([reference.initial.get(state, 0) for state in states], rates, time)
    for query, failed in ((tree.top, True), (f"not {tree.top}", False)):
        truth = math.fsum(p for p, state in zip(chances, states, strict=True) if (tree.top in state.failed) == failed)
        assert float(model.probability(query, time=time)) == pytest.approx(truth, rel=1e-9, abs=1e-280)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("laws", "rest", "time", "truth"),
    [
        (["exponential(1e-4)", "weibull(8, 100)"], "top t = spare(a, b)", 8760, -math.expm1(-0.876)),
        (["exponential(3)", "exponential(1)"], "top t = pand(b, a)", 1e300, 0.25),
        (["exponential(3e20)", "exponential(1e20)"], "top t = pand(b, a)", 1e300, 0.25),
        (["weibull(1, 200)", "weibull(1, 200)"], "top t = pand(a, b)", 50, 1 / 2),
        (["exponential(1)", "exponential(1e9)"], "seq(a, b)\ntop t = pand(a, b)", 1, 1 - math.exp(-1) / (1 - 1e-9)),
    ],
)
def test_closed_forms(engine, laws, rest, time, truth):
    model = pha.loads("".join(f"event {name} ~ {law}\n" for name, law in zip("abc", laws, strict=False)) + rest)
    result = model.probability(time=time, engine=engine, **ENGINES[engine])
    assert covers(result, truth)
    assert engine != "chain" or (result.error or 0) < 1e-6


@pytest.mark.parametrize("engine", ["chain", "simulation"])
@pytest.mark.parametrize(
    "laws",
    [("exponential(1e10)", "exponential(3e10)"), ("weibull(1, 200)", f"weibull({3 ** (-1 / 200)!r}, 200)")],
)
def test_two_brief_lives_that_begin_late_keep_their_odds(engine, laws):
    events = f"event a ~ exponential(1e-12)\nevent b ~ {laws[0]}\nevent c ~ {laws[1]}\n"
    model = pha.loads(events + "top t = spare(a, pand(b, c))")
    result = model.probability(time=1e12, engine=engine, **ENGINES[engine])
    assert result.probability == pytest.approx(-math.expm1(-1) / 4, abs=1e-9 if engine == "chain" else 0.02)


def test_rates_beyond_the_range_of_a_double_are_not_called_exact():
    model = pha.loads("event a ~ exponential(1e-150)\nevent b ~ exponential(1e150)\ntop t = spare(a, b)")
    with pytest.raises(pha.LimitError, match="too far apart"):
        model.probability(time=1e150, engine="chain")
    assert covers(model.probability(time=1e150), -math.expm1(-1))


def test_a_short_interval_of_evidence_keeps_its_digits():
    model = pha.loads("event a ~ exponential(1)\nevent b ~ exponential(1)\nevent c ~ 0\ntop t = a or spare(b, c)")
    late = 1 + 2**-40
    assert float(model.probability("a", given="not a at 1", time=late)) == pytest.approx(2**-40, rel=1e-11, abs=0)


RARELY_LONG = "event a ~ {}\nevent y ~ 1 - 2 ** -{}\nevent z ~ exponential(2 ** -{})\ntop t = spare(a, y or z)"


def test_the_mean_counts_a_long_life_far_too_rare_to_show_in_the_curve():
    life = pha.loads(RARELY_LONG.format("weibull(1, 2)", 44, 50)).life()
    assert abs(life.mttf - (math.gamma(1.5) + 64)) <= life.mttf_error < 1e-5


def test_simulation_refuses_a_mean_that_an_unseen_life_could_decide():
    with pytest.raises(pha.InputError, match="too rare to be seen"):
        pha.loads(RARELY_LONG.format("exponential(1)", 24, 30)).life(engine="simulation", error=0.05)


def test_a_reliable_part_in_series_does_not_spoil_a_simulated_mean():
    events = "event a ~ exponential(1)\nevent b ~ exponential(1)\nevent c ~ exponential(1e-12)\n"
    life = pha.loads(events + "top t = spare(a, b) or c").life(engine="simulation", error=0.05)
    assert abs(life.mttf - 2) <= life.mttf_error < 0.2


def test_birnbaum_under_evidence_that_makes_the_event_unlikely():
    events = "event a ~ exponential(1)\nevent b ~ exponential(1)\nevent c ~ 0.3\nevent miss ~ 1e-30\n"
    model = pha.loads(events + "gate g = spare(a, b)\ngate quiet = not g or miss\ntop t = g or c")
    rows = {row.event: row for row in model.importance(given="quiet", time=1).events}
    assert rows["b"].birnbaum == pytest.approx(0.7, rel=1e-12)
    assert rows["a"].birnbaum == pytest.approx(0.7e-30 * (math.e - 2), rel=1e-9, abs=0)


def test_life_gives_the_reason_that_prob_gives_for_a_hazard():
    model = pha.loads("step 1\nevent a ~ exponential(1)\nevent h ~ hazard(0.1 * time)\ntop t = spare(a, h)")
    with pytest.raises(pha.InputError, match="need time slices"):
        model.life()


def test_late_failure_times_keep_their_digits():
    model = pha.loads("event a ~ exponential(1)\nevent b ~ exponential(1)\nevent c ~ 0.5\ntop t = spare(a, b) or c")
    found = model.failure_times("a", given="c", time=200, bins=2)["a"].probabilities
    assert found == pytest.approx([0, 1, math.exp(-100), math.exp(-200)], rel=1e-9, abs=0)


def test_a_simulated_certainty_given_evidence_keeps_an_error():
    events = "event a ~ exponential(1)\nevent b ~ exponential(1e7)\n"
    result = pha.loads(events + "top t = spare(a, b)").probability(given="a", time=1, engine="simulation", error=0.05)
    assert covers(result, 1 - 1 / (1e7 - 1) / math.expm1(1))


def test_the_network_allows_for_a_brief_life_between_two_long_ones():
    events = "event a ~ exponential(1)\nevent b ~ exponential(1e7)\nevent c ~ exponential(1)\n"
    lag = 1 / (1e7 - 1)
    truth = 1 - math.exp(-1) * (1 + lag) * (2 - lag)
    assert covers(pha.loads(events + "top t = spare(a, b, c)").probability(time=1, engine="bn"), truth)
