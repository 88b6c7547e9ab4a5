"""The first half of the rhythm network: it types each beat, and sums up what the beat shows.

Convolutions read each lead's snippet. The leads are merged, each as far as the network trusts it,
and joined by the beat's timing. Three more layers look back over 14 beats.
"""

from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats32, Ints
from afstream.engine import fitted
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


class Sights(NamedTuple):
    """Some beats in a row, as each lead alone shows them."""

    snippets: Snippets
    views: Floats32
    """A row for each lead of each beat."""


class BeatReader:
    """Fills `types` and `summaries`, at a beat's number modulo KEPT_BEATS, once it is final.

    `look` and `advance` each take every beat once, and may do so on different threads.
    """

    def __init__(self, conditioner: Conditioner, beats: NDArray[Any]) -> None:
        self._weights = fitted.load_weights("rhythm")
        self._cutter = SnippetCutter(conditioner.smooth.data, conditioner.faults, beats)
        self._sequence = SequenceLayers(self._weights, BEAT_LAYERS, centred=False)
        self.types: Ints = np.zeros(KEPT_BEATS, np.int64)
        self.summaries = np.zeros((KEPT_BEATS, self._weights["summary"].shape[1]), np.float32)
        self._seen = self.beats = 0

    def look(self, found: int) -> Sights | None:
        """There are `found` beats so far."""
        if found == self._seen:
            return None
        snippets, self._seen = self._cutter.cut(self._seen, found), found
        x = snippets.waves.reshape(-1, *snippets.waves.shape[2:])
        for layer in WAVE_LAYERS:
            x = convolve(x, self._weights[layer], WAVE_STRIDE)
        return Sights(snippets, x.reshape(len(x), -1))

    def advance(self, sights: Sights | None) -> None:
        if sights is None:
            return
        alone = self._merge_leads(sights)
        in_context = self._sequence.push(alone)
        scores = dense(in_context, self._weights["types"], rectified=False)[:, : len(TYPES)]
        types = scores.argmax(axis=1)
        scores[:, VENTRICULAR] -= _VENTRICULAR_MARGIN
        at = (self.beats + np.arange(len(types))) % KEPT_BEATS
        self.types[at] = np.where(scores.argmax(axis=1) == types, types, UNSURE)
        self.summaries[at] = dense(np.hstack([alone, in_context]), self._weights["summary"])
        self.beats += len(types)

    def _merge_leads(self, sights: Sights) -> Floats32:
        weights, (snippets, x) = self._weights, sights
        x = np.hstack([x, snippets.lead_features.reshape(len(x), -1)])
        x = dense(dense(x, weights["lead_1"]), weights["lead_2"])
        x = x.reshape(*snippets.waves.shape[:2], 2, -1)
        trust = (x[:, :, 1] ** 2 + LEAST_TRUST) * snippets.lead_features[:, :, :1]
        merged = (trust * x[:, :, 0]).sum(axis=1) / (trust.sum(axis=1) + 1e-9)
        return dense(np.hstack([merged, snippets.beat_features]), weights["beat"])
