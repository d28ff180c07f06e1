"""Eliminate a discrete-time network's variables from the bottom up.

A factor lists only the combinations that can occur, so a variable that is a function of others costs a column, not
a dimension. With n intervals, a time is 0 for the start, 1 to n, or n + 1 for later.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pha.budget import Budget
from pha.engines.dynamic.arrays import Numbers, Places, sums
from pha.engines.dynamic.grids import Grid
from pha.engines.dynamic.hazards import cumulative_hazard, differences, interval_chances
from pha.engines.dynamic.network import FIRST, NEVER, SECOND, START, TOGETHER, Network, Variable
from pha.engines.dynamic.rules import phases_of
from pha.engines.dynamic.tables import Masses, Table, Task, side_by_side, tabulate
from pha.errors import LimitError
from pha.graphs import reachable

_CHEAP = 2**17  # cells of the largest factor
_SHARP = 4  # lives of a spare to an interval, up to which refining the grid shows the error


class Factor(NamedTuple):
    columns: dict[int, Places]  # a variable's value in each combination
    weights: Numbers

    def take(self, rows: Places, weights: Numbers) -> "Factor":
        return Factor({variable: column[rows] for variable, column in self.columns.items()}, weights)


def solve_network(network: Network, task: Task, intervals: int | None, most_cells: int, budget: Budget) -> Table:
    """Solve each schedule on a grid of its own: the given number of equal intervals, or ever finer ones."""
    singles = (task._replace(schedules=(schedule,)) for schedule in task.schedules)
    tables = [_solve_one(network, single, intervals, most_cells, budget) for single in singles]
    masses, rivals = side_by_side([t.masses for t in tables]), side_by_side([t.rival or {} for t in tables])
    return Table(masses, "bn", rivals, size=max(table.size for table in tables))


def _solve_one(network: Network, task: Task, intervals: int | None, most_cells: int, budget: Budget) -> Table:
    blurs, sizes = list[float](), list[int]()

    def is_dear() -> bool:
        return sizes[-1] > _CHEAP

    def solve(points: Numbers) -> Masses:
        elimination = _Elimination(network, points, most_cells, budget)
        factor = elimination.run()
        blurs.append(elimination.blur)
        sizes.append(elimination.largest)
        return tabulate(task, np.array([factor.columns[port] for port in network.ports]), factor.weights, points[::2])

    if intervals is None:
        grid = Grid(task.module, task.marks)
        best, rival, parts = grid.extrapolate(lambda parts: solve(grid.points(2 * parts)), 1, is_dear)
        size = len(grid.points(parts)) - 1
        # The grid is fine enough before each mark, so blur can only reach the answer through an order.
        blur = blurs[-1] * any(variable.kind == "order" for variable in network.variables)
    else:
        if intervals > most_cells:
            raise LimitError("its network needs too much memory on this grid")
        best = solve(_even(intervals, task.marks))
        is_cheap = intervals < 4 or (intervals < 16 and not is_dear())
        other = solve(_even(max(4, 2 * intervals) if is_cheap else intervals // 2, task.marks))
        # Twice the distance to the other grid's answer covers an error of the first order too.
        rival = {key: np.clip(2 * other.get(key, 0) - best.get(key, 0), 0, 1) for key in {*best, *other}}
        size, blur = intervals, blurs[0]
    return Table(best, "bn", _widened(best, rival, task, blur) if blur else rival, size=size)


def _widened(best: Masses, rival: Masses, task: Task, blur: float) -> Masses:
    """Move the rival further off, along the line from no port failed to all failed."""
    none = (0,) * len(task.watched)
    away = blur if rival.get(none, 0) <= best.get(none, 0) else -blur
    shifts = {none: -away, task.watched: away}
    moved = {key: rival.get(key, np.zeros(1)) + shift for key, shift in shifts.items()}
    if min(mass[0] for mass in moved.values()) < 0:  # there is no room on that side
        moved = {key: 2 * best.get(key, 0) - mass for key, mass in moved.items()}
    return rival | {key: np.clip(mass, 0, 1) for key, mass in moved.items()}


def _even(intervals: int, marks: Sequence[float]) -> Numbers:
    """Return equal intervals, cut also at the marks, as ends with the midpoints between them."""
    ends = np.union1d(np.linspace(0, max(marks), intervals + 1), marks)
    return np.insert(ends, np.arange(1, len(ends)), (ends[:-1] + ends[1:]) / 2)


class _Elimination:
    def __init__(self, network: Network, points: Numbers, most_cells: int, budget: Budget) -> None:
        """`points` are the intervals' ends with their midpoints between them."""
        self._network, self._points, self._most_cells, self._budget = network, points, most_cells, budget
        self._later = len(points) // 2 + 1
        self._factors: dict[int, Factor] = {}  # by each of their variables
        # A spare whose life is far shorter than an interval seems to fail as it wakes, on every such grid alike, so
        # comparing grids does not show the error. This is its size: the density of waking times the length of the life.
        self.blur = 0.0
        self.largest = 0

    def run(self) -> Factor:
        variables, ports = self._network.variables, self._network.ports
        needed = sorted(reachable(ports, lambda place: variables[place].parents))
        last_use = {parent: place for place in needed for parent in variables[place].parents}
        last_use |= dict.fromkeys(ports, len(variables))
        for place in needed:
            if self._budget.expired():
                raise LimitError("time ran out")
            if place not in (START, NEVER):
                spent = {parent for parent in variables[place].parents if last_use[parent] == place}
                factor = self._apply(place, variables[place], spent)
                factor = self._sum_out(factor, spent | {START, NEVER})
                for parent in spent:
                    self._factors.pop(parent, None)
                self._factors.update(dict.fromkeys(factor.columns, factor))
        return self._joint(ports)

    def _apply(self, place: int, variable: Variable, spent: set[int]) -> Factor:
        kind, parents, later = variable.kind, variable.parents, self._later
        if kind == "chance":
            return Factor({place: np.array([0, later])}, np.array([variable.number, 1 - variable.number]))
        if kind == "rank" and len(spent) == len(parents) and all(len(self._factors[p].columns) == 1 for p in parents):
            return Factor({place: np.arange(later + 1)}, self._rank_of_independent(parents, int(variable.number)))
        factor = self._joint(parents)
        given = [factor.columns[parent] for parent in parents]
        if kind == "life":
            factor, values = self._life(factor, variable, given[0] if given else np.zeros(1, np.intp))
        elif kind == "order":
            factor, values = self._order(factor, *given)
        elif kind == "when":
            values = np.where(np.isin(np.arange(3), variable.values)[given[0]], given[1], later)
        elif variable.number in (1, len(given)):
            values = (np.minimum if variable.number == 1 else np.maximum).reduce(given)
        else:
            values = np.sort(given, axis=0)[int(variable.number) - 1]
        return Factor({**factor.columns, place: values}, factor.weights)

    def _life(self, factor: Factor, variable: Variable, woken: Places) -> tuple[Factor, Places]:
        """A spare wakes in the middle of its interval, which makes the scheme second-order."""
        assert variable.event is not None
        assert variable.event.life is not None
        self._require(len(factor.weights) * self._later, len(factor.columns) + 1)
        cumulative_hazards = cumulative_hazard(variable.event.life, self._points)
        cases, case_of = np.unique(woken, return_inverse=True)
        at_waking = np.concatenate([[0], cumulative_hazards[1::2], [np.inf]])[cases, None]
        dormant = np.minimum(cumulative_hazards[::2], at_waking)
        chances = interval_chances(
            variable.number * dormant + (cumulative_hazards[::2] - dormant), phases_of(variable.event)
        )
        lives = np.diff(cumulative_hazards[::2]) / phases_of(variable.event)  # that fit in each interval
        waking = sums(woken, factor.weights, self._later + 1)[1:-1]
        self.blur += 2 * float((waking / np.where(lives > _SHARP, lives, np.inf)).max(initial=0))
        weights = factor.weights[:, None] * chances[case_of]
        rows, intervals = np.nonzero(weights)
        return factor.take(rows, weights[rows, intervals]), intervals + 1

    def _order(self, factor: Factor, first: Places, second: Places) -> tuple[Factor, Places]:
        """Two failures in one interval have no common cause, so either is the earlier half the time."""
        order = np.where(first < second, FIRST, np.where(first > second, SECOND, TOGETHER))
        ties = np.flatnonzero((first == second) & (first > 0) & (first < self._later))
        self._require(len(order) + len(ties), len(factor.columns) + 1)
        weights = factor.weights.copy()
        weights[ties] /= 2
        order[ties] = FIRST
        rows = np.concatenate([np.arange(len(order)), ties])
        return factor.take(rows, weights[rows]), np.concatenate([order, np.full(len(ties), SECOND)])

    def _rank_of_independent(self, parents: Sequence[int], number: int) -> Numbers:
        """Count, by the end of each interval, the parents that have happened or else those that have not."""
        by_survivors = number > len(parents) - number + 1
        enough = len(parents) - number + 1 if by_survivors else number
        counts = np.zeros((enough + 1, self._later + 2))
        counts[0] = 1
        for parent in parents:
            factor = self._factors[parent]
            masses = sums(factor.columns[parent], factor.weights, self._later + 1)
            failed, working = np.append(0, np.cumsum(masses)), np.append(np.cumsum(masses[::-1])[::-1], 0)
            counted, other = (working, failed) if by_survivors else (failed, working)
            moved = counts[:-1] * counted
            counts[:-1] *= other
            counts[1:] += moved
        reached, short = counts[-1], counts[:-1].sum(axis=0)
        return differences(short, reached) if by_survivors else differences(reached, short)

    def _joint(self, variables: Iterable[int]) -> Factor:
        """Multiply the factors that hold the variables."""
        listed = list(variables)
        factors = {id(self._factors[v]): self._factors[v] for v in listed if v not in (START, NEVER)}
        joint, *others = factors.values() or [Factor({}, np.ones(1))]
        for other in others:
            self._require(len(joint.weights) * len(other.weights), len(joint.columns) + len(other.columns))
            columns = {key: np.repeat(column, len(other.weights)) for key, column in joint.columns.items()}
            columns |= {key: np.tile(column, len(joint.weights)) for key, column in other.columns.items()}
            joint = Factor(columns, np.outer(joint.weights, other.weights).ravel())
        constants = {
            v: np.full(len(joint.weights), 0 if v == START else self._later) for v in listed if v in (START, NEVER)
        }
        return Factor(joint.columns | constants, joint.weights)

    def _sum_out(self, factor: Factor, spent: set[int]) -> Factor:
        kept = Factor({key: column for key, column in factor.columns.items() if key not in spent}, factor.weights)
        if len(kept.columns) == len(factor.columns):
            return kept
        sizes = [int(column.max()) + 1 for column in kept.columns.values()]
        if math.prod(sizes) > 2**62:
            raise LimitError("its network has too many variables in play at once")
        keys = np.zeros(len(kept.weights), np.intp)
        for size, column in zip(sizes, kept.columns.values(), strict=True):
            keys = keys * size + column
        if math.prod(sizes) > 4 * len(keys):
            keys = np.unique(keys, return_inverse=True)[1]
        weights = sums(keys, kept.weights)
        examples = np.empty(len(weights), np.intp)
        examples[keys] = np.arange(len(keys))
        possible = np.flatnonzero(weights)
        return kept.take(examples[possible], weights[possible])

    def _require(self, rows: int, columns: int) -> None:
        self.largest = max(self.largest, rows * (columns + 2))
        if self.largest > self._most_cells:
            raise LimitError("its network needs too much memory on this grid")
