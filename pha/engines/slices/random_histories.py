"""Random histories of a system, many at once.

Each component draws a unit exponential *threshold*, and moves when its cumulative hazard reaches it: the next-reaction
method (Anderson 2007). So where no hazard changes with time, a trial leaps from one move to the next.
"""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pha.arrays import Floats, Integers, Truths
from pha.engines.slices.clock import require_few_slices
from pha.engines.slices.hazards import time_of
from pha.engines.slices.literals import LiteralEvaluator
from pha.engines.slices.processes import Ageing, InvalidHazardError, Past, Process
from pha.engines.slices.system import Part, System

_BLOCK = 2**16  # slices


class RandomHistories:
    """Each history is right at the rising `positions`, and is not followed beyond the last."""

    def __init__(
        self,
        system: System,
        groups: Sequence[Sequence[Part]],
        positions: Floats,
        count: int,
        random: np.random.Generator,
    ) -> None:
        self.count = count
        self._system, self._positions, self._random = system, positions, random
        self._entries: dict[int, Floats] = {}  # by component: the position at which each trial enters each state
        self._draws: dict[int, Floats] = {}  # for components without a history
        for group in groups:
            system.check_time()
            for part in group:
                self._begin(part, drives=len(group) > 1)
            if not all(part.process.closed for part in group):
                _Walk(system, group, self._entries, random).run(float(np.ceil(positions[-1])))

    def is_in(self, position: float, number: int, state: int) -> Truths:
        """Say in which trials a component, known by its choice's number, is in a state at a position."""
        if number in self._draws:
            (weights,) = self._system.parts[number].process.states(np.array([position]))
            return np.equal(_drawn(weights, self._draws[number]), state)
        return np.equal(_latest(self._entries[number], position), state)

    def _begin(self, part: Part, drives: bool) -> None:
        """Draw the state at time 0 and, for a component that depends on no other, its failure."""
        process, random = part.process, self._random
        if not process.has_history:
            self._draws[part.number] = random.random(self.count)
            return
        entries = self._entries[part.number] = np.full((len(process.initial), self.count), np.inf)
        states = _drawn(np.array(process.initial), random.random(self.count))
        entries[states, np.arange(self.count)] = 0
        if process.closed and process.moves:
            working = np.flatnonzero(states == 0)
            ends = self._ends(part, random.exponential(size=(len(process.moves), len(working))), drives)
            targets = np.array([target for _, target in process.moves])
            entries[targets[self._firsts(process, ends)], working] = np.maximum(ends.min(axis=0), math.ulp(0))

    def _firsts(self, process: Process, ends: Floats) -> Integers:
        """Say which mode is first in each trial. Several that end too early for a float are drawn by their odds."""
        firsts: Integers = ends.argmin(axis=0)
        if (tied := (ends == 0).sum(axis=0) > 1).any():
            odds = np.concatenate(process.spans(np.zeros(1), np.full(1, sys.float_info.min)))
            firsts[tied] = _drawn(odds / odds.sum(), self._random.random(np.count_nonzero(tied)))
        return firsts

    def _ends(self, part: Part, thresholds: Floats, drives: bool) -> Floats:
        """Find where each mode's cumulative hazard reaches its threshold."""
        process = part.process
        try:
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                if isinstance(process, Ageing):
                    return np.array(list(map(time_of, process.lives, thresholds))) / self._system.clock.step
                if process.steady:
                    span = np.minimum(self._positions[-1:], 1.0)
                    return thresholds / np.abs(process.spans(np.zeros(1), span)) * np.where(span > 0, span, 1.0)
            ends, reached = np.full(thresholds.shape, np.inf), 0.0
            for marks in self._marks(drives):
                totals = reached + np.cumsum(process.spans(marks[:-1], marks[1:])[0])
                ending = (thresholds >= reached) & (thresholds < totals[-1])
                ends[ending], reached = marks[1 + np.searchsorted(totals, thresholds[ending], side="right")], totals[-1]
        except InvalidHazardError as fault:
            raise self._system.invalid(part, fault) from None
        return ends

    def _marks(self, drives: bool) -> Iterator[Floats]:
        """Yield runs of positions from 0. Whoever depends on a component needs the slice in which it fails too."""
        positions, last = self._positions, float(self._positions[-1])
        require_few_slices(last)
        length = _BLOCK if drives else max(1, math.ceil(last))
        for first in range(0, math.ceil(last), length):
            end = min(first + length, last)
            inner = positions[slice(*np.searchsorted(positions, [first, end]))]
            yield np.union1d(np.append(inner, [first, end]), np.arange(first, end) if drives else ())


class _Walk:
    """Follows a group from slice to slice or, if no hazard changes with time, from one move to the next."""

    def __init__(
        self, system: System, group: Sequence[Part], entries: Mapping[int, Floats], random: np.random.Generator
    ) -> None:
        self._system, self._random = system, random
        self._entries = {part.number: entries[part.number] for part in group}
        self._walkers = [part for part in group if not part.process.closed]
        self._drivers = [entries[part.number] for part in group if part.process.closed]
        self._formulas = LiteralEvaluator(system.circuit, sorted({item for part in group for item in part.process.was}))
        self._steady = all(part.process.steady for part in self._walkers)
        self._begun = np.zeros(entries[group[0].number].shape[1])  # where each trial's next slice starts
        self._thresholds = random.exponential(size=(len(self._walkers), len(self._begun)))

    def run(self, last: float) -> None:
        if not self._steady:
            require_few_slices(last)
        while self._begun.min() < last:
            self._system.check_time()
            rivals = self._cumulative_hazards(last)
            totals = np.array([each.sum(axis=0) for each in rivals])
            with np.errstate(divide="ignore", over="ignore"):
                needed = self._thresholds / np.abs(totals)  # slices; abs, because 1 / -0 is negative
            lengths = np.minimum(self._lengths(needed), last - self._begun)
            moving = needed < lengths
            self._thresholds -= np.where(moving, 0, totals) * lengths
            for place in np.flatnonzero(moving.any(axis=1)).tolist():
                trials = np.flatnonzero(moving[place])
                self._move(place, trials, needed[place, trials], rivals[place][:, trials])
            # Beyond 2 ** 53 slices, adding one would change nothing.
            self._begun = np.maximum(self._begun + lengths, np.nextafter(self._begun, last))

    def _cumulative_hazards(self, last: float) -> list[Floats]:
        """Return each walker's cumulative hazard over the next slice, by move and trial."""
        states = {number: _latest(entries, self._begun) for number, entries in self._entries.items()}
        truths = self._formulas.truths(lambda number, state: states[number] == state, len(self._begun))
        past: Past = dict(zip(self._formulas.literals, (truth.astype(float) for truth in truths), strict=True))
        starts = np.zeros(1) if self._steady else self._begun[:1]
        known: dict[int, Floats] = {}
        found = []
        for part in self._walkers:
            pairs = zip(
                part.process.moves, part.process.cumulative_hazards(starts, starts + 1, past, known), strict=True
            )
            found.append(np.array([np.where(states[part.number] == move[0], each, 0.0) for move, each in pairs]))
            if not found[-1].min() >= 0:
                self._check(part, found[-1], last)
        return found

    def _check(self, part: Part, cumulative_hazards: Floats, last: float) -> None:
        cumulative_hazards[:, self._begun >= last] = 0
        moves, trials = np.nonzero(~(cumulative_hazards >= 0))
        if trials.size:
            first = self._begun[trials].argmin()
            rate = cumulative_hazards[moves[first], trials[first]] / self._system.clock.step
            raise self._system.invalid(part, InvalidHazardError(rate, self._begun[trials[first]]))

    def _lengths(self, needed: Floats) -> Floats:
        """Count the slices through which every hazard stays as it is."""
        if not self._steady:
            return np.ones(1)
        begun = self._begun
        changes = [np.ceil(np.where(entries > begun, entries, np.inf).min(axis=0)) - begun for entries in self._drivers]
        return np.asarray(np.min([np.floor(needed.min(axis=0)) + 1, *changes], axis=0))

    def _move(self, place: int, trials: Integers, delays: Floats, rivals: Floats) -> None:
        part, begun = self._walkers[place], self._begun[trials]
        with np.errstate(divide="ignore", over="ignore"):
            first = (self._random.exponential(size=rivals.shape) / np.abs(rivals)).argmin(axis=0)
        targets = np.array([target for _, target in part.process.moves])[first]
        self._entries[part.number][targets, trials] = np.maximum(begun + delays, np.nextafter(begun, np.inf))
        self._thresholds[place, trials] = self._random.exponential(size=len(trials))


def _drawn(weights: Floats, draws: Floats) -> Integers:
    return np.searchsorted(np.cumsum(weights[:-1]), draws, side="right")


def _latest(entries: Floats, positions: Floats | float) -> Integers:
    """Return the state of each trial. Every move is to a later state."""
    states: Integers = (entries[1] <= positions).astype(np.int8 if len(entries) < 128 else np.int64)
    for state in range(2, len(entries)):
        states[entries[state] <= positions] = state
    return states
