"""Widen a few recordings into many: other leads, rates, noise and faults."""

from dataclasses import replace

import numpy as np
from scipy import signal

from tests.reference import noise


def excerpt(record, start_s, length_s):
    first, stop = round(start_s * record.fs_hz), round((start_s + length_s) * record.fs_hz)
    beats_s = record.beats_s - start_s
    return replace(
        record,
        samples=record.samples[first:stop].copy(),
        beats_s=beats_s[(beats_s >= 0) & (beats_s < length_s)],
        rhythms=tuple((time_s - start_s, name) for time_s, name in record.rhythms),
    )


def random_excerpt(record, length_s, rng):
    length_s = min(length_s, record.duration_s)
    return excerpt(record, rng.random() * (record.duration_s - length_s), length_s)


def some_leads(record, rng):
    """Keep one or two leads, or mix two as other electrode sites would."""
    kept = rng.permutation(len(record.leads))[: rng.choice([1, 2, 2])]
    samples = record.samples[:, kept]
    if len(kept) == 2 and rng.random() < 0.3:
        samples = samples @ rng.normal(size=(2, 2))[:, : rng.choice([1, 2])]
    return replace(record, samples=samples, leads=tuple("ab"[: samples.shape[1]]))


def stretched(record, factor):
    """Play a record `factor` times as slowly."""
    return replace(
        record,
        fs_hz=record.fs_hz / factor,
        beats_s=record.beats_s * factor,
        rhythms=tuple((time_s * factor, name) for time_s, name in record.rhythms),
    )


def resampled(record, fs_hz):
    samples = signal.resample_poly(record.samples, fs_hz, round(record.fs_hz), padtype="line")
    return replace(record, samples=samples, fs_hz=record.fs_hz * fs_hz / round(record.fs_hz))


def qrs_size(record):
    """Return each lead's usual peak-to-peak amplitude."""
    step = round(2 * record.fs_hz)
    blocks = record.samples[: len(record.samples) // step * step]
    return np.median(np.ptp(blocks.reshape(-1, step, blocks.shape[1]), axis=1), axis=0)


def training_noise(kind, length, fs_hz, rng):
    """Return one channel of noise of unit RMS.

    The nstdb test records hold minutes 5-7, 9-11 and so on of `em`; those minutes are left out.
    """
    if kind == "white":
        return rng.normal(size=length)
    if kind == "steps":
        return electrode_steps(length, fs_hz, rng)
    source = noise(kind, 360)[:, rng.integers(2)]
    times_s = np.arange(length) / fs_hz * rng.uniform(0.8, 1.25)
    start_s = rng.choice([0, 60, 120, 180, 420, 660, 900, 1140, 1380, 1620])
    folded_s = 120 - np.abs((times_s + rng.uniform(0, 240)) % 240 - 120)
    piece = np.interp((start_s + folded_s) * 360, np.arange(len(source)), source)
    return rng.choice([-1, 1]) * (piece - piece.mean())


def electrode_steps(length, fs_hz, rng):
    """Return calibration pulses, or the pops of a loose electrode, as an amplifier passes them."""
    if rng.random() < 0.5:
        levels = signal.square(2 * np.pi * rng.uniform(0.4, 1.5) * np.arange(length) / fs_hz)
    else:
        pops = rng.random(length) < rng.uniform(0.2, 2) / fs_hz
        levels = np.cumsum(pops * rng.normal(size=length))
    band = signal.butter(1, [rng.uniform(0.05, 0.5), 45], "bandpass", fs=fs_hz, output="sos")
    return signal.sosfilt(band, levels) + rng.uniform(0.002, 0.03) * rng.normal(size=length)


def random_span(record, shortest_s, longest_s, rng):
    length_s = min(rng.uniform(shortest_s, longest_s), record.duration_s)
    start_s = max(0.0, rng.uniform(-0.15, 1) * (record.duration_s - length_s))
    return slice(round(start_s * record.fs_hz), round((start_s + length_s) * record.fs_hz))


def noisy(record, lowest, highest, rng):
    """Add a stretch of noise to most leads, its RMS between these shares of the QRS size."""
    samples, sizes = record.samples.copy(), qrs_size(record)
    kind = rng.choice(["em", "em", "em", "ma", "ma", "white", "bw"])
    span = random_span(record, 20, max(20, record.duration_s), rng)
    level = np.exp(rng.uniform(np.log(lowest), np.log(highest))) / (3 if kind == "white" else 1)
    for lead, size in enumerate(sizes):
        if rng.random() < 0.85:
            added = training_noise(kind, len(samples[span]), record.fs_hz, rng)
            samples[span, lead] += size * level * np.exp(rng.normal(0, 0.3)) * faded(added)
    return replace(record, samples=samples)


def with_tremor(record, lowest, highest, rng):
    """Add a wave like f-waves to one lead, and less to the others. Sizes are as in `noisy`."""
    times_s, leads = np.arange(len(record.samples)) / record.fs_hz, len(record.leads)

    def wander(sd):
        knots_s = np.arange(0, times_s[-1] + 1)
        return np.interp(times_s, knots_s, rng.normal(0, sd, len(knots_s)))

    hz = rng.uniform(4, 9) + wander(rng.uniform(0.05, 0.5))
    wave = np.sin(2 * np.pi * np.cumsum(hz) / record.fs_hz) * np.exp(wander(0.2))
    level = np.exp(rng.uniform(np.log(lowest), np.log(highest)))
    shares = rng.permutation([1, *rng.uniform(0, 0.6, leads - 1) ** 2])
    added = (wave / wave.std())[:, None] * level * shares * qrs_size(record)
    return replace(record, samples=record.samples + added)


def faded(piece):
    return piece * signal.windows.tukey(len(piece), min(1.0, 100 / len(piece)))


def ruined(record, leads, rng):
    """Replace a stretch of some leads by noise, loud or faint. With all leads, the beats go too."""
    samples, sizes = record.samples.copy(), qrs_size(record)
    span = random_span(record, 10, 90, rng)
    kind = rng.choice(["em", "em", "em", "ma", "white", "steps"])
    level = np.exp(rng.uniform(np.log(0.002), np.log(3)))
    for lead in leads:
        piece = samples[span, lead]
        added = training_noise(kind, len(piece), record.fs_hz, rng)
        piece[:] = np.linspace(piece[0], piece[-1], len(piece)) + level * sizes[lead] * added
    beats = record.beats_s * record.fs_hz
    gone = (beats > span.start) & (beats < span.stop) & (len(leads) == len(sizes))
    return replace(record, samples=samples, beats_s=record.beats_s[~gone])


def with_gain_step(record, rng):
    samples = record.samples - np.median(record.samples, axis=0)
    gain = np.exp(rng.uniform(np.log(0.1), np.log(6)))
    samples[random_span(record, 10, 60, rng), rng.integers(len(record.leads)) :] *= gain
    return replace(record, samples=samples)


def with_tall_t_waves(record, rng):
    times_s = np.arange(len(record.samples)) / record.fs_hz
    beats_s = np.concatenate([[-9.0], record.beats_s])
    since_s = times_s - beats_s[np.searchsorted(beats_s, times_s) - 1]
    delay_s = rng.uniform(0.22, 0.32) * min(1.0, np.median(np.diff(beats_s)) / 0.7) ** 0.5
    wave = np.exp(-0.5 * ((since_s - delay_s) / rng.uniform(0.028, 0.055)) ** 2)
    heights = qrs_size(record) * rng.uniform(0.5, 1.6) * rng.choice([-1, 1], len(record.leads))
    return replace(record, samples=record.samples + wave[:, None] * heights)


def with_wide_ectopy(record, rng):
    """Replace some beats by early, wide and smooth ones, as from a ventricular focus."""
    samples, beats_s = record.samples.copy(), record.beats_s.copy()
    times_s = np.arange(round(-0.15 * record.fs_hz), round(0.5 * record.fs_hz)) / record.fs_hz
    rise_s, fall_s = rng.uniform(0.018, 0.05, 2)
    wave = np.exp(-(np.abs(times_s / np.where(times_s < 0, rise_s, fall_s) / 1.4) ** 1.5))
    wave -= rng.uniform(0.2, 0.5) * np.exp(-0.5 * ((times_s - rng.uniform(0.2, 0.3)) / 0.06) ** 2)
    heights = qrs_size(record) * rng.uniform(0.5, 1.6, len(record.leads))
    complexes = wave[:, None] * heights * rng.choice([-1, 1], len(record.leads))
    for beat in range(2, len(beats_s) - 2, rng.choice([2, 3, 7, 15, 30])):
        before_s, start_s, next_s = record.beats_s[beat - 1 : beat + 2]
        if min(start_s - before_s, next_s - start_s) > 0.55:
            piece = samples[round((start_s - 0.1) * record.fs_hz) :][: round(0.5 * record.fs_hz)]
            piece[:] = np.linspace(piece[0], piece[-1], len(piece))
            beats_s[beat] = before_s + rng.uniform(0.36, 0.55)
            first = round((beats_s[beat] + times_s[0]) * record.fs_hz)
            samples[first : first + len(wave)] += complexes
    return replace(record, samples=samples, beats_s=beats_s)


def with_blocked_beats(record, rng):
    """Cut out runs of QRST complexes and leave their P waves, as in AV block."""
    samples, kept = record.samples.copy(), np.ones(len(record.beats_s), bool)
    floor = 0.003 * qrs_size(record)
    for first in rng.integers(4, max(5, len(kept)), 5):
        for beat in range(first, min(first + rng.choice([1, 2, 4, 7]), len(kept) - 1)):
            start_s, next_s = record.beats_s[beat : beat + 2]
            if min(next_s - start_s, start_s - record.beats_s[beat - 1]) < 0.62:
                break
            end_s = min(start_s + 0.55, next_s - 0.2)
            piece = samples[round((start_s - 0.1) * record.fs_hz) : round(end_s * record.fs_hz)]
            piece[:] = np.linspace(piece[0], piece[-1], len(piece))
            piece += floor * rng.normal(size=piece.shape)
            kept[beat] = False
    return replace(record, samples=samples, beats_s=record.beats_s[kept])
