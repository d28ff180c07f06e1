"""The values of laws, and the means of deviates. An argument out of range raises ValueError."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from pha.trees.laws import FRACTION, NOT_NEGATIVE, POSITIVE, Range, law_of_operator, unavailability
from pha.trees.laws.elementary import Value, maximum

_RATE, _REPAIR, _TIME = ({name: NOT_NEGATIVE} for name in ("rate", "repair rate", "time"))
_TESTS = {"test period": POSITIVE, "first test time": NOT_NEGATIVE}
_REPAIR_ARGUMENTS = {  # by operator and number of operands
    ("glm", 4): {"on-demand probability": FRACTION, **_RATE, **_REPAIR, **_TIME},
    ("periodic_test", 4): {**_RATE, **_TESTS, **_TIME},
    ("periodic_test", 5): {**_RATE, **_REPAIR, **_TESTS, **_TIME},
    ("periodic_test", 11): {
        **{**_RATE, "in-test rate": NOT_NEGATIVE, **_REPAIR, **_TESTS, "test failure probability": FRACTION},
        **{"test duration": NOT_NEGATIVE, "availability flag": NOT_NEGATIVE, "detection probability": FRACTION},
        **{"bad restart probability": FRACTION, **_TIME},
    },
}


def law_arguments(operator: str, count: int) -> Mapping[str, Range]:
    """Name the operands of a law written as a formula of time, each with its range."""
    if cls := law_of_operator(operator):
        return {**cls.arguments, **({"shift": NOT_NEGATIVE} if cls.has_shift else {}), **_TIME}
    _require((operator, count) in _REPAIR_ARGUMENTS, "it takes 4, 5 or 11 values")
    return _REPAIR_ARGUMENTS[operator, count]


def law(operator: str, *operands: float) -> float:
    """Check a law's operands, and return the probability of being failed."""
    for (name, allowed), value in zip(law_arguments(operator, len(operands)).items(), operands, strict=True):
        _require(allowed.holds(value), f"the {name} must be {allowed.wording}")
    if (operator, len(operands)) == ("periodic_test", 11):
        _require(operands[6] <= operands[3], "a test cannot last longer than the test period")
    return float(unchecked_law(operator, *operands))


def unchecked_law(operator: str, *operands: Value) -> Value:
    """Like `law`, for floats or arrays that are known to be in range."""
    cls = law_of_operator(operator)
    if cls is None:
        return getattr(unavailability, operator)(*operands)
    *numbers, time = operands
    if cls.has_shift:
        time = maximum(time - numbers.pop(), 0.0)
    return cls(*numbers).split(time)[1]


def mean(name: str, *arguments: float) -> float:
    """Return the mean of a deviate, which stands for it wherever nothing is drawn."""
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
