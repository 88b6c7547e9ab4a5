"""The stages, wired together. Each takes what the ones before it have finished."""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Bools, Floats
from afstream.engine.atrial.canceller import QrstCanceller
from afstream.engine.atrial.context import ContextGatherer
from afstream.engine.atrial.lead_choice import LeadChooser
from afstream.engine.atrial.reading import AtrialReader
from afstream.engine.atrial.spectra import SpectrumAnalyser
from afstream.engine.atrial.tracker import DafTracker
from afstream.engine.beats.detector import BeatDetector
from afstream.engine.beats.findings import Settled
from afstream.engine.conditioning.conditioner import Conditioner
from afstream.engine.rhythm.beat_reader import BeatReader, Sights
from afstream.engine.rhythm.detector import RhythmDetector
from afstream.engine.rhythm.fibrillation import FibrillationDetector
from afstream.engine.rhythm.reading import RhythmReader
from afstream.engine.settings import Canceller


class Reached(NamedTuple):
    """How far the leading stages came with a batch."""

    settled: Settled
    sights: Sights | None
    windows: int
    """Those whose f-waves have been described."""


class Pipeline:
    """Takes at most `batch_s` of signal at a time; read what it reached before the next but one."""

    def __init__(
        self,
        fs_hz: float,
        is_v1: Bools,
        *,
        lead: int | None,
        canceller: Canceller,
        assume_af: bool,
        gated: bool,
    ) -> None:
        self.conditioner = Conditioner(fs_hz, len(is_v1))
        ecg, faults = self.conditioner.ecg, self.conditioner.faults
        self.detector = BeatDetector(self.conditioner)
        findings = self.detector.findings
        self.reader = BeatReader(self.conditioner, findings.beats)
        self.fibrillation = FibrillationDetector(self.conditioner, findings, self.reader)
        self.canceller = QrstCanceller(ecg, faults, findings.beats, canceller)
        self.analyser = SpectrumAnalyser(self.canceller.atrial, faults, findings.quality)
        self.gatherer = ContextGatherer(self.analyser, findings.beats, self.canceller.sizes)
        self.chooser = LeadChooser(self.gatherer.context, findings.signals, is_v1, lead)
        self.tracker = DafTracker(
            self.analyser.spectra, self.gatherer.context, self.chooser, always_signal=not gated
        )
        self.atrial_reader = AtrialReader(
            findings.beats,
            self.canceller,
            self.analyser,
            self.gatherer,
            self.chooser,
            self.tracker,
            gated=gated,
        )
        self.rhythm = RhythmDetector(
            findings, self.reader, self.gatherer.context, self.analyser.wave.data
        )
        self.rhythm_reader = RhythmReader(
            findings,
            self.reader,
            self.fibrillation,
            self.rhythm,
            ecg=ecg.data,
            signals=self.chooser.signals,
            assume_af=assume_af,
        )

    @property
    def windows(self) -> int:
        """How many windows have passed every stage."""
        return min(self.tracker.windows, self.rhythm.windows)

    def push(self, samples: Floats) -> None:
        self.follow(self.lead(samples))

    def lead(self, samples: Floats) -> Reached:
        """Run the stages whose work is nearly all in kernels, which need no GIL."""
        self.conditioner.push(np.ascontiguousarray(samples))
        self.detector.advance()
        settled = self.detector.settled
        sights = self.reader.look(settled.beats)
        self.canceller.advance(settled)
        self.analyser.advance()
        self.gatherer.advance(settled.beats)
        return Reached(settled, sights, self.gatherer.windows)

    def follow(self, reached: Reached) -> None:
        """Run the others. Another thread may meanwhile `lead` with the next batch."""
        self.reader.advance(reached.sights)
        self.fibrillation.advance(reached.settled.ticks)
        self.chooser.advance(reached.windows)
        self.tracker.advance()
        self.rhythm.advance(reached.windows)
