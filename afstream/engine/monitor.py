"""The engine's front door: samples in, events out."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from afstream.arrays import Floats
from afstream.engine.events import Beat, Event, Now, Summary, Window
from afstream.engine.intake import checks
from afstream.engine.intake.channels import is_v1
from afstream.engine.machinery.timebase import TICK_MS, TICKS_PER_S, TICKS_PER_WINDOW, batch_s
from afstream.engine.pipeline import Pipeline, Reached
from afstream.engine.readout.provisional import read_now
from afstream.engine.readout.records import Readout
from afstream.engine.settings import (
    THRESHOLD,
    WINDOW_DELAY_S,
    WINDOW_S,
    Canceller,
    Settings,
    default_canceller,
)
from afstream.engine.trend.fold import Trend
from afstream.errors import AfstreamError

# Events leave at a fixed age, not as soon as they are ready, so their order is the same for any
# chunking. Each age is what the slowest case needs.
_BEAT_AGE_TICKS = 28
_WINDOW_AGE_TICKS = 276
_WAVES_AGE_TICKS = 2 * TICKS_PER_WINDOW + _BEAT_AGE_TICKS


class _Step(NamedTuple):
    ticks: int
    reached: Reached


class Monitor:
    """Analyse an ECG as it arrives, in fixed memory.

    The events are the same however the signal is cut into chunks. A beat comes within 3 s of
    signal, the alert of a silence or a ventricular run within 10 s, a window within 28 s of its
    start, and a minute, episode or other alert with its last window.

    Parameters
    ----------
    fs_hz : float
        The sampling rate, from 100 to 2048 Hz.
    leads : int or sequence of str
        The number of leads, up to 12, or the names of the channels. Those named as something
        else than surface ECG, such as "ABP" or "CS12", are ignored.
    lead : int or str, optional
        The atrial lead, by name or by index among the ECG leads. By default it is the one with
        the clearest f-waves, and a lead named V1 is favoured.
    assume_af : bool
        Take every readable window as AF, and withhold none for its f-waves.
    threshold : float
        The highest SampEn that is paroxysmal-like.
    canceller : {"spatiotemporal", "svd", "average"}, optional
        By default spatiotemporal with several leads, and svd with one.
    millivolts : bool
        Whether the samples are in mV. Only then is the amplitude of the f-waves given.

    Raises
    ------
    AfstreamError
        If an argument is out of range.
    """

    def __init__(
        self,
        fs_hz: float,
        leads: int | Sequence[str] = 1,
        *,
        lead: int | str | None = None,
        assume_af: bool = False,
        threshold: float = THRESHOLD,
        canceller: Canceller | None = None,
        millivolts: bool = False,
        _gated: bool = False,  # for a review: AF is given, but its f-waves must still be good
    ) -> None:
        ungated = bool(assume_af) and not _gated
        Settings(threshold=threshold, canceller=canceller)  # raises if either is out of range
        checks.check_rate(fs_hz)
        names = checks.channel_names(leads)
        self._fs_hz, self._channels = float(fs_hz), len(names)
        self._columns = checks.ecg_columns(names)
        self._leads = tuple(names[column] for column in self._columns)
        self._canceller = canceller or default_canceller(len(self._leads))
        self._pipeline = Pipeline(
            self._fs_hz,
            np.array([is_v1(name) for name in self._leads]),
            lead=None if lead is None else checks.lead_index(lead, self._leads),
            canceller=self._canceller,
            assume_af=bool(assume_af),
            gated=not ungated,
        )
        self._readout = Readout(self._pipeline, self._leads, millivolts=bool(millivolts))
        self._assume_af = bool(assume_af)
        self._trend = Trend(threshold, assume_af=ungated)
        self._waiting: list[Floats] = []
        self._samples = self._ticks = self._waves = self._silent_ticks = 0
        self._length: int | None = None

    def push(self, samples: ArrayLike) -> list[Event]:
        """Take samples × channels, in any unit, with NaN for missing ones. Return new events."""
        events: list[Event] = []
        for batch in self._batches(samples):
            self._release(self._absorb(batch), events)
        return events

    def flush(self) -> list[Event]:
        """End the recording, and return the events that were still on their way."""
        events: list[Event] = []
        if self._length is None:
            self._length = self._samples
            silence = math.ceil(WINDOW_DELAY_S * self._fs_hz)
            self._release(self._absorb(np.full((silence, len(self._leads)), np.nan)), events)
            last = {beat.time_s: beat for beat in self._readout.last_beats()}
            # They have no window to bring their final types, so they leave with them.
            events = [last.get(e.time_s, e) if isinstance(e, Beat) else e for e in events]
            self._trend.finish(last.values(), events)
        return events

    def now(self) -> Now:
        """Return a provisional finding, heart rate and signal state. It changes no event."""
        return read_now(self._pipeline, self._ticks, assume_af=self._assume_af)

    def summary(self) -> Summary:
        """Sum up the events returned so far."""
        length = self._samples if self._length is None else self._length
        return self._trend.summary(length / self._fs_hz, self._fs_hz, self._leads, self._canceller)

    def _batches(self, samples: ArrayLike) -> Iterator[Floats]:
        if self._length is not None:
            raise AfstreamError("This monitor has been flushed. Make a new one for more signal.")
        frames = checks.as_frames(samples, self._channels)
        count = math.ceil(len(frames) / int(batch_s(len(self._leads)) * self._fs_hz))
        for batch in np.array_split(frames, count) if count > 1 else [frames]:
            yield batch.take(self._columns, axis=1)

    def _absorb(self, frames: Floats) -> _Step | None:
        """Run the leading stages, if a tick is complete."""
        if len(frames):
            self._waiting.append(frames)
        self._samples += len(frames)
        if self._ticks_in(self._samples) == self._ticks:
            return None
        self._ticks, waiting, self._waiting = self._ticks_in(self._samples), self._waiting, []
        batch = np.concatenate(waiting) if len(waiting) > 1 else waiting[0]
        return _Step(self._ticks, self._pipeline.lead(batch))

    def _release(self, step: _Step | None, events: list[Event]) -> None:
        if step is None:
            return
        self._pipeline.follow(step.reached)
        ticks, beat_tick = step.ticks, step.ticks - _BEAT_AGE_TICKS
        rhythms, readout, alarms = self._pipeline.rhythm_reader, self._readout, self._trend.alarms
        last_tick = ticks if self._length is None else self._ticks_in(self._length)
        beats = readout.beats_before(beat_tick * TICK_MS)
        # With the tick at which each is due: a window, the number of one, or when a silence began.
        due: list[tuple[int, Window | int | float]] = []
        waves = range(self._waves, _windows_begun(ticks - _WAVES_AGE_TICKS, last_tick))
        due += [(number * TICKS_PER_WINDOW + _WAVES_AGE_TICKS, number) for number in waves]
        self._waves += len(waves)
        silences = rhythms.silences(self._silent_ticks, beat_tick)
        self._silent_ticks = max(beat_tick, 0)
        due += [(tick + 1 + _BEAT_AGE_TICKS, since_s) for tick, since_s in silences]
        windows = readout.windows_before(
            _windows_begun(ticks - _WINDOW_AGE_TICKS, last_tick), last_tick
        )
        due += [(round(w.start_s * TICKS_PER_S) + _WINDOW_AGE_TICKS, w) for w in windows]
        times_s, released = [beat.time_s for beat in beats], 0
        for tick, item in sorted(due, key=itemgetter(0)):
            until_s = (tick - _BEAT_AGE_TICKS) / TICKS_PER_S
            first, released = released, bisect_left(times_s, until_s, released)
            if released > first:
                alarms.add_beats(beats[first:released], events)
            if isinstance(item, Window):
                self._trend.add_window(item, events)
            elif isinstance(item, int):
                alarms.add_waves(item * WINDOW_S, rhythms.is_fibrillating(item), until_s, events)
            else:
                alarms.add_silence(item, events)
        alarms.add_beats(beats[released:], events)

    def _ticks_in(self, samples: int) -> int:
        return int(samples * TICKS_PER_S / self._fs_hz)


def _windows_begun(tick: int, last_tick: int) -> int:
    """Return how many whole windows began at or before `tick`."""
    return min(tick, last_tick - TICKS_PER_WINDOW) // TICKS_PER_WINDOW + 1


def push_overlapped(
    monitor: Monitor,
    chunks: Iterable[ArrayLike],
    start: Callable[[Callable[[], _Step | None]], Callable[[], _Step | None]],
) -> Iterator[list[Event]]:
    """Yield the events of each chunk, as `push` gives them, using two threads.

    `start(work)` begins the work on the other thread, and returns a function that waits for its
    result. The leading stages run there, a batch ahead of the others and of the caller.
    """
    events: list[Event] = []
    wait, ends_chunk = None, False
    for chunk in chunks:
        batches = list(monitor._batches(chunk))
        for batch in batches:
            step = wait() if wait else None
            wait = start(partial(monitor._absorb, batch))
            monitor._release(step, events)
            if ends_chunk:
                yield events
                events = []
            ends_chunk = batch is batches[-1]
    if wait:
        monitor._release(wait(), events)
        yield events
