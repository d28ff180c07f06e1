"""How a tree's names and components appear in a theory."""

from collections.abc import Sequence

from pha.logic.reserved import RESERVED
from pha.logic.terms import Struct, Term, Var, term
from pha.logic.theory import Declaration
from pha.trees.tree import Event, FaultTree, Modes, Parameter, instance_name
from pha.trees.unfolding import choice_of

W, F = "w", "f"


def predicate_name(tree: FaultTree, name: str) -> str:
    """Add underscores to a name that would clash with a built-in predicate."""
    arity = len(tree.definition(name).parameters)
    if (name, arity) in RESERVED or (name, arity + 1) in RESERVED:
        name += "_"
        while name in tree.events or name in tree.gates:
            name += "_"
    return name


def statuses(event: Event) -> tuple[str, ...]:
    """Return the last argument of each of an event's hypotheses, the normal one first."""
    if not isinstance(event.law, Modes):
        return W, F
    return (event.states[0] if W in event.law.names else W, *event.law.names)


def logic_variables(parameters: Sequence[Parameter]) -> dict[str, Var]:
    """Name each index as its author did, with a capital, where that gives a distinct variable."""
    chosen: dict[str, Var] = {}
    for variable, _ in parameters:
        own = [variable[0].upper() + variable[1:]] if variable.isascii() and variable.isalnum() else []
        candidates = [*own, *"IJKLMN", *(f"I{number}" for number in range(len(parameters)))]
        chosen[variable] = next(Var(name) for name in candidates if Var(name) not in chosen.values())
    return chosen


def declaration(tree: FaultTree, event: Event, indices: Sequence[Term], weights: Sequence[float]) -> Declaration:
    """Write `disjoint([e(..,w):1-p, e(..,f):p])`, with one more hypothesis for each further failure mode."""
    name = predicate_name(tree, event.name)
    hypotheses = (term(name, *indices, status) for status in statuses(event))
    return Declaration(tuple(zip(hypotheses, weights, strict=True)))


def event_of(tree: FaultTree, hypothesis: Term) -> str | None:
    """Name the failure that a ground hypothesis stands for, or return None if it says that a component works."""
    assert isinstance(hypothesis, Struct)
    name = hypothesis.name
    while name not in tree.events or predicate_name(tree, name) != hypothesis.name:
        name = name[:-1]
        assert name, "not a hypothesis of this tree"
    *indices, status = map(str, hypothesis.args)
    event = tree.events[name]
    state = statuses(event).index(status)
    return choice_of(event, instance_name(name, indices)).events[state] if state else None
