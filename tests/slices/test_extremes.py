"""Steep laws, rates far apart, extreme times and small differences. Every warning is an error here too."""

import math
import random
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import special

import pha
from pha.engines.slices.hazards import range_sums
from pha.errors import InputError, LimitError, ModelWarning
from pha.questions.life.evidence import Observation
from pha.trees.laws.competing import shares_of_first
from pha.trees.laws.erlang import Erlang
from pha.trees.laws.exponential import Exponential
from pha.trees.laws.lognormal import Lognormal

STATIC = ("diagram", "bn", "lifted", "search")
SLICED = ("chain", "bn", "simulation")
TICK = "step 1\nevent tick ~ hazard(0)\n"  # with `or tick`, any tree is time-sliced


def close(value, rel=1e-10):
    return pytest.approx(value, rel=rel, abs=0)


def failing(cumulative_hazard):
    return -math.expm1(-cumulative_hazard)


def assert_answer(text, truth, **options):
    found = pha.loads(text).probability(**options)
    assert float(found) == (close(truth) if found.error is None else pytest.approx(truth, abs=1.5 * found.error))


@pytest.mark.parametrize("seed", range(12))
def test_modes_of_one_shape_share_in_proportion_on_every_engine(seed):
    rng = random.Random(seed)
    shape, time = rng.choice([0.003, 0.5, 1, 3, 200]), rng.choice([1e-300, 1.0, 1e300, 1.7e308])
    ratio = 10 ** rng.uniform(0, min(20, 200 / shape))
    scale = time * rng.uniform(0.05, 1) if rng.random() < 0.5 else 1.0
    scales = (scale, scale * ratio) if scale < 1 else (scale / ratio, scale)
    scales = scales if min(scales) > 1e-305 else (1e-300, 1e-300 * ratio)
    with localcontext(prec=40):
        first, second = ((Decimal(time) / Decimal(each)) ** Decimal(shape) for each in scales)
        truth = float(second / (first + second)) * failing(float(first + second))
    event = f"event v ~ modes(a: weibull({scales[0]}, {shape}), b: weibull({scales[1]}, {shape}))\n"
    for engine in STATIC:
        assert_answer(f"{event}top t = v is b", truth, time=time, engine=engine)
    for engine in SLICED:
        assert_answer(f"{TICK}{event}top t = v is b or tick", truth, time=time, engine=engine)


@pytest.mark.parametrize(("gap", "sigma"), [(1, 1), (30, 1), (5, 1e-3), (1, 1e3), (20, 1e-2)])
def test_two_lognormals_race_as_the_difference_of_two_normals(gap, sigma):
    modes = Lognormal(-8 * sigma, sigma), Lognormal((gap - 8) * sigma, 0.7 * sigma)
    assert shares_of_first(modes, 0.0, 1.7e308)[1] == close(special.ndtr(-gap / math.hypot(1, 0.7)), 1e-9)


@pytest.mark.parametrize(("rate", "phases"), [(1e-20, 3), (1, 200), (1e20, 5), (1e-3, 1e5), (1e-7, 1e7)])
def test_an_erlang_mode_wins_if_each_phase_does(rate, phases):
    wins = -phases * math.log1p(rate)
    shares = shares_of_first([Erlang(1.0, phases), Exponential(rate)], 0.0, 1e300)
    assert shares.tolist() == close([math.exp(wins), -math.expm1(wins)])


def test_very_many_phases_keep_the_lower_tail():
    law, time = Erlang(1.0, 1e7), 9_985_000.0
    n, ratios = 1e7, time / (1e7 + np.arange(1, 40_000))  # a Poisson tail, from its first term by Stirling's formula
    first = math.exp(n * math.log1p((time - n) / n) - (time - n) - 1 / (12 * n)) / math.sqrt(2 * math.pi * n)
    truth = first * (1 + np.cumprod(ratios).sum())
    assert law.split(time)[1] == close(truth, 1e-9)
    assert law.quantile(truth) == close(time, 1e-12)


def test_modes_that_have_long_survived_race_by_their_hazards_then():
    text = "event v ~ modes(a: weibull(1, 3), b: exponential(1e12))\ntop t = v is a"
    assert_answer(text, 0.75, time=2e6, given="not v at 1e6")


@pytest.mark.parametrize("engine", SLICED)
@pytest.mark.parametrize(
    ("law", "step", "time", "truth"),
    [
        ("modes(a: hazard(1), b: hazard(3))", 1, 1e300, 0.25),
        ("modes(a: hazard(1e300), b: hazard(3e300))", 1, 5, 0.25),
        ("modes(a: hazard(1e300 * time), b: hazard(3e300 * time))", 1, 2, 0.25),
        ("modes(a: hazard(1), b: hazard(3))", 1e300, 1e300, 0.25),
        ("modes(a: hazard(1e300), b: hazard(3e300))", 1, 1e-300, failing(4) / 4),
        ("modes(a: hazard(1e-308), b: hazard(3e-308))", 1, 1.7e308, failing(6.8) / 4),
        ("modes(a: exponential(1e-308), b: exponential(3e-308))", 2.5, 1.7e308, failing(6.8) / 4),
        ("modes(a: hazard(1e-20), b: hazard(1))", 1, 1e300, 1e-20),
    ],
)
def test_no_cap_changes_an_answer(law, step, time, truth, engine):
    text = f"step {step}\nevent tick ~ hazard(0)\nevent v ~ {law}\ntop t = v is a or tick"
    assert_answer(text, truth, time=time, engine=engine)


def test_two_infinite_hazards_have_no_winner():
    with pytest.raises(InputError, match="overflow"):
        pha.loads(
            "step 1\nevent v ~ modes(a: hazard(exp(1e3 * time)), b: hazard(exp(2e3 * time)))\ntop t = v is a"
        ).probability(time=1)


@pytest.mark.parametrize(("step", "time"), [(1e-20, 1e300), (1e30, 1e-300)])
def test_a_time_that_cannot_be_counted_in_slices_is_refused(step, time):
    with pytest.raises(LimitError, match="counted in slices"):
        pha.loads(f"step {step}\nevent a ~ hazard(1e-300)\ntop t = a").probability(time=time)


@pytest.mark.parametrize("engine", ["chain", "simulation"])
def test_coupled_rates_twenty_decades_apart(engine):
    text = "step 1\nevent a ~ hazard(1e-20 + was(b))\nevent b ~ hazard(1e-20 + was(a))\ntop t = a and b"
    assert_answer(text, failing(2), time=1e20, engine=engine)


@pytest.mark.parametrize(
    ("law", "hazard"),
    [
        ("exponential(1e-6)", 1e-6),
        ("erlang(1e-6, 2)", 0.5e-6),
        (f"lognormal({math.log(1e6)}, 1)", math.sqrt(2 / math.pi) / 1e6),
    ],
)
def test_a_short_late_interval_keeps_its_digits(law, hazard):
    assert_answer(f"event a ~ {law}\ntop t = a", hazard * 2**-23, time=1e6 + 2**-23, given="not a at 1e6")


def test_a_hazard_that_falls_twenty_decades_still_counts():
    text = "step 1\nevent a ~ hazard(ite(time <= 3, 1, 1e-20))\ntop t = a"
    assert_answer(text, 4.5e-20, time=10, given="not a at 5.5")


def test_a_wide_subtree_keeps_a_small_rise_beside_a_large_probability():
    text = "type T = 1..20\nevent d ~ 0.5\nevent a(T) ~ exponential(1e-20)\ntop t = d or any(a(i) for i in T)"
    assert_answer(text, 20 * 1e-20 * 9, time=10, given="not t at 1")
    reader = text.replace("top t", "step 1\nevent r ~ hazard(1e3 * was(g))\ntop t = r\ngate g")
    assert_answer(reader, 20 * 1e-20 * 9, time=10, given="not g at 0")


def test_range_sums():
    terms = np.arange(1.0, 12)
    firsts, ends = np.triu_indices(12)
    assert range_sums(terms, firsts, ends).tolist() == [sum(terms[a:b]) for a, b in zip(firsts, ends, strict=True)]


@pytest.mark.parametrize("size", [2, 5])  # few states make one choice, and many a tree of coins
@pytest.mark.parametrize("other", [0.3, 1 - 2**-40])
def test_a_small_birnbaum_factor_survives_beside_a_large_probability(size, other):
    """In the first slice the members of a ring are still independent."""
    text = f"""step 1
    type T = 0..{size - 1}
    event p(i: T) ~ hazard(0.5 + was(p((i + 1) % {size})))
    event v(T) ~ 1e-20
    event o ~ {other}
    top t = o or any(p(i) and v(i) for i in T)"""
    found = {row.event: row.birnbaum for row in pha.loads(text).importance(time=1).events}
    assert found["p(1)"] == close((1 - other) * 1e-20)


@pytest.mark.parametrize("engine", ["chain", "simulation"])
def test_a_rare_long_life_is_counted_or_the_mean_refused(engine):
    rare = {"chain": 1e-70, "simulation": 1e-7}[engine]
    text = f"""step 1
    event a ~ hazard(2)
    event y ~ {rare}
    event z ~ hazard(ite(was(y), {rare / 100}, 2))
    top t = a and z"""
    life = pha.loads(text).life(engine=engine)
    if engine == "chain":
        assert life.mttf == pytest.approx(100.75, abs=max(life.mttf_error, 1e-9))
    else:
        assert life.mttf is None
        assert "rare" in life.note


def test_a_hazard_that_stops_late_leaves_no_finite_mean():
    life = pha.loads("step 1e6\nevent a ~ hazard(ite(time <= 7e7, 1e-6, 0))\ntop t = a").life()
    assert life.mttf in (None, math.inf)


@pytest.mark.parametrize(
    "law",
    [
        "0.5 * (2 - was(b)) / (1 + max(1, was(b))) ** 1",
        "max(0.5 * w, sin(time) - 1)",
        "min(total(w), 0.5)",
    ],
)
def test_the_errors_of_a_simulated_life_cover_the_truth(law):
    text = f"step 1\nsignal w = steps(0: 1)\nevent b ~ 0\nevent a ~ hazard({law})\ntop t = a"
    life = pha.loads(text).life(engine="simulation")
    assert abs(life.mttf - 2) < life.mttf_error < 0.2
    assert abs(life.rul + 2 * math.log(0.9)) < life.rul_error < 0.05


def test_a_flat_curve_widens_the_error_of_a_simulated_remaining_life():
    """The reliability rests just above the confidence from time 1 to 50."""
    text = "step 1\nevent a ~ hazard(ite(time <= 1, 0.10535, time <= 50, 0, 1))\ntop t = a"
    life = pha.loads(text).life(engine="simulation")
    assert abs(life.rul - 50) <= life.rul_error
    assert abs(life.mttf - 45.95) < life.mttf_error < 1


def test_a_failure_seen_within_a_short_late_interval():
    seen = Observation(None, Exponential(1e-6), worked=1e6, failed=1e6 + 2**-21)
    assert seen.split(1e6 + 2**-23) == close((0.75, 0.25))


@pytest.mark.parametrize("guard", ["x != 0 and 1 / x > 0", "not (x == 0 or log(x) > 9)"])
def test_and_and_or_guard_their_later_operands(guard):
    def law(x):
        return f"ite({guard.replace('x', x)}, 0.5, 0.25)"

    assert_answer(f"event a ~ {law('0')}\ntop t = a", 0.25)
    assert_answer(f"step 1\nevent a ~ hazard({law('(time - 1)')})\ntop t = a", failing(0.75), time=2)
    text = f"param u = floor(uniform_deviate(0, 2))\nevent a ~ {law('u')}\ntop t = a"
    assert set(pha.loads(text).uncertainty(trials=100).samples) == {0.25, 0.5}


def test_a_pole_in_some_trials_is_infinite():
    with pytest.warns(ModelWarning, match="infinite"):
        found = pha.loads("event a ~ min(1, 0.5 / floor(uniform_deviate(0, 2)))\ntop t = a").uncertainty(trials=100)
    assert set(found.samples) == {0.5, 1}


@pytest.mark.parametrize(
    ("formula", "time", "truth"),
    [
        ("glm(0, 1e10, 3e10, time)", 1e300, 0.25),
        ("glm(0, 0.5e308, 1.5e308, time)", 1, 0.25),
        ("glm(0, 1e-20, 1e10, time)", 1e300, 1e-30),
        ("glm(0, 1e-3, 1, time)", 1e-300, 1e-303),
        ("periodic_test(1e-3, 100, 30, time)", 1e300, failing(0.07)),
        ("periodic_test(1e-3, 1e300, 100, 30, time)", 1e300, failing(0.07)),
        # The first test breaks it and sends it to repair. It ages from the end of that, on average at time 2.
        ("periodic_test(1e-20, 1e-20, 1, 1000, 1, 1, 0, 1, 1, 0, time)", 501, 499e-20),
    ],
)
def test_repaired_components_at_extremes(formula, time, truth):
    assert_answer(f"event a ~ {formula}\ntop t = a", truth, time=time)


@pytest.mark.parametrize("law", ["weibull(1e305, 3)", "lognormal(700, 0.01)", "lognormal(0, 1e12)"])
def test_a_life_beyond_the_last_time_is_not_called_infinite(law):
    with pytest.raises(LimitError, match="may fail after"):
        pha.loads(f"event a ~ {law}\ntop t = a").life(confidence=0.1)


def test_evidence_that_underflows_gives_no_number():
    text = "event a ~ exponential(1)\nevent b ~ exponential(1.003)\ntop t = a and b"
    options = {"query": "a at 700", "time": 800, "engine": "chain"}
    assert_answer(text, 1 / (1 + math.exp(2.1)), given="not t at 700", **options)
    with pytest.raises(LimitError, match="too rare"):
        pha.loads(text).probability(given="not t at 742", **options)


def test_a_tail_that_cannot_be_bounded_is_named():
    """A hazard of 8 / (10 + s) in slice s leaves a tail like t ** -8."""
    life = pha.loads("step 1\nevent a ~ hazard(8 / (10 + time))\ntop t = a").life()
    rates = 8 / np.arange(11.0, 5000)
    assert life.mttf == close((np.exp(rates - rates.cumsum()) * -np.expm1(-rates) / rates).sum(), 1e-7)
    assert "goes on falling" in life.note


@pytest.mark.parametrize("unit", [1.0, 1e280])
def test_a_brief_interval_counts_where_the_hazard_underflows(unit):
    from scipy.special import gammainc

    model, seen = pha.loads(f"event a ~ erlang({0.25 / unit}, 40)\ntop t = a"), 1 - 2**-20
    found = float(model.probability(time=unit, given=f"not a at {seen * unit}"))
    assert found == pytest.approx(gammainc(40, 0.25) - gammainc(40, 0.25 * seen), rel=1e-7, abs=0)
