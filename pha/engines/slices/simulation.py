"""Estimates from seeded random histories, for groups too large for the exact recursion.

Trials that disagree with the evidence are dropped (rejection sampling), and the share of the others in which the query
holds is the estimate. Its error comes from the score interval of Wilson (1927).
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats, Integers, Truths
from pha.circuit.circuit import Literal
from pha.engines.slices.literals import LiteralEvaluator
from pha.engines.slices.random_histories import RandomHistories
from pha.engines.slices.system import Snapshot, System, TimedGoal
from pha.errors import LimitError

CONFIDENCE = 0.99
_SIGMAS = 2.5758  # of a normal distribution, for that confidence
_FEWEST, _MOST = 2_000, 200_000  # trials, unless a precision is asked for
_WORK = 10**8  # trials times components times the slices visited
_BATCH_NUMBERS = 2**22
_BYTES_PER_NUMBER = 64  # with working copies


class Estimates(NamedTuple):
    """By query and position."""

    probabilities: Floats
    errors: Floats  # the further end of a Wilson interval, which is not 0 even if no trial failed
    trials: int


def simulate(
    system: System, queries: Sequence[TimedGoal], evidence: Sequence[TimedGoal], positions: Floats, seed: int
) -> Estimates:
    """The number of trials follows from the model and not from the clock, so a seed gives one answer."""
    tally = _Tally(system, queries, evidence, positions)
    budget, random = system.budget, np.random.default_rng(seed)
    planned = min(_MOST, max(_FEWEST, _WORK // tally.work))
    numbers = min(_BATCH_NUMBERS, budget.memory // _BYTES_PER_NUMBER)
    batch = min(planned, 20_000, max(100, numbers // tally.width))
    while tally.trials < planned or not tally.is_precise():
        try:
            tally.add(RandomHistories(system, tally.groups, tally.positions, batch, random))
        except (LimitError, KeyboardInterrupt):
            if not tally.trials:
                raise
            break
        if budget.expired() or (budget.accepts_bounds and tally.is_precise()):
            break
    if not tally.agreeing.all():
        raise LimitError(f"none of {tally.trials:,} trials agreed with the evidence: it is too rare to simulate.")
    return tally.estimates()


class _Tally:
    def __init__(
        self, system: System, queries: Sequence[TimedGoal], evidence: Sequence[TimedGoal], positions: Floats
    ) -> None:
        self._system, self._goals, self._times = system, [*queries, *evidence], positions.tolist()
        self.groups = system.groups(goal.literal for goal in self._goals)
        by_moment: dict[float | None, list[Literal]] = {}
        for goal in self._goals:
            by_moment.setdefault(goal.at, []).append(goal.literal)
        self._formulas = {moment: LiteralEvaluator(system.circuit, literals) for moment, literals in by_moment.items()}
        require_histories(system, list(self._formulas.values()))
        fixed = [moment for moment in by_moment if moment is not None]
        self.positions = np.unique([*fixed, *(self._times if None in by_moment else ())])
        parts = [part for group in self.groups for part in group]
        walking = [part.process for group in self.groups for part in group if len(group) > 1 or not part.process.closed]
        slices = len(walking) if all(process.steady for process in walking) else math.ceil(self.positions[-1])
        gates = sum(map(len, self._formulas.values()))
        self.width = 1 + gates + sum(len(part.choice.states) for part in parts)
        self.work = self.width + slices * len(walking) + gates * len(positions) // 20
        self.trials = 0
        self.agreeing = np.zeros(len(positions), np.int64)
        self._hits: Integers = np.zeros((len(queries), len(positions)), np.int64)

    def add(self, trials: RandomHistories) -> None:
        truths = {moment: self._truths(trials, moment, moment) for moment in self._formulas if moment is not None}
        agreeing, hits = np.zeros_like(self.agreeing), np.zeros_like(self._hits)
        for place, position in enumerate(self._times):
            self._system.check_time()
            now = self._truths(trials, None, position) if None in self._formulas else {}
            values = [(now if goal.at is None else truths[goal.at])[goal.literal] for goal in self._goals]
            agree = np.logical_and.reduce([np.ones(trials.count, bool), *values[len(hits) :]])
            agreeing[place] = np.count_nonzero(agree)
            hits[:, place] = [np.count_nonzero(value & agree) for value in values[: len(hits)]]
        self.trials, self.agreeing, self._hits = self.trials + trials.count, self.agreeing + agreeing, self._hits + hits

    def estimates(self) -> Estimates:
        count = np.maximum(self.agreeing, 1)
        share, square = self._hits / count, _SIGMAS**2 / count
        centre = (share + square / 2) / (1 + square)
        radius = np.sqrt(square * share * (1 - share) + square**2 / 4) / (1 + square)
        return Estimates(share, np.abs(centre - share) + radius, self.trials)

    def is_precise(self) -> bool:
        """Say whether each interval is as narrow as the user asked, if they did."""
        budget = self._system.budget
        if not budget.accepts_bounds:
            return True
        shares, errors, _ = self.estimates()
        ends = zip(np.maximum(0, shares - errors).flat, (shares + errors).flat, strict=True)
        return all(budget.satisfied_by(*pair) for pair in ends)

    def _truths(self, trials: RandomHistories, moment: float | None, position: float) -> dict[Literal, Truths]:
        formulas = self._formulas[moment]
        return dict(zip(formulas.literals, formulas.truths(partial(trials.is_in, position), trials.count), strict=True))


def require_histories(system: System, moments: Sequence[LiteralEvaluator]) -> None:
    """Refuse a component without a history if the formulas of several moments read it."""
    read: set[int] = set()
    for formulas in moments:
        for number in read.intersection(formulas.choices):
            if isinstance(process := system.parts[number].process, Snapshot):
                raise process.refusal()
        read.update(formulas.choices)
