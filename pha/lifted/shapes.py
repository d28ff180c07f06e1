"""Recognise cases that differ only in which of a replica's like components are left in them."""

from collections.abc import Callable, Hashable, Sequence

from pha.circuit.circuit import Literal
from pha.lifted.clusters import Family, Footprints, family_of
from pha.lifted.formulas import Anyone, Atom

Likeness = Callable[[Atom], Hashable]  # equal for components whose states are equally likely


class Shapes:
    """Gates of equal shape become each other when families are renamed, so they are equally likely to fail."""

    def __init__(self, level: Footprints, likeness: Likeness) -> None:
        self._level = level
        self._likeness = likeness
        self._colours: dict[int, int] = {}  # the shape of a node, were all like families the same one
        self._numbers: dict[Hashable, int] = {}

    def of(self, tails: Sequence[Literal]) -> tuple[int, ...]:
        level, nodes = self._level, self._level.formulas.nodes
        opened = {abs(tail) for tail in tails}
        below = level.formulas.below(tails, lambda number: number in opened or level.is_private(number))
        own = [number for number in below if number in opened or level.is_private(number)]
        for number in own:
            if number not in self._colours:
                self._colours[number] = self._shape(number, self._colours, 0)
        families = self._numbered_families(tails, set(own))
        shapes: dict[int, int] = {}
        for number in own:
            shapes[number] = self._shape(number, shapes, families.get(family_of(nodes[number].atom, level.fixed), 0))
        return tuple([self._signed(tail, shapes) for tail in tails])

    def _numbered_families(self, tails: Sequence[Literal], unseen: set[int]) -> dict[Family, int]:
        """Number the families in an order that depends on their names as little as is cheaply possible."""
        families: dict[Family, int] = {}
        pending = list(tails)
        while pending:
            number = abs(pending.pop())
            if number in unseen:
                unseen.remove(number)
                node = self._level.formulas.nodes[number]
                if node.operator == "outcome":
                    families.setdefault(family_of(node.atom, self._level.fixed), len(families))
                pending += sorted(node.inputs, key=lambda literal: self._signed(literal, self._colours))
        return families

    def _shape(self, number: int, shapes: dict[int, int], family: int) -> int:
        node = self._level.formulas.nodes[number]
        inputs = [self._signed(literal, shapes) for literal in node.inputs]
        if node.operator == "outcome":
            variables = [term for term in node.atom.terms if isinstance(term, Anyone)]
            return self._number((node.number, self._likeness(node.atom), family, *variables))
        loops = [(crowd.binders, len(crowd.digits)) for crowd in node.crowds]
        return self._number((node.operator, node.number, *loops, *(inputs if loops else sorted(inputs))))

    def _signed(self, literal: Literal, shapes: dict[int, int]) -> int:
        shape = shapes.get(abs(literal)) or self._number(abs(literal))  # a condition is like nothing but itself
        return shape if literal > 0 else -shape

    def _number(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers) + 1)
