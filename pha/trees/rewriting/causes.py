"""The tree whose minimal cut sets are the sets of failures that *can* cause a noisy tree's top event.

Noise is not a component, so it has no place in a cut set. Where an event of noise has one sign under the goals, they
are monotone in it, and fixing it at its worse outcome leaves exactly the failures that suffice for some noise.
"""

from collections.abc import Iterable, Iterator

from pha.errors import InapplicableError
from pha.graphs import reachable
from pha.trees.tree import WORKING, Connective, FaultTree, Formula, Gate, Input, Operation, Ref, Replicator


def with_adverse_noise(tree: FaultTree, goals: Iterable[Formula]) -> FaultTree:
    """Replace each event of noise in a plain tree by the outcome, if it is possible, that favours the goals."""
    reached = _polarities(tree, goals)
    gates = dict(tree.gates)
    for event in tree.events.values():
        if not event.noise:
            continue
        if (event.name, True) in reached and (event.name, False) in reached:
            raise InapplicableError(
                "this noisy gate counts both for and against the top event, so there are no cut sets. Use `diagnose`.",
                event.where,
            )
        (weight,) = event.laws[0].arguments
        occurs = Operation(">=", (weight, 1)) if (event.name, False) in reached else Operation(">", (weight, 0))
        gates[event.name] = Gate(event.name, Connective("or", (Replicator(True, (), occurs),)), event.parameters)
    return tree.replace(events={name: event for name, event in tree.events.items() if not event.noise}, gates=gates)


def _polarities(tree: FaultTree, goals: Iterable[Formula]) -> set[tuple[str, bool]]:
    """Find each name that the goals use under an even (True) or an odd (False) number of negations."""

    def below(use: tuple[str, bool]) -> Iterable[tuple[str, bool]]:
        name, positive = use
        return _uses(tree.gates[name].formula, {positive}) if name in tree.gates else ()

    return set(reachable((use for goal in goals for use in _uses(goal, {True})), below))


def _uses(formula: Formula, signs: set[bool]) -> Iterator[tuple[str, bool]]:
    """Yield the names in one formula with their signs. Under `xor` an input has both."""
    pending: list[tuple[Input, set[bool]]] = [(formula, signs)]
    while pending:
        part, signs = pending.pop()
        if isinstance(part, Ref):
            yield from ((part.name, sign ^ (part.mode == WORKING)) for sign in signs)
        elif isinstance(part, Replicator):
            pending.append((part.input, signs))
        elif isinstance(part, Connective):
            inner = {True, False} if part.kind == "xor" else {sign ^ (part.kind == "not") for sign in signs}
            pending.extend((item, inner) for item in part.inputs)
