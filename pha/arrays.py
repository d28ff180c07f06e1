"""Names for the kinds of array that are passed around, and sums by group."""

from typing import cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Truths = NDArray[np.bool_]


def sums(places: Integers, values: Floats, size: int = 0) -> Floats:
    """Add up the values that belong to each place."""
    return cast(Floats, np.bincount(places, values, size)) if len(places) else np.zeros(size)
