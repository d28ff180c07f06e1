"""Scale, precision, options and honest errors."""

from math import exp, expm1

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import binom, gamma

import pha
from pha.engines.dynamic import exploration, methods
from pha.errors import InapplicableError

CARDIAC = 0.6579002969690546  # at time 1, from its closed form
COLD = "event a ~ exponential(1)\nevent b ~ exponential(1)\ntop t = spare(a, b)"

REPLICAS = """
param n = 4, k = 2
mission 0.1
type Unit = 1..n
event p(Unit) ~ exponential(1)
event s(Unit) ~ exponential(1)
event power(Unit) ~ exponential(0.1)
fdep(power(i), p(i), s(i)) for i in Unit
gate unit(i: Unit) = spare(p(i), s(i))
top t = atleast(k, unit(i) for i in Unit)
"""
PAIR = 1 - 1.1 * exp(-0.1)
UNIT = 1 - (1 - PAIR) * exp(-0.01)

POOL = """
param n = 30, m = 3, spread = 0
type Unit = 1..n
type Spare = 1..m
event p(i: Unit) ~ exponential(1 + spread * i)
event s(j: Spare) ~ exponential(1 + spread * j)
top t = any(spare(p(i), s(j) for j in Spare) for i in Unit)
"""


@pytest.fixture
def cardiac(theories):
    return pha.load(theories / "cardiac_assist.pft")


def test_the_cardiac_assist_system(cardiac):
    assert cardiac.unreliability([0, 1, 2]) == pytest.approx([0, CARDIAC, 0.9507830501108274], rel=1e-12)
    assert cardiac.check().agree


def test_the_network_is_second_order_and_knows_its_error(cardiac):
    results = [cardiac.probability(intervals=n) for n in (1, 10, 20)]
    errors = [abs(result.probability - CARDIAC) for result in results]
    assert errors[1] / errors[2] == pytest.approx(4, rel=0.05)
    assert all(error <= result.error < 10 * error for error, result in zip(errors, results, strict=True))
    assert {result.engine for result in results} == {"bn"}


@pytest.mark.parametrize(("n", "k"), [(4, 2), (1000, 20), (10**9, 14_584_000)])
def test_replicas_are_solved_once(n, k):
    result = pha.loads(REPLICAS, n=n, k=k).probability()
    assert result.exact
    assert result.probability == pytest.approx(binom.sf(k - 1, n, UNIT), rel=1e-8)


def test_the_error_of_an_estimated_replica_is_carried_through():
    result = pha.loads(REPLICAS, n=1000, k=20).probability(engine="simulation", seed=1)
    assert abs(result.probability - binom.sf(19, 1000, UNIT)) < result.error < 0.05


def test_replicas_with_one_trigger_stay_independent_modules():
    text = REPLICAS.replace("power(Unit)", "power").replace("power(i)", "power")
    truth = 1 - exp(-0.01) * binom.cdf(2, 400, PAIR)
    assert float(pha.loads(text, n=400, k=3).probability()) == pytest.approx(truth, rel=1e-10)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("p(Unit) ~ exponential(1)", "p(i: Unit) ~ exponential(1 + (i > 1))"),
        ("for i in Unit\ngate", "for i in Unit if i > 1\ngate"),
        ("fdep(power(i)", "fdep(power(1)"),
        ("top t = ", "top t = p(1) or "),
    ],
)
def test_replicas_that_differ_or_touch_are_not_lifted(old, new):
    model = pha.loads(REPLICAS.replace(old, new), n=300, k=5)
    written_out = model.probability(given="true")
    assert float(model.probability()) == pytest.approx(float(written_out), rel=1e-12)


def test_a_pool_of_spares_for_many_like_units_is_small():
    assert float(pha.loads(POOL).probability(time=0.1)) == pytest.approx(gamma.cdf(3, 4), rel=1e-12)


def test_a_truncated_chain_gives_bounds_that_hold(monkeypatch):
    model = pha.loads(POOL.replace("top t = any(", "top t = atleast(2, "), n=7, spread=0.01)
    truths = [float(model.probability(time=0.2, given=given)) for given in (None, "not s(3) at 0.1")]
    monkeypatch.setattr(exploration, "_LEAST_BATCH", 500)
    monkeypatch.setattr(exploration, "_BATCH_BITS", 1)
    for name in ("_QUICK_CHAIN", "_CHEAP_CHAIN", "_FAIR_CHAIN", "_LONG_CHAIN"):
        monkeypatch.setattr(methods, name, 4e6)
    for truth, given in zip(truths, (None, "not s(3) at 0.1"), strict=True):
        bounds = model.probability(time=0.2, given=given, engine="chain")
        assert bounds.probability is None
        assert bounds.lower <= truth <= bounds.upper < 1
    monkeypatch.setattr(methods, "_LONG_SIMULATION", 1e7)
    monkeypatch.setattr(methods, "_QUICK_NETWORK", 10**4)
    estimate = model.probability(time=0.2)
    assert not estimate.exact
    assert abs(estimate.probability - truths[0]) <= estimate.error


@pytest.mark.parametrize("engine", ["auto", "bn"])
def test_a_wide_tree_under_a_priority_gate_is_estimated(engine):
    text = "type T = 1..40\nevent e(i: T) ~ weibull(i / 20, 2)\nevent x ~ exponential(1)\n"
    result = pha.loads(text + "top t = pand(x, all(e(i) for i in T))").probability(time=3, engine=engine)

    def everything(time):
        return np.prod(-np.expm1(-((time * 20 / np.arange(1, 41)) ** 2)))

    assert result.status == "estimate"
    assert result.probability == pytest.approx(quad(lambda x: exp(-x) * (everything(3) - everything(x)), 0, 3)[0])


@pytest.mark.parametrize("engine", ["chain", "bn"])
def test_rare_failures_and_rare_survivals_keep_their_digits(engine):
    model = pha.loads(COLD)
    assert float(model.probability(time=1e-12, engine=engine)) == pytest.approx(5e-25, rel=1e-7, abs=0)
    assert float(model.probability("not t", time=300)) == pytest.approx(301 * exp(-300), rel=1e-10, abs=0)
    assert model.unreliability([0, 1e-300, 1e300]).tolist() == pytest.approx([0, 0, 1], abs=1e-15)


def test_rates_twelve_orders_apart():
    model = pha.loads("event a ~ exponential(1e-9)\nevent b ~ exponential(1e3)\ntop t = spare(a, b)")
    assert float(model.probability(time=1e6)) == pytest.approx(-expm1(-1e-9 * (1e6 - 1e-3)), rel=1e-11)


def test_a_long_chain_of_gates():
    gates = "".join(f"G{n} or G{n + 1};\n" for n in range(1500))
    model = pha.loads(f"toplevel T; T csp A G0; {gates} G1500 lambda=1; A lambda=1;", "dft")
    for engine in ("chain", "bn"):
        assert float(model.probability(time=1, engine=engine)) == pytest.approx(1 - 2 * exp(-1), rel=1e-7)


def test_a_seed_fixes_a_simulation_and_its_interval_covers():
    model = pha.loads(COLD)
    results = [model.probability(time=1, engine="simulation", error=0.01, seed=seed) for seed in (0, 0, *range(1, 9))]
    assert results[0] == results[1] != results[2]
    assert all(abs(result.probability - (1 - 2 * exp(-1))) <= result.error <= 0.01 for result in results)
    assert "99% confidence" in results[0].note


def test_a_failure_that_no_run_showed_is_not_called_impossible():
    result = pha.loads(COLD).probability(time=1e-6, engine="simulation", error=0.01)
    assert result.probability == 0
    assert 1e-6 < result.error < 1e-3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *(
            ({"engine": name}, f"the {name} engine does not compute probabilities for a dynamic tree")
            for name in ("search", "diagram", "lifted")
        ),
        ({"engine": "chain", "intervals": 10}, "--intervals"),
        ({"engine": "bn", "seed": 1}, "--seed"),
    ],
)
def test_no_option_is_ignored(cardiac, options, words):
    with pytest.raises(InapplicableError, match=words):
        cardiac.probability(**options)


@pytest.mark.parametrize("options", [{"intervals": 10**4}, {"intervals": 10**12}, {"seconds": 0}])
def test_limits_are_reported(cardiac, options):
    with pytest.raises(pha.LimitError, match=r"--intervals|--seconds"):
        cardiac.probability(**options)


@pytest.mark.parametrize("name", ["cutsets", "explain", "diagnose"])
def test_static_analyses_say_that_they_do_not_apply(command, theories, name):
    result = command(name, theories / "cardiac_assist.pft")
    assert result.status == 2
    assert "order of failures" in result.err
