"""Time grids, and extrapolation to an infinitely fine one."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

import numpy as np

from pha.dynamic.hazards import exposure, is_memoryless
from pha.dynamic.rules import Numbers, phases_of
from pha.dynamic.system import Module
from pha.dynamic.tables import Masses, matrix
from pha.errors import LimitError

_SUBDIVISIONS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_MOST_POINTS = 6  # through which a polynomial is laid: more would magnify rounding
_TOLERANCE = 1e-9  # relative to each pattern's own probability, so that rare failures keep their digits
_NEGLIGIBLE = 1e-30
_SPENT = 40.0  # an exposure that no life outlasts
_SHORTEST = 1e-9  # of the first cell, relative to the first mark


class Grid:
    """Cells that end at the marks and are short where much happens. Each is divided evenly to refine the grid."""

    def __init__(self, module: Module, marks: Iterable[float]) -> None:
        self._events = {(node.life, phases_of(node), node.number) for node in module.nodes if not node.from_start}
        lives = [life for life, *_ in self._events if life and not is_memoryless(life)]
        # A hazard need not be smooth at 0. Crowding the first cell's points there keeps the error's expansion.
        self._crowding = max(
            (3 if life.kind == "lognormal" else _crowding(life.numbers[1]) for life in lives), default=1
        )
        ends = sorted({0.0, *marks})
        self._ends = [0.0]
        pending = ends[:0:-1]
        while pending:
            start, end = self._ends[-1], pending[-1]
            if self._is_busy(start, end) and end - start > max(start * 1e-3, ends[1] * _SHORTEST):
                pending.append((start + end) / 2)
            else:
                self._ends.append(pending.pop())

    def _is_busy(self, start: float, end: float) -> bool:
        for life, phases, dormancy in self._events:
            if life is not None:
                early, late = exposure(life, np.array([start, end]))
                unspent = early * (dormancy or 0.1) < _SPENT + 2 * phases
                if unspent and late - early > max(1, early / 2 if early > 2 * phases else math.sqrt(early)):
                    return True
        return False

    def points(self, parts: int) -> Numbers:
        """Return 0 and the end of each interval."""
        shares = np.arange(1, parts) / parts
        cells = [
            [*(start + (end - start) * (shares if start else shares**self._crowding)), end]
            for start, end in pairwise(self._ends)
        ]
        return np.array([0.0, *(point for cell in cells for point in cell)])


def _crowding(shape: float) -> int:
    return 1 if shape.is_integer() else min(40, max(2, math.ceil(3 / shape)))


def extrapolate(solve: Callable[[int], Masses], power: int) -> tuple[Masses, Masses, int]:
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
        distances = [(np.abs(other - best) / (best + _NEGLIGIBLE)).max(axis=0) for other in earlier]
        rival = np.where(distances[0] > distances[1], *earlier)
        if np.max(distances) <= _TOLERANCE:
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
