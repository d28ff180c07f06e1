"""Each gate against its closed form, on every engine that takes it."""

from math import exp

import pytest
from scipy.integrate import quad
from scipy.stats import gamma, lognorm, weibull_min

import pha
from pha.errors import InapplicableError
from pha.formats.pft.reader import read_pft
from pha.subjects.tree import TreeSubject

EVENTS = """
mission 1
event a ~ exponential(1)
event b ~ exponential(1)
event c ~ exponential(1)
event never ~ exponential(0)
event coin ~ 0.3
"""
F = 1 - exp(-1)
COLD = 1 - 2 * exp(-1)  # two lives, one after the other

CASES = {
    "top t = pand(a, b)": F**2 / 2,
    "top t = pand(a, b, c)": F**3 / 6,
    "top t = pand(a, b) and pand(b, a)": 0,
    "top t = por(a, b)": (1 - exp(-2)) / 2,
    "top t = por(a, b, c)": (1 - exp(-3)) / 3,
    "top t = pand(coin, a)": 0.3 * F,
    "top t = pand(a, coin)": 0,
    "event other ~ 0.5\ntop t = pand(coin, other) and pand(other, coin)": 0.15,
    "top t = pand(true, a) and por(a, false)": F,
    "top t = spare(a, b)": COLD,
    "top t = spare(a, b, c)": 1 - 2.5 * exp(-1),
    "top t = spare(a, spare(b, c))": 1 - 2.5 * exp(-1),
    "top t = spare(a, b, dormancy = 1)": F**2,
    "top t = spare(a, b, dormancy = 0.5)": 1 - 3 * exp(-1) + 2 * exp(-1.5),
    "event s ~ exponential(1, dormancy = 1)\ntop t = spare(a, s, dormancy = 0)": F**2,
    "top t = spare(a, b or c)": F**2,
    "top t = spare(a, coin or b)": 0.3 * F + 0.7 * COLD,
    "top t = spare(a, b) and (b or true)": F**2,
    "top t = spare(a, never)": 0,
    "top t = spare(a, c) and spare(b, c)": 1 - 4 * exp(-1) + 5 * exp(-2),
    "event s ~ erlang(1, 2)\ntop t = spare(a, s)": 1 - 2.5 * exp(-1),
    "seq(a, b)\ntop t = b": COLD,
    "seq(a, coin)\ntop t = coin": 0.3 * F,
    "mutex(a, b)\ntop t = a": (1 - exp(-2)) / 2,
    "mutex(a, b)\ntop t = a and b": 0,
    "fdep(c, a)\ntop t = a": 1 - exp(-2),
    "fdep(c, never, probability = 0.3)\ntop t = never": 0.3 * F,
    "event n2 ~ 0\nfdep(c, never, n2, probability = 0.3)\ntop t = never and n2": 0.3 * F,
    "fdep(a, b)\nfdep(b, c)\nfdep(c, a)\ntop t = a and b and c": 1 - exp(-3),
    "gate g = a and b\nfdep(c, g)\ntop t = g": 1 - (1 - F**2) * exp(-1),
    "fdep(c, a, b)\ntop t = spare(a, b)": 1 - (1 - COLD) * exp(-1),
    "top t = not spare(a, b) and c": (1 - COLD) * F,
    "top t = xor(spare(a, b), c)": COLD * (1 - F) + (1 - COLD) * F,
    "gate g = noisy_or(a: 0.4)\ntop t = pand(g, b)": 0.4 * F**2 / 2,
    "event v ~ modes(x: exponential(0.25), y: exponential(0.75))\ntop t = spare(a, v) and v is working": 0,
    "event v ~ modes(x: exponential(0.25), y: exponential(0.75))\ntop t = pand(v is x, b)": F**2 / 8,
    "event v ~ modes(x: exponential(0.25), y: exponential(0.75))\ntop t = spare(a, v is x)": COLD / 4,
    "event v ~ modes(x: 0.2, y: 0.5)\ntop t = pand(v is y, coin)": 0.15,
}
# An interval cannot order what has one cause.
NOT_FOR_THE_NETWORK = {
    "top t = pand(a or never, a)": F,
    "top t = por(a, a or b)": (1 - exp(-2)) / 2,
    "fdep(a, never)\ntop t = pand(a, never)": F,
    "fdep(a, never)\ntop t = pand(never, a)": 0,
}


def close(result, truth, slack=1.0):
    return abs(result.probability - truth) <= slack * (result.error or 0) + 1e-13 * truth


@pytest.mark.parametrize("text", CASES)
def test_closed_forms(text):
    model = pha.loads(EVENTS + text)
    exact, network = model.probability(), model.probability(engine="bn")
    assert exact.exact
    assert exact.probability == pytest.approx(CASES[text], rel=1e-12, abs=1e-16)
    assert close(network, CASES[text])
    assert (network.error or 0) < 1e-6
    assert close(model.probability(engine="simulation", error=0.02), CASES[text], 1.5)


@pytest.mark.parametrize("text", NOT_FOR_THE_NETWORK)
def test_ties_with_one_cause_are_right_or_refused(text):
    model = pha.loads(EVENTS + text)
    assert float(model.probability()) == pytest.approx(NOT_FOR_THE_NETWORK[text], rel=1e-12)
    with pytest.raises(InapplicableError, match="bn engine cannot solve 't'"):
        model.probability(engine="bn")


def test_a_gate_in_a_sequence_loses_only_the_failure_that_would_complete_it():
    model = pha.loads(EVENTS + "gate g = b and c\nseq(a, g)\ntop t = g")
    # The last life starts when both a and the first of b and c have ended.
    truth = quad(lambda x: (exp(-x) + 2 * exp(-2 * x) - 3 * exp(-3 * x)) * (1 - exp(x - 1)), 0, 1)[0]
    assert float(model.probability()) == pytest.approx(truth, rel=1e-12)
    assert close(model.probability(engine="simulation", error=0.01), truth, 1.5)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("event x ~ exponential(1)\ngate g = a or b\nseq(c, g)\nfdep(x, a)\ntop t = g", F * (1 - exp(-2))),
        ("gate g = b or coin\nseq(a, g)\ntop t = g", F - 0.7 * exp(-1)),
        ("event x ~ 0\ngate g = x and never\nseq(a, g)\nfdep(c, x, never)\ntop t = g", F**2),
        ("gate g = never or never\nmutex(a, g)\nfdep(c, never)\ntop t = g", (1 - exp(-2)) / 2),
    ],
)
def test_a_forced_failure_that_would_complete_a_gate_out_of_turn_waits(text, truth):
    model = pha.loads(EVENTS + text)
    assert float(model.probability()) == pytest.approx(truth, rel=1e-12)
    assert close(model.probability(engine="simulation", error=0.01), truth, 1.5)


def without_ties(text):
    """Make the top gate one that excludes ties, which only other tools' formats can say."""
    tree = read_pft(EVENTS + text, "<text>")
    top = tree.gates["t"]
    formula = top.formula._replace(kind=f"{top.formula.kind}-excl")
    return pha.Model(TreeSubject(tree.replace(gates={**tree.gates, "t": top._replace(formula=formula)})))


@pytest.mark.parametrize(
    ("text", "truth", "has_one_cause"),
    [
        ("top t = pand(a, b, c)", F**3 / 6, False),
        ("top t = por(a, b, c)", (1 - exp(-3)) / 3, False),
        ("event other ~ 0.5\ntop t = por(coin, other)", 0.15, False),
        ("event other ~ 0.5\ntop t = pand(coin, other or a)", 0.15 * F, False),
        ("top t = pand(c or a, c or b)", (1 - exp(-3)) / 3 - exp(-2) * F, True),
        ("top t = por(c or a, c or b)", (1 - exp(-3)) / 3, True),
        ("top t = pand(a, a)", 0, True),
        ("fdep(a, never)\ntop t = pand(a, never)", F, True),
    ],
)
def test_an_exclusive_priority_gate_counts_no_tie(text, truth, has_one_cause):
    model = without_ties(text)
    assert float(model.probability()) == pytest.approx(truth, rel=1e-12)
    assert close(model.probability(engine="simulation", error=0.02), truth, 1.5)
    if has_one_cause:
        with pytest.raises(InapplicableError, match="bn engine cannot solve 't'"):
            model.probability(engine="bn")
    else:
        assert close(model.probability(engine="bn"), truth)


LAWS = {
    "weibull(1.2, 3)": weibull_min(3, scale=1.2),
    "weibull(2, 0.5)": weibull_min(0.5, scale=2),
    "lognormal(0.1, 0.8)": lognorm(0.8, scale=exp(0.1)),
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("dormancy", [0, 0.4])
def test_a_spare_ages_with_the_calendar(law, dormancy):
    life = LAWS[law]
    model = pha.loads(f"event a ~ {law}\nevent b ~ {law}\ntop t = spare(a, b, dormancy = {dormancy})")
    model = model.with_own_clock(False)
    truth = quad(lambda u: 1 - (1 - u) ** (dormancy - 1) * life.sf(1.5), 0, life.cdf(1.5), epsabs=1e-14)[0]
    for engine in ("auto", "bn"):
        result = model.probability(time=1.5, engine=engine)
        assert (result.lower, result.upper) == (None, None)
        assert result.note
        assert abs(result.probability - truth) <= result.error < 1e-6
    assert close(model.probability(time=1.5, engine="simulation", error=0.01), truth, 1.5)


def test_dormancy_slows_each_phase_of_an_erlang_spare():
    model = pha.loads("event a ~ exponential(1)\nevent b ~ erlang(4, 3, dormancy = 0.5)\ntop t = spare(a, b)")
    truth = quad(lambda x: exp(-x) * gamma.cdf(4 * (1 - x / 2), 3), 0, 1)[0]
    assert float(model.probability(time=1)) == pytest.approx(truth, rel=1e-12)
    assert close(model.probability(time=1, engine="bn"), truth)
    assert close(model.probability(time=1, engine="simulation", error=0.01), truth, 1.5)


@pytest.mark.parametrize("engine", ["chain", "bn"])
def test_a_spare_whose_life_is_far_shorter_than_the_mission_still_counts(engine):
    model = pha.loads("event a ~ exponential(1)\nevent b ~ exponential(1e4)\ntop t = spare(a, b)")
    assert float(model.probability(time=1, engine=engine)) == pytest.approx(1 - exp(-1) / (1 - 1e-4), rel=1e-7)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("event x ~ 0\nfdep(a, never, x)\ntop t = pand(never, x)", F),
        ("event x ~ 0\nfdep(a, x, never)\ntop t = pand(never, x)", 0),
        ("gate g = spare(a or never, b)\ngate h = spare(a, b)\ntop t = (g and false) or h", F),
    ],
)
def test_simultaneous_failures_go_in_the_order_written_with_a_warning(text, truth):
    for options in ({}, {"engine": "simulation", "error": 0.02}):
        with pytest.warns(pha.ModelWarning, match="order of simultaneous failures"):
            assert close(pha.loads(EVENTS + text).probability(**options), truth, 1.5)


def test_an_order_that_changes_nothing_brings_no_warning():
    model = pha.loads(EVENTS + "event x ~ 0\nfdep(a, never, x)\ntop t = spare(never, b) or spare(x, b)")
    assert float(model.probability()) == pytest.approx(F, rel=1e-12)


def test_a_spare_subtree_that_feeds_the_top_wakes_as_a_whole():
    with pytest.warns(pha.ModelWarning, match="'g' is active from the start, because 'never'"):
        result = pha.loads(EVENTS + "gate g = b or never\ntop t = never or spare(a, g)").probability()
    assert float(result) == pytest.approx(F**2, rel=1e-12)


def test_a_primary_and_its_spare_may_share_a_part():
    model = pha.loads(EVENTS + "top t = spare(a or c, b or c)")
    assert float(model.probability()) == pytest.approx(1 - (1 - COLD) * exp(-1), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("top t = pand(not a, b)", "`not` cannot stand under a dynamic gate"),
        ("fdep(xor(a, c), b)\ntop t = b", "`xor` cannot stand"),
        ("step 1\nevent h ~ hazard(0.1)\ntop t = spare(a, h)", "hazard"),
        ("event h ~ 0.1 * time\ntop t = spare(a, h)", "cannot use `time`"),
        ("event v ~ modes(x: 0.1)\nfdep(a, v)\ntop t = v", "failure modes"),
        ("fdep(a, b or c)\ntop t = b", "a dependent is a whole event or gate"),
        ("fdep(a)\ntop t = b", "needs a trigger and then its dependents"),
        ("fdep(a, b, probability = 2)\ntop t = b", "between 0 and 1"),
        ("top t = spare(a, b, dormancy = -1)", "between 0 and 1"),
        ("top t = spare(a, b, b)", "lists 'b' twice"),
        ("seq(a, b, a)\ntop t = b", "lists 'a' twice"),
        ("top t = spare(a, c) or spare(b, c, dormancy = 1)", "disagree on its dormancy"),
        ("type T = 1..2\ngate g(i: T) = spare(a, g(3 - i))\ntop t = g(1)", "cycle"),
        ("type T = 1..2\ntop t = pand(a for i in T if i > 2)", "no input"),
    ],
)
def test_what_has_no_meaning_is_refused_with_its_place(text, words):
    with pytest.raises(pha.InputError, match=words) as refusal:
        pha.loads(EVENTS + text).probability()
    assert refusal.value.location.line
