"""A question about a dynamic tree, made ready for the dynamic methods, and their answers put into words."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from pha.budget import Budget
from pha.engines.dynamic.methods import Solver
from pha.engines.dynamic.modules import Cutter
from pha.engines.dynamic.preparation import prepare
from pha.engines.dynamic.solution import Curve, Solution, TimedElement
from pha.engines.dynamic.tables import CONFIDENCE, Table
from pha.errors import InapplicableError, InputError, LimitError, Location
from pha.results import Probability
from pha.subjects.question import Question
from pha.subjects.tree import TreeGoal, TreeSubject
from pha.trees.scope import TimeNeededError

_NETWORK_ERROR = 1e-6  # that refinement is meant to reach


def solver_for(question: Question, budget: Budget) -> Solver:
    """Refuse any option that the engine could only ignore."""
    engine = "bn" if question.engine == "auto" and question.intervals is not None else question.engine
    if engine not in ("auto", "chain", "bn", "simulation"):
        raise InapplicableError(
            f"the {engine} engine needs a static tree, and in this dynamic one the order of failures matters. "
            "Use --engine auto, chain, bn or simulation."
        )
    if question.intervals is not None and engine != "bn":
        raise InapplicableError(f"--intervals sets the grid of the bn engine, and the {engine} engine has none.")
    if question.seed is not None and engine in ("chain", "bn"):
        raise InapplicableError(f"--seed is for simulation, and the {engine} engine draws no random numbers.")
    return Solver(engine, budget, question.intervals, question.seed or 0)


class DynamicProblem:
    def __init__(self, subject: TreeSubject, question: Question, budget: Budget, solver: Solver | None = None) -> None:
        self.solver = solver or solver_for(question, budget)
        self.queries, self.facts = subject.queries(question), subject.evidence(question)
        self.system = prepare(subject.tree, [goal.formula for goal in (*self.queries, *self.facts)], budget)
        self.cutter = Cutter(self.system)
        elements = [
            TimedElement(node, goal.at)
            for node, goal in zip(self.system.goals, (*self.queries, *self.facts), strict=True)
        ]
        self.asked, self.evidence = elements[: len(self.queries)], elements[len(self.queries) :]
        self._question, self._file = question, subject.tree.file

    def times(self) -> list[float]:
        """Return the question's times. It may do without one if every goal has its own, or nothing wears out."""
        if None in self._question.times:
            timed = any(node.life and not node.from_start for node in self.system.nodes)
            if timed and any(timed.time is None for timed in (*self.asked, *self.evidence)):
                raise TimeNeededError(location=Location(self._file))
        return [time or 0.0 for time in self._question.times]

    def solve(self, query: TimedElement, times: Sequence[float]) -> Solution:
        cut = self.cutter.cut([timed.node for timed in (query, *self.evidence)])
        return Solution(cut, self.solver, query, self.evidence, times)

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
    engine, how = engine_of(solver, tables), describe(tables, solver)
    wants_bounds = solver.engine == "chain" or solver.budget.accepts_bounds
    rows = []
    for place, asked in enumerate(times):
        time = asked if goal.at is None else goal.at
        lower, upper = sorted((float(curve.lower[place]), float(curve.upper[place])))
        if curve.error is None and (lower == upper or wants_bounds):
            note = f"{how} A chain was too large to build whole."
            rows.append(Probability.between(goal.label, time, lower, upper, engine, note))
            continue
        error = (upper - lower) / 2 + (0.0 if curve.error is None else float(curve.error[place]))
        note = how
        if curve.error is None:
            note += " A chain was cut short; the error is guaranteed, and --engine chain gives it as bounds."
        elif engine == "bn" and solver.intervals is None and error > _NETWORK_ERROR:
            note += f" The budget ended the refinement before the error was below {_NETWORK_ERROR:g}."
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
