"""A problem about a dynamic tree, made ready for the dynamic methods, and their answers put into words."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from pha.engines.dynamic.methods import Solver
from pha.engines.dynamic.modules import Cutter
from pha.engines.dynamic.preparation import prepare
from pha.engines.dynamic.solution import Curve, Solution, TimedElement
from pha.engines.dynamic.tables import CONFIDENCE, Table
from pha.engines.protocol import Times
from pha.errors import InputError, LimitError, Location
from pha.results import CERTIFIED, Probability, digits_between
from pha.subjects.tree import TreeGoal, TreeProblem
from pha.trees.scope import TimeNeededError

_NETWORK_ERROR = 1e-6  # that refinement is meant to reach
_ROUNDING = 1e-14  # relative


class DynamicProblem:
    """A problem's tree written out, with its goals as elements: `asked` for `queries`, and `evidence` for `facts`."""

    def __init__(self, problem: TreeProblem, solver: Solver) -> None:
        self.solver, self.queries, self.facts = solver, problem.queries, problem.evidence
        self.system = prepare(problem.tree, [goal.formula for goal in problem.goals], solver.budget)
        self.cutter = Cutter(self.system)
        elements = [TimedElement(node, goal.at) for node, goal in zip(self.system.goals, problem.goals, strict=True)]
        self.asked, self.evidence = elements[: len(self.queries)], elements[len(self.queries) :]
        self._file = problem.tree.file

    def times(self, times: Times) -> list[float]:
        """Return the times as numbers. There may be none if every goal has its own, or nothing wears out."""
        if None in times:
            wears = any(node.life and not node.from_start for node in self.system.nodes)
            if wears and any(goal.time is None for goal in (*self.asked, *self.evidence)):
                raise TimeNeededError(location=Location(self._file))
        return [time or 0.0 for time in times]

    def solve(self, query: TimedElement, times: Sequence[float]) -> Solution:
        """Solve the modules that a query and the evidence depend on."""
        cut = self.cutter.cut([timed.node for timed in (query, *self.evidence)])
        return Solution(cut, self.solver, query, self.evidence, times)

    def settled(self, query: TimedElement, times: Sequence[float]) -> tuple[Solution, Curve]:
        """Solve and evaluate. A chain that stopped at its own digits goes on if the query does not have as many."""
        solution = self.solve(query, times)
        if not self.solver.unfinished.isdisjoint(solution.tasks):
            lower, upper, _ = curve = solution.curve()
            # Beside an estimated module the bounds are only part of the error, but are held to the same width.
            if all(map(self.solver.budget.satisfied_by, lower, upper)) and not np.isnan(lower).any():
                return solution, curve
            self.solver.finish_chains()
            solution = self.solve(query, times)
        return solution, self.curve(solution)

    def curve(self, solution: Solution) -> Curve:
        """Evaluate, and insist on evidence that can hold."""
        curve = solution.curve()
        if np.isnan(curve.lower).any():
            facts = ", ".join(fact.label for fact in self.facts)
            if any(table.runs for table in solution.tables):
                raise LimitError(f"no simulated life matched the evidence ({facts}). It is impossible, or too rare.")
            raise InputError(f"the evidence ({facts}) has probability 0, so nothing follows from it.")
        return curve


def results(
    goal: TreeGoal, times: Sequence[float | None], curve: Curve, tables: Sequence[Table], solver: Solver
) -> list[Probability]:
    """Give each value as exact, as bounds if those are wanted or certify it, or else as an estimate with its error."""
    engine, how = engine_of(solver, tables), describe(tables, solver)
    wants_bounds = solver.engine == "chain" or solver.budget.accepts_bounds
    rows = []
    for place, asked in enumerate(times):
        time = asked if goal.at is None else goal.at
        lower, upper = sorted((float(curve.lower[place]), float(curve.upper[place])))
        if curve.error is None and (lower == upper or wants_bounds or digits_between(lower, upper) >= CERTIFIED):
            if lower < upper:  # so that bounds which nearly meet claim no digits that rounding has spoilt
                lower, upper = lower * (1 - _ROUNDING), min(1.0, upper * (1 + _ROUNDING))
            note = f"{how} A chain was not built whole."
            rows.append(Probability.between(goal.label, time, lower, upper, engine, note))
            continue
        error = (upper - lower) / 2 + (0.0 if curve.error is None else float(curve.error[place]))
        note = how
        if curve.error is None:
            note += " A chain was cut short; the error is guaranteed, and --engine chain gives it as bounds."
        elif engine == "bn" and solver.intervals is None and error > _NETWORK_ERROR:
            note += f" The refinement ended before the error was below {_NETWORK_ERROR:g}."
        rows.append(Probability(goal.label, time, (lower + upper) / 2, None, None, engine, error, note))
    return rows


def engine_of(solver: Solver, tables: Iterable[Table]) -> str:
    """Name the methods that were used. With no dynamic module in sight, all the work was the diagram's."""
    used = sorted({table.method for table in tables} - {""})
    return "+".join(used) or ("diagram" if solver.engine == "auto" else solver.engine)


def describe(tables: Iterable[Table], solver: Solver) -> str:
    """Say how the distinct modules were solved."""
    counts: Counter[str] = Counter()
    sizes: Counter[str] = Counter()
    for table in tables:
        way = _way(table, solver)
        if table.method:
            counts[way] += 1
            sizes[way] = max(sizes[way], table.size or table.runs)
    ways = [f"{count} by {way.format(sizes[way])}" for way, count in counts.items()]
    return f"Dynamic modules: {'; '.join(ways)}." if ways else ""


def _way(table: Table, solver: Solver) -> str:
    """Name a method, with a gap for its size."""
    if table.method == "simulation":
        interval = f"the error is half of a {CONFIDENCE:.0%} confidence interval"
        return f"simulation (up to {{:,}} runs, seed {solver.seed}; {interval})"
    if table.method == "bn":
        return f"a discrete-time network {'of' if solver.intervals else 'extrapolated from up to'} {{:,}} intervals"
    return "a Markov chain of up to {:,} states" + (" with rates that vary in time" if table.rival else "")
