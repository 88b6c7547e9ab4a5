"""When the heart beats, and where each beat comes from."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from afstream.simulator.noise import drift
from afstream.simulator.plan import Fibrillation, Flutter, Segment, Sinus

BeatKind = Literal["sinus", "atrial", "conducted", "ventricular", "paced"]
"""A premature atrial beat is "atrial". "conducted" is a narrow beat of AF or flutter."""

REFRACTORY_S = 0.26
FIRST_BEAT_AFTER_S = -0.4


class TrueBeat(NamedTuple):
    time_s: float
    kind: BeatKind


class Pacemakers:
    """The sinus node, the AV node and the ectopic foci of one simulated person."""

    def __init__(self, rng: np.random.Generator, duration_s: float) -> None:
        self._rng = rng
        self._breath_hz = rng.uniform(0.18, 0.28)
        self._breath_phase = drift(rng, duration_s, 15.0)
        self._tone = drift(rng, duration_s, 6.0)

    def breath(self, time_s: float) -> float:
        """Return the depth of breath, from −1 to 1."""
        return math.sin(2 * math.pi * self._breath_hz * time_s + self._breath_phase(time_s))

    def beats(self, plan: Sequence[Segment]) -> list[TrueBeat]:
        beats = [TrueBeat(FIRST_BEAT_AFTER_S, "sinus")]
        start_s = 0.0
        for segment in plan:
            pauses = sorted(segment.pauses, key=lambda pause: pause.at_s)
            while True:
                time_s, kind = self._next(segment, start_s, beats)
                time_s = max(time_s, beats[-1].time_s + REFRACTORY_S, start_s)
                if pauses and time_s >= start_s + pauses[0].at_s:
                    time_s = max(time_s, beats[-1].time_s + pauses.pop(0).duration_s)
                if time_s >= start_s + segment.duration_s:
                    break
                beats.append(TrueBeat(time_s, kind))
            start_s += segment.duration_s
        return beats[1:]

    def _next(self, segment: Segment, start_s: float, beats: list[TrueBeat]) -> TrueBeat:
        last = beats[-1]
        if isinstance(segment, Sinus):
            beat = self._in_sinus_rhythm(segment, beats)
        elif isinstance(segment, Fibrillation):
            beat = self._in_fibrillation(segment, last)
        else:
            beat = self._in_flutter(segment, start_s, last)
        if last.kind != "ventricular" and self._rng.random() < segment.ventricular_ectopy:
            coupling_s = min(0.62 * (beat.time_s - last.time_s), self._rng.normal(0.52, 0.02))
            return TrueBeat(last.time_s + coupling_s, "ventricular")
        return beat

    def _in_sinus_rhythm(self, segment: Sinus, beats: list[TrueBeat]) -> TrueBeat:
        last = beats[-1]
        swing = segment.arrhythmia * self.breath(last.time_s) + 0.025 * self._tone(last.time_s)
        rr_s = 60 / segment.hr_bpm * float(1 + swing + self._rng.normal(0, 0.006))
        if last.kind == "ventricular":  # It leaves the sinus node alone: a full compensatory pause.
            return TrueBeat(beats[-2].time_s + 2 * rr_s, "sinus")
        if last.kind == "atrial":  # It resets the node.
            return TrueBeat(last.time_s + 1.12 * rr_s, "sinus")
        if self._rng.random() < segment.atrial_ectopy:
            return TrueBeat(last.time_s + self._rng.uniform(0.6, 0.72) * rr_s, "atrial")
        return TrueBeat(last.time_s + rr_s, "sinus")

    def _in_fibrillation(self, segment: Fibrillation, last: TrueBeat) -> TrueBeat:
        mean_s = 60 / segment.hr_bpm
        if segment.paced:
            return TrueBeat(last.time_s + mean_s, "paced")
        # A gamma of shape 4 has mean 2 SD: a floor, then the long tail that AF shows.
        deviation = self._rng.gamma(4, 0.5) - 2
        return TrueBeat(last.time_s + mean_s * (1 + segment.irregularity * deviation), "conducted")

    def _in_flutter(self, segment: Flutter, start_s: float, last: TrueBeat) -> TrueBeat:
        wave = round((last.time_s - start_s) * segment.daf_hz) + self._rng.choice(segment.block)
        jitter_s = self._rng.normal(0, 0.003)
        return TrueBeat(start_s + float(wave) / segment.daf_hz + jitter_s, "conducted")
