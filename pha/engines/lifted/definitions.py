"""What the rewritings of a tree have in common: a walk with the variables in scope, and replacement of parts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, cast

from pha.trees.symmetry import Slot, Symmetry
from pha.trees.tree import Connective, FaultTree, Formula, Input, Parameter, Replicator


class IrregularError(Exception):
    """The tree is not of the kind that a rewriting is for, and stays as it is."""


class Declared(NamedTuple):
    """Where a variable is declared, and its type."""

    slot: Slot
    type: str


InScope = Mapping[str, Declared]


def declared(owner: str | int, parameters: Sequence[Parameter]) -> dict[str, Declared]:
    """Describe the variables of a definition, by its name, or of a replicator, by its id."""
    return {variable: Declared((owner, place), type_name) for place, (variable, type_name) in enumerate(parameters)}


def scoped_parts(symmetry: Symmetry) -> Iterator[tuple[Input, InScope]]:
    """Yield each part of the goals and of the gates that they reach. A replicator's own loops are in its scope."""
    pending: list[tuple[Input, InScope]] = [(goal, {}) for goal in symmetry.goals]
    pending += [(gate.formula, declared(gate.name, gate.parameters)) for gate in symmetry.gates]
    while pending:
        part, scope = pending.pop()
        if type(part) is Replicator:
            scope = {**scope, **declared(id(part), part.loops)}
            pending.append((part.input, scope))
        elif type(part) is Connective:
            pending += [(item, scope) for item in part.inputs]
        yield part, scope


def with_parts(symmetry: Symmetry, changes: Mapping[int, Input]) -> tuple[FaultTree, list[Formula]]:
    """Return the tree and the goals with some parts, given by their ids, replaced."""

    def changed(part: Input) -> Formula:
        if id(part) in changes:
            part = changes[id(part)]
        elif type(part) is Connective:
            part = part._replace(inputs=tuple(map(changed, part.inputs)))
        elif type(part) is Replicator:
            part = part._replace(input=changed(part.input))
        return cast(Formula, part)

    gates = {gate.name: gate._replace(formula=changed(gate.formula)) for gate in symmetry.gates}
    return symmetry.tree.replace(gates={**symmetry.tree.gates, **gates}), list(map(changed, symmetry.goals))


def negated(formula: Formula) -> Formula:
    """Return the formula that holds when another does not."""
    return Connective("not", (formula,))
