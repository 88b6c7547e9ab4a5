"""Detection of ventricular flutter and fibrillation (VF), whose beats cannot be counted.

A small convolutional network reads 4 s of each lead as such waves, as beats, or as noise.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Bytes, Floats, Floats32, Ints
from afstream.engine import models
from afstream.engine.conditioning.conditioner import Conditioner
from afstream.engine.conditioning.faults import good_ticks
from afstream.engine.dsp.layers import convolve, dense
from afstream.engine.dsp.ring import span
from afstream.engine.dsp.timebase import KEPT_WINDOWS, TICKS_PER_WINDOW, WINDOW, WINDOW_MS
from afstream.engine.qrs.buffers import KEPT_BEATS, QrsBuffers, first_beat_from
from afstream.engine.rhythm.beat_classifier import UNSURE, VENTRICULAR, BeatClassifier
from afstream.engine.rhythm.snippets import compress
from afstream.jit import kernel, routine

WAVES, BEATS, NOISE = range(3)
POINTS, STEP = 256, 4
LAYERS = {"wave_1": 4, "wave_2": 2, "wave_3": 2, "wave_4": 2}
"""With their strides."""
_BASELINE_POINTS = 24
_HALF_CYCLE, _OPEN = 25, 3.0
"""Samples in half a wave of VF; and the RMS of hum over that of such waves, in an open lead."""
_PLAIN_QUALITY, _PLAIN_BEATS = 0.5, 6
_STARTS, _GOES_ON, _VETO = 2.0, -1.0, 2.5
"""Margins of one class over the others, in log-odds."""
_MOST_DOUBTS, _RECENT_WINDOWS = 2, 10
_STATE = np.dtype([("doubts", int), ("last_found", int), ("margin", float), ("shows_beats", bool)])


class VfDetector:
    """Fills `found`, for the `windows` so far: one behind those whose beats are final."""

    def __init__(
        self, conditioner: Conditioner, buffers: QrsBuffers, classifier: BeatClassifier
    ) -> None:
        self._conditioner, self._buffers, self._classifier = conditioner, buffers, classifier
        self._weights = models.load_weights("vf")
        self.found: Bools = np.zeros(KEPT_WINDOWS, bool)
        self.confidence: Floats = np.zeros(KEPT_WINDOWS)
        """From 0 to 1, where `found`."""
        self._seen = 0
        self._state = np.array([(0, -_RECENT_WINDOWS - 1, -np.inf, True)], _STATE)

    @property
    def windows(self) -> int:
        return max(self._seen - 1, 0)

    def advance(self, settled_ticks: int) -> None:
        first, stop = self._seen, settled_ticks // TICKS_PER_WINDOW
        if stop > first:
            self._seen = stop
            margins, show_beats = self._weigh(first, stop)
            found, quiet_since_ms = (self.found, self.confidence), self._buffers.quiet_since_ms
            _decide(self._state, first - 1, margins, show_beats, quiet_since_ms, *found)

    def _weigh(self, first: int, stop: int) -> tuple[Floats, Bools]:
        """Return for each window the margin for such waves, and whether a lead shows beats."""
        classifier, buffers, faults = self._classifier, self._buffers, self._conditioner.faults
        doubtful = _in_doubt(buffers, classifier.types, classifier.beats, faults, first, stop)
        smooth, hum = self._conditioner.smooth.data, self._conditioner.hum
        _leave_out_open_leads(doubtful, smooth, hum, first)
        rows, leads = np.array(np.nonzero(doubtful > 0))  # Strided ones would compile anew.
        waves, beats = np.full(doubtful.shape, -np.inf), np.where(doubtful < 0, np.inf, -np.inf)
        if len(rows):
            x = cut_waves(smooth, leads, (first + rows) * WINDOW + WINDOW // 2)
            scores = score_waves(x, self._weights)
            waves[rows, leads] = scores[:, WAVES] - np.maximum(scores[:, BEATS], scores[:, NOISE])
            beats[rows, leads] = scores[:, BEATS] - np.maximum(scores[:, WAVES], scores[:, NOISE])
        # One lead with plain beats shows that the waves in another are an artefact.
        plainest = beats.max(axis=1)
        margins = np.where(plainest > _VETO, -np.inf, waves.max(axis=1))
        return margins, plainest > 0


def score_waves(x: Floats32, weights: dict[str, Floats32]) -> Floats32:
    """Return the log-odds of WAVES, BEATS and NOISE for each row that `cut_waves` gave."""
    x = convolve(x, [weights[name] for name in LAYERS], list(LAYERS.values()))
    x = dense(np.hstack([x.sum(axis=1) / x.shape[1], x.max(axis=1)]), weights["whole"])
    return dense(x, weights["kind"], rectified=False)[:, :3]


@kernel
def _decide(
    states: NDArray[Any],
    first: int,
    next_margins: Floats,
    next_show_beats: Bools,
    quiet_since_ms: Ints,
    found: Bools,
    confidence: Floats,
) -> None:
    """Hysteresis: it takes two windows to start, and once begun it outlasts a little doubt.

    The evidence is that of the window after each from `first` on; the state has the window's own.
    """
    state = states[0]
    for i in range(len(next_margins)):
        window, margin, next_margin = first + i, state["margin"], next_margins[i]
        since = window - state["last_found"]
        if since == 1:
            state["doubts"] = 0 if margin > _GOES_ON else state["doubts"] + 1
            plain = state["shows_beats"] and next_show_beats[i] and next_margin <= _GOES_ON
            is_vf = state["doubts"] == 0 or (state["doubts"] <= _MOST_DOUBTS and not plain)
        else:
            state["doubts"], last_tick = 0, (window + 1) * TICKS_PER_WINDOW - 1
            # The network knows no sizes, and in a silence would take a drift for waves.
            is_loud = quiet_since_ms[last_tick % len(quiet_since_ms)] > (window - 1) * WINDOW_MS
            needed = 0.0 if since <= _RECENT_WINDOWS else _STARTS
            is_vf = is_loud and min(margin, next_margin) > needed
        found[window % KEPT_WINDOWS] = is_vf
        if is_vf:
            state["last_found"] = window
            confidence[window % KEPT_WINDOWS] = 1 / (1 + math.exp(-max(margin, -2.0)))
        state["margin"], state["shows_beats"] = next_margin, next_show_beats[i]


@kernel
def _in_doubt(
    buffers: QrsBuffers, types: Ints, found: int, faults: Bytes, first: int, stop: int
) -> Ints:
    """Return window × lead: 1 if worth a look, 0 if faulty, and -1 if the beats are plain."""
    out = np.zeros((stop - first, len(faults)), np.int64)
    for window in range(first, stop):
        oldest = first_beat_from(buffers.beats, found, window * WINDOW_MS)
        newest = first_beat_from(buffers.beats, found, (window + 1) * WINDOW_MS)
        plain = buffers.quality[window % KEPT_WINDOWS] > _PLAIN_QUALITY
        plain = plain and 0 < newest - oldest <= _PLAIN_BEATS
        for number in range(oldest, newest):
            plain = plain and types[number % KEPT_BEATS] not in (VENTRICULAR, UNSURE)
        for lead in range(len(faults)):
            tick = window * TICKS_PER_WINDOW
            good = good_ticks(faults, lead, tick, tick + TICKS_PER_WINDOW)
            out[window - first, lead] = -1 if plain else 4 * good >= 3 * TICKS_PER_WINDOW
    return out


@kernel
def _leave_out_open_leads(doubtful: Ints, smooth: Floats32, hum: Floats32, first: int) -> None:
    """Electrodes on nobody pick up mains hum, beneath which their drift can look like fine VF."""
    for row in range(len(doubtful)):
        for lead in range(len(hum)):
            if doubtful[row, lead] > 0:
                x = span(smooth, lead, (first + row) * WINDOW - _HALF_CYCLE, WINDOW + _HALF_CYCLE)
                power = 0.0
                for k in range(0, WINDOW, STEP):
                    power += (x[k + _HALF_CYCLE] - x[k]) ** 2 * STEP / (4 * WINDOW)
                tick = (first + row + 1) * TICKS_PER_WINDOW - 1
                doubtful[row, lead] = hum[lead, tick % hum.shape[1]] <= _OPEN * np.sqrt(power)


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
