"""The tails of a wide Poisson-binomial count, from its characteristic function.

Replica i adds 1 with probability p_i. *Tilting* multiplies its odds by exp(t), with t such that the count's mean is at
the cut k. With P_i the tilted probabilities and M the moment generating function,

    P(N >= k) = M(t) exp(-t k) * sum over x >= 0 of exp(-t x) P'(N = k + x),

and the sum is not small, however far out k is. Each P'(N = k + x) is a Fourier coefficient of the product of
1 + P_i z over the replicas, with z = exp(iw) - 1. That product is below exp(-s^2 (1 - cos w)), for s the tilted
standard deviation, so only small w count. For those its logarithm is a short series in z, whose coefficients are the
power sums of the P_i. So the replicas are visited a few dozen times, whatever the number of frequencies.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pha.arrays import Floats

_LEAST_DEVIATION = 25.0  # with less, the series is long
_REACH = 10.0  # standard deviations, of the count or of the frequency, beyond which nothing is left
_MOST_CUTS = 4


def intervals(working: Floats, failed: Floats, copies: Floats, cuts: Sequence[int]) -> list[float] | None:
    """Return the probability below, between and above the cuts, or None if the count is too narrow for this method."""
    if len(cuts) > _MOST_CUTS:
        return None
    mean, size = _dot(copies, failed), round(float(copies.sum()))
    tails = [
        _upper(working, failed, copies, cut) if cut > mean else _upper(failed, working, copies, size + 1 - cut)
        for cut in cuts
    ]
    edges = [
        (-1, 0.0),
        *((cut, tail) for cut, tail in zip(cuts, tails, strict=True) if tail is not None),
        (size + 1, 0.0),
    ]
    if None in tails:
        return None
    return [
        near - far if start > mean else 1 - near - far if stop > mean else far - near
        for (start, near), (stop, far) in pairwise(edges)
    ]


def _upper(working: Floats, failed: Floats, copies: Floats, cut: int) -> float | None:
    """Return P(N >= cut), for a cut that is not below the mean."""
    tilt = 0.0
    for _ in range(30):  # Newton's method; any tilt is right, and one near the root is accurate
        scale = 1 / (working + failed * math.exp(tilt))
        tilted, rest = failed * math.exp(tilt) * scale, working * scale
        variance, short = _dot(copies, tilted * rest), cut - _dot(copies, tilted)
        if abs(short) < 0.2 * math.sqrt(variance) or not variance:
            break
        tilt += max(-1.0, min(1.0, short / variance))
    if (deviation := math.sqrt(variance)) < _LEAST_DEVIATION or abs(short) > deviation:
        return None
    period = 2 * math.ceil((_REACH + 3) * deviation)
    angles: Any = np.arange(math.ceil(_REACH / deviation * period / math.tau) + 1) * (math.tau / period)
    # The series is in the rarer of each replica's two states, so that a near certainty costs no digits.
    is_likely = tilted > 0.5
    exponent = _series(tilted[~is_likely], copies[~is_likely], angles) + _series(
        rest[is_likely], copies[is_likely], -angles
    )
    values = np.exp(exponent + 1j * angles * (round(float(copies[is_likely].sum())) - cut))
    masses = np.fft.irfft(values.conj(), period)[: period // 2]
    share = _dot(masses, np.exp(-tilt * np.arange(len(masses))))
    growth = np.where(is_likely, np.log1p(working * math.expm1(-tilt)), np.log1p(failed * math.expm1(tilt)))
    logarithm = _dot(copies, growth) + tilt * (round(float(copies[is_likely].sum())) - cut)
    return math.exp(logarithm + math.log(share))


def _dot(first: Floats, second: Floats) -> float:
    """Unlike `@`, this adds pairwise and starts no threads."""
    return float((first * second).sum())


def _series(chances: Floats, copies: Floats, angles: Floats) -> np.ndarray:
    """Return the sum of log(1 + chance z) over some replicas, at each angle."""
    z = -2 * np.sin(angles / 2) ** 2 + 1j * np.sin(angles)
    total, powers, order = np.zeros_like(z), copies * chances, 1
    while (moment := float(powers.sum())) * abs(z[-1]) ** order > 1e-17:
        total -= moment * (-z) ** order / order
        powers, order = powers * chances, order + 1
    return total
