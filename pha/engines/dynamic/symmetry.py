"""Find interchangeable parts of a module, and sort their states so that mirror images become one state.

Candidates are guessed from the structure, and each is then proved to map the module onto itself, so a wrong guess
costs states and never changes an answer. The guess is colour refinement (Weisfeiler and Leman 1968): nodes keep the
same *colour* while their own laws, their inputs' colours and their users' colours agree.
"""

from collections import Counter
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from pha.arrays import Floats, Truths
from pha.budget import Budget
from pha.engines.dynamic.like_spares import runs_of
from pha.engines.dynamic.limits import require_time
from pha.engines.dynamic.rules import Rules
from pha.engines.dynamic.sorting import Family
from pha.engines.dynamic.system import COUNTING, Element, parents_of

_REFINEMENTS = 12


class Symmetry:
    """The families of interchangeable parts in one module."""

    def __init__(self, rules: Rules, budget: Budget) -> None:
        self._budget = budget
        self._nodes = nodes = rules.nodes
        self._ports = set(rules.module.ports)
        self._parents = parents_of(nodes)
        self._race_of = {node: tuple(group) for group in rules.races.groups for node in group}
        self._colours = colours_of(nodes, self._ports, budget)
        families = {family for node in nodes if _is_unordered(node) for family in self._families(node.inputs)}
        # For each family, the rows of each member. Small members go first, as they may lie within large ones.
        rows = [
            np.array([_rows_of(rules, member) for member in family])
            for family in sorted(families, key=lambda family: (len(family[0]), family))
        ]
        self.runs = list(runs_of(rules))
        events = {event: place for place, event in enumerate(rules.events)}
        self._twins = [  # each member's rows, and its events
            (members, np.array([[events[row] for row in member if row in events] for member in members.tolist()], int))
            for members in (*rows, *(np.hstack([run.own, run.uses]) for run in self.runs if not run.can_wear))
        ]
        renumbered = {row for run in self.runs for row in run.uses.ravel().tolist()}
        self._sorted: list[Family] = []
        later: dict[int, set[int]] = {}  # a row -> the families sorted later that have it in their first member
        for place in reversed(range(len(rows))):
            require_time(budget)
            met = {other for row in rows[place][0].tolist() for other in later.get(row, ())}
            self._sorted.insert(0, Family(rows[place], [rows[other] for other in sorted(met)], renumbered))
            for row in rows[place][0].tolist():
                later.setdefault(row, set()).add(place)

    def __bool__(self) -> bool:
        return bool(self._sorted or self.runs)

    def sort(self, states: Truths) -> None:
        """Put the members of each family in the order of their states, in place. Like spares follow their gates."""
        for run in self.runs:
            run.sort(states)
        for family in self._sorted:
            family.sort(states)
            for run in self.runs:
                run.sort(states)

    def pool_hazards(self, states: Truths, factors: Floats) -> None:
        """Let the first of neighbouring members in one state fail for all, in place: the results are mirror images."""
        for members, events in self._twins:
            same = (states[members[1:]] == states[members[:-1]]).all(axis=1)
            pooled = factors[events]
            for place in np.flatnonzero(same.any(axis=1))[::-1]:
                pooled[place] += pooled[place + 1] * same[place]
            pooled[1:] *= ~same[:, None]
            factors[events] = pooled

    def _families(self, inputs: Sequence[int]) -> Iterator[tuple[tuple[int, ...], ...]]:
        """Yield lists of disjoint members, each of which can be swapped with the first, node for node."""
        alike: dict[int, list[int]] = {}
        for item in dict.fromkeys(inputs):
            alike.setdefault(self._colours[item], []).append(item)
        for first, *others in alike.values():
            families: dict[tuple[int, ...], list[tuple[int, ...]]] = {}
            for other in others:
                require_time(self._budget)
                if (swap := self._guess(first, other)) and self._is_automorphism(swap):
                    own = tuple(sorted(swap))
                    families.setdefault(own, [own]).append(tuple(swap[node] for node in own))
            for family in families.values():
                if len({node for member in family for node in member}) == len(family) * len(family[0]):
                    yield tuple(family)

    def _guess(self, first: int, other: int) -> dict[int, int] | None:
        """Pair what lies around one node with what lies around the other, up to what they share."""
        swap: dict[int, int] = {}
        paired: set[int] = set()
        pending = [(first, other)]
        while pending:
            left, right = pending.pop()
            if left == right or left in paired or right in paired:
                continue
            if self._colours[left] != self._colours[right] or len(self._nodes[left].inputs) != len(
                self._nodes[right].inputs
            ):
                return None
            swap[left] = right
            paired.update((left, right))
            ours, theirs = self._nodes[left].inputs, self._nodes[right].inputs
            pending += self._match(self._parents[left], self._parents[right], paired)
            pending += (
                self._match(ours, theirs, paired)
                if _is_unordered(self._nodes[left])
                else zip(ours, theirs, strict=True)
            )
        return swap

    def _match(self, ours: Iterable[int], theirs: Iterable[int], paired: set[int]) -> Iterable[tuple[int, int]]:
        left, right = set(ours), set(theirs)
        left_only, right_only = (
            sorted((n for n in side if n not in paired), key=lambda n: (self._colours[n], n))
            for side in (left - right, right - left)
        )
        return zip(left_only, right_only, strict=False)

    def _is_automorphism(self, swap: Mapping[int, int]) -> bool:
        """The order of simultaneous failures must be kept too, wherever it could matter."""
        image = {**swap, **{right: left for left, right in swap.items()}}
        for place in {*image, *(parent for node in image for parent in self._parents[node])}:
            node, twin = self._nodes[place], self._nodes[image.get(place, place)]
            mapped = [image.get(item, item) for item in node.inputs]
            same = Counter(mapped) == Counter(twin.inputs) if _is_unordered(node) else tuple(mapped) == twin.inputs
            if not same:
                return False
        return all(
            tuple(image.get(rival, rival) for rival in self._race_of.get(place, ())) == self._race_of.get(twin, ())
            for place, twin in image.items()
        )


def colours_of(nodes: Sequence[Element], fixed: Container[int], budget: Budget | None = None) -> list[int]:
    """Give nodes the same number if their surroundings look alike. Each of the `fixed` is like no other."""
    colours = _numbered(
        (node.kind, node.number, node.life, node.awake, node.own_clock, place in fixed and place + 1)
        for place, node in enumerate(nodes)
    )
    for _ in range(_REFINEMENTS):
        if budget:
            require_time(budget)
        above: list[list[tuple[int, int]]] = [[] for _ in colours]
        for place, node in enumerate(nodes):
            for position, item in enumerate(node.inputs):
                above[item].append((colours[place], 0 if _is_unordered(node) else position))
        finer = _numbered(
            (colour, _arranged(node, [colours[item] for item in node.inputs]), tuple(sorted(users)))
            for colour, node, users in zip(colours, nodes, above, strict=True)
        )
        if finer == colours:
            break
        colours = finer
    return colours


def _rows_of(rules: Rules, member: Sequence[int]) -> list[int]:
    """List the least significant first. Which spare a gate is on counts least, as like spares are then renumbered."""
    uses = {row for node in member for row in rules.uses.get(node, ())}
    return sorted((row for node in member for row in rules.rows_of(node)), key=lambda row: row not in uses)


def _is_unordered(node: Element) -> bool:
    return node.kind in COUNTING or node.kind == "mutex"


def _arranged(node: Element, colours: list[int]) -> tuple[int, ...]:
    return tuple(sorted(colours) if _is_unordered(node) else colours)


def _numbered(labels: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(label, len(numbers)) for label in labels]
