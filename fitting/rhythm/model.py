"""The engine's rhythm network in PyTorch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from afstream.arrays import Ints
from afstream.engine.dsp.timebase import WINDOW_MS
from afstream.engine.rhythm.af_detector import (
    BLOCKED,
    F_WAVE_FEATURES,
    FOLLOWING_BEATS,
    FOLLOWING_MS,
    PREMATURE,
    REACH,
    WINDOW_FEATURES,
    WINDOW_LAYERS,
)
from afstream.engine.rhythm.beat_classifier import (
    BEAT_LAYERS,
    LEAST_TRUST,
    LIKE_BEATS,
    LIKE_REACH,
    TYPES,
    WAVE_LAYERS,
)
from afstream.engine.rhythm.snippets import BEAT_FEATURES, CHANNELS, LEAD_FEATURES
from fitting.descent import Twin, convolve
from fitting.rhythm.material import Piece

_HAS_BFLOAT16 = torch.cpu.get_capabilities().get("avx512_bf16", False)
_BEAT_REACH = 2 * sum(BEAT_LAYERS.values())
_MERGED, _BEAT, _SUMMARY, _WINDOW = 32, 48, 32, 32
_SIZES = {
    "wave_1": (6 * CHANNELS, 16),
    "wave_2": (4 * 16, 32),
    "wave_3": (4 * 32, 32),
    "lead_1": (10 * 32 + LEAD_FEATURES, 48),
    "lead_2": (48, 2 * _MERGED),
    "beat": (_MERGED + BEAT_FEATURES, _BEAT),
    "template": (2 * _BEAT, _BEAT),
    **dict.fromkeys(BEAT_LAYERS, (3 * _BEAT, _BEAT)),
    "types": (_BEAT, len(TYPES)),
    "summary": (2 * _BEAT, _SUMMARY),
    "lately": (_SUMMARY, 3),
    "window": (_SUMMARY + WINDOW_FEATURES, _WINDOW),
    **dict.fromkeys(WINDOW_LAYERS, (3 * _WINDOW, _WINDOW)),
    "verdict": (_WINDOW + F_WAVE_FEATURES, _WINDOW),
    "rhythm": (_WINDOW, 3),
    "ectopy": ((1 + FOLLOWING_BEATS) * _SUMMARY + _WINDOW, 32),
    "premature": (32, 2),
}


class Crop(NamedTuple):
    piece: Piece
    windows: slice

    @property
    def beats(self) -> slice:
        edges_ms = [self.windows.start * WINDOW_MS, self.windows.stop * WINDOW_MS]
        return slice(*np.searchsorted(self.piece.beats_ms, edges_ms))


class Scores(NamedTuple):
    """For the beats, or the windows, of all crops in a row."""

    types: Tensor
    premature: Tensor
    blocked: Tensor
    p_wave: Tensor
    rhythms: Tensor
    evidence: Tensor
    """What the last layers have of each window."""
    lately: Tensor
    """The rhythm as each beat knows it, which is the past alone."""
    window: Tensor
    """The row of each beat's window."""


def gathered(crops: Sequence[Crop], field: str, along: str) -> Tensor:
    """Return a field of the crops' "beats" or "windows", in a row."""
    return torch.from_numpy(
        np.concatenate([getattr(crop.piece, field)[getattr(crop, along)] for crop in crops])
    )


def _mean_of_like_beats(rows: Tensor, templates: Ints) -> Tensor:
    order = np.argsort(templates, kind="stable")
    places = np.argsort(order)[:, None] - np.arange(LIKE_BEATS)
    others, own = order[places.clip(0)], np.arange(len(rows))[:, None]
    is_like = (places >= 0) & (templates[others] == templates[own]) & (own - others < LIKE_REACH)
    weights = torch.from_numpy(is_like / is_like.sum(axis=1, keepdims=True)).float()
    return functional.embedding_bag(
        torch.from_numpy(others), rows, per_sample_weights=weights, mode="sum"
    )


class RhythmNetwork(Twin):
    def __init__(self) -> None:
        super().__init__(_SIZES)
        self.p_wave = nn.Linear(_MERGED, 1)
        """Only for training: it makes the leads' layers look for a P wave."""
        for name in (*WAVE_LAYERS, "lead_1", "lead_2", "beat"):
            nn.init.kaiming_uniform_(self.layers[name].weight, nonlinearity="relu")

    def forward(self, crops: Sequence[Crop]) -> Scores:
        beats = [crop.beats for crop in crops]
        counts = np.array([these.stop - these.start for these in beats])
        lengths = np.array([crop.windows.stop - crop.windows.start for crop in crops])
        merged = self._merge_leads(crops, beats)
        features = gathered(crops, "beat_features", "beats")
        alone = self._dense("beat", merged, features)
        templates = gathered(crops, "templates", "beats").numpy()
        like = _mean_of_like_beats(
            alone, templates + np.repeat(np.arange(len(crops)), counts) * 10**9
        )
        alone = alone + self._dense("template", alone, like)
        in_context = self._sequence(alone, counts, BEAT_LAYERS, _BEAT_REACH, centred=False)
        summaries = self._dense("summary", alone, in_context)

        ms = gathered(crops, "beats_ms", "beats")
        firsts = np.cumsum(lengths) - lengths - [crop.windows.start for crop in crops]
        window = ms // WINDOW_MS + torch.from_numpy(np.repeat(firsts, counts))
        number = torch.bincount(window, minlength=lengths.sum())[:, None]
        pooled = torch.zeros(len(number), _SUMMARY).index_add(0, window, summaries)
        quality = gathered(crops, "quality", "windows").float()[:, None]
        x = self._dense("window", pooled / number.clamp(min=1), number / 3, quality > 0, quality)
        x = self._sequence(x * (quality > 0), lengths, WINDOW_LAYERS, REACH, centred=True)
        evidence = torch.cat([x, gathered(crops, "f_waves", "windows")], 1)
        verdicts = self._dense("verdict", evidence)

        ms = ms + torch.from_numpy(np.repeat(np.arange(len(crops)), counts)) * 10**9
        following = [
            summaries.roll(-k, 0) * ((ms.roll(-k) - ms).abs() < FOLLOWING_MS)[:, None]
            for k in range(1 + FOLLOWING_BEATS)
        ]
        premature = self.layers["premature"](self._dense("ectopy", *following, verdicts[window]))
        return Scores(
            self.layers["types"](in_context),
            premature[:, PREMATURE],
            premature[:, BLOCKED],
            self.p_wave(merged)[:, 0],
            self.layers["rhythm"](verdicts),
            evidence,
            self.layers["lately"](summaries),
            window,
        )

    def _dense(self, name: str, *inputs: Tensor) -> Tensor:
        return functional.relu(self.layers[name](torch.cat(inputs, 1)))

    def _merge_leads(self, crops: Sequence[Crop], beats: list[slice]) -> Tensor:
        waves, features, leads = [], [], []
        for crop, these in zip(crops, beats, strict=True):
            own = torch.from_numpy(crop.piece.waves[these]).float()
            if self.training:  # Which way is up is a toss-up for a biphasic QRS.
                signs = torch.where(torch.rand(own.shape[1], 1, 1) < 0.2, -1, 1)
                own *= signs * (0.85 + 0.3 * torch.rand(own.shape[1], 1, 1))
            waves.append(own.flatten(0, 1))
            features.append(crop.piece.lead_features[these].reshape(-1, LEAD_FEATURES))
            leads += [own.shape[1]] * len(own)
        x, described = torch.cat(waves), torch.from_numpy(np.concatenate(features))
        with torch.autocast("cpu", torch.bfloat16, enabled=self.training and _HAS_BFLOAT16):
            # Each new number of rows would be compiled anew.
            x = functional.pad(x, (0, 0, 0, 0, 0, -len(x) % 128))
            for name in WAVE_LAYERS:
                x = convolve(x, self.layers[name], 2)
            x = x[: len(described)].flatten(1)
            x = self._dense("lead_1", x, described.to(x.dtype)).float()
        x = self._dense("lead_2", functional.dropout(x, 0.05, self.training))
        trust = (x[:, _MERGED:] ** 2 + LEAST_TRUST) * described[:, :1]
        beat = torch.repeat_interleave(torch.tensor(leads, dtype=torch.int64))
        sums = torch.zeros(len(leads), 2 * _MERGED)
        sums = sums.index_add(0, beat, torch.cat([trust * x[:, :_MERGED], trust], 1))
        return sums[:, :_MERGED] / (sums[:, _MERGED:] + 1e-9)

    def _sequence(
        self, rows: Tensor, counts: np.ndarray, layers: dict[str, int], gap: int, *, centred: bool
    ) -> Tensor:
        """Run all crops as one sequence, with enough zeros between them to keep them apart."""
        places = np.arange(len(rows)) + gap * np.repeat(np.arange(1, len(counts) + 1), counts)
        x = torch.zeros(len(rows) + gap * (len(counts) + 1), rows.shape[1])
        x = x.index_copy(0, torch.from_numpy(places), rows)
        for name, spacing in layers.items():
            taps = x[: -2 * spacing], x[spacing:-spacing], x[2 * spacing :]
            x = taps[1 if centred else 2] + self._dense(name, *taps)
        return x[places - gap]


class SteadyLayers(Twin):
    """Takes `Scores.evidence`, and gives what is added to `Scores.rhythms`."""

    def __init__(self) -> None:
        super().__init__({"steady_1": (_WINDOW + F_WAVE_FEATURES, 32), "steady_2": (32, 3)})
        nn.init.zeros_(self.layers["steady_2"].weight)

    def forward(self, evidence: Tensor) -> Tensor:
        return self.layers["steady_2"](self.layers["steady_1"](evidence).relu())
