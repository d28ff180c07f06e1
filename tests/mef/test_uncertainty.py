import math

import pytest
from mef.mef_text import events, gate, model, needs_scram, parameter, parameters, refs, scram_report, tag
from scipy import stats

import pha
from pha.errors import InapplicableError, InputError, LimitError

TRIALS = 40_000
SIGMA = math.log(3) / stats.norm.ppf(0.95)


def study(text, **options):
    return pha.loads(text).uncertainty(**{"trials": TRIALS, **options})


def close_to(found, mean):
    return abs(found.mean - mean) < 4 * found.standard_error


@pytest.mark.parametrize(
    ("deviate", "law"),
    [
        ("uniform_deviate(0.1, 0.4)", stats.uniform(0.1, 0.3)),
        ("normal_deviate(0.5, 0.05)", stats.norm(0.5, 0.05)),
        ("lognormal_deviate(1e-3, 3, 0.95)", stats.lognorm(SIGMA, scale=1e-3 * math.exp(-(SIGMA**2) / 2))),
        ("lognormal_deviate(-7, 0.5)", stats.lognorm(0.5, scale=math.exp(-7))),
        ("gamma_deviate(2, 0.001)", stats.gamma(2, scale=0.001)),
        ("beta_deviate(2, 8)", stats.beta(2, 8)),
        (
            "histogram_deviate(0.1, 0.2, 3, 0.3, 0, 0.7, 1)",
            stats.rv_histogram(([3, 0, 1], [0.1, 0.2, 0.3, 0.7]), density=False),
        ),
    ],
)
def test_deviates_have_their_distributions(deviate, law):
    found = study(f"event a ~ {deviate}\ntop t = a")
    assert found.point == pytest.approx(law.mean())
    assert stats.kstest(found.samples, law.cdf).pvalue > 1e-3
    assert (found.p05, found.median, found.p95) == pytest.approx(law.ppf([0.05, 0.5, 0.95]), rel=0.03)
    assert found.standard_deviation == pytest.approx(law.std(), rel=0.03)
    for bin in found.histogram:
        assert bin.count / TRIALS == pytest.approx(law.cdf(bin.upper) - law.cdf(bin.lower), abs=0.01)
    assert sum(bin.count for bin in found.histogram) == TRIALS


U = "uniform_deviate(0, 1)"


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        (f"event a ~ {U}\nevent b ~ {U}\ntop t = a and b", 1 / 4),
        (f"param u = {U}, v = u\nevent a ~ u\nevent b ~ v\ntop t = a and b", 1 / 3),
        (f"event a(T) ~ {U}\ntop t = a(1) and a(2)", 1 / 3),
        ("event a(i: T) ~ uniform_deviate(0, 1 + 0 * i)\ntop t = a(1) and a(2)", 1 / 4),
        # With beta = 1/2 both fail with probability q/2 + q^2/4 - q^3/8, for one draw q.
        (f"event a(T) ~ {U}\nccf g = beta_factor(a(i) for i in T, beta = 0.5)\ntop t = a(1) and a(2)", 29 / 96),
        (
            "event a(s: T, T) ~ uniform_deviate(0, s)\ntop t = a(1, 1) and a(1, 2)\n"
            "ccf g(x: T) = beta_factor(a(x, i) for i in T, beta = 0.5)",
            29 / 96,
        ),
        (f"event a(T) ~ 1\nccf g = beta_factor(a(i) for i in T, beta = {U})\ntop t = a(1) and a(2)", 3 / 4),
        (f"event a ~ uniform_deviate(0, {U})\ntop t = a", 1 / 4),
        (f"param u = {U}\nevent a ~ ite(u > 0.5 and u <= 1, sqrt(u - 0.5), 0)\ntop t = a", 0.5**1.5 * 2 / 3),
        (f"event a ~ 0.5\ntop t = noisy_or(a: {U})", 1 / 4),
        ("event a ~ exponential(gamma_deviate(2, 0.01))\ntop t = a", 3 / 4),
    ],
)
@pytest.mark.filterwarnings("ignore:nothing in this model depends on time")
def test_what_is_shared_is_drawn_once_in_a_trial(text, mean):
    assert close_to(study(f"type T = 1..2\n{text}", time=100), mean)


@pytest.mark.parametrize(
    "law",
    [
        "exponential(x / 100)",
        "weibull(100 / x, 1 + x)",
        "lognormal(4 + x, x)",
        "erlang(x / 10, 3)",
        "modes(open: x / 2, short: x / 3)",
        "modes(open: x / 2, short: exponential(x / 100), stuck: exponential(0.01))",
        "glm(x, x / 100, x / 10, time)",
        "periodic_test(x / 100, 30, 5, time)",
        "periodic_test(x / 100, x / 10, 30 + x, 5, time)",
        "periodic_test(x / 100, x / 50, x / 10, 30, 5, x / 10, 8, 0, x, x / 5, time)",
        "mean(abs(-x), min(x, 0.9), max(x, 0.1), x ** 2, sin(x), atan(x), exp(-x), log10(2 + x))",
        "(mod(20 * x + 0.5, 4) + floor(x) + ceil(x) + (not x > 1 or x == 2) + 9 * x // 2 + 9 * x % 2) / 20",
    ],
)
@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.filterwarnings("ignore:nothing in this model depends on time")
def test_a_sample_without_spread_gives_the_exact_value(law, grouped):
    group = "ccf g = mgl(a(i) for i in T, factors = (x, x / 2))" * (grouped and "modes" not in law)
    text = f"param x = uniform_deviate(0.3, 0.3)\ntype T = 1..3\nevent a(T) ~ {law}\n{group}\ntop t = a(1) and not a(2)"
    found = study(text, time=100, trials=3)
    assert found.samples == pytest.approx([float(pha.loads(text).probability(time=100))] * 3, rel=1e-12)


def test_a_billion_replicas_are_sampled_on_the_lifted_engine():
    text = "type T = 1..1000000000\nevent a(T) ~ uniform_deviate(0, 1e-9)\ntop t = any(a(i) for i in T)"
    found = study(text, trials=1000)
    assert (found.engine, found.point) == ("lifted", pytest.approx(1 - math.exp(-0.5)))
    assert close_to(found, 1 / math.e)


def test_a_seed_fixes_the_samples(theories):
    system = pha.load(theories / "pumps.pft")
    first, again, other = (system.uncertainty(trials=500, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.mean != other.mean


def test_evidence_conditions_each_trial():
    found = study(f"event a ~ {U}\nevent b ~ 0.5\ntop t = a or b", query="b", given="t")
    assert close_to(found, math.log(2))


def test_values_out_of_range_are_clipped_and_counted():
    found = study("event a ~ normal_deviate(0, 0.1)\ntop t = a")
    assert close_to(found, 0.1 / math.sqrt(2 * math.pi))
    assert found.clipped == pytest.approx(TRIALS / 2, rel=0.03)
    assert "out of its range" in found.note


def test_a_mode_that_is_not_asked_about_does_not_bias_the_others():
    found = study(f"event v ~ modes(open: {U}, short: 0.5)\ntop t = v is open")
    assert (close_to(found, 0.5), found.clipped) == (True, 0)


def test_rare_probabilities_keep_their_spread():
    found = study("event a ~ uniform_deviate(0, 1e-200)\ntop t = a")
    assert found.standard_deviation == pytest.approx(1e-200 / math.sqrt(12), rel=0.02, abs=0)


def test_a_tree_without_deviates_says_so():
    found = study("event a ~ 0.1\ntop t = a", trials=1)
    assert (found.mean, found.p95, found.standard_error, len(found.histogram)) == (0.1, 0.1, None, 1)
    assert "Nothing" in found.note


def test_the_trials_so_far_are_kept_when_time_runs_out(monkeypatch):
    system = pha.loads(f"event a ~ {U}\ntop t = a")
    monkeypatch.setattr("pha.budget.Budget.expired", lambda _: True)
    found = system.uncertainty(trials=10**6)
    assert len(found.samples) == found.trials < 10**6
    assert "Stopped after" in found.note


@pytest.mark.parametrize(
    ("law", "options", "error", "message"),
    [
        ("sqrt(normal_deviate(0.1, 1))", {}, InputError, "no finite value"),
        ("gamma_deviate(normal_deviate(1, 1), 0.1)", {}, InputError, "out of its range"),
        (U, {"trials": 0}, InputError, "trials is 0"),
        (U, {"seed": -1}, InputError, "seed is -1"),
        (U, {"trials": 10**12}, LimitError, "memory"),
        (U, {"given": ["a", "not a"]}, InputError, "impossible"),
        ("hazard(0.1)\nstep 1", {"time": 1}, InapplicableError, "static tree"),
    ],
)
def test_faults_are_explained(law, options, error, message):
    with pytest.raises(error, match=message):
        study(f"event a ~ {law}\ntop t = a", **options)


@needs_scram
@pytest.mark.filterwarnings("ignore:.*read as its weight")
def test_the_distribution_agrees_with_scram(tmp_path):
    text = model(
        gate("top", tag("or", tag("and", refs("ab")), tag("atleast", refs("cde"), min=2))),
        parameters(shared=tag("lognormal-deviate", 0.05, 2, 0.95)),
        events(a=parameter("shared"), b=parameter("shared"), c=tag("gamma-deviate", 2, 0.01)),
        events(d=tag("histogram", 0, tag("bin", 0.01, 3), tag("bin", 0.2, 1)), e=tag("uniform-deviate", 0, 0.1)),
    )
    report = scram_report(text, tmp_path, "--uncertainty", "true", "--num-trials", TRIALS, "--seed", 1)
    found = pha.loads(text, "xml").uncertainty(trials=TRIALS)
    assert found.mean == pytest.approx(float(report.find(".//mean").get("value")), rel=0.03)
    assert found.standard_deviation == pytest.approx(float(report.find(".//standard-deviation").get("value")), rel=0.05)


def test_the_command_prints_text_json_and_csv(command, theories):
    words = ("uncertainty", theories / "pumps.pft", "--trials", 2000, "--seed", 3)
    found, data = pha.load(theories / "pumps.pft").uncertainty(trials=2000, seed=3), command(*words, "--json").data
    assert [data[key] for key in ("mean", "median", "p05", "p95")] == [found.mean, found.median, found.p05, found.p95]
    assert sum(bin["count"] for bin in data["histogram"]) == 2000
    assert "estimated from 2,000 trials, seed 3" in command(*words).out
    assert command(*words, "--csv").out.startswith("query,time,engine,trials,seed,point,mean,")


def test_replicas_with_one_mean_and_draws_of_their_own_are_not_lifted_together():
    text = (
        "type T = 1..5200\nevent a(i: T) ~ uniform_deviate(0, ite(i <= 2600, 1e-4, 3e-4))\ntop t = any(a(i) for i in T)"
    )
    found = pha.loads(text).uncertainty(trials=50)
    spread = math.sqrt(2600 * (1e-4**2 + 3e-4**2) / 12)  # of the sum of the probabilities, whose mean is 0.52
    assert found.standard_deviation == pytest.approx(math.exp(-0.52) * spread, rel=0.4)


@pytest.mark.parametrize(
    "rest",
    [
        "mission k\ntop t = a(1)",
        "top t = atleast(k, a(i) for i in T)",
        "top t = a(k)",
        "top t = any(a(i) for i in T if i <= k)",
        "type U = 1..k\ntop t = any(a(i) for i in U)",
    ],
)
def test_a_deviate_that_cannot_be_sampled_is_not_passed_over_in_silence(rest):
    text = f"param k = ceil(uniform_deviate(1, 3))\ntype T = 1..3\nevent a(T) ~ 0.5\n{rest}"
    assert "is not sampled" in pha.loads(text).uncertainty(trials=2).note
