"""Find frames of a fixed size in a stream that may hold junk and half frames."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afstream.arrays import Bools, Bytes


class FrameFinder:
    """Takes frame after frame while they fit, and searches byte by byte when one does not.

    `fits` judges each row of frames × bytes. Where that alone is weak evidence, a search ends only
    at `run` frames in a row, each of which `follows(earlier, later)` the one before.
    """

    def __init__(
        self,
        size: int,
        fits: Callable[[Bytes], Bools],
        *,
        run: int = 1,
        follows: Callable[[Bytes, Bytes], Bools] | None = None,
    ) -> None:
        self._size = size
        self._fits = fits
        self._run = run
        self._follows = follows
        self._rest = b""
        self._in_step = False

    def feed(self, data: bytes) -> Bytes:
        """Return the completed frames, as frames × bytes."""
        stream = np.frombuffer(self._rest + data, np.uint8)
        used = len(stream) - len(stream) % self._size
        frames = stream[:used].reshape(-1, self._size)
        if used and not (self._in_step and self._fits(frames).all()):
            frames, used = self._search(sliding_window_view(stream, self._size))
        self._rest = stream[used:].tobytes()
        return frames

    def _search(self, windows: Bytes) -> tuple[Bytes, int]:
        """Return the frames among the windows at every offset, and the bytes that are done with."""
        fitting = self._fits(windows)
        opens_run = self._opens_run(windows, fitting)
        fits_at, opens_at = fitting.tobytes(), opens_run.tobytes()
        starts, at = [], 0
        while at < len(windows):
            if self._in_step and fits_at[at]:
                starts.append(at)
                at += self._size
                continue
            found = opens_at.find(1, at)
            self._in_step = found >= 0
            if not self._in_step:
                return windows[starts], max(at, len(opens_at))
            at = found
        return windows[starts], at

    def _opens_run(self, windows: Bytes, fitting: Bools) -> Bools:
        """Judge each offset that has a whole run's bytes behind it."""
        size, count = self._size, max(0, len(windows) - (self._run - 1) * self._size)
        opens = fitting[:count].copy()
        for at in range(size, self._run * size, size):
            opens &= fitting[at : at + count]
            if self._follows:
                opens &= self._follows(windows[at - size :][:count], windows[at:][:count])
        return opens
