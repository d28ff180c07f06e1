"""A fixed probability, seen as a lifetime: a failure at time 0, or never."""

import math
from types import MappingProxyType

from pha.trees.laws import FRACTION, Lifetime
from pha.trees.laws.elementary import Value, log1p, where


class FixedProbability(Lifetime):
    """P(failed) = probability, at every time."""

    kind = "probability"
    arguments = MappingProxyType({"probability": FRACTION})
    symbol = "p"
    is_fixed = True

    @property
    def at_start(self) -> Value:
        """The whole of the probability."""
        return self.numbers[0]

    def split(self, time: Value) -> tuple[Value, Value]:
        """Return the probability as it was given, not rounded through H."""
        (failed,) = self.numbers
        return 1 - failed, failed

    def cumulative_hazard(self, time: Value) -> Value:
        """H jumps at time 0 and then stays."""
        return -log1p(-self.at_start) + self.hazard(time)

    def time_at(self, cumulative_hazard: Value) -> Value:
        """Return 0 within the jump, and infinity beyond it."""
        return where(cumulative_hazard <= self.cumulative_hazard(0.0), 0.0, math.inf)

    def hazard(self, time: Value) -> Value:
        """Return 0 for each time: nothing fails after the start."""
        return 0.0 * (time > 0)

    def mean(self) -> Value:
        """Infinite, unless failure is certain."""
        return where(self.at_start == 1, 0.0, math.inf)
