"""A circuit as a Bayesian network: a root for each choice and a deterministic node for each gate.

The mapping is that of Bobbio, Portinale, Minichino and Ciancamerla (2001) for fault trees. A literal of the circuit
becomes a condition, which is a node of the network and the set of its states in which the literal holds.
"""

from collections.abc import Collection, Sequence
from itertools import groupby

from pha.circuit.circuit import Circuit, Literal
from pha.circuit.grounding import Weights
from pha.graphs import reachable
from pha.networks.building import Builder
from pha.networks.network import Condition, NetworkNode, fresh_name


def add_choices(builder: Builder, circuit: Circuit, weights: Weights, reserved: Collection[str] = ()) -> list[int]:
    """Add a root for each choice, under its own name unless that is `reserved`, and return their places."""
    places = []
    taken = {*builder.places, *reserved}
    for choice, row in zip(circuit.choices, weights, strict=True):
        name = fresh_name(choice.name, taken)
        taken.add(name)
        node = NetworkNode(
            name, choice.states, (), tuple(row), "noise" if choice.noise else "component", choice.states[:1]
        )
        places.append(builder.add(node))
    return places


def add_gates(
    builder: Builder, circuit: Circuit, choices: Sequence[int], literals: Sequence[Literal], *, regroup: bool = True
) -> list[Condition]:
    """Add the gates that some literals need, given the place of each choice, and return the literals' conditions.

    `regroup` lets gates share the work on their common inputs, which makes for far smaller tables in elimination.
    """
    needed = sorted(reachable(map(abs, literals), lambda number: map(abs, circuit.nodes[number].inputs)))
    wanted = set(literals)
    groups = _groups(circuit, needed) if regroup else {}
    built: dict[Literal, Condition] = {}

    def condition(literal: Literal) -> Condition:
        if literal not in built:
            built[literal] = builder.negation(built[-literal])
        return built[literal]

    for number in needed:
        operator, inputs, own, state = circuit.nodes[number]
        if operator == "outcome":
            built[number] = Condition(choices[own], frozenset({state}))
        elif operator == "and" and regroup:
            together = groupby(sorted(inputs, key=groups.__getitem__), groups.__getitem__)
            built[number] = builder.all([builder.all(map(condition, group)) for _, group in together])
        elif operator == "and" and -number in wanted:  # so that an OR gate's node can take the gate's name
            built[-number] = builder.any([condition(-literal) for literal in inputs])
        elif operator == "atleast":
            built[number] = builder.atleast(own, map(condition, inputs))
        else:
            built[number] = (builder.xor if operator == "xor" else builder.all)(map(condition, inputs))
    return [condition(literal) for literal in literals]


def _groups(circuit: Circuit, needed: Sequence[int]) -> dict[Literal, int]:
    """Number the inputs of AND gates, the most used first. Those that always come together get one number."""
    users: dict[Literal, list[int]] = {}
    for number in needed:
        for literal in circuit.nodes[number].inputs if circuit.nodes[number].operator == "and" else ():
            users.setdefault(literal, []).append(number)
    ranked = sorted(set(map(tuple, users.values())), key=lambda gates: (-len(gates), gates))
    numbers = {gates: number for number, gates in enumerate(ranked)}
    return {literal: numbers[tuple(gates)] for literal, gates in users.items()}
