"""The joint distribution of counters over independent replicas.

A *population* is n like replicas, each of one *kind* at random, and a kind says what the replica adds to each
*counter*. All that is asked of a counter is how many of its *cuts* (thresholds) it reaches, or its parity.

Cuts that are certain to be reached or missed, to within underflow, are settled first. One counter over one
population is then binomial, and over two it is a single sum. Anything else is convolved if its tables are small, and
otherwise *split* by the law of total probability: the number of a population's replicas that add to the first
counter is binomial, and given that number a simpler problem is left. Estimates of the work decide between the two.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from pha.budget import Budget
from pha.engines.lifted.counting.binomial import Binomial
from pha.engines.lifted.counting.counters import (
    Counter,
    Kind,
    Outcomes,
    Population,
    check_counting_time,
    moments,
    reach,
    too_many_counts,
)

_ROUGH, _FINE = 1e-30, 1e-320  # terms below these are left out of sums
_DEPTH = 750  # exp(-_DEPTH) is 0
_SAFE = 1e-13  # an outcome this likely cannot have felt the rough floor
_POINTS = 300  # about how many terms of a split are evaluated
_BINOMIAL_WORK, _QUICK, _HOPELESS = 1e-4, 0.02, 600.0  # seconds, roughly
_WIDEST_PAIR = 10_000  # standard deviation


class _Problem(NamedTuple):
    """In normal form: no counter is settled, and every population can add nothing to each of them."""

    counters: list[Counter]
    populations: list[Population]
    settled: int  # the part of the outcome's number that is certain


def tally(counters: Sequence[Counter], populations: Sequence[Population], budget: Budget) -> Outcomes:
    """Return the probability of each joint outcome, with all its digits however small it is."""
    if len(counters) == len(populations) == 1 and populations[0].kinds.keys() == {(0,), (1,)}:
        return _binomial(counters[0], populations[0])
    kinds = [kind for population in populations for kind, mass in population.kinds.items() if mass]
    for first, second in combinations(range(len(counters)), 2):
        if counters[first].cuts and counters[second].cuts and all(kind[first] == kind[second] for kind in kinds):
            return _as_one(counters, first, second, populations, budget)
    problem = _normalised(counters, populations)
    work, splits = _best_method(problem)
    if work > _HOPELESS:
        raise too_many_counts()
    if (
        work > _QUICK
        and not splits
        and len(problem.counters) == 1
        and problem.counters[0].cuts
        and not _is_pair(problem)
    ):
        from pha.engines.lifted.counting.tilting import tilted

        if found := tilted(problem.counters[0], problem.populations, budget):
            return {problem.settled + outcome: mass for outcome, mass in found.items()}
    if splits or work > _QUICK:
        rough = _solve(problem, _ROUGH, budget)
        possible = math.prod(len(set(counter.cuts)) + 1 if counter.cuts else 2 for counter in problem.counters)
        if sum(mass > _SAFE for mass in rough.values()) >= possible:
            return rough
    return _solve(problem, _FINE, budget)


def _as_one(
    counters: Sequence[Counter], first: int, second: int, populations: Sequence[Population], budget: Budget
) -> Outcomes:
    """Count once for two counters whose formulas differ, but to which every replica adds the same."""
    twins = counters[first], counters[second]
    cuts = sorted({*twins[0].cuts, *twins[1].cuts})
    stride = max(counter.stride * (len(counter.cuts) + 2) for counter in counters)  # above all other outcomes
    joined = [*counters[:second], *counters[second + 1 :]]
    joined[first] = Counter(tuple(cuts), stride)
    populations = [
        Population(size, {kind[:second] + kind[second + 1 :]: mass for kind, mass in kinds.items() if mass})
        for size, kinds in populations
    ]
    outcomes: Outcomes = {}
    for outcome, mass in tally(joined, populations, budget).items():
        place, rest = divmod(outcome, stride)
        rest += sum(twin.stride * bisect_right(twin.cuts, cuts[place - 1]) for twin in twins) if place else 0
        outcomes[rest] = outcomes.get(rest, 0.0) + mass
    return outcomes


def _solve(problem: _Problem, floor: float, budget: Budget) -> Outcomes:
    counters, populations, settled = problem
    check_counting_time(budget)
    if not counters:
        return {settled: 1.0}
    if _is_binomial(problem, 1):
        outcomes = _binomial(counters[0], populations[0])
    elif _is_pair(problem):
        from pha.engines.lifted.counting.tables import sum_of_two

        masses = sum_of_two(counters[0].cuts, _law(populations[0]), _law(populations[1]), floor)
        outcomes = {place * counters[0].stride: mass for place, mass in enumerate(masses)}
    elif _best_method(problem)[1]:
        outcomes = _by_splitting(problem, floor, budget)
    else:
        from pha.engines.lifted.counting.tables import convolved

        outcomes = convolved(counters, populations, budget, floor)
    return {settled + outcome: mass for outcome, mass in outcomes.items()}


def _best_method(problem: _Problem) -> tuple[float, bool]:
    """Estimate the seconds needed, and say whether splitting is the quickest way."""
    if not problem.counters or _is_binomial(problem, 1):
        return _BINOMIAL_WORK, False
    if _is_pair(problem):
        return 4 * _BINOMIAL_WORK + 1e-6 * _law(problem.populations[0]).deviation, False
    from pha.engines.lifted.counting.tables import work_of

    tables = work_of(problem.counters, problem.populations)
    choices = sum(len({kind[0] for kind in kinds}) - 1 for _, kinds in problem.populations)
    if choices > 6 or len(problem.counters) > 3 or not all(counter.cuts for counter in problem.counters):
        return tables, False
    split = _Split(problem)
    terms = min(split.law.size + 1, 20 + 24 * split.law.deviation, _POINTS)
    splitting = terms * _best_method(split.given(max(1, min(split.law.mode, split.law.size - 1))))[0]
    return min(tables, splitting), splitting < tables


class _Split:
    """One population, divided into the replicas that add to the first counter and those that do not."""

    def __init__(self, problem: _Problem) -> None:
        self.counters = problem.counters
        self.others = list(problem.populations)
        place = next(place for place, (_, kinds) in enumerate(self.others) if any(kind[0] for kind in kinds))
        size, kinds = self.others.pop(place)
        parts = [{kind: mass for kind, mass in kinds.items() if bool(kind[0]) == adds} for adds in (False, True)]
        self.law = Binomial(size, *(math.fsum(part.values()) for part in parts))
        self.idle = {kind: mass / self.law.working for kind, mass in parts[0].items()}
        self.active = {kind: mass / self.law.failed for kind, mass in parts[1].items()}

    def given(self, count: int) -> _Problem:
        """Return the problem that is left if exactly `count` of the population add to the first counter."""
        halves = [Population(self.law.size - count, self.idle), Population(count, self.active)]
        return _normalised(self.counters, [*halves, *self.others])


def _by_splitting(problem: _Problem, floor: float, budget: Budget) -> Outcomes:
    from pha.engines.lifted.counting.summation import expectation

    split = _Split(problem)
    return expectation(
        split.law, lambda count: _solve(split.given(count), floor, budget), problem.counters[0].cuts, floor
    )


def _is_binomial(problem: _Problem, populations: int) -> bool:
    shape = len(problem.counters) == 1 and len(problem.populations) == populations
    return shape and all(kinds.keys() == {(0,), (1,)} for _, kinds in problem.populations)


def _is_pair(problem: _Problem) -> bool:
    if not (_is_binomial(problem, 2) and problem.counters[0].cuts):
        return False
    return all(_law(population).deviation < _WIDEST_PAIR for population in problem.populations)


def _law(population: Population) -> Binomial:
    return Binomial(population.size, population.kinds[0,], population.kinds[1,])


def _binomial(counter: Counter, population: Population) -> Outcomes:
    law = _law(population)
    masses = law.intervals(counter.cuts) if counter.cuts else law.parity()
    return {place * counter.stride: mass for place, mass in enumerate(masses)}


def _normalised(counters: Sequence[Counter], populations: Sequence[Population]) -> _Problem:
    """Move what is certain out of the problem, and join the populations that are then alike."""
    populations = [
        Population(size, {kind: mass for kind, mass in kinds.items() if mass}) for size, kinds in populations if size
    ]
    least = [[min(column) for column in zip(*kinds, strict=True)] for _, kinds in populations]
    settled = 0
    kept: dict[int, Counter] = {}
    for axis, (cuts, stride) in enumerate(counters):
        low = sum(population.size * row[axis] for population, row in zip(populations, least, strict=True))
        high = reach(populations, axis)
        mean, variance, step = moments(populations, axis)
        # By Bernstein's inequality, the chance of a count further than this from the mean underflows.
        span = math.sqrt(2 * _DEPTH * variance) + _DEPTH * step + 1e-14 * mean
        first, last = bisect_right(cuts, max(low, mean - span)), bisect_right(cuts, min(high, mean + span))
        if cuts or low == high:
            settled += stride * (first if cuts else low % 2)
            if first < last:
                kept[axis] = Counter(tuple(cut - low for cut in cuts[first:last]), stride)
        else:  # an odd start turns a parity round
            settled += stride * (low % 2)
            kept[axis] = Counter((), -stride if low % 2 else stride)
    sizes: dict[tuple[tuple[Kind, float], ...], int] = {}
    for (size, kinds), row in zip(populations, least, strict=True):
        merged: dict[Kind, float] = {}
        for kind, mass in kinds.items():
            shifted = tuple([kind[axis] - row[axis] for axis in kept])
            merged[shifted] = merged.get(shifted, 0.0) + mass
        if len(merged) > 1:
            key = tuple(sorted(merged.items()))
            sizes[key] = sizes.get(key, 0) + size
    return _Problem(list(kept.values()), [Population(size, dict(key)) for key, size in sizes.items()], settled)
