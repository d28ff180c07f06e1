"""The exponential law: a constant hazard."""

import math
from types import MappingProxyType

from pha.trees.laws import NOT_NEGATIVE, Lifetime
from pha.trees.laws.elementary import Value, log, product, quotient, where


class Exponential(Lifetime):
    """H(t) = rate * t. With a rate of 0 it never fails."""

    kind = "exponential"
    arguments = MappingProxyType({"rate": NOT_NEGATIVE})
    symbol = "\u03bb"
    is_rate = True

    @property
    def constant_rate(self) -> float:
        """The rate itself."""
        rate: float = self.numbers[0]
        return rate

    def cumulative_hazard(self, time: Value) -> Value:
        """Return rate * time."""
        return product(self.numbers[0], time)

    def cumulative_hazard_between(self, start: Value, end: Value) -> Value:
        """Only the length counts, so a late interval keeps its digits."""
        return self.cumulative_hazard(where(end > start, end - start, 0.0))

    def log_cumulative_hazard(self, time: Value) -> Value:
        """Return log(rate) + log(t), where neither is 0."""
        rate = self.numbers[0]
        return where((rate > 0) & (time > 0), log(rate) + log(time), -math.inf)

    def time_at(self, cumulative_hazard: Value) -> Value:
        """Return H / rate."""
        return quotient(cumulative_hazard, self.numbers[0])

    def hazard(self, time: Value) -> Value:
        """Return the rate, for each time."""
        return self.numbers[0] * (time >= 0)

    def mean(self) -> Value:
        """Return 1 / rate."""
        return quotient(1.0, self.numbers[0])
