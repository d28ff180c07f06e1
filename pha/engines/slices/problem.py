"""A question about a tree, as goals on a system that moves through time."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pha.arrays import Floats, Integers
from pha.budget import Budget
from pha.engines.slices.clock import Clock
from pha.engines.slices.system import System, TimedGoal
from pha.errors import InapplicableError
from pha.subjects.question import Question
from pha.subjects.tree import TreeSubject
from pha.trees.scope import TimeNeededError

ENGINES = ("chain", "bn", "simulation")

_CLOCKS: WeakKeyDictionary[TreeSubject, Clock] = WeakKeyDictionary()  # so that a model reads its signals once


class SlicedProblem(NamedTuple):
    system: System
    queries: list[TimedGoal]
    evidence: list[TimedGoal]
    positions: Floats  # distinct and rising
    places: Integers  # of each of the question's times among them


def clock_of(subject: TreeSubject) -> Clock:
    if subject not in _CLOCKS:
        files = {}
        for signal in subject.tree.signals.values():
            if signal.file is not None and subject.tree.kind == "sliced":
                from pha.formats.tables.signal import read_signal

                files[signal.name] = read_signal(signal.file, signal.name)
        _CLOCKS[subject] = Clock(subject.tree, files)
    return _CLOCKS[subject]


def pose(subject: TreeSubject, question: Question, budget: Budget) -> SlicedProblem:
    system = System(subject.tree, clock_of(subject), budget)
    queries, evidence = (
        [system.goal(*goal) for goal in goals] for goals in (subject.queries(question), subject.evidence(question))
    )
    if None in question.times:
        require_timeless(system, [goal for goal in (*queries, *evidence) if goal.at is None])
    times = np.array([time or 0.0 for time in question.times])
    positions, places = np.unique(system.clock.positions(times), return_inverse=True)
    if len(positions) == 1 and None not in question.times:  # one moment, however it was named
        queries, evidence = (
            [
                goal._replace(at=None) if goal.at == positions[0] and _is_snapshot(system, goal) else goal
                for goal in goals
            ]
            for goals in (queries, evidence)
        )
    return SlicedProblem(system, queries, evidence, positions, places)


def require_timeless(system: System, goals: list[TimedGoal]) -> None:
    for part in system.reached(goal.literal for goal in goals):
        if part.process.moves or not part.process.has_history:
            raise TimeNeededError(location=part.where)


def require_engine(subject: TreeSubject, question: Question, able: tuple[str, ...], task: str) -> None:
    if question.engine not in ("auto", *able):
        case = "a time-sliced tree" if subject.tree.kind == "sliced" else "goals about another time"
        choices = f"Leave --engine out, or name one that does: {', '.join(able)}."
        raise InapplicableError(f"the {question.engine} engine does not {task} for {case}. {choices}")


def _is_snapshot(system: System, goal: TimedGoal) -> bool:
    return not all(part.process.has_history for part in system.reached([goal.literal]))
