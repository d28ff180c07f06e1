"""Spares that age at their dormancy until they are woken."""

import json
import math

import pytest
from dynamic.oracles import Weibull, standby
from scipy.integrate import quad

import pha
from pha import build
from pha.cli.main import main

UNIT = Weibull(1, 2)
EVENTS = "mission 1\n" + "".join(f"event {name} ~ {UNIT}\n" for name in "abc")
OWN, CALENDAR = (standby(UNIT, UNIT, 0, own, 1) for own in (True, False))
MEAN = math.gamma(1.5)


def density(time):
    return 2 * time * math.exp(-(time**2))


def covers(result, truth, most=1e-5):
    return abs(result.probability - truth) <= result.error < most


@pytest.mark.parametrize(
    ("setting", "flag", "truth"),
    [
        (", own_clock = true", None, OWN),
        (", own_clock = true", False, OWN),
        (", own_clock = false", None, CALENDAR),
        (", own_clock = false", True, CALENDAR),
        ("", True, OWN),
        ("", False, CALENDAR),
    ],
)
def test_a_gate_wins_over_the_tree_and_any_choice_ends_the_warning(setting, flag, truth):
    model = pha.loads(EVENTS + f"top t = spare(a, b{setting})")
    assert covers((model if flag is None else model.with_own_clock(flag)).probability(), truth)


def test_the_calendar_is_the_default_with_a_warning_only_where_it_matters():
    with pytest.warns(pha.ModelWarning, match="'b' ages with the calendar.*--own-clock"):
        assert covers(pha.loads(EVENTS + "top t = spare(a, b)").probability(), CALENDAR)
    pha.loads(EVENTS + "event e ~ erlang(1, 2)\ntop t = spare(a, e) or spare(b, c, dormancy = 1)").probability()


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("top t = spare(a, b, dormancy = 0.4, own_clock = true)", standby(UNIT, UNIT, 0.4, True, 1)),
        ("top t = spare(a, b or c, own_clock = true)", standby(UNIT, Weibull(0.5**0.5, 2), 0, True, 1)),
        (
            "top t = spare(a, spare(b, c), own_clock = true)",
            quad(lambda w: density(w) * standby(UNIT, UNIT, 0, True, 1 - w), 0, 1)[0],
        ),
        (
            "top t = spare(a, c, own_clock = true) or spare(b, c)",
            1 - math.exp(-2) - quad(lambda w: 2 * density(w) * math.exp(-1 - (1 - w) ** 2), 0, 1)[0],
        ),
        (
            "event x ~ exponential(1)\nfdep(x, a, b)\ntop t = spare(a, b, own_clock = true)",
            1 - (1 - OWN) / math.e,
        ),
    ],
)
def test_warm_nested_and_shared_spares(text, truth):
    model = pha.loads(EVENTS + text)
    assert covers(model.probability(), truth)
    simulated = model.probability(engine="simulation", error=0.02)
    assert abs(simulated.probability - truth) <= 1.5 * simulated.error


@pytest.mark.parametrize("size", [20, 10**6])
def test_replicas_written_out_or_counted(size):
    events = f"type T = 1..{size}\nevent p(T) ~ {UNIT}\nevent s(T) ~ {UNIT}\n"
    model = pha.loads(events + "gate g(i: T) = spare(p(i), s(i))\ntop t = any(g(i) for i in T)").with_own_clock()
    assert covers(model.probability(time=0.05), -math.expm1(size * math.log1p(-standby(UNIT, UNIT, 0, True, 0.05))))


def test_cold_lives_add_up():
    life = pha.loads(EVENTS + "top t = spare(a, b, own_clock = true)").life()
    assert abs(life.mttf - 2 * MEAN) <= life.mttf_error < 1e-5
    assert standby(UNIT, UNIT, 0, True, life.rul) == pytest.approx(0.1, rel=1e-6)


def test_importance_failure_times_and_check():
    model = pha.loads(EVENTS + "top t = spare(a, b)").with_own_clock()
    rows = {row.event: row for row in model.importance().events}
    assert rows["a"].birnbaum == pytest.approx(OWN / -math.expm1(-1), rel=1e-6)
    half = standby(UNIT, UNIT, 0, True, 0.5) / OWN
    assert model.failure_times("t", bins=2)["t"].cumulative == pytest.approx((0, half, 1), abs=1e-6)
    assert model.check(error=0.02)


def test_the_chain_refuses_by_name():
    with pytest.raises(pha.InputError, match="chain engine cannot solve 'b': it has its own clock"):
        pha.loads(EVENTS + "top t = spare(a, b, own_clock = true)").probability(engine="chain")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("top t = spare(a, b, own_clock = 1)", "either true or false"),
        ("top t = pand(a, b, own_clock = true)", "no option 'own_clock'"),
        ("top t = spare(a, c, own_clock = true) or spare(b, c, own_clock = false)", "disagree on own_clock"),
    ],
)
def test_bad_settings(text, words):
    with pytest.raises(pha.InputError, match=words):
        pha.loads(EVENTS + text).probability()


def test_a_model_without_spares_says_so():
    with pytest.warns(pha.ModelWarning, match="no spare gate"):
        pha.loads(EVENTS + "top t = a and b and c").with_own_clock()
    with pytest.raises(pha.InputError, match="only a fault tree"):
        pha.loads("0.5::a.", "pl").with_own_clock()


def test_building_in_python():
    tree = build.Tree()
    a, b = (tree.event(name, build.weibull(1, 2)) for name in "ab")
    tree.top("t", build.spare(a, b, own_clock=True))
    assert covers(tree.build().probability(time=1), OWN)


def test_the_command_line_and_the_report(tmp_path, capsys):
    path, page = tmp_path / "pair.pft", tmp_path / "pair.html"
    path.write_text(EVENTS + "top t = spare(a, b)")
    for flag, truth in (("--own-clock", OWN), ("--no-own-clock", CALENDAR)):
        assert main(["prob", str(path), flag, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["results"][0]["probability"] == pytest.approx(truth, rel=1e-6)
    assert main(["analyze", str(path), "--own-clock", "--html", str(page)]) == 0
    assert "--own-clock --html" in page.read_text()


def test_a_sweep_does_not_resume_under_the_other_clock(tmp_path):
    model, output = pha.loads(EVENTS + "param d = 0\ntop t = spare(a, b, dormancy = d)"), tmp_path / "study.csv"
    (row,) = model.with_own_clock().sweep({"d": [0]}, output=output, jobs=1).rows
    assert row.probability == pytest.approx(OWN, rel=1e-6)
    with pytest.raises(pha.InputError):
        model.sweep({"d": [0]}, output=output, jobs=1)
