"""The values of laws, and the means of deviates. An argument out of range raises ValueError."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from pha.trees.laws import unavailability
from pha.trees.laws.lifetimes import Lifetime

_MATHS = unavailability.Maths(math.exp, math.expm1, min, max)

# What each law's arguments are. Their ranges follow from the last word.
_TESTS = ("test period", "first test time")
LAW_ARGUMENTS = {
    ("exponential law", 2): ("rate", "time"),
    ("Weibull law", 4): ("scale", "shape", "shift", "time"),
    ("lognormal law", 3): ("mu", "sigma", "time"),
    ("Erlang law", 3): ("rate", "phases", "time"),
    ("glm", 4): ("on-demand probability", "rate", "repair rate", "time"),
    ("periodic_test", 4): ("rate", *_TESTS, "time"),
    ("periodic_test", 5): ("rate", "repair rate", *_TESTS, "time"),
    ("periodic_test", 11): (
        *("rate", "in-test rate", "repair rate", *_TESTS, "test failure probability", "test duration"),
        *("availability flag", "detection probability", "bad restart probability", "time"),
    ),
}
FORMULAS: dict[str, Callable[..., unavailability.Value]] = {
    "exponential law": unavailability.exponential,
    "Weibull law": unavailability.weibull,
    "glm": unavailability.glm,
    "periodic_test": unavailability.periodic_test,
}


def argument_range(name: str) -> tuple[float, float]:
    if name.endswith("probability"):
        return 0.0, 1.0
    positive = name in ("scale", "shape", "sigma", "phases", "test period")
    return -math.inf if name == "mu" else math.ulp(0) if positive else 0.0, math.inf


def law(name: str, *arguments: float) -> float:
    _require((name, len(arguments)) in LAW_ARGUMENTS, "it takes 4, 5 or 11 values")
    for argument, value in zip(LAW_ARGUMENTS[name, len(arguments)], arguments, strict=True):
        least, most = argument_range(argument)
        wanted = "between 0 and 1" if most == 1 else "finite and positive" if least > 0 else "finite and not negative"
        _require(least <= value <= most and math.isfinite(value), f"the {argument} must be {wanted}")
    if len(arguments) == 11:
        _require(arguments[6] <= arguments[3], "a test cannot last longer than the test period")
    if name == "Erlang law":
        _require(float(arguments[1]).is_integer(), "the phases must be a whole number")
    if name not in FORMULAS:
        return Lifetime(name.removesuffix(" law").lower(), arguments[:-1]).split(arguments[-1])[1]
    try:
        return float(FORMULAS[name](_MATHS, *arguments))
    except OverflowError:
        if name != "Weibull law":
            raise
        return 1.0


def mean(name: str, *arguments: float) -> float:
    _require(all(map(math.isfinite, arguments)), "its values must be finite")
    return _MEANS[name](*arguments)


def _uniform(lowest: float, highest: float) -> float:
    _require(lowest <= highest, "the lower end comes first")
    return (lowest + highest) / 2


def _normal(centre: float, deviation: float) -> float:
    _require(deviation >= 0, "the standard deviation cannot be negative")
    return centre


def _lognormal(first: float, second: float, level: float | None = None) -> float:
    if level is None:
        mistaken = 0 < first < 1 < second  # read as mu and sigma, a rate and an error factor give a mean far above 1
        _require(not mistaken, "two values are mu and sigma; for a mean and an error factor, add the level, 0.95")
        return _lognormal_of_logarithm(first, second)
    _require(first > 0, "the mean must be positive")
    _require(second >= 1, "the error factor must be at least 1")
    _require(0.5 < level < 1, "the level must be between 0.5 and 1, such as 0.95")
    return first


def _lognormal_of_logarithm(mu: float, sigma: float) -> float:
    _require(sigma >= 0, "sigma cannot be negative")
    return math.exp(mu + sigma**2 / 2)


def _gamma(shape: float, scale: float) -> float:
    _require(shape > 0 and scale > 0, "the shape and the scale must be positive")
    return shape * scale


def _beta(alpha: float, beta: float) -> float:
    _require(alpha > 0 and beta > 0, "alpha and beta must be positive")
    return alpha / (alpha + beta)


def _histogram(lowest: float, *bins: float) -> float:
    _require(len(bins) % 2 == 0, "it takes the lowest value, then each bin's upper end and weight")
    edges: Sequence[tuple[float, float]] = list(pairwise([lowest, *bins[::2]]))
    weights = bins[1::2]
    _require(all(lower < upper for lower, upper in edges), "the bins' ends must increase")
    _require(min(weights) >= 0 and max(weights) > 0, "the weights cannot be negative or all 0")
    return math.fsum(weight * sum(edge) / 2 for weight, edge in zip(weights, edges, strict=True)) / math.fsum(weights)


def _require(holds: bool, requirement: str) -> None:
    if not holds:
        raise ValueError(requirement)


_MEANS: dict[str, Callable[..., float]] = {
    "uniform_deviate": _uniform,
    "normal_deviate": _normal,
    "lognormal_deviate": _lognormal,
    "lognormal deviate": _lognormal_of_logarithm,
    "gamma_deviate": _gamma,
    "beta_deviate": _beta,
    "histogram_deviate": _histogram,
}
