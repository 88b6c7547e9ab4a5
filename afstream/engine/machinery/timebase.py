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

BATCH_S = 151
"""The most signal that passes through the stages in one go."""

RING_S = 2 * BATCH_S + 60
"""Rings hold a batch, the one before it while that is read out, and what that needs before it."""

KEPT_WINDOWS = RING_S // 2
"""What a stage finds in window n is kept at index n modulo this."""
