import math
import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import pha
from pha.errors import InapplicableError

EXACT = ("chain", "bn")
ENGINES = (*EXACT, "simulation")


def close(value, rel=1e-11):
    return pytest.approx(value, rel=rel, abs=0)


def failing(exposure):
    return -math.expm1(-exposure)


def sliced(*lines, step=1):
    return pha.loads("\n".join([f"step {step}", *lines]))


def crowd(size, top, ageing=""):
    """Every failure adds to every hazard."""
    load = " + ".join(f"was(p({n}))" for n in range(1, size + 1))
    events = f"event p(P) ~ hazard(0.01 * (1 + {load}){ageing})", "event v(P) ~ 0.25"
    return sliced(f"type P = 1..{size}", *events, f"top t = {top}")


def failures_in_crowd(size, slices):
    """The number that have failed is a chain of its own, with binomial steps."""
    counts = np.arange(size + 1)
    matrix = [stats.binom.pmf(counts - k, size - k, failing(0.01 * (1 + k))) for k in counts]
    return np.linalg.matrix_power(matrix, slices)[0]


@pytest.mark.parametrize("time", [0, 49, 50, 55.5, 59, 60, 200])
def test_the_stressed_server_has_a_closed_form(theories, time):
    stress = sum(min(10, max(0, s - 49)) * min(1, time - s + 1) for s in range(1, math.ceil(time) + 1))
    line = failing(2e-3 * time + 1e-3 * stress)
    truth = failing(2e-3 * time) + math.exp(-2e-3 * time) * line**2
    assert float(pha.load(theories / "server_stressed.pft").probability(time=time)) == close(truth)


@pytest.mark.parametrize("engine", EXACT)
def test_load_sharing_is_a_chain_of_three_states(theories, engine):
    p, q = failing(1e-3), failing(5e-3)
    chain = [[(1 - p) ** 2, 2 * p * (1 - p), p * p], [0, 1 - q, q], [0, 0, 1]]
    _, one, both = np.linalg.matrix_power(chain, 60)[0]
    found = pha.load(theories / "load_sharing.pft").probability(given="pump(1)", time=60, engine=engine)
    assert float(found) == close(both / (both + one / 2))


@pytest.mark.parametrize("ageing", ["", " * (time > 0)"])
def test_twelve_mutually_coupled_components(ageing):
    found = crowd(12, "atleast(4, p(i) for i in P)", ageing).probability(time=10, engine="chain")
    assert float(found) == close(failures_in_crowd(12, 10)[4:].sum())


def test_later_evidence_flows_back_through_a_large_group():
    model, counts = crowd(11, "any(p(i) for i in P)", " * (time > 0)"), failures_in_crowd(11, 6)
    found = model.probability("not t", given="not atleast(3, p(i) for i in P) at 6", time=2)
    assert float(found) == close(failures_in_crowd(11, 2)[0] * failures_in_crowd(11, 4)[:3].sum() / counts[:3].sum())


def test_a_group_whose_every_member_meets_another_part_of_the_tree():
    model, counts = crowd(8, "any(p(i) and v(i) for i in P)"), failures_in_crowd(8, 10)
    assert float(model.probability(time=10)) == close(1 - counts @ 0.75 ** np.arange(9))
    failed = counts * np.arange(9)
    assert model.importance(time=10)["p(3)"].posterior == close(
        failed @ (1 - 0.75 ** np.arange(9)) / 8 / (1 - counts @ 0.75 ** np.arange(9))
    )


def test_a_group_too_large_is_refused_by_name_or_simulated():
    model = crowd(17, "atleast(3, p(i) for i in P)")
    with pytest.raises(pha.LimitError, match=r"17 components depend on each other \(p\(1\), .*p\(17\)\)"):
        model.probability(time=5, engine="chain")
    found = model.probability(time=5, error=0.03)
    assert (found.engine, found.lower, found.upper) == ("simulation", None, None)
    assert abs(found.probability - failures_in_crowd(17, 5)[3:].sum()) < found.error < 0.015
    assert "p(17)" in found.note


def test_a_group_too_slow_for_the_budget_is_named():
    with pytest.raises(pha.LimitError, match=r"p\(14\)\), and 100,000 slices take longer than --seconds"):
        crowd(14, "p(1)").probability(time=1e5, engine="chain")


def test_a_seed_fixes_the_estimate(theories):
    model = pha.load(theories / "load_sharing.pft")
    one, same, other = (model.probability(engine="simulation", seed=seed, error=0.05) for seed in (1, 1, 2))
    assert one == same
    assert one.probability != other.probability
    with pytest.raises(InapplicableError, match="--seed"):
        model.probability(engine="chain", seed=1)


def test_a_simulation_that_sees_no_failure_does_not_claim_zero_error():
    found = sliced("event a ~ hazard(1e-12)", "top t = a").probability(time=1, engine="simulation")
    assert found.probability == 0
    assert found.error > 1e-12


def test_only_components_that_are_coupled_share_a_state(theories):
    pair = float(pha.load(theories / "load_sharing.pft").probability())
    model = sliced(
        "type S = 1..40\ntype P = 1..2",
        "event pump(s: S, i: P) ~ hazard(1e-3 * (1 + 4 * was(pump(s, 3 - i))))",
        "top t = atleast(12, pump(s, 1) and pump(s, 2) for s in S)",
    )
    assert float(model.probability(time=300, engine="chain")) == close(stats.binom.sf(11, 40, pair))


def test_a_coupling_of_zero_couples_nothing():
    events = "event p(P) ~ hazard(0.01 + k * was(any(p(j) for j in P)))"
    model = sliced("param k = 0\ntype P = 1..50", events, "top t = any(p(i) for i in P)")
    assert float(model.probability(time=2, engine="chain")) == close(failing(1))


def test_a_hazard_may_read_a_wide_gate_of_independent_components():
    model = sliced(
        "type F = 1..100\nevent fan(F) ~ weibull(100, 2)\ngate hot = atleast(3, fan(i) for i in F)",
        "event cpu ~ hazard(0.1 * was(hot))\ntop t = cpu",
    )
    hot = stats.binom.sf(2, 100, -np.expm1(-((np.arange(20) / 100) ** 2)))
    truth = sum(chance * failing(0.1 * (20 - s)) for s, chance in enumerate(np.diff(hot), 1))
    assert float(model.probability(time=20, engine="chain")) == close(truth)


def test_queries_that_share_a_cause_are_solved_apart_if_need_be():
    model = sliced("type P = 1..20\nevent c ~ 0.5\nevent p(P) ~ hazard(was(c))")
    rows = model.probabilities([f"p({n})" for n in range(1, 21)], time=1, engine="chain")
    assert [row.probability for row in rows] == [close(failing(1) / 2)] * 20


def test_rare_and_nearly_certain_events_keep_their_digits():
    model = sliced("event a ~ hazard(1e-20 * time)\nevent b ~ hazard(1e-15 * (1 + was(b)))\nevent c ~ hazard(time)")
    assert float(model.probability("a and b", time=100)) == close(5050e-20 * 1e-13)
    assert float(model.probability("b", time=1e12)) == close(failing(1e-3))
    assert float(model.probability("not c", time=30)) == close(math.exp(-465))


def test_a_hazard_that_overflows_is_certain_failure_unless_switched_off():
    model = sliced("event b ~ 0.25\nevent a ~ hazard(exp(time) * was(b))")
    assert float(model.probability("a", time=800)) == close(0.25)


def test_sums_run_on_across_blocks_of_slices():
    model = sliced("event a ~ hazard(1e-10 * time)\nevent b ~ hazard(1e-10 * time * (1 + was(b)))")
    times = np.array([70_000, 65_536, 3])
    for name in "ab":
        assert model.unreliability(times, name) == close(-np.expm1(-1e-10 * times * (times + 1) / 2), 1e-9)


def test_decimal_steps_end_where_they_are_written_to():
    model = sliced("signal w = steps(0: 0, 0.3: 1)\nevent a ~ hazard(w)\nevent b ~ hazard(time <= 0.3)", step=0.1)
    assert float(model.probability("a", time=0.3)) == close(failing(0.1))
    assert float(model.probability("b", time=0.7)) == close(failing(0.3))


def test_params_may_follow_the_time_and_any_function_serves():
    model = sliced("param age = time / 10\nevent a ~ hazard(ite(age > 0.2, log10(100), mean(age, 0)))")
    assert float(model.probability("a", time=3)) == close(failing(0.05 + 0.1 + 2))


@pytest.mark.parametrize("engine", EXACT)
def test_a_component_passes_one_stage_in_a_slice(engine):
    model = sliced("event p ~ stages(worn: hazard(0.1), cracked: exponential(0.1), failed: hazard(0.1))")
    found = model.probabilities(["p is worn", "p"], time=8, engine=engine)
    stages = stats.binom(8, failing(0.1))
    assert [row.probability for row in found] == close([stages.pmf(1), stages.sf(2)])


@pytest.mark.parametrize("engine", ENGINES)
def test_modes_mix_hazards_lifetimes_and_fixed_probabilities(engine):
    model = sliced("event v ~ modes(dud: 0.2, stuck: hazard(0.1), worn: weibull(2, 2))")
    first, second = 0.1 + 0.25, 0.1 + 0.75
    truth = 0.8 * (failing(first) * 0.25 / first + math.exp(-first) * failing(second) * 0.75 / second)
    found = model.probability("v is worn", time=2, engine=engine)
    assert found.probability == pytest.approx(truth, abs=found.error or 1e-14)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_gates_noise_is_drawn_once(engine):
    model = sliced("event a ~ 1\ngate g = noisy_or(a: 0.3)\nevent b ~ hazard(was(g))\ntop t = noisy_or(b: 0.5)")
    found = model.probability(time=3, engine=engine)
    assert found.probability == pytest.approx(0.15 * failing(3), abs=found.error or 1e-14)


def test_cut_sets_of_noisy_gates_are_the_failures_that_can_cause_the_top_event():
    (cut,) = sliced("event a ~ hazard(1)\ntop t = noisy_or(a: 0.5, leak = 0.1)").cut_sets(time=1)
    assert (cut.events, cut.probability) == (("a",), close(failing(1)))
    assert cut.posterior == close(0.55 * failing(1) / (0.1 + 0.45 * failing(1)))


def test_filters_and_totals_use_the_joint_probabilities():
    model, counts = crowd(4, "atleast(2, p(i) for i in P) or v(1)"), failures_in_crowd(4, 10)
    pair = sum(chance * math.comb(k, 2) / 6 for k, chance in enumerate(counts))
    found = model.cut_sets(time=10, summary=True)
    assert (found.count, found.by_order, found.rare_event) == (7, {1: 1, 2: 6}, close(0.25 + 6 * pair))
    assert found.min_cut_upper_bound == close(1 - 0.75 * (1 - pair) ** 6)
    assert [model.cut_sets(time=10, cutoff=pair * scale).count for scale in (0.99, 1.01)] == [7, 1]


def test_prime_implicants_name_working_components_too():
    found = crowd(2, "xor(p(1), p(2))").cut_sets(time=10, prime_implicants=True)
    one = close(failures_in_crowd(2, 10)[1] / 2)
    assert {cut.events: cut.probability for cut in found} == {("p(1)", "not p(2)"): one, ("not p(1)", "p(2)"): one}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("hazard", "complaint"),
    [
        ("0.01 - 0.001 * time", "is negative at time 11: -0.001"),
        ("0.01 - 0.02 * was(b)", "is negative at time 2: -0.01"),
        ("0.01 - 0.001 * time * was(b)", "is negative at time 11"),
        ("-1", "is negative at time 1"),
        ("1e-3 / abs(time - 5)", "has no value at time 5"),
        ("1e-3 * (log(5 - time) > 0)", "has no value at time 5"),
    ],
)
def test_a_bad_hazard_names_the_event_and_the_time(hazard, complaint, engine):
    model = sliced("type P = 1..2\nevent b ~ exponential(1)", f"event a(P) ~ hazard({hazard})", "top t = a(2)")
    with pytest.raises(pha.InputError, match=rf":4:\d+: the hazard of 'a\(2\)' {complaint}"):
        model.probability(time=20, engine=engine)


@pytest.mark.parametrize("engine", EXACT)
def test_a_hazard_may_fall_to_zero_or_be_negative_where_nothing_reaches(engine):
    model = sliced(
        "event a ~ hazard(0.3 - 0.1 * time)\nevent never ~ 0", "event b ~ hazard(1 - 2 * was(b) - 2 * was(never))"
    )
    assert float(model.probability("a and b", time=3, engine=engine)) == close(failing(0.3) * failing(3))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("event a ~ hazard(1)", "needs a slice's length"),
        ("step 0\nevent a ~ hazard(1)", "the step is 0"),
        ("step 1\nevent a ~ stages(worn: weibull(1, 2), failed: hazard(1))", "each stage of 'a'"),
        ("step 1\nevent a ~ modes(x: 0.6, y: 0.6, z: hazard(1))", "sum to 1.2"),
        ("step 1\nevent b ~ time / 100\nevent a ~ hazard(was(b))", "the law of 'b'"),
        ("step 1\ntype C = x, y\nevent a ~ hazard(x * time)", "'x' is a name"),
        ("step 1\nsignal w = steps(5: 1)\nevent a ~ hazard(w)", "'w' starts at time 5"),
        ("step 1\nsignal w = steps(0: 1, 5: 1, 3: 0)\nevent a ~ hazard(w)", "the time 3 follows 5"),
    ],
)
def test_mistakes_are_explained(text, complaint):
    with pytest.raises(pha.InputError, match=complaint):
        pha.loads(text).probability("a", time=2)


def test_limits_and_refusals(theories):
    model = pha.load(theories / "server_stressed.pft")
    for engine in ("search", "diagram"):
        with pytest.raises(InapplicableError, match=f"the {engine} engine"):
            model.probability(engine=engine)
    with pytest.raises(pha.LimitError, match="longer `step`"):
        model.probability(time=1e12)
    with pytest.raises(pha.InputError, match="Give --time"):
        sliced("event a ~ hazard(1)").probability("a")


LIFETIMES = {
    "exponential(0.01)": stats.expon(scale=100),
    "weibull(100, 0.5)": stats.weibull_min(0.5, scale=100),
    "lognormal(4, 0.5)": stats.lognorm(0.5, scale=math.exp(4)),
    "erlang(0.05, 3)": stats.gamma(3, scale=20),
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("law", LIFETIMES)
def test_a_static_component_is_seen_before_and_after(law, engine):
    life, model = LIFETIMES[law], pha.loads(f"event a ~ {law}")
    found = model.probability("a", given=["not a at 30.7", "a at 150"], time=80, engine=engine)
    truth = (life.cdf(80) - life.cdf(30.7)) / (life.cdf(150) - life.cdf(30.7))
    assert found.probability == pytest.approx(truth, abs=1.5 * (found.error or 1e-13))


@pytest.mark.parametrize("age", [20, 400])
def test_competing_modes_after_an_inspection(age):
    model = pha.loads("event v ~ modes(a: weibull(100, 0.5), b: erlang(0.05, 3), c: 0.1)")
    a, b = LIFETIMES["weibull(100, 0.5)"], LIFETIMES["erlang(0.05, 3)"]
    truth = quad(lambda t: a.pdf(t) * b.sf(t) / a.sf(age) / b.sf(age), age, age + 50)[0]
    assert float(model.probability("v is a", given=f"not v at {age}", time=age + 50)) == close(truth, 1e-10)


def test_evidence_far_in_the_tail_does_not_underflow():
    model = pha.loads("event a ~ exponential(1)")
    assert model.unreliability([0, 5001, 1e300], "a", given="not a at 5000") == close([0, failing(1), 1])


def test_a_large_static_tree_is_seen_working():
    model = pha.loads("type P = 1..200\nevent p(P) ~ weibull(500, 2)\ntop t = atleast(20, p(i) for i in P)")
    working = stats.binom.cdf(19, 200, [failing(0.09), failing(0.16)])
    assert model.unreliability([100, 200], given="not t at 150") == close([0, 1 - working[1] / working[0]])
    others = stats.binom(199, failing(0.16))
    truth = others.sf(19) + others.pmf(19) * failing(0.07)
    assert float(model.probability(given="not p(7) at 150", time=200)) == close(truth)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_law_without_a_history_is_read_at_one_time_only(engine):
    model = pha.loads("event a ~ time / 100\nevent b ~ exponential(0.1)\ntop t = a and b")
    found = model.probability(given="b at 5", time=30, engine=engine)
    assert found.probability == pytest.approx(0.3, abs=found.error or 1e-14)
    with pytest.raises(InapplicableError, match="the law of 'a'"):
        model.probability(given="a at 5", time=30, engine=engine)


@pytest.mark.parametrize("time", [3, 2.5])
def test_the_exported_network_agrees_with_the_engines(time):
    model = sliced(
        "type P = 1..2\nevent fan ~ weibull(3, 2)\nevent dud ~ 0.1\ngate hot = fan or dud",
        "event p(i: P) ~ stages(worn: hazard(0.3 + was(hot)), failed: hazard(0.2 * time + was(p(3 - i) and fan)))",
        "top t = p(1) and p(2) or dud",
    )
    network = pha.loads(model.convert("bif", time=time), "bif")
    for engine in EXACT:
        assert float(network.probability()) == close(float(model.probability(time=time, engine=engine)))
        seen = model.probability(given=["p(1) is worn at 2", "not hot at 1"], time=time, engine=engine)
        assert float(network.probability(given=["p(1)_at_2=worn", "hot_at_1=working"])) == close(float(seen))


def test_pyagrum_reads_the_exported_network(theories, tmp_path):
    agrum = pytest.importorskip("pyagrum")
    model = pha.load(theories / "load_sharing.pft", extra=400)
    (tmp_path / "pumps.bif").write_text(model.convert("bif", time=5))
    inference = agrum.LazyPropagation(agrum.loadBN(str(tmp_path / "pumps.bif")))
    assert inference.posterior("dry")[1] == close(float(model.probability(time=5)), 1e-5)


def test_a_model_with_array_signals_survives_pickling():
    model = sliced("signal w = steps(0: 0)\nevent a ~ hazard(w)").with_signals(w=[1, 2])
    assert float(pickle.loads(pickle.dumps(model)).probability("a", time=2)) == close(failing(3))
