"""Minimal explanations, likeliest first: the best-first search of Poole (1993), in bounded memory.

A partial explanation is the hypotheses assumed, what they cost, and the goal left to prove. Its bound is that cost
plus the least that the goal can cost (see costs.py), as in A*. The one with the lowest bound is extended first. Every
hypothesis costs something, so an explanation arrives after the smaller ones that it contains, and a subset test keeps
the minimal ones.

When memory is full, the search forgets what only saved it work, and then drops the least likely end of its frontier.
Let c be the lowest bound dropped. An explanation that costs less than c descends only from partial ones with lower
bounds, so it is still found. One that costs just c may be lost; but if it is found it is minimal, as its subsets cost
less, and nothing lost is likelier. Beyond c neither is sure, so the search ends there.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import product

from pha.engines.search.costs import UNPROVABLE, Costs, cost_at_most, probability_at_most
from pha.engines.search.formulas import AND, LEAF, NO, OR, YES, AndOrGraph
from pha.engines.search.frontier import Frontier

Hypotheses = tuple[int, ...]  # formulas, in order
Partial = tuple[int, Hypotheses, int]  # the cost so far, the hypotheses assumed and the goal left

_MAX_CASES = 8
_LEAST_ROOM = 1 / 16  # of the memory; with less, the search would do little but make room

# In bytes, on 64-bit CPython.
_PER_ENTRY = 250  # of the frontier
_PER_SEEN = 190
_PER_NODE = 320  # of the subset index
_PER_FORMULA = 330
_PER_ITEM = 8  # of a tuple


class SubsetIndex:
    """A trie of sorted tuples. Its length is its number of nodes."""

    def __init__(self) -> None:
        self._children: list[dict[int, int]] = [{}]
        self._ends: set[int] = set()

    def __len__(self) -> int:
        return len(self._children)

    def add(self, items: Hypotheses) -> None:
        """Store a set, given in order."""
        node = 0
        for item in items:
            node = self._children[node].setdefault(item, len(self._children))
            if node == len(self._children):
                self._children.append({})
        self._ends.add(node)

    def has_subset_of(self, items: Hypotheses) -> bool:
        """Say whether some stored set lies within this one, or equals it."""
        wanted, nodes = set(items), [0]
        for node in nodes:
            if node in self._ends:
                return True
            children = self._children[node]
            nodes += map(children.__getitem__, children.keys() & wanted)
        return False


class ExplanationSearch:
    """With `normal` states, those are free and hold unless a failure is assumed, so the explanations are cut sets."""

    def __init__(self, formulas: AndOrGraph, goal: int, normal: Sequence[int] | None = None) -> None:
        self.reserved = 0  # bytes that the caller holds for the explanations so far, which count as the search's
        self._formulas = formulas  # the search adds to them, and may take away again what it added
        self._normal = normal
        self._prices = Costs(formulas, normal)
        self._costs = self._prices.least
        self._starts = self._cases(goal)
        self._prices.update()
        self._permanent = len(formulas)  # these keep their numbers, and include every hypothesis
        self._permanent_bytes = self._bytes_of(range(len(formulas)))
        self._working_bytes = 0  # of the later formulas, and of `_seen`
        self._found = SubsetIndex()
        self._seen: set[tuple[int, Hypotheses]] = set()
        self._frontier: Frontier[Partial] = Frontier(UNPROVABLE)

    @property
    def complete_above(self) -> float | None:
        """After a drop, a probability that no explanation lost can exceed. None if nothing was dropped."""
        return probability_at_most(self._frontier.ceiling) if self._frontier.dropped else None

    def run(
        self, max_order: int | None = None, cutoff: float | None = None, memory: float = math.inf
    ) -> Iterator[Hypotheses | None]:
        """Yield each minimal explanation, and None after each step that finds none. Run it only once.

        When it ends, `complete_above` says whether the bytes of `memory` were enough for them all.
        """
        frontier = self._frontier
        frontier.ceiling = cost_at_most(cutoff) if cutoff else UNPROVABLE
        for start in self._starts:
            self._push(0, *start)
        while frontier:
            bound, (spent, assumed, goal) = frontier.pop()
            proved = not self._costs[goal]
            too_long = max_order is not None and len(assumed) + (not proved) > max_order
            if (too_long and not self._may_fit(goal, assumed, max_order or 0)) or self._found.has_subset_of(assumed):
                yield None
                continue
            if proved:
                self._found.add(assumed)
            else:
                self._extend(bound, spent, assumed, goal)
            yield assumed if proved else None
            if self.memory() > memory:
                self._make_room(memory)

    def memory(self) -> int:
        """Estimate the bytes in use."""
        return self._lasting_bytes() + self._working_bytes + len(self._frontier) * _PER_ENTRY

    def _lasting_bytes(self) -> int:
        return self._permanent_bytes + len(self._found) * _PER_NODE + self.reserved

    def _bytes_of(self, formulas: Sequence[int]) -> int:
        parts = sum(map(len, map(self._formulas.parts.__getitem__, formulas)))
        return len(formulas) * (_PER_FORMULA + self._formulas.mask_bytes) + parts * _PER_ITEM

    def _make_room(self, memory: float) -> None:
        """Keep only what the frontier needs, and halve the frontier until it fills half the room that is left."""
        frontier, room = self._frontier, memory - self._lasting_bytes()
        self._seen = set()  # a partial explanation that is met again only finds its explanations again
        if room < _LEAST_ROOM * memory:
            frontier.keep(0)
        while True:
            needed = self._formulas.used_by((goal for _, _, goal in frontier), self._permanent)
            seen = sum(_PER_SEEN + len(assumed) * _PER_ITEM for _, assumed, _ in frontier)
            self._working_bytes = self._bytes_of(needed) + seen
            if not frontier or self._working_bytes + len(frontier) * _PER_ENTRY <= room / 2:
                break
            frontier.keep(len(frontier) // 2)
        numbers = self._formulas.keep(self._permanent, needed)
        self._prices.keep(self._permanent, needed)
        frontier.replace_each(lambda partial: (partial[0], partial[1], numbers.get(partial[2], partial[2])))
        self._seen = {(goal, assumed) for _, assumed, goal in frontier}

    def _cases(self, goal: int) -> list[Partial]:
        """Settle the shared choices at the start if they are few, as the bounds on the cost are then exact."""
        formulas = self._formulas
        cases: list[Partial] = [(0, (), goal)]
        shared = [rank for rank in range(len(formulas.weights)) if formulas.mask_of(rank) & self._prices.shared]
        for rank in shared if math.prod(len(formulas.weights[rank]) for rank in shared[:9]) <= _MAX_CASES else ():
            unused = self._normal[rank] if self._normal else -1
            before, cases = cases, []
            for (spent, assumed, rest), state in product(before, {unused, *range(len(formulas.weights[rank]))}):
                if state != unused:
                    spent += self._prices.of_hypothesis(rank, state)
                    assumed = tuple(sorted([*assumed, formulas.hypothesis(rank, state)]))
                cases.append((spent, assumed, formulas.assume(rest, {rank: state})))
        return cases

    def _may_fit(self, goal: int, assumed: Hypotheses, max_order: int) -> bool:
        """Say whether only unknowns, which may stand for no hypothesis at all, make an explanation too long."""
        unknown = self._prices.needs_only_unknowns
        unknowns = sum(map(unknown, assumed))
        return bool(unknowns or unknown(goal)) and len(assumed) - unknowns <= max_order

    def _extend(self, bound: int, spent: int, assumed: Hypotheses, goal: int) -> None:
        formulas, costs = self._formulas, self._costs
        if needed := [part for part in self._conjuncts(goal) if formulas.kinds[part] == LEAF and costs[part]]:
            states = {formulas.parts[leaf][0]: formulas.parts[leaf][1] for leaf in needed}
            spent += sum(costs[leaf] for leaf in needed)  # two states of one choice leave nothing to prove but NO
            self._push(bound, spent, tuple(sorted([*assumed, *needed])), formulas.assume(goal, states))
            return
        for leaf, rest in self._first_hypotheses(goal):
            self._push(bound, spent, assumed, formulas.join(AND, [leaf, rest]))

    def _first_hypotheses(self, goal: int) -> Iterator[tuple[int, int]]:
        """Resolve a goal down to hypotheses. Yield each with all that is then left.

        Proofs that reach the same subgoal are merged there, as shared subgoals can give exponentially many.
        """
        formulas = self._formulas
        rests = {goal: [YES]}
        queue = [-goal]  # a formula's number is above those of its parts
        while queue:
            formula = -heapq.heappop(queue)
            kind, parts = formulas.kinds[formula], formulas.parts[formula]
            rest = formulas.join(OR, rests.pop(formula))
            if kind == LEAF:
                yield formula, rest
                continue
            if kind == AND:
                first = self._first_goal(parts)
                rest, parts = formulas.join(AND, [rest, *(part for part in parts if part != first)]), (first,)
            for part in parts:
                if part not in rests:
                    heapq.heappush(queue, -part)
                rests.setdefault(part, []).append(rest)

    def _first_goal(self, goals: Sequence[int]) -> int:
        """Take the earliest of the dear goals: those raise the bound soonest, and earlier ones settle later ones."""
        dearest = max(map(self._costs.__getitem__, goals))
        return min((self._formulas.ranks[goal], goal) for goal in goals if 2 * self._costs[goal] > dearest)[1]

    def _conjuncts(self, goal: int) -> list[int]:
        kinds, parts = self._formulas.kinds, self._formulas.parts
        found, seen = [goal], {goal}
        for part in found:  # `reachable`, without its call for each hypothesis of a wide conjunction
            if kinds[part] == AND:
                fresh = [inner for inner in parts[part] if inner not in seen]
                seen.update(fresh)
                found += fresh
        return found

    def _push(self, bound: int, spent: int, assumed: Hypotheses, goal: int) -> None:
        if added := self._prices.update():
            self._working_bytes += self._bytes_of(added)
        if goal != NO and (goal, assumed) not in self._seen:
            bound = max(bound, spent + self._costs[goal])
            if bound <= self._frontier.ceiling:
                self._seen.add((goal, assumed))
                self._working_bytes += _PER_SEEN + len(assumed) * _PER_ITEM
                self._frontier.push(bound, (spent, assumed, goal))
