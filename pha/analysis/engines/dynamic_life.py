"""The mean time to failure of a dynamic tree."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pha.analysis.engines.dynamic_inquiry import Inquiry, engine_of
from pha.analysis.question import Question
from pha.analysis.subjects.tree import TreeSubject
from pha.budget import Budget
from pha.dynamic.hazards import time_of
from pha.dynamic.methods import Solver
from pha.dynamic.modules import Cutter
from pha.dynamic.rules import Numbers, wears
from pha.dynamic.solution import Sighting, Solution
from pha.dynamic.system import COUNTING, Node, restrictions_of
from pha.dynamic.tables import Table
from pha.errors import InapplicableError, LimitError
from pha.trees.lifetimes import Lifetime

Survival = Callable[[Numbers], tuple[Numbers, Numbers]]  # at some times: the values, and their errors

_TOLERANCE = 1e-10
_RATIO = 4  # of a panel's end to its start
_ORDERS = (7, 12)  # of the two Gauss rules whose difference is a panel's error
_MOST_ROUNDS = 12


class MeanTime(NamedTuple):
    value: float
    error: float | None  # None if the value is exact
    engine: str


def mean_time_to_failure(subject: TreeSubject, question: Question, budget: Budget) -> MeanTime:
    """Evidence must carry its own time."""
    inquiry = Inquiry(subject, question, budget)
    top, solver = inquiry.asked[0].node, inquiry.solver
    if not inquiry.cutter.is_permanent(top):
        raise InapplicableError(f"'{inquiry.queries[0].label}' can stop being failed, so it has no time of failure.")
    cut = inquiry.cutter.cut([top])
    if top in cut.inside and not inquiry.evidence:
        module = cut.instances[cut.inside[top]].module
        if (mean := solver.exact_mean(module)) is not None:
            if math.isfinite(mean):
                inquiry.solve(inquiry.asked[0], [mean])  # which warns if the order of failures matters
            return MeanTime(mean, None, "chain")
    # The chance of surviving is asked for as such: one minus the chance of failing has no digits in the tail.
    nodes = [*inquiry.system.nodes, Node("not", (top,))]
    inquiry.system = inquiry.system._replace(
        nodes=nodes, origins=[*inquiry.system.origins, inquiry.system.origins[top]]
    )
    inquiry.cutter, working = Cutter(inquiry.system), Sighting(len(nodes) - 1)
    is_doomed = inquiry.queries[0].label in subject.tree.tops and _surely_fails(nodes)[top]
    if not is_doomed and _may_last(inquiry, working):
        return MeanTime(math.inf, None, "chain" if solver.engine == "auto" else solver.engine)
    tables: list[Table] = []

    def survival(times: Numbers) -> tuple[Numbers, Numbers]:
        solution = inquiry.solve(working, times.tolist())
        lower, upper, error = inquiry.curve(solution)
        tables.extend(solution.tables)
        return (lower + upper) / 2, (upper - lower) / 2 + (0 if error is None else error)

    medians = [float(time_of(node.life, np.array(1.0))) for node in nodes if node.life and wears(node)]
    edges = _edges(survival, min(medians, default=1.0) / max(4, len(medians)))
    kinks = [sighting.time for sighting in inquiry.evidence if sighting.time]
    return MeanTime(*_integrate(survival, sorted({*edges, *kinks})), engine_of(solver, tables))


def _surely_fails(nodes: Sequence[Node]) -> list[bool]:
    """Say which nodes are bound to fail once they are in use. False means only that this quick test cannot tell."""
    restricted, doomed = restrictions_of(nodes), list[bool]()
    for place, node in enumerate(nodes):
        needed = len(node.inputs) if node.kind == "spare" else node.number if node.kind in COUNTING else math.inf
        is_free = place not in restricted
        doomed.append(wears(node) and is_free if node.life else sum(doomed[item] for item in node.children) >= needed)
    return doomed


def _may_last(inquiry: Inquiry, working: Sighting) -> bool:
    """Whether the system can survive for ever depends on which orders of failure are possible, not on the laws."""
    nodes = [
        node._replace(life=Lifetime("exponential", (1 / float(time_of(node.life, np.array(1.0))),)))
        if node.life and node.life.kind in ("weibull", "lognormal")
        else node
        for node in inquiry.system.nodes
    ]
    cut = Cutter(inquiry.system._replace(nodes=nodes)).cut([s.node for s in (working, *inquiry.evidence)])
    solution = Solution(cut, Solver("auto", inquiry.solver.budget), working, inquiry.evidence, [math.inf])
    lower, upper, error = inquiry.curve(solution)
    if not lower[0] and (upper[0] or error is not None):
        raise LimitError("a module is too large to tell whether the system may never fail.")
    return bool(lower[0])


def _edges(survival: Survival, first: float) -> list[float]:
    """Return ever later times, up to one beyond which there is no area to speak of."""
    times, values = np.zeros(1), np.zeros(0)
    while times[-1] < 1e290:
        more = max(first, times[-1] * _RATIO) * float(_RATIO) ** np.arange(4)
        times, values = np.append(times, more), np.append(values, survival(more)[0])
        areas = np.cumsum(values * np.diff(times))
        if len(spent := np.flatnonzero(values * times[1:] <= _TOLERANCE / 100 * areas)):
            return times[: spent[0] + 2].tolist()  # type: ignore[no-any-return]
    raise LimitError("the tail is so heavy that the mean depends on times too large to compute with.")


def _integrate(survival: Survival, edges: Sequence[float]) -> tuple[float, float]:
    """Adaptive Gauss quadrature that asks for a whole round's times at once, since they share one solution."""
    (rough_nodes, rough), (fine_nodes, fine) = map(np.polynomial.legendre.leggauss, _ORDERS)
    nodes = (np.concatenate([rough_nodes, fine_nodes]) + 1) / 2
    panels, area, error = np.array(list(pairwise(edges))), 0.0, 0.0
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        starts, widths = panels[:, :1], np.diff(panels)
        values, noises = (
            row.reshape(len(panels), -1) * widths / 2 for row in survival((starts + widths * nodes).ravel())
        )
        areas, noise = values[:, len(rough) :] @ fine, noises[:, len(rough) :] @ fine
        errors = abs(areas - values[:, : len(rough)] @ rough)
        done = (errors <= noise + _TOLERANCE * (area + areas.sum())) | (not rounds_left)
        area, error = area + float(areas[done].sum()), error + float((errors + noise)[done].sum())
        if done.all():
            break
        # Near 0 a hazard can be singular, so the first panel shrinks faster.
        cuts = [
            np.linspace(start, end, 4) if start else [0, *end / 4.0 ** np.arange(4)[::-1]]
            for start, end in panels[~done]
        ]
        panels = np.array([pair for cut in cuts for pair in pairwise(cut)])
    return area, max(error, _TOLERANCE / 100 * area)
