"""Replace the static subtrees within a dynamic module by single events.

A subtree that is always active, and that the rest of the module sees only through its root, matters only by when it
fails. One event with that law (`subtree_law`) does as well: `pand(x, subtree)` is then a chain of four states, whose
steps along a grid are one integral. Those inputs of an AND or an OR that share nothing with the others count as a
subtree too. The new event's rate varies in time, so the answer is an estimate.
"""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

from pha.budget import Budget
from pha.engines.dynamic.limits import require_time
from pha.engines.dynamic.rules import wears
from pha.engines.dynamic.system import COUNTING, Element, Module, Origin, groups_of, parents_of, restrictions_of
from pha.graphs import dependency_order, reachable
from pha.trees.laws.fixed import FixedProbability

_WORTHWHILE = 4  # events fewer


class Subtree(NamedTuple):
    """Some inputs of a gate, with all beneath them."""

    gate: int
    kept: tuple[int, ...]  # the gate's other inputs
    members: Sequence[int]
    nodes: tuple[Element, ...]  # the members numbered afresh, and last a root over those inputs


def static_subtrees(module: Module, budget: Budget) -> list[Subtree]:
    """Find the largest ones that cost a chain states, or none if they hold too few events to matter."""
    found = list(_subtrees(module, budget))
    saved = sum(sum(node.kind == "event" for node in subtree.nodes) - 1 for subtree in found)
    return found if saved >= _WORTHWHILE else []


def reduced(
    module: Module, origins: Sequence[Origin], subtrees: Sequence[Subtree], budget: Budget
) -> tuple[Module, list[Origin]]:
    """Return the module with an event for each subtree. The ports keep their order."""
    from pha.engines.dynamic.subtree_law import SubtreeLaw

    nodes, names, law_of = list(module.nodes), list(origins), cache(partial(SubtreeLaw, budget=budget))
    added: dict[int, range] = {}
    for gate, kept, _, subtree in subtrees:
        law, first = law_of(subtree), len(nodes)
        if law.starts:
            nodes.append(Element("event", life=law))
        nodes += [Element("event", life=FixedProbability(chance)) for chance in law.chances_at_once()]
        nodes.append(Element("atleast", tuple(range(first, len(nodes)))))
        added[gate] = range(first, len(nodes))
        names += [origins[gate]] * len(added[gate])
        number = 1 if nodes[gate].number == 1 else len(kept) + 1
        nodes[gate] = nodes[gate]._replace(inputs=(*kept, len(nodes) - 1), number=number)
    gone = {member for subtree in subtrees for member in subtree.members}
    order = [n for place in range(len(module.nodes)) if place not in gone for n in (*added.get(place, ()), place)]
    ports = tuple(map(order.index, module.ports))
    return Module(_renumbered(nodes, order), ports), [names[place] for place in order]


def _subtrees(module: Module, budget: Budget) -> Iterator[Subtree]:
    nodes, parents, static, gone = module.nodes, parents_of(module.nodes), _static(module), set[int]()
    for place in reversed(range(len(nodes))):
        gate = nodes[place]
        if place in gone or gate.kind not in COUNTING or not gate.awake:
            continue
        require_time(budget)
        beneath = reachable(static.intersection(gate.inputs), lambda n: nodes[n].inputs)
        members: set[int] = set()
        for group in map(set, groups_of([n, *nodes[n].inputs] for n in beneath)):
            is_private = all(user in group or user == place for n in group for user in parents[n])
            # Dependents fail after all else at time 0, which one fixed probability could not show.
            is_late = any(nodes[n].kind == "forced" for n in group) and any(nodes[n].from_start for n in group)
            members |= group if is_private and not is_late and group.isdisjoint(module.ports) else set()
        inputs = tuple(item for item in gate.inputs if item in members)
        kept = tuple(item for item in gate.inputs if item not in members)
        if not inputs or (kept and gate.number not in (1, len(gate.inputs))):
            continue
        root = Element("atleast", inputs, min(gate.number, len(inputs)))
        order = sorted(members)
        subtree = tuple(node._replace(rank=0) for node in _renumbered([*nodes, root], [*order, len(nodes)]))
        if _costs_states(subtree):
            gone |= members
            yield Subtree(place, kept, order, subtree)


def _static(module: Module) -> set[int]:
    """Return the nodes whose time of failure depends only on events that are never dormant or held back."""
    nodes, restricted, static = module.nodes, restrictions_of(module.nodes), set[int]()
    for place in dependency_order(range(len(nodes)), lambda n: nodes[n].inputs, allow_cycles=True):
        node = nodes[place]
        is_plain = node.kind == "event" or (node.kind in (*COUNTING, "forced") and node.inputs and node.number)
        if is_plain and node.awake and place not in restricted and static.issuperset(node.inputs):
            static.add(place)
    return static


def _costs_states(nodes: Sequence[Element]) -> bool:
    """An OR of exponential events has only two states as it is, and is better left exact."""
    events = [node for node in nodes if node.life]
    remembers = any(node.kind in COUNTING and node.number > 1 for node in nodes)
    is_constant = all(node.life and node.life.constant_rate is not None for node in events)
    return len(events) > 1 and any(map(wears, events)) and (remembers or not is_constant)


def _renumbered(nodes: Sequence[Element], order: Sequence[int]) -> tuple[Element, ...]:
    new = {old: place for place, old in enumerate(order)}
    return tuple(nodes[old]._replace(inputs=tuple(new[item] for item in nodes[old].inputs)) for old in order)
