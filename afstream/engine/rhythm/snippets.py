"""Cut each beat out of each lead, and set it beside the usual beat, for the beat network.

Sizes are shares of the usual QRS, which is turned upright: gain and polarity do not enter.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Bytes, Floats, Floats32
from afstream.engine.beats.findings import KEPT_BEATS
from afstream.engine.conditioning.faults import good_ticks
from afstream.engine.machinery.dsp import INTERPOLATION_REACH, INTERPOLATOR
from afstream.engine.machinery.ring import span
from afstream.engine.machinery.timebase import FINE, TICK_MS
from afstream.engine.rhythm.families import (
    BEFORE_MS,
    POINTS,
    QRS_FROM,
    QRS_TO,
    STEP_MS,
    Families,
    distance,
    family_of,
    learn,
    new_families,
    sharpness,
    slopes,
)
from afstream.engine.rhythm.timing import TIMING, describe_timing, new_history
from afstream.jit import kernel, routine, vector_routine

CHANNELS = 3
"""The beat, the usual beat, and their difference."""
_OF_LEAD = (
    *("usable", "unlike_qrs", "size", "sharpness", "unlike_family"),
    *("unlike_p", "noise", "scatter"),
)
_OF_FAMILY = (
    *("is_usual", "like_last", "own_share", "usual_share", "own_earliness"),
    *("usual_earliness", "novice", "from_usual", "from_nearest", "usual_distance"),
)
_LEAD = np.dtype([(name, np.float32) for name in _OF_LEAD])
_BEAT = np.dtype([*TIMING, *((name, np.float32) for name in _OF_FAMILY)])
LEAD_FEATURES, BEAT_FEATURES = _LEAD.itemsize // 4, _BEAT.itemsize // 4
_P_FROM = 16
_LARGEST = np.float32(1e6)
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


class _Bench(NamedTuple):
    """What the cutter reads, remembers and works in."""

    smooth: Floats32
    faults: Bytes
    beats: NDArray[Any]
    families: Families
    history: Floats
    waves: Floats32
    usable: Bools


class SnippetCutter:
    """Takes every beat once, in order."""

    def __init__(self, smooth: Floats32, faults: Bytes, beats: NDArray[Any]) -> None:
        leads = len(faults)
        work = np.zeros((leads, POINTS), np.float32), np.zeros(leads, bool)
        self._bench = _Bench(smooth, faults, beats, new_families(leads), new_history(), *work)

    def cut(self, first: int, stop: int) -> Snippets:
        rows, leads = stop - first, len(self._bench.faults)
        waves = np.zeros((rows, leads, POINTS * CHANNELS), np.float32)
        of_leads, of_beats = np.zeros((rows, leads), _LEAD), np.zeros(rows, _BEAT)
        _cut(self._bench, first, waves, of_leads, of_beats)
        return Snippets(
            waves.reshape(rows, leads, POINTS, CHANNELS),
            of_leads.view(np.float32).reshape(rows, leads, LEAD_FEATURES),
            of_beats.view(np.float32).reshape(rows, BEAT_FEATURES),
        )


@kernel
def _cut(
    bench: _Bench, first: int, out: Floats32, of_leads: NDArray[Any], of_beats: NDArray[Any]
) -> None:
    families, waves, usable = bench.families, bench.waves, bench.usable
    for row in range(len(out)):
        beat = bench.beats[(first + row) % KEPT_BEATS]
        tick = beat["ms"] // TICK_MS
        for lead in range(len(waves)):
            usable[lead] = good_ticks(bench.faults, lead, tick - 1, tick + 2) == 3
            _read(bench.smooth, lead, beat["ms"] - BEFORE_MS, waves[lead])
        earliness = describe_timing(bench.history, beat, of_beats[row])
        family, apart = family_of(families, waves, usable)
        _describe_family(families, family, apart, waves, usable, of_beats[row])
        for lead in range(len(waves)):
            if usable[lead]:
                _compare(families, family, lead, waves[lead], out[row, lead], of_leads[row, lead])
        learn(families, family, waves, usable, beat["rr_ms"], earliness)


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
def _describe_family(
    families: Families, family: int, apart: float, waves: Floats32, usable: Bools, out: Any
) -> None:
    state, own = families.state[0], families.facts[family]
    usual, total = families.facts[state["prevailing"]], 1e-9
    for other in range(len(families.facts)):
        total += families.facts[other]["support"]
    out["is_usual"], out["like_last"] = family == state["prevailing"], family == state["last"]
    out["own_share"], out["usual_share"] = np.sqrt(own["support"] / total), usual["support"] / total
    out["own_earliness"], out["usual_earliness"] = 3 * own["earliness"], 3 * usual["earliness"]
    out["novice"] = 3.0 / (2.0 + total)
    out["from_usual"] = np.sqrt(max(distance(families, state["prevailing"], waves, usable), 0.0))
    out["from_nearest"], out["usual_distance"] = (
        np.sqrt(max(apart, 0.0)),
        2 * np.sqrt(max(state["distance"], 0.0)),
    )


@routine
def _compare(
    families: Families, family: int, lead: int, beat: Floats32, waves: Floats32, out: Any
) -> None:
    prevailing = families.state[0]["prevailing"]
    usual = families.waves[prevailing, lead] if families.counts[prevailing, lead] else beat
    own = families.waves[family, lead] if families.counts[family, lead] else beat
    low = high = usual[QRS_FROM]
    for k in range(QRS_FROM, QRS_TO):
        low, high = min(low, usual[k]), max(high, usual[k])
    if high - low < 1e-15:
        return
    _fill(beat, usual, np.float32((1.0 if high > -low else -1.0) / (high - low)), waves)
    beat_power, shared, usual_power = slopes(beat, usual, QRS_FROM, 2)
    out["usable"], out["unlike_qrs"] = 1.0, _unlikeness(beat_power, shared, usual_power)
    out["size"] = 2 * (beat_power - usual_power) / (beat_power + usual_power)
    beat_sharpness, usual_sharpness = sharpness(beat), sharpness(usual)
    out["sharpness"] = 4 * (beat_sharpness - usual_sharpness) / (beat_sharpness + usual_sharpness)
    out["unlike_family"] = _unlikeness(*slopes(own, usual, QRS_FROM, 2))
    out["unlike_p"] = _unlikeness(*slopes(beat, usual, _P_FROM, 3))
    out["noise"] = 3 * np.sqrt(families.noise[lead] / (families.noise[lead] + usual_power))
    scatter = np.sqrt(families.scatter[lead] / POINTS) / (high - low)
    out["scatter"] = 2 * scatter / (scatter + 0.1)


@routine
def _unlikeness(one: float, shared: float, other: float) -> float:
    return float(1.5 * np.sqrt(max(1.0 - shared / np.sqrt(one * other), 0.0)))


@vector_routine
def _fill(beat: Floats32, usual: Floats32, scale: np.float32, waves: Floats32) -> None:
    for k in range(POINTS):
        waves[CHANNELS * k], waves[CHANNELS * k + 1] = beat[k], usual[k]
        waves[CHANNELS * k + 2] = beat[k] - usual[k]
    for k in range(POINTS * CHANNELS):
        waves[k] = compress(scale * waves[k])


@vector_routine
def compress(x: np.float32) -> np.float32:
    """Linear for waves as small as a P wave, and a square root for a QRS."""
    size = abs(x) if abs(x) < _LARGEST else _LARGEST
    return np.float32(np.float32(2.0) * x / np.sqrt(size + np.float32(0.06)))
