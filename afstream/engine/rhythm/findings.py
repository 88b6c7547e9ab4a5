"""Bring beats, silence, ventricular waves and the atrial rhythm to one finding a window."""

from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Floats, Ints
from afstream.engine.beats.findings import KEPT_BEATS, Findings, first_beat_from
from afstream.engine.beats.readability import NO_BEATS_MS
from afstream.engine.events import Finding
from afstream.engine.machinery.timebase import KEPT_WINDOWS, TICK_MS, WINDOW_MS
from afstream.engine.rhythm import beat_reader
from afstream.engine.settings import PAUSE_S, RUN_BEATS, TACHYCARDIA_BPM
from afstream.jit import kernel, routine

FINDINGS: tuple[Finding, ...] = get_args(Finding)
VENTRICULAR, NO_BEATS, AF, FLUTTER, OTHER, UNREADABLE = range(len(FINDINGS))
RHYTHMS = (OTHER, AF, FLUTTER)
"""The finding of each of the rhythm network's classes."""

HEART_RATE_REACH_MS = 5000


class Evidence(NamedTuple):
    """The rings of the stages."""

    findings: Findings
    types: Ints
    fibrillating: Bools
    rhythms: Ints
    assume_af: bool


@kernel
def name_windows(evidence: Evidence, found: int, windows: Ints) -> tuple[Ints, Floats]:
    """Return the finding and the heart rate of each window."""
    names, rates = np.empty(len(windows), np.int64), np.empty(len(windows))
    beats = evidence.findings.beats
    for i in range(len(windows)):
        at, start_ms = windows[i] % KEPT_WINDOWS, windows[i] * WINDOW_MS
        first = first_beat_from(beats, found, start_ms)
        stop = first_beat_from(beats, found, start_ms + WINDOW_MS)
        rates[i] = np.nan
        if evidence.fibrillating[at]:
            names[i] = VENTRICULAR
        elif first == stop and _is_silent(evidence.findings.quiet_since_ms, start_ms):
            names[i] = NO_BEATS
        elif not evidence.findings.quality[at]:
            names[i] = UNREADABLE
        else:
            rates[i] = heart_rate(beats, found, start_ms + WINDOW_MS // 2)
            if holds_tachycardia(beats, evidence.types, found, first, stop):
                names[i] = VENTRICULAR
            elif evidence.assume_af:
                names[i] = AF
            elif np.isnan(rates[i]):  # With so few beats, the HMM only carries on what was.
                names[i] = OTHER if stop > first else UNREADABLE
            else:
                names[i] = RHYTHMS[evidence.rhythms[at]]
    return names, rates


@routine
def _is_silent(quiet_since_ms: Ints, start_ms: int) -> bool:
    """Whether the window's centre lies in a silence that lasts NO_BEATS_MS."""
    centre_ms = start_ms + WINDOW_MS // 2
    since_ms = quiet_since_ms[centre_ms // TICK_MS % len(quiet_since_ms)]
    tick = -(-max(since_ms + NO_BEATS_MS, centre_ms) // TICK_MS)
    return bool(since_ms <= centre_ms and quiet_since_ms[tick % len(quiet_since_ms)] == since_ms)


@routine
def holds_tachycardia(beats: NDArray[Any], types: Ints, found: int, first: int, stop: int) -> bool:
    """Whether one of the beats is among RUN_BEATS fast ventricular ones in a row."""
    longest_ms = (RUN_BEATS - 1) * 60_000 / TACHYCARDIA_BPM
    for start in range(max(first - RUN_BEATS + 1, 0), stop if stop > first else 0):
        last = start + RUN_BEATS - 1
        is_run = last < found
        for number in range(start, last + 1):
            is_run = is_run and types[number % KEPT_BEATS] == beat_reader.VENTRICULAR
            is_run = is_run and (number == start or beats[number % KEPT_BEATS]["rr_ms"] > 0)
        if (
            is_run
            and beats[last % KEPT_BEATS]["ms"] - beats[start % KEPT_BEATS]["ms"] <= longest_ms
        ):
            return True
    return False


@routine
def heart_rate(beats: NDArray[Any], found: int, centre_ms: int) -> float:
    """Return the mean over 10 s. A pause is no rate, unless the beats before were as slow."""
    count = total_ms = 0
    first = first_beat_from(beats, found, centre_ms - HEART_RATE_REACH_MS)
    for number in range(first, first_beat_from(beats, found, centre_ms + HEART_RATE_REACH_MS)):
        rr_ms, before_ms = (
            beats[number % KEPT_BEATS]["rr_ms"],
            beats[(number - 1) % KEPT_BEATS]["rr_ms"],
        )
        if 0 < rr_ms < max(1000 * PAUSE_S, min(1.3 * before_ms, NO_BEATS_MS)):
            count, total_ms = count + 1, total_ms + rr_ms
    return 60_000 * count / total_ms if 2 * total_ms >= HEART_RATE_REACH_MS else np.nan
