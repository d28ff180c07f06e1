"""The mean time to failure of a dynamic tree."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pha.budget import Budget
from pha.engines.dynamic.arrays import Numbers
from pha.engines.dynamic.hazards import time_of
from pha.engines.dynamic.methods import Solver
from pha.engines.dynamic.modules import Cutter
from pha.engines.dynamic.problem import DynamicProblem, engine_of
from pha.engines.dynamic.replicated import replicated
from pha.engines.dynamic.rules import wears
from pha.engines.dynamic.solution import Curve, Solution, TimedElement
from pha.engines.dynamic.system import COUNTING, Element, restrictions_of
from pha.engines.dynamic.tables import Table
from pha.errors import InapplicableError, LimitError
from pha.subjects.question import Question
from pha.subjects.tree import TreeSubject
from pha.trees.laws.lifetimes import Lifetime

Survival = Callable[[Numbers], tuple[Numbers, Numbers]]  # at some times: the values, and their errors

_TOLERANCE = 1e-8  # relative, on a cautious estimate: the true error is usually far smaller
_TAIL = 1e-11  # of the area, left out
_RATIO = 2  # of a panel's end to its start
_DEGREE = 16  # of a panel's rule; its distance from the rule of half that is the panel's error
_MOST_ROUNDS = 12


class MeanTime(NamedTuple):
    value: float
    error: float | None  # None if the value is exact
    engine: str


def mean_time_to_failure(subject: TreeSubject, question: Question, budget: Budget) -> MeanTime:
    """Evidence must carry its own time."""
    lifted = replicated(subject, question, budget) if subject.tree.types else None
    if lifted and all(_surely_fails(s.system.nodes)[s.asked[0].node] for s in lifted.samples.values()):
        if lifted.may_last():
            return MeanTime(math.inf, None, "lifted")
        nodes = [node for sample in lifted.samples.values() for node in sample.system.nodes]
        return _area(lambda times: lifted.curve(0, times, complement=True), nodes, [], lifted.solver)
    problem = DynamicProblem(subject, question, budget)
    top, solver, system = problem.asked[0].node, problem.solver, problem.system
    if not problem.cutter.is_permanent(top):
        raise InapplicableError(f"'{problem.queries[0].label}' can stop being failed, so it has no time of failure.")
    cut = problem.cutter.cut([top])
    is_one_module = top in cut.inside and not problem.evidence
    if is_one_module and (mean := solver.exact_mean(cut.instances[cut.inside[top]].module)) is not None:
        if math.isfinite(mean):
            problem.solve(problem.asked[0], [mean])  # which warns if the order of failures matters
        return MeanTime(mean, None, "chain")
    # The chance of surviving is asked for as such: one minus the chance of failing has no digits in the tail.
    nodes = [*system.nodes, Element("not", (top,))]
    problem.system = system._replace(nodes=nodes, origins=[*system.origins, system.origins[top]])
    problem.cutter, working = Cutter(problem.system), TimedElement(len(nodes) - 1)
    is_doomed = problem.queries[0].label in subject.tree.tops and _surely_fails(nodes)[top]
    if not is_doomed and _may_last(problem, working):
        return MeanTime(math.inf, None, "chain")

    def curve(times: Sequence[float]) -> tuple[Curve, Sequence[Table]]:
        solution = problem.solve(working, times)
        return problem.curve(solution), solution.tables

    return _area(curve, nodes, [timed.time for timed in problem.evidence if timed.time], solver)


def _area(
    curve: Callable[[Sequence[float]], tuple[Curve, Sequence[Table]]],
    nodes: Sequence[Element],
    kinks: Sequence[float],
    solver: Solver,
) -> MeanTime:
    used: list[Table] = []

    def survival(times: Numbers) -> tuple[Numbers, Numbers]:
        found, tables = curve(times.tolist())
        used.extend(tables)
        return found.estimate()

    scales = [float(time_of(node.life, np.array(1.0))) for node in nodes if node.life and wears(node)]
    edges = _edges(survival, min(scales, default=1.0) / max(4, len(scales)))
    return MeanTime(*_integrate(survival, sorted({*edges, *kinks})), engine_of(solver, used))


def _surely_fails(nodes: Sequence[Element]) -> list[bool]:
    """Say which nodes are bound to fail once they are in use. False means only that this quick test cannot tell."""
    restricted, doomed = restrictions_of(nodes), list[bool]()
    for place, node in enumerate(nodes):
        needed = len(node.inputs) if node.kind == "spare" else node.number if node.kind in COUNTING else math.inf
        is_free = place not in restricted
        doomed.append(wears(node) and is_free if node.life else sum(doomed[item] for item in node.children) >= needed)
    return doomed


def _may_last(problem: DynamicProblem, working: TimedElement) -> bool:
    """Whether the system can survive for ever depends on which orders of failure are possible, not on the laws."""
    nodes = [
        node._replace(life=Lifetime("exponential", (1 / float(time_of(node.life, np.array(1.0))),)))
        if node.life and node.life.kind in ("weibull", "lognormal")
        else node
        for node in problem.system.nodes
    ]
    cut = Cutter(problem.system._replace(nodes=nodes)).cut([s.node for s in (working, *problem.evidence)])
    solution = Solution(cut, Solver("auto", problem.solver.budget), working, problem.evidence, [math.inf])
    lower, upper, error = problem.curve(solution)
    if not lower[0] and (upper[0] or error is not None):
        raise LimitError("a module is too large to tell whether the system may never fail.")
    return bool(lower[0])


def _edges(survival: Survival, first: float) -> list[float]:
    """Return ever later times, from one by which little has failed to one beyond which there is no area to speak of."""
    while first > 1e-290:
        at_start, early = survival(np.array([0, first]))[0]
        if early >= at_start / 2:
            break
        first /= _RATIO**4
    times, values = np.zeros(1), np.zeros(0)
    while times[-1] < 1e290:
        more = max(first, times[-1] * _RATIO) * float(_RATIO) ** np.arange(3)
        times, values = np.append(times, more), np.append(values, survival(more)[0])
        areas = np.cumsum(values * np.diff(times))
        if len(spent := np.flatnonzero(values * times[1:] <= _TAIL * areas)):
            return times[: spent[0] + 2].tolist()  # type: ignore[no-any-return]
    raise LimitError("the tail is so heavy that the mean depends on times too large to compute with.")


def _integrate(survival: Survival, edges: Sequence[float]) -> tuple[float, float]:
    """Adaptive Clenshaw-Curtis, asking for a whole round's times at once, since they share one solution.

    The rule takes in each panel's ends, so the cliff that many replicas make cannot hide beside them.
    """
    (nodes, fine), (_, rough) = _clenshaw_curtis(_DEGREE), _clenshaw_curtis(_DEGREE // 2)
    panels, area, error = np.array(list(pairwise(edges))), 0.0, 0.0
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        times = panels[:, :1] * (1 - nodes) + panels[:, 1:] * nodes
        values, noises = (row.reshape(times.shape) * np.diff(panels) for row in survival(times.ravel()))
        areas, noise = values @ fine, noises @ fine
        errors = abs(areas - values[:, ::2] @ rough)
        done = (errors <= noise + _TOLERANCE * (area + areas.sum())) | (not rounds_left)
        area, error = area + float(areas[done].sum()), error + float((errors + noise)[done].sum())
        if done.all():
            break
        # Near 0 a hazard can be singular, so the first panel shrinks faster.
        cuts = [np.linspace(a, b, 4) if a else np.array([0, b / 64, b / 16, b / 4, b]) for a, b in panels[~done]]
        panels = np.array([pair for cut in cuts for pair in pairwise(cut)])
    return area, max(error, _TAIL * area)


def _clenshaw_curtis(degree: int) -> tuple[Numbers, Numbers]:
    """Return the nodes and weights on [0, 1]."""
    chebyshev = np.polynomial.chebyshev
    nodes = chebyshev.chebpts2(degree + 1)
    moments = [0 if power % 2 else 1 / (1 - power**2) for power in range(degree + 1)]
    return (nodes + 1) / 2, np.linalg.solve(chebyshev.chebvander(nodes, degree).T, moments).astype(float)
