"""review.json: what the user changed and noted, in order.

Changes speak of times in the recording, never of rows, so they hold for any analysis of it.
"""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, get_args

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

Mark = Literal["af", "flutter", "not_af", "unreadable", "av_block"]
Rejectable = Literal["pause", "ventricular", "supraventricular", "rate", "bradycardia", "av_block"]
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
    "confirm_type",
    "split",
]
"""To confirm a type is to retype beats that had it already. A split makes beats a template."""

_SCHEMA_VERSION = 2
"""Version 1 lacks "confirm_type", "split", "av_block" and "bradycardia"."""
_VALUES: dict[Action, tuple[str, ...]] = {
    "mark": get_args(Mark),
    "reject": get_args(Rejectable),
    "retype": get_args(BeatType),
    "confirm_type": get_args(BeatType),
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
        """Whether it judges nothing, so that the results stay automatic."""
        return self.action in ("note", "remove_note", "strip", "remove_strip", "split")

    @property
    def is_correction(self) -> bool:
        """Whether it can change a table."""
        return not self.is_note and self.action != "accept"

    @cached_property
    def digested(self) -> bytes:
        """Its part of the journal's digest, which is empty for a note."""
        judged = (self.action, self.value, *map(float, self.times_s))
        return b"" if self.is_note else json.dumps(judged).encode()


@dataclass(frozen=True)
class Edit:
    """One step of undo."""

    title: str
    changes: tuple[Change, ...]
    made: str = ""

    @cached_property
    def line(self) -> str:
        changes = [
            {"action": c.action, "value": c.value, "times_s": c.times_s} for c in self.changes
        ]
        return json.dumps({"title": self.title, "changes": changes, "made": self.made})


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

    @cached_property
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

    @cached_property
    def digest(self) -> str | None:
        """A hash of all changes but notes. summary.json repeats it once the tables follow them."""
        judged = b", ".join(filter(None, (change.digested for change in self.changes)))
        return hashlib.sha256(b"[%b]" % judged).hexdigest() if judged else None

    @cached_property
    def text(self) -> str:
        """The content of review.json, with a line for each edit."""
        head = {"schema_version": _SCHEMA_VERSION, "product": PRODUCT}
        head["recording"] = to_json(self.recording)
        edits, undone = (
            ",".join(f"\n{e.line}" for e in each) for each in (self.edits, self.undone)
        )
        return f'{json.dumps(head)[:-1]},\n"edits": [{edits}],\n"undone": [{undone}]}}\n'

    def check_it_explains(self, manifest: Manifest, folder: Path) -> None:
        """Raise if the tables show edits that undo and redo cannot reach: those would be lost."""
        if manifest.review is None or manifest.review.digest == self.digest:
            return
        so_far, separator = hashlib.sha256(), b"["
        for edit in (*self.edits, *reversed(self.undone)):
            for judged in filter(None, (change.digested for change in edit.changes)):
                so_far.update(separator + judged)
                separator = b", "
            whole = so_far.copy()
            whole.update(b"]")
            if whole.hexdigest() == manifest.review.digest:
                return
        path = folder / REVIEW_FILE
        state = "lacks edits that the tables show" if os.path.lexists(path) else "is missing"
        raise AfstreamError(
            f"{path}: these results were reviewed, but this file {state}. Restore it, or run "
            f'`afstream review "{folder}" --rebuild` to go on without those edits.'
        )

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


def read_journal(folder: Path, expected: Journal | None = None) -> Journal:
    """Return an empty one if the folder has none. One that is as `expected` is not parsed again."""
    path = folder / REVIEW_FILE
    if not os.path.lexists(path):
        return Journal()
    try:
        text = path.read_text(encoding="utf-8-sig")
        if expected and text == expected.text:
            return expected
        keys: set[str] = set()
        content = json.loads(text, object_hook=lambda each: _noting_keys(each, keys))
        version = content.get("schema_version") if isinstance(content, dict) else None
        if not isinstance(version, int):
            raise ValueError("it has no schema_version")
        if version > _SCHEMA_VERSION:
            raise AfstreamError(f"{path}: a later afstream wrote it. Upgrade afstream.")
        # Elsewhere an unknown key is passed over. Here, that would drop the user's work.
        known = {field.name for kind in (Journal, Subject, Edit, Change) for field in fields(kind)}
        if unknown := keys - known - {"schema_version", "product"}:
            raise ValueError(f"{min(unknown)[:30]!r} is no known key")
        if "edits" not in content:
            raise ValueError("edits is missing")
        return from_json(Journal, content)
    except (ValueError, RecursionError) as error:
        raise AfstreamError(
            f"{path}: it is damaged ({error}). Restore it, or move it away and run "
            f'`afstream review "{folder}" --rebuild` to go on without its edits.'
        ) from None
    except OSError as error:
        raise AfstreamError(
            f"{path}: it cannot be read ({error.strerror}). Check its permissions."
        ) from None


def _noting_keys(content: dict[str, Any], keys: set[str]) -> dict[str, Any]:
    keys.update(content)
    return content


def write_journal(folder: Path, journal: Journal) -> None:
    with replacing(folder / REVIEW_FILE) as draft:
        write_durably(draft, journal.text)
