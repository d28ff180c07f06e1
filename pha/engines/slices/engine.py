"""The engines for time-sliced trees, and for static trees with goals about other times."""

import math
from typing import TYPE_CHECKING

import numpy as np

from pha.arrays import Floats
from pha.budget import Budget
from pha.engines.diagram.limits import Portion
from pha.engines.factors import importance_factors
from pha.engines.slices.conditionals import Bearing, bearings
from pha.engines.slices.exact import exact_probabilities
from pha.engines.slices.group import GroupTooLargeError
from pha.engines.slices.problem import ENGINES, SlicedProblem, clock_of, pose, require_engine, require_timeless
from pha.engines.slices.system import TimedGoal, impossible
from pha.errors import InapplicableError, InputError, LimitError
from pha.results import CutSets, EventImportance, Importance, Probability
from pha.subjects.question import CutSetFilter, Question
from pha.subjects.tree import TreeSubject

if TYPE_CHECKING:
    from pha.networks.network import Network

_EXACT_SHARE = 0.8  # of the time, so that `auto` can still simulate
_COUPLED = (
    "Some components depend on each other, so their factors say what seeing a failure tells about the query, "
    "and not what forcing one would do."
)


def probabilities(subject: TreeSubject, question: Question, budget: Budget) -> list[Probability]:
    require_engine(subject, question, ENGINES, "compute probabilities")
    if question.engine == "simulation":
        return _estimates(pose(subject, question, budget), question, budget)
    if question.seed is not None and question.engine != "auto":
        raise InapplicableError(f"the {question.engine} engine draws nothing at random. Leave --seed out.")
    if question.engine != "auto":
        return _exact(pose(subject, question, budget), question)
    try:
        with Portion(budget, _EXACT_SHARE) as portion:
            return _exact(pose(subject, question, portion), question)
    except LimitError as error:
        reason = f"{error.reason}." if isinstance(error, GroupTooLargeError) else error.message
        try:
            return _estimates(pose(subject, question, budget), question, budget, f"No exact answer: {reason} ")
        except LimitError as other:
            if other.message == error.message:
                raise
            raise LimitError(f"{reason} Simulation failed too: {other.message}", error.location) from None


def importance(subject: TreeSubject, question: Question, budget: Budget) -> Importance:
    require_engine(subject, question, ("chain",), "compute importance factors")
    system, (query,), evidence, (position,), _ = pose(subject, question, budget)
    if question.times[0] is None:  # the components' states are those at the question's time
        require_timeless(system, [query, *evidence])
    top, found = bearings(system, query, evidence, position)
    rows = tuple(_factors(bearing, top) for bearing in found)
    note = _COUPLED if any(bearing.coupled for bearing in found) else ""
    return Importance(query.label, question.times[0], "chain", top, rows, note)


def cut_sets(subject: TreeSubject, question: Question, budget: Budget, filter: CutSetFilter) -> CutSets:
    from pha.engines.slices.cut_sets import find_cut_sets

    require_engine(subject, question, ("chain",), "list cut sets")
    return find_cut_sets(subject, question.replace(given=()), budget, filter)


def unrolled_network(subject: TreeSubject, time: float | None) -> "Network":
    """Return a node for each component and gate at the end of each slice up to `time`."""
    from pha.engines.slices.unrolling import whole_network

    system, tops, _, (position,), _ = pose(subject, Question(times=(time,)), Budget())
    return whole_network(system, tops, float(position))


def step_of(subject: TreeSubject) -> float:
    return clock_of(subject).step


def settling_time(subject: TreeSubject) -> float:
    """Return the time after which no signal changes."""
    return clock_of(subject).settled * step_of(subject)


def _exact(posed: SlicedProblem, question: Question) -> list[Probability]:
    engine = "bn" if question.engine == "bn" else "chain"
    values = _by_elimination(posed) if engine == "bn" else exact_probabilities(*posed[:4])
    return [
        Probability(query.label, time, value, value, value, engine)
        for query, row in zip(posed.queries, values[:, posed.places].tolist(), strict=True)
        for time, value in zip(question.times, row, strict=True)
    ]


def _by_elimination(posed: SlicedProblem) -> Floats:
    return np.array([[_eliminate(posed, query, now) for now in posed.positions.tolist()] for query in posed.queries])


def _eliminate(posed: SlicedProblem, query: TimedGoal, now: float) -> float:
    from pha.engines.bn.inference import posterior
    from pha.engines.slices.unrolling import goal_network

    network, (asked, *seen) = goal_network(posed.system, [query, *posed.evidence], now)
    try:
        return posterior(network, asked, seen, posed.system.budget)
    except InputError:
        raise impossible(posed.evidence) from None


def _estimates(posed: SlicedProblem, question: Question, budget: Budget, why: str = "") -> list[Probability]:
    from pha.engines.slices.simulation import CONFIDENCE, simulate

    seed = question.seed or 0
    found = simulate(*posed[:4], seed)
    note = f"{why}Simulated with {found.trials:,} trials from seed {seed}; errors at {CONFIDENCE:.0%} confidence."
    note += " Time ran out before the precision asked for." if budget.accepts_bounds and budget.expired() else ""
    values, errors = (array[:, posed.places].tolist() for array in found[:2])
    return [
        Probability(query.label, time, value, None, None, "simulation", error, note)
        for query, *rows in zip(posed.queries, values, errors, strict=True)
        for time, value, error in zip(question.times, *rows, strict=True)
    ]


def _factors(bearing: Bearing, top: float) -> EventImportance:
    """Leave undefined whatever needs a condition that cannot hold."""
    event, probability, given_failed, given_working, birnbaum, _ = bearing
    if not math.isnan(birnbaum):
        return importance_factors(event, probability, top, given_failed, given_working, birnbaum)
    undefined = ("raw", "raf") if math.isnan(given_failed) else ("rrw", "rdf")
    return importance_factors(event, probability, top, top, top).replace(
        **dict.fromkeys(("birnbaum", "criticality", *undefined))
    )
