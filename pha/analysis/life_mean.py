"""The area under a survival function.

A general quadrature can step over the cliff that a billion replicas make, and cannot know where between 1e-300 and
1e300 the area lies. Survival never rises, so the values at a panel's ends bracket its area and nothing can hide.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from numpy.polynomial import chebyshev

from pha.analysis.life_survival import END_OF_TIME, Duration, Survival
from pha.errors import LimitError

MAX_SLICES = 2**20

_EDGES = (0.0, *(10.0**power for power in (-300, -100, -30, *range(-12, 19, 3), 30, 100, 250)), END_OF_TIME)
_DEGREE = 24
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_WIDEST_FIT = 16  # in log time: over wider panels, a peak could lie between the nodes
_TOLERANCE = 1e-10
_WORST_TOLERANCE = 1e-6
_MOST_TIMES = 20_000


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
    panels = [_bracket(survival, ends) for ends in pairwise(_EDGES)]
    while len(survival) < _MOST_TIMES:
        allowed = _TOLERANCE * math.fsum(max(0.0, panel.area - panel.error) for panel in panels) / len(panels)
        panels = [part for panel in panels for part in (_split(survival, panel) if panel.error > allowed else [panel])]
        rough = {panel: _nodes(panel) for panel in panels if panel.error > allowed and _is_divisible(panel)}
        if not rough:
            break
        survival.at(time for nodes in rough.values() for time in nodes)
        panels = [_fit(survival, rough[panel]) if panel in rough else panel for panel in panels]
    area, error = math.fsum(panel.area for panel in panels), math.fsum(panel.error for panel in panels)
    if last * END_OF_TIME > _TOLERANCE * area:
        raise LimitError(f"the tail is so heavy that the mean depends on times beyond {END_OF_TIME:g}.")
    if error > _WORST_TOLERANCE * area:
        raise LimitError(f"the integral did not settle: it stands at {area:.3g} +/- {error:.1g}.")
    return Duration(area, max(error, 1e-14 * area))


def _is_divisible(panel: _Panel) -> bool:
    return panel.start > 0 and panel.end > panel.start * (1 + 1e-12)


def _nodes(panel: _Panel) -> list[float]:
    width = math.log(panel.end / panel.start)
    return [panel.start, *(panel.start * math.exp(width * (x + 1) / 2) for x in _NODES[1:-1]), panel.end]


def _split(survival: Survival, panel: _Panel) -> list[_Panel]:
    return [_bracket(survival, ends) for ends in pairwise(panel.nodes[:: _DEGREE // 4])] or [panel]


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


def sum_slices(survival: Survival, step: float, settled: float) -> Duration:
    """Sum over slices, a failure counting at its slice's end. Outside influences change until `settled`."""
    slices = 256
    while True:
        marks = [slices * eighth // 8 for eighth in range(1, 9)]
        *_, before, last = values = survival.at(mark * step for mark in marks)
        # Beyond the horizon, survival is taken to go on falling as it did over the last eighth.
        tail = last and (last * (slices / 8) / math.log(before / last) if before > last else math.inf)
        least = 1 + math.fsum(values) * slices / 8
        if slices * step >= 2 * settled and tail <= 1e-18 * least:
            break
        if slices >= MAX_SLICES:
            if slices * step >= settled and tail <= _WORST_TOLERANCE * least:
                break
            raise LimitError(
                f"after {slices:,} slices the system still works with probability {last:.3g}. "
                "It may never fail; if it does, use a longer `step`."
            )
        slices *= 4
    times = [place * step for place in range(slices)]
    area = step * (math.fsum(survival.at(times)) + tail)
    noise = math.fsum(survival.errors.get(time, 0.0) for time in times if survival[time])
    return Duration(area, max(step * (tail + noise), 1e-14 * area))
