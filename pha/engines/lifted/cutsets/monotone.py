"""Facts about formulas in which a failure never helps.

Each is read off the structure in one pass. A formula is taken to be monotone if it has no parity, and every failure
is under an even number of negations. A minimal cut set of "at least k" is a union of minimal cut sets of k inputs,
so its size is at most the sum of the k largest of the inputs' bounds.
"""

from collections.abc import Callable, Mapping, Sequence
from heapq import nlargest

from pha.circuit.circuit import TRUE, Literal
from pha.engines.lifted.formulas import LiftedCircuit
from pha.graphs import reachable
from pha.trees.symmetry import Cell


def is_monotone(formulas: LiftedCircuit, root: Literal) -> bool:
    """Say whether every failure and every gate over replica sets counts only towards the root."""
    nodes = formulas.nodes

    def signed_inputs(literal: Literal) -> list[Literal]:
        return [each if literal > 0 else -each for each in nodes[abs(literal)].inputs]

    operators = {(nodes[abs(literal)].operator, literal > 0) for literal in reachable([root], signed_inputs)}
    return not any(
        operator in ("xor", "parity") or (operator in ("outcome", "tail") and not positive)
        for operator, positive in operators
    )


def widest(formulas: LiftedCircuit, root: Literal, leaves: Mapping[int, int], cell: Cell | None = None) -> int:
    """Bound how much a minimal cut set can have of some leaves, and of a cell's anonymous members."""
    widths: dict[Literal, int] = {}
    for number in formulas.below([root], lambda number: number not in leaves):
        node = formulas.nodes[number]
        if number in leaves or not node.inputs:
            widths[number] = widths[-number] = leaves.get(number, 0)
        elif node.replica_sets:
            own = max(sum(binder.variable.cell is cell for binder in each.binders) for each in node.replica_sets)
            widths[number] = widths[-number] = node.number * (own + max(widths[digit] for digit in node.inputs))
        else:
            needed = node.number or len(node.inputs)
            for sign, inputs in ((1, needed), (-1, len(node.inputs) - needed + 1)):
                widths[sign * number] = sum(nlargest(inputs, [widths[sign * literal] for literal in node.inputs]))
    return widths[root]


class Evaluator:
    """The truth of some formulas, given that of their outcomes and their gates over replica sets."""

    def __init__(self, formulas: LiftedCircuit, roots: Sequence[Literal]) -> None:
        nodes = formulas.nodes
        self._roots = roots
        self._nodes = [(number, nodes[number]) for number in formulas.below(roots, lambda n: not nodes[n].replica_sets)]
        self.leaves = [number for number, node in self._nodes if node.replica_sets or node.operator == "outcome"]

    def __call__(self, holds: Callable[[int], bool]) -> list[bool]:
        """Say which roots are true, given which leaves are."""
        truth: dict[Literal, bool] = {}
        for number, node in self._nodes:
            if node.operator in ("and", "atleast"):
                value = sum([truth[literal] for literal in node.inputs]) >= (node.number or len(node.inputs))
            else:
                value = number == TRUE or holds(number)
            truth[number], truth[-number] = value, not value
        return [truth[root] for root in self._roots]
