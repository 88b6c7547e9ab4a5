"""summary.json: the summary, and all that is needed to interpret and check the other files."""

import json
import math
import os
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from pathlib import Path

from afstream.engine.events import Spells, Summary
from afstream.engine.settings import WINDOW_S, Range, Settings
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress, Recording, RecordingInfo
from afstream.recordings.leads import UNCALIBRATED
from afstream.recordings.opening import open_recording
from afstream.recordings.recorder import SUBJECT, comment_named, read_comments
from afstream.results.typed_json import from_json, to_json
from afstream.writing import replacing, write_durably

SUMMARY_FILE = "summary.json"
SCHEMA_VERSION = 3
"""Raise it when an older release would misread a folder or meet a new label, reason or kind.

An added column or key needs no new version. Every earlier version must stay readable.
"""
PRODUCT = "afstream"
NOTICE = "Research software, not a medical device. Not for diagnosis or treatment."


class NewerVersionError(AfstreamError):
    """The results were written in a format that this version does not know."""


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What the user said of the file: the options that open it the same way again."""

    fs_hz: float | None = None
    channels: tuple[str, ...] = ()
    millivolts: bool = False
    """Whether samples of no stated unit are in mV."""
    start: str | None = None
    end: str | None = None
    """The range to analyse, as typed: seconds, or a time on the recording's clock."""

    def open(self, path: str | os.PathLike[str], progress: Progress | None = None) -> Recording:
        opened = open_recording(path, fs_hz=self.fs_hz, channels=self.channels, progress=progress)
        if self.millivolts and UNCALIBRATED in opened.info.warnings:
            warnings = tuple(each for each in opened.info.warnings if each != UNCALIBRATED)
            opened.info = replace(opened.info, calibrated=True, warnings=warnings)
        return opened


AS_STATED = Reading()


@dataclass(frozen=True, kw_only=True)
class Source:
    """The recording that was analysed."""

    name: str
    format: str
    path: str
    relative_path: str | None
    """From the result folder. None where there is no such path, as between two drives."""
    start_date: str | None
    start_time: str | None
    calibrated: bool
    simulated: bool
    fingerprint: str | None
    """The digest of its files. It says nothing of their content without the next."""
    signal_fingerprint: str | None = None
    """The digest of the samples that were analysed. Format version 1 has none."""
    reading: Reading = AS_STATED
    subject: str | None = None
    """The code that was given for the person of a live recording."""

    def __post_init__(self) -> None:
        _ = self.start  # Refuses a bad date or time at once.

    @property
    def start(self) -> datetime | None:
        """When it began. Without `start_date`, only the time of day means anything."""
        if self.start_time is None:
            return None
        day = date.fromisoformat(self.start_date or "2000-01-01")
        return datetime.combine(day, time.fromisoformat(self.start_time))

    def lies_at(self, path: Path, folder: Path) -> bool:
        """Return whether either of the paths, as kept in this result folder, leads to `path`."""
        whole, relative = _paths(path, folder)
        return whole == self.path or (relative is not None and relative == self.relative_path)


def describe_source(
    info: RecordingInfo,
    folder: Path,
    *,
    simulated: bool,
    fingerprint: str | None = None,
    signal_fingerprint: str | None = None,
    reading: Reading = AS_STATED,
) -> Source:
    path, relative_path = _paths(info.path, folder)
    return Source(
        name=info.name,
        format=info.format,
        path=path,
        relative_path=relative_path,
        start_date=info.start.date().isoformat() if info.start and info.has_date else None,
        start_time=info.start.timetz().isoformat() if info.start else None,
        calibrated=info.calibrated,
        simulated=simulated,
        fingerprint=fingerprint,
        signal_fingerprint=signal_fingerprint,
        reading=reading,
        subject=comment_named(SUBJECT, read_comments(info.path)),
    )


def _paths(recording: Path, folder: Path) -> tuple[str, str | None]:
    path = recording.parent.resolve() / recording.name
    try:
        return str(path), Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:
        return str(path), None


@dataclass(frozen=True, kw_only=True)
class Reviewed:
    """Present in results that show the user's edits."""

    digest: str
    """Of the edits in review.json that the tables follow."""
    automatic: Summary
    # The rest follows from those. Format 2 lacks some, and gets them when its tables are loaded.
    corrections: int = field(compare=False)
    confirmations: int = field(compare=False)
    open_findings: int | None = field(default=None, compare=False)
    open_urgent_findings: int | None = field(default=None, compare=False)
    silences: dict[str, Spells] = field(default_factory=dict, compare=False)
    """The summary's `no_beats`, parted into "confirmed_pause" and "no_beats"."""


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """The content of summary.json. In the file, the summary's fields stand at the top level."""

    version: str
    summary: Summary
    settings: Settings
    recording: Source
    warnings: tuple[str, ...]
    rows: dict[str, int]
    """The number of rows in each CSV file, which shows up one that was cut."""
    review: Reviewed | None = None
    range: Range | None = None
    """None if the whole recording was analysed. The summary is that of the range."""

    @property
    def start_s(self) -> float:
        return self.range.start_s if self.range else 0.0

    @property
    def end_s(self) -> float:
        return self.range.end_s if self.range else self.summary.duration_s

    @property
    def recording_s(self) -> float:
        return self.range.recording_s if self.range else self.summary.duration_s

    @property
    def automatic_summary(self) -> Summary:
        return self.review.automatic if self.review else self.summary

    def fits(self, info: RecordingInfo) -> bool:
        """Return whether a recording has the shape of these results. Its content may differ."""
        summary = self.summary
        return (
            len(info.leads) == len(summary.leads)
            and math.isclose(info.fs_hz, summary.fs_hz, rel_tol=1e-6)
            and abs(info.duration_s - self.recording_s) <= WINDOW_S
        )


def relocated(manifest: Manifest, recording: Path, folder: Path) -> Manifest:
    """Return the manifest for results in `folder` whose recording lies at `recording`."""
    path, relative_path = _paths(recording, folder)
    source = replace(manifest.recording, path=path, relative_path=relative_path)
    return replace(manifest, recording=source)


def write_manifest(folder: Path, manifest: Manifest) -> None:
    with replacing(folder / SUMMARY_FILE) as draft:
        write_durably(draft, format_manifest(manifest))


def format_manifest(manifest: Manifest) -> str:
    fields = to_json(manifest)
    head = {"schema_version": SCHEMA_VERSION, "product": PRODUCT, "version": fields.pop("version")}
    head |= {"notice": NOTICE, "reviewed": manifest.review is not None}
    content = head | fields.pop("summary") | fields
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def parse_manifest(text: str) -> Manifest:
    """Return what a summary.json holds, or raise ValueError."""
    try:
        content = json.loads(text)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    schema_version = content.get("schema_version") if isinstance(content, dict) else None
    if not isinstance(schema_version, int) or schema_version < 1:
        raise ValueError("it has no schema_version")
    if schema_version > SCHEMA_VERSION:
        raise NewerVersionError(
            f"these results have format version {schema_version}, and this afstream reads up to "
            f"{SCHEMA_VERSION}. Upgrade afstream, or analyse the recording again."
        )
    return from_json(Manifest, content | {"summary": content})
