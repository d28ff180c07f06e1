"""Write a class of cut sets for people: `d(I,1) d(I,2) p(J), I != J`."""

from collections.abc import Mapping, Sequence

from pha.engines.lifted.classes import letters, span_text
from pha.engines.lifted.cutsets.patterns import Block, Failure, Orbit, Pattern, Pick, size_of
from pha.engines.lifted.formulas import Atom, Binder, LogicVariable
from pha.trees.scope import Scope
from pha.trees.symmetry import Cell
from pha.trees.tree import FaultTree, Index, instance_name
from pha.trees.unfolding import choice_of

Names = Mapping[LogicVariable, Index]

_LONGEST_SPELT_OUT = 12  # events; in a longer cut set one variable stands for several replicas
_MOST_CONSTANTS = 4


def failure_name(tree: FaultTree, event: str, indices: Sequence[Index], state: int) -> str:
    """Name a failure as ground results do, with variables or constants for its indices."""
    return choice_of(tree.events[event], instance_name(event, indices)).events[state]


class Wording:
    """The events of one class, and the conditions on their variables."""

    def __init__(self, scope: Scope, pattern: Pattern, order: int) -> None:
        self.events: list[str] = []
        self.conditions: list[str] = []
        self._scope = scope
        self._spelt_out = order <= _LONGEST_SPELT_OUT
        self._letters = letters(scope.tree)
        self._unplaced: dict[Index, Cell] = {}  # variables whose range has yet to be compared with a type
        self._ranges: dict[str, list[str]] = {}  # a condition, and the variables that it is about
        self._pattern(pattern, {}, "")
        self.conditions += [f"{', '.join(variables)} {condition}" for condition, variables in self._ranges.items()]

    def _pattern(self, pattern: Pattern, names: Names, owner: str) -> None:
        """`owner` is the nearest enclosing variable that stands for several replicas."""
        for part in pattern:
            if isinstance(part, Pick):
                self._pick(part, names, owner)
            elif isinstance(part, Orbit):
                self._orbit(part, names)
            else:
                self._failure(part, names, {})

    def _failure(self, failure: Failure, names: Names, variables: Mapping[tuple[Atom, int], str]) -> None:
        atom, tree = failure.atom, self._scope.tree
        indices = [
            names[term] if isinstance(term, LogicVariable) else variables.get((atom, position), term)
            for position, term in enumerate(atom.terms)
        ]
        for index, parameter in zip(indices, tree.events[atom.event].parameters, strict=True):
            if cell := self._unplaced.pop(index, None):
                self._range(str(index), cell, len(self._scope.members(parameter.type)))
        self.events.append(failure_name(tree, atom.event, indices, failure.state))

    def _range(self, letter: str, cell: Cell, members: int) -> None:
        if len(cell.span) < members:
            self._ranges.setdefault(f"in {span_text(cell.span)}", []).append(letter)
        named = sorted(cell.named, key=lambda member: (isinstance(member, str), member))
        if named:
            self._ranges.setdefault(f"not in {span_text(named)}" if named[1:] else f"!= {named[0]}", []).append(letter)

    def _variable(self, cell: Cell) -> str:
        letter = next(self._letters)
        self._unplaced[letter] = cell
        return letter

    def _pick(self, pick: Pick, names: Names, owner: str) -> None:
        (binder, *more), (number, first) = pick.binders, pick.groups[0]
        everyone = number == size_of(pick.binders)
        if everyone and number <= _MOST_CONSTANTS and not (more or binder.excluded):
            for member in binder.variable.cell:
                self._pattern(first, {**names, binder.variable: member}, owner)
            return
        distinct = []
        for number, pattern in pick.groups:
            for several in [1] * number if self._spelt_out and not everyone else [number]:
                inner = self._bind(pick.binders, names)
                text = ",".join(str(inner[each.variable]) for each in pick.binders)
                distinct.append(text := f"({text})" if more else text)
                each_owner = f" for each {owner}" if owner else ""
                if several > 1 or owner:
                    values = "every" if everyone else f"{several:,} value{'s' * (several > 1)} of"
                    self.conditions.append(f"{values} {text}{each_owner * (not everyone)}")
                self._pattern(pattern, inner, text if several > 1 else owner)
        self._distinct(distinct)

    def _bind(self, binders: Sequence[Binder], names: Names) -> Names:
        inner = dict(names)
        for variable, _, excluded in binders:
            letter = self._variable(variable.cell)
            self.conditions += [f"{letter} != {name}" for other, name in inner.items() if other.bit & excluded]
            inner[variable] = letter
        return inner

    def _distinct(self, variables: Sequence[str]) -> None:
        if len(variables) > 1:
            self.conditions.append(f"{', '.join(variables)} distinct" if variables[2:] else " != ".join(variables))

    def _orbit(self, orbit: Orbit, names: Names) -> None:
        failures = orbit.sets[0]
        uses: dict[int, tuple[Block, dict[Index | LogicVariable, list[tuple[Failure, int]]]]] = {}
        for failure in failures:
            for position, term in enumerate(failure.atom.terms):
                if block := orbit.blocks.get((failure.atom, position)):
                    uses.setdefault(id(block), (block, {}))[1].setdefault(term, []).append((failure, position))
        variables: dict[tuple[Atom, int], str] = {}
        for block, members in uses.values():
            if block.cell or len(members) < len(block.members) or not _are_alike(list(members.values())):
                fresh = [self._variable(block.cell or Cell(block.members)) for _ in members]
                for letter, places in zip(fresh, members.values(), strict=True):
                    variables.update({(failure.atom, position): letter for failure, position in places})
                self._distinct(fresh)
        for failure in failures:
            self._failure(failure, names, variables)
        if orbit.other:
            self.conditions.append(f"and its {orbit.other}")


def _are_alike(members: Sequence[Sequence[tuple[Failure, int]]]) -> bool:
    """Say whether a set has the same failures for each of some members, so that renaming them changes nothing."""

    def without_it(failure: Failure, position: int) -> object:
        event, terms = failure.atom
        return event, terms[:position], terms[position + 1 :], failure.state

    return len({frozenset(without_it(*place) for place in places) for places in members}) == 1
