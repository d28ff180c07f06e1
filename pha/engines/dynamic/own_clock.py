"""When a spare that has its own clock fails, given the interval in which it is woken.

With dormancy d and woken at w, its age is d * t until then, and t - (1 - d) * w after. It has failed with probability
F(age), where F is its law's distribution function (the cumulative exposure model; Nelson 1980). The waking is spread
evenly over its interval, so F is averaged over a range of ages. That stays accurate for a life that is steep, or far
shorter than the interval, where F at the middle would not.
"""

from functools import lru_cache

import numpy as np

from pha.arrays import Floats, Integers
from pha.engines.dynamic.hazards import cumulative_hazard, differences, time_of
from pha.trees.laws import Lifetime

# Values of the cumulative hazard, between two of which F and 1 - F are smooth.
_LEVELS = np.concatenate([np.exp(np.arange(-70.0, 0)), np.arange(1.0, 60), np.geomspace(60, 750, 30)])
_FEW, _MANY = (np.polynomial.legendre.leggauss(nodes) for nodes in (4, 10))


def chances_after_waking(life: Lifetime, dormancy: float, ends: Floats, woken: Integers) -> Floats:
    """Return a row for each waking, with the chance of failing in each interval, and later.

    `ends` are 0 and the intervals' ends. A waking is 0 for the start, an interval's number from 1, or beyond for later.
    """
    tails = np.repeat(_tails(life, dormancy * ends)[:, None], len(woken), axis=1)
    rows, columns = np.nonzero(woken[:, None] <= np.arange(len(ends)))
    early, late = ends[np.maximum(woken[rows] - 1, 0)], ends[woken[rows]]
    youngest, oldest = (ends[columns] - waking + dormancy * waking for waking in (late, early))
    knots, areas = _areas(life)
    averages = _tails(life, youngest / 2 + oldest / 2)  # which is enough where one tail is negligible
    changing = np.flatnonzero((oldest > knots[0]) & (youngest < knots[-1]))
    averages[:, changing] = _average(life, youngest[changing], oldest[changing])
    first, last = np.searchsorted(knots, youngest), np.searchsorted(knots, oldest) - 1
    rough = np.flatnonzero(last > first)
    youngest, oldest, first, last = youngest[rough], oldest[rough], first[rough], last[rough]
    whole = _area(life, youngest, knots[first]) + _area(life, knots[last], oldest)
    whole += areas[:, last] - areas[:, first]
    averages[:, rough] = whole.clip(min=0) / (oldest - youngest)
    tails[:, rows, columns] = averages
    failed, working = tails
    return np.concatenate([differences(failed, working), working[:, -1:]], axis=1)


def _tails(life: Lifetime, ages: Floats) -> Floats:
    """Return F and 1 - F, each with all its digits."""
    totals = cumulative_hazard(life, ages)
    return np.array([-np.expm1(-totals), np.exp(-totals)])


def _average(life: Lifetime, starts: Floats, ends: Floats) -> Floats:
    """Average both tails by a Gauss-Legendre rule."""
    total = np.zeros((2, len(starts)))
    for node, weight in zip(*_FEW, strict=True):
        total += weight / 2 * _tails(life, starts + (ends - starts) * ((node + 1) / 2))
    return total


def _area(life: Lifetime, starts: Floats, ends: Floats) -> Floats:
    nodes, weights = _MANY
    tails = _tails(life, starts[:, None] + (ends - starts)[:, None] * ((nodes + 1) / 2))
    return np.asarray(tails @ (weights / 2) * (ends - starts))


@lru_cache(maxsize=32)
def _areas(life: Lifetime) -> tuple[Floats, Floats]:
    """Return ages between which both tails are smooth, and their integrals, each from the end where it is small."""
    ages = time_of(life, _LEVELS).clip(1e-300, 1e300)
    knots = np.union1d(ages, 2.0 ** np.arange(np.ceil(np.log2(ages[0])), np.log2(ages[-1])))
    failed, working = _area(life, knots[:-1], knots[1:])
    return knots, np.array([np.append(0, failed.cumsum()), -np.append(working[::-1].cumsum()[::-1], 0)])
