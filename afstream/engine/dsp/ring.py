"""Ring buffers addressed by absolute position."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats32
from afstream.jit import brief_kernel, inlined


class Ring:
    """The latest `capacity` values of several rows. Positions before 0 read as zero.

    Each value is stored twice, `capacity` apart, so that any span is one contiguous slice.
    """

    def __init__(self, rows: int, capacity: int) -> None:
        self.data = np.zeros((rows, 2 * capacity), np.float32)
        self.capacity = capacity
        self.end = 0

    def append(self, block: NDArray[Any]) -> None:
        """Add rows × count values."""
        if len(block) != len(self.data) or block.shape[1] > self.capacity:
            raise ValueError(f"A block of {block.shape} does not fit the ring.")
        _store_twice(self.data, self.end % self.capacity, np.ascontiguousarray(block, np.float32))
        self.end += block.shape[1]

    def view(self, start: int, stop: int) -> NDArray[Any]:
        """Return positions [start, stop), valid until the next append."""
        if stop > self.end or start < self.end - self.capacity:
            raise IndexError(f"[{start}, {stop}) is not in a ring that ends at {self.end}")
        at = start % self.capacity
        return self.data[:, at : at + stop - start]


@brief_kernel
def _store_twice(data: Floats32, at: int, block: Floats32) -> None:
    capacity, count = data.shape[1] // 2, block.shape[1]
    before_wrap = count if count < capacity - at else capacity - at
    for row in range(len(block)):
        for first, stop, shift in (
            (0, count, at),
            (0, before_wrap, at + capacity),
            (before_wrap, count, at - capacity),
        ):
            for k in range(first, stop):
                data[row, np.uint64(k + shift)] = block[row, np.uint64(k)]


@inlined
def place_in(ring: NDArray[Any], position: int) -> int:
    """Return the column of `Ring.data` from which a position and those after it can be read."""
    return int(position % (ring.shape[1] // 2))


@inlined
def span(ring: NDArray[Any], row: int, start: int, count: int) -> NDArray[Any]:
    """Return `count` values of one row of `Ring.data`, from position `start` on."""
    at = place_in(ring, start)
    return ring[row, at : at + count]
