"""Pieces of ECG as the rhythm network sees them, with what each beat and window may be called.

A label is a set of classes, one bit each, since many references leave a choice. 0 is unknown.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from afstream.arrays import Floats, Floats32, Ints
from afstream.engine.dsp.timebase import KEPT_WINDOWS
from afstream.engine.offline import padded_batches
from afstream.engine.pipeline import FrontEnd
from afstream.engine.qrs.buffers import KEPT_BEATS
from afstream.engine.rhythm.af_detector import describe_f_waves
from afstream.engine.settings import WINDOW_S
from afstream.scoring.matching import MATCH_S
from fitting import augment, bedside, blocks, corpus
from fitting.patients import Parts, part
from fitting.records import UNMARKED, Names, Record
from fitting.synthetic.patient import synthetic_patient

N, S, V, P, Q = 1, 2, 4, 8, 16
OTHER, AF, FLUTTER = 1, 2, 4
_TYPES = {"NLRB": N, "AaJS": S, "jn": N | S, "VEr": V, "Fe": N | V, "/p": P, "f": N | P}
_TYPES[bedside.WITH_PULSE] = N | S | P
_RHYTHMS = {
    "": 0,
    UNMARKED: 0,
    "AFIB": AF,
    corpus.IF_IRREGULAR: AF,
    "AFL": FLUTTER,
    corpus.AF_OR_FLUTTER: AF | FLUTTER,
}
_EXCERPT_S = 80
_VARIANTS = {
    "hand-held AFIB": 7,
    "hand-held N": 2,
    f"hand-held {corpus.SINUS}": 1,
    "hand-held NOISE": 1,
    "resting AFIB": 10,
    "resting AFL": 30,
    "resting N": 3,
    "annotated": 50,
    "monitored N": 10,
    "monitored AFIB": 12,
    "ventricular": 12,
    "bedside": 3,
    "bedside VT": 20,
}
_SYNTHETIC = 8000
_WITH_DROPPED_BEATS = 8
_LARGEST_INPUT = 100.0


@dataclass(frozen=True)
class Piece:
    name: str
    waves: NDArray[np.float16]
    lead_features: Floats32
    beat_features: Floats32
    templates: Ints
    beats_ms: Ints
    quality: Floats
    f_waves: Floats32
    types: Ints
    has_p_wave: Floats
    follows_block: Floats
    """Both are NaN where unknown."""
    in_af: NDArray[np.bool_]
    rhythms: Ints


def material(parts: Parts) -> dict[str, list[Piece]]:
    """Return the pieces of each group."""
    pieces: dict[str, list[Piece]] = defaultdict(list)
    for name in corpus.rhythms():
        if part(name) in parts and _is_usable(name):
            rng = np.random.default_rng(zlib.crc32(name.encode()))
            pieces[corpus.group(name)] += map(describe, variants(name, rng))
            pieces["dropped beats"] += map(describe, _with_dropped_beats(name, rng))
    rng = np.random.default_rng(len(parts))
    for _ in range(_SYNTHETIC):
        pieces["synthetic"].append(describe(spoilt(synthetic_patient(rng, 46, parts), rng)))
    return {group: [p for p in found if len(p.beats_ms) > 2] for group, found in pieces.items()}


def describe(record: Record) -> Piece:
    """Run the stages before the network."""
    stages = FrontEnd(record.fs_hz, len(record.leads))
    detector, gatherer, buffers = stages.detector, stages.gatherer, stages.detector.buffers
    batches: list[tuple[Any, ...]] = []
    for batch in padded_batches(record.samples, record.fs_hz):
        seen, windows = detector.settled.beats, gatherer.windows
        snippets, stop = stages.describe(batch), gatherer.windows
        batches.append(
            (
                *(snippets or stages.cutter.cut(seen, seen)),
                buffers.beats["ms"][np.arange(seen, detector.settled.beats) % KEPT_BEATS],
                buffers.quality[np.arange(windows, stop) % KEPT_WINDOWS],
                describe_f_waves(
                    gatherer.context.evidence, stages.analyser.wave.data, windows, stop
                ),
            )
        )
    waves, leads, beats, templates, ms, quality, f_waves = map(
        np.concatenate, zip(*batches, strict=True)
    )
    if not all(np.abs(x).max(initial=0) < _LARGEST_INPUT for x in (waves, leads, beats, f_waves)):
        raise ValueError(f"An input of the network is out of range in {record.name}.")
    windows, times_s = int(record.duration_s / WINDOW_S), ms / 1000
    around = record.rhythm_at(times_s)
    in_af = np.isin(_rhythm_labels(around), [AF, FLUTTER, AF | FLUTTER])
    rhythms = _rhythm_labels(record.rhythm_at((np.arange(windows) + 0.5) * WINDOW_S))
    return Piece(
        record.name,
        waves.astype(np.float16),
        leads,
        beats,
        templates,
        ms,
        quality[: windows + 1],
        f_waves[: windows + 1],
        _type_labels(record, times_s, around, in_af),
        _p_wave_labels(record, times_s, around),
        _block_labels(record, times_s, around),
        in_af,
        np.append(rhythms * (quality[:windows] > 0), 0),
    )


def _is_usable(name: str) -> bool:
    """Of the records that open with AF, those whose intervals stay unlike any just before them."""
    if corpus.rhythms()[name] != corpus.IF_IRREGULAR:
        return True
    log_rr = np.log(np.diff(describe(corpus.labelled(name)).beats_ms))
    least = np.min([np.abs(log_rr[3:] - log_rr[3 - lag : -lag]) for lag in (1, 2, 3)], axis=0)
    return len(least) > 100 and all(np.median(x) > 0.035 for x in np.array_split(least, 8))


def variants(name: str, rng: Generator, amount: float = 1.0) -> Iterator[Record]:
    """Yield excerpts of a record: the first as it is, the others changed."""
    group = corpus.group(name)
    if not (count := int(amount * _VARIANTS[group] + rng.random())):
        return
    record = corpus.labelled(name)
    if group == "bedside" and not len(record.beats_s):
        return
    if group == "annotated":
        count = round(count * min(np.sqrt(record.duration_s / 1800), 2))
    for number in range(count):
        start_s, length_s = _start_of_excerpt(record, rng), _EXCERPT_S
        if group == "bedside VT":
            start_s, length_s = record.beats_s[0] - rng.uniform(10, 24), 32
        excerpt = augment.excerpt(record, start_s, min(length_s, record.duration_s))
        if number == 0 and amount == 1 and len(record.leads) <= 3:
            yield excerpt
            continue
        excerpt = augment.some_leads(excerpt, rng)
        is_sinus = len(excerpt.beats_s) and (excerpt.rhythm_at(excerpt.beats_s) == "N").all()
        if is_sinus and rng.random() < 0.05:
            excerpt = augment.quickened(excerpt, rng)
        elif rng.random() < 0.7:
            reach = 0.12 if group.endswith("AFL") else 0.2
            excerpt = augment.stretched(excerpt, rng.uniform(1 - reach, 1 + reach))
        yield spoilt(excerpt, rng)


def _with_dropped_beats(name: str, rng: Generator) -> Iterator[Record]:
    if name.startswith(("mitdb", "svdb", "qtdb", "hard", "cpsc2021")):
        record = corpus.labelled(name)
        for _ in range(_WITH_DROPPED_BEATS):
            excerpt = augment.some_leads(augment.random_excerpt(record, 50, rng), rng)
            if blocks.has_room(excerpt):
                excerpt = blocks.with_dropped_beats(excerpt, rng)
                yield spoilt(augment.stretched(excerpt, rng.uniform(0.85, 1.25)), rng)


def _start_of_excerpt(record: Record, rng: Generator) -> float:
    """Half of the excerpts are taken where something happens."""
    latest_s = max(record.duration_s - _EXCERPT_S, 0)
    notable = np.isin(record.symbols, list("AaJSVEj")) + 0.3 * (
        record.rhythm_at(record.beats_s) == "AFIB"
    )
    notable = (
        notable
        + 3.0 * (record.symbols == "a")
        + 3.0 * np.isin(record.rhythm_at(record.beats_s), ["VT", "AFL", "SVTA"])
    )
    at_s = [at_s for at_s, rhythm in record.rhythms if rhythm == "VFL"]
    if notable.any() and rng.random() < 0.55:
        at_s = [rng.choice(record.beats_s, p=notable / notable.sum())]
    elif len(record.beats_s) or not at_s:
        return rng.random() * latest_s
    return float(np.clip(rng.choice(at_s) - rng.uniform(0.3, 0.9) * _EXCERPT_S, 0, latest_s))


def spoilt(record: Record, rng: Generator) -> Record:
    if rng.random() < 0.35:
        record = augment.noisy(record, 0.008, 0.2, rng)
    # Without a P wave to tell them apart, a tremor is the same as AF with a steady response.
    elif rng.random() < 0.1 and not record.name.startswith("synthetic"):
        record = augment.with_tremor(record, 0.01, 0.12, rng)
    elif rng.random() < 0.05 and record.duration_s > 25:
        record = augment.with_shaking(record, rng)
    if record.duration_s > 40:
        if len(record.leads) > 1 and rng.random() < 0.1:
            record = augment.ruined(record, [0], rng)
        elif rng.random() < 0.06:
            record = augment.with_gain_step(record, rng)
        elif len(record.leads) > 1 and rng.random() < 0.04:
            record = augment.with_rails(record, rng)
    return record


def _rhythm_labels(rhythms: Names) -> Ints:
    return np.array([_RHYTHMS.get(rhythm, OTHER) for rhythm in rhythms.tolist()], np.int64)


def _type_labels(record: Record, times_s: Floats, around: Names, in_af: NDArray[np.bool_]) -> Ints:
    if not len(record.beats_s):
        unmarked = np.select([around == corpus.SINUS, in_af], [N | Q, N | V | Q], 0)
        return np.where(around == "VFL", V | Q, unmarked)
    nearest = np.abs(times_s[:, None] - record.beats_s).argmin(axis=1)
    labels = np.zeros(len(times_s), np.int64)
    for symbols, label in _TYPES.items():
        labels[np.isin(record.symbols[nearest], list(symbols))] = label
    labels[(labels & ~(N | S) == 0) & (labels > 0) & in_af] = N
    labels[np.isin(labels, [N, S]) & (around == "") & record.name.startswith(("svdb", "hard"))] = (
        N | S
    )
    labels[np.abs(times_s - record.beats_s[nearest]) > MATCH_S] = Q
    labels[around == UNMARKED] = 0
    return np.where(around == "VFL", V | Q, labels)


def _p_wave_labels(record: Record, times_s: Floats, around: Names) -> Floats:
    labels = np.select([around == corpus.SINUS, around == "AFIB"], [1.0, 0.0], np.nan)
    if record.p_waves_s is not None and len(record.p_waves_s):
        ahead_s = times_s[:, None] - record.p_waves_s
        marked = (times_s > record.p_waves_s[0]) & (times_s < record.p_waves_s[-1] + 0.45)
        labels[marked] = ((ahead_s > 0.04) & (ahead_s < 0.45))[marked].any(axis=1)
    return labels


def _block_labels(record: Record, times_s: Floats, around: Names) -> Floats:
    """Return whether AV block held a P wave back since the beat before."""
    labels = (np.diff(np.searchsorted(record.blocked_s, times_s), prepend=0) > 0).astype(float)
    is_unknown = np.isin(around, [UNMARKED, "VFL"]) | corpus.may_hold_block(record.name)
    is_unknown |= (around == "") & (np.diff(times_s, prepend=0) > 1.1)
    return np.where(is_unknown, np.nan, labels)
