"""Undirected links: `link(i, j) for j in N if i < j, link(j, i) for j in N if j < i` is a loop over all j != i.

The order of i and j only picks a name for their link, yet it would tell all the nodes apart. So the loops of a gate
are opened under each assumption about the order. If an event always has the lesser node at the same index, it is
*unordered*: its indices are sorted whenever a component is named. If the inputs are then the same for j < i as for
i < j, the order is not needed.
"""

import contextlib
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import cast

from pha.engines.lifted.comparisons import COMPARISONS
from pha.engines.lifted.definitions import InScope, IrregularError, negated, scoped_parts, with_parts
from pha.trees.expressions.substitution import bound, unlocated
from pha.trees.symmetry import Symmetry
from pha.trees.tree import (
    WORKING,
    Connective,
    Expression,
    Formula,
    Input,
    Operation,
    Parameter,
    Ref,
    Replicator,
    Variable,
    variables_in,
)

Unordered = Mapping[str, tuple[int, int]]  # for each such event, the index with the lesser node, then the other

_FEW_NODES = 8  # so few are better written out
_DEEPEST = 20  # gates within gates


def undirected(symmetry: Symmetry) -> tuple[Symmetry, Unordered]:
    """Return the tree without order among nodes, or as it was."""
    loops = [
        (part, outer, inner, scope)
        for part, scope in scoped_parts(symmetry)
        if type(part) is Connective
        for outer, each in scope.items()
        if isinstance(members := symmetry.scope.members(each.type), range) and len(members) > _FEW_NODES
        if (
            inner := [
                item
                for item in part.inputs
                if type(item) is Replicator and [each.type] == [own.type for own in item.loops]
            ]
        )
    ]
    orders: dict[str, set[tuple[int, int]]] = {}
    for _, outer, inner, scope in loops:
        with contextlib.suppress(IrregularError):
            _Opening(symmetry, outer, inner, scope, {}, orders).replacement()
    unordered = {name: next(iter(found)) for name, found in orders.items() if len(found) == 1}
    changes: dict[int, Input] = {}
    sorted_refs: dict[int, Ref] = {}
    for part, outer, inner, scope in loops:
        with contextlib.suppress(IrregularError):
            opening = _Opening(symmetry, outer, inner, scope, unordered, {})
            if new := opening.replacement():
                sorted_refs.update({id(ref): ref for ref in opening.in_order})
                changes[id(part)] = part._replace(
                    inputs=(*[n for n in part.inputs if all(n is not o for o in inner)], *new)
                )
    if not changes:
        return symmetry, {}
    result = Symmetry(*with_parts(symmetry, changes))
    for ref, _ in scoped_parts(result):
        if type(ref) is Ref and ref.name in unordered and id(ref) not in sorted_refs:
            low, high = (symmetry.constant(ref.indices[place]) for place in unordered[ref.name])
            if not (isinstance(low, int) and isinstance(high, int) and low <= high):
                return symmetry, {}
    for name, places in unordered.items():
        event = symmetry.tree.events[name]
        read = variables_in(*(argument for law in event.laws for argument in law.arguments))
        first, second = (event.parameters[place] for place in places)
        if first.type != second.type or read & {first.variable, second.variable}:
            return symmetry, {}
    return result, unordered


class _Opening:
    """Some loops of one gate, whose members are compared with an `outer` variable. `orders` is told what is found."""

    def __init__(
        self,
        symmetry: Symmetry,
        outer: str,
        loops: Sequence[Replicator],
        scope: InScope,
        unordered: Unordered,
        orders: dict[str, set[tuple[int, int]]],
    ) -> None:
        self._symmetry, self._loops, self._unordered, self._orders = symmetry, loops, unordered, orders
        self._pair = Variable(outer), Variable("the other node")
        self._type, self._taken = scope[outer].type, set(scope)
        self._ranks: Mapping[Expression, int] = {}
        self._used_order = False
        self.in_order: list[Ref] = []  # the references made that mean the same when their indices are sorted

    def replacement(self) -> list[Input]:
        """Return the loops over the others and the inputs for the node itself, or nothing if the order has no part."""
        before, after, same = (self._inputs(rank) for rank in (-1, 1, 0))
        if not self._used_order:
            return []
        if not before or Counter(map(_key, before)) != Counter(map(_key, after)):
            raise IrregularError
        loop = Parameter(self._pair[1].variable, self._type)
        return [*(Replicator(item, (loop,), Operation("!=", self._pair)) for item in before), *same]

    def _inputs(self, rank: int) -> list[Formula]:
        """Open the loops for another node that comes before the outer one, after it, or is it."""
        self._ranks = {self._pair[0]: 0, self._pair[1]: rank}
        found = []
        for item in self._loops:
            values = {item.loops[0].variable: self._pair[bool(rank)]}
            test = True if item.condition is None else self._resolved(bound(item.condition, values))
            if variables_in(test):
                raise IrregularError
            if self._symmetry.scope.value(test, {}):
                found.append(cast(Formula, self._opened(item.input, values, self._taken, 0)))
        return found

    def _opened(self, part: Input, values: Mapping[str, Expression], taken: set[str], depth: int) -> Input:
        """A gate cannot be opened if a loop in it would capture one of the variables that are `taken`."""

        def resolved(expressions: Sequence[Expression]) -> tuple[Expression, ...]:
            return tuple([self._resolved(bound(expression, values)) for expression in expressions])

        if type(part) is Connective:
            inputs = tuple([self._opened(item, values, taken, depth) for item in part.inputs])
            return part._replace(inputs=inputs, numbers=resolved(part.numbers))
        if type(part) is Replicator:
            names = {loop.variable for loop in part.loops}
            if names & taken:
                raise IrregularError
            condition = None if part.condition is None else resolved([part.condition])[0]
            inner = cast(Formula, self._opened(part.input, values, taken | names, depth))
            return part._replace(input=inner, condition=condition)
        if type(part) is not Ref:
            return part
        indices = list(resolved(part.indices))
        if not all(node in indices for node in self._pair):
            part = part._replace(indices=tuple(indices))
            if (places := self._unordered.get(part.name)) and indices[places[0]] == indices[places[1]]:
                self.in_order.append(part)
            return part
        if gate := self._symmetry.tree.gates.get(part.name):
            pairs = list(zip(gate.parameters, indices, strict=True))
            if depth > _DEEPEST or any(own.type != self._type for own, index in pairs if index in self._pair):
                raise IrregularError
            arguments = {own.variable: index for own, index in pairs}
            opened = cast(Formula, self._opened(gate.formula, arguments, taken, depth + 1))
            return negated(opened) if part.mode == WORKING else opened
        low, high = (indices.index(node) for node in sorted(self._pair, key=self._ranks.__getitem__))
        if sum(index in self._pair for index in indices) > 2:
            raise IrregularError
        self._orders.setdefault(part.name, set()).add((low, high))
        if part.name in self._unordered:
            indices[low], indices[high] = self._pair
        self.in_order.append(part._replace(indices=tuple(indices)))
        return self.in_order[-1]

    def _resolved(self, expression: Expression) -> Expression:
        """Work out the comparisons of the two nodes, and whatever they decide."""
        if type(expression) is not Operation or not variables_in(expression):
            return expression
        operator, operands = expression.operator, tuple(map(self._resolved, expression.operands))
        if operator in (*COMPARISONS, "min", "max") and all(type(n) is Variable and n in self._pair for n in operands):
            self._used_order |= operator not in ("==", "!=")
            ranks = tuple([self._ranks[operand] for operand in operands])
            value = self._symmetry.scope.value(Operation(operator, ranks), {})
            return value if operator in COMPARISONS else operands[ranks.index(cast(int, value))]
        if operator == "ite" and len(operands) == 3 and not variables_in(operands[0]):
            return operands[1] if self._symmetry.scope.value(operands[0], {}) else operands[2]
        return expression._replace(operands=operands)


def _key(part: Input) -> Hashable:
    """Return what is equal for formulas that differ only in the order of inputs, and in where they were written."""
    if type(part) is Connective:
        return part.kind, tuple(map(unlocated, part.numbers)), *sorted(map(_key, part.inputs), key=repr)
    if type(part) is Replicator:
        return _key(part.input), part.loops, None if part.condition is None else unlocated(part.condition)
    return (part.name, tuple(map(unlocated, part.indices)), part.mode) if type(part) is Ref else part
