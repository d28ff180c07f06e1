"""Find the failures that can fall at one instant and whose order could matter.

Lifetimes are continuous, so two nodes fail together only if they have a *cause* in common: one event's own failure, or
time 0. Their order matters only if they also have an *effect* in common: a priority gate, a constraint or a pool of
spares. Both are sets of nodes, held as the bits of an integer and spread along the tree.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from pha.engines.dynamic.system import (
    Element,
    gates_held_back,
    groups_of,
    is_component,
    parents_of,
    pools_of,
    restrictions_of,
)
from pha.graphs import strong_components


class Races(NamedTuple):
    """Each group is in the order in which it is taken. Any order will do for what is in no group."""

    dependents: Sequence[Sequence[int]]  # of `forced` leaves
    claims: Sequence[Sequence[int]]  # of spare gates

    @property
    def groups(self) -> list[Sequence[int]]:
        """Those of both kinds; if there are none, no order matters."""
        return [*self.dependents, *self.claims]


def start_bit(nodes: Sequence[Element]) -> int:
    """The cause that all failures at time 0 share."""
    return 1 << len(nodes)


def causes_of(nodes: Sequence[Element], *, through_triggers: bool = True) -> list[int]:
    """For each node, give as bits the own failures at whose very instant it can fail."""
    sources = [list(node.inputs if through_triggers else node.children) for node in nodes]
    for leaf, before in _releases(nodes) if through_triggers else ():
        sources[leaf].append(before)
    own = [0] * len(nodes)
    for place, node in enumerate(nodes):
        if node.from_start or (node.kind == "atleast" and node.number == 0):
            own[place] = start_bit(nodes)
        if (node.kind == "event" and not node.from_start) or (node.kind == "forced" and not through_triggers):
            own[place] |= 1 << place
    return _spread(own, sources)


def find_races(nodes: Sequence[Element]) -> Races:
    """Group the dependents that share both a cause and a gate that minds their order, and likewise rival claims."""
    pools = pools_of(nodes)
    shared = [pool for pool in pools if len(pool) > 1]
    direct = causes_of(nodes, through_triggers=False) if shared else []
    claims = [pool for pool in shared if _claims_can_coincide(nodes, pool, direct)]
    forced = [place for place, node in enumerate(nodes) if node.kind == "forced"]
    if len(forced) < 2:
        return Races([], claims)
    causes, effects = causes_of(nodes), _sensitive_effects(nodes, pools)
    links: dict[int, list[tuple[int, list[int]]]] = {}  # an effect -> its leaves, in classes that share causes
    for leaf in forced:
        for effect in _bits(effects[leaf]):
            classes = links.get(effect, [])
            joined = [pair for pair in classes if pair[0] & causes[leaf]]
            merged = reduce(or_, (mask for mask, _ in joined), causes[leaf]), [leaf, *(n for _, c in joined for n in c)]
            links[effect] = [merged, *(pair for pair in classes if not pair[0] & causes[leaf])]
    groups = groups_of(leaves for classes in links.values() for _, leaves in classes if len(leaves) > 1)
    return Races([sorted(group, key=lambda leaf: nodes[leaf].rank) for group in groups], claims)


def opposite(nodes: Sequence[Element], races: Races) -> Races:
    """Reverse every order. One component's failure modes keep theirs, as their probabilities assume it."""
    first = {leaf: node.inputs[0] for node in nodes if node.kind == "mutex" and not node.number for leaf in node.inputs}

    def reverse(group: Sequence[int]) -> list[int]:
        ranks: dict[int, int] = {}
        turns = {leaf: ranks.setdefault(first.get(leaf, leaf), len(ranks)) for leaf in group}
        return sorted(group, key=lambda leaf: -turns[leaf])

    return Races([reverse(group) for group in races.dependents], [group[::-1] for group in races.claims])


def _claims_can_coincide(nodes: Sequence[Element], pool: Sequence[int], causes: Sequence[int]) -> bool:
    """Say whether one failure can send two gates looking for a spare. A spare serves one gate, so it counts once."""
    primaries = [nodes[gate].inputs[0] for gate in pool if len(nodes[gate].inputs) > 1]
    spares = {item for gate in pool for item in nodes[gate].inputs[1:-1]} - set(primaries)
    later = ~start_bit(nodes)  # a spare that is dead from the start is skipped, and sends nobody looking
    return overlap([*(causes[item] for item in primaries), *(causes[item] & later for item in spares)])


def overlap(masks: Iterable[int]) -> bool:
    """Say whether some bit is set in two of the masks."""
    seen = 0
    for mask in masks:
        if seen & mask:
            return True
        seen |= mask
    return False


def _sensitive_effects(nodes: Sequence[Element], pools: Sequence[Sequence[int]]) -> list[int]:
    """For each node, give as bits the gates and constraints that its failure can reach and that mind the order."""
    own = [(node.kind in ("pand", "por", "mutex")) << place for place, node in enumerate(nodes)]
    for constraint, _ in gates_held_back(nodes):
        own[constraint] = 1 << constraint
    for pool in pools:
        if len(pool) > 1 or not all(is_component(nodes[item]) for item in nodes[pool[0]].inputs):
            for gate in pool:
                own[gate] = 1 << pool[0]
    users = parents_of(nodes)
    for leaf, before in _releases(nodes):
        users[before].append(leaf)
    return _spread(own, users)


def _releases(nodes: Sequence[Element]) -> list[tuple[int, int]]:
    """Pair each `forced` leaf that can be held back with the nodes at whose instant it can be let go.

    Those are the input before it in a sequence, and a gate over it, which may cease to be able to fail.
    """
    pairs = []
    for leaf, holders in restrictions_of(nodes).items():
        for constraint, position in holders if nodes[leaf].kind == "forced" else ():
            kind, inputs = nodes[constraint][:2]
            if kind == "seq":
                pairs.append((leaf, inputs[position - 1]))
            if not is_component(nodes[inputs[position]]):
                pairs.append((leaf, inputs[position]))
    return pairs


def _spread(masks: list[int], sources: Sequence[Sequence[int]]) -> list[int]:
    """Give each node its sources' bits too, also round cycles."""
    for group in strong_components(range(len(masks)), sources.__getitem__):
        joined = reduce(or_, (masks[source] for place in group for source in (place, *sources[place])))
        for place in group:
            masks[place] = joined
    return masks


def _bits(mask: int) -> Iterable[int]:
    while mask:
        place = mask.bit_length() - 1
        yield place
        mask ^= 1 << place
