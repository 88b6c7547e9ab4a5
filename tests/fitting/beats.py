"""Fit the network that scores beat candidates: `python -m tests.fitting.beats`.

The features depend on what the detector has learnt from its own decisions, so each round collects
more of them with the weights of the round before.
"""

import numpy as np

from afstream.engine.beats.candidates import FEATURES
from afstream.engine.beats.detector import BeatDetector
from afstream.engine.beats.findings import KEPT_BEATS
from afstream.engine.conditioning import Conditioner
from afstream.engine.whole import padded_batches
from tests.fitting import augment
from tests.fitting.networks import fit_network, save
from tests.fitting.simulated import simulated_patient
from tests.reference import MATCH_S, load, names

EXCERPT_S = 90
EXCERPTS = {"mitdb": 25, "cpsc2021": 6, "ltafdb-hours": 30}
SIMULATED = 200
ROUNDS = 3


def detect(record, examples=0):
    """Run the detector alone. Return its beats and the detector."""
    conditioner = Conditioner(record.fs_hz, len(record.leads))
    detector = BeatDetector(conditioner.smooth, conditioner.faults, examples=examples)
    found = []
    for batch in padded_batches(record.samples, record.fs_hz):
        conditioner.push(batch)
        seen = detector.beats
        detector.advance()
        found.append(detector.findings.beats[np.arange(seen, detector.beats) % KEPT_BEATS])
    return np.concatenate(found), detector


def varied(record, rng):
    record = augment.some_leads(augment.random_excerpt(record, EXCERPT_S, rng), rng)
    if rng.random() < 0.15:
        record = augment.with_blocked_beats(record, rng)
    elif rng.random() < 0.1:
        record = augment.with_tall_t_waves(record, rng)
    elif rng.random() < 0.25:
        record = augment.with_wide_ectopy(record, rng)
    if rng.random() < 0.5:
        record = augment.stretched(record, rng.uniform(0.75, 1.25))
    if rng.random() < 0.4:
        record = augment.noisy(record, 0.03, 0.4, rng)
    fault = rng.random()
    if fault < 0.2:
        record = augment.ruined(record, range(len(record.leads)), rng)
    elif fault < 0.32:
        record = augment.ruined(record, [0], rng)
    elif fault < 0.42:
        record = augment.with_gain_step(record, rng)
    return augment.resampled(record, 128) if rng.random() < 0.3 else record


def labelled_candidates(record):
    """The tallest candidate near a true beat is that beat; others near it are left out."""
    examples = detect(record, examples=round(12 * record.duration_s))[1].examples
    times_s, features = examples[:, 0] / 1000, examples[:, 1:]
    labels = np.zeros(len(times_s), int)
    firsts = np.searchsorted(times_s, record.beats_s - MATCH_S)
    stops = np.searchsorted(times_s, record.beats_s + MATCH_S)
    for beat_s, first, stop in zip(record.beats_s, firsts, stops, strict=True):
        if stop > first:
            distance = np.abs(times_s[first:stop] - beat_s)
            labels[first:stop] = -1
            labels[first + np.argmax(features[first:stop, 0] - 10 * distance)] = 1
    inside = (times_s > 0.1) & (times_s < record.duration_s - 0.1)
    kept = (labels >= 0) & inside & (record.rhythm_at(times_s) != "VFL")
    return features[kept], labels[kept]


def material(seed):
    """Return (record name, features, labels) for each piece of training signal."""
    rng, pieces = np.random.default_rng(seed), []
    for database, count in EXCERPTS.items():
        for name in names(database):
            record = load(name)
            pieces += [(name, *labelled_candidates(varied(record, rng))) for _ in range(count)]
            pieces.append((name, *labelled_candidates(augment.some_leads(record, rng))))
    for number in range(SIMULATED):
        record = simulated_patient(1000 * seed + number, EXCERPT_S)
        record = varied(record, rng) if number % 2 else record
        pieces.append((record.name, *labelled_candidates(record)))
    return pieces


def fit(pieces):
    features = np.vstack([features for _, features, _ in pieces])
    labels = np.concatenate([labels for _, _, labels in pieces])
    # The material has far more noise than a Holter has, which would make the network too shy.
    weights = np.where(labels, 2.0, 1.0)
    return fit_network(features, labels, hidden=20, decay=0.003, weights=weights, epochs=14)


def fit_in_rounds():
    pieces = []
    for seed in range(ROUNDS):
        pieces += material(seed)
        save("beats", features=FEATURES, units=fit(pieces))
    return pieces


if __name__ == "__main__":
    fit_in_rounds()
