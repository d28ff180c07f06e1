"""Exact probabilities by variable elimination (Zhang and Poole, 1994).

With q the query and e the evidence, carrying out a plan gives P(x, e) for each state x of the query's node, and P(q
| e) is the share of the states in q. A *case* is one set of priors for the network's first nodes, such as those at
one time. All cases use one plan.

P(q, e) is linear in each table, so its derivative by a root's prior for state s is P(q, e | s). An inner node gets a
*marker*, a table of ones, and the derivative by that is P(s, q, e). Running the plan backwards gives all these
derivatives at once (Darwiche, 2003), so importance factors cost a few eliminations however many components there
are.

Small jobs use 60-digit decimals. Larger ones use numpy's doubles and, if one underflows, start again with an
exponent for each entry.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal, localcontext
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from pha.budget import Budget
from pha.circuit.grounding import Weights
from pha.engines.bn.decimals import CONTEXT, DIGITS, ZERO, DecimalTables
from pha.engines.bn.ordering import require_time
from pha.engines.bn.plan import BYTES_PER_ENTRY, Axes, Plan, Source, impossible_evidence, make_plan, require_room
from pha.networks.network import Condition, Network

if TYPE_CHECKING:
    from pha.engines.bn.arrays import Array

Table = TypeVar("Table")
Result = TypeVar("Result")

# In entries of decimal tables: what importing numpy costs, and what each of its steps does.
_IMPORT_COST, _STEP_COST = 300_000, 60
_MOST_DECIMAL_GRADIENT = 1_500_000  # entries: up to here, a gradient is worth the digits that its differences need
_FLOAT_DIGITS = 15
_BATCH_ENTRIES = 2**20


class Tables(Protocol[Table]):
    """A kind of arithmetic on tables."""

    def load(self, source: Source) -> Table:
        """Return a source's table, restricted to the states that the evidence leaves."""

    def vector(self, values: Sequence[float]) -> Table:
        """Return a table with one axis and these entries."""

    def contract(self, left: Table, right: Table, shape: tuple[int, ...], axes: tuple[Axes, Axes, Axes]) -> Table:
        """Multiply two tables over a product of this shape, and sum out the axes that the result lacks."""

    def values(self, table: Table) -> list[list[Decimal]]:
        """Return the entries for each case."""


class Influence(NamedTuple):
    """For each state of a node, `weights * joint` is P(state, query, evidence), and `weights * seen` omits the query.

    A root's weights are its priors, so the other two are known even for a state of probability 0.
    """

    weights: Sequence[Decimal]
    joint: Sequence[Decimal]
    seen: Sequence[Decimal]


class Influences(NamedTuple):
    """P(query | evidence), and the influence on it of each node that was asked about, by place."""

    probability: Decimal
    nodes: Mapping[int, Influence]
    digits: int  # that the rounding errors leave


def posterior(network: Network, query: Condition, evidence: Sequence[Condition], budget: Budget) -> float:
    """Return P(query | evidence)."""
    return float(posteriors(make_plan(network, evidence, budget, keep=query.node), query, budget)[0])


def posteriors(plan: Plan, query: Condition, budget: Budget, cases: Sequence[Weights] = ((),)) -> list[Decimal]:
    """Return the posterior of a condition on the plan's kept node, for each case of priors for the first nodes."""
    with localcontext(CONTEXT):
        if len(cases) * (plan.work + _STEP_COST * len(plan.steps) / 2) < _IMPORT_COST + _STEP_COST * len(plan.steps):
            return [_share(plan, query, _joint(plan, DecimalTables(plan, case), budget)[0]) for case in cases]
        from pha.engines.bn.arrays import batch_of

        size = batch_size(plan, budget)
        batches = (cases[start : start + size] for start in range(0, len(cases), size))
        return [value for batch in batches for value in batch_posteriors(plan, query, budget, batch_of(batch))]


def batch_size(plan: Plan, budget: Budget) -> int:
    """Return how many cases to work on at once."""
    return max(1, min(_BATCH_ENTRIES // max(1, plan.largest), budget.memory // (BYTES_PER_ENTRY * plan.work)))


def batch_posteriors(plan: Plan, query: Condition, budget: Budget, batch: "Mapping[int, Array]") -> list[Decimal]:
    """Like `posteriors`, with some nodes' flat tables replaced by arrays that have a column for each case."""
    with localcontext(CONTEXT):
        joints = _with_arrays(plan, batch, budget, lambda tables: _joint(plan, tables, budget))
        return [_share(plan, query, joint) for joint in joints]


def influences(
    network: Network,
    query: Condition,
    evidence: Sequence[Condition],
    nodes: Sequence[int],
    budget: Budget,
    digits: int = DIGITS,
) -> Influences:
    """Find how each of many nodes bears on the query, in one pass forwards and two backwards.

    A job that is small enough for decimals is done in this many digits.
    """
    plan = make_plan(network, evidence, budget, keep=query.node, marked=[n for n in nodes if network.parents[n]])
    with localcontext(CONTEXT, prec=digits):
        if plan.work < _MOST_DECIMAL_GRADIENT + _STEP_COST * len(plan.steps) / 2:
            return _influences(plan, DecimalTables(plan), query, nodes, budget)._replace(digits=digits - 5)
        require_room(plan.largest + plan.work // 4, budget)  # every step's operands are kept
        return _with_arrays(plan, {}, budget, lambda tables: _influences(plan, tables, query, nodes, budget))


def _with_arrays(
    plan: Plan, batch: "Mapping[int, Array]", budget: Budget, run: Callable[[Tables[Any]], Result]
) -> Result:
    import numpy as np

    from pha.engines.bn.arrays import FloatTables, WideTables

    try:
        with np.errstate(under="raise"):
            return run(FloatTables(plan, batch))
    except FloatingPointError:
        require_room(2 * plan.largest, budget)
    return run(WideTables(plan, batch))


def eliminate(plan: Plan, tables: Tables[Table], budget: Budget, kept: list[tuple[Table, Table]] | None) -> Table:
    """Return the last step's result, and add each step's operands to `kept` if it is given."""
    results: dict[int, Table] = {}
    count = len(plan.sources)
    for number, step in enumerate(plan.steps, count):
        require_time(budget)
        left, right = (results.pop(t) if t >= count else tables.load(plan.sources[t]) for t in step[:2])
        results[number] = tables.contract(left, right, step.shape, step.axes)
        if kept is not None:
            kept.append((left, right))
    return results.popitem()[1]


def _joint(plan: Plan, tables: Tables[Table], budget: Budget) -> list[list[Decimal]]:
    return tables.values(eliminate(plan, tables, budget, None))


def _share(plan: Plan, query: Condition, joint: Sequence[Decimal]) -> Decimal:
    """Normalise P(state, evidence) over the query node's states, and add up those in the query."""
    total = sum(joint, ZERO)
    if not total:
        raise impossible_evidence()
    return (
        sum((p for state, p in zip(plan.states[query.node], joint, strict=True) if state in query.states), ZERO) / total
    )


def _influences(
    plan: Plan, tables: Tables[Table], query: Condition, nodes: Sequence[int], budget: Budget
) -> Influences:
    operands: list[tuple[Table, Table]] = []
    probability = _share(plan, query, tables.values(eliminate(plan, tables, budget, operands))[0])
    asked = set(nodes)
    wanted = {
        number: source.node
        for number, source in enumerate(plan.sources)
        if source.node in asked and (source.marker or not plan.network.parents[source.node])
    }
    holds = [float(state in query.states) for state in plan.states[query.node]]
    seeds = (holds, [1.0] * len(holds))
    joint, seen = (_gradients(plan, tables, operands, tables.vector(seed), wanted, budget) for seed in seeds)
    found = {}
    for number, place in wanted.items():
        parts = (tables.values(tables.load(plan.sources[number]))[0], joint[number], seen[number])
        by_state = [dict(zip(plan.states[place], part, strict=True)) for part in parts]
        states = range(len(plan.network.nodes[place].states))
        found[place] = Influence(*([part.get(state, ZERO) for state in states] for part in by_state))
    return Influences(probability, found, _FLOAT_DIGITS - round(math.log10(len(plan.steps)) / 2))


def _gradients(
    plan: Plan,
    tables: Tables[Table],
    operands: Sequence[tuple[Table, Table]],
    seed: Table,
    wanted: Mapping[int, int],
    budget: Budget,
) -> dict[int, list[Decimal]]:
    """Differentiate the sum of the result's entries, weighted by `seed`, by the entries of some sources."""
    count = len(plan.sources)
    gradients = {count + len(plan.steps) - 1: seed}
    for position, step in reversed(list(enumerate(plan.steps))):
        require_time(budget)
        gradient = gradients.pop(count + position)
        for side, table in enumerate(step[:2]):
            if table >= count or table in wanted:
                axes = (step.axes[2], step.axes[1 - side], step.axes[side])
                gradients[table] = tables.contract(gradient, operands[position][1 - side], step.shape, axes)
    return {number: tables.values(gradients[number])[0] for number in wanted}
