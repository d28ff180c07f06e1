"""A discrete Bayesian network.

A node's *place* is its position in `Network.nodes`, and a state is mostly given by its position in the node's
`states`.

>>> states = ("working", "failed")
>>> supply = NetworkNode("supply", states, (), (0.9, 0.1), working=("working",))
>>> pump = NetworkNode("pump", states, ("supply",), (0.99, 0.01, 0.4, 0.6), working=("working",))
>>> Network((supply, pump), queries=("pump=failed",)).parents
((), (0,))
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple, TypeVar

from pha.graphs import CycleError, dependency_order, reachable
from pha.record import Record

# A diagnosis gives each component a state and sums the rest out. A helper is part of a wide gate.
Role = Literal["component", "gate", "noise", "helper"]
Name = TypeVar("Name")


class Function(NamedTuple):
    """The table of a deterministic node: its state in each row."""

    outcomes: tuple[int, ...]


class NetworkNode(NamedTuple):
    """A variable and its conditional probabilities.

    The table has a row for each combination of the parents' states, the last parent changing
    fastest, and each row has a probability for each state. Rows follow each other in one flat tuple.
    """

    name: str
    states: tuple[str, ...]
    parents: tuple[str, ...]
    table: tuple[float, ...] | Function
    role: Role = "component"
    working: tuple[str, ...] = ()  # the states that are not failures, if they are known

    def rows(self) -> Iterator[Sequence[float]]:
        """Yield the distribution for each combination of the parents' states, as 0s and 1s for a function."""
        width = len(self.states)
        if isinstance(self.table, Function):
            return ([float(state == outcome) for state in range(width)] for outcome in self.table.outcomes)
        return (self.table[start : start + width] for start in range(0, len(self.table), width))


class Condition(NamedTuple):
    """That a node, given by its place in the network, is in one of some states."""

    node: int
    states: frozenset[int]


class Network(Record):
    """Nodes with distinct names, each after its parents. Whoever makes one sees to it that rows sum to 1."""

    nodes: tuple[NetworkNode, ...]
    name: str = "model"
    queries: tuple[str, ...] = ()  # the default ones, such as `te=failed`
    evidence: tuple[str, ...] = ()  # holds in every question

    @cached_property
    def places(self) -> Mapping[str, int]:
        """Each node's position in `nodes`, by its name."""
        return {node.name: place for place, node in enumerate(self.nodes)}

    @cached_property
    def parents(self) -> tuple[tuple[int, ...], ...]:
        """The places of each node's parents."""
        return tuple(tuple([self.places[parent] for parent in node.parents]) for node in self.nodes)

    def condition(self, name: str, *states: str) -> Condition:
        """Return the condition that the named node is in one of the named states."""
        place = self.places[name]
        return Condition(place, frozenset(map(self.nodes[place].states.index, states)))

    def ancestry(self, places: Iterable[int]) -> list[int]:
        """Return some nodes and all their ancestors, parents first."""
        return sorted(reachable(places, self.parents.__getitem__))

    def combinations(self, place: int) -> Iterator[tuple[int, ...]]:
        """Yield the states of a node's parents for each row of its table."""
        return product(*(range(len(self.nodes[parent].states)) for parent in self.parents[place]))


def fresh_name(stem: str, taken: Mapping[str, object] | set[str]) -> str:
    """Return the stem or, if it is taken, the stem with a number after it."""
    name, number = stem, len(taken)  # starting from 2 each time would be quadratic
    if name in taken and f"{stem}_2" not in taken:
        return f"{stem}_2"
    while name in taken:
        name, number = f"{stem}_{number}", number + 1
    return name


def normal_state(node: NetworkNode, row: Sequence[float]) -> int:
    """Return a node's first working state or, if none is known, the likeliest in a row of its table."""
    return node.states.index(node.working[0]) if node.working else list(row).index(max(row))


def parents_first(parents: Mapping[Name, Sequence[Name]]) -> tuple[list[Name], list[Name]]:
    """Put names after their parents, and otherwise leave them in order. Also return a cycle, if one prevents that."""
    try:
        return dependency_order(parents, parents.__getitem__), []
    except CycleError as error:
        return [], error.cycle[::-1]
