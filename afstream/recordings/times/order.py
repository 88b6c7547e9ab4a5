"""Drop rows that were written twice, and sort those that came late.

Only what is certain is put right. A row is a copy if its samples agree as well as its time, and
rows are sorted only if they then fill each other's holes. The timeline judges all else.
"""

import numpy as np

from afstream.arrays import Bools, Floats, Ints
from afstream.errors import AfstreamError
from afstream.recordings.limits import MAX_GAPS
from afstream.recordings.runs import Runs
from afstream.recordings.times.marks import Marks

HELD_ROWS = 16_384
"""How far a copy or a late packet may be from its place."""

_SMALLEST_PACKET = 4
_ROW, _CONTENT, _COUNT, _TIME, _KEY = range(5)


class Order:
    """Takes a table's blocks in turn. It works on packets: the rows that share a time or count."""

    def __init__(self, first: Marks, wrap: int | None) -> None:
        is_timed = first.times is not None and _is_exact(first.times, first.contents)
        self._by_count = first.counts is not None and not is_timed
        self._is_exact = is_timed or self._by_count
        """Whether each row has a time or count of its own, and so is a packet."""
        self._wrap = wrap if self._by_count else None
        self._last_count = self._last_key = np.nan
        self._held = np.empty((5, 0))
        self._taken = self._given = self._next_row = 0
        self._jumps = [np.zeros((2, 1), np.int64)]  # row in the file, row in order
        self._jump_count = self._copies = self._moved = 0

    def push(self, marks: Marks, *, is_last: bool = False) -> Marks:
        """Return the rows whose order is settled."""
        rows = np.full((5, len(marks.contents)), np.nan)
        rows[_ROW] = self._taken + np.arange(rows.shape[1])
        self._taken += rows.shape[1]
        for at, values in enumerate((marks.contents, marks.counts, marks.times), _CONTENT):
            if values is not None:
                rows[at] = values
        rows[_KEY] = self._unwrapped(rows[_COUNT]) if self._by_count else rows[_TIME]
        rows = np.hstack([self._held, rows])
        if rows.size and not np.all(rows[_KEY, 1:] > rows[_KEY, :-1]):
            rows = self._sorted(self._without_copies(rows, is_last), is_last)
        settled = rows.shape[1] if is_last else max(0, rows.shape[1] - HELD_ROWS)
        rows, self._held = rows[:, :settled], rows[:, settled:]
        self._note_jumps(rows[_ROW].astype(np.int64))
        return Marks(rows[_CONTENT], rows[_COUNT], rows[_TIME])

    def runs(self, warnings: list[str]) -> Runs:
        """Return where the rows are in the file. Call after the last block."""
        if self._copies:
            warnings.append(f"Rows left out for being written twice: {self._copies:,}.")
        if self._moved:
            warnings.append(f"Places where rows were put back in order: {self._moved:,}.")
        stored, starts = np.hstack(self._jumps)
        return Runs(stored, starts, np.diff(starts, append=self._given))

    def _unwrapped(self, counts: Floats) -> Floats:
        known = np.flatnonzero(np.isfinite(counts))
        if not (self._wrap and len(known)):
            return counts
        steps = np.nan_to_num(np.diff(counts[known], prepend=self._last_count))
        keys, half = counts.copy(), self._wrap // 2
        keys[known] = np.nan_to_num(self._last_key) + np.cumsum((steps + half) % self._wrap - half)
        self._last_count, self._last_key = counts[known[-1]], keys[known[-1]]
        return keys

    def _packets(self, keys: Floats) -> tuple[Ints, Ints]:
        """Return the first row and the size of each. A row without a key belongs to the last."""
        firsts = np.flatnonzero(np.isfinite(keys))
        if not self._is_exact:
            firsts = firsts[np.diff(keys[firsts], prepend=np.nan) != 0]
        return firsts, np.diff(firsts, append=len(keys))

    def _without_copies(self, rows: Floats, is_last: bool) -> Floats:
        firsts, sizes = self._packets(rows[_KEY])
        if len(firsts) < 2:
            return rows
        contents = np.nan_to_num(rows[_CONTENT], nan=np.pi)
        keep = np.ones(len(contents), bool)
        keys = rows[_KEY, firsts]
        if np.any(np.diff(keys) <= 0):
            place = np.arange(firsts[0], len(contents)) - np.repeat(firsts, sizes)
            sums = np.add.reduceat(contents[firsts[0] :] * np.cos(place), firsts - firsts[0])
            is_copy = _are_copies(keys, sums, is_last)
            keep[firsts[0] :] = ~np.repeat(
                is_copy & (self._is_exact | (sizes >= _SMALLEST_PACKET)), sizes
            )
        usual = int(np.quantile(sizes, 0.25))
        if not self._is_exact and usual >= _SMALLEST_PACKET:
            # A copy that directly follows its packet has the same time, and so joins it.
            joined = (sizes > usual) & (sizes % usual == 0)
            for first, size in zip(firsts[joined], sizes[joined], strict=True):
                parts = contents[first : first + size].reshape(-1, usual)
                if np.all(parts == parts[0]) and np.ptp(parts[0]) > 0:
                    keep[first + usual : first + size] = False
        self._copies += int(np.count_nonzero(~keep))
        return rows if keep.all() else rows[:, keep]

    def _sorted(self, rows: Floats, is_last: bool) -> Floats:
        firsts, sizes = self._packets(rows[_KEY])
        keys = rows[_KEY, firsts]
        if len(keys) < 3 or not np.any(np.diff(keys) < 0):
            return rows
        steps = np.diff(np.sort(keys))
        regular = np.abs(steps - np.median(steps)) <= 0.51 * np.median(steps)
        if regular.mean() < 0.8 or np.median(steps) == 0:
            return rows  # These are times of arrival, which say nothing of the samples' order.
        step = steps[regular].mean()
        is_clear = np.maximum.accumulate(keys)[:-1] < np.minimum.accumulate(keys[::-1])[-2::-1]
        # A tangle is a stretch of packets that are out of order among themselves. The last packet
        # may go on in the next block, so its tangle waits.
        edges = np.flatnonzero(np.r_[True, is_clear, is_last])
        for index in np.flatnonzero(np.diff(edges) > 1):
            tangle = slice(edges[index], edges[index + 1])
            order = np.argsort(keys[tangle], kind="stable")
            beside = keys[max(0, tangle.start - 1) : tangle.stop + 1]
            is_apart = np.diff(np.sort(beside)).min() > 0.55 * step
            if is_apart and np.ptp(keys[tangle]) < 3 * step * (len(order) - 1):
                span = slice(firsts[tangle][0], firsts[tangle][0] + sizes[tangle].sum())
                ranks = np.repeat(np.argsort(order), sizes[tangle])
                rows[:, span] = rows[:, span][:, np.argsort(ranks, kind="stable")]
                self._moved += 1
        return rows

    def _note_jumps(self, rows: Ints) -> None:
        if len(rows) == 0:
            return
        jumps = np.flatnonzero(np.diff(rows, prepend=self._next_row - 1) != 1)
        if len(jumps):
            self._jumps.append(np.array([rows[jumps], self._given + jumps]))
        self._given, self._next_row = self._given + len(rows), int(rows[-1]) + 1
        self._jump_count += len(jumps)
        if self._jump_count > MAX_GAPS:
            raise AfstreamError(
                f"its rows repeat or are out of order in more than {MAX_GAPS:,} places. "
                "Sort them by time and remove the duplicates."
            )


def _is_exact(times: Floats, contents: Floats) -> bool:
    """Whether the clock moves on wherever the signal does."""
    moves = np.abs(np.diff(contents)) > 0
    return bool(moves.any() and np.mean(np.abs(np.diff(times))[moves] > 0) > 0.99)


def _are_copies(keys: Floats, sums: Floats, is_last: bool) -> Bools:
    order = np.argsort(keys, kind="stable")
    is_seen, is_copy = np.zeros((2, len(keys)), bool)
    is_seen[order[1:]] = np.diff(keys[order]) == 0
    is_copy[order[1:]] = is_seen[order[1:]] & (np.diff(sums[order]) == 0)
    # After a clock was set back, samples agree by chance, between others that do not.
    is_clash = np.r_[is_seen & ~is_copy, not is_last, False]
    starts, stops = np.flatnonzero(np.diff(is_copy, prepend=False, append=False)).reshape(-1, 2).T
    is_copy[is_copy] = np.repeat(~(is_clash[starts - 1] | is_clash[stops]), stops - starts)
    copies: Bools = is_copy
    return copies
