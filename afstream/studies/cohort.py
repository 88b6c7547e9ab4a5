"""A cohort: a CSV file that lists records, and says whose they are and in which group."""

import csv
import io
import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from afstream.analysis import identity_of
from afstream.errors import AfstreamError
from afstream.recordings import physionet
from afstream.studies.output import PathLike, Row
from afstream.studies.statistics import Grouping

FEWEST_PATIENTS = 2
"""In each group: with one, leaving a patient out would leave nothing to learn from."""
PHASES = ("before", "after")
_SHOWN = 5
_GROUPED = ("record", "group")
_LARGEST_BYTES = 10_000_000


@dataclass(frozen=True, kw_only=True)
class Member:
    """One line of a cohort."""

    record: str
    """As the cohort spells it."""
    location: str
    group: str = ""
    patient: int = 0
    """Patients are numbered in order of appearance, so that no name reaches the results."""
    channel: str = ""
    start_s: float = 0.0
    end_s: float = math.inf
    phase: str = ""
    """One of PHASES, if the whole line is before or after."""
    at_s: float | None = None
    """The time that parts before from after, if the line holds both."""

    def row(self) -> Row:
        return {"record": self.record, "group": self.group, "patient": self.patient}

    def span(self, fs_hz: float, length: int, shortest_s: float) -> tuple[int, int]:
        """Return the first sample to study, and the one after the last."""
        start, stop = (round(min(t * fs_hz, length)) for t in (self.start_s, self.end_s))
        if stop - start < round(shortest_s * fs_hz):
            raise AfstreamError(
                f"{self.location}: it has {(stop - start) / fs_hz:.1f} s to study, and this study "
                f"needs {shortest_s:g} s. Leave it out, or check its start_s and end_s."
            )
        return start, stop


@dataclass(frozen=True)
class Cohort:
    path: Path
    members: tuple[Member, ...]
    groups: tuple[str, str]
    """In order of appearance. Tables call them 1 and 2."""

    def grouping(self, members: Sequence[Member]) -> Grouping:
        """Describe values of which each comes from the member at its place."""
        return Grouping(
            names=self.groups,
            second=np.array([member.group == self.groups[1] for member in members]),
            patients=np.array([member.patient for member in members]),
        )

    def left_out(self, usable: Sequence[Member]) -> list[str]:
        """Return a sentence on the members that gave nothing, if any. Enough must remain."""
        kept = set(usable)
        lost = [member.record for member in self.members if member not in kept]
        notes = [f"Left out for want of a readable signal: {', '.join(lost)}."] if lost else []
        for group in self.groups:
            patients = len({member.patient for member in kept if member.group == group})
            if patients < FEWEST_PATIENTS:
                complaint = (
                    f"{self.path}: group {group!r} has too few records. Each group needs records "
                    f"of at least {FEWEST_PATIENTS} patients, and it has {patients}. Add more."
                )
                raise AfstreamError(" ".join([complaint, *notes]))
        return notes


def is_cohort(path: PathLike) -> bool:
    """Whether a file starts with a cohort's header, rather than as a recording does."""
    try:
        with Path(path).open("rb") as file:
            header = file.readline(1000).replace(b"\0", b"").lower()
    except OSError:
        return False
    return {b"record", b"group"} <= set(re.findall(rb"\w+", header))


def given_members(sources: PathLike | Sequence[PathLike]) -> tuple[list[Member], Path | None]:
    """Return the lines of one cohort, whose groups are optional, and its path.

    Anything else is records, each of a patient of their own.
    """
    listed = [sources] if isinstance(sources, str | os.PathLike) else sources
    paths = [os.fspath(path) for path in listed]
    cohorts = [Path(path) for path in paths if _lists_records(path)]
    if not paths or (cohorts and len(paths) > 1):
        raise AfstreamError("Give recordings or result folders, or one cohort and nothing else.")
    if not cohorts:
        if len(set(map(identity_of, paths))) < len(paths):
            raise AfstreamError("One recording is given twice. Give each once.")
        return [Member(record=p, location=p, patient=i + 1) for i, p in enumerate(paths)], None
    members = _members(cohorts[0], ("record",))
    if not members:
        raise AfstreamError(f"{cohorts[0]}: it lists no records. Add a line for each.")
    if len({bool(member.group) for member in members}) > 1:
        raise AfstreamError(f"{cohorts[0]}: some lines have no group. Fill in all, or none.")
    return members, cohorts[0]


def _lists_records(path: str) -> bool:
    if Path(path).suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    try:
        _lines(Path(path), ("record",))
    except AfstreamError:
        return False
    return True


def read_cohort(path: PathLike, check: Callable[[Member], object]) -> Cohort:
    """Read a cohort and try `check` on each member, so that every fault shows before the work."""
    path = Path(path)
    members = _members(path, _GROUPED)
    groups = list(dict.fromkeys(member.group for member in members))
    if len(groups) != 2:
        found = ", ".join(map(repr, groups[:_SHOWN])) or "none"
        raise AfstreamError(
            f"{path}: a study compares exactly two groups, and this cohort has {len(groups)} "
            f"({found}). Correct the column 'group'."
        )
    cohort = Cohort(path, tuple(members), (groups[0], groups[1]))
    check_all(members, check, path)
    cohort.left_out(members)
    return cohort


def check_all(
    members: Sequence[Member], check: Callable[[Member], object], path: Path | None
) -> None:
    """Raise the faults of all members at once. `path` is that of their cohort."""
    faults = []
    for member in members:
        try:
            check(member)
        except AfstreamError as error:
            faults.append(str(error))
    if faults and not path:
        raise AfstreamError("\n  ".join(faults[:_SHOWN]))
    if faults:
        heading = f"{path}: {len(faults)} of its {len(members)} records cannot be used."
        raise AfstreamError("\n  ".join([heading, *faults[:_SHOWN]]))


def _members(path: Path, needed: Sequence[str]) -> list[Member]:
    members: list[Member] = []
    patients: dict[str | int, int] = {}
    first_lines: dict[tuple[Path, str, float, float], int] = {}
    for line, cells in _lines(path, needed):
        where = f"{path}, line {line}"
        record, group = cells.get("record", ""), cells.get("group", "")
        if not all(map(cells.get, needed)):
            raise AfstreamError(f"{where}: the {' or the '.join(needed)} is empty. Fill it in.")
        if "\0" in record:
            raise AfstreamError(f"{where}: it is not text. Save the cohort again, as UTF-8 CSV.")
        member = Member(
            record=record,
            location=record if physionet.is_remote(record) else str(path.parent / record),
            group=group,
            patient=patients.setdefault(cells.get("patient") or line, len(patients) + 1),
            channel=cells.get("channel", ""),
            start_s=_seconds(cells.get("start_s") or "0", where),
            end_s=_seconds(cells.get("end_s") or "inf", where),
            phase=cells.get("phase", "").lower(),
            at_s=_seconds(cells["at_s"], where) if cells.get("at_s") else None,
        )
        signal = (identity_of(member.location), member.channel, member.start_s, member.end_s)
        if (first := first_lines.setdefault(signal, line)) != line:
            raise AfstreamError(f"{where}: {record} is on line {first} already. Remove one.")
        members.append(member)
    return members


def _lines(path: Path, needed: Sequence[str]) -> list[tuple[int, dict[str, str]]]:
    """Return the numbered lines that hold anything. Spreadsheets' encodings and separators do."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise AfstreamError(
            f"{path}: the cohort cannot be read ({error.strerror}). Check the path."
        ) from None
    if len(data) > _LARGEST_BYTES:
        raise AfstreamError(f"{path}: it is too large for a cohort. Give a CSV list of records.")
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    separator = max(",;\t", key=text.partition("\n")[0].count)
    try:
        header, *rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    except (csv.Error, ValueError):
        header, rows = [], []
    columns = [name.strip().lower() for name in header]
    if not set(needed) <= set(columns):
        raise AfstreamError(
            f"{path}: a cohort is a CSV file with the columns 'record' and 'group'. "
            "Name them on its first line."
        )
    return [
        (line, dict(zip(columns, map(str.strip, row), strict=False)))
        for line, row in enumerate(rows, start=2)
        if "".join(row).strip()
    ]


def _seconds(cell: str, where: str) -> float:
    try:
        if (seconds := float(cell.replace(",", "."))) >= 0:
            return seconds
    except ValueError:
        pass
    raise AfstreamError(f"{where}: {cell!r} is no time. Give seconds from the record's start.")
