"""Run the later stages without the earlier ones, so that another process can compile them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from afstream.engine.dsp.timebase import FS_HZ, TICKS_PER_S
from afstream.engine.pipeline import Pipeline
from afstream.engine.qrs.buffers import Settled

_LENGTH_S, _WINDOWS = 60, 20


def warmup_jobs() -> list[Callable[[], object]]:
    """Return jobs that need nothing of each other.

    The largest two come first. The rest go backward, to meet a run that compiles forward.
    """
    stages = Pipeline(
        FS_HZ, np.zeros(2, bool), lead=None, canceller="svd", assume_af=False, gated=True
    )
    silence, windows = np.zeros((2, _LENGTH_S * FS_HZ), np.float32), np.arange(1)
    settled = Settled(0, _LENGTH_S * TICKS_PER_S)
    stages.conditioner.ecg.append(silence)
    stages.analyser.wave.append(silence)
    stages.analyser.windows = stages.chooser.windows = _WINDOWS
    return [
        partial(stages.canceller.advance, settled),
        partial(stages.cutter.cut, 0, 0),
        partial(stages.atrial_reader.sampen, windows, windows, windows),
        partial(stages.atrial_reader.read, windows, np.ones(1, bool), 0, settled.ticks),
        partial(stages.rhythm_reader.windows, windows),
        partial(stages.af_detector.advance, _WINDOWS),
        stages.tracker.advance,
        partial(stages.gatherer.advance, 0),
    ]
