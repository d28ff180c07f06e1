"""The likeliest minimal cut sets of a circuit whose diagram does not fit.

A truncated diagram is right on every set of failures that is at least as likely as its cutoff, and so on
all subsets of one. Its minimal cut sets down to that cutoff are therefore exactly the true ones.
"""

from contextlib import suppress
from typing import NamedTuple

from pha import _kernel
from pha.budget import GRACE_SECONDS, Budget, Portion
from pha.circuit.circuit import TRUE, Literal
from pha.circuit.grounding import Weights
from pha.engines.diagram.bounds import Threshold
from pha.engines.diagram.compiled import Compiled, flat
from pha.engines.diagram.families import Family, minimal_cut_sets
from pha.engines.diagram.limits import kernel_memory, limits_of
from pha.errors import LimitError

_ENOUGH = 100_000  # cut sets, when the user has set no filter
_MARGIN = 1 - 1e-9  # keeps rounding from cutting a set that lies exactly at the cutoff
_GROWTH = 3
_LEAST_SECONDS = 0.5  # allowed even after Ctrl-C, so that there is something to show
_SHORTAGES = _kernel.ExhaustedError, MemoryError, LimitError


class Listing(NamedTuple):
    family: Family
    complete: bool = True  # it has every set that passes the user's filters
    note: str = ""


class Likeliest:
    def __init__(
        self, circuit: _kernel.Circuit, root: Literal, weights: Weights, max_order: int | None, cutoff: float | None
    ) -> None:
        self.listing: Listing | None = None  # the best so far
        self._circuit = circuit
        self._root = root
        self._weights = weights
        self._max_order = max_order
        self._cutoff = cutoff or 0.0

    @property
    def complete(self) -> bool:
        return self.listing is not None and self.listing.complete

    def deepen(self, budget: Budget, share: float) -> None:
        """Lower the cutoff until the listing is complete or long enough, or a share of the budget is spent."""
        least = _LEAST_SECONDS if budget.interrupted else GRACE_SECONDS
        portion = Budget(max(budget.remaining() * share, least), memory=budget.memory)
        with suppress(*_SHORTAGES):
            compiler = _kernel.Compiler(self._circuit, [self._root], TRUE, [], False, limits_of(portion))
            if self._max_order is not None and not self._cutoff:
                with suppress(*_SHORTAGES), Portion(portion, 0.5) as half:
                    self._by_order(compiler, self._max_order, half, budget)
            self._by_probability(compiler, portion, budget)

    def _by_order(self, compiler: _kernel.Compiler, order: int, portion: Budget, budget: Budget) -> None:
        halves = [0.5] * len(flat(self._weights))
        approximation = compiler.likely(halves, 0, 0.5 ** min(order, 2000) * _MARGIN, limits_of(portion))
        self.listing = Listing(self._family(approximation, 0.0, portion).under(budget))

    def _by_probability(self, compiler: _kernel.Compiler, portion: Budget, budget: Budget) -> None:
        threshold = Threshold(0.1)
        while not self.complete:
            cutoff = max(float(f"{threshold.value:.1e}"), self._cutoff)
            limits = _kernel.Limits(portion.remaining(), kernel_memory(portion))
            approximation = compiler.likely(flat(self._weights), 0, cutoff * _MARGIN, limits)
            if approximation.exact or cutoff == self._cutoff:
                self.listing = Listing(self._family(approximation, self._cutoff, portion).under(budget))
                return
            family = self._family(approximation, cutoff, portion)
            count = family.count()
            self.listing = Listing(family.under(budget), False, _note(count, cutoff))
            if portion.expired() or (count >= _ENOUGH and not self._cutoff):
                return
            threshold.record(approximation.work)
            threshold.lower(_GROWTH * approximation.work)

    def _family(self, approximation: _kernel.Approximation, cutoff: float, portion: Budget) -> Family:
        family = minimal_cut_sets(Compiled(approximation.diagram, portion), self._weights, portion)
        return family.filtered(self._max_order, cutoff)


def _note(count: int, cutoff: float) -> str:
    if not count:
        return f"The decision diagram does not fit. No cut set has a probability of {cutoff:g} or more."
    return (
        f"The decision diagram does not fit, so only the minimal cut sets of probability {cutoff:g} or more"
        f" are known: {count:,}. None that likely is missing."
    )
