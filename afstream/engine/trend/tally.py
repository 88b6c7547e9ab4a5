"""Running statistics of a stretch of windows, and the label that they earn."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from afstream.engine import fitted
from afstream.engine.events import URGENT, Finding, Label, Reason, Window, verdict

FEWEST_WINDOWS = 12
"""A verdict rests on at least 24 s of good f-waves."""
SMALLEST_SHARE = 0.4
"""With fewer of the AF windows good, those that pass have more likely passed by chance."""
_FEWEST_FLUTTER = 5
_BLOCK, _FEWEST_BLOCKS = 30, 5
_LIMITS = fitted.load("reliability")


@dataclass(slots=True)
class _Series:
    """Values in a row, each somewhat like the one before."""

    count: int = 0
    sum: float = 0.0
    _squares: float = 0.0
    _squared_steps: float = 0.0
    _last: float = 0.0

    def add(self, value: float) -> None:
        if self.count:
            self._squared_steps += (value - self._last) ** 2
        self.count += 1
        self.sum += value
        self._squares += value * value
        self._last = value

    @property
    def margin(self) -> float:
        """Half the 95 % interval of the mean. It takes three values."""
        scatter = max(self._squares - self.sum**2 / self.count, 1e-18)
        correlation = min(max(1 - self._squared_steps / (2 * scatter), 0.0), 0.8)
        independent = max(self.count * (1 - correlation) / (1 + correlation), 3.0)
        student_t = 1.96 + 2.4 / (independent - 1) + 4.4 / (independent - 1) ** 2
        return student_t * math.sqrt(scatter / (self.count - 1) / independent)


class Judgement(NamedTuple):
    """The fields that a minute, an episode and the summary share."""

    label: Label
    reason: Reason | None
    sampen_low: float | None = None
    sampen_high: float | None = None
    borderline: bool = False
    f_wave_uv: float | None = None
    atrial_rate_bpm: float | None = None
    cycle_length_ms: float | None = None
    harmonic_decay: float | None = None
    organization_index: float | None = None


@dataclass(slots=True)
class Tally:
    windows: int = 0
    readable: int = 0
    af: int = 0
    in_verdicts: int = 0
    """Used windows of minutes that have earned a verdict. Enough of them vouch for the whole."""
    reasons: Counter[Reason] = field(default_factory=Counter)
    findings: Counter[Finding | None] = field(default_factory=Counter)
    _sampens: _Series = field(default_factory=_Series)
    _blocks: _Series = field(default_factory=_Series)
    """Means of _BLOCK used windows, which show the slow changes of a long stretch."""
    _dafs: Counter[float] = field(default_factory=Counter)
    _noise_sum: float = 0.0
    _rates: int = 0
    _rate_sum: float = 0.0
    _sizes: int = 0
    _size_sum: float = 0.0
    _decays: int = 0
    _decay_sum: float = 0.0
    _indexes: int = 0
    _index_sum: float = 0.0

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
        if window.sampen is None or window.daf_hz is None:
            if window.reason is not None and window.finding not in URGENT:
                self.reasons[window.reason] += 1
            return
        self._sampens.add(window.sampen)
        if self._sampens.count % _BLOCK == 0:
            self._blocks.add(self._sampens.sum / _BLOCK - self._blocks.sum)
        self._noise_sum += window.f_wave_noise or 0.0
        self._dafs[window.daf_hz] += 1
        if window.f_wave_uv is not None:
            self._sizes += 1
            self._size_sum += window.f_wave_uv
        if window.harmonic_decay is not None:
            self._decays += 1
            self._decay_sum += window.harmonic_decay
        if window.organization_index is not None:
            self._indexes += 1
            self._index_sum += window.organization_index

    @property
    def used(self) -> int:
        return self._sampens.count

    @property
    def hr_bpm(self) -> float | None:
        return self._rate_sum / self._rates if self._rates else None

    @property
    def sampen(self) -> float | None:
        return self._sampens.sum / self.used if self.used else None

    @property
    def daf_hz(self) -> float | None:
        return median(self._dafs)

    @property
    def finding(self) -> Finding | None:
        """An urgent finding if there is one, otherwise the commonest."""
        urgent = (finding for finding in URGENT if self.findings[finding])
        return next(urgent, None) or self.findings.most_common(1)[0][0]

    @property
    def noise_reach(self) -> tuple[float, float]:
        """How far below and above `sampen` it might lie without noise, which mostly lowers it."""
        unusual = self._noise_sum / max(self.used, 1) - _LIMITS["usual_noise"]
        upward = float(_LIMITS["bias_per_noise"] * max(unusual, 0.0))
        return _LIMITS["downward_share"] * upward, upward

    def judge(self, threshold: float, *, assume_af: bool) -> Judgement:
        label, reason = self._label(threshold, assume_af=assume_af)
        sampen, daf_hz = self.sampen, self.daf_hz
        if reason or sampen is None or daf_hz is None:
            return Judgement(label, reason)
        low = high = None
        if self.used >= 3:
            slow = self._blocks.margin if self._blocks.count >= _FEWEST_BLOCKS else 0.0
            margin, (down, up) = max(self._sampens.margin, slow), self.noise_reach
            low, high = max(sampen - margin - down, 0.0), sampen + margin + up
        return Judgement(
            label,
            reason,
            low,
            high,
            low is None or high is None or low <= threshold < high,
            self._size_sum / self._sizes if self._sizes else None,
            round(60 * daf_hz, 1),
            round(1000 / daf_hz, 1),
            self._decay_sum / self._decays if self._decays else None,
            self._index_sum / self._indexes if self._indexes else None,
        )

    def _label(self, threshold: float, *, assume_af: bool) -> tuple[Label, Reason | None]:
        flutter = self.reasons["flutter"]
        if flutter > self.af and flutter >= min(_FEWEST_FLUTTER, self.windows / 2):
            return "undetermined", "flutter"
        if (sampen := self.sampen) is not None:
            if assume_af or self.in_verdicts >= max(1, SMALLEST_SHARE * self.af):
                return verdict(sampen, threshold), None
            if self.used >= max(FEWEST_WINDOWS, SMALLEST_SHARE * self.af):
                down, up = self.noise_reach
                if sampen - down <= threshold < sampen + up:
                    return "undetermined", "noise"
                return verdict(sampen, threshold), None
        if self.reasons and self.af >= FEWEST_WINDOWS:
            return "undetermined", self.reasons.most_common(1)[0][0]
        ventricular, silent = self.findings["ventricular"], self.findings["no_beats"]
        # Too little is left that could have shown AF.
        hidden = 2 * (ventricular + silent + self.findings["unreadable"]) > self.windows
        if hidden and max(ventricular, silent) > self.findings["unreadable"]:
            return "undetermined", "ventricular" if ventricular >= silent else "no_beats"
        # The windows of a first release's folder have no finding.
        if hidden or 2 * self.readable < self.windows:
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
