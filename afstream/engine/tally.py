"""Running statistics of a stretch of windows, and the label that they earn."""

import math
from collections import Counter
from dataclasses import dataclass, field

from afstream.engine import fitted
from afstream.engine.events import HeartRate, Label, Reason, Window, verdict

FEWEST_WINDOWS = 12
"""A verdict rests on at least 24 s of good f-waves."""
SMALLEST_SHARE = 0.4
"""With fewer of the AF windows good, those that pass have more likely passed by chance."""
_FEWEST_FLUTTER = 5
_LIMITS = fitted.load("reliability")


@dataclass(slots=True)
class Tally:
    windows: int = 0
    readable: int = 0
    af: int = 0
    used: int = 0
    in_verdicts: int = 0
    """Used windows of minutes that have earned a verdict. Enough of them vouch for the whole."""
    _sum: float = 0.0
    _squares: float = 0.0
    _squared_steps: float = 0.0
    _last: float = 0.0
    _noise_sum: float = 0.0
    _rates: int = 0
    _rate_sum: float = 0.0
    _dafs: Counter[float] = field(default_factory=Counter)
    reasons: Counter[Reason] = field(default_factory=Counter)

    def add(self, window: Window, noise: float) -> None:
        """`noise` is the power of the noise beside the f-waves over theirs."""
        self.windows += 1
        if window.rhythm == "unreadable":
            return
        self.readable += 1
        self.af += window.rhythm == "af"
        if window.hr_bpm is not None:
            self._rates += 1
            self._rate_sum += window.hr_bpm
        sampen = window.sampen
        if sampen is not None and window.daf_hz is not None:
            if self.used:
                self._squared_steps += (sampen - self._last) ** 2
            self.used += 1
            self._sum += sampen
            self._squares += sampen * sampen
            self._last = sampen
            self._noise_sum += noise
            self._dafs[window.daf_hz] += 1
        elif window.reason is not None:
            self.reasons[window.reason] += 1

    @property
    def hr_bpm(self) -> float | None:
        return self._rate_sum / self._rates if self._rates else None

    @property
    def sampen(self) -> float | None:
        return self._sum / self.used if self.used else None

    @property
    def daf_hz(self) -> float | None:
        """The median."""
        below, lower = 0, None
        for daf_hz in sorted(self._dafs):
            below += self._dafs[daf_hz]
            if lower is None and 2 * below >= self.used:
                lower = daf_hz
            if lower is not None and 2 * below > self.used:
                return round((lower + daf_hz) / 2, 2)
        return None

    @property
    def margin(self) -> float | None:
        """Half the 95 % interval of `sampen`, widened for the likeness of neighbouring windows."""
        if self.used < 3:
            return None
        scatter = max(self._squares - self._sum**2 / self.used, 1e-18)
        correlation = min(max(1 - self._squared_steps / (2 * scatter), 0.0), 0.8)
        independent = max(self.used * (1 - correlation) / (1 + correlation), 3.0)
        student_t = 1.96 + 2.4 / (independent - 1) + 4.4 / (independent - 1) ** 2
        return student_t * math.sqrt(scatter / (self.used - 1) / independent)

    @property
    def noise_bias(self) -> float:
        """How far noise may have lowered `sampen`. Most of it is slower than the f-waves."""
        unusual = self._noise_sum / max(self.used, 1) - _LIMITS["usual_noise"]
        return float(_LIMITS["bias_per_noise"] * max(unusual, 0.0))

    def judge(self, threshold: float, *, assume_af: bool) -> tuple[Label, Reason | None]:
        flutter = self.reasons["flutter"]
        if flutter > self.af and flutter >= min(_FEWEST_FLUTTER, self.windows / 2):
            return "undetermined", "flutter"
        if (sampen := self.sampen) is not None:
            if assume_af or self.in_verdicts >= max(1, SMALLEST_SHARE * self.af):
                return verdict(sampen, threshold), None
            if self.used >= max(FEWEST_WINDOWS, SMALLEST_SHARE * self.af):
                if sampen <= threshold < sampen + self.noise_bias:
                    return "undetermined", "noise"
                return verdict(sampen, threshold), None
        if self.reasons and self.af >= FEWEST_WINDOWS:
            return "undetermined", self.reasons.most_common(1)[0][0]
        if 2 * self.readable < self.windows:
            return "undetermined", "unreadable"
        if self.af or not self.windows:
            return "undetermined", "too_short"
        return "no_af", None


@dataclass(slots=True)
class HeartRates:
    """The mean of the windows' heart rates, and the extremes of those with clean signal."""

    _count: int = 0
    _sum: float = 0.0
    _lowest: tuple[bool, float, float] = (True, math.inf, 0.0)
    _highest: tuple[bool, float, float] = (False, -math.inf, 0.0)

    def add(self, hr_bpm: float, time_s: float, *, clean: bool) -> None:
        self._count += 1
        self._sum += hr_bpm
        self._lowest = min(self._lowest, (not clean, hr_bpm, time_s))
        self._highest = max(self._highest, (clean, hr_bpm, time_s))

    def result(self) -> HeartRate | None:
        if not self._count:
            return None
        _, lowest, lowest_at_s = self._lowest
        _, highest, highest_at_s = self._highest
        return HeartRate(lowest, self._sum / self._count, highest, lowest_at_s, highest_at_s)
