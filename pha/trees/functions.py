"""The operators and functions of numeric expressions."""

import math
import operator
from collections.abc import Callable
from functools import reduce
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
    "level share": Function(_level_share, 1, math.inf),  # the space keeps it out of users' reach
    "abs": Function(abs, 1, 1),
    "ceil": Function(math.ceil, 1, 1),
    "floor": Function(math.floor, 1, 1),
    "exp": Function(math.exp, 1, 1),
    "log": Function(math.log, 1, 1),
    "sqrt": Function(math.sqrt, 1, 1),
    "min": Function(lambda *values: min(values), 1, math.inf),
    "max": Function(lambda *values: max(values), 1, math.inf),
}
