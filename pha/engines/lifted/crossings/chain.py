"""Solve a crossing exactly, by taking its lines away one at a time.

The lines that are left are interchangeable, so it is enough to know how many are in each class. That *histogram* and
the counters are the state of a Markov chain. In a step one line, the *current* one, meets all the others: the number of
a class's lines whose pair with it is of some kind is binomial, and they move to another class. In a crossbar the
current line is a fresh one of the other side. In a mesh it leaves the histogram.

States in which the counters have decided the question go no further. Those less likely than a *floor* are dropped, and
the floor is lowered until all that was dropped is nothing beside the least likely answer. Nothing is subtracted.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats, Integers
from pha.budget import Budget
from pha.engines.lifted.counting.counters import check_counting_time
from pha.engines.lifted.crossings.lines import Entry, Population, Vector
from pha.engines.lifted.crossings.rewriting import Crossing
from pha.engines.lifted.levels import Level
from pha.errors import LimitError

_HIGHEST, _LOWEST = 1e-24, 1e-320  # floors
_FEW_CLASSES = 3
_NEGLIGIBLE = 1e-12
_MOST_ENTRIES = 2 * 10**7
_SECONDS_PER_STEP = 5e-5  # at the very least


class _States(NamedTuple):
    rows: Integers  # the counters, the current line's class, a number of lines still to be met, and the histogram
    masses: Floats


def state_probabilities(crossing: Crossing, kinds: Mapping[Level, Sequence[float]], budget: Budget) -> list[float]:
    """Return the probability of each of the choice's states, from those of the roots of the crossing's levels."""
    sides = crossing.lines.populations
    has_few_states = crossing.is_quick() and min(len(side.classes) for side in sides) <= _FEW_CLASSES
    floor = _LOWEST if has_few_states else _HIGHEST
    while True:
        chain = _Chain(crossing, kinds, floor, budget)
        least = float(chain.found.min())
        if floor == _LOWEST or chain.dropped <= _NEGLIGIBLE * least:
            break
        floor = max(_LOWEST, min(floor * 1e-10, least * _HIGHEST) if least else floor**2)
    found: list[float] = (chain.found / chain.found.sum()).tolist()
    return found


class _Chain:
    def __init__(
        self, crossing: Crossing, kinds: Mapping[Level, Sequence[float]], floor: float, budget: Budget
    ) -> None:
        self._lines, self._cuts, self._kinds, self._floor, self._budget = (
            crossing.lines,
            crossing.cuts,
            kinds,
            floor,
            budget,
        )
        self._states, self._decided = np.array(crossing.states), np.array(crossing.decided)
        self._caps = np.array([cuts[-1] for cuts in self._cuts])
        self._current, self._waiting = len(self._cuts), len(self._cuts) + 1  # columns
        self._endings, self._behaviours = np.array(self._lines.endings), np.array(self._lines.behaviours)
        self._advances: dict[Vector, tuple[Integers, Integers]] = {}
        self.found, self.dropped = np.zeros(self._states.max() + 1), 0.0
        populations = self._lines.populations
        self._order = min((1, -1), key=lambda order: _work(*[populations[0], populations[-1]][::order]))
        self._taken, self._kept = [populations[0], populations[-1]][:: self._order]
        self._columns = {number: self._waiting + 1 + place for place, number in enumerate(self._kept.classes)}
        check_counting_time(budget, self._taken.size * _SECONDS_PER_STEP)
        states = self._first()
        for _ in range(self._taken.size):
            if not len(states.masses):
                return
            states = self._step(self._taking(states))
        states.rows[:, : self._current] += states.rows[:, self._waiting + 1 :] @ self._endings[self._kept.classes]
        self.found += np.bincount(self._states[self._outcomes(states.rows)], states.masses, len(self.found))

    def _first(self) -> _States:
        """Deal the lines that are kept out to their classes."""
        states = _States(np.zeros((1, self._waiting + 1 + len(self._columns)), dtype=np.int64), np.ones(1))
        states.rows[:, self._waiting] = self._kept.size
        entries = self._entries(self._kept)
        for place, ((number, gain), _) in enumerate(entries):
            states, drawn = self._drawn(states, [weight for _, weight in entries[place:]])
            states.rows[:, self._columns[number]] += drawn
            states.rows[:, : self._current] += np.outer(drawn, gain)
            states = self._merged(states)
        return states

    def _entries(self, population: Population) -> list[tuple[Entry, float]]:
        weights: dict[Entry, float] = {}
        for entry, weight in zip(population.entries, self._kinds[population.level], strict=True):
            weights[entry] = weights.get(entry, 0.0) + weight
        return sorted(((entry, weight) for entry, weight in weights.items() if weight), key=lambda pair: pair[1])

    def _taking(self, states: _States) -> _States:
        """Choose the current line."""
        rows, masses = states
        if self._taken is self._kept:
            places = (rows[:, self._waiting + 1 :] > 0).argmax(axis=1)
            rows[np.arange(len(rows)), self._waiting + 1 + places] -= 1
            rows[:, self._current] = np.array(self._kept.classes)[places]
            return states
        parts = []
        for (number, gain), weight in self._entries(self._taken):
            parts.append(_States(rows.copy(), masses * weight))
            parts[-1].rows[:, : self._current + 1] += [*gain, number]
        return _joined(parts)

    def _step(self, states: _States) -> _States:
        behaviours, parts = self._behaviours[states.rows[:, self._current]], []
        for behaviour in sorted(set(behaviours.tolist())):
            part = _States(*(array[behaviours == behaviour] for array in states))
            for number in self._kept.classes:  # lines move only to classes that have been met
                part = self._meeting(part, behaviour, number)
            parts.append(part)
        rows, masses = _joined(parts)
        rows[:, : self._current] += self._endings[rows[:, self._current]]
        rows[:, self._current] = 0
        return self._merged(_States(rows, masses))

    def _meeting(self, states: _States, behaviour: int, number: int) -> _States:
        """Let the current line meet the lines of one class."""
        first, second = [behaviour, self._lines.behaviours[number]][:: self._order]
        pair, column = self._lines.pairs[first, second], self._columns[number]
        kinds = [(kind[:: self._order], n) for kind, n in zip(pair.kinds, self._kinds[pair.level], strict=True) if n]
        states.rows[:, self._waiting] = states.rows[:, column]
        for place, ((mine, theirs), _) in enumerate(kinds):
            if any(mine + theirs) and states.rows[:, self._waiting].any():
                states, drawn = self._drawn(states, [weight for _, weight in kinds[place:]])
                rows, (target, gain), (classes, gains) = (
                    states.rows,
                    self._lines.moved(number, theirs),
                    self._advance(mine),
                )
                rows[:, column] -= drawn
                rows[:, self._columns[target]] += drawn
                where = np.minimum(drawn, len(classes) - 1), rows[:, self._current]
                rows[:, : self._current] += np.outer(drawn, gain) + gains[where]
                rows[:, self._current] = classes[where]
                if not any(any(a + b) for (a, b), _ in kinds[place + 1 :]):
                    rows[:, self._waiting] = 0
                states = self._merged(states)
        states.rows[:, self._waiting] = 0
        return states

    def _advance(self, by: Vector) -> tuple[Integers, Integers]:
        """Tabulate the current line's new class and gain, by how often its sums grow so and by its class."""
        if by not in self._advances:
            step, gain = np.arange(len(self._endings)), np.zeros_like(self._endings)
            classes, gains = [step.copy()], [gain.copy()]
            for number in self._taken.classes:
                step[number], gain[number] = self._lines.moved(number, by)
            while (step[classes[-1]] != classes[-1]).any():
                gains.append(gains[-1] + gain[classes[-1]])
                classes.append(step[classes[-1]])
            self._advances[by] = np.array(classes), np.array(gains)
        return self._advances[by]

    def _drawn(self, states: _States, weights: Sequence[float]) -> tuple[_States, Integers]:
        """Split each state by how many of its waiting lines take the first of some alternatives."""
        check_counting_time(self._budget)
        waiting = states.rows[:, self._waiting].copy()
        if len(weights) == 1 or not len(waiting):
            states.rows[:, self._waiting] = 0
            return states, waiting
        rare, common = sorted((weights[0], math.fsum(weights[1:])))
        sizes, places = np.unique(waiting, return_inverse=True)
        table = _binomials(sizes, rare / (rare + common), self._floor)
        if table.shape[1] * states.rows.size > min(_MOST_ENTRIES, self._budget.memory // 50) * 4:
            raise _too_many()
        masses = states.masses[:, None] * table[places]
        is_kept = masses > self._floor
        self.dropped += float(masses.sum(where=~is_kept)) + self._floor * 1e-3 * (table.shape[1] <= sizes[-1])
        origins, counts = np.nonzero(is_kept)
        drawn, rows = counts if rare == weights[0] else waiting[origins] - counts, states.rows[origins]
        rows[:, self._waiting] -= drawn
        return _States(rows, masses[is_kept]), drawn

    def _outcomes(self, rows: Integers) -> Integers:
        outcomes = np.zeros(len(rows), dtype=np.int64)
        for column, cuts in enumerate(self._cuts):
            outcomes = outcomes * (len(cuts) + 1) + np.searchsorted(cuts, rows[:, column], side="right")
        return outcomes

    def _merged(self, states: _States) -> _States:
        """Take out the states that are decided, and add up those that are equal."""
        rows, masses = states
        np.minimum(rows[:, : self._current], self._caps, out=rows[:, : self._current])
        outcomes = self._outcomes(rows)
        if (decided := self._decided[outcomes]).any():
            self.found += np.bincount(self._states[outcomes[decided]], masses[decided], len(self.found))
            rows, masses = rows[~decided], masses[~decided]
        if len(rows) < 2:
            return _States(rows, masses)
        least = rows.min(axis=0)
        spans = (rows.max(axis=0) - least + 1).tolist()
        if math.prod(spans) >= 2**62:
            raise _too_many()
        _, firsts, places = np.unique((rows - least) @ np.cumprod([1, *spans[:-1]]), True, True)
        return _States(rows[firsts], np.bincount(places, masses).astype(float))


def _work(taken: Population, kept: Population) -> float:
    """Estimate the logarithm of the number of steps times that of the states."""
    return math.log(taken.size) + math.log(min(kept.size, 100)) * len(kept.classes) + 100 * (taken.size > 10**5)


def _joined(parts: Sequence[_States]) -> _States:
    return _States(np.concatenate([part.rows for part in parts]), np.concatenate([part.masses for part in parts]))


def _binomials(sizes: Integers, chance: float, floor: float) -> Floats:
    """Return a row of binomial probabilities for each size, from 0 up to where the rest is far below the floor."""
    largest, depth = int(sizes[-1]), 10 - math.log(floor)
    width = min(largest, int(largest * chance + math.sqrt(2 * depth * largest * chance) + depth))  # by Bernstein
    if width * len(sizes) > _MOST_ENTRIES:
        raise _too_many()
    counts = np.arange(width)
    with np.errstate(divide="ignore"):
        ratios = np.log(np.maximum(sizes[:, None] - counts, 0) / (counts + 1)) + (
            math.log(chance) - math.log1p(-chance)
        )
    logs = np.concatenate((np.zeros((len(sizes), 1)), np.cumsum(ratios, axis=1)), axis=1)
    table: Floats = np.exp(logs - logs.max(axis=1, keepdims=True))
    table /= table.sum(axis=1, keepdims=True)
    return table[:, : np.flatnonzero(table.max(axis=0) > floor * 1e-6)[-1] + 1]


def _too_many() -> LimitError:
    return LimitError(
        "these replicas cross each other, and can be in too many states together.",
        advice="Use fewer, or thresholds nearer to none or all.",
    )
