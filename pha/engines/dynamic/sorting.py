"""Sort the members of a family by their states. Any order is right, as they are interchangeable; some merge more.

A family is a matrix of a state's row numbers, with a row for each member. Two families *cross* if each member of one
overlaps each of the other, like the rows and columns of a table: triads of processors, and the buses that they are on.
Sorting by one then upsets the other. So the columns are sorted by a hash that the order of the rows does not change.
"""

from collections.abc import Container, Iterable
from typing import NamedTuple

import numpy as np

from pha.arrays import Integers, Truths
from pha.engines.dynamic.bits import Words, mixed


class Crossing(NamedTuple):
    """A table whose columns are the members to be sorted. The last axis of each array lists rows of a state."""

    cells: Integers  # by the table's row and column
    in_rows: Integers  # what each row has outside the cells
    in_columns: Integers

    def keys(self, states: Truths) -> Words:
        """Sum each column's cells, weighing each by the contents of its row."""
        cells, in_rows, in_columns = (_hashes(states, rows) for rows in self)
        cells *= ((cells.sum(axis=1) + in_rows) | np.uint64(1))[:, None]
        return cells.sum(axis=0) + in_columns  # type: ignore[no-any-return]


class Family:
    """Interchangeable parts of a module."""

    def __init__(self, members: Integers, later: Iterable[Integers], ignored: Container[int]) -> None:
        """The `later` families are sorted after this one. The `ignored` rows depend on the order of members."""
        self._members = members
        self._crossings = [found for other in later if (found := _crossing(other, members, ignored))]

    def sort(self, states: Truths) -> None:
        """Put the members in order, in place."""
        words = _words(states, self._members)
        if self._crossings:
            keys = np.add.reduce([crossing.keys(states) for crossing in self._crossings])
            words = np.take_along_axis(words, keys.argsort(axis=0, kind="stable")[None], axis=1)
        elif len(words) == 1:
            words.sort(axis=1)
        else:
            words = np.take_along_axis(words, np.lexsort(words, axis=0)[None], axis=1)
        for start in range(0, self._members.shape[1], 8):
            byte = (words[start // 64] >> start % 64).astype(np.uint8)
            for bit, rows in enumerate(self._members.T[start : start + 8]):
                states[rows] = byte & (1 << bit) != 0


def _crossing(rows: Integers, columns: Integers, ignored: Container[int]) -> Crossing | None:
    in_rows, in_columns = set(rows.ravel().tolist()), set(columns.ravel().tolist())
    if in_rows.isdisjoint(in_columns):
        return None
    first = {row: place for place, row in enumerate(rows[0].tolist()) if row not in ignored}
    places = [[first[row] for row in column if row in first] for column in columns.tolist()]
    if len(set(map(len, places))) > 1 or not places[0] or not in_columns.issuperset(rows[:, places].ravel().tolist()):
        return None

    def outside(family: Integers, other: set[int]) -> Integers:
        return family[:, [row not in other and row not in ignored for row in family[0].tolist()]]

    return Crossing(rows[:, places], outside(rows, in_columns), outside(columns, in_rows))


def _words(states: Truths, rows: Integers) -> np.typing.NDArray[np.unsignedinteger]:
    """Read the rows along the last axis as a binary number, cut into words along a new first axis."""
    length, shape = rows.shape[-1], (*rows.shape[:-1], states.shape[1])
    words = np.zeros((-(-length // 64), *shape), np.min_scalar_type(2 ** min(length, 64) - 1))
    for start in reversed(range(0, length, 8)):
        byte = np.zeros(shape, np.uint8)
        for place in reversed(range(start, min(length, start + 8))):
            byte += byte
            byte += states[rows[..., place]].view(np.uint8)
        if length > 8:
            words[start // 64] <<= 8
        words[start // 64] |= byte
    return words


def _hashes(states: Truths, rows: Integers) -> Words:
    hashes = np.ones((*rows.shape[:-1], states.shape[1]), np.uint64)
    for word in _words(states, rows):
        hashes += word
        hashes = mixed(hashes)
    return hashes
