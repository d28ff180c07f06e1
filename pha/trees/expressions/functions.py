"""The operators and functions of numeric expressions."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

MAX_INTEGER_BITS = 4096


class Function(NamedTuple):
    apply: Callable[..., float]
    least: int  # operands
    most: float


def _bounded(value: float) -> float:
    if isinstance(value, int) and value.bit_length() > MAX_INTEGER_BITS:
        raise OverflowError
    return value


def _power(base: float, exponent: float) -> float:
    if isinstance(base, int) and isinstance(exponent, int) and 0 <= exponent <= MAX_INTEGER_BITS:
        return _bounded(base**exponent)
    return math.pow(base, exponent)


def _level_share(level: float, *graver: float) -> float:
    """The chance that a noisy-max's input leads to one level, given that it leads to no graver one."""
    left = 1 - math.fsum(graver)
    if min(level, *graver, 1) < 0 or level > left + 1e-12:
        raise ValueError("the levels' probabilities cannot be negative or sum above 1")
    return min(1.0, level / left) if left > 0 else 0.0


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError("it must be between 0 and 1")
    return value


def _first_case(*operands: float) -> float:
    """`ite(condition, value, condition, value, ..., otherwise)`."""
    if len(operands) % 2 == 0:
        raise ValueError("it takes pairs of a condition and a value, then the value otherwise")
    return next((value for holds, value in zip(operands[::2], operands[1::2], strict=False) if holds), operands[-1])


def _remainder(dividend: float, divisor: float) -> float:
    """Open-PSA's `mod`: of the whole parts, with the sign of the dividend."""
    return math.copysign(abs(int(dividend)) % abs(int(divisor)), dividend)


def _law(name: str, *arguments: float) -> float:
    from pha.trees.expressions.stochastic import law

    return law(name, *arguments)


def _mean(name: str, *arguments: float) -> float:
    from pha.trees.expressions.stochastic import mean

    return mean(name, *arguments)


# The least and the most operands. A name with a space in it is out of users' reach.
LAWS = {
    "exponential law": (2, 2),
    "Weibull law": (4, 4),
    "lognormal law": (3, 3),
    "Erlang law": (3, 3),
    "glm": (4, 4),
    "periodic_test": (4, 11),
}
DEVIATES: dict[str, tuple[int, float]] = {
    **dict.fromkeys(("uniform_deviate", "normal_deviate", "gamma_deviate", "beta_deviate"), (2, 2)),
    "lognormal_deviate": (2, 3),
    "lognormal deviate": (2, 2),
    "histogram_deviate": (3, math.inf),
}
TRANSCENDENTAL = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")

FUNCTIONS: dict[str, Function] = {
    "+": Function(lambda *terms: sum(terms), 1, math.inf),
    "-": Function(lambda *terms: reduce(operator.sub, terms), 2, math.inf),
    "*": Function(lambda *factors: _bounded(math.prod(factors)), 1, math.inf),
    "/": Function(lambda *terms: reduce(operator.truediv, terms), 2, math.inf),
    "//": Function(operator.floordiv, 2, 2),
    "%": Function(operator.mod, 2, 2),
    "**": Function(_power, 2, 2),
    "neg": Function(operator.neg, 1, 1),
    "==": Function(operator.eq, 2, 2),
    "!=": Function(operator.ne, 2, 2),
    "<": Function(operator.lt, 2, 2),
    "<=": Function(operator.le, 2, 2),
    ">": Function(operator.gt, 2, 2),
    ">=": Function(operator.ge, 2, 2),
    "and": Function(lambda *conditions: all(conditions), 1, math.inf),
    "or": Function(lambda *conditions: any(conditions), 1, math.inf),
    "not": Function(operator.not_, 1, 1),
    "level share": Function(_level_share, 1, math.inf),
    "abs": Function(abs, 1, 1),
    "ceil": Function(math.ceil, 1, 1),
    "floor": Function(math.floor, 1, 1),
    "min": Function(lambda *values: min(values), 1, math.inf),
    "max": Function(lambda *values: max(values), 1, math.inf),
    "mean": Function(lambda *values: math.fsum(values) / len(values), 1, math.inf),
    "mod": Function(_remainder, 2, 2),
    "ite": Function(_first_case, 3, math.inf),
    "common-cause factor": Function(_fraction, 1, 1),
    "total probability": Function(_fraction, 1, 1),
    **{name: Function(getattr(math, name), 1, 1) for name in TRANSCENDENTAL},
    **{name: Function(partial(_law, name), *operands) for name, operands in LAWS.items()},
    **{name: Function(partial(_mean, name), *operands) for name, operands in DEVIATES.items()},
}
