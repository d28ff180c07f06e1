"""Simulate many lives of a module at once, failure by failure."""

import math
import time
from collections.abc import Callable

import numpy as np

from pha.budget import Budget
from pha.engines.dynamic.arrays import Numbers, Places
from pha.engines.dynamic.hazards import cumulative_hazard, time_of
from pha.engines.dynamic.rules import Outcomes, Rules, phases_of
from pha.engines.dynamic.tables import Masses, Table, Task, tabulate
from pha.errors import LimitError
from pha.trees.laws import Lifetime

_BATCH_BITS = 2**21
_LEAST_BATCH = 2**11


def simulate(
    rules: Rules, task: Task, seed: int, enough: Callable[[Table, float], bool], seconds: float, budget: Budget
) -> Table:
    """Add batches until `enough(table, work)`, or for so many seconds. Unless they run out, the seed fixes all."""
    size = max(_LEAST_BATCH, _BATCH_BITS // rules.height)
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
        for pattern, count in tabulate(task, *_distinct(moments, len(points) + 1), points).items():
            counts[pattern] = counts.get(pattern, 0) + count
        runs, work = runs + size, work + batch.work
        if enough(_table(counts, runs), work) or time.monotonic() > deadline:
            break
    return _table(counts, runs)


def _table(counts: Masses, runs: int) -> Table:
    return Table({pattern: count / runs for pattern, count in counts.items()}, "simulation", runs=runs)


def _distinct(moments: Places, base: int) -> tuple[Places, Numbers]:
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
        self._rows: dict[Lifetime, list[int]] = {}  # the events whose hazard changes with time
        self._hazards = np.ones((len(rules.events), 1))
        for row, event in enumerate(rules.events):
            life = rules.nodes[event].life
            assert life is not None
            if life.is_memoryless:
                self._hazards[row] = cumulative_hazard(life, np.array(1.0))
            else:
                self._rows.setdefault(life, []).append(row)

    def run(self, horizon: float, budget: Budget) -> Numbers:
        """Return when each port fails in each life, or NaN if not by the horizon."""
        rules, left, size = self._rules, self._left, self._left.shape[1]
        ports, events = list(rules.module.ports), np.array(rules.events, np.intp)
        safe = [rules.safe.get(port, rules.never) for port in ports]
        states, lives, _ = rules.start(size, lambda leaf, origins: self._lucky[leaf][origins])
        failures = np.full((len(ports), size), np.nan)
        left, now = left.take(lives, axis=1), np.zeros(size)
        while True:
            if budget.expired():
                raise LimitError("time ran out")
            self.work += (rules.height + 30 * len(events)) * (len(lives) + 1000)
            failures[:, lives] = np.fmin(failures[:, lives], np.where(states[ports], now, np.nan))
            if not len(events):
                return failures
            factors = rules.hazard_factors(states) * self._hazards
            ends = self._ends(left, factors, now)
            later = ends.min(axis=0)
            going = np.flatnonzero((later <= horizon) & (later < np.inf) & ~(states[ports] | states[safe]).all(axis=0))
            if not len(going):
                return failures
            first, columns = ends.take(going, axis=1).argmin(axis=0), np.arange(len(going))
            left, factors, before = left.take(going, axis=1), factors.take(going, axis=1), states.take(going, axis=1)
            lives, now, later = lives[going], now[going], later[going]
            self._wear(left, factors, now, later)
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
            left, lives, now = left.take(order, axis=1) if rules.forced else left, lives[order], later[order]

    def _ends(self, left: Numbers, factors: Numbers, now: Numbers) -> Numbers:
        """Return when each event would fail if nothing else happened first."""
        with np.errstate(divide="ignore", over="ignore"):
            needed = left / factors
        ends = needed + now
        for life, rows in self._rows.items():
            ends[rows] = np.maximum(now, time_of(life, cumulative_hazard(life, now) + needed[rows]))
        return ends

    def _wear(self, left: Numbers, factors: Numbers, now: Numbers, later: Numbers) -> None:
        spent = factors * (later - now)
        for life, rows in self._rows.items():
            spent[rows] = factors[rows] * (cumulative_hazard(life, later) - cumulative_hazard(life, now))
        left -= spent
        np.maximum(left, 1e-300, out=left)
