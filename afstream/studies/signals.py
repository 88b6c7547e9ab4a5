"""Small steps on whole signals that several studies take."""

import math
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from afstream.arrays import Bools, Floats
from afstream.engine.dsp.timebase import FINE_FS_HZ
from afstream.entropy.sample import sample_entropy_rows

HIGH_PASS_HZ = 0.5


def resample(x: Floats, from_hz: float, to_hz: float) -> Floats:
    ratio = Fraction(to_hz / from_hz).limit_denominator(2048)
    return np.asarray(signal.resample_poly(x, ratio.numerator, ratio.denominator, padtype="line"))


def remove_baseline(x: Floats, fs_hz: float) -> Floats:
    high_pass = signal.butter(2, HIGH_PASS_HZ, "highpass", fs=fs_hz, output="sos")
    return np.asarray(signal.sosfiltfilt(high_pass, x, padlen=min(x.size - 1, round(2 * fs_hz))))


def welch_daf_hz(atrial: Floats) -> float:
    """Return the highest peak in 3-9 Hz: Hamming windows of 4 s, half overlapping, 1/8-Hz bins.

    The slope of the baseline or of QRS residue, at an edge of the band, is not a peak.
    """
    size = min(4 * FINE_FS_HZ, atrial.size)
    hz, power = signal.welch(atrial, FINE_FS_HZ, "hamming", size, nfft=8 * FINE_FS_HZ)
    band = np.flatnonzero((hz >= 3) & (hz <= 9))
    peaks = np.intersect1d(signal.find_peaks(power)[0], band)
    candidates = peaks if peaks.size else band
    return float(hz[candidates[power[candidates].argmax()]])


def windows_of(x: Floats, size: int, overlap: float = 0.0) -> Floats:
    """Return the whole windows, as windows × samples."""
    if x.size < size:
        return np.empty((0, size))
    return sliding_window_view(x, size)[:: round(size * (1 - overlap))].copy()


def mean_entropy(windows: Floats, m: int = 2, r: float = 0.25) -> float:
    """Return the mean SampEn of the windows that have a finite one."""
    return finite_mean(sample_entropy_rows(windows, m, r))


def finite_mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else math.nan


def slope(values: Floats) -> float:
    """Return the least-squares change from one value to the next. It takes five finite ones."""
    places = np.flatnonzero(np.isfinite(values))
    if places.size < 5:
        return math.nan
    centred = places - places.mean()
    return float(centred @ values[places] / (centred @ centred))


def runs(usable: Bools) -> list[slice]:
    """Return the stretches of True."""
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def longest_run(usable: Bools) -> slice:
    return max(runs(usable), key=lambda run: run.stop - run.start, default=slice(0, 0))
