"""Cumulative hazards H, over arrays of times.

An event fails when the integral of its hazard times its dormancy factor reaches a random threshold: a sum of as many
unit exponentials as it has phases. The hazard meant here is therefore that of one phase (`Lifetime.phase`).

A steep law's H overflows soon after its scale, yet a cold spare may be woken much later. So no method subtracts two
values of H. Each takes the increase of H over an interval, which may be infinite; and where such increases compete,
their ratio comes from their logarithms.
"""

import math
from collections.abc import Sequence

import numpy as np

from pha.arrays import Floats
from pha.trees.laws import Lifetime

_DECISIVE = math.log(1e40)  # of two hazards this far apart, the lesser is first with a negligible probability
_LARGEST = math.log(1e250)
_STEP = 2.0**-24  # relative, over which a hazard is taken to be constant


def cumulative_hazard(life: Lifetime, times: Floats) -> Floats:
    """Return that integral, for an event that is active from the start, up to each time. It may be infinite."""
    with np.errstate(all="ignore"):
        return np.asarray(life.phase.cumulative_hazard(times))


def time_of(life: Lifetime, cumulative_hazards: Floats) -> Floats:
    """Invert `cumulative_hazard`."""
    with np.errstate(all="ignore"):
        return np.asarray(life.phase.time_at(cumulative_hazards))


def increase(life: Lifetime, starts: Floats, ends: Floats) -> Floats:
    """Return H(end) - H(start), which may be infinite, or 0 where the end is no later."""
    with np.errstate(all="ignore"):
        return np.asarray(life.phase.cumulative_hazard_between(starts, ends))


def log_increase(life: Lifetime, starts: Floats, ends: Floats) -> Floats:
    """Return the logarithm of `increase`, which does not overflow."""
    with np.errstate(all="ignore"):
        plain = np.log(increase(life, starts, ends))
        if (plain < np.inf).all():
            return plain
        early, late = life.phase.log_cumulative_hazard(starts), life.phase.log_cumulative_hazard(ends)
        return np.where(plain < np.inf, plain, late + np.log(-np.expm1(early - late)))


def log_hazard(life: Lifetime, times: Floats) -> Floats:
    """Return the logarithm of the hazard, at times above 0."""
    with np.errstate(all="ignore"):
        return np.asarray(log_increase(life, times * (1 - _STEP), times) - np.log(times) - math.log(_STEP))


def competing_increases(lives: Sequence[Lifetime], points: Floats) -> Floats:
    """Return each law's increase (a column) over each interval (a row), all finite.

    Where one exceeds the next by more than matters, the gap is narrowed. Which of them is first stays as likely.
    """
    plain = np.array([increase(life, points[:-1], points[1:]) for life in lives]).T
    vast = np.flatnonzero(plain.max(axis=1) > math.exp(_DECISIVE))
    logs = np.array([log_increase(life, points[vast], points[vast + 1]) for life in lives]).T
    order = logs.argsort(axis=1)
    gaps = np.diff(np.take_along_axis(logs, order, axis=1).clip(min=0), prepend=0)
    widest = np.full((len(vast), 1), _DECISIVE)
    while (crowded := np.minimum(gaps, widest).sum(axis=1) > _LARGEST).any():
        widest[crowded] *= 0.9
    narrowed = np.empty_like(logs)
    np.put_along_axis(narrowed, order, np.minimum(gaps, widest).cumsum(axis=1), axis=1)
    plain[vast] = np.where(logs > 0, np.exp(narrowed), plain[vast])
    return plain


def interval_chances(increases: Floats, phases: int) -> Floats:
    """From the increase over each interval (the last axis), get the chance of failing in each, and later."""
    with np.errstate(over="ignore"):
        totals = np.concatenate([np.zeros((*increases.shape[:-1], 1)), increases.cumsum(axis=-1)], axis=-1)
    if phases == 1:
        working = np.exp(-totals)
        within = working[..., :-1] * -np.expm1(-increases)
    else:
        from scipy.special import gammainc, gammaincc

        working, failed = gammaincc(phases, totals), gammainc(phases, totals)
        within = differences(failed, working)
    return np.concatenate([within, working[..., -1:]], axis=-1)


def differences(failed: Floats, working: Floats) -> Floats:
    """Return the steps of a distribution function, from whichever of it and its complement has kept its digits."""
    return np.maximum(np.where(failed[..., 1:] < 0.5, np.diff(failed), -np.diff(working)), 0.0)
