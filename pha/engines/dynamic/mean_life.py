"""The mean time to failure of a dynamic tree, and the times over which it fails.

One module with constant rates has an exact mean: the expected stay in its chain's working states. Otherwise the mean is
the area under the survival function, which is infinite if some order of failures leaves the system working for ever.

A life may be too rare to show in the curve and yet so long that it decides the mean. The *ceiling* guards against that:
if none of n events outlasts the time at which its cumulative hazard is H, the gates say by when the system has failed,
so it survives beyond that with a probability of at most n * exp(-H).
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pha.arrays import Floats
from pha.engines.dynamic.hazards import time_of
from pha.engines.dynamic.methods import Solver
from pha.engines.dynamic.modules import Cutter
from pha.engines.dynamic.problem import DynamicProblem, engine_of
from pha.engines.dynamic.rules import wears
from pha.engines.dynamic.solution import Curve, Solution, TimedElement
from pha.engines.dynamic.system import COUNTING, Element, restrictions_of
from pha.engines.dynamic.tables import Table
from pha.engines.dynamic.unfolding import laws_of
from pha.engines.protocol import END_OF_TIME, MeanLife, TimeScale
from pha.engines.quadrature import Ceiling, Survival, area_beyond, integrate_outwards
from pha.errors import InapplicableError, InputError, LimitError
from pha.trees.laws import Lifetime
from pha.trees.laws.exponential import Exponential
from pha.trees.scope import Scope
from pha.trees.tree import FaultTree, Ref, variables_in

if TYPE_CHECKING:
    from pha.engines.dynamic.replicated import Replicated

_TOLERANCE = 1e-8  # relative, on a cautious estimate: the true error is usually far smaller
_LEVELS = np.concatenate([np.arange(1.0, 40), np.geomspace(40, 700, 40)])  # cumulative hazards, far into the tail
_MOST_IN_ONE_NETWORK = 200  # nodes


def time_scale(tree: FaultTree) -> TimeScale:
    """Start where little has failed, and end where all that ever will has, even one after another."""
    first, last = math.inf, 0.0
    for law, alike in _laws(tree):
        if (median := law.quantile(0.5)) < math.inf:
            first, last = min(first, median), last + alike * law.quantile(1 - 1e-15)
    time, horizons = max(first / 16, 1e-300) if first < math.inf else 1.0, []
    while time < END_OF_TIME:
        time *= 4
        horizons.append([time / 2, time])
    return TimeScale(horizons, min(last, END_OF_TIME))


def _laws(tree: FaultTree) -> Iterator[tuple[Lifetime, int]]:
    """Yield the laws that wear, each with the number of components that have it."""
    scope = Scope(tree)
    for event in tree.events.values():
        used = {variable for law in event.laws for variable in variables_in(*law.arguments)}
        alike = math.prod(len(scope.members(own.type)) for own in event.parameters if own.variable not in used)
        for bindings in scope.bindings([own for own in event.parameters if own.variable in used], {}):
            yield from ((law, alike) for law in laws_of(event, scope, bindings) if law.wears)


def lifted_mean_life(lifted: "Replicated") -> MeanLife | None:
    """Return None unless every replica is sure to fail."""
    if not all(_surely_fails(sample.system.nodes)[sample.asked[0].node] for sample in lifted.samples.values()):
        return None
    if lifted.may_last():
        return MeanLife(math.inf, None, "lifted")
    nodes = [node for sample in lifted.samples.values() for node in sample.system.nodes]
    # Static gates fail when one of their inputs does, so no later than the last.
    ends = [_latest(sample.system.nodes, sample.asked[0].node) for sample in lifted.samples.values()]
    ends += [_duration(law) for law in {law for law, _ in _laws(lifted.static)}]
    ceiling = _ceiling(np.max(ends, axis=0), len(nodes))
    return _area(lambda times: lifted.curve(0, times, complement=True), nodes, [], ceiling, lifted.solver)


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
    kinks = [timed.time for timed in problem.evidence if timed.time]
    latest = _latest(system.nodes, top if is_doomed else None) + max(kinks, default=0)
    ceiling = _ceiling(latest, sum(map(wears, nodes)))
    if not problem.evidence and any(node.own_clock for node in nodes):
        # Such a module costs as much for one time as for a whole grid, so the area is summed on the grid itself.
        instance = problem.cutter.cut([top], whole=True).instances[0]
        median = next(time for time, most in ceiling if most < 0.5)
        horizon = next(time for time, _ in ceiling if area_beyond(ceiling, time, 1) <= 1e-13 * median)
        if len(instance.members) <= _MOST_IN_ONE_NETWORK and (found := solver.network_mean(instance, horizon)):
            error = found.error + area_beyond(ceiling, horizon, 1)
            if error <= 1e-4 * found.value:
                return MeanLife(found.value, error, "bn")

    def curve(times: Sequence[float]) -> tuple[Curve, Sequence[Table]]:
        solution = problem.solve(working, times)
        return problem.curve(solution), solution.tables

    return _area(curve, nodes, kinks, ceiling, solver)


def _duration(life: Lifetime) -> Floats:
    """Return how long an event in use lasts, at each of the `_LEVELS`."""
    with np.errstate(all="ignore"):
        return np.asarray(life.time_at(_LEVELS))


def _latest(nodes: Sequence[Element], top: int | None) -> Floats:
    """Return by when the system has failed if no event outlasts its `_duration`. The top must be sure to fail.

    Without one, all that is known is that the events, even one after another and dormant, have ended.
    """
    durations = {life: _duration(life) for life in {node.life for node in nodes if wears(node)} if life}
    with np.errstate(over="ignore"):
        if top is None:
            lives = (durations[node.life] / (node.number or 1) for node in nodes if node.life in durations)
            return sum(lives, np.zeros(len(_LEVELS)))
        ends: dict[int, Floats] = {}
        for place in np.flatnonzero(_surely_fails(nodes)).tolist():
            node = nodes[place]
            inputs = np.array([np.zeros(len(_LEVELS)), *(ends[item] for item in node.children if item in ends)])
            if node.life:
                ends[place] = durations[node.life]
            else:
                ends[place] = inputs.sum(axis=0) if node.kind == "spare" else np.sort(inputs, axis=0)[int(node.number)]
    return ends[top]


def _ceiling(latest: Floats, events: int) -> Ceiling:
    """The system outlasts such a time only if one of its events outlasts its own."""
    return list(zip(latest.clip(max=END_OF_TIME).tolist(), (events * np.exp(-_LEVELS)).tolist(), strict=True))


def _area(
    curve: Callable[[Sequence[float]], tuple[Curve, Sequence[Table]]],
    nodes: Sequence[Element],
    kinks: Sequence[float],
    ceiling: Ceiling,
    solver: Solver,
) -> MeanLife:
    used: list[Table] = []

    def values(times: list[float]) -> Iterable[tuple[float, float]]:
        found, tables = curve(times)
        used.extend(tables)
        return zip(*(row.tolist() for row in found.estimate()), strict=True)

    scales = [float(time_of(node.life, np.array(1.0))) for node in nodes if node.life and wears(node)]
    first = min(scales, default=1.0) / max(4, len(scales))
    mean = integrate_outwards(Survival(values), first, kinks, _TOLERANCE, ceiling)
    if mean.error > mean.value / 2 and any(table.runs for table in used):
        reason = (
            f"the simulated lives last {mean.value:.3g} on average, but a long one too rare to be seen "
            f"could add up to {mean.error:.1g}."
        )
        if solver.engine == "simulation":  # the choice of engine is at fault, so the whole question is refused
            raise InputError(f"simulation cannot give this mean life: {reason}", advice="Use --engine auto.")
        raise LimitError(reason)
    return MeanLife(*mean, engine_of(solver, used))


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
        node._replace(life=Exponential(1 / float(time_of(node.life, np.array(1.0)))), own_clock=False)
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
