"""Fit the two layers that weigh the f-waves again, beside the finished rhythm network.

Irregular beats give nearly all AF away, so the network itself learns to pay the spectrum little
heed. But AF with a steady or paced response has nothing else to show.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from afstream.engine.rhythm import af_detector
from afstream.engine.settings import WINDOW_S
from afstream.simulator import Fibrillation, Noise, Sinus, simulate
from fitting import augment, corpus
from fitting.descent import descend, loss_of_sets, weights_of
from fitting.patients import Parts, part
from fitting.records import Record
from fitting.rhythm.material import OTHER, describe, spoilt, variants
from fitting.rhythm.model import Crop, RhythmNetwork, SteadyLayers, gathered
from fitting.storing import Weights
from fitting.synthetic import rhythms
from fitting.synthetic.patient import synthetic_patient

_SHARES = {
    rhythms.fibrillation: 3,
    rhythms.paced: 4,
    rhythms.junctional: 3,
    rhythms.escape_bigeminy: 2,
    rhythms.av_block: 1,
}
_STEADY, _MIXED, _SIMULATED = 720, 400, 400
_REAL_SHARE = 0.07
_MOST_ERRORS_A_RECORD = 10
_LEADS = ["I", "II", "III", "aVF", "V1", "V1", "V2", "V5"]
_STEPS, _L1_PENALTY = 2500, 0.004


def with_steady_layers(weights: Weights, parts: Parts) -> Weights:
    network, rows, rng = RhythmNetwork().loaded(weights), [], np.random.default_rng(1)
    with torch.no_grad():
        for piece in map(describe, chain(_records(parts, rng), _mimics(network, parts, rng))):
            if len(piece.beats_ms) > 2:
                crops = [Crop(piece, slice(0, len(piece.rhythms)))]
                found, labels = network(crops), gathered(crops, "rhythms", "windows")
                rows.append((found.evidence, found.rhythms, labels, labels * 0 + len(labels)))
    x, scores, labels, lengths = map(torch.cat, zip(*rows, strict=True))
    odds = (labels > 0) / lengths.clamp(min=8)
    torch.manual_seed(0)
    model = SteadyLayers()

    def losses() -> Iterator[Tensor]:
        drawn = torch.multinomial(odds, 512 * _STEPS, replacement=True)
        for these in drawn.split(512):
            change = model(x[these])
            # It is to change little where the network is right already.
            yield (
                loss_of_sets(scores[these] + change, labels[these]).mean()
                + _L1_PENALTY * change.abs().mean()
            )

    descend(model, losses, _STEPS, 5e-3, 0.02)
    return weights | weights_of(model.layers)


def _records(parts: Parts, rng: Generator) -> Iterator[Record]:
    for name in corpus.rhythms():
        is_long = corpus.group(name).startswith(("annotated", "monitored"))
        if part(name) in parts and corpus.rhythms()[name] != corpus.IF_IRREGULAR:
            share = 2 * _REAL_SHARE if is_long else _REAL_SHARE
            yield from variants(name, rng, share)
    for _ in range(_STEADY):
        yield spoilt(synthetic_patient(rng, 40, parts, _SHARES), rng)
    for _ in range(_MIXED):
        yield spoilt(synthetic_patient(rng, 40, parts), rng)
    for seed in range(_SIMULATED):
        yield _simulated(seed, rng)


def _mimics(network: RhythmNetwork, parts: Parts, rng: Generator) -> Iterator[Record]:
    """Yield real signal without AF: under a tremor, and wherever the network sees AF in it."""
    for name in corpus.rhythms():
        if part(name) not in parts or corpus.group(name) not in ("annotated", "monitored N"):
            continue
        record = corpus.labelled(name)
        excerpt = augment.some_leads(augment.random_excerpt(record, 40, rng), rng)
        yield augment.with_tremor(excerpt, 0.02, 0.12, rng)
        piece = describe(record)
        scores = network([Crop(piece, slice(0, len(piece.rhythms)))]).rhythms.numpy()
        wrong = np.flatnonzero((piece.rhythms == OTHER) & (scores.argmax(axis=1) == af_detector.AF))
        for window in rng.choice(wrong, min(len(wrong), _MOST_ERRORS_A_RECORD)).tolist():
            yield augment.excerpt(record, max(window * WINDOW_S - 30, 0), 44)


def _simulated(seed: int, rng: Generator) -> Record:
    """Steady AF with more orderly f-waves than the synthetic ones, or a tremor like them."""
    noise, hr_bpm = Noise(muscle_uv=rng.uniform(2, 14)), rng.uniform(38, 95)
    af = Fibrillation(
        40,
        daf_hz=rng.uniform(4.5, 8.5),
        f_wave_uv=rng.uniform(20, 110),
        disorder=rng.uniform(0.3, 0.9),
        hr_bpm=hr_bpm,
        irregularity=rng.uniform(0.01, 0.08),
        paced=rng.random() < 0.4,
        noise=noise,
    )
    is_af = rng.random() < 0.75
    leads = list(dict.fromkeys(rng.choice(_LEADS, rng.choice([1, 2, 2, 3])).tolist()))
    ecg = simulate([af if is_af else Sinus(40, hr_bpm=hr_bpm, noise=noise)], leads=leads, seed=seed)
    rhythm = ((0.0, "AFIB" if is_af else "N"),)
    record = Record("simulated/0", ecg.samples, ecg.fs_hz, ecg.leads, rhythms=rhythm)
    return record if is_af else augment.with_tremor(record, 0.01, 0.1, rng)
