"""Small decision diagrams with any values at their leaves (Bahar et al., 1993), whose variables can be moved along.

A variable is a position and a number that tells it from the others there. Equal functions are the same node.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from pha.engines.lifted.definitions import IrregularError

Place = tuple[float, int]  # of a variable
Operator = Callable[[Any, Any], Hashable]

LEAF: Place = math.inf, 2**62

_MOST_NODES = 2_000_000


class Diagrams:
    """A table of nodes. `places` has each one's variable, and `children` its branches or, for a leaf, its value."""

    def __init__(self) -> None:
        self.places: list[Place] = []
        self.children: list[Any] = []
        self._numbers: dict[tuple[Place, Hashable], int] = {}
        self._applied: dict[tuple[Operator, int, int], int] = {}
        self._moved: dict[tuple[int, int, int], int] = {}

    def leaf(self, value: Hashable) -> int:
        """Return the constant function."""
        return self._intern(LEAF, value)

    def node(self, place: Place, children: Sequence[int]) -> int:
        """Return the function that is each child in the corresponding state of a variable."""
        return children[0] if len(set(children)) == 1 else self._intern(place, tuple(children))

    def apply(self, operator: Operator, left: int, right: int) -> int:
        """Combine two functions leaf by leaf."""
        key = operator, left, right
        if key not in self._applied:
            places, children = self.places, self.children
            if (place := min(places[left], places[right])) == LEAF:
                self._applied[key] = self.leaf(operator(children[left], children[right]))
            else:
                states = len(children[left if places[left] == place else right])
                sides = (children[side] if places[side] == place else [side] * states for side in (left, right))
                self._applied[key] = self.node(
                    place, [self.apply(operator, *pair) for pair in zip(*sides, strict=True)]
                )
            if len(self._applied) > _MOST_NODES:
                raise IrregularError
        return self._applied[key]

    def moved(self, node: int, last: int, by: int) -> int:
        """Move the variables up to the position `last`, which must not take them past any other."""
        position, number = self.places[node]
        if position > last:
            return node
        if (node, last, by) not in self._moved:
            children = [self.moved(child, last, by) for child in self.children[node]]
            self._moved[node, last, by] = self.node((position + by, number), children)
        return self._moved[node, last, by]

    def _intern(self, place: Place, children: Hashable) -> int:
        number = self._numbers.setdefault((place, children), len(self.places))
        if number == len(self.places):
            self.places.append(place)
            self.children.append(children)
        return number
