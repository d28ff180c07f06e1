"""Put the modules' answers together, and carry their errors through to the query.

Modules are independent, so each is one choice among the patterns of its ports, and a decision diagram over those
choices gives the query. A grid's error is found by evaluating again with a coarser answer, and a simulation's by the
Bayesian bootstrap (Rubin 1981). Above a truncated chain, the query and the evidence each hold *surely* or *possibly*,
which bounds their ratio.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats
from pha.engines.diagram.compiled import Compiled, compile_circuit
from pha.engines.dynamic.grids import NEGLIGIBLE
from pha.engines.dynamic.methods import Solver
from pha.engines.dynamic.modules import Cut, static_part
from pha.engines.dynamic.rest import Rest
from pha.engines.dynamic.tables import SIGMAS, Pattern, Table, Task, matrix
from pha.errors import LimitError

_SMALL = 40  # nodes: a module with no more is not expected to need much of the budget
_DRAWS, _FEWEST_DRAWS = 200, 10
_MOST_DRAWN = 2**21  # probabilities at once
_BYTES_PER_TIME, _BYTES_PER_TIME_AND_MODULE = 700, 64
_UNSEEN = 2  # runs imagined of some outcomes: one that was never seen is not impossible
_LEAST_ERROR = 1e-11  # relative: rounding, as extrapolation magnifies it


class TimedElement(NamedTuple):
    """A node, and when it is looked at; None stands for each of the times asked about."""

    node: int
    time: float | None = None


class Curve(NamedTuple):
    """A value for each time; NaN where the evidence has no probability."""

    lower: Floats
    upper: Floats  # the same, unless a chain was truncated
    error: Floats | None  # by which both may be out, if a module was estimated

    def estimate(self) -> tuple[Floats, Floats]:
        """Return the middle, and how far the truth may be from it."""
        return (self.lower + self.upper) / 2, abs(self.upper - self.lower) / 2 + (
            0 if self.error is None else self.error
        )


class Solution:
    """One query under some evidence, at some times."""

    def __init__(
        self, cut: Cut, solver: Solver, query: TimedElement, evidence: Sequence[TimedElement], times: Sequence[float]
    ) -> None:
        self.cut, self._solver, self._query, self._evidence, self._width = cut, solver, query, evidence, len(times)
        budget, self._whole_choices = solver.budget, False
        if len(times) * (_BYTES_PER_TIME + _BYTES_PER_TIME_AND_MODULE * len(cut.instances)) > budget.memory:
            reason = f"{len(times):,} times do not fit in {budget.memory / 2**20:,.0f} MB."
            raise LimitError(reason, advice="Ask for fewer, or allow more --memory.")
        self._slots = list(dict.fromkeys(timed.time for timed in (query, *evidence)))
        schedules = tuple(tuple(time if slot is None else slot for slot in self._slots) for time in times)
        seen = [
            static_part(cut.nodes, cut.inside, [s.node for s in (query, *evidence) if s.time == slot])
            for slot in self._slots
        ]
        kinds: dict[tuple[object, ...], int] = {}
        self.tasks: list[Task] = []  # the distinct ones
        self.task_of: list[int] = []  # for each instance
        origins = []
        for module, members, names in cut.instances:
            watched = tuple(sum((members[port] in nodes) << n for n, port in enumerate(module.ports)) for nodes in seen)
            self.task_of.append(kinds.setdefault((module, watched), len(kinds)))
            if len(kinds) > len(self.tasks):
                self.tasks.append(Task(module, watched, schedules))
                origins.append(names)
        large = sum(len(task.module.nodes) > _SMALL for task in self.tasks) or 1
        copies = sum(len(module.nodes) > 1 for module, *_ in cut.instances)
        self.tables = [
            solver.solve(task, names, share=1 / large, copies=copies) if any(task.watched) else _unseen(task)
            for task, names in zip(self.tasks, origins, strict=True)
        ]

    @property
    def truncated(self) -> bool:
        """Whether some module's chain was cut short, so that there are only bounds."""
        return any(map(Table.is_truncated, self.tables, self.tasks))

    @property
    def estimated(self) -> bool:
        """Whether some module was simulated, or solved on a grid."""
        return any(table.runs or table.rival for table in self.tables)

    def prepare_conditionals(self) -> None:
        """Make each module one choice, and truncated chains their lower ends. Call it before anything is evaluated."""
        self._whole_choices = True
        self.tables = list(map(Table.without_cut_off, self.tables, self.tasks))

    @cached_property
    def patterns(self) -> list[list[tuple[int, ...]]]:
        """For each task, the states of its choices. The first is the one in which nothing has failed."""
        return [
            sorted(
                {(0,) * len(task.watched), task.watched, *table.masses, *(table.rival or ()), *_imagined(task, table)}
            )
            for task, table in zip(self.tasks, self.tables, strict=True)
        ]

    @cached_property
    def _rest(self) -> Rest:
        patterns = [self.patterns[task] for task in self.task_of]
        return Rest(self.cut, patterns, self._solver.budget, whole=self._whole_choices)

    @cached_property
    def compiled(self) -> Compiled:
        """The query given the evidence; or, above a truncated chain, the four probabilities that bound it."""
        rest, circuit, facts = self._rest, self._rest.circuit, []
        for slot, time in enumerate(self._slots):
            facts += rest.brackets([timed.node for timed in self._evidence if timed.time == time], slot)
        ((low, high),) = rest.brackets([self._query.node], 0)
        surely, possibly = (circuit.all(fact[side] for fact in facts) for side in (0, 1))
        if not self.truncated:
            return compile_circuit(circuit, [low], self._solver.budget, given=surely)
        pairs = [(low, surely), (high, possibly), (-high, surely), (-low, possibly)]
        return compile_circuit(circuit, [circuit.all(pair) for pair in pairs], self._solver.budget)

    @cached_property
    def _masses(self) -> list[Floats]:
        return [matrix(table.masses, patterns) for table, patterns in zip(self.tables, self.patterns, strict=True)]

    def weights(self, changed: Mapping[int, Floats] | None = None, repeats: int = 1) -> list[Floats]:
        """Return for each choice a matrix of states by times, with some tasks' matrices replaced."""
        masses = [(changed or {}).get(task, np.tile(own, repeats)) for task, own in enumerate(self._masses)]
        return self._rest.weights([masses[task] for task in self.task_of], self._width * repeats)

    def curve(self) -> Curve:
        """Evaluate at every time. Each module's error is carried through by evaluating again with its values moved."""
        ends = self._evaluate({})
        if not self.estimated:
            return Curve(ends[0], ends[1], None)
        error = _LEAST_ERROR * ends[1] + NEGLIGIBLE
        for task, table in enumerate(self.tables):
            if table.rival:
                moved = abs(self._evaluate({task: matrix(table.rival, self.patterns[task])}) - ends).max(axis=0)
                error += np.nan_to_num(moved, nan=1.0)
        if any(table.runs for table in self.tables):
            error += SIGMAS * self._deviation(ends)
        return Curve(ends[0], ends[1], np.minimum(error, 1.0))

    def complement(self) -> Floats:
        """Return the probability that the query does not hold, with all its digits. No chain may be truncated."""
        return np.broadcast_to(self.compiled.evaluate_batch(self.weights(), complement=True)[0], self._width)

    def _deviation(self, ends: Floats) -> Floats:
        """Return the standard deviation that the simulated modules give each value. Many times get fewer draws."""
        budget, squares, done = self._solver.budget, np.zeros_like(ends), 0
        states = sum(len(self.patterns[task]) for task in self.task_of)
        at_once = max(1, min(_MOST_DRAWN, budget.memory // 200) // (states * self._width))
        randoms = {n: np.random.default_rng([self._solver.seed, n, 1]) for n, t in enumerate(self.tables) if t.runs}
        while done < _DRAWS and not (done >= _FEWEST_DRAWS and budget.remaining() < budget.seconds / 20):
            repeats = min(at_once, _DRAWS - done)
            draws = {task: self._resample(task, random, repeats) for task, random in randoms.items()}
            deviations = self._evaluate(draws, repeats).reshape(2, repeats, -1) - ends[:, None]
            squares += (np.nan_to_num(deviations, nan=1.0) ** 2).sum(axis=1)
            done += repeats
        doubt = 1 if done == _DRAWS else 1 + 3 / done**0.5  # of a deviation that is itself estimated from few
        return np.asarray(np.sqrt(squares / done).max(axis=0) * doubt)

    def _resample(self, task: int, random: "np.random.Generator", repeats: int) -> Floats:
        """Draw probabilities that the runs could have come from: a Bayesian bootstrap."""
        counts = self._masses[task] * self.tables[task].runs
        imagined = _imagined(self.tasks[task], self.tables[task])
        counts[[pattern in imagined for pattern in self.patterns[task]]] += _UNSEEN
        draws = random.standard_gamma(np.tile(counts, repeats))
        return draws / draws.sum(axis=0)  # type: ignore[no-any-return]

    def _evaluate(self, changed: Mapping[int, Floats], repeats: int = 1) -> Floats:
        """Return a row of lower ends and one of upper ends."""
        compiled = self.compiled
        values = compiled.evaluate_batch(self.weights(changed, repeats))
        values = np.broadcast_to(values, (len(values), self._width * repeats))
        if len(values) == 1:
            return np.minimum(values[[0, 0]], 1.0)
        least, most, least_against, most_against = values
        with np.errstate(invalid="ignore"):
            lower, upper = least / (least + most_against), most / (most + least_against)
        return np.where(most + most_against > 0, [np.nan_to_num(lower, nan=1.0), np.nan_to_num(upper)], np.nan)


def _imagined(task: Task, table: Table) -> set[Pattern]:
    """Return what a simulation may have missed: no port failed, all failed, and the patterns one port away from them
    or from the likeliest. Given evidence, the query's error may lie in such a pattern alone.
    """
    if not table.runs:
        return set()
    centres = {(0,) * len(task.watched), task.watched, max(table.masses, key=lambda p: table.masses[p].sum())}
    return centres | {
        (*pattern[:slot], pattern[slot] ^ 1 << port, *pattern[slot + 1 :])
        for pattern in centres
        for slot, mask in enumerate(task.watched)
        for port in range(mask.bit_length())
        if mask >> port & 1
    }


def _unseen(task: Task) -> Table:
    return Table({task.watched: np.ones(len(task.schedules))}, "")
