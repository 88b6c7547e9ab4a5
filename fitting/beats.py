"""Fit the network that scores beat candidates.

The features depend on what the detector has learnt from its own decisions, so each round collects
more of them with the weights of the round before. The first takes the tallest peaks for beats.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import nn

from afstream.arrays import Bools, Floats32
from afstream.engine.dsp.layers import LANES
from afstream.engine.offline import padded_batches
from afstream.engine.pipeline import FrontEnd
from afstream.engine.qrs.buffers import KEPT_BEATS
from afstream.engine.qrs.candidates import FEATURE_COUNT, FEATURES
from afstream.engine.qrs.detector import QrsDetector
from afstream.engine.qrs.network import WIDTHS
from afstream.scoring.matching import MATCH_S, pair_beats
from afstream.simulator import Fibrillation, simulate
from fitting import augment
from fitting.descent import Twin, descend, weights_of
from fitting.patients import Parts, part
from fitting.records import Record, load, names
from fitting.storing import Weights, using_weights
from fitting.synthetic.patient import synthetic_patient

_EXCERPT_S = 90
_EXCERPTS = {"mitdb": 24, "svdb": 7, "cpsc2021": 5, "ltafdb-hours": 24}
_SYNTHETIC, _SIMULATED, _NOISE_ALONE = 1000, 200, 160
_MOST_MISSES = 60
_ROUNDS = (0.1, 0.5, 1.0)
"""How much material each round collects."""
_STEPS = 16_000


class QrsNetwork(Twin):
    """Takes candidates × features, and gives each one's log-odds."""

    def __init__(self) -> None:
        sizes = zip((FEATURE_COUNT, *WIDTHS), (*WIDTHS, 1), strict=True)
        super().__init__(dict(zip(("first", "second", "last"), sizes, strict=True)))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        hidden = self.layers["second"](self.layers["first"](x).relu()).relu()
        return self.layers["last"](hidden)[:, 0]


def fit(parts: Parts) -> Weights:
    rng, weights = np.random.default_rng(0), _tallest_peaks()
    kept: list[tuple[Floats32, Bools]] = []
    for number, amount in enumerate(_ROUNDS):
        with using_weights(beats=weights):
            pieces = [_labelled_candidates(record) for record in _material(parts, amount, rng)]
        kept = pieces + (kept if number > 1 else [])
        features, labels = (np.concatenate(column) for column in zip(*kept, strict=True))
        weights = _train(features, labels, round(amount * _STEPS))
    return weights


def detect(record: Record, examples: int = 0) -> tuple[NDArray[Any], QrsDetector]:
    """Run the detector alone. Return its beats and the detector."""
    stages = FrontEnd(record.fs_hz, len(record.leads), examples=examples)
    detector, found = stages.detector, []
    for batch in padded_batches(record.samples, record.fs_hz):
        seen = detector.settled.beats
        stages.detect(batch)
        found.append(detector.buffers.beats[np.arange(seen, detector.settled.beats) % KEPT_BEATS])
    return np.concatenate(found), detector


def _tallest_peaks() -> Weights:
    shapes = zip((FEATURE_COUNT, *WIDTHS), (*WIDTHS, LANES), strict=True)
    first, second, last = (np.zeros((n + 1, width), np.float32) for n, width in shapes)
    first[FEATURES.index("height_over_recent"), 0], first[-1, 0] = 1, 2
    second[0, 0], last[0, 0], last[-1, 0] = 1, 12, -18
    return {"first": first, "second": second, "last": last}


def _material(parts: Parts, amount: float, rng: Generator) -> Iterator[Record]:
    for database, count in _EXCERPTS.items():
        for record in (load(name) for name in names(database) if part(name) in parts):
            for _ in range(round(amount * count)):
                excerpt = augment.random_excerpt(record, _EXCERPT_S, rng)
                yield _spoilt(augment.some_leads(excerpt, rng), rng)
            for _ in range(round(amount * count / 4)):  # where the odd beats are
                start_s = max(rng.choice(record.beats_s, p=_rarity(record)) - 40, 0)
                yield augment.some_leads(augment.excerpt(record, start_s, 60), rng)
            if amount == 1:
                yield record
                yield from _around_misses(record, rng)
    for _ in range(round(amount * _SYNTHETIC)):
        record = synthetic_patient(rng, 50, parts)
        yield _spoilt(record, rng) if rng.random() < 0.6 else record
    for _ in range(round(amount * _SIMULATED)):  # smooth beats, which resemble T waves
        rhythm = Fibrillation(50, hr_bpm=rng.uniform(70, 140), ventricular_ectopy=0.3)
        if rng.random() < 0.4:
            rhythm = Fibrillation(12, hr_bpm=rng.uniform(55, 100), paced=True)
        ecg = simulate(
            [rhythm], leads=int(rng.choice([2, 3, 12])), seed=int(rng.integers(100, 5000))
        )
        symbols = np.where(ecg.beat_kinds == "ventricular", "V", "N")
        record = Record("simulated/0", ecg.samples, ecg.fs_hz, ecg.leads, ecg.beats_s, symbols)
        yield augment.some_leads(record, rng) if rng.random() < 0.8 else record
    for _ in range(round(amount * _NOISE_ALONE)):
        kind, leads = rng.choice(["em", "em", "em", "ma", "bw"]), "ab"[: rng.choice([1, 1, 2])]
        noise = [augment.training_noise(kind, 120 * 250, 250, rng) for _ in leads]
        yield Record("noise/0", np.column_stack(noise), 250, tuple(leads))


def _around_misses(record: Record, rng: Generator) -> Iterator[Record]:
    """Beats of a rare shape are few, so those that the last round missed are shown again."""
    missed = pair_beats(record.beats_s, detect(record)[0]["ms"] / 1000) < 0
    missed_s = record.beats_s[missed & np.isin(record.symbols, ["V", "E"])]
    for at_s in rng.choice(missed_s, min(3 * len(missed_s), _MOST_MISSES)).tolist():
        excerpt = augment.excerpt(record, max(at_s - rng.uniform(10, 30), 0), 40)
        excerpt = augment.stretched(excerpt, rng.uniform(0.9, 1.1))
        yield augment.some_leads(excerpt, rng) if rng.random() < 0.5 else excerpt


def _rarity(record: Record) -> NDArray[np.float64]:
    """Return odds for each beat that favour ventricular ones, and most those in runs."""
    ventricular = np.isin(record.symbols, ["V", "E"])
    odds = 1e-3 + np.convolve(ventricular, np.ones(3), "same") ** 3
    return np.asarray(odds / odds.sum())


def _spoilt(record: Record, rng: Generator) -> Record:
    if rng.random() < 0.1 and len(record.beats_s) > 20:
        record = augment.with_blocked_beats(record, rng)
    elif rng.random() < 0.1 and len(record.beats_s) > 20:
        narrow = np.isin(record.symbols, ["N", "A", "S", "j"])
        tall = augment.with_tall_t_waves(replace(record, beats_s=record.beats_s[narrow]), rng)
        record = replace(record, samples=tall.samples) if narrow.mean() > 0.7 else record
    if rng.random() < 0.5:
        record = augment.stretched(record, rng.uniform(0.75, 1.25))
    if rng.random() < 0.45:
        record = augment.noisy(record, 0.03, 0.4, rng)
    fault = rng.random()
    if fault < 0.17:
        record = augment.ruined(record, range(len(record.leads)), rng)
    elif fault < 0.28:
        record = augment.ruined(record, [0], rng)
    elif fault < 0.38:
        record = augment.with_gain_step(record, rng)
    return augment.resampled(record, 128) if rng.random() < 0.2 else record


def _labelled_candidates(record: Record) -> tuple[Floats32, Bools]:
    """The tallest candidate near a true beat is that beat; others near it are left out."""
    examples = detect(record, examples=round(12 * record.duration_s))[1].examples
    times_s, features = examples[:, 0] / 1000, examples[:, 1:]
    labels = np.zeros(len(times_s), int)
    firsts = np.searchsorted(times_s, record.beats_s - MATCH_S)
    stops = np.searchsorted(times_s, record.beats_s + MATCH_S)
    for beat_s, first, stop in zip(record.beats_s, firsts, stops, strict=True):
        if stop == first + 1:
            labels[first] = 1
        elif stop > first:
            distance = np.abs(times_s[first:stop] - beat_s)
            labels[first:stop] = -1
            labels[first + np.argmax(features[first:stop, 0] - 10 * distance)] = 1
    inside = (times_s > 0.1) & (times_s < record.duration_s - 0.1)
    kept = (labels >= 0) & inside & (record.rhythm_at(times_s) != "VFL")
    return features[kept], labels[kept] == 1


def _train(features: Floats32, labels: Bools, steps: int) -> Weights:
    torch.manual_seed(0)
    model = QrsNetwork()
    mean, scale = features.mean(axis=0), features.std(axis=0) + 1e-6
    x, y = torch.from_numpy((features - mean) / scale), torch.from_numpy(labels).float()

    def losses() -> Iterator[torch.Tensor]:
        while True:
            rows = torch.randint(len(x), (512,))
            # The material has far more noise than a Holter has, which would make it too shy.
            yield nn.functional.binary_cross_entropy_with_logits(
                model(x[rows]), y[rows], 1 + y[rows]
            )

    descend(model, losses, steps, 4e-3, 0.05)
    weights = weights_of(model.layers)
    weights["first"][:-1] /= scale[:, None]
    weights["first"][-1] -= mean @ weights["first"][:-1]
    return weights
