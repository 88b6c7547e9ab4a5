"""A cohort: a CSV file that lists records, and says whose they are and in which group."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from afstream.analysis import identity_of
from afstream.engine.settings import MIN_FS_HZ
from afstream.errors import AfstreamError
from afstream.recordings import physionet
from afstream.recordings.base import MissingRateError
from afstream.recordings.opening import open_recording
from afstream.results.folder import read_manifest, result_folder_at
from afstream.results.manifest import SUMMARY_FILE, Source, describe_source
from afstream.sheets import key_of
from afstream.studies.output import PathLike, Row
from afstream.studies.statistics import Grouping
from afstream.typed_tables.columns import Column, Form, TypedTable, columns_named, read_typed
from afstream.typed_tables.times import DURATION, END, START, Times

FEWEST_PATIENTS = 2
"""In each group: with one, leaving a patient out would leave nothing to learn from."""
PHASES = ("before", "after")
_SHOWN = 5
_COLUMNS = {
    "record": Column("record recording file path filepath folder"),
    "group": Column("group class arm condition category", "cohort gruppe groupe grupo"),
    "patient": Column(
        "patient subject participant person pid pat subj",
        "id name case mrn pt sub sid code individual proband paciente animal",
    ),
    "start_s": START,
    "end_s": END,
    "duration_s": DURATION,
}
_OF_SOME_STUDIES = {
    "channel": Column("channel chan electrode lead", "ch signal"),
    "phase": Column("phase period timepoint", "stage visit when prepost beforeafter"),
    "at_s": Column("at moment split", "time event"),
}
_LAYOUT = "A cohort is a CSV file with the columns 'record' and 'group'."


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
    notes: tuple[str, ...] = ()
    """On how its file was read."""

    def grouping(self, members: Sequence[Member]) -> Grouping:
        """Describe values of which each comes from the member at its place."""
        return Grouping(
            names=self.groups,
            second=np.array([member.group == self.groups[1] for member in members]),
            patients=np.array([member.patient for member in members]),
        )

    def left_out(self, usable: Sequence[Member]) -> list[str]:
        """Return sentences on the columns and members that are not used. Enough must remain."""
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
        return [*self.notes, *notes]


def is_cohort(path: PathLike) -> bool:
    """Whether a file has a cohort's header, rather than a recording's."""
    return {"record", "group"} <= columns_named(Path(path), _form(())).keys()


def given_members(
    sources: PathLike | Sequence[PathLike], also: Sequence[str] = ()
) -> tuple[list[Member], Path | None, list[str]]:
    """Return the lines of one cohort, whose groups are optional, its path, and notes on it.

    Anything else is records, each of a patient of their own. `also` are the columns that the
    study uses besides those that all do.
    """
    listed = [sources] if isinstance(sources, str | os.PathLike) else sources
    paths = [os.fspath(path) for path in listed]
    cohorts = [Path(path) for path in paths if _lists_records(path)]
    if not paths or (cohorts and len(paths) > 1):
        raise AfstreamError("Give recordings or result folders, or one cohort and nothing else.")
    if not cohorts:
        if len(set(map(identity_of, paths))) < len(paths):
            raise AfstreamError("One recording is given twice. Give each once.")
        return [Member(record=p, location=p, patient=i + 1) for i, p in enumerate(paths)], None, []
    members, notes = _members(cohorts[0], ("record",), also)
    if not members:
        raise AfstreamError(f"{cohorts[0]}: it lists no records. Add a line for each.")
    if len({bool(member.group) for member in members}) > 1:
        raise AfstreamError(f"{cohorts[0]}: some lines have no group. Fill in all, or none.")
    return members, cohorts[0], notes


def _lists_records(path: str) -> bool:
    is_text = Path(path).suffix.lower() in (".csv", ".tsv", ".txt")
    named = columns_named(Path(path), _form(())) if is_text else {}
    # "File,day 1" may be a note above a table of samples.
    return "record" in named and (len(named) > 1 or key_of(named["record"]) == "record")


def read_cohort(
    path: PathLike, check: Callable[[Member], object], also: Sequence[str] = ()
) -> Cohort:
    """Read a cohort and try `check` on each member, so that every fault shows before the work."""
    path = Path(path)
    members, notes = _members(path, ("record", "group"), also)
    groups = list(dict.fromkeys(member.group for member in members))
    if len(groups) != 2:
        found = ", ".join(map(repr, groups[:_SHOWN])) or "none"
        raise AfstreamError(
            f"{path}: a study compares exactly two groups, and this cohort has {len(groups)} "
            f"({found}). Correct the column 'group'."
        )
    cohort = Cohort(path, tuple(members), (groups[0], groups[1]), tuple(notes))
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


def _form(also: Sequence[str]) -> Form:
    return Form(columns=_COLUMNS | {name: _OF_SOME_STUDIES[name] for name in also}, layout=_LAYOUT)


def _members(
    path: Path, needed: Sequence[str], also: Sequence[str]
) -> tuple[list[Member], list[str]]:
    table = read_typed(path, _form(also))
    if lacking := [name for name in needed if name not in table.columns]:
        raise AfstreamError(
            " ".join([f"{path}: it has no {lacking[0]!r}.", *table.notes(), _LAYOUT])
        )
    times, clock_of = Times(table), cache(_clock)
    members: list[Member] = []
    patients: dict[str | int, int] = {}
    first_lines: dict[tuple[Path, str, float, float], int] = {}
    for line in table.lines:
        cells, record = line.cells, line.cells["record"]
        if not all(map(cells.get, needed)):
            raise table.fault(line, f"the {' or the '.join(needed)} is empty. Fill it in.")
        location = record if physionet.is_remote(record) else str(path.parent / record)
        clock = partial(clock_of, location)
        start_s, end_s = times.span(line, clock)
        patient = " ".join(cells.get("patient", "").split()) or line.number
        member = Member(
            record=record,
            location=location,
            group=cells.get("group", ""),
            patient=patients.setdefault(patient, len(patients) + 1),
            channel=cells.get("channel", ""),
            start_s=start_s or 0.0,
            end_s=end_s or math.inf,
            phase=cells.get("phase", "").lower(),
            at_s=times.moment(line, "at_s", clock),
        )
        signal = (identity_of(member.location), member.channel, member.start_s, member.end_s)
        if (first := first_lines.setdefault(signal, line.number)) != line.number:
            raise table.fault(line, f"{record} is on line {first} already. Remove one.")
        members.append(member)
    return members, table.notes() + times.notes() + _doubts_on_patients(table)


def _doubts_on_patients(table: TypedTable) -> list[str]:
    """A patient who is taken for two makes a study look surer than it is."""
    names = [line.cells["patient"] for line in table.lines if "patient" in line.cells]
    spellings = {" ".join(name.split()) for name in names if name}
    notes = []
    if spellings and (blank := names.count("")):
        notes.append(f"Lines without a patient, each taken for another person: {blank}.")
    if len({name.casefold() for name in spellings}) < len(spellings):
        notes.append(
            "Some patients differ only in letter case, and are taken for different people."
        )
    return notes


def _clock(location: str) -> tuple[Source, float]:
    if is_folder(location):
        manifest = read_manifest(result_folder_at(location))
        return manifest.recording, manifest.recording_s
    try:
        recording = open_recording(location)
    except MissingRateError:  # Its start does not depend on the rate.
        recording = open_recording(location, fs_hz=MIN_FS_HZ)
    with recording:
        return describe_source(recording.info, Path(), simulated=False), recording.info.duration_s


def is_folder(location: str) -> bool:
    """Whether a member is results, rather than a recording."""
    return Path(location).name == SUMMARY_FILE or os.path.isdir(location)  # noqa: PTH112 - it never raises
