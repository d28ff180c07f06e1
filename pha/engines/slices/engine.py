"""The engines for time-sliced trees, and for static trees with goals about other times.

A component's hazard in one slice depends on the signals and on the states one slice before, so the tree is a
two-slice dynamic Bayesian network (Tchangani and Peres, doi:10.1016/j.ifacol.2020.11.055). `Chain` filters each group
of coupled components exactly, `Elimination` unrolls the network, and `Simulation` draws histories.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pha.arrays import Floats
from pha.budget import Budget
from pha.engines.protocol import Conditionals, Prepared, Times, TimeScale, lost_digits
from pha.engines.slices.exact import exact_probabilities
from pha.engines.slices.problem import SlicedProblem, clock_of, on_slices, require_timeless
from pha.engines.slices.processes import Hazards
from pha.engines.slices.system import TimedGoal, impossible
from pha.errors import InputError
from pha.results import CutSets, Probability
from pha.subjects.question import CutSetFilter, EngineOptions
from pha.subjects.tree import TreeProblem

if TYPE_CHECKING:
    from pha.networks.network import Network

_HORIZONS = [4**power for power in range(3, 14)]  # in slices
_COUPLED = (
    "Some components depend on each other, so their factors say what seeing a failure tells about the query, "
    "and not what forcing one would do."
)


class _OnSlices(Prepared):
    def __init__(self, problem: TreeProblem, options: EngineOptions) -> None:
        self._problem, self._options = problem, options

    def time_scale(self, budget: Budget) -> TimeScale:
        """Each slice costs time, and no time is known by which every hazard has struck."""
        if self._problem.subject.independent:
            return TimeScale()
        clock = clock_of(self._problem)
        horizons = [[clock.step * slices] for slices in _HORIZONS]
        return TimeScale(horizons, math.inf, clock.step, clock.settled * clock.step, partial(self._ceiling, budget))

    def _ceiling(self, budget: Budget, since: float, waits: Sequence[float]) -> list[float]:
        """A system that starts anew at `since`, with each hazard at its least from then on, fails no sooner."""
        problem = self._problem.with_goals(self._problem.queries, ())
        system, (query,), _, positions, places = on_slices(problem, waits, budget)
        begun = float(system.clock.positions(np.array(since)))
        processes = {part.process for part in system.parts}
        slowest = {each: each.slowest(begun) if isinstance(each, Hazards) else each for each in processes}
        system.parts[:] = [part._replace(process=slowest[part.process]) for part in system.parts]
        survival = query._replace(literal=-query.literal)
        # Stages move on at the ends of slices, and `since` may lie within one.
        (found,) = exact_probabilities(system, [survival], [], np.maximum(np.floor(positions) - 1, 0))
        return [float(found[place]) for place in places]

    def _exact(self, sliced: SlicedProblem, times: Times, values: Floats) -> list[Probability]:
        return [
            Probability(query.label, time, value, value, value, self._options.engine)
            for query, row in zip(sliced.queries, values[:, sliced.places].tolist(), strict=True)
            for time, value in zip(sliced.system.budget.paced(times), row, strict=True)
        ]


class Chain(_OnSlices):
    """Exact, in time linear in the slices and exponential in the largest group."""

    def probabilities(self, times: Times, budget: Budget) -> list[Probability]:
        """Run each group's recursion, and join the groups by a diagram."""
        sliced = on_slices(self._problem, times, budget)
        return self._exact(sliced, times, exact_probabilities(*sliced[:4]))

    def conditionals(self, time: float | None, budget: Budget) -> Conditionals:
        """Condition on each component's state at the time."""
        from pha.engines.slices.conditionals import conditionals

        system, (query,), evidence, (position,), _ = on_slices(self._problem, [time], budget)
        if time is None:
            require_timeless(system, [query, *evidence])
        top, events, coupled, doubtful = conditionals(system, query, evidence, position)
        note = _COUPLED * coupled + (f" {lost_digits(doubtful)} They are 0, or nearly." if doubtful else "")
        return Conditionals(time, "chain", top, events, note.strip())

    def cut_sets(self, time: float | None, filter: CutSetFilter, budget: Budget) -> CutSets:
        """List the cut sets of the gates, with the probabilities that the slices give them."""
        from pha.engines.slices.cut_sets import find_cut_sets

        return find_cut_sets(self._problem, time, filter, budget)

    def unrolled(self, time: float | None, budget: Budget) -> "Network":
        """Return a node for each component and gate at the end of each slice up to the time."""
        from pha.engines.slices.unrolling import whole_network

        system, tops, _, (position,), _ = on_slices(self._problem, [time], budget)
        return whole_network(system, tops, float(position))


class Elimination(_OnSlices):
    """Exact, by a method that shares nothing with `Chain` but the hazards."""

    def probabilities(self, times: Times, budget: Budget) -> list[Probability]:
        """Unroll the network for each query and time."""
        sliced = on_slices(self._problem, times, budget)
        positions: Sequence[float] = sliced.positions.tolist()
        values = np.array([[_eliminate(sliced, query, now) for now in positions] for query in sliced.queries])
        return self._exact(sliced, times, values)


def _eliminate(sliced: SlicedProblem, query: TimedGoal, now: float) -> float:
    from pha.engines.bn.inference import posterior
    from pha.engines.slices.unrolling import goal_network

    network, (asked, *seen) = goal_network(sliced.system, [query, *sliced.evidence], now)
    try:
        return posterior(network, asked, seen, sliced.system.budget)
    except InputError:
        raise impossible(sliced.evidence) from None


class Simulation(_OnSlices):
    """An estimate, for groups of any size."""

    def probabilities(self, times: Times, budget: Budget) -> list[Probability]:
        """Count seeded random histories."""
        from pha.engines.slices.simulation import CONFIDENCE, simulate

        sliced, seed = on_slices(self._problem, times, budget), self._options.seed or 0
        found = simulate(*sliced[:4], seed)
        note = f"Simulated with {found.trials:,} trials from seed {seed}; errors at {CONFIDENCE:.0%} confidence."
        note += " Time ran out before the precision asked for." if budget.accepts_bounds and budget.expired() else ""
        values, errors = (array[:, sliced.places].tolist() for array in found[:2])
        return [
            Probability(query.label, time, value, None, None, "simulation", error, note)
            for query, *rows in zip(sliced.queries, values, errors, strict=True)
            for time, value, error in zip(budget.paced(times), *rows, strict=True)
        ]
