"""Fit the network that tells ventricular flutter and fibrillation from beats and from noise."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from afstream.arrays import Floats, Floats32, Ints
from afstream.engine.conditioning.conditioner import Conditioner
from afstream.engine.dsp.timebase import FS_HZ
from afstream.engine.rhythm import vf_detector
from afstream.engine.rhythm.vf_detector import LAYERS, cut_waves
from fitting import augment, corpus
from fitting.descent import Twin, convolve, descend, loss_of_sets, weights_of
from fitting.detecting import detect
from fitting.patients import Parts, part
from fitting.records import UNMARKED, Record
from fitting.storing import Weights
from fitting.synthetic.patient import synthetic_patient

WAVES, BEATS, NOISE = (1 << n for n in (vf_detector.WAVES, vf_detector.BEATS, vf_detector.NOISE))
_SIZES = {
    "wave_1": (8, 16),
    "wave_2": (4 * 16, 32),
    "wave_3": (4 * 32, 32),
    "wave_4": (4 * 32, 32),
    "whole": (2 * 32, 32),
    "kind": (32, 3),
}
_EXCERPT_S = 60
_EXCERPTS: dict[str, float] = {
    "annotated": 12,
    "monitored N": 8,
    "monitored AFIB": 4,
    "hand-held NOISE": 3,
    "bedside": 1.5,
    "bedside VT": 1,
}
_EXCERPTS |= {"resting AFL": 6, "resting AFIB": 2, "resting N": 0.3, "hand-held AFIB": 0.6}
_A_MINUTE_OF_WAVES, _SYNTHETIC, _NOISE_ALONE = 30, 900, 700
_STEPS = 5000

Examples = tuple[Floats32, Ints]


class VfNetwork(Twin):
    def __init__(self) -> None:
        super().__init__(_SIZES)
        for name in LAYERS:
            nn.init.kaiming_uniform_(self.layers[name].weight, nonlinearity="relu")

    def forward(self, x: Tensor) -> Tensor:
        for name, stride in LAYERS.items():
            x = convolve(x, self.layers[name], stride)
        return self.layers["kind"](
            self.layers["whole"](torch.cat([x.mean(1), x.amax(1)], 1)).relu()
        )


def fit(parts: Parts) -> Weights:
    rng = np.random.default_rng(0)
    x, labels = (
        torch.from_numpy(np.concatenate(c)) for c in zip(*_material(parts, rng), strict=True)
    )
    waves, others = torch.where(labels == WAVES)[0], torch.where(labels != WAVES)[0]
    torch.manual_seed(0)
    model = VfNetwork()

    def losses() -> Iterator[Tensor]:
        while True:
            picks = [
                these[torch.randint(len(these), (n,))] for these, n in ((waves, 40), (others, 216))
            ]
            rows = torch.cat(picks)
            signs = torch.where(torch.rand(len(rows), 1, 1) < 0.3, -1, 1)
            yield loss_of_sets(model(x[rows] * signs), labels[rows]).mean()

    descend(model, losses, _STEPS, 4e-3, 0.1)
    return weights_of(model.layers)


def _material(parts: Parts, rng: Generator) -> Iterator[Examples]:
    for name in corpus.rhythms():
        count = int(_EXCERPTS.get(corpus.group(name), 0.15) + rng.random())
        if part(name) in parts and (count or name.startswith("cudb")):
            record = corpus.labelled(name)
            yield from _of_episodes(record, rng)
            if name.startswith("cudb"):
                yield from _of_plain_beats(record)
                continue
            for _ in range(count):
                excerpt = augment.some_leads(augment.random_excerpt(record, _EXCERPT_S, rng), rng)
                # In a long recording, a lead may well hold nothing but noise.
                plain = record.duration_s < 100 and corpus.rhythms()[name] != "NOISE"
                yield _of_others(excerpt, BEATS if plain else BEATS | NOISE, rng)
    for _ in range(_SYNTHETIC):
        yield _of_others(synthetic_patient(rng, 40, parts), BEATS, rng)
    for _ in range(_NOISE_ALONE):
        kind = rng.choice(
            ["em", "em", "em", "ma", "bw", "white", "steps", "drift", "drift", "drift", "drift"]
        )
        noise = augment.training_noise(kind, _EXCERPT_S * FS_HZ, FS_HZ, rng)
        record = Record("noise/0", noise[:, None], FS_HZ, ("a",))
        yield _examples(record, np.arange(2.5, _EXCERPT_S - 2.5, 2), NOISE)


def _of_episodes(record: Record, rng: Generator) -> Iterator[Examples]:
    ends_s = [at_s for at_s, _ in record.rhythms[1:]] + [record.duration_s]
    for (start_s, rhythm), end_s in zip(record.rhythms, ends_s, strict=False):
        length_s = min(end_s, record.duration_s) - start_s
        if rhythm != "VFL" or length_s < 5:
            continue
        for _ in range(round(_A_MINUTE_OF_WAVES * np.sqrt(length_s / 60))):
            first_s = max(start_s - 1 + rng.random() * max(length_s - 28, 0), 0)
            excerpt = augment.excerpt(record, first_s, min(30, length_s + 2))
            excerpt = augment.stretched(excerpt, rng.uniform(0.75, 1.25))
            if rng.random() < 0.3:
                excerpt = augment.noisy(excerpt, 0.01, 0.06, rng)
            yield _examples(
                excerpt, rng.uniform(2.1, max(excerpt.duration_s - 2.1, 2.1), 20), WAVES
            )


def _of_plain_beats(record: Record) -> Iterator[Examples]:
    """Model-labelled, so that the recorder alone does not give the episodes away."""
    beats = detect(record)[0]
    plain = (beats["log_odds"] > 4) & (beats["rr_ms"] > 420) & (beats["rr_ms"] < 2000)
    times_s = beats["ms"][np.convolve(plain, np.ones(9), "same") == 9][::2] / 1000
    times_s = times_s[record.rhythm_at(times_s) != "VFL"]
    for start_s in range(0, int(record.duration_s), _EXCERPT_S):
        inside_s = times_s[(times_s > start_s + 3) & (times_s < start_s + _EXCERPT_S - 3)]
        yield _examples(augment.excerpt(record, start_s, _EXCERPT_S), inside_s - start_s, BEATS)


def _of_others(record: Record, label: int, rng: Generator) -> Examples:
    record = augment.stretched(record, rng.uniform(0.7, 1.15))
    if rng.random() < 0.4:
        record, label = augment.noisy(record, 0.05, 0.8, rng), BEATS | NOISE
    elif rng.random() < 0.15:
        record = augment.with_tremor(record, 0.03, 0.2, rng)
    elif rng.random() < 0.15:
        record, label = augment.with_shaking(record, rng), BEATS | NOISE
    times_s = np.arange(2.5, record.duration_s - 2.1, 2.5)
    around = record.rhythm_at(times_s[:, None] + [-2, 0, 2])
    beats = np.diff(np.searchsorted(record.beats_s, [times_s - 2, times_s + 2]), axis=0)[0]
    labels = np.full(len(times_s), label)
    labels[(beats == 0) & (len(record.beats_s) > 0)] = BEATS | NOISE
    labels[(around == "VT").any(axis=1) & (beats > 10)] |= WAVES
    kept = ~np.isin(around, ["VFL", UNMARKED]).any(axis=1)
    return _examples(record, times_s[kept], labels[kept])


def _examples(record: Record, times_s: Floats, labels: int | Ints) -> Examples:
    record = replace(
        record, samples=np.pad(record.samples, [(0, round(3 * record.fs_hz)), (0, 0)], "edge")
    )
    conditioner, leads = Conditioner(record.fs_hz, len(record.leads)), len(record.leads)
    conditioner.push(np.ascontiguousarray(record.samples))
    centres = np.rint(np.repeat(times_s, leads) * FS_HZ).astype(np.int64)
    x = cut_waves(conditioner.smooth.data, np.tile(np.arange(leads), len(times_s)), centres)
    return x, np.repeat(np.broadcast_to(labels, len(times_s)), leads)
