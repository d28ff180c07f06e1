"""A system's survival function, as the engines give it."""

import contextlib
import sys
from collections.abc import Sequence

from pha.budget import Budget
from pha.engines.quadrature import Survival
from pha.engines.route import Route
from pha.errors import InputError, LimitError
from pha.questions.life.evidence import NEGLIGIBLE, Observation, cases, denies, observations
from pha.subjects.tree import TreeGoal, TreeProblem, negation
from pha.trees.scope import TimeNeededError


class Reliability:
    """P(the query has not happened by t), given evidence that names its own times.

    The engines are asked about the query's negation: 1 - P(query) would lose the tail, on which a mean can depend.
    """

    def __init__(self, route: Route[TreeProblem], budget: Budget) -> None:
        problem = route.problem
        self.engines: dict[str, None] = {}  # those that answered
        self.times: list[float] = []  # that were asked about
        self._budget = budget
        self._routes: dict[tuple[TreeGoal, ...], Route[TreeProblem]] = {}
        self._alive: float | None = None  # when the system was last seen working
        self._scale: float | None = None  # how likely that was
        self._seen: list[Observation] | None = None
        # An engine for evidence at a time writes the tree out. Do without it, if the evidence is simple enough.
        if problem.evidence and any(row.lifts for row in route.without_evidence().rows("probabilities")[:1]):
            alive = [
                goal for goal in problem.evidence if denies(problem.tree, goal.formula, problem.queries[0].formula)
            ]
            with contextlib.suppress(TimeNeededError):
                self._seen = observations(problem.tree, [goal for goal in problem.evidence if goal not in alive])
            self._alive = max((goal.at or 0.0 for goal in alive), default=None)
        self.route = route if self._seen is None else route.without_evidence()

    def curve(self) -> Survival:
        """Return the function, with a memory of its own."""
        return Survival(self._compute)

    def _compute(self, times: list[float]) -> list[tuple[float, float]]:
        self.times += times
        if self._seen is None:
            return self._ask(self.route.problem.evidence, times)
        if self._scale is None:
            self._scale = 1.0 if self._alive is None else self._mixture(self._seen, [self._alive])[0]
        if not self._scale:
            raise InputError(f"the evidence is impossible: the system cannot be working at time {self._alive:g}.")
        if self._scale < 1e20 * (NEGLIGIBLE if self._seen else sys.float_info.min):  # what is left out would count
            raise LimitError(f"that the system works at time {self._alive:g} is too unlikely to compute with.")
        return [(min(1.0, value / self._scale), 0.0) for value in self._mixture(self._seen, times)]

    def _mixture(self, seen: Sequence[Observation], times: Sequence[float]) -> list[float]:
        values = dict.fromkeys(times, 0.0)
        for given, weights in cases(seen, times):
            for (time, weight), (value, _) in zip(weights.items(), self._ask(given, list(weights)), strict=True):
                values[time] += weight * value
        return list(values.values())

    def _ask(self, given: tuple[TreeGoal, ...], times: Sequence[float]) -> list[tuple[float, float]]:
        if self._budget.expired():
            raise LimitError("time ran out. Allow more with --seconds.")
        if given not in self._routes:
            problem = self.route.problem
            self._routes[given] = self.route.about(problem.with_goals([negation(problem.only_query())], given))
        rows = self._routes[given].probabilities(times, self._budget)
        if any(row.probability is None for row in rows):
            if not self._budget.accepts_bounds:
                raise LimitError("there are only bounds on the probability. Allow more with --seconds or --memory.")
            # A width may loosen an estimate, but bounds say nothing of the far tail. Exact values satisfy it too.
            self._budget = Budget(self._budget.remaining(), memory=self._budget.memory)
            return self._ask(given, times)
        self.engines.update(dict.fromkeys(row.engine for row in rows))
        return [(float(row), row.error or 0.0) for row in rows]
