"""Disjoint sets. SciPy's are too slow to import."""

from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

Item = TypeVar("Item", bound=Hashable)


class Partition(Generic[Item]):
    """Every item is alone until it is joined to another."""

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
