"""A far tail of one count, by exponential tilting (Keich, 2005).

Weighting each replica's distribution by exp(t x), for x what it adds, weights the count's distribution by exp(t N).
With t such that the weighted mean is at the cut, the tail in question lies in the middle of a table. The table can then
be trimmed as harshly as for a likely outcome, and the weights are taken out again at the end.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pha.budget import Budget
from pha.engines.lifted.counting.counters import Counter, Outcomes, Population, moments, reach
from pha.engines.lifted.counting.tables import distribution, turned

_FLOOR, _SAFE = 1e-22, 1e-9  # an outcome whose tilted probability is above the second has not felt the first
_STEEPEST = 600.0  # exponent


def tilted(counter: Counter, populations: Sequence[Population], budget: Budget) -> Outcomes | None:
    """Return None if the cuts are too far apart for one tilt to serve them, or the distribution is too lumpy."""
    cuts, order, most = list(counter.cuts), 1, reach(populations, 0)
    if cuts[-1] <= moments(populations, 0)[0]:
        cuts, order = [most + 1 - cut for cut in reversed(cuts)], -1
        populations = [turned(population, 0) for population in populations]
    mean, _, step = moments(populations, 0)
    if cuts[0] < mean:
        return None
    low, tilt = 0.0, _STEEPEST / step
    for _ in range(50):
        middle = (low + tilt) / 2
        is_short = moments([_weighted(each, middle)[0] for each in populations], 0)[0] < cuts[0]
        low, tilt = (middle, tilt) if is_short else (low, middle)
    weighted, logarithms = zip(*(_weighted(each, tilt) for each in populations), strict=True)
    (first,), cells = distribution([Counter((most + 1,))], weighted, budget, _FLOOR)
    masses = []
    for start, stop in pairwise([*cuts, most + 1]):
        counts = np.arange(max(start, first), min(stop, first + len(cells)))
        if (share := float(cells[counts - first] @ np.exp(-tilt * (counts - start)))) < _SAFE:
            return None
        masses.append(math.exp(math.fsum([*logarithms, -tilt * start, math.log(share)])))
    if (rest := 1 - math.fsum(masses)) < 0.01:
        return None
    return {place * counter.stride: mass for place, mass in enumerate([rest, *masses][::order])}


def _weighted(population: Population, tilt: float) -> tuple[Population, float]:
    """Return the tilted population, and the logarithm of its moment generating function."""
    size, kinds = population
    weights = {kind: mass * math.exp(tilt * kind[0]) for kind, mass in kinds.items()}
    excess = math.fsum(mass * math.expm1(tilt * kind[0]) for kind, mass in kinds.items()) / math.fsum(kinds.values())
    total = math.fsum(weights.values())
    return Population(size, {kind: weight / total for kind, weight in weights.items()}), size * math.log1p(excess)
