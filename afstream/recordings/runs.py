"""Files that leave out their gaps store runs of samples, each with its own place in time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from afstream.arrays import Floats, Ints


@dataclass(frozen=True)
class Runs:
    stored: Ints
    """Where each run starts among the stored samples."""
    starts: Ints
    """Where it starts in the recording."""
    counts: Ints

    @classmethod
    def whole(cls, count: int) -> Self:
        return cls(*np.array([[0], [0], [count]]))

    @property
    def length(self) -> int:
        return int(self.starts[-1] + self.counts[-1])

    def note_gaps(self, fs_hz: float, warnings: list[str]) -> None:
        missing = self.starts[1:] - self.starts[:-1] - self.counts[:-1]
        if gaps := np.count_nonzero(missing):
            warnings.append(
                f"The recording has {gaps:,} gap{'s' if gaps > 1 else ''}, "
                f"{missing.sum() / fs_hz:,.3f} s in all."
            )

    def read(
        self, start: int, stop: int, leads: int, read_stored: Callable[[int, int], Floats]
    ) -> Floats:
        """Return [start, stop) of the recording, which must exist, with NaN in the gaps."""
        first = max(0, int(np.searchsorted(self.starts, start, side="right")) - 1)
        touched = slice(first, int(np.searchsorted(self.starts, stop)))
        starts = self.starts[touched]
        lows = np.maximum(starts, start)
        highs = np.minimum(starts + self.counts[touched], stop)
        shifts = self.stored[touched] - starts
        pieces = [piece for piece in zip(lows, highs, shifts, strict=True) if piece[0] < piece[1]]
        if not pieces:
            return np.full((stop - start, leads), np.nan)
        base = int(min(low + shift for low, _, shift in pieces))
        stored = read_stored(base, int(max(high + shift for _, high, shift in pieces)))
        if pieces[0][1] - pieces[0][0] == stop - start:
            return stored
        out = np.full((stop - start, leads), np.nan)
        for low, high, shift in pieces:
            out[low - start : high - start] = stored[low + shift - base : high + shift - base]
        return out
