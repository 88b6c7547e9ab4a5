"""Widen a few recordings into many: other leads, rates, noise and faults."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import signal

from afstream.arrays import Bools, Floats
from fitting.records import Record, noise

_NOISE_FLOOR = (("white", 0.001, 0.008), ("ma", 0.001, 0.015), ("bw", 0.001, 0.02))


def log_uniform(lowest: float, highest: float, rng: Generator) -> float:
    return float(np.exp(rng.uniform(np.log(lowest), np.log(highest))))


def excerpt(record: Record, start_s: float, length_s: float) -> Record:
    first, stop = round(start_s * record.fs_hz), round((start_s + length_s) * record.fs_hz)
    inside = (record.beats_s >= start_s) & (record.beats_s < start_s + length_s)
    return replace(
        record.retimed(1, -start_s),
        samples=record.samples[first:stop].copy(),
        beats_s=record.beats_s[inside] - start_s,
        symbols=record.symbols[inside],
    )


def random_excerpt(record: Record, length_s: float, rng: Generator) -> Record:
    length_s = min(length_s, record.duration_s)
    return excerpt(record, rng.random() * (record.duration_s - length_s), length_s)


def some_leads(record: Record, rng: Generator) -> Record:
    """Keep one or two leads, or mix two as other electrode sites would."""
    kept = rng.permutation(len(record.leads))[: rng.choice([1, 2, 2])]
    samples = record.samples[:, kept]
    if len(kept) == 2 and rng.random() < 0.3:
        samples = samples @ rng.normal(size=(2, 2))[:, : rng.choice([1, 2])]
    return replace(record, samples=samples, leads=tuple("ab"[: samples.shape[1]]))


def stretched(record: Record, factor: float) -> Record:
    """Play a record `factor` times as slowly, to 2 %, so that the engine's filters recur."""
    factor = round(50 * factor) / 50
    return replace(record.retimed(factor, 0), fs_hz=record.fs_hz / factor)


def quickened(record: Record, rng: Generator) -> Record:
    """Play it up to three times as fast, as an infant's heart beats, but not beyond 250 bpm."""
    shortest_s = np.percentile(np.diff(record.beats_s), 2) if len(record.beats_s) > 2 else 0.7
    least = float(np.clip(0.24 / shortest_s, 0.3, 1))
    return stretched(record, rng.uniform(least, max(least, 0.6)))


def resampled(record: Record, fs_hz: float) -> Record:
    samples = signal.resample_poly(record.samples, fs_hz, round(record.fs_hz), padtype="line")
    return replace(record, samples=samples, fs_hz=record.fs_hz * fs_hz / round(record.fs_hz))


def qrs_size(record: Record) -> Floats:
    """Return each lead's usual peak-to-peak amplitude."""
    step = round(2 * record.fs_hz)
    blocks = record.samples[: len(record.samples) // step * step]
    sizes = np.ptp(np.nan_to_num(blocks).reshape(-1, step, blocks.shape[1]), axis=1)
    return np.asarray(np.percentile(sizes, 60, axis=0))


def training_noise(kind: str, length: int, fs_hz: float, rng: Generator) -> Floats:
    """Return one channel of noise of unit RMS.

    The nstdb test records hold minutes 5-7, 9-11 and so on of `em`; those minutes are left out.
    """
    if kind == "white" or not length:
        return rng.normal(size=length)
    if kind == "steps":
        return electrode_steps(length, fs_hz, rng)
    if kind == "drift":
        return open_lead_drift(length, fs_hz, rng)
    times_s = np.arange(length) / fs_hz * rng.uniform(0.8, 1.25)
    start_s = rng.choice([0, 60, 120, 180, 420, 660, 900, 1140, 1380, 1620])
    folded_s = 120 - np.abs((times_s + rng.uniform(0, 240)) % 240 - 120)
    source = noise(kind, 360)[start_s * 360 : (start_s + 120) * 360, rng.integers(2)]
    piece = np.interp(folded_s * 360, np.arange(len(source)), source)
    return np.asarray(rng.choice([-1, 1]) * (piece - piece.mean()))


def electrode_steps(length: int, fs_hz: float, rng: Generator) -> Floats:
    """Return calibration pulses, or the pops of a loose electrode, as an amplifier passes them."""
    if rng.random() < 0.5:
        levels = signal.square(2 * np.pi * rng.uniform(0.4, 1.5) * np.arange(length) / fs_hz)
    else:
        pops = rng.random(length) < rng.uniform(0.2, 2) / fs_hz
        levels = np.cumsum(pops * rng.normal(size=length))
    band = signal.butter(1, [rng.uniform(0.05, 0.5), 45], "bandpass", fs=fs_hz, output="sos")
    hiss = rng.uniform(0.002, 0.03) * rng.normal(size=length)
    return np.asarray(signal.sosfilt(band, levels) + hiss)


def open_lead_drift(length: int, fs_hz: float, rng: Generator) -> Floats:
    """Return coloured noise, as from electrodes on nobody once the mains hum is taken out."""
    hz = np.fft.rfftfreq(length, 1 / fs_hz)
    corner_hz = log_uniform(0.3, 15, rng)
    response = (1 + (hz / corner_hz) ** 2) ** -rng.uniform(0.4, 1.5) + rng.uniform(0, 0.02)
    drift = np.fft.irfft(np.fft.rfft(rng.normal(size=length)) * response * (hz > 0), length)
    return np.asarray(drift / (drift.std() + 1e-12))


def random_span(record: Record, shortest_s: float, longest_s: float, rng: Generator) -> slice:
    length_s = min(rng.uniform(shortest_s, longest_s), record.duration_s)
    start_s = max(0.0, rng.uniform(-0.15, 1) * (record.duration_s - length_s))
    return slice(round(start_s * record.fs_hz), round((start_s + length_s) * record.fs_hz))


def noisy(record: Record, lowest: float, highest: float, rng: Generator) -> Record:
    """Add a stretch of noise to most leads, its RMS between these shares of the QRS size."""
    samples, sizes = record.samples.copy(), qrs_size(record)
    kind = rng.choice(["em", "em", "em", "ma", "ma", "white", "bw"])
    span = random_span(record, 20, max(20, record.duration_s), rng)
    level = log_uniform(lowest, highest, rng) / (3 if kind == "white" else 1)
    for lead, size in enumerate(sizes):
        if rng.random() < 0.85:
            added = training_noise(kind, len(samples[span]), record.fs_hz, rng)
            samples[span, lead] += size * level * np.exp(rng.normal(0, 0.3)) * faded(added)
    return replace(record, samples=samples)


def with_noise_floor(record: Record, rng: Generator) -> Record:
    """Give a drawn ECG the wander, hiss and bandwidth of a recorder."""
    samples, size = record.samples.copy(), np.ptp(record.samples, axis=0)
    size = np.sqrt(size * size.max())
    for kind, lowest, highest in _NOISE_FLOOR:
        level = log_uniform(lowest, highest, rng)
        for lead in range(len(size)):
            added = training_noise(kind, len(samples), record.fs_hz, rng)
            samples[:, lead] += size[lead] * level * np.exp(rng.normal(0, 0.3)) * added
    if rng.random() < 0.5:
        edges_hz = [log_uniform(0.05, 0.8, rng), rng.uniform(25, 70)]
        band = signal.butter(1, edges_hz, "bandpass", fs=record.fs_hz, output="sos")
        samples = signal.sosfilt(band, samples, axis=0)
    return replace(record, samples=samples)


def with_tremor(
    record: Record, lowest: float, highest: float, rng: Generator, lowest_hz: float = 4.0
) -> Record:
    """Add a wave like f-waves to one lead, and less to the others. Sizes are as in `noisy`."""
    times_s, leads = np.arange(len(record.samples)) / record.fs_hz, len(record.leads)

    def wander(sd: float) -> Floats:
        knots_s = np.arange(0, times_s[-1] + 1)
        return np.interp(times_s, knots_s, rng.normal(0, sd, len(knots_s)))

    hz = rng.uniform(lowest_hz, lowest_hz + 5) + wander(rng.uniform(0.05, 0.5))
    wave = np.sin(2 * np.pi * np.cumsum(hz) / record.fs_hz) * np.exp(wander(0.2))
    level = log_uniform(lowest, highest, rng)
    shares = rng.permutation([1, *rng.uniform(0, 0.6, leads - 1) ** 2])
    added = (wave / wave.std())[:, None] * level * shares * qrs_size(record)
    return replace(record, samples=record.samples + added)


def faded(piece: Floats) -> Floats:
    return np.asarray(piece * signal.windows.tukey(len(piece), min(1.0, 100 / len(piece))))


def ruined(record: Record, leads: Sequence[int], rng: Generator) -> Record:
    """Replace a stretch of some leads by noise, loud or faint. With all leads, the beats go too."""
    samples, sizes = record.samples.copy(), qrs_size(record)
    span = random_span(record, 10, 90, rng)
    kind = rng.choice(["em", "em", "em", "ma", "white", "steps", "drift"])
    level = log_uniform(0.002, 3 if rng.random() < 0.8 else 100, rng)
    for lead in leads:
        piece = samples[span, lead]
        added = training_noise(kind, len(piece), record.fs_hz, rng)
        piece[:] = np.linspace(piece[0], piece[-1], len(piece)) + level * sizes[lead] * added
    record = replace(record, samples=samples)
    if len(leads) < len(sizes):
        return record
    return without_labels(record, span.start / record.fs_hz, span.stop / record.fs_hz)


def without_labels(record: Record, start_s: float, end_s: float) -> Record:
    """Drop the beats and waves of a stretch."""

    def outside(times_s: Floats) -> Bools:
        return (times_s <= start_s) | (times_s >= end_s)

    kept, p_waves_s = outside(record.beats_s), record.p_waves_s
    return replace(
        record,
        beats_s=record.beats_s[kept],
        symbols=record.symbols[kept],
        p_waves_s=None if p_waves_s is None else p_waves_s[outside(p_waves_s)],
        blocked_s=record.blocked_s[outside(record.blocked_s)],
        spikes_s=record.spikes_s[outside(record.spikes_s)],
    )


def with_gaps(record: Record, rng: Generator) -> Record:
    """Lose a fraction of a second of all leads, every few seconds."""
    samples = record.samples.copy()
    for start_s in rng.uniform(0, record.duration_s, round(record.duration_s / 5)).tolist():
        end_s = start_s + log_uniform(0.04, 0.7, rng)
        samples[round(start_s * record.fs_hz) : round(end_s * record.fs_hz)] = np.nan
        record = without_labels(record, start_s, end_s)
    return replace(record, samples=samples)


def with_rails(record: Record, rng: Generator) -> Record:
    """Let the first lead wander into the limits of its amplifier, again and again."""
    samples, size = record.samples.copy(), qrs_size(record)[0]
    wander = rng.uniform(0.7, 3) * size * training_noise("bw", len(samples), record.fs_hz, rng)
    limit = rng.uniform(0.7, 2.5) * size
    samples[:, 0] = np.clip(samples[:, 0] - np.median(samples[:, 0]) + wander, -limit, limit)
    return replace(record, samples=samples)


def with_shaking(record: Record, rng: Generator) -> Record:
    """Add bursts of large, rhythmic artefact, as from brushing teeth. The beats go on in it."""
    samples = record.samples.copy()
    shaken = with_tremor(record, 0.08, 0.5, rng, lowest_hz=2.0).samples - samples
    for _ in range(1 + round(record.duration_s / 30)):
        span = random_span(record, 3, 12, rng)
        samples[span] += faded(np.ones(len(samples[span])))[:, None] * shaken[span]
    return replace(record, samples=samples)


def with_gain_step(record: Record, rng: Generator) -> Record:
    samples = record.samples - np.median(record.samples, axis=0)
    gain = log_uniform(0.1, 6, rng)
    samples[random_span(record, 10, 60, rng), rng.integers(len(record.leads)) :] *= gain
    return replace(record, samples=samples)


def with_tall_t_waves(record: Record, rng: Generator) -> Record:
    times_s = np.arange(len(record.samples)) / record.fs_hz
    beats_s = np.concatenate([[-9.0], record.beats_s])
    since_s = times_s - beats_s[np.searchsorted(beats_s, times_s) - 1]
    delay_s = rng.uniform(0.22, 0.32) * min(1.0, np.median(np.diff(beats_s)) / 0.7) ** 0.5
    wave = np.exp(-0.5 * ((since_s - delay_s) / rng.uniform(0.022, 0.055)) ** 2)
    heights = qrs_size(record) * rng.uniform(0.5, 1.6) * rng.choice([-1, 1], len(record.leads))
    return replace(record, samples=record.samples + wave[:, None] * heights)
