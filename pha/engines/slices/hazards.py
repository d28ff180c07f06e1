"""Lifetimes over intervals, by their cumulative hazard H = -log P(working), which keeps its digits far into the tail.

Among rival failure modes, the chance that mode i is the first in an interval is the integral of the survival of all
the modes over dH_i. The laws themselves are in `pha.trees.laws`.
"""

from collections.abc import Sequence

import numpy as np

from pha.arrays import Floats
from pha.trees.laws import Lifetime

CERTAIN = 1e290  # stands for an infinite cumulative hazard, so that sums and ratios stay finite
_CUTS = (0, 1e-12, 1e-6, 1e-3, 0.1, 1, 3, 8, 20, 50, 150, 745)  # of cumulative hazard, between which survival is smooth


def cumulative_hazard(life: Lifetime, times: Floats) -> Floats:
    """Return H at each time, capped at `CERTAIN`."""
    with np.errstate(all="ignore"):
        return np.asarray(np.minimum(life.cumulative_hazard(times), CERTAIN))


def cumulative_hazard_between(life: Lifetime, starts: Floats, ends: Floats) -> Floats:
    """Return the rise of H over each interval, capped at `CERTAIN`."""
    with np.errstate(all="ignore"):
        return np.asarray(np.minimum(life.cumulative_hazard_between(starts, ends), CERTAIN))


def time_of(life: Lifetime, cumulative_hazards: Floats) -> Floats:
    """Invert `cumulative_hazard`."""
    with np.errstate(all="ignore"):
        return np.asarray(life.time_at(cumulative_hazards))


def steady_rivals(rates: Sequence[float], lengths: Floats) -> list[Floats]:
    """Cap the cumulative hazards of rivals together, so that their ratios still say which is first."""
    most = max(rates, default=0.0)
    with np.errstate(over="ignore"):
        largest = np.minimum(most * lengths, CERTAIN) if most else np.zeros_like(lengths)
    return [largest * (rate and rate / most) for rate in rates]


def ageing_rivals(lives: Sequence[Lifetime], starts: Floats, ends: Floats) -> list[Floats]:
    """Split the total H over each interval in proportion to each mode's chance of being the first in it."""
    rates = [rate for life in lives if (rate := life.constant_rate) is not None]
    if len(rates) == len(lives):
        return steady_rivals(rates, ends - starts)
    own = [cumulative_hazard_between(life, starts, ends) for life in lives]
    if len(lives) < 2 or not starts.size:
        return own
    firsts = [_first(life, lives, starts[..., None], ends[..., None]) for life in lives]
    # Where no mode can have survived to the start, any split serves.
    firsts = [np.where(sum(firsts) > 0, first, fallback) for first, fallback in zip(firsts, own, strict=True)]
    whole = sum(firsts)
    return [sum(own) * (first / np.where(whole > 0, whole, 1.0)) for first in firsts]


def _first(life: Lifetime, lives: Sequence[Lifetime], starts: Floats, ends: Floats) -> Floats:
    """Integrate the survival of all the modes over one mode's own H, in pieces on which it is smooth."""
    from scipy.integrate import quad_vec

    marks = [time_of(other, cumulative_hazard(other, starts) + np.array(_CUTS)) for other in lives]
    last = np.clip(np.min([mark[..., -1:] for mark in marks], axis=0), starts, ends)
    times = np.sort(np.clip(np.concatenate([starts, *marks, last], axis=-1), starts, last), axis=-1)
    cuts = cumulative_hazard(life, times)
    widths = np.diff(cuts, axis=-1)
    wide = widths > 0
    if not wide.any():
        return np.zeros(widths.shape[:-1])
    origins, lows, spans = np.broadcast_to(starts, wide.shape)[wide], cuts[..., :-1][wide], widths[wide]

    def survival(share: float) -> Floats:
        moments = np.maximum(time_of(life, lows + share * spans), origins)
        total: Floats = np.sum([cumulative_hazard_between(other, origins, moments) for other in lives], axis=0)
        return np.exp(-total)

    # Scaled by a rough total, each piece's error counts as much as it does in its own interval's result.
    widths[wide] *= survival(0.5)
    rough = np.broadcast_to(np.maximum(widths.sum(axis=-1, keepdims=True), 1e-290), wide.shape)[wide]

    def scaled(share: float, *_: object) -> Floats:
        return np.asarray(survival(share) * spans / rough)

    widths[wide] = rough * quad_vec(scaled, 0, 1, epsabs=1e-13, epsrel=0, norm="max", limit=80)[0]
    return np.asarray(widths.sum(axis=-1))
