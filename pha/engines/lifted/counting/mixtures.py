"""One count over groups that are each in one of a few cases, with independent members in each.

The number of groups in a case is binomial. Given it, the members of all those groups are *pooled*, and are one
population, or one set of smaller groups. With a switch for each rack, the number of servers down is thus a sum, over
the number of switches down, of binomial distributions. The size of a rack costs nothing.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from pha.budget import Budget
from pha.engines.lifted.counting.binomial import Binomial
from pha.engines.lifted.counting.counters import Counter, Kind, Outcomes, Population, check_counting_time
from pha.engines.lifted.counting.tally import tally

_FLOORS = (1e-30, 1e-80, 1e-320)  # numbers of groups less likely than this are left out
_MARGIN = 1e15  # an outcome this far above the floor has not felt it


class Case(NamedTuple):
    """With probability `mass`, a group adds `sure` to the count, and whatever its `members` do."""

    mass: float
    sure: int
    members: tuple["Mixture", ...]


class Mixture(NamedTuple):
    """`size` groups that are independent and alike."""

    size: int
    cases: tuple[Case, ...]


def mixed_tally(counter: Counter, sure: int, mixtures: Iterable[Mixture], budget: Budget) -> Outcomes:
    """Return the probability of each outcome of a counter with cuts, with all its digits however small it is."""
    sure, mixtures = _pooled(sure, map(_simplified, mixtures))
    for floor in _FLOORS:
        outcomes = _solve(counter, sure, mixtures, floor, budget)
        if sum(mass > _MARGIN * floor for mass in outcomes.values()) > len(set(counter.cuts)):
            break
    return outcomes


def _solve(counter: Counter, sure: int, mixtures: Iterable[Mixture], floor: float, budget: Budget) -> Outcomes:
    check_counting_time(budget)
    sure, pooled = _pooled(sure, mixtures)
    if sure >= counter.cuts[-1] or not pooled:
        return {counter.stride * sum(sure >= cut for cut in counter.cuts): 1.0}
    size, (first, *others) = deepest = max(pooled, key=_depth)
    if _depth(deepest) == 1:
        passed = sum(sure >= cut for cut in counter.cuts)
        left = counter._replace(cuts=tuple([cut - sure for cut in counter.cuts[passed:]]))
        found = tally([left], list(map(_population, pooled)), budget)
        return {outcome + passed * counter.stride: mass for outcome, mass in found.items()}
    from pha.engines.lifted.counting.summation import expectation

    pooled.remove(deepest)
    rest = math.fsum(case.mass for case in others)
    otherwise = tuple([case._replace(mass=case.mass / rest) for case in others])

    def given(count: int) -> Outcomes:
        halves = Mixture(count, (first,)), Mixture(size - count, otherwise)
        return _solve(counter, sure, [*halves, *pooled], floor, budget)

    return expectation(Binomial(size, rest, first.mass), given, (), floor)


def _pooled(sure: int, mixtures: Iterable[Mixture]) -> tuple[int, list[Mixture]]:
    """Dissolve the groups whose case is certain, and join those that are alike."""
    sizes: dict[tuple[Case, ...], int] = {}
    pending = list(mixtures)
    while pending:
        size, cases = pending.pop()
        if len(cases) == 1:
            sure += size * cases[0].sure
            pending += [Mixture(size * each.size, each.cases) for each in cases[0].members]
        elif size:
            sizes[cases] = sizes.get(cases, 0) + size
    return sure, [Mixture(size, cases) for cases, size in sizes.items()]


def _simplified(mixture: Mixture) -> Mixture:
    """Drop impossible cases and pool the members of the others, so that like groups come to be equal."""
    pooled = [(case.mass, *_pooled(case.sure, map(_simplified, case.members))) for case in mixture.cases if case.mass]
    cases = [Case(mass, sure, tuple(sorted(members))) for mass, sure, members in pooled]
    return Mixture(mixture.size, tuple(sorted(cases)))


def _depth(mixture: Mixture) -> int:
    return 1 + max((_depth(member) for case in mixture.cases for member in case.members), default=0)


def _population(mixture: Mixture) -> Population:
    kinds: dict[Kind, float] = {}
    for case in mixture.cases:
        kinds[case.sure,] = kinds.get((case.sure,), 0.0) + case.mass
    return Population(mixture.size, kinds)
