"""What happens at the instant of a failure, for many states of a module at once.

A batch of states is a Boolean matrix with a column for each state, so that a gate is a few operations on rows.
"""

from collections.abc import Callable, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats, Integers, Truths
from pha.budget import Budget
from pha.engines.dynamic.limits import require_time
from pha.engines.dynamic.races import Races
from pha.engines.dynamic.system import (
    COUNTING,
    Element,
    Module,
    gates_held_back,
    is_component,
    parents_of,
    restrictions_of,
    wakers_of,
)
from pha.errors import LimitError
from pha.graphs import dependency_order

# Whether a leaf's chance comes true in each of the states numbered. Without it, both outcomes are followed.
Luck = Callable[[int, Integers], Truths]

_MOST_BITS = 2**28


class Outcomes(NamedTuple):
    """A batch of states, each with its probability given the one that it comes from."""

    states: Truths
    origins: Integers  # the state that each comes from
    chances: Floats


Lump = Callable[[Outcomes], Outcomes]  # merges states that have the same future


class Rules:
    """Row n says that node n has failed. Further rows, where a node needs them, say:

    `safe`    it never will;    `active`  it has been woken;    `taken`  a gate has this shared spare;
    `uses`    which input a spare gate is on;    `phase`  how worn an Erlang event is, in binary.
    """

    def __init__(self, module: Module, races: Races, budget: Budget, *, mirrored: bool = False) -> None:
        self._budget = budget
        self.module = module
        self.nodes = nodes = module.nodes
        self.races = races
        self.wakers = wakers_of(nodes)
        self.restrictions = restrictions_of(nodes)
        self._held_gates = dict.fromkeys(gates_held_back(nodes))
        self.events = [place for place, node in enumerate(nodes) if node.kind == "event" and wears(node)]
        self.forced = [place for place, node in enumerate(nodes) if node.kind == "forced"]
        backwards = range(len(nodes) - 1, -1, -1)
        order = dependency_order(backwards, lambda place: nodes[place].children[::-1]) if mirrored else backwards[::-1]
        self._gates = [place for place in order if nodes[place].kind in (*COUNTING, "pand", "por", "spare")]
        self._lay_out()

    def _lay_out(self) -> None:
        nodes, rows = self.nodes, count(len(self.nodes))
        self.never, self.always = next(rows), next(rows)
        self.safe: dict[int, int] = {}
        for place, node in enumerate(nodes):
            if _can_be_safe(node, sum(item in self.safe for item in node.children)):
                self.safe[place] = next(rows)
        self.active = {place: next(rows) for place in self.wakers}
        users = [sum(nodes[parent].kind == "spare" for parent in parents) for parents in parents_of(nodes)]
        self.taken = {place: next(rows) for place in range(len(nodes)) if users[place] > 1}
        self.uses = {n: [next(rows) for _ in node.inputs] for n, node in enumerate(nodes) if node.kind == "spare"}
        self.phase = {n: [next(rows) for _ in range((phases_of(nodes[n]) - 1).bit_length())] for n in self.events}
        self.height = -(-next(rows) // 8) * 8  # whole bytes

    def rows_of(self, node: int) -> list[int]:
        """List every row that describes a node, in an order that is the same for nodes that are alike."""
        single = [table[node] for table in (self.safe, self.active, self.taken) if node in table]
        return [node, *single, *self.uses.get(node, ()), *self.phase.get(node, ())]

    def start(self, size: int, luck: Luck | None = None, lump: Lump | None = None) -> Outcomes:
        """Return the states at time 0. All that has a fixed probability fails together, before any dependent."""
        states = np.zeros((self.height, size), bool)
        states[self.always] = True
        for gate, uses in self.uses.items():
            states[[uses[0], self.taken.get(self.nodes[gate].inputs[0], self.always)]] = True
        self._wake(states)
        outcomes = Outcomes(states, np.arange(size), np.ones(size))
        fixed = {place: node.life.at_start for place, node in enumerate(self.nodes) if node.life and not wears(node)}
        while any(self._is_open(outcomes.states, leaf).any() for leaf in fixed):  # lumping moves the leaves about
            for leaf, chance in fixed.items():
                outcomes = self._draw(outcomes, leaf, self._is_open(outcomes.states, leaf), chance, luck)[0]
                outcomes = lump(outcomes) if lump else outcomes
        parts = [gate for gate in self._gates if self.nodes[gate].kind == "part"]
        self.evaluate(outcomes.states, parts)
        waiting = [leaf for leaf in self.forced if self.nodes[leaf].from_start]
        outcomes = self._cascade(outcomes, luck, waiting, lambda states: self.evaluate(states, parts))
        self.propagate(outcomes.states)
        return self.settle(outcomes, luck)

    def hazard_factors(self, states: Truths) -> Floats:
        """Return by how much each event's hazard is scaled in each state: 1, its dormancy or 0."""
        factors = np.empty((len(self.events), states.shape[1]))
        for row, event in zip(factors, self.events, strict=True):
            row[:] = self._is_free(states, event)
            if event in self.active:
                row *= np.where(states[self.active[event]], 1.0, self.nodes[event].number)
        return factors

    def propagate(self, states: Truths) -> None:
        """Pass failed leaves up through the gates, in place."""
        self.evaluate(states, self._gates)
        self._wake(states)

    def forbidden(self, before: Callable[[int], Truths], after: Truths) -> Truths:
        """Say where a propagated failure has failed a constrained gate out of turn, and so must not happen."""
        broken = np.zeros(after.shape[1], bool)
        for constraint, position in self._held_gates:
            gate = self.nodes[constraint].inputs[position]
            broken |= after[gate] & ~before(gate) & _holds_back(after, self.nodes[constraint], position)
        return broken

    def settle(self, outcomes: Outcomes, luck: Luck | None = None) -> Outcomes:
        """Fail the dependents that are due, until none is. The states given are used up, and their order changes."""
        if not (due := self._due(outcomes.states, self.forced)):
            return outcomes
        busy = np.flatnonzero(np.logical_or.reduce(list(due.values())))
        after = self._cascade(_select(outcomes, busy), luck, self.forced, self.propagate)
        # Most states have none due, and moving those would cost more than all the rest.
        kept = Outcomes(outcomes.states, outcomes.origins.copy(), outcomes.chances.copy())
        for field, settled in zip(kept, after, strict=True):
            field[..., busy] = settled[..., : len(busy)]
        added = np.arange(len(busy), len(after.origins))
        return _join([kept, _select(after, added)]) if len(added) else kept

    def _cascade(
        self, outcomes: Outcomes, luck: Luck | None, leaves: Sequence[int], propagate: Callable[[Truths], None]
    ) -> Outcomes:
        settled = []
        while due := self._due(outcomes.states, leaves):
            require_time(self._budget)
            busy = np.logical_or.reduce(list(due.values()))
            settled.append(_select(outcomes, np.flatnonzero(~busy)))
            columns = np.flatnonzero(busy)
            outcomes, copies = _select(outcomes, columns), columns
            for leaf, where in due.items():
                outcomes, added = self._draw(outcomes, leaf, where[copies], self.nodes[leaf].number, luck)
                copies = np.concatenate([copies, copies[added]]) if len(added) else copies
            propagate(outcomes.states)
        return _join([*settled, outcomes])

    def _due(self, states: Truths, leaves: Sequence[int]) -> dict[int, Truths]:
        """Say where each leaf fails next. Of those whose order could matter, only the first does."""
        due = {}
        for leaf in leaves:
            where = self._is_free(states, leaf) & states[(self.nodes[leaf].inputs or [self.always])[0]]
            if where.any() and any(holder in self._held_gates for holder in self.restrictions.get(leaf, ())):
                where[where] = self._may_fail(states[:, where], leaf)
            if where.any():
                due[leaf] = where
        for group in self.races.dependents:
            undecided = np.ones(states.shape[1], bool)
            for where in (due[leaf] for leaf in group if leaf in due):
                where &= undecided
                undecided &= ~where
        return due

    def _may_fail(self, states: Truths, leaf: int) -> Truths:
        """Try a leaf's failure out. Where it would complete a gate out of turn, it waits."""
        after = states.copy()
        after[leaf] = True
        self.propagate(after)
        return ~self.forbidden(states.__getitem__, after)

    def _draw(
        self, outcomes: Outcomes, leaf: int, where: Truths, chance: float, luck: Luck | None
    ) -> tuple[Outcomes, Integers]:
        """Fail a leaf with some probability. Also return the states that were copied for the other outcome."""
        states, origins, chances = outcomes
        if luck is not None or chance in (0, 1):
            lucky = luck(leaf, origins) if luck and 0 < chance < 1 else np.bool_(chance)
            states[leaf] |= where & lucky
            if chance < 1:
                states[self.safe[leaf]] |= where & ~lucky
            return outcomes, origins[:0]
        copied = np.flatnonzero(where)
        if (len(origins) + len(copied)) * (self.height + 16) > min(_MOST_BITS, self._budget.memory // 8):
            raise LimitError("too many chances are decided at one instant")
        spared = _select(outcomes, copied)
        spared.states[self.safe[leaf]] = True
        states[leaf] |= where
        hit = Outcomes(states, origins, np.where(where, chances * chance, chances))
        return _join([hit, spared._replace(chances=spared.chances * (1 - chance))]), copied

    def _is_open(self, states: Truths, leaf: int) -> Truths:
        return ~(states[leaf] | states[self.safe.get(leaf, leaf)])  # type: ignore[no-any-return]

    def _is_free(self, states: Truths, leaf: int) -> Truths:
        """Say where a leaf is yet to fail, and nothing holds it back."""
        free = self._is_open(states, leaf)
        for constraint, position in self.restrictions.get(leaf, ()):
            if is_component(self.nodes[self.nodes[constraint].inputs[position]]):
                free &= ~_holds_back(states, self.nodes[constraint], position)
        return free

    def evaluate(self, states: Truths, gates: Sequence[int]) -> None:
        """Bring some gates up to date with their inputs, in the order given and in place."""
        for place in gates:
            kind, inputs, number = self.nodes[place][:3]
            if kind == "spare":
                self._claim(states, place)
                continue
            fails = states[inputs[0]] if kind == "por" else _at_least(states, inputs, number, everyone=kind == "pand")
            if kind == "por" and not number:
                fails = fails & ~_at_least(states, inputs[1:], 1)
            if place not in self.safe:
                states[place] |= fails
                continue
            safe = states[self.safe[place]]
            states[place] |= fails & ~safe
            safe |= self._is_beyond_failing(states, self.nodes[place]) & ~states[place]

    def _is_beyond_failing(self, states: Truths, gate: Element) -> Truths:
        kind, inputs = gate[:2]
        safe = [self.safe[item] for item in (inputs[:1] if kind == "por" else inputs) if item in self.safe]
        if kind in COUNTING:
            return _at_least(states, safe, len(inputs) - gate.number + 1)
        beyond = _at_least(states, safe, 1)
        if kind == "por":  # whatever has failed without failing the gate came too soon
            return beyond | _at_least(states, inputs[1:], 1)
        for earlier, later in pairwise(inputs):
            beyond |= states[later] & ~states[earlier]
        return beyond

    def _claim(self, states: Truths, gate: int) -> None:
        """Move a spare gate on from a failed input to the next that is whole and free."""
        looking = np.zeros(states.shape[1], bool)
        for item, row in zip(self.nodes[gate].inputs, self.uses[gate], strict=True):
            uses = states[row]
            claimed = looking & ~states[self.taken[item]] if item in self.taken else looking.copy()
            if item in self.taken:
                states[self.taken[item]] |= claimed
            uses |= claimed
            looking ^= claimed
            lost = uses & states[item]
            uses ^= lost
            looking |= lost
        states[gate] |= looking

    def _wake(self, states: Truths) -> None:
        for place in reversed(self.wakers):
            active = states[self.active[place]]
            for gate in self.wakers[place]:
                woken = states[self.active.get(gate, self.always)]
                if gate in self.uses:
                    rows = self.uses[gate][: self.nodes[gate].inputs.index(place) + 1]
                    in_turn = states[rows[-1]]
                    if self.nodes[place].kind == "part":  # its own life goes on after it was forced to fail
                        in_turn = in_turn | (states[place] & ~_at_least(states, rows, 1))
                    woken = woken & in_turn
                active |= woken


def phases_of(node: Element) -> int:
    """Count the phases that an event goes through; any other node has one."""
    return node.life.phases if node.life else 1


def wears(node: Element) -> bool:
    """Say whether an event has a hazard that is not always 0."""
    return node.life is not None and node.life.wears


def _can_be_safe(node: Element, safe_inputs: int) -> bool:
    if node.kind in COUNTING:
        return safe_inputs > len(node.inputs) - node.number
    if node.kind == "event":
        return not wears(node)
    return node.kind in ("pand", "por") or (node.kind == "forced" and node.number < 1)


def _holds_back(states: Truths, constraint: Element, position: int) -> Truths:
    inputs = constraint.inputs
    if constraint.kind == "seq":
        return ~_at_least(states, inputs[position - 1 : position], 1)
    return _at_least(states, inputs[:position] + inputs[position + 1 :], 1)


def _at_least(states: Truths, rows: Sequence[int], number: float, *, everyone: bool = False) -> Truths:
    chosen = states.take(rows, axis=0) if rows else states[:0]
    if everyone or number == len(rows):
        return np.logical_and.reduce(chosen)  # type: ignore[no-any-return]
    if number == 1:
        return np.logical_or.reduce(chosen)  # type: ignore[no-any-return]
    counts = np.add.reduce(chosen.view(np.uint8), dtype=np.uint8 if len(rows) < 255 else np.uint32)
    return counts >= int(number)  # type: ignore[no-any-return]


def _select(outcomes: Outcomes, columns: Integers) -> Outcomes:
    return Outcomes(outcomes.states.take(columns, axis=1), outcomes.origins[columns], outcomes.chances[columns])


def _join(parts: Sequence[Outcomes]) -> Outcomes:
    if len(parts) == 1:
        return parts[0]
    states, origins, chances = (np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))
    return Outcomes(states, origins, chances)
