"""A network as a circuit: a choice for each root, and one of noise for each uncertain row of a table.

This is Poole's (1993) reading of a Bayesian network as independent choices under deterministic rules. A node is in
state s when, for some row, its parents are in that row's states and the row's own choice came out as s.
"""

from collections.abc import Iterable, Sequence

from pha.circuit.circuit import FALSE, TRUE, Choice, Circuit, Literal
from pha.networks.network import Condition, Function, Network, NetworkNode, normal_state


class NetworkCircuit:
    """The circuit of some nodes and their ancestors."""

    def __init__(self, network: Network, places: Iterable[int]) -> None:
        self.circuit = Circuit()
        self.weights: list[Sequence[float]] = []
        self.states: dict[int, list[Literal]] = {}  # for each node, the literal of each state
        self._network = network
        for place in network.ancestry(places):
            node = network.nodes[place]
            if node.parents or isinstance(node.table, Function):
                self.states[place] = self._child(place)
            else:
                self.states[place] = self._choice(node, node.name, node.table, noise=node.role != "component")

    def literal(self, condition: Condition) -> Literal:
        """Return the literal that holds when a node is in any of a condition's states."""
        return self.circuit.any([self.states[condition.node][state] for state in sorted(condition.states)])

    def _child(self, place: int) -> list[Literal]:
        circuit, node, parents = self.circuit, self._network.nodes[place], self._network.parents[place]
        rows: Iterable[int | tuple[float, ...]]
        rows = node.table.outcomes if isinstance(node.table, Function) else map(tuple, node.rows())
        cases: dict[
            int | tuple[float, ...], list[Literal]
        ] = {}  # rows exclude each other, so equal ones share a choice
        for combination, row in zip(self._network.combinations(place), rows, strict=True):
            inputs = [self.states[parent][state] for parent, state in zip(parents, combination, strict=True)]
            cases.setdefault(row, []).append(circuit.all(inputs))
        ways: list[list[Literal]] = [[] for _ in node.states]
        for number, (row, combinations) in enumerate(cases.items(), 1):
            if isinstance(row, int):
                ways[row].append(circuit.any(combinations))
                continue
            possible = [TRUE if probability else FALSE for probability in row]
            if possible.count(TRUE) > 1:
                possible = self._choice(node, f"{node.name}#{number}", row, noise=True)
            for state, outcome in enumerate(possible):
                if row[state]:
                    ways[state].append(circuit.all([circuit.any(combinations), outcome]))
        literals = [circuit.any(way) for way in ways]
        return [-literals[1], literals[1]] if len(literals) == 2 else literals

    def _choice(self, node: NetworkNode, name: str, row: Sequence[float], *, noise: bool) -> list[Literal]:
        if len(row) == 1:
            return [TRUE]
        normal = normal_state(node, row)
        order = [normal, *(state for state in range(len(row)) if state != normal)]
        states = tuple(node.states[state] for state in order)
        choice = self.circuit.choice(Choice(name, states, tuple(f"{name}={state}" for state in states), noise))
        self.weights.append([row[state] for state in order])
        outcomes = {state: self.circuit.outcome(choice, position) for position, state in enumerate(order)}
        return [outcomes[state] for state in range(len(row))]
