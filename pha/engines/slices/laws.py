"""How one component moves between its states as time passes. Every time here is a position (see `clock`)."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from pha.arrays import Floats
from pha.circuit.circuit import Literal
from pha.engines.slices.clock import Clock, require_few_slices
from pha.engines.slices.hazards import (
    CERTAIN,
    ageing_rivals,
    cumulative_hazard,
    cumulative_hazard_between,
    steady_rivals,
)
from pha.engines.slices.rates import Rates
from pha.trees.laws import Lifetime

Past = Mapping[Literal, Floats]  # 1 where a formula held at the start of the slice, else 0

_BLOCK = 2**16  # slices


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

    def __init__(self, modes: tuple[Lifetime, ...], clock: Clock) -> None:
        self.initial = _start(modes)
        self.moves = tuple((0, state) for state, life in enumerate(modes, 1) if not life.is_fixed)
        self.lives = [modes[state - 1] for _, state in self.moves]
        self.steady = all(life.constant_rate is not None for life in self.lives)
        self.clock = clock

    def spans(self, starts: Floats, ends: Floats) -> list[Floats]:
        return ageing_rivals(self.lives, self.clock.times(starts), self.clock.times(ends))


class PartlyAgeing(Process):
    """A component that, with the probability `share`, has a lifetime which starts at `shift`, and else never fails."""

    initial, moves = (1.0, 0.0), ((0, 1),)

    def __init__(self, life: Lifetime, share: float, shift: float, clock: Clock) -> None:
        self._life, self._share, self._shift, self._clock = life, share, shift, clock

    def spans(self, starts: Floats, ends: Floats) -> list[Floats]:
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
        self._roots, self._rates = tuple(terms.values()), rates
        self.was = rates.literals(self._roots)
        self.steady = rates.is_steady(self._roots)
        self.closed = not self.was and (len(terms) == 1 or (self.steady and not staged))

    def cumulative_hazards(self, starts: Floats, ends: Floats, past: Past, known: dict[int, Floats]) -> list[Floats]:
        lengths = (ends - starts) * self._rates.clock.step
        rates = self._rates.evaluate(self._roots, np.floor(starts) + 1, past, known)
        with np.errstate(over="ignore"):
            return [np.minimum(np.minimum(rate, CERTAIN) * lengths, CERTAIN) for rate in rates]

    def spans(self, starts: Floats, ends: Floats) -> list[Floats]:
        if not ends.any():
            return [np.zeros(ends.shape) for _ in self.moves]
        if self.steady:
            return steady_rivals([float(each[0]) for each in self._whole_slices(0, 1)], ends - starts)
        positions, places = np.unique(np.stack([starts, ends]), return_inverse=True)
        before, after = self._accumulated(positions)[places.reshape(2, *ends.shape)]
        return [np.where((after >= CERTAIN) & (ends > starts), CERTAIN, (after - before).astype(float))]

    def _accumulated(self, positions: Floats) -> Floats:
        """Sum the cumulative hazard up to each of some rising positions, with spare digits for taking differences."""
        require_few_slices(positions[-1])
        found = np.zeros(len(positions), np.longdouble)
        total, last = np.longdouble(0), int(np.ceil(positions[-1]))
        for first in range(0, last, _BLOCK):
            self._rates.check_time()
            (each,) = self._whole_slices(first, min(first + _BLOCK, last))
            sums = np.cumsum(np.append(total, each))
            here = slice(*np.searchsorted(positions, [first, first + len(each)], side="right"))
            begun = np.ceil(positions[here]) - 1
            place = begun.astype(int) - first
            found[here] = sums[place] + each[place] * (positions[here] - begun)
            total = sums[-1]
        return found  # type: ignore[return-value]

    def _whole_slices(self, first: int, last: int) -> list[Floats]:
        starts = np.arange(float(first), last)
        found = self.cumulative_hazards(starts, starts + 1, {}, {})
        for each in found:
            for place in np.flatnonzero(~(each >= 0))[:1]:
                raise InvalidHazardError(each[place] / self._rates.clock.step, starts[place])
        return found
