"""The clocks that the stages share. Each counts from the first sample of the recording."""

FINE_FS_HZ = 1000
"""The papers' rate: beats are aligned, and SampEn is measured, on this grid."""

FS_HZ = 250
"""Below 50 Hz every fourth sample of the 1 kHz signal holds all of it, so rings keep only those."""

FINE = FINE_FS_HZ // FS_HZ

TICKS_PER_S = 10
"""Stages advance in whole ticks. That makes results independent of chunking."""

TICK = FS_HZ // TICKS_PER_S
TICK_MS = TICK * FINE
TICKS_PER_WINDOW = 2 * TICKS_PER_S
WINDOW = TICK * TICKS_PER_WINDOW
WINDOW_MS = WINDOW * FINE

_LONGEST_BATCH_S, _SHORTEST_BATCH_S = 360, 100
"""At 300 bpm, the longest batch and the half minute before it fill half of KEPT_BEATS."""


def batch_s(leads: int) -> int:
    """The most signal that the stages take in one go. More saves time, and costs memory."""
    return min(max(2 * _LONGEST_BATCH_S // leads, _SHORTEST_BATCH_S), _LONGEST_BATCH_S)


def ring_s(leads: int, batches: int = 2) -> int:
    """Return the length of a ring: some batches, and the minute before them.

    Two are needed if the following stages read it, since they may be a batch behind.
    """
    return batches * batch_s(leads) + 62


KEPT_WINDOWS = ring_s(1) // 2
"""What a stage finds in window n is kept at index n modulo this."""
