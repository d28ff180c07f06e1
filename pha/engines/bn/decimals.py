"""Tables as lists of long decimals: nothing underflows, and a small job is done before numpy could be imported."""

from collections.abc import Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from functools import lru_cache

from pha.circuit.grounding import Weights
from pha.engines.bn.plan import Axes, Plan, Source
from pha.networks.network import Function

DIGITS = 60
CONTEXT = Context(DIGITS, Emin=MIN_EMIN, Emax=MAX_EMAX)  # to be in force wherever these tables are used
ZERO, ONE = Decimal(0), Decimal(1)

_MOST_CACHED = 256  # entries


class DecimalTables:
    """The tables of one case, which replaces the priors of the network's first nodes."""

    def __init__(self, plan: Plan, case: Weights = ()) -> None:
        self._plan = plan
        self._case = case

    def load(self, source: Source) -> list[Decimal]:
        """Return a source's entries, last axis fastest, for the states that the evidence leaves."""
        network, states = self._plan.network, self._plan.states
        if source.marker:
            return [ONE] * (len(states[source.node]) if source.scope else 1)
        strides, stride = {}, 1
        for member in (source.node, *reversed(network.parents[source.node])):
            strides[member], stride = stride, stride * len(network.nodes[member].states)
        offsets = [sum([strides[member] * states[member][0] for member in strides if member not in source.scope])]
        for member in source.scope:
            offsets = [offset + strides[member] * state for offset in offsets for state in states[member]]
        node = network.nodes[source.node]
        table = self._case[source.node] if source.node < len(self._case) else node.table
        if isinstance(table, Function):
            width = len(node.states)
            return [ONE if table.outcomes[offset // width] == offset % width else ZERO for offset in offsets]
        return [CONTEXT.create_decimal_from_float(table[offset]) for offset in offsets]

    def vector(self, values: Sequence[float]) -> list[Decimal]:
        """Return a table with one axis, converting the floats exactly."""
        return list(map(Decimal, values))

    def contract(
        self, left: list[Decimal], right: list[Decimal], shape: tuple[int, ...], axes: tuple[Axes, Axes, Axes]
    ) -> list[Decimal]:
        """Multiply two tables and sum out the axes that the result lacks, skipping zeros."""
        offsets = _cached_offsets if len(left) * len(right) <= _MOST_CACHED else _offsets
        lefts, rights, sums = offsets(shape, axes)
        result = [ZERO] * (sums[-1] + 1)
        for i, j, k in zip(lefts, rights, sums, strict=True):
            if left[i] and right[j]:
                result[k] += left[i] * right[j]
        return result

    def values(self, table: list[Decimal]) -> list[list[Decimal]]:
        """Return the entries of the only case."""
        return [table]


def _offsets(shape: tuple[int, ...], axes: tuple[Axes, Axes, Axes]) -> list[list[int]]:
    """For each table, find the entry that goes with each entry of the product."""
    found = []
    for own in axes:
        offsets, stride = [0], 1
        for size, present in zip(reversed(shape), reversed(own), strict=True):
            if present:
                offsets = [start + offset for start in range(0, size * stride, stride) for offset in offsets]
                stride *= size
            else:
                offsets *= size
        found.append(offsets)
    return found


_cached_offsets = lru_cache(maxsize=1024)(_offsets)
