"""Move probability along an acyclic chain with constant rates.

The distribution after time t is p exp(Q t), where Q holds the rates. A large chain is uniformised (Jensen 1953): it is
looked at with its fastest exit rate q, and the distribution after k such steps is weighed by the Poisson probability of
k with mean q t. For a small chain, or rates far apart, exp(Q t / 2 ** s) is summed as a series and squared s times.

Both methods only add and multiply numbers that are not negative, so a probability of 1e-30 keeps its digits, which
it would not in a general matrix exponential.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pha.arrays import Floats, Integers, sums
from pha.budget import Budget
from pha.engines.dynamic.exploration import Chain
from pha.engines.dynamic.limits import require_memory, require_time
from pha.errors import LimitError

View = Callable[[Floats], Floats]  # a linear summary of a distribution

_MOST_DENSE = 2000  # states
_BYTES_PER_PAIR = 80  # of states, in all the matrices that squaring keeps
_MOST_WORK = 1e10  # transitions followed in one go, about a minute's worth
_STEP_OVERHEAD = 2000  # of one pass, in transitions
_WORTH_SCIPY = 1e8  # its product is faster, and its import slow
_CELLS_AT_ONCE = 2**17
_VANISHED = 1e-290  # dropped while squaring, as the numbers just below it are slow to multiply
_WIDEST = 1e270  # ratio of two rates, so that the slower one's first step has not vanished
_ENDLESS = 1e300  # steps; a chain is still long before
_ROUNDING = 1e-17


class Flow:
    """A chain with one constant hazard for each of its laws."""

    def __init__(self, chain: Chain, hazards: Floats, budget: Budget) -> None:
        self._chain, self._hazards, self._budget = chain, hazards, budget
        self._size = len(chain.initial)
        self._rates = chain.factors * hazards[chain.laws]
        self._exits = sums(chain.sources, self._rates, self._size)
        self._fastest = float(self._exits.max())
        if not self._fastest < math.inf:
            raise LimitError("its rates are too large to compute with")
        self._jump: Callable[[Floats], Floats] | None = None

    def after(self, start: Floats, spans: Sequence[float], view: View | None = None) -> list[Floats]:
        """Return the distribution, or a view of it, after each of the ascending spans of time."""
        see = view or (lambda distribution: distribution)
        if not (self._fastest and spans[-1]):
            return [see(start)] * len(spans)
        if spans[-1] == math.inf:
            earlier = self.after(start, spans[:-1], view) if len(spans) > 1 else []
            return [*earlier, see(self.finally_(start)[0])]
        mean = min(self._fastest * spans[-1], _ENDLESS)
        if mean > _WIDEST and self._fastest > _WIDEST * float(self._rates[self._rates > 0].min()):
            raise LimitError("its rates are too far apart to compute with")
        passes = min(mean + 9 * math.sqrt(mean) + 20 + self._chain.depth, self._passes_until_still())
        sparse = passes * (len(self._rates) + self._size + _STEP_OVERHEAD)
        dense = (
            len(spans)
            * (math.log2(2 + mean) + 20 + self._chain.depth)
            * (self._size**3 / 100 + self._size**2 + _STEP_OVERHEAD / len(spans))
        )
        if self._size <= _MOST_DENSE and _BYTES_PER_PAIR * self._size**2 <= self._budget.memory and dense < sparse:
            # A rate times a time may overflow, so their powers of two are kept apart.
            (fractions, powers), power = np.frexp(spans), math.frexp(self._hazards[self._chain.laws].max())[1]
            with np.errstate(over="ignore"):  # of a law that no transition has
                scaled = np.outer(fractions, np.ldexp(self._hazards, -power))
            matrices = transition_matrices(self._chain, scaled, self._budget, powers + power)
            return [see(start @ matrix) for matrix in matrices]
        if sparse > _MOST_WORK:
            raise LimitError("its rates are too far apart for a chain of this size")
        self._jump = self._jump or self._jumper(sparse > _WORTH_SCIPY)
        if view is None:
            return [self._whole(start, min(self._fastest * span, _ENDLESS), math.ceil(passes)) for span in spans]
        return self._uniformise(start, spans, math.ceil(passes), view)

    def finally_(self, start: Floats) -> tuple[Floats, Floats]:
        """Return the distribution in the end, and the mean time spent in each state on the way."""
        chain, moving = self._chain, self._exits > 0
        visits = arriving = start
        shares = np.divide(self._rates, self._exits[chain.sources], out=self._rates.copy(), where=self._rates > 0)
        while arriving.any():
            require_time(self._budget)
            arriving = sums(chain.targets, arriving[chain.sources] * shares, self._size)
            visits = visits + arriving
        return np.where(moving, 0.0, visits), np.divide(visits, self._exits, out=np.zeros(self._size), where=moving)

    def _passes_until_still(self) -> float:
        slowest = float(self._exits[self._exits > 0].min())
        return (1000 + 5 * self._chain.depth) * self._fastest / slowest

    def _jumper(self, large: bool) -> Callable[[Floats], Floats]:
        """Return one step of the chain that is looked at with the fastest rate."""
        sources, targets = self._chain.sources, self._chain.targets
        moves, stays = self._rates / self._fastest, (self._fastest - self._exits) / self._fastest
        if not large:
            return lambda now: sums(targets, now[sources] * moves, self._size) + now * stays
        from scipy.sparse import csr_array

        matrix = csr_array((moves, (targets, sources)), shape=(self._size, self._size))
        return lambda now: matrix @ now + now * stays

    def _whole(self, now: Floats, mean: float, passes: int) -> Floats:
        """Uniformise, keeping every state's probability."""
        assert self._jump is not None
        total = np.zeros(self._size)
        for steps, weight in enumerate(_poisson(mean, passes).tolist()):
            require_time(self._budget)
            term = weight * now
            total += term
            if steps > mean and not steps % 4 and (term <= _ROUNDING * total).all():
                break
            now = self._jump(now)
        return total

    def _uniformise(self, now: Floats, spans: Sequence[float], passes: int, view: View) -> list[Floats]:
        """Weigh the distribution after each number of steps by that number's Poisson probability."""
        assert self._jump is not None
        means = [min(self._fastest * span, _ENDLESS) for span in spans]
        require_memory(passes * (200 + 16 * len(view(now))), self._budget)
        weights = _poisson(means[-1], passes)
        tails = np.cumsum(weights[::-1])[::-1]
        seen = [view(now)]
        total, reachable = weights[0] * seen[0], view(np.ones(self._size)) > 0
        while len(seen) <= passes and tails[len(seen)] > _ROUNDING * total[reachable].min():
            require_time(self._budget)
            now = self._jump(now)
            seen.append(view(now))
            total += weights[len(seen) - 1] * seen[-1]
        history = np.array(seen)
        return [_poisson(mean, len(seen) - 1) @ history for mean in self._budget.paced(means)]


def transition_matrices(
    chain: Chain, cumulative_hazards: Floats, budget: Budget, powers: Integers | None = None
) -> Iterator[Floats]:
    """Yield a matrix for each row of cumulative hazards, which has one for each law and is times 2 ** its power."""
    size = len(chain.initial)
    at_once = max(1, _CELLS_AT_ONCE // max(size**2, len(chain.laws)))
    powers = np.zeros(len(cumulative_hazards), np.int64) if powers is None else powers
    for first in range(0, len(cumulative_hazards), at_once):
        rates = cumulative_hazards[first : first + at_once, chain.laws] * chain.factors
        generators = np.zeros((len(rates), size, size))
        np.add.at(generators, (np.arange(len(rates))[:, None], chain.sources, chain.targets), rates)
        yield from _exponentials(generators, powers[first : first + at_once], chain.depth, budget)


def _exponentials(rates: Floats, powers: Integers, depth: int, budget: Budget) -> Floats:
    """Scale and square. The chain is acyclic, so the diagonal is known and rounding cannot pile up on it."""
    states, exits = np.arange(rates.shape[1]), rates.sum(axis=2)
    squarings = np.maximum(0, np.frexp(exits.max(axis=1))[1] + powers + 1)
    shifts = (powers - squarings)[:, None]
    shifted, exits = np.ldexp(rates, shifts[..., None]), np.ldexp(exits, shifts)
    fastest = exits.max(axis=1, keepdims=True)
    shifted[:, states, states] = fastest - exits
    term = shifted
    total: Floats = shifted + np.eye(len(states))
    for power in range(2, depth + 20):
        require_time(budget)
        term = term @ shifted / power
        total += term
        if (term <= _ROUNDING * total).all():
            break
    total *= np.exp(-fastest)[:, None]
    for done in range(squarings.max()):
        require_time(budget)
        more = np.flatnonzero(squarings > done)
        part = np.where(total[more] < _VANISHED, 0, total[more])
        part = part @ part
        exits[more] = np.minimum(2 * exits[more], _ENDLESS)
        part[:, states, states] = np.exp(-exits[more])
        total[more] = part
    return total


def _poisson(mean: float, last: int) -> Floats:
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
