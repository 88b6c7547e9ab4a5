"""The engine's stages on whole signals, for studies that vary the recipe."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from afstream.arrays import Floats, Floats32
from afstream.engine.atrial.main_wave import fine_filters
from afstream.engine.atrial.spectra import BINS_PER_HZ, HIGHEST, LOWEST
from afstream.engine.conditioning.conditioner import LOW_PASS_HZ
from afstream.engine.dsp.filters import INTERPOLATION_REACH, upsample
from afstream.engine.dsp.timebase import FINE, FINE_FS_HZ, batch_s
from afstream.engine.intake import checks
from afstream.engine.pipeline import FrontEnd
from afstream.engine.settings import WINDOW_DELAY_S, Canceller
from afstream.errors import AfstreamError
from afstream.jit import kernel


@dataclass(frozen=True, eq=False)
class AtrialSignal:
    """One lead at 1 kHz, before and after QRST cancellation. The atrial signal is 0 in a fault."""

    ecg: Floats
    atrial: Floats


def padded_batches(frames: Floats, fs_hz: float) -> Iterator[Floats]:
    """Cut samples × leads into what the stages can take, with enough silence to flush them."""
    silence = np.full((round(WINDOW_DELAY_S * fs_hz), frames.shape[1]), np.nan)
    padded, step = np.vstack([frames, silence]), int(batch_s(frames.shape[1]) * fs_hz)
    for start in range(0, len(padded), step):
        yield np.ascontiguousarray(padded[start : start + step])


def extract_atrial(
    samples: ArrayLike,
    fs_hz: float,
    *,
    lead: int,
    canceller: Canceller,
    low_pass_hz: float = LOW_PASS_HZ,
) -> AtrialSignal:
    """Condition samples × leads, find the beats on all leads, and cancel them in `lead`."""
    checks.check_rate(fs_hz)
    frames = np.asarray(samples, np.float64)
    frames = frames[:, None] if frames.ndim == 1 else frames
    length, leads = round(len(frames) * FINE_FS_HZ / fs_hz), frames.shape[1]
    stages = FrontEnd(float(fs_hz), leads, canceller, low_pass_hz=low_pass_hz)
    ecg, atrial, cancelled = [], [], stages.canceller.atrial
    for batch in padded_batches(frames, fs_hz):
        done = cancelled.end
        stages.cancel(batch)
        ecg.append(stages.conditioner.ecg.view(done, cancelled.end)[lead].copy())
        atrial.append(cancelled.view(done, cancelled.end)[lead].copy())
    return AtrialSignal(_fine(ecg, length), _fine(atrial, length))


def main_wave(atrial: Floats, daf_hz: float) -> Floats:
    """Return a 1 kHz atrial signal through the band-pass nearest to `daf_hz`, without delay."""
    at = round(daf_hz * BINS_PER_HZ)
    if not LOWEST <= at <= HIGHEST:
        raise AfstreamError(f"The DAF must lie between 3 and 12 Hz, not at {daf_hz:g} Hz.")
    taps = fine_filters()[at - LOWEST]
    return np.convolve(atrial, taps)[len(taps) // 2 :][: len(atrial)]


def _fine(pieces: list[Floats32], length: int) -> Floats:
    stored = np.concatenate([np.zeros(INTERPOLATION_REACH - 1, np.float32), *pieces])
    return _upsampled(stored, -(-length // FINE))[:length]


@kernel
def _upsampled(stored: Floats32, count: int) -> Floats:
    out = np.empty(FINE * count)
    upsample(stored, np.empty((FINE, count), np.float32), out)
    return out
