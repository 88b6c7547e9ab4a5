"""Decide whether the DAF and SampEn of an AF window can be relied on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Bytes, Floats, Floats32, Ints
from afstream.engine.atrial.evidence import peak_power
from afstream.engine.atrial.lead_choice import NO_LEAD
from afstream.engine.atrial.main_wave import REACH_TICKS
from afstream.engine.atrial.spectra import HIGHEST, LOWEST
from afstream.engine.atrial.tracker import NO_SIGNAL
from afstream.engine.events import Reason
from afstream.engine.faults import good_ticks
from afstream.engine.timebase import KEPT_WINDOWS, TICKS_PER_WINDOW
from afstream.jit import kernel

REASONS: tuple[Reason | None, ...] = (
    None,
    "unreadable",
    "flutter",
    "noise",
    "weak_f_waves",
    "band_edge",
    "residue",
)
RELIABLE, UNREADABLE, FLUTTER, NOISE, WEAK, BAND_EDGE, RESIDUE = range(len(REASONS))


def assess(
    stages: Any, numbers: Ints, is_af: Bools, last_tick: int, assume_af: bool
) -> tuple[Ints, Floats]:
    return _assess(
        stages.evidence.of_leads,
        stages.evidence.context,
        stages.conditioner.faults,
        stages.chooser.leads,
        stages.tracker.states,
        numbers,
        is_af,
        last_tick,
        assume_af,
    )


@kernel
def _assess(
    evidence: NDArray[Any],
    contexts: Floats32,
    faults: Bytes,
    leads: Ints,
    states: Ints,
    numbers: Ints,
    is_af: Bools,
    last_tick: int,
    assume_af: bool,
) -> tuple[Ints, Floats]:
    reasons, quality = np.zeros(len(numbers), np.int64), np.full(len(numbers), np.nan)
    for i in range(len(numbers)):
        at = numbers[i] % KEPT_WINDOWS
        lead, state = leads[at], states[at]
        if not is_af[i]:
            continue
        first = numbers[i] * TICKS_PER_WINDOW - REACH_TICKS
        stop = min(first + TICKS_PER_WINDOW + 2 * REACH_TICKS, last_tick)
        if lead == NO_LEAD or good_ticks(faults, lead, first, stop) < stop - first:
            reasons[i] = UNREADABLE
        elif state == NO_SIGNAL:
            reasons[i] = WEAK
        else:
            seen = evidence[at, lead]
            quality[i] = peak_power(contexts[at, lead], LOWEST + state)
            if assume_af:
                continue
            if not LOWEST + 4 <= LOWEST + state <= HIGHEST - 4:
                reasons[i] = BAND_EDGE
            elif seen["power"] > 4.0 * seen["usual_power"]:
                reasons[i] = NOISE
            elif quality[i] < 0.25:
                reasons[i] = WEAK
    return reasons, quality
