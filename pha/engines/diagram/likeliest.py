"""The likeliest minimal cut sets of a circuit whose diagram does not fit.

A truncated diagram is right on every set of failures that is at least as likely as its cutoff, and so on
all subsets of one. Its minimal cut sets down to that cutoff are therefore exactly the true ones. The same holds if
the circuit is first pruned to what so likely a cut set can use (`pha.circuit.pruning`). Pruning does most where few
gates are shared, and truncation where failures are rare.
"""

import math
from _thread import RLock
from collections.abc import Iterator
from contextlib import suppress

from pha import _kernel
from pha.budget import GRACE_SECONDS, Budget, Portion
from pha.circuit.circuit import TRUE, Circuit, Literal
from pha.circuit.grounding import Weights
from pha.circuit.pruning import Proofs
from pha.engines.diagram.bounds import Threshold
from pha.engines.diagram.compiled import Compiled, flat, load
from pha.engines.diagram.families import Family, State, minimal_cut_sets
from pha.engines.diagram.limits import kernel_memory, limits_of
from pha.errors import LimitError, warn

_PAGE = 20  # cut sets that are found at once
_ENOUGH = 100_000  # beyond which the floor is not lowered, unless to the user's cutoff
_MARGIN = 1 - 1e-9  # keeps rounding from cutting a set that lies exactly at the cutoff
_GROWTH = 3
_FIRST_FALL = 1.2  # of the floor. Where failures are likely, even that can multiply the sets by five
_LEAST_SECONDS = 0.5  # allowed even after Ctrl-C, so that there is something to show
_SHORTAGES = _kernel.ExhaustedError, MemoryError, LimitError


class Likeliest:
    """The sets down to a `floor`, which is lowered as the list is read."""

    def __init__(
        self, circuit: Circuit, root: Literal, weights: Weights, max_order: int | None, cutoff: float | None
    ) -> None:
        self.family: Family | None = None  # all the sets that pass the filters, down to the floor
        self.complete = False  # whether that leaves none out
        self._circuit, self._root, self._weights = circuit, root, weights
        self._max_order, self._cutoff = max_order, cutoff or 0.0
        self._proofs: Proofs | None = None
        self._threshold, self._fall, self._floor, self._count = Threshold(1.0), _FIRST_FALL, 1.0, 0
        self._limits = Budget(0)  # what is left for lowering the floor
        self._lock = RLock()  # several threads may read one result

    def allow(self, budget: Budget) -> None:
        """Let the list be lengthened for as long as a budget has left, whenever it is read."""
        self._limits = budget.renewed(budget.remaining())

    def deepen(self, budget: Budget, share: float, *, whole: bool = False) -> None:
        """Lower the floor until there is a page of sets or, with `whole`, all; or a share of the time is spent."""
        least = _LEAST_SECONDS if budget.interrupted else GRACE_SECONDS
        portion = budget.renewed(max(budget.remaining() * share, least))
        with suppress(*_SHORTAGES):
            if self._max_order is not None and not self._cutoff:
                with suppress(*_SHORTAGES), Portion(portion, 0.5) as half:
                    self._by_order(self._max_order, half, budget)
            self._by_probability(math.inf if self._cutoff else _ENOUGH if whole else _PAGE, portion, budget)

    def __iter__(self) -> Iterator[tuple[list[State], float]]:
        """Yield the sets, likeliest first. A warning says where the list ends, if it is not complete."""
        given: set[frozenset[State]] = set()
        family = self.family
        while family is not None:
            for states, probability in family:
                if (key := frozenset(states)) not in given:
                    given.add(key)
                    yield states, probability
            family = self._longer(family)
        if not self.complete:
            warn(f"only the minimal cut sets of probability {self._floor:g} or more are known: {self._count:,}.")

    def _longer(self, family: Family) -> Family | None:
        with self._lock:
            if family is self.family and self._count < _ENOUGH and self._limits.seconds > 0:
                budget = self._limits.renewed()
                with suppress(*_SHORTAGES):
                    self._by_probability(_GROWTH * self._count + 1, budget, budget)
                self._limits = budget.renewed(0 if family is self.family else budget.remaining())
            return None if family is self.family else self.family

    def _by_order(self, order: int, portion: Budget, budget: Budget) -> None:
        halves = [[0.5] * len(row) for row in self._weights]
        diagram, _, _ = _truncated(self._proofs_at(halves), halves, 0.5 ** min(order, 2000), portion)
        self.family, self.complete = self._sets(diagram, 0.0, portion).under(budget), True

    def _by_probability(self, enough: float, portion: Budget, budget: Budget) -> None:
        if self._proofs is None and not self.complete:
            self._proofs = self._proofs_at(self._weights)
            self._threshold.value = math.exp(-self._proofs.least_cost)
        while not self.complete and self._count < enough and not (self.family and portion.expired()):
            assert self._proofs is not None
            cutoff = max(float(f"{self._threshold.value:.1e}"), self._cutoff)
            diagram, exact, work = _truncated(self._proofs, self._weights, cutoff, portion)
            if exact or cutoff == self._cutoff:
                self.family, self.complete = self._sets(diagram, self._cutoff, portion).under(budget), True
                return
            family = self._sets(diagram, cutoff, portion)
            self._count, self._floor, self.family = family.count(), cutoff, family.under(budget)
            self._threshold.record(work + self._count)
            highest = self._threshold.value / self._fall
            self._threshold.lower(_GROWTH * (work + self._count + _PAGE))
            self._threshold.value = max(self._threshold.value, highest)
            self._fall = min(self._fall**2, 1e30)

    def _proofs_at(self, weights: Weights) -> Proofs:
        return Proofs(self._circuit, self._root, [[_cost(weight) for weight in row] for row in weights])

    def _sets(self, diagram: _kernel.Diagram, cutoff: float, portion: Budget) -> Family:
        return minimal_cut_sets(Compiled(diagram, portion), self._weights, portion).filtered(self._max_order, cutoff)


def _cost(probability: float) -> float:
    return -math.log(probability) if probability else math.inf


def _truncated(proofs: Proofs, weights: Weights, cutoff: float, budget: Budget) -> tuple[_kernel.Diagram, bool, int]:
    """Return a diagram whose minimal cut sets are right down to the cutoff, whether it is exact, and its work."""
    circuit, root, whole = proofs.within(_cost(cutoff * _MARGIN))
    compiler = _kernel.Compiler(load(circuit), [root], TRUE, [], False, limits_of(budget))
    limits = _kernel.Limits(budget.remaining(), kernel_memory(budget))
    approximation = compiler.likely(flat(weights), 0, cutoff * _MARGIN, limits)
    return approximation.diagram, whole and approximation.exact, approximation.work
