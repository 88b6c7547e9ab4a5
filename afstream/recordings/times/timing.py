"""Find a table's rate and gaps from its sample counter and its clock.

Clocks are rounded, or tell when samples arrived rather than when they were taken. So the rate is
fitted over whole stretches, never a typical step, and a jump is a gap only if the clock stays late.

A row's *slot* is its number among all samples, lost ones included. A *tick* is a row at which the
clock shows a new reading.
"""

from dataclasses import dataclass

import numpy as np

from afstream.arrays import Floats, Ints
from afstream.engine.settings import MAX_FS_HZ, MIN_FS_HZ
from afstream.errors import AfstreamError
from afstream.jit import kernel
from afstream.recordings.dates import DAY_S
from afstream.recordings.limits import MAX_FILE_FS_HZ, MAX_GAPS, check_length, check_rate
from afstream.recordings.runs import Runs

UNSORTED = "its time keeps running backwards. Sort its rows by time, or remove that column."

_CATCH_UP_S = 5.0
_ARRIVAL_JITTER_S = 0.2
_BREAK_S = 1.0
"""A clock that falls by more than this was set back, and a gap of this length marks the place."""
_STEADY_BREAK_S = 0.1
"""A clock without jitter was set back if it falls by more than this."""
_MOST_BREAKS = 100
_SLOWEST_WAVEFORM_HZ = 5.0
_FASTEST_CLOCK_HZ = 1.001 * MAX_FILE_FS_HZ
_OVERLAP_NOTED, _OVERLAP_REFUSED = 0.003, 0.02


@dataclass(frozen=True, kw_only=True)
class Pace:
    """How a clock behaves, judged from the first rows."""

    unit_s: float
    period_s: float
    jitter_s: float
    break_s: float = _BREAK_S
    step_s: float | None = None
    """The step from row to row, if nearly all are alike."""


def find_pace(slots: Ints, times: Floats, unit_s: float | None, fs_hz: float | None) -> Pace | None:
    """Return None if the clock is of no use. `fs_hz` helps to tell an unstated unit."""
    ticks = _ticks(times, np.nan)
    slots, times = slots[ticks], times[ticks]
    if len(times) < 2:
        return None
    lag = min(max(1, len(times) // 8), 1024)
    period = float(np.median((times[lag:] - times[:-lag]) / (slots[lag:] - slots[:-lag])))
    if period < 0:
        raise AfstreamError(UNSORTED)
    if not 1e-12 < period < 1e15:
        return None
    unit_s = unit_s or guess_unit(period, fs_hz)
    if unit_s is None:
        return None
    if period * unit_s > 1 / _SLOWEST_WAVEFORM_HZ:
        raise AfstreamError(
            f"its rows are about {period * unit_s:.3g} s apart, so it is a table of beats or "
            "events, and no ECG recording. Choose the file that holds the waveform."
        )
    if period * unit_s < 1 / _FASTEST_CLOCK_HZ:
        check_rate(fs_hz or 1 / (period * unit_s))
        return None
    steps, counts = np.diff(times), np.diff(slots)
    # Readings as large as Unix times have lost their last digits in floating point.
    rounding = _quantum(steps, noise=4 * float(np.spacing(np.abs(times).max())))
    typical = float(np.median(steps / counts))
    excess, slack = steps - typical * counts, max(0.4 * typical, 1.01 * rounding)
    regular = np.abs(excess) <= slack
    early = (excess < -slack) & (steps * unit_s > -_BREAK_S)
    if typical > period / 2 and regular.mean() > 0.5:
        step = float(steps[regular].sum() / counts[regular].sum())
        if early.mean() < 0.001:
            jitter = max(rounding, float(np.abs(steps - step * counts)[regular].max()))
            return Pace(
                unit_s=unit_s,
                period_s=step * unit_s,
                jitter_s=jitter * unit_s,
                break_s=_STEADY_BREAK_S,
                step_s=step * unit_s,
            )
    spread_s = 2 * float(np.quantile(np.abs(steps - period * counts), 0.9)) * unit_s
    return Pace(
        unit_s=unit_s,
        period_s=period * unit_s,
        jitter_s=max(_ARRIVAL_JITTER_S, spread_s),
        step_s=step * unit_s if typical > period / 2 and regular.mean() > 0.9 else None,
    )


def guess_unit(period: float, fs_hz: float | None) -> float | None:
    """Units lie a thousandfold apart, so at most one gives a rate near that of an ECG."""
    lowest_hz, highest_hz = MIN_FS_HZ / 4, _FASTEST_CLOCK_HZ
    if fs_hz:  # A clock that counts ticks of some other size must not overrule it.
        lowest_hz, highest_hz = min(MIN_FS_HZ, fs_hz / 2), max(MAX_FS_HZ, 2 * fs_hz)
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9, DAY_S):  # spreadsheets count days
        if lowest_hz <= 1 / (period * unit_s) <= highest_hz:
            return unit_s
    return 1.0 if not fs_hz and 0.2 < period < 3 else None


def _quantum(steps: Floats, noise: float) -> float:
    """Return the power of ten to which readings are rounded."""
    for power in range(9, -10, -1):
        quantum = 10.0**power
        if quantum < 10 * noise:
            break
        whole = np.rint(steps / quantum)
        if whole.any() and np.all(np.abs(steps - whole * quantum) <= noise):
            return quantum
    return noise


def _ticks(times: Floats, before: float) -> Ints:
    """Return the rows at which the clock shows a new reading."""
    known = np.flatnonzero(np.isfinite(times))
    changed = np.diff(times[known], prepend=before) != 0
    if np.isnan(before) and len(known) > 1 and not changed[1]:
        changed[0] = False  # a coarse clock had shown this reading for some time already
    ticks: Ints = known[changed]
    return ticks


class SampleCounter:
    """Gives each row its slot, by the table's column of sample numbers."""

    def __init__(self, wrap: int | None) -> None:
        self._wrap = wrap
        self._count = np.nan
        self._slot = -1
        self._falls = 0

    def slots(self, counts: Floats) -> Ints:
        steps = np.diff(counts, prepend=self._count)
        if self._wrap:
            steps[steps < 0] += self._wrap
        self._falls += int(np.sum((steps <= 0) & (counts > 1)))  # at 0 or 1, it wraps
        # The cap keeps the sum in range; a jump that large is refused as too long anyway.
        slots = self._slot + np.cumsum(
            np.where(steps > 1, np.minimum(steps, 1e11), 1), dtype=np.int64
        )
        if len(slots):
            self._count, self._slot = counts[-1], int(slots[-1])
        return slots

    def check_order(self, warnings: list[str]) -> None:
        if self._falls > _MOST_BREAKS:
            raise AfstreamError(
                "its sample numbers keep repeating with other samples. Export the recording "
                "again, or remove that column if it numbers something else."
            )
        if self._falls:
            warnings.append(
                f"Places where the sample number steps back: {self._falls}. Rows are read in turn."
            )


class Timeline:
    """Takes the slots and times of all rows, block by block, and keeps only the gaps."""

    def __init__(self, pace: Pace | None) -> None:
        self._pace = pace
        self._rows = 0
        self._last_slot = -1
        self._last_time = np.nan
        self._counted: list[Floats] = []  # row, missing samples
        self._timed: list[Floats] = []  # row, missing seconds
        self._gaps = self._overlaps = 0
        self._waiting = np.empty((3, 0))  # row, slot and time of ticks with too little after them
        self._fit = np.zeros(3)  # sums within stretches: slots², slots × seconds, and seconds

    def push(self, slots: Ints, times: Floats | None) -> None:
        if len(slots) == 0:
            return
        missing = np.diff(slots, prepend=self._last_slot) - 1
        rows = np.flatnonzero(missing)
        self._keep(self._counted, np.array([self._rows + rows, missing[rows]], np.float64))
        if self._pace and times is not None and len(ticks := _ticks(times, self._last_time)):
            self._last_time = times[ticks[-1]]
            new = np.array([self._rows + ticks, slots[ticks], times[ticks] * self._pace.unit_s])
            self._waiting = np.hstack([self._waiting, new])
            self._settle(self._pace, until_slot=slots[-1] - _CATCH_UP_S / self._pace.period_s)
        self._rows += len(slots)
        self._last_slot = int(slots[-1])

    def measure_rate(self, warnings: list[str]) -> float | None:
        """Call after the last block. Returns the roundest rate that the clock cannot tell apart."""
        if self._pace is None or self._waiting.size == 0:
            return None
        self._settle(self._pace, until_slot=np.inf)
        squares, products, span_s = map(float, self._fit)
        if products <= 0 or span_s <= 0:
            return 1 / self._pace.period_s
        rate_hz = squares / products
        if self._overlaps and self._pace.step_s:
            _check_overlap(rate_hz * self._pace.step_s - 1, warnings)
        stretches = 1 + sum(jumps.shape[1] for jumps in self._timed)
        doubt_hz = rate_hz * max(1e-7, self._pace.jitter_s * stretches / span_s)
        rounded = (round(rate_hz, digits) for digits in range(7))
        return next((each for each in rounded if each and abs(each - rate_hz) <= doubt_hz), rate_hz)

    def runs(self, rows: int, fs_hz: float, warnings: list[str]) -> Runs:
        """Place the first `rows` rows. Call after `measure_rate`."""
        timed_rows, missing_s = np.hstack([np.empty((2, 0)), *self._timed])
        if breaks := np.count_nonzero(missing_s < 0):
            if breaks > _MOST_BREAKS:
                raise AfstreamError(UNSORTED)
            warnings.append(
                f"Places where the time steps back: {breaks}. Each is marked by a gap of "
                f"{_BREAK_S:g} s, and later clock times are uncertain."
            )
        timed = [timed_rows, np.rint(np.where(missing_s < 0, _BREAK_S, missing_s) * fs_hz)]
        places, missing = np.hstack([np.zeros((2, 1)), timed, *self._counted])
        inside = (places < rows) | (places == 0)
        check_length(rows + missing[inside].sum(), fs_hz)
        stored, run = np.unique(places[inside].astype(np.int64), return_inverse=True)
        delays = np.cumsum(np.bincount(run, missing[inside])).astype(np.int64)
        runs = Runs(stored, stored + delays, np.diff(stored, append=rows))
        runs.note_gaps(fs_hz, warnings)
        return runs

    def _settle(self, pace: Pace, until_slot: float) -> None:
        """Judge the waiting ticks up to a slot. The last one judged stays, to compare with."""
        rows, slots, times_s = self._waiting
        stop = max(1, int(np.searchsorted(slots, until_slot)))
        tolerance_s = max(pace.period_s / 2, 1.01 * pace.jitter_s)
        _mend_slips(times_s, np.diff(times_s) - np.diff(slots) * pace.period_s, tolerance_s)
        late_s = times_s - times_s[0] - (slots - slots[0]) * pace.period_s
        ahead = _CATCH_UP_S / pace.period_s
        jumps_s = _lasting_jumps(late_s, slots, stop, tolerance_s, ahead, pace.break_s)
        self._overlaps += int(np.sum(np.diff(late_s[:stop]) < -0.8 * pace.period_s))
        at = np.flatnonzero(jumps_s)
        self._keep(self._timed, np.array([rows[at], jumps_s[at]]))
        self._fit += _fit_sums(slots[:stop], times_s[:stop], np.r_[0, at])
        self._waiting = self._waiting[:, stop - 1 :]

    def _keep(self, found: list[Floats], gaps: Floats) -> None:
        if gaps.size:
            found.append(gaps)
        self._gaps += gaps.shape[1]
        if self._gaps > MAX_GAPS:
            raise AfstreamError(
                f"its time or sample numbers jump more than {MAX_GAPS:,} times. "
                "If no samples are missing, remove that column and give the rate with --fs."
            )


def _check_overlap(surplus: float, warnings: list[str]) -> None:
    """Rows that share their times would be fitted as a higher rate than the clock's steps give."""
    if surplus > _OVERLAP_REFUSED:
        raise AfstreamError(
            f"its times overlap: it has {surplus:.0%} more rows than they leave room for, and "
            "these are no copies. If all rows are samples in turn, remove the time column and "
            "give the rate with --fs."
        )
    if surplus > _OVERLAP_NOTED:
        warnings.append(f"Its times overlap, so the rate may be {surplus:.1%} too high.")


def _mend_slips(times_s: Floats, excess_s: Floats, tolerance_s: float) -> None:
    """Put back each single reading that is out of line with both its neighbours."""
    leaves = np.flatnonzero(np.abs(excess_s[:-1]) > 2 * tolerance_s)
    slips = leaves[np.abs(excess_s[leaves] + excess_s[leaves + 1]) <= tolerance_s]
    times_s[slips + 1] -= excess_s[slips]


def _fit_sums(slots: Floats, times_s: Floats, firsts: Ints) -> Floats:
    """Return the sums for a line of one slope through stretches that each have their own offset."""
    counts = np.diff(firsts, append=len(slots))
    x, y = (each - np.repeat(each[firsts], counts) for each in (slots, times_s))
    span_s = y[firsts + counts - 1].sum()
    x -= np.repeat(np.add.reduceat(x, firsts) / counts, counts)
    return np.array([np.sum(x * x), np.sum(x * y), span_s])


@kernel
def _lasting_jumps(
    late_s: Floats, slots: Floats, stop: int, tolerance_s: float, ahead: float, break_s: float
) -> Floats:
    """Return how much later the clock stays from each tick on; negative where it is set back."""
    jumps_s = np.zeros(stop)
    for tick in range(1, stop):
        jump_s = late_s[tick] - late_s[tick - 1]
        if jump_s < -break_s - tolerance_s - (slots[tick] - slots[tick - 1]) * _CATCH_UP_S / ahead:
            jumps_s[tick] = jump_s
        later = tick + 1
        while jump_s > tolerance_s and later < len(slots) and slots[later] <= slots[tick] + ahead:
            # A fall within the tolerance is rounding, and says nothing of the gap's length.
            rise_s = late_s[later] - late_s[tick - 1]
            if rise_s <= tolerance_s or rise_s < jump_s - tolerance_s:
                jump_s = rise_s
            later += 1
        if jump_s > tolerance_s:
            jumps_s[tick] = jump_s
    return jumps_s
