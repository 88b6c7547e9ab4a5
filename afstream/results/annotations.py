"""Beats and rhythms as a WFDB annotation file."""

import os
import re
import shutil
import tempfile
from pathlib import Path

import numpy as np

from afstream.results.folder import ResultFolder
from afstream.results.tables import Table
from afstream.results.wording import printable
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
    marks = [(time_s, "+", rhythm) for time_s, rhythm in _rhythm_changes(results.windows)]
    # Q is "unclassified": an odd shape alone does not tell ectopic from paced or aberrant.
    marks += [
        (time_s, "N" if kind == "normal" else "Q", "")
        for time_s, kind in results.beats[["time_s", "kind"]].tolist()
    ]
    times_s, symbols, notes = zip(*sorted(marks), strict=True)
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


def _rhythm_changes(windows: Table) -> list[tuple[float, str]]:
    if len(windows) == 0:
        return [(0.0, "(NOISE")]
    rhythm = windows["rhythm"]
    names = np.select(
        [rhythm == "af", rhythm == "unreadable", windows["reason"] == "flutter"],
        ["(AFIB", "(NOISE", "(AFL"],
        "(N",
    )
    changed = np.append(True, names[1:] != names[:-1])
    return list(zip(windows["start_s"][changed].tolist(), names[changed].tolist(), strict=True))
