"""Ventricular flutter and fibrillation, from the waves alone: their beats cannot be counted.

A small convolutional network reads 4 s of each lead as such waves, as beats, or as noise.
"""

import math

import numpy as np

from afstream.arrays import Bools, Bytes, Floats, Floats32, Ints
from afstream.engine import fitted
from afstream.engine.beats.findings import KEPT_BEATS, Findings, first_beat_from
from afstream.engine.conditioning.conditioner import Conditioner
from afstream.engine.conditioning.faults import good_ticks
from afstream.engine.machinery.layers import convolve, dense
from afstream.engine.machinery.ring import span
from afstream.engine.machinery.timebase import KEPT_WINDOWS, TICKS_PER_WINDOW, WINDOW, WINDOW_MS
from afstream.engine.rhythm.beat_reader import UNSURE, VENTRICULAR, BeatReader
from afstream.engine.rhythm.snippets import compress
from afstream.jit import kernel, routine

WAVES, BEATS, NOISE = range(3)
POINTS, STEP = 256, 4
LAYERS = {"wave_1": 4, "wave_2": 2, "wave_3": 2, "wave_4": 2}
"""With their strides."""
_BASELINE_POINTS = 24
_PLAIN_QUALITY, _PLAIN_BEATS = 0.5, 6
_STARTS, _GOES_ON, _VETO = 2.0, -1.0, 2.5
"""Margins of one class over the others, in log-odds."""
_MOST_DOUBTS, _RECENT_WINDOWS = 2, 10


class FibrillationDetector:
    """Fills `found`, for the `windows` so far: one behind those whose beats are final."""

    def __init__(self, conditioner: Conditioner, findings: Findings, reader: BeatReader) -> None:
        self._conditioner, self._findings, self._reader = conditioner, findings, reader
        self._weights = fitted.load_weights("fibrillation")
        self.found: Bools = np.zeros(KEPT_WINDOWS, bool)
        self.confidence: Floats = np.zeros(KEPT_WINDOWS)
        """From 0 to 1, where `found`."""
        self._seen = self._doubts = 0
        self._last_found = -_RECENT_WINDOWS - 1
        self._waiting = (-np.inf, True)

    @property
    def windows(self) -> int:
        return max(self._seen - 1, 0)

    def advance(self, settled_ticks: int) -> None:
        first, stop = self._seen, settled_ticks // TICKS_PER_WINDOW
        if stop > first:
            self._seen = stop
            for window, evidence in enumerate(self._weigh(first, stop), first - 1):
                self.found[window % KEPT_WINDOWS] = self._decide(window, *self._waiting, *evidence)
                self._waiting = evidence

    def _weigh(self, first: int, stop: int) -> list[tuple[float, bool]]:
        """Return for each window the margin for such waves, and whether a lead shows beats."""
        reader, findings, faults = self._reader, self._findings, self._conditioner.faults
        doubtful = _in_doubt(findings, reader.types, reader.beats, faults, first, stop)
        rows, leads = np.nonzero(doubtful > 0)
        waves, beats = np.full(doubtful.shape, -np.inf), np.where(doubtful < 0, np.inf, -np.inf)
        if len(rows):
            x = cut_waves(
                self._conditioner.smooth.data, leads, (first + rows) * WINDOW + WINDOW // 2
            )
            for layer, stride in LAYERS.items():
                x = convolve(x, self._weights[layer], stride)
            x = dense(
                np.hstack([x.sum(axis=1) / x.shape[1], x.max(axis=1)]), self._weights["whole"]
            )
            scores = dense(x, self._weights["kind"], rectified=False)
            waves[rows, leads] = scores[:, WAVES] - np.maximum(scores[:, BEATS], scores[:, NOISE])
            beats[rows, leads] = scores[:, BEATS] - np.maximum(scores[:, WAVES], scores[:, NOISE])
        # One lead with plain beats shows that the waves in another are an artefact.
        plainest = beats.max(axis=1)
        margins = np.where(plainest > _VETO, -np.inf, waves.max(axis=1))
        return list(zip(margins.tolist(), (plainest > 0).tolist(), strict=True))

    def _decide(
        self, window: int, margin: float, beats: bool, next_margin: float, next_beats: bool
    ) -> bool:
        """It takes two windows to start. Once begun, it outlasts a little doubt."""
        since = window - self._last_found
        if since == 1:
            self._doubts = 0 if margin > _GOES_ON else self._doubts + 1
            plain = beats and next_beats and next_margin <= _GOES_ON
            found = not self._doubts or (self._doubts <= _MOST_DOUBTS and not plain)
        else:
            found = min(margin, next_margin) > (0.0 if since <= _RECENT_WINDOWS else _STARTS)
            self._doubts = 0
            found = found and not self._is_quiet(window)
        if found:
            self._last_found = window
            self.confidence[window % KEPT_WINDOWS] = 1 / (1 + math.exp(-max(margin, -2.0)))
        return found

    def _is_quiet(self, window: int) -> bool:
        """The network knows no sizes, and in a silence would take a drift for waves."""
        since_ms = self._findings.quiet_since_ms
        last_tick = (window + 1) * TICKS_PER_WINDOW - 1
        return bool(since_ms[last_tick % len(since_ms)] <= (window - 1) * WINDOW_MS)


@kernel
def _in_doubt(
    findings: Findings, types: Ints, found: int, faults: Bytes, first: int, stop: int
) -> Ints:
    """Return window × lead: 1 if worth a look, 0 if faulty, and -1 if the beats are plain."""
    out = np.zeros((stop - first, len(faults)), np.int64)
    for window in range(first, stop):
        oldest = first_beat_from(findings.beats, found, window * WINDOW_MS)
        newest = first_beat_from(findings.beats, found, (window + 1) * WINDOW_MS)
        plain = findings.quality[window % KEPT_WINDOWS] > _PLAIN_QUALITY
        plain = plain and 0 < newest - oldest <= _PLAIN_BEATS
        for number in range(oldest, newest):
            plain = plain and types[number % KEPT_BEATS] not in (VENTRICULAR, UNSURE)
        for lead in range(len(faults)):
            tick = window * TICKS_PER_WINDOW
            good = good_ticks(faults, lead, tick, tick + TICKS_PER_WINDOW)
            out[window - first, lead] = -1 if plain else 4 * good >= 3 * TICKS_PER_WINDOW
    return out


@kernel
def cut_waves(smooth: Floats32, leads: Ints, centres: Ints) -> Floats32:
    """Return the network's input for the signal around each centre, as rows × POINTS × 1."""
    out, coarse = np.empty((len(leads), POINTS, 1), np.float32), np.empty(POINTS + 1)
    for row in range(len(leads)):
        x = span(smooth, leads[row], centres[row] - POINTS * STEP // 2, POINTS * STEP)
        _normalize(x, coarse, out[row])
    return out


@routine
def _normalize(x: Floats32, sums: Floats, out: Floats32) -> None:
    """Take out the baseline, the gain and the polarity."""
    sums[0] = 0.0
    for point in range(POINTS):
        sums[point + 1] = sums[point]
        for k in range(point * STEP, (point + 1) * STEP):
            sums[point + 1] += x[k]
    size, skew = 1e-30, 0.0
    for point in range(POINTS):
        reach = min(_BASELINE_POINTS, point, POINTS - 1 - point)
        baseline = (sums[point + reach + 1] - sums[point - reach]) / (2 * reach + 1)
        out[point, 0] = height = sums[point + 1] - sums[point] - baseline
        size, skew = size + abs(height) / POINTS, skew + height * abs(height)
    for point in range(POINTS):
        out[point, 0] = compress(np.float32(out[point, 0] / size * (0.15 if skew > 0 else -0.15)))
