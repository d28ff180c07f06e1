"""The least that a hazard can be, by interval arithmetic (Moore 1966).

Each term gets a range that holds its value in every slice from some slice on, whatever its `was` are. A function that
is monotone in each operand has its extremes at the corners of their ranges. Of any other, nothing is assumed.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial, reduce
from itertools import product

import numpy as np

from pha.engines.slices.clock import Clock
from pha.engines.slices.rates import Rates, Term
from pha.trees.expressions import arrays

_Range = tuple[float, float]

_ANY = (-math.inf, math.inf)
_TRUTHS = ("was", "==", "!=", "not")
_FIXED = {"sin": (-1.0, 1.0), "cos": (-1.0, 1.0), **dict.fromkeys(_TRUTHS, (0.0, 1.0))}
_FOLDED = frozenset({"+", "-", "*", "/", "min", "max"})
_MONOTONE = _FOLDED | {
    "**",
    "neg",
    "exp",
    "log",
    "log10",
    "sqrt",
    "tanh",
    "atan",
    "floor",
    "ceil",
    "<",
    "<=",
    ">",
    ">=",
}


def least_hazards(rates: Rates, roots: tuple[int, ...], first: float) -> list[float]:
    """Return a lower bound on each term in the slice numbered `first` and in all later ones."""
    ranges: dict[int, _Range] = {}
    with np.errstate(all="ignore"):
        for number, term in rates.under(roots):
            ranges[number] = _range(term, [ranges[operand] for operand in term.operands], rates.clock, first)
    return [max(0.0, ranges[root][0]) for root in roots]  # a negative hazard would be an error


def _range(term: Term, operands: Sequence[_Range], clock: Clock, first: float) -> _Range:
    match term.operator:
        case "number":
            return _hull([term.detail])
        case "time":
            return float(clock.times(np.array(first))), math.inf
        case "signal":
            return _hull(clock.levels(term.detail, first).tolist())
        case "total" if clock.levels(term.detail, first).min() >= 0:
            return float(clock.total(term.detail, np.array(first))), math.inf
        case "ite":
            return _hull(end for branch in _possible_branches(operands) for end in branch)
        case operator if operator in _FOLDED:
            return reduce(partial(_at_corners, operator), operands)
        case operator if operator in _MONOTONE:
            return _at_corners(operator, *operands)
    return _FIXED.get(term.operator, _ANY)


def _possible_branches(operands: Sequence[_Range]) -> Iterator[_Range]:
    for (least, most), branch in zip(operands[::2], operands[1::2], strict=False):
        if least or most:
            yield branch
        if not least <= 0 <= most:
            return
    yield operands[-1]


def _at_corners(operator: str, *operands: _Range) -> _Range:
    if (operator == "/" and operands[1][0] <= 0 <= operands[1][1]) or (operator == "**" and operands[0][0] < 0):
        return _ANY
    return _hull(float(arrays.apply(operator, corner)) for corner in product(*operands))


def _hull(values: Iterable[float]) -> _Range:
    listed = list(values)
    return _ANY if any(map(math.isnan, listed)) else (min(listed), max(listed))
