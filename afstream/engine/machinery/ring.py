"""Ring buffers addressed by absolute position."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from afstream.jit import inlined


class Ring:
    """The latest `capacity` values of several rows. Positions before 0 read as zero.

    Each value is stored twice, `capacity` apart, so that any span is one contiguous slice.
    """

    def __init__(self, rows: int, capacity: int, dtype: DTypeLike = np.float32) -> None:
        self.data: NDArray[Any] = np.zeros((rows, 2 * capacity), dtype)
        self.capacity = capacity
        self.end = 0

    def append(self, block: NDArray[Any]) -> None:
        """Add rows × count values."""
        count = block.shape[1]
        at = self.end % self.capacity
        before_wrap = min(count, self.capacity - at)
        self.data[:, at : at + count] = block
        self.data[:, at + self.capacity : at + self.capacity + before_wrap] = block[:, :before_wrap]
        self.data[:, : count - before_wrap] = block[:, before_wrap:]
        self.end += count

    def view(self, start: int, stop: int) -> NDArray[Any]:
        """Return positions [start, stop), valid until the next append."""
        if stop > self.end or start < self.end - self.capacity:
            raise IndexError(f"[{start}, {stop}) is not in a ring that ends at {self.end}")
        at = start % self.capacity
        return self.data[:, at : at + stop - start]


@inlined
def span(ring: NDArray[Any], row: int, start: int, count: int) -> NDArray[Any]:
    """Return `count` values of one row of `Ring.data`, from position `start` on."""
    at = start % (ring.shape[1] // 2)
    return ring[row, at : at + count]
