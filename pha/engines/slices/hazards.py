"""Lifetimes over intervals, by their cumulative hazard H = -log P(working), which keeps its digits far into the tail.

Rival failure modes divide the rise of their total H in proportion to their chances of being first. Where that total
is capped, all are scaled together, so the proportions hold. The laws themselves are in `pha.trees.laws`.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from pha.arrays import Floats, Integers
from pha.trees.laws import Lifetime
from pha.trees.laws.elementary import Value, product

CERTAIN = 1e290  # stands for an infinite cumulative hazard, so that sums and ratios stay finite


def cumulative_hazard(life: Lifetime, times: Floats) -> Floats:
    """Return H at each time, capped at `CERTAIN`."""
    with np.errstate(all="ignore"):
        return np.asarray(np.minimum(life.cumulative_hazard(times), CERTAIN))


def cumulative_hazard_between(life: Lifetime, starts: Floats, ends: Floats) -> Floats:
    """Return the rise of H over each interval, capped at `CERTAIN`."""
    with np.errstate(all="ignore"):
        return np.asarray(np.minimum(life.cumulative_hazard_between(starts, ends), CERTAIN))


def time_of(life: Lifetime, cumulative_hazards: Floats) -> Floats:
    """Invert `cumulative_hazard`."""
    with np.errstate(all="ignore"):
        return np.asarray(life.time_at(cumulative_hazards))


def steady_rivals(rates: Sequence[Value], lengths: Floats) -> list[Floats]:
    """Multiply rival hazards by lengths of time. If several are infinite, none is known to be first: they are NaN."""
    with np.errstate(all="ignore"):
        found = [np.asarray(product(rate, lengths)) for rate in rates]
        if not any((each > CERTAIN).any() for each in found):
            return found
        most, capped = reduce(np.fmax, rates), reduce(np.fmax, found) > CERTAIN
        infinite = np.where(sum(np.isposinf(rate).astype(int) for rate in rates) > 1, np.nan, 1.0)
        shares = [np.where(np.isposinf(rate), infinite, np.divide(rate, most)) for rate in rates]
        return [np.where(capped & (each > 0), CERTAIN * share, each) for each, share in zip(found, shares, strict=True)]


def ageing_rivals(lives: Sequence[Lifetime], starts: Floats, ends: Floats) -> list[Floats]:
    """Split the total H over each interval in proportion to each mode's chance of being the first in it."""
    rates = [rate for life in lives if (rate := life.constant_rate) is not None and rate < np.inf]
    if len(rates) == len(lives):
        return steady_rivals(rates, ends - starts)
    own = [cumulative_hazard_between(life, starts, ends) for life in lives]
    if len(lives) < 2:
        return own
    from pha.trees.laws.competing import shares_of_first

    return list(sum(own) * shares_of_first(lives, starts, ends))


def range_sums(terms: Floats, firsts: Integers, ends: Integers) -> Floats:
    """Sum `terms[first:end]` for each pair, from sums over blocks of 1, 2, 4, ... terms, so nothing is subtracted."""
    found = np.zeros(firsts.shape)
    with np.errstate(over="ignore"):
        while (firsts < ends).any():
            terms = np.append(terms, np.zeros(2 - len(terms) % 2))
            found += np.where((firsts < ends) & (firsts % 2 == 1), terms[firsts], 0.0)
            found += np.where((firsts < ends) & (ends % 2 == 1), terms[ends - 1], 0.0)
            terms, firsts, ends = terms[0::2] + terms[1::2], (firsts + 1) // 2, ends // 2
            firsts = np.minimum(firsts, ends)
    return found
