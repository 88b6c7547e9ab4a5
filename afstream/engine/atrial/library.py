"""The recent beats, and the choice of those that make a beat's template.

A beat is kept as slopes, and only up to the next QRS. A mean of slopes has no step where one of
its beats ends, and holds nothing of the beats that followed them.
"""

from typing import Any, NamedTuple

import numpy as np

from afstream.arrays import Bytes, Floats, Floats32, Ints
from afstream.engine.dsp import read_fine
from afstream.engine.faults import GOOD, fault_at
from afstream.engine.timebase import FINE, TICK_MS
from afstream.jit import kernel, vector_kernel

BEFORE = 32
LENGTH = 176
"""Samples of a QRST, from 128 ms before the beat to 576 ms after it."""
QRS_START, QRS_LENGTH = 12, 48
LIBRARY_BEATS = 200
TEMPLATE_BEATS = 24

_RR_WEIGHT = 6.0
"""The T wave depends on the RR interval before it, so like intervals count toward likeness."""
_ALIKE = 6.0
"""A beat this many times as distant as the nearest ones has another shape."""
_UNUSABLE = 10.0


class Library(NamedTuple):
    """Beat n is in slot n modulo LIBRARY_BEATS. Arrays are lead × slot (× sample)."""

    slopes: Floats32
    qrs_slopes: Floats32
    """A compact copy, for the search."""
    start_level: Floats
    length: Ints
    """0 where the slot is empty or the lead was faulty."""
    log_rr: Floats32
    """One a slot."""


def new_library(leads: int) -> Library:
    return Library(
        np.zeros((leads, LIBRARY_BEATS, LENGTH), np.float32),
        np.zeros((leads, LIBRARY_BEATS, QRS_LENGTH), np.float32),
        np.zeros((leads, LIBRARY_BEATS)),
        np.zeros((leads, LIBRARY_BEATS), np.int64),
        np.zeros(LIBRARY_BEATS, np.float32),
    )


@kernel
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
            library.qrs_slopes[lead, slot, k] = slopes[QRS_START + k]
        library.start_level[lead, slot] = x[0]
        library.length[lead, slot] = good


@kernel
def _good_length(faults: Bytes, lead: int, start_ms: int, length: int) -> int:
    """Return how many of a beat's samples come before any fault; 0 if that cuts its QRS."""
    for tick in range(start_ms // TICK_MS, (start_ms + length * FINE) // TICK_MS + 1):
        if fault_at(faults, lead, tick) != GOOD:
            good = (tick * TICK_MS - start_ms) // FINE
            return min(good, length) if good >= QRS_START + QRS_LENGTH else 0
    return length


@kernel
def most_similar(library: Library, slot: int, stored: int, work: Floats32, chosen: Ints) -> int:
    """Put the slots most like `slot` first in `chosen`, nearest first, and return their number."""
    count = min(stored, LIBRARY_BEATS)
    distance, in_lead = work[:count], work[LIBRARY_BEATS : LIBRARY_BEATS + count]
    distance[:] = 0.0
    leads = 0
    for lead in range(len(library.slopes)):
        if library.length[lead, slot]:
            _add_relative_distances(library, lead, slot, in_lead, distance)
            leads += 1
    if not leads:
        return 0
    nearest = work[2 * LIBRARY_BEATS :]
    found = 0
    for other in range(count):
        value = distance[other] / leads
        value += _RR_WEIGHT * (library.log_rr[other] - library.log_rr[slot]) ** 2
        if other == slot or (found == TEMPLATE_BEATS and value >= nearest[found - 1]):
            continue
        found = min(found + 1, TEMPLATE_BEATS)
        at = found - 1
        while at and nearest[at - 1] > value:
            nearest[at], chosen[at] = nearest[at - 1], chosen[at - 1]
            at -= 1
        nearest[at], chosen[at] = value, other
    # The RR term must not pass for another shape, so the cut is made on shape alone.
    limit, kept = np.inf, 0
    for i in range(min(found, 3)):
        limit = min(limit, _ALIKE * distance[chosen[i]])
    for i in range(found):
        if distance[chosen[i]] <= max(limit, 2.0 * leads if found < 8 else 0.0):
            chosen[kept] = chosen[i]
            kept += 1
    return kept


@vector_kernel
def _add_relative_distances(
    library: Library, lead: int, slot: int, in_lead: Floats32, distance: Floats32
) -> None:
    """Add each beat's distance over the lead's usual one, so that a noisy lead has no say."""
    qrs = library.qrs_slopes[lead]
    energy = np.float32(1e-30)
    for k in range(QRS_LENGTH):
        energy += qrs[slot, k] ** 2
    closeness, usable = 1e-30, 0
    for other in range(len(distance)):
        total = np.float32(1e-4) * energy
        for k in range(QRS_LENGTH):
            total += (qrs[other, k] - qrs[slot, k]) ** 2
        in_lead[other] = total
        if other != slot and library.length[lead, other]:
            closeness, usable = closeness + 1.0 / float(total), usable + 1
    scale = closeness / max(usable, 1)
    for other in range(len(distance)):
        distance[other] += in_lead[other] * scale if library.length[lead, other] else _UNUSABLE
