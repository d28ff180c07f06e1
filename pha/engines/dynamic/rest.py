"""The static rest of a tree as a circuit, in which each module is one choice among the patterns of its ports.

A choice costs the diagram the square of its number of states. So many patterns are cut into *blocks*: one choice says
which block, and another for each block says which pattern within it.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from pha.arrays import Floats
from pha.budget import Budget
from pha.circuit.circuit import FALSE, TRUE, Choice, Circuit, Literal
from pha.engines.dynamic.modules import Cut, static_part
from pha.engines.dynamic.tables import Pattern
from pha.errors import LimitError
from pha.graphs import dependency_order, strong_components

_BLOCK = 64  # patterns

Item = TypeVar("Item")


class Bracket(NamedTuple):
    """When a node has surely failed, and when it may have. They differ only above a truncated chain."""

    surely: Literal
    possibly: Literal


class Rest:
    """Builds the circuit, for one slot after another, over choices that all the slots share."""

    def __init__(self, cut: Cut, patterns: Sequence[Sequence[Pattern]], budget: Budget, *, whole: bool) -> None:
        """If `whole`, there are no blocks: choice n is instance n, with its patterns as states."""
        self._cut, self._patterns, self._budget = cut, patterns, budget
        self.circuit = Circuit()
        self._chances: list[float] = []
        self._chance_of: dict[int, Literal] = {}
        self._blocks: dict[int, list[int]] = {}  # an instance -> the choice within each of its blocks
        names = [instance.origins[-1].name for instance in cut.instances]
        for number, listed in enumerate(patterns):
            if len(listed) > 2 * _BLOCK and not whole:
                self._blocks[number] = []
            self._choice(names[number], len(_in_blocks(listed) if number in self._blocks else listed))
        for number, choices in self._blocks.items():
            choices += [self._choice(names[number], len(block)) for block in _in_blocks(patterns[number])]

    def weights(self, masses: Sequence[Floats], width: int) -> list[Floats]:
        """From each instance's matrix of patterns by cases, get each choice's. Call it after `brackets`."""
        first, within = list(masses), []
        for number in self._blocks:
            blocks = np.split(masses[number], range(_BLOCK, len(masses[number]), _BLOCK))
            first[number] = np.array([block.sum(axis=0) for block in blocks])
            for block, total in zip(blocks, first[number], strict=True):
                within.append(np.divide(block, total, out=np.full_like(block, 1 / len(block)), where=total > 0))
        return [*first, *within, *(np.tile([[1 - chance], [chance]], width) for chance in self._chances)]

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

        circuit = self.circuit

        def among(choice: int, states: Sequence[int], bits: int) -> Literal:
            found = [circuit.outcome(choice, n) for n, mask in enumerate(states) if mask & bits]
            return TRUE if len(found) == len(states) else circuit.any(found)

        def where(bits: int) -> Literal:
            if number not in self._blocks:
                return among(number, masks, bits)
            blocks = enumerate(zip(self._blocks[number], _in_blocks(masks), strict=True))
            return circuit.any([circuit.all([circuit.outcome(number, n), among(*block, bits)]) for n, block in blocks])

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
            self._chances.append(self._cut.nodes[place].number)
        return self._chance_of[place]


def _in_blocks(items: Sequence[Item]) -> list[Sequence[Item]]:
    return [items[start : start + _BLOCK] for start in range(0, len(items), _BLOCK)]


def _cycles(goals: Sequence[int], inputs: Mapping[int, Sequence[int]]) -> Iterator[list[int]]:
    """Yield the strongly connected components, inputs first, and each with its own inputs first where it can."""
    order = dependency_order(goals, inputs.__getitem__, allow_cycles=True)
    position = {place: number for number, place in enumerate(order)}
    return (sorted(group, key=position.__getitem__) for group in strong_components(goals, inputs.__getitem__))
