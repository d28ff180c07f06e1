"""Time grids, and extrapolation to an infinitely fine one.

A *mark* is a time that is asked about. The time up to each mark is cut into *cells*, so short that no law's cumulative
hazard H does anything sudden within one. Dividing every cell into n equal intervals then gives an answer whose error
is a series in 1 / n, and Richardson's extrapolation removes its first terms. The error that remains is estimated by
the distance to the limits found with the coarser grids.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats, Truths
from pha.budget import Budget
from pha.engines.dynamic.hazards import cumulative_hazard, increase, time_of
from pha.engines.dynamic.limits import require_time
from pha.engines.dynamic.rules import phases_of
from pha.engines.dynamic.system import Module, restrictions_of
from pha.engines.dynamic.tables import Masses, matrix
from pha.errors import LimitError
from pha.trees.laws import Lifetime

_SUBDIVISIONS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_MOST_POINTS = 6  # through which a polynomial is laid: more would magnify rounding
_TOLERANCE = 1e-9  # relative to each pattern's own probability, so that rare failures keep their digits
_LATE_TOLERANCE, _LATE = 1e-7, 16  # from this subdivision on, or once solving is dear
NEGLIGIBLE = 1e-30  # a probability below this is not refined
_UNLIKELY = 1e-3  # nor, below this, the probability that no port has failed, or any once solving is dear
_MANY_INTERVALS = 1000
_SPENT = 40.0  # a cumulative hazard that no life outlasts
_SHORTEST = 1e-12  # of a cell, relative to its end
_SUDDEN = 64  # a growth of H over the second half of a cell, beyond which its first half is wasted
_SLIGHT = 1e-12  # a cumulative hazard, relative to 1 or to that at the mark, below which growth does not matter
_INSTANT = 1e6  # a cumulative hazard at which a spare, once woken, lasts a negligible share of the time
_HALVINGS = 2.0 ** -np.arange(48)


class _Event(NamedTuple):
    life: Lifetime
    phases: int
    dormancy: float
    can_wait: bool
    own_clock: bool

    @property
    def spent(self) -> float:
        """The cumulative hazard that it does not outlast."""
        return _SPENT + 2 * self.phases

    def is_busy(self, starts: Floats, ends: Floats, marks: Floats) -> Truths:
        """Say which of some cells, each before its mark, are too long for this event."""
        if self.own_clock:  # woken at the start, or not yet
            asleep = self._changes(self.dormancy * starts, self.dormancy * ends, marks, self.spent, _SLIGHT**0.5)
            return asleep | self._changes(starts, ends, marks, self.spent, _SLIGHT**0.5)
        busy = self._changes(starts, ends, marks, self.spent / (self.dormancy or 1))
        if self.can_wait:
            early, late = cumulative_hazard(self.life, np.array([starts, ends]))
            busy |= (late > 2) & (ends > 4 * starts) & (early < _INSTANT)
        return busy

    def shows_at_mark(self, starts: Floats, ends: Floats, marks: Floats) -> Truths:
        """Say where it matters to the mark just when, within a cell, this event is woken."""
        if self.own_clock:
            youngest, oldest = (marks - waking + self.dormancy * waking for waking in (ends, starts))
            return self._changes(youngest, oldest, marks, self.spent, _SLIGHT**0.5)
        # Woken when its hazard is high, it lasts a moment, which shows if it comes just before the mark.
        within, after = increase(self.life, starts, ends), increase(self.life, ends, marks)
        lasts = increase(self.life, marks * (1 - _SHORTEST), marks) < self.spent
        return np.asarray(lasts & (after < self.spent) & (within > np.maximum(2, 2 * after)))

    def _changes(self, starts: Floats, ends: Floats, marks: Floats, spent: float, slight: float = _SLIGHT) -> Truths:
        early, middle, late, last = cumulative_hazard(self.life, np.array([starts, starts / 2 + ends / 2, ends, marks]))
        much = late - early > np.maximum(1, np.where(early > 2 * self.phases, early, early**0.5))
        sudden = (late > _SUDDEN * middle) & (late > slight * np.minimum(last, 1) + 1e-300)
        return np.asarray((early < spent) & (much | sudden))


class Grid:
    """Cells that end at the marks and are short where much happens. Each is divided evenly to refine the grid."""

    def __init__(self, module: Module, marks: Iterable[float], budget: Budget, *, at_marks: bool = True) -> None:
        """Without `at_marks`, nothing is read off at the marks, so the cells before them need not be short."""
        self._at_marks = at_marks
        restricted = restrictions_of(module.nodes)
        events = [
            _Event(node.life, phases_of(node), node.number, node.slowed or place in restricted, node.own_clock)
            for place, node in enumerate(module.nodes)
            if node.life and not node.from_start
        ]
        self._events = set(events)
        # Lives with their own clocks follow one another, so something may happen until all have been lived.
        lives = [float(time_of(event.life, np.array(event.spent))) for event in events]
        self._lived = sum(life for life in lives if life < math.inf) * any(event.own_clock for event in events)
        # A hazard need not be smooth at 0. Spacing the first cell's points by this power keeps the error's expansion.
        self._grading = max((event.life.phase.grading for event in self._events), default=1)
        self._ends = [0.0]
        ends = np.array(sorted({0.0, *marks}))
        for mark, is_busy in zip(ends[1:].tolist(), self._is_busy(ends[:-1], ends[1:], ends[1:]), strict=True):
            while self._ends[-1] < mark:
                require_time(budget)
                self._ends.append(self._next_end(self._ends[-1], mark) if is_busy else mark)

    def __len__(self) -> int:
        return len(self._ends) - 1

    def _is_busy(self, starts: Floats, ends: Floats, marks: Floats) -> Truths:
        with np.errstate(all="ignore"):
            busy = (starts > 0) & (starts < self._lived) & (ends > 4 * starts)
            for event in self._events:
                busy |= event.is_busy(starts, ends, marks)
                if self._at_marks and event.can_wait:
                    busy |= event.shows_at_mark(starts, ends, marks)
        return busy & (ends - starts > np.maximum(ends * _SHORTEST, 1e-305))

    def _next_end(self, start: float, mark: float) -> float:
        """Halve the way to the mark until the cell is short enough."""
        end = mark
        while True:
            ends = np.append(end, start + (end - start) * _HALVINGS[1:])
            busy = self._is_busy(np.full_like(ends, start), ends, np.full_like(ends, mark))
            if not busy.all():
                return float(ends[busy.argmin()])
            end = float(ends[-1])

    def halve(self, chosen: Truths) -> bool:
        """Cut some of the cells in two, and say whether there was one that could be."""
        ends = np.array(self._ends)
        chosen = chosen & (np.diff(ends) > ends[1:] * _SHORTEST)
        self._ends = np.union1d(ends, (ends[:-1] / 2 + ends[1:] / 2)[chosen]).tolist()
        return bool(chosen.any())

    def points(self, parts: int) -> Floats:
        """Return 0 and the end of each interval."""
        shares = np.arange(1, parts) / parts
        ends = np.array(self._ends)[:, None]
        inner = ends[:-1] + np.diff(ends, axis=0) * np.where(ends[:-1], shares, shares**self._grading)
        return np.append(0.0, np.hstack([inner, ends[1:]]))

    def extrapolate(
        self, solve: Callable[[int], Masses], power: int, dearness: Callable[[], float] = float
    ) -> tuple[Masses, Masses, int]:
        """Refine until the limit stops moving. The error of `solve(n)` must be a series in 1 / n ** power.

        Return the limit, the further of the two before it, and the last n. Whatever limit `solve` meets ends the
        refinement, and is passed on only if that leaves too little to go by. `dearness` is 0 while solving is
        cheap, and then the factor by which the tolerance is widened.
        """
        answers: list[Masses] = []
        for parts in _SUBDIVISIONS:
            try:
                answers.append(solve(parts))
            except LimitError:
                if len(answers) < 4:
                    raise
                break
            if len(answers) < 3:
                continue
            patterns = sorted({pattern for answer in answers for pattern in answer})
            values = [matrix(answer, patterns) for answer in answers]
            best, *earlier = (_limit(values[: len(values) - back], power) for back in range(3))
            scale = abs(best) + np.array(
                [[NEGLIGIBLE if any(pattern) and not dearness() else _UNLIKELY] for pattern in patterns]
            )
            if parts * len(self._ends) > _MANY_INTERVALS:  # a long curve is judged as a whole
                scale = scale.max(axis=1, keepdims=True)
            rival = np.where(abs(earlier[0] - best) > abs(earlier[1] - best), *earlier)
            if (abs(rival - best) / scale).max() <= max(_LATE_TOLERANCE * max(dearness(), parts >= _LATE), _TOLERANCE):
                break
        # Limits that have not one digit in common have not begun to converge, and their distance says too little.
        rival = best + (rival - best) * np.where(abs(rival - best) > abs(best) / 10, 10, 1)
        # A limit may fall outside 0 to 1, which is no reason to think it closer than it is.
        distance, inside = abs(rival - best) + abs(best - best.clip(0, 1)), best.clip(0, 1)
        is_outside = (inside != best) | (rival != rival.clip(0, 1))
        rival = np.where(is_outside, inside + np.where(inside < 0.5, distance, -distance), rival).clip(0, 1)
        return (
            dict(zip(patterns, inside, strict=True)),
            dict(zip(patterns, rival, strict=True)),
            _SUBDIVISIONS[len(answers) - 1],
        )


def _limit(values: Sequence[Floats], power: int) -> Floats:
    """Richardson's extrapolation: the value at 0 of the polynomial through the last answers."""
    steps = [parts**-power for parts in _SUBDIVISIONS[: len(values)]][-_MOST_POINTS:]
    weights = [math.prod(other / (other - step) for other in steps if other != step) for step in steps]
    return np.tensordot(weights, values[-_MOST_POINTS:], axes=1)
