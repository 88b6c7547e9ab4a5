"""The signal around the cursor, read and prepared for drawing on a thread of its own."""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afstream.arrays import Floats
from afstream.engine.settings import WAVE_FS_HZ
from afstream.errors import AfstreamError
from afstream.results.waves import Waves, read_waves
from gui.feeds.base import Feed
from gui.feeds.job import explained

BAND_HZ = (3.0, 12.0)
SPECTRUM_STEP_S = 1.0

_BASELINE_S = 1.5
_BASELINE_STEP_S = 0.25
_BASELINE_FS_HZ = 32
_TAPER = np.hanning(128)
_BINS_PER_HZ = 10
_FARTHEST_INTO_EVENT_S = 3.0


class Span(NamedTuple):
    start_s: float
    stop_s: float


class StoredWaves(NamedTuple):
    path: Path | None
    origin_s: float


class Wish(NamedTuple):
    """What to read. It is read again whenever it changes.

    `ecg_until_s`, `waves_until_s` and `edition` change when signal has arrived or been edited.
    """

    cursor_s: float
    ecg: Span
    atrial: Span
    spectra: Span | None
    fs_hz: float
    waves_path: Path | None
    ecg_until_s: float
    waves_until_s: float
    edition: int = 0
    plot: str = ""
    """The plot that it is for, where several take turns."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Stretch:
    wish: Wish
    time_s: Floats
    ecg: Floats
    """Samples × leads, without their baseline."""
    extents: Floats
    """Leads × (lowest, highest) of a usual beat. Both are 0 where there is no signal."""
    waves: Waves
    spectra: Floats
    """Frequency × time over BAND_HZ and `wish.spectra`, from 0 to 1."""


class StretchReader:
    """Reads one stretch at a time, so that wishes which come too fast are passed over."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="afstream-read")
        self._spectra = lru_cache(1)(lambda stored, span, *_: _spectra(stored, span))
        self._wish: Wish | None = None
        self._reading: Future[Stretch] | None = None

    def ask(self, wish: Wish) -> None:
        if self._reading is None and wish != self._wish:
            origin_s = self._feed.model.start_s
            self._wish, self._reading = wish, self._thread.submit(self._read, wish, origin_s)

    def take(self) -> Stretch | None:
        """Return the stretch that was asked for once it is ready, or raise AfstreamError."""
        if self._reading is None or not self._reading.done():
            return None
        ready, self._reading = self._reading, None
        try:
            return ready.result()
        except OSError as error:
            raise AfstreamError(
                f"{error.filename or self._feed.info.path}: reading it failed ({error.strerror}). "
                "Check its disk or connection."
            ) from None
        except Exception as error:
            raise explained(error) from None

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    def _read(self, wish: Wish, origin_s: float) -> Stretch:
        stored = StoredWaves(wish.waves_path, origin_s)
        fs_hz, (start_s, stop_s) = wish.fs_hz, wish.ecg
        # Starting on a fixed grid keeps the baseline from trembling as the view moves.
        step = max(round(_BASELINE_STEP_S * fs_hz), 1)
        first = max(int((start_s - _BASELINE_S) * fs_hz) // step * step, 0)
        samples = self._feed.read(first, math.ceil((stop_s + _BASELINE_S) * fs_hz))
        ecg = without_baseline(samples, fs_hz, step)
        time_s = (first + np.arange(len(ecg))) / fs_hz
        shown = slice(*np.searchsorted(time_s, [start_s - 1 / fs_hz, stop_s + 1 / fs_hz]))
        return Stretch(
            wish=wish,
            time_s=time_s[shown],
            ecg=ecg[shown],
            extents=_extents(ecg, fs_hz),
            waves=_waves(stored, wish.atrial.start_s - 0.04, wish.atrial.stop_s + 0.06),
            spectra=self._spectra(stored, wish.spectra, wish.waves_until_s, wish.edition),
        )


def extent_of(feed: Feed) -> Span:
    """Return the whole recording, or the range that its results cover."""
    part = feed.results.manifest.range if feed.results else None
    return Span(part.start_s, part.end_s) if part else Span(0.0, feed.info.duration_s)


def moment_of(start_s: float, length_s: float) -> float:
    """Return where to put the cursor on an event: its middle, but with its start still in view."""
    return start_s + min(length_s / 2, _FARTHEST_INTO_EVENT_S)


def around(middle_s: float, width_s: float, length_s: float, step_s: float) -> Span:
    """Centre a span as far as the recording allows, starting on a whole step."""
    start_s = max(min(middle_s - width_s / 2, length_s - width_s), 0.0)
    start_s = round(start_s / step_s) * step_s
    return Span(start_s, start_s + width_s)


def without_baseline(samples: Floats, fs_hz: float, step: int) -> Floats:
    """Subtract a running median, which unlike a high-pass filter is not upset by gaps."""
    if len(samples) == 0:
        return samples
    half = round(_BASELINE_S * fs_hz / 2)
    padded = np.pad(samples, [(half, half), (0, 0)], constant_values=np.nan)
    spans = sliding_window_view(padded, 2 * half + 1, axis=0)[::step]
    ordered = np.sort(spans[:, :, :: max(int(fs_hz / _BASELINE_FS_HZ), 1)], axis=2)
    middle = np.isfinite(ordered).sum(axis=2, keepdims=True) // 2
    medians = np.take_along_axis(ordered, middle, axis=2)[:, :, 0]
    index, level = np.arange(len(samples)), np.array(samples)
    for lead, column in enumerate(medians.T):
        known = np.isfinite(column)
        if known.any():
            level[:, lead] -= np.interp(index, index[::step][known], column[known])
    return level


def _extents(ecg: Floats, fs_hz: float) -> Floats:
    piece = round(_BASELINE_S * fs_hz)
    if len(ecg) < piece:
        return np.zeros((ecg.shape[1], 2))
    pieces = np.nan_to_num(ecg[: len(ecg) // piece * piece]).reshape(-1, piece, ecg.shape[1])
    lowest, highest = (
        np.percentile(pieces.min(axis=1), 30, 0),
        np.percentile(pieces.max(axis=1), 70, 0),
    )
    return np.column_stack([lowest, highest])


def _waves(stored: StoredWaves, start_s: float, stop_s: float) -> Waves:
    # A new analysis removes the file. The wish then changes too, so nothing stays blank.
    with suppress(FileNotFoundError):
        if stored.path:
            return read_waves(stored.path, start_s, stop_s, stored.origin_s)
    return Waves(np.empty(0), np.empty(0, np.float32), np.empty(0, np.float32))


def _spectra(stored: StoredWaves, span: Span | None) -> Floats:
    """Return the spectra of the stored atrial signal, each scaled so that its peak shows."""
    if span is None:
        return np.empty((0, 0))
    step = round(SPECTRUM_STEP_S * WAVE_FS_HZ)
    first = round(span.start_s * WAVE_FS_HZ) + (step - len(_TAPER)) // 2
    columns = round((span.stop_s - span.start_s) / SPECTRUM_STEP_S)
    atrial = np.zeros((columns - 1) * step + len(_TAPER))
    waves = _waves(stored, first / WAVE_FS_HZ, (first + len(atrial) - 1) / WAVE_FS_HZ)
    atrial[np.rint(waves.time_s * WAVE_FS_HZ).astype(int) - first] = np.nan_to_num(waves.atrial)
    frames = sliding_window_view(atrial, len(_TAPER))[::step] * _TAPER
    low, high = (round(edge_hz * _BINS_PER_HZ) for edge_hz in BAND_HZ)
    power = np.abs(np.fft.rfft(frames, WAVE_FS_HZ * _BINS_PER_HZ)[:, low : high + 1]).T ** 2
    peaks = power.max(axis=0)
    scaled: Floats = power / np.maximum(peaks, max(0.5 * float(np.median(peaks)), 1e-30))
    return scaled
