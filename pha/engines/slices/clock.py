"""The grid of slices, and the signals on it.

A *position* is a time counted in slices: slice s runs from position s - 1 to position s.
"""

import math
import sys
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats
from pha.errors import InputError, LimitError, Location
from pha.trees.scope import Scope
from pha.trees.signals import Series, disorder
from pha.trees.tree import FaultTree, Signal, is_sliced

MAX_SLICES = 10**8  # to be visited one by one
_ROUNDING = 1e-15  # by which 0.3 / 0.1 may miss 3
_SIGNAL_ROUNDING = 1e-12  # a signal's times may be running sums, and to miss would delay a change by a whole slice
_LEAST_POSITION = 1e-311  # a smaller float has under 12 digits


class _Steps(NamedTuple):
    firsts: Floats  # the first slice in which each level holds
    levels: Floats
    totals: Floats  # over the slices before each first


class Clock:
    """`files` holds the signals that were read from files. A static tree has a step of 1, which nothing depends on."""

    def __init__(self, tree: FaultTree, files: Mapping[str, Series]) -> None:
        self.step = _step(tree) if tree.kind == "sliced" else 1.0
        self._rounding = _ROUNDING if tree.kind == "sliced" else 0.0
        ratio = Fraction(self.step).limit_denominator(10**9)
        self._ratio = (float(ratio.numerator), ratio.denominator) if float(ratio) == self.step else (self.step, 1)
        signals = tree.signals.values() if tree.kind == "sliced" else ()
        self._signals = {s.name: self._on_slices(s, files.get(s.name) or _written(tree, s)) for s in signals}

    @property
    def settled(self) -> float:
        """The position from which no signal changes."""
        return max((float(steps.firsts[-1]) - 1 for steps in self._signals.values()), default=0.0)

    def positions(self, times: Floats) -> Floats:
        """Convert the times that a question names, and refuse any that a float cannot count in slices."""
        found = self._counted(times, self._rounding)
        lost = np.isinf(found) | ((np.abs(found) < _LEAST_POSITION) & (np.abs(found) < np.abs(times)))
        for time in np.extract(lost, times)[:1]:
            reason = f"time {time:g} is too far from the step, {self.step:g}, to be counted in slices."
            raise LimitError(reason, advice="Use another `step`.")
        return found

    def times(self, positions: Floats) -> Floats:
        """Dividing last makes the third slice of 0.1 end at 0.3, so that `time <= 0.3` holds in it."""
        with np.errstate(over="ignore"):
            found = positions * self._ratio[0] / self._ratio[1]
            if np.isinf(found).any():  # the product overflowed, or a time next to the largest was rounded up
                return np.where(np.isinf(found), np.minimum(positions * self.step, sys.float_info.max), found)
        return found

    def _counted(self, times: Floats, rounding: float) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            exact = times / self.step
            nearest = np.rint(exact)
            return np.where(np.abs(exact - nearest) <= rounding * np.abs(nearest), nearest, exact)

    def signal(self, name: str, slices: Floats) -> Floats:
        """Return a signal's value at the end of each slice."""
        firsts, levels, _ = self._signals[name]
        return levels[np.searchsorted(firsts, slices, side="right") - 1]

    def levels(self, name: str, first: float) -> Floats:
        """Return the values that a signal takes from a slice on."""
        firsts, levels, _ = self._signals[name]
        return levels[np.searchsorted(firsts, first, side="right") - 1 :]

    def total(self, name: str, slices: Floats) -> Floats:
        """Sum a signal over the slices from the first up to each of the given ones."""
        firsts, levels, totals = self._signals[name]
        place = np.searchsorted(firsts, slices, side="right") - 1
        total: Floats = totals[place] + levels[place] * (slices - firsts[place] + 1)
        return total

    def _on_slices(self, signal: Signal, series: Series) -> _Steps:
        positions = series.times if series.per_slice else self._counted(series.times, _SIGNAL_ROUNDING)
        firsts = np.clip(np.ceil(positions), 1.0, sys.float_info.max)
        if firsts[0] > 1:
            raise InputError(
                f"the signal '{signal.name}' starts at time {series.times[0]:.12g}, so it has no value in the first "
                "slice. Give it one at time 0.",
                signal.where,
            )
        seen = np.append(firsts[1:] > firsts[:-1], True)  # of several steps within one slice, the last
        firsts, levels = firsts[seen], series.values[seen]
        changes = np.append(True, levels[1:] != levels[:-1])
        firsts, levels = firsts[changes], levels[changes]
        with np.errstate(over="ignore", invalid="ignore"):
            totals = np.cumsum(levels[:-1] * np.diff(firsts), dtype=np.longdouble).astype(float)
        return _Steps(firsts, levels, np.append(0.0, totals))


def require_few_slices(position: float) -> None:
    """Refuse to visit more slices, one by one, than could ever be finished."""
    if position > MAX_SLICES:
        raise LimitError(f"that is {position:.3g} slices, and at most {MAX_SLICES:,} can be run. Use a longer `step`.")


def _step(tree: FaultTree) -> float:
    if tree.step is None:
        event = next(filter(is_sliced, tree.events.values()))
        message = f"'{event.name}' changes from slice to slice, so the model needs a slice's length. Add `step 1`."
        raise InputError(message, event.where)
    step = Scope(tree).number(tree.step, {}, Location(tree.file))
    if not 0 < step < math.inf:
        raise InputError(f"the step is {step:g}; it must be finite and positive.", Location(tree.file))
    return step


def _written(tree: FaultTree, signal: Signal) -> Series:
    if isinstance(signal.steps, Series):
        return signal.steps
    scope = Scope(tree)
    pairs = np.array([[scope.number(number, {}, signal.where) for number in pair] for pair in signal.steps])
    if not (pairs.size and np.isfinite(pairs).all()):
        raise InputError(f"the signal '{signal.name}' needs finite times and values.", signal.where)
    if problem := disorder(pairs[:, 0]):
        raise InputError(f"in the signal '{signal.name}', {problem[1]}", signal.where)
    return Series(pairs[:, 0], pairs[:, 1])
