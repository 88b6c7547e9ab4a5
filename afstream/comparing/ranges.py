"""The statistics of a range of time, and the change from one range to another.

A range's values are those that the summary would give for its windows. Its intervals also allow
for the slow drift of a person's mean, so they are wider than the summary's.
"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from afstream.arrays import Floats
from afstream.catalog.measures import MEASURES, Measure
from afstream.comparing.uncertainty import Estimate, Level, Median, Share
from afstream.engine.settings import WINDOW_S
from afstream.engine.tables import LARGEST_NUMBER, Table
from afstream.engine.trend.window_stats import has_value
from afstream.errors import AfstreamError
from afstream.results import spans
from afstream.results.folder import ResultFolder

_DAF_STEP_HZ = 0.1


COMPARED = {
    name: MEASURES[name]
    for name in ("af_burden", "hr_bpm", "hr_in_af_bpm", "daf_hz", "sampen", "f_wave_uv")
}


def estimate_text(measure: Measure, estimate: Estimate, *, signed: bool = False) -> str:
    """Return "6.10 (5.80 to 6.40)", in the unit of the measure's label."""
    spec = f"{'+' if signed else ''}z.{measure.shown + 1}f"
    value, low, high = (None if x is None else format(x * measure.scale, spec) for x in estimate)
    return "no value" if value is None else f"{value} ({low} to {high})" if low else value


@dataclass(frozen=True, kw_only=True)
class RangeStatistics:
    start_s: float
    end_s: float
    readable_s: float
    af_s: float
    measured_s: float
    """The AF whose f-waves were clear. With too little, their measures have no value."""
    atrial_lead: str | None
    reviewed: bool
    estimates: dict[str, Estimate]
    """For each of COMPARED."""

    @property
    def is_mostly_readable(self) -> bool:
        return 2 * self.readable_s >= self.end_s - self.start_s


@dataclass(frozen=True, kw_only=True)
class RangeComparison:
    before: RangeStatistics
    after: RangeStatistics
    changes: dict[str, Estimate]
    """After minus before, for each of COMPARED."""
    cautions: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class MeasuredRange:
    """A range's statistics, with what it takes to compare it with a range of any result."""

    statistics: RangeStatistics
    levels: dict[str, Level]

    def change_to(self, after: "MeasuredRange") -> RangeComparison:
        one, other = self.statistics, after.statistics
        changes = {name: self.levels[name].change_to(after.levels[name]) for name in COMPARED}
        cautions = []
        if changes["sampen"].value is not None and one.atrial_lead != other.atrial_lead:
            cautions.append(
                f"The atrial lead changes from {one.atrial_lead} to {other.atrial_lead}, which "
                "alone changes amplitude and SampEn. Analyse with one fixed lead."
            )
        for name, each in (("Before", one), ("After", other)):
            if not each.is_mostly_readable:
                cautions.append(f"{name}, less than half of the time is readable.")
        return RangeComparison(before=one, after=other, changes=changes, cautions=tuple(cautions))


def range_statistics(
    results: ResultFolder, start_s: float = 0.0, end_s: float = math.inf
) -> RangeStatistics:
    """Describe the windows whose middle lies in a range. AfstreamError if there are none."""
    return measure_range(results, start_s, end_s).statistics


def compare_ranges(
    results: ResultFolder, before: tuple[float, float], after: tuple[float, float]
) -> RangeComparison:
    """Compare two ranges, each a start and an end in seconds. AfstreamError if they overlap."""
    one, other = measure_range(results, *before), measure_range(results, *after)
    check_apart(one.statistics, other.statistics)
    return one.change_to(other)


def check_apart(one: RangeStatistics, other: RangeStatistics) -> None:
    if (shared_s := min(one.end_s, other.end_s) - max(one.start_s, other.start_s)) > 0:
        raise AfstreamError(f"The two ranges share {shared_s:g} s. Choose ranges that lie apart.")


def windows_in(results: ResultFolder, start_s: float, end_s: float) -> Table:
    """Return the windows whose middle lies in a range."""
    return results.windows[spans.windows_in(results.windows, start_s, min(end_s, LARGEST_NUMBER))]


def measure_range(results: ResultFolder, start_s: float, end_s: float) -> MeasuredRange:
    windows, manifest = windows_in(results, start_s, end_s), results.manifest
    if not (start_s < end_s and len(windows)):
        raise AfstreamError(
            f"There is nothing from {start_s:g} to {end_s:g} s. Give a range of at least "
            f"{WINDOW_S:g} s between {manifest.start_s:g} and {manifest.end_s:g} s."
        )
    start_s, end_s = float(windows["start_s"][0]), float(windows["start_s"][-1]) + WINDOW_S
    levels = levels_of(windows, assume_af=manifest.settings.assume_af)
    leads = Counter(windows["lead"][np.isfinite(windows["sampen"])].tolist())
    statistics = RangeStatistics(
        start_s=start_s,
        end_s=end_s,
        readable_s=levels["af_burden"].count * WINDOW_S,
        af_s=int((windows["rhythm"] == "af").sum()) * WINDOW_S,
        measured_s=leads.total() * WINDOW_S,
        atrial_lead=leads.most_common(1)[0][0] if leads else None,
        reviewed=manifest.review is not None,
        estimates={name: levels[name].estimate for name in COMPARED},
    )
    return MeasuredRange(statistics, levels)


def levels_of(windows: Table, *, assume_af: bool = False) -> dict[str, Level]:
    """Return each of COMPARED. Gaps are closed up, so what lies across one counts as alike."""
    is_af, is_used = windows["rhythm"] == "af", np.isfinite(windows["sampen"])
    is_readable = windows["rhythm"] != "unreadable"
    if not assume_af and not has_value(windows):
        is_used[:] = False
    return {
        "af_burden": Share(is_af[is_readable].astype(np.float64)),
        "hr_bpm": Level(_known(windows["hr_bpm"][is_readable])),
        "hr_in_af_bpm": Level(_known(windows["hr_bpm"][is_af])),
        "daf_hz": Median(_known(windows["daf_hz"][is_used]), _DAF_STEP_HZ),
        "sampen": Level(windows["sampen"][is_used]),
        "f_wave_uv": Level(_known(windows["f_wave_uv"][is_used])),
    }


def _known(values: Floats) -> Floats:
    return values[np.isfinite(values)]
