"""How one component moves between its states as time passes. Every time here is a position (see `clock`)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pha.arrays import Floats
from pha.circuit.circuit import Literal
from pha.engines.slices.clock import Clock, require_few_slices
from pha.engines.slices.hazards import (
    CERTAIN,
    ageing_rivals,
    cumulative_hazard,
    cumulative_hazard_between,
    range_sums,
    steady_rivals,
)
from pha.engines.slices.least_hazards import least_hazards
from pha.engines.slices.rates import Rates
from pha.trees.laws import Lifetime
from pha.trees.laws.elementary import product

Past = Mapping[Literal, Floats]  # 1 where a formula held at the start of the slice, else 0

_BLOCK = 2**16  # slices
_BLOCK_NUMBERS = 2**21  # slices times the terms of a hazard
_INTEGRALS = 512  # between looks at the time


class InvalidHazardError(Exception):
    """For whoever knows the component's name to report."""

    def __init__(self, rate: float, start: float) -> None:
        self.rate, self.start = rate, start


class Process(ABC):
    """A component that makes at most one move in a slice, each with a cumulative hazard: its hazard times the time."""

    initial: tuple[float, ...]  # the probability of each state at time 0
    moves: tuple[tuple[int, int], ...]  # (from, to)
    was: tuple[Literal, ...] = ()
    has_history = True
    steady = False  # alike in every slice
    deepest = CERTAIN / 2  # the cumulative hazard up to which its survival is known
    closed = True  # `spans` serves, so no slice need be visited

    @abstractmethod
    def spans(self, starts: Floats, ends: Floats) -> list[Floats]:
        """Return each move's cumulative hazard over intervals of any length."""

    def cumulative_hazards(self, starts: Floats, ends: Floats, past: Past, known: dict[int, Floats]) -> list[Floats]:
        """Return each move's cumulative hazard over intervals each within a slice. It may be negative or NaN."""
        return self.spans(starts, ends)

    def states(self, positions: Floats) -> Floats:
        """Return the probability of each state at each position, for a closed process."""
        if not self.moves:
            return np.array([self.initial])
        rows = np.tile(self.initial, (len(positions), 1))
        stay, moves = chances(self.spans(np.zeros_like(positions), positions))
        rows[:, 0] *= stay
        for (_, target), move in zip(self.moves, moves, strict=True):
            rows[:, target] += self.initial[0] * move
        return rows


def chances(cumulative_hazards: Sequence[Floats]) -> tuple[Floats, list[Floats]]:
    """Turn the cumulative hazards of rival moves into the probability of making none, and of making each."""
    total = sum(cumulative_hazards[1:], cumulative_hazards[0])
    stay, leave = np.exp(-total), -np.expm1(-total)
    if len(cumulative_hazards) == 1:
        return stay, [leave]
    divisor = np.where(total > 0, total, 1.0)
    return stay, [leave * (each / divisor) for each in cumulative_hazards]


def _start(lives: Sequence[Lifetime | None]) -> tuple[float, ...]:
    fixed = [life.at_start if life else 0.0 for life in lives]
    return (max(0.0, 1 - sum(fixed)), *fixed)


class Ageing(Process):
    """An ordinary component: a lifetime or a fixed probability for each failure mode."""

    def __init__(self, modes: tuple[Lifetime, ...], clock: Clock, check_time: Callable[[], None]) -> None:
        self.initial = _start(modes)
        self.moves = tuple((0, state) for state, life in enumerate(modes, 1) if not life.is_fixed)
        self.lives = [modes[state - 1] for _, state in self.moves]
        self.steady = all(life.constant_rate is not None for life in self.lives)
        self.clock, self._check_time = clock, check_time

    def spans(self, starts: Floats, ends: Floats) -> list[Floats]:
        """Take them from the laws, which know nothing of slices."""
        early, late = self.clock.times(starts), self.clock.times(ends)
        if self.steady or len(self.lives) < 2:
            return ageing_rivals(self.lives, early, late)
        found = np.empty((len(self.lives), late.size))
        for first in range(0, late.size, _INTEGRALS):
            self._check_time()
            batch = slice(first, first + _INTEGRALS)
            found[:, batch] = ageing_rivals(self.lives, early.flat[batch], late.flat[batch])
        return list(found.reshape(len(found), *late.shape))


class PartlyAgeing(Process):
    """A component that, with the probability `share`, has a lifetime which starts at `shift`, and else never fails."""

    initial, moves = (1.0, 0.0), ((0, 1),)

    def __init__(self, life: Lifetime, share: float, shift: float, clock: Clock) -> None:
        self._life, self._share, self._shift, self._clock = life, share, shift, clock

    def spans(self, starts: Floats, ends: Floats) -> list[Floats]:
        """Return log(R(start) / R(end)), where R = 1 - share + share * the lifetime's survival."""
        early, late = (np.maximum(self._clock.times(each) - self._shift, 0.0) for each in (starts, ends))
        between = cumulative_hazard_between(self._life, early, late)
        if self._share == 1:
            return [between]
        exposed = self._share * np.exp(-cumulative_hazard(self._life, early))
        return [np.log1p(exposed * -np.expm1(-between) / (1 - self._share + exposed * np.exp(-between)))]


class Hazards(Process):
    """A component with a term of `rates` for each mode or stage, except for modes that have a fixed probability."""

    def __init__(self, modes: tuple[int | Lifetime, ...], staged: bool, rates: Rates) -> None:
        self.initial = _start([None if isinstance(mode, int) else mode for mode in modes])
        terms = {state: mode for state, mode in enumerate(modes, 1) if isinstance(mode, int)}
        self.moves = tuple((state - 1 if staged else 0, state) for state in terms)
        self._roots, self._modes, self._staged, self._rates = tuple(terms.values()), modes, staged, rates
        self.was = rates.literals(self._roots)
        self.steady = rates.is_steady(self._roots)
        self.closed = not self.was and (len(terms) == 1 or (self.steady and not staged))

    def cumulative_hazards(self, starts: Floats, ends: Floats, past: Past, known: dict[int, Floats]) -> list[Floats]:
        """Evaluate the hazards at the end of each interval's slice."""
        rates = self._rates.evaluate(self._roots, np.floor(starts) + 1, past, known)
        lengths = (ends - starts) * self._rates.clock.step
        if self._staged:  # each move is from another state, so they are no rivals
            return [steady_rivals([rate], lengths)[0] for rate in rates]
        return steady_rivals(rates, lengths)

    def spans(self, starts: Floats, ends: Floats) -> list[Floats]:
        """Sum over the slices, unless they are all alike."""
        if not ends.any():
            return [np.zeros(ends.shape) for _ in self.moves]
        if self.steady:
            found = steady_rivals([each[0] for each in self._valid(0, 1)], self._rates.clock.times(ends - starts))
            if np.isnan(found).any():
                raise InvalidHazardError(np.nan, 0.0)
            return found
        positions, places = np.unique(np.stack([starts, ends]), return_inverse=True)
        firsts, lasts = places.reshape(2, *ends.shape)
        return [np.minimum(range_sums(self._between(positions), firsts, lasts), CERTAIN)]

    def slowest(self, since: float) -> "Hazards":
        """Return a component that depends on nothing, with the least hazards that this has after a position."""
        least = iter(least_hazards(self._rates, self._roots, since // 1 + 1))
        modes = [self._rates.add(next(least), {}, None) if isinstance(mode, int) else mode for mode in self._modes]
        return Hazards(tuple(modes), self._staged, self._rates)

    def _between(self, positions: Floats) -> Floats:
        """Return the cumulative hazard from each of some rising positions to the next."""
        require_few_slices(positions[-1])
        found, end = np.zeros(len(positions) - 1), int(np.ceil(positions[-1]))
        length = min(_BLOCK, 1 + _BLOCK_NUMBERS // len(self._rates.under(self._roots)))
        for first in range(int(positions[0]), end if found.size else 0, length):
            self._rates.check_time()
            last = min(first + length, end)
            (rates,) = self._valid(first, last)
            low, high = np.searchsorted(positions, first, side="right"), np.searchsorted(positions, last)
            inner, cuts = positions[low:high], np.arange(float(first), last + 1)
            places = np.ceil(inner).astype(int) - first
            cuts, rates = np.insert(cuts, places, inner), np.insert(rates, places, rates[places - 1])
            with np.errstate(all="ignore"):
                pieces = product(rates, np.diff(cuts) * self._rates.clock.step)
                sums = np.add.reduceat(pieces, np.append(0, places + np.arange(len(places))))
                gaps = np.arange(low - 1, high)  # the block may begin before the first position, or end after the last
                inside = (gaps >= 0) & (gaps < len(found))
                found[gaps[inside]] += sums[inside]
        return found

    def _valid(self, first: int, last: int) -> list[Floats]:
        """Return each move's hazard in the slices between two positions."""
        slices = np.arange(first + 1.0, last + 1)
        found = [np.broadcast_to(each, slices.shape) for each in self._rates.evaluate(self._roots, slices, {}, {})]
        for each in found:
            for place in np.flatnonzero(~(each >= 0))[:1]:
                raise InvalidHazardError(each[place], slices[place] - 1)
        return found
