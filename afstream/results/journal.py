"""review.json: what the user changed and noted, in order.

Changes speak of times in the recording, never of rows, so they hold for any analysis of it.
"""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple, Self, get_args

from afstream.engine.events import BeatType
from afstream.errors import AfstreamError
from afstream.recordings.recorder import HEADER_FILE
from afstream.results.manifest import PRODUCT, Manifest
from afstream.results.typed_json import from_json, to_json
from afstream.writing import replacing, write_durably

REVIEW_FILE = "review.json"
AUTOMATIC_FOLDER = "automatic"
"""Holds the automatic results for as long as the folder's own are the reviewed ones."""
UNNAMED_NOTE = "Note"
LONGEST_STRIP_S, LONGEST_TITLE = 60.0, 80

Mark = Literal["af", "flutter", "not_af", "unreadable"]
Doubt = Literal["pause", "ventricular", "supraventricular", "rate"]
"""The findings that are rejected as such. AF and flutter are rejected by a mark."""
Action = Literal[
    "mark",
    "accept",
    "reject",
    "retype",
    "add_beat",
    "delete_beat",
    "note",
    "remove_note",
    "strip",
    "remove_strip",
]

_SCHEMA_VERSION = 1
_VALUES: dict[Action, tuple[str, ...]] = {
    "mark": get_args(Mark),
    "reject": get_args(Doubt),
    "retype": get_args(BeatType),
    "add_beat": get_args(BeatType),
}


@dataclass(frozen=True)
class Change:
    action: Action
    value: str = ""
    """The mark, the kind of finding, the beat type or the text."""
    times_s: tuple[float, ...] = ()
    """The start and end of a stretch, the beats, or the time of a note."""

    def __post_init__(self) -> None:
        is_stretch = self.action in ("mark", "accept", "reject", "strip", "remove_strip")
        if not self.times_s or (is_stretch and len(self.times_s) != 2):
            raise ValueError(f"a {self.action} lacks its times")
        if self.value not in _VALUES.get(self.action, (self.value,)):
            raise ValueError(f"{self.value[:30]!r} is no value for a {self.action}")

    @property
    def is_note(self) -> bool:
        """Whether it only adds to the report, and judges nothing."""
        return self.action in ("note", "remove_note", "strip", "remove_strip")

    @property
    def is_correction(self) -> bool:
        return not self.is_note and self.action != "accept"


@dataclass(frozen=True)
class Edit:
    """One step of undo."""

    title: str
    changes: tuple[Change, ...]
    made: str = ""


class Note(NamedTuple):
    time_s: float
    text: str


class Strip(NamedTuple):
    """ECG that the reviewer chose for the report."""

    start_s: float
    end_s: float
    title: str


@dataclass(frozen=True)
class Subject:
    """The recording that the edits are about."""

    fingerprint: str | None
    signal_fingerprint: str | None
    fs_hz: float
    duration_s: float
    beats: int
    """With the duration, this stands in for the digests where results have none."""

    @classmethod
    def of(cls, manifest: Manifest) -> Self:
        source, summary = manifest.recording, manifest.automatic_summary
        return cls(
            fingerprint=source.fingerprint if source.signal_fingerprint else None,
            signal_fingerprint=source.signal_fingerprint,
            fs_hz=summary.fs_hz,
            duration_s=summary.duration_s,
            beats=summary.beats,
        )

    def is_same_as(self, other: Self) -> bool:
        if not (self.signal_fingerprint and other.signal_fingerprint):
            return (self.duration_s, self.beats) == (other.duration_s, other.beats)
        same_files = self.fingerprint is not None and self.fingerprint == other.fingerprint
        return same_files or self.signal_fingerprint == other.signal_fingerprint


@dataclass(frozen=True, kw_only=True)
class Journal:
    recording: Subject | None = None
    """None while the recording is still being made."""
    edits: tuple[Edit, ...] = ()
    undone: tuple[Edit, ...] = ()
    """The last is the next to redo."""

    @property
    def changes(self) -> list[Change]:
        return [change for edit in self.edits for change in edit.changes]

    @property
    def notes(self) -> list[Note]:
        return sorted(Note(c.times_s[0], c.value) for c in self._standing("note"))

    @property
    def strips(self) -> list[Strip]:
        return sorted(Strip(c.times_s[0], c.times_s[1], c.value) for c in self._standing("strip"))

    def _standing(self, action: Action) -> list[Change]:
        standing = []
        for change in self.changes:
            if change.action == action:
                standing.append(change)
            elif change.action == f"remove_{action}":
                with suppress(ValueError):
                    standing.remove(replace(change, action=action))
        return standing

    @property
    def digest(self) -> str | None:
        """Of all but the notes. summary.json repeats it, which shows that the tables follow."""
        judged = [
            (c.action, c.value, *map(float, c.times_s)) for c in self.changes if not c.is_note
        ]
        return hashlib.sha256(json.dumps(judged).encode()).hexdigest() if judged else None

    def for_results(self, manifest: Manifest, folder: Path) -> Self | None:
        """Return None if the edits are about another recording than the results in `folder`."""
        own, theirs = self.recording, Subject.of(manifest)
        if own is None:
            is_live = manifest.recording.lies_at(folder / HEADER_FILE, folder)
            return self if is_live or not (self.edits or self.undone) else None
        if not own.is_same_as(theirs):
            return None
        if own.fs_hz == theirs.fs_hz:
            return self
        # The file was read at another rate, and the edits stay with their samples.
        ratio = own.fs_hz / theirs.fs_hz
        edits, undone = (
            tuple(_scaled(e, ratio) for e in each) for each in (self.edits, self.undone)
        )
        return replace(self, recording=theirs, edits=edits, undone=undone)

    def with_edit(self, title: str, *changes: Change) -> Self:
        made = datetime.now().astimezone().isoformat(timespec="seconds")
        return replace(self, edits=(*self.edits, Edit(title, changes, made)), undone=())


def _scaled(edit: Edit, ratio: float) -> Edit:
    changes = (
        replace(change, times_s=tuple(round(time_s * ratio, 3) for time_s in change.times_s))
        for change in edit.changes
    )
    return replace(edit, changes=tuple(changes))


def read_journal(folder: Path) -> Journal:
    """Return an empty one if the folder has none."""
    path = folder / REVIEW_FILE
    if not os.path.lexists(path):
        return Journal()
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        version = content.get("schema_version") if isinstance(content, dict) else None
        if not isinstance(version, int):
            raise ValueError("it has no schema_version")
        if version > _SCHEMA_VERSION:
            raise AfstreamError(f"{path}: a later afstream wrote it. Upgrade afstream.")
        return from_json(Journal, content)
    except (ValueError, RecursionError) as error:
        raise AfstreamError(
            f"{path}: it is damaged ({error}). Restore it, or move it away and run "
            f'`afstream review "{folder}"` to go on without its edits.'
        ) from None
    except OSError as error:
        raise AfstreamError(
            f"{path}: it cannot be read ({error.strerror}). Check its permissions."
        ) from None


def write_journal(folder: Path, journal: Journal) -> None:
    content = {"schema_version": _SCHEMA_VERSION, "product": PRODUCT} | to_json(journal)
    with replacing(folder / REVIEW_FILE) as draft:
        write_durably(draft, json.dumps(content, indent=1) + "\n")
