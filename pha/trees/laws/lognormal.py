"""The lognormal law: the logarithm of the lifetime is normal, with mean mu and standard deviation sigma."""

import math
from types import MappingProxyType

from pha.trees.laws import FINITE, POSITIVE, Lifetime
from pha.trees.laws.elementary import Value, exp, log, quotient, special, where


class Lognormal(Lifetime):
    """P(failed) = Phi(z), where z = (log t - mu) / sigma and Phi is the standard normal distribution function."""

    kind = "lognormal"
    arguments = MappingProxyType({"mu": FINITE, "sigma": POSITIVE})

    @property
    def grading(self) -> int:
        """H starts flatter than any power of t, but a wide law rises soon after."""
        return 3 if self.numbers[1] > 1 else 2

    def split(self, time: Value) -> tuple[Value, Value]:
        """Take each tail from erfc, which a float has without scipy."""
        x = self._z(time) / math.sqrt(2)
        return special("erfc", x) / 2, special("erfc", -x) / 2

    def cumulative_hazard(self, time: Value) -> Value:
        """Return -log Phi(-z), which goes on where Phi itself underflows."""
        return 0.0 - special("log_ndtr", -self._z(time))

    def time_at(self, cumulative_hazard: Value) -> Value:
        """Return exp(mu + sigma * z), for the z that has this H."""
        mu, sigma = self.numbers
        return exp(mu - sigma * special("ndtri_exp", -cumulative_hazard))

    def hazard(self, time: Value) -> Value:
        """Return 1 / (sigma * t * Mills' ratio). It tends to 0 at both ends."""
        slope = quotient(1.0, self.numbers[1] * _mills_ratio(self._z(time)))
        return where((time > 0) & (time < math.inf), quotient(slope, time), 0.0)

    def in_log_time(self, log_time: Value) -> tuple[Value, Value]:
        """A wide law has much of its mass at times too early for a float."""
        mu, sigma = self.numbers
        z = (log_time - mu) / sigma
        return 0.0 - special("log_ndtr", -z), quotient(1.0, sigma * _mills_ratio(z))

    def mean(self) -> Value:
        """Return exp(mu + sigma ** 2 / 2)."""
        mu, sigma = self.numbers
        return exp(mu + sigma * sigma / 2)

    def _z(self, time: Value) -> Value:
        mu, sigma = self.numbers
        return (log(time) - mu) / sigma


def _mills_ratio(z: Value) -> Value:
    """Return Phi(-z) over the normal density at z."""
    return math.sqrt(math.pi / 2) * special("erfcx", z / math.sqrt(2))
