"""Lump like spares, so that a state says how many are left and not which.

Spares are claimed from left to right, so they are no symmetry of the tree. But take a *run*: neighbouring spares that
are built alike, that every gate which lists one lists together, and that nothing else looks into. Those in use always
stand before those that are free, and a gate that needs one takes the first free one, wherever it stands. So the future
is the same with the failed ones moved to the front, and those in use put in the order of their gates. The free ones
keep their order, as they may differ in wear. This is a lumping in the sense of Kemeny and Snell (1960).
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pha.arrays import Integers, Truths
from pha.engines.dynamic.rules import Rules, phases_of
from pha.engines.dynamic.system import COUNTING, Element, parents_of


class Run(NamedTuple):
    """The rows of a state that describe some like spares. The first axis is the spare."""

    own: Integers  # the spare's failure, and then all else about it and what lies under it
    uses: Integers  # for each gate, that it is on this spare
    static: Sequence[int]  # the spares' gates that only count failures of their own, inputs first
    can_wear: bool  # something in a spare can happen without failing it, so it matters in which of them

    def sort(self, states: Truths) -> None:
        """Put the failed spares first and the free ones last, in place."""
        gates = self.uses.shape[1]
        turns = np.full((len(self.own), states.shape[1]), gates + 1, np.min_scalar_type(gates + 1))
        for gate, rows in enumerate(self.uses.T):
            turns[states[rows]] = gate + 1
        turns *= ~states[self.own[:, 0]]
        columns = np.flatnonzero((turns[1:] < turns[:-1]).any(axis=0))
        if not len(columns):
            return
        order = turns[:, columns].argsort(axis=0, kind="stable")
        for rows in self.own.T:
            states[rows[:, None], columns] = states[rows[order], columns]
        turns[:, columns] = turns[order, columns]
        for gate, rows in enumerate(self.uses.T):
            states[rows] = turns == gate + 1


def runs_of(rules: Rules) -> Iterator[Run]:
    """Find the runs of two spares or more, inner ones first."""
    nodes, parents = rules.nodes, parents_of(rules.nodes)
    pinned = {*rules.module.ports, *(node for group in rules.races.groups for node in group)}
    positions = {gate: {item: place for place, item in enumerate(nodes[gate].inputs)} for gate in rules.uses}

    def likeness(gate: int, spare: int) -> object:
        users = parents[spare]
        if not all(user in positions and positions[user][spare] for user in users):
            return spare
        under = _private_part(rules, parents, spare)
        local = {node: place for place, node in enumerate(under)}
        if not pinned.isdisjoint(under) or any(
            not nodes[item].awake for node in under for item in nodes[node].children if item not in local
        ):
            return spare
        built = [
            nodes[node]._replace(inputs=tuple(local.get(item, ~item) for item in nodes[node].inputs), rank=0)
            for node in under
        ]
        return built, [(user, positions[user][spare] - positions[gate][spare]) for user in users]

    repeats = any(len(places) < len(nodes[gate].inputs) for gate, places in positions.items())
    for gate in () if repeats else positions:
        kinds = [(likeness(gate, item) if parents[item][0] == gate else item, item) for item in nodes[gate].inputs]
        for _, group in groupby(kinds, key=lambda pair: pair[0]):
            if len(spares := [item for _, item in group]) > 1:
                parts = [_private_part(rules, parents, spare) for spare in spares]
                own = [[row for node in part for row in rules.rows_of(node)] for part in parts]
                uses = [[rules.uses[user][positions[user][spare]] for user in parents[spare]] for spare in spares]
                static = [node for part in parts for node in _static_gates(rules, part)]
                yield Run(np.array(own), np.array(uses), static, _can_wear(rules, parts[0]))


def _can_wear(rules: Rules, part: Sequence[int]) -> bool:
    def is_fatal(node: Element) -> bool:
        if node.kind == "forced":
            return not any(trigger in part for trigger in node.inputs)
        return phases_of(node) == 1 if node.kind == "event" else node.kind in COUNTING and node.number == 1

    return not all(is_fatal(rules.nodes[node]) for node in part)


def _static_gates(rules: Rules, part: Sequence[int]) -> Iterator[int]:
    static = {node for node in part if not rules.nodes[node].children}
    for node in sorted(set(part) - static):
        if rules.nodes[node].kind in COUNTING and static.issuperset(rules.nodes[node].children):
            static.add(node)
            yield node


def _private_part(rules: Rules, parents: Sequence[Sequence[int]], root: int) -> list[int]:
    """List a node and all that is used only through it, in an order that depends only on how they are built."""
    found, uses = [root], Counter[int]()
    for node in found:
        for item in dict.fromkeys(rules.nodes[node].inputs):
            uses[item] += 1
            if uses[item] == len(parents[item]) and item != root:
                found.append(item)
    return found
