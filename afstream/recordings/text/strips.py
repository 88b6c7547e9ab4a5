"""Refuse a table of separate strips, such as a watch takes, rather than splice them."""

import numpy as np

from afstream.arrays import Floats
from afstream.engine.settings import MIN_FS_HZ
from afstream.errors import AfstreamError
from afstream.recordings.dates import DAY_S, FIRST_UNIX_S
from afstream.recordings.times.timing import guess_unit

FEWEST_IN_A_STRIP = 1250
"""Samples under one time stamp. Fewer are a packet."""
_TOLERANCE = 0.05


def check_stamps(
    times: Floats | None, unit_s: float | None, fs_hz: float | None, *, long_rows: int
) -> None:
    """Refuse long stretches that each have one time stamp, unless most follow on without a gap.

    `times` are those of the first samples. `long_rows` is the number of rows that each hold such a
    stretch as a list.
    """
    known = np.flatnonzero(np.isfinite(times)) if times is not None else np.empty(0, int)
    if times is None or len(known) < 2:
        if long_rows > 1:
            raise _separate("without times")
        return
    rows = known[np.diff(times[known], prepend=np.nan) != 0]
    counts, steps = np.diff(rows), np.diff(times[rows])
    if len(counts) == 0 and long_rows > 1:
        raise _separate("that all have one time")
    if len(counts) == 0 or np.median(counts) < FEWEST_IN_A_STRIP:
        return
    unit_s = unit_s or guess_unit(float(np.median(np.abs(steps) / counts)), fs_hz)
    if not (unit_s or long_rows or times[rows[0]] > FIRST_UNIX_S):
        return  # It may number the epochs.
    steps_s = steps * (unit_s or 1.0)
    # A clock of whole seconds or minutes had shown its first reading for some time already.
    if len(known) > len(rows) and steps_s[0] in (1, 60):
        counts, steps_s = counts[1:], steps_s[1:]
    if len(counts):
        periods_s = steps_s / counts
        period_s = 1 / fs_hz if fs_hz else float(np.median(periods_s))
        follows = np.abs(periods_s - period_s) <= _TOLERANCE * period_s
        if follows.mean() < 0.5 or not 0 < period_s < (1 + _TOLERANCE) / MIN_FS_HZ:
            raise _separate("of different times")


def check_dates(changes: int, duration_s: float) -> None:
    """For a table with dates and no times. Only a long recording is likely to pass midnight."""
    if changes > duration_s // DAY_S + (duration_s > 3600):
        raise _separate("of different days")


def _separate(which: str) -> AfstreamError:
    return AfstreamError(
        f"it holds several strips {which}, so it is not one recording. "
        "Save each strip as a file of its own."
    )
