"""The recent beats, and the choice of those that make a beat's template.

A beat is kept as slopes, and only up to the next QRS. A mean of slopes has no step where one of
its beats ends, and holds nothing of the beats that followed them.
"""

from typing import Any, NamedTuple

import numpy as np

from afstream.arrays import Bytes, Floats, Floats32, Ints, aligned
from afstream.engine.conditioning.faults import GOOD, fault_at
from afstream.engine.dsp.filters import read_fine
from afstream.engine.dsp.timebase import FINE, TICK_MS
from afstream.jit import routine, vector_routine

BEFORE = 32
LENGTH = 176
"""Samples of a QRST, from 128 ms before the beat to 576 ms after it."""
QRS_START, QRS_LENGTH = 12, 48
LIBRARY_BEATS = 200
TEMPLATE_BEATS = 24

_RR_WEIGHT = np.float32(6.0)
"""The T wave depends on the RR interval before it, so like intervals count toward likeness."""
_ALIKE = 6.0
"""A beat this many times as distant as the nearest ones has another shape."""
_SAME = np.float32(1.3)
"""Beats nearer than this differ mostly by f-waves, which preferring the nearest would cancel."""
_UNUSABLE = np.float32(10.0)


class Library(NamedTuple):
    """Beat n is in slot n modulo LIBRARY_BEATS. Arrays start with lead × slot."""

    slopes: Floats32
    qrs_slopes: Floats32
    """A copy for the search, as lead × sample × slot."""
    start_level: Floats
    length: Ints
    """0 where the slot is empty or the lead was faulty."""
    log_rr: Floats32
    """One a slot."""


def new_library(leads: int) -> Library:
    return Library(
        aligned(np.zeros((leads, LIBRARY_BEATS, LENGTH))),
        aligned(np.zeros((leads, QRS_LENGTH, LIBRARY_BEATS))),
        np.zeros((leads, LIBRARY_BEATS)),
        np.zeros((leads, LIBRARY_BEATS), np.int64),
        np.zeros(LIBRARY_BEATS, np.float32),
    )


@routine
def store(
    library: Library, slot: int, ecg: Floats32, faults: Bytes, beat: Any, length: int, x: Floats32
) -> None:
    """Keep `length` samples of a beat, aligned to the millisecond. `x` is work space."""
    start_ms = beat["ms"] - BEFORE * FINE
    library.log_rr[slot] = np.log(min(beat["rr_ms"] or 800, 1500))
    for lead in range(len(ecg)):
        good = _good_length(faults, lead, start_ms, length)
        read_fine(ecg, lead, start_ms - FINE, x)
        slopes, later = library.slopes[lead, slot], x[1:]
        for k in range(LENGTH):
            slopes[k] = later[k] - x[k] if k < good else 0.0
        for k in range(QRS_LENGTH):
            library.qrs_slopes[lead, k, slot] = slopes[QRS_START + k]
        library.start_level[lead, slot] = x[0]
        library.length[lead, slot] = good


@routine
def _good_length(faults: Bytes, lead: int, start_ms: int, length: int) -> int:
    """Return how many of a beat's samples come before any fault; 0 if that cuts its QRS."""
    for tick in range(start_ms // TICK_MS, (start_ms + length * FINE) // TICK_MS + 1):
        if fault_at(faults, lead, tick) != GOOD:
            good = (tick * TICK_MS - start_ms) // FINE
            return min(good, length) if good >= QRS_START + QRS_LENGTH else 0
    return length


@routine
def most_similar(library: Library, slot: int, stored: int, work: Floats32, chosen: Ints) -> int:
    """Put the slots most like `slot` first in `chosen`, and return their number.

    `work` has three rows of LIBRARY_BEATS, and `chosen` room for one more than TEMPLATE_BEATS.
    """
    in_shape, overall = work[0], work[1]
    in_shape[:] = 0.0
    leads = 0
    for lead in range(len(library.slopes)):
        if library.length[lead, slot]:
            _add_relative_distances(library, lead, slot, work[2], in_shape)
            leads += 1
    if not leads:
        return 0
    log_rr, share = library.log_rr, np.float32(1 / leads)
    own_log_rr = log_rr[slot]
    for other in range(LIBRARY_BEATS):
        apart = share * in_shape[other]
        apart = max(apart, _SAME + np.float32(0.05) * apart)
        overall[other] = apart + _RR_WEIGHT * (log_rr[other] - own_log_rr) ** 2
    overall[stored:] = overall[slot] = np.inf
    bound, found, nearest = _bound_of_nearest(overall), 0, np.inf
    for other in range(LIBRARY_BEATS):
        chosen[found] = other  # A branch would be mispredicted, so the next may overwrite it.
        found += overall[other] < bound
    for i in range(found):
        nearest = min(nearest, in_shape[chosen[i]])
    # The RR term must not pass for another shape, so the cut is made on shape alone.
    limit, kept = max(_ALIKE * nearest, 2.0 * leads if found < 8 else 0.0), 0
    for i in range(found):
        if in_shape[chosen[i]] <= limit:
            chosen[kept] = chosen[i]
            kept += 1
    return kept


@routine
def _bound_of_nearest(distances: Floats32) -> np.float32:
    """Return a distance that TEMPLATE_BEATS lie below, or fewer. Bisection beats sorting."""
    low, high = np.float32(1e-6), np.float32(1e6)
    for _ in range(24):
        middle, below = np.sqrt(low * high), np.int32(0)
        for i in range(LIBRARY_BEATS):
            below = np.int32(below + (distances[i] < middle))
        if below == TEMPLATE_BEATS:
            return np.float32(middle)
        low, high = (middle, high) if below < TEMPLATE_BEATS else (low, middle)
    return low


@vector_routine
def _add_relative_distances(
    library: Library, lead: int, slot: int, in_lead: Floats32, distance: Floats32
) -> None:
    """Add each beat's distance over the lead's usual one, so that a noisy lead has no say."""
    qrs, length = library.qrs_slopes[lead], library.length[lead]
    energy = np.float32(1e-26)
    for k in range(QRS_LENGTH):
        energy += qrs[k, slot] ** 2
    # Exact twins, as in a synthetic signal, are told apart by their slots.
    for other in range(LIBRARY_BEATS):
        in_lead[other] = energy * (np.float32(1e-4) + np.float32(1e-7) * np.float32(other))
    for k in range(0, QRS_LENGTH, 4):
        a, b, c, d = qrs[k, slot], qrs[k + 1, slot], qrs[k + 2, slot], qrs[k + 3, slot]
        for other in range(LIBRARY_BEATS):
            near = (qrs[k, other] - a) ** 2 + (qrs[k + 1, other] - b) ** 2
            in_lead[other] += near + (qrs[k + 2, other] - c) ** 2 + (qrs[k + 3, other] - d) ** 2
    in_lead[slot] = np.inf
    closeness, usable = np.float32(0.0), -1
    for other in range(LIBRARY_BEATS):
        closeness += np.float32(length[other] > 0) / in_lead[other]
        usable += length[other] > 0
    scale = closeness / np.float32(max(usable, 1))
    in_lead[slot] = 0.0
    for other in range(LIBRARY_BEATS):
        distance[other] += in_lead[other] * scale if length[other] else _UNUSABLE
