"""Others' labels as edits: rhythms from WFDB annotations or a CSV file, and notes from EDF+."""

import csv
import math
import warnings
from itertools import pairwise
from pathlib import Path

from afstream import wording
from afstream.errors import AfstreamError
from afstream.results.folder import ResultFolder
from afstream.results.journal import Change, Edit, Note
from afstream.scoring.reference import read_reference

_MARKS = {
    **dict.fromkeys(("af", "afib", "atrial_fibrillation"), "af"),
    **dict.fromkeys(("flutter", "afl", "atrial_flutter"), "flutter"),
    **dict.fromkeys(("not_af", "non_af", "no_af", "n", "nsr", "sr", "sinus", "normal"), "not_af"),
    "other": "not_af",
    **dict.fromkeys(("unreadable", "noise", "artefact", "artifact"), "unreadable"),
}
_HEADINGS = (
    ("start_s", "start", "onset", "onset_s", "from"),
    ("end_s", "end", "stop", "stop_s", "to"),
    ("rhythm", "label", "mark", "finding"),
)
_LAYOUT = "Give the columns start_s, end_s and rhythm (af, flutter, not_af or unreadable)."

Interval = tuple[float, float, str]


def import_labels(results: ResultFolder, path: Path) -> Edit:
    """Return one edit with all that a file says. Its extension tells what kind it is."""
    suffix = path.suffix.lower()
    try:
        if suffix in (".edf", ".bdf"):
            return _notes(results, path)
        is_table = suffix in (".csv", ".tsv", ".txt")
        intervals = _from_table(path) if is_table else _from_wfdb(results, path)
    except OSError as error:
        raise AfstreamError(
            f"{path}: it cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None
    duration_s = results.manifest.recording_s
    changes = tuple(
        Change("mark", mark, (start_s, min(end_s, duration_s)))
        for start_s, end_s, mark in intervals
        if start_s < min(end_s, duration_s)
    )
    if not changes or (is_table and len(changes) < len(intervals)):
        raise AfstreamError(
            f"{path}: it has labels after the recording's end at {duration_s:g} s. Check that they "
            "are this recording's, and in seconds."
        )
    return Edit(f"Import {wording.counted(len(changes), 'rhythm label')}", changes)


def _from_wfdb(results: ResultFolder, path: Path) -> list[Interval]:
    """Each label holds until the next. Before the first, the file says nothing."""
    rhythms = read_reference(path, results.manifest.summary.fs_hz).rhythms
    if rhythms is None:
        raise AfstreamError(f"{path}: it has no rhythm labels, such as (AFIB. Choose another file.")
    return [
        (start_s, end_s, _MARKS.get(name.lower(), "not_af"))
        for (start_s, name), (end_s, _) in pairwise([*rhythms, (math.inf, "")])
    ]


def _from_table(path: Path) -> list[Interval]:
    lines = path.read_text("utf-8-sig", "replace").splitlines()
    separator = max(",;\t", key=(lines or [""])[0].count)
    try:
        read = enumerate(csv.reader(lines, delimiter=separator), 1)
        rows = [(line, [cell.strip() for cell in row]) for line, row in read if any(row)]
    except csv.Error as error:
        raise AfstreamError(f"{path}: it is no table ({error}). {_LAYOUT}") from None
    places: list[int | None] = [0, 1, 2]
    if rows and not rows[0][1][0][:1].isdigit():
        names = [cell.lower() for cell in rows.pop(0)[1]]
        places = [next((names.index(n) for n in each if n in names), None) for each in _HEADINGS]
        if "sustained" in names:  # In episodes.csv, the label is a verdict and every row is AF.
            places[2] = None
        elif places[2] is None and len(names) > 2:
            places[0] = None
    if not rows or None in places[:2]:
        raise AfstreamError(f"{path}: it lists no intervals with their rhythms. {_LAYOUT}")
    intervals = []
    for line, row in rows:
        start, end, name = (row[at] if at is not None and at < len(row) else None for at in places)
        try:
            intervals.append(_interval(start or "", end or "", "af" if name is None else name))
        except ValueError as error:
            raise AfstreamError(f"{path}: in line {line}, {error}. {_LAYOUT}") from None
    return intervals


def _interval(start: str, end: str, name: str) -> Interval:
    try:
        start_s, end_s = (float(cell.replace(",", ".")) for cell in (start, end))
    except ValueError:
        raise ValueError("the start or end is not in seconds") from None
    if not 0 <= start_s < end_s < math.inf:
        raise ValueError(f"an interval cannot run from {start_s:g} to {end_s:g} s")
    key = name.lower().lstrip("(").replace(" ", "_").replace("-", "_")
    if key not in _MARKS:
        raise ValueError(f"{wording.printable(name[:30])!r} is no known rhythm")
    return start_s, end_s, _MARKS[key]


def _notes(results: ResultFolder, path: Path) -> Edit:
    import edfio

    read = edfio.read_bdf if path.suffix.lower() == ".bdf" else edfio.read_edf
    try:
        with warnings.catch_warnings(action="ignore"):
            annotations = read(path).annotations
    except OSError:
        raise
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
