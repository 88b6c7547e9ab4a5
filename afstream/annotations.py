"""Beats and rhythms as a WFDB annotation file."""

import os
import re
import shutil
import tempfile
from pathlib import Path

import numpy as np

from afstream.catalog.findings import FINDINGS
from afstream.recordings.wfdb.marks import Mark
from afstream.results.folder import ResultFolder
from afstream.results.spans import beat_marks, window_spans
from afstream.wording import printable, review_brief
from afstream.writing import replacing

ANNOTATOR = "afs"
"""The extension that WFDB tools know our annotations by."""


def annotation_file_name(results: ResultFolder) -> str:
    """Return the record's name with our extension, as a file name that any system takes."""
    name = re.sub(r'[/\\:*?"<>|]', "_", printable(results.manifest.recording.name))
    return f"{name}.{ANNOTATOR}"


def write_annotations(results: ResultFolder, path: str | os.PathLike[str]) -> None:
    """Write the file that `wfdb.rdann(name, extension)` reads, if `path` is name.extension."""
    import wfdb

    fs_hz = results.manifest.summary.fs_hz
    # A comment at the first sample heads the file, and no reader takes it for a beat.
    state = review_brief(results.manifest) if results.manifest.review else "automatic"
    marks = [Mark(0.0, '"', f"afstream: {state}"), *marks_of(results)]
    times_s, symbols, notes = zip(*marks, strict=True)
    samples = np.rint(np.array(times_s) * fs_hz).astype(np.int64)
    # wfdb refuses most file names, so it writes under one that it likes.
    with replacing(Path(path)) as draft, tempfile.TemporaryDirectory() as scratch:
        wfdb.wrann(
            "marks",
            ANNOTATOR,
            samples,
            symbol=list(symbols),
            aux_note=list(notes),
            fs=fs_hz,
            write_dir=scratch,
        )
        shutil.copyfile(Path(scratch, f"marks.{ANNOTATOR}"), draft)


def marks_of(results: ResultFolder) -> list[Mark]:
    """Return the beats and rhythms in order. Brackets are how WFDB's tools know fibrillation."""
    marks = [Mark(time_s, "+", rhythm) for time_s, rhythm in _rhythm_changes(results)]
    windows = results.windows
    for start_s, end_s in window_spans(windows, windows["ventricular_fibrillation"]).tolist():
        marks += [Mark(start_s, "["), Mark(end_s, "]")]
    beats = zip(results.beats["time_s"].tolist(), beat_marks(results.beats), strict=True)
    marks += [Mark(time_s, "/" if letter == "P" else letter) for time_s, letter in beats]
    return sorted(marks, key=lambda mark: mark.time_s)


def _rhythm_changes(results: ResultFolder) -> list[tuple[float, str]]:
    windows, starts_s = results.windows, results.windows["start_s"]
    if len(windows) == 0:
        return [(results.manifest.start_s, "(NOISE")]
    names = np.array([FINDINGS[finding].annotation for finding in windows["finding"]], object)
    names[windows["ventricular_fibrillation"]] = "(VFL"
    changed = np.append(True, names[1:] != names[:-1])
    return list(zip(starts_s[changed].tolist(), names[changed].tolist(), strict=True))
