"""Counts of independent replicas that each have a distribution of their own: the Poisson-binomial distribution.

The replicas' distributions are convolved in pairs, the results in pairs again, and so on, with all the pairs of a round
in one array. Every term is positive, so a far tail keeps its digits, which a Fourier transform would lose. Tables stay
narrow because counts from the last cut on are merged, and entries below a *floor* are trimmed. The floor starts high,
and is lowered until all that it can have cost is nothing beside the least likely outcome.

A table's last axis is the count of the *main* counter, from the table's origin on. The axis before it has the joint
states of the other counters, which must be few. The leading axes are the caller's, and broadcast.

`Count.increments` runs the rounds backwards, as reverse-mode differentiation does. A table's *message* at x is how
much an expectation grows when the count of the table's replicas goes from x to x + 1.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pha.arrays import Floats, Integers
from pha.budget import Budget
from pha.engines.lifted.counting.counters import Counter, Kind, check_counting_time, too_many_counts
from pha.engines.lifted.counting.tables import SCALE
from pha.engines.lifted.unlike.inversion import intervals
from pha.errors import InapplicableError, LimitError

_FLOORS = (1e-30, 1e-50, 1e-90, 1e-160, 1e-240, 0.0)
_MARGIN = 1e20  # an outcome this far above the floor has not felt it
_DEPTH = 750  # exp(-_DEPTH) is 0
_NARROW = 40  # columns
_MOST_JOINT = 256
_SECONDS_PER_TERM = 1e-10  # at the very least


class Replicas(NamedTuple):
    """A population whose members differ along the leading `axes`, and come in `copies` that are alike."""

    kinds: Mapping[Kind, Floats]
    axes: tuple[int, ...]
    copies: int


class _Table(NamedTuple):
    origin: NDArray[Any]  # whole numbers, with the leading axes and one more of length 1
    cells: NDArray[Any]


Backward = Callable[[_Table], list[Floats]]  # from a table's message to the increments of each population in it


class Count:
    """The joint outcomes of some counters, for each element of the leading axes that no population runs along."""

    def __init__(self, counters: Sequence[Counter], populations: Sequence[Replicas], budget: Budget) -> None:
        self._budget, self._populations = budget, populations
        self._counters = [*counters, *[Counter((1,), 0)] * all(not counter.cuts for counter in counters)]
        self._turned = [self._is_nearer_all(axis) for axis in range(len(self._counters))]
        self._cuts = [self._from_nearer_end(axis) for axis in range(len(self._counters))]
        self._main = max(range(len(self._cuts)), key=lambda axis: self._cuts[axis][-1:])
        self._minor = [axis for axis in range(len(self._cuts)) if axis != self._main]
        ranges = [range(self._cuts[axis][-1] + 1 if self._cuts[axis] else 2) for axis in self._minor]
        if math.prod(map(len, ranges)) > _MOST_JOINT:
            raise too_many_counts()
        self._joint = {counts: place for place, counts in enumerate(product(*ranges))}
        self._units = [self._unit(population) for population in populations]
        self._step = max(unit.cells.shape[-1] for unit in self._units) - 1
        self._trimmed = False
        self._floor = _FLOORS[0]

    def outcomes(self) -> dict[int, Floats]:
        """Return the probability of each joint outcome."""
        return self._settled() or self._inverted() or self._convolved()[0]

    def increments(self, gains: Sequence[Floats]) -> list[Floats]:
        """From what a value gains at each cut, find what it gains as each replica adds 1, then 2, and so on."""
        if self._minor:
            raise InapplicableError("several gates count the same unlike replicas.", advice="Use --engine diagram.")
        if self._settled():
            return [np.zeros_like(unit.cells[..., 0, 1:]) for unit in self._units]
        (_, (table, backward)), order = self._convolved(), -1 if self._turned[0] else 1
        origin = table.origin - self._step
        counts = origin + np.arange(table.cells.shape[-1] + self._step)
        parts = [gain[..., None] * (counts == cut - 1) for gain, cut in zip(gains[::order], self._cuts[0], strict=True)]
        return [found[..., ::order] for found in backward(_Table(origin, sum(parts[1:], parts[0])))]

    def _most(self, population: Replicas, axis: int) -> int:
        return max((*kind, 0)[axis] for kind in population.kinds)

    def _reach(self, axis: int) -> int:
        return sum(_size(population) * self._most(population, axis) for population in self._populations)

    def _is_nearer_all(self, axis: int) -> bool:
        cuts, stride = self._counters[axis]
        return bool(cuts and stride) and self._reach(axis) + 1 - cuts[0] < cuts[-1]

    def _from_nearer_end(self, axis: int) -> list[int]:
        cuts = self._counters[axis].cuts
        return [max(0, self._reach(axis) + 1 - cut) for cut in reversed(cuts)] if self._turned[axis] else list(cuts)

    def _folded(self, counts: Sequence[int]) -> int:
        cuts = [self._cuts[axis] for axis in self._minor]
        return self._joint[tuple([min(n, own[-1]) if own else n % 2 for n, own in zip(counts, cuts, strict=True)])]

    def _unit(self, population: Replicas) -> _Table:
        shape = np.broadcast_shapes(*(mass.shape for mass in population.kinds.values()))
        most = [self._most(population, axis) for axis in range(len(self._cuts))]
        cells = np.zeros((*shape, len(self._joint), most[self._main] + 1))
        for kind, mass in population.kinds.items():
            counts = [top - n if turned else n for n, top, turned in zip((*kind, 0), most, self._turned, strict=False)]
            cells[..., self._folded([counts[axis] for axis in self._minor]), counts[self._main]] += mass
        return _Table(np.zeros((*shape, 1), dtype=np.int64), cells)

    def _outcome(self, axis: int, reached: int) -> int:
        cuts, stride = self._counters[axis]
        return stride * (len(cuts) - reached if self._turned[axis] else reached)

    def _settled(self) -> dict[int, Floats]:
        """By Bernstein's inequality, a count never gets far from its mean. That may leave nothing to convolve."""
        if self._minor:
            return {}
        mean: Floats = np.zeros(())
        variance: Floats = np.zeros(())
        for population, unit in zip(self._populations, self._units, strict=True):
            masses = list(enumerate(np.moveaxis(unit.cells[..., 0, :], -1, 0)))
            each = np.asarray(sum(count * mass for count, mass in masses))
            spread = np.asarray(sum((count - each) ** 2 * mass for count, mass in masses))
            mean = mean + population.copies * each.sum(axis=population.axes, keepdims=True)
            variance = variance + population.copies * spread.sum(axis=population.axes, keepdims=True)
        span = np.sqrt(2 * _DEPTH * variance) + _DEPTH * self._step + 1e-12 * mean
        first, last = (np.searchsorted(self._cuts[0], edge, side="right") for edge in (mean - span, mean + span))
        if (first != last).any():
            # Were the count normal, its least likely outcome would need this floor.
            depth = max(float(((cut - mean) ** 2 / (2 * variance + 1)).max()) for cut in self._cuts[0])
            self._floor = max(floor for floor in _FLOORS if floor * _MARGIN <= math.exp(-0.8 * depth))
            return {}
        return {self._outcome(0, reached): 1.0 * (first == reached) for reached in range(len(self._cuts[0]) + 1)}

    def _inverted(self) -> dict[int, Floats]:
        """A single wide count of replicas that each add 0 or 1 has a quicker method."""
        pairs = list(zip(self._populations, self._units, strict=True))
        if (
            self._minor
            or self._step > 1
            or any(unit.cells.size * each.copies != 2 * _size(each) for each, unit in pairs)
        ):
            return {}
        working, failed = np.concatenate([unit.cells.reshape(-1, 2) for unit in self._units]).T.copy()
        copies = np.concatenate([np.full(unit.origin.size, float(each.copies)) for each, unit in pairs])
        shape = [1] * (self._units[0].origin.ndim - 1)
        masses = intervals(working, failed, copies, self._cuts[0]) or []
        return {self._outcome(0, reached): np.full(shape, mass) for reached, mass in enumerate(masses)}

    def _convolved(self) -> tuple[dict[int, Floats], tuple[_Table, Backward]]:
        for self._floor in [floor for floor in _FLOORS if floor <= self._floor]:
            parts = [self._population(*pair) for pair in zip(self._populations, self._units, strict=True)]
            while len(parts) > 1:
                pairs = zip(parts[::2], parts[1::2], strict=False)
                parts = [self._joined(*pair) for pair in pairs] + parts[len(parts) // 2 * 2 :]
            outcomes = self._outcomes(parts[0][0])
            if not self._trimmed or all(mass.min() > _MARGIN * self._floor for mass in outcomes.values()):
                break
        return outcomes, parts[0]

    def _outcomes(self, table: _Table) -> dict[int, Floats]:
        cuts = self._cuts[self._main]
        reached = np.searchsorted(cuts, table.origin + np.arange(table.cells.shape[-1]), side="right")
        outcomes: dict[int, Floats] = {}
        for counts, place in self._joint.items():
            base = sum(
                self._outcome(axis, sum(n >= cut for cut in self._cuts[axis]) if self._cuts[axis] else n)
                for axis, n in zip(self._minor, counts, strict=True)
            )
            for number in range(len(cuts) + 1 if self._counters[self._main].stride else 1):
                outcome, mass = base + self._outcome(self._main, number), table.cells[..., place, :]
                outcomes[outcome] = outcomes.get(outcome, 0.0) + np.sum(mass, axis=-1, where=reached == number)
        return outcomes

    def _population(self, population: Replicas, unit: _Table) -> tuple[_Table, Backward]:
        def increments(message: _Table) -> list[Floats]:
            return [_window(message, unit.origin, unit.cells.shape[-1] - 1)]

        part: tuple[_Table, Backward] = unit, increments
        if population.copies > 1:
            others = unit
            for bit in f"{population.copies - 1:b}"[1:]:
                others = self._product(others, others)
                others = self._product(others, unit) if bit == "1" else others
            part = self._joined(part, (others, lambda message: []))
        for axis in population.axes:
            while part[0].cells.shape[axis] > 1:
                part = self._halved(*part, axis)
        return part

    def _joined(self, left: tuple[_Table, Backward], right: tuple[_Table, Backward]) -> tuple[_Table, Backward]:
        def backward(message: _Table) -> list[Floats]:
            first, second = left[0], right[0]
            return left[1](self._passed(message, first, second)) + right[1](self._passed(message, second, first))

        return self._product(left[0], right[0]), backward

    def _halved(self, table: _Table, onward: Backward, axis: int) -> tuple[_Table, Backward]:
        """Convolve neighbours along an axis. An odd one out is paired with a count that is surely 0."""
        size = table.cells.shape[axis]
        if size % 2:
            nothing = _Table(*(np.zeros_like(array.take([0], axis)) for array in table))
            nothing.cells[..., 0, 0] = 1.0
            table = _Table(*(np.concatenate(pair, axis) for pair in zip(table, nothing, strict=True)))
        even, odd = (_Table(*map(partial(_along, axis, slice(start, None, 2)), table)) for start in (0, 1))

        def interleaved(first: Floats, second: Floats) -> Floats:
            both = np.stack((first, second), axis + 1)
            return _along(axis, slice(size), both.reshape((*first.shape[:axis], -1, *first.shape[axis + 1 :])))

        def backward(message: _Table) -> list[Floats]:
            return onward(_Table(*map(interleaved, self._passed(message, even, odd), self._passed(message, odd, even))))

        return self._product(even, odd), backward

    def _passed(self, message: _Table, table: _Table, sibling: _Table) -> _Table:
        """Return the message of one factor of a product, from that of the product."""
        origin, width, reach = (
            table.origin - self._step,
            table.cells.shape[-1] + self._step,
            sibling.cells.shape[-1] - 1,
        )
        seen = _window(message, origin + sibling.origin, width + reach)
        return _Table(origin, self._convolve(seen, sibling.cells[..., 0, ::-1])[..., reach : reach + width])

    def _product(self, left: _Table, right: _Table) -> _Table:
        origin, cap = left.origin + right.origin, self._cuts[self._main][-1]
        width = left.cells.shape[-1] + right.cells.shape[-1] - 1
        if origin.size * width * len(self._joint) * 8 * 10 > self._budget.memory:
            raise LimitError("counting these unlike replicas needs more than the --memory allowed.")
        cells = np.zeros((*origin.shape[:-1], len(self._joint), width))
        used = [[pair for pair in self._joint.items() if side.cells[..., pair[1], :].any()] for side in (left, right)]
        for (first, row), (second, column) in product(*used):
            place = self._folded([a + b for a, b in zip(first, second, strict=True)])
            cells[..., place, :] += self._convolve(left.cells[..., row, :], right.cells[..., column, :])
        if width > cap + 1:
            cells[..., cap] = cells[..., cap:].sum(axis=-1)
            cells = cells[..., : cap + 1]
        # Each round would otherwise double any error in the total.
        cells = cells / cells.sum(axis=(-2, -1), keepdims=True)
        if cells.shape[-1] <= min(_NARROW, cap + 1) and (self._floor == 0 or cells.shape[-1] < 8 or origin.size < 999):
            return _Table(origin, cells)
        kept = cells.max(axis=-2) > self._floor
        first, past = kept.argmax(axis=-1)[..., None], kept.shape[-1] - kept[..., ::-1].argmax(axis=-1)[..., None]
        width = int((past - first).max())
        if width == kept.shape[-1]:
            return _Table(origin, cells)
        self._trimmed = True
        first = np.minimum(first, kept.shape[-1] - width)
        return _Table(origin + first, np.take_along_axis(cells, (first + np.arange(width))[..., None, :], axis=-1))

    def _convolve(self, left: Floats, right: Floats) -> Floats:
        """Convolve along the last axis."""
        check_counting_time(self._budget)
        short, long = sorted((left * SCALE, right * SCALE), key=lambda array: array.shape[-1])
        shape, reach = np.broadcast_shapes(left.shape[:-1], right.shape[:-1]), short.shape[-1] - 1
        check_counting_time(self._budget, math.prod(shape) * reach * long.shape[-1] * _SECONDS_PER_TERM)
        found = np.zeros((*shape, long.shape[-1] + reach))
        if reach < 4:
            for place in range(reach + 1):
                found[..., place : place + long.shape[-1]] += short[..., place, None] * long
        elif reach < _NARROW:
            padded = np.pad(long, [*[(0, 0)] * len(shape), (reach, reach)])
            windows = sliding_window_view(padded, reach + 1, axis=-1)
            np.einsum("...ij,...j->...i", windows, short[..., ::-1].copy(), out=found)
        else:
            short, long = (np.broadcast_to(array, (*shape, array.shape[-1])) for array in (short, long))
            for row in np.ndindex(shape):
                check_counting_time(self._budget)
                found[row] = np.convolve(long[row], short[row])
        return found / SCALE**2


def _size(population: Replicas) -> int:
    shape = np.broadcast_shapes(*(mass.shape for mass in population.kinds.values()))
    return population.copies * math.prod(int(shape[axis]) for axis in population.axes)


def _along(axis: int, part: slice, array: Floats) -> Floats:
    return array[(*[slice(None)] * axis, part)]


def _window(message: _Table, start: Integers, width: int) -> Floats:
    """Return a message at some consecutive counts. It is 0 wherever the count cannot be."""
    places = start - message.origin + np.arange(width)
    inside = (places >= 0) & (places < message.cells.shape[-1])
    return np.where(inside, np.take_along_axis(message.cells, np.where(inside, places, 0), axis=-1), 0.0)
