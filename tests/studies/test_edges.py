"""Questions that are refused, and lives and sweeps at the edges of what can be asked."""

import math

import pytest

import pha
from pha.budget import Budget
from pha.errors import InapplicableError
from pha.questions.life.enclosure import Enclosure
from pha.questions.life.evidence import observations
from pha.questions.sweep.targets import meets

PAIR = "param rate = 1\nmission 1\nevent a ~ exponential(rate)\nevent b ~ exponential(1)\ntop te = a and b"
UNITS = "type Unit = 1..3\nevent u(Unit) ~ exponential(1)\ntop te = all(u(i) for i in Unit)"


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda theory: theory.critical("te"), "has critical components"),
        (lambda theory: theory.failure_times(), "has failure times"),
        (lambda theory: theory.convert("mef"), "can be written as Open-PSA"),
    ],
)
def test_a_theory_is_refused_what_only_a_tree_has(ask, message):
    with pytest.raises(InapplicableError, match=f"only a fault tree {message}"):
        ask(pha.loads(PAIR).to_theory())


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda tree: tree.convert("problogg"), pha.InputError, "'problogg' is not a form"),
        (lambda tree: tree.sample(0), pha.InputError, "at least 1 row"),
        (lambda tree: tree.sample(1, seed=-1), pha.InputError, "a seed from 0"),
        (lambda tree: tree.sample(10**9), pha.LimitError, "at most 33,333,333 rows"),
        (lambda tree: tree.life("te at 3"), pha.InputError, "a life is over all times"),
        (lambda tree: tree.sweep({"rate": range(2**64)}), pha.LimitError, "too many values"),
        (lambda tree: tree.sweep({}).smallest(0.1), pha.InputError, "no param was swept"),
        (lambda tree: tree.sweep({"rate": [1]}).smallest(0.1, "rat"), pha.InputError, "'rat' was not swept"),
    ],
)
def test_a_bad_question_is_refused_with_its_reason(ask, error, message):
    with pytest.raises(error, match=message):
        ask(pha.loads(PAIR))


def test_failure_times_do_not_guess_which_top_event_was_seen():
    with pytest.raises(pha.InputError, match="say with --given what was seen"):
        pha.loads(PAIR + "\ntop either = a or b").failure_times()


@pytest.mark.parametrize(("target", "verdict"), [(0.3, False), (0.45, None), (0.55, None), (0.7, True)])
def test_an_estimate_decides_a_target_only_beyond_its_error(target, verdict):
    exact = pha.loads(PAIR).sweep({"rate": [1]}).rows[0]
    assert meets(exact.replace(probability=0.5, error=0.1, lower=None, upper=None), target) is verdict


def test_a_failed_point_leaves_the_smallest_value_in_doubt():
    (answer,) = pha.loads(PAIR).sweep({"rate": [-1, 1]}).smallest(0.5)
    assert (answer.value, answer.certain) == (1, False)


def test_a_component_cannot_have_failed_before_it_was_seen_working():
    with pytest.raises(pha.InputError, match="impossible"):
        pha.loads(UNITS).life(given=["u(1) at 1", "not u(1) at 2"], at=2, engine="lifted")


def test_a_system_cannot_work_when_all_its_units_have_failed():
    with pytest.raises(pha.InputError, match="cannot be working at time 1"):
        pha.loads(UNITS).life(given=["u(1)", "u(2)", "u(3)", "not te"], at=1, engine="lifted")


def test_survival_too_unlikely_for_floats_is_refused():
    with pytest.raises(pha.LimitError, match="too unlikely"):
        pha.loads(UNITS).life(given="not te", at=700, engine="lifted")


def test_a_unit_seen_working_against_all_odds_is_as_good_as_new():
    life = pha.loads(UNITS).life(given="not u(1)", at=300)
    assert life.rul == pytest.approx(-math.log(0.9), rel=1e-6)


def test_joint_evidence_on_two_units_leaves_the_third_to_decide():
    life = pha.loads(UNITS).life(given=["u(1) and u(2)", "not u(3)"], at=1)
    assert life.rul == pytest.approx(-math.log(0.9), rel=1e-6)


class KnownCurve:
    """Stands for engines that give the same bounds on the reliability however long they take."""

    def __init__(self, bounds):
        self.bounds = bounds

    def between(self, times, budget):
        return [self.bounds(time) for time in times]


def test_a_curve_that_still_falls_at_the_last_time_has_no_known_mean():
    curve = KnownCurve(lambda time: (1 / math.log(math.e + time),) * 2)
    with pytest.raises(pha.LimitError, match="the tail is so heavy"):
        Enclosure(curve).levels_off(Budget())


def test_a_life_with_no_time_left_is_refused():
    with pytest.raises(pha.LimitError, match="ran out"):
        pha.loads(UNITS).life(seconds=1e-9)


def test_fixed_chances_that_differ_by_replica_give_an_endless_life():
    text = "type Unit = 1..2\nevent u(i: Unit) ~ 0.1 * i\ntop te = all(u(i) for i in Unit)"
    assert pha.loads(text).life().mttf == math.inf


@pytest.mark.parametrize(
    ("seen", "count"),
    [
        (["u(1) at 1", "not u(2) at 1"], 2),
        (["(u(1) or u(2)) at 1"], None),
        (["te at 1"], None),
        (["not u(1) at 300"], None),  # exp(-300) is all but impossible
    ],
)
def test_only_plausible_evidence_on_single_components_is_taken_apart(seen, count):
    problem = pha.loads(UNITS)._subject.pose(["te"], seen, Budget())
    found = observations(problem.tree, problem.evidence)
    assert (found and len(found)) == count
