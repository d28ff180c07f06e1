"""Searches of directed graphs, and disjoint sets. SciPy's and NetworkX's are too slow to import.

A graph is given by some nodes to start from and a function that lists a node's successors, which is called once for
each node reached. Nothing recurses, so a chain may have any length, and results follow the order of the input, never
that of hashes. The depth-first searches are Tarjan's (1972) and Gabow's (2000); each takes linear time.

>>> uses = {"top": ["left", "right"], "left": ["pump"], "right": ["pump"], "pump": []}
>>> list(reachable(["top"], uses.__getitem__))
['top', 'left', 'right', 'pump']
>>> dependency_order(["top"], uses.__getitem__)
['pump', 'left', 'right', 'top']
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, KeysView
from typing import Any, Generic, TypeVar

Item = TypeVar("Item", bound=Hashable)
Successors = Callable[[Item], Iterable[Item]]


class CycleError(ValueError):
    """There is no dependency order. In `cycle` each node leads to the next, and the last is the first again."""

    def __init__(self, cycle: list[Any]) -> None:
        super().__init__(cycle)
        self.cycle = cycle


def reachable(starts: Iterable[Item], successors: Successors[Item]) -> KeysView[Item]:
    """Return the starts and all that they lead to, as a set in breadth-first order."""
    found = dict.fromkeys(starts)
    queue = list(found)
    for node in queue:
        for successor in successors(node):
            if successor not in found:
                found[successor] = None
                queue.append(successor)
    return found.keys()


def dependency_order(starts: Iterable[Item], successors: Successors[Item], *, allow_cycles: bool = False) -> list[Item]:
    """List the starts and all that they lead to, each after its successors: depth first, from left to right.

    The first cycle met raises `CycleError`. With `allow_cycles`, the edge that closes a cycle is ignored.
    """
    order: list[Item] = []
    finished: dict[Item, bool] = {}  # false while the node is on the path
    path: list[Item] = []
    unexplored = [iter(starts)]  # the starts left, then the successors left of each node on the path
    while unexplored:
        for node in unexplored[-1]:
            if node not in finished:
                finished[node] = False
                path.append(node)
                unexplored.append(iter(successors(node)))
                break
            if not (finished[node] or allow_cycles):
                raise CycleError([*path[path.index(node) :], node])
        else:
            unexplored.pop()
            if path:
                finished[path[-1]] = True
                order.append(path.pop())
    return order


def strong_components(starts: Iterable[Item], successors: Successors[Item]) -> Iterator[list[Item]]:
    """Yield the strongly connected components that the starts lead to, each after all those that it reaches.

    A component lists its nodes in the order of their discovery, and is yielded as soon as the search leaves it.
    """
    opened: list[Item] = []  # discovered, and in no component yet
    positions: dict[Item, int] = {}  # in `opened`, or -1 once yielded
    boundaries: list[int] = []  # these cut `opened` into runs that are known to be strongly connected
    path = [(-1, iter(starts))]
    while path:
        for node in path[-1][1]:
            position = positions.get(node)
            if position is None:
                positions[node] = len(opened)
                boundaries.append(len(opened))
                path.append((len(opened), iter(successors(node))))
                opened.append(node)
                break
            while position >= 0 and boundaries[-1] > position:
                boundaries.pop()
        else:
            position = path.pop()[0]
            if path and boundaries[-1] == position:
                component = opened[boundaries.pop() :]
                del opened[position:]
                positions.update(dict.fromkeys(component, -1))
                yield component


class Partition(Generic[Item]):
    """Union-find with path compression. Every item is alone until it is joined to another."""

    def __init__(self) -> None:
        self._parents: dict[Item, Item] = {}

    def find(self, item: Item) -> Item:
        """Return the item that stands for this one's set."""
        root = item
        while root in self._parents:
            root = self._parents[root]
        while item != root:
            self._parents[item], item = root, self._parents[item]
        return root

    def join(self, first: Item, second: Item) -> None:
        """Merge two items' sets. What stood for the first set stands for the union."""
        first, second = self.find(first), self.find(second)
        if first != second:
            self._parents[second] = first

    def groups(self, items: Iterable[Item]) -> list[list[Item]]:
        """Sort items into their sets, keeping their order."""
        found: dict[Item, list[Item]] = {}
        for item in items:
            found.setdefault(self.find(item), []).append(item)
        return list(found.values())


def overlapping(parts: Iterable[tuple[Item, Iterable[Hashable]]]) -> list[list[Item]]:
    """Group items that have a key in common, directly or through others."""
    partition: Partition[Item] = Partition()
    holders: dict[Hashable, Item] = {}
    items = []
    for item, keys in parts:
        items.append(item)
        for key in keys:
            partition.join(holders.setdefault(key, item), item)
    return partition.groups(items)
