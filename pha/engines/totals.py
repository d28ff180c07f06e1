"""The count of some cut sets, and the classical approximations from them."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Protocol

from pha.errors import LimitError
from pha.results import CutSets


class Totals(Protocol):
    """Sums over all the cut sets that pass the filters. Each may raise `LimitError`."""

    def count(self) -> int:
        """Count the sets."""

    def count_by_order(self) -> dict[int, int]:
        """Count the sets of each size."""

    def rare_event(self) -> float:
        """Sum the sets' probabilities."""

    def min_cut_upper_bound(self) -> float:
        """Return 1 minus the product, over the sets, of 1 minus the set's probability."""


class Listed(Totals):
    """Totals over sets that have been listed, each as its order and its probability."""

    def __init__(self, sets: Iterable[tuple[int, float]]) -> None:
        self._sets = list(sets)

    def count(self) -> int:
        """Count the sets."""
        return len(self._sets)

    def count_by_order(self) -> dict[int, int]:
        """Count the sets of each size, from the smallest."""
        return dict(sorted(Counter(order for order, _ in self._sets).items()))

    def rare_event(self) -> float:
        """Sum the sets' probabilities."""
        return math.fsum(probability for _, probability in self._sets)

    def min_cut_upper_bound(self) -> float:
        """Sum cumulative hazards, so that rare sets keep their digits."""
        hazard = math.fsum(-math.log1p(-p) if p < 1 else math.inf for _, p in self._sets)
        return 0.0 - math.expm1(-hazard)


def with_totals(found: CutSets, totals: Totals, summary: bool) -> CutSets:
    """Add the count and, for a summary, as many of the other totals as the budget allows."""
    try:
        found = found.replace(count=totals.count())
        if summary:
            found = found.replace(rare_event=totals.rare_event(), min_cut_upper_bound=totals.min_cut_upper_bound())
            found = found.replace(by_order=totals.count_by_order())
    except LimitError as error:
        return without_totals(found, error)
    return found


def without_totals(found: CutSets, error: LimitError) -> CutSets:
    """Say why some totals are missing."""
    return found.replace(note=f"{found.note} The list is complete, but {error.message}".strip())
