"""Prune a circuit to the gate inputs that a cheap enough cut set can use.

Each failure has a cost, such as minus the logarithm of its probability, and a set costs the sum. A cut set has a
*proof*: for each gate that it needs, from the root down, as many true inputs as that gate needs. In a tree the
cheapest proof is one pass from the bottom up. Here gates share inputs, and a proof pays for one only once, so each
reader of a shared input is charged a *share* of it, and the shares sum to 1 (cost partitioning; Katz and Domshlak,
2008). No proof then costs more than its set. A pass from the top down gives each input's *excess*: how much more than
the cheapest proof any proof that uses it must cost. An input whose excess passes the limit is made false.

That leaves fewer readers, and so larger shares and a closer bound, and the passes are repeated. Shares move towards the
readers with the least excess. The pruned circuit implies the whole one, and every minimal cut set within the limit
still has its proof. So within the limit the two have the same minimal cut sets, under NOT gates too.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pha.circuit.circuit import FALSE, Circuit, Literal

Costs = Sequence[Sequence[float]]  # of each state of each choice

_ROUNDING = 1 + 1e-9
_STALLED = 0.95  # a pass that keeps this share of the inputs is the last


class _Gate(NamedTuple):
    needed: int
    inputs: Sequence[Literal]
    claims: Sequence[float]  # each input's cost is shared among its readers in proportion to these


_Gates = dict[Literal, _Gate]  # from the top down


class Pruned(NamedTuple):
    """A circuit over the same choices as the one that it was cut from."""

    circuit: Circuit
    root: Literal
    whole: bool  # nothing was cut after all


class Proofs:
    """The ways to make a root true. A negated gate is a gate of its own, and a leaf that is no failure is free."""

    def __init__(self, circuit: Circuit, root: Literal, costs: Costs) -> None:
        self._circuit, self._root = circuit, root
        self._leaves: dict[Literal, float] = {}
        gates: _Gates = {}
        wanted = {root}
        for number in range(abs(root), 0, -1):
            node = circuit.nodes[number]
            for literal in filter(wanted.__contains__, (number, -number)):
                if node.operator in ("and", "atleast"):
                    inputs = node.inputs if literal > 0 else [-each for each in node.inputs]
                    needed = node.number if node.operator == "atleast" else len(inputs)
                    needed = needed if literal > 0 else len(inputs) - needed + 1
                    gates[literal] = _Gate(needed, inputs, [1.0] * len(inputs))
                    wanted.update(inputs)
                else:
                    is_failure = node.operator == "outcome" and literal > 0
                    self._leaves[literal] = costs[node.number][node.state] if is_failure else 0.0
        self._first = _Pass(gates, self._leaves)

    @property
    def least_cost(self) -> float:
        """No cut set costs less."""
        return self._first.cheapest[self._root]

    def within(self, limit: float) -> Pruned:
        """Return a circuit whose minimal cut sets are the same as far as this cost."""
        current, size = self._first, _size(self._first.gates)
        if limit == math.inf or not size:
            return Pruned(self._circuit, self._root, True)
        while (slack := limit * _ROUNDING - current.cheapest[self._root]) >= 0:
            gates = current.affordable(self._root, slack)
            if _size(gates) == size:
                return Pruned(self._circuit, self._root, True)
            if _size(gates) > _STALLED * _size(current.gates):
                return self._rebuilt(gates)
            current = _Pass(gates, self._leaves)
        return Pruned(self._circuit, FALSE, False)

    def _rebuilt(self, gates: _Gates) -> Pruned:
        circuit = self._circuit.copy()
        images: dict[Literal, Literal] = {}
        for literal, gate in reversed(gates.items()):
            images[literal] = circuit.atleast(gate.needed, [images.get(each, each) for each in gate.inputs])
        return Pruned(circuit, images[self._root], False)


class _Pass:
    """The cheapest proof of each gate, under one sharing of the costs."""

    def __init__(self, gates: _Gates, leaves: dict[Literal, float]) -> None:
        self.gates = gates
        self._claimed: dict[Literal, float] = {}
        for gate in gates.values():
            for each, claim in zip(gate.inputs, gate.claims, strict=True):
                self._claimed[each] = self._claimed.get(each, 0.0) + claim
        self.cheapest = dict(leaves)
        for literal, gate in reversed(gates.items()):
            self.cheapest[literal] = sum(sorted(charge for _, _, charge in self._charges(gate))[: gate.needed])

    def affordable(self, root: Literal, slack: float) -> _Gates:
        """Keep the inputs whose excess is at most the slack."""
        reached = {root: (0.0, 1.0)}  # the least excess of each, and the least product of shares on the way to it
        kept: _Gates = {}
        for literal, gate in self.gates.items():
            if literal not in reached:
                continue
            excess, scale = reached[literal]
            charges = list(self._charges(gate))
            dearest = sorted(charge for _, _, charge in charges)[gate.needed - 1]
            inputs, claims = [], []
            for each, share, charge in charges:
                if (through := excess + scale * (charge - dearest) if charge > dearest else excess) <= slack:
                    inputs.append(each)
                    claims.append(share * math.exp(-through / (slack or 1.0)))
                    least, smallest = reached.get(each, (math.inf, 1.0))
                    reached[each] = min(least, through), min(smallest, scale * share)
            kept[literal] = _Gate(gate.needed, inputs, claims)
        return kept

    def _charges(self, gate: _Gate) -> Iterable[tuple[Literal, float, float]]:
        for each, claim in zip(gate.inputs, gate.claims, strict=True):
            share = claim / self._claimed[each]
            yield each, share, share * self.cheapest[each]


def _size(gates: _Gates) -> int:
    return sum(len(gate.inputs) for gate in gates.values())
