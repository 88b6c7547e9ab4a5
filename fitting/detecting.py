"""Run the QRS detector alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.engine.offline import padded_batches
from afstream.engine.pipeline import FrontEnd
from afstream.engine.qrs.buffers import KEPT_BEATS
from afstream.engine.qrs.detector import QrsDetector
from fitting.records import Record


def detect(record: Record, examples: int = 0) -> tuple[NDArray[Any], QrsDetector]:
    """Return the beats, and the detector."""
    stages = FrontEnd(record.fs_hz, len(record.leads), examples=examples)
    detector, found = stages.detector, []
    for batch in padded_batches(record.samples, record.fs_hz):
        seen = detector.settled.beats
        stages.detect(batch)
        found.append(detector.buffers.beats[np.arange(seen, detector.settled.beats) % KEPT_BEATS])
    return np.concatenate(found), detector
