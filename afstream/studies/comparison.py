"""Before against after, and group against group.

Among people, each counts once, and the intervals are Student's. A change is that of those who have
a value both before and after. For one person, the intervals come from how the measures drift within
each range, and say nothing of other days or of the cause.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from afstream import wording
from afstream.analysis import identity_of
from afstream.comparing.ranges import (
    MeasuredRange,
    RangeStatistics,
    check_apart,
    measure_range,
)
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress
from afstream.results.folder import ResultFolder
from afstream.studies import contrasts, figures
from afstream.studies.cohort import PHASES, Member, check_all, given_members
from afstream.studies.comparison_figure import Course, course_of, draw
from afstream.studies.contrasts import Cells
from afstream.studies.output import Output, PathLike, Row, Study
from afstream.studies.people import Effect
from afstream.studies.sources import Sources
from afstream.wording.times import check_time, seconds_of, span_asked

Time = float | str
"""Seconds from a recording's start, or a time on its clock."""
Range = Sequence[Time]


@dataclass(frozen=True, kw_only=True)
class _Split:
    """How a line that has no phase is split into before and after."""

    before: Range | None
    after: Range | None
    at: Time | None
    note: str | None
    skip_s: float
    span_s: float

    def __post_init__(self) -> None:
        if (self.before is None) != (self.after is None):
            raise AfstreamError(
                "One range has nothing to be compared with. Give --before and --after."
            )
        if sum(way is not None for way in (self.before, self.at, self.note)) > 1:
            raise AfstreamError("Give only one of --before with --after, --at and --note.")
        for time in (*(self.before or ()), *(self.after or ()), self.at or 0):
            check_time(time)

    def applies_to(self, member: Member) -> bool:
        return any(way is not None for way in (self.before, self.at, self.note, member.at_s))

    def ranges(self, member: Member, results: ResultFolder) -> Iterator[tuple[str, float, float]]:
        if not self.applies_to(member):
            yield member.phase, member.start_s, member.end_s
            return
        if self.before and self.after:
            before, after = (span_asked(results.manifest, *at) for at in (self.before, self.after))
        else:
            at_s = self._moment(member, results)
            later_s = at_s + self.skip_s
            before, after = (at_s - self.span_s, at_s), (later_s, later_s + self.span_s)
        for phase, (start_s, end_s) in zip(PHASES, (before, after), strict=True):
            yield phase, max(start_s, member.start_s), min(end_s, member.end_s)

    def _moment(self, member: Member, results: ResultFolder) -> float:
        for given in (member.at_s, self.at):
            if given is not None:
                return seconds_of(given, results.manifest.recording)
        wanted, notes = (self.note or "").casefold(), results.notes
        found = [note for note in notes if note.text.casefold() == wanted]
        found = found or [note for note in notes if wanted in note.text.casefold()]
        if len(found) != 1:
            times = ", ".join(f"{note.time_s:g} s" for note in found[:5])
            raise AfstreamError(
                f"{len(found)} notes hold {self.note!r} (at {times}). Choose one with --at or at_s."
                if found
                else f"No note holds {self.note!r}. Give a result folder, with a note from "
                "`afstream review --note`, or give the time with --at or at_s."
            )
        return found[0].time_s


@dataclass(frozen=True)
class _Part:
    member: Member
    phase: str
    statistics: RangeStatistics
    counts: dict[str, int]
    """How many windows each measure rests on."""
    course: Course


@figures.in_house_style
def run(
    records: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    before: Range | None = None,
    after: Range | None = None,
    at: Time | None = None,
    note: str | None = None,
    skip_s: float = 0.0,
    span_s: float = math.inf,
    lead: int | str | None = None,
    fs_hz: float | None = None,
    progress: Progress | None = None,
) -> Study:
    """Compare result folders or recordings, or those of one cohort's CSV file.

    Two of them alone are one person's before and after. `before` and `after`, `at` or `note`
    split each one in two. Then "after" starts `skip_s` late, and both last at most `span_s`.
    """
    split = _Split(before=before, after=after, at=at, note=note, skip_s=skip_s, span_s=span_s)
    members, cohort, remarks = given_members(records, also=("phase", "at_s"))
    sources = Sources(lead=lead, fs_hz=fs_hz)
    if not cohort and len(members) == 2 and not split.applies_to(members[0]):
        members = [replace(m, patient=1, phase=p) for m, p in zip(members, PHASES, strict=True)]
    groups = _check_design(members, split, cohort)
    check_all(members, sources.check, cohort)
    source = cohort or wording.counted(len(members), "record")
    chosen = {name: value for name, value in vars(split).items() if value not in (None, math.inf)}
    output = Output(out, "compare", source, lead=lead, **chosen)

    parts: list[_Part] = []
    firsts: dict[str, MeasuredRange] = {}
    for member, results in sources.each(members, progress):
        try:
            for phase, start_s, end_s in split.ranges(member, results):
                measured = measure_range(results, start_s, end_s)
                firsts.setdefault(phase, measured)
                counts = {name: level.count for name, level in measured.levels.items()}
                course = course_of(member, phase, results, measured.statistics)
                parts.append(_Part(member, phase, measured.statistics, counts, course))
        except AfstreamError as error:
            raise AfstreamError(f"{member.location}: {error}") from None
    _check_apart(parts)

    cells = _cells(parts)
    if len({member.patient for member in members}) == 1 and len(parts) == len(firsts) == 2:
        comparison = firsts["before"].change_to(firsts["after"])
        rows, notes = contrasts.within_person(comparison, groups[0]), _about(parts)
        notes += comparison.cautions
    else:
        rows = contrasts.among_people(cells, groups, paired=bool(parts[0].phase))
        notes = _cautions(parts, cells)
    tables = {"compare": rows, "compare_ranges": [_row(part) for part in parts]}
    findings = contrasts.in_words(rows) + notes + remarks + sources.notes()
    figure = draw(rows, cells, groups, [part.course for part in parts])
    return output.write(Study(findings, tables, {"compare": figure}))


def _check_design(members: Sequence[Member], split: _Split, cohort: Path | None) -> list[str]:
    """Return the groups, or one without a name."""
    where, groups = f"{cohort}: " if cohort else "", list(dict.fromkeys(m.group for m in members))
    if len(groups) > 2:
        raise AfstreamError(f"{where}it has {len(groups)} groups. Compare two at a time.")
    for member in members:
        if member.phase not in ("", *PHASES):
            raise AfstreamError(f"{where}{member.phase!r} is no phase. Write before or after.")
        if member.phase and split.applies_to(member):
            raise AfstreamError(
                f"{where}{member.record} has a phase and a time to part it at. Keep one."
            )
    paired = {bool(member.phase) or split.applies_to(member) for member in members}
    if len(paired) > 1:
        raise AfstreamError(f"{where}some lines have no phase or at_s. Fill in all, or none.")
    if paired == {False} and len(groups) < 2:
        raise AfstreamError(
            f"{where}there is nothing to compare. Give two recordings of one person, --before and "
            "--after, --at, --note, or a cohort with the columns record, and phase, at_s or group."
        )
    if (split.skip_s or split.span_s < math.inf) and (
        split.before or not split.applies_to(members[0])
    ):
        raise AfstreamError("--skip and --span count from a moment. Give --at, --note or at_s.")
    if all(member.phase for member in members):
        had = [{(m.group, m.patient) for m in members if m.phase == phase} for phase in PHASES]
        if not had[0] & had[1]:
            raise AfstreamError(
                f"{where}nobody has both a before and an after. Give the lines of one person the "
                "same text in the column patient."
            )
    return groups


def _check_apart(parts: Sequence[_Part]) -> None:
    by_record = defaultdict(list)
    for part in parts:
        by_record[identity_of(part.member.location)].append(part)
    for own in by_record.values():
        for one, other in combinations(own, 2):
            try:
                check_apart(one.statistics, other.statistics)
            except AfstreamError as error:
                raise AfstreamError(f"{one.member.location}: {error}") from None


def _cells(parts: Sequence[_Part]) -> Cells:
    """Give each person one value in a phase. Several ranges count by how much was measured."""
    found: dict[tuple[str, str, str, int], list[tuple[float, int]]] = defaultdict(list)
    for part in parts:
        for name, (value, _, _) in part.statistics.estimates.items():
            if value is not None:
                key = name, part.member.group, part.phase, part.member.patient
                found[key].append((value, part.counts[name]))
    cells: Cells = defaultdict(dict)
    for (name, group, phase, patient), pairs in found.items():
        values, weights = zip(*pairs, strict=True)
        cells[name, group, phase][patient] = float(np.average(values, weights=weights))
    return cells


def _about(parts: Sequence[_Part]) -> list[str]:
    lines = [
        f"{part.phase.capitalize()}: {part.member.record}, {each.start_s:.0f} to "
        f"{each.end_s:.0f} s; {wording.duration(each.readable_s)} readable, "
        f"{wording.duration(each.af_s)} of AF, {wording.duration(each.measured_s)} of it clear."
        for part in parts
        for each in [part.statistics]
    ]
    return [
        *lines,
        "One person: the intervals allow for drift within these ranges, not for other hours or "
        "days, and show no cause. What never varied, or lasted under 40 s, has none.",
    ]


def _cautions(parts: Sequence[_Part], cells: Cells) -> list[str]:
    notes = [
        "Each person counts once. Values that are all equal, or a single one, have no interval."
    ]
    everyone = {(part.member.group, part.member.patient) for part in parts}
    phases = {part.phase for part in parts}
    lacking = sum(
        any(patient not in cells["sampen", group, phase] for phase in phases)
        for group, patient in everyone
    )
    if lacking:
        notes.append(
            f"{lacking} of {len(everyone)} lack a range with clear AF, and are left out of the "
            "f-wave measures. These speak only for those who had AF."
        )
    leads = defaultdict(set)
    for part in parts:
        if part.statistics.estimates["sampen"].value is not None:
            leads[part.member.patient].add(part.statistics.atrial_lead)
    if moved := sum(len(own) > 1 for own in leads.values()):
        notes.append(
            f"The atrial lead changes within {moved} of the people, which alone changes amplitude "
            "and SampEn. Analyse with one fixed --lead."
        )
    if poor := sum(not part.statistics.is_mostly_readable for part in parts):
        notes.append(f"Less than half of the time is readable in {wording.counted(poor, 'range')}.")
    return notes


def _row(part: _Part) -> Row:
    row = part.member.row() | {"phase": part.phase} | vars(part.statistics)
    del row["estimates"]
    for name, estimate in part.statistics.estimates.items():
        row |= zip((name, f"{name}_low", f"{name}_high"), Effect.of(estimate)[:3], strict=True)
    return row
