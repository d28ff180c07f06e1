"""Time grids, and extrapolation to an infinitely fine one."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pha.engines.dynamic.arrays import Numbers
from pha.engines.dynamic.hazards import cumulative_hazard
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
_SHORTEST = 1e-12  # of a cell, relative to the mark that it comes before


class _Event(NamedTuple):
    life: Lifetime
    phases: int
    dormancy: float  # 1 for a cold spare, which can be woken at once
    can_wait: bool

    def is_busy(self, start: float, end: float, mark: float) -> bool:
        early, late, last = cumulative_hazard(self.life, np.array([start, end, mark]))
        spent = _SPENT + 2 * self.phases
        if early * self.dormancy < spent and late - early > max(1, early if early > 2 * self.phases else early**0.5):
            return True
        # Woken when its hazard is high, it lasts a moment, and that moment shows if it comes just before a mark.
        return self.can_wait and last - late < spent and late - early > max(2, 2 * (last - late))


class Grid:
    """Cells that end at the marks and are short where much happens. Each is divided evenly to refine the grid."""

    def __init__(self, module: Module, marks: Iterable[float]) -> None:
        restricted = restrictions_of(module.nodes)
        self._events = {
            _Event(node.life, phases_of(node), node.number or 1, node.slowed or place in restricted)
            for place, node in enumerate(module.nodes)
            if node.life and not node.from_start
        }
        # A hazard need not be smooth at 0. Spacing the first cell's points by this power keeps the error's expansion.
        self._grading = max((event.life.phase.grading for event in self._events), default=1)
        self._ends = [0.0]
        for mark in sorted(set(marks) - {0}):
            pending = [mark]
            while pending:
                start, end = self._ends[-1], pending[-1]
                if end - start > mark * _SHORTEST and any(event.is_busy(start, end, mark) for event in self._events):
                    pending.append((start + end) / 2)
                else:
                    self._ends.append(pending.pop())

    def points(self, parts: int) -> Numbers:
        """Return 0 and the end of each interval."""
        shares = np.arange(1, parts) / parts
        cells = [
            [*(start + (end - start) * (shares if start else shares**self._grading)), end]
            for start, end in pairwise(self._ends)
        ]
        return np.array([0.0, *(point for cell in cells for point in cell)])

    def extrapolate(
        self, solve: Callable[[int], Masses], power: int, is_dear: Callable[[], bool] = bool
    ) -> tuple[Masses, Masses, int]:
        """Refine until the limit stops moving. The error of `solve(n)` must be a series in 1 / n ** power.

        Return the limit, the further of the two before it, and the last n. Whatever limit `solve` meets ends the
        refinement, and is passed on only if that leaves too little to go by.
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
            scale = best + np.array(
                [[NEGLIGIBLE if any(pattern) and not is_dear() else _UNLIKELY] for pattern in patterns]
            )
            if parts * len(self._ends) > _MANY_INTERVALS:  # a long curve is judged as a whole
                scale = scale.max(axis=1, keepdims=True)
            distances = [(np.abs(other - best) / scale).max(axis=0) for other in earlier]
            rival = np.where(distances[0] > distances[1], *earlier)
            if np.max(distances) <= (_LATE_TOLERANCE if parts >= _LATE or is_dear() else _TOLERANCE):
                break
        return (
            dict(zip(patterns, best, strict=True)),
            dict(zip(patterns, rival, strict=True)),
            _SUBDIVISIONS[len(answers) - 1],
        )


def _limit(values: Sequence[Numbers], power: int) -> Numbers:
    """Richardson's extrapolation: the value at 0 of the polynomial through the last answers."""
    steps = [parts**-power for parts in _SUBDIVISIONS[: len(values)]][-_MOST_POINTS:]
    weights = [math.prod(other / (other - step) for other in steps if other != step) for step in steps]
    return np.clip(np.tensordot(weights, values[-_MOST_POINTS:], axes=1), 0.0, 1.0)
