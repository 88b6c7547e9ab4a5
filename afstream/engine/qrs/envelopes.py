"""QRS envelopes: the moving RMS of each lead in two bands, 5-16 Hz and 17-42 Hz.

Electrode motion lies mostly in the low band and muscle noise in the high one, so one of the two
often survives. A lead in one band is a *channel*: channel 2 × lead is low, the next is high.
"""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Bytes, Floats32
from afstream.engine.conditioning.conditioner import Conditioner
from afstream.engine.dsp.filters import filter_ring, windowed_low_pass
from afstream.engine.dsp.ring import Ring, span
from afstream.engine.dsp.timebase import FS_HZ, TICK, TICKS_PER_S, ring_s
from afstream.jit import kernel

FRAME = 5
"""Samples in one value of an envelope."""
FRAMES_PER_TICK = TICK // FRAME

_REACH = 24
_SMOOTHING = np.array([1, 2, 2, 2, 1], np.float32) / (8 * FRAME)
_MARGIN = FRAME * (len(_SMOOTHING) // 2)


def _band(low_hz: float, high_hz: float, reach: int) -> Floats32:
    taps = windowed_low_pass(high_hz / FS_HZ, reach, 3.0) - windowed_low_pass(
        low_hz / FS_HZ, reach, 3.0
    )
    return taps.astype(np.float32)


_BANDS = (_band(5, 16, _REACH), _band(17, 42, 16))


class Channels(NamedTuple):
    """The rings that the detector reads, a row for each channel."""

    signal: Floats32
    envelope: Floats32
    """RMS over 80 ms, each frame."""
    tick_peak: Floats32
    tick_log_mean: Floats32
    smooth: Floats32
    """The whole band, a row for each lead."""
    faults: Bytes
    resolution: Floats32
    hum: Floats32


class Envelopes:
    """Delay: 0.2 s."""

    def __init__(self, conditioner: Conditioner) -> None:
        self._smooth = smooth = conditioner.smooth
        leads = len(smooth.data)
        rows, ticks = 2 * leads, ring_s(leads, batches=1) * TICKS_PER_S
        self._rings = [Ring(rows, ticks * size) for size in (TICK, FRAMES_PER_TICK, 1, 1)]
        signal, envelope, peak, log_mean = (ring.data for ring in self._rings)
        self.channels = Channels(
            signal,
            envelope,
            peak,
            log_mean,
            smooth.data,
            conditioner.faults,
            conditioner.resolution,
            conditioner.hum,
        )

    @property
    def ticks(self) -> int:
        return self._rings[-1].end

    def advance(self) -> None:
        signal = self._rings[0]
        count = self._smooth.end - _REACH - signal.end
        if count <= 0:
            return
        bands = [filter_ring(self._smooth.data, taps, signal.end, count) for taps in _BANDS]
        signal.append(np.stack(bands, axis=1).reshape(-1, count))
        ticks = (signal.end - _MARGIN) // TICK - self.ticks
        if ticks > 0:
            measured = _measure(signal.data, self.ticks, ticks)
            for ring, block in zip(self._rings[1:], measured, strict=True):
                ring.append(block)


@kernel
def _measure(signal: Floats32, first: int, ticks: int) -> tuple[Floats32, Floats32, Floats32]:
    frames = ticks * FRAMES_PER_TICK
    envelope = np.empty((len(signal), frames), np.float32)
    peak = np.empty((len(signal), ticks), np.float32)
    log_mean = np.empty((len(signal), ticks), np.float32)
    energy = np.empty(frames + len(_SMOOTHING) - 1, np.float32)
    for row in range(len(signal)):
        x = span(signal, row, first * TICK - _MARGIN, len(energy) * FRAME)
        for frame in range(len(energy)):
            total = np.float32(0.0)
            for k in range(FRAME):
                total += x[np.uint64(frame * FRAME + k)] ** 2
            energy[frame] = total
        for frame in range(frames):
            total = np.float32(1e-30)
            for k in range(len(_SMOOTHING)):
                total += _SMOOTHING[k] * energy[np.uint64(frame + k)]
            envelope[row, frame] = np.sqrt(total)
        for tick in range(ticks):
            largest = total = np.float32(0.0)
            for k in range(FRAMES_PER_TICK):
                value = envelope[row, np.uint64(tick * FRAMES_PER_TICK + k)]
                largest, total = max(largest, value), total + value
            peak[row, tick] = largest
            log_mean[row, tick] = np.log(total / np.float32(FRAMES_PER_TICK))
    return envelope, peak, log_mean
