"""Turn "within the tolerance" into "within a range of ranks", so that counting needs no floats.

Indexes are unsigned throughout: Numba then skips the check for negative ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats
from afstream.entropy.lanes import STRIDE, count_within
from afstream.jit import inlined, routine

Indexes = NDArray[np.uint32]

BUCKETS_PER_SAMPLE = 2
_ONE = np.uint32(1)


class Ranks(NamedTuple):
    """|x[i] − x[j]| ≤ tolerance exactly when low[i] ≤ rank[j] < high[i]."""

    order: Indexes
    rank: Indexes
    low: Indexes
    high: Indexes
    values: Floats
    """Sorted, and padded with NaN."""
    places: Indexes
    """Work space."""


@inlined
def new_ranks(size: int) -> Ranks:
    rows, places = np.empty((4, size), np.uint32), BUCKETS_PER_SAMPLE * size + 2
    values = np.empty(size + STRIDE, np.float64)
    return Ranks(rows[0], rows[1], rows[2], rows[3], values, np.empty(places, np.uint32))


@routine
def rank_samples(x: Floats, tolerance: float, ranks: Ranks) -> None:
    """Fill `ranks` for finite samples.

    The bounds come from the same subtraction as the definition: comparing x[j] with
    x[i] + tolerance would round differently.
    """
    order, rank, low, high, values, places = ranks
    lowest, scale = _sort(x, ranks)
    # Whatever lies in a bucket before that of this point is surely within the tolerance.
    reach, last = tolerance * scale - 0.01, BUCKETS_PER_SAMPLE * x.size - 1.0
    reach = reach if reach > 0.0 else 0.0
    for position in range(x.size):
        point = (values[position] - lowest) * scale + reach if scale else 0.0
        low[position] = np.int32(point if point < last else last)
    passed = np.int64(0)  # so that a crowded bucket is not searched again and again
    for position in range(x.size):
        end = np.int64(places[low[position]])
        end = end if end > passed else passed
        step = count_within(values, end, values[position], tolerance)
        end += step
        while step == STRIDE:
            step = count_within(values, end, values[position], tolerance)
            end = passed = end + step
        high[order[position]], rank[position] = end, end
    # Matching is mutual, so a range starts after all the samples whose own ranges have ended.
    for position in range(x.size + 1):
        places[position] = 0
    for position in range(x.size):
        places[rank[position]] += _ONE
    start = 0
    for position in range(x.size):
        start, i = start + places[position], order[position]
        rank[i], low[i] = position, start


@routine
def _sort(x: Floats, ranks: Ranks) -> tuple[float, float]:
    """Fill `values` and `order`, and `places` with where each bucket starts.

    Dealing the samples into buckets leaves little to sort, and is several times as fast as
    comparing. Return the lowest sample, and the buckets in a unit.
    """
    order, bucket_of, values, places = ranks.order, ranks.rank, ranks.values, ranks.places
    lowest = highest = x[-1]
    for i in range(x.size // 2):  # in pairs, so that fewer comparisons wait for one another
        a, b = x[2 * i], x[2 * i + 1]
        small, large = (a if a < b else b), (a if a > b else b)
        lowest = small if small < lowest else lowest
        highest = large if large > highest else highest
    scale = (BUCKETS_PER_SAMPLE * x.size - 1) / (highest - lowest)
    scale = scale if scale < np.inf else 0.0
    for i in range(x.size):
        bucket_of[i] = np.int32((x[i] - lowest) * scale if scale else 0.0)
    for bucket in range(places.size):
        places[bucket] = 0
    for i in range(x.size):
        places[bucket_of[i]] += _ONE
    fullest, taken = np.uint32(0), 0
    for bucket in range(places.size):
        fullest = places[bucket] if places[bucket] > fullest else fullest
    for bucket in range(places.size):
        taken += places[bucket]
        places[bucket] = taken
    for i in range(x.size):
        places[bucket_of[i]] -= _ONE
        slot = places[bucket_of[i]]
        values[slot], order[slot] = x[i], i
    for i in range(x.size, values.size):
        values[i] = np.nan
    # These swaps need no branch, and leave few for the processor to guess wrong.
    for first in range(3):
        _order_pairs(values[first % 2 :], order[first % 2 :])
    _shell_sort(values, order, int(np.int64(fullest)) // 32)
    return lowest, scale


@routine
def _order_pairs(values: Floats, order: Indexes) -> None:
    for pair in range(order.size // 2):
        a, b, i, j = values[2 * pair], values[2 * pair + 1], order[2 * pair], order[2 * pair + 1]
        values[2 * pair], values[2 * pair + 1] = (b if b < a else a), (a if b < a else b)
        order[2 * pair], order[2 * pair + 1] = (j if b < a else i), (i if b < a else j)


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
