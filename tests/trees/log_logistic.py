"""A law that pha does not have, written as one would be added."""

import math
from types import MappingProxyType

from pha.trees.laws import POSITIVE, Lifetime
from pha.trees.laws.elementary import expm1, log1p, power


class LogLogistic(Lifetime):
    """The odds of having failed are (t / scale) ** shape."""

    kind = "log_logistic"
    arguments = MappingProxyType({"scale": POSITIVE, "shape": POSITIVE})

    def cumulative_hazard(self, time):
        scale, shape = self.numbers
        return log1p(power(time / scale, shape))

    def time_at(self, cumulative_hazard):
        scale, shape = self.numbers
        return scale * power(expm1(cumulative_hazard), 1 / shape)

    def hazard(self, time):
        return self.numbers[1] / time * self.split(time)[1]

    def mean(self):
        scale, shape = self.numbers
        return scale * math.pi / shape / math.sin(math.pi / shape) if shape > 1 else math.inf
