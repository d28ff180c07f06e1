"""The inputs of a gate over a long type, as a few *pieces* in each of which they only slide along.

A *window* is one input, with its gates opened and its inner loops written out. In a reference to a component, the index
that slides is an `Affine`, and that of an outer variable, an *owner*, is still a `Variable`.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from pha.engines.lifted.comparisons import COMPARISONS
from pha.engines.lifted.definitions import IrregularError, negated
from pha.engines.lifted.rows.affine import Affine, Probe
from pha.trees.expressions.linear import linear
from pha.trees.scope import Scope
from pha.trees.tree import (
    WORKING,
    Connective,
    Event,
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

Values = Mapping[str, Any]

_MOST_PIECES = 300
_MOST_PARTS = 1000  # of a window
_DEEPEST = 40  # gates within gates


def indices_of(ref: Ref) -> tuple[Any, ...]:
    """Return the indices of a reference in a window: members, `Affine` ones and owners."""
    return ref.indices


class Piece(NamedTuple):
    """The same `windows` for each of `size` members, as they are for the `first`."""

    first: int
    size: int
    windows: Sequence[Formula]

    def refs(self) -> list[Ref]:
        """List the references, each once."""
        seen: dict[int, Input] = {}
        pending: list[Input] = list(self.windows)
        while pending:
            if id(part := pending.pop()) not in seen:
                seen[id(part)] = part
                pending += part.inputs if type(part) is Connective else ()
        return [part for part in seen.values() if type(part) is Ref]


class Opener:
    """Makes windows. `owners` are the outer variables, with their types."""

    def __init__(self, scope: Scope, owners: Mapping[str, str]) -> None:
        self._scope, self._tree, self._probe, self._owners = scope, scope.tree, Probe(scope.tree), owners
        self._outer: Values = {name: Variable(name) for name in owners}
        self._gates: dict[tuple[str, tuple[Any, ...]], Formula] = {}
        self._size = 0

    def fixed(self, item: Input) -> Piece:
        """Write out an input that does not slide."""
        self._gates, self._size = {}, 0
        return Piece(0, 1, list(self._inputs([item], self._outer, 0)))

    def sliding(self, item: Replicator, loop: Parameter) -> list[Piece]:
        """Slide a replicator along one of its loops. Those of the others that are not owners are written out."""
        span = self._scope.members(loop.type)
        if not isinstance(span, range):
            raise IrregularError
        inner = item._replace(
            loops=tuple([each for each in item.loops if each != loop and each[0] not in self._owners])
        )
        pieces: list[Piece] = []
        first = span.start
        while first < span.stop:
            if len(pieces) >= _MOST_PIECES:
                raise IrregularError
            self._gates, self._size, self._probe.reach = {}, 0, span.stop - 1 - first
            windows = list(self._inputs([inner], {**self._outer, loop.variable: Affine(first)}, 0))
            pieces.append(Piece(first, int(self._probe.reach) + 1, windows))
            first += pieces[-1].size
        return pieces

    def _inputs(self, items: Sequence[Input], values: Values, depth: int) -> Iterator[Formula]:
        for item in items:
            if type(item) is not Replicator:
                yield self._formula(item, values, depth)
                continue
            types = [self._scope.members(loop.type) for loop in item.loops]
            if (near := self._neighbours(item, values)) is not None:
                yield from (self._formula(item.input, {**values, item.loops[0].variable: each}, depth) for each in near)
                continue
            if math.prod(map(len, types)) > _MOST_PARTS:
                raise IrregularError
            for members in product(*types):
                inner = {**values, **{loop.variable: each for loop, each in zip(item.loops, members, strict=True)}}
                if item.condition is None or self._probe.holds(self._probe.value(item.condition, inner)):
                    yield self._formula(item.input, inner, depth)

    def _neighbours(self, item: Replicator, values: Values) -> list[Affine] | None:
        """List the members of a loop such as `for j in N if abs(j - i) <= 2`, whose condition is about distances."""
        span = self._scope.members(item.loops[0].type) if len(item.loops) == 1 else ()
        if item.condition is None or not isinstance(span, range):
            return None
        name, read = item.loops[0].variable, {each: values.get(each) for each in variables_in(item.condition)}
        slopes = {each: value.slope for each, value in read.items() if type(value) is Affine}
        if not slopes or name not in read or not self._is_relative(item.condition, {**slopes, name: 1}):
            return None
        here: Values = {each: value.value if type(value) is Affine else value for each, value in read.items()}
        # A member before the type's first may yet slide into it.
        probe, found, first = Probe(self._tree), list[Affine](), span.start - int(self._probe.reach)
        for _ in range(_MOST_PIECES):
            if first >= span.stop:
                return [each for each in found if self._is_within(each, span)]
            probe.reach = span.stop - 1 - first
            if probe.holds(probe.value(item.condition, dict(here, **{name: Affine(first)}))):
                if probe.reach + len(found) > _MOST_PIECES:
                    break
                found += map(Affine, range(first, first + int(probe.reach) + 1))
            first += int(probe.reach) + 1
        return None

    def _is_within(self, member: Affine, span: range) -> bool:
        return self._probe.is_below(member, span.stop) and not self._probe.is_below(member, span.start)

    def _is_relative(self, expression: Expression, slopes: Mapping[str, int]) -> bool:
        """Say whether an expression keeps its value when some variables slide along together."""
        if type(expression) is not Operation:
            return type(expression) is not Variable or expression.variable not in slopes
        whole = Operation("-", expression.operands) if expression.operator in COMPARISONS else expression
        if form := linear(whole, partial(self._scope.value, bindings={}), {}):
            return not sum(factor * slopes.get(name, 0) for name, factor in form.factors.items())
        return all(self._is_relative(operand, slopes) for operand in expression.operands)

    def _formula(self, formula: Input, values: Values, depth: int) -> Formula:
        self._size += 1
        if self._size > _MOST_PARTS or depth > _DEEPEST:
            raise IrregularError
        if type(formula) is Connective:
            numbers = tuple([self._probe.value(number, values) for number in formula.numbers])
            if not all(isinstance(number, int | float) and number == int(number) for number in numbers):
                raise IrregularError
            return formula._replace(inputs=tuple(self._inputs(formula.inputs, values, depth)), numbers=numbers)
        if type(formula) is not Ref or not formula.indices:
            return formula  # type: ignore[return-value]
        definition = self._tree.definition(formula.name)
        indices = self._indices(formula, values)
        if isinstance(definition, Event):
            return formula._replace(indices=indices)
        if (key := (formula.name, indices)) not in self._gates:
            own = {parameter.variable: index for parameter, index in zip(definition.parameters, indices, strict=True)}
            self._gates[key] = self._formula(definition.formula, own, depth + 1)
        return negated(self._gates[key]) if formula.mode == WORKING else self._gates[key]

    def _indices(self, ref: Ref, values: Values) -> tuple[Any, ...]:
        """Evaluate and check indices. A piece ends before one that slides would leave its type."""
        found = [self._probe.value(index, values) for index in ref.indices]
        types = [parameter.type for parameter in self._tree.definition(ref.name).parameters]
        plain = []
        for index, type_name in zip(found, types, strict=True):
            members = self._scope.members(type_name)
            if type(index) is Affine:
                if index.slope != 1 or not isinstance(members, range):
                    raise IrregularError
                self._probe.reach = min(self._probe.reach, members.stop - 1 - index.value)
            elif type(index) is Variable and (self._owners[index.variable] != type_name or not members):
                raise IrregularError
            plain.append(index.value if type(index) is Affine else members[0] if type(index) is Variable else index)
        checked = self._scope.indices(ref._replace(indices=tuple(plain)), {})
        return tuple([old if isinstance(old, tuple) else new for old, new in zip(found, checked, strict=True)])


def changes_of(event: Event, place: int, scope: Scope) -> list[int] | None:
    """List the positions at which an event's law changes, or return None if there are, or may be, many."""
    span, probe = scope.members(event.parameters[place].type), Probe(scope.tree)
    assert isinstance(span, range)
    read = variables_in(*(argument for law in event.laws for argument in law.arguments))
    others = [
        scope.members(own.type) if n != place and own.variable in read else [0]
        for n, own in enumerate(event.parameters)
    ]
    if math.prod(map(len, others)) > _MOST_PARTS:
        return None
    firsts = [span.start]
    while firsts[-1] < span.stop:
        probe.reach = span.stop - 1 - firsts[-1]
        for members in product(*others):
            values: Values = {
                own.variable: Affine(firsts[-1]) if n == place else members[n] for n, own in enumerate(event.parameters)
            }
            if Affine in {type(probe.value(argument, values)) for law in event.laws for argument in law.arguments}:
                return None
        firsts.append(firsts[-1] + int(probe.reach) + 1)
        if len(firsts) > _MOST_PIECES // 10:
            return None
    return firsts[1:-1]
