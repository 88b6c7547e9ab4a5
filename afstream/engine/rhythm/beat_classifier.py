"""Beat classification into N, S, V and Q of ANSI/AAMI EC57, and P for paced beats.

This is the first half of the rhythm network. Convolutions read each lead's snippet. The leads are
merged by attention, and joined by RR features, as in de Chazal et al. (IEEE TBME 51:1196, 2004).
Each beat is then set beside the last ones of its template, so that like beats get a like type.
Three dilated causal convolutions look back over 14 beats.
"""

from typing import NamedTuple, get_args

import numpy as np

from afstream.arrays import Floats32, Ints
from afstream.engine import models
from afstream.engine.dsp.layers import SequenceLayers, convolve, dense
from afstream.engine.events import BeatType
from afstream.engine.qrs.buffers import KEPT_BEATS
from afstream.engine.rhythm.snippets import Snippets
from afstream.jit import kernel, vector_kernel

TYPES: tuple[BeatType, ...] = get_args(BeatType)
NORMAL, SUPRAVENTRICULAR, VENTRICULAR, PACED, UNSURE = range(len(TYPES))
WAVE_LAYERS, WAVE_STRIDE = ("wave_1", "wave_2", "wave_3"), 2
BEAT_LAYERS = {"beats_1": 1, "beats_2": 2, "beats_3": 4}
"""With how many beats apart each takes its three inputs."""
LEAST_TRUST = 0.01
LIKE_BEATS, LIKE_REACH = 8, 64
"""A beat is pooled with up to this many of its template, among this many latest beats."""
_VENTRICULAR_MARGIN = 0.6
"""A false V raises alarms, so with less lead over the next type a beat is unsure."""


class LeadEmbeddings(NamedTuple):
    """Some beats in a row, as each lead alone shows them."""

    leads: Floats32
    """Beat × lead × values, and then how far to trust each of those."""
    lead_features: Floats32
    beat_features: Floats32
    templates: Ints


class BeatClassifier:
    """Fills `scores`, `types` and `summaries`, at a beat's number modulo KEPT_BEATS.

    `embed` and `advance` each take every beat once, and may do so on different threads.
    """

    def __init__(self) -> None:
        self._weights = models.load_weights("rhythm")
        self._sequence = SequenceLayers(self._weights, BEAT_LAYERS, centred=False)
        self.types: Ints = np.zeros(KEPT_BEATS, np.int64)
        self.scores = np.zeros((KEPT_BEATS, len(TYPES)), np.float32)
        self.summaries = np.zeros((KEPT_BEATS, self._weights["summary"].shape[1]), np.float32)
        self._templates = np.full(KEPT_BEATS, -1)
        self._embeddings = np.zeros((KEPT_BEATS, self._weights["beat"].shape[1]), np.float32)
        self.beats = 0

    def embed(self, snippets: Snippets) -> LeadEmbeddings:
        weights, (waves, lead_features, beat_features, templates) = self._weights, snippets
        layers = [weights[name] for name in WAVE_LAYERS]
        x = convolve(waves.reshape(-1, *waves.shape[2:]), layers, [WAVE_STRIDE] * len(layers))
        x = np.hstack([x.reshape(len(x), -1), lead_features.reshape(len(x), -1)])
        x = dense(dense(x, weights["lead_1"]), weights["lead_2"]).reshape(*waves.shape[:2], -1)
        return LeadEmbeddings(x, lead_features, beat_features, templates)

    def advance(self, embeddings: LeadEmbeddings) -> None:
        merged = _merge_leads(embeddings.leads, embeddings.lead_features)
        alone = dense(np.hstack([merged, embeddings.beat_features]), self._weights["beat"])
        at = (self.beats + np.arange(len(alone))) % KEPT_BEATS
        self._embeddings[at], self._templates[at] = alone, embeddings.templates
        like = _mean_of_like_beats(self._embeddings, self._templates, self.beats, len(alone))
        alone = alone + dense(np.hstack([alone, like]), self._weights["template"])
        in_context = self._sequence.push(alone)
        scores = dense(in_context, self._weights["types"], rectified=False)[:, : len(TYPES)]
        self.scores[at], types = scores, scores.argmax(axis=1)
        scores[:, VENTRICULAR] -= _VENTRICULAR_MARGIN
        self.types[at] = np.where(scores.argmax(axis=1) == types, types, UNSURE)
        self.summaries[at] = dense(np.hstack([alone, in_context]), self._weights["summary"])
        self.beats += len(types)


@kernel
def _merge_leads(leads: Floats32, lead_features: Floats32) -> Floats32:
    """Return the mean of each value over the usable leads, weighted by the trust in each."""
    size = leads.shape[2] // 2
    merged, weights = np.zeros((len(leads), size), np.float32), np.empty(size, np.float32)
    for beat in range(len(leads)):
        weights[:] = 0.0
        for lead in range(leads.shape[1]):
            is_usable = lead_features[beat, lead, 0]
            for k in range(size):
                trust = leads[beat, lead, np.uint64(size + k)]
                weight = (trust * trust + np.float32(LEAST_TRUST)) * is_usable
                merged[beat, k] += weight * leads[beat, lead, k]
                weights[k] += weight
        for k in range(size):
            merged[beat, k] /= weights[k] + np.float32(1e-9)
    return merged


@vector_kernel
def _mean_of_like_beats(embeddings: Floats32, templates: Ints, first: int, count: int) -> Floats32:
    """Return a row for each of `count` beats. It takes in the beat itself."""
    out = np.zeros((count, embeddings.shape[1]), np.float32)
    for number in range(first, first + count):
        row, like = out[number - first], 0
        for other in range(number, max(number - LIKE_REACH, -1), -1):
            if templates[other % KEPT_BEATS] == templates[number % KEPT_BEATS]:
                embedding = embeddings[other % KEPT_BEATS]
                for k in range(len(row)):
                    row[k] += embedding[k]
                if (like := like + 1) == LIKE_BEATS:
                    break
        for k in range(len(row)):
            row[k] /= np.float32(like)
    return out
