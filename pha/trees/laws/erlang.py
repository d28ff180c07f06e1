"""The Erlang law: k exponential phases, one after another.

With x = rate * t, P(working) is the regularised incomplete gamma function Q(k, x). Where that underflows, H comes
from Q = x ** (k - 1) * exp(-x) / (k - 1)! * S, with S = 1 + (k - 1) / x + (k - 1) * (k - 2) / x ** 2 + ...
(Abramowitz and Stegun 1964, 6.5.32). With very many phases scipy's series for the lower tail is cut short, and the
uniform expansion of Temme (1979) takes its place.
"""

import math
from types import MappingProxyType

from pha.trees.laws import COUNT, NOT_NEGATIVE, Lifetime
from pha.trees.laws.elementary import (
    Value,
    anywhere,
    exp,
    expm1,
    log,
    log1p,
    maximum,
    product,
    quotient,
    special,
    where,
)
from pha.trees.laws.exponential import Exponential

_FAR = 650.0  # an H beyond which exp(-H) is about to underflow
_MANY = 100.0  # phases
_VERY_MANY, _EARLY = 3e4, 1e-4  # phases, and the probability below which the lower tail is expanded
_MOST_NEWTON_STEPS = 60


class Erlang(Lifetime):
    """It fails at the last of `phases` events that come at the given rate."""

    kind = "erlang"
    arguments = MappingProxyType({"rate": NOT_NEGATIVE, "phases": COUNT})
    proper_name = True

    @property
    def phases(self) -> int:
        """The k of the formulas."""
        return int(self.numbers[1])

    @property
    def phase(self) -> Lifetime:
        """Exponential, at the same rate."""
        return Exponential(self.numbers[0])

    @property
    def constant_rate(self) -> float | None:
        """The rate, if there is one phase."""
        return self.phase.constant_rate if self.phases == 1 else None

    def split(self, time: Value) -> tuple[Value, Value]:
        """Take each tail from its own incomplete gamma function."""
        k, x = self.numbers[1], self.phase.cumulative_hazard(time)
        working, failed = special("gammaincc", k, x), special("gammainc", k, x)
        if anywhere(early := (k > _VERY_MANY) & (x > k / 2) & (failed < _EARLY)):
            failed = where(early, _lower_tail(k, where(early, x, k / 2)), failed)
            working = where(early, 1 - failed, working)
        return working, failed

    def cumulative_hazard(self, time: Value) -> Value:
        """Take the logarithm of whichever tail has kept its digits."""
        working, failed = self.split(time)
        found = 0.0 - where(failed < 0.5, log1p(-failed), log(working))
        x = self.phase.cumulative_hazard(time)
        far = (found > _FAR) & (x < math.inf)
        return where(far, self._far(x, far)[0], found) if anywhere(far) else found

    def time_at(self, cumulative_hazard: Value) -> Value:
        """Invert the smaller tail; far out, go on by Newton's method, which converges because H is convex."""
        k = self.numbers[1]
        far = (cumulative_hazard > _FAR) & (cumulative_hazard < math.inf)
        near = where(far, _FAR, cumulative_hazard)
        x = where(near < 1, special("gammaincinv", k, -expm1(-near)), special("gammainccinv", k, exp(-near)))
        for _ in range(_MOST_NEWTON_STEPS if anywhere(far) else 0):
            reached, series = self._far(x, far)
            step = where(far, (cumulative_hazard - reached) * series, 0.0)
            x = x + step
            if not anywhere(abs(step) > 1e-14 * x):
                break
        early = (k > _VERY_MANY) & (near > 1e-300) & (near < _EARLY)
        for _ in range(4 if anywhere(early) else 0):  # Newton's method again, on the logarithm of the lower tail
            failed = _lower_tail(k, where(early, x, k / 2))
            x = where(early, x + (log(-expm1(-near)) - log(failed)) * exp(log(failed) - _log_poisson(k - 1, x)), x)
        return self.phase.time_at(x)

    def hazard(self, time: Value) -> Value:
        """Return the density over Q, which is rate / S."""
        rate, k = self.numbers
        x, total = self.phase.cumulative_hazard(time), self.cumulative_hazard(time)
        far = total > _FAR
        near = exp(_log_poisson(k - 1, x) + total)
        return rate * where(far, 1 / self._far(x, far)[1], near)

    def mean(self) -> Value:
        """Return phases / rate."""
        rate, k = self.numbers
        return quotient(k, rate)

    def _far(self, x: Value, far: Value) -> tuple[Value, Value]:
        """Return H and S where `far` holds. There x is well above k, so the terms of S shrink."""
        k = self.numbers[1]
        x = where(far, x, math.inf)
        series, term, left = 1.0, 1.0, k - 1
        while anywhere(abs(term) > 1e-17):
            term, left = term * left / x, left - 1
            series = series + term
        return -_log_poisson(k - 1, x) - log(series), series


def _lower_tail(k: Value, x: Value) -> Value:
    """Return 1 - Q(k, x) for a large k, and x some standard deviations below it, by two terms of the expansion."""
    mu = (x - k) / k
    exponent = k * (mu - log1p(mu))
    eta = -((2 * exponent / k) ** 0.5)
    terms = 1 / mu - 1 / eta + (1 / eta**3 - 1 / mu**3 - 1 / mu**2 - 1 / (12 * mu)) / k
    return exp(-exponent) * (special("erfcx", exponent**0.5) / 2 - terms / (2 * math.pi * k) ** 0.5)


def _log_poisson(count: Value, x: Value) -> Value:
    """Return log(x ** count * exp(-x) / count!). For a large count the terms cancel, so Stirling's series serves."""
    plain = product(count, log(x)) - x - special("gammaln", count + 1)
    if not anywhere(count > _MANY):
        return plain
    n = maximum(count, _MANY)
    excess = (x - n) / n
    stirling = log(2 * math.pi * n) / 2 + (1 / 12 - (1 / 360 - 1 / (1260 * n * n)) / (n * n)) / n
    return where((count > _MANY) & (abs(excess) < 0.5), n * (log1p(excess) - excess) - stirling, plain)
