"""Decide whether the DAF and SampEn of a window can be relied on, and whether it is flutter."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Bytes, Floats, Floats32, Ints
from afstream.engine.atrial.context import REACH, Context, band_power, peak_power
from afstream.engine.atrial.flutter import is_flutter
from afstream.engine.atrial.lead_choice import NO_LEAD
from afstream.engine.atrial.main_wave import REACH_TICKS
from afstream.engine.atrial.spectra import BINS_PER_HZ, HIGHEST, LOWEST
from afstream.engine.atrial.tracker import NO_SIGNAL
from afstream.engine.beats.findings import first_beat_from
from afstream.engine.events import Reason
from afstream.engine.faults import good_ticks
from afstream.engine.timebase import KEPT_WINDOWS, TICKS_PER_WINDOW, WINDOW_MS
from afstream.jit import kernel, routine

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

_MOST_SLOW_NOISE = 2.0
_LARGEST_BURST = 3.0
_EDGE_BINS = 5
_SLOW_BINS, _FAST_BINS = (15, 30), (150, 220)
_FLUTTER_CLARITY = 0.2
_FLUTTER_MEMORY = 8
_FLUTTER_SIZE, _P_LIKENESS = 0.05, 0.35
"""Without other signs of AF, steady waves could be a train of P waves."""
_STEADY_RR, _STEADY_SHARE = 0.05, 0.65
_MOST_RESIDUE = 2.0


class Sources(NamedTuple):
    """What the stages found; each ring is read at the windows being assessed."""

    context: Context
    leads: Ints
    states: Ints
    wave: Floats32
    p_likeness: Floats
    faults: Bytes
    beats: NDArray[Any]
    last_flutter: Ints
    """The number of the latest flutter window, which `assess` keeps up to date."""
    least_clarity: float


@kernel
def assess(
    sources: Sources,
    found: int,
    windows: Ints,
    readable: Bools,
    is_af: Bools,
    last_tick: int,
    assume_af: bool,
) -> tuple[Ints, Floats, Floats]:
    """Return each window's reason code, its clarity, and the power of noise over its peak's."""
    reasons = np.zeros(len(windows), np.int64)
    clarity, noise = np.empty(len(windows)), np.zeros(len(windows))
    for i in range(len(windows)):
        at = windows[i] % KEPT_WINDOWS
        lead, peak = sources.leads[at], LOWEST + sources.states[at]
        reason, clarity[i] = RELIABLE, np.nan
        if not readable[i] or lead == NO_LEAD or _near_fault(sources, lead, windows[i], last_tick):
            reason = UNREADABLE
        elif sources.states[at] == NO_SIGNAL:
            reason = WEAK
        else:
            spectrum = sources.context.spectrum[at, lead]
            clarity[i] = peak_power(sources.context.excess[at, lead], peak)
            slow = band_power(spectrum, *_SLOW_BINS) / peak_power(spectrum, peak)
            noise[i] = slow + band_power(spectrum, *_FAST_BINS) / peak_power(spectrum, peak)
            if not assume_af:
                reason = _doubt(sources, found, windows[i], is_af[i], clarity[i], slow)
        if is_af[i] or reason == FLUTTER or not readable[i]:
            reasons[i] = reason
        else:
            clarity[i] = np.nan
    return reasons, clarity, noise


@routine
def _near_fault(sources: Sources, lead: int, window: int, last_tick: int) -> bool:
    """Whether the main wave's filter would reach into a fault. The recording's ends are none."""
    first = window * TICKS_PER_WINDOW - REACH_TICKS
    stop = min(first + TICKS_PER_WINDOW + 2 * REACH_TICKS, last_tick)
    return good_ticks(sources.faults, lead, first, stop) < stop - first


@routine
def _doubt(
    sources: Sources, found: int, window: int, is_af: bool, clarity: float, slow_noise: float
) -> int:
    at = window % KEPT_WINDOWS
    lead, peak = sources.leads[at], LOWEST + sources.states[at]
    seen = sources.context.evidence[at, lead]
    goes_on = window - sources.last_flutter[0] <= _FLUTTER_MEMORY
    could_be_p_waves = seen["size"] < _FLUTTER_SIZE or sources.p_likeness[at] > _P_LIKENESS
    if not is_af and (could_be_p_waves or peak < LOWEST + _EDGE_BINS):
        return WEAK
    if not goes_on and _is_residue(sources, found, window, lead, peak):
        return RESIDUE
    if clarity >= _FLUTTER_CLARITY and is_flutter(
        sources.wave, lead, window, peak / BINS_PER_HZ, goes_on
    ):
        sources.last_flutter[0] = window
        return FLUTTER
    if slow_noise > _MOST_SLOW_NOISE or seen["power"] > _LARGEST_BURST * seen["usual_power"]:
        return NOISE
    if not LOWEST + _EDGE_BINS <= peak <= HIGHEST - _EDGE_BINS:
        return BAND_EDGE
    return WEAK if clarity < sources.least_clarity else RELIABLE


@routine
def _is_residue(sources: Sources, found: int, window: int, lead: int, peak: int) -> bool:
    """At a steady rate, residue makes lines at its multiples, and one of them could be the peak."""
    beats, count, total, before_s = sources.beats, 0, 0.0, 0.0
    first = first_beat_from(beats, found, (window - REACH) * WINDOW_MS)
    stop = first_beat_from(beats, found, (window + REACH) * WINDOW_MS)
    for number in range(first, stop):
        rr_s = beats[number % len(beats)]["rr_ms"] / 1000
        if abs(rr_s - before_s) < _STEADY_RR * rr_s:
            count, total = count + 1, total + rr_s
        before_s = rr_s
    if count < max(3, _STEADY_SHARE * (stop - first - 1)):
        return False
    spacing = BINS_PER_HZ * count / total
    if abs(peak - spacing * round(peak / spacing)) > 2:
        return False
    if peak < 2.5 * spacing:  # two waves to every beat: the template has taken them, if real
        return True
    at = window % KEPT_WINDOWS
    excess, step = sources.context.excess[at, lead], round(spacing)
    is_comb = max(excess[max(peak - step, 0)], excess[peak + step]) > 0.4 * excess[peak]
    return bool(is_comb or sources.context.evidence[at, lead]["residue"] > _MOST_RESIDUE)
