"""Numbers as people read them."""

import math

from pha.results import Probability

_DIGITS = 6
_LONGEST_COUNT = 10**24


def number(value: float | None) -> str:
    """Write a float to a few significant digits, an integer as a count, and None as a dash."""
    if value is None:
        return "-"
    if isinstance(value, int):
        return count(value)
    return f"{value:.{_DIGITS}g}"


def probability(value: float) -> str:
    """Write a headline figure, in which nearly certain must not read as certain."""
    return f"{value:.16g}" if number(value) == "1" else number(value)


def count(value: int) -> str:
    """Write a count in full or, if it is too long for that, as a magnitude."""
    return f"{value:,}" if value < _LONGEST_COUNT else f"about {magnitude(value)}"


def magnitude(value: int) -> str:
    """Write a positive integer to three digits, as `1.20e+5001`, even if no float could hold it."""
    exponent, fraction = divmod(math.log10(value), 1)
    mantissa, carry = f"{10**fraction:.2e}".split("e")
    return f"{mantissa}e+{int(exponent) + int(carry)}"


def interval(lower: float, upper: float) -> str:
    """Round outwards, so that printed bounds are still guaranteed, and keep enough digits to show the width."""
    from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

    needed = math.ceil(math.log10(upper / (upper - lower))) + 2 if upper > lower else 0
    digits = min(15, max(_DIGITS, needed))
    ends = (
        Context(digits, way).plus(Decimal(repr(end))) for end, way in ((lower, ROUND_FLOOR), (upper, ROUND_CEILING))
    )
    return "[{:.{digits}g}, {:.{digits}g}]".format(*map(float, ends), digits=digits)


def value_of(result: Probability) -> str:
    """Write a result's value, bounds or estimate."""
    if result.probability is None:
        return interval(result.lower or 0.0, 1.0 if result.upper is None else result.upper)
    return probability(result.probability) + ("" if result.exact else f" +/- {result.error or 0:.2g}")


def status_of(result: Probability) -> str:
    """Say how far a result can be trusted: `exact`, `guaranteed bounds` or `estimate`."""
    return "exact" if result.exact else "guaranteed bounds" if result.probability is None else "estimate"
