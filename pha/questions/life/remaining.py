"""The time at which a survival function falls to a level.

Times are asked for in batches, since a call to an engine may compile. Each batch divides the bracket evenly, which
always narrows it, and probes round the secant's guess, which narrows it much faster where the curve is smooth.
"""

import math
from collections.abc import Iterable, Sequence

from pha.engines.quadrature import Duration, Survival

_TOLERANCE = 1e-12
_SECTIONS = 12


def _first_below(survival: Survival, level: float, times: Iterable[float]) -> float | None:
    """Return the earliest of some times by which survival has fallen to the level."""
    listed = sorted(times)
    return next((time for time, value in zip(listed, survival.at(listed), strict=True) if value <= level), None)


def crossing(survival: Survival, level: float, times: Sequence[float]) -> Duration:
    """Narrow a bracket, from rising times at the first of which survival is above the level, and at the last below."""
    late = _first_below(survival, level, times) or times[-1]
    early = times[times.index(late) - 1]
    blur = 0.0  # how far an engine's own error moves the crossing
    while True:
        drop = survival[early] - survival[late]
        noise = max(survival.errors.get(early, 0.0), survival.errors.get(late, 0.0), 1e-15 * level)
        if drop > 4 * noise or not blur:
            blur = (late - early) * min(1.0, noise / drop)
        guess = early + (late - early) * ((survival[early] - level) / drop)
        inside = [time for time in _probes(early, late, guess) if early < time < late]
        if not inside or late - early <= _TOLERANCE * late or drop <= noise:
            return _widened(survival, level, Duration(guess, max(blur, late - early)), times[0], times[-1])
        late = _first_below(survival, level, inside) or late
        early = max([early, *(time for time in inside if time < late)])


def _widened(survival: Survival, level: float, found: Duration, first: float, last: float) -> Duration:
    """Where the curve is nearly flat, an engine's error moves the crossing far. Go out until it cannot."""
    time, error = found
    while survival.errors and 0 < error < last - first:
        early, late = max(first, time - error), min(last, time + error)
        before, after = survival.at([early, late])
        if (early == first or before - survival.errors.get(early, 0.0) >= level) and (
            late == last or after + survival.errors.get(late, 0.0) <= level
        ):
            break
        error = min(3 * error, last - first)
    return Duration(time, error)


def _probes(early: float, late: float, guess: float) -> Sequence[float]:
    """Spread some times over the bracket, which always narrows it, and others close round the secant's guess."""
    shares = [place / _SECTIONS for place in range(1, _SECTIONS)]
    if late > 100 * early:
        low, high = math.log(early or 5e-324), math.log(late)
        return [math.exp(low + (high - low) * share) for share in shares]
    times = [early + (late - early) * share for share in shares]
    times += [guess + side * (late - early) * 0.01**power for power in range(1, 5) for side in (-1, 1)]
    return times
