"""Quality gates: whether the DAF and SampEn of a window can be relied on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bytes, Floats, Floats32, Ints
from afstream.engine.atrial.context import REACH, Context, band_power, peak_power
from afstream.engine.atrial.lead_choice import NO_LEAD
from afstream.engine.atrial.main_wave import REACH_TICKS
from afstream.engine.atrial.prominence import from_motion, prominence
from afstream.engine.atrial.spectra import BINS_PER_HZ, HIGHEST, LOWEST, Spectra
from afstream.engine.atrial.tracker import NO_SIGNAL
from afstream.engine.conditioning.faults import good_ticks
from afstream.engine.dsp.timebase import KEPT_WINDOWS, TICKS_PER_WINDOW, WINDOW_MS
from afstream.engine.events import Reason
from afstream.engine.qrs.buffers import first_beat_from
from afstream.jit import kernel, routine

REASONS: tuple[Reason | None, ...] = (
    None,
    "unreadable",
    "noise",
    "weak_f_waves",
    "band_edge",
    "residue",
    "flutter",
    "ventricular",
    "no_beats",
)
RELIABLE, UNREADABLE, NOISE, WEAK, BAND_EDGE, RESIDUE = range(6)

_LARGEST_BURST = 5.0
_EDGE_BINS = 5
_PASSED_BINS = 38
_SLOW_BINS, _FAST_BINS = (15, 30), (150, 220)
_STEADY_RR, _STEADY_SHARE = 0.05, 0.65
_MOST_RESIDUE = 2.0


class Sources(NamedTuple):
    """What the stages found; each ring is read at the windows being assessed."""

    spectra: Spectra
    context: Context
    wave: Floats32
    faults: Bytes
    beats: NDArray[Any]
    least_prominence: float
    gated: bool


@kernel
def assess(
    sources: Sources,
    found: int,
    windows: Ints,
    leads: Ints,
    states: Ints,
    last_tick: int,
) -> tuple[Ints, Floats, Floats]:
    """Return each AF window's reason code, its clarity, and the power of noise over its peak's."""
    reasons = np.zeros(len(windows), np.int64)
    clarity, noise = np.empty(len(windows)), np.zeros(len(windows))
    for i in range(len(windows)):
        at = windows[i] % KEPT_WINDOWS
        lead, peak = leads[i], LOWEST + states[i]
        reason, clarity[i] = RELIABLE, np.nan
        if (
            lead == NO_LEAD
            or not sources.context.evidence[at, lead]["whole"]
            or _near_fault(sources, lead, windows[i], last_tick)
        ):
            reason = UNREADABLE
        elif states[i] == NO_SIGNAL:
            reason = WEAK
        else:
            spectrum = sources.context.spectrum[at, lead]
            # What lies far from the f-waves does not pass their filter.
            first = max(_SLOW_BINS[0], peak - _PASSED_BINS)
            clarity[i] = peak_power(sources.context.excess[at, lead], peak)
            clarity[i] /= band_power(spectrum, max(first, 2 * BINS_PER_HZ), peak + _PASSED_BINS)
            slow = band_power(spectrum, first, first + _SLOW_BINS[1] - _SLOW_BINS[0])
            slow /= peak_power(spectrum, peak)
            noise[i] = slow + band_power(spectrum, *_FAST_BINS) / peak_power(spectrum, peak)
            if sources.gated:
                reason = _doubt(sources, found, windows[i], lead, peak)
        reasons[i] = reason
    return reasons, clarity, noise


@routine
def _near_fault(sources: Sources, lead: int, window: int, last_tick: int) -> bool:
    """Whether the main wave's filter would reach into a fault. The recording's ends are none."""
    first = window * TICKS_PER_WINDOW - REACH_TICKS
    stop = min(first + TICKS_PER_WINDOW + 2 * REACH_TICKS, last_tick)
    return good_ticks(sources.faults, lead, first, stop) < stop - first


@routine
def _doubt(sources: Sources, found: int, window: int, lead: int, peak: int) -> int:
    at = window % KEPT_WINDOWS
    seen = sources.context.evidence[at, lead]
    if _is_residue(sources, found, window, lead, peak):
        return RESIDUE
    if seen["power"] / seen["kept"] > _LARGEST_BURST * seen["usual_power"]:
        return NOISE
    if not LOWEST + _EDGE_BINS <= peak <= HIGHEST - _EDGE_BINS:
        return BAND_EDGE
    # The lasting spectrum has led the tracker here, but would vouch for f-waves long drowned.
    spare = np.log(prominence(sources.context.spectrum[at, lead], peak) / sources.least_prominence)
    if spare < 0:
        return WEAK
    return NOISE if spare < from_motion(sources.context.lasting[at, lead], peak) else RELIABLE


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
