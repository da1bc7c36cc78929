"""Names for the array types that kernels take, and the means to make more room in an array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]  # a structured array
Record = Any  # one row of a structured array


def resized(array: NDArray[Any], size: int) -> NDArray[Any]:
    """Return a new array of `size` rows that starts with those of `array`. The rest is not set."""
    larger = np.empty((size, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger
