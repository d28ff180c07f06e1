"""Forget what can no longer change a module's ports, so that states which differ only in that become one.

Influence is followed from the ports down through the gates that are still undecided, and sideways along triggers,
constraints and shared spares, until nothing more is reached. All the rest is set to one value. This is the
"don't care" propagation of Volk, Junges and Katoen (2018).
"""

import numpy as np

from pha.arrays import Truths
from pha.engines.dynamic.bits import Bytes
from pha.engines.dynamic.rules import Rules
from pha.engines.dynamic.system import is_component


class Relevance:
    """A node is *seen* if something undecided looks at it, and *live* if it is also undecided itself."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._rivals: dict[int, list[int]] = {spare: [] for spare in rules.taken}
        for gate in rules.uses:
            for item in rules.nodes[gate].inputs:
                self._rivals.get(item, []).append(gate)

    def forget(self, states: Truths) -> None:
        """Mark every unseen node as failed, in place. Nothing looks at it, and it has no more transitions."""
        packed = np.packbits(states, axis=1)  # eight states to a byte, as only bitwise operations are needed
        self._forget(packed)
        states[:] = np.unpackbits(packed, axis=1, count=states.shape[1]).view(np.bool_)

    def _forget(self, states: Bytes) -> None:
        rules, size = self._rules, len(self._rules.nodes)
        # The upper half is for spare gates that must go on claiming, even if nothing looks at their failure.
        marks = np.zeros((2 * size, states.shape[1]), np.uint8)
        seen, claiming = marks[:size], marks[size:]
        seen[list(rules.module.ports)] = 255
        undecided = ~states[:size]
        for place, row in rules.safe.items():
            undecided[place] &= ~states[row]
        while True:
            live = self._look_down(states, undecided, seen, claiming)
            before = marks.copy()
            asleep = self._asleep(states, live)
            self._look_sideways(states, live, asleep, seen, claiming)
            if np.array_equal(marks, before):
                break
        seen |= live
        states[:size] |= ~seen
        for place, row in rules.safe.items():
            states[row] &= seen[place]
        for place, row in rules.taken.items():
            states[row] |= states[place]
        for place, row in rules.active.items():
            states[row] |= ~asleep[place]
        for place, rows in (*rules.uses.items(), *rules.phase.items()):
            for row in rows:
                states[row] &= live[place]

    def _look_down(self, states: Bytes, undecided: Bytes, seen: Bytes, claiming: Bytes) -> Bytes:
        rules = self._rules
        live = np.empty_like(seen)
        for place in range(len(rules.nodes) - 1, -1, -1):
            node, here = rules.nodes[place], live[place]
            if node.kind != "spare":
                np.bitwise_and(seen[place], undecided[place], out=here)
                for item in node.children:
                    seen[item] |= here
                continue
            np.bitwise_and(seen[place] | claiming[place], undecided[place], out=here)
            for item, uses in zip(node.inputs, rules.uses[place], strict=True):
                seen[item] |= here & (states[uses] | ~states[rules.taken[item]]) if item in rules.taken else here
        return live

    def _asleep(self, states: Bytes, live: Bytes) -> dict[int, Bytes]:
        """Say where a live event that is not yet woken lies at or under each node that starts dormant."""
        asleep: dict[int, Bytes] = {}
        for place, row in self._rules.active.items():
            node = self._rules.nodes[place]
            asleep[place] = live[place] & ~states[row] if node.kind == "event" else np.zeros_like(states[row])
            for item in node.inputs:
                if item in asleep:
                    asleep[place] |= asleep[item]
        return asleep

    def _look_sideways(
        self, states: Bytes, live: Bytes, asleep: dict[int, Bytes], seen: Bytes, claiming: Bytes
    ) -> None:
        """Follow the influences that do not run from a gate to its inputs."""
        rules, nodes = self._rules, self._rules.nodes
        for leaf in rules.forced:
            for trigger in nodes[leaf].inputs:
                seen[trigger] |= live[leaf]
        for leaf, holders in rules.restrictions.items():
            for constraint, position in holders:
                kind, inputs = nodes[constraint][:2]
                for item in inputs[position - 1 : position + 1] if kind == "seq" else inputs:
                    if item != inputs[position] or not is_component(nodes[item]):
                        seen[item] |= live[leaf]
        for gate in rules.uses:
            for item in nodes[gate].inputs:
                if item in asleep:
                    claiming[gate] |= asleep[item] & ~seen[gate]
                    if nodes[item].kind == "part":
                        seen[item] |= asleep[item]
        for spare, gates in self._rivals.items():
            wanted = np.bitwise_or.reduce(live[gates]) & ~states[spare] & ~states[rules.taken[spare]]
            for gate in gates:
                claiming[gate] |= wanted & ~seen[gate]
