"""The clause bodies that say "at least k of these" and "an odd number of these"."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import TypeVar

MOST_LISTED = 12  # bodies; a gate that would need more counts its inputs off instead

Goal = TypeVar("Goal")
Sides = Callable[[int, bool], Goal]  # the goal that input number i holds, or that it does not
Rule = tuple[Goal, list[Goal]]


def at_least(
    head: Goal, needed: int, inputs: int, side: Sides[Goal], count: Callable[[int, int], Goal], *, disjoint: bool
) -> Iterator[Rule[Goal]]:
    """Define `head`. `count(k, i)` is the helper goal that at least k inputs hold, from number i on."""
    if needed > inputs:
        return
    if needed <= 0 or needed == inputs:
        yield head, [side(place, True) for place in range(max(0, needed))]
    elif (needed == 1 and not disjoint) or (inputs <= MOST_LISTED and math.comb(inputs, needed) <= MOST_LISTED):
        for chosen in combinations(range(inputs), needed):
            # Bodies exclude each other if each names the first inputs that hold.
            yield head, [side(place, place in chosen) for place in (range(chosen[-1] + 1) if disjoint else chosen)]
    else:
        yield head, [count(needed, 0)]
        for place in range(inputs):
            for left in range(max(1, needed - place), min(needed, inputs - place) + 1):
                yield count(left, place), [side(place, True), *([count(left - 1, place + 1)] if left > 1 else [])]
                if left < inputs - place:
                    yield count(left, place), [*([side(place, False)] if disjoint else []), count(left, place + 1)]


def parity(
    head: Goal, odd: bool, inputs: int, side: Sides[Goal], count: Callable[[int, int], Goal]
) -> Iterator[Rule[Goal]]:
    """Define `head`. `count(k, i)` is the helper goal that the inputs from number i on have the parity of k."""
    if inputs < 2:
        if inputs or not odd:
            yield head, [side(0, odd)] if inputs else []
        return
    for place in range(inputs - 1):
        for wanted in (True, False) if place else (odd,):
            for holds in (True, False):
                rest = wanted != holds
                others = side(place + 1, rest) if place == inputs - 2 else count(int(rest), place + 1)
                yield count(int(wanted), place) if place else head, [side(place, holds), others]
