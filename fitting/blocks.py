"""AV block and ventricular standstill, made by taking beats out of real recordings."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from afstream.arrays import Floats
from fitting.augment import log_uniform, qrs_size, training_noise, without_labels
from fitting.records import Record
from fitting.spikes import draw_spikes

_P_WAVE_S, _QRS_S, _T_WAVE_S = 0.32, 0.08, 0.56
"""The P wave begins, and the QRS begins and ends, and the T wave ends, this near to a beat."""
_USUAL_PR_S = 0.16


def has_room(record: Record) -> bool:
    """Whether most beats are conducted from the sinus node, and slow enough to be cut apart."""
    is_sinus = np.isin(record.symbols, list("NLR")) & (record.rhythm_at(record.beats_s) == "N")
    is_enough = len(is_sinus) > 20 and is_sinus.mean() > 0.8
    return bool(is_enough and np.median(np.diff(record.beats_s)) > 0.6)


def with_dropped_beats(record: Record, rng: Generator) -> Record:
    """Subtract some QRST complexes, as in AV block. Or their P waves too, as in a sinus pause."""
    samples, beats_s, keeps_p = record.samples.copy(), record.beats_s, rng.random() < 0.65
    is_dropped = np.zeros(len(beats_s), bool)
    for first in rng.integers(0, len(beats_s), 4).tolist():
        step = rng.choice([1, 2, 2, 3, 4])
        is_dropped[first::step][: rng.choice([1, 2, 5] if step == 1 else [1, 4, 15])] = True
    rr_s = np.diff(beats_s, prepend=-1, append=record.duration_s - 0.5)
    is_usual = np.isin(record.symbols, list("NLR"))
    is_dropped &= is_usual & (np.minimum(rr_s[1:], rr_s[:-1]) > 0.55) & (beats_s > 1)
    before_s = _QRS_S if keeps_p else _P_WAVE_S
    usual = _usual_beat(record, before_s, min(_T_WAVE_S, np.median(rr_s) - 0.27))
    for at_s in beats_s[is_dropped].tolist():
        samples[round((at_s - before_s) * record.fs_hz) :][: len(usual)] -= usual
        qrs = samples[round((at_s - _QRS_S) * record.fs_hz) : round((at_s + _QRS_S) * record.fs_hz)]
        hiss = np.median(np.abs(np.diff(record.samples, 2, axis=0)), axis=0) / 2
        qrs[:] = np.linspace(qrs[0], qrs[-1], len(qrs)) + hiss * rng.normal(size=qrs.shape)
    return replace(
        record,
        samples=samples,
        beats_s=beats_s[~is_dropped],
        symbols=record.symbols[~is_dropped],
        blocked_s=beats_s[is_dropped & keeps_p] - _USUAL_PR_S,
    )


def with_standstill(
    record: Record,
    first: int,
    length_s: float,
    rng: Generator,
    *,
    noise: Floats,
    p_size: float,
    spike_size: float,
) -> Record:
    """Stop the ventricles after beat `first`, and let P waves or spikes go on at the same times.

    `noise` is its RMS in each lead. The sizes are shares of the own P wave, and of the QRS.
    """
    beats_s, fs_hz, sizes = record.beats_s, record.fs_hz, qrs_size(record)
    last = min(int(np.searchsorted(beats_s, beats_s[first] + length_s)), len(beats_s) - 1)
    start_s = min(beats_s[first] + _T_WAVE_S, beats_s[first + 1] - 0.2)
    end_s, gone_s = beats_s[last] - 0.25, beats_s[first + 1 : last]
    samples = record.samples.copy()
    piece = samples[round(start_s * fs_hz) : round(end_s * fs_hz)]
    kind = rng.choice(["white", "white", "ma"])
    added = np.column_stack([training_noise(kind, len(piece), fs_hz, rng) for _ in sizes])
    piece[:] = np.linspace(piece[0], piece[-1], len(piece)) + noise * added
    p_wave = p_size * _usual_beat(record, _P_WAVE_S, -_QRS_S)
    for at_s in gone_s.tolist():
        place = samples[round((at_s - _P_WAVE_S) * fs_hz) :][: len(p_wave)]
        place += p_wave
    shares = rng.permutation([1, *rng.uniform(0.1, 1, len(sizes) - 1)]) * rng.choice([-1, 1])
    samples += spike_size * draw_spikes(gone_s, len(samples), fs_hz, rng)[:, None] * shares * sizes
    peak_s = np.abs(p_wave).sum(axis=1).argmax() / fs_hz - _P_WAVE_S
    return replace(
        without_labels(record, start_s, end_s),
        samples=samples,
        blocked_s=gone_s + peak_s if p_size else np.empty(0),
        spikes_s=gone_s if spike_size else np.empty(0),
    )


def with_random_standstill(record: Record, rng: Generator) -> Record:
    has_spikes = rng.random() < 0.35
    p_share = 0.8 - 0.5 * has_spikes
    return with_standstill(
        record,
        int(rng.integers(5, len(record.beats_s) - 12)),
        log_uniform(4, 45, rng),
        rng,
        noise=log_uniform(0.001, 0.05, rng) * qrs_size(record),
        p_size=log_uniform(0.5, 3, rng) * (has_room(record) and rng.random() < p_share),
        spike_size=log_uniform(0.12, 5, rng) * has_spikes,
    )


def _usual_beat(record: Record, before_s: float, after_s: float) -> Floats:
    """Return the median of this stretch of the beats, starting and ending at 0."""
    is_inside = (record.beats_s > 1) & (record.beats_s < record.duration_s - 1)
    starts = np.rint((record.beats_s[is_inside] - before_s) * record.fs_hz).astype(int)
    beats = record.samples[starts[:, None] + np.arange(round((before_s + after_s) * record.fs_hz))]
    beat = np.median(beats - beats[:, :1], axis=0)
    return np.asarray(beat - np.linspace(beat[0], beat[-1], len(beat)))
