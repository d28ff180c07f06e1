"""The truth of a circuit's literals in many states at once."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from pha.arrays import Truths
from pha.circuit.circuit import TRUE, Circuit, CircuitNode, Literal
from pha.graphs import reachable


def cone(circuit: Circuit, literals: Iterable[Literal], enter: Callable[[int], bool] = bool) -> list[int]:
    """List the nodes under the literals, inputs first, without going below a node that `enter` rejects."""
    reached = reachable(map(abs, literals), lambda node: map(abs, circuit.nodes[node].inputs if enter(node) else ()))
    return sorted(reached - {TRUE})


def signed(literals: Mapping[int, Literal], literal: Literal) -> Literal:
    """Translate a literal, given what each node has become."""
    return literals[literal] if literal > 0 else -literals[-literal]


def add_gate(circuit: Circuit, like: CircuitNode, inputs: Sequence[Literal]) -> Literal:
    """Add a gate of the same kind and threshold as another, over new inputs."""
    if like.operator == "atleast":
        return circuit.atleast(like.number, inputs)
    return circuit.all(inputs) if like.operator == "and" else circuit.xor(inputs)


class LiteralEvaluator:
    """Some literals, ready to be evaluated again and again."""

    def __init__(self, circuit: Circuit, literals: Iterable[Literal]) -> None:
        self.literals = list(literals)
        self._nodes = {number: circuit.nodes[number] for number in cone(circuit, self.literals)}
        self.choices = sorted({node.number for node in self._nodes.values() if node.operator == "outcome"})

    def __len__(self) -> int:
        return len(self._nodes)

    def truths(self, is_in: Callable[[int, int], Truths], size: int) -> list[Truths]:
        """`is_in(choice, state)` says in which of `size` cases a choice is in a state."""
        values = {TRUE: np.ones(size, bool)}

        def value(literal: Literal) -> Truths:
            return values[literal] if literal > 0 else ~values[-literal]

        for number, node in self._nodes.items():
            if node.operator == "outcome":
                values[number] = is_in(node.number, node.state)
            else:
                values[number] = _gate(node.operator, node.number, [value(item) for item in node.inputs])
        return [value(literal) for literal in self.literals]


def _gate(operator: str, threshold: int, inputs: Sequence[Truths]) -> Truths:
    if operator == "atleast":
        return np.asarray(np.sum(inputs, axis=0, dtype=np.int32) >= threshold)
    return np.asarray((np.logical_and if operator == "and" else np.logical_xor).reduce(inputs))
