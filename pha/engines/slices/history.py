"""What a group can be seen to do at several times, and how likely each course is.

A *course* lists the group's state at each of the fixed times that the goals name, and last at the question's time.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats, Integers, Truths
from pha.engines.slices.processes import Process, chances

# What is seen of a group at one time: for each joint state, the first state that looks the same, or RULED_OUT.
View = Integers
RULED_OUT = -1


class ImpossibleError(Exception):
    """The evidence about one group cannot hold."""


class History(NamedTuple):
    """Courses, given the evidence about this group alone."""

    courses: Integers  # by course: a joint state at each fixed position, rising, and then at the question's time
    weights: Floats  # by the question's time and course

    def seen_through(self, views: Sequence[View]) -> tuple["History", Integers]:
        """Merge the courses that look alike, and say which each has become."""
        looks = np.stack([view[states] for view, states in zip(views, self.courses.T, strict=True)], axis=1)
        courses, merged = np.unique(looks, axis=0, return_inverse=True)
        weights = np.zeros((len(courses), len(self.weights)))
        np.add.at(weights, merged.ravel(), self.weights.T)
        return History(courses, weights.T), merged.ravel()


def view_of(size: int, outputs: Sequence[Truths], evidence: Sequence[Truths]) -> View:
    """Class together the joint states in which all the outputs agree, and rule out those that deny the evidence."""
    view = np.zeros(size, np.int64)
    for output in outputs:
        _, firsts, classes = np.unique(2 * view + output, return_index=True, return_inverse=True)
        view = firsts[classes]
    if evidence:  # a class must not be represented by a state that is ruled out
        allowed = np.flatnonzero(np.all(evidence, axis=0))
        _, firsts, classes = np.unique(view[allowed], return_index=True, return_inverse=True)
        view = np.full(size, RULED_OUT)
        view[allowed] = allowed[firsts][classes]
    return view


def normalised(courses: Sequence[Sequence[int]], weights: Floats) -> History:
    """Scale each time's weights to a sum of 1, which conditions them on the evidence."""
    totals = weights.sum(axis=1, keepdims=True)
    if not (totals > 1e-300).all():
        raise ImpossibleError
    return History(np.array(courses), weights / totals)


def closed_history(process: Process, views: Mapping[float, View], positions: Floats) -> History:
    """A lone component fails once, in some mode, between two neighbouring times: that is all its course.

    The question's time cuts each interval between fixed positions in two, of which one or both may be empty.
    """
    fixed = np.array([0.0, *views])[:, None]
    cuts = np.empty((2 * len(fixed), len(positions)))
    cuts[0::2], cuts[1::2] = fixed, np.clip(positions, fixed, np.append(fixed[1:], [[np.inf]], axis=0))
    cumulative_hazards = process.spans(cuts[:-1], cuts[1:])
    # Starting from when it was last seen working, survival to then cannot underflow.
    worked = max((n for n, view in enumerate(views.values(), 1) if (view[1:] == RULED_OUT).all()), default=0)
    survived = sum(each[: 2 * worked].sum(axis=0) for each in cumulative_hazards)
    if worked and (process.initial[0] == 0 or np.any(survived >= process.deepest)):
        raise ImpossibleError
    alive = np.full(len(positions), 1.0 if worked else process.initial[0])
    starting = () if worked else list(enumerate(process.initial))[1:]
    found = {(state,) * len(fixed): np.full(len(positions), chance) for state, chance in starting}
    for interval in range(2 * worked, len(cuts) - 1 if cumulative_hazards else 0):
        stay, leaves = chances([each[interval] for each in cumulative_hazards])
        passed, after_now = divmod(interval, 2)
        for (_, state), leave in zip(process.moves, leaves, strict=True):
            course = (0,) * passed + (state,) * (len(views) - passed) + (0 if after_now else state,)
            found[course] = found.get(course, 0.0) + alive * leave
        alive = alive * stay
    found[(0,) * len(fixed)] = alive
    allowed = [
        c for c in found if all(view[state] != RULED_OUT for view, state in zip(views.values(), c, strict=False))
    ]
    return normalised(allowed, np.array([found[course] for course in allowed]).reshape(-1, len(positions)).T)
