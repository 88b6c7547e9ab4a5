"""The stages, wired together once. Each takes what the ones before it have finished."""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Bools, Floats
from afstream.engine.atrial.canceller import QrstCanceller
from afstream.engine.atrial.context import ContextGatherer
from afstream.engine.atrial.lead_choice import LeadChooser
from afstream.engine.atrial.reading import AtrialReader
from afstream.engine.atrial.spectra import SpectrumAnalyser
from afstream.engine.atrial.tracker import DafTracker
from afstream.engine.conditioning.conditioner import LOW_PASS_HZ, Conditioner
from afstream.engine.qrs.buffers import Settled
from afstream.engine.qrs.detector import QrsDetector
from afstream.engine.rhythm.af_detector import AfDetector
from afstream.engine.rhythm.beat_classifier import BeatClassifier, LeadEmbeddings
from afstream.engine.rhythm.reading import RhythmReader
from afstream.engine.rhythm.snippets import SnippetCutter, Snippets
from afstream.engine.rhythm.vf_detector import VfDetector
from afstream.engine.settings import Canceller, default_canceller


class FrontEnd:
    """The stages before the rhythm network, which fitting and the studies also run alone.

    Each method takes at most `batch_s` of samples × leads, and goes a step further than the one
    before. Call the same one throughout.
    """

    def __init__(
        self,
        fs_hz: float,
        leads: int,
        canceller: Canceller | None = None,
        *,
        low_pass_hz: float = LOW_PASS_HZ,
        examples: int = 0,
    ) -> None:
        self.conditioner = Conditioner(fs_hz, leads, low_pass_hz)
        ecg, faults = self.conditioner.ecg, self.conditioner.faults
        self.detector = QrsDetector(self.conditioner, examples=examples)
        beats, quality = self.detector.buffers.beats, self.detector.buffers.quality
        self.canceller = QrstCanceller(ecg, faults, beats, canceller or default_canceller(leads))
        self.analyser = SpectrumAnalyser(self.canceller.atrial, faults, quality)
        self.gatherer = ContextGatherer(self.analyser, beats, self.canceller.sizes)
        self.cutter = SnippetCutter(self.conditioner.smooth.data, faults, beats)

    def detect(self, samples: Floats) -> None:
        """Condition the signal, and find the beats."""
        self.conditioner.push(np.ascontiguousarray(samples))
        self.detector.advance()

    def cancel(self, samples: Floats) -> None:
        """Also cancel QRS and T, which leaves the atrial signal."""
        self.detect(samples)
        self.canceller.advance(self.detector.settled)

    def describe(self, samples: Floats) -> Snippets | None:
        """Also describe the f-waves, and return the new beats as the network sees them, if any."""
        seen = self.detector.settled.beats
        self.cancel(samples)
        found = self.detector.settled.beats
        self.analyser.advance()
        self.gatherer.advance(found)
        return self.cutter.cut(seen, found) if found > seen else None


class Reached(NamedTuple):
    """How far the leading stages came with a batch."""

    settled: Settled
    embeddings: LeadEmbeddings | None
    windows: int
    """Those whose f-waves have been described."""


class Pipeline(FrontEnd):
    """All stages. Their rings hold two batches, so read each before the one after next goes in."""

    def __init__(
        self,
        fs_hz: float,
        is_v1: Bools,
        *,
        lead: int | None = None,
        canceller: Canceller | None = None,
        assume_af: bool = False,
        gated: bool = True,
    ) -> None:
        super().__init__(fs_hz, len(is_v1), canceller)
        buffers, context = self.detector.buffers, self.gatherer.context
        self.classifier = BeatClassifier()
        self.vf_detector = VfDetector(self.conditioner, buffers, self.classifier)
        self.chooser = LeadChooser(context, buffers.signals, is_v1, lead)
        self.tracker = DafTracker(
            self.analyser.spectra, context, self.chooser, always_signal=not gated
        )
        self.atrial_reader = AtrialReader(
            buffers.beats,
            self.canceller,
            self.analyser,
            self.gatherer,
            self.chooser,
            self.tracker,
            gated=gated,
        )
        self.af_detector = AfDetector(buffers, self.classifier, context, self.analyser.wave.data)
        self.rhythm_reader = RhythmReader(
            buffers,
            self.classifier,
            self.vf_detector,
            self.af_detector,
            ecg=self.conditioner.ecg.data,
            signals=self.chooser.signals,
            assume_af=assume_af,
        )

    @property
    def windows(self) -> int:
        """How many windows have passed every stage."""
        return min(self.tracker.windows, self.af_detector.windows)

    def push(self, samples: Floats) -> None:
        self.run_following(self.run_leading(samples))

    def run_leading(self, samples: Floats) -> Reached:
        """Run the stages whose work is nearly all in kernels, which need no GIL."""
        snippets = self.describe(samples)
        embeddings = self.classifier.embed(snippets) if snippets else None
        return Reached(self.detector.settled, embeddings, self.gatherer.windows)

    def run_following(self, reached: Reached) -> None:
        """Run the others. Another thread may meanwhile run the leading ones on the next batch."""
        if reached.embeddings:
            self.classifier.advance(reached.embeddings)
        self.vf_detector.advance(reached.settled.ticks)
        self.chooser.advance(reached.windows)
        self.tracker.advance()
        self.af_detector.advance(reached.windows)
