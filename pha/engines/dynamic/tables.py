"""What every method says of a module: the probability of each pattern of failed ports.

A question looks at the system in several *slots*: one for the query, and one for each time of evidence. A *schedule*
gives each slot a time, and a *pattern* says which ports each slot finds failed.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats, Integers, Truths, sums
from pha.budget import Budget
from pha.engines.dynamic.system import Module

CONFIDENCE = 0.99  # of a simulation's interval
SIGMAS = 2.576  # on either side of a normal mean, for that confidence

Schedule = tuple[float, ...]  # a time for each slot
Pattern = tuple[int, ...]  # for each slot, the failed ports as bits
Masses = dict[Pattern, Floats]  # a probability for each schedule


class Task(NamedTuple):
    """What is asked of a module: the joint state of some ports in each slot, for each schedule."""

    module: Module
    watched: Pattern  # the ports that each slot looks at
    schedules: tuple[Schedule, ...]

    @property
    def cut_off(self) -> int:
        """The bit that marks where a truncated chain stopped: the ports not yet failed are unknown."""
        return 1 << len(self.module.ports)

    @property
    def marks(self) -> list[float]:
        """Every time at which the module is looked at, in rising order."""
        return sorted({time for schedule in self.schedules for time in schedule})


class Table(NamedTuple):
    """A method's answer to a task, with what is needed to judge its error."""

    masses: Masses
    method: str  # `chain`, `bn`, `simulation`, or nothing for a closed form
    rival: Masses | None = None  # if a grid was refined: a coarser answer, whose distance estimates the error
    runs: int = 0  # if it was simulated
    size: int = 0  # states or intervals

    def is_truncated(self, task: Task) -> bool:
        """Say whether some probability lies in states that a chain did not explore."""
        return any(mask & task.cut_off for pattern in self.masses for mask in pattern)

    def without_cut_off(self, task: Task) -> "Table":
        """Take the ports that are unknown to be working."""

        def merged(masses: Masses) -> Masses:
            result: Masses = {}
            for pattern, mass in masses.items():
                known = tuple(mask & ~task.cut_off for mask in pattern)
                result[known] = result.get(known, 0) + mass
            return result

        return self._replace(masses=merged(self.masses), rival=self.rival and merged(self.rival))

    def uncertainty(self, task: Task) -> tuple[Floats, Floats]:
        """Return the probability that some port has failed, and how far any pattern's probability may be out."""
        failed, errors = np.zeros((2, len(task.schedules)))
        for pattern, mass in self.masses.items():
            failed += mass * any(mask & ~task.cut_off for mask in pattern)
            errors += mass * any(mask & task.cut_off for mask in pattern)
            # That nothing failed is out by what the others are, and its own rounding would drown a rare failure.
            errors += 2 * abs(mass - self.rival.get(pattern, 0)) if self.rival and any(pattern) else 0
        return failed, sampling_error(failed, self.runs) if self.runs else errors


def sampling_error(share: Floats, runs: int) -> Floats:
    """The half-width of a confidence interval, which stays above 0 for an outcome that no run showed."""
    return SIGMAS * np.sqrt((share * abs(1 - share) + 6 / runs) / runs)


def masks_of(failed: Truths) -> tuple[list[int], Integers]:
    """Read each column of a matrix as bits. Return the distinct numbers, and which of them each column is."""
    if len(failed) < 63:
        distinct, places = np.unique((1 << np.arange(len(failed))) @ failed, return_inverse=True)
        return distinct.tolist(), places
    rows, places = np.unique(np.packbits(failed, axis=0, bitorder="little").T, axis=0, return_inverse=True)
    return [int.from_bytes(row.tobytes(), "little") for row in rows], places.ravel()


def tabulate(task: Task, moments: Integers, weights: Floats, points: Floats) -> Masses:
    """Add up weighted cases. `moments` has, for each port and case, the first of the `points` by which it failed."""
    masses: Masses = {}
    width = len(task.module.ports)
    watched = np.array([[mask >> port & 1 for port in range(width)] for mask in task.watched], bool)[..., None]
    for place, schedule in enumerate(task.schedules):
        failed = watched & (moments <= np.searchsorted(points, schedule)[:, None, None])
        masks, cases = masks_of(failed.reshape(-1, len(weights)))
        for mask, mass in zip(masks, sums(cases, weights), strict=True):
            pattern = tuple(mask >> slot * width & (1 << width) - 1 for slot in range(len(schedule)))
            masses.setdefault(pattern, np.zeros(len(task.schedules)))[place] = mass
    return masses


def matrix(masses: Mapping[Pattern, Floats], patterns: Iterable[Pattern]) -> Floats:
    """Return a row for each of the patterns."""
    nothing = np.zeros_like(next(iter(masses.values())))
    return np.array([masses.get(pattern, nothing) for pattern in patterns])


def side_by_side(parts: Sequence[Masses]) -> Masses:
    """Join the answers for several lists of schedules."""
    patterns = sorted({pattern for part in parts for pattern in part})
    return dict(zip(patterns, np.hstack([matrix(part, patterns) for part in parts]), strict=True))


def lone_event(task: Task, budget: Budget) -> Table:
    """Solve a module that is one event, in closed form."""
    life = task.module.nodes[0].life
    assert life is not None
    masses: Masses = {}
    for place, schedule in enumerate(budget.paced(task.schedules)):
        before, working = None, 1.0
        for time in [*sorted({time for time, mask in zip(schedule, task.watched, strict=True) if mask}), None]:
            pattern = tuple(
                mask if time is not None and moment >= time else 0
                for moment, mask in zip(schedule, task.watched, strict=True)
            )
            if pattern not in masses:
                masses[pattern] = np.zeros(len(task.schedules))
            if time is None:
                masses[pattern][place] = working
            elif before is None:
                working, masses[pattern][place] = life.split(time)
            elif working:  # a difference of two probabilities would lose the digits of a short interval
                masses[pattern][place] = working * -math.expm1(-life.cumulative_hazard_between(before, time))
                working = life.split(time)[0]
            before = time
    return Table(masses, "")
