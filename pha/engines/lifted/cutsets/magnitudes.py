"""Arithmetic on counts and probabilities that no float could hold.

Nothing is ever subtracted, so a count below `EXACT_BELOW` is exact and a larger one keeps its leading digits.
"""

import math
from collections.abc import Iterable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from functools import lru_cache, reduce

EXACT_BELOW = 10**300
ZERO, ONE = Decimal(0), Decimal(1)

_WIDE = Context(prec=310, Emax=MAX_EMAX, Emin=MIN_EMIN)
_ROUGH = Context(prec=50, Emax=MAX_EMAX, Emin=MIN_EMIN)
_MOST_CHOSEN = 1000  # choosing more than this gives over 2^1000 ways, which is beyond the exact counts

add, multiply = _WIDE.add, _WIDE.multiply


def total(terms: Iterable[Decimal]) -> Decimal:
    """Add up to 310 digits, whatever decimal context is in force."""
    return reduce(add, terms, ZERO)


def product(factors: Iterable[Decimal]) -> Decimal:
    """Multiply to 310 digits, whatever decimal context is in force."""
    return reduce(multiply, factors, ONE)


def power(base: Decimal, exponent: int) -> Decimal:
    """Raise to a whole power, to 310 digits."""
    return _WIDE.power(base, exponent)


def ratio(part: Decimal, whole: Decimal) -> float:
    """Divide two numbers of any magnitude, and round the quotient to a float."""
    return float(_ROUGH.divide(part, whole))


def log10(value: Decimal) -> float:
    """Return the common logarithm as a float, which is minus infinity for 0."""
    if not value:
        return -math.inf
    return value.adjusted() + math.log10(value.scaleb(-value.adjusted(), _ROUGH))


def exact(count: Decimal) -> int | None:
    """Return a count as an integer, or None if it is so large that it may have been rounded."""
    return int(count) if count < EXACT_BELOW else None


@lru_cache(maxsize=1024)
def choose(size: int, count: int) -> Decimal:
    """Return the binomial coefficient. It is exact if it is below `EXACT_BELOW`."""
    if min(count, size - count) <= _MOST_CHOSEN:
        return _WIDE.create_decimal(math.comb(size, count))
    return _ROUGH.exp(_ROUGH.subtract(_log_factorial(size), add(_log_factorial(count), _log_factorial(size - count))))


def _log_factorial(n: int) -> Decimal:
    """Stirling's series, with its leading terms in long arithmetic as they will cancel."""
    rest = math.log(math.tau * n) / 2 + 1 / (12 * n) - 1 / (360 * n**3)
    return add(multiply(n, add(_ROUGH.ln(n), -1)), Decimal(rest))
