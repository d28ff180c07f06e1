"""The mean and the remaining life of a static system whose reliability R(t) is only enclosed.

R never rises, so an upper bound holds at every later time too, and a lower bound at every earlier one. The time at
which R falls to a level is then bracketed by the last time that is surely above it and the first that is surely not.
The area under R lies between the steps through the lower and through the upper bounds. Those sums close in slowly, so
the mean itself comes from quadrature on the middles, with half of each gap as the noise.

A gap g at time t costs the area about g t. Each *band* of times, a factor of 2 wide, is therefore asked for a width of
its own. In the far tail that is tiny, but there weights underflow to 0, and the engines answer exactly.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import accumulate, groupby, pairwise

from pha.budget import Budget, Portion
from pha.engines.protocol import END_OF_TIME
from pha.engines.quadrature import Duration, Survival, edges_around, integrate_roughly
from pha.errors import LimitError
from pha.questions.life.survival import Ends, Reliability, aiming

_LATE = 1e250  # a curve that is as high at the end of time as here has levelled off
_HORIZONS = (1e-300, 1e-30, *(10.0**power for power in range(-4, 11)), 1e30, _LATE, END_OF_TIME)
_SECTIONS = 16  # of a bracket, in one call
_ROUNDING = 3e-11  # relative: bounds allow for rounding, and get no closer
_FIRST_TURN = 0.1  # seconds for each band
_GROWTH = 3
_MORE = "Allow more with --seconds or --memory."


def tolerance_of(budget: Budget) -> float:
    """Return the relative width at which a life is settled. A width that is named for probabilities counts as one."""
    widths = [*budget.widths().values(), *([10.0**-budget.digits] if budget.digits else [])]
    return max(min(widths, default=0.0), 10 * _ROUNDING)


class Enclosure:
    """All the bounds that have been found on one reliability curve."""

    def __init__(self, reliability: Reliability) -> None:
        self._reliability = reliability
        self._known: dict[float, Ends] = {}
        self._times: list[float] = []  # those, in order
        self._lowers, self._uppers = [0.0], [1.0]  # the best from each place in `_times` on, and the best before it

    def __getitem__(self, time: float) -> Ends:
        lower, upper = self._lowers[bisect_left(self._times, time)], self._uppers[bisect_right(self._times, time)]
        return min(lower, upper), max(lower, upper)  # exact values may rise by a rounding

    def levels_off(self, budget: Budget) -> bool:
        """Say whether the system surely may last for ever, or surely does not; or raise `LimitError`."""
        with aiming(budget, budget.remaining() / 2, relative_error=1.0, level=0.0) as portion:
            (late, _), (lower, upper) = found = self._reliability.between([_LATE, END_OF_TIME], portion)
        self._record([_LATE, END_OF_TIME], found)
        if lower and not math.isclose(late, lower, rel_tol=1e-9):
            raise LimitError(f"the tail is so heavy that the mean depends on times beyond {END_OF_TIME:g}.")
        if upper and not lower:
            raise LimitError(f"the bounds do not show whether the system must fail in the end. {_MORE}")
        return lower > 0

    def crossing(self, level: float, now: float, tolerance: float, budget: Budget) -> Ends:
        """Bracket the first time from `now` at which the reliability is down to a level. Both ends may be infinite."""
        times = [now, *(time for time in _HORIZONS if time > now)]
        error, before = min(level, 1 - level) / 100, (-math.inf, math.inf)
        while True:
            self._ask(times, budget, budget.remaining() * 0.7, max(error, _ROUNDING * level), level)
            early = max((time for time in self._times if time >= now and self[time][0] > level), default=now)
            late = min((time for time in (now, *self._times) if time >= now and self[time][1] <= level), default=None)
            if self[END_OF_TIME][0] > level:
                return math.inf, math.inf
            late = math.inf if late is None else late
            is_stuck = (early, late) == before and (error < _ROUNDING * level or self._is_open(times, error, level))
            if late - early <= tolerance * (early - now) or is_stuck or budget.expired():
                break
            error = min(error / 4, (self[early][1] - self[late][0]) / _SECTIONS**2)
            times, before = _sections(early, min(late, END_OF_TIME)), (early, late)
        if late == math.inf:
            raise LimitError(f"the bounds do not show whether the reliability ever falls to {level:g}. {_MORE}")
        return min(early, late), max(early, late)

    def area(self, budget: Budget) -> tuple[Duration, Ends] | None:
        """Return the mean of a life that surely ends, and bounds on it; or None if the exact curve is found first."""
        edges, tolerance, turn = self._edges(budget), tolerance_of(budget), _FIRST_TURN
        allowed, best = tolerance / 8, Duration(0.0, math.inf)  # the share of the area that one band may leave open
        while True:
            tighten = partial(self._tighten, edges=edges, allowed=allowed, turn=turn, budget=budget)
            found = integrate_roughly(Survival(partial(self._middles, tighten)), edges, tolerance / 8)
            best = min(best, found, key=lambda mean: mean.error)
            if 2 * best.error <= tolerance * best.value or allowed < tolerance / 1000 or budget.expired():
                break
            if not (bands := self._open_bands(self._times, edges, allowed)):
                allowed /= 4
                continue
            if self._reliability.try_exact(min(turn * len(bands), budget.remaining() / 4)):
                return None
            if (fair := budget.remaining() / len(bands)) < 1.5 * turn:
                break
            turn = _GROWTH * turn if fair > _GROWTH**2 * turn else 2 * fair
            self._tighten(self._times, edges, allowed, turn, budget)
        lower, upper = self._steps(0), self._steps(1)
        if not upper <= 1000 * lower:
            raise LimitError(f"the bounds show only that it is between {lower:.2g} and {upper:.2g}. {_MORE}")
        least, most = max(lower, best.value - best.error), min(upper, best.value + best.error)
        least, most = (least, most) if least <= most else (lower, upper)
        return Duration(least + (most - least) / 2, (most - least) / 2), (lower, upper)

    def _edges(self, budget: Budget) -> list[float]:
        """Centre the panels on the median life of the systems that work at first."""
        with Portion(budget, 0.3) as portion:
            with aiming(portion, portion.remaining() / 2, relative_error=0.5) as start:
                self._record([0.0], self._reliability.between([0.0], start))
            return edges_around(self.crossing(self[0.0][0] / 2, 0.0, 3.0, portion)[1] or 1.0)

    def _middles(self, tighten: "partial[None]", times: Sequence[float]) -> list[tuple[float, float]]:
        tighten([time for time in times if time not in self._known])
        return [((lower + upper) / 2, (upper - lower) / 2) for lower, upper in map(self.__getitem__, times)]

    def _tighten(
        self, times: Sequence[float], edges: Sequence[float], allowed: float, turn: float, budget: Budget
    ) -> None:
        """Give each band that is too loose a turn. What one leaves of the time goes to the others."""
        bands = self._open_bands(times, edges, allowed)
        for place, (band, error) in enumerate(bands):
            self._ask(band, budget, min(turn, 0.9 * budget.remaining() / (len(bands) - place)), error)

    def _open_bands(
        self, times: Sequence[float], edges: Sequence[float], allowed: float
    ) -> list[tuple[list[float], float]]:
        """Return each band's times, and the width that they need."""
        area, bands = self._steps(0), []
        for _, grouped in groupby(times, key=lambda time: time and math.frexp(time / edges[len(edges) // 2])[1]):
            band = list(grouped)
            end = edges[min(bisect_right(edges, band[0]), len(edges) - 1)]
            error = max(allowed * area / end, _ROUNDING * self[band[0]][0])
            if self._is_open(band, error):
                bands.append((band, error))
        return bands

    def _steps(self, side: int) -> float:
        """Return the area under the steps through the lower bounds, for side 0, or through the upper ones."""
        steps = pairwise([0.0, *self._times])
        area = math.fsum((end - start) * self[start if side else end][side] for start, end in steps)
        return area * (1 + 1e-12 if side else 1 - 1e-12)

    def _is_open(self, times: Iterable[float], error: float, level: float | None = None) -> bool:
        ends = map(self.__getitem__, times)
        return any(upper - lower > error and (level is None or lower <= level < upper) for lower, upper in ends)

    def _ask(
        self, times: Sequence[float], budget: Budget, seconds: float, error: float, level: float | None = None
    ) -> None:
        """Tighten the bounds that need it. A call that fails or is interrupted leaves them as they were."""
        if budget.expired() or not (times := [time for time in times if self._is_open([time], error, level)]):
            return
        try:
            with suppress(LimitError), aiming(budget, seconds, error=error, level=level) as portion:
                self._record(times, self._reliability.between(times, portion))
        except KeyboardInterrupt:
            budget.interrupted = True

    def _record(self, times: Sequence[float], found: Sequence[Ends]) -> None:
        for time, (lower, upper) in zip(times, found, strict=True):
            least, most = self._known.get(time, (0.0, 1.0))
            self._known[time] = max(least, lower), min(most, upper)
        self._times = sorted(self._known)
        lowers, uppers = zip(*map(self._known.__getitem__, self._times), strict=True)
        self._lowers = list(accumulate(reversed(lowers), max, initial=0.0))[::-1]
        self._uppers = list(accumulate(uppers, min, initial=1.0))


def _sections(early: float, late: float) -> list[float]:
    """Divide a bracket evenly, in the logarithm if it is wide. Its ends are included."""
    shares = [place / _SECTIONS for place in range(1, _SECTIONS)]
    if late > 100 * early:
        low, high = math.log(early or 5e-324), math.log(late)
        return sorted({early, late, *(math.exp(low + (high - low) * share) for share in shares)})
    return sorted({early, late, *(early + (late - early) * share for share in shares)})
