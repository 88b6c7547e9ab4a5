"""The first half of the rhythm network: it types each beat, and sums up what the beat shows.

Convolutions read each lead's snippet. The leads are merged, each as far as the network trusts it,
and joined by the beat's timing. Three more layers look back over 14 beats.
"""

from typing import get_args

import numpy as np

from afstream.arrays import Floats32, Ints
from afstream.engine import fitted
from afstream.engine.beats.detector import BeatDetector
from afstream.engine.beats.findings import KEPT_BEATS
from afstream.engine.conditioning.conditioner import Conditioner
from afstream.engine.events import BeatType
from afstream.engine.machinery.layers import SequenceLayers, convolve, dense
from afstream.engine.rhythm.snippets import SnippetCutter, Snippets

TYPES: tuple[BeatType, ...] = get_args(BeatType)
NORMAL, SUPRAVENTRICULAR, VENTRICULAR, PACED, UNSURE = range(len(TYPES))
WAVE_LAYERS, WAVE_STRIDE = ("wave_1", "wave_2", "wave_3"), 2
BEAT_LAYERS = {"beats_1": 1, "beats_2": 2, "beats_3": 4}
"""With how many beats apart each takes its three inputs."""
LEAST_TRUST = 0.01
_VENTRICULAR_MARGIN = 0.6
"""A false V raises alarms, so with less lead over the next type a beat is unsure."""


class BeatReader:
    """Fills `types` and `summaries`, at a beat's number modulo KEPT_BEATS, once it is final."""

    def __init__(self, conditioner: Conditioner, detector: BeatDetector) -> None:
        self._detector, self._weights = detector, fitted.load_weights("rhythm")
        self._cutter = SnippetCutter(
            conditioner.smooth.data, conditioner.faults, detector.findings.beats
        )
        self._sequence = SequenceLayers(self._weights, BEAT_LAYERS, centred=False)
        self.types: Ints = np.zeros(KEPT_BEATS, np.int64)
        self.summaries = np.zeros((KEPT_BEATS, self._weights["summary"].shape[1]), np.float32)
        self.beats = 0

    def advance(self) -> None:
        if self._detector.beats > self.beats:
            first, self.beats = self.beats, self._detector.beats
            alone = self._read(self._cutter.cut(first, self.beats))
            in_context = self._sequence.push(alone)
            scores = dense(in_context, self._weights["types"], rectified=False)[:, : len(TYPES)]
            types = scores.argmax(axis=1)
            scores[:, VENTRICULAR] -= _VENTRICULAR_MARGIN
            at = np.arange(first, self.beats) % KEPT_BEATS
            self.types[at] = np.where(scores.argmax(axis=1) == types, types, UNSURE)
            self.summaries[at] = dense(np.hstack([alone, in_context]), self._weights["summary"])

    def _read(self, snippets: Snippets) -> Floats32:
        weights, (beats, leads, *shape) = self._weights, snippets.waves.shape
        x = snippets.waves.reshape(beats * leads, *shape)
        for layer in WAVE_LAYERS:
            x = convolve(x, weights[layer], WAVE_STRIDE)
        x = np.hstack([x.reshape(len(x), -1), snippets.lead_features.reshape(len(x), -1)])
        x = dense(dense(x, weights["lead_1"]), weights["lead_2"]).reshape(beats, leads, 2, -1)
        trust = (x[:, :, 1] ** 2 + LEAST_TRUST) * snippets.lead_features[:, :, :1]
        merged = (trust * x[:, :, 0]).sum(axis=1) / (trust.sum(axis=1) + 1e-9)
        return dense(np.hstack([merged, snippets.beat_features]), weights["beat"])
