"""The times and kinds of the beats and waves from which an ECG is drawn."""

from dataclasses import dataclass, field

import numpy as np

from afstream.arrays import Floats
from fitting.augment import log_uniform

SINUS_P = 0
P_SHAPES = 5
"""The others are ectopic."""
FOCI = 3


@dataclass
class Plan:
    rng: np.random.Generator
    rr_s: float
    pr_s: float
    """From the peak of the P wave to the QRS."""
    now_s: float = 0.0
    """The time of the last beat."""
    beats: list[tuple[float, str, int]] = field(default_factory=list)
    """Time, WFDB symbol, and which focus. "j" could be called N or S; "p" is atrially paced."""
    p_waves: list[tuple[float, int]] = field(default_factory=list)
    blocked: list[float] = field(default_factory=list)
    """The times of the P waves that AV block keeps from the ventricles."""
    spikes: tuple[list[float], list[float]] = field(default_factory=lambda: ([], []))
    """The times of the atrial pacing spikes, and of the ventricular ones."""
    f_waves: list[tuple[float, float, bool]] = field(default_factory=list)
    """Start, end, and whether they have to be plain, as the beats give no sign of AF."""
    flutter_waves: list[Floats] = field(default_factory=list)
    """The times of the waves of each stretch."""
    rhythms: list[tuple[float, str]] = field(default_factory=list)

    def beat(self, rr_s: float, symbol: str, p_shape: int | None = None, focus: int = 0) -> None:
        self.now_s += max(rr_s, 0.22)
        self.beats.append((self.now_s, symbol, focus))
        if p_shape is not None:
            pr_s = self.pr_s * (1, 0.8, 1.15, 0.65, 1)[p_shape]
            jitter_s = self.rng.normal(0, 0.008 if p_shape else 0.002)
            self.p_waves.append((self.now_s - pr_s + jitter_s, p_shape))

    def begin(self, rhythm: str) -> None:
        self.rhythms.append((self.now_s + 0.1 if self.rhythms else 0.0, rhythm))

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def between(self, lowest: float, highest: float) -> float:
        return log_uniform(lowest, highest, self.rng)

    def sometimes(self, probability: float, lowest: float, highest: float) -> float:
        return self.between(lowest, highest) if self.chance(probability) else 0.0

    def vary(self, spread: float) -> float:
        return float(np.exp(self.rng.normal(0, spread)))
