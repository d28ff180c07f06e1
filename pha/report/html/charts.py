"""The geometry of a page's curves, in SVG coordinates, where y grows downwards.

A linear axis has a tick at each multiple of 1, 2 or 5 times a power of ten. A logarithmic one spans whole decades,
and a value below the lowest, such as 0, is drawn on it.
"""

import math
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

from pha.report.curves import COLOURS, Curve

WIDTH, HEIGHT = 520, 300
LEFT, RIGHT, TOP, BOTTOM = 58, 488, 14, 258

_MOST_DECADES = 24


class Axis(NamedTuple):
    """A map from values to coordinates, and the coordinate and the label of each tick."""

    position: Callable[[float], float]
    ticks: Sequence[tuple[float, str]]


class Trace(NamedTuple):
    """One curve as it is drawn: its line, the band of its bounds, and its last point."""

    label: str
    colour: str
    line: str  # SVG paths
    band: str
    end: tuple[float, float] | None


class Chart(NamedTuple):
    """All that a template needs to draw curves on a pair of axes."""

    x_label: str
    x_ticks: Sequence[tuple[float, str]]
    y_ticks: Sequence[tuple[float, str]]
    traces: Sequence[Trace]


def chart(curves: Sequence[Curve], x_label: str, *, log_y: bool) -> Chart:
    """Scale the curves to shared axes. A linear y axis starts at 0; a logarithmic one needs a positive value."""
    xs = [x for curve in curves for x in curve.x]
    ys = [y for curve in curves for y in (*curve.y, *curve.upper) if y]
    across = _linear(min(xs), max(xs), LEFT, RIGHT)
    highest = max(ys, default=1.0)
    up = _logarithmic(min(ys), highest) if log_y else _linear(0, _rounded_up(highest), BOTTOM, TOP)
    traces = [_trace(curve, COLOURS[place % len(COLOURS)], across, up) for place, curve in enumerate(curves)]
    return Chart(x_label, across.ticks, up.ticks, traces)


def _stride(span: float) -> float:
    """Return 1, 2 or 5 times a power of ten that cuts a span into at most six."""
    power = 10.0 ** max(-307, math.floor(math.log10(span) - math.log10(6)))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor * 6.001 >= span)


def _rounded_up(value: float) -> float:
    return math.ceil(value / _stride(value) - 1e-9) * _stride(value) or value


def _linear(first: float, last: float, start: float, end: float) -> Axis:
    span = last - first or abs(first) or 1.0
    stride = _stride(span)

    def position(value: float) -> float:
        return round(start + (value - first) / span * (end - start), 1)

    values = [k * stride for k in range(math.ceil(first / stride - 1e-9), math.floor(last / stride + 1e-9) + 1)]
    plain = stride >= 1 and last < 1e7
    return Axis(position, [(position(value), f"{value:,.0f}" if plain else f"{value:.8g}") for value in values])


def _logarithmic(least: float, most: float) -> Axis:
    high = math.ceil(math.log10(most))
    low = max(high - _MOST_DECADES, min(high - 1, math.floor(math.log10(least))))

    def position(value: float) -> float:
        power = max(low, math.log10(value)) if value > 0 else low
        return round(BOTTOM + (power - low) / (high - low) * (TOP - BOTTOM), 1)

    powers = range(high, low - 1, -math.ceil((high - low) / 6))
    return Axis(position, [(position(10.0**power), f"1e{power}" if power else "1") for power in powers])


def _trace(curve: Curve, colour: str, across: Axis, up: Axis) -> Trace:
    def runs(values: Sequence[float | None]) -> list[list[tuple[float, float]]]:
        stretches = groupby(zip(curve.x, values, strict=False), key=lambda point: point[1] is not None)
        return [[(across.position(x), up.position(y or 0)) for x, y in run] for known, run in stretches if known]

    lines = runs(curve.y)
    bands = [lower + upper[::-1] for lower, upper in zip(runs(curve.lower), runs(curve.upper), strict=True)]
    return Trace(curve.label, colour, _path(lines), _path(bands), lines[-1][-1] if lines else None)


def _path(runs: Sequence[Sequence[tuple[float, float]]]) -> str:
    return "".join("M" + "L".join(f"{x:g} {y:g}" for x, y in run) + "h0" for run in runs)
