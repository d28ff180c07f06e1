"""Which expressions are uncertain, and which of their deviates are one and the same."""

from collections.abc import Callable, Mapping

from pha.graphs import reachable
from pha.trees.expressions.functions import DEVIATES
from pha.trees.expressions.substitution import bound, unlocated
from pha.trees.tree import (
    Bindings,
    Connective,
    Event,
    Expression,
    FaultTree,
    Operation,
    Param,
    Ref,
    Replicator,
    parts,
    terms,
    variables_in,
)


class Uncertain:
    """Call it to learn whether an expression of a tree has a deviate in it, directly or through params."""

    def __init__(self, params: Mapping[str, Expression]) -> None:
        self._names = params_with(params, _is_deviate)
        self._known: dict[int, bool] = {}  # by identity, which the tree keeps valid

    def __call__(self, expression: Expression) -> bool:
        """Look for a deviate, in every branch."""
        if not isinstance(expression, Operation):
            return isinstance(expression, Param) and expression.name in self._names
        if id(expression) not in self._known:
            self._known[id(expression)] = expression.operator in DEVIATES or any(map(self, expression.operands))
        return self._known[id(expression)]

    def affects(self, event: Event) -> bool:
        """Say whether an argument of one of the event's laws is uncertain."""
        return any(self(argument) for law in event.laws for argument in law.arguments)

    def shapes(self, tree: FaultTree) -> bool:
        """Say whether a deviate has a say in a plain tree's mission time, types, indices, conditions or thresholds."""
        numbers = [tree.mission, *(end for type in tree.types.values() for end in (type.first, type.last))]
        for part in parts(*(gate.formula for gate in tree.gates.values())):
            match part:
                case Ref(indices=found) | Connective(numbers=found):
                    numbers += found
                case Replicator(condition=condition):
                    numbers.append(condition)
        return any(number is not None and self(number) for number in numbers)


def is_drawn_by_index(event: Event) -> bool:
    """Say whether replicas of the event may each have a draw of their own."""
    found = terms(*(argument for law in event.laws for argument in law.arguments))
    return any(_is_deviate(term) and variables_in(term) for term in found)


def _is_deviate(term: Expression) -> bool:
    return isinstance(term, Operation) and term.operator in DEVIATES


def identity(deviate: Operation, bindings: Bindings) -> object:
    """A deviate is one draw wherever it is used; if it mentions indices, one for each of their values."""
    if not (bindings and variables_in(deviate)):
        return id(deviate)
    return id(deviate.where), unlocated(bound(deviate, bindings))  # a group's copies of it keep its place


def params_with(params: Mapping[str, Expression], wanted: Callable[[Expression], bool]) -> set[str]:
    """Find the params that have a wanted term in them, directly or through others."""
    users: dict[str, list[str]] = {name: [] for name in params}
    direct = []
    for name, definition in params.items():
        for term in terms(definition):
            if isinstance(term, Param):
                users[term.name].append(name)
            elif wanted(term):
                direct.append(name)
    return set(reachable(direct, users.__getitem__))
