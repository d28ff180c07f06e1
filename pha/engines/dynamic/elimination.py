"""Eliminate a discrete-time network's variables from the bottom up.

A factor lists only the combinations that can occur, so a variable that is a function of others costs a column, not
a dimension. With n intervals, a time is 0 for the start, 1 to n, or n + 1 for later. Each variable is
added to the product of its parents' factors, and a parent is summed out after its last use (Zhang and Poole 1994).

The *blur* is the part of the error that no refinement shows, because a spare's life is far shorter than every interval.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats, Integers, sums
from pha.budget import Budget
from pha.engines.dynamic.grids import Grid
from pha.engines.dynamic.hazards import differences, increase, interval_chances
from pha.engines.dynamic.limits import require_memory, require_time
from pha.engines.dynamic.network import FIRST, NEVER, SECOND, START, TOGETHER, Network, Variable
from pha.engines.dynamic.own_clock import chances_after_waking
from pha.engines.dynamic.system import Module
from pha.engines.dynamic.tables import Masses, Table, Task, side_by_side, tabulate
from pha.engines.quadrature import Duration
from pha.errors import LimitError
from pha.graphs import reachable
from pha.trees.laws import Lifetime

_CHEAP = 2**17  # cells of the largest factor
_SHARP = 4  # lives of a spare to an interval, up to which refining the grid shows the error
_BYTES_PER_AVERAGE = 140
_TRIAL_PARTS, _MOST_ADAPTATIONS = 4, 12


class Factor(NamedTuple):
    """A joint distribution, as the combinations of values that can occur and their probabilities."""

    columns: dict[int, Integers]  # a variable's value in each combination
    weights: Floats

    def take(self, rows: Integers, weights: Floats) -> "Factor":
        """Keep or repeat some combinations, with new probabilities."""
        return Factor({variable: column[rows] for variable, column in self.columns.items()}, weights)


def solve_network(network: Network, task: Task, intervals: int | None, most_cells: int, budget: Budget) -> Table:
    """Solve each schedule on a grid of its own: the given number of equal intervals, or ever finer ones."""
    run = _Runs(network, most_cells, budget)
    tables = [
        _on_equal_intervals(run, single, intervals) if intervals else _extrapolated(run, single, budget)
        for single in (task._replace(schedules=(schedule,)) for schedule in budget.paced(task.schedules))
    ]
    masses, rivals = side_by_side([t.masses for t in tables]), side_by_side([t.rival or {} for t in tables])
    return Table(masses, "bn", rivals, size=max(table.size for table in tables))


def network_mean(network: Network, module: Module, horizon: float, most_cells: int, budget: Budget) -> Duration:
    """Return the mean time at which a module's one port fails, counting no further than a horizon."""
    run, (port,) = _Runs(network, most_cells, budget), network.ports
    grid = Grid(module, [horizon], budget, at_marks=False)
    run.adapt(grid)
    means: list[float] = []

    def solve(parts: int) -> Masses:
        points = grid.points(2 * parts)
        factor = run.solve(points)
        times = np.concatenate([[0], points[:-1:2] / 2 + points[2::2] / 2, [horizon]])
        means.append(float(times[factor.columns[port]] @ factor.weights))
        return {(1,): np.array([means[-1] / (4 * means[0] or 1)])}  # scaled to pass for a probability

    best, rival, _ = grid.extrapolate(solve, 1, lambda: min(run.dearness(), 50))  # it is solved only once
    mean, other = (4 * means[0] * float(masses[1,][0]) for masses in (best, rival))
    return Duration(mean, abs(other - mean) + (1e-11 + run.blur) * mean + run.last.lag)


class _Runs:
    """One network on one grid after another."""

    def __init__(self, network: Network, most_cells: int, budget: Budget) -> None:
        self._network, self.most_cells, self._budget = network, most_cells, budget
        self._contested = network.lives_in_contests()
        self._minds_delays = network.minds_delays()
        self._has_own_clock = any(variable.event and variable.event.own_clock for variable in network.variables)
        self.last: _Elimination

    @property
    def blur(self) -> float:
        """What refining the grid cannot show. It is fine before each mark, so a life that ends there has none."""
        return self.last.blur * self._minds_delays

    def dearness(self) -> float:
        """Return by how many times the tolerance is widened, for what the last grid cost; 0 if it was cheap."""
        if self.last.largest <= _CHEAP:
            return 0.0
        # With its own clock, a law that is not smooth at age 0 leaves terms that extrapolation does not remove.
        return min(8 * (self.last.largest / _CHEAP) ** 2, 5000) if self._has_own_clock else 1.0

    def solve(self, points: Floats) -> Factor:
        """Return the ports' joint distribution."""
        elimination = _Elimination(self._network, self._contested, points, self.most_cells, self._budget)
        factor, self.last = elimination.run(), elimination
        return factor

    def masses(self, task: Task, points: Floats) -> Masses:
        """Answer a task whose marks are among the intervals' ends."""
        factor = self.solve(points)
        moments = np.array([factor.columns[port] for port in self._network.ports])
        return tabulate(task, moments, factor.weights, points[::2])

    def adapt(self, grid: Grid) -> None:
        """Halve the cells in which the end of a life with its own clock is bunched. No one law shows where that is."""
        for _ in range(_MOST_ADAPTATIONS * self._has_own_clock):
            self.solve(grid.points(2 * _TRIAL_PARTS))
            bunched = np.zeros(len(grid), bool)
            for masses in self.last.ends_of_lives:
                cells = masses[1:-1].reshape(-1, _TRIAL_PARTS)
                totals = cells.sum(axis=1)
                shares = np.where(totals > 1e-3 * totals.sum(), 0.4, 0.75)  # that one of its intervals may hold
                shares[:1] = 0.99  # its intervals are meant to be unequal
                bunched |= (cells.max(axis=1) > shares * totals) & (totals > 1e-7 * totals.sum())
            if not grid.halve(bunched):
                return


def _extrapolated(run: _Runs, task: Task, budget: Budget) -> Table:
    grid = Grid(task.module, task.marks, budget)
    run.adapt(grid)
    best, rival, parts = grid.extrapolate(lambda parts: run.masses(task, grid.points(2 * parts)), 1, run.dearness)
    return Table(best, "bn", _widened(best, rival, task, run.blur), size=len(grid) * parts)


def _on_equal_intervals(run: _Runs, task: Task, intervals: int) -> Table:
    if intervals > run.most_cells:
        raise LimitError("its network needs too much memory on this grid")
    best, blur = run.masses(task, _even(intervals, task.marks)), run.last.blur
    is_cheap = intervals < 4 or (intervals < 16 and not run.dearness())
    other = run.masses(task, _even(max(4, 2 * intervals) if is_cheap else intervals // 2, task.marks))
    # Twice the distance to the other grid's answer covers an error of the first order too.
    rival = {key: np.clip(2 * other.get(key, 0) - best.get(key, 0), 0, 1) for key in {*best, *other}}
    return Table(best, "bn", _widened(best, rival, task, blur), size=intervals)


def _widened(best: Masses, rival: Masses, task: Task, blur: float) -> Masses:
    """Move the rival further off, along the line from no port failed to all failed."""
    if not blur:
        return rival
    none, nothing = (0,) * len(task.watched), np.zeros(len(task.schedules))
    away = np.where(rival.get(none, nothing) <= best.get(none, nothing), blur, -blur)
    moved = {key: rival.get(key, nothing) + shift for key, shift in {none: -away, task.watched: away}.items()}
    no_room = np.minimum.reduce(list(moved.values())) < 0
    moved = {key: np.where(no_room, 2 * best.get(key, nothing) - mass, mass) for key, mass in moved.items()}
    return rival | {key: np.clip(mass, 0, 1) for key, mass in moved.items()}


def _even(intervals: int, marks: Sequence[float]) -> Floats:
    """Return equal intervals, cut also at the marks, as ends with the midpoints between them."""
    ends = np.union1d(np.linspace(0, max(marks), intervals + 1), marks)
    return np.insert(ends, np.arange(1, len(ends)), ends[:-1] / 2 + ends[1:] / 2)


class _Elimination:
    def __init__(self, network: Network, contested: set[int], points: Floats, most_cells: int, budget: Budget) -> None:
        """`points` are the intervals' ends with their midpoints between them."""
        self._network, self._points, self._most_cells, self._budget = network, points, most_cells, budget
        self.later = len(points) // 2 + 1
        self._factors: dict[int, Factor] = {}  # by each of their variables
        # A spare whose life is far shorter than an interval seems to fail as it wakes, on every such grid alike, so
        # comparing grids does not show the error. This is its size: the density of waking times the length of the life.
        self.blur = 0.0
        self.lag = 0.0  # the mean time that such lives would have added
        self.largest = 0
        self.ends_of_lives: list[Floats] = []  # the distribution of each that has its own clock
        self._contested = contested

    def run(self) -> Factor:
        variables, ports = self._network.variables, self._network.ports
        needed = sorted(reachable(ports, lambda place: variables[place].parents))
        last_use = {parent: place for place in needed for parent in variables[place].parents}
        last_use |= dict.fromkeys(ports, len(variables))
        for place in needed:
            require_time(self._budget)
            if place not in (START, NEVER):
                spent = {parent for parent in variables[place].parents if last_use[parent] == place}
                factor = self._apply(place, variables[place], spent)
                factor = self._sum_out(factor, spent | {START, NEVER})
                for parent in spent:
                    self._factors.pop(parent, None)
                self._factors.update(dict.fromkeys(factor.columns, factor))
        return self._joint(ports)

    def _apply(self, place: int, variable: Variable, spent: set[int]) -> Factor:
        kind, parents, later = variable.kind, variable.parents, self.later
        if kind == "chance":
            return Factor({place: np.array([0, later])}, np.array([variable.number, 1 - variable.number]))
        if kind == "rank" and len(spent) == len(parents) and all(len(self._factors[p].columns) == 1 for p in parents):
            return Factor({place: np.arange(later + 1)}, self._rank_of_independent(parents, int(variable.number)))
        factor = self._joint(parents)
        given = [factor.columns[parent] for parent in parents]
        if kind == "life":
            factor, values = self._life(factor, place, given[0] if given else np.zeros(1, np.intp))
        elif kind == "order":
            factor, values = self._order(factor, *given)
        elif kind == "when":
            values = np.where(np.isin(np.arange(3), variable.values)[given[0]], given[1], later)
        elif variable.number in (1, len(given)):
            values = (np.minimum if variable.number == 1 else np.maximum).reduce(given)
        else:
            values = np.sort(given, axis=0)[int(variable.number) - 1]
        return Factor({**factor.columns, place: values}, factor.weights)

    def _life(self, factor: Factor, place: int, woken: Integers) -> tuple[Factor, Integers]:
        variable = self._network.variables[place]
        assert variable.event is not None
        life, own_clock = variable.event.life, variable.event.own_clock
        assert life is not None
        self._require(len(factor.weights) * self.later, len(factor.columns) + 1)
        cases, case_of = np.unique(woken, return_inverse=True)
        ends, waking = self._points[::2], sums(woken, factor.weights, self.later + 1)
        if own_clock:
            require_memory(_BYTES_PER_AVERAGE * len(cases) * self.later, self._budget)
            chances = chances_after_waking(life, variable.number, ends, cases)
            self.ends_of_lives.append(np.append(0, waking[cases] @ chances))
        else:
            chances = self._by_the_calendar(life, variable.number, cases)
        inside = np.flatnonzero((cases > 0) & (cases < self.later))
        at_once = waking[cases[inside]] * chances[inside, cases[inside] - 1]
        self._note_blur(place, life, cases[inside], at_once)
        weights = factor.weights[:, None] * chances[case_of]
        rows, intervals = np.nonzero(weights)
        return factor.take(rows, weights[rows, intervals]), intervals + 1

    def _by_the_calendar(self, life: Lifetime, dormancy: float, cases: Integers) -> Floats:
        """A spare wakes in the middle of its interval, which makes the scheme second-order."""
        halves = increase(life, self._points[:-1], self._points[1:])
        asleep = np.arange(len(halves)) < 2 * cases[:, None] - 1
        increases = np.where(asleep, dormancy * halves if dormancy else 0.0, halves)
        with np.errstate(over="ignore"):
            return interval_chances(increases[:, ::2] + increases[:, 1::2], life.phases)

    def _note_blur(self, place: int, life: Lifetime, intervals: Integers, at_once: Floats) -> None:
        """`at_once` is the chance of being woken and failing within each of some intervals."""
        variable = self._network.variables[place]
        starts, ends = self._points[2 * intervals - 2], self._points[2 * intervals]
        own_clock = bool(variable.event and variable.event.own_clock)
        if own_clock:  # how many lives fit in each interval
            starts, ends = variable.number * starts, variable.number * starts + (ends - starts)
        lives = increase(life, starts, ends) / life.phases
        is_sharp = lives > _SHARP
        if place in self._contested:  # a hazard that starts infinite is sharp on every grid
            self.blur += float(at_once[is_sharp | (own_clock and life.hazard(0.0) == math.inf)].sum())
        at_once, widths = at_once[is_sharp], (ends - starts)[is_sharp]
        if own_clock:  # its average has the length of the life right, and leaves an error of the second order
            shares = np.minimum(life.mean(), widths) / widths
            self.blur += 2 * float(at_once @ shares**2)
            self.lag += 2 * float((at_once * shares**2 * widths).max(initial=0))
        else:
            self.blur += 2 * float((at_once / lives[is_sharp]).max(initial=0))
            self.lag += 2 * float(at_once @ (widths / lives[is_sharp]))

    def _order(self, factor: Factor, first: Integers, second: Integers) -> tuple[Factor, Integers]:
        """Two failures in one interval have no common cause, so either is the earlier half the time."""
        order = np.where(first < second, FIRST, np.where(first > second, SECOND, TOGETHER))
        ties = np.flatnonzero((first == second) & (first > 0) & (first < self.later))
        self._require(len(order) + len(ties), len(factor.columns) + 1)
        weights = factor.weights.copy()
        weights[ties] /= 2
        order[ties] = FIRST
        rows = np.concatenate([np.arange(len(order)), ties])
        return factor.take(rows, weights[rows]), np.concatenate([order, np.full(len(ties), SECOND)])

    def _rank_of_independent(self, parents: Sequence[int], number: int) -> Floats:
        """Count, by the end of each interval, the parents that have happened or else those that have not."""
        by_survivors = number > len(parents) - number + 1
        enough = len(parents) - number + 1 if by_survivors else number
        counts = np.zeros((enough + 1, self.later + 2))
        counts[0] = 1
        for parent in parents:
            factor = self._factors[parent]
            masses = sums(factor.columns[parent], factor.weights, self.later + 1)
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
            v: np.full(len(joint.weights), 0 if v == START else self.later) for v in listed if v in (START, NEVER)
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
