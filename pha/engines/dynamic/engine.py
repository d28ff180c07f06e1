"""The engines for dynamic trees: `chain`, `bn`, `simulation`, and `auto`, which chooses for each module.

The tree is cut into independent modules in which the order of failures matters, and a static rest (Gulati and Dugan,
1997). Each distinct module is solved once, and a diagram over the modules' answers gives the query.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pha.budget import Budget
from pha.engines.dynamic.methods import Solver
from pha.engines.dynamic.problem import DynamicProblem, results
from pha.engines.protocol import Conditionals, Distribution, MeanLife, Prepared, Times, TimeScale
from pha.results import Probability
from pha.subjects.question import EngineOptions
from pha.subjects.tree import TreeProblem

if TYPE_CHECKING:
    from pha.engines.dynamic.replicated import Replicated


class Engine(Prepared):
    """Each task starts afresh, since the method that a module gets depends on the times and the budget."""

    def __init__(self, problem: TreeProblem, options: EngineOptions) -> None:
        self._problem, self._options = problem, options

    def probabilities(self, times: Times, budget: Budget) -> list[Probability]:
        """Solve each query at all the times together."""
        if None not in times and (lifted := self._replicated(budget)):
            return lifted.probabilities([time or 0.0 for time in times])
        dynamic, rows = self._written_out(budget), []
        dynamic.solver.stops_at_digits = budget.digits is not None
        for goal, query in zip(dynamic.queries, dynamic.asked, strict=True):
            solution, curve = dynamic.settled(query, dynamic.times(times))
            rows += results(goal, times, curve, solution.tables, dynamic.solver)
        return rows

    def conditionals(self, time: float | None, budget: Budget) -> Conditionals:
        """Condition on the end of each component's own life."""
        from pha.engines.dynamic.conditionals import conditionals

        return conditionals(self._written_out(budget), time)

    def failure_times(self, times: Sequence[float], budget: Budget) -> list[Distribution]:
        """Solve once for each part."""
        from pha.engines.dynamic.failure_times import distributions

        return distributions(self._problem, self._solver(budget), times)

    def time_scale(self, budget: Budget) -> TimeScale:
        """Far times are dear, so they follow from the laws' quantiles."""
        from pha.engines.dynamic.mean_life import time_scale

        return time_scale(self._problem.tree)

    def mean_life(self, budget: Budget) -> MeanLife:
        """Solve a chain for its mean if there is one, and else integrate."""
        from pha.engines.dynamic.mean_life import lifted_mean_life, mean_life

        lifted = self._replicated(budget)
        return (lifted and lifted_mean_life(lifted)) or mean_life(self._written_out(budget), self._problem.tree.tops)

    def _solver(self, budget: Budget) -> Solver:
        return Solver(self._options.engine, budget, self._options.intervals, self._options.seed or 0)

    def _written_out(self, budget: Budget) -> DynamicProblem:
        return DynamicProblem(self._problem, self._solver(budget))

    def _replicated(self, budget: Budget) -> "Replicated | None":
        if not self._problem.tree.types:
            return None
        from pha.engines.dynamic.replicated import replicated

        return replicated(self._problem, self._solver(budget))
