import math

import pytest
from hypothesis import assume, given, settings
from mef.mef_text import answers, needs_scram, scram
from random_trees import fault_trees

import pha
from pha.errors import InapplicableError, ModelWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*((always|never) fails|read as its weight)")

EVERYTHING = """
    param n = 4, base = 1e-4, rate = lognormal_deviate(base * 2, 3, 0.95)
    mission 500
    type T = 1..n
    type Side = left, right
    event p(T) ~ exponential(rate)
    event w(i: T) ~ weibull(1000 * i + n // 3, 1 + i % 2)
    event s(x: Side) ~ ite(x == left, 0.1, histogram_deviate(0, 0.1, 2, 0.3, 1))
    event tested ~ periodic_test(1e-3, 0.1, 100, 20, time) "Tested <often> & well"
    event ageing ~ ite(time > 100, max(0, min(1, (time % 7 + time // 100) / 100)), 0)
    event v ~ modes(open: 0.2)
    ccf g = alpha_factor(p(i) for i in T, factors = (0.9, 0.07, 0.03))
    gate load = noisy_max(s(left): (0.3, 0.2), tested: (0.1, 0.4), levels = (slow, burnt))
    top inner = voting(2, p(i) or w(i) for i in T) or xor(ageing, v is working, s(right))
    top outer = noisy_or(inner: 0.7, load is slow: 0.5, leak = 0.01)
"""


@settings(max_examples=30)
@given(fault_trees())
def test_random_trees_read_back(tree):
    assume("v" not in tree.events)
    assert answers(pha.loads(tree.text).convert("mef")) == pytest.approx({"te": tree.probability}, abs=1e-14)


@needs_scram
@settings(max_examples=25)
@given(tree=fault_trees())
def test_scram_reads_random_trees_and_agrees(tree, tmp_path):
    assume("v" not in tree.events)
    assert scram(pha.loads(tree.text).convert("mef"), tmp_path) == {"te": tree.probability}


@pytest.mark.parametrize("time", [None, 50, 2000])
def test_every_construct_reads_back_at_any_time(time):
    system = pha.loads(EVERYTHING)
    inner, outer = (row.probability for row in system.probabilities(time=time))
    assert answers(system.convert("mef"), time=time) == pytest.approx({"inner-top": inner, "outer": outer})


@needs_scram
def test_scram_reads_every_construct_and_agrees(tmp_path):
    text = pha.loads(EVERYTHING).convert("mef")
    assert answers(text) == scram(text, tmp_path, "--mission-time", 500)


def test_the_papers_controller_keeps_its_answers(theories):
    copy = pha.loads(pha.load(theories / "plc.pft").convert("mef", time=4e5), "xml")
    assert (float(copy.probability()), copy.cut_sets().count) == (pytest.approx(0.220537, abs=1e-6), 59)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("atleast(0, g, a)", 1),
        ("atleast(3, g, a)", 0),
        *((f"{k}(g for i in None)", k == "all") for k in ("all", "xor")),
    ],
)
def test_a_constant_gate_adds_no_top_event(formula, value):
    system = pha.loads(f"type None = 1..0\nevent a ~ 0.5\ngate g = not a\ntop t = {formula}")
    assert answers(system.convert("mef")) == {"t": value}


def test_params_can_still_be_set():
    text = pha.loads("param r = 1e-3\nevent a ~ exponential(2 * r)\ntop t = a").convert("mef")
    assert float(pha.loads(text, "xml", r=1e-2).probability(time=10)) == pytest.approx(1 - math.exp(-0.2))


def test_replicas_go_on_sharing_a_draw():
    text = pha.loads("type T = 1..2\nevent a(T) ~ uniform_deviate(0, 1)\ntop t = a(1) and a(2)").convert("mef")
    assert pha.loads(text, "xml").uncertainty().mean == pytest.approx(1 / 3, abs=0.01)


@needs_scram
def test_any_name_becomes_a_valid_and_distinct_one(tmp_path):
    names = ["a.b", "a-b", "a--b", "7up", "-", "насос", "a b", "x²", "😀", "always", "t-part"]
    lines = [f'<define-basic-event name="{name}"><float value="0.5"/></define-basic-event>' for name in names]
    inputs = "".join(f'<event name="{name}"/>' for name in names) + '<or><constant value="true"/></or>'
    text = f'<opsa-mef><define-gate name="t"><and>{inputs}</and></define-gate>{"".join(lines)}</opsa-mef>'
    written = pha.loads(text, "xml").convert("mef")
    assert scram(written, tmp_path) == {"t": 0.5 ** len(names)}
    assert '<define-basic-event name="a-b"><float' in written
    assert '<define-basic-event name="насос"><float' in written


def test_a_law_that_mef_lacks_is_written_as_its_value_with_a_warning():
    with pytest.warns(ModelWarning, match="no Erlang law.*time 100"):
        text = pha.loads("event a ~ erlang(0.01, 2)\ntop t = a").convert("mef", time=100)
    assert answers(text) == pytest.approx({"t": 1 - 2 / math.e})


@pytest.mark.parametrize("line", ["event a ~ modes(open: 0.1, short: 0.1)", "event a ~ hazard(0.1)\nstep 1"])
@pytest.mark.filterwarnings("ignore:.*nothing in this model depends on time")
def test_what_mef_cannot_say_is_refused(line):
    with pytest.raises(InapplicableError):
        pha.loads(f"{line}\ntop t = a").convert("mef", time=1)
