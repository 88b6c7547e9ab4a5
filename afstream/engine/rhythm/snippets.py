"""The beat classifier's input: each beat in each lead, beside the prevailing template.

Sizes are shares of the usual QRS, which is turned upright: gain and polarity do not enter.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Bytes, Floats, Floats32, Ints
from afstream.engine.conditioning.faults import good_ticks
from afstream.engine.dsp.filters import INTERPOLATION_REACH, INTERPOLATOR
from afstream.engine.dsp.ring import span
from afstream.engine.dsp.timebase import FINE, TICK_MS
from afstream.engine.qrs.buffers import KEPT_BEATS
from afstream.engine.rhythm import p_waves
from afstream.engine.rhythm.rr_features import TIMING, describe_timing, new_history
from afstream.engine.rhythm.templates import (
    BEFORE_MS,
    POINTS,
    QRS_FROM,
    QRS_TO,
    STEP_MS,
    TEMPLATES,
    Templates,
    distance,
    forget,
    learn,
    new_templates,
    sharpness,
    slopes,
    template_of,
)
from afstream.jit import kernel, routine, vector_routine

CHANNELS = 5
"""The beat, the usual beat, their difference, the beat's own template, and the mid-cycle.

The mid-cycle is cut half an RR interval earlier. A blocked P wave lies in it where a conducted one
lies in the beat.
"""
_OF_LEAD = (
    *("usable", "unlike_qrs", "size", "sharpness", "unlike_template"),
    *("unlike_p", "noise", "scatter"),
    *("p_size", "own_p", "pr_change", "template_p", "mid_cycle_p", "mid_cycle_shift"),
)
_OF_TEMPLATE = (
    *("is_usual", "like_last", "own_share", "usual_share", "own_earliness"),
    *("usual_earliness", "novice", "from_usual", "from_nearest", "usual_distance"),
)
_MID_CYCLE_RR_MS = (750, 4000)
"""A shorter interval has no room for a blocked P wave. Of a longer one, only the end is seen."""
_FORGOTTEN_AFTER_MS = 20_000
_LEAD = np.dtype([(name, np.float32) for name in _OF_LEAD])
_BEAT = np.dtype([*TIMING, *((name, np.float32) for name in _OF_TEMPLATE)])
LEAD_FEATURES, BEAT_FEATURES = _LEAD.itemsize // 4, _BEAT.itemsize // 4
_P_FROM = 16
_LARGEST = np.float32(1e3)
_OUTSIDE_QRS = np.ones(POINTS, bool)
_OUTSIDE_QRS[QRS_FROM + 4 : QRS_TO - 8] = False
_RAMP = np.arange(POINTS, dtype=np.float32)
_LINE_FIT = np.zeros((2, POINTS), np.float32)
_LINE_FIT[:, _OUTSIDE_QRS] = np.linalg.pinv(np.vander(_RAMP[_OUTSIDE_QRS], 2))


class Snippets(NamedTuple):
    """A row for each beat."""

    waves: Floats32
    """Beat × lead × POINTS × CHANNELS."""
    lead_features: Floats32
    """Beat × lead × LEAD_FEATURES. The first is 1 if the lead is usable; if not, all are 0."""
    beat_features: Floats32
    templates: Ints
    """The number of each beat's template, which is that of the beat that founded it."""


class _Workspace(NamedTuple):
    """What the cutter reads, remembers and works in."""

    smooth: Floats32
    faults: Bytes
    beats: NDArray[Any]
    templates: Templates
    history: Floats
    waves: Floats32
    usable: Bools
    mid_cycle: Floats32
    curvatures: Floats32
    founders: Ints


class SnippetCutter:
    """Takes every beat once, in order."""

    def __init__(self, smooth: Floats32, faults: Bytes, beats: NDArray[Any]) -> None:
        leads = len(faults)
        work = (
            np.zeros((leads, POINTS), np.float32),
            np.zeros(leads, bool),
            np.zeros(POINTS, np.float32),
            np.zeros((2, p_waves.POINTS), np.float32),
            np.zeros(TEMPLATES, np.int64),
        )
        self._workspace = _Workspace(
            smooth, faults, beats, new_templates(leads), new_history(), *work
        )

    def cut(self, first: int, stop: int) -> Snippets:
        rows, leads = stop - first, len(self._workspace.faults)
        waves = np.zeros((rows, leads, POINTS * CHANNELS), np.float32)
        of_leads, of_beats = np.zeros((rows, leads), _LEAD), np.zeros(rows, _BEAT)
        templates = np.zeros(rows, np.int64)
        _cut(self._workspace, first, waves, of_leads, of_beats, templates)
        return Snippets(
            waves.reshape(rows, leads, POINTS, CHANNELS),
            of_leads.view(np.float32).reshape(rows, leads, LEAD_FEATURES),
            of_beats.view(np.float32).reshape(rows, BEAT_FEATURES),
            templates,
        )


@kernel
def _cut(
    workspace: _Workspace,
    first: int,
    out: Floats32,
    of_leads: NDArray[Any],
    of_beats: NDArray[Any],
    numbers: Ints,
) -> None:
    templates, waves, usable = workspace.templates, workspace.waves, workspace.usable
    for row in range(len(out)):
        beat = workspace.beats[(first + row) % KEPT_BEATS]
        tick = beat["ms"] // TICK_MS
        for lead in range(len(waves)):
            usable[lead] = good_ticks(workspace.faults, lead, tick - 1, tick + 2) == 3
            _read(workspace.smooth, lead, beat["ms"] - BEFORE_MS, waves[lead])
        earliness = describe_timing(workspace.history, beat, of_beats[row])
        silence_ms = beat["ms"] - workspace.beats[(first + row - 1) % KEPT_BEATS]["ms"]
        if silence_ms > _FORGOTTEN_AFTER_MS and not beat["rr_ms"]:
            forget(templates)
        template, apart = template_of(templates, waves, usable)
        if not templates.facts[template]["support"]:
            workspace.founders[template] = first + row
        numbers[row] = workspace.founders[template]
        _describe_template(templates, template, apart, waves, usable, of_beats[row])
        for lead in range(len(waves)):
            if usable[lead]:
                _read_mid_cycle(workspace, lead, beat)
                _compare(workspace, template, lead, out[row, lead], of_leads[row, lead])
        learn(templates, template, waves, usable, beat["rr_ms"], earliness)


@vector_routine
def _read(smooth: Floats32, lead: int, start_ms: int, wave: Floats32) -> None:
    """Fill `wave` to the millisecond, less the line through all but its QRS."""
    reach, first = INTERPOLATION_REACH, start_ms // FINE
    x = span(smooth, lead, first - reach + 1, POINTS * STEP_MS // FINE + 2 * reach)
    # The interpolator's gain is not quite 1, which would turn an offset into ripple.
    offset = x[0]
    for point in range(POINTS):
        ms = np.uint64(start_ms - first * FINE + point * STEP_MS)
        at, phase, total = ms // np.uint64(FINE), ms % np.uint64(FINE), np.float32(0.0)
        for k in range(2 * reach):
            total += INTERPOLATOR[phase, k] * (x[at + np.uint64(k)] - offset)
        wave[point] = total
    slope = level = np.float32(0.0)
    for point in range(POINTS):
        slope += _LINE_FIT[0, point] * wave[point]
        level += _LINE_FIT[1, point] * wave[point]
    for point in range(POINTS):
        wave[point] -= level + slope * _RAMP[point]


@routine
def _read_mid_cycle(workspace: _Workspace, lead: int, beat: Any) -> None:
    if beat["rr_ms"] < _MID_CYCLE_RR_MS[0]:
        workspace.mid_cycle[:] = 0.0
    else:
        start_ms = beat["ms"] - min(beat["rr_ms"], _MID_CYCLE_RR_MS[1]) // 2 - BEFORE_MS
        _read(workspace.smooth, lead, start_ms, workspace.mid_cycle)


@routine
def _describe_template(
    templates: Templates, template: int, apart: float, waves: Floats32, usable: Bools, out: Any
) -> None:
    state, own = templates.state[0], templates.facts[template]
    usual, total = templates.facts[state["prevailing"]], 1e-9
    for other in range(len(templates.facts)):
        total += templates.facts[other]["support"]
    out["is_usual"], out["like_last"] = template == state["prevailing"], template == state["last"]
    out["own_share"], out["usual_share"] = np.sqrt(own["support"] / total), usual["support"] / total
    out["own_earliness"], out["usual_earliness"] = 3 * own["earliness"], 3 * usual["earliness"]
    out["novice"] = 3.0 / (2.0 + total)
    out["from_usual"] = np.sqrt(max(distance(templates, state["prevailing"], waves, usable), 0.0))
    out["from_nearest"] = np.sqrt(max(apart, 0.0))
    out["usual_distance"] = 2 * np.sqrt(max(state["distance"], 0.0))


@routine
def _compare(workspace: _Workspace, template: int, lead: int, waves: Floats32, out: Any) -> None:
    templates, beat = workspace.templates, workspace.waves[lead]
    prevailing = templates.state[0]["prevailing"]
    usual = templates.waves[prevailing, lead] if templates.counts[prevailing, lead] else beat
    own = templates.waves[template, lead] if templates.counts[template, lead] else beat
    low = high = usual[QRS_FROM]
    for k in range(QRS_FROM, QRS_TO):
        low, high = min(low, usual[k]), max(high, usual[k])
    if high - low < 1e-15:
        return
    scale = np.float32((1.0 if high > -low else -1.0) / (high - low))
    _fill(beat, usual, own, workspace.mid_cycle, scale, waves)
    _seek_p_waves(workspace, beat, usual, own, high - low, out)
    beat_power, shared, usual_power = slopes(beat, usual, QRS_FROM, 2)
    out["usable"], out["unlike_qrs"] = 1.0, _unlikeness(beat_power, shared, usual_power)
    out["size"] = 2 * (beat_power - usual_power) / (beat_power + usual_power)
    beat_sharpness, usual_sharpness = sharpness(beat), sharpness(usual)
    out["sharpness"] = 4 * (beat_sharpness - usual_sharpness) / (beat_sharpness + usual_sharpness)
    out["unlike_template"] = _unlikeness(*slopes(own, usual, QRS_FROM, 2))
    out["unlike_p"] = _unlikeness(*slopes(beat, usual, _P_FROM, 3))
    out["noise"] = 3 * np.sqrt(templates.noise[lead] / (templates.noise[lead] + usual_power))
    scatter = np.sqrt(templates.scatter[lead] / POINTS) / (high - low)
    out["scatter"] = 2 * scatter / (scatter + 0.1)


@routine
def _seek_p_waves(
    workspace: _Workspace, beat: Floats32, usual: Floats32, own: Floats32, qrs: float, out: Any
) -> None:
    """Look for the usual P wave before the beat, before its template, and in the mid-cycle."""
    sought, other = workspace.curvatures[0], workspace.curvatures[1]
    p_waves.curvature(usual, sought)
    peak = p_waves.peak_of(sought)
    out["p_size"] = 2 * abs(sought[peak]) / (abs(sought[peak]) + 0.1 * qrs)
    p_waves.curvature(beat, other)
    found, shift = p_waves.match(sought, peak, other, -11, 4)
    out["own_p"], out["pr_change"] = 2 * found, -0.2 * shift
    p_waves.curvature(own, other)
    out["template_p"] = 2 * p_waves.match(sought, peak, other, -4, 2)[0]
    if workspace.mid_cycle[0]:
        p_waves.curvature(workspace.mid_cycle, other)
        found, shift = p_waves.match(sought, peak, other, -11, 11)
        out["mid_cycle_p"], out["mid_cycle_shift"] = 2 * found, 0.1 * abs(shift)


@routine
def _unlikeness(one: float, shared: float, other: float) -> float:
    # The product of two powers can be too small for single precision.
    return float(1.5 * np.sqrt(max(1.0 - shared / (np.sqrt(one) * np.sqrt(other)), 0.0)))


@vector_routine
def _fill(
    beat: Floats32,
    usual: Floats32,
    own: Floats32,
    mid_cycle: Floats32,
    scale: np.float32,
    waves: Floats32,
) -> None:
    for k in range(POINTS):
        waves[CHANNELS * k], waves[CHANNELS * k + 1] = beat[k], usual[k]
        waves[CHANNELS * k + 2] = beat[k] - usual[k]
        waves[CHANNELS * k + 3], waves[CHANNELS * k + 4] = own[k], mid_cycle[k]
    for k in range(POINTS * CHANNELS):
        waves[k] = compress(scale * waves[k])


@vector_routine
def compress(x: np.float32) -> np.float32:
    """Linear for waves as small as a P wave, and a square root for a QRS.

    It is limited, since a beat can be any multiple of the usual one of a lead that was flat.
    """
    x = x if x < _LARGEST else _LARGEST
    x = x if x > -_LARGEST else -_LARGEST
    return np.float32(np.float32(2.0) * x / np.sqrt(abs(x) + np.float32(0.06)))
