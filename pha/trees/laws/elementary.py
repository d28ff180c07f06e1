"""Elementary functions of a float or of an array, so that one formula serves both.

A float never imports numpy, and gets what an array would: infinity for an overflow or a pole, not an exception.
"""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

Value = Any  # a float, or an array of them

_PLAIN = frozenset({float, int, bool})  # not numpy's scalars, which behave as arrays


def is_plain(value: Value) -> bool:
    """Say whether a value is one of Python's own numbers."""
    return type(value) in _PLAIN


def _numpy() -> Any:
    import numpy as np

    return np


def _of_one(name: str, pole: float | None = None) -> Callable[[Value], Value]:
    plain = getattr(math, name)

    def function(value: Value) -> Value:
        if type(value) not in _PLAIN:
            return getattr(_numpy(), name)(value)
        try:
            return -math.inf if value == pole else plain(value)
        except OverflowError:
            return math.inf

    return function


exp, expm1, log, log1p = _of_one("exp"), _of_one("expm1"), _of_one("log", 0), _of_one("log1p", -1)


def power(base: Value, exponent: Value) -> Value:
    """Raise a base that is not negative."""
    if not (is_plain(base) and is_plain(exponent)):
        return base**exponent
    try:
        return float(base) ** exponent
    except (OverflowError, ZeroDivisionError):
        return math.inf


def product(first: Value, second: Value) -> Value:
    """Multiply, with 0 times infinity 0: a rate of 0 never fails, and nothing fails in no time."""
    if type(first) in _PLAIN and type(second) in _PLAIN:
        return first * second if first and second else 0.0
    np = _numpy()
    found = first * second
    if np.isnan(found).any():
        return np.where(np.isnan(found) & ~np.isnan(first) & ~np.isnan(second), 0.0, found)
    return found


def quotient(dividend: Value, divisor: Value) -> Value:
    """Divide numbers that are not negative, with anything over 0 infinite."""
    if is_plain(divisor):
        return dividend / divisor if divisor else dividend + math.inf  # in the dividend's shape
    return where(divisor == 0, math.inf, dividend / where(divisor == 0, 1.0, divisor))


def where(condition: Value, then: Value, otherwise: Value) -> Value:
    """Choose between two values, both already computed."""
    if is_plain(condition):
        return then if condition else otherwise
    return _numpy().where(condition, then, otherwise)


def anywhere(condition: Value) -> bool:
    """Say whether a condition holds for at least one element."""
    return bool(condition if is_plain(condition) else condition.any())


def minimum(first: Value, second: Value) -> Value:
    """Return the smaller, element by element."""
    return min(first, second) if is_plain(first) and is_plain(second) else _numpy().minimum(first, second)


def maximum(first: Value, second: Value) -> Value:
    """Return the larger, element by element."""
    return max(first, second) if is_plain(first) and is_plain(second) else _numpy().maximum(first, second)


def special(name: str, *arguments: Value) -> Value:
    """Apply a function of `scipy.special`. That is slow to import, so floats use `math`'s where it has one."""
    if not all(map(is_plain, arguments)):
        return getattr(import_module("scipy.special"), name)(*arguments)
    try:
        return float((getattr(math, name, None) or getattr(import_module("scipy.special"), name))(*arguments))
    except OverflowError:
        return math.inf
