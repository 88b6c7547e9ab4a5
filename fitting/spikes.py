"""Pacing spikes, as recorders and bedside monitors pass them."""

import numpy as np
from numpy.random import Generator

from afstream.arrays import Floats

_REACH_S = 0.16


def draw_spikes(times_s: Floats, length: int, fs_hz: float, rng: Generator) -> Floats:
    """Return one channel with spikes of one random kind, about 1 high.

    A spike is shorter than a sample. So what is left of it is the filter's impulse response or its
    slope, which may ring, and then perhaps the slow decay of the electrode's charge.
    """
    cutoff_hz = min(rng.uniform(34, 45) if rng.random() < 0.5 else rng.uniform(60, 150), fs_hz / 2)
    ringing_s = (
        rng.uniform(0.02, 0.07) if rng.random() < 0.55 else rng.uniform(0.3, 0.8) / cutoff_hz
    )
    turns = rng.uniform(0, 1, len(times_s)) if rng.random() < 0.3 else np.zeros(len(times_s))
    rebounds = rng.choice([0, 0, rng.uniform(0, 1)]) + turns
    tail, tail_s = rng.choice([0, rng.normal(0, 0.08)]), rng.uniform(0.01, 0.06)
    heights, out = np.exp(rng.normal(0, rng.uniform(0, 0.3), len(times_s))), np.zeros(length)
    for at_s, height, rebound in zip(times_s, heights, rebounds, strict=True):
        first, stop = (round((at_s + reach_s) * fs_hz) for reach_s in (-_REACH_S, _REACH_S))
        places = np.arange(max(first, 0), min(stop, length))
        since_s = places / fs_hz - at_s
        pulse = np.sinc(2 * cutoff_hz * since_s) - rebound * np.sinc(2 * cutoff_hz * since_s - 1)
        decay = tail * np.exp(-np.abs(since_s) / tail_s) * (since_s > 0)
        out[places] += height * (pulse * np.exp(-((since_s / ringing_s) ** 2) / 2) + decay)
    return out
