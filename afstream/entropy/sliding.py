"""Sample entropy of a window that moves on one sample at a time."""

import numpy as np
from numpy.typing import ArrayLike

from afstream.arrays import Floats, Ints
from afstream.entropy.checks import as_series, check_parameters
from afstream.entropy.sample import entropy_of_counts
from afstream.errors import AfstreamError
from afstream.jit import kernel


class SlidingSampleEntropy:
    """Sample entropy of the last `length` samples, at a tolerance fixed in the signal's unit.

    Each sample adds the matches of the newest template and takes away those of the oldest, which
    costs time in proportion to `length`. A tolerance that follows the window's SD would change
    every match at every step: use `sample_entropy` for that.
    """

    def __init__(self, length: int, *, tolerance: float, m: int = 2) -> None:
        check_parameters(m, tolerance)
        if length < m + 2:
            raise AfstreamError(f"A window needs at least {m + 2} samples, not {length}.")
        self._m, self._tolerance = int(m), float(tolerance)
        # NaN matches nothing, so a window of it starts with counts of zero.
        self._window = np.full(length, np.nan)
        self._pairs = np.zeros(2, np.int64)

    def push(self, samples: ArrayLike) -> Floats:
        """Return the entropy after each sample: NaN unless the window is full of finite ones."""
        length = self._window.size
        x = np.concatenate([self._window, as_series(samples)])
        entropies = _slide(x, length, self._m, self._tolerance, self._pairs)
        missing = np.cumsum(~np.isfinite(x))
        entropies[missing[length:] > missing[:-length]] = np.nan
        self._window = x[-length:].copy()
        return entropies


@kernel
def _slide(x: Floats, length: int, m: int, tolerance: float, pairs: Ints) -> Floats:
    entropies = np.empty(x.size - length, np.float64)
    matching = np.empty(length - m - 1, np.bool_)
    for oldest in range(entropies.size):
        staying = x[oldest + 1 : oldest + length]
        for template, sign in ((oldest, -1), (oldest + length - m, 1)):
            matching[:] = True
            for lag in range(m + 1):
                value, others, count = x[template + lag], staying[lag:], 0
                for i in range(matching.size):
                    matching[i] &= abs(others[i] - value) <= tolerance
                    count += matching[i]
                if lag >= m - 1:
                    pairs[lag - m + 1] += sign * count
        entropies[oldest] = entropy_of_counts(pairs[0], pairs[1])
    return entropies
