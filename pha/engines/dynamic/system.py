"""A dynamic tree, written out."""

from collections.abc import Generator, Iterable, Sequence
from typing import NamedTuple

from pha.errors import Location
from pha.graphs import Partition, reachable
from pha.trees.laws import Lifetime

LEAVES = frozenset({"event", "forced"})
CONSTRAINTS = frozenset({"seq", "mutex"})
ORDERED = frozenset({"pand", "por", "spare"})
COUNTING = frozenset({"atleast", "part"})

Steps = Generator["Steps", int, int]  # for `pha.trees.steps.run`


class Element(NamedTuple):
    """One element. Its inputs come before it, except for the trigger of a `forced`.

    `event`    a component's own life; `number` is its dormancy
    `forced`   fails after its one input, or at the start if it has none, with probability `number`
    `part`     a component that fails by any of several leaves
    `atleast`  fails when `number` inputs have, which covers AND, OR and the constants
    `mutex`    has `number` 0 if its inputs are one component's failure modes
    `por`      has `number` 0 if a tie counts as out of order
    `not`, `xor`, `pand`, `spare`, `seq`
    """

    kind: str
    inputs: tuple[int, ...] = ()
    number: float = 1
    life: Lifetime | None = None
    rank: int = 0  # of the `forced` that are due at one instant, the lowest goes first
    awake: bool = True  # active from the start
    own_clock: bool = False  # a dormant event ages at its dormancy; set only where that differs from the calendar

    @property
    def children(self) -> tuple[int, ...]:
        """The inputs that it is a function of. A trigger is not part of what it forces."""
        return () if self.kind == "forced" else self.inputs

    @property
    def from_start(self) -> bool:
        """Whether this is a leaf that fails at time 0 or never."""
        return self.life.is_fixed if self.life else self.kind == "forced" and not self.inputs

    @property
    def slowed(self) -> bool:
        """Whether this is an event whose hazard depends on being woken."""
        return self.kind == "event" and not self.awake and self.number != 1


class Origin(NamedTuple):
    """How messages name a node."""

    name: str
    where: Location | None = None


class Module(NamedTuple):
    """Nodes that nothing else influences, and the ports through which the rest of the tree sees them.

    It holds no names, so replicas are equal and are solved once.
    """

    nodes: tuple[Element, ...]
    ports: tuple[int, ...]


def is_markov(module: Module) -> bool:
    """Say whether no rate in a module changes with time, so that a whole chain solves it exactly."""
    return all(node.life.is_memoryless for node in module.nodes if node.life)


def parents_of(nodes: Sequence[Element]) -> list[list[int]]:
    """List each node's users: gates, constraints and the leaves that it forces."""
    parents: list[list[int]] = [[] for _ in nodes]
    for place, node in enumerate(nodes):
        for item in dict.fromkeys(node.inputs):
            parents[item].append(place)
    return parents


def leaves_of(nodes: Sequence[Element], root: int) -> list[int]:
    """List the events and `forced` leaves at or beneath a node, without following triggers."""
    return sorted(place for place in reachable([root], lambda n: nodes[n].children) if nodes[place].kind in LEAVES)


def is_component(node: Element) -> bool:
    """Say whether a node is one physical thing, which a constraint stops altogether, and not a gate."""
    return node.kind in LEAVES or node.kind == "part"


def groups_of(links: Iterable[Iterable[int]]) -> list[list[int]]:
    """Merge the sets that overlap, and return each result sorted."""
    partition: Partition[int] = Partition()
    items: set[int] = set()
    for link in map(list, links):
        items.update(link)
        for item in link[1:]:
            partition.join(link[0], item)
    return partition.groups(sorted(items))


def pools_of(nodes: Sequence[Element]) -> list[list[int]]:
    """Group the spare gates that share inputs, directly or through others."""
    users: dict[int, list[int]] = {}
    for place, node in enumerate(nodes):
        for item in node.inputs if node.kind == "spare" else ():
            users.setdefault(item, []).append(place)
    return groups_of(users.values())


def restrictions_of(nodes: Sequence[Element]) -> dict[int, list[tuple[int, int]]]:
    """For each leaf that can be held back, list the constraints and which of their inputs it lies under."""
    found: dict[int, list[tuple[int, int]]] = {}
    for place, node in enumerate(nodes):
        for position in range(node.kind == "seq", len(node.inputs)) if node.kind in CONSTRAINTS else ():
            for leaf in leaves_of(nodes, node.inputs[position]):
                found.setdefault(leaf, []).append((place, position))
    return found


def gates_held_back(nodes: Sequence[Element]) -> list[tuple[int, int]]:
    """List each constraint and position at which a gate, not a component, can be held back."""
    return [
        (place, position)
        for place, node in enumerate(nodes)
        if node.kind in CONSTRAINTS
        for position in range(node.kind == "seq", len(node.inputs))
        if not is_component(nodes[node.inputs[position]])
    ]


def wakers_of(nodes: Sequence[Element]) -> dict[int, list[int]]:
    """For each node that starts dormant, list the gates that can wake it."""
    found: dict[int, list[int]] = {place: [] for place, node in enumerate(nodes) if not node.awake}
    for place, node in enumerate(nodes):
        for item in dict.fromkeys(node.inputs) if node.kind == "spare" or not node.awake else ():
            if item in found:
                found[item].append(place)
    return found
