"""Fit the network that tells what wave each QRS candidate is.

The features depend on what the detector has learnt from its own decisions, so each round collects
more of them with the weights of the round before. The first takes the tallest peaks for beats.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import nn

from afstream.arrays import Bools, Floats, Floats32, Ints
from afstream.engine.dsp.layers import LANES
from afstream.engine.qrs import network
from afstream.engine.qrs.candidates import FEATURE_COUNT, FEATURES
from afstream.engine.qrs.network import WAVES, WIDTHS
from afstream.scoring.matching import MATCH_S, pair_beats
from afstream.simulator import Fibrillation, simulate
from fitting import augment, bedside, blocks, corpus
from fitting.descent import Twin, descend, loss_of_sets, weights_of
from fitting.detecting import detect
from fitting.patients import Parts, part
from fitting.records import UNMARKED, Record, names
from fitting.storing import Weights, using_weights
from fitting.synthetic import rhythms
from fitting.synthetic.patient import synthetic_patient

_EXCERPT_S = 90
_EXCERPTS = {"mitdb": 24, "svdb": 7, "cpsc2021": 5, "ltafdb-hours": 24, "hard": 12, "qtdb": 6}
_SYNTHETIC, _SIMULATED, _NOISE_ALONE = 1800, 160, 200
_A_RUN, _STANDSTILLS = 20, 2400
QRS, P_WAVE, T_WAVE, SPIKE, NOISE = (1 << wave for wave in range(WAVES))
"""A label has a bit for each wave that it allows. 0 is unknown."""
_MOST_MISSES = 60
_ROUNDS = (0.1, 0.5, 1.0)
"""How much material each round collects."""
_STEPS = 30_000


class QrsNetwork(Twin):
    """Takes candidates × features, and gives the log-odds of each of the WAVES."""

    def __init__(self) -> None:
        sizes = zip((FEATURE_COUNT, *WIDTHS), (*WIDTHS, WAVES), strict=True)
        super().__init__(dict(zip(("first", "second", "last"), sizes, strict=True)))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        hidden = self.layers["second"](self.layers["first"](x).relu()).relu()
        return self.layers["last"](hidden)


def fit(parts: Parts) -> Weights:
    rng, weights = np.random.default_rng(0), _tallest_peaks()
    kept: list[tuple[Floats32, Ints]] = []
    for number, amount in enumerate(_ROUNDS):
        with using_weights(beats=weights):
            pieces = [_labelled_candidates(record) for record in _material(parts, amount, rng)]
        kept = pieces + (kept if number > 1 else [])
        features, labels = (np.concatenate(column) for column in zip(*kept, strict=True))
        weights = _train(features, labels, round(amount * _STEPS))
    return weights


def _tallest_peaks() -> Weights:
    shapes = zip((FEATURE_COUNT, *WIDTHS), (*WIDTHS, LANES), strict=True)
    first, second, last = (np.zeros((n + 1, width), np.float32) for n, width in shapes)
    first[FEATURES.index("height_over_recent"), 0], first[-1, 0] = 1, 2
    second[0, 0], last[0, network.QRS], last[-1, network.QRS] = 1, 12, -18
    last[-1, [network.P_WAVE, network.T_WAVE, network.SPIKE]] = -10
    return {"first": first, "second": second, "last": last}


def _material(parts: Parts, amount: float, rng: Generator) -> Iterator[Record]:
    for database, count in _EXCERPTS.items():
        for record in (corpus.labelled(name) for name in names(database) if part(name) in parts):
            if not len(record.beats_s):
                continue
            for _ in range(round(amount * count)):
                excerpt = augment.random_excerpt(record, _EXCERPT_S, rng)
                yield _spoilt(augment.some_leads(excerpt, rng), rng)
            for _ in range(round(amount * count / 4)):  # where the odd beats are
                start_s = max(rng.choice(record.beats_s, p=_rarity(record)) - 40, 0)
                yield augment.some_leads(augment.excerpt(record, start_s, 60), rng)
            if amount == 1:
                yield record
                yield from _around_misses(record, rng)
    if amount > _ROUNDS[0]:
        yield from _marked_in_part(parts, amount, rng)
    yield from _standstills(parts, round(amount * _STANDSTILLS), rng)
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
        kind, leads = rng.choice(["em", "em", "ma", "bw", "drift"]), "ab"[: rng.choice([1, 1, 2])]
        noise = [augment.training_noise(kind, 120 * 250, 250, rng) for _ in leads]
        yield Record("noise/0", np.column_stack(noise), 250, tuple(leads))


def _standstills(parts: Parts, count: int, rng: Generator) -> Iterator[Record]:
    """Lone P waves and spikes, and the small escape beats that must not be taken for them."""
    people = [name for each in _EXCERPTS for name in names(each) if part(name) in parts]
    records = [record for record in map(corpus.labelled, people) if len(record.beats_s)]
    for _ in range(count // 2):
        yield synthetic_patient(rng, 34, parts, {rhythms.escape_rhythm: 1})
    for _ in range(count):
        if rng.random() < 0.6:
            record = records[rng.integers(len(records))]
            record = augment.some_leads(augment.random_excerpt(record, 28, rng), rng)
        else:
            record = synthetic_patient(rng, 28, parts, {rhythms.sinus_arrhythmia: 1})
        if len(record.beats_s) > 20:
            record = blocks.with_random_standstill(record, rng)
            yield augment.stretched(record, rng.uniform(0.75, 1.15))


def _marked_in_part(parts: Parts, amount: float, rng: Generator) -> Iterator[Record]:
    """Bedside monitors, and the few beats that a cardiologist marked in each of many people."""
    for name in (each for each in bedside.alarms() if part(each) in parts):
        record = bedside.labelled(name)
        if corpus.group(name) == "bedside VT":
            for _ in range(round(amount * _A_RUN)):
                excerpt = augment.excerpt(record, rng.uniform(85, 100), 40)
                excerpt = augment.stretched(excerpt, rng.uniform(0.8, 1.2))
                yield augment.some_leads(excerpt, rng)
        elif len(record.beats_s):
            yield record if rng.random() < 0.7 else augment.some_leads(record, rng)
    for name in (each for each in [*names("ludb"), *names("qtdb")] if part(each) in parts):
        record = corpus.delineated(name)
        excerpt = augment.excerpt(record, max(record.beats_s[0] - 5, 0), 45)
        yield from (augment.some_leads(excerpt, rng) for _ in range(round(2 * amount)))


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
    change = rng.random() if len(record.beats_s) > 20 and not len(record.spikes_s) else 1
    if change < 0.1 and blocks.has_room(record):
        record = blocks.with_dropped_beats(record, rng)
    elif change < 0.3:
        record = blocks.with_random_standstill(record, rng)
    elif change < 0.39:
        narrow = np.isin(record.symbols, ["N", "A", "S", "j"])
        if narrow.mean() > 0.7:
            tall = augment.with_tall_t_waves(replace(record, beats_s=record.beats_s[narrow]), rng)
            record = replace(record, samples=tall.samples)
    if change > 0.39 and rng.random() < 0.1:
        record = augment.quickened(record, rng)
    elif rng.random() < 0.5:
        record = augment.stretched(record, rng.uniform(0.75, 1.25))
    if rng.random() < 0.4:
        record = augment.noisy(record, 0.03, 0.4, rng)
    elif rng.random() < 0.1:
        record = augment.with_shaking(record, rng)
    fault = rng.random()
    if fault < 0.17:
        record = augment.ruined(record, range(len(record.leads)), rng)
    elif fault < 0.26:
        record = augment.ruined(record, [0], rng)
    elif fault < 0.37:
        record = augment.with_gain_step(record, rng)
    elif fault < 0.45 and len(record.leads) > 1:
        return augment.with_rails(record, rng)
    record = augment.resampled(record, 128) if rng.random() < 0.2 else record
    return augment.with_gaps(record, rng) if rng.random() < 0.08 else record


def _labelled_candidates(record: Record) -> tuple[Floats32, Ints]:
    """The tallest candidate near a true beat is that beat; others near it are left out."""
    examples = detect(record, examples=round(12 * record.duration_s))[1].examples
    times_s, features = examples[:, 0] / 1000, examples[:, 1:]
    labels = _other_waves(record, times_s)
    firsts = np.searchsorted(times_s, record.beats_s - MATCH_S)
    stops = np.searchsorted(times_s, record.beats_s + MATCH_S)
    for beat_s, symbol, first, stop in zip(
        record.beats_s, record.symbols, firsts, stops, strict=True
    ):
        if stop == first + 1:
            labels[first] = QRS * (symbol != bedside.HIDDEN)
        elif stop > first:
            claims = features[first:stop, 0] - 10 * np.abs(times_s[first:stop] - beat_s)
            labels[first:stop] *= labels[first:stop] == P_WAVE
            labels[first + np.argmax(claims)] = QRS * (symbol != bedside.HIDDEN)
    is_known = ~np.isin(record.rhythm_at(times_s), ["VFL", UNMARKED])
    kept = (labels > 0) & is_known & (times_s > 0.05) & (times_s < record.duration_s - 0.1)
    return features[kept], labels[kept]


def _other_waves(record: Record, times_s: Floats) -> Ints:
    """Return what each candidate is, should it be no beat. Only drawn records tell all waves."""

    def near(waves_s: Floats, reach_s: float) -> Bools:
        return np.asarray(
            np.less(*np.searchsorted(waves_s, [times_s - reach_s, times_s + reach_s]))
        )

    p_waves_s = np.append(record.blocked_s, [] if record.p_waves_s is None else record.p_waves_s)
    labels = SPIKE * near(record.spikes_s, 0.06) | P_WAVE * near(np.sort(p_waves_s), 0.06)
    labels |= T_WAVE * near(record.beats_s + 0.3, 0.15)
    is_drawn = record.name.startswith(("synthetic", "noise"))
    return np.where(labels > 0, labels, NOISE if is_drawn else NOISE | P_WAVE | T_WAVE | SPIKE)


def _train(features: Floats32, labels: Ints, steps: int) -> Weights:
    torch.manual_seed(0)
    model = QrsNetwork()
    mean, scale = features.mean(axis=0), np.maximum(features.std(axis=0), 0.02)
    x, y = torch.from_numpy((features - mean) / scale), torch.from_numpy(labels)

    # The material has far more noise than a Holter has, which would make it too shy.
    weights = torch.ones(2 * NOISE)
    weights[[QRS, P_WAVE, SPIKE]] = 2

    def losses() -> Iterator[torch.Tensor]:
        while True:
            rows = torch.randint(len(x), (512,))
            scores, own = model(x[rows]), y[rows]
            is_qrs = own == QRS
            odds = scores[:, network.QRS] - scores[:, 1:].logsumexp(1)
            loss = nn.functional.binary_cross_entropy_with_logits(odds, 1.0 * is_qrs, weights[own])
            yield loss + 0.15 * loss_of_sets(scores[:, 1:], own >> 1).mean()

    descend(model, losses, steps, 4e-3, 0.05)
    fitted = weights_of(model.layers)
    fitted["first"][:-1] /= scale[:, None]
    fitted["first"][-1] -= mean @ fitted["first"][:-1]
    return fitted
