"""Averaged atrial spectrum of each lead, over the half minute that ends 8 s after a window.

F-waves make a peak a hertz or two wide. Noise and residue make a broad background, which a
morphological opening of the spectrum follows whatever its slope.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats32
from afstream.engine.atrial.canceller import BeatSizes
from afstream.engine.atrial.spectra import BINS, BINS_PER_HZ, Spectra, SpectrumAnalyser
from afstream.engine.dsp.timebase import KEPT_WINDOWS, WINDOW_MS
from afstream.engine.qrs.buffers import KEPT_BEATS, first_beat_from
from afstream.jit import kernel, routine, vector_routine

REACH = 4
"""Windows on either side that count in full as context."""
_FADING = 10
"""Those before them count less and less. Weak f-waves stand out only over such a span."""
_LASTING = np.float32(1 - 1 / 35)
"""What a window leaves of the lasting spectrum, which so spans a minute or two."""
PEAK_REACH = 8
"""Bins on either side of a frequency that count as its peak."""
_PEAKS_FROM, _PEAKS_TO = 38, 100
_BACKGROUND_FROM = BINS_PER_HZ
_BACKGROUND_REACH = 20
_PADDED_BINS = 352
"""The bins and four reaches, rounded up so that SIMD loops leave no remainder."""

EVIDENCE = np.dtype(
    [
        ("whole", np.bool_),
        ("power", np.float64),  # of this window alone, from 2 Hz up
        ("kept", np.float64),  # what the weighing of bursts left of it
        ("usual_power", np.float64),
        ("peak_bin", np.int64),
        ("clarity", np.float64),  # share of the power that the peak has above the background
        ("size", np.float64),  # RMS of that over RMS of the QRS
        ("residue", np.float64),  # RMS left of the QRS over RMS of the atrial signal
    ]
)


class Context(NamedTuple):
    """Window (modulo KEPT_WINDOWS) × lead. Spectra have a last axis of BINS, and unit power."""

    evidence: NDArray[Any]
    spectrum: Floats32
    excess: Floats32
    """What of the spectrum stands above its background."""
    lasting: Floats32
    """A fading sum of the spectra so far, and so not of unit power."""


class ContextGatherer:
    """Fills `context`, REACH windows behind the spectra."""

    def __init__(self, analyser: SpectrumAnalyser, beats: NDArray[Any], sizes: BeatSizes) -> None:
        self._analyser, self._beats, self._sizes = analyser, beats, sizes
        power = analyser.spectra.power
        self.context = Context(
            np.zeros(power.shape[:2], EVIDENCE), *np.zeros((3, *power.shape), power.dtype)
        )
        self.windows = 0

    def advance(self, found: int) -> None:
        """There are `found` beats so far."""
        ready = self._analyser.windows - REACH
        if ready > self.windows:
            beats, spectra = self._beats, self._analyser.spectra
            _gather(spectra, beats, found, self._sizes, self.context, self.windows, ready)
            self.windows = ready


@vector_routine
def band_power(spectrum: Floats32, first: int, last: int) -> float:
    band, total = spectrum[first : last + 1], np.float32(0.0)
    for i in range(len(band)):
        total += band[i]
    return float(total)


@routine
def peak_power(spectrum: Floats32, centre: int) -> float:
    return band_power(spectrum, centre - PEAK_REACH, centre + PEAK_REACH)


@kernel
def _gather(
    spectra: Spectra,
    beats: NDArray[Any],
    found: int,
    sizes: BeatSizes,
    context: Context,
    first: int,
    stop: int,
) -> None:
    work = np.zeros((2, _PADDED_BINS + _BACKGROUND_REACH), np.float32)
    for window in range(first, stop):
        at = window % KEPT_WINDOWS
        first_beat = first_beat_from(beats, found, (window - REACH) * WINDOW_MS)
        stop_beat = first_beat_from(beats, found, (window + REACH) * WINDOW_MS)
        for lead in range(context.evidence.shape[1]):
            seen, spectrum = context.evidence[at, lead], context.spectrum[at, lead]
            seen["power"] = spectra.total[at, lead]
            seen["whole"] = spectra.whole[at, lead] and seen["power"] > 0.0
            lasting, before = context.lasting[at, lead], context.lasting[at - 1, lead]
            for i in range(BINS):
                lasting[i] = before[i]
            if not seen["whole"]:
                continue
            seen["kept"] = spectra.kept[at, lead]
            seen["usual_power"] = _mean_spectrum(spectra, lead, window, spectrum)
            for i in range(BINS):
                lasting[i] = _LASTING * lasting[i] + spectrum[i]
            _subtract_background(spectrum, work, context.excess[at, lead])
            seen["peak_bin"], seen["clarity"] = _highest_peak(context.excess[at, lead])
            qrs = _typical(sizes.qrs, lead, first_beat, stop_beat)
            peak_rms = np.sqrt(seen["clarity"] * seen["usual_power"])
            seen["size"] = min(peak_rms / qrs, 1.0) if qrs else 1e-3
            residue = _typical(sizes.residue, lead, first_beat, stop_beat)
            seen["residue"] = residue / np.sqrt(seen["usual_power"])


@routine
def _mean_spectrum(spectra: Spectra, lead: int, window: int, mean: Floats32) -> float:
    """Average the context's spectra, each scaled to unit power so that a burst does not rule.

    Return the geometric mean of their powers.
    """
    mean[:] = 0.0
    count = log_power = 0.0
    for other in range(max(window - REACH - _FADING, 0), window + REACH + 1):
        at = other % KEPT_WINDOWS
        spectrum, power = spectra.power[at, lead], spectra.total[at, lead]
        if power > 0.0:
            weight = min(1.0 + (other - window + REACH) / (_FADING + 1), 1.0)
            count, log_power = count + weight, log_power + weight * np.log(power)
            scale = np.float32(weight / power)
            for i in range(BINS):
                mean[i] += scale * spectrum[i]
    for i in range(BINS):
        mean[i] /= np.float32(count)
    return float(np.exp(log_power / count))


@routine
def _subtract_background(spectrum: Floats32, work: Floats32, excess: Floats32) -> None:
    """Open the spectrum: a running minimum, then a running maximum, each by doubling its reach."""
    source, target = work[0], work[1]
    first, last = spectrum[_BACKGROUND_FROM], spectrum[BINS - 1]
    for i in range(_PADDED_BINS):
        source[i] = first if i < BINS else last
    for i in range(_BACKGROUND_FROM, BINS):
        source[2 * _BACKGROUND_REACH + i] = spectrum[i]
    for _ in range(2):  # a minimum of the negated minimum is the negated maximum
        for shift in (1, 2, 4, 8, 16, 2 * _BACKGROUND_REACH - 31):
            later = source[shift:]
            for i in range(_PADDED_BINS):
                here, there = source[i], later[i]
                target[i] = here if here < there else there
            source, target = target, source
        for i in range(_PADDED_BINS):
            source[i] = -source[i]
    for i in range(BINS):
        excess[i] = max(spectrum[i] - source[i], np.float32(0.0))


@routine
def _highest_peak(excess: Floats32) -> tuple[int, float]:
    best, highest = _PEAKS_FROM, 1e-3
    power = peak_power(excess, _PEAKS_FROM - 1)
    for centre in range(_PEAKS_FROM, _PEAKS_TO):
        power += excess[centre + PEAK_REACH] - excess[centre - PEAK_REACH - 1]
        if power > highest:
            best, highest = centre, power
    return best, highest


@routine
def _typical(values: NDArray[Any], lead: int, first: int, stop: int) -> float:
    """Return a mean over beats in which the odd large one counts for little."""
    total, count = 0.0, 0
    for number in range(first, stop):
        if values[number % KEPT_BEATS, lead] > 0.0:
            total, count = total + np.sqrt(values[number % KEPT_BEATS, lead]), count + 1
    return (total / count) ** 2 if count else 0.0
