"""AF detection: the rhythm network's class for each window, smoothed by an HMM.

This is the second half of that network. It tells AF, flutter and other rhythms apart by the beats
of the 22 s around the window, and by the spectrum of the f-waves.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Floats, Floats32, Ints
from afstream.engine import models
from afstream.engine.atrial.context import Context
from afstream.engine.atrial.flutter import coherence
from afstream.engine.atrial.spectra import BINS_PER_HZ
from afstream.engine.dsp.layers import SequenceLayers, dense
from afstream.engine.dsp.timebase import KEPT_WINDOWS, WINDOW_MS
from afstream.engine.dsp.viterbi import FixedLagViterbi
from afstream.engine.qrs.buffers import KEPT_BEATS, QrsBuffers, first_beat_from
from afstream.engine.rhythm.beat_classifier import BeatClassifier
from afstream.jit import kernel

OTHER, AF, FLUTTER = range(3)
PREMATURE, BLOCKED = range(2)
WINDOW_LAYERS = {"windows_1": 1, "windows_2": 2, "windows_3": 2}
REACH = sum(WINDOW_LAYERS.values())
_OF_F_WAVES = ("found", "clarity", "log_size", "hz", "residue", "coherence")
_F_WAVES = np.dtype([(name, np.float32) for name in _OF_F_WAVES])
WINDOW_FEATURES, F_WAVE_FEATURES = 3, _F_WAVES.itemsize // 4
FOLLOWING_BEATS, FOLLOWING_MS = 2, 6000
"""These beats after one help to tell if it was ectopic."""
LAG_WINDOWS = 5

_SWITCH = 0.004
_EVIDENCE_WEIGHT = 0.45
"""Neighbouring windows share most of their beats, so each counts as part of an observation."""
_STRONGEST = 6.0
_FLUTTER_BINS = 65
_LEAST_PREMATURE, _EARLY = -1.2, 0.95
_RECENT_BEATS = 256
_CUSUM_DRIFT, _CUSUM_CLIP, _CUSUM_THRESHOLD = 0.3, 3.0, 6.0
"""Drift, clip and threshold of the CUSUM for the provisional rhythm, in log-odds a second."""


class Readings(NamedTuple):
    """Rings, at the number of a window modulo KEPT_WINDOWS or of a beat modulo KEPT_BEATS."""

    af_probability: Floats
    rhythms: Ints
    """OTHER, AF or FLUTTER."""
    premature: Bools
    """Whether a beat from above the ventricles is ectopic, should there be no AF."""
    scores: Floats
    """The log-odds of the three rhythms, for each window alone."""
    beat_scores: Floats32
    """The log-odds that a beat is PREMATURE, and that a P wave before it was BLOCKED."""


def smoother() -> FixedLagViterbi:
    """Return the HMM's decoder."""
    transitions = np.full((3, 3), _SWITCH) + (1 - 3 * _SWITCH) * np.eye(3)
    return FixedLagViterbi(np.full(3, 1 / 3), transitions, LAG_WINDOWS)


def log_likelihoods(scores: Floats) -> Floats:
    behind: Floats = np.maximum(scores - scores.max(axis=1, keepdims=True), -_STRONGEST)
    return _EVIDENCE_WEIGHT * behind


class AfDetector:
    """Fills `readings`, whose rhythms are LAG_WINDOWS behind the f-waves' context."""

    def __init__(
        self, buffers: QrsBuffers, classifier: BeatClassifier, context: Context, wave: Floats32
    ) -> None:
        self._buffers, self._classifier = buffers, classifier
        self._context, self._wave = context, wave
        self._weights = models.load_weights("rhythm")
        self._sequence = SequenceLayers(self._weights, WINDOW_LAYERS, centred=True)
        self._viterbi = smoother()
        self._observed = self.windows = 0
        self.readings = Readings(
            np.zeros(KEPT_WINDOWS),
            np.zeros(KEPT_WINDOWS, np.int64),
            np.zeros(KEPT_BEATS, bool),
            np.zeros((KEPT_WINDOWS, 3)),
            np.zeros((KEPT_BEATS, 2), np.float32),
        )

    def advance(self, windows: int) -> None:
        """The context of this many windows is known."""
        if windows <= self._observed:
            return
        first, self._observed = self._observed, windows
        weights, classifier, stop = self._weights, self._classifier, self._observed
        # The centred convolutions need REACH windows ahead. At the start, none is pooled yet.
        unpooled = first + REACH if first else 0
        pooled = pool_beats(
            self._buffers, classifier.summaries, classifier.beats, unpooled, stop + REACH
        )
        f_waves = describe_f_waves(self._context.evidence, self._wave, first, stop)
        around = self._sequence.push(dense(pooled, weights["window"]) * (pooled[:, -1:] > 0))
        evidence = np.hstack([around, f_waves])
        verdicts, steady = dense(evidence, weights["verdict"]), dense(evidence, weights["steady_1"])
        scores = dense(verdicts, weights["rhythm"], rectified=False)[:, :3].astype(np.float64)
        scores += dense(steady, weights["steady_2"], rectified=False)[:, :3]
        self._find_premature_beats(verdicts, first, stop)

        at = np.arange(first, stop) % KEPT_WINDOWS
        self.readings.scores[at] = scores
        self.readings.af_probability[at] = _af_probability(scores)
        states = self._viterbi.push(log_likelihoods(scores) * (self._buffers.quality[at, None] > 0))
        self.readings.rhythms[(self.windows + np.arange(len(states))) % KEPT_WINDOWS] = states
        self.windows += len(states)

    def latest(self) -> int:
        """Return the rhythm of the last final beats, on less evidence than a window has.

        It follows the last decided window until another rhythm has gathered enough.
        """
        beats, found, decided = self._buffers.beats, self._classifier.beats, self.windows
        rhythm = int(self.readings.rhythms[(decided - 1) % KEPT_WINDOWS]) if decided else OTHER
        at = np.arange(max(found - _RECENT_BEATS, 0), found) % KEPT_BEATS
        at = at[beats["ms"][at] >= self._observed * WINDOW_MS]
        windows = np.arange(decided, self._observed) % KEPT_WINDOWS
        windows = windows[self._buffers.quality[windows] > 0]
        seconds = np.minimum(beats["rr_ms"][at], 1500) / 1000
        steps = [(scores, WINDOW_MS / 1000) for scores in self.readings.scores[windows]]
        gathered = np.zeros(3)
        for scores, length_s in [
            *steps,
            *zip(self.scores_of_beats(at), seconds, strict=True),
        ]:
            lead = np.clip(scores - scores[rhythm] - _CUSUM_DRIFT, -_CUSUM_CLIP, _CUSUM_CLIP)
            gathered = np.maximum(gathered + length_s * lead, 0)
            if gathered.max() > _CUSUM_THRESHOLD:
                rhythm, gathered = int(gathered.argmax()), np.zeros(3)
        return rhythm

    def scores_of_beats(self, places: Ints) -> Floats32:
        """Return the log-odds of the three rhythms at each of these beats, from the past alone."""
        summaries = self._classifier.summaries[places]
        return dense(summaries, self._weights["lately"], rectified=False)[:, :3]

    def _find_premature_beats(self, verdicts: Floats32, first: int, stop: int) -> None:
        beats, found = self._buffers.beats, self._classifier.beats
        summaries = self._classifier.summaries
        number, x = _with_following_beats(beats, summaries, found, verdicts, first, stop)
        if len(x):
            x = dense(x, self._weights["ectopy"])
            scores = dense(x, self._weights["premature"], rectified=False)[:, :2]
            self.readings.beat_scores[(number + np.arange(len(x))) % KEPT_BEATS] = scores
            early = scores[:, PREMATURE].copy()
            _mark_premature(beats, number, early, self.readings.premature)


@kernel
def _mark_premature(beats: NDArray[Any], first: int, scores: Floats32, premature: Bools) -> None:
    """A run has to begin early: the network alone takes some sinus tachycardia for one."""
    for number in range(first, first + len(scores)):
        at, last, other = number % KEPT_BEATS, (number - 1) % KEPT_BEATS, (number - 2) % KEPT_BEATS
        is_early = (
            0 < beats[at]["rr_ms"] <= _EARLY * max(beats[last]["rr_ms"], beats[other]["rr_ms"])
        )
        may_be = premature[last] or premature[other] or is_early
        premature[at] = may_be and scores[number - first] > np.float32(_LEAST_PREMATURE)


@kernel
def pool_beats(
    buffers: QrsBuffers, summaries: Floats32, found: int, first: int, stop: int
) -> Floats32:
    """Return for each window the mean of its beats' summaries, then its count and quality."""
    width = summaries.shape[1]
    out = np.zeros((stop - first, width + WINDOW_FEATURES), np.float32)
    for window in range(first, stop):
        row, quality = out[window - first], buffers.quality[window % KEPT_WINDOWS]
        oldest = first_beat_from(buffers.beats, found, window * WINDOW_MS)
        count = first_beat_from(buffers.beats, found, (window + 1) * WINDOW_MS) - oldest
        for number in range(oldest, oldest + count):
            summary = summaries[number % KEPT_BEATS]
            for k in range(width):
                row[k] += summary[k] / np.float32(count)
        row[width], row[width + 1], row[width + 2] = count / 3, quality > 0.0, quality
    return out


def describe_f_waves(evidence: NDArray[Any], wave: Floats32, first: int, stop: int) -> Floats32:
    """Return windows × F_WAVE_FEATURES, of the lead with the sharpest atrial spectrum."""
    return _f_waves(evidence, wave, first, stop).view(np.float32).reshape(-1, F_WAVE_FEATURES)


@kernel
def _f_waves(evidence: NDArray[Any], wave: Floats32, first: int, stop: int) -> NDArray[Any]:
    out = np.zeros(stop - first, _F_WAVES)
    for window in range(first, stop):
        leads, row, best = evidence[window % KEPT_WINDOWS], out[window - first], -1
        for lead in range(len(leads)):
            if leads[lead]["whole"] and (best < 0 or leads[lead]["clarity"] > row["clarity"] / 4):
                best, row["clarity"] = lead, 4 * leads[lead]["clarity"]
        if best >= 0:
            seen, hz = leads[best], leads[best]["peak_bin"] / BINS_PER_HZ
            row["found"], row["log_size"] = 1.0, np.log(min(max(seen["size"], 0.005), 0.3) / 0.03)
            row["hz"], row["residue"] = min(hz, 8.0) / 1.5 - 3.5, min(seen["residue"], 4.0) / 2
            if seen["peak_bin"] <= _FLUTTER_BINS and seen["clarity"] > 0.15:
                row["coherence"] = 2 * coherence(wave, best, window, hz)
    return out


@kernel
def _with_following_beats(
    beats: NDArray[Any], summaries: Floats32, found: int, verdicts: Floats32, first: int, stop: int
) -> tuple[int, Floats32]:
    """Return the number of the windows' first beat, and the inputs for each of their beats."""
    oldest, width = first_beat_from(beats, found, first * WINDOW_MS), summaries.shape[1]
    count = first_beat_from(beats, found, stop * WINDOW_MS) - oldest
    out = np.zeros((count, verdicts.shape[1] + (1 + FOLLOWING_BEATS) * width), np.float32)
    for number in range(oldest, oldest + count):
        row, ms = out[number - oldest], beats[number % KEPT_BEATS]["ms"]
        for later in range(number, min(number + 1 + FOLLOWING_BEATS, found)):
            if beats[later % KEPT_BEATS]["ms"] - ms < FOLLOWING_MS:
                into, summary = row[(later - number) * width :], summaries[later % KEPT_BEATS]
                for k in range(width):
                    into[k] = summary[k]
        into, verdict = row[(1 + FOLLOWING_BEATS) * width :], verdicts[ms // WINDOW_MS - first]
        for k in range(len(verdict)):
            into[k] = verdict[k]
    return oldest, out


@kernel
def _af_probability(scores: Floats) -> Floats:
    out = np.empty(len(scores))
    for i in range(len(out)):
        af = scores[i, AF]
        others = np.exp(scores[i, OTHER] - af) + np.exp(scores[i, FLUTTER] - af)
        out[i] = 1.0 / (1.0 + others)
    return out
