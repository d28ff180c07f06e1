"""Guaranteed bounds from truncated diagrams, tightened round by round.

The kernel can build a diagram while cutting short each branch whose probability is below a *threshold*. Rounding
every cut one way gives a function L that implies the query, and the other way a function U that the query implies,
so P(L) <= P(query) <= P(U) whatever the weights. With evidence e, the kernel rounds x = P(query, e) and y = P(not
query, e) in opposite directions, and x / (x + y) rises with x and falls with y. Only the tightness depends on the
weights that guided the cuts, so one pair of diagrams bounds every *sample*: one set of weights, as for one time.

A *round* builds both diagrams afresh. Work is taken to follow a power of the threshold, whose exponent is fitted to
the last two rounds, and the thresholds fall so as to triple the work. The rounds before the last then cost about
half as much as it does. Once rounds are large, each other variable order gets one trial.
"""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

from pha import _kernel
from pha.budget import looseness

_ROUNDING_PER_VARIABLE = 1e-15  # a few units in the last place for each level of a diagram
_UNDERFLOW = 1e-300
_FIRST_THRESHOLD = 1e-3
_GROWTH = 3.0  # the aim for each round's work over the last one's
_TRIAL_WORK = 300_000  # a round this large says which variable order suits the model

Sides = tuple[_kernel.Diagram, _kernel.Diagram]  # one that implies the queries, and one that they imply


class Interval(NamedTuple):
    """Both ends are NaN if the evidence is impossible."""

    lower: float = 0.0
    upper: float = 1.0

    def within(self, other: "Interval") -> "Interval":
        """Combine two sets of bounds on one value. An exact value stays as it is."""
        for interval in (self, other):
            if not interval.lower < interval.upper:
                return interval
        return Interval(max(self.lower, other.lower), min(self.upper, other.upper))

    def looseness(self) -> float:
        """Measure the width against the value, from 0 to 1."""
        return looseness(*self)


class Threshold:
    """A threshold for truncation that falls so as to multiply the work by a chosen factor."""

    def __init__(self, value: float) -> None:
        self.value = value
        self.work = 0
        self._exponent = 0.5  # work goes as value ** -exponent
        self._fall = 0.0

    def record(self, work: int) -> None:
        """Note the work of a round at the present value, and fit the exponent to it."""
        if self._fall:
            self._exponent = min(1.5, max(0.1, math.log((work + 1) / (self.work + 1)) / math.log(self._fall)))
        self.work = work

    def lower(self, work: float) -> None:
        """Aim at this much work. Far down, it falls faster, or very rare events would take for ever to reach."""
        steepest = max(30.0, self.value**-0.1) if self.value else 30.0
        self._fall = min(steepest, max(1.2, (work / (self.work + 1)) ** (1 / self._exponent)))
        self.value = self.value / self._fall if self.value > _UNDERFLOW else 0.0


class Refinement:
    """Ever tighter bounds on a compiler's queries, for each of some samples of flat weights."""

    def __init__(self, compiler: _kernel.Compiler, samples: Sequence[Sequence[float]]) -> None:
        self.sides: Sides | None = None  # of the round with the closest bounds
        self._least_looseness = math.inf
        self._compiler = compiler
        self._samples = samples
        self._thresholds = Threshold(_FIRST_THRESHOLD), Threshold(_FIRST_THRESHOLD)
        self._heuristic = 0
        self._untried = list(range(1, _kernel.HEURISTICS))
        self._best_score = math.inf
        self._completed = False
        self._seconds = 0.0  # of the last round with the chosen heuristic

    def can_improve(self, seconds: float) -> bool:
        """Say whether this much time allows a round that is clearly larger than the last."""
        return seconds > 1.5 * self._seconds

    def refine(self, guide: int, seconds: float, memory: int) -> list[Interval]:
        """Do a round that suits one sample best, and return the bounds query by query, then sample by sample."""
        work = max(threshold.work for threshold in self._thresholds)
        on_trial = work > _TRIAL_WORK and self._untried and seconds > 10 * _kernel.HEURISTICS * self._seconds
        if on_trial:
            return self._try_heuristic(self._untried.pop(0), guide, memory)
        if self._completed:
            affordable = 0.6 * seconds / self._seconds
            for threshold in self._thresholds:
                threshold.lower(work * min(_GROWTH, affordable))
        self._completed = False  # a round that runs out of memory can be repeated with more
        intervals, works, self._seconds = self._round(self._heuristic, guide, _kernel.Limits(seconds, memory))
        self._completed = True
        self._adopt(intervals, works)
        return intervals

    def _try_heuristic(self, heuristic: int, guide: int, memory: int) -> list[Interval]:
        """Repeat the last round with another order, and go on with that if it does better."""
        try:
            intervals, works, seconds = self._round(heuristic, guide, _kernel.Limits(4 * self._seconds + 0.1, memory))
        except _kernel.ExhaustedError:
            return []
        if _score(intervals, works) < self._best_score:
            self._heuristic, self._seconds = heuristic, seconds
            self._adopt(intervals, works, repeated=True)
        return intervals

    def _adopt(self, intervals: list[Interval], works: list[int], repeated: bool = False) -> None:
        self._best_score = _score(intervals, works)
        for threshold, work in zip(self._thresholds, works, strict=True):
            if repeated:
                threshold.work = work
            else:
                threshold.record(work)

    def _round(self, heuristic: int, guide: int, limits: _kernel.Limits) -> tuple[list[Interval], list[int], float]:
        start = time.perf_counter()
        lower, upper = (threshold.value for threshold in self._thresholds)
        sides = self._compiler.bound(self._samples[guide], heuristic, lower, upper, limits)
        intervals = intervals_of(sides, self._samples, limits)
        if (total := sum(interval.looseness() for interval in intervals)) <= self._least_looseness:
            exact = [side.diagram for side in sides if side.exact]
            self.sides = (exact[0], exact[0]) if exact else (sides[0].diagram, sides[1].diagram)
            self._least_looseness = total
        return intervals, [side.work for side in sides], time.perf_counter() - start


def _score(intervals: list[Interval], works: list[int]) -> float:
    """Lower is better. Widths were seen to fall roughly as the square root of the work."""
    return sum(interval.looseness() for interval in intervals) * math.sqrt(sum(works))


def intervals_of(
    sides: Sequence[_kernel.Approximation], samples: Sequence[Sequence[float]], limits: _kernel.Limits
) -> list[Interval]:
    """Evaluate a lower and an upper diagram, and allow for rounding."""
    for side in sides:
        if side.exact:
            return [Interval(value, value) for value in side.diagram.evaluate_many(samples, False, limits)]
    return between((sides[0].diagram, sides[1].diagram), samples, limits)


def between(sides: Sides, samples: Sequence[Sequence[float]], limits: _kernel.Limits) -> list[Interval]:
    """Evaluate a lower and an upper diagram that are not exact."""
    below, above = (side.evaluate_many(samples, False, limits) for side in sides)
    slack = slack_of(sides[0])
    # The exact diagram would give 0 as well. Left open, a curve's time 0 would guide every round and never be settled.
    zero = Interval(0.0, 0.0) if len(samples) > 1 else widened(0.0, 0.0, slack)
    return [widened(lower, upper, slack) if upper else zero for lower, upper in zip(below, above, strict=True)]


def slack_of(diagram: _kernel.Diagram) -> float:
    """Return the relative error that rounding can cause in one pass."""
    return _ROUNDING_PER_VARIABLE * (diagram.variables + 4)


def widened(lower: float, upper: float, slack: float) -> Interval:
    """A side is NaN if it leaves the evidence no weight. That says nothing, unless both do."""
    if math.isnan(lower) and math.isnan(upper):
        return Interval(lower, upper)
    return Interval(
        0.0 if math.isnan(lower) else max(0.0, lower * (1 - slack) - _UNDERFLOW),
        1.0 if math.isnan(upper) else min(1.0, upper * (1 + slack) + _UNDERFLOW),
    )
