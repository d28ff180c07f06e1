"""Pack a batch of states into bytes and words, and number the distinct ones, without a Python step for each."""

import numpy as np
from numpy.typing import NDArray

from pha.arrays import Integers, Truths

Bytes = NDArray[np.uint8]
Words = NDArray[np.uint64]

_ODD = np.uint64(0x9E3779B97F4A7C15)  # 2 ** 64 over the golden ratio, for Knuth's multiplicative hashing
_FREE = -1


def pack(bits: Truths) -> Words:
    """Return a row of words for each column of bits, the first bit being the least significant."""
    size, planes = -(-len(bits) // 64), np.zeros((-(-len(bits) // 8), bits.shape[1]), np.uint8)
    for bit in range(7, -1, -1):  # `np.packbits` is several times slower across rows
        rows = bits[bit::8].view(np.uint8)
        planes += planes
        planes[: len(rows)] += rows
    packed = np.zeros((bits.shape[1], 8 * size), np.uint8)
    packed[:, : len(planes)] = planes.T
    return packed.view("<u8")


def unpack(words: Words, height: int) -> Truths:
    """Undo `pack`, for columns of the given height."""
    planes = np.ascontiguousarray(words.view(np.uint8)[:, : -(-height // 8)].T)
    bits = np.empty((height, len(words)), bool)
    for bit in range(8):
        rows = bits[bit::8]
        np.not_equal(planes[: len(rows)] & np.uint8(1 << bit), 0, out=rows)
    return bits


def mixed(words: Words) -> Words:
    """Scatter numbers over all 64 bits, so that sums of different ones are seldom equal."""
    scattered = words * _ODD
    scattered ^= scattered >> np.uint64(29)
    scattered *= _ODD
    return scattered


class Numbering:
    """Numbers rows of words as they are first met: a hash table with linear probing, searched for a batch at once."""

    def __init__(self, width: int) -> None:
        self._rows: Words = np.zeros((0, width), "<u8")
        self._slots = np.full(16, _FREE, np.int32)
        self._size = 0

    def __len__(self) -> int:
        return self._size

    @property
    def rows(self) -> Words:
        """Those met so far, in the order of their numbers."""
        return self._rows[: self._size]

    def numbers(self, rows: Words) -> Integers:
        """Return each row's number, giving the next ones to those that are new."""
        known, most = self._size, self._size + len(rows)
        if most > len(self._rows):
            self._rows = np.pad(self.rows, ((0, most + known // 2 - known), (0, 0)))
        if 2 * most > len(self._slots):
            self._slots = np.full(1 << (3 * most).bit_length(), _FREE, np.int32)
            self._find(0, known)
        self._rows[known:most] = rows
        slots = self._find(known, most)
        new = np.flatnonzero(self._slots[slots] == np.arange(known, most))
        self._size += len(new)
        self._rows[known : self._size] = rows[new]
        self._slots[slots[new]] = np.arange(known, self._size)
        return self._slots[slots].astype(np.intp)

    def _find(self, first: int, end: int) -> Integers:
        """Return the slot of each of some stored rows. One that has no equal in the table takes a free slot."""
        hashes = np.zeros(end - first, np.uint64)
        for column in self._rows[first:end].T:
            hashes = mixed(hashes ^ column)
        slots = (hashes >> np.uint64(65 - len(self._slots).bit_length())).astype(np.intp)
        pending = np.arange(end - first)
        while len(pending):
            tried = slots[pending]
            free = np.flatnonzero(self._slots[tried] == _FREE)
            self._slots[tried[free]] = first + pending[free]
            theirs, ours = (self._rows.take(numbers, axis=0) for numbers in (self._slots[tried], first + pending))
            differs = np.zeros(len(pending), bool)
            differs[np.flatnonzero(theirs != ours) // self._rows.shape[1]] = True
            pending = pending[differs]
            slots[pending] = (slots[pending] + 1) & (len(self._slots) - 1)
        return slots
