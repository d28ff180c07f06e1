"""A signal's steps, held as arrays."""

from collections.abc import Sequence
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from pha.arrays import Floats
from pha.errors import InputError


class Series(Sequence[tuple[float, float]]):
    """Values at rising times or, if `per_slice`, at the rising numbers of slices."""

    def __init__(self, times: Floats, values: Floats, *, per_slice: bool = False) -> None:
        self.times, self.values, self.per_slice = times, values, per_slice

    @classmethod
    def by_slice(cls, values: Floats) -> "Series":
        """Give the first value to slice 1, the second to slice 2, and so on."""
        return cls(np.arange(1.0, len(values) + 1), values, per_slice=True)

    def __len__(self) -> int:
        return len(self.values)

    @overload
    def __getitem__(self, place: int) -> tuple[float, float]: ...
    @overload
    def __getitem__(self, place: slice) -> "Series": ...
    def __getitem__(self, place: int | slice) -> "tuple[float, float] | Series":
        if isinstance(place, slice):
            return Series(self.times[place], self.values[place], per_slice=self.per_slice)
        return float(self.times[place]), float(self.values[place])


def series_of(name: str, data: ArrayLike | tuple[ArrayLike, ArrayLike]) -> Series:
    """Check and copy a user's data: one number, a value for each slice, or the pair (times, values)."""
    if not (isinstance(data, tuple) and len(data) == 2 and any(hasattr(item, "__len__") for item in data)):
        return Series.by_slice(_numbers(name, data))
    times, values = (_numbers(name, item) for item in data)
    if len(times) != len(values):
        raise InputError(f"the signal '{name}' has {len(times)} times and {len(values)} values. Give one for each.")
    if problem := disorder(times):
        raise InputError(f"in the signal '{name}', {problem[1]}")
    return Series(times, values)


def disorder(times: Floats) -> tuple[int, str] | None:
    """Find the first time that does not come after the one before it, and describe it."""
    for place in np.flatnonzero(times[1:] <= times[:-1])[:1].tolist():
        return place + 1, f"the time {times[place + 1]:.12g} follows {times[place]:.12g}. The times must rise."
    return None


def _numbers(name: str, data: object) -> Floats:
    shapes = "Give a value for each slice, or the tuple (times, values)."
    try:
        array = np.atleast_1d(np.asarray(data))  # a date or a complex number would convert to a float silently
        numbers = array.astype(float) if array.dtype.kind in "biufO" else None
    except (TypeError, ValueError, OverflowError):
        numbers = None
    if numbers is None or numbers.ndim != 1 or not numbers.size:
        raise InputError(f"the signal '{name}' needs a flat list of real numbers. {shapes}")
    gaps = ~np.isfinite(numbers) | (np.ma.getmaskarray(data) if isinstance(data, np.ma.MaskedArray) else False)
    if gaps.any():
        raise InputError(f"the signal '{name}' has no finite number at index {gaps.argmax()}. Fill the gap.")
    return numbers
