"""The binomial distribution, accurate far into both tails, at a cost that does not grow with its size.

N is the number of n replicas that have failed, each with probability p, and q = 1 - p. A single term P(N = k) has
the saddle-point form of Loader (2000), built from the error of Stirling's formula and the deviance k log(k / np) +
np - k, so that no large logarithms cancel.

Only a tail that lies beyond the mean is computed directly, as its first term times a factor. Near either end the
factor is a short series of the terms' ratios. Elsewhere it comes from the incomplete beta function,

    P(N >= k) = P(N = k) k * integral over [0, 1] of (1 - u)^(k - 1) (1 + u p / q)^(n - k) du,

whose integrand falls from 1 like a bell curve's tail, and is integrated by the Gauss-Legendre rule.

SciPy has these functions, but importing them takes several times as long as a whole lifted run.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

_NARROW = 8  # so few terms are added up, as the difference of two tails would lose digits
_FEW = 400  # with fewer failures or survivors than this, a tail's terms die out quickly
_DECAY = 60.0  # the tail's integrand is followed down to about exp(-_DECAY)
_NODES = 32


class Binomial:
    """How many of `size` independent replicas have failed. Both chances are given, as either may be tiny."""

    def __init__(self, size: int, working: float, failed: float) -> None:
        self.size = size
        self.working, self.failed = working, failed
        # The smaller chance defines both, as an exact fraction: a count's distance from the mean is then exact.
        part, self._whole = min(working, failed).as_integer_ratio()
        self._mean = size * (part if failed <= working else self._whole - part)

    def mirrored(self) -> "Binomial":
        """Return the distribution of the number that work."""
        return Binomial(self.size, self.failed, self.working)

    @property
    def mode(self) -> int:
        """The likeliest count, floor((n + 1) p), in exact arithmetic."""
        return min(self.size, (self._mean + self._mean // max(1, self.size)) // self._whole)

    @property
    def deviation(self) -> float:
        """The standard deviation, sqrt(n p q)."""
        return math.sqrt(self.size * self.working * self.failed)

    def exactly(self, count: int) -> float:
        """Return P(N = count), by the saddle-point form of C. Loader (2000), in which no large terms cancel."""
        size, rest = self.size, self.size - count
        if count < 0 or rest < 0:
            return 0.0
        if size <= _NARROW:
            return math.comb(size, count) * self.failed**count * self.working**rest
        if not (count and rest):
            return _power(self.failed, self.working, size) if count else _power(self.working, self.failed, size)
        if not (self.working and self.failed):
            return 0.0
        excess = self._excess(count)
        exponent = _stirling_error(size) - _stirling_error(count) - _stirling_error(rest)
        exponent -= _deviance(count, size * self.failed, excess) + _deviance(rest, size * self.working, -excess)
        return math.exp(exponent) * math.sqrt(size / (math.tau * count * rest))

    def intervals(self, cuts: Sequence[int]) -> list[float]:
        """Return P(N < cuts[0]), P(cuts[0] <= N < cuts[1]), ..., P(N >= cuts[-1])."""
        if self.failed > self.working and self.size >= _NARROW:
            return self.mirrored().intervals([self.size + 1 - cut for cut in reversed(cuts)])[::-1]
        edges = [0, *(min(max(cut, 0), self.size + 1) for cut in cuts), self.size + 1]
        tails = {0: 0.0, self.size + 1: 0.0}
        masses = []
        for start, stop in pairwise(edges):
            if stop - start <= _NARROW:
                masses.append(math.fsum(map(self.exactly, range(start, stop))))
                continue
            for edge in (start, stop):
                if edge not in tails:
                    above = self._excess(edge) > 0
                    tails[edge] = self._upper(edge) if above else self.mirrored()._upper(self.size + 1 - edge)
            if self._excess(start) > 0:
                masses.append(tails[start] - tails[stop])
            elif self._excess(stop) > 0:
                masses.append(1 - tails[start] - tails[stop])
            else:
                masses.append(tails[stop] - tails[start])
        return masses

    def parity(self) -> tuple[float, float]:
        """Return the probabilities that N is even and that it is odd."""
        rarer = min(self.working, self.failed)
        odd = -math.expm1(self.size * math.log1p(-2 * rarer)) / 2 if rarer < 0.5 else 0.5
        return (odd, 1 - odd) if self.failed > self.working and self.size % 2 else (1 - odd, odd)

    def window(self, floor: float) -> range:
        """Return the counts that are likelier than `floor`."""
        return range(self._last_above(floor, -1), self._last_above(floor, self.size + 1) + 1)

    def _last_above(self, floor: float, outside: int) -> int:
        inside = self.mode
        while abs(outside - inside) > 1:
            middle = (inside + outside) // 2
            inside, outside = (middle, outside) if self.exactly(middle) > floor else (inside, middle)
        return inside

    def _excess(self, count: int) -> float:
        """Return count - n p, rounded only once."""
        return (count * self._whole - self._mean) / self._whole

    def _upper(self, count: int) -> float:
        """Return P(N >= count) for a count above the mean."""
        first = self.exactly(count)
        if not first or count == self.size:
            return first
        odds, rest = self.failed / self.working, self.size - count
        if min(count, rest) >= _FEW:
            return first * (count * _beta_integral(count - 1, rest, odds, self._excess(count) / self.working - 1))
        total = term = 1.0
        while term > total * 1e-18:
            count += 1
            term *= odds * rest / count
            rest -= 1
            total += term
        return first * total


def _beta_integral(below: int, above: int, odds: float, slope: float) -> float:
    """Integrate (1 - u)^below (1 + odds u)^above over [0, 1]; its logarithm starts at 0 and falls by `slope`."""
    bend = below + above * odds * odds
    end = 2 * _DECAY / (slope + math.sqrt(slope * slope + 2 * _DECAY * bend))
    total = 0.0
    for node, weight in _gauss_legendre():
        u = end * node
        total += weight * math.exp(below * _log1p_minus(-u) + above * _log1p_minus(odds * u) - slope * u)
    return end * total


def _power(chance: float, complement: float, exponent: int) -> float:
    return math.pow(chance, exponent) if chance <= complement else math.exp(exponent * math.log1p(-complement))


def _log1p_minus(x: float) -> float:
    """Return log(1 + x) - x with all its digits."""
    if abs(x) > 0.1:
        return math.log1p(x) - x
    r = x / (2 + x)
    s = r * r
    return r * (2 * s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s * (1 / 11 + s / 13))))) - x)


def _deviance(count: int, mean: float, excess: float) -> float:
    """Return count log(count / mean) - excess, where excess is count - mean."""
    if abs(excess) < count / 2:
        return -count * _log1p_minus(-excess / count)
    return -count * math.log(mean / count) - excess if mean / count else math.inf


def _stirling_error(n: int) -> float:
    """Return log(n!) less Stirling's approximation of it."""
    if n < 16:
        return math.log(math.factorial(n) / n**n / math.sqrt(math.tau * n)) + n
    s = 1 / (n * n)
    return (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188)))) / n


@cache
def _gauss_legendre() -> list[tuple[float, float]]:
    """Return nodes and weights for [0, 1]. Newton's method finds the roots of the Legendre polynomial."""
    rule = []
    for place in range(_NODES // 2):
        x = math.cos(math.pi * (place + 0.75) / (_NODES + 0.5))
        for _ in range(5):
            lower, value = 1.0, x
            for degree in range(2, _NODES + 1):
                lower, value = value, ((2 * degree - 1) * x * value - (degree - 1) * lower) / degree
            slope = _NODES * (lower - x * value) / (1 - x * x)
            x -= value / slope
        weight = 1 / ((1 - x * x) * slope * slope)
        rule += [((1 - x) / 2, weight), ((1 + x) / 2, weight)]
    return rule
