"""Counters' distributions as arrays, convolved directly: every term is positive, so tails keep their digits.

A table has an axis for each counter, and holds the probability of each joint count. That of n like replicas is the
n-th convolution power of one replica's, found by repeated squaring. A Fourier transform would be quicker, but its
error is relative to the largest entry. Tables stay small in three ways: counts from the last cut on are merged,
entries that have underflowed are trimmed, and survivors are counted where the cuts are nearer to all than to none.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pha.budget import Budget
from pha.engines.lifted.counting.binomial import Binomial
from pha.engines.lifted.counting.counters import Counter, Outcomes, Population, check_counting_time, moments, reach

Array = NDArray[np.float64]

_SPREAD = 80  # standard deviations between the points where a bell curve underflows
_CALL, _TERM = 4e-6, 2e-9  # seconds for a numpy call and for each element, roughly
_MAX_CELLS = 2 * 10**7

SCALE = 2.0**500  # of factors, to keep their products clear of subnormal numbers, which are slow


class _Table(NamedTuple):
    origin: tuple[int, ...]  # the counts at the first cell
    cells: Array


def sum_of_two(cuts: Sequence[int], first: Binomial, second: Binomial, floor: float) -> list[float]:
    """Return the probability that the sum of two binomials lies below, between and above the cuts."""
    (start, left), (other_start, right) = _masses(first, floor), _masses(second, floor)
    # For each of the first count's values, the place in `right` at which the sum reaches a cut.
    ends = [min(max(cut - start - other_start, 0), len(left) + len(right)) for cut in cuts]
    places = [np.clip(end - np.arange(len(left)), 0, len(right)) for end in ends]
    below = np.concatenate(([0.0], np.cumsum(right)))
    above = np.concatenate((np.cumsum(right[::-1])[::-1], [0.0]))
    between = [np.where(below[b] < above[a], below[b] - below[a], above[a] - above[b]) for a, b in pairwise(places)]
    return [float((left * part).sum()) for part in (below[places[0]], *between, above[places[-1]])]


def _masses(law: Binomial, floor: float) -> tuple[int, Array]:
    """Return the first count worth keeping, and the probabilities from there on."""
    depth = -math.log(floor)
    span = int(math.sqrt(2 * depth) * law.deviation + depth)  # Bernstein's inequality
    mode, rest = law.mode, law.size - law.mode
    up, down = np.arange(min(span, rest), dtype=float), np.arange(min(span, mode), dtype=float)
    higher = np.cumprod((rest - up) * law.failed / ((mode + 1 + up) * law.working))
    lower = np.cumprod((mode - down) * law.working / ((rest + 1 + down) * law.failed))
    masses = np.concatenate((lower[::-1], [1.0], higher))
    return mode - len(lower), masses / masses.sum()


def work_of(counters: Sequence[Counter], populations: Sequence[Population]) -> float:
    """Estimate the seconds that `convolved` takes."""
    cells = _cells(*_from_nearer_end(counters, populations))
    if cells > _MAX_CELLS:
        return math.inf
    return sum(min(_works(population, cells)) + _product_work(cells, len(counters)) for population in populations)


def convolved(
    counters: Sequence[Counter], populations: Sequence[Population], budget: Budget, floor: float = 0.0
) -> Outcomes:
    """Return the joint outcomes of any counters, but for less than `floor`."""
    nearer, populations = _from_nearer_end(counters, populations)
    base = sum(len(old.cuts) * old.stride for old, new in zip(counters, nearer, strict=True) if old != new)
    return _outcomes(distribution(nearer, populations, budget, floor), nearer, base)


def distribution(
    counters: Sequence[Counter], populations: Sequence[Population], budget: Budget, floor: float
) -> _Table:
    """Return the first joint count that is kept, and the table from there on. A count is held at its last cut."""
    floor /= 1e4 * sum(population.size for population in populations)  # squaring repeats what was lost
    cells = _cells(counters, populations)

    def product(left: _Table, right: _Table) -> _Table:
        check_counting_time(budget, left.cells.size * right.cells.size * _TERM / 100)
        origin = tuple(a + b for a, b in zip(left.origin, right.origin, strict=True))
        return _folded(_Table(origin, _convolve(left.cells * SCALE, right.cells * SCALE)), counters, floor * SCALE**2)

    total = one = _Table((0,) * len(counters), np.ones((1,) * len(counters)))
    for population in populations:
        unit = _unit(population)
        singly, by_squaring = _works(population, cells)
        if singly < by_squaring:
            for _ in range(population.size):
                total = product(total, unit)
            continue
        power = one
        for bit in f"{population.size:b}":
            power = product(power, power)
            power = product(power, unit) if bit == "1" else power
        total = product(total, power)
    return total


def _from_nearer_end(
    counters: Sequence[Counter], populations: Sequence[Population]
) -> tuple[list[Counter], Sequence[Population]]:
    """Count survivors instead of failures where that reaches the last cut sooner."""
    nearer = list(counters)
    for axis, (cuts, stride) in enumerate(counters):
        most = reach(populations, axis)
        if cuts and most + 1 - cuts[0] < cuts[-1]:
            nearer[axis] = Counter(tuple(most + 1 - cut for cut in reversed(cuts)), -stride)
            populations = [turned(population, axis) for population in populations]
    return nearer, populations


def turned(population: Population, axis: int) -> Population:
    """Let each replica add to a counter what it falls short of the most that it can."""
    most = max(kind[axis] for kind in population.kinds)
    kinds = {(*kind[:axis], most - kind[axis], *kind[axis + 1 :]): mass for kind, mass in population.kinds.items()}
    return Population(population.size, kinds)


def _cells(counters: Sequence[Counter], populations: Sequence[Population]) -> float:
    """Estimate the size of the largest table."""
    cells = 1.0
    for axis, counter in enumerate(counters):
        _, variance, step = moments(populations, axis)
        cells *= min(counter.cuts[-1] + 1, _SPREAD * (math.sqrt(variance) + 2 * step)) if counter.cuts else 2
    return cells


def _works(population: Population, cells: float) -> tuple[float, float]:
    """Estimate the seconds for adding the replicas one by one, and for repeated squaring."""
    axes = len(next(iter(population.kinds)))
    singly = population.size * (len(population.kinds) + 10 * axes) * (_CALL + _TERM * cells)
    return singly, min(population.size.bit_length(), 8) * _product_work(cells, axes)


def _product_work(cells: float, axes: int) -> float:
    return 10 * _CALL + cells * (_TERM * cells / 4 if axes == 1 else _CALL + _TERM * cells)


def _unit(population: Population) -> _Table:
    cells = np.zeros([max(column) + 1 for column in zip(*population.kinds, strict=True)])
    for kind, mass in population.kinds.items():
        cells[kind] = mass
    return _Table((0,) * cells.ndim, cells)


def _convolve(left: Array, right: Array) -> Array:
    if left.ndim == 1:
        return np.convolve(left, right)
    sparse, dense = sorted((left, right), key=np.count_nonzero)
    result = np.zeros([a + b - 1 for a, b in zip(left.shape, right.shape, strict=True)])
    for corner in np.argwhere(sparse).tolist():
        block = tuple([slice(start, start + length) for start, length in zip(corner, dense.shape, strict=True)])
        result[block] += sparse[tuple(corner)] * dense
    return result


def _folded(table: _Table, counters: Sequence[Counter], floor: float) -> _Table:
    """Join the cells that no longer differ, and trim those that are below the floor or will underflow."""
    origin, cells = list(table.origin), table.cells
    for axis, counter in enumerate(counters):
        rows = np.moveaxis(cells, axis, 0)
        if not counter.cuts:
            rows = np.stack((rows[0::2].sum(axis=0), rows[1::2].sum(axis=0)))
        else:
            origin[axis] = min(origin[axis], counter.cuts[-1])
            last = counter.cuts[-1] - origin[axis]
            if last < len(rows) - 1:
                rows = np.concatenate((rows[:last], rows[last:].sum(axis=0, keepdims=True)))
            used = np.flatnonzero(rows.reshape(len(rows), -1).max(axis=1) > max(floor, math.ulp(0) * SCALE**2))
            origin[axis] += int(used[0])
            rows = rows[used[0] : used[-1] + 1]
        cells = np.moveaxis(rows, 0, axis)
    # Squaring doubles any error in the total, which would grow to the number of replicas times the rounding.
    return _Table(tuple(origin), cells / cells.sum())


def _outcomes(table: _Table, counters: Sequence[Counter], base: int) -> Outcomes:
    numbers = np.array(base)
    for (cuts, stride), start, length in zip(counters, table.origin, table.cells.shape, strict=True):
        counts = np.arange(length)
        reached = np.searchsorted([min(max(cut - start, 0), length) for cut in cuts], counts, side="right")
        numbers = np.add.outer(numbers, stride * (reached if cuts else counts))
    distinct, places = np.unique(numbers.ravel(), return_inverse=True)
    return dict(zip(distinct.tolist(), np.bincount(places, table.cells.ravel()).tolist(), strict=True))
