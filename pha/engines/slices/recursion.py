"""Exact filtering and smoothing on a group's two-slice network, in time linear in the number of slices.

This is the forward-backward algorithm of hidden Markov models (Rabiner 1989). A forward message is P(what was seen so
far, the joint state), and a backward one is P(what is seen later | the joint state). Their product gives the state at a
time between. A *course* is one sequence of things seen at the fixed positions, and each has a row in the messages.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats
from pha.engines.slices.group import Group
from pha.engines.slices.history import RULED_OUT, History, ImpossibleError, View, normalised
from pha.engines.slices.midslice import Midslice
from pha.engines.slices.transitions import Transitions

Course = tuple[int, ...]

_ARRAY_OVERHEAD = 20  # in floats


class _Message(NamedTuple):
    """At one position: P(what was seen before, state) or P(what is seen later | state), up to one factor."""

    courses: list[Course]  # what was seen, in the order in which the message passed it
    rows: Floats  # one for each course
    position: float


def chain_history(group: Group, views: Mapping[float, View], now: View, positions: Floats) -> History:
    """The fixed positions of `views` and the question's `positions` both rise."""
    transitions = Transitions(group, max(positions[-1], *views, 0))
    with transitions.one_thread():
        return _Recursion(group, transitions, views, now, positions).history()


class _Recursion:
    """Stretch n has the question's times that have n of the fixed positions behind them."""

    def __init__(
        self, group: Group, transitions: Transitions, views: Mapping[float, View], now: View, positions: Floats
    ) -> None:
        self._group, self._views, self._positions = group, list(views.items()), positions
        self._transitions = transitions
        self._edges = [0, *np.searchsorted(positions, list(views)).tolist(), len(positions)]
        self._looks, self._classes = np.unique(now, return_inverse=True)
        self._blocks: list[tuple[slice, list[Course], Floats]] = []

    def history(self) -> History:
        filtered = self._filter()
        later = _Message([()], np.ones((1, 1)), math.inf)
        for stretch in reversed(range(len(self._views))):
            if not self._edges[stretch + 1]:
                break
            position, view = self._views[stretch]
            rows = np.ones((1, self._width(position))) if later.position == math.inf else self._back(later, position)
            seen = self._observe(later.courses, rows, position, view)
            later = self._smooth(stretch, *filtered[stretch], seen)
        columns: dict[Course, int] = {}
        places = [[columns.setdefault(course, len(columns)) for course in block[1]] for block in self._blocks]
        self._group.require_memory(3 * len(self._positions) * len(columns))
        weights = np.zeros((len(self._positions), len(columns)))
        for (times, _, block), place in zip(self._blocks, places, strict=True):
            weights[times, place] = block
        return normalised(list(columns), weights)

    def _filter(self) -> list[tuple[list[Course], list[Floats]]]:
        """Run forwards. Finish the last stretch, and keep the other times' rows for the way back."""
        message = _Message([()], self._group.initial()[None], 0.0)
        filtered = []
        for stretch, (position, view) in enumerate(self._views):
            kept: list[Floats] = []
            for reached, rows in self._visit(message, stretch):
                message = reached
                kept.append(rows)
                self._group.require_memory((rows.size + _ARRAY_OVERHEAD) * (self._edges[stretch] + len(kept)))
            filtered.append((message.courses, kept))
            message = self._observe(message.courses, self._forth(message, position), position, view)
        stretch = len(self._views)
        block = self._open_block(stretch, message.courses, [()])
        for place, (_, rows) in enumerate(self._visit(message, stretch)):
            block[place] = self._by_class(rows)
        return filtered

    def _visit(self, message: _Message, stretch: int) -> Iterator[tuple[_Message, Floats]]:
        """Yield the rows at each time of a stretch. The message goes on from slice to slice, by the cheap way."""
        positions = self._positions[self._edges[stretch] : self._edges[stretch + 1]]
        for position in self._group.system.budget.paced(positions.tolist()):
            begun = max(message.position, position // 1)
            message = _Message(message.courses, self._forth(message, begun), begun)
            yield message, self._forth(message, position)

    def _smooth(self, stretch: int, courses: list[Course], kept: list[Floats], later: _Message) -> _Message:
        block = self._open_block(stretch, courses, later.courses)
        for place in self._group.system.budget.paced(range(len(kept))[::-1]):
            position = float(self._positions[self._edges[stretch] + place])
            ended = min(later.position, math.ceil(position))
            later = _Message(later.courses, self._back(later, ended), ended)
            before = kept.pop()
            block[place] = self._by_class((before[:, None] * self._back(later, position)).reshape(-1, before.shape[1]))
        return later

    def _open_block(self, stretch: int, earlier: list[Course], later: list[Course]) -> Floats:
        start, end = self._edges[stretch : stretch + 2]
        self._group.require_memory((end - start + 20) * len(earlier) * len(later) * len(self._looks))
        looks = self._looks.tolist() if end > start else []
        courses = [(*before, *reversed(after), look) for before in earlier for after in later for look in looks]
        block = np.zeros((end - start, len(courses)))
        self._blocks.append((slice(start, end), courses, block))
        return block

    def _by_class(self, rows: Floats) -> Floats:
        classes = self._classes if rows.shape[1] == self._group.size else self._classes[self._midslice.present]
        sums = [np.bincount(classes, row, len(self._looks)) for row in rows]
        return np.asarray(sums[0] if len(sums) == 1 else np.concatenate(sums))

    def _observe(self, courses: list[Course], rows: Floats, position: float, view: View) -> _Message:
        """Split each course by what is seen at a position, and drop what cannot happen."""
        seen = view[self._midslice.present] if position % 1 else view
        looks = [(course, row, np.unique(seen[row > 0])) for course, row in zip(courses, rows, strict=True)]
        parts = [(course, row, look) for course, row, found in looks for look in found.tolist() if look != RULED_OUT]
        self._group.require_memory(4 * len(parts) * len(seen))
        rows = np.array([row * (seen == look) for _, row, look in parts])
        if not (parts and rows.max() > 1e-300):
            raise ImpossibleError
        return _Message([(*course, look) for course, _, look in parts], rows / rows.max(), position)

    def _forth(self, message: _Message, end: float) -> Floats:
        rows = message.rows
        for a, b in _legs(message.position, end):
            if a % 1 or b % 1:
                rows = self._midslice.forward(rows, a, b)
            else:
                rows = self._transitions.forward(rows, int(a), int(b))
        return rows

    def _back(self, message: _Message, start: float) -> Floats:
        rows = message.rows
        for a, b in reversed(_legs(start, message.position)):
            if a % 1 or b % 1:
                rows = self._midslice.backward(rows, a, b)
            else:
                rows = self._transitions.backward(rows, int(a), int(b))
        return rows

    def _width(self, position: float) -> int:
        return self._midslice.size if position % 1 else self._group.size

    @cached_property
    def _midslice(self) -> Midslice:
        return Midslice(self._group)


def _legs(start: float, end: float) -> list[tuple[float, float]]:
    """Cut an interval into the rest of a slice, whole slices, and the beginning of a slice."""
    first = min(end, math.ceil(start))
    last = max(first, end // 1)
    return [(a, b) for a, b in ((start, first), (first, last), (last, end)) if a < b]
