"""Arbitration: one finding for each window, from what the detectors say of it."""

from typing import get_args

import numpy as np

from afstream.arrays import Bools, Ints
from afstream.engine.dsp.timebase import TICK_MS, WINDOW_MS
from afstream.engine.events import Finding
from afstream.engine.settings import NO_BEATS_MS

FINDINGS: tuple[Finding, ...] = get_args(Finding)
VENTRICULAR, NO_BEATS, AF, FLUTTER, OTHER, UNREADABLE = range(len(FINDINGS))
RHYTHMS = (OTHER, AF, FLUTTER)
"""The finding of each of the rhythm network's classes."""


def arbitrate(
    *,
    is_vf: Bools,
    is_silent: Bools,
    is_readable: Bools,
    is_vt: Bools,
    has_beats: Bools,
    has_rate: Bools,
    rhythms: Ints | None,
) -> Ints:
    """Return each window's finding. `rhythms` are the network's classes; None assumes AF."""
    atrial = np.full(len(is_vf), AF)
    if rhythms is not None:  # With too few beats for a rate, the HMM only carries on what was.
        atrial = np.where(
            has_rate, np.take(RHYTHMS, rhythms), np.where(has_beats, OTHER, UNREADABLE)
        )
    gravest_first = [is_vf, is_silent & ~has_beats, ~is_readable, is_vt]
    return np.select(gravest_first, [VENTRICULAR, NO_BEATS, UNREADABLE, VENTRICULAR], atrial)


def in_silence(quiet_since_ms: Ints, windows: Ints) -> Bools:
    """Return whether each window's centre lies in a silence that lasts NO_BEATS_MS."""
    centres_ms, kept = windows * WINDOW_MS + WINDOW_MS // 2, len(quiet_since_ms)
    since_ms = quiet_since_ms[centres_ms // TICK_MS % kept]
    ticks = -(-np.maximum(since_ms + NO_BEATS_MS, centres_ms) // TICK_MS)
    return np.asarray((since_ms <= centres_ms) & (quiet_since_ms[ticks % kept] == since_ms))
