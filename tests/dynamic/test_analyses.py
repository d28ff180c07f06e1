"""Evidence, importance, mean time to failure and posterior failure times."""

import csv
from math import exp, gamma, inf

import pytest
from scipy.integrate import quad

import pha

EVENTS = "mission 1\nevent a ~ exponential(1)\nevent b ~ exponential(1)\nevent c ~ exponential(1)\n"
PAIR = EVENTS + "top t = spare(a, b)"
F = 1 - exp(-1)


def cold(time):
    return 1 - (1 + time) * exp(-time)


@pytest.mark.parametrize("engine", ["auto", "bn", "simulation"])
@pytest.mark.parametrize(
    ("query", "given", "truth"),
    [
        ("t", ["a"], cold(1) / F),
        ("t", ["a at 0.5", "not t at 0.5"], 1 - exp(-0.5)),
        ("t", ["t at 2"], cold(1) / cold(2)),
        ("a at 0.25", ["t"], quad(lambda x: exp(-x) - exp(-1), 0, 0.25)[0] / cold(1)),
        ("t or c", ["not c at 0.5"], 1 - (1 - cold(1)) * exp(-0.5)),
    ],
)
def test_evidence(engine, query, given, truth):
    options = {"error": 0.005} if engine == "simulation" else {}
    result = pha.loads(PAIR).probability(query, given=given, engine=engine, **options)
    assert abs(result.probability - truth) <= 1.5 * (result.error or 0) + 1e-13


def test_evidence_that_cannot_hold_is_refused():
    with pytest.raises(pha.InputError, match="probability 0"):
        pha.loads(PAIR).probability(given=["b", "not a"])


def test_a_time_is_needed():
    with pytest.raises(pha.InputError, match="--time"):
        pha.loads(PAIR.replace("mission 1", "")).probability()


@pytest.mark.parametrize("engine", ["auto", "bn"])
def test_importance_in_the_cardiac_assist_system(theories, engine):
    """The values are from an independent Markov chain."""
    found = pha.load(theories / "cardiac_assist.pft").importance(engine=engine)
    expected = {"cs": 0.4178, "cpu": 0.1244, "backup_cpu": 0.1887, "motor": 0.1962, "backup_motor": 0.465}
    expected |= {"switch": 0.0859, "pump(1)": 0.1397, "pump(2)": 0.1397, "backup_pump": 0.221}
    assert {name: found[name].birnbaum for name in expected} == pytest.approx(expected, rel=1e-3)
    assert ("estimates" in found.note) == (engine == "bn")


def test_importance_counts_a_components_own_life_only():
    found = pha.loads(EVENTS + "fdep(c, a)\ntop t = pand(a, b) and false or a").importance()
    assert found["a"].probability == pytest.approx(F)
    assert found["a"].birnbaum == pytest.approx(exp(-1))


def test_importance_with_evidence_matches_conditional_probabilities():
    model = pha.loads(EVENTS + "event d ~ exponential(0.5)\ntop t = spare(a, c) and (spare(b, c) or d)")
    given = ["not b at 0.3", "a or d"]
    for row in model.importance(given=given):
        failed, working = (float(model.probability(given=[*given, sign + row.event])) for sign in ("", "not "))
        assert row.birnbaum == pytest.approx(failed - working, abs=1e-12)
        assert row.posterior == pytest.approx(float(model.probability(row.event, given=[*given, "t"])), abs=1e-12)


def test_an_event_that_cannot_have_happened_has_no_importance():
    assert pha.loads(PAIR).importance(time=0)["b"].birnbaum is None


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("top t = spare(a, b, c)", 3),
        ("top t = spare(a, b) or c", 0.75),
        ("seq(a, b)\ntop t = b or c", 0.75),
        ("top t = pand(a, b) or pand(b, a)", 1.5),
        ("top t = pand(a, b)", inf),
        ("top t = pand(a, b) and c", inf),
        ("event w ~ weibull(1, 2)\ntop t = por(w, a)", inf),
        ("event n ~ 0.999999\ntop t = spare(a, b) and n", inf),
        ("event w ~ weibull(2, 0.5)\ntop t = spare(w, a)", 2 * gamma(3) + 1),
        ("event w ~ lognormal(0, 1)\ntop t = spare(w, a)", exp(0.5) + 1),
    ],
)
def test_mean_time_to_failure(text, truth):
    life = pha.loads(EVENTS + text).life()
    assert life.mttf == pytest.approx(truth, rel=1e-7)


def test_mean_time_to_failure_given_survival():
    assert pha.loads(PAIR).life(given="not t at 1").mttf == pytest.approx(2.5, rel=1e-9)


def test_mean_time_to_failure_of_many_replicas():
    text = "type T = 1..2000\nevent p(T) ~ exponential(1)\nevent s(T) ~ exponential(1)\n"
    model = pha.loads(text + "gate u(i: T) = spare(p(i), s(i))\ntop t = any(u(i) for i in T)")
    assert model.life().mttf == pytest.approx(quad(lambda x: (1 - cold(x)) ** 2000, 0, 0.3)[0], rel=1e-8)


def test_posterior_failure_times():
    found = pha.loads(PAIR).failure_times(bins=4)
    assert found.times == (0, 0.25, 0.5, 0.75, 1)
    assert [row.query for row in found] == ["t", "a", "b"]
    assert found["b"].cumulative == pytest.approx([cold(time) / cold(1) for time in found.times])
    bins = [quad(lambda x: exp(-x) - exp(-1), start, start + 0.25)[0] / cold(1) for start in found.times[:-1]]
    assert found["a"].probabilities == pytest.approx([0, *bins, 0], abs=1e-12)
    assert found["a"].error is None


def test_failure_times_of_a_static_tree_with_other_evidence():
    found = pha.loads(EVENTS + "top t = a and b").failure_times("a", given=["not a at 0.5"], bins=2)
    assert found["a"].probabilities == pytest.approx([0, 0, 1 - exp(-0.5), exp(-0.5)])


def test_the_failure_times_command(command, tmp_path):
    path = tmp_path / "pair.pft"
    path.write_text(PAIR)
    (row,) = command("failure-times", path, "--query", "b", "--bins", 2, "--engine", "bn", "--json").data[
        "distributions"
    ]
    assert abs(row["cumulative"][1] - cold(0.5) / cold(1)) <= row["error"] < 1e-6
    rows = list(csv.DictReader(command("failure-times", path, "--csv").out.splitlines()))
    assert sum(float(row["probability"]) for row in rows) == pytest.approx(3)
    assert "given t" in command("failure-times", path).out
    for words in (["--query", "not a"], ["--query", "a at 1"], ["--bins", 0], ["--time", 0]):
        assert command("failure-times", path, *words).status == 2


def test_an_irrelevant_event_has_an_importance_of_exactly_0():
    assert pha.loads(EVENTS + "top t = pand(a, b) or (pand(a, b) and pand(c, a))").importance()["c"].birnbaum == 0


def test_failure_times_with_a_common_cause():
    model = pha.loads(EVENTS + "ccf pair = beta_factor(a, b, beta = 0.1)\ntop t = a and b")
    assert model.failure_times("a", given="true", bins=1)["a"].cumulative[1] == pytest.approx(
        float(model.probability("a"))
    )
