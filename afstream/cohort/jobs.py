"""One job a recording: where its results go, and doing it so that no failure spreads."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Literal

from afstream._version import __version__
from afstream.analysis import analyze_file, fingerprint_of, folder_name, identity_of
from afstream.cohort.finding import find_recordings
from afstream.engine.settings import Settings
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress
from afstream.results.folder import open_results, read_manifest
from afstream.results.manifest import Manifest

COHORT_FILE = "cohort.csv"


@dataclass(frozen=True)
class Job:
    record: str
    folder: Path
    settings: Settings
    fs_hz: float | None = None
    force: bool = False
    """Whether to analyse it even if it is finished."""


@dataclass(frozen=True)
class Outcome:
    job: Job
    status: Literal["analysed", "skipped", "failed"]
    manifest: Manifest | None = None
    error: str = ""


def is_folder_of_recordings(record: str) -> bool:
    """Return whether a RECORD is a folder, and not a WFDB record that is named like one."""
    return os.path.isdir(record) and not os.path.isfile(f"{record}.hea")  # noqa: PTH112, PTH113


def plan_jobs(
    records: Iterable[str],
    out: Path,
    settings: Settings,
    *,
    fs_hz: float | None = None,
    force: bool = False,
) -> list[Job]:
    """Return one job for each recording, however often and by whichever file it is named."""
    by_file: dict[Path, str] = {}
    for record in _expand_folders(records):
        by_file.setdefault(identity_of(record), record)
    names = _folder_names(by_file)
    return [
        Job(record, out / names[file], settings, fs_hz, force) for file, record in by_file.items()
    ]


def run_job(job: Job, progress: Progress = lambda stage, share: None) -> Outcome:
    try:
        if not job.force and (finished := _finished(job)):
            return Outcome(job, "skipped", finished)
        manifest = analyze_file(
            job.record, job.folder, job.settings, fs_hz=job.fs_hz, progress=progress
        )
    except AfstreamError as error:
        return Outcome(job, "failed", error=str(error))
    except Exception as error:
        cause = f"the analysis failed unexpectedly ({error!r}). Analyse it alone to see where."
        return Outcome(job, "failed", error=f"{job.record}: {cause}")
    return Outcome(job, "analysed", manifest)


def crashed(job: Job) -> Outcome:
    cause = "its worker process died repeatedly, perhaps for lack of memory. Analyse it alone."
    return Outcome(job, "failed", error=f"{job.record}: {cause}")


def _finished(job: Job) -> Manifest | None:
    """Return the earlier results, if they are whole and nothing that shapes them has changed."""
    fingerprint = fingerprint_of(job.record, job.fs_hz)
    try:
        earlier = read_manifest(job.folder)
        made_from = (earlier.recording.fingerprint, earlier.settings, earlier.version)
        if fingerprint and made_from == (fingerprint, job.settings, __version__):
            return open_results(job.folder).manifest
    except AfstreamError:
        pass
    return None


def _expand_folders(records: Iterable[str]) -> Iterator[str]:
    for record in records:
        if not is_folder_of_recordings(record):
            yield record
        elif found := find_recordings(record):
            yield from map(str, found)
        else:
            raise AfstreamError(
                f"{record}: no recording was found in this folder. Give the files by name to see "
                "why they are not read."
            )


def _folder_names(records: dict[Path, str]) -> dict[Path, str]:
    """Return names that differ on any file system, whatever the order."""
    groups = defaultdict(list)
    for file in sorted(records):
        groups[_folded(folder_name(records[file]))].append(file)
    names, taken = {}, {COHORT_FILE}
    for files in sorted(groups.values(), key=len):  # A unique name is served first.
        wishes = _telling_names(files) if files[1:] else [folder_name(records[files[0]])]
        for file, wish in zip(files, wishes, strict=True):
            numbered = (f"{wish}_{number}" if number > 1 else wish for number in count(1))
            names[file] = next(name for name in numbered if _folded(name) not in taken)
            taken.add(_folded(names[file]))
    return names


def _folded(name: str) -> str:
    """Windows and macOS ignore letter case, and macOS also how an accent is composed."""
    return unicodedata.normalize("NFD", name).casefold()


def _telling_names(files: Sequence[Path]) -> list[str]:
    """Return names with what tells the files apart: a/10.hea is a_10, and 10.edf is 10_edf."""
    parents = [file.parent.parts[1:] for file in files]
    common = set(parents[0]).intersection(*parents)
    names = []
    for file, parent in zip(files, parents, strict=True):
        extension = [file.suffix[1:]] if parents.count(parent) > 1 and file.suffix else []
        words = [*(part for part in parent if part not in common), file.stem, *extension]
        names.append("_".join(words).lstrip(".") or "recording")
    return names
