"""Guaranteed bounds from truncated diagrams, tightened round by round."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

from pha import _kernel

_FIRST_THRESHOLD = 1e-3
_SMALLEST = 5e-324
_ROUNDING_PER_VARIABLE = 1e-15  # a few units in the last place for each level of the diagram
_GROWTH = 3.0  # the aim for each round's work over the last one's
_CHEAP_WORK = 200_000  # below this a round's cost is mostly fixed, and says little about the next


class Interval(NamedTuple):
    lower: float = 0.0
    upper: float = 1.0

    def __and__(self, other: "Interval") -> "Interval":
        if other.lower == other.upper:
            return other
        return Interval(max(self.lower, other.lower), min(self.upper, other.upper))

    def looseness(self) -> float:
        """Measure the width relative to the value, on a scale from 0 to 1."""
        return (self.upper - self.lower) / self.upper if self.upper else 0.0


IMPOSSIBLE = Interval(math.inf, math.inf)  # the evidence is


class Refinement:
    """Bounds on a compiler's queries under each of some flat weights."""

    def __init__(self, compiler: _kernel.Compiler, queries: int, samples: Sequence[Sequence[float]]) -> None:
        self.intervals = [[Interval()] * len(samples) for _ in range(queries)]
        self._compiler = compiler
        self._samples = samples
        self._heuristic = 0
        self._thresholds = [_FIRST_THRESHOLD] * 2

    def refine(self, seconds: float, memory: int) -> None:
        sides = self._compiler.bound(self._samples[0], 0, *self._thresholds, _kernel.Limits(seconds, memory))
        self._thresholds = [t / 3 for t in self._thresholds]
        for column, weights in enumerate(self._samples):
            for row, interval in zip(self.intervals, _intervals(sides, weights), strict=True):
                row[column] &= interval


def _intervals(sides: Sequence[_kernel.Approximation], weights: Sequence[float]) -> list[Interval]:
    for side in sides:
        if side.exact:
            return [Interval(yes, yes) if yes + no else IMPOSSIBLE for yes, no in side.diagram.evaluate(weights)]
    slack = _ROUNDING_PER_VARIABLE * (sides[0].diagram.variables + 4)
    below, above = (side.diagram.evaluate(weights) for side in sides)
    return [_widened(lower, upper, slack) for lower, upper in zip(below, above, strict=True)]


def _widened(lower: tuple[float, float], upper: tuple[float, float], slack: float) -> Interval:
    """Allow for rounding and underflow. Each side is the chance of the query and of its negation."""
    if not any(lower + upper):
        return IMPOSSIBLE
    most = upper[0] * (1 + slack) + 1e-300 if any(upper) else 1.0
    return Interval(max(0.0, lower[0] * (1 - slack) - 1e-300), min(1.0, most))
