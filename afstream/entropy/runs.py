"""Exact sample entropy for m = 2, made for a wave that seldom turns. On noise it is slow.

The wave is cut into runs that only rise or only fall. The samples of a run that lie within the
tolerance of a value are then one interval, and the templates that match are where three such
intervals overlap. A table gives the ends of the intervals in 32 runs at once, a byte for each.
"""

import numpy as np

from afstream.arrays import Bytes, Floats, Ints
from afstream.entropy.lanes import (
    LANES,
    MOST_SUMMED,
    add,
    larger,
    load,
    no_sums,
    smaller,
    store,
    subtract,
    summed,
    total,
)
from afstream.entropy.ranks import Indexes, new_ranks, rank_samples
from afstream.jit import kernel, routine, vector_kernel

_M = 2
_LONGEST_RUN = 255 - 2 * _M
"""Places in a run count from _M, and are shifted by up to _M either way, within a byte."""
_UNITS = np.eye(LANES + 1, LANES, dtype=np.uint8)
_START, _STOP, _STEP = range(3)
_ONE, _TWO = np.uint32(1), np.uint32(2)


def smooth_entropies(waves: Floats, r: float) -> Floats:
    """Return `sample_entropy` of each row, which must have at least four samples."""
    return entropies_by_runs(waves, _tolerances(waves, r))


@kernel
def seldom_turns(waves: Floats) -> bool:
    """Whether counting by runs is the quicker way, which takes a pass for every LANES of them."""
    turns = 0
    for row in range(len(waves)):
        x = waves[row]
        for i in range(len(x) - 2):
            turns += (x[i + 1] > x[i]) != (x[i + 2] > x[i + 1])
    return turns <= len(waves) * min(2 * LANES, waves.shape[1] // 16)


@vector_kernel
def _tolerances(waves: Floats, r: float) -> Floats:
    """Several times as quick as NumPy's SD. Their last digits differ, which only a tie can show."""
    out, size = np.empty(len(waves)), waves.shape[1]
    for row in range(len(waves)):
        mean = squares = 0.0
        for i in range(size):
            mean += waves[row, i]
        mean /= size
        for i in range(size):
            squares += (waves[row, i] - mean) ** 2
        out[row] = r * np.sqrt(squares / size)
    return out


@kernel
def entropies_by_runs(waves: Floats, tolerance: Floats) -> Floats:
    size = waves.shape[1]
    entropies, starts = np.empty(len(waves)), np.empty(size + 1, np.int64)
    straddlers, lane_of = np.empty(size, np.uint32), np.empty(size, np.uint32)
    below, runs = np.empty((size + 1, LANES), np.uint8), np.empty((3, LANES), np.uint8)
    ranks, work = new_ranks(size), np.empty((_M + 1, size + LANES), np.uint32)
    order, rank, low, high = ranks.order, ranks.rank, ranks.low, ranks.high
    for row in range(len(waves)):
        if not tolerance[row] < np.inf:
            entropies[row] = np.nan
            continue
        rank_samples(waves[row], tolerance[row], ranks)
        run_count, found = _find_runs(rank, starts, straddlers)
        # Every ordered pair is counted, also a template with itself. The table has no straddlers,
        # so they are matched directly with one another, and looked up twice for both orders.
        shorter, longer = _count_directly(straddlers[:found], rank, low, high, work)
        for first in range(0, run_count, LANES):
            _tabulate(
                order, rank, starts[first : min(first + LANES, run_count) + 1], lane_of, runs, below
            )
            for k in range(-found, (size - _M - 1) // MOST_SUMMED + 1):
                i = int(np.int64(straddlers[found + k])) if k < 0 else k * MOST_SUMMED
                stop = i + 1 if k < 0 else min(i + MOST_SUMMED, size - _M)
                matches = _look_up(below, runs, low, high, i, stop)
                shorter, longer = shorter + matches[0], longer + matches[1]
        entropies[row] = np.log((shorter - (size - _M)) / (longer - (size - _M)))
    return entropies


@routine
def _find_runs(rank: Indexes, starts: Ints, straddlers: Indexes) -> tuple[int, int]:
    """List where the runs start and the last ends, and the templates that straddle two runs.

    Return the number of runs and of straddlers.
    """
    count = found = start = starts[0] = 0
    while start < rank.size:
        end, limit = start + 1, min(start + _LONGEST_RUN, rank.size)
        rises = end < limit and rank[end] > rank[start]
        while end < limit and (rank[np.uint64(end)] > rank[np.uint64(end - 1)]) == rises:
            end += 1
        for i in range(max(end - _M, start), min(end, rank.size - _M)):
            straddlers[found] = i
            found += 1
        count += 1
        start = starts[count] = end
    return count, found


@routine
def _tabulate(
    order: Indexes, rank: Indexes, starts: Ints, lane_of: Indexes, runs: Bytes, below: Bytes
) -> None:
    """Make below[k] the place in each run, counted by value, of its first sample of rank k or more.

    `runs` gets the places at which whole templates start, and the step from a sample to the next.
    """
    lane_of[:] = LANES
    for lane in range(LANES):
        runs[_START, lane] = runs[_STOP, lane] = runs[_STEP, lane] = 0
        below[0, lane] = _M
    for lane in range(starts.size - 1):
        start, stop = starts[lane], starts[lane + 1]
        lane_of[start:stop] = lane
        falls = rank[stop - 1] < rank[start]
        runs[_START, lane], runs[_STOP, lane] = _M + _M * falls, stop - start + _M * falls
        runs[_STEP, lane] = 255 if falls else 1
    places = load(below, 0)
    for k in range(order.size):
        places = add(places, load(_UNITS, lane_of[order[k]]))
        store(below, k + 1, places)


@routine
def _look_up(
    below: Bytes, runs: Bytes, low: Indexes, high: Indexes, first: int, stop: int
) -> tuple[int, int]:
    """Count the matches within the runs of at most MOST_SUMMED templates, for 2 and 3 samples."""
    step, earliest, latest = load(runs, _STEP), load(runs, _START), load(runs, _STOP)
    low_0, high_0 = load(below, low[first]), load(below, high[first])
    low_1, high_1 = load(below, low[first + 1]), load(below, high[first + 1])
    shorter, longer, two_steps = no_sums(), no_sums(), add(step, step)
    for i in range(np.uint64(first + _M), np.uint64(stop + _M)):
        low_2, high_2 = load(below, low[i]), load(below, high[i])
        start = larger(larger(earliest, low_0), subtract(low_1, step))
        end = smaller(smaller(latest, high_0), subtract(high_1, step))
        shorter = summed(shorter, subtract(larger(end, start), start))
        start = larger(start, subtract(low_2, two_steps))
        end = smaller(end, subtract(high_2, two_steps))
        longer = summed(longer, subtract(larger(end, start), start))
        low_0, high_0, low_1, high_1 = low_1, high_1, low_2, high_2
    return total(shorter), total(longer)


@routine
def _count_directly(
    templates: Indexes, rank: Indexes, low: Indexes, high: Indexes, work: Indexes
) -> tuple[int, int]:
    """Count the ordered pairs among a few templates. `work` gets their ranks, side by side."""
    padded = templates.size + -templates.size % LANES
    for lag in range(_M + 1):
        for j in range(padded):
            work[lag, j] = rank[templates[j] + lag] if j < templates.size else rank.size
    shorter = longer = 0
    for i in templates:
        second, third = i + _ONE, i + _TWO
        a, b, c, d, e, f = low[i], high[i], low[second], high[second], low[third], high[third]
        for j in range(padded):
            match = (a <= work[0, j]) & (work[0, j] < b) & (c <= work[1, j]) & (work[1, j] < d)
            shorter += match
            longer += match & (e <= work[2, j]) & (work[2, j] < f)
    return shorter, longer
