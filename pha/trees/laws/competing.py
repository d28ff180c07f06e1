"""Which of several failure modes comes first (competing risks; Rausand and Hoyland 2004).

Given that all work at a, mode i is the first to fail by b with probability the integral from a to b of S dH_i, where
H_i is its cumulative hazard and S = exp(-the rise of all the H since a). It is taken over u = log t, in which every
law is smooth, and no time is too early for a float.

An interval is halved into pieces. The chance that *some* mode strikes in a piece is known from the H at its ends, so
only its division among the modes is sought. As S never rises, the ends also bracket each mode's part. A piece is done
when those brackets are too narrow to matter, or when it is smooth enough for one Gauss-Legendre rule.
"""

import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pha.arrays import Floats, Integers, Truths
from pha.trees.laws import CLOSE, Lifetime
from pha.trees.laws.elementary import Value

_ORDER = 16
_ROOTS, _WEIGHTS = legendre.leggauss(_ORDER)
_NODES = (_ROOTS + 1) / 2
# From a function's values at the nodes to its integrals from 0 up to each.
_RUNNING = legendre.legval(_ROOTS, legendre.legint(np.linalg.inv(legendre.legvander(_ROOTS, _ORDER - 1)), lbnd=-1)) / 2
_MOST_RISE, _MOST_GROWTH = 3.0, 8.0  # in a smooth piece: of the sum of the H, and the factor by which each grows
_NEGLIGIBLE = 1e-16
_BATCH = 512  # intervals


class _Pieces(NamedTuple):
    owners: Integers  # the interval that each is part of
    lows: Floats  # in log time
    highs: Floats
    widths: Floats  # with more digits than the difference has


def shares_of_first(modes: Sequence[Lifetime], starts: Value, ends: Value) -> Floats:
    """Return, by mode and interval, P(that mode came first | all worked at the start, and one failed by the end).

    Where none can fail the shares are 0. The times and the modes' numbers broadcast together.
    """
    shape = np.broadcast_shapes(*map(np.shape, [starts, ends, *(number for mode in modes for number in mode.numbers)]))
    starts, ends = (np.minimum(np.broadcast_to(times, shape).ravel(), sys.float_info.max) for times in (starts, ends))
    modes = [
        type(mode)(*(np.broadcast_to(n, shape).ravel() if np.ndim(n) else n for n in mode.numbers)) for mode in modes
    ]
    found = np.zeros((len(modes), starts.size))
    lasting = np.flatnonzero(ends > starts)
    with np.errstate(all="ignore"):
        for first in range(0, len(lasting), _BATCH):
            batch = lasting[first : first + _BATCH]
            found[:, batch] = _divided(_integrals([_at(mode, batch) for mode in modes], starts[batch], ends[batch]))
    return found.reshape(len(modes), *shape)


def _at(mode: Lifetime, places: Integers) -> Lifetime:
    return type(mode)(*(number[places] if np.ndim(number) else number for number in mode.numbers))


def _divided(parts: Floats) -> Floats:
    """Scale each column to a sum of 1, unless it is all 0."""
    most = parts.max(axis=0)
    scaled = np.where(most == np.inf, parts == np.inf, parts / np.where(most > 0, most, 1.0))
    return np.asarray(scaled / np.maximum(scaled.sum(axis=0), 1.0))


def _integrals(modes: Sequence[Lifetime], starts: Floats, ends: Floats) -> Floats:
    lows, highs, count = np.log(starts), np.log(ends), len(starts)
    widths = np.where(starts > ends / 2, np.log1p((ends - starts) / starts), highs - lows)
    pieces, found = _Pieces(np.arange(count), lows, highs, widths), np.zeros((len(modes), count))
    rises, slopes, gentle = _measure(modes, pieces)
    alive = np.ones(count)  # S at each piece's start

    def by_owner(parts: Floats) -> Floats:
        return np.array([np.bincount(pieces.owners, row, count) for row in parts])

    while True:
        total = rises.sum(axis=0)
        most = alive * -np.expm1(-rises)
        least = most * np.exp(-np.array([np.delete(rises, i, axis=0).sum(axis=0) for i in range(len(modes))]))
        settled = most - least <= _NEGLIGIBLE * (found + by_owner(least))[:, pieces.owners]
        faint = settled & (rises <= _NEGLIGIBLE * np.minimum(total, 1.0))
        weighted = (slopes * np.exp(-pieces.widths * (_RUNNING.T @ slopes.sum(axis=0)))).transpose(0, 2, 1) @ _WEIGHTS
        smooth = (gentle | faint).all(axis=0) & (total <= _MOST_RISE) & (weighted.sum(axis=0) > 0)
        shares = np.where(smooth & gentle, _divided(weighted), _divided(rises))
        # A piece from time 0 is infinitely wide, so it gives up ever wider parts.
        halves = np.where(pieces.lows > -np.inf, pieces.widths / 2, np.maximum(16.0, np.abs(pieces.highs)))
        middles = pieces.highs - halves
        left = ~(smooth | settled.all(axis=0)) & (pieces.lows < middles) & (middles < pieces.highs)
        found += by_owner(np.where(left, 0.0, alive * -np.expm1(-total) * shares))
        if not left.any():
            return found
        owners, lows, highs, widths = (field[left] for field in pieces)
        middles, halves, alive = middles[left], halves[left], alive[left]
        pairs = (owners, owners), (lows, middles), (middles, highs), (widths - halves, halves)
        pieces = _Pieces._make(map(np.concatenate, pairs))
        rises, slopes, gentle = _measure(modes, pieces)
        alive = np.concatenate([alive, alive * np.exp(-rises[:, : len(alive)].sum(axis=0))])


def _measure(modes: Sequence[Lifetime], pieces: _Pieces) -> tuple[Floats, Floats, Truths]:
    """Return, by mode, the rise of H over each piece, dH/du at its nodes, and whether H grows slowly in it."""
    points = np.vstack([pieces.lows, pieces.highs, pieces.lows + _NODES[:, None] * pieces.widths])
    values = np.array([_at(mode, pieces.owners).in_log_time(points) for mode in modes])
    before, after, slopes = values[:, 0, 0], values[:, 0, 1], values[:, 1, 2:]
    close = before > after * (1 - CLOSE)
    rises = np.where(close, pieces.widths * (_WEIGHTS @ slopes) / 2, after - before)
    return np.where(after < np.inf, rises, np.inf), slopes, after <= _MOST_GROWTH * before
