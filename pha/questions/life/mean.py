"""The area under a survival function.

A general quadrature can step over the cliff that a billion replicas make, and cannot know where between 1e-300 and
1e300 the area lies. Survival never rises, so the values at a panel's ends bracket its area and nothing can hide.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from numpy.polynomial import chebyshev

from pha.errors import LimitError
from pha.questions.life.survival import END_OF_TIME, Duration, Survival

_EDGES = (0.0, *(10.0**power for power in (-300, -100, -30, *range(-12, 19, 3), 30, 100, 250)), END_OF_TIME)
_DEGREE = 24
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_WIDEST_FIT = 16  # in log time: over wider panels, a peak could lie between the nodes
_TOLERANCE = 1e-10
_WORST_TOLERANCE = 1e-5
_MOST_TIMES = 20_000  # that refinement may add
_TRIAL_TIMES = 500
_MOST_SLICES_APART = 2**14  # the kinks of more are slight enough to integrate across
_SLICED_TOLERANCE = 1e-7


class _Panel(NamedTuple):
    start: float
    end: float
    area: float
    error: float
    nodes: Sequence[float] = ()  # none until it has been sampled inside


def integrate(survival: Survival) -> Duration:
    """Integrate over all time."""
    *_, late, last = survival.at(_EDGES)
    if last and math.isclose(late, last, rel_tol=1e-9):
        return Duration(math.inf)
    mean = _settled(survival, _brackets(survival, _EDGES), _TOLERANCE)
    if last * END_OF_TIME > _TOLERANCE * mean.value:
        raise LimitError(f"the tail is so heavy that the mean depends on times beyond {END_OF_TIME:g}.")
    return mean


def integrate_slices(survival: Survival, step: float, horizons: Iterable[float]) -> Duration:
    """Integrate a curve that has a kink at each slice's end, up to the first horizon that leaves nothing beyond."""
    horizon = _sufficient(survival, horizons)
    early = [edge for edge in _EDGES if edge < min(step, horizon)]
    panels = _brackets(survival, [*early, *(edge for edge in _EDGES if step <= edge < horizon), horizon])
    panels = _refine(survival, panels, _TOLERANCE, _TRIAL_TIMES)
    mean = _total(survival, panels)
    if survival.errors or mean.error <= _TOLERANCE * mean.value:  # the kinks do not show
        return mean
    # They show where the curve is high. The late panels that err little between them can stay.
    errors = accumulate(panel.error for panel in reversed(panels))
    good = sum(error <= _SLICED_TOLERANCE * mean.value / 2 for error in errors)
    late = panels[len(panels) - good :]
    cut = late[0].start if late else horizon
    slices = math.floor(cut / step)
    if 0 < slices <= _MOST_SLICES_APART:
        fifths = [[step * (place + part / 4) for part in range(5)] for place in range(1, slices)]
        survival.at(time for times in fifths for time in times)
        panels = [*_brackets(survival, [*early, step]), *(_boole(survival, times) for times in fifths)]
        panels += [*_brackets(survival, sorted({step * slices, cut})), *late]
    return _settled(survival, panels, _SLICED_TOLERANCE)


def _sufficient(survival: Survival, horizons: Iterable[float]) -> float:
    """Beyond a horizon, survival is taken to go on falling as it did just before."""
    for horizon in horizons:
        times = [horizon * part / 16 for part in range(17)]
        start, *_, before, last = values = survival.at(times)
        if last <= 1e-18 * start and (not last or last < 0.99 * before):
            return next(time for time, value in zip(times, values, strict=True) if value <= 1e-14 * start)
    raise LimitError(
        f"at time {horizon:g}, the last that the slices reach, the system still works with probability {last:.3g}. "
        "It may never fail; if it does, use a longer `step`."
    )


def _settled(survival: Survival, panels: list[_Panel], tolerance: float) -> Duration:
    mean = _total(survival, _refine(survival, panels, tolerance, _MOST_TIMES))
    if mean.error > _WORST_TOLERANCE * mean.value:
        raise LimitError(f"the integral did not settle: it stands at {mean.value:.3g} +/- {mean.error:.1g}.")
    return mean


def _refine(survival: Survival, panels: list[_Panel], tolerance: float, times: int) -> list[_Panel]:
    """Sample inside the panels that err by more than their share, until about so many times have been added."""
    most = len(survival) + times
    while len(survival) < most:
        least = math.fsum(max(0.0, panel.area - panel.error) for panel in panels)
        if math.fsum(panel.error for panel in panels) <= tolerance * least:
            break
        allowed = tolerance * least / len(panels)
        panels = [part for panel in panels for part in (_split(survival, panel) if panel.error > allowed else [panel])]
        rough = {panel: _nodes(panel) for panel in panels if panel.error > allowed and _is_divisible(panel)}
        if not rough:
            break
        survival.at(time for nodes in rough.values() for time in nodes)
        panels = [_fit(survival, rough[panel]) if panel in rough else panel for panel in panels]
    return panels


def _total(survival: Survival, panels: Sequence[_Panel]) -> Duration:
    area, error = math.fsum(panel.area for panel in panels), math.fsum(panel.error for panel in panels)
    for panel in panels if survival.errors else ():
        noise = max(survival.errors.get(time, 0.0) for time in (panel.start, *panel.nodes, panel.end))
        error += (panel.end - panel.start) * noise
    return Duration(area, max(error, 1e-13 * area))


def _is_divisible(panel: _Panel) -> bool:
    return panel.start > 0 and panel.end > panel.start * (1 + 1e-12)


def _nodes(panel: _Panel) -> list[float]:
    width = math.log(panel.end / panel.start)
    return [panel.start, *(panel.start * math.exp(width * (x + 1) / 2) for x in _NODES[1:-1]), panel.end]


def _split(survival: Survival, panel: _Panel) -> list[_Panel]:
    return _brackets(survival, panel.nodes[:: _DEGREE // 4]) or [panel]


def _brackets(survival: Survival, edges: Sequence[float]) -> list[_Panel]:
    survival.at(edges)
    return [_bracket(survival, ends) for ends in pairwise(edges)]


def _bracket(survival: Survival, times: Sequence[float]) -> _Panel:
    halves = [((end - start) / 2, survival[start], survival[end]) for start, end in pairwise(times)]
    area = math.fsum(half * (before + after) for half, before, after in halves)
    error = math.fsum(half * abs(before - after) for half, before, after in halves)
    return _Panel(times[0], times[-1], area, error)


def _fit(survival: Survival, nodes: Sequence[float]) -> _Panel:
    """Clenshaw-Curtis in log time. The last coefficients show what the polynomial missed."""
    panel = _bracket(survival, nodes)._replace(nodes=tuple(nodes))
    width = math.log(panel.end / panel.start)
    if width > _WIDEST_FIT:
        return panel
    series = chebyshev.chebfit(_NODES, [survival[time] * (time / panel.end) for time in nodes], _DEGREE)
    area = float(chebyshev.chebval(1, chebyshev.chebint(series, lbnd=-1))) * width / 2 * panel.end
    error = float(abs(series[-4:]).sum()) * width * panel.end
    return panel._replace(area=area, error=error) if error < panel.error else panel


def _boole(survival: Survival, times: Sequence[float]) -> _Panel:
    """Boole's rule on five even times, which is enough for most slices. Its distance from Simpson's is the error."""
    a, b, c, d, e = survival.at(times)
    width = times[-1] - times[0]
    area, simpson = width * (7 * (a + e) + 32 * (b + d) + 12 * c) / 90, width * (a + 4 * c + e) / 6
    return _Panel(times[0], times[-1], area, abs(area - simpson) / 16)
