"""The present state of a recording, from what the stages have so far. Nothing is kept."""

import numpy as np

from afstream.engine.beats.findings import KEPT_BEATS
from afstream.engine.beats.readability import MOTION, NO_BEATS_MS, SIGNALS
from afstream.engine.conditioning.faults import GOOD, MISSING
from afstream.engine.events import Finding, Now
from afstream.engine.machinery.timebase import KEPT_WINDOWS, TICK_MS, TICKS_PER_S, TICKS_PER_WINDOW
from afstream.engine.pipeline import Pipeline
from afstream.engine.rhythm.beat_reader import VENTRICULAR
from afstream.engine.settings import PAUSE_S, RUN_BEATS, TACHYCARDIA_BPM

_RHYTHMS: tuple[Finding, ...] = ("other", "af", "flutter")
_FAULT_TICKS = 5
_RATE_MS = 8000
_FEWEST_BEATS = 4
_RUN_SHOWS_MS = 2000
_SETTLING_TICKS = 8 * TICKS_PER_S
"""For this long after a fault, good signal without beats means only that they are not yet final."""


def read_now(stages: Pipeline, ticks: int, *, assume_af: bool) -> Now:
    """`ticks` have gone into the stages."""
    detector, faults = stages.detector, stages.conditioner.faults
    lately = faults[:, np.arange(max(ticks - _SETTLING_TICKS, 0), ticks) % faults.shape[1]]
    signals = detector.latest_signals()
    # A lead that has just come back has no such figure yet.
    signals[signals < MOTION] = GOOD
    if ticks:
        recent = lately[:, -_FAULT_TICKS:]
        signals = np.where((recent != GOOD).mean(axis=1) > 0.5, recent.max(axis=1), signals)
    else:
        signals[:] = MISSING
    connected = (signals == GOOD) | (signals >= MOTION)

    settled_ms = detector.settled_ticks * TICK_MS
    numbers = np.arange(max(detector.beats - 64, 0), detector.beats)
    numbers = numbers[detector.findings.beats["ms"][numbers % KEPT_BEATS] > settled_ms - _RATE_MS]
    beats = detector.findings.beats[numbers % KEPT_BEATS]
    types = stages.reader.types[numbers % KEPT_BEATS]
    intervals = beats["rr_ms"][(beats["rr_ms"] > 0) & (beats["rr_ms"] < 1000 * PAUSE_S)]
    hr_bpm = 60_000 / float(intervals.mean()) if len(intervals) > 1 else None
    readable = detector.findings.quality[detector.settled_ticks // TICKS_PER_WINDOW % KEPT_WINDOWS]
    since_ms = detector.findings.quiet_since_ms
    waves = stages.fibrillation

    finding: Finding | None
    if not connected.any():
        finding, hr_bpm = "unreadable", None
    elif waves.windows and waves.found[(waves.windows - 1) % KEPT_WINDOWS]:
        finding, hr_bpm = "ventricular", None
        signals[connected] = GOOD
    elif settled_ms - since_ms[detector.settled_ticks % len(since_ms)] >= NO_BEATS_MS:
        finding, hr_bpm = "no_beats", None
        signals[connected] = GOOD
    elif _in_tachycardia(beats["ms"].tolist(), (types == VENTRICULAR).tolist(), settled_ms):
        finding = "ventricular"
        signals[connected] = GOOD
    elif len(beats) and readable:
        known = len(beats) >= _FEWEST_BEATS or (lately == GOOD).all() & (ticks > _SETTLING_TICKS)
        finding = "af" if assume_af else _RHYTHMS[stages.rhythm.latest()] if known else None
    elif (signals == GOOD).any() and (ticks < _SETTLING_TICKS or not _long_unreadable(stages)):
        finding, hr_bpm = None, None
    else:
        finding, hr_bpm = "unreadable", None
    names = tuple(SIGNALS[code] for code in signals.tolist())
    return Now(ticks / TICKS_PER_S, finding, hr_bpm, SIGNALS[signals.min()], names)


def _long_unreadable(stages: Pipeline) -> bool:
    """Whether signal that looks good has stayed without beats, although there was time for them."""
    last = stages.detector.settled_ticks // TICKS_PER_WINDOW
    at, findings = np.arange(last - 1, last + 1) % KEPT_WINDOWS, stages.detector.findings
    faults = stages.conditioner.faults
    ticks = np.arange((last - 1) * TICKS_PER_WINDOW, stages.detector.settled_ticks + 1)
    was_connected = (faults[:, ticks % faults.shape[1]] == GOOD).all(axis=1).any()
    return bool(was_connected and not findings.quality[at].any())


def _in_tachycardia(times_ms: list[int], ventricular: list[bool], now_ms: int) -> bool:
    longest_ms = (RUN_BEATS - 1) * 60_000 / TACHYCARDIA_BPM
    return any(
        all(ventricular[last - RUN_BEATS + 1 : last + 1])
        and times_ms[last] - times_ms[last - RUN_BEATS + 1] <= longest_ms
        and now_ms - times_ms[last] < _RUN_SHOWS_MS
        for last in range(RUN_BEATS - 1, len(times_ms))
    )
