"""Simulate many lives of a module at once, failure by failure.

Each event is given a random threshold, and fails when its hazard, scaled by its dormancy, has added up to that (the
next reaction method; Anderson 2007). Events are compared by how long they have left, not by the time at which they
end, which could not tell apart two short lives that begin late. A law's hazard is read at the event's *age*: the
time, or with its own clock the time awake plus its dormancy times the time asleep.
"""

import math
import time
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from pha.arrays import Floats, Integers, Truths, sums
from pha.budget import Budget
from pha.engines.dynamic.hazards import cumulative_hazard, increase, log_hazard, time_of
from pha.engines.dynamic.limits import require_memory, require_time
from pha.engines.dynamic.rules import Outcomes, Rules, phases_of
from pha.engines.dynamic.tables import Masses, Pattern, Table, Task, masks_of, tabulate
from pha.errors import LimitError
from pha.trees.laws import Lifetime

_BATCH_BITS = 2**21
_LEAST_BATCH, _FEWEST_LIVES = 2**11, 2**6  # in a batch: usually, and when memory is short
_BYTES_PER_EVENT = 120  # in each life
_BRIEF = 1e-7  # of an age, or of its cumulative hazard: over so little, the hazard is constant
_FASTEST = 600.0  # the logarithm of a hazard; above it, all are slowed alike, which keeps their order and ends as soon


def simulate(
    rules: Rules, task: Task, seed: int, enough: Callable[[Table, float], bool], seconds: float, budget: Budget
) -> Table:
    """Add batches until `enough(table, work)`, or for so many seconds. Unless they run out, the seed fixes all."""
    each = 8 * rules.height + _BYTES_PER_EVENT * (1 + len(rules.events))
    require_memory(_FEWEST_LIVES * each, budget)
    size = min(max(_LEAST_BATCH, _BATCH_BITS // rules.height), max(_FEWEST_LIVES, budget.memory // 2 // each))
    points, deadline = np.array(task.marks), time.monotonic() + seconds
    counts: Masses = {}
    runs, work = 0, 0.0
    while True:
        batch = _Batch(rules, size, np.random.default_rng([seed, runs]))
        try:
            moments = np.searchsorted(points, batch.run(points[-1], budget))
        except LimitError:
            if not runs:
                raise
            break
        for pattern, count in _count(task, *_distinct(moments, len(points) + 1), points, budget):
            counts[pattern] = counts.get(pattern, 0) + count
        runs, work = runs + size, work + batch.work
        if enough(_table(counts, runs), work) or time.monotonic() > deadline:
            break
    return _table(counts, runs)


def _count(
    task: Task, moments: Integers, counts: Floats, points: Floats, budget: Budget
) -> Iterator[tuple[Pattern, Floats]]:
    """Do as `tabulate` does, at a cost that does not grow with the lives times the schedules.

    As the time of one slot goes on, a life's pattern changes only when a port fails. Each pattern's count is the
    running total of those that enter and leave it, which is exact for whole numbers.
    """
    width, places = len(moments), np.searchsorted(points, task.schedules).T
    moving = np.flatnonzero((places != places[:, :1]).any(axis=1))
    if len(moving) != 1 or len(task.schedules) <= width:
        yield from tabulate(task, moments, counts, points).items()
        return
    watched = np.array([[mask >> port & 1 for port in range(width)] for mask in task.watched], bool)[..., None]
    changes = np.vstack([np.zeros_like(moments[0]), np.sort(moments, axis=0), np.full_like(moments[0], len(points))])
    steps: dict[int, Floats] = {}
    for start, end in pairwise(changes):
        seen = np.repeat(places[:, :1], len(start), axis=1)
        seen[moving] = start
        masks, cases = masks_of((watched & (moments <= seen[:, None])).reshape(-1, len(start)))
        require_memory(80 * (len(steps) + len(masks)) * len(points), budget)
        for case, mask in enumerate(masks):
            ours = cases == case
            entering, leaving = (sums(moment[ours], counts[ours], len(points) + 1) for moment in (start, end))
            steps[mask] = steps.get(mask, 0) + entering - leaving
    for mask, step in steps.items():
        if (found := step.cumsum()[places[moving[0]]]).any():
            yield tuple(mask >> slot * width & (1 << width) - 1 for slot in range(len(places))), found


def _table(counts: Masses, runs: int) -> Table:
    return Table({pattern: count / runs for pattern, count in counts.items()}, "simulation", runs=runs)


def _distinct(moments: Integers, base: int) -> tuple[Integers, Floats]:
    if len(moments) * math.log2(base) > 62:
        return moments, np.ones(moments.shape[1])
    _, first, counts = np.unique(base ** np.arange(len(moments)) @ moments, return_index=True, return_counts=True)
    return moments[:, first], counts.astype(float)


class _Batch:
    """All chance is drawn up front, so that two sets of rules can be compared on the same lives."""

    def __init__(self, rules: Rules, size: int, random: np.random.Generator) -> None:
        self._rules, self._random = rules, random
        self.work = 0.0
        phases = np.array([phases_of(rules.nodes[event]) for event in rules.events])
        self._left = random.standard_exponential((len(phases), size))  # the cumulative hazard that each event can bear
        for row in np.flatnonzero(phases > 1).tolist():
            self._left[row] = random.standard_gamma(phases[row], size)
        chances = {
            place: node.life.at_start if node.life else node.number
            for place, node in enumerate(rules.nodes)
            if node.from_start or (node.kind == "forced" and node.number < 1)
        }
        self._lucky = {place: random.random(size) < chance for place, chance in chances.items()}
        self._rows: dict[tuple[Lifetime, bool], list[int]] = {}  # the events that age, by their law and clock
        self._hazards = np.ones((len(rules.events), 1))
        for row, event in enumerate(rules.events):
            life = rules.nodes[event].life
            assert life is not None
            if life.is_memoryless:
                self._hazards[row] = cumulative_hazard(life, np.array(1.0))
            else:
                self._rows.setdefault((life, rules.nodes[event].own_clock), []).append(row)
        own = [row for row, event in enumerate(rules.events) if rules.nodes[event].own_clock]
        self._clocks = {row: place for place, row in enumerate(own)}  # an event's row -> that of its age

    def run(self, horizon: float, budget: Budget) -> Floats:
        """Return when each port fails in each life, or NaN if not by the horizon."""
        rules, left, size = self._rules, self._left, self._left.shape[1]
        ports, events = list(rules.module.ports), np.array(rules.events, np.intp)
        safe = [rules.safe.get(port, rules.never) for port in ports]
        states, lives, _ = rules.start(size, lambda leaf, origins: self._lucky[leaf][origins])
        failures = np.full((len(ports), size), np.nan)
        left, now = left.take(lives, axis=1), np.zeros(size)
        ages = np.zeros((len(self._clocks), size))
        while True:
            require_time(budget)
            self.work += (rules.height + 30 * len(events)) * (len(lives) + 1000)
            failures[:, lives] = np.fmin(failures[:, lives], np.where(states[ports], now, np.nan))
            if not len(events):
                return failures
            with np.errstate(all="ignore"):
                factors = rules.hazard_factors(states) * self._hazards
                first, wait = self._advance(left, factors, now, ages, self._speeds(states))
                later = now + wait
            going = np.flatnonzero((later <= horizon) & (later < np.inf) & ~(states[ports] | states[safe]).all(axis=0))
            if not len(going):
                return failures
            first, columns, lives, later = first[going], np.arange(len(going)), lives[going], later[going]
            left, ages, before = left.take(going, axis=1), ages.take(going, axis=1), states.take(going, axis=1)
            states = before.copy()
            states[events[first], columns] = True
            rules.propagate(states)
            # A failure out of turn does not happen, and the event's last phase begins afresh.
            undone = np.flatnonzero(rules.forbidden(before.__getitem__, states))
            states[:, undone] = before[:, undone]
            left[first[undone], undone] = self._random.standard_exponential(len(undone))
            states, order, _ = rules.settle(
                Outcomes(states, columns, np.ones(len(going))),
                lambda leaf, origins, lives=lives: self._lucky[leaf][lives[origins]],  # type: ignore[misc]
            )
            lives, now = lives[order], later[order]
            if rules.forced:
                left, ages = left.take(order, axis=1), ages.take(order, axis=1)

    def _speeds(self, states: Truths) -> Floats:
        """Return how fast each event with its own clock ages."""
        rules, events = self._rules, [self._rules.events[row] for row in self._clocks]
        speeds = [np.where(states[rules.active[event]], 1.0, rules.nodes[event].number) for event in events]
        return np.array(speeds).reshape(len(events), states.shape[1])

    def _advance(
        self, left: Floats, factors: Floats, now: Floats, ages: Floats, speeds: Floats
    ) -> tuple[Integers, Floats]:
        """Return which event fails next and how soon, and bring `left` and `ages` to that moment."""
        waits, groups = left / factors, []
        for (life, own_clock), rows in self._rows.items():
            places = [self._clocks[row] for row in rows if own_clock]
            age, speed = (ages[places], speeds[places]) if own_clock else (now, np.ones(1))
            groups.append(_Ageing(life, rows, age, speed, factors[rows], left[rows]))
        slowing = np.max([group.fastest - _FASTEST for group in groups], axis=0, initial=0)
        for group in groups:
            waits[group.rows] = group.waits(slowing)
        first, wait = waits.argmin(axis=0), waits.min(axis=0)
        spent = factors * wait
        for group in groups:
            spent[group.rows] = group.spent(wait, slowing)
        np.fmax(left - spent, 1e-300, out=left)
        ages += speeds * wait
        return first, wait


class _Ageing:
    """Events with one law whose hazard changes, from one failure to the next. Rows are events, and columns lives."""

    def __init__(self, life: Lifetime, rows: list[int], age: Floats, speed: Floats, factors: Floats, left: Floats):
        self.rows, self._life, self._age, self._speed, self._factors = rows, life, age, speed, factors
        self._needed = np.where(factors > 0, left * speed / factors, np.inf)  # more of the law's cumulative hazard
        self._reached = cumulative_hazard(life, age)
        self._is_brief = self._needed < _BRIEF * self._reached
        self._log_rates = self._log_rates_at(self._is_brief)
        self.fastest = self._log_rates.max(axis=0)

    def waits(self, slowing: Floats) -> Floats:
        """Return how long each would last if nothing else happened first."""
        waits = np.maximum(time_of(self._life, self._reached + self._needed) - self._age, 0) / self._speed
        if self._is_brief.any():
            brief = self._needed * self._factors / self._speed * np.exp(slowing - self._log_rates)
            waits = np.where(self._is_brief, brief, waits)
        return np.where(self._needed < np.inf, waits, np.inf)

    def spent(self, wait: Floats, slowing: Floats) -> Floats:
        """Return how much of each threshold a wait uses up."""
        ageing, is_running = self._speed * wait, self._factors > 0
        spent = increase(self._life, self._age, self._age + ageing) * self._factors / self._speed
        if (is_brief := is_running & (self._is_brief | (ageing < _BRIEF * self._age))).any():
            rates = np.exp(self._log_rates_at(is_brief) - slowing * self._is_brief)
            spent = np.where(is_brief, rates * wait, spent)
        return np.where(is_running, spent, 0.0)

    def _log_rates_at(self, chosen: Truths) -> Floats:
        logs = np.full(chosen.shape, -np.inf)
        ages = np.broadcast_to(self._age, chosen.shape)[chosen]
        logs[chosen] = log_hazard(self._life, ages) + np.log(self._factors[chosen])
        return logs
