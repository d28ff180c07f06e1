"""Exact arithmetic within one expression, so that a difference of near-equal numbers keeps its digits.

A float is taken for the decimal that it prints as, and held as a numerator over a denominator. So 100.1 - 100 is 0.1,
where binary gives 0.0999999999999943. A function's value near 1 is held as 1 plus its distance from 1, so
1 - exp(-1e-20) is 1e-20. `fractions` would serve, but takes longer to import than a small theory takes to solve.
"""

import math
from collections.abc import Callable

from pha.logic.terms import Predicate

Ratio = tuple[int, int]  # not in lowest terms; the denominator is positive

MAX_BITS = 4_000  # a longer ratio is rounded to a float
_NEAR = 0.5


def ratio_of(number: float) -> Ratio:
    """Return an integer, or the decimal that a finite float prints as."""
    if isinstance(number, int):
        return number, 1
    mantissa, _, exponent = float.__repr__(number).partition("e")
    whole, _, decimals = mantissa.partition(".")
    digits, power = int(whole + decimals), int(exponent or 0) - len(decimals)
    return (digits * 10**power, 1) if power >= 0 else (digits, 10**-power)


def nearest_float(ratio: Ratio) -> float:
    """Round once. What is too large for a float is infinite."""
    try:
        return ratio[0] / ratio[1]
    except OverflowError:
        return math.inf if ratio[0] > 0 else -math.inf


def difference(a: Ratio, b: Ratio) -> Ratio:
    """Subtract without rounding."""
    return (a[0] - b[0], a[1]) if a[1] == b[1] else (a[0] * b[1] - b[0] * a[1], a[1] * b[1])


def _quotient(a: Ratio, b: Ratio) -> Ratio:
    if not b[0]:
        raise ZeroDivisionError
    return (a[0] * b[1], a[1] * b[0]) if b[0] > 0 else (-a[0] * b[1], -a[1] * b[0])


def _floor_quotient(a: Ratio, b: Ratio) -> Ratio:
    return a[0] * b[1] // (a[1] * b[0]), 1


def _modulo(a: Ratio, b: Ratio) -> Ratio:
    return a[0] * b[1] % (a[1] * b[0]), a[1] * b[1]


def _exp(x: float) -> Ratio | None:
    return difference((1, 1), ratio_of(-math.expm1(x))) if abs(x) < _NEAR else None


def _near_one(distance: float, sign: float = 1.0) -> Ratio | None:
    """Return 1 less a small distance, with the sign given."""
    numerator, denominator = difference((1, 1), ratio_of(distance))
    return (numerator if sign > 0 else -numerator, denominator) if distance < 1e-3 else None


def _erf(x: float) -> Ratio | None:
    return _near_one(math.erfc(abs(x)), x)


def _tanh(x: float) -> Ratio | None:
    small = math.exp(-2 * abs(x))
    return _near_one(2 * small / (1 + small), x)


def _log(a: Ratio) -> Ratio | None:
    distance = nearest_float(difference(a, (1, 1)))
    return ratio_of(math.log1p(distance)) if abs(distance) < _NEAR else None


def _power(base: Ratio, exponent: Ratio) -> Ratio | None:
    times, rest = divmod(exponent[0], exponent[1])
    if base[0] and not rest and abs(times) * max(map(int.bit_length, base)) < MAX_BITS:
        raised = base[0] ** abs(times), base[1] ** abs(times)
        return raised if times >= 0 else _quotient((1, 1), raised)
    if not 0 < (value := nearest_float(base)) < math.inf:
        return None
    logarithm = nearest_float(_log(base) or ratio_of(math.log(value))) * nearest_float(exponent)
    if abs(value - 1) < 1e-3 and _NEAR <= abs(logarithm) < 700:  # as a float, such a base has lost digits that count
        return ratio_of(math.exp(logarithm))
    return _exp(logarithm)


# Each may return None, where floats do as well.
EXACT: dict[Predicate, Callable[..., Ratio | None]] = {
    ("+", 2): lambda a, b: difference(a, (-b[0], b[1])),
    ("-", 2): difference,
    ("*", 2): lambda a, b: (a[0] * b[0], a[1] * b[1]),
    ("/", 2): _quotient,
    ("-", 1): lambda a: (-a[0], a[1]),
    ("exp", 1): lambda a: _exp(nearest_float(a)),
    ("log", 1): _log,
    ("erf", 1): lambda a: _erf(nearest_float(a)),
    ("tanh", 1): lambda a: _tanh(nearest_float(a)),
    ("cos", 1): lambda a: _near_one(2 * math.sin(nearest_float(a) / 2) ** 2),
    ("sqrt", 1): lambda a: _power(a, (1, 2)) if abs(nearest_float(a) - 1) < 1e-3 else None,
    **dict.fromkeys((("//", 2), ("div", 2)), _floor_quotient),
    **dict.fromkeys((("mod", 2), ("rem", 2)), _modulo),
    **dict.fromkeys((("**", 2), ("^", 2), ("exp", 2)), _power),
}
