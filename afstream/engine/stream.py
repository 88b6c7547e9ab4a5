"""The engine: samples in, batches of tables out."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from afstream.arrays import Floats
from afstream.engine.batch import BEAT_AGE_S, VF_AGE_S, WINDOW_AGE_S, Batch
from afstream.engine.dsp.timebase import TICKS_PER_S, TICKS_PER_WINDOW, batch_s
from afstream.engine.events import Now, Summary
from afstream.engine.intake import checks
from afstream.engine.intake.channels import is_v1
from afstream.engine.pipeline import Pipeline, Reached
from afstream.engine.readout.provisional import read_now
from afstream.engine.readout.tables import Readout
from afstream.engine.settings import WINDOW_DELAY_S, Settings, default_canceller
from afstream.engine.trend.aggregate import Aggregator
from afstream.errors import AfstreamError

_BEAT_TICKS, _VF_TICKS, _WINDOW_TICKS = (
    round(age_s * TICKS_PER_S) for age_s in (BEAT_AGE_S, VF_AGE_S, WINDOW_AGE_S)
)
_NOTHING = Batch()
_SPARE_BYTES = 6_000_000


class _Step(NamedTuple):
    ticks: int
    reached: Reached


Starter = Callable[[Callable[[], _Step | None]], Callable[[], _Step | None]]
"""Begins some work on another thread, and returns a function that waits for its result."""


class Engine:
    """`Monitor` is its public face, and describes the arguments.

    With `gated`, poor f-waves are withheld even where AF is assumed.
    """

    def __init__(
        self,
        fs_hz: float,
        leads: int | Sequence[str],
        settings: Settings,
        *,
        millivolts: bool = False,
        gated: bool = False,
    ) -> None:
        checks.check_rate(fs_hz)
        names, gated = checks.channel_names(leads), gated or not settings.assume_af
        self._fs_hz, self._channels = float(fs_hz), len(names)
        self._columns = checks.ecg_columns(names)
        self._leads = tuple(names[column] for column in self._columns)
        self._canceller = settings.canceller or default_canceller(len(self._leads))
        self._assume_af = settings.assume_af
        self._pipeline = Pipeline(
            self._fs_hz,
            np.array([is_v1(name) for name in self._leads]),
            lead=None if settings.lead is None else checks.lead_index(settings.lead, self._leads),
            canceller=self._canceller,
            assume_af=settings.assume_af,
            gated=gated,
        )
        self._readout = Readout(self._pipeline, self._leads, millivolts=millivolts)
        self._aggregator = Aggregator(replace(settings, assume_af=not gated))
        self._waiting: list[Floats] = []
        self._samples = self._ticks = 0
        self._length: int | None = None
        # glibc gives freed memory back unless it has seen a larger block freed. Without this one,
        # which is never touched, each batch would have its pages mapped anew: a tenth of the time.
        np.empty(_SPARE_BYTES, np.uint8)

    def push(self, samples: ArrayLike) -> list[Batch]:
        """Take samples × channels, and return a batch for each few minutes of them."""
        return [self._release(self._absorb(frames)) for frames in self._pieces(samples)]

    def push_overlapped(self, chunks: Iterable[ArrayLike], start: Starter) -> Iterator[Batch]:
        """Yield what `push` gives, with the leading stages a batch ahead on another thread."""
        wait = None
        for frames in (piece for chunk in chunks for piece in self._pieces(chunk)):
            step, is_first = wait() if wait else None, wait is None
            wait = start(partial(self._absorb, frames))
            if not is_first:
                yield self._release(step)
        if wait:
            yield self._release(wait())

    def flush(self) -> Batch:
        """End the recording, and return what was still on its way."""
        if self._length is not None:
            return _NOTHING
        self._length = self._samples
        silence = np.full((math.ceil(WINDOW_DELAY_S * self._fs_hz), len(self._leads)), np.nan)
        batch, last = self._release(self._absorb(silence)), self._readout.last_beats()
        # They have no window to bring their final types, so they leave with them.
        new, shared = batch.new_beats, min(len(batch.new_beats), len(last))
        return replace(
            batch,
            new_beats=np.concatenate([new[: len(new) - shared], last[len(last) - shared :]]),
            beats=np.concatenate([batch.beats, last]),
            derived=batch.derived + self._aggregator.finish(last, are_new=False),
        )

    def now(self) -> Now:
        now = read_now(self._pipeline, self._ticks, assume_af=self._assume_af)
        return replace(now, ongoing=self._aggregator.ongoing)

    def summary(self) -> Summary:
        duration_s = (self._samples if self._length is None else self._length) / self._fs_hz
        return self._aggregator.summary(duration_s, self._fs_hz, self._leads, self._canceller)

    def _pieces(self, samples: ArrayLike) -> Iterator[Floats]:
        if self._length is not None:
            raise AfstreamError("This monitor has been flushed. Make a new one for more signal.")
        frames = checks.as_frames(samples, self._channels)
        count = math.ceil(len(frames) / int(batch_s(len(self._leads)) * self._fs_hz))
        for piece in np.array_split(frames, count) if count > 1 else [frames]:
            # A copy either way, since the caller may reuse its buffer.
            is_all_ecg = len(self._columns) == self._channels
            yield piece.copy() if is_all_ecg else piece.take(self._columns, axis=1)

    def _absorb(self, frames: Floats) -> _Step | None:
        """Run the leading stages, if a tick is complete."""
        if len(frames):
            self._waiting.append(frames)
        self._samples += len(frames)
        if self._ticks_in(self._samples) == self._ticks:
            return None
        self._ticks, waiting, self._waiting = self._ticks_in(self._samples), self._waiting, []
        frames = np.concatenate(waiting) if len(waiting) > 1 else waiting[0]
        return _Step(self._ticks, self._pipeline.run_leading(frames))

    def _release(self, step: _Step | None) -> Batch:
        """Run the following stages, and return the events that are now due."""
        if step is None:
            return _NOTHING
        self._pipeline.run_following(step.reached)
        last_tick = step.ticks if self._length is None else self._ticks_in(self._length)
        vf_stop, stop = (
            min(step.ticks - age, last_tick - TICKS_PER_WINDOW) // TICKS_PER_WINDOW + 1
            for age in (_VF_TICKS, _WINDOW_TICKS)
        )
        until = step.ticks - _BEAT_TICKS
        new_beats, starts_s, is_vf, silences_s = self._readout.prompt(until, vf_stop)
        derived = []
        if len(new_beats) or len(starts_s) or len(silences_s):
            derived = self._aggregator.push_prompt(
                new_beats, starts_s, is_vf, silences_s, until / TICKS_PER_S
            )
        if stop <= self._readout.windows:
            return Batch(new_beats, derived=derived)
        windows, beats, waves = self._readout.windows_before(stop, last_tick)
        derived += self._aggregator.push_windows(windows, beats)
        return Batch(new_beats, windows, beats, waves, derived)

    def _ticks_in(self, samples: int) -> int:
        return int(samples * TICKS_PER_S / self._fs_hz)
