"""One job a recording: where its results go, and doing it so that no failure spreads."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, takewhile
from pathlib import Path
from typing import Literal

from afstream.analysis import ANALYSING, analyze_recording, folder_name, identity_of
from afstream.cohort.discovery import find_recordings
from afstream.engine.settings import Settings
from afstream.errors import NO_MEMORY, AfstreamError
from afstream.recordings.base import Progress
from afstream.recordings.paths import main_file, unpacked
from afstream.results.identity import Identity, fingerprint_of
from afstream.results.manifest import AS_STATED, Manifest, Reading
from afstream.results.ownership import own_folder, reusable_results
from afstream.writing import numbered

COHORT_FILE = "cohort.csv"


@dataclass(frozen=True)
class Job:
    record: str
    folder: Path = field(compare=False)
    """Gets a number if it holds the results of another recording. The job stays the same."""
    settings: Settings
    reading: Reading = AS_STATED
    force: bool = False
    """Whether to analyse it even if it is finished."""
    reserved: frozenset[str] = frozenset()
    """The numbered names, folded, that belong to other jobs."""

    def folders(self) -> Iterator[Path]:
        choices = numbered(self.folder, "_")
        return (folder for folder in choices if _folded(folder.name) not in self.reserved)


@dataclass(frozen=True)
class Outcome:
    job: Job
    """With the folder that it came to use."""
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
    channels: tuple[str, ...] = (),
    start: str | None = None,
    end: str | None = None,
    force: bool = False,
) -> list[Job]:
    """Return one job for each recording, however often and by whichever file it is named."""
    by_file: dict[Path, str] = {}
    for record in _expand_folders(records):
        by_file.setdefault(identity_of(record), record)
    names = _folder_names(by_file)
    by_stem = defaultdict(set)
    for name in map(_folded, names.values()):
        by_stem[name.rpartition("_")[0]].add(name)
    jobs, reading = [], Reading(fs_hz=fs_hz, channels=channels, start=start, end=end)
    for file, record in by_file.items():
        reserved = frozenset(by_stem[_folded(names[file])])
        jobs.append(Job(record, out / names[file], settings, reading, force, reserved))
    return jobs


def run_job(job: Job, progress: Progress = lambda stage, share: None) -> Outcome:
    try:
        return (None if job.force else _finished(job)) or _analyse(job, progress)
    except AfstreamError as error:
        return Outcome(job, "failed", error=str(error))
    except MemoryError:
        return Outcome(job, "failed", error=f"{job.record}: {NO_MEMORY}")
    except Exception as error:
        cause = f"the analysis failed unexpectedly ({error!r}). Analyse it alone to see where."
        return Outcome(job, "failed", error=f"{job.record}: {cause}")


def crashed(job: Job) -> Outcome:
    cause = "its worker process died repeatedly, perhaps for lack of memory. Analyse it alone."
    return Outcome(job, "failed", error=f"{job.record}: {cause}")


def _finished(job: Job) -> Outcome | None:
    """Look for results that still hold, without opening the recording, which can be slow."""
    if folders := list(takewhile(os.path.isdir, job.folders())):
        path, fingerprint = main_file(job.record), fingerprint_of(job.record)
        for folder in folders:
            if results := reusable_results(folder, path, fingerprint, job.reading, job.settings):
                return Outcome(replace(job, folder=folder), "skipped", results.manifest)
    return None


def _analyse(job: Job, progress: Progress) -> Outcome:
    if is_folder_of_recordings(job.record):
        raise AfstreamError(
            f"{job.record}: this folder cannot be read, so its recordings are left out. "
            "Check its permissions."
        )
    with job.reading.open(job.record, progress) as recording:
        identity = Identity(recording)
        folder = own_folder(job.folders(), identity)
        manifest = analyze_recording(
            recording,
            folder,
            job.settings,
            reading=job.reading,
            identity=identity,
            on_chunk=lambda _, share: progress(ANALYSING, share),
        )
    return Outcome(replace(job, folder=folder), "analysed", manifest)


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
            choices = (f"{wish}_{number}" if number > 1 else wish for number in count(1))
            names[file] = next(name for name in choices if _folded(name) not in taken)
            taken.add(_folded(names[file]))
    return names


def _folded(name: str) -> str:
    """Windows and macOS ignore letter case, and macOS also how an accent is composed."""
    return unicodedata.normalize("NFD", name).casefold()


def _telling_names(files: Sequence[Path]) -> list[str]:
    """Return names with what tells the files apart: a/10.hea is a_10, and 10.edf is 10_edf."""
    above = set(files[0].parents).intersection(*(file.parents for file in files))
    parents = [file.parent.parts[max(1, len(above)) :] for file in files]
    common = set(parents[0]).intersection(*parents)
    names = []
    for file, parent in zip(files, parents, strict=True):
        stem = unpacked(file).stem
        extension = file.name[len(stem) :].split(".")[1:] if parents.count(parent) > 1 else []
        words = [*(part for part in parent if part not in common), stem, *extension]
        names.append("_".join(words).lstrip(".") or "recording")
    return names
