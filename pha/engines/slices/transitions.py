"""Carry distributions over a group's joint states through whole slices, forwards, or likelihoods backwards.

Given the last slice the components move independently, so with the group cut into halves
P(y, z | x) = A[y, x] B[z, x]. A slice is then one matrix product, and the full transition matrix is never formed.
Here x is the joint state, and y and z are the next states of the halves. A small group does form the matrix, and if it
is the same in every slice, leaps over any number of slices by repeated squaring.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats, Integers
from pha.engines.slices.clock import require_few_slices
from pha.engines.slices.group import Group, GroupTooLargeError, Tables

_DENSE = 32  # up to this many joint states, the full matrix is faster
_PIECE_STATES = 256
_BLOCK_NUMBERS = 2**17  # in the tables that are worked out together
_PRODUCTS_A_SECOND = 5e10  # a generous guess, so that only a hopeless run is refused before it starts


class _Block(NamedTuple):
    first: int
    tables: Tables
    matrices: Floats | None  # by slice, next state and state


class _Piece(NamedTuple):
    """The columns of A and B for some joint states. A has rows only for the `heads` that these can lead to."""

    states: slice
    heads: Integers  # joint states of the leading components
    left: Floats
    right: Floats


def _joined(factors: Sequence[Floats]) -> Floats:
    """Multiply out factors whose last axes are a next state and the joint state."""
    product = factors[0]
    for factor in factors[1:]:
        product = (product[..., :, None, :] * factor[..., None, :, :]).reshape(*factor.shape[:-2], -1, factor.shape[-1])
    return product


class Transitions:
    """Vectors are rows, and several are carried at once. No slice after `last` is ever looked at."""

    def __init__(self, group: Group, last: float) -> None:
        self._group, self._last = group, math.ceil(last)
        self._steady = all(part.process.steady for part in group.parts)
        self._dense = group.size <= _DENSE or len(group.parts) == 1
        self._length = max(1, _BLOCK_NUMBERS // (group.size * (group.size if self._dense else 4)))
        self._block: _Block | None = None
        self._powers: list[Floats] = []
        self._steady_pieces: list[_Piece] = []
        if not (self._steady and self._dense):
            require_few_slices(last)
        if not self._dense:
            sizes = np.cumprod(group.shape)[:-1]
            self._cut = int(np.argmin(sizes + group.size // sizes)) + 1
            self._lead = min(self._cut, 1 + int(np.searchsorted(sizes, group.size / _PIECE_STATES)))
            self._heads = int(sizes[self._lead - 1])
            group.require_memory(4 * group.size * int(np.min(sizes + group.size // sizes)))
            if group.size**2 * last / _PRODUCTS_A_SECOND > group.system.budget.seconds:
                raise self._too_slow()

    def forward(self, rows: Floats, start: int, end: int) -> Floats:
        """Turn distributions at `start` into those at `end`, checking the hazards of each state that is reached."""
        if self._can_leap(start, end):
            for power in self._leaps(end - start):
                rows = rows @ power.T
            return rows
        for begun, block, place in self._slices(range(start, end)):
            if block.tables.faults:
                self._group.check(block.tables, place, begun, np.asarray(rows.any(axis=0)))
            if block.matrices is not None:
                rows = rows.dot(block.matrices[place].T)
            else:
                rows = self._step_forward(rows, self._pieces(block, place))
        return rows

    def backward(self, rows: Floats, start: int, end: int) -> Floats:
        """Turn likelihoods given the state at `end` into those given the state at `start`."""
        if self._can_leap(start, end):
            for power in self._leaps(end - start):
                rows = rows @ power
            return rows
        for _, block, place in self._slices(range(end - 1, start - 1, -1)):
            if block.matrices is not None:
                rows = rows.dot(block.matrices[place])
            else:
                rows = self._step_back(rows, self._pieces(block, place))
        return rows

    def one_thread(self) -> AbstractContextManager[object]:
        """Threads gain little on products this small, and on a busy machine they make each many times slower."""
        if self._group.size <= _DENSE:
            return nullcontext()
        from threadpoolctl import threadpool_limits

        limits: AbstractContextManager[object] = threadpool_limits(1, "blas")
        return limits

    def _check_time(self) -> None:
        if self._group.system.budget.expired():
            raise self._too_slow()

    def _too_slow(self) -> GroupTooLargeError:
        return self._group.too_large(f"{self._last:,} slices take longer than --seconds allows")

    def _can_leap(self, start: int, end: int) -> bool:
        return end > start and self._steady and self._dense and not self._block_from(0).tables.faults

    def _leaps(self, slices: int) -> Iterator[Floats]:
        """Yield the powers of the one matrix whose exponents, powers of two, sum to `slices`."""
        if not self._powers:
            self._powers.append(_joined(self._block_from(0).tables.factors)[0])
        for bit in range(slices.bit_length()):
            if bit == len(self._powers):
                square = self._powers[-1] @ self._powers[-1]
                self._powers.append(square / square.sum(axis=0))  # or the rounding of 1 - p doubles each time
            if slices >> bit & 1:
                yield self._powers[bit]

    def _slices(self, begun: range) -> Iterator[tuple[int, _Block, int]]:
        """Yield the start of each slice, the block that has its tables, and its place there."""
        for start in begun:
            if self._group.size > _DENSE or not start % 1024:
                self._check_time()
            first = 0 if self._steady else start - start % self._length
            yield start, self._block_from(first), 0 if self._steady else start - first

    def _block_from(self, first: int) -> _Block:
        if self._block is None or self._block.first != first:
            starts = np.arange(float(first), 1 if self._steady else min(first + self._length, self._last))
            tables = self._group.tables(starts, starts + 1)
            self._block = _Block(first, tables, _joined(tables.factors) if self._dense else None)
        return self._block

    def _pieces(self, block: _Block, place: int) -> Iterable[_Piece]:
        if not self._steady:
            return self._cut_up([factor[place] for factor in block.tables.factors])
        self._steady_pieces = self._steady_pieces or list(self._cut_up([each[0] for each in block.tables.factors]))
        return self._steady_pieces

    def _cut_up(self, factors: list[Floats]) -> Iterator[_Piece]:
        """Make a piece for each state of the leading components: it fits the cache, and has few heads."""
        leading = _joined(factors[: self._lead])
        width = self._group.size // len(leading)
        for start in range(0, self._group.size, width):
            self._check_time()
            states = slice(start, start + width)
            heads = np.flatnonzero(leading[:, states].any(axis=1))
            left = _joined([leading[heads, states], *(each[:, states] for each in factors[self._lead : self._cut])])
            yield _Piece(states, heads, left, _joined([each[:, states] for each in factors[self._cut :]]))

    def _step_forward(self, rows: Floats, pieces: Iterable[_Piece]) -> Floats:
        found = np.zeros((len(rows), self._heads, self._group.size // self._heads))
        for states, heads, left, right in pieces:
            self._check_time()
            found[:, heads] += ((left * rows[:, None, states]) @ right.T).reshape(len(rows), len(heads), -1)
        return found.reshape(rows.shape)

    def _step_back(self, rows: Floats, pieces: Iterable[_Piece]) -> Floats:
        found, by_head = np.empty(rows.shape), rows.reshape(len(rows), self._heads, -1)
        for states, heads, left, right in pieces:
            self._check_time()
            found[:, states] = np.einsum(
                "yx,ryx->rx", left, by_head[:, heads].reshape(len(rows), len(left), -1) @ right
            )
        return found
