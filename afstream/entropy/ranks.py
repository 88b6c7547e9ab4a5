"""Turn "within the tolerance" into "within a range of ranks", so that counting needs no floats.

Indexes are unsigned throughout: Numba then skips the check for negative ones.
"""

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats
from afstream.jit import kernel, routine

Indexes = NDArray[np.uint32]

BUCKETS_PER_SAMPLE = 2
SEARCHES_AT_ONCE = 4
SEARCH_STRIDE = 4


@kernel
def _sort(x: Floats) -> tuple[Floats, Indexes]:
    """Return finite samples in ascending order, padded with NaN, and where each came from.

    Dealing them into buckets leaves little to sort, and is several times as fast as comparing.
    """
    lowest = highest = x[-1]
    for i in range(x.size // 2):  # in pairs, so that fewer comparisons wait for one another
        a, b = x[2 * i], x[2 * i + 1]
        lowest, highest = min(lowest, min(a, b)), max(highest, max(a, b))
    buckets = BUCKETS_PER_SAMPLE * x.size
    scale = (buckets - 1) / (highest - lowest)
    bucket_of = np.zeros(x.size, np.uint32)
    if 0 < scale < np.inf:
        for i in range(x.size):
            bucket_of[i] = np.int32((x[i] - lowest) * scale)

    place = np.zeros(buckets, np.uint32)
    for bucket in bucket_of:
        place[bucket] += 1
    taken, fullest = 0, 0
    for b in range(buckets):
        size = place[b]
        place[b] = taken
        taken += size
        fullest = max(fullest, size)

    values, order = np.empty(x.size + SEARCH_STRIDE, np.float64), np.empty(x.size, np.uint32)
    for i in range(x.size, values.size):
        values[i] = np.nan
    for i in range(x.size):
        slot = place[bucket_of[i]]
        place[bucket_of[i]] = slot + 1
        values[slot], order[slot] = x[i], i
    _shell_sort(values, order, fullest // 32)
    return values, order


@routine
def _shell_sort(values: Floats, order: Indexes, gap: int) -> None:
    """Sort both arrays by value. Wide gaps matter only if an outlier has crowded the buckets."""
    while True:
        gap |= 1
        for i in range(gap, order.size):
            value = values[np.uint64(i)]
            if values[np.uint64(i - gap)] > value:
                origin, j = order[i], i
                while j >= gap and values[j - gap] > value:
                    values[j], order[j] = values[j - gap], order[j - gap]
                    j -= gap
                values[j], order[j] = value, origin
        if gap == 1:
            return
        gap = gap * 4 // 11


@kernel
def _range_ends(values: Floats, tolerance: float) -> Indexes:
    """For each sorted sample, find the first one that is more than the tolerance above it.

    A search starts where its neighbour's ended. Several stretches advance in turn, and by whole
    strides, so that the processor neither waits for one result nor guesses a branch wrong.
    """
    size = values.size - SEARCH_STRIDE
    ends = np.empty(size, np.uint32)
    stretch = -(-size // SEARCHES_AT_ONCE)
    for offset in range(stretch):
        position = offset
        while position < size:
            end = ends[np.uint64(position - 1)] if offset else position
            value, step = values[np.uint64(position)], SEARCH_STRIDE
            while step == SEARCH_STRIDE:
                step = 0
                for ahead in range(SEARCH_STRIDE):
                    step += values[np.uint64(end + ahead)] - value <= tolerance
                end += step
            ends[np.uint64(position)] = end
            position += stretch
    return ends


@kernel
def rank_samples(x: Floats, tolerance: float) -> tuple[Indexes, Indexes, Indexes, Indexes]:
    """Return `order`, `rank`, `low` and `high`, for finite samples.

    |x[i] − x[j]| ≤ tolerance exactly when low[i] ≤ rank[j] < high[i]. The bounds come from that
    same subtraction: comparing x[j] with x[i] + tolerance would round differently.
    """
    values, order = _sort(x)
    ends = _range_ends(values, tolerance)
    rank = np.empty(x.size, np.uint32)
    low = np.empty(x.size, np.uint32)
    high = np.empty(x.size, np.uint32)
    # Matching is mutual, so the low bound rises by one wherever another sample's range ends.
    ending_here = np.zeros(x.size + 1, np.uint32)
    for end in ends:
        ending_here[end] += 1
    start = 0
    for position in range(x.size):
        start += ending_here[position]
        i = order[position]
        rank[i], low[i], high[i] = position, start, ends[position]
    return order, rank, low, high
