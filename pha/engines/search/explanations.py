"""Minimal explanations, likeliest first: Poole's best-first search, with a bound on what the goals left must cost.

A cost is -log of a probability, as an integer so that ties are exact. Every hypothesis costs something, and one of
probability 0 a finite amount, so an explanation always arrives after the smaller ones that it contains.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import count, product

from pha.engines.search.formulas import AND, LEAF, NO, OR, YES, AndOrGraph

Hypotheses = tuple[int, ...]  # formulas, in order

_UNITS_PER_NAT = 2**72
_LEAST_COST = 2**20  # of a hypothesis; an unknown costs 1, and so comes before whatever it stands for
_ZERO_COST = 10**9 * _UNITS_PER_NAT
_UNPROVABLE = _ZERO_COST**2
_MAX_CASES = 8
_BYTES_PER_STATE = 300
_BYTES_PER_FORMULA = 500


def cost_of(probability: float) -> int:
    return _LEAST_COST + (round(-math.log(probability) * _UNITS_PER_NAT) if probability else _ZERO_COST)


class SubsetIndex:
    """A trie of sorted tuples."""

    def __init__(self) -> None:
        self._children: list[dict[int, int]] = [{}]
        self._ends: set[int] = set()

    def add(self, items: Hypotheses) -> None:
        node = 0
        for item in items:
            node = self._children[node].setdefault(item, len(self._children))
            if node == len(self._children):
                self._children.append({})
        self._ends.add(node)

    def has_subset_of(self, items: Hypotheses) -> bool:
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
        self._formulas = formulas
        self._normal = normal
        self._costs = [_UNPROVABLE, 0]  # for each formula, no more than its cheapest explanation costs
        self._floors = [_UNPROVABLE, 0]  # the same, if the shared choices were free
        self._shared = _shared_choices(formulas)
        self._found = SubsetIndex()
        self._seen: set[tuple[int, Hypotheses]] = set()
        self._frontier: list[tuple[int, int, int, Hypotheses, int]] = []
        self._ages = count(0, -1)  # among equals the newest goes first, which finishes one before starting another
        for spent, assumed, rest in self._cases(goal):
            self._push(0, spent, assumed, rest)

    def _cases(self, goal: int) -> list[tuple[int, Hypotheses, int]]:
        """Settle the shared choices at the start if they are few, as the bounds on the cost are then exact."""
        formulas = self._formulas
        cases: list[tuple[int, Hypotheses, int]] = [(0, (), goal)]
        shared = [rank for rank in range(len(formulas.weights)) if formulas.mask_of(rank) & self._shared]
        for rank in shared if math.prod(len(formulas.weights[rank]) for rank in shared[:9]) <= _MAX_CASES else ():
            unused = self._normal[rank] if self._normal else -1
            before, cases = cases, []
            for (spent, assumed, rest), state in product(before, {unused, *range(len(formulas.weights[rank]))}):
                if state != unused:
                    spent += self._hypothesis_cost(rank, state)
                    assumed = tuple(sorted([*assumed, formulas.hypothesis(rank, state)]))
                cases.append((spent, assumed, formulas.assume(rest, {rank: state})))
        return cases

    def memory(self) -> int:
        return len(self._seen) * _BYTES_PER_STATE + len(self._formulas) * _BYTES_PER_FORMULA

    def run(self, max_order: int | None = None, cutoff: float | None = None) -> Iterator[Hypotheses | None]:
        """Yield each minimal explanation, and None after each step that finds none."""
        dearest = cost_of(cutoff * (1 - 1e-9)) + _UNITS_PER_NAT // 10**9 if cutoff else _UNPROVABLE
        while self._frontier and self._frontier[0][0] <= dearest:
            bound, _, spent, assumed, goal = heapq.heappop(self._frontier)
            proved = not self._costs[goal]
            too_long = max_order is not None and len(assumed) + (not proved) > max_order
            if (too_long and not self._is_open(goal, assumed)) or self._found.has_subset_of(assumed):
                yield None
            elif proved:
                self._found.add(assumed)
                yield assumed
            else:
                self._extend(bound, spent, assumed, goal)
                yield None

    def _is_open(self, goal: int, assumed: Hypotheses) -> bool:
        """Say whether unknowns, which may stand for no hypothesis at all, play a part."""
        return self._costs[goal] in range(1, _LEAST_COST) or any(self._costs[leaf] == 1 for leaf in assumed)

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
        for part in found:
            if kinds[part] == AND:
                fresh = [inner for inner in parts[part] if inner not in seen]
                seen.update(fresh)
                found += fresh
        return found

    def _push(self, bound: int, spent: int, assumed: Hypotheses, goal: int) -> None:
        if goal != NO and (goal, assumed) not in self._seen:
            self._seen.add((goal, assumed))
            self._price()
            entry = max(bound, spent + self._costs[goal]), next(self._ages), spent, assumed, goal
            heapq.heappush(self._frontier, entry)

    def _price(self) -> None:
        """Bound the cost of each new formula, by the better of two ways to avoid paying for a hypothesis twice.

        One adds up only the goals that share no choice. The other adds them all, with the shared choices free.
        """
        formulas, costs, floors, masks = self._formulas, self._costs, self._floors, self._formulas.masks()
        for formula in range(len(costs), len(formulas)):
            kind, parts = formulas.kinds[formula], formulas.parts[formula]
            if kind == LEAF:
                costs.append(self._hypothesis_cost(*parts))
                floors.append(0 if masks[formula] & self._shared else costs[-1])
            elif kind == OR:
                costs.append(min(map(costs.__getitem__, parts)))
                floors.append(min(map(floors.__getitem__, parts)))
            else:
                total = used = 0
                for part in sorted(parts, key=costs.__getitem__, reverse=True):
                    if not used & masks[part]:
                        total, used = total + costs[part], used | masks[part]
                floors.append(sum(map(floors.__getitem__, parts)))
                costs.append(max(total, floors[-1]))

    def _hypothesis_cost(self, rank: int, state: int) -> int:
        if rank >= len(self._formulas.weights):
            return 1
        return 0 if self._normal and self._normal[rank] == state else cost_of(self._formulas.weights[rank][state])


def _shared_choices(formulas: AndOrGraph) -> int:
    """Return the mask of the choices that two goals of some conjunction both mention."""
    masks, shared = formulas.masks(), 0
    for kind, parts in zip(formulas.kinds, formulas.parts, strict=True):
        used = 0
        for part in parts if kind == AND else ():
            shared |= used & masks[part]
            used |= masks[part]
    return shared
