"""Ground goals as formulas for the search, with negation pushed down to the hypotheses.

The ground program becomes a circuit that keeps every proof, and De Morgan's laws put that in negation normal form.
The choices are ranked in the order in which a depth-first proof meets them, the evidence before the query. Unknowns,
which stand for what the grounding cut off, rank after every real choice.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from operator import neg
from typing import NamedTuple

from pha.budget import Budget
from pha.circuit.circuit import FALSE, TRUE, Choice, CircuitNode, Literal
from pha.engines.search.formulas import AND, NO, OR, YES, AndOrGraph
from pha.graphs import dependency_order, reachable
from pha.logic.compilation import Compilation, ProofCircuit
from pha.logic.ground import GroundProgram
from pha.logic.meter import Meter

_WIDTH = 24  # a wider formula becomes a chain, so that deciding one choice does not copy all of it
_BYTES_PER_NODE = 600  # its formula, and a search's copy of that


class Goals(NamedTuple):
    """A query and its evidence as formulas, with what is needed to name their hypotheses."""

    ground: GroundProgram
    formulas: AndOrGraph
    query: int
    evidence: int
    observations: Sequence[int]  # the parts of the evidence
    hypotheses: Sequence[tuple[int, Sequence[int]]]  # by rank: the ground choice, and its state for each of ours
    whole: bool  # whether nothing that matters was cut off


def search_goals(ground: GroundProgram, query: int, evidence: Sequence[int], budget: Budget) -> Goals:
    """Translate some literals of a ground program, and all that they depend on."""
    nameless = Choice("", (), ())
    compilation = Compilation(ground, ProofCircuit(), budget, lambda _: nameless)
    *seen, asked = compilation.literals([*evidence, query])
    nodes, meter = compilation.circuit.nodes, Meter(budget)
    meter.require(len(nodes) * _BYTES_PER_NODE)
    depths = _depths(meter.paced(nodes))
    order = _choice_order(nodes, [*sorted(seen, key=lambda literal: depths[abs(literal)]), asked], meter)
    known = {index: choice for index in order if (choice := compilation.choices[index]) is not None}
    hypotheses = [(choice, ground.states(choice)) for choice in meter.paced(known.values())]
    formulas = AndOrGraph(
        [[ground.choices[choice].weights[state] for state in states] for choice, states in meter.paced(hypotheses)]
    )
    ranks = {index: rank for rank, index in enumerate(known | dict.fromkeys(order))}
    numbers = _translate(nodes, [*seen, asked], formulas, ranks, meter)
    observations = [numbers[literal] for literal in seen]
    together = _joined(formulas, AND, observations)
    formulas.written = len(formulas)
    return Goals(ground, formulas, numbers[asked], together, observations, hypotheses, len(known) == len(order))


def _joined(formulas: AndOrGraph, kind: int, parts: Iterable[int]) -> int:
    ordered = sorted(parts, key=formulas.ranks.__getitem__)
    while len(ordered) > _WIDTH:
        ordered[-_WIDTH:] = [formulas.join(kind, ordered[-_WIDTH:])]
    return formulas.join(kind, ordered)


def _depths(nodes: Iterable[CircuitNode]) -> list[int]:
    depths: list[int] = []
    for node in nodes:
        depths.append(1 + max((depths[abs(literal)] for literal in node.inputs), default=0))
    return depths


def _choice_order(nodes: Sequence[CircuitNode], roots: Sequence[Literal], meter: Meter) -> list[int]:
    """List the choices in the order in which a proof meets them.

    Above goals that nothing else uses, hypotheses come first, or each step down a long chain would copy all of it.
    """
    uses = Counter(abs(literal) for node in nodes for literal in node.inputs)

    def parts(number: int) -> list[int]:
        if not number % 256:
            meter.check()
        inputs = [abs(literal) for literal in nodes[number].inputs]
        if all(uses[part] == 1 for part in inputs if nodes[part].inputs):
            inputs.sort(key=lambda part: bool(nodes[part].inputs))
        return inputs

    met = (nodes[number] for number in dependency_order(map(abs, roots), parts))
    return list(dict.fromkeys(node.number for node in met if node.operator == "outcome"))


def _translate(
    nodes: Sequence[CircuitNode], roots: Sequence[Literal], formulas: AndOrGraph, ranks: dict[int, int], meter: Meter
) -> dict[Literal, int]:
    needed = reachable(roots, lambda top: nodes[top].inputs if top > 0 else map(neg, nodes[-top].inputs))
    numbers = {TRUE: YES, FALSE: NO}
    for literal in meter.paced(sorted(needed, key=abs)):
        node = nodes[abs(literal)]
        if node.operator == "and":
            kind, sign = (AND, 1) if literal > 0 else (OR, -1)
            numbers[literal] = _joined(formulas, kind, [numbers[sign * part] for part in node.inputs])
        elif node.operator == "outcome":
            rank = ranks[node.number]
            count = len(formulas.weights[rank]) if rank < len(formulas.weights) else 2
            states = [node.state] if literal > 0 else [state for state in range(count) if state != node.state]
            numbers[literal] = formulas.join(OR, [formulas.hypothesis(rank, state) for state in states])
    return numbers
