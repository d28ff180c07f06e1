"""Solve one replica of each dynamic gate, and let the lifted engine count them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pha.budget import Budget
from pha.engines.dynamic.problem import DynamicProblem, results, solver_for
from pha.engines.dynamic.replicas import Replicas, find_replicas
from pha.engines.dynamic.solution import Curve
from pha.engines.dynamic.tables import Table
from pha.engines.lifted.engine import added_inputs
from pha.errors import InapplicableError, LimitError
from pha.results import Probability
from pha.subjects.question import Question
from pha.subjects.tree import TreeSubject
from pha.trees.tree import Event, Indices, Operation, Ref, is_sliced, parts, terms

_BREAK_EVEN = 1000  # inputs of gates: up to this, writing the replicas out costs no more than lifting


def replicated(subject: TreeSubject, question: Question, budget: Budget) -> "Replicated | None":
    """Return None unless lifting is both possible and worth it."""
    if question.given or None in question.times or added_inputs(subject, question, _BREAK_EVEN) <= _BREAK_EVEN:
        return None
    tree, goals = subject.tree, subject.queries(question)
    names = {part.name for goal in goals for part in parts(goal.formula) if isinstance(part, Ref)}
    if not names <= set(tree.tops) or any(goal.at is not None for goal in goals) or not _has_lifetimes(subject):
        return None
    replicas = find_replicas(tree)
    try:
        return replicas and Replicated(replicas, subject, question, budget)
    except (InapplicableError, LimitError):
        return None


def _has_lifetimes(subject: TreeSubject) -> bool:
    """Other laws are refused, by name, where the tree is written out."""
    events = subject.tree.events.values()
    numbers = [*subject.tree.params.values(), *(x for event in events for law in event.laws for x in law.arguments)]
    uses_time = any(isinstance(term, Operation) and term.operator == "time" for term in terms(*numbers))
    return not uses_time and not any(map(is_sliced, events))


class Replicated:
    def __init__(self, replicas: Replicas, subject: TreeSubject, question: Question, budget: Budget) -> None:
        from pha.engines.lifted.plan import Plan, own_states

        self.solver = solver_for(question, budget)
        self.samples = {
            name: DynamicProblem(TreeSubject(tree), Question((*tree.tops, f"not {tree.tops[0]}")), budget, self.solver)
            for name, tree in replicas.samples.items()
        }
        self._goals, self._times = subject.queries(question), question.times
        self._splits: Mapping[str, Sequence[float]] = {}  # of each sample, at the time being evaluated
        own = own_states(replicas.static)

        def states(event: Event, indices: Indices, time: float | None) -> Sequence[float]:
            return self._splits.get(event.name) or own(event, indices, time)

        self._plans = [Plan(replicas.static, goal.formula, (), budget, states) for goal in self._goals]

    def probabilities(self) -> list[Probability]:
        times = [time or 0.0 for time in self._times]
        return [
            row
            for place, goal in enumerate(self._goals)
            for row in results(goal, times, *self.curve(place, times), self.solver)
        ]

    def may_last(self) -> bool:
        """Say whether the first query can stay false for ever, although every replica fails."""
        return self._evaluate(0, math.inf, dict.fromkeys(self.samples, (0.0, 1.0)))[0] > 0

    def curve(self, goal: int, times: Sequence[float], *, complement: bool = False) -> tuple[Curve, list[Table]]:
        splits, errors, tables = {}, {}, []
        for name, sample in self.samples.items():
            solutions = [sample.solve(query, times) for query in sample.asked]
            (failed, error), (working, _) = (sample.curve(solution).estimate() for solution in solutions)
            splits[name] = np.array([working, failed]).T
            tables += solutions[0].tables
            if solutions[0].estimated or solutions[0].truncated:
                errors[name] = error
        values, spread = np.zeros(len(times)), np.zeros(len(times))
        for place, time in enumerate(times):
            now = {name: split[place].tolist() for name, split in splits.items()}
            values[place] = self._evaluate(goal, time, now)[not complement]
            for name, error in errors.items():
                ends = np.clip(now[name] + error[place] * np.array([[1, -1], [-1, 1]]), 0, 1).tolist()
                moved = (self._evaluate(goal, time, now | {name: end})[not complement] for end in ends)
                spread[place] += max(abs(value - values[place]) for value in moved)
        return Curve(values, values, spread if errors else None), tables

    def _evaluate(self, goal: int, time: float, splits: Mapping[str, Sequence[float]]) -> tuple[float, float]:
        self._splits = splits
        return self._plans[goal].split(time)
