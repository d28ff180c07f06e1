"""What is valid in an Open-PSA file, and yet unlikely to be meant."""

import warnings

import pytest
from mef.mef_text import TIME, events, gate, ref, tag

import pha


def warned(*lines):
    """Load a model whose lines are numbered from 2, and return its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pha.loads("\n".join(["<opsa-mef>", *lines, "</opsa-mef>"]), "xml")
    return [str(warning.message) for warning in caught]


def use(name):
    return tag("parameter", name=name)


def define(name, value, unit="float"):
    return tag("define-parameter", value, name=name, unit=unit)


def exponential(rate, time=TIME):
    return tag("exponential", rate, time)


def mul(*factors):
    return tag("mul", *factors)


def div(*terms):
    return tag("div", *terms)


FIT, YEARLY, YEARS, HOURLY, HOURS = map(use, ("fit", "yearly", "years", "hourly", "hours"))
DATA = (
    define("fit", 1e-4, "fit"),
    define("yearly", 1e-4, "years-1"),
    define("years", 2, "years"),
    define("hourly", 1e-6, "hours-1") + define("hours", 8760, "hours") + define("nano", tag("pow", 10, tag("neg", 9))),
    define("billion", 1e9, "hours") + define("twice", mul(2, FIT)) + define("converted", mul(FIT, 1e-9), "hours-1"),
)
TOP = gate("top", ref("a"))


@pytest.mark.parametrize(
    ("law", "name"),
    [
        (exponential(FIT), "fit"),
        (exponential(FIT, 1000), "fit"),
        (exponential(use("twice"), div(TIME, 2)), "fit"),
        (exponential(tag("add", mul(FIT, 1e-9), FIT)), "fit"),
        (exponential(mul(tag("add", FIT, HOURLY), 1e-9)), "fit"),
        (exponential(tag("ite", tag("gt", TIME, 1), 1e-6, FIT)), "fit"),
        (exponential(tag("lognormal-deviate", FIT, 3, 0.95)), "fit"),
        (exponential(tag("lognormal-deviate", tag("log", FIT), 1)), "fit"),
        (exponential(tag("uniform-deviate", 0, FIT)), "fit"),
        (exponential(tag("gamma-deviate", 2, FIT)), "fit"),
        (exponential(tag("sqrt", mul(FIT, FIT))), "fit"),
        (tag("GLM", 0, FIT, 0.1, TIME), "fit"),
        (tag("periodic-test", FIT, 720, 0, TIME), "fit"),
        (tag("periodic-test", 1e-6, FIT, 0.1, 720, 0, 0, 1, 1, 1, 0, TIME), "fit"),
        (tag("Weibull", div(1, FIT), 2, 0, TIME), "fit"),
        (tag("sub", 1, tag("exp", tag("neg", mul(FIT, TIME)))), "fit"),
        (mul(FIT, HOURS), "fit"),
        (exponential(YEARLY), "yearly"),
        (exponential(YEARLY, HOURS), "yearly"),
        (exponential(mul(YEARLY, 8760)), "yearly"),
        (exponential(mul(YEARLY, 0.01)), "yearly"),
        (exponential(div(YEARLY, 365)), "yearly"),
        (exponential(HOURLY, YEARS), "years"),
        (exponential(mul(FIT, 1e-9), YEARS), "years"),
        (tag("Weibull", YEARS, 2, 0, TIME), "years"),
        (tag("periodic-test", 1e-6, 0.1, YEARS, 0, TIME), "years"),
        (tag("ite", tag("lt", TIME, YEARS), 0, 1), "years"),
    ],
)
def test_a_unit_that_is_not_converted_is_named_once_at_its_definition(law, name):
    (message,) = warned(*DATA, TOP, events(a=law, b=law))
    assert message.startswith(f"<xml>:{['fit', 'yearly', 'years'].index(name) + 2}:")
    assert f"'{name}' is in" in message
    assert "at <xml>:8:" in message


@pytest.mark.parametrize(
    "law",
    [
        0.5,
        exponential(HOURLY),
        exponential(use("converted")),
        exponential(mul(2e-9, FIT)),
        exponential(mul(use("twice"), use("nano"))),
        exponential(div(FIT, use("billion"))),
        exponential(FIT, div(TIME, 1e9)),
        exponential(mul(tag("add", FIT, FIT, 50), 1e-9)),
        exponential(tag("add", div(FIT, 1e9), HOURLY)),
        exponential(mul(1e-9, tag("lognormal-deviate", FIT, 3, 0.95))),
        exponential(div(mul(0.3, YEARLY), 24, 365.25)),
        exponential(div(YEARLY, HOURS)),
        exponential(YEARLY, div(TIME, 8760)),
        exponential(YEARLY, YEARS),
        exponential(YEARLY, 1),
        exponential(mul(FIT, 1e-9), mul(YEARS, 8760)),
        exponential(mul(FIT, 8.76e-6), YEARS),
        tag("periodic-test", HOURLY, mul(YEARS, 8760), 0, TIME),
        tag("GLM", 0, div(YEARLY, 8760), mul(FIT, 1e-9), TIME),
        div(FIT, tag("add", FIT, use("twice"))),
        YEARLY,
    ],
)
def test_units_that_agree_or_are_converted_bring_no_warning(law):
    assert warned(*DATA, TOP, events(a=law)) == []


def group(law):
    members = tag("members", tag("basic-event", name="a"), tag("basic-event", name="b"))
    return tag("define-CCF-group", members, tag("distribution", law), tag("factor", 0.1), name="g", model="beta-factor")


def event_tree(*parts, name="t"):
    declared = tag("define-functional-event", name="f") + tag("define-sequence", name=f"end-{name}")
    return tag("define-event-tree", declared, *parts, name=name)


def collect(expression):
    return tag("collect-expression", expression)


END = tag("sequence", name="end-t")
START = tag("initial-state", collect(0.5), END)


@pytest.mark.parametrize(
    "rest",
    [
        TOP + group(exponential(use("twice"))),
        event_tree(tag("initial-state", collect(exponential(FIT)), END)),
        TOP + events(a=exponential(use("relabelled"))) + define("relabelled", FIT, "hours-1"),
    ],
)
def test_units_are_followed_into_groups_event_trees_and_parameters(rest):
    (message,) = warned(*DATA, rest)
    assert "'fit' is in fit" in message


def test_histograms_bring_one_warning_that_says_how_they_are_read():
    histogram = tag("histogram", 0, tag("bin", 0.5, 1), tag("bin", 1, 3))
    (message,) = warned(TOP, events(a=histogram), events(b=histogram))
    assert message.startswith("<xml>:3:")
    assert "read as its weight" in message
    assert "2 in all" in message


def forking(state, *, elsewhere=""):
    test = collect(tag("ite", tag("test-functional-event", name="f", state=state), 0.1, 0.2))
    paths = tag("path", test, END, state="up") + tag("path", collect(0.3), END, state="down")
    return event_tree(tag("initial-state", tag("fork", paths, functional_event="f"))), elsewhere


def test_a_state_that_no_fork_has():
    assert warned(*forking("down")) == []
    path = tag("path", collect(0.5), tag("sequence", name="end-u"), state="Up")
    other = event_tree(tag("initial-state", tag("fork", path, functional_event="f")), name="u")
    for elsewhere in ("", other):
        (message,) = warned(*forking("Up", elsewhere=elsewhere))
        assert message.startswith("<xml>:2:")
        assert "state 'Up', so this test is never true. Its states are: up, down." in message


def branch(name, end):
    return tag("define-branch", end, name=name)


def jump(name):
    return tag("branch", name=name)


def linking(name, target):
    sequence = tag("define-sequence", tag("event-tree", name=target), name=f"link-{name}")
    return tag("define-event-tree", sequence, tag("initial-state", tag("sequence", name=f"link-{name}")), name=name)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([event_tree(branch("a", jump("a")), START)], "branch 'a' leads back to itself."),
        (
            [
                event_tree(
                    branch("a", jump("b")),
                    branch("b", tag("fork", tag("path", jump("a"), state="up"), functional_event="f")),
                    branch("c", jump("a")),
                    START,
                )
            ],
            "branch 'a' leads back to itself through 'b'.",
        ),
        ([tag("define-rule", tag("rule", name="r"), name="r"), event_tree(START)], "rule 'r' leads back"),
        ([linking("u", "v"), linking("v", "u"), event_tree(START)], "event-tree 'u' leads back"),
    ],
)
def test_a_loop_that_nothing_reaches(lines, words):
    (message,) = warned(*lines)
    assert message.startswith("<xml>:2:")
    assert words in message


def test_an_unused_branch_without_a_loop_is_sound():
    assert warned(event_tree(branch("a", jump("b")), branch("b", END), START)) == []
