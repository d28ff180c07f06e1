"""Cumulative hazards, over arrays of times.

An event fails when the integral of its hazard times its dormancy factor reaches a random threshold: a sum of as many
unit exponentials as it has phases. The hazard meant here is therefore that of one phase (`Lifetime.phase`).
"""

import numpy as np

from pha.engines.dynamic.arrays import Numbers
from pha.trees.laws import Lifetime

_HUGE = 1e200  # stands in for infinity, whose differences are not numbers


def cumulative_hazard(life: Lifetime, times: Numbers) -> Numbers:
    """Return that integral, for an event that is active from the start, up to each time."""
    with np.errstate(all="ignore"):
        return np.asarray(np.minimum(life.phase.cumulative_hazard(times), _HUGE))


def time_of(life: Lifetime, cumulative_hazards: Numbers) -> Numbers:
    """Invert `cumulative_hazard`."""
    with np.errstate(all="ignore"):
        return np.asarray(life.phase.time_at(cumulative_hazards))


def interval_chances(cumulative_hazards: Numbers, phases: int) -> Numbers:
    """From the integral at a grid's points (the last axis), get the chance of failing in each interval, and later."""
    if phases == 1:
        working = np.exp(-cumulative_hazards)
        within = working[..., :-1] * -np.expm1(-np.diff(cumulative_hazards))
    else:
        from scipy.special import gammainc, gammaincc

        working, failed = gammaincc(phases, cumulative_hazards), gammainc(phases, cumulative_hazards)
        within = differences(failed, working)
    return np.concatenate([within, working[..., -1:]], axis=-1)


def differences(failed: Numbers, working: Numbers) -> Numbers:
    """Return the steps of a distribution function, from whichever of it and its complement has kept its digits."""
    return np.maximum(np.where(failed[..., 1:] < 0.5, np.diff(failed), -np.diff(working)), 0.0)
