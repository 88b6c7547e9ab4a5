"""Design the main-atrial-wave filters.

They are shipped because importing SciPy and designing them would add seconds to every run.
"""

import numpy as np
from scipy import signal

from afstream.arrays import Floats
from fitting.storing import SHIPPED

ORDER = 768
HALF_WIDTH_HZ = 1.5
TRANSITION_HZ = 2.0


def design(daf_hz: float) -> Floats:
    """Return the equiripple band-pass at 1 kHz. The lowest DAFs leave no room for 2 Hz below."""
    low, high = daf_hz - HALF_WIDTH_HZ, daf_hz + HALF_WIDTH_HZ
    edges = [0, max(low - TRANSITION_HZ, 0.1), low, high, high + TRANSITION_HZ, 500]
    taps = signal.remez(ORDER + 1, edges, [0, 1, 0], fs=1000, maxiter=200, grid_density=32)
    return np.asarray(taps)


def refit() -> None:
    halves = [design(tenths / 10)[: ORDER // 2 + 1] for tenths in range(30, 121)]
    np.save(SHIPPED / "main_wave.npy", np.array(halves, np.float32))
