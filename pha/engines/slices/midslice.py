"""A group part of the way through a slice.

The hazards still follow the state in which the slice began, and a component that has moved stays put until the
slice ends. So each component is in a *pair* of states: the one at the start, and the present one.
"""

import math
from collections.abc import Iterator

import numpy as np

from pha.arrays import Floats, Integers
from pha.engines.slices.group import Group, Tables


class Midslice:
    """Rows here run over the joint pairs. A component's first pairs are those in which it has not moved."""

    def __init__(self, group: Group) -> None:
        self._group = group
        self._pairs = [
            np.array([*((state, state) for state in range(count)), *part.process.moves])
            for part, count in zip(group.parts, group.shape, strict=True)
        ]
        self._shape = [len(pairs) for pairs in self._pairs]
        self.size = math.prod(self._shape)
        group.require_memory(8 * self.size)
        self._begun, self.present = self._joint(0), self._joint(1)
        self._unmoved = np.flatnonzero(self._begun == self.present)

    def collapse(self, rows: Floats) -> Floats:
        """Forget the states in which the slice began."""
        return np.array([np.bincount(self.present, row, self._group.size) for row in rows])

    def forward(self, rows: Floats, start: float, end: float) -> Floats:
        """Carry distributions over part of one slice. At a slice's end they are over joint states, else over pairs."""
        tables = self._group.tables(np.array([start]), np.array([end]))
        if start % 1:
            rows = rows.copy()
        else:
            self._group.check(tables, 0, start, np.asarray(rows.any(axis=0)))
            rows, whole = np.zeros((len(rows), self.size)), rows
            rows[:, self._unmoved] = whole
        for waiting, stay, moves in self._updates(rows, tables):
            for moved, move in moves:
                moved += waiting * move
            waiting *= stay
        return rows if end % 1 else self.collapse(rows)

    def backward(self, rows: Floats, start: float, end: float) -> Floats:
        """Carry likelihoods from `end` back to `start`: the transpose of `forward`."""
        rows = rows.copy() if end % 1 else np.ascontiguousarray(rows[:, self.present])
        for waiting, stay, moves in self._updates(rows, self._group.tables(np.array([start]), np.array([end]))):
            waiting *= stay
            for moved, move in moves:
                waiting += moved * move
        return rows if start % 1 else rows[:, self._unmoved]

    def _updates(self, rows: Floats, tables: Tables) -> Iterator[tuple[Floats, Floats, list[tuple[Floats, Floats]]]]:
        """For each state that a component can leave: a view of the rows in it, the chance to stay, and the moves."""
        self._group.system.check_time()
        for axis, (pairs, (factor,)) in enumerate(zip(self._pairs, tables.factors, strict=True)):
            shape = (math.prod(self._shape[:axis]), len(pairs), -1)
            view, begun = rows.reshape(len(rows), *shape), self._begun.reshape(shape)
            moves = list(enumerate(pairs.tolist()))[len(factor) :]
            for source in {source for _, (source, _) in moves}:
                states = begun[:, source]
                leaving = [(view[:, :, place], factor[to][states]) for place, (at, to) in moves if at == source]
                yield view[:, :, source], factor[source][states], leaving

    def _joint(self, side: int) -> Integers:
        joint = np.zeros(1, np.int64)
        for pairs, count in zip(self._pairs, self._group.shape, strict=True):
            joint = (joint[:, None] * count + pairs[:, side]).ravel()
        return joint
