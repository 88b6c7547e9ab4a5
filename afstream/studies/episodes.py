"""How the f-waves change after the onset of AF, before its end, and with the hour of the day.

The Holter paper saw SampEn rise in the first minutes of episodes over ten minutes long, fall before
their end, and stay flat in persistent AF. It showed single episodes, and we average them.

Only a true onset or end is lined up, and an episode with both gives each its nearer half. Far from
the edge only long episodes remain, so plain means have a survivorship bias. The *change* has none,
since each episode is compared with its own step at the edge. Hours likewise give the change from
the patient's own mean. A patient's episodes are averaged first, and each patient counts once. If
there is only one patient, each episode counts once.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from afstream import wording
from afstream.arrays import Floats
from afstream.comparing.course import COURSE_MEASURES, in_af, step_means, true_edges
from afstream.comparing.ranges import COMPARED, estimate_text, levels_of, windows_in
from afstream.engine.settings import WINDOW_S
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress
from afstream.results.folder import ResultFolder
from afstream.studies import figures, people
from afstream.studies.cohort import Member, check_all, given_members
from afstream.studies.episode_figure import ANCHORS, draw
from afstream.studies.output import Output, PathLike, Row, Study
from afstream.studies.people import Effect, Values, mean_by_person
from afstream.studies.signals import finite_mean
from afstream.studies.sources import Sources

CutAt = Literal["onset", "end", "both"]

_CUT_REACH_S = 10.0
"""AF is found a little late or lost a little early at the edge of a record that was cut there."""
_LEAST_OF_AN_HOUR_S = 300.0


@dataclass(frozen=True)
class _Options:
    step_s: float
    span_s: float
    shortest_s: float
    cut_at: CutAt | None


@dataclass(frozen=True)
class _Side:
    """One measure of one episode, in steps from one of its edges inward."""

    member: Member
    episode: int
    anchor: str
    measure: str
    steps: Floats


@figures.in_house_style
def run(
    records: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    lead: int | str | None = None,
    fs_hz: float | None = None,
    step_s: float = 60.0,
    span_s: float = 600.0,
    shortest_s: float | None = None,
    cut_at: CutAt | None = None,
    progress: Progress | None = None,
) -> Study:
    """Run the study on result folders or recordings, or on one cohort's CSV file of them."""
    if not (10 <= step_s <= span_s / 2 < math.inf):
        raise AfstreamError(
            f"Cannot follow {span_s:g} s in steps of {step_s:g} s. "
            "Give a step of at least 10 s, and a span of at least two steps."
        )
    if cut_at not in (None, *get_args(CutAt)):
        raise AfstreamError(f"Records cannot be cut at {cut_at!r}. Give onset, end or both.")
    step_s = WINDOW_S * round(step_s / WINDOW_S)
    options = _Options(step_s, span_s, shortest_s or 2 * step_s, cut_at)
    members, cohort, remarks = given_members(records)
    sources = Sources(lead=lead, fs_hz=fs_hz)
    check_all(members, sources.check, cohort)
    source = cohort or wording.counted(len(members), "record")
    output = Output(out, "episodes", source, lead=lead, **vars(options))

    listed: list[Row] = []
    sides: list[_Side] = []
    hours: list[Row] = []
    clockless = 0
    for member, results in sources.each(members, progress):
        for row in _episodes(member, results, options):
            sides += _sides(member, results, row, len(listed), options)
            listed.append(row)
        clockless += results.manifest.recording.start is None
        hours += _hours(member, results)
    alone = len({member.patient for member in members}) == 1
    tables = {
        "episode_list": listed,
        "episode_trend": _trend(sides, step_s, alone=alone),
        "episode_changes": _changes(sides, alone=alone),
        "episode_hours": _by_hour(hours),
    }
    findings = _findings(tables, options, "episode" if alone else "patient")
    if clockless:
        findings.append(
            f"The hours leave out {wording.counted(clockless, 'record')} without a time of day."
        )
    groups = list(dict.fromkeys(member.group for member in members))
    figure = draw(tables["episode_trend"], tables["episode_hours"], groups)
    findings += remarks + sources.notes()
    return output.write(Study(findings, tables, {"episodes": figure}))


def _episodes(member: Member, results: ResultFolder, options: _Options) -> Iterator[Row]:
    """Yield the episodes that are long enough, as far as they lie in the member's range."""
    first_s = max(member.start_s, results.manifest.start_s)
    last_s = min(member.end_s, results.manifest.end_s)
    if first_s >= last_s:
        raise AfstreamError(f"{member.location}: its start_s and end_s leave nothing. Widen them.")
    for whole in results.episodes[["start_s", "end_s"]].tolist():
        start_s, end_s = max(whole[0], first_s), min(whole[1], last_s)
        if end_s - start_s < options.shortest_s:
            continue
        has_onset, has_end = true_edges(results, start_s, end_s)
        if options.cut_at in ("onset", "both"):
            has_onset |= start_s - first_s <= _CUT_REACH_S
        if options.cut_at in ("end", "both"):
            has_end |= last_s - end_s <= _CUT_REACH_S
        edges = {"has_onset": has_onset, "has_end": has_end}
        yield member.row() | {"start_s": start_s, "end_s": end_s} | edges


def _sides(
    member: Member, results: ResultFolder, row: Row, episode: int, options: _Options
) -> Iterator[_Side]:
    windows = windows_in(results, row["start_s"], row["end_s"])
    anchors = [anchor for anchor in ANCHORS if row[f"has_{anchor}"]]
    size = round(options.step_s / WINDOW_S)
    for anchor in anchors:
        reach = min(len(windows) // len(anchors), size * int(options.span_s / options.step_s))
        for measure in COURSE_MEASURES:
            inward = in_af(windows, measure)[:: ANCHORS[anchor]][:reach]
            yield _Side(member, episode, anchor, measure, step_means(inward, size))


def _summary(levels: Values, changes: Values) -> Row:
    own_levels, own_changes = mean_by_person(levels), mean_by_person(changes)
    level, change = people.mean(own_levels), people.mean(own_changes)
    return {
        "count": len(own_levels),
        "mean": level.value,
        "mean_low": level.low,
        "mean_high": level.high,
        "change_count": len(own_changes),
        "change": change.value,
        "low": change.low,
        "high": change.high,
    }


def _trend(sides: Sequence[_Side], step_s: float, *, alone: bool) -> list[Row]:
    found: dict[tuple[str, str, str, float], tuple[Values, Values]] = defaultdict(lambda: ([], []))
    for side in sides:
        unit = side.episode if alone else side.member.patient
        for number in np.flatnonzero(np.isfinite(side.steps)).tolist():
            offset_s = ANCHORS[side.anchor] * (number + 0.5) * step_s
            levels, changes = found[side.member.group, side.measure, side.anchor, offset_s]
            levels.append((unit, side.steps[number]))
            changes.append((unit, side.steps[number] - side.steps[0]))
    return [
        dict(zip(("group", "measure", "anchor", "offset_s"), key, strict=True))
        | {"episodes": len(levels)}
        | _summary(levels, changes)
        for key, (levels, changes) in sorted(found.items())
    ]


def _changes(sides: Sequence[_Side], *, alone: bool) -> list[Row]:
    """Compare the step at the edge with all the others: later minus earlier."""
    found: dict[tuple[str, str, str], Values] = defaultdict(list)
    for side in sides:
        inward = finite_mean(side.steps[1:]) - finite_mean(side.steps[:1])
        if math.isfinite(inward):
            unit = side.episode if alone else side.member.patient
            key = side.member.group, side.measure, side.anchor
            found[key].append((unit, ANCHORS[side.anchor] * inward))
    rows = []
    for (group, measure, anchor), values in found.items():
        own = mean_by_person(values)
        change = people.mean(own)
        rows.append(
            {"group": group, "measure": measure, "anchor": anchor, "episodes": len(values)}
            | {"count": len(own), "rising": sum(value > 0 for value in own.values())}
            | {"change": change.value, "low": change.low, "high": change.high, "p": change.p}
        )
    return rows


def _hours(member: Member, results: ResultFolder) -> Iterator[Row]:
    """Yield each measure in each hour of the day that has enough readable time."""
    if (source := results.manifest.recording).start is None:
        return
    windows = windows_in(results, member.start_s, member.end_s)
    hours = (windows["start_s"] + wording.start_of_day_s(source)) // 3600 % 24
    for hour in np.unique(hours):
        levels = levels_of(windows[hours == hour], assume_af=results.manifest.settings.assume_af)
        if levels["af_burden"].count * WINDOW_S >= _LEAST_OF_AN_HOUR_S:
            for name, level in levels.items():
                if level.value is not None:
                    yield member.row() | {"measure": name, "hour": int(hour), "value": level.value}


def _by_hour(hours: Sequence[Row]) -> list[Row]:
    days: dict[tuple[str, str, int], Values] = defaultdict(list)
    for row in hours:
        days[row["group"], row["measure"], row["patient"]].append((row["hour"], row["value"]))
    found: dict[tuple[str, str, int], tuple[Values, Values]] = defaultdict(lambda: ([], []))
    for (group, measure, patient), values in days.items():
        day = mean_by_person(values)
        usual = float(np.mean(list(day.values()))) if len(day) > 1 else math.nan
        for hour, value in day.items():
            levels, changes = found[group, measure, hour]
            levels.append((patient, value))
            changes.append((patient, value - usual))
    return [
        dict(zip(("group", "measure", "hour"), key, strict=True)) | _summary(*values)
        for key, values in sorted(found.items())
    ]


def _findings(tables: dict[str, list[Row]], options: _Options, unit: str) -> list[str]:
    listed, step = tables["episode_list"], wording.duration(options.step_s)
    onsets, ends = (sum(row[f"has_{anchor}"] for row in listed) for anchor in ANCHORS)
    findings = [
        f"{wording.counted(len(listed), 'episode')} of {wording.duration(options.shortest_s)} or "
        f"more: {onsets} with a true onset, {ends} with a true end."
    ]
    if listed and not (onsets or ends):
        findings.append("If the records were cut at an onset or an end, say so with --cut-at.")
    titles = {
        "onset": f"From the first {step} after the onset to what follows",
        "end": f"From what went before to the last {step} before the end",
    }
    for anchor, title in titles.items():
        rows = [
            row
            for row in tables["episode_changes"]
            if row["anchor"] == anchor and row["measure"] in ("sampen", "daf_hz")
        ]
        if rows:
            findings.append(f"{title}, with 95 % intervals by {unit}:")
        elif any(row[f"has_{anchor}"] for row in listed):
            findings.append(f"No {anchor} has clear f-waves in the step beside it and in another.")
        for row in rows:
            measure, change = (
                COMPARED[row["measure"]],
                Effect(row["change"], row["low"], row["high"]),
            )
            findings.append(
                f"  {row['group'] and row['group'] + ': '}{measure.label} "
                f"{estimate_text(measure, change.estimate, signed=True)}; "
                f"it rises in {row['rising']} of "
                f"{wording.counted(row['count'], unit)}."
            )
    return findings
