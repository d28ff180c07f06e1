"""Draw from the distributions of the Open-PSA standard.

A lognormal given by its mean, its error factor EF and a level has sigma = log(EF) / z, where z is the standard normal
quantile of the level, and mu = log(mean) - sigma ** 2 / 2.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.random import Generator

from pha.errors import InputError
from pha.trees.laws.elementary import Value
from pha.trees.tree import Operation


def draw(deviate: Operation, arguments: Sequence[Value], size: int, generator: Generator) -> Value:
    """Return a value for each trial. An argument may itself have been drawn."""
    try:
        return _DRAWS[deviate.operator](generator, size, *arguments)
    except (ValueError, OverflowError):
        message = (
            f"in some trials the values given to {deviate.operator} are out of its range. Bound them with max(...)."
        )
        raise InputError(message, deviate.where) from None


def _lognormal(generator: Generator, size: int, first: Value, second: Value, level: Value = None) -> Value:
    if level is None:
        return generator.lognormal(first, second, size)
    if not np.all((first > 0) & (second >= 1) & (level > 0.5)):
        raise ValueError
    sigma = np.log(second) / (
        np.vectorize(_normal_quantile)(level) if np.ndim(level) else _normal_quantile(float(level))
    )
    return first * np.exp(sigma * generator.standard_normal(size) - sigma**2 / 2)


@cache
def _normal_quantile(level: float) -> float:
    from statistics import NormalDist

    return NormalDist().inv_cdf(level)


def _histogram(generator: Generator, size: int, lowest: Value, *bins: Value) -> Value:
    """A bin is chosen in proportion to its weight, and a value evenly within it."""
    edges = np.array([np.broadcast_to(edge, size) for edge in (lowest, *bins[::2])])
    weights = np.array([np.broadcast_to(weight, size) for weight in bins[1::2]])
    cumulative = np.cumsum(weights, axis=0)
    if (weights < 0).any() or (cumulative[-1] == 0).any() or (np.diff(edges, axis=0) < 0).any():
        raise ValueError
    chosen = (generator.random(size) * cumulative[-1] >= cumulative[:-1]).sum(axis=0)
    trials = np.arange(size)
    return generator.uniform(edges[chosen, trials], edges[chosen + 1, trials])


_DRAWS: dict[str, Callable[..., Value]] = {
    "uniform_deviate": lambda generator, size, lowest, highest: generator.uniform(lowest, highest, size),
    "normal_deviate": lambda generator, size, mean, deviation: generator.normal(mean, deviation, size),
    "lognormal_deviate": _lognormal,
    "lognormal deviate": _lognormal,
    "gamma_deviate": lambda generator, size, shape, scale: generator.gamma(shape, scale, size),
    "beta_deviate": lambda generator, size, alpha, beta: generator.beta(alpha, beta, size),
    "histogram_deviate": _histogram,
}
