"""Ordinary lifetimes by their exposure, -log P(working), which keeps its digits however far into the tail."""

from collections.abc import Sequence

import numpy as np

from pha.arrays import Floats
from pha.trees.laws.lifetimes import Lifetime

CERTAIN = 1e290  # stands for an infinite exposure, so that sums and ratios stay finite
_CUTS = (0, 1e-12, 1e-6, 1e-3, 0.1, 1, 3, 8, 20, 50, 150, 745)  # of exposure, between which survival is smooth


def exposure(life: Lifetime, times: Floats) -> Floats:
    first = life.numbers[0]
    with np.errstate(divide="ignore", over="ignore"):
        if life.kind == "exponential":
            found = first * times
        elif life.kind == "weibull":
            found = (times / first) ** life.numbers[1]
        elif life.kind == "lognormal":
            from scipy.special import log_ndtr

            found = -log_ndtr((first - np.log(times)) / life.numbers[1])
        else:
            from scipy.special import gammainc, gammaincc

            failed = gammainc(life.numbers[1], first * times)
            found = -np.where(failed < 0.5, np.log1p(-failed), np.log(gammaincc(life.numbers[1], first * times)))
    return np.minimum(found, CERTAIN) + 0.0


def exposure_between(life: Lifetime, starts: Floats, ends: Floats) -> Floats:
    if life.kind == "exponential":
        return exposure(life, ends - starts)
    before, after = exposure(life, starts), exposure(life, ends)
    return np.where((after == CERTAIN) & (ends > starts), CERTAIN, np.maximum(after - before, 0.0))


def time_of(life: Lifetime, exposures: Floats) -> Floats:
    """Invert `exposure`."""
    first = life.numbers[0]
    if first == 0 and life.kind != "lognormal":
        return np.full(exposures.shape, np.inf)
    with np.errstate(over="ignore"):
        if life.kind == "exponential":
            return exposures / first
        if life.kind == "weibull":
            return first * exposures ** (1 / life.numbers[1])
        from scipy.special import gammainccinv, gammaincinv, ndtri_exp

        if life.kind == "lognormal":
            return np.exp(first - life.numbers[1] * ndtri_exp(-exposures))
        phases = life.numbers[1]
        early, late = gammaincinv(phases, -np.expm1(-exposures)), gammainccinv(phases, np.exp(-exposures))
        return np.where(exposures < 1, early, late) / first


def steady_exposures(rates: Sequence[float], lengths: Floats) -> list[Floats]:
    """Cap the exposures of rivals together, so that their ratios still say which is first."""
    most = max(rates, default=0.0)
    with np.errstate(over="ignore"):
        largest = np.minimum(most * lengths, CERTAIN) if most else np.zeros_like(lengths)
    return [largest * (rate and rate / most) for rate in rates]


def competing_exposures(lives: Sequence[Lifetime], starts: Floats, ends: Floats) -> list[Floats]:
    """Split the total exposure over each interval in proportion to each mode's chance of being the first in it."""
    if all(life.kind == "exponential" for life in lives):
        return steady_exposures([life.numbers[0] for life in lives], ends - starts)
    own = [exposure_between(life, starts, ends) for life in lives]
    if len(lives) < 2 or not starts.size:
        return own
    firsts = [_first(life, lives, starts[..., None], ends[..., None]) for life in lives]
    # Where no mode can have survived to the start, any split serves.
    firsts = [np.where(sum(firsts) > 0, first, fallback) for first, fallback in zip(firsts, own, strict=True)]
    whole = sum(firsts)
    return [sum(own) * (first / np.where(whole > 0, whole, 1.0)) for first in firsts]


def _first(life: Lifetime, lives: Sequence[Lifetime], starts: Floats, ends: Floats) -> Floats:
    """Integrate the survival of all the modes over one mode's own exposure, in pieces on which it is smooth."""
    from scipy.integrate import quad_vec

    marks = [time_of(other, exposure(other, starts) + np.array(_CUTS)) for other in lives]
    last = np.clip(np.min([mark[..., -1:] for mark in marks], axis=0), starts, ends)
    cuts = exposure(life, np.sort(np.clip(np.concatenate([starts, *marks, last], axis=-1), starts, last), axis=-1))
    widths = np.diff(cuts, axis=-1)
    wide = widths > 0
    if not wide.any():
        return np.zeros(widths.shape[:-1])
    origins, lows, spans = np.broadcast_to(starts, wide.shape)[wide], cuts[..., :-1][wide], widths[wide]

    def survival(share: float) -> Floats:
        moments = np.maximum(time_of(life, lows + share * spans), origins)
        total: Floats = np.sum([exposure_between(other, origins, moments) for other in lives], axis=0)
        return np.exp(-total)

    # Scaled by a rough total, each piece's error counts as much as it does in its own interval's result.
    widths[wide] *= survival(0.5)
    rough = np.broadcast_to(np.maximum(widths.sum(axis=-1, keepdims=True), 1e-290), wide.shape)[wide]

    def scaled(share: float, *_: object) -> Floats:
        return np.asarray(survival(share) * spans / rough)

    widths[wide] = rough * quad_vec(scaled, 0, 1, epsabs=1e-13, epsrel=0, norm="max", limit=80)[0]
    return np.asarray(widths.sum(axis=-1))
