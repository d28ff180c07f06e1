"""The part of a time-sliced system's mean life that lies beyond the times that were integrated over.

Trials see nothing rare, and slices are followed only so far, yet a rare and very long life can make up most of a mean.
So the area left out is bounded: by the engine's ceiling on survival, or else by the exact curve at ever later times.
A curve that never rises lies below the steps through its values at times that double.
"""

import math
from collections.abc import Callable, Sequence

from pha.engines.protocol import END_OF_TIME
from pha.engines.quadrature import Duration, Survival, integrate
from pha.errors import LimitError

Curve = Callable[[Sequence[float]], Sequence[float]]  # of rising times since the last that was integrated over

_NEGLIGIBLE, _SMALL = 1e-9, 1e-5  # of the mean: to be looked at no further, and to be left as an error
_BATCH = 64  # times


def with_simulated_tail(mean: Duration, left: float, step: float, ceiling: Curve | None) -> Duration:
    """Add the most that the trials can have missed to the error. At most the share `left` of the systems work on."""
    bound = _upper_area(ceiling, left, step) if ceiling else math.inf
    if not bound <= mean.value:
        raise LimitError(
            "a simulation could miss a rare, very long life here, on which the mean would depend.",
            advice="Use --engine chain, with fewer coupled components if need be.",
        )
    return Duration(mean.value, mean.error + bound)


def with_exact_tail(
    mean: Duration, left: float, last: float, ceiling: Curve | None, exact: Curve
) -> tuple[Duration, str]:
    """Add the area after the time `last`, when the share `left` still work. Say so if it cannot be bounded."""
    bound = _upper_area(ceiling, left, last) if ceiling and left else left and math.inf
    if bound > _NEGLIGIBLE * mean.value and _reached(exact, [END_OF_TIME]):  # a steady system leaps to any time
        bound = _upper_area(exact, left, last)
        if bound > _NEGLIGIBLE * mean.value:
            tail = integrate(Survival(lambda times: [(value, 0.0) for value in exact(times)]))
            return Duration(mean.value + tail.value, mean.error + tail.error if tail.value < math.inf else 0.0), ""
    if bound <= _SMALL * mean.value:
        return Duration(mean.value, mean.error + bound), ""
    before, after = _reached(exact, [last, 3 * last]) or (math.inf, left)
    state = f"at time {last:g} the system still works with probability {left:.3g}"
    if after > before / 4:  # it falls more slowly than 1 / t ** 2
        raise LimitError(f"{state}, and that then all but stops falling. It may never fail.")
    return mean, f"The mean supposes that the reliability goes on falling: {state}." if after else ""


def _reached(curve: Curve, times: Sequence[float]) -> Sequence[float]:
    """Return the values, or none if the times are too far."""
    try:
        return curve(times)
    except LimitError:
        return ()


def _upper_area(curve: Curve, start: float, first: float) -> float:
    """Bound the area under a curve that is at most `start`, from its values at `first` and ever later times."""
    area, before, level = 0.0, 0.0, start
    while first < END_OF_TIME:
        times = [time for power in range(_BATCH) if (time := first * 2.0**power) < END_OF_TIME]
        for time, value in zip(times, curve(times), strict=True):
            area, before, level = area + level * (time - before), time, min(level, value)
            if not level:
                return area
        first = 2 * before
    return math.inf
