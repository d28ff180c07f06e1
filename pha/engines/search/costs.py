"""A lower bound on what it costs to explain a formula: the heuristic, in A*'s sense, of the search for explanations.

A cost is -log of a probability, as an integer so that ties are exact. Every hypothesis costs a little even at
probability 1, and finitely much at probability 0, so a set of them always costs more than its subsets.

A disjunction costs as much as its cheapest part. The parts of a conjunction cannot simply be added, as one hypothesis
may serve several. Its bound is the better of two that never pay twice: the sum over parts that have no choice in
common, and the sum over all parts with the shared choices free.
"""

import math
from collections.abc import Sequence

from pha.engines.search.formulas import AND, LEAF, OR, AndOrGraph

_UNITS_PER_NAT = 2**72
_UNKNOWN_COST = 1  # so that an unknown comes before whatever it stands for
_LEAST_COST = 2**20  # of a hypothesis
_ZERO_COST = 10**9 * _UNITS_PER_NAT
_SLACK = 1e-9  # relative; far more than rounding and the least costs can add up to
UNPROVABLE = _ZERO_COST**2


def cost_of(probability: float) -> int:
    """Return the cost of one hypothesis."""
    return _LEAST_COST + (round(-math.log(probability) * _UNITS_PER_NAT) if probability else _ZERO_COST)


def cost_at_most(probability: float) -> int:
    """Return a cost that no explanation with at least this probability exceeds."""
    return cost_of(probability * (1 - _SLACK)) + round(_UNITS_PER_NAT * _SLACK)


def probability_at_most(cost: int) -> float:
    """Return a probability that no explanation with at least this cost exceeds."""
    if cost >= _ZERO_COST:
        return 0.0
    return min(1.0, math.nextafter(math.exp(-cost / _UNITS_PER_NAT) * (1 + _SLACK), 2))


class Costs:
    """The bounds for a graph that grows. `normal` gives, by rank, a state of each choice that costs nothing."""

    def __init__(self, formulas: AndOrGraph, normal: Sequence[int] | None) -> None:
        self.least = [UNPROVABLE, 0]  # for each formula, no more than its cheapest explanation costs
        self.shared = _shared_choices(formulas)
        self._floors = [UNPROVABLE, 0]  # the same, if the shared choices were free
        self._formulas = formulas
        self._normal = normal

    def of_hypothesis(self, rank: int, state: int) -> int:
        """Return the exact cost of one state of a choice, or of an unknown."""
        if rank >= len(self._formulas.weights):
            return _UNKNOWN_COST
        return 0 if self._normal and self._normal[rank] == state else cost_of(self._formulas.weights[rank][state])

    def needs_only_unknowns(self, formula: int) -> bool:
        """Say whether a formula's bound is made of unknowns, with no hypothesis."""
        return 0 < self.least[formula] < _LEAST_COST

    def update(self) -> Sequence[int]:
        """Bound the formulas that are new since the last call, and return them."""
        formulas, costs, floors = self._formulas, self.least, self._floors
        if len(costs) == len(formulas.kinds):
            return ()
        added, masks = range(len(costs), len(formulas.kinds)), formulas.masks()
        for formula in added:
            kind, parts = formulas.kinds[formula], formulas.parts[formula]
            if kind == LEAF:
                costs.append(self.of_hypothesis(*parts))
                floors.append(0 if masks[formula] & self.shared else costs[-1])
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
        return added

    def keep(self, start: int, kept: Sequence[int]) -> None:
        """Follow `AndOrGraph.keep`."""
        for column in (self.least, self._floors):
            column[start:] = [column[formula] for formula in kept]


def _shared_choices(formulas: AndOrGraph) -> int:
    """Return the mask of the choices that two goals of some conjunction both mention."""
    masks, shared = formulas.masks(), 0
    for kind, parts in zip(formulas.kinds, formulas.parts, strict=True):
        used = 0
        for part in parts if kind == AND else ():
            shared |= used & masks[part]
            used |= masks[part]
    return shared
