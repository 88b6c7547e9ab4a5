"""Others' labels as edits: rhythms from WFDB annotations or a CSV file, and notes from EDF+."""

import math
import warnings
from itertools import pairwise
from pathlib import Path

from afstream import wording
from afstream.errors import AfstreamError
from afstream.results.folder import ResultFolder
from afstream.results.journal import Change, Edit, Note
from afstream.scoring.reference import file_rate, read_reference
from afstream.sheets import key_of
from afstream.typed_tables.columns import Column, Form, columns_named, read_typed
from afstream.typed_tables.times import DURATION, END, START, Times

_NAMES = {
    "af": "af afib atrialfibrillation",
    "flutter": "flutter afl aflutter atrialflutter",
    "not_af": "notaf nonaf noaf n nsr sr sinus sinusrhythm normalsinusrhythm normal other",
    "unreadable": "unreadable noise noisy artefact artifact",
}
_MARKS = {name: mark for mark, names in _NAMES.items() for name in names.split()}
_SPAN = {
    "start_s": START._replace(names=f"{START.names} onset"),
    "end_s": END,
    "duration_s": DURATION,
}
_LAYOUT = "Give the columns start_s, end_s and rhythm (af, flutter, not_af or unreadable)."
_RHYTHM = Column("rhythm label mark finding description annotation rhythmtype type class event")
_LABELS = Form(
    columns=_SPAN | {"rhythm": _RHYTHM},
    layout=_LAYOUT,
    without_header=("start_s", "end_s", "rhythm"),
)
_EPISODES = Form(columns=_SPAN | {"sustained": Column("sustained")}, layout=_LAYOUT)
"""In our episodes.csv, the label is a verdict and every row is AF."""
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xls", ".ods")

Interval = tuple[float, float, str]


def import_labels(results: ResultFolder, path: Path) -> Edit:
    """Return one edit with all that a file says. Its extension tells what kind it is."""
    suffix = path.suffix.lower()
    if suffix in (".edf", ".bdf"):
        return _notes(results, path)
    is_table = suffix in _TABLE_SUFFIXES
    intervals, remarks = (_from_table if is_table else _from_wfdb)(results, path)
    duration_s = results.manifest.recording_s
    changes = tuple(
        Change("mark", mark, (start_s, min(end_s, duration_s)))
        for start_s, end_s, mark in intervals
        if start_s < min(end_s, duration_s)
    )
    late = sum(start_s >= duration_s for start_s, _, _ in intervals)
    if not changes or (is_table and late):
        raise AfstreamError(
            f"{path}: it has labels after the recording's end at {duration_s:g} s. Check that they "
            "are this recording's, and in seconds."
        )
    remarks += [f"Left out for lying after the recording's end: {late}."] * bool(late)
    title = f"Import {wording.counted(len(changes), 'rhythm label')}"
    return Edit(f"{title}. {' '.join(remarks)}" if remarks else title, changes)


def _from_wfdb(results: ResultFolder, path: Path) -> tuple[list[Interval], list[str]]:
    """A label holds until it is ended or the next begins. Of other times the file says nothing."""
    rhythms = read_reference(path, file_rate(results)).rhythms
    if not rhythms:
        raise AfstreamError(f"{path}: it has no rhythm labels, such as (AFIB. Choose another file.")
    intervals = [
        (max(start_s, 0.0), end_s, _MARKS.get(key_of(name), "not_af"))
        for (start_s, name), (end_s, _) in pairwise([*rhythms, (math.inf, "")])
        if name
    ]
    others = sorted({name[:12] for _, name in rhythms if name and key_of(name) not in _MARKS})
    listed = wording.printable(", ".join(others[:20]))
    return intervals, [f"Taken as not AF: {listed}."] * bool(others)


def _from_table(results: ResultFolder, path: Path) -> tuple[list[Interval], list[str]]:
    are_episodes = "sustained" in columns_named(path, _EPISODES)
    table = read_typed(path, _EPISODES if are_episodes else _LABELS)
    has = set(table.columns)
    has_times = "start_s" in has and has & {"end_s", "duration_s"}
    # Any column that is not understood may hold the rhythms.
    has_rhythms = "rhythm" in has or are_episodes or not table.ignored
    if not (table.lines and has_times and has_rhythms):
        complaint = f"{path}: it lists no intervals with their rhythms."
        raise AfstreamError(" ".join([complaint, *table.notes(), _LAYOUT]))
    times, manifest, intervals = Times(table), results.manifest, []
    for line in table.lines:
        start_s, end_s = times.span(line, lambda: (manifest.recording, manifest.recording_s))
        name = line.cells.get("rhythm", "af")
        if start_s is None or end_s is None:
            raise table.fault(line, f"its start or end is empty. {_LAYOUT}")
        if key_of(name) not in _MARKS or "?" in name:
            shown = wording.printable(name[:30])
            raise table.fault(line, f"{shown!r} is no known rhythm. {_LAYOUT}")
        intervals.append((start_s, end_s, _MARKS[key_of(name)]))
    return intervals, ([] if are_episodes else table.notes()) + times.notes()


def _notes(results: ResultFolder, path: Path) -> Edit:
    import edfio

    read = edfio.read_bdf if path.suffix.lower() == ".bdf" else edfio.read_edf
    try:
        with warnings.catch_warnings(action="ignore"):
            annotations = read(path).annotations
    except OSError as error:
        raise AfstreamError(
            f"{path}: it cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None
    except Exception:  # edfio fails in many ways on a damaged file.
        raise AfstreamError(f"{path}: it is damaged, or no EDF+ file. Copy it again.") from None
    duration_s = results.manifest.recording_s
    notes = {Note(round(each.onset, 3), each.text.strip()) for each in annotations}
    notes = {note for note in notes if note.text and 0 <= note.time_s <= duration_s}
    if not (new := sorted(notes - set(results.journal.notes))):
        what = "its annotations are notes already" if notes else "it has no annotations to import"
        raise AfstreamError(f"{path}: {what}.")
    changes = tuple(Change("note", text, (time_s,)) for time_s, text in new)
    return Edit(f"Import {wording.counted(len(new), 'note')}", changes)
