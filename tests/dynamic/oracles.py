"""Answers for extreme laws and times, by quadrature and by arithmetic of many digits. They share no code with pha."""

import decimal
from decimal import Decimal
from typing import NamedTuple

import numpy as np

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)
LEVELS = np.concatenate([np.arange(-700.0, -40, 4), np.arange(-40, 6.7, 0.2)])  # logarithms of a cumulative hazard


class Weibull(NamedTuple):
    scale: float
    shape: float

    def __str__(self):
        return f"weibull({self.scale!r}, {self.shape!r})"

    def level(self, time):
        return self.shape * (np.log(time) - np.log(self.scale))

    def time(self, level):
        return np.exp(np.log(self.scale) + level / self.shape)

    def failed(self, time):
        return -np.expm1(-np.exp(self.level(time)))


@np.errstate(all="ignore")
def expectation(law, function, end, breaks):
    """Integrate a function of the time of failure, up to an end, in pieces within which it is smooth."""
    last = min(law.level(end), LEVELS[-1])
    knots = np.concatenate([LEVELS, law.level(breaks[breaks > 0]), last - 2.0 ** np.arange(-45, 9), [last]])
    knots = np.unique(knots[(knots <= last) & (knots > -740)])
    halves = np.diff(knots)[:, None] / 2
    levels = knots[:-1, None] + halves * (NODES + 1)
    values = function(np.minimum(law.time(levels), end))
    return float((halves * WEIGHTS * np.exp(levels - np.exp(levels)) * values).sum())


@np.errstate(all="ignore")
def in_order(first, second, time):
    """P(pand(first, second))."""
    return expectation(second, first.failed, time, first.time(LEVELS))


@np.errstate(all="ignore")
def standby(primary, spare, dormancy, own_clock, time):
    """P(spare(primary, spare))."""

    def by_own_clock(woken):
        return spare.failed(time - woken + dormancy * woken)

    def by_the_calendar(woken):
        awake = np.exp(spare.level(time) + np.log(-np.expm1(spare.shape * (np.log(woken) - np.log(time)))))
        return -np.expm1(-np.nan_to_num(awake) - np.exp(np.log(dormancy) + spare.level(woken)))

    ages = spare.time(LEVELS)
    breaks = np.concatenate([ages, (time - ages) / (1 - dormancy)])
    return expectation(primary, by_own_clock if own_clock else by_the_calendar, time, breaks)


def acyclic_distribution(initial, rates, time):
    """Solve a chain whose transitions are a dense matrix, as sums of exponentials with 1,500 digits."""
    with decimal.localcontext(prec=1500, Emin=-(10**17), Emax=10**17):
        size = len(initial)
        rates = [[Decimal(float(rate)) for rate in row] for row in np.maximum(rates, 0)]
        exits = [sum(row) * (1 + Decimal(state) / 10**30) for state, row in enumerate(rates)]  # so that all differ
        terms = {}

        def terms_of(state):
            if state not in terms:
                found = {}
                for source in (source for source in range(size) if rates[source][state]):
                    for rate, factor in terms_of(source).items():
                        found[rate] = found.get(rate, 0) + factor * rates[source][state] / (exits[state] - rate)
                terms[state] = found | {exits[state]: Decimal(float(initial[state])) - sum(found.values())}
            return terms[state]

        with decimal.localcontext(prec=500):
            decay = {rate: (-rate * Decimal(time)).exp() if rate * Decimal(time) < 5000 else 0 for rate in set(exits)}
        return [float(sum(f * decay[rate] for rate, f in terms_of(state).items())) for state in range(size)]
