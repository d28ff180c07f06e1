"""The two-slice network written out as an ordinary Bayesian network.

A component has a node at the end of each slice, whose parents are its own node before and those of the formulas that
its hazard reads through `was`. One that depends on no other needs nodes only at the times asked about.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pha.arrays import Floats
from pha.circuit.circuit import Literal
from pha.conversions.to_network import add_gates
from pha.engines.slices.group import Group
from pha.engines.slices.literals import LiteralEvaluator
from pha.engines.slices.processes import InvalidHazardError, chances
from pha.engines.slices.recursion import chain_history
from pha.engines.slices.system import Part, Snapshot, System, TimedGoal
from pha.errors import LimitError
from pha.networks.building import Builder
from pha.networks.network import Condition, Network, NetworkNode, Role, fresh_name

MAX_NODES = 200_000
MAX_ENTRIES = 20_000_000  # in all the tables


def goal_network(system: System, goals: Sequence[TimedGoal], now: float) -> tuple[Network, list[Condition]]:
    """Unroll only what some goals need, and return the goals' conditions too."""
    positions = [now if goal.at is None else goal.at for goal in goals]
    wanted: dict[float, list[Literal]] = {}
    for goal, position in zip(goals, positions, strict=True):
        wanted.setdefault(position, []).append(goal.literal)
    unrolling = _Unrolling(system, wanted, now)
    conditions = {position: iter(unrolling.conditions(position, wanted[position])) for position in wanted}
    return unrolling.builder.network(), [next(conditions[position]) for position in positions]


def whole_network(system: System, tops: Sequence[TimedGoal], now: float) -> Network:
    """Give every component and gate a node in every slice. At `now` it has its plain name."""
    components = {part.choice.name for part in system.parts}
    gates = {name: literal for name, literal in system.names.items() if name not in components}
    _require_few_nodes(now * len(system.names))
    literals = list(system.names.values())
    positions = [*map(float, range(math.ceil(now))), now]
    unrolling = _Unrolling(system, dict.fromkeys(positions, literals), now)
    for position in positions:
        for gate, condition in zip(gates, unrolling.conditions(position, list(gates.values())), strict=True):
            unrolling.builder.name(condition, unrolling.name(gate, position))
    return unrolling.builder.network(queries=[f"{top.label}=failed" for top in tops])


def _require_few_nodes(count: float) -> None:
    if count > MAX_NODES:
        raise LimitError(f"unrolled, the network has over {MAX_NODES:,} nodes. Use an earlier time or a longer `step`.")


class _Unrolling:
    def __init__(self, system: System, wanted: Mapping[float, Sequence[Literal]], now: float) -> None:
        self.builder = Builder()
        self._system, self._now, self._entries = system, now, 0
        self._places: dict[float, dict[int, int]] = {}  # by position and component
        read: dict[int, set[float]] = {}
        for position, literals in wanted.items():
            for number in LiteralEvaluator(system.circuit, literals).choices:
                read.setdefault(number, set()).add(position)
        groups = [Group(system, parts) for parts in system.groups(item for row in wanted.values() for item in row)]
        _require_few_nodes(max(wanted) * sum(len(group.parts) for group in groups if not group.closed))
        for group in groups:
            positions = {position for part in group.parts for position in read.get(part.number, ())}
            if not group.closed:
                positions.update(map(float, range(math.ceil(max(positions)) or 1)))
            self._add_group(group, sorted(positions))

    def conditions(self, position: float, literals: Sequence[Literal]) -> list[Condition]:
        places = self._places.get(position, {})
        return add_gates(self.builder, self._system.circuit, places, literals)  # type: ignore[arg-type]

    def name(self, name: str, position: float) -> str:
        time = float(self._system.clock.times(np.array(position)))
        return fresh_name(name if position == self._now else f"{name}_at_{time:.12g}", self.builder.places)

    def _add_group(self, group: Group, positions: list[float]) -> None:
        literals = list(dict.fromkeys(item for part in group.parts for item in part.process.was))
        past: dict[Literal, Condition] = {}
        checked = False
        for before, position in zip([None, *positions], positions, strict=False):
            self._system.check_time()
            if before is not None and before % 1 == 0 and literals:
                past = dict(zip(literals, self.conditions(before, literals), strict=True))
            for part in group.parts:
                try:
                    valid = (
                        self._add_root(part, position) if before is None else self._add(part, before, position, past)
                    )
                except InvalidHazardError as fault:
                    raise self._system.invalid(part, fault) from None
                if not (valid or checked):  # only the recursion can tell whether such a state is ever reached
                    checked = bool(chain_history(group, {}, np.zeros(group.size, np.int64), np.array(positions[-1:])))

    def _add_root(self, part: Part, position: float) -> bool:
        process = part.process
        table = process.states(np.array([position])) if process.closed else np.array(process.initial)
        lasting = process.has_history and not process.moves
        self._place(part, position, self.name(part.choice.name, self._now if lasting else position), [], table)
        return True

    def _add(self, part: Part, before: float, position: float, past: Mapping[Literal, Condition]) -> bool:
        """Add a component's node after its last one, and say whether all its hazards were valid."""
        process, own = part.process, self._places[before][part.number]
        if isinstance(process, Snapshot):
            raise process.refusal()
        if not process.moves:
            self._places.setdefault(position, {})[part.number] = own
            return True
        begun = own if process.closed else self._places[before // 1][part.number]
        parents = list(dict.fromkeys([own, begun, *(past[literal].node for literal in process.was)]))
        shape = [len(self.builder.nodes[parent].states) for parent in parents]
        self._entries += math.prod(shape) * shape[0]
        if self._entries > MAX_ENTRIES:
            message = f"unrolled, the network's tables have over {MAX_ENTRIES:,} entries. Use an earlier time."
            raise LimitError(message, part.where)
        states = dict(zip(parents, np.indices(shape).reshape(len(shape), -1), strict=True))
        was = {item: np.isin(states[past[item].node], list(past[item].states)).astype(float) for item in process.was}
        interval = np.array([before]), np.array([position])
        found = process.spans(*interval) if process.closed else process.cumulative_hazards(*interval, was, {})
        free = [(states[own] == source) & (states[begun] == source) for source, _ in process.moves]
        cumulative_hazards = np.array([np.where(can, each, 0.0) for can, each in zip(free, found, strict=True)])
        stay, leaves = chances(list(np.where(cumulative_hazards >= 0, cumulative_hazards, 0.0)))
        table = np.eye(shape[0])[states[own]] * stay[:, None]
        table[:, [target for _, target in process.moves]] += np.transpose(leaves)
        self._place(part, position, self.name(part.choice.name, position), parents, table)
        return bool((cumulative_hazards >= 0).all())

    def _place(self, part: Part, position: float, name: str, parents: Sequence[int], table: Floats) -> None:
        names = tuple(self._named(parent) for parent in parents)
        states, staged = part.choice.states, any(source for source, _ in part.process.moves)
        role: Role = "noise" if part.choice.noise else "component"
        node = NetworkNode(
            name, states, names, tuple(table.ravel().tolist()), role, states[:-1] if staged else states[:1]
        )
        self._places.setdefault(position, {})[part.number] = self.builder.add(node)

    def _named(self, place: int) -> str:
        """A gate that a hazard reads needs a name, to be a parent."""
        if not self.builder.nodes[place].name:
            self.builder.name(Condition(place, frozenset({1})), fresh_name("was", self.builder.places))
        return self.builder.nodes[place].name
