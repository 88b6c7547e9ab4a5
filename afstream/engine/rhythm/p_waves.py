"""Evidence of P waves: what comes just before a QRS looks the same from beat to beat.

It is measured twice. The ECG shows it at any steady rate, but so does a T wave in fast AF. The
atrial signal is free of T waves, but at a fast steady rate the template takes the P wave too.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats, Floats32
from afstream.engine.atrial.canceller import QrstCanceller
from afstream.engine.beats.detector import BeatDetector
from afstream.engine.beats.findings import KEPT_BEATS, NORMAL_LIKENESS
from afstream.engine.dsp import dot
from afstream.engine.ring import Ring, span
from afstream.engine.timebase import FINE
from afstream.jit import kernel, routine

IN_ECG, IN_ATRIAL, AFTER_LONG_RR = range(3)
VIEWS = 3
"""The last takes only beats that end a long interval: amid ectopy, those are the sinus beats."""
_POINTS, _POINT = 16, 4
_ENDS_BEFORE = (22, 14, 22)
"""Samples before the beat at which the stretch ends. Only the atrial signal is free of the QRS."""
_COMPARED = 5
_CLEAR_OF_T_MS = 550
_RAMP = (np.arange(_POINTS) - (_POINTS - 1) / 2).astype(np.float32)
_RAMP /= np.linalg.norm(_RAMP)


class PWaves:
    """Fills `likeness`: beat (modulo KEPT_BEATS) × lead × view × (mean, best), or NaN."""

    def __init__(self, ecg: Ring, detector: BeatDetector, canceller: QrstCanceller) -> None:
        leads = len(ecg.data)
        self._ecg, self._detector, self._canceller = ecg, detector, canceller
        self._recent = np.zeros((leads, VIEWS, _COMPARED + 1, _POINTS), np.float32)
        self._counts = np.zeros((leads, VIEWS), np.int64)
        self.likeness: Floats = np.zeros((KEPT_BEATS, leads, VIEWS, 2))
        self.beats = 0

    def advance(self) -> None:
        if self._canceller.beats > self.beats:
            _compare(
                (self._ecg.data, self._canceller.atrial.data),
                self._detector.findings.beats,
                self._canceller.sizes.qrs,
                self._recent,
                self._counts,
                self.likeness,
                self.beats,
                self._canceller.beats,
            )
            self.beats = self._canceller.beats


@kernel
def _compare(
    sources: tuple[Floats32, Floats32],
    beats: NDArray[Any],
    qrs_sizes: Floats,
    recent: Floats32,
    counts: NDArray[Any],
    likeness: Floats,
    first: int,
    stop: int,
) -> None:
    for number in range(first, stop):
        at = number % KEPT_BEATS
        beat = beats[at]
        likeness[at] = np.nan
        if beat["likeness"] < NORMAL_LIKENESS or not beat["rr_ms"]:
            continue
        usual_rr_ms = 0.0
        for earlier in range(max(number - 4, 0), number):
            usual_rr_ms += beats[earlier % KEPT_BEATS]["rr_ms"] / 4
        views = VIEWS if beat["rr_ms"] >= max(0.97 * usual_rr_ms, _CLEAR_OF_T_MS) else AFTER_LONG_RR
        for lead in range(len(counts)):
            for view in range(views if qrs_sizes[at, lead] else 0):
                start = beat["ms"] // FINE - _ENDS_BEFORE[view] - _POINTS * _POINT
                x = span(sources[0 if view == IN_ECG else 1], lead, start, _POINTS * _POINT)
                _liken(x, recent[lead, view], counts[lead, view], likeness[at, lead, view])
                counts[lead, view] += 1


@routine
def _liken(x: Floats32, recent: Floats32, seen: int, likeness: Floats) -> None:
    """Add a stretch to the `recent` ones, and give its mean and best likeness to the others."""
    stretch, compared = recent[seen % len(recent)], min(seen, _COMPARED)
    _reduce(x, stretch)
    energy, total, best = dot(stretch, stretch) + 1e-30, 0.0, 0.0
    for back in range(1, compared + 1):
        other = recent[(seen - back) % len(recent)]
        alike = 2.0 * dot(stretch, other) / (energy + dot(other, other))
        total, best = total + alike, max(best, alike)
    if compared:
        likeness[0], likeness[1] = total / compared, best**3


@routine
def _reduce(x: Floats32, stretch: Floats32) -> None:
    """Smooth `x` down to a few points, and take out their level and slope."""
    mean = np.float32(0.0)
    for point in range(_POINTS):
        total = np.float32(0.0)
        for k in range(_POINT):
            total += x[point * _POINT + k]
        stretch[point] = total
        mean += total / np.float32(_POINTS)
    slope = np.float32(0.0)
    for point in range(_POINTS):
        slope += stretch[point] * _RAMP[point]
    for point in range(_POINTS):
        stretch[point] -= mean + slope * _RAMP[point]
