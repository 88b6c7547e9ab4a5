"""Short names for the array types in signatures, and arrays that suit SIMD."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Bools = NDArray[np.bool_]

_CACHE_LINE = 64


def aligned(values: NDArray[Any]) -> Floats32:
    """Return a float32 copy that starts at a cache line, so that no SIMD load spans two."""
    spare = np.empty(4 * values.size + _CACHE_LINE, np.uint8)
    first = -spare.ctypes.data % _CACHE_LINE
    copy = spare[first : first + 4 * values.size].view(np.float32).reshape(values.shape)
    copy[...] = values
    return copy
