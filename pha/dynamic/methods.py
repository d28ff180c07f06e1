"""Choose a method for each module, and solve each distinct module once."""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from pha.budget import Budget
from pha.dynamic.chain import constant_flow, is_homogeneous, solve_chain
from pha.dynamic.exploration import Exploration
from pha.dynamic.hazards import is_memoryless
from pha.dynamic.races import find_races, opposite
from pha.dynamic.rules import Numbers, Rules
from pha.dynamic.system import Module, Origin
from pha.dynamic.tables import SIGMAS, Table, Task, lone_event, matrix
from pha.errors import InapplicableError, LimitError, warn

# Effort is counted, not timed, so that answers do not depend on the machine. A unit is about a nanosecond.
_QUICK_CHAIN, _MODERATE_CHAIN, _LONGEST_CHAIN = 1e8, 2e9, 8e9
_LONGEST_SIMULATION = 2e10
_QUICK_NETWORK = 2**24  # cells of a factor
_BYTES_PER_CELL = 24
_NAMED_RUNS = 2**20  # when simulation is asked for by name and no precision is
_COMPARED_RUNS = 2**16

_ROUNDING = 1e-16
_FINE, _FAIR = 1e-7, 1e-3  # relative errors: where to stop, and where another method is worth trying


class Solver:
    """`engine` is `auto`, `chain`, `bn` or `simulation`."""

    def __init__(self, engine: str, budget: Budget, intervals: int | None = None, seed: int = 0) -> None:
        self.engine, self.budget, self.intervals, self.seed = engine, budget, intervals, seed
        self._tables: dict[Task, Table] = {}
        self._explorations: dict[tuple[Module, bool], Exploration] = {}
        self._methods: dict[Module, str] = {}  # what served before, where a small chain did not

    def solve(self, task: Task, origins: Sequence[Origin], *, share: float = 1, copies: int = 1) -> Table:
        """Use a share of the usual effort, and allow for the error counting as many times as there are copies."""
        if task not in self._tables:
            if len(task.module.nodes) == 1 and task.module.nodes[0].life:
                self._tables[task] = lone_event(task)
            else:
                self._tables[task] = _Attempt(self, task, origins, share, copies).solve()
        return self._tables[task]

    def exploration(self, module: Module, horizon: float, *, mirrored: bool = False) -> Exploration:
        if (module, mirrored) not in self._explorations:
            if len(self._explorations) > 1:  # only small ones are worth their memory
                self._explorations = {key: kept for key, kept in self._explorations.items() if kept.work < _QUICK_CHAIN}
            self._explorations[module, mirrored] = Exploration(_rules(module, mirrored), horizon, self.budget)
        return self._explorations[module, mirrored]

    def exact_mean(self, module: Module) -> float | None:
        """Return the mean time until a module's one port fails, if a whole chain with constant rates gives it."""
        if self.engine not in ("auto", "chain") or not _is_markov(module):
            return None
        try:
            exploration = self.exploration(module, math.inf)
            exploration.explore(_MODERATE_CHAIN)
        except LimitError:
            return None
        if not exploration.complete:
            return None
        chain = exploration.chain()
        end, stays = constant_flow(chain, self.budget).finally_(chain.initial)
        working = np.array(chain.masks)[chain.labels] == 0
        return math.inf if end[working].any() else float(stays[working].sum())


class _Attempt:
    def __init__(self, solver: Solver, task: Task, origins: Sequence[Origin], share: float, copies: int) -> None:
        self._solver, self._task, self._origins, self._budget = solver, task, origins, solver.budget
        self._share, self._copies = share, copies

    def solve(self) -> Table:
        try:
            match self._solver.engine:
                case "chain":
                    table = self._chain(math.inf if self._budget.accepts_bounds else _LONGEST_CHAIN)
                case "bn":
                    table = self._network(self._budget.memory // _BYTES_PER_CELL)
                case "simulation":
                    table = self._simulate(math.inf if self._budget.accepts_bounds else _NAMED_RUNS)
                case _:
                    table = self._best()
        except LimitError as error:
            name, where = self._origins[self._task.module.ports[0]]
            remedy = "Allow more with --seconds" if self._budget.expired() else "Try another --engine"
            remedy += ", or fewer --intervals." if self._solver.intervals else "."
            raise LimitError(f"the module of '{name}' was not solved: {error.message}. {remedy}", where) from None
        if table.method != "bn":  # which refuses any module where the order could matter
            with contextlib.suppress(LimitError):
                self._warn_if_order_matters(table)
        return table

    def _best(self) -> Table:
        """Try an exact chain, the network, a truncated chain and simulation, and stop at the first that is good."""
        module, found = self._task.module, []
        first = _MODERATE_CHAIN if _is_markov(module) else _QUICK_CHAIN
        plan = [
            ("", lambda: self._chain(first, whole=True), _FAIR),
            ("bn", lambda: self._network(_QUICK_NETWORK), _FINE),
            ("chain", lambda: self._chain(_LONGEST_CHAIN if _is_markov(module) else _MODERATE_CHAIN / 4), _FAIR),
        ]
        for name, method, tolerance in plan:
            if self._solver._methods.get(module, name) == name:
                with contextlib.suppress(InapplicableError, LimitError):
                    found.append(method())
                    if self._is_precise(found[-1], tolerance):
                        return self._chosen(found[-1], name)
        if not any(self._is_precise(table, _FAIR) for table in found):
            try:
                found.append(self._simulate(math.inf))
            except LimitError:
                if not found:
                    raise
        best = min(found, key=lambda table: float(self._errors(table)[1].max(axis=0).sum()))
        return self._chosen(best, best.method)

    def _chosen(self, table: Table, name: str) -> Table:
        if name == "simulation":
            self._solver._methods[self._task.module] = name
        return table

    def _chain(self, most: float, *, whole: bool = False) -> Table:
        """Explore in growing stages, until the chain is whole or what it leaves out is small enough."""
        exploration = self._solver.exploration(self._task.module, self._task.marks[-1])
        most = max(most * self._share, _QUICK_CHAIN)
        work, table = min(most, max(exploration.work, _MODERATE_CHAIN / 4)), None
        while True:
            before = self._budget.remaining()
            try:
                exploration.explore(work)
                if whole and not (exploration.complete or _is_markov(self._task.module)):
                    raise LimitError("its chain is too large")
                table = self._rounded(solve_chain(exploration.chain(), self._task, self._budget))
            except LimitError:
                if table is None:
                    raise
                return table
            out_of_time = 8 * (before - self._budget.remaining()) > self._budget.remaining()
            spent = exploration.full or work >= most or out_of_time
            if whole and spent and table.is_truncated(self._task):
                raise LimitError("its chain is too large")
            if spent or exploration.complete or self._is_precise(table, 0 if whole else _FINE):
                return table
            work = min(most, work * 4)

    def _rounded(self, table: Table) -> Table:
        """What a truncated chain leaves out may be less than rounding, and then the answer is exact."""
        if table.rival is None and table.is_truncated(self._task):
            masses, errors = self._errors(table)
            if (errors <= _ROUNDING * masses).all():
                return table.without_cut_off(self._task)
        return table

    def _network(self, most_cells: int) -> Table:
        from pha.dynamic.elimination import solve_network
        from pha.dynamic.network import Network

        if math.inf in self._task.marks:
            raise LimitError("a grid cannot reach the end of time")
        network = Network(self._task.module, self._origins)
        return solve_network(network, self._task, self._solver.intervals, most_cells, self._budget)

    def _simulate(self, most_runs: float, *, mirrored: bool = False) -> Table:
        from pha.dynamic.simulation import simulate

        most_work = math.inf if self._budget.accepts_bounds else _LONGEST_SIMULATION * self._share

        def enough(table: Table, work: float) -> bool:
            return table.runs >= most_runs or work >= most_work or self._is_precise(table, _FAIR)

        seconds = self._budget.remaining() * 0.8 * self._share
        return simulate(
            _rules(self._task.module, mirrored), self._task, self._solver.seed, enough, seconds, self._budget
        )

    def _errors(self, table: Table) -> tuple[Numbers, Numbers]:
        """Return the probability that no port has failed and that some has, each with how far it may be out."""
        known = table.without_cut_off(self._task).masses
        patterns = sorted({*known, (0,) * len(self._task.watched)})
        masses = matrix(known, patterns)
        both = np.array([masses[0], masses[1:].sum(axis=0)])
        errors = np.zeros_like(both)
        for pattern, mass in table.masses.items():
            errors += mass * any(mask & self._task.cut_off for mask in pattern)
            errors += abs(mass - table.rival.get(pattern, 0)) if table.rival else 0
        if table.runs:
            errors += SIGMAS * np.sqrt((both[0] * both[1] + 6 / table.runs) / table.runs)
        return both, errors

    def _is_precise(self, table: Table, relative: float) -> bool:
        """Judge by the width that the user named, or else by the relative error given."""
        (_, failed), (_, errors) = self._errors(table)
        if not self._budget.accepts_bounds:
            return bool((errors <= relative * failed.max() * (1 if table.runs else 0) + relative * failed).all())
        return all(map(self._budget.satisfied_by, failed, failed + errors * self._copies))

    def _warn_if_order_matters(self, table: Table) -> None:
        module = self._task.module
        groups = find_races(module.nodes).groups
        names = [list(dict.fromkeys(f"'{self._origins[node].name}'" for node in group)) for group in groups]
        if not groups or self._task.marks[-1] == math.inf:
            return
        if table.runs:
            table, other = (self._simulate(_COMPARED_RUNS, mirrored=mirrored) for mirrored in (False, True))
            slack = 0.0 if table.runs == other.runs else self._errors(table)[1] + self._errors(other)[1]
        else:
            work = self._solver.exploration(module, self._task.marks[-1]).work
            exploration = self._solver.exploration(module, self._task.marks[-1], mirrored=True)
            exploration.explore(max(work * (1 if table.is_truncated(self._task) else 2), _QUICK_CHAIN))
            other = solve_chain(exploration.chain(), self._task, self._budget)
            slack = 10 * (self._errors(table)[1] + self._errors(other)[1])
        ours, theirs = (matrix(t.masses, [*table.masses, *other.masses]) for t in (table, other))
        if (abs(ours - theirs) > 1e-9 * ours + np.max(slack, axis=0 if np.ndim(slack) else None)).any():
            listed = "; ".join(", ".join(group[:6] + ["..."] * (len(group) > 6)) for group in names[:3])
            warn(
                "the order of simultaneous failures changes the answer. Dependents fail, and spare gates claim, "
                f"in the order in which they are written: {listed}.",
                self._origins[groups[0][0]].where,
            )


def _rules(module: Module, mirrored: bool) -> Rules:
    races = find_races(module.nodes)
    return Rules(module, opposite(module.nodes, races) if mirrored else races, mirrored=mirrored)


def _is_markov(module: Module) -> bool:
    return all(is_memoryless(node.life) for node in module.nodes if node.life)
