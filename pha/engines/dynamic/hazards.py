"""Cumulative hazards, over arrays of times.

An event fails when its *exposure*, the integral of its hazard times its dormancy factor, reaches a random threshold:
a sum of as many unit exponentials as it has phases.
"""

import numpy as np

from pha.engines.dynamic.arrays import Numbers
from pha.trees.laws.lifetimes import Lifetime

_HUGE = 1e200  # stands in for infinity, whose differences are not numbers


def is_memoryless(life: Lifetime) -> bool:
    """Say whether the hazard of each phase is constant."""
    return life.kind in ("exponential", "erlang", "probability") or (life.kind == "weibull" and life.numbers[1] == 1)


def exposure(life: Lifetime, times: Numbers) -> Numbers:
    """Return the exposure of an active event by each time."""
    first, *rest = life.numbers
    with np.errstate(divide="ignore", over="ignore"):
        if life.kind == "lognormal":
            from scipy.special import log_ndtr

            total = -log_ndtr((first - np.log(times)) / rest[0])
        else:
            total = (times / first) ** rest[0] if life.kind == "weibull" else times * first
    return np.minimum(total, _HUGE)


def time_of(life: Lifetime, exposures: Numbers) -> Numbers:
    """Invert `exposure`."""
    first, *rest = life.numbers
    with np.errstate(over="ignore"):
        if life.kind == "lognormal":
            from scipy.special import ndtri_exp

            return np.exp(first - rest[0] * ndtri_exp(-exposures))
        return first * exposures ** (1 / rest[0]) if life.kind == "weibull" else exposures / first


def interval_chances(exposures: Numbers, phases: int) -> Numbers:
    """From the exposures at a grid's points (the last axis), get the chance of failing in each interval, and later."""
    if phases == 1:
        working = np.exp(-exposures)
        within = working[..., :-1] * -np.expm1(-np.diff(exposures))
    else:
        from scipy.special import gammainc, gammaincc

        working, failed = gammaincc(phases, exposures), gammainc(phases, exposures)
        within = differences(failed, working)
    return np.concatenate([within, working[..., -1:]], axis=-1)


def differences(failed: Numbers, working: Numbers) -> Numbers:
    """Return the steps of a distribution function, from whichever of it and its complement has kept its digits."""
    return np.maximum(np.where(failed[..., 1:] < 0.5, np.diff(failed), -np.diff(working)), 0.0)
