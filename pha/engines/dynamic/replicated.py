"""Solve one replica of each dynamic gate, and let the lifted engine count them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pha.engines.dynamic.methods import Solver
from pha.engines.dynamic.problem import DynamicProblem, results
from pha.engines.dynamic.replicas import Replicas, find_replicas
from pha.engines.dynamic.solution import Curve
from pha.engines.dynamic.tables import Table
from pha.errors import InapplicableError, LimitError
from pha.results import Probability
from pha.subjects.tree import TreeProblem, TreeSubject, negation
from pha.trees.tree import Event, FaultTree, Indices, Operation, Ref, is_sliced, parts, terms

_BREAK_EVEN = 1000  # inputs of gates: up to this, writing the replicas out costs no more than lifting


def replicated(problem: TreeProblem, solver: Solver) -> "Replicated | None":
    """Return None unless lifting is both possible and worth it."""
    if problem.evidence or problem.added_inputs <= _BREAK_EVEN:
        return None
    tree, goals = problem.tree, problem.queries
    names = {part.name for goal in goals for part in parts(goal.formula) if isinstance(part, Ref)}
    if not names <= set(tree.tops) or any(goal.at is not None for goal in goals) or not _has_lifetimes(tree):
        return None
    replicas = find_replicas(tree)
    try:
        return replicas and Replicated(replicas, problem, solver)
    except (InapplicableError, LimitError):
        return None


def _has_lifetimes(tree: FaultTree) -> bool:
    """Other laws are refused, by name, where the tree is written out."""
    events = tree.events.values()
    numbers = [*tree.params.values(), *(x for event in events for law in event.laws for x in law.arguments)]
    uses_time = any(isinstance(term, Operation) and term.operator == "time" for term in terms(*numbers))
    return not uses_time and not any(map(is_sliced, events))


def _both_ways(sample: FaultTree) -> TreeProblem:
    """Ask whether a replica has failed and whether it works, so that each answer has all its digits."""
    subject = TreeSubject(sample)
    (top,) = subject.tops()
    return TreeProblem(subject, [top, negation(top)])


class Replicated:
    """A tree in which each replicated dynamic gate is an event, whose law is that of its one `samples`."""

    def __init__(self, replicas: Replicas, problem: TreeProblem, solver: Solver) -> None:
        from pha.engines.lifted.layouts import Layouts
        from pha.engines.lifted.plan import Plan, own_states

        self.solver, self.static, self._goals = solver, replicas.static, problem.queries
        self.samples = {name: DynamicProblem(_both_ways(tree), solver) for name, tree in replicas.samples.items()}
        self._splits: Mapping[str, Sequence[float]] = {}  # of each sample, at the time being evaluated
        own = own_states(replicas.static)

        def states(event: Event, indices: Indices, time: float | None) -> Sequence[float]:
            return self._splits.get(event.name) or own(event, indices, time)

        tree, layouts = replicas.static, problem.subject.workspace(Layouts)
        self._plans = [Plan(tree, goal.formula, (), solver.budget, states, layouts=layouts) for goal in self._goals]

    def probabilities(self, times: Sequence[float]) -> list[Probability]:
        """Return a row for each query and, within it, each time."""
        return [
            row
            for place, goal in enumerate(self._goals)
            for row in results(goal, times, *self.curve(place, times), self.solver)
        ]

    def may_last(self) -> bool:
        """Say whether the first query can stay false for ever, although every replica fails."""
        return self._evaluate(0, math.inf, dict.fromkeys(self.samples, (0.0, 1.0)))[0] > 0

    def curve(self, goal: int, times: Sequence[float], *, complement: bool = False) -> tuple[Curve, list[Table]]:
        """Evaluate one query. A sample's error is carried through by moving its value to each end."""
        splits, errors, tables = {}, {}, []
        for name, sample in self.samples.items():
            solutions = [sample.solve(query, times) for query in sample.asked]
            (failed, error), (working, _) = (sample.curve(solution).estimate() for solution in solutions)
            splits[name] = np.array([working, failed]).T
            tables += solutions[0].tables
            if solutions[0].estimated or solutions[0].truncated:
                errors[name] = error
        values, spread = np.zeros(len(times)), np.zeros(len(times))
        for place, time in enumerate(self.solver.budget.paced(times)):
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
