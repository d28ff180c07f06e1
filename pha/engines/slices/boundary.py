"""Where each group meets the rest of the tree: the few formulas about it that the goals can see.

A node of the circuit is *owned* by a group if all the components below it are in that group, and else it is *shared*.
The owned nodes that shared gates or goals read are the group's *outputs*. States that agree on those are alike.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from pha.circuit.circuit import TRUE, Literal
from pha.engines.slices.group import Group
from pha.engines.slices.literals import cone
from pha.engines.slices.system import System, TimedGoal

Moment = float | None  # a fixed position, or the time of the question
_SEVERAL = -1


class Boundary:
    """`outputs` and `facts` hold, by group and moment, what the shared gates read and what the evidence states."""

    def __init__(
        self, system: System, groups: Sequence[Group], queries: Sequence[TimedGoal], evidence: Sequence[TimedGoal]
    ) -> None:
        self._circuit, self._groups = system.circuit, groups
        self._homes = {part.number: place for place, group in enumerate(groups) for part in group.parts}
        self._owners = [_SEVERAL, _SEVERAL]
        self._inputs: dict[int, list[Literal]] = {}
        self.outputs: list[dict[Moment, list[int]]] = [{} for _ in groups]
        self.facts: list[dict[float, list[Literal]]] = [{} for _ in groups]
        self.evidence = [rest for goal in evidence for rest in self._without_facts(goal)]
        self.gates: dict[Moment, list[int]] = {}  # those over several groups, inputs first
        roots: dict[Moment, list[Literal]] = defaultdict(list)
        for goal in (*queries, *self.evidence):
            roots[goal.at].append(goal.literal)
        for moment, literals in roots.items():
            self._trace(moment, literals)

    def inputs(self, gate: int) -> list[Literal]:
        """Return a shared gate's inputs, with those from one group reduced to what the gate needs of them."""
        if gate not in self._inputs:
            node = self._circuit.nodes[gate]
            bundles: dict[int, list[Literal]] = defaultdict(list)
            for place, literal in enumerate(node.inputs):
                owner = self._owner(literal)
                bundles[~place if owner == _SEVERAL else owner].append(literal)
            self._inputs[gate] = [item for bundle in bundles.values() for item in self._reduced(node.operator, bundle)]
        return self._inputs[gate]

    def _reduced(self, operator: str, bundle: list[Literal]) -> list[Literal]:
        if len(bundle) == 1:
            return bundle
        if operator == "and":
            return [self._circuit.all(bundle)]
        return [self._circuit.atleast(count, bundle) for count in range(1, len(bundle) + 1)]  # sorted, as it were

    def _trace(self, moment: Moment, literals: list[Literal]) -> None:
        gates = cone(self._circuit, literals, lambda number: self._owner(number) == _SEVERAL)
        self.gates[moment] = [number for number in gates if self._owner(number) == _SEVERAL]
        read = [*literals, *(item for gate in self.gates[moment] for item in self.inputs(gate))]
        for number in dict.fromkeys(map(abs, read)):
            if (owner := self._owner(number)) != _SEVERAL:
                self.outputs[owner].setdefault(moment, []).append(number)

    def _without_facts(self, goal: TimedGoal) -> Iterator[TimedGoal]:
        """Hand each group the evidence about it alone: a filter on its states, which costs the diagram nothing."""
        pending, seen = [goal.literal], {TRUE}
        while pending:
            if (literal := pending.pop()) in seen:
                continue
            seen.add(literal)
            owner, node = self._owner(literal), self._circuit.nodes[abs(literal)]
            if goal.at is not None and owner != _SEVERAL and self._groups[owner].parts[0].process.has_history:
                self.facts[owner].setdefault(goal.at, []).append(literal)
            elif goal.at is not None and literal > 0 and node.operator == "and":
                pending += reversed(node.inputs)
            else:
                yield goal._replace(literal=literal)

    def _owner(self, literal: Literal) -> int:
        owners, nodes = self._owners, self._circuit.nodes
        while len(owners) <= abs(literal):
            node = nodes[len(owners)]
            below = {owners[abs(item)] for item in node.inputs} or {self._homes.get(node.number, _SEVERAL)}
            owners.append(below.pop() if len(below) == 1 else _SEVERAL)
        return owners[abs(literal)]
