"""Sums over a binomial count, whose terms are too many to visit but change smoothly.

The sum is that of P(N = k) g(k) over k, where each g(k) is a counting problem of its own. This is adaptive
quadrature for sums. A *stretch* of counts is replaced by the polynomial through 25 of its terms, taken at the
integers nearest to the Chebyshev points. Written in Gram's polynomials, which are orthogonal over the stretch, that
polynomial has its sum in the first coefficient, and the last three estimate the error. Stretches are halved until
that estimate is below 1e-10 of each outcome's total. Counts less likely than a *floor* are left out.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pha.engines.lifted.counting.binomial import Binomial
from pha.engines.lifted.counting.counters import Outcomes

_DEGREE = 24
_SHORT = 240  # a shorter stretch has no room for distinct nodes, and is added up term by term
_FIRST_WIDTH = 4  # standard deviations
_TOLERANCE = 1e-10  # on the last coefficients; the error of the sum is orders of magnitude smaller
_UNDERFLOW = 1e-312


class _Stretch(NamedTuple):
    counts: range
    sums: Outcomes
    errors: Outcomes
    jumps: bool  # if so, an outcome may be hiding between two nodes


def expectation(law: Binomial, given: Callable[[int], Outcomes], breaks: Sequence[int], floor: float) -> Outcomes:
    """Return the sum of P(N = count) * given(count). `breaks` are counts at which `given` is known to jump."""
    window = law.window(floor)
    width = max(_SHORT, int(_FIRST_WIDTH * law.deviation))
    edges = sorted({*window[::width], window.stop, *(edge for edge in breaks if edge in window)})
    stretches = [_summed(range(start, stop), law, given) for start, stop in pairwise(edges)]
    while True:
        totals: Outcomes = {}
        for stretch in stretches:
            for outcome, mass in stretch.sums.items():
                totals[outcome] = totals.get(outcome, 0.0) + mass
        refined = []
        for stretch in stretches:
            allowed = {outcome: _TOLERANCE * totals[outcome] + max(floor, _UNDERFLOW) for outcome in stretch.errors}
            if stretch.jumps or any(error > allowed[outcome] for outcome, error in stretch.errors.items()):
                half = len(stretch.counts) // 2
                refined += [_summed(counts, law, given) for counts in (stretch.counts[:half], stretch.counts[half:])]
            else:
                refined.append(stretch)
        if len(refined) == len(stretches):
            return {outcome: max(mass, 0.0) for outcome, mass in totals.items()}
        stretches = refined


def _summed(counts: range, law: Binomial, given: Callable[[int], Outcomes]) -> _Stretch:
    short = len(counts) < _SHORT
    nodes = counts if short else [counts[place] for place in _rule(len(counts))[0]]
    rows = [given(count) for count in nodes]
    outcomes = sorted({outcome for row in rows for outcome in row})
    chances = np.array([[row.get(outcome, 0.0) for outcome in outcomes] for row in rows])
    terms = chances * np.array([law.exactly(count) for count in nodes])[:, None]
    if short:
        return _Stretch(counts, dict(zip(outcomes, terms.sum(axis=0).tolist(), strict=True)), {}, False)
    coefficients = _rule(len(counts))[1] @ terms
    sums, errors = coefficients[0], np.abs(coefficients[-3:]).max(axis=0)
    return _Stretch(
        counts,
        dict(zip(outcomes, sums.tolist(), strict=True)),
        dict(zip(outcomes, errors.tolist(), strict=True)),
        bool(np.abs(np.diff(chances, axis=0)).max() > 0.5),
    )


@lru_cache(maxsize=256)
def _rule(length: int) -> tuple[list[int], NDArray[np.float64]]:
    """Return nodes, and the matrix from values there to `length` times the coefficients in Gram's polynomials.

    These are orthogonal over the stretch, so all but the constant one sum to nothing.
    """
    nodes = [round((length - 1) * (1 - np.cos(np.pi * place / _DEGREE)) / 2) for place in range(_DEGREE + 1)]
    x = np.array([node - (length - 1) / 2 for node in nodes])
    links = [k * np.sqrt((float(length) ** 2 - k * k) / (16 * k * k - 4)) if k else 0.0 for k in range(_DEGREE + 1)]
    columns = [np.zeros(len(x)), np.ones(len(x))]
    for k in range(_DEGREE):
        columns.append((x * columns[-1] - links[k] * columns[-2]) / links[k + 1])
    return nodes, length * np.linalg.inv(np.array(columns[1:]).T).astype(np.float64)
