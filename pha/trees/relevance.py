"""Which events and gates have a bearing on some top event.

Those below a top have, and so has whatever decides when one of them fails:

- the formulas that its hazard looks back at with `was`;
- the trigger of an `fdep` that it is a dependent of;
- the other members of its common-cause group, whose number sets the shares of the failures;
- all the inputs of a `seq` or a `mutex` that it lies under, and any spare gate that may claim it.

The last kind looks upwards, so each name is two nodes of one graph: `name` has a bearing, and `(name,)` lies above
something that has. Indices are ignored: a class counts as a whole.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from pha.errors import warn
from pha.graphs import reachable
from pha.trees.tree import Connective, Event, FaultTree, Gate, Input, Ref, Replicator, Was, is_sliced, parts, terms

_MOST_WARNINGS = 10

_Node = str | tuple[str]


def warn_of_unused(tree: FaultTree) -> None:
    """Warn of the events and gates that feed no top event."""
    unused = _unused(tree)
    unused.sort(key=lambda definition: definition.where[1:3] if definition.where else ())
    for place, definition in enumerate(unused[:_MOST_WARNINGS], 1):
        more = len(unused) - place if place == _MOST_WARNINGS else 0
        kind = "event" if isinstance(definition, Event) else "gate"
        fault = f"the {kind} '{definition.name}' feeds no top event" + f", nor do {more:,} more" * bool(more)
        warn(f"{fault}. Use it or remove it; if it is there to be asked about, put it under a `top`.", definition.where)


def _unused(tree: FaultTree) -> list[Event | Gate]:
    edges: dict[_Node, list[_Node]] = defaultdict(list)
    for sources, targets in _bearings(tree):
        for source in sources:
            edges[source] += targets

    def successors(node: _Node) -> Sequence[_Node]:
        return [(node,), *edges[node]] if isinstance(node, str) else edges[node]

    tops: list[_Node] = [*tree.tops]
    found = reachable(tops, successors)
    return [each for each in map(tree.definition, (*tree.events, *tree.gates)) if each.name not in found]


def _bearings(tree: FaultTree) -> Iterator[tuple[Sequence[_Node], Sequence[_Node]]]:
    """Yield pairs of lists. Each node of the first leads to each of the second."""
    for name, gate in tree.gates.items():
        yield [name], (inputs := _names(gate.formula))
        yield _above(inputs), [(name,)]
        for part in parts(gate.formula):
            if isinstance(part, Connective) and part.kind == "spare":
                yield _above(_names(*_after_the_first(part))), [name]
    for name, event in tree.events.items():
        if is_sliced(event):
            found = terms(*(argument for law in event.laws for argument in law.arguments))
            yield [name], _names(*(term.formula for term in found if isinstance(term, Was)))
    groups = [constraint.connective for constraint in tree.constraints]
    groups += [group.formula for group in tree.common_causes if isinstance(group.formula, Connective)]
    for number, group in enumerate(groups):
        hub = f" {number}"  # which is no name, and keeps the edges few
        if group.kind == "fdep":
            yield _names(*_after_the_first(group)), [hub]
            yield [hub], _names(*group.inputs[:1])
        else:
            yield _above(members := _names(group)), [hub]
            yield [hub], members


def _after_the_first(connective: Connective) -> Sequence[Input]:
    """A replicator in the first place may stand for later inputs too."""
    inputs = connective.inputs
    return inputs if inputs and isinstance(inputs[0], Replicator) else inputs[1:]


def _names(*inputs: Input) -> list[str]:
    return [part.name for part in parts(*inputs) if type(part) is Ref]


def _above(names: Sequence[str]) -> list[_Node]:
    return [(name,) for name in names]
