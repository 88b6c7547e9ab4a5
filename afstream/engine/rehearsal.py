"""Run the later stages without the earlier ones, so that another process can compile them."""

from collections.abc import Callable
from typing import cast

import numpy as np

from afstream.engine.atrial.canceller import QrstCanceller
from afstream.engine.atrial.spectra import WAVE_WINDOW
from afstream.engine.beats.detector import BeatDetector
from afstream.engine.machinery.timebase import FS_HZ, TICKS_PER_S
from afstream.engine.pipeline import Pipeline

_LENGTH_S = 60


class _NoBeats:
    """Stands in for a detector that has got to the end."""

    beats, settled_ticks = 0, _LENGTH_S * TICKS_PER_S

    def __init__(self, stages: Pipeline) -> None:
        self.findings = stages.detector.findings


def rehearsals() -> list[Callable[[], None]]:
    """Return jobs that need nothing of each other, in the order in which a run needs them."""
    stages = Pipeline(
        FS_HZ, np.zeros(2, bool), lead=None, canceller="svd", assume_af=False, gated=True
    )
    silence, windows = np.zeros((2, _LENGTH_S * FS_HZ), np.float32), np.arange(1)
    stages.conditioner.ecg.append(silence)
    stages.canceller.atrial.append(silence)

    def cancel() -> None:
        detector, conditioner = cast(BeatDetector, _NoBeats(stages)), stages.conditioner
        QrstCanceller(conditioner.ecg, conditioner.faults, detector, "svd").advance()

    def track() -> None:
        for stage in (stages.analyser, stages.gatherer, stages.chooser, stages.tracker):
            stage.advance()
        stages.rhythm.advance()

    def read() -> None:
        stages.analyser.wave.append(silence[:, :WAVE_WINDOW])
        stages.rhythm_reader.windows(windows, 0)
        stages.atrial_reader.read(windows, np.ones(1, bool), 0, _NoBeats.settled_ticks)

    return [cancel, track, read]
