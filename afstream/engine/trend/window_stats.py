"""Running statistics of consecutive windows, and the label that they earn.

Values are summed as whole multiples of their last stored decimal. Such sums are exact, so they do
not depend on how the windows were cut into batches.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate
from operator import mul, sub
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats, Ints
from afstream.catalog.findings import URGENT
from afstream.catalog.measures import F_WAVE_MEASURES
from afstream.engine import models
from afstream.engine.events import Finding, Label, Reason, verdict
from afstream.engine.settings import MINUTE_S
from afstream.engine.tables import WINDOWS, Table

FEWEST_WINDOWS = 12
"""A value rests on at least 24 s of good f-waves."""
SMALLEST_SHARE = 0.4
"""With fewer of the AF windows good, those that pass have more likely passed by chance."""
_FEWEST_FLUTTER = 5
_BLOCK, _FEWEST_BLOCKS = 30, 5
_LIMITS = models.load("reliability")
_AVERAGED = ("hr_bpm", "f_wave_noise", *(n for n, m in F_WAVE_MEASURES.items() if not m.of_daf))
_SCALES = {
    name: 10 ** (WINDOWS.columns[name].decimals or 0) for name in (*_AVERAGED, "sampen", "daf_hz")
}
_READABLE, _AF = -2, -1
"""The last two summands. Before them stand the values of _AVERAGED, then whether each is known."""


def is_measurable(used: int, af: int) -> bool:
    """Whether enough of the `af` windows were `used` for their mean to stand for them all."""
    return used >= max(FEWEST_WINDOWS, SMALLEST_SHARE * af)


def has_value(windows: Table) -> bool:
    """Whether a range has a mean: by the rule for an episode, if it or a minute is measurable."""
    counts = np.array([np.isfinite(windows["sampen"]), windows["rhythm"] == "af"])
    firsts = np.unique(windows["start_s"] // MINUTE_S, return_index=True)[1]
    by_minute = np.add.reduceat(counts, firsts, axis=1, dtype=int) if len(firsts) else counts
    return is_measurable(*counts.sum(axis=1)) or any(map(is_measurable, *by_minute))


class Summands(NamedTuple):
    """Windows in the form in which they are added up, a row each."""

    sums: Floats
    sampen: Ints
    """-1 unless the window is used."""
    daf: Ints
    findings: NDArray[np.object_]
    reasons: NDArray[np.object_]

    @classmethod
    def of(cls, windows: Table) -> "Summands":
        readable = windows["rhythm"] != "unreadable"
        scaled = {name: np.rint(windows[name] * scale) for name, scale in _SCALES.items()}
        used = readable & np.isfinite(scaled["sampen"] + scaled["daf_hz"])
        values = np.column_stack([scaled[name] for name in _AVERAGED])
        known = np.isfinite(values)
        known[:, 0] &= readable
        known[:, 1:] &= used[:, None]
        sums = [np.where(known, values, 0), known, readable, windows["rhythm"] == "af"]
        is_withheld = readable & ~used & ~np.isin(windows["finding"], URGENT)
        sampen, daf = (np.where(used, scaled[n], -1).astype(np.int64) for n in ("sampen", "daf_hz"))
        reasons = np.where(is_withheld, windows["reason"], "")
        return cls(np.column_stack(sums), sampen, daf, windows["finding"], reasons)

    def rows(self, which: slice | Ints) -> "Summands":
        return Summands._make(column[which] for column in self)


@dataclass(slots=True)
class _Series:
    """Sums for the confidence interval of the mean of an autocorrelated series."""

    count: int = 0
    sum: int = 0
    _squares: int = 0
    _squared_steps: int = 0
    _last: int = 0

    def add(self, values: list[int]) -> None:
        """Plain integers, since NumPy takes longer over the few values of a minute."""
        joined = [self._last, *values] if self.count else values
        steps = list(map(sub, joined[1:], joined))
        self._squared_steps += sum(map(mul, steps, steps))
        self.count += len(values)
        self.sum += sum(values)
        self._squares += sum(map(mul, values, values))
        self._last = joined[-1] if joined else 0

    @property
    def margin(self) -> float:
        """Half the 95 % interval, from three values on.

        The effective sample size is that of an AR(1) process, whose lag-1 autocorrelation comes
        from the Durbin-Watson ratio.
        """
        scatter = max(self._squares - self.sum**2 / self.count, 1e-6)
        correlation = min(max(1 - self._squared_steps / (2 * scatter), 0.0), 0.8)
        independent = max(self.count * (1 - correlation) / (1 + correlation), 3.0)
        student_t = 1.96 + 2.4 / (independent - 1) + 4.4 / (independent - 1) ** 2
        return student_t * math.sqrt(scatter / (self.count - 1) / independent)


@dataclass(slots=True)
class WindowStats:
    windows: int = 0
    in_values: int = 0
    """Used windows of minutes that have a value. One such minute gives the whole a value."""
    in_verdicts: int = 0
    """Used windows of minutes that have earned a verdict. Enough of them vouch for the whole."""
    reasons: Counter[Reason] = field(default_factory=Counter)
    findings: Counter[Finding] = field(default_factory=Counter)
    _sums: Floats = field(default_factory=lambda: np.zeros(2 * len(_AVERAGED) + 2))
    _sampens: _Series = field(default_factory=_Series)
    _blocks: _Series = field(default_factory=_Series)
    """Sums of _BLOCK used windows, which show the slow changes of a long stretch."""
    _dafs: Counter[float] = field(default_factory=Counter)

    def add(self, rows: Summands) -> None:
        self.windows += len(rows.sums)
        self._sums += rows.sums.sum(axis=0)
        self.findings.update(rows.findings.tolist())
        self.reasons.update(filter(None, rows.reasons.tolist()))
        used = rows.sampen >= 0
        if values := rows.sampen[used].tolist():
            totals = list(accumulate(values, initial=self._sampens.sum))
            ends = totals[-self._sampens.count % _BLOCK or _BLOCK :: _BLOCK]
            self._blocks.add(list(map(sub, ends, [self._blocks.sum, *ends])))
            self._sampens.add(values)
            count_values(self._dafs, rows.daf[used] / _SCALES["daf_hz"])

    @property
    def readable(self) -> int:
        return int(self._sums[_READABLE])

    @property
    def af(self) -> int:
        return int(self._sums[_AF])

    @property
    def used(self) -> int:
        return self._sampens.count

    @property
    def sampen(self) -> float | None:
        return self._sampens.sum / (self.used * _SCALES["sampen"]) if self.used else None

    @property
    def daf_hz(self) -> float | None:
        return median(self._dafs)

    @property
    def finding(self) -> Finding:
        """An urgent finding if there is one, otherwise the commonest."""
        urgent = (finding for name in URGENT for finding in self.findings if finding == name)
        return next(urgent, None) or self.findings.most_common(1)[0][0]

    def share_of_readable(self, windows: int) -> float | None:
        return windows / self.readable if self.readable else None

    def mean(self, name: str) -> float | None:
        """Of the readable windows for the heart rate, and of the used ones for the f-waves."""
        total, count = self._sums[_AVERAGED.index(name) :: len(_AVERAGED)][:2].tolist()
        return float(total / (count * _SCALES[name])) if count else None

    @property
    def noise_reach(self) -> tuple[float, float]:
        """How far below and above `sampen` it might lie without noise, which mostly lowers it."""
        unusual = (self.mean("f_wave_noise") or 0.0) - _LIMITS["usual_noise"]
        upward = float(_LIMITS["bias_per_noise"] * max(unusual, 0.0))
        return _LIMITS["downward_share"] * upward, upward

    def judge(self, threshold: float, *, assume_af: bool) -> dict[str, Any]:
        """Return the fields that a minute, an episode and the summary share."""
        measured = self._measurement(assume_af=assume_af)
        label, reason = self._label(threshold, assume_af=assume_af)
        low, high = measured["sampen_low"], measured["sampen_high"]
        borderline = measured["sampen"] is not None and (low is None or low <= threshold < high)
        return measured | {"label": label, "reason": reason, "borderline": borderline}

    def _measurement(self, *, assume_af: bool) -> dict[str, Any]:
        """Return the values of the f-waves. Whether there are any never depends on a threshold."""
        sampen, daf_hz = self.sampen, self.daf_hz
        is_enough = self.in_values >= FEWEST_WINDOWS or is_measurable(self.used, self.af)
        if sampen is None or daf_hz is None or not (assume_af or is_enough):
            return dict.fromkeys(("sampen", "daf_hz", "sampen_low", "sampen_high"))
        low = high = None
        if self.used >= 3:
            slow = self._blocks.margin / _BLOCK if self._blocks.count >= _FEWEST_BLOCKS else 0.0
            margin = max(self._sampens.margin, slow) / _SCALES["sampen"]
            down, up = self.noise_reach
            low, high = max(sampen - margin - down, 0.0), sampen + margin + up
        return {"sampen": sampen, "daf_hz": daf_hz, "sampen_low": low, "sampen_high": high} | {
            name: round(m.of_daf(daf_hz), m.stored) if m.of_daf else self.mean(name)
            for name, m in F_WAVE_MEASURES.items()
        }

    def _label(self, threshold: float, *, assume_af: bool) -> tuple[Label, Reason | None]:
        is_noisy = False
        if (sampen := self.sampen) is not None:
            if assume_af or is_measurable(self.in_verdicts, self.af):
                return verdict(sampen, threshold), None
            if is_measurable(self.used, self.af):
                down, up = self.noise_reach
                is_noisy = sampen - down <= threshold < sampen + up
                if not is_noisy:
                    return verdict(sampen, threshold), None
        flutter = self.reasons["flutter"]
        if flutter > self.af and flutter >= min(_FEWEST_FLUTTER, self.windows / 2):
            return "undetermined", "flutter"
        if is_noisy:
            return "undetermined", "noise"
        if self.reasons and self.af >= FEWEST_WINDOWS:
            return "undetermined", self.reasons.most_common(1)[0][0]
        ventricular, silent = self.findings["ventricular"], self.findings["no_beats"]
        # Too little is left that could have shown AF.
        if 2 * (ventricular + silent + self.findings["unreadable"]) > self.windows:
            if max(ventricular, silent) <= self.findings["unreadable"]:
                return "undetermined", "unreadable"
            return "undetermined", "ventricular" if ventricular >= silent else "no_beats"
        if self.af or not self.windows:
            return "undetermined", "too_short"
        return "no_af", None


def count_values(counts: Counter[float], values: Floats) -> None:
    """Add the values that are not missing to `counts`."""
    counts.update(values[np.isfinite(values)].tolist())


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
