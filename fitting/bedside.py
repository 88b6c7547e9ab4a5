"""Model-made labels for the alarms of CinC 2015, whose experts judged only each alarm as a whole.

Where the pulse wave is steady, it tells the true beats from artefacts and pacing spikes. In records
with a true ventricular alarm, the plain runs were model-labelled from plots. The rest is UNMARKED.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from afstream.arrays import Bools, Floats
from fitting.detecting import detect
from fitting.records import UNMARKED, Record, Rhythms, load, table

WITH_PULSE, HIDDEN = "*", "?"
"""The symbols of a beat with a steady pulse, and of one that only the pulse shows."""
RUNS = {
    "v158s": (116.25, 119.9, 1, -1),
    "v197l": (116.4, 117.8, 1, 1),
    "v253l": (111.25, 113.7, 0, -1),
    "v255l": (111.55, 115.75, 0, 1),
    "v309l": (114.75, 117.2, 1, 1),
    "v369l": (115.7, 121.0, 1, -1),
    "v471l": (117.7, 120.2, 1, -1),
    "v542s": (109.7, 112.8, 1, 1),
    "v579l": (117.2, 119.3, 0, 1),
    "v607l": (114.45, 118.0, 1, -1),
    "v625l": (115.5, 117.9, 0, -1),
    "v628s": (115.5, 117.6, 1, -1),
    "v630s": (116.4, 119.4, 0, 1),
    "v632s": (117.1, 119.0, 1, -1),
    "v646s": (116.85, 119.7, 0, -1),
    "v648s": (118.25, 119.9, 1, 1),
    "v696s": (116.65, 119.0, 0, 1),
    "v714s": (117.05, 119.9, 0, -1),
    "v729l": (116.0, 117.25, 1, 1),
    "v733l": (116.5, 121.0, 1, -1),
    "v772s": (117.15, 119.85, 0, -1),
    "v793l": (116.65, 118.9, 1, 1),
    "v797l": (117.15, 119.8, 0, -1),
    "v803l": (110.75, 115.0, 0, -1),
    "v823l": (115.75, 117.0, 1, 1),
    "v828s": (114.55, 119.3, 1, -1),
    "v844s": (114.7, 119.9, 1, -1),
}
"""Start and end in seconds, the lead that shows the beats best, and which way they point in it."""
_VF_BEFORE_ALARM_S = 6.0
_STEADY_PULSES, _NEAR_S = 7, 0.07


@cache
def alarms() -> dict[str, dict[str, str]]:
    return {f"cinc2015/{row['record']}": row for row in table("cinc2015")}


def labelled(name: str) -> Record:
    """The labels from the pulse depend on the QRS detector of the moment."""
    record, alarm, unmarked = load(name), alarms()[name], ((0.0, UNMARKED),)
    record = replace(record, samples=np.nan_to_num(record.samples), rhythms=unmarked)
    if run := RUNS.get(alarm["record"]):
        return _with_run(record, *run)
    if alarm["true"] != "True" or not alarm["alarm"].startswith("ventricular"):
        return _by_the_pulse(record)
    if alarm["alarm"] == "ventricular_flutter_fib":
        at_s = float(alarm["alarm_s"])
        return replace(
            record, rhythms=(*unmarked, (at_s - _VF_BEFORE_ALARM_S, "VFL"), (at_s, UNMARKED))
        )
    return record


def _with_run(record: Record, start_s: float, end_s: float, lead: int, sign: int) -> Record:
    band = signal.butter(2, [1, 20], "bandpass", fs=record.fs_hz, output="sos")
    first, stop = round(start_s * record.fs_hz), round(end_s * record.fs_hz)
    wave = sign * signal.sosfiltfilt(band, record.samples[:, lead])[first:stop]
    height, apart = 0.3 * wave.max(), 0.19 * record.fs_hz
    peaks = signal.find_peaks(wave, height, distance=apart, prominence=height)[0]
    return replace(
        record,
        beats_s=(first + peaks) / record.fs_hz,
        symbols=np.full(len(peaks), "V"),
        rhythms=(*record.rhythms, (start_s, "VT"), (end_s, UNMARKED)),
    )


def _by_the_pulse(record: Record) -> Record:
    """Give up unless the detector mostly agrees, since only its beats tell the pulse's delay."""
    pulses_s, is_steady = _pulses(record.name)
    found_s, steady_s = detect(record)[0]["ms"] / 1000, pulses_s[is_steady]
    if min(len(found_s), len(steady_s)) < 20:
        return record
    delays_s = np.arange(0.06, 0.9, 0.02)
    errors_s = steady_s[:, None] - delays_s - found_s[:, None, None]
    delay_s = delays_s[np.abs(errors_s).min(axis=0).clip(max=_NEAR_S).sum(axis=0).argmin()]
    expected_s = steady_s - delay_s
    nearest_s = found_s[np.abs(expected_s[:, None] - found_s).argmin(axis=1)]
    is_seen = np.abs(nearest_s - expected_s) < _NEAR_S
    edges = np.flatnonzero(np.diff(is_steady, prepend=False, append=False)).reshape(-1, 2)
    rhythms: Rhythms = record.rhythms
    for first, stop in edges.tolist():
        start_s, end_s = pulses_s[[first, stop - 1]] - delay_s
        rhythms += ((start_s - 0.15, ""), (end_s + 0.15, UNMARKED))
    marked = replace(
        record,
        beats_s=np.where(is_seen, nearest_s, expected_s),
        symbols=np.where(is_seen, WITH_PULSE, HIDDEN),
        rhythms=rhythms,
    )
    found = np.sum(marked.rhythm_at(found_s) != UNMARKED)
    return marked if is_seen.mean() > 0.6 and found < 1.3 * len(steady_s) else record


@cache
def _pulses(name: str) -> tuple[Floats, Bools]:
    """Return the times of the upstrokes, and which lie among like ones at the usual rate."""
    pulse = load(name.replace("/", "-pulse/"))
    band = signal.butter(2, [0.7, 7], "bandpass", fs=pulse.fs_hz, output="sos")
    slope = np.gradient(signal.sosfiltfilt(band, np.nan_to_num(pulse.samples[:, 0])))
    peaks = signal.find_peaks(slope, 0.4 * np.percentile(slope, 95), distance=0.28 * pulse.fs_hz)[0]
    if len(peaks) <= _STEADY_PULSES:
        return np.empty(0), np.empty(0, bool)
    intervals = sliding_window_view(np.diff(peaks), _STEADY_PULSES - 1)
    heights = sliding_window_view(slope[peaks], _STEADY_PULSES)
    is_steady = (np.abs(np.log(intervals / np.median(intervals))) < 0.15).all(axis=1)
    is_steady &= heights.max(axis=1) < 1.8 * heights.min(axis=1)
    return peaks / pulse.fs_hz, np.pad(is_steady, _STEADY_PULSES // 2)
