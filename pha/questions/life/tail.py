"""The part of a time-sliced system's mean life that lies beyond the times that were integrated over.

Trials see nothing rare, and slices are followed only so far, yet a rare and very long life can make up most of a mean.
So the area left out is bounded: by the engine's ceiling on survival, or else by the exact curve at ever later times.
A curve that never rises lies below the steps through its values at times that double.
"""

import math
from collections.abc import Callable, Iterator, Sequence

from pha.engines.protocol import END_OF_TIME
from pha.engines.quadrature import Duration, Survival, integrate
from pha.errors import LimitError

Curve = Callable[[Sequence[float]], Sequence[float]]  # of rising times since the last that was integrated over

_NEGLIGIBLE = 1e-9  # of the mean


def with_simulated_tail(mean: Duration, left: float, step: float, ceiling: Curve | None) -> Duration:
    """Add the most that the trials can have missed to the error. At most the share `left` of the systems work on."""
    bound = _upper_area(ceiling, left, step, 40) if ceiling else math.inf
    if not bound <= mean.value:
        raise LimitError(
            "a simulation could miss a rare, very long life here, on which the mean would depend.",
            advice="Use --engine chain, with fewer coupled components if need be.",
        )
    return Duration(mean.value, mean.error + bound)


def with_exact_tail(mean: Duration, left: float, last: float, ceiling: Curve | None, exact: Curve) -> Duration:
    """Add the area after the time `last`, when the share `left` of the systems still work, if it counts."""
    if not left:
        return mean
    bound = _upper_area(ceiling, left, last, 40) if ceiling else math.inf
    if bound > _NEGLIGIBLE * mean.value:
        try:
            bound = _upper_area(exact, left, last, 1)
            if bound > _NEGLIGIBLE * mean.value:
                tail = integrate(Survival(lambda times: [(value, 0.0) for value in exact(times)]))
                return Duration(mean.value + tail.value, mean.error + tail.error if tail.value < math.inf else 0.0)
        except LimitError as error:
            if not bound <= mean.value:
                reason = f"at time {last:g} the system works with probability {left:.3g}, and may go on for very long:"
                raise LimitError(f"{reason} {error.message}") from None
    return Duration(mean.value, mean.error + bound)


def _upper_area(curve: Curve, start: float, first: float, batch: int) -> float:
    """Bound the area under a curve that is at most `start`, asking first for `batch` times from `first`."""
    area, before, level = 0.0, 0.0, start
    for times in _doubling(first, batch):
        for time, value in zip(times, curve(times), strict=True):
            area, before, level = area + level * (time - before), time, min(level, value)
            if not level:
                return area
    return math.inf


def _doubling(time: float, batch: int) -> Iterator[list[float]]:
    """Yield ever longer batches. A far time is dear for some models, and then it is seldom needed."""
    while time < END_OF_TIME:
        times = [later for power in range(batch) if (later := time * 2.0**power) < END_OF_TIME]
        yield times
        time, batch = 2 * times[-1], batch + 1 + batch // 4
