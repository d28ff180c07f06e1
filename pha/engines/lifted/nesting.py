"""An index map such as `switch((i - 1) // 20 + 1)` is a nested type in disguise, and is rewritten as one.

Every index of a sort (see `pha.trees.symmetry`) is *split* in two, a quotient q and a remainder s, with

    i + offset = divisor (q - q0) + (s - s0).

That is a mere renaming of components, as strip-mining is of a loop's iterations. But the index map then simplifies to
the bare variable q, and `c(20 * (r - 1) + k)` to `c(r, k)`. The origins q0 and s0 are chosen to that end. Where a type
does not end with a full group, its loops get a condition. Splitting again serves rooms of racks.
"""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple, cast

from pha.engines.lifted.comparisons import COMPARISONS, comparison, conjunction, not_negative
from pha.engines.lifted.definitions import InScope, IrregularError, declared, scoped_parts
from pha.trees.expressions.linear import Linear, Ranges, division, linear
from pha.trees.expressions.uncertain import Uncertain
from pha.trees.symmetry import Slot, Symmetry
from pha.trees.tree import (
    Connective,
    Event,
    Expression,
    Formula,
    Input,
    Law,
    Modes,
    Operation,
    Parameter,
    Ref,
    Replicator,
    Type,
    Variable,
    terms,
    variables_in,
)

Origins = Mapping[str, Sequence[Linear]]  # for an event that was split, its former indices in terms of its variables

_FEW_MEMBERS = 200  # so few are listed in no time
_FEW_RESIDUES = 8  # so few are better taken as cells
_MOST_SPLITS = 6


class _Split(NamedTuple):
    divisor: int
    offset: int
    sort: Slot
    origins: tuple[int, int] = (1, 1)  # q0 and s0


def nested(symmetry: Symmetry) -> tuple[Symmetry, Origins]:
    """Split indices for as long as that leaves fewer to be computed."""
    best: tuple[Symmetry, Origins] = symmetry, {}
    (current, origins), least = best, computed_indices(symmetry)
    for turn in range(_MOST_SPLITS):
        tried = []
        for split in sorted(dict.fromkeys(_candidates(current)), key=lambda split: split.divisor)[:_MOST_SPLITS]:
            with contextlib.suppress(IrregularError):
                trial = _Splitting(current, split, turn)
                tried.append(trial if trial.wanted == split.origins else trial.again())
        chosen = min(tried, key=lambda each: computed_indices(each.result), default=None)
        if chosen is None or (count := computed_indices(chosen.result)) > least:
            break
        current, origins = chosen.result, chosen.origins(origins)
        if count < least:
            best, least = (current, origins), count
    return best


def computed_indices(symmetry: Symmetry) -> int:
    """Count the indices and conditions that would have members listed."""
    count = 0
    for part, _ in scoped_parts(symmetry):
        if type(part) is Ref:
            count += sum(type(index) is Operation and bool(variables_in(index)) for index in part.indices)
        elif type(part) is Replicator and part.condition is not None:
            count += symmetry.needs_listing(part.condition)
    return count


def _ranges(symmetry: Symmetry, scope: InScope) -> dict[str, range]:
    members = {name: symmetry.scope.members(each.type) for name, each in scope.items()}
    return {name: span for name, span in members.items() if isinstance(span, range)}


def _candidates(symmetry: Symmetry) -> Iterator[_Split]:
    """Yield the splits that divisions suggest, and those that multiples in indices and comparisons do."""
    for part, scope in scoped_parts(symmetry):
        found: list[tuple[Slot, Sequence[object], int, int]] = []
        ranges = _ranges(symmetry, scope)
        condition = [part.condition] if type(part) is Replicator and part.condition is not None else []
        for term in terms(*(part.indices if type(part) is Ref else condition)):
            if type(term) is not Operation:
                continue
            if (parts := division(term, symmetry.constant, ranges)) and list(parts[0].factors.values()) == [1]:
                (name,) = parts[0].factors
                if term.operator != "%" or parts[1] > _FEW_RESIDUES:
                    found.append((scope[name].slot, ranges.get(name, ()), parts[1], parts[0].offset))
            elif term.operator in COMPARISONS:
                form = linear(Operation("-", term.operands), symmetry.constant, ranges)
                if form and len(form.factors) == 2 and set(form.factors) <= set(ranges):
                    (_, name), (factor, _) = sorted((abs(factor), name) for name, factor in form.factors.items())
                    found.append((scope[name].slot, ranges[name], factor, -ranges[name].start))
        for place, index in enumerate(part.indices if type(part) is Ref else ()):
            assert type(part) is Ref
            form = linear(index, symmetry.constant, ranges) if type(index) is Operation else None
            members = symmetry.scope.members(symmetry.tree.definition(part.name).parameters[place].type)
            if form and isinstance(members, range) and set(form.factors) <= set(ranges):
                first = form.extremes(ranges)[0] if form.factors.keys() - {min(form.factors, default="")} else None
                factor = min((abs(factor) for factor in form.factors.values() if abs(factor) > 1), default=1)
                found.append(((part.name, place), members, factor, -members.start if first is None else -int(first)))
        for slot, span, divisor, offset in found:
            if 1 < divisor < len(span) > _FEW_MEMBERS:
                yield _Split(divisor, offset % divisor, symmetry.sort(slot))


class _Splitting:
    """One split, applied to all that the goals reach. `wanted` are the origins that would make an index bare."""

    def __init__(self, symmetry: Symmetry, split: _Split, turn: int) -> None:
        self._symmetry, self._split, self._turn = symmetry, split, turn
        self._uncertain = Uncertain(symmetry.tree.params)
        self._types: dict[str, Type] = {}
        self._events: dict[str, Event] = {}
        self._sides: dict[str, int] = {}  # of each new variable: 0 for a quotient, 1 for a remainder
        self._shifts: dict[int, int] = {}
        for event in symmetry.events:
            self._events[event.name] = self._event(event)
        gates = {}
        for gate in symmetry.gates:
            scope = declared(gate.name, gate.parameters)
            gates[gate.name] = gate._replace(
                parameters=self._parameters(scope), formula=self._part(gate.formula, scope)
            )
        goals = [self._part(goal, {}) for goal in symmetry.goals]
        tree = symmetry.tree
        self.result = Symmetry(
            tree.replace(events=self._events, gates=gates, types={**tree.types, **self._types}), goals
        )
        self.wanted = split.origins[0] + self._shifts.get(0, 0), split.origins[1] + self._shifts.get(1, 0)

    def again(self) -> "_Splitting":
        """Split with the origins that are wanted."""
        return _Splitting(self._symmetry, self._split._replace(origins=self.wanted), self._turn)

    def origins(self, earlier: Origins) -> Origins:
        """Express each event's indices, as they were before any split, in its new variables."""
        found = dict(earlier)
        for event in self._symmetry.events:
            scope = declared(event.name, event.parameters)
            if forms := self._forms(scope):
                found[event.name] = [
                    reduce(
                        lambda total, term: total.plus(forms.get(term[0], Linear({term[0]: 1})), term[1]),
                        old.factors.items(),
                        Linear({}, old.offset),
                    )
                    for old in earlier.get(event.name, [Linear({name: 1}) for name in scope])
                ]
        return found

    def _is_split(self, slot: Slot) -> bool:
        return self._symmetry.sort(slot) == self._split.sort

    def _span(self, type_name: str) -> range:
        members = self._symmetry.scope.members(type_name)
        if not (isinstance(members, range) and members):
            raise IrregularError
        return members

    def _halves(self, variable: str, type_name: str) -> list[Parameter]:
        divisor, offset, _, (first, second) = self._split
        span = self._span(type_name)
        ends = ((span[0] + offset) // divisor + first, (span[-1] + offset) // divisor + first)
        halves = []
        for side, (sign, (low, high)) in enumerate([("//", ends), ("%", (second, second + divisor - 1))]):
            halves.append(Parameter(f"{variable} {sign} {divisor}", f"{type_name} {sign} {divisor} ({self._turn})"))
            self._types[halves[-1].type] = Type(halves[-1].type, low, high)
            self._sides[halves[-1].variable] = side
        return halves

    def _parameters(self, scope: InScope) -> tuple[Parameter, ...]:
        return tuple(
            parameter
            for name, (slot, type_name) in scope.items()
            for parameter in (self._halves(name, type_name) if self._is_split(slot) else [Parameter(name, type_name)])
        )

    def _forms(self, scope: InScope) -> dict[str, Linear]:
        """Return each variable that is split as a sum of its halves."""
        divisor, offset, _, (first, second) = self._split
        halves = {name: self._halves(name, each.type) for name, each in scope.items() if self._is_split(each.slot)}
        constant = -offset - divisor * first - second
        return {name: Linear({q.variable: divisor, s.variable: 1}, constant) for name, (q, s) in halves.items()}

    def _ranges(self, scope: InScope) -> Ranges:
        new = {name: self._types[kind] for name, kind in self._parameters(scope) if kind in self._types}
        halves = {name: range(cast(int, kind.first), cast(int, kind.last) + 1) for name, kind in new.items()}
        return {**_ranges(self._symmetry, scope), **halves}

    def _constant(self, expression: Expression) -> float | str | None:
        return None if self._uncertain(expression) else self._symmetry.constant(expression)

    def _event(self, event: Event) -> Event:
        scope = declared(event.name, event.parameters)
        laws = [law._replace(arguments=self._expressions(law.arguments, scope)) for law in event.laws]
        law = event.law._replace(laws=tuple(laws)) if isinstance(event.law, Modes) else laws[0]
        return event._replace(parameters=self._parameters(scope), law=law)

    def _part(self, part: Input, scope: InScope) -> Formula:
        if type(part) is Ref:
            return self._ref(part, scope)
        if type(part) is Connective:
            inputs = tuple([self._part(item, scope) for item in part.inputs])
            return part._replace(inputs=inputs, numbers=self._expressions(part.numbers, scope))
        if type(part) is Replicator:
            loops = declared(id(part), part.loops)
            scope = {**scope, **loops}
            ranges = self._ranges(scope)
            tests = [self._within(form, loops[name].type, ranges) for name, form in self._forms(loops).items()]
            given = self._expressions([True if part.condition is None else part.condition], scope)[0]
            # A condition need have no value for the members that a ragged type lacks.
            valid = conjunction(tests)
            condition = given if valid is True else valid if given is True else Operation("ite", (valid, given, False))
            input = self._part(part.input, scope)
            part = Replicator(input, self._parameters(loops), None if condition is True else condition)
        return cast(Formula, part)

    def _within(self, form: Linear, type_name: str, ranges: Ranges) -> Expression:
        span = self._span(type_name)
        sides = form.shifted(-span[0]), form.times(-1).shifted(span[-1])
        return conjunction([not_negative(side, ranges) for side in sides])

    def _ref(self, ref: Ref, scope: InScope) -> Formula:
        divisor, offset, _, origins = self._split
        indices: list[Expression] = []
        guards = []
        ranges, parameters = self._ranges(scope), self._symmetry.tree.definition(ref.name).parameters
        for place, (old, new) in enumerate(zip(ref.indices, self._expressions(ref.indices, scope), strict=True)):
            form, type_name = linear(new, self._constant, ranges), parameters[place].type
            if not self._is_split((ref.name, place)):
                self._want_bare(form)
                indices.append(new)
                continue
            if form is None:
                raise IrregularError
            for side, operator in enumerate(("//", "%")):
                half = Operation("+", (Operation(operator, (form.shifted(offset).written(), divisor)), origins[side]))
                simple = linear(half, self._constant, ranges)
                if simple and list(simple.factors.values()) == [1] and not self._sides.keys() & simple.factors.keys():
                    self._shifts.setdefault(side, -simple.offset)
                indices.append(simple.written() if simple else half)
            if type(old) is not Variable or scope[old.variable].type != type_name:
                guards.append((self._within(form, type_name, ranges), form, type_name))
        found: Formula = ref._replace(indices=tuple(indices))
        for valid, form, type_name in guards:
            if valid is not True:
                outside = Replicator(self._outside(ref, form, type_name, ranges), (), Operation("not", (valid,)))
                found = Connective("or", (Replicator(found, (), valid), outside))
        return found

    def _outside(self, ref: Ref, form: Linear, type_name: str, ranges: Ranges) -> Ref:
        """Return a reference that is an error if it is reached, as the index was before the split."""
        span, name = self._span(type_name), f"{ref.name}(...)"
        self._events[name] = Event(name, Law("probability", (0,)), (Parameter("i", type_name),))
        return Ref(name, (span[-1] + 1 if form.extremes(ranges)[1] > span[-1] else span[0] - 1,), None, ref.where)

    def _divided(self, operation: Operation, ranges: Ranges) -> Expression:
        """Take a division by a multiple of the divisor in two steps, so that the next split is of the quotient."""
        divisor, found = self._split.divisor, division(operation, self._constant, ranges)
        if not found or found[1] % divisor or not (quotient := found[0].quotient(divisor, ranges)):
            return operation
        operands = quotient.written(), found[1] // divisor
        if operation.operator != "%":
            return Operation("//", operands)
        whole = Operation("*", (divisor, Operation("%", operands)))
        return Operation("+", (whole, found[0].plus(quotient, -divisor).written()))

    def _want_bare(self, form: Linear | None) -> None:
        """Note the shift that rids an index of its constant, or an equation of a half and an old variable of theirs."""
        halves = [name for name in form.factors if name in self._sides] if form else []
        if form and len(halves) == 1 and sorted(form.factors.values()) in ([1], [-1, 1]):
            self._shifts.setdefault(self._sides[halves[0]], form.offset * form.factors[halves[0]])

    def _expressions(self, expressions: Sequence[Expression], scope: InScope) -> tuple[Expression, ...]:
        forms, ranges = self._forms(scope), self._ranges(scope)

        def rewritten(expression: Expression) -> Expression:
            if not variables_in(expression) & forms.keys():
                return expression
            if type(expression) is Variable:
                return forms[expression.variable].written()
            assert type(expression) is Operation
            operator, operands = expression.operator, expression.operands
            if operator in ("==", "!=") and all(type(each) is Variable for each in operands):
                halves = zip(
                    *(map(Variable, forms[cast(Variable, each).variable].factors) for each in operands), strict=True
                )
                equal = conjunction([Operation("==", pair) for pair in halves])
                return equal if operator == "==" else Operation("not", (equal,))
            new = expression._replace(operands=tuple(map(rewritten, operands)))
            if operator == "and":
                return conjunction(new.operands, self._constant, self._want_bare) if len(operands) > 1 else new
            if operator not in COMPARISONS:
                return form.written() if (form := linear(new, self._constant, ranges)) else self._divided(new, ranges)
            if difference := linear(Operation("-", new.operands), self._constant, ranges):
                self._want_bare(difference if operator in ("==", "!=") and len(difference.factors) > 1 else None)
                return comparison(operator, difference, ranges)
            return new

        return tuple(map(rewritten, expressions))
