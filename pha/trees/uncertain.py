"""Which expressions are uncertain, and which of their deviates are one and the same."""

from collections.abc import Callable, Container, Iterator, Mapping

from pha.trees.functions import DEVIATES
from pha.trees.substitution import bound, unlocated
from pha.trees.tree import Bindings, Event, Expression, Operation, Param, terms, variables_in


class Uncertain:
    """Call it to learn whether an expression of a tree has a deviate in it, directly or through params."""

    def __init__(self, params: Mapping[str, Expression]) -> None:
        self._params = params
        self._names = params_with(params, lambda term: isinstance(term, Operation) and term.operator in DEVIATES)
        self._known: dict[int, bool] = {}  # by identity, which the tree keeps valid

    def __call__(self, expression: Expression) -> bool:
        if not isinstance(expression, Operation):
            return isinstance(expression, Param) and expression.name in self._names
        if id(expression) not in self._known:
            self._known[id(expression)] = expression.operator in DEVIATES or any(map(self, expression.operands))
        return self._known[id(expression)]

    def affects(self, event: Event) -> bool:
        return any(self(argument) for law in event.laws for argument in law.arguments)

    def needed_for(self, name: str, done: Container[str]) -> Iterator[str]:
        """Yield a param after the uncertain ones that it uses. The caller adds each to `done`."""
        pending = [name]
        while pending:
            if pending[-1] in done:
                pending.pop()
                continue
            used = [term.name for term in terms(self._params[pending[-1]]) if isinstance(term, Param) and self(term)]
            if missing := [other for other in used if other not in done]:
                pending += missing
            else:
                yield pending.pop()


def identity(deviate: Operation, bindings: Bindings) -> object:
    """A deviate is one draw wherever it is used; if it mentions indices, one for each of their values."""
    if not (bindings and variables_in(deviate)):
        return id(deviate)
    return id(deviate.where), unlocated(bound(deviate, bindings))  # a group's copies of it keep its place


def params_with(params: Mapping[str, Expression], wanted: Callable[[Expression], bool]) -> set[str]:
    """Find the params that have a wanted term in them, directly or through others."""
    users: dict[str, list[str]] = {name: [] for name in params}
    pending = []
    for name, definition in params.items():
        for term in terms(definition):
            if isinstance(term, Param):
                users[term.name].append(name)
            elif wanted(term):
                pending.append(name)
    found: set[str] = set()
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += users[name]
    return found
