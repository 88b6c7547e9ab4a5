"""Tell from a wrapping frame counter how many frames were lost."""

import numpy as np

from afstream.arrays import Floats, Ints


class FrameCounter:
    """Turns counters into steps: 1 for the next frame, more after a loss.

    Most frames have no checksum, and one wrong counter would read as a whole turn lost. So a frame
    that jumps waits for the next, and is dropped unless it lies between its neighbours.
    """

    def __init__(self, modulus: int) -> None:
        self._modulus = modulus
        self._last: int | None = None
        self._doubted: tuple[int, Floats] | None = None

    def push(self, counters: Ints, counts: Floats) -> tuple[Ints, Floats]:
        """Return the step before each frame that is kept, and those frames."""
        modulus = self._modulus
        last = int(counters[0]) - 1 if self._last is None else self._last
        steps = (counters - np.concatenate([[last], counters[:-1]])) % modulus
        is_in_order = steps.all() and (steps[:-1] + steps[1:] <= modulus).all()
        if self._doubted is None and steps[-1] == 1 and is_in_order:
            self._last = int(counters[-1])
            return steps, counts
        kept: list[tuple[int, Floats]] = []
        for counter, frame in zip(counters.tolist(), counts, strict=True):
            if self._doubted is not None:
                (doubted, doubted_frame), self._doubted = self._doubted, None
                step = (doubted - last) % modulus
                if step < ((counter - last) % modulus or modulus):
                    kept.append((step, doubted_frame))
                    last = doubted
            step = (counter - last) % modulus
            if step == 1:
                kept.append((step, frame))
                last = counter
            elif step:
                self._doubted = (counter, frame)
        self._last = last
        frames = np.array([frame for _, frame in kept]).reshape(-1, counts.shape[1])
        return np.array([step for step, _ in kept], np.int64), frames
