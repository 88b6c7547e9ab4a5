"""QRST cancellation: subtract each beat from every lead, which leaves the atrial signal."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bytes, Floats, Floats32, Ints, aligned
from afstream.engine.atrial.library import (
    BEFORE,
    LENGTH,
    LIBRARY_BEATS,
    QRS_LENGTH,
    QRS_START,
    TEMPLATE_BEATS,
    Library,
    most_similar,
    new_library,
    store,
)
from afstream.engine.atrial.templates import (
    QRS_TAPER,
    REGRESSORS,
    SVD,
    fit_qrs,
    mean_beat,
    singular_weights,
)
from afstream.engine.conditioning.faults import GOOD, fault_at
from afstream.engine.dsp.filters import INTERPOLATION_REACH, INTERPOLATOR
from afstream.engine.dsp.fir import correlate, dot
from afstream.engine.dsp.ring import Ring, span
from afstream.engine.dsp.timebase import FINE, FS_HZ, TICK, ring_s
from afstream.engine.qrs.buffers import KEPT_BEATS, Settled
from afstream.engine.settings import CANCELLERS, Canceller
from afstream.jit import kernel, routine

_AHEAD = 3 * FS_HZ
"""Beats this far ahead may lend their shape, which helps the first of a new kind."""
_HELD_START = 20 * FS_HZ
"""Nothing is cancelled until this much has been seen, so that the first beats have templates."""
_RESIDUE_LIMIT = 2.0
"""What is left of a QRS is scaled down to this many times the RMS of the f-waves."""
_UNMATCHED_LIMIT = 4.0
_PAD = INTERPOLATION_REACH


class BeatSizes(NamedTuple):
    """RMS values for each beat (at its number modulo KEPT_BEATS) and lead; 0 where faulty."""

    qrs: Floats
    residue: Floats
    """What the template left of the QRS."""


class _Work(NamedTuple):
    counts: Ints
    """Beats stored, and beats cancelled."""
    level: Floats
    """Where the estimate of the ventricular signal stands in each lead."""
    f_wave_rms: Floats
    templates: Floats32
    fitted: Floats32
    wave: Floats32
    chosen: Ints
    weights: Floats32
    distances: Floats32
    basis: Floats32
    system: Floats


class _Workspace(NamedTuple):
    """What the canceller reads, remembers and works in."""

    ecg: Floats32
    faults: Bytes
    beats: NDArray[Any]
    library: Library
    work: _Work
    sizes: BeatSizes
    method: int


class QrstCanceller:
    """Fills the ring `atrial`, about 7 s late, and 24 s at the very start."""

    def __init__(self, ecg: Ring, faults: Bytes, beats: NDArray[Any], method: Canceller) -> None:
        leads = len(faults)
        self._ecg = ecg
        work = _Work(
            np.zeros(2, np.int64),
            np.zeros(leads),
            np.zeros(leads),
            aligned(np.zeros((leads, LENGTH))),
            np.zeros(LENGTH + 2 * _PAD, np.float32),
            np.zeros(LENGTH + 1, np.float32),
            np.zeros(TEMPLATE_BEATS + 1, np.int64),
            np.zeros(TEMPLATE_BEATS, np.float32),
            np.zeros((3, LIBRARY_BEATS), np.float32),
            np.zeros((2 * REGRESSORS + 1, QRS_LENGTH), np.float32),
            np.zeros((REGRESSORS, REGRESSORS + 1)),
        )
        self.sizes = BeatSizes(*np.zeros((2, KEPT_BEATS, leads)))
        library = new_library(leads)
        self._workspace = _Workspace(
            ecg.data, faults, beats, library, work, self.sizes, CANCELLERS.index(method)
        )
        self.atrial = Ring(leads, ring_s(leads) * FS_HZ)

    def advance(self, settled: Settled) -> None:
        known = min(self._ecg.end, settled.ticks * TICK) - LENGTH - 2 * _PAD
        if known >= _HELD_START:
            block = _cancel(self._workspace, settled.beats, self.atrial.end, known - _AHEAD)
            self.atrial.append(block)


@kernel
def _cancel(workspace: _Workspace, found: int, start: int, horizon: int) -> Floats32:
    """Cancel the beats before `horizon`, and return the atrial signal that follows `start`."""
    ecg, faults, beats, library, work, sizes, method = workspace
    out = np.empty((len(ecg), max(horizon + LENGTH - start, 0)), np.float32)
    done, counts = start, work.counts
    while counts[1] < found and _start_of(beats, counts[1]) + BEFORE < horizon:
        number = counts[1]
        begins = _start_of(beats, number)
        lends_until = max(begins + BEFORE + _AHEAD, _HELD_START)
        while counts[0] < found and _start_of(beats, counts[0]) + BEFORE < lends_until:
            beat, length = beats[counts[0] % KEPT_BEATS], _length_of(beats, counts[0], found)
            store(library, counts[0] % LIBRARY_BEATS, ecg, faults, beat, length, work.wave)
            counts[0] += 1
        _build_templates(library, work, number % LIBRARY_BEATS, method)
        _copy_between_beats(ecg, work.level, done, begins, out, start)
        length = _length_of(beats, number, found)
        for lead in range(len(ecg)):
            _subtract(ecg, library, work, beats, number, lead, method)
            residual = work.wave[:length]
            _finish(ecg, library, work, sizes, number, lead, begins, residual)
            for k in range(max(start - begins, 0), length):
                out[lead, np.uint64(begins - start + k)] = residual[np.uint64(k)]
        done = max(begins + length, done)
        counts[1] += 1
    stop = max(done, horizon - BEFORE)
    _copy_between_beats(ecg, work.level, done, stop, out, start)
    _silence_faults(faults, out, start, stop)
    return out[:, : stop - start]


@routine
def _start_of(beats: NDArray[Any], number: int) -> int:
    """Return the first stored sample of a beat's QRST."""
    return int(-(-beats[number % KEPT_BEATS]["ms"] // FINE) - BEFORE)


@routine
def _length_of(beats: NDArray[Any], number: int, found: int) -> int:
    if number + 1 == found:
        return LENGTH
    return min(_start_of(beats, number + 1) - _start_of(beats, number), LENGTH)


@routine
def _build_templates(library: Library, work: _Work, slot: int, method: int) -> None:
    count = most_similar(library, slot, work.counts[0], work.distances, work.chosen)
    chosen, spare = work.chosen[:count], work.wave[:LENGTH]
    for lead in range(len(work.templates)):
        work.weights[:] = 1.0
        if method == SVD:
            singular_weights(library, lead, chosen, work.weights, spare)
        mean_beat(library, lead, chosen, work.weights, work.templates[lead], spare)


@routine
def _subtract(
    ecg: Floats32,
    library: Library,
    work: _Work,
    beats: NDArray[Any],
    number: int,
    lead: int,
    method: int,
) -> None:
    """Set `work.wave` to a lead less its fitted template, bent to join the beat before."""
    fitted, residual = work.fitted, work.wave[:LENGTH]
    slot, inner = number % LIBRARY_BEATS, fitted[_PAD - 1 : _PAD - 1 + LENGTH]
    fit_qrs(library, slot, lead, method, work.templates, work.basis, work.system, inner)
    fitted[: _PAD - 1], fitted[_PAD - 1 + LENGTH :] = inner[0], inner[-1]
    correlate(fitted, INTERPOLATOR[-beats[number % KEPT_BEATS]["ms"] % FINE], residual)
    x = span(ecg, lead, _start_of(beats, number), LENGTH)
    fall = np.float32((work.level[lead] - residual[0]) / LENGTH)
    for k in range(LENGTH):
        residual[k] = x[k] - residual[k] - fall * np.float32(LENGTH - k)


@routine
def _finish(
    ecg: Floats32,
    library: Library,
    work: _Work,
    sizes: BeatSizes,
    number: int,
    lead: int,
    begins: int,
    residual: Floats32,
) -> None:
    """Measure what is left of the beat, and scale down what is too large to be atrial."""
    x = span(ecg, lead, begins, len(residual))
    work.level[lead] = x[-1] - residual[-1]
    at = number % KEPT_BEATS
    sizes.qrs[at, lead] = sizes.residue[at, lead] = 0.0
    if not library.length[lead, number % LIBRARY_BEATS]:
        return
    spare = work.basis[0]
    qrs_end = min(QRS_START + QRS_LENGTH, len(residual))
    qrs, residue = _rms(x[QRS_START:qrs_end], spare), _rms(residual[QRS_START:qrs_end], spare)
    sizes.qrs[at, lead], sizes.residue[at, lead] = qrs, residue
    after = _rms(residual[max(len(residual) - QRS_LENGTH, 0) :], spare)
    usual = work.f_wave_rms[lead] or after
    work.f_wave_rms[lead] = usual + 0.1 * (min(after, 3.0 * usual) - usual)
    if residue > _UNMATCHED_LIMIT * usual and residue > 0.3 * qrs:
        _flatten(residual, _RESIDUE_LIMIT * usual / residue, False)
    elif residue > _RESIDUE_LIMIT * usual:
        _flatten(residual[QRS_START:qrs_end], _RESIDUE_LIMIT * usual / residue, True)


@routine
def _rms(x: Floats32, spare: Floats32) -> float:
    """Return the RMS about the line that joins the ends of `x`."""
    first, slope = x[0], (x[-1] - x[0]) / np.float32(len(x) - 1)
    for k in range(len(x)):
        spare[k] = x[k] - first - slope * np.float32(k)
    return float(np.sqrt(dot(spare[: len(x)], spare) / len(x)))


@routine
def _flatten(x: Floats32, factor: float, tapered: bool) -> None:
    """Scale `x` toward the line that joins its ends."""
    first, slope = x[0], (x[-1] - x[0]) / (len(x) - 1)
    for k in range(len(x)):
        share = (1.0 - factor) * (QRS_TAPER[k] if tapered else 1.0)
        x[k] -= share * (x[k] - first - slope * k)


@routine
def _copy_between_beats(
    ecg: Floats32, level: Floats, first: int, stop: int, out: Floats32, start: int
) -> None:
    for lead in range(len(ecg)):
        x, into = span(ecg, lead, first, max(stop - first, 0)), out[lead, first - start :]
        for k in range(len(x)):
            into[k] = x[k] - np.float32(level[lead])


@routine
def _silence_faults(faults: Bytes, out: Floats32, start: int, stop: int) -> None:
    for lead in range(len(out)):
        for tick in range(start // TICK, -(-stop // TICK)):
            if fault_at(faults, lead, tick) != GOOD:
                out[lead, max(tick * TICK - start, 0) : (tick + 1) * TICK - start] = 0.0
