"""Move probability along an acyclic chain with constant rates.

Both methods only add and multiply numbers that are not negative, so a probability of 1e-30 keeps its digits, which
it would not in a general matrix exponential.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pha.budget import Budget
from pha.dynamic.exploration import Chain
from pha.dynamic.rules import Numbers
from pha.errors import LimitError

View = Callable[[Numbers], Numbers]  # a linear summary of a distribution

_MOST_DENSE = 2000  # states
_MOST_WORK = 1e10  # transitions followed in one go, about a minute's worth
_STEP_OVERHEAD = 2000  # of one pass, in transitions
_WORTH_SCIPY = 1e8  # its product is faster, and its import slow
_VANISHED = 1e-290
_ROUNDING = 1e-17


class Flow:
    def __init__(self, chain: Chain, hazards: Numbers, budget: Budget) -> None:
        self._chain, self._budget = chain, budget
        self._size = len(chain.initial)
        self._rates = chain.factors * hazards[chain.laws]
        self._exits = np.bincount(chain.sources, self._rates, self._size).astype(float)
        self._fastest = float(self._exits.max())
        self._jump: Callable[[Numbers], Numbers] | None = None

    def after(self, start: Numbers, spans: Sequence[float], view: View | None = None) -> list[Numbers]:
        """Return the distribution, or a view of it, after each of the ascending spans of time."""
        see = view or (lambda distribution: distribution)
        if not (self._fastest and spans[-1]):
            return [see(start)] * len(spans)
        if spans[-1] == math.inf:
            earlier = self.after(start, spans[:-1], view) if len(spans) > 1 else []
            return [*earlier, see(self.finally_(start)[0])]
        mean = min(self._fastest * spans[-1], 1e300)
        passes = min(mean + 9 * math.sqrt(mean) + 20 + self._chain.depth, self._passes_until_still())
        sparse = passes * (len(self._rates) + self._size + _STEP_OVERHEAD)
        dense = len(spans) * (math.log2(2 + mean) + 20 + self._chain.depth) * (self._size**3 / 100 + _STEP_OVERHEAD)
        if self._size <= _MOST_DENSE and dense < sparse:
            return [see(start @ self._exponential(span)) for span in spans]
        if sparse > _MOST_WORK:
            raise LimitError("its rates are too far apart for a chain of this size")
        self._jump = self._jump or self._jumper(sparse > _WORTH_SCIPY)
        return self._uniformise(start, spans, math.ceil(passes), view)

    def finally_(self, start: Numbers) -> tuple[Numbers, Numbers]:
        """Return the distribution in the end, and the mean time spent in each state on the way."""
        chain, moving = self._chain, self._exits > 0
        visits = arriving = start
        stay = np.divide(1, self._exits, out=np.zeros(self._size), where=moving)
        while arriving.any():
            self._check()
            arriving = np.bincount(chain.targets, (arriving * stay)[chain.sources] * self._rates, self._size)
            visits = visits + arriving
        return np.where(moving, 0.0, visits), visits * stay

    def _passes_until_still(self) -> float:
        slowest = float(self._exits[self._exits > 0].min())
        return (1000 + 5 * self._chain.depth) * self._fastest / slowest

    def _jumper(self, large: bool) -> Callable[[Numbers], Numbers]:
        """Return one step of the chain that is looked at with the fastest rate."""
        sources, targets = self._chain.sources, self._chain.targets
        moves, stays = self._rates / self._fastest, (self._fastest - self._exits) / self._fastest
        if not large:
            return lambda now: np.bincount(targets, now[sources] * moves, self._size) + now * stays
        from scipy.sparse import csr_array

        matrix = csr_array((moves, (targets, sources)), shape=(self._size, self._size))
        return lambda now: matrix @ now + now * stays

    def _uniformise(self, now: Numbers, spans: Sequence[float], passes: int, view: View | None) -> list[Numbers]:
        """Weigh the distribution after each number of steps by that number's Poisson probability."""
        assert self._jump is not None
        means = [self._fastest * span for span in spans]
        if view is None:
            weights = np.array([_poisson(mean, passes) for mean in means])
            totals = np.zeros((len(spans), self._size))
            for weight in weights.T[: np.flatnonzero(weights.any(axis=0))[-1] + 1]:
                self._check()
                totals += weight[:, None] * now
                now = self._jump(now)
            return list(totals)
        weights = _poisson(means[-1], passes)
        tails = np.cumsum(weights[::-1])[::-1]
        seen = [view(now)]
        total, reachable = weights[0] * seen[0], view(np.ones(self._size)) > 0
        while len(seen) <= passes and tails[len(seen)] > _ROUNDING * total[reachable].min():
            self._check()
            now = self._jump(now)
            seen.append(view(now))
            total += weights[len(seen) - 1] * seen[-1]
        history = np.array(seen)
        return [_poisson(mean, len(seen) - 1) @ history for mean in means]

    def _exponential(self, span: float) -> Numbers:
        """Scale and square. The chain is acyclic, so the diagonal is known and rounding cannot pile up on it."""
        chain = self._chain
        squarings = max(0, math.ceil(math.log2(self._fastest) + math.log2(span)) + 1) if span else 0
        step = math.ldexp(span, -squarings)
        shifted = np.diag((self._fastest - self._exits) * step)
        np.add.at(shifted, (chain.sources, chain.targets), self._rates * step)
        term = total = np.eye(self._size)
        for power in range(1, chain.depth + 20):
            self._check()
            term = term @ shifted / power
            total = total + term
            if (term <= _ROUNDING * total).all():
                break
        total *= math.exp(-self._fastest * step)
        for _ in range(squarings):
            self._check()
            step *= 2
            total[total < _VANISHED] = 0
            total = total @ total
            with np.errstate(over="ignore"):
                np.fill_diagonal(total, np.exp(-self._exits * step))
        return total

    def _check(self) -> None:
        if self._budget.expired():
            raise LimitError("time ran out")


def _poisson(mean: float, last: int) -> Numbers:
    """Return the probabilities of 0, 1, ..., and of `last` or more."""
    weights = np.zeros(last + 1)
    if mean == 0 or mean - 40 * math.sqrt(mean) > last:
        weights[-1 if mean else 0] = 1.0
        return weights
    # Ratios outward from the mode lose no digits, as differences of log-factorials would.
    mode, end = int(mean), max(last, math.ceil(mean + 9 * math.sqrt(mean) + 20))
    below, above = np.cumprod(np.arange(mode, 0, -1) / mean), np.cumprod(mean / np.arange(mode + 1, end + 1))
    every = np.concatenate([below[::-1], [1.0], above])
    weights[:-1], weights[-1] = every[:last], every[last:].sum()
    return weights / every.sum()  # type: ignore[no-any-return]
