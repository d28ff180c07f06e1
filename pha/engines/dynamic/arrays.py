"""The kinds of array that the dynamic methods pass around."""

from typing import cast

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.bool_]
Places = NDArray[np.intp]
Numbers = NDArray[np.float64]


def sums(places: Places, values: Numbers, size: int = 0) -> Numbers:
    """Add up the values that belong to each place."""
    return cast(Numbers, np.bincount(places, values, size)) if len(places) else np.zeros(size)
