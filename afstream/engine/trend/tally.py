"""Running statistics of a stretch of windows, and the label that they earn."""

import math
from collections import Counter
from dataclasses import dataclass, field

from afstream.engine import fitted
from afstream.engine.events import URGENT, Finding, Label, Reason, Window, verdict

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
    findings: Counter[Finding | None] = field(default_factory=Counter)

    def add(self, window: Window) -> None:
        self.windows += 1
        self.findings[window.finding] += 1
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
            self._noise_sum += window.f_wave_noise or 0.0
            self._dafs[window.daf_hz] += 1
        elif window.reason is not None and window.finding not in URGENT:
            self.reasons[window.reason] += 1

    @property
    def hr_bpm(self) -> float | None:
        return self._rate_sum / self._rates if self._rates else None

    @property
    def sampen(self) -> float | None:
        return self._sum / self.used if self.used else None

    @property
    def daf_hz(self) -> float | None:
        return median(self._dafs)

    @property
    def finding(self) -> Finding | None:
        """An urgent finding if there is one, otherwise the commonest."""
        urgent = (finding for finding in URGENT if self.findings[finding])
        return next(urgent, None) or self.findings.most_common(1)[0][0]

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
        ventricular, silent = self.findings["ventricular"], self.findings["no_beats"]
        # Too little is left that could have shown AF.
        if 2 * (ventricular + silent + self.findings["unreadable"]) > self.windows:
            if max(ventricular, silent) > self.findings["unreadable"]:
                return "undetermined", "ventricular" if ventricular >= silent else "no_beats"
            return "undetermined", "unreadable"
        if 2 * self.readable < self.windows:
            return "undetermined", "unreadable"
        if self.af or not self.windows:
            return "undetermined", "too_short"
        return "no_af", None


def median(counts: Counter[float]) -> float | None:
    """Return the median of values that were counted, to two decimals."""
    below, lower, total = 0, None, counts.total()
    for value in sorted(counts):
        below += counts[value]
        if lower is None and 2 * below >= total:
            lower = value
        if lower is not None and 2 * below > total:
            return round((lower + value) / 2, 2)
    return None
