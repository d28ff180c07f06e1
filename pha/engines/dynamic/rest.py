"""The static rest of a tree as a circuit, in which each module is one choice among the patterns of its ports."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pha.budget import Budget
from pha.circuit.circuit import FALSE, Choice, Circuit, Literal
from pha.engines.dynamic.modules import Cut, static_part
from pha.engines.dynamic.tables import Pattern
from pha.errors import LimitError
from pha.graphs import dependency_order, strong_components


class Bracket(NamedTuple):
    """When a node has surely failed, and when it may have. They differ only above a truncated chain."""

    surely: Literal
    possibly: Literal


class Rest:
    """Builds the circuit, for one slot after another, over choices that all the slots share."""

    def __init__(self, cut: Cut, patterns: Sequence[Sequence[Pattern]], budget: Budget) -> None:
        """Choice n is instance n, with its patterns as states. Those after them are the `chances` of dependencies."""
        self._cut, self._patterns, self._budget = cut, patterns, budget
        self.circuit = Circuit()
        self.chances: list[float] = []
        self._chance_of: dict[int, Literal] = {}
        for number, listed in enumerate(patterns):
            self._choice(cut.instances[number].origins[-1].name, len(listed))

    def brackets(self, goals: Sequence[int], slot: int) -> list[Bracket]:
        """Describe the goals as one slot sees them."""
        nodes, inside = self._cut.nodes, self._cut.inside
        known: dict[int, Bracket] = {}
        inputs = {n: () if n in inside else nodes[n].inputs for n in static_part(nodes, inside, goals)}
        for group in _cycles(goals, inputs):
            # Dependencies in a cycle fail only what an outside failure leads to. Starting from nothing failed, each
            # round settles one more of the leaves that look ahead.
            position = {place: number for number, place in enumerate(group)}
            ahead = {i for n in group for i in inputs[n] if position.get(i, -1) >= position[n]}
            known |= dict.fromkeys(ahead, Bracket(FALSE, FALSE))
            for _ in range(len(ahead) + 1):
                if ahead and self._budget.expired():
                    raise LimitError("time ran out on a cycle of dependencies. Allow more with --seconds.")
                for place in group:
                    known[place] = self._port(place, slot) if place in inside else self._gate(place, known)
        return [known[goal] for goal in goals]

    def _choice(self, name: str, size: int) -> int:
        states = tuple(map(str, range(size)))
        return self.circuit.choice(Choice(name, states, states))

    def _port(self, place: int, slot: int) -> Bracket:
        number = self._cut.inside[place]
        module, members, _ = self._cut.instances[number]
        bit = 1 << [members[port] for port in module.ports].index(place)
        masks = [pattern[slot] for pattern in self._patterns[number]]

        def where(bits: int) -> Literal:
            return self.circuit.any([self.circuit.outcome(number, n) for n, mask in enumerate(masks) if mask & bits])

        surely, cut_off = where(bit), 1 << len(module.ports)
        return Bracket(surely, where(bit | cut_off) if max(masks) >= cut_off else surely)

    def _gate(self, place: int, known: Mapping[int, Bracket]) -> Bracket:
        node, circuit = self._cut.nodes[place], self.circuit
        surely, possibly = ([known[item][side] for item in node.inputs] for side in (0, 1))
        if node.kind == "not":
            return Bracket(-possibly[0], -surely[0])
        if node.kind == "xor":
            parity, unknown = circuit.xor(surely), circuit.any(map(circuit.xor, zip(surely, possibly, strict=True)))
            return Bracket(circuit.all([parity, -unknown]), circuit.any([parity, unknown]))
        if node.kind == "forced":
            chance = [] if node.number == 1 else [self._chance(place)]
            return Bracket(circuit.all(surely + chance), circuit.all(possibly + chance))
        low = circuit.atleast(int(node.number), surely)
        return Bracket(low, low if surely == possibly else circuit.atleast(int(node.number), possibly))

    def _chance(self, place: int) -> Literal:
        if place not in self._chance_of:
            self._chance_of[place] = self.circuit.outcome(self._choice("fdep", 2))
            self.chances.append(self._cut.nodes[place].number)
        return self._chance_of[place]


def _cycles(goals: Sequence[int], inputs: Mapping[int, Sequence[int]]) -> Iterator[list[int]]:
    """Yield the strongly connected components, inputs first, and each with its own inputs first where it can."""
    order = dependency_order(goals, inputs.__getitem__, allow_cycles=True)
    position = {place: number for number, place in enumerate(order)}
    return (sorted(group, key=position.__getitem__) for group in strong_components(goals, inputs.__getitem__))
