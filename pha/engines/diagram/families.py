"""Cut sets and prime implicants, counted, summed and ranked without being listed."""

import math
import sys
from collections.abc import Iterator

from pha import _kernel
from pha.budget import Budget
from pha.circuit.grounding import Weights
from pha.engines.diagram.compiled import Compiled, flat
from pha.engines.diagram.limits import Attempt, kernel_memory, limits_of

State = tuple[int, int]  # a choice, and one of its states

_LIKELY = 0.01  # rarer sets enter the min-cut upper bound through a series in their power sums
_CERTAIN_HAZARD = 40  # 1 - exp(-40) rounds to 1


class Family:
    """Sets of states, each as likely as the product of its weights, down to a cutoff."""

    def __init__(self, sets: _kernel.Family, weights: Weights, budget: Budget, cutoff: float = 0.0) -> None:
        self._sets = sets
        self._weights = weights
        self._flat = flat(weights)
        self._budget = budget
        self._cutoff = cutoff
        self._passing = None if cutoff else sets

    def under(self, budget: Budget) -> "Family":
        """Return the same sets, to be counted and listed within another budget."""
        return Family(self._sets, self._weights, budget, self._cutoff)

    def filtered(self, max_order: int | None, cutoff: float | None) -> "Family":
        """Keep the sets with at most so many events and at least this probability."""
        sets = self._sets
        if max_order is not None and max_order < len(self._flat):
            with Attempt("the cut sets could not be filtered by order", self._budget):
                sets = sets.up_to_order(max_order, limits_of(self._budget))
        return Family(sets, self._weights, self._budget, max(self._cutoff, cutoff or 0.0))

    def __iter__(self) -> Iterator[tuple[list[State], float]]:
        """Yield each set and its probability: likeliest first and, among equals, smallest first."""
        states = [(choice, state) for choice, row in enumerate(self._weights) for state in range(len(row))]
        ranking = _kernel.Ranking(self._sets, self._flat, self._cutoff, kernel_memory(self._budget))
        with Attempt("no more cut sets could be listed", self._budget):
            while (events := ranking.next()) is not None:
                # Multiplying in sorted order gives equal factors an equal product.
                yield [states[event] for event in events], math.prod(sorted(self._flat[e] for e in events), start=1.0)

    def share(self, states: list[State], probability: float, whole: float) -> float:
        """Divide a set's probability by another, even where the first has underflowed."""
        if probability >= sys.float_info.min:
            return probability / whole
        return math.prod((self._weights[choice][state] for choice, state in states), start=1 / whole)

    def count(self) -> int:
        """Count exactly, however many there are."""
        with Attempt("the cut sets could not be counted", self._budget):
            return self._above_cutoff().count(limits_of(self._budget))

    def count_by_order(self) -> dict[int, int]:
        """Count the sets of each size that occurs."""
        with Attempt("the cut sets could not be counted by order", self._budget):
            return self._above_cutoff().count_by_order(limits_of(self._budget))

    def rare_event(self) -> float:
        """Sum the sets' probabilities."""
        return self._power_sum(1, limits_of(self._budget))

    def min_cut_upper_bound(self) -> float:
        """Return 1 minus the product, over the sets, of 1 minus the set's probability."""
        if self.rare_event() > _CERTAIN_HAZARD:
            return 1.0
        likely = [probability for _, probability in self.filtered(None, _LIKELY)]
        if 1.0 in likely:
            return 1.0
        hazard = -math.fsum(math.log1p(-probability) for probability in likely)
        limits = limits_of(self._budget)
        for power in range(1, 10):  # -log(1 - p) = p + p^2 / 2 + ..., and _LIKELY^9 is below rounding
            term = (self._power_sum(power, limits) - math.fsum(probability**power for probability in likely)) / power
            hazard += term
            if term <= 1e-17 * hazard:
                break
        return -math.expm1(-hazard)

    def _power_sum(self, power: int, limits: _kernel.Limits) -> float:
        with Attempt("the cut sets could not be summed", self._budget):
            return self._above_cutoff().power_sum(self._flat, power, limits)

    def _above_cutoff(self) -> _kernel.Family:
        if self._passing is None:
            self._passing = self._sets.down_to(self._flat, self._cutoff, limits_of(self._budget))
        return self._passing


def minimal_cut_sets(compiled: Compiled, weights: Weights, budget: Budget, *, monotone: bool = False) -> Family:
    """Return the minimal sets of failures that make the first root true when all else works.

    The diagram must have no evidence and no constants. The weights only rank the sets, and need not sum to 1.
    `monotone` promises that no failure can make the root false.
    """
    binary = all(len(row) <= 2 for row in weights)  # one failure mode's variable hides the next one's
    with Attempt("the minimal cut sets could not be found", budget):
        return Family(compiled.diagram.minimal_cut_sets(monotone and binary, limits_of(budget)), weights, budget)


def prime_implicants(compiled: Compiled, weights: Weights, budget: Budget) -> Family:
    """Return the minimal sets of states, normal ones included, that make the first root true whatever else happens.

    If a choice has more than two states, the diagram must have been compiled with `whole_choices`.
    """
    with Attempt("the prime implicants could not be found", budget):
        return Family(compiled.diagram.prime_implicants(limits_of(budget)), weights, budget)
