"""The present state of a recording, from what the stages have so far. Nothing is kept."""

import numpy as np

from afstream.engine.conditioning.faults import GOOD, MISSING
from afstream.engine.dsp.timebase import TICKS_PER_S
from afstream.engine.events import Finding, Now
from afstream.engine.pipeline import Pipeline
from afstream.engine.qrs.signal_quality import MOTION, SIGNALS

_FAULT_TICKS = 5
_FEWEST_BEATS = 4
_SETTLING_TICKS = 8 * TICKS_PER_S
"""For this long after a fault, good signal without beats means only that they are not yet final."""


def read_now(stages: Pipeline, ticks: int, *, assume_af: bool) -> Now:
    """`ticks` have gone into the stages."""
    faults = stages.conditioner.faults_between(ticks - _SETTLING_TICKS, ticks)
    signals = stages.detector.latest_signals()
    if ticks:
        recent = faults[:, -_FAULT_TICKS:]
        signals = np.where((recent != GOOD).mean(axis=1) > 0.5, recent.max(axis=1), signals)
    else:
        signals[:] = MISSING
    connected = (signals == GOOD) | (signals >= MOTION)
    rhythms = stages.rhythm_reader
    recent_rhythm = rhythms.provisional(stages.detector.settled.ticks)

    finding: Finding | None
    hr_bpm = None
    if not connected.any():
        finding = "unreadable"
    elif recent_rhythm.urgent:
        finding, hr_bpm = recent_rhythm.urgent, recent_rhythm.hr_bpm
        signals[connected] = GOOD
    elif recent_rhythm.beats and recent_rhythm.readable:
        steady = ticks > _SETTLING_TICKS and (faults == GOOD).all()
        known = steady or recent_rhythm.beats >= _FEWEST_BEATS
        hr_bpm = recent_rhythm.hr_bpm
        finding = "af" if assume_af else rhythms.latest_rhythm(hr_bpm) if known else None
    elif (signals == GOOD).any() and (ticks < _SETTLING_TICKS or not stages.detector.has_failed()):
        finding = None
    else:
        finding = "unreadable"
    names = tuple(SIGNALS[code] for code in signals.tolist())
    return Now(ticks / TICKS_PER_S, finding, hr_bpm, SIGNALS[signals.min()], names)
