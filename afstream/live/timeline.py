"""Give every frame its place in time, so that what was lost becomes a gap of the right length.

The counter shows small losses. The clock shows the rest: frames that come late and catch up were
only held up, and frames that stay late follow a loss. Late frames wait until that is clear.
If it was we who did not read, the port has kept the oldest frames, and the loss follows them.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from afstream.arrays import Floats, Ints
from afstream.devices.protocol import Frames
from afstream.engine.settings import MAX_FS_HZ, MIN_FS_HZ
from afstream.live.counter import FrameCounter
from afstream.live.rate import RateMeter

FAST_FORWARD = 1.5
"""A stream this much faster than its stated rate is a replay, of which the clock says nothing."""

# Frames that stay later than this follow a loss.
_LATE_S = 0.2
_LATE_AFTER_JUMP_S = 0.04  # if the counter has jumped too
_LATE_UNMEASURED_S = 0.7  # while the rate is not yet measured
_EARLY_S = 0.05
"""How far the record may run ahead of the clock."""
# How long late frames are given to catch up.
_WAIT_S = 0.4
_PATIENT_WAIT_S = 0.9  # if too few have come to show a trend
_LONGEST_WAIT_S = 3.0  # if they are catching up
_REFERENCE_S = 3.0
"""Lateness is judged against the arrivals of this long."""
_UNREAD_S = 0.5
"""A port that was not read for this long may have overflowed."""
_JOINT_S = 0.03
"""After an overflow, the clock places the start of the loss to within this."""
_MOST_LINES = 8
"""No board sends more lead-off lines than this in the time of one sample; a fast replay does."""
_OPENING_FRAMES = 32
_OPENING_JUMP = 16
"""A recording opens with that many frames in a row, whose counter jumps by no more than this."""


@dataclass(frozen=True)
class Block:
    """Samples for the record, after `gap` missing ones."""

    gap: int
    counts: Floats


@dataclass
class _Arrival:
    time_s: float
    silence_s: float
    """Time since the arrival before."""
    steps: Ints
    """How many samples each frame lies after the one before."""
    counts: Floats
    untimed: bool
    """Whether it holds lead-off lines, which come at another pace than samples."""
    is_backlog: bool
    """Whether it is the first after a time in which the port was not read."""


class Timeline:
    def __init__(self, modulus: int | None, stated_hz: float | None, *, use_clock: bool) -> None:
        self.meter = RateMeter()
        self.length = 0
        """Samples that have their place, gaps included."""
        self.lost = 0
        """Samples that never arrived. Lead-off does not count."""
        self.placed_s = 0.0
        """When the last placed sample arrived."""
        self._modulus = modulus
        self._counter = FrameCounter(modulus) if modulus else None
        self._stated_hz = stated_hz
        self._use_clock = use_clock
        self._waiting: list[_Arrival] = []
        self._reference: deque[tuple[float, int]] = deque()
        """The time and length at recent arrivals, against which lateness is judged."""
        self._origin_s = 0.0
        """When the first sample would have arrived, going by the least late of those."""
        self._due: tuple[float, float] | None = None
        """A time just after a gap, and the length that the record should have had then."""
        self._owed_s = 0.0
        """By how much the last gap turned out too short. The next makes up for it."""
        self._last_arrival_s: float | None = None
        self._polled_s = math.inf
        self._was_unread = self._interrupted = self._after_lead_off = False

    @property
    def waiting(self) -> list[Floats]:
        """The frames that have no place yet."""
        return [arrival.counts for arrival in self._waiting]

    @property
    def is_fast_forward(self) -> bool:
        return self._pace_hz > FAST_FORWARD * (self._stated_hz or MAX_FS_HZ)

    def push(self, frames: Frames, now_s: float) -> list[Block]:
        """Take what has arrived by now. Call this when nothing has arrived, too."""
        was_unread, self._polled_s = now_s - self._polled_s > _UNREAD_S, now_s
        if len(frames):
            self._receive(frames, now_s, is_backlog=was_unread or self._was_unread)
        self._was_unread = was_unread and not len(frames)
        blocks = []
        while self._waiting and not (
            self._awaits_opening() or self._must_wait(now_s, not len(frames))
        ):
            blocks += self._place()
        return blocks

    def interrupt(self) -> list[Block]:
        """Place all that waits. If frames follow, they come after a gap and count afresh."""
        blocks = []
        while self._waiting:
            blocks += self._place()
        self._counter = FrameCounter(self._modulus) if self._modulus else None
        self._interrupted = self.length > 0
        return blocks

    @property
    def _pace_hz(self) -> float:
        return self.meter.rough_hz or self._stated_hz or MIN_FS_HZ

    @property
    def _is_clocked(self) -> bool:
        return self._use_clock and bool(self._reference) and not self.is_fast_forward

    def _receive(self, frames: Frames, now_s: float, *, is_backlog: bool) -> None:
        steps, counts = np.ones(len(frames), np.int64), frames.counts
        if self._counter and frames.counters is not None:
            steps, counts = self._counter.push(frames.counters, counts)
        silence_s = 0.0 if self._last_arrival_s is None else now_s - self._last_arrival_s
        untimed = np.flatnonzero(frames.untimed) if frames.untimed is not None else np.empty(0, int)
        if len(untimed):
            surplus = untimed[: self._surplus(len(steps), now_s, silence_s)]
            steps, counts = np.delete(steps, surplus), np.delete(counts, surplus, axis=0)
        if len(steps):
            arrival = _Arrival(now_s, silence_s, steps, counts, len(untimed) > 0, is_backlog)
            self._waiting.append(arrival)
            self._last_arrival_s = now_s

    def _surplus(self, frames: int, now_s: float, silence_s: float) -> int:
        """Lead-off lines are shorter than samples, and so come faster. Return how many to drop."""
        pace_hz = self.meter.rough_hz or self._stated_hz
        if not (pace_hz and self._is_clocked) or frames > _MOST_LINES * pace_hz * (silence_s + 0.1):
            return 0
        early_s = -self._lateness_s(now_s, self._ends()[-1] + frames)
        return round(early_s * pace_hz) if early_s > _EARLY_S else 0

    def _awaits_opening(self) -> bool:
        """Whether too few frames in a row have come to begin the recording.

        It drops the stale frames that a driver holds from before the board was reset.
        """
        if self.length:
            return False
        run, waiting = 0, self._waiting
        for arrival in list(waiting):
            stale = 0 if arrival.silence_s > _LATE_UNMEASURED_S else None
            for jump in np.flatnonzero(arrival.steps > _OPENING_JUMP).tolist():
                if (run + jump if stale is None else jump - stale) < _OPENING_FRAMES:
                    stale = jump
            if stale is not None:
                waiting = [each for each in waiting if each.time_s >= arrival.time_s]
                arrival.steps, arrival.counts = arrival.steps[stale:], arrival.counts[stale:]
                arrival.steps[0], arrival.silence_s, run = 1, 0.0, 0
            run += len(arrival.steps)
            if run >= _OPENING_FRAMES:
                break
        self._waiting = waiting
        return run < _OPENING_FRAMES

    def _ends(self) -> list[int]:
        """Return the length now, and as it would be after each waiting arrival."""
        ends = [self.length]
        for arrival in self._waiting:
            ends.append(ends[-1] + int(arrival.steps.sum()))
        return ends

    def _lateness_s(self, time_s: float, length: int) -> float:
        return time_s - length / self._pace_hz - self._origin_s

    def _waiting_lateness_s(self) -> list[float]:
        ends = zip(self._waiting, self._ends()[1:], strict=True)
        return [self._lateness_s(arrival.time_s, end) for arrival, end in ends]

    def _tolerance_s(self) -> float:
        """Return how late the waiting frames may be without a loss before them."""
        if self._interrupted:
            return 0.0
        if self._waiting[0].untimed:
            return math.inf  # The first samples after the lead-off will tell how long it was.
        if not self.meter.measured_hz:
            return _LATE_UNMEASURED_S
        if self._after_lead_off:
            return _EARLY_S
        half_turn_s = (self._modulus or 0) / 2 / self._pace_hz
        if any(arrival.steps.max() > 1 for arrival in self._waiting):
            return min(max(half_turn_s, _LATE_AFTER_JUMP_S), _LATE_S)
        return max(half_turn_s, _LATE_S)

    def _must_wait(self, now_s: float, is_drained: bool) -> bool:
        if not self._is_clocked:
            return False
        lateness_s = self._waiting_lateness_s()
        waited_s = now_s - self._waiting[0].time_s
        if min(lateness_s) <= self._tolerance_s() or waited_s >= _LONGEST_WAIT_S:
            return False
        if len(lateness_s) < 3:
            return waited_s < _PATIENT_WAIT_S or not is_drained
        half = len(lateness_s) // 2
        is_catching_up = min(lateness_s[half:]) < min(lateness_s[:half]) - _LATE_AFTER_JUMP_S
        return waited_s < _WAIT_S or is_catching_up

    def _place(self) -> list[Block]:
        """Place the waiting frames, up to a second loss among them if there is one."""
        lateness_s = self._waiting_lateness_s() if self._is_clocked else [0.0] * len(self._waiting)
        late_s = min(lateness_s)
        count = 1 + max(at for at, each in enumerate(lateness_s) if each <= late_s + _LATE_S)
        if self._waiting[0].untimed and not self._interrupted:
            count = 1
        ends, arrivals = self._ends(), self._waiting[:count]
        steps = np.concatenate([arrival.steps for arrival in arrivals])
        counts = np.concatenate([arrival.counts for arrival in arrivals])
        row, gap = self._find_gap(steps, late_s)
        if gap and arrivals[0].is_backlog and not (self._interrupted or self._after_lead_off):
            row, unsure = self._end_of_backlog(steps, lateness_s)
            counts[unsure] = np.nan
        if gap and self._is_clocked and (self._interrupted or not self._modulus):
            gap = self._make_up(gap, arrivals[-1].time_s)
        is_lead_off = self._after_lead_off and not self._interrupted
        self.lost += int(steps.sum()) - len(steps) + (0 if is_lead_off else gap)
        if gap:
            self.meter.interrupt()
            if not arrivals[-1].untimed:
                self._reference.clear()
        self._after_lead_off = arrivals[-1].untimed
        rows = 0
        for arrival, end in zip(arrivals, ends[1:], strict=False):
            rows += len(arrival.steps)
            if arrival.untimed:
                self.meter.interrupt()
            elif rows > row or not gap:
                self._note(arrival.time_s, end + gap)
        self.length, self.placed_s = ends[count] + gap, arrivals[-1].time_s
        self._waiting, self._interrupted = self._waiting[count:], False
        parts = [(0, slice(row)), (gap, slice(row, None))]
        return [Block(gap, _spread(steps[at], counts[at])) for gap, at in parts if len(steps[at])]

    def _make_up(self, gap: int, time_s: float) -> int:
        """Keep the small errors of gaps that only the clock can time from adding up."""
        owed_s, self._owed_s = self._owed_s, 0.0
        self._due = time_s, (time_s - self._origin_s + owed_s) * self._pace_hz
        return max(gap + round(owed_s * self._pace_hz), 1)

    def _note(self, time_s: float, length: int) -> None:
        self.meter.add(time_s, length)
        self._reference.append((time_s, length))
        while time_s - self._reference[0][0] > _REFERENCE_S:
            self._reference.popleft()
        reference = self._reference if self.meter.measured_hz else [(time_s, length)]
        pace_hz = self._pace_hz
        self._origin_s = min(then_s - at / pace_hz for then_s, at in reference)
        if self._due and time_s - self._due[0] >= _REFERENCE_S:
            (then_s, due), self._due = self._due, None
            owed_s = due / pace_hz - (then_s - self._origin_s)
            self._owed_s = owed_s if abs(owed_s) <= _EARLY_S else 0.0

    def _find_gap(self, steps: Ints, late_s: float) -> tuple[int, int]:
        """Return where, among the waiting frames, the clock shows a loss, and its length."""
        first = self._waiting[0]
        if not self._is_clocked:
            away = round(first.silence_s * (self._stated_hz or self._pace_hz))
            return 0, max(1, away) if self._interrupted else 0
        missing = round(late_s * self._pace_hz)
        if self._interrupted:
            return 0, max(1, missing)
        if late_s <= self._tolerance_s():
            return 0, 0
        if self._modulus:
            # Whole turns of the counter, unless the board was reset and counts afresh.
            turns = round(missing / self._modulus) * self._modulus
            if steps.max() == 1 or abs(missing - turns) < _LATE_S * self._pace_hz:
                missing = turns
        if self._after_lead_off:
            return 0, missing
        if steps.max() > 1:
            return int(steps.argmax()), missing
        # Falling behind without a silence is a change of rate, which the meter will show.
        return 0, missing if first.is_backlog or first.silence_s > late_s / 2 else 0

    def _end_of_backlog(self, steps: Ints, lateness_s: list[float]) -> tuple[int, slice]:
        """Return the first frame after an overflow, and those that may be from either side."""
        caught_up_s = min(lateness_s) + _JOINT_S
        last = next(at for at, late_s in enumerate(lateness_s) if late_s <= caught_up_s)
        row = sum(len(arrival.steps) for arrival in self._waiting[: last + 1])
        reading_s = self._waiting[last].time_s - self._waiting[0].time_s
        first = max(row - math.ceil((reading_s + _JOINT_S) * self._pace_hz), 0)
        near = slice(first, row + math.ceil(_JOINT_S * self._pace_hz))
        if (steps[near] > 1).sum() == 1:  # The counter tells. The frame before may be a splice.
            row = first + int(steps[near].argmax())
            return row, slice(max(row - 1, 0), row)
        return min(row, len(steps) - 1), near


def _spread(steps: Ints, counts: Floats) -> Floats:
    """Return the frames with a row of NaN for each one that the counter skipped."""
    places = np.cumsum(steps) - 1
    if places[-1] < len(counts):
        return counts
    spread = np.full((places[-1] + 1, counts.shape[1]), np.nan)
    spread[places] = counts
    return spread
