"""The minimal solutions of one level, in which a gate over replica sets counts as a single failure.

Such a solution is a *skeleton*: it says which counts must reach which thresholds, and not which replicas make them.
The level is a ground circuit, so the decision diagram finds its minimal solutions (Rauzy, 1993). The gates of one
count, by rising threshold, form a *ladder*. Each is encoded as the one before it and a new variable, so that a
solution which reaches a higher threshold contains one which reaches a lower.
"""

from collections.abc import Iterator, Mapping, Sequence

from pha.budget import Budget
from pha.circuit.circuit import FALSE, TRUE, Choice, Circuit, Literal
from pha.engines.diagram.compiled import compile_circuit
from pha.engines.diagram.families import minimal_cut_sets
from pha.engines.lifted.formulas import Atom, LiftedCircuit, renamed
from pha.errors import LimitError

MOST_LISTED = 100_000


class TooManyError(LimitError):
    """The part of a tree that is written out has too many cut sets to be listed."""


def skeletons(
    formulas: LiftedCircuit,
    root: Literal,
    known: Mapping[int, bool],
    ladders: Sequence[Sequence[int]],
    max_order: float,
    most: int,
    budget: Budget,
) -> Iterator[tuple[list[int], dict[int, int]]]:
    """Yield each solution's outcomes and, by position, the highest gate that it reaches on each ladder.

    A ladder is the gates of one count, each implying those before it. There must be no more than `most` solutions.
    """
    nodes = formulas.nodes
    below = formulas.below([root], lambda number: not nodes[number].replica_sets)
    modes: dict[Atom, list[int]] = {}
    for number in below:
        if nodes[number].operator == "outcome" and number not in known:
            modes.setdefault(nodes[number].atom, []).append(number)
    circuit = Circuit()
    literals = {number: TRUE if holds else FALSE for number, holds in known.items()}
    choices = [*modes.values(), *([tail] for ladder in ladders for tail in ladder)]
    for leaves in choices:
        names = ("",) * (len(leaves) + 1)
        choice = circuit.choice(Choice("", names, names))
        literals.update({leaf: circuit.outcome(choice, state) for state, leaf in enumerate(leaves, 1)})
    for ladder in ladders:
        reached = TRUE
        for tail in ladder:
            reached = literals[tail] = circuit.all([reached, literals[tail]])
    for number in below:
        if number not in literals and (inputs := [renamed(literal, literals) for literal in nodes[number].inputs]):
            literals[number] = circuit.atleast(nodes[number].number or len(inputs), inputs)

    compiled = compile_circuit(circuit, [renamed(root, literals)], budget)
    family = minimal_cut_sets(compiled, [[1.0] * (len(leaves) + 1) for leaves in choices], budget, monotone=True)
    family = family.filtered(int(min(max_order, len(choices))), None)
    if family.count() > most:
        raise TooManyError(
            f"the replicas that differ or cross have over {MOST_LISTED:,} cut sets between them, and these must be "
            "listed to be grouped. Use --max-order, or fewer replicas."
        )
    ladder_of = {tail: place for place, ladder in enumerate(ladders) for tail in ladder}
    for states, _ in family:
        leaves = [choices[choice][state - 1] for choice, state in sorted(states)]
        yield [leaf for leaf in leaves if leaf not in ladder_of], {ladder_of[t]: t for t in leaves if t in ladder_of}
