"""What the 18 s around a window show of f-waves, in each lead."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats32
from afstream.engine.atrial.canceller import BeatSizes
from afstream.engine.atrial.spectra import (
    BINS,
    BINS_PER_HZ,
    HIGHEST,
    LOWEST,
    Spectra,
    SpectrumAnalyser,
)
from afstream.engine.beats.detector import KEPT_BEATS, BeatDetector, first_beat_from
from afstream.engine.timebase import KEPT_WINDOWS, WINDOW_MS
from afstream.jit import kernel, vector_kernel

REACH = 4
"""Windows on either side that count as context."""
PEAK_REACH = 8
"""Bins on either side of a frequency that count as its peak."""
_FIRST = 2 * BINS_PER_HZ

EVIDENCE = np.dtype(
    [
        ("whole", np.bool_),
        ("power", np.float64),  # of this window alone, from 2 Hz up
        ("usual_power", np.float64),
        ("peak_bin", np.int64),
        ("concentration", np.float64),  # share of the power that lies in the peak
        ("size", np.float64),  # RMS of the peak over RMS of the QRS
        ("residue", np.float64),  # RMS left of the QRS over RMS of the atrial signal
    ]
)


class Evidence:
    """Fills `of_leads` (window × lead) and `context`, the mean spectrum scaled to unit power."""

    def __init__(
        self, analyser: SpectrumAnalyser, detector: BeatDetector, sizes: BeatSizes
    ) -> None:
        self._analyser, self._detector, self._sizes = analyser, detector, sizes
        self.of_leads: NDArray[Any] = np.zeros(analyser.spectra.whole.shape, EVIDENCE)
        self.context: Floats32 = np.zeros_like(analyser.spectra.power)
        self.windows = 0

    def advance(self) -> None:
        ready = self._analyser.windows - REACH
        if ready > self.windows:
            _gather(
                self._analyser.spectra,
                self._detector.findings.beats,
                self._detector.beats,
                self._sizes,
                self.of_leads,
                self.context,
                self.windows,
                ready,
            )
            self.windows = ready


@vector_kernel
def band_power(spectrum: Floats32, first: int, last: int) -> float:
    band, total = spectrum[first : last + 1], np.float32(0.0)
    for i in range(len(band)):
        total += band[i]
    return float(total)


@kernel
def peak_power(spectrum: Floats32, centre: int) -> float:
    return band_power(spectrum, centre - PEAK_REACH, centre + PEAK_REACH)


@kernel
def _gather(
    spectra: Spectra,
    beats: NDArray[Any],
    found: int,
    sizes: BeatSizes,
    of_leads: NDArray[Any],
    contexts: Floats32,
    first: int,
    stop: int,
) -> None:
    for window in range(first, stop):
        at = window % KEPT_WINDOWS
        first_beat = first_beat_from(beats, found, (window - REACH) * WINDOW_MS)
        stop_beat = first_beat_from(beats, found, (window + REACH) * WINDOW_MS)
        for lead in range(of_leads.shape[1]):
            seen, context = of_leads[at, lead], contexts[at, lead]
            seen["power"] = band_power(spectra.power[at, lead], _FIRST, BINS)
            seen["whole"] = spectra.whole[at, lead] and seen["power"] > 0.0
            if not seen["whole"]:
                continue
            seen["usual_power"] = _mean_spectrum(spectra, lead, window, context)
            seen["peak_bin"] = _highest_peak(context)
            seen["concentration"] = peak_power(context, seen["peak_bin"])
            qrs = _typical(sizes.qrs, lead, first_beat, stop_beat)
            peak_rms = np.sqrt(seen["concentration"] * seen["usual_power"])
            seen["size"] = min(peak_rms / qrs, 1.0) if qrs else 1e-3
            residue = _typical(sizes.residue, lead, first_beat, stop_beat)
            seen["residue"] = residue / np.sqrt(seen["usual_power"])


@kernel
def _mean_spectrum(spectra: Spectra, lead: int, window: int, context: Floats32) -> float:
    """Average the context's spectra, each scaled to unit power so that a burst does not rule.

    Return the geometric mean of their powers.
    """
    context[:] = 0.0
    count, log_power = 0, 0.0
    for other in range(max(window - REACH, 0), window + REACH + 1):
        spectrum = spectra.power[other % KEPT_WINDOWS, lead]
        power = band_power(spectrum, _FIRST, BINS)
        if power > 0.0:
            count, log_power, scale = count + 1, log_power + np.log(power), np.float32(1 / power)
            for i in range(BINS):
                context[i] += scale * spectrum[i]
    for i in range(BINS):
        context[i] /= np.float32(count)
    return float(np.exp(log_power / count))


@kernel
def _highest_peak(context: Floats32) -> int:
    """Return the bin that stands highest once the slope of slow noise is allowed for."""
    best = LOWEST
    for i in range(LOWEST, HIGHEST + 1):
        if context[i] * i > context[best] * best:
            best = i
    return best


@kernel
def _typical(values: NDArray[Any], lead: int, first: int, stop: int) -> float:
    """Return a mean over beats in which the odd large one counts for little."""
    total, count = 0.0, 0
    for number in range(first, stop):
        if values[number % KEPT_BEATS, lead] > 0.0:
            total, count = total + np.sqrt(values[number % KEPT_BEATS, lead]), count + 1
    return (total / count) ** 2 if count else 0.0
