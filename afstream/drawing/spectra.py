"""Spectra of the stored atrial signal, for figures."""

import numpy as np

from afstream.arrays import Floats
from afstream.engine.settings import WAVE_FS_HZ, WINDOW_S
from afstream.engine.tables import Table
from afstream.results.folder import ResultFolder

BAND_HZ = (2.0, 14.0)
HZ = np.linspace(*BAND_HZ, 121)

_TIMES_S = np.arange(round(WINDOW_S * WAVE_FS_HZ)) / WAVE_FS_HZ
_TRANSFORM = np.hanning(len(_TIMES_S))[:, None] * np.exp(-2j * np.pi * np.outer(_TIMES_S, HZ))


def window_spectra(results: ResultFolder, windows: Table) -> Floats:
    """Return window × HZ. Each has a mean of 1, so that a burst does not rule, or is NaN."""
    atrial = results.waves(windows["start_s"][0], windows["start_s"][-1] + WINDOW_S).atrial
    power = np.abs(atrial.reshape(-1, len(_TIMES_S)) @ _TRANSFORM.astype(np.complex64)) ** 2
    mean = power.mean(axis=1, keepdims=True)
    return np.asarray(power / np.where(mean > 0, mean, np.nan))


def by_column(spectra: Floats, most: int) -> Floats:
    """Average neighbouring windows, so that at most `most` spectra are left."""
    firsts = np.linspace(0, len(spectra), min(most, len(spectra)), endpoint=False).astype(int)
    counts = np.add.reduceat(np.isfinite(spectra), firsts, dtype=int)
    sums = np.add.reduceat(np.nan_to_num(spectra), firsts)
    return np.asarray(sums / np.where(counts, counts, np.nan))
