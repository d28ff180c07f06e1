"""The lone changes that reverse a goal, against making each change and evaluating again."""

import random

from pha.circuit.circuit import TRUE, Choice, Circuit
from pha.circuit.critical import deciding_changes


def holds(circuit, literal, states):
    node = circuit.nodes[abs(literal)]
    count = sum(holds(circuit, item, states) for item in node.inputs)
    value = {
        "true": True,
        "outcome": states.get(node.number, 0) == node.state,
        "and": count == len(node.inputs),
        "atleast": count >= node.number,
        "xor": count % 2 == 1,
    }[node.operator]
    return value == (literal > 0)


def random_goal(rng):
    circuit, literals = Circuit(), [TRUE]
    for width in (2, 2, 2, 3, 4):
        choice = circuit.choice(Choice("", ("",) * width, ("",) * width))
        literals += [circuit.outcome(choice, state) for state in range(width)]
    for _ in range(6):
        inputs = [rng.choice([1, -1]) * literal for literal in rng.choices(literals[-8:] * 2 + literals, k=4)]
        gate = rng.choice([circuit.all, circuit.any, circuit.xor, lambda some: circuit.atleast(2, some)])
        literals.append(gate(inputs[: rng.randint(2, 4)]))
    return circuit, rng.choice([1, -1]) * literals[-1]


def test_the_deciding_changes_are_those_that_reverse_the_goal():
    rng = random.Random(0)
    for _ in range(300):
        circuit, goal = random_goal(rng)
        options = [(place, state) for place, each in enumerate(circuit.choices) for state in range(len(each.states))]
        states = dict(rng.sample(options, 4))
        now = holds(circuit, goal, states)
        reversing = {change for change in options if holds(circuit, goal, states | dict([change])) != now}
        assert deciding_changes(circuit, goal, states) == (now, reversing)
