"""What can go wrong between a patient and a port. Times are seconds of signal played."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from afstream.arrays import Bools, Floats


class Span(NamedTuple):
    start_s: float
    duration_s: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s


@dataclass(frozen=True, kw_only=True)
class Faults:
    drop_share: float = 0.0
    """The chance that a frame is lost."""
    corrupt_share: float = 0.0
    """The chance that a byte is changed."""
    burst_s: float = 0.0
    """Hold frames back, and send this much at once."""
    dropouts: tuple[Span, ...] = ()
    """Every frame is lost, but the port stays."""
    lead_off: tuple[Span, ...] = ()
    unplugged: tuple[Span, ...] = ()
    seed: int = 0


def within(spans: tuple[Span, ...], times_s: Floats) -> Bools:
    inside = np.zeros(len(times_s), np.bool_)
    for span in spans:
        inside |= (times_s >= span.start_s - 1e-9) & (times_s < span.end_s - 1e-9)
    return inside


def corrupt(data: bytes, share: float, random: "np.random.Generator") -> bytes:
    if not share:
        return data
    changed = np.frombuffer(data, np.uint8).copy()
    hit = random.random(len(changed)) < share
    changed[hit] ^= random.integers(1, 256, int(hit.sum()), np.uint8)
    return changed.tobytes()
