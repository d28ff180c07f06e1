"""The tree whose minimal cut sets are the sets of failures that *can* cause a noisy tree's top event."""

from collections.abc import Iterable

from pha.errors import InapplicableError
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
    reached: set[tuple[str, bool]] = set()
    pending: list[tuple[Input, bool]] = [(goal, True) for goal in goals]
    seen_parity: set[int] = set()
    while pending:
        part, positive = pending.pop()
        if isinstance(part, Ref):
            positive ^= part.mode == WORKING
            if (part.name, positive) not in reached and part.name in tree.gates:
                pending.append((tree.gates[part.name].formula, positive))
            reached.add((part.name, positive))
        elif isinstance(part, Replicator):
            pending.append((part.input, positive))
        elif isinstance(part, Connective) and part.kind != "xor":
            pending.extend((item, positive ^ (part.kind == "not")) for item in part.inputs)
        elif isinstance(part, Connective) and id(part) not in seen_parity:
            seen_parity.add(id(part))
            pending.extend((item, sign) for item in part.inputs for sign in (True, False))
    return reached
