"""A recording at the rate of a device."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from afstream.arrays import Floats
from afstream.recordings.base import Recording

_BLOCK = 16_384


class Resampled(Recording):
    """Resamples block by block, so that the samples do not depend on how they are read."""

    def __init__(self, source: Recording, fs_hz: float) -> None:
        self._source = source
        ratio = Fraction(fs_hz / source.info.fs_hz).limit_denominator(2000)
        self._up, self._down = ratio.numerator, ratio.denominator
        length = -(-source.info.length * self._up // self._down)
        self.info = replace(source.info, fs_hz=fs_hz, length=length)
        self._periods = max(1, _BLOCK // self._up)
        """A period is `down` samples in and `up` out; a block is this many."""
        self._kept = (-1, np.empty((0, 0)))
        self._block(0)

    def read(self, start: int, stop: int) -> Floats:
        start, stop = self.info.clip(start, stop)
        size = self._periods * self._up
        parts = [
            self._block(index)[max(start - index * size, 0) : stop - index * size]
            for index in range(start // size, -(-stop // size))
        ]
        return np.concatenate([np.empty((0, len(self.info.leads))), *parts])

    def _block(self, index: int) -> Floats:
        if self._kept[0] != index:
            self._kept = (index, self._resample(index * self._periods))
        return self._kept[1]

    def _resample(self, period: int) -> Floats:
        up, down, periods = self._up, self._down, self._periods
        if up == down:
            return self._source.read(period, period + periods)
        from scipy.signal import resample_poly

        margin = -(-12 // min(up, down))  # The filter reaches ten samples of the lower rate.
        first = max(period - margin, 0)
        samples = self._source.read(first * down, (period + periods + margin) * down)
        # The filter's gain ripples a little, which would turn a large offset into a tone.
        offset = np.median(np.nan_to_num(samples), axis=0)
        resampled: Floats = resample_poly(samples - offset, up, down, padtype="edge") + offset
        return resampled[(period - first) * up :][: periods * up]
