"""Mean lives and remaining lives against closed forms."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import digamma, gammaincinv, ndtri

import pha

SERVER = """
type Line = 1..2
event supply ~ exponential(1e-3)
event breaker ~ exponential(1e-3)
event cable(Line) ~ exponential(1e-3)
event transformer(Line) ~ {}
top outage = supply or breaker or all(cable(i) or transformer(i) for i in Line)
"""
VOTE = """
param n = 3, k = 2
type Unit = 1..n
event u(Unit) ~ exponential(1e-3)
top te = atleast(k, u(i) for i in Unit)
"""


def assert_mean(life, truth, rel=1e-9):
    assert life.mttf == pytest.approx(truth, rel=rel, abs=0)
    assert abs(life.mttf - truth) <= life.mttf_error + 1e-13 * truth


@pytest.mark.parametrize(
    ("law", "mean", "tenth"),
    [
        ("exponential(1e-3)", 1e3, -math.log(0.9) * 1e3),
        ("exponential(1e-200)", 1e200, -math.log(0.9) * 1e200),
        ("exponential(1e200)", 1e-200, -math.log(0.9) * 1e-200),
        ("weibull(10, 0.05)", 10 * math.gamma(21), 10 * (-math.log(0.9)) ** 20),
        ("weibull(10, 1e6)", 10 * math.gamma(1 + 1e-6), 10 * (-math.log(0.9)) ** 1e-6),
        ("lognormal(3, 10)", math.exp(53), math.exp(3 + 10 * ndtri(0.1))),
        ("erlang(2, 500)", 250, gammaincinv(500, 0.1) / 2),
    ],
)
def test_one_component_has_its_laws_mean_and_quantile(law, mean, tenth):
    life = pha.loads(f"event a ~ {law}\ntop te = a").life()
    assert_mean(life, mean)
    assert life.rul == pytest.approx(tenth, rel=1e-10, abs=0)


@pytest.mark.parametrize("engine", ["diagram", "bn", "lifted"])
def test_every_engine_gives_the_servers_life(engine):
    life = pha.loads(SERVER.format("exponential(1e-3)")).life(confidence=0.1, at=20, engine=engine)
    assert_mean(life, 1000 / 3)
    assert life.rul == pytest.approx(697.223603140807, rel=1e-10)


@pytest.mark.parametrize(("n", "k"), [(3, 2), (10**9, 3 * 10**8), (10**9, 1), (10**9, 10**9)])
def test_a_vote_over_many_replicas_is_a_sum_of_waits(n, k):
    waits = 1 / n if k == 1 else digamma(n + 1) - digamma(n - k + 1)
    assert pha.loads(VOTE, n=n, k=k).life().mttf == pytest.approx(1e3 * waits, rel=1e-9, abs=0)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.floats(-8, 8), st.floats(-1, 4)), min_size=1, max_size=3))
def test_a_mixture_of_lives_has_the_mixture_of_their_means(laws):
    scales, shapes = [10**scale for scale, _ in laws], [10**shape for _, shape in laws]
    text = "event pick ~ modes(m0: 0.5, m1: 0.4999999, m2: 1e-7)\n"
    text += "".join(f"event e{i} ~ weibull({scales[i % len(laws)]}, {shapes[i % len(laws)]})\n" for i in range(3))
    text += "top te = pick is working or any(pick is m0 and e0, pick is m1 and e1, pick is m2 and e2)"
    means = [scales[i % len(laws)] * math.gamma(1 + 1 / shapes[i % len(laws)]) for i in range(3)]
    assert_mean(pha.loads(text).life(), 0.5 * means[0] + 0.4999999 * means[1] + 1e-7 * means[2])


def test_a_rare_long_life_counts_in_the_mean():
    text = "event a ~ exponential(1)\nevent b ~ exponential(1e-20)\nevent c ~ 1e-19\ntop te = a and (b or not c)"
    assert_mean(pha.loads(text).life(), 11)


def test_a_fixed_probability_is_a_failure_at_time_zero():
    life = pha.loads("event a ~ exponential(1)\nevent b ~ 0.25\ntop te = a or b").life(confidence=0.5)
    assert_mean(life, 0.75)
    assert life.rul == pytest.approx(math.log(1.5))
    life = pha.loads("event a ~ exponential(1)\nevent b ~ 1\ntop te = a or b").life()
    assert (life.mttf, life.rul) == (0, 0)
    assert "already" in life.note


@pytest.mark.parametrize(
    "text",
    [
        "event a ~ exponential(0)\ntop te = a",
        "event a ~ exponential(1)\nevent b ~ 0.999999\ntop te = a and b",
        "event a ~ modes(x: exponential(1), y: exponential(2))\ntop te = a is x",
        "event a ~ exponential(1)\ntop te = noisy_or(a: 0.9)",
        # The chance of lasting for ever is below the least float in these.
        "type T = 1..200\nevent a(T) ~ exponential(1)\nevent b(T) ~ 0.99\ntop te = any(a(i) and b(i) for i in T)",
        "type T = 1..200\nevent a(T) ~ modes(x: exponential(99), y: exponential(1))\ntop t = any(a(i) is x for i in T)",
        "step 1\nevent a ~ hazard(1e-3 * time)\nevent b ~ 0.5\ntop te = a and b",
        "event a ~ exponential(1)\nevent b ~ exponential(1)\ntop te = pand(a, b)",
    ],
)
def test_a_system_that_may_never_fail_has_an_infinite_mean(text):
    assert pha.loads(text).life().mttf == math.inf


@pytest.mark.parametrize("top", ["a and half", "pand(a, b)"])
@pytest.mark.parametrize("confidence", [0.3, 0.5])
def test_a_reliability_that_is_never_reached_leaves_an_infinite_life(top, confidence):
    model = pha.loads(f"event a ~ exponential(1)\nevent b ~ exponential(1)\nevent half ~ 0.5\ntop te = {top}")
    assert model.life(confidence=confidence).rul == math.inf


def test_a_mean_beyond_the_floats_is_refused_and_the_other_figure_kept():
    life = pha.loads("event a ~ lognormal(0, 30)\ntop te = a").life(confidence=0.5)
    assert life.mttf is None
    assert "heavy" in life.note
    assert life.rul == pytest.approx(1)


@pytest.mark.parametrize(
    "rest",
    [
        "top te = a and not b",
        "top te = xor(a, b)",
        "top te = a and b is working",
        "event c ~ (1 - exp(-time)) / 2\ntop te = a or c",
        "step 1\nevent c ~ stages(worn: hazard(1), failed: hazard(1))\ntop te = c is worn",
    ],
)
def test_a_top_event_that_can_cease_has_no_life(rest):
    with pytest.raises(pha.InputError, match="cease to hold"):
        pha.loads(f"event a ~ exponential(1)\nevent b ~ exponential(1)\n{rest}").life()


def test_two_negations_cancel():
    model = pha.loads("event a ~ exponential(1)\nevent b ~ exponential(3)\ntop te = not (not a and not b)")
    assert_mean(model.life(), 0.25)


@pytest.mark.parametrize("rest", ["", "step 3\nevent c ~ hazard(1)", "event c ~ 1\ngate unused = pand(c, a)"])
def test_a_common_cause_group_divides_the_rate_for_the_mean_alone(rest):
    text = "event a ~ exponential(1)\nevent b ~ exponential(1)\nccf g = beta_factor(a, b, beta = 0.1)\ntop te = a and b"
    life = pha.loads(f"{text}\n{rest}").life()
    failed = -math.expm1(-life.rul)
    assert (1 - 0.1 * failed) * (1 - (0.9 * failed) ** 2) == pytest.approx(0.9)
    assert life.mttf == pytest.approx(2 - 1 / 1.9)  # the reliability is 2 exp(-t) - exp(-(2 - beta) t)
    assert "failure rate" in life.note


def test_each_member_of_a_group_keeps_its_mean_life():
    model = pha.loads(f"{VOTE}ccf g = alpha_factor(u(i) for i in Unit, factors = (0.8, 0.15, 0.05))")
    assert_mean(model.life("u(2)"), 1000)
    assert_mean(model.life("u(2)", given="not u(2)", at=300), 1300)


def test_a_divided_probability_does_not_pass_for_an_endless_life():
    group = "ccf g = beta_factor(u(i) for i in Unit, beta = 0.05)"  # so the probability stays below 0.1
    life = pha.loads(VOTE + group, n=10**6, k=10**6).life()
    assert life.rul == pytest.approx(-math.log(0.9) / 5e-5)
    worn = pha.loads(VOTE.replace("exponential(1e-3)", "weibull(1000, 2)") + group, n=10**6, k=10**6)
    with pytest.raises(pha.InputError, match="never sure to fail"):
        worn.life()
    assert worn.life(confidence=0.99).rul == pytest.approx(1000 * math.sqrt(-math.log(0.8)))


@pytest.mark.parametrize("law", ["exponential", "hazard"])
def test_the_first_mode_keeps_its_odds_for_ever(law):
    model = pha.loads(f"step 1\nevent m ~ modes(x: {law}(3), y: {law}(1))\ntop te = m is y")
    assert float(model.probability(given="not m at 1", time=1e300)) == pytest.approx(0.25)


@pytest.mark.parametrize("seen", ["not te", "not a"])
def test_a_sliced_system_that_may_last_still_may_after_evidence(seen):
    text = "step 1\nevent a ~ exponential(1)\nevent h ~ hazard(1)\ntop te = noisy_or(a: 0.2, h: 0.25)"
    life = pha.loads(text).life(given=seen, at=1, confidence=0.5)  # it lasts with probability 0.6 or more
    assert life.mttf == life.rul == math.inf


def test_evidence_is_seen_at_the_present():
    life = pha.loads(VOTE).life(given=["u(1)", "not te"], at=500)
    assert_mean(life, 1000)  # two survivors in series, as good as new
    assert life.rul == pytest.approx(-math.log(0.9) * 500)
    assert_mean(pha.loads(VOTE, n=1, k=1).life(given="not te at 300"), 1300)
    with pytest.raises(pha.InputError):
        pha.loads(VOTE).life(given="u(1)")


def test_evidence_on_a_billion_replicas():
    n, k = 10**9, 3
    life = pha.loads(VOTE, n=n, k=k).life(given=["u(7)", "not u(8)", "not te"], at=1e-6)
    # Of the other n - 2, none or one has failed; then one or two more failures are due.
    odds = (n - 2) * math.expm1(1e-9)
    assert_mean(life, 1e-6 + 1e3 / (n - 2) + 1e3 / (n - 1) / (1 + odds), rel=1e-8)


@pytest.mark.parametrize(
    "given",
    [["u(1) at 300"], ["not u(1) at 300", "not te at 100"], ["not u(1) at 100", "u(1) at 900", "u(2) at 50", "not te"]],
)
def test_lifted_evidence_agrees_with_the_tree_written_out(given):
    model = pha.loads(VOTE.replace("exponential(1e-3)", "weibull(1000, 2)"), n=4, k=3)
    lifted, ground = (model.life(given=given, at=200, engine=engine) for engine in ("lifted", "auto"))
    assert lifted.engine == "lifted" != ground.engine
    assert (lifted.mttf, lifted.rul) == pytest.approx((ground.mttf, ground.rul), rel=1e-9)


def test_a_billion_dynamic_replicas_are_not_listed():
    text = "type T = 1..1000000000\nevent a(T) ~ exponential(1)\nevent b(T) ~ exponential(1)\n"
    life = pha.loads(text + "gate pair(i: T) = spare(a(i), b(i))\ntop te = any(pair(i) for i in T)").life()
    assert 1e9 * (life.rul - math.log1p(life.rul)) == pytest.approx(-math.log(0.9), rel=1e-6)
    assert life.mttf == pytest.approx(math.sqrt(math.pi / 2e9) + 2 / 3e9, rel=1e-6)


def test_a_cold_spare_adds_its_life():
    life = pha.loads("event a ~ exponential(2)\nevent b ~ exponential(2)\ntop te = spare(a, b, dormancy = 0)").life()
    assert life.mttf == pytest.approx(1)
    assert life.rul == pytest.approx(gammaincinv(2, 0.1) / 2)


@pytest.mark.parametrize("step", [0.01, 1, 5000])
def test_a_constant_hazard_is_an_exponential_life(step):
    life = pha.loads(f"step {step}" + SERVER.format("hazard(1e-3)")).life(confidence=0.1, at=20)
    assert_mean(life, 1000 / 3, rel=1e-7)
    assert life.rul == pytest.approx(697.223603140807)


@pytest.mark.parametrize("slope", [1e-2, 1e-8])
def test_a_hazard_that_rises_each_slice(slope):
    rates = [slope * s for s in range(1, int(10 / math.sqrt(slope)))]
    truth = math.fsum(math.exp(-slope * s * (s + 1) / 2) * -math.expm1(-h) / h for s, h in enumerate(rates))
    assert_mean(pha.loads(f"step 1\nevent a ~ hazard({slope} * time)\ntop te = a").life(), truth, rel=1e-7)


def test_load_sharing_shortens_the_second_life():
    text = "step 1\ntype P = 1..2\nevent p(i: P) ~ hazard(0.1 * (1 + 4 * was(p(3 - i))))\ntop te = p(1) and p(2)"
    # The survivor keeps its old hazard to the end of the slice in which the other fails.
    kept = math.exp(-0.1)
    first = quad(lambda t: 1 - math.expm1(-0.1 * t) ** 2, 0, 1)[0]
    assert_mean(pha.loads(text).life(), (first + 2 * kept * (1 - kept) * 2) / (1 - kept**2), rel=1e-7)


def test_a_hazard_that_stops_gives_no_finite_mean():
    life = pha.loads("step 1\nsignal w = steps(0: 1, 100: 0)\nevent a ~ hazard(w)\ntop te = a").life(seconds=0.5)
    assert life.mttf in (None, math.inf)
    assert life.rul == pytest.approx(-math.log(0.9))


def test_the_command(command, theories, tmp_path):
    result = command("life", theories / "multiprocessor.pft", "--json")
    assert result.data["mttf"] == pytest.approx(16750.321201233935, rel=1e-9)
    assert "estimated error" in command("life", theories / "multiprocessor.pft").out
    (tmp_path / "m.pft").write_text("event a ~ 0.01\ntop te = a")
    result = command("life", tmp_path / "m.pft", "--json")
    assert (result.data["mttf"], result.data["rul"]) == ("inf", "inf")
    result = command("life", tmp_path / "m.pft", "--confidence", 90)
    assert result.status == 2
    assert "write 0.9" in result.err
    (tmp_path / "m.pl").write_text("0.5::a. query(a).")
    assert command("life", tmp_path / "m.pl").status == 2


def test_a_quoted_name_keeps_its_spaces_and_commas():
    model = pha.loads('toplevel "t"; "t" and "a, b  ( c )" "d"; "a, b  ( c )" lambda=2; "d" lambda=1;', "dft")
    life = model.life(' any( "a, b  ( c )" ,  d ) ')
    assert (life.query, life.mttf) == ('any("a, b  ( c )",d)', pytest.approx(1 / 3))
