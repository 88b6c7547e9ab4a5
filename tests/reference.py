"""The annotated recordings for tests, which skip without them, and a few ways to score."""

from dataclasses import replace

import numpy as np
import wfdb
from scipy import signal

from afstream.scoring.matching import pair_beats
from fitting import records
from fitting.records import Record
from fitting.runs import run
from tests.shared import shared

__all__ = ["as_record", "beat_counts", "catheter_rate_hz", "f1", "load", "names", "noise", "run"]

_RHYTHMS = {"sinus": "N", "af": "AFIB", "flutter": "AFL"}
_SYMBOLS = {"atrial": "A", "ventricular": "V", "paced": "/"}


def _needs_data(function):
    def guarded(*arguments):
        shared("data")
        return function(*arguments)

    return guarded


load, names, noise = map(_needs_data, (records.load, records.names, records.noise))


def as_record(simulation):
    rhythms = tuple(
        (start_s, _RHYTHMS[segment.rhythm])
        for start_s, segment in zip(simulation.starts_s, simulation.plan, strict=True)
    )
    record = Record("simulated/0", simulation.samples, simulation.fs_hz, simulation.leads)
    symbols = np.array([_SYMBOLS.get(kind, "N") for kind in simulation.beat_kinds])
    return replace(record, beats_s=simulation.beats_s, symbols=symbols, rhythms=rhythms)


def catheter_rate_hz(name):
    """Return the median, over the electrograms, of the peak of their rectified signal."""
    samples, header = wfdb.rdsamp(str(records.data_folder() / name))
    inside = samples[:, [lead.startswith("CS") for lead in header["sig_name"]]]
    band = signal.butter(4, [40, 250], "bandpass", fs=header["fs"], output="sos")
    rectified = np.abs(signal.sosfiltfilt(band, inside, axis=0))
    hz, power = signal.welch(rectified, header["fs"], nperseg=8192, axis=0)
    inner = (hz >= 3) & (hz <= 10)
    return np.median(hz[inner][power[inner].argmax(axis=0)])


def beat_counts(record, found_s):
    """Return true positives, false positives and misses, leaving out ventricular flutter."""
    found_s = np.asarray(found_s, float)
    found_s = found_s[record.rhythm_at(found_s) != "VFL"]
    true_s = record.beats_s[record.rhythm_at(record.beats_s) != "VFL"]
    hits = np.sum(pair_beats(found_s, true_s) >= 0)
    return np.array([hits, len(found_s) - hits, len(true_s) - hits])


def f1(counts):
    hits, false, missed = counts
    return 200 * hits / (2 * hits + false + missed)
