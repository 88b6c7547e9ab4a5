"""Count matching templates exactly, 64 pairs to a machine word, in memory linear in the length.

Templates are sorted by their first sample and cut into tiles of 64 columns. Only the rows that
follow a tile closely in that order can match it, and each gets a word with one bit a column. For
every later sample of the templates, a table holds the columns that rank below each rank. The
columns within a row's tolerance are the XOR of two entries, and AND keeps those still matching.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from afstream.arrays import Floats, Ints
from afstream.entropy.ranks import Indexes, new_ranks, rank_samples
from afstream.jit import allocating_routine, kernel, routine

Words = NDArray[np.uint64]

TILE = 64
NONE, FIRST, ALL = np.uint64(0), np.uint64(1), np.uint64(2**TILE - 1)


@intrinsic  # type: ignore[untyped-decorator]
def _popcount(_context: Any, _word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, words: builder.ctpop(words[0])


@routine
def _tabulate(
    below: Words, columns: Indexes, rank: Indexes, stale: tuple[int, int]
) -> tuple[int, int]:
    """Make below[k] the columns whose rank is under k, and return the span where that varies.

    Outside the `stale` span, which the call before returned, the table is already right. On a
    smooth wave both spans are short.
    """
    first, last = below.size, 0
    for column in columns:
        first, last = min(first, rank[column] + 1), max(last, rank[column] + 1)
    for k in range(np.uint64(min(first, stale[0])), np.uint64(last + 1)):
        below[k] = NONE
    for k in range(np.uint64(last + 1), np.uint64(stale[1] + 1)):
        below[k] = ALL
    bit = FIRST
    for column in columns:
        below[np.uint64(rank[column] + 1)] = bit
        bit += bit
    passed = NONE
    for k in range(np.uint64(first), np.uint64(last + 1)):
        passed |= below[k]
        below[k] = passed
    return first, last


@routine
def _narrow(matching: Words, rows: Indexes, below: Words, low: Indexes, high: Indexes) -> int:
    """Keep the pairs whose tabulated samples match too, and count them."""
    pairs = 0
    for i in range(rows.size):
        matching[i] &= below[high[rows[i]]] ^ below[low[rows[i]]]
        pairs += _popcount(matching[i])
    return pairs


@allocating_routine
def _templates(order: Indexes, low: Indexes, count: int) -> tuple[Indexes, Indexes]:
    """Return the first `count` samples in sorted order, and the first of them that each matches."""
    templates = np.empty(order.size, np.uint32)
    first_match = np.empty(order.size, np.uint32)
    kept_below = np.empty(order.size, np.uint32)
    kept = 0
    for position in range(order.size):
        i, slot = order[position], np.uint64(kept)
        kept_below[position] = kept
        templates[slot], first_match[slot] = i, kept_below[low[i]]
        kept += i < count
    return templates[:count], first_match[:count]


@routine
def _end_of_rows(first_match: Indexes, tile: int) -> int:
    """Return the first row that lies too far above a tile to match any of its columns."""
    start, stop = tile, first_match.size
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (middle + 1, stop) if first_match[middle] < tile + TILE else (start, middle)
    return start


@routine
def _begin(matching: Words, first_match: Indexes, tile: int) -> int:
    """Pair each row with the earlier columns that its first sample matches, and count the pairs."""
    pairs = 0
    for i in range(first_match.size):
        earlier = (FIRST << np.uint64(i)) - FIRST if i < TILE else ALL
        matching[i] = earlier & (ALL << np.uint64(max(first_match[i] - tile, 0)))
        pairs += _popcount(matching[i])
    return pairs


@allocating_routine
def count_pairs(x: Floats, m: int, tolerance: float) -> tuple[int, int]:
    """Count the pairs among the first len(x) − m templates that match for m and m + 1 samples."""
    ranks = new_ranks(x.size)
    rank_samples(x, tolerance, ranks)
    order, rank, low, high = ranks.order, ranks.rank, ranks.low, ranks.high
    templates, first_match = _templates(order, low, x.size - m)
    matching = np.empty(x.size, np.uint64)
    below, stale = np.empty(x.size + 1, np.uint64), (0, x.size)
    shorter = longer = 0
    for tile in range(0, templates.size, TILE):
        end = _end_of_rows(first_match, tile)
        columns, rows = templates[tile : tile + TILE], templates[tile:end]
        pairs = _begin(matching, first_match[tile:end], tile)
        for lag in range(1, m + 1):
            if pairs == 0:
                break
            if lag == m:
                shorter += pairs
            stale = _tabulate(below, columns, rank[lag:], stale)
            pairs = _narrow(matching, rows, below, low[lag:], high[lag:])
        longer += pairs
    return shorter, longer


@kernel
def count_matches_of_each(x: Floats, length: int, tolerance: float) -> Ints:
    """Count the matches of every template of `length` samples, itself included, in sorted order."""
    ranks = new_ranks(x.size)
    rank_samples(x, tolerance, ranks)
    order, rank, low, high = ranks.order, ranks.rank, ranks.low, ranks.high
    templates, first_match = _templates(order, low, x.size - length + 1)
    matching = np.empty(x.size, np.uint64)
    below, stale = np.empty(x.size + 1, np.uint64), (0, x.size)
    matches = np.zeros(templates.size, np.int64)
    for tile in range(0, templates.size, TILE):
        columns = templates[tile : tile + TILE]
        first_row = first_match[tile]
        rows = templates[first_row : _end_of_rows(first_match, tile)]
        matching[: rows.size] = ALL >> np.uint64(TILE - columns.size)
        for lag in range(length):
            stale = _tabulate(below, columns, rank[lag:], stale)
            _narrow(matching, rows, below, low[lag:], high[lag:])
        for i in range(rows.size):
            matches[first_row + i] += _popcount(matching[i])
    return matches
