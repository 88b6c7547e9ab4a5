"""Amplitude, harmonic decay and spectral organization of the f-waves."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats32, Ints
from afstream.engine.atrial.context import band_power
from afstream.engine.atrial.reliability import Sources
from afstream.engine.atrial.spectra import BINS_PER_HZ, WAVE_WINDOW
from afstream.engine.dsp.filters import windowed_low_pass
from afstream.engine.dsp.fir import correlate, dot
from afstream.engine.dsp.ring import span
from afstream.engine.dsp.timebase import KEPT_WINDOWS, WINDOW_MS
from afstream.engine.qrs.buffers import first_beat_from
from afstream.engine.settings import WAVE_FS_HZ
from afstream.jit import kernel, routine

MEASURES = np.dtype(
    [(name, np.float64) for name in ("f_wave_uv", "harmonic_decay", "organization_index")]
)
"""Named as their columns. The amplitude is in the input's unit, until the readout scales it."""
_FIRST_BIN, _LAST_BIN = 25, 22 * BINS_PER_HZ
_LINE_REACH = 5
_QRS_MS = (-70, 90)
_HIGH_PASS = -windowed_low_pass(2.4 / WAVE_FS_HZ, 22, beta=3.0).astype(np.float32)
_HIGH_PASS[len(_HIGH_PASS) // 2] += 1


@kernel
def measure(sources: Sources, found: int, windows: Ints, leads: Ints, peaks: Ints) -> NDArray[Any]:
    """Return MEASURES for each window, given the bin of its DAF."""
    out, work = np.empty(len(windows), MEASURES), np.empty(WAVE_WINDOW, np.float32)
    for i in range(len(windows)):
        at, lead, peak = windows[i] % KEPT_WINDOWS, leads[i], peaks[i]
        own, usual = sources.spectra.power[at, lead], sources.context.spectrum[at, lead]
        out[i]["f_wave_uv"] = _rms_between_beats(
            sources.wave, lead, windows[i], sources.beats, found, work
        )
        out[i]["harmonic_decay"] = _harmonic_decay(usual, peak)
        lines = 0.0
        for centre in range(peak, min(4 * peak, _LAST_BIN - _LINE_REACH) + 1, peak):
            lines += band_power(own, centre - _LINE_REACH, centre + _LINE_REACH - 1)
        out[i]["organization_index"] = lines / band_power(own, _FIRST_BIN, _LAST_BIN)
    return out


@routine
def _rms_between_beats(
    wave: Floats32, lead: int, window: int, beats: NDArray[Any], found: int, work: Floats32
) -> float:
    """Within a QRS, the canceller both leaves residue and takes some of the f-waves."""
    start, step_ms = window * WAVE_WINDOW - len(_HIGH_PASS) // 2, WINDOW_MS // WAVE_WINDOW
    correlate(span(wave, lead, start, WAVE_WINDOW + len(_HIGH_PASS)), _HIGH_PASS, work)
    start_ms, kept, done = window * WINDOW_MS, WAVE_WINDOW, 0
    first = first_beat_from(beats, found, start_ms - _QRS_MS[1])
    for number in range(first, first_beat_from(beats, found, start_ms + WINDOW_MS - _QRS_MS[0])):
        ms = beats[number % len(beats)]["ms"] - start_ms
        stop = min((ms + _QRS_MS[1]) // step_ms + 1, WAVE_WINDOW)
        for k in range(max((ms + _QRS_MS[0]) // step_ms + 1, done), stop):
            work[k], kept = 0.0, kept - 1
        done = stop
    return float(np.sqrt(dot(work, work) / kept))


@routine
def _harmonic_decay(spectrum: Floats32, peak: int) -> float:
    """Return the log of the fundamental's amplitude over the next harmonic's."""
    reach, valleys = peak // 4, (3 * peak // 2, min(5 * peak // 2, _LAST_BIN))
    if 2 * peak + reach > _LAST_BIN:
        return np.nan
    before, after = spectrum[valleys[0]] * (2 * reach + 1), spectrum[valleys[1]] * (2 * reach + 1)
    fundamental = band_power(spectrum, peak - reach, peak + reach) - before
    harmonic = band_power(spectrum, 2 * peak - reach, 2 * peak + reach) - (before + after) / 2
    return float(0.5 * np.log(fundamental / harmonic)) if min(fundamental, harmonic) > 0 else np.nan
