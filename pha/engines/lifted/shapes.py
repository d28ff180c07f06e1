"""Recognise cases that differ only in which of some like components or like replica sets are left in them.

If m shared supplies act alike on a replica, the 2^m cases are only m + 1 up to renaming. A case's *shape* is found
as in the hashing of trees by sorted children (Aho, Hopcroft and Ullman, 1974), in two passes. The first ignores all
names and gives each node a *colour*. Walking the formula in order of colour then gives each family and variable a
*label*, and the second pass includes those, so that it sees which leaves are the same.

Equal shapes prove that two cases are isomorphic. Ties in colour are broken arbitrarily, so isomorphic cases may get
different shapes, which costs only time.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence

from pha.circuit.circuit import Literal
from pha.engines.lifted.clusters import Supports, family_of
from pha.engines.lifted.formulas import Atom, LogicVariable, ReplicaSet

Likeness = Callable[[Atom], Hashable]  # equal for components whose states are equally likely
Labels = Mapping[Hashable, int]  # of families and variables


class Shapes:
    """Gates of equal shape become each other by renaming families and variables, so they are equally likely to fail."""

    def __init__(self, level: Supports, likeness: Likeness) -> None:
        self._level = level
        self._likeness = likeness
        self._colours: dict[int, int] = {}  # the shape of a node if nothing is labelled
        self._numbers: dict[Hashable, int] = {}

    def of(self, tails: Sequence[Literal]) -> tuple[int, ...]:
        """Return a key for some gates, which others share only if their joint distribution is the same."""
        level = self._level
        opened = {abs(tail) for tail in tails}
        below = level.formulas.below(tails, lambda number: number in opened or level.is_private(number))
        own = [number for number in below if number in opened or level.is_private(number)]
        for number in own:
            if number not in self._colours:
                self._colours[number] = self._shape(number, self._colours, {})
        labels = self._labels(tails, set(own))
        shapes: dict[int, int] = {}
        for number in own:
            shapes[number] = self._shape(number, shapes, labels)
        return tuple([self._signed(tail, shapes) for tail in tails])

    def _labels(self, tails: Sequence[Literal], unseen: set[int]) -> Labels:
        """Number the families and variables in an order that depends little on their names."""
        labels: dict[Hashable, int] = {}
        pending = list(tails)
        while pending:
            number = abs(pending.pop())
            if number not in unseen:
                continue
            unseen.remove(number)
            node = self._level.formulas.nodes[number]
            named: list[Hashable] = []
            if node.operator == "outcome":
                named = [family_of(node.atom, self._level.fixed), *_variables(node.atom)]
            elif node.replica_sets:
                replica_sets = sorted(node.replica_sets, key=lambda each: self._replica_set(each, self._colours, {}))
                named = [binder.variable for replica_set in replica_sets for binder in replica_set.binders]
                pending += [digit for replica_set in replica_sets for digit in replica_set.digits]
            else:
                pending += sorted(node.inputs, key=lambda literal: self._signed(literal, self._colours))
            for name in named:
                labels.setdefault(name, len(labels))
        return labels

    def _shape(self, number: int, shapes: Mapping[int, int], labels: Labels) -> int:
        node = self._level.formulas.nodes[number]
        if node.operator == "outcome":
            names = family_of(node.atom, self._level.fixed), *_variables(node.atom)
            return self._number((node.number, self._likeness(node.atom), *map(labels.get, names)))
        replica_sets = [self._replica_set(replica_set, shapes, labels) for replica_set in node.replica_sets]
        inputs = replica_sets or [self._signed(literal, shapes) for literal in node.inputs]
        return self._number((node.operator, node.number, *sorted(inputs)))

    def _replica_set(self, replica_set: ReplicaSet, shapes: Mapping[int, int], labels: Labels) -> int:
        binders = tuple([(labels.get(binder.variable), binder.size) for binder in replica_set.binders])
        return self._number((binders, *[self._signed(digit, shapes) for digit in replica_set.digits]))

    def _signed(self, literal: Literal, shapes: Mapping[int, int]) -> int:
        shape = shapes.get(abs(literal)) or self._number(abs(literal))  # a condition is like nothing but itself
        return shape if literal > 0 else -shape

    def _number(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers) + 1)


def _variables(atom: Atom) -> list[LogicVariable]:
    return [term for term in atom.terms if isinstance(term, LogicVariable)]
