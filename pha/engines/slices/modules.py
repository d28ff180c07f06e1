"""Let a subtree stand as one component where its history is wanted.

A subtree that shares nothing with the rest, and that stays failed once it has failed, is a component with a
lifetime: its probability at each time says all about its history. That spares a joint state for its members
when a hazard reads it, and a diagram of two copies of it when it is seen at two times.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pha.arrays import Floats
from pha.circuit.circuit import TRUE, Choice, Circuit, CircuitNode, Literal
from pha.engines.diagram.compiled import Compiled, compile_circuit
from pha.engines.slices.hazards import CERTAIN
from pha.engines.slices.laws import InvalidHazardError, Process
from pha.engines.slices.logic import add_gate, cone, signed
from pha.engines.slices.system import Part, System, TimedGoal
from pha.trees.tree import FAILED, WORKING

_FEWEST_READ, _FEWEST_SEEN = 4, 16  # inputs; a smaller subtree is cheap as it is, and keeps a few more digits
_BATCH_NUMBERS = 2**22  # weights that go to the diagram together


def evaluate(compiled: Compiled, weights: Sequence[Floats], roots: int, times: int) -> Floats:
    """Each choice's weights are by time and state; a single row serves for all times."""
    found = np.empty((roots, times))
    length = max(1, _BATCH_NUMBERS // (1 + sum(rows.shape[1] for rows in weights)))
    for start in range(0, times, length):
        batch = [rows[0] if len(rows) == 1 else rows[start : start + length].T for rows in weights]
        found[:, start : start + length] = compiled.evaluate_batch(batch)
    return found


class Module(Process):
    """A subtree whose `failure` can only turn true."""

    moves = ((0, 1),)

    def __init__(self, system: System, failure: Literal) -> None:
        self._system, self._parts = system, system.reached([failure])
        circuit = Circuit()
        choices = {part.number: circuit.choice(part.choice) for part in self._parts}
        literals: dict[int, Literal] = {}
        for number in cone(system.circuit, [failure]):
            node = system.circuit.nodes[number]
            if node.operator == "outcome":
                literals[number] = circuit.outcome(choices[node.number], node.state)
            else:
                literals[number] = add_gate(circuit, node, [signed(literals, item) for item in node.inputs])
        root = signed(literals, failure)
        self._compiled = compile_circuit(circuit, [-root, root], system.budget)
        self.initial = tuple(self._split(np.zeros(1))[:, 0].tolist())

    def spans(self, starts: Floats, ends: Floats) -> list[Floats]:
        positions, places = np.unique(np.stack([starts, ends]), return_inverse=True)
        working, failed = self._split(positions)
        with np.errstate(divide="ignore", invalid="ignore"):
            totals = np.minimum(-np.where(failed < 0.5, np.log1p(-failed), np.log(working)), CERTAIN)
        before, after = totals[places.reshape(2, *ends.shape)]
        return [np.where((after == CERTAIN) & (ends > starts), CERTAIN, np.maximum(after - before, 0.0))]

    def _split(self, positions: Floats) -> Floats:
        examples = {part.process: part for part in reversed(self._parts)}
        found = []
        for batch in np.array_split(positions, 1 + len(positions) * len(examples) // _BATCH_NUMBERS):
            weights = {}
            for process, part in examples.items():
                try:
                    weights[process] = process.states(batch)
                except InvalidHazardError as fault:
                    raise self._system.invalid(part, fault) from None
            found.append(evaluate(self._compiled, [weights[part.process] for part in self._parts], 2, len(batch)))
        return np.concatenate(found, axis=1)


def collapse_modules(system: System, goals: Sequence[TimedGoal]) -> None:
    """Rewrite the system's circuit in place. Its nodes keep their numbers and their meanings."""
    circuit = system.circuit
    was = {item for part in system.reached(goal.literal for goal in goals) for item in part.process.was}
    moments = {goal.at for goal in goals}
    if not was and len(moments) < 2:
        return
    read = set(cone(circuit, was))
    seen = Counter(n for at in moments for n in cone(circuit, (goal.literal for goal in goals if goal.at == at)))
    roots = [*was, *(goal.literal for goal in goals)]
    sizes, trends = _module_sizes(circuit, roots), _trends(system, roots)
    names = {abs(literal): name for name, literal in system.names.items()}

    def collapses(number: int) -> bool:
        fewest = _FEWEST_READ if number in read else _FEWEST_SEEN if seen[number] > 1 else np.inf
        return bool(trends.get(number)) and sizes.get(number, 0) >= fewest

    for number in filter(collapses, cone(circuit, roots, lambda number: not collapses(number))):
        process = Module(system, trends[number] * number)
        name = names.get(number) or f"the gate over {system.reached([number])[0].choice.name}"
        choice = Choice(name, (WORKING, FAILED), (f"not {name}", name))
        system.parts.append(Part(circuit.choice(choice), choice, process, None))
        circuit.nodes[number] = CircuitNode("outcome", (), system.parts[-1].number, int(trends[number] > 0))


def _trends(system: System, roots: Iterable[Literal]) -> dict[int, int]:
    """Give 1 to each node that can only turn true, -1 to each that can only turn false, and 0 to the others."""
    trends: dict[int, int] = {}
    for number in cone(system.circuit, roots):
        node = system.circuit.nodes[number]
        if node.operator == "outcome":
            process = system.parts[node.number].process
            trends[number] = int(process.closed and process.has_history)
        else:
            below = {signed(trends, item) for item in node.inputs}
            trends[number] = below.pop() if len(below) == 1 and node.operator != "xor" else 0
    return trends


def _module_sizes(circuit: Circuit, roots: Iterable[Literal]) -> dict[int, int]:
    """Find the nodes whose descendants can be reached only through them, and count the inputs below each.

    Such a node's descendants are all visited within its own first visit (Dutuit and Rauzy).
    """

    def below(vertex: int) -> Iterable[int]:  # a component is the complement of its number
        node = circuit.nodes[max(vertex, TRUE)]
        return [~node.number] if node.operator == "outcome" else map(abs, node.inputs)

    first: dict[int, int] = {}
    last: dict[int, int] = {}
    left: dict[int, int] = {}  # in the order of leaving, so inputs come first
    path: list[tuple[int, Iterator[int]]] = [(0, map(abs, roots))]
    date = 0
    while path:
        if (vertex := next(path[-1][1], None)) is None:
            left[path.pop()[0]] = date
            continue
        last[vertex] = date = date + 1
        if vertex not in first:
            first[vertex] = date
            path.append((vertex, iter(below(vertex))))
    spans: dict[int, tuple[int, int]] = {}
    sizes = {}
    for vertex in filter(None, left):
        earliest = min((min(first[item], spans[item][0]) for item in below(vertex)), default=date + 1)
        latest = max((max(last[item], spans[item][1]) for item in below(vertex)), default=0)
        spans[vertex] = earliest, latest
        if vertex > 0 and first[vertex] < earliest and latest <= left[vertex]:
            sizes[vertex] = (left[vertex] - first[vertex]) // 2
    return sizes
