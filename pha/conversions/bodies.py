"""Clause bodies that count a gate's inputs off one at a time, so that a theory is polynomial in their number.

With x(i) for input i, and c(k, i) for "at least k of the inputs from i on hold":

    c(k, i) :- x(i), c(k - 1, i + 1).
    c(k, i) :- c(k, i + 1).

Parity goes the same way, with c(k, i) for "the inputs from i on have the parity of k".
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pha.logic.terms import Term

_MOST_LISTED = 12  # bodies

Rule = tuple[Term, list[Term]]  # a head and the goals of its body


class Inputs(NamedTuple):
    """The inputs of one instance of a gate, numbered from 0."""

    total: int
    goal: Callable[[int, bool], Term]  # x(i), or the goal that input i does not hold
    counter: Callable[[int, int], Term]  # c(k, i)


def has_few_subsets(needed: int, total: int) -> bool:
    """Say whether a vote is short enough with a body for each subset of `needed` inputs."""
    return not 0 < needed < total or (total <= _MOST_LISTED and math.comb(total, needed) <= _MOST_LISTED)


def counted(head: Term, needed: int, inputs: Inputs, passed_over: Callable[[int], list[Term]]) -> Iterator[Rule]:
    """Define a vote by the recursion above. `passed_over(i)` gives the goals that open its second body."""
    total, goal, counter = inputs
    yield head, [counter(needed, 0)]
    for place in range(total):
        for left in range(max(1, needed - place), min(needed, total - place) + 1):
            yield counter(left, place), [goal(place, True), *([counter(left - 1, place + 1)] if left > 1 else [])]
            if left < total - place:
                yield counter(left, place), [*passed_over(place), counter(left, place + 1)]


def parity(head: Term, odd: bool, inputs: Inputs) -> Iterator[Rule]:
    """Define a head that holds when an odd number of inputs do, or an even number. The bodies exclude each other."""
    total, goal, counter = inputs
    if total < 2:
        if total or not odd:
            yield head, [goal(0, odd)] if total else []
        return
    for place in range(total - 1):
        for wanted in (True, False) if place else (odd,):
            for holds in (True, False):
                rest = wanted != holds
                others = goal(place + 1, rest) if place == total - 2 else counter(int(rest), place + 1)
                yield counter(int(wanted), place) if place else head, [goal(place, holds), others]
