"""The components on whose state a goal hangs, in one given state of the system.

A component is *critical* if changing its state alone reverses the goal (Birnbaum, 1969). All are found in one pass
from the leaves up, as in deductive fault simulation (Armstrong, 1972): each node gets its value and the set of lone
changes that reverse it. For a true AND that is the union of its inputs' sets. For an AND with one false input, it is
that input's set less the others'. For XOR it is the symmetric difference. In general, a change reverses a threshold
gate if the inputs that it turns on, less those that it turns off, carry the count across the threshold.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from pha.circuit.circuit import TRUE, Circuit, CircuitNode, Literal

Change = tuple[int, int]  # a choice, and another state for it


def deciding_changes(circuit: Circuit, goal: Literal, states: Mapping[int, int]) -> tuple[bool, set[Change]]:
    """Evaluate a goal with the choices in `states`, and the others normal. Find each lone change that reverses it.

    One pass serves for all changes: each node has the set of those that reverse it.
    """
    values = {TRUE: True}
    changes: dict[int, set[Change]] = {TRUE: set()}
    nodes = circuit.nodes[: abs(goal) + 1]
    uses = Counter(abs(item) for node in nodes for item in node.inputs)
    for number, node in list(enumerate(nodes))[TRUE + 1 :]:
        if node.operator == "outcome":
            values[number] = states.get(node.number, 0) == node.state
            others = set(range(len(circuit.choices[node.number].states))) - {node.state}
            changes[number] = {(node.number, state) for state in (others if values[number] else [node.state])}
            continue
        inputs = []
        for item in node.inputs:
            uses[abs(item)] -= 1  # the last reader takes the set over, so a long chain costs no copies
            own = changes[abs(item)].copy() if uses[abs(item)] else changes.pop(abs(item))
            inputs.append((values[abs(item)] == (item > 0), own))
        values[number], changes[number] = _gate(node, inputs)
    return values[abs(goal)] == (goal > 0), changes[abs(goal)]


def _gate(node: CircuitNode, inputs: Sequence[tuple[bool, set[Change]]]) -> tuple[bool, set[Change]]:
    holding = sum(value for value, _ in inputs)
    if node.operator == "xor":
        smaller, larger = sorted((own for _, own in inputs), key=len)
        larger ^= smaller
        return holding == 1, larger
    needed = len(inputs) if node.operator == "and" else node.number
    if holding == len(inputs) == needed:
        *rest, largest = sorted((own for _, own in inputs), key=len)
        largest.update(*rest)
        return True, largest
    if holding + 1 == len(inputs) == needed:
        lone = next(own for value, own in inputs if not value)
        lone.difference_update(*(own for value, own in inputs if value))
        return False, lone
    shifts: Counter[Change] = Counter()
    for value, own in inputs:
        (shifts.subtract if value else shifts.update)(own)
    holds = holding >= needed
    return holds, {change for change, shift in shifts.items() if (holding + shift >= needed) != holds}
