"""The Weibull law: a hazard that is a power of the time (Weibull 1951)."""

import math
from types import MappingProxyType

from pha.trees.laws import POSITIVE, Lifetime
from pha.trees.laws.elementary import Value, anywhere, exp, expm1, log, log1p, minimum, power, product, special, where


class Weibull(Lifetime):
    """H(t) = (t / scale) ** shape. A shape above 1 is wear, and one below 1 is early failure."""

    kind = "weibull"
    arguments = MappingProxyType({"scale": POSITIVE, "shape": POSITIVE})
    proper_name = True
    has_shift = True

    @property
    def constant_rate(self) -> float | None:
        """1 / scale, if the shape is 1."""
        scale, shape = self.numbers
        return 1 / scale if shape == 1 else None

    def cumulative_hazard(self, time: Value) -> Value:
        """A root is taken before dividing and a power after, so that only a result out of range overflows."""
        scale, shape = self.numbers
        if not anywhere(shape < 1):
            return power(time / scale, shape)
        root = minimum(shape, 1.0)
        return power(power(time, root) / power(scale, root), shape / root)

    def cumulative_hazard_between(self, start: Value, end: Value) -> Value:
        """Return H(end) * (1 - (start / end) ** shape), which keeps its digits over a short interval."""
        finite_end = where((end > 0) & (end < math.inf), end, math.nan)
        near = log1p((start - finite_end) / finite_end)
        log_ratio = where(start > end / 2, near, log(start) - log(end))
        return where(end > start, product(self.cumulative_hazard(end), -expm1(self.numbers[1] * log_ratio)), 0.0)

    def in_log_time(self, log_time: Value) -> tuple[Value, Value]:
        """H is an exponential of log t."""
        scale, shape = self.numbers
        total = exp(shape * (log_time - log(scale)))
        return total, shape * total

    def log_cumulative_hazard(self, time: Value) -> Value:
        """Return shape * log(t / scale)."""
        scale, shape = self.numbers
        return shape * (log(time) - log(scale))

    def time_at(self, cumulative_hazard: Value) -> Value:
        """Return scale * H ** (1 / shape), in the order that `cumulative_hazard` undoes."""
        scale, shape = self.numbers
        if not anywhere(shape < 1):
            return scale * power(cumulative_hazard, 1 / shape)
        root = minimum(shape, 1.0)
        return power(power(scale, root) * power(cumulative_hazard, root / shape), 1 / root)

    def hazard(self, time: Value) -> Value:
        """Return shape * H / t, or its limit at 0 and at infinity."""
        scale, shape = self.numbers
        inside = (time > 0) & (time < math.inf)
        limit = power(time, shape - 1) / scale
        return shape * where(inside, self.cumulative_hazard(time) / where(inside, time, 1.0), limit)

    def mean(self) -> Value:
        """Return scale * Gamma(1 + 1 / shape)."""
        scale, shape = self.numbers
        return scale * special("gamma", 1 + 1 / shape)
