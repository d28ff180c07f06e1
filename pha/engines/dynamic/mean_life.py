"""The mean time to failure of a dynamic tree, and the times over which it fails.

One module with constant rates has an exact mean: the expected stay in its chain's working states. Otherwise the mean is
the area under the survival function, which is infinite if some order of failures leaves the system working for ever.
"""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pha.engines.dynamic.hazards import time_of
from pha.engines.dynamic.methods import Solver
from pha.engines.dynamic.modules import Cutter
from pha.engines.dynamic.problem import DynamicProblem, engine_of
from pha.engines.dynamic.rules import wears
from pha.engines.dynamic.solution import Curve, Solution, TimedElement
from pha.engines.dynamic.system import COUNTING, Element, restrictions_of
from pha.engines.dynamic.tables import Table
from pha.engines.protocol import END_OF_TIME, MeanLife, TimeScale
from pha.engines.quadrature import Survival, integrate_outwards
from pha.errors import InapplicableError, LimitError
from pha.trees.laws.exponential import Exponential
from pha.trees.laws.lifetimes import lifetimes
from pha.trees.scope import Scope
from pha.trees.tree import FaultTree, Ref, variables_in

if TYPE_CHECKING:
    from pha.engines.dynamic.replicated import Replicated

_TOLERANCE = 1e-8  # relative, on a cautious estimate: the true error is usually far smaller


def time_scale(tree: FaultTree) -> TimeScale:
    """Start where little has failed, and end where all that ever will has, even one after another."""
    scope = Scope(tree)
    first, last = math.inf, 0.0
    for event in tree.events.values():
        used = {variable for law in event.laws for variable in variables_in(*law.arguments)}
        alike = math.prod(len(scope.members(own.type)) for own in event.parameters if own.variable not in used)
        for bindings in scope.bindings([own for own in event.parameters if own.variable in used], {}):
            for law in lifetimes(event, scope, bindings):
                if not law.is_fixed and (median := law.quantile(0.5)) < math.inf:
                    first, last = min(first, median), last + alike * law.quantile(1 - 1e-15)
    time, horizons = max(first / 16, 1e-300) if first < math.inf else 1.0, []
    while time < END_OF_TIME:
        time *= 4
        horizons.append([time / 2, time])
    return TimeScale(horizons, min(last, END_OF_TIME))


def lifted_mean_life(lifted: "Replicated") -> MeanLife | None:
    """Return None unless every replica is sure to fail."""
    if not all(_surely_fails(sample.system.nodes)[sample.asked[0].node] for sample in lifted.samples.values()):
        return None
    if lifted.may_last():
        return MeanLife(math.inf, None, "lifted")
    nodes = [node for sample in lifted.samples.values() for node in sample.system.nodes]
    return _area(lambda times: lifted.curve(0, times, complement=True), nodes, [], lifted.solver)


def mean_life(problem: DynamicProblem, tops: Collection[str]) -> MeanLife:
    """Evidence must carry its own time. Only `tops` are sure to be in use from the start."""
    top, solver, system = problem.asked[0].node, problem.solver, problem.system
    if not problem.cutter.is_permanent(top):
        raise InapplicableError(f"'{problem.queries[0].label}' can stop being failed, so it has no time of failure.")
    cut = problem.cutter.cut([top])
    is_one_module = top in cut.inside and not problem.evidence
    if is_one_module and (mean := solver.exact_mean(cut.instances[cut.inside[top]].module)) is not None:
        if math.isfinite(mean):
            problem.solve(problem.asked[0], [mean])  # which warns if the order of failures matters
        return MeanLife(mean, None, "chain")
    # The chance of surviving is asked for as such: one minus the chance of failing has no digits in the tail.
    nodes = [*system.nodes, Element("not", (top,))]
    problem.system = system._replace(nodes=nodes, origins=[*system.origins, system.origins[top]])
    problem.cutter, working = Cutter(problem.system), TimedElement(len(nodes) - 1)
    asked = problem.queries[0].formula
    is_doomed = isinstance(asked, Ref) and asked.name in tops and not asked.mode and _surely_fails(nodes)[top]
    if not is_doomed and _may_last(problem, working):
        return MeanLife(math.inf, None, "chain")

    def curve(times: Sequence[float]) -> tuple[Curve, Sequence[Table]]:
        solution = problem.solve(working, times)
        return problem.curve(solution), solution.tables

    return _area(curve, nodes, [timed.time for timed in problem.evidence if timed.time], solver)


def _area(
    curve: Callable[[Sequence[float]], tuple[Curve, Sequence[Table]]],
    nodes: Sequence[Element],
    kinks: Sequence[float],
    solver: Solver,
) -> MeanLife:
    used: list[Table] = []

    def values(times: list[float]) -> Iterable[tuple[float, float]]:
        found, tables = curve(times)
        used.extend(tables)
        return zip(*(row.tolist() for row in found.estimate()), strict=True)

    scales = [float(time_of(node.life, np.array(1.0))) for node in nodes if node.life and wears(node)]
    first = min(scales, default=1.0) / max(4, len(scales))
    return MeanLife(*integrate_outwards(Survival(values), first, kinks, _TOLERANCE), engine_of(solver, used))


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
        node._replace(life=Exponential(1 / float(time_of(node.life, np.array(1.0)))))
        if node.life and not node.life.is_memoryless
        else node
        for node in problem.system.nodes
    ]
    cut = Cutter(problem.system._replace(nodes=nodes)).cut([s.node for s in (working, *problem.evidence)])
    solution = Solution(cut, Solver("auto", problem.solver.budget), working, problem.evidence, [math.inf])
    lower, upper, error = problem.curve(solution)
    if not lower[0] and (upper[0] or error is not None):
        raise LimitError("a module is too large to tell whether the system may never fail.")
    return bool(lower[0])
