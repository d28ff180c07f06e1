"""Give every nested formula a gate of its own, so that a gate's inputs are only references.

A clause's body is a list of atoms, so the conversions to a theory need a name for each subformula, as in Tseitin's
(1968) transformation. A new gate takes as indices only the variables that its formula uses.
"""

from collections.abc import Collection, Iterator, Sequence

from pha.trees.tree import (
    Connective,
    Expression,
    FaultTree,
    Formula,
    Gate,
    Input,
    Parameter,
    Ref,
    Replicator,
    Variable,
    Weighted,
    parts,
    variables_in,
)


class NameSupply:
    """Makes names that are not yet taken."""

    def __init__(self, *taken: Collection[str]) -> None:
        self._taken = set().union(*taken)
        self._numbers: dict[str, int] = {}

    def fresh(self, stem: str) -> str:
        """Return the stem if it is free, and else number it."""
        name = stem
        while name in self._taken:
            number = self._numbers[stem] = self._numbers.get(stem, 0) + 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name


def flatten(tree: FaultTree, goals: Sequence[Formula] = ()) -> tuple[FaultTree, list[Formula]]:
    """Rewrite a plain tree and goals about it. Each input and goal is then a constant, a reference or its negation."""
    names = NameSupply(tree.events, tree.gates)
    pending = [(gate, gate.name) for gate in tree.gates.values()]

    def named(formula: Formula, owner: str, loops: tuple[Parameter, ...]) -> Formula:
        if not isinstance(formula, Connective) or (formula.kind == "not" and isinstance(formula.inputs[0], Ref)):
            return formula
        used = variables_in(*expressions_of(formula)) if loops else set()
        gate = Gate(names.fresh(owner), formula, tuple(loop for loop in loops if loop.variable in used))
        pending.append((gate, owner))
        return Ref(gate.name, tuple(Variable(loop.variable) for loop in gate.parameters))

    def flat(item: Input, owner: str, loops: tuple[Parameter, ...]) -> Input:
        if isinstance(item, Replicator):
            assert not isinstance(item.input, Weighted)
            return item._replace(input=named(item.input, owner, loops + item.loops))
        assert not isinstance(item, Weighted)
        return named(item, owner, loops)

    flat_goals = [named(goal, "goal", ()) for goal in goals]
    gates = {}
    for gate, owner in pending:  # grows as it is walked
        formula = gate.formula if isinstance(gate.formula, Connective) else Connective("and", (gate.formula,))
        inputs = tuple(flat(item, owner, gate.parameters) for item in formula.inputs)
        gates[gate.name] = gate._replace(formula=formula._replace(inputs=inputs))
    return tree.replace(gates=gates), flat_goals


def expressions_of(item: Input) -> Iterator[Expression]:
    """Yield every index, threshold and condition within an input."""
    for part in parts(item):
        if isinstance(part, Ref):
            yield from part.indices
        elif isinstance(part, Connective):
            yield from part.numbers
        elif isinstance(part, Replicator) and part.condition is not None:
            yield part.condition


def computed_with(item: Input) -> set[str]:
    """Return the variables that are used other than as a whole index, and so cannot stay logic variables."""
    computed: set[str] = set()
    for part in parts(item):
        if isinstance(part, Ref):
            computed |= variables_in(*(index for index in part.indices if not isinstance(index, Variable)))
        elif isinstance(part, Connective):
            computed |= variables_in(*part.numbers)
        elif isinstance(part, Replicator) and part.condition is not None:
            computed |= variables_in(part.condition)
    return computed
