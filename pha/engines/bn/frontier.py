"""Elimination that holds only the joint states which can occur, for networks whose gates leave few.

A vote written as a recursion has a row of 40 gates, and so a table of 2^40 entries, of which 41 are not 0.

Nodes are added parents first, as in the frontier algorithm (Zweig, 1996). The *frontier* is the nodes that have been
added and still have a child to come, and the query. Its joint distribution is a dictionary without zeros. Adding a
node multiplies each entry by the row that it selects in the node's table, drops the states that the evidence
excludes, and sums out each parent whose last child this was. At the end only the query is left.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from heapq import heappop, heappush

from pha.budget import Budget
from pha.circuit.grounding import Weights
from pha.engines.bn.decimals import CONTEXT, ONE, ZERO
from pha.engines.bn.ordering import require_time
from pha.engines.bn.plan import impossible_evidence
from pha.networks.network import Condition, Function, Network

_MOST_STATES = 20_000
_BYTES_PER_STATE = 1000

Joint = dict[int, Decimal]  # a key holds the states of the nodes that are still needed, each in bits of its own


def sparse_posterior(
    network: Network, query: Condition, evidence: Sequence[Condition], budget: Budget, case: Weights = ()
) -> Decimal | None:
    """Return P(query | evidence), or None if too many joint states can occur. `case` has the first nodes' priors."""
    relevant = network.ancestry([query.node, *(condition.node for condition in evidence)])
    most = min(_MOST_STATES, budget.memory // _BYTES_PER_STATE)
    frontier = _Frontier(network, relevant, query.node)
    allowed = {place: frozenset(range(len(network.nodes[place].states))) for place in relevant}
    for place, states in evidence:
        allowed[place] &= states
    with localcontext(CONTEXT):
        for place in _order(network, relevant):
            require_time(budget)
            frontier.add(place, case[place] if place < len(case) else network.nodes[place].table, allowed[place])
            if len(frontier.joint) > most:
                return None
        if not frontier.joint:
            raise impossible_evidence()
        shift = frontier.shifts[query.node]
        holds = sum((mass for key, mass in frontier.joint.items() if key >> shift in query.states), ZERO)
        return holds / sum(frontier.joint.values())


def _order(network: Network, relevant: Sequence[int]) -> Iterator[int]:
    """Take a gate as soon as it is ready, and otherwise the node with the longest path below it."""
    children: dict[int, list[int]] = {place: [] for place in relevant}
    depths = dict.fromkeys(relevant, 0)
    for place in reversed(relevant):
        for parent in network.parents[place]:
            children[parent].append(place)
            depths[parent] = max(depths[parent], depths[place] + 1)

    def turn(place: int) -> tuple[bool, int, int]:
        return not isinstance(network.nodes[place].table, Function), -depths[place], place

    waiting = {place: len(network.parents[place]) for place in relevant}
    ready = sorted(turn(place) for place in relevant if not waiting[place])
    while ready:
        yield (place := heappop(ready)[2])
        for child in children[place]:
            waiting[child] -= 1
            if not waiting[child]:
                heappush(ready, turn(child))


class _Frontier:
    """The joint distribution of the nodes that have been added, less those whose children all have been too."""

    def __init__(self, network: Network, relevant: Sequence[int], keep: int) -> None:
        self.joint: Joint = {0: ONE}
        self.shifts: dict[int, int] = {}
        self._network = network
        self._uses = Counter([keep, *(parent for place in relevant for parent in network.parents[place])])
        self._bits = max((len(network.nodes[place].states) - 1).bit_length() for place in relevant)
        self._spare: list[int] = []  # shifts that were given up

    def add(self, place: int, table: Sequence[float] | Function, allowed: frozenset[int]) -> None:
        """Multiply by a node's table, keeping its `allowed` states, and sum out what is no longer needed."""
        nodes, parents, field = self._network.nodes, self._network.parents[place], (1 << self._bits) - 1
        fields = [(self.shifts[parent], len(nodes[parent].states)) for parent in parents]
        read, kept = sum({field << shift for shift, _ in fields}), ~self._release(parents, field)
        if needed := self._uses[place] > 0:
            self.shifts[place] = self._spare.pop() if self._spare else self._bits * len(self.shifts)
        rows: dict[int, list[tuple[int, Decimal]]] = {}
        for key in {key & read for key in self.joint}:
            row = 0
            for shift, size in fields:
                row = row * size + (key >> shift & field)
            chances = _chances(table, row, len(nodes[place].states))
            rows[key] = [(needed and state << self.shifts[place], p) for state, p in chances if state in allowed]
        joint: Joint = {}
        for key, mass in self.joint.items():
            for own, chance in rows[key & read]:
                new = key & kept | own
                joint[new] = joint.get(new, ZERO) + mass * chance
        self.joint = joint

    def _release(self, parents: Sequence[int], field: int) -> int:
        """Return the bits of the parents that have no other child to come."""
        self._uses.subtract(parents)
        freed = [self.shifts.pop(parent) for parent in set(parents) if not self._uses[parent]]
        self._spare += freed
        return sum(field << shift for shift in freed)


def _chances(table: Sequence[float] | Function, row: int, width: int) -> list[tuple[int, Decimal]]:
    if isinstance(table, Function):
        return [(table.outcomes[row], ONE)]
    return [(state, Decimal(p)) for state, p in enumerate(table[row * width : (row + 1) * width]) if p]
