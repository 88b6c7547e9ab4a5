"""What a user can do to results. Each function checks its input and returns one step of undo."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import get_args

import numpy as np

from afstream import wording
from afstream.arrays import Bools, Floats
from afstream.engine.events import BeatType
from afstream.engine.settings import NO_ECTOPY_IN, WINDOW_S
from afstream.errors import AfstreamError
from afstream.results.folder import ResultFolder
from afstream.results.journal import (
    LONGEST_STRIP_S,
    LONGEST_TITLE,
    Action,
    Change,
    Edit,
    Mark,
)
from afstream.results.spans import window_of, windows_in
from afstream.review.corrections import correct
from afstream.review.judgements import SAME_BEAT_S, nearest
from afstream.review.templates import Template
from afstream.review.worklist import Item, successor, worklist

MARKS: dict[Mark, str] = {
    "af": "AF",
    "flutter": "flutter",
    "not_af": "not AF",
    "unreadable": "unreadable",
    "av_block": "AV block",
}
Times = Sequence[float] | Floats

_LONGEST_NOTE = 2000
_CLOSEST_BEATS_S = 0.15


def mark(results: ResultFolder, rhythm: str, start_s: float, end_s: float) -> Edit:
    """Name the rhythm of the 2-s windows whose centres lie in a stretch."""
    if rhythm not in MARKS:
        raise AfstreamError(f"There is no mark {rhythm!r}. Choose from {', '.join(MARKS)}.")
    span = _stretch(results, start_s, end_s)
    title = f"Mark {_span_text(results, *span)} as {MARKS[rhythm]}"
    return Edit(title, (Change("mark", rhythm, span),))


def accept(results: ResultFolder, *items: Item) -> Edit:
    return Edit(f"Accept {_items_text(results, items)}", tuple(map(_acceptance, items)))


def reject(results: ResultFolder, *items: Item) -> Edit:
    return Edit(f"Reject {_items_text(results, items)}", tuple(map(_rejection, items)))


def trim(results: ResultFolder, item: Item, start_s: float, end_s: float) -> Edit:
    """Give an episode of AF or flutter a new start and end, within it or beyond."""
    if item.kind not in ("af", "flutter"):
        raise AfstreamError("Only AF and flutter have ends to move. Choose such an episode.")
    start_s, end_s = _stretch(results, start_s, end_s)
    if item.status == "rejected":
        return mark(results, item.kind, start_s, end_s)
    outside = [(item.start_s, min(start_s, item.end_s)), (max(end_s, item.start_s), item.end_s)]
    added = [(start_s, min(item.start_s, end_s)), (max(item.end_s, start_s), end_s)]
    changes = [Change("mark", "not_af", span) for span in outside if span[0] < span[1]]
    changes += [Change("mark", item.kind, span) for span in added if span[0] < span[1]]
    changes.append(Change("accept", item.kind, (start_s, end_s)))
    return Edit(f"Set the episode to {_span_text(results, start_s, end_s)}", tuple(changes))


def merge(results: ResultFolder, first: Item, second: Item) -> Edit:
    """Make one episode of two, with all that lies between them."""
    if first.kind != second.kind or first.kind not in ("af", "flutter"):
        raise AfstreamError("Only two episodes of AF, or two of flutter, can be merged.")
    span = min(first.start_s, second.start_s), max(first.end_s, second.end_s)
    return Edit(f"Merge {_span_text(results, *span)}", (Change("mark", first.kind, span),))


def retype(results: ResultFolder, times_s: Times, letter: str) -> Edit:
    """Give beats a type. Those that have it are named too, for the sake of a later analysis."""
    found_s = _beats_at(results, times_s)
    _check_type(results, found_s if len(found_s) == 1 else (), letter)
    return _retyping(results, found_s, letter, _beats_text(results, found_s))


def retype_range(results: ResultFolder, start_s: float, end_s: float, letter: str) -> Edit:
    span, times_s = _stretch(results, start_s, end_s, whole_windows=False), results.beats["time_s"]
    if not len(inside_s := times_s[(times_s >= span[0]) & (times_s <= span[1])]):
        raise AfstreamError(f"There is no beat from {start_s:g} to {end_s:g} s.")
    which = f"{wording.counted(len(inside_s), 'beat')} of {_span_text(results, *span)}"
    return _retyping(results, tuple(inside_s.tolist()), letter, which)


def retype_template(results: ResultFolder, template: Template, letter: str) -> Edit:
    found_s = _beats_at(results, template.times_s)
    which = f"{wording.counted(len(found_s), 'beat')} of template {template.number}"
    return _retyping(results, found_s, letter, which)


def split(results: ResultFolder, times_s: Times) -> Edit:
    """Make beats a template of their own."""
    return _on_beats(results, "Split off", "split", "", _beats_at(results, times_s))


def retyping_counts(results: ResultFolder, times_s: Times) -> dict[str, int]:
    """Return, for each type, how many of these beats would change if they were given it."""
    beats, places = results.beats, nearest(results.beats["time_s"], times_s)
    types = Counter(beats["type"][places].tolist())
    counts = {letter: len(places) - types[letter] for letter in get_args(BeatType)}
    barred = places[_lie_in(results, beats["time_s"][places], NO_ECTOPY_IN)]
    counts["S"] -= int((beats["type"][barred] == "N").sum())
    return counts


def beats_changed(results: ResultFolder, edit: Edit) -> int:
    """Return how many beats an edit would retype, add or remove."""
    if not (changes := [change for change in edit.changes if change.is_correction]):
        return 0
    before, after = results.beats, correct(results, changes).beats
    _, old, new = np.intersect1d(before["time_s"], after["time_s"], return_indices=True)
    retyped = int((before["type"][old] != after["type"][new]).sum())
    return retyped + len(before) + len(after) - 2 * len(old)


def add_beat(results: ResultFolder, time_s: float, letter: str = "N") -> Edit:
    time_s = _moment(results, time_s)
    _check_type(results, [time_s], letter)
    if len(nearest(results.beats["time_s"], [time_s], _CLOSEST_BEATS_S)):
        raise AfstreamError(f"There is a beat at {time_s:g} s already. Retype that one.")
    if _lie_in(results, [time_s], ("unreadable",)).any():
        raise AfstreamError(f"The signal at {time_s:g} s is unreadable, so it takes no beat.")
    return _on_beats(results, "Add", "add_beat", letter, (time_s,))


def delete_beats(results: ResultFolder, times_s: Times) -> Edit:
    return _on_beats(results, "Delete", "delete_beat", "", _beats_at(results, times_s))


def note(results: ResultFolder, time_s: float, text: str) -> Edit:
    if not 0 < len(text.strip()) <= _LONGEST_NOTE:
        raise AfstreamError(f"A note needs some text, of at most {_LONGEST_NOTE:,} letters.")
    time_s = _moment(results, time_s)
    title = f"Note at {wording.clock(results.manifest.recording, time_s)}"
    return Edit(title, (Change("note", text.strip(), (time_s,)),))


def strip(results: ResultFolder, start_s: float, end_s: float, title: str = "") -> Edit:
    """Choose a stretch of ECG for the report."""
    span = _stretch(results, start_s, end_s, whole_windows=False)
    if span[1] - span[0] > LONGEST_STRIP_S or len(title) > LONGEST_TITLE:
        raise AfstreamError(
            f"A strip takes at most {LONGEST_STRIP_S:g} s, and a title of {LONGEST_TITLE} "
            "letters. For more, add pages of continuous ECG to the report."
        )
    return Edit(f"Strip of {_span_text(results, *span)}", (Change("strip", title.strip(), span),))


def as_it_stands(results: ResultFolder, automatic: ResultFolder, item: Item) -> Item:
    """Return what edits have made of a finding since it was listed."""
    standing = [each for each in worklist(results, automatic) if each.status != "rejected"]
    return successor(item, standing) or item


def _acceptance(item: Item) -> Change:
    span = item.start_s, item.end_s
    if item.status != "rejected":
        return Change("accept", item.kind, span)
    if item.kind not in ("af", "flutter"):
        raise AfstreamError("This finding has been rejected. Undo that to have it back.")
    return Change("mark", item.kind, span)


def _rejection(item: Item) -> Change:
    span = item.start_s, item.end_s
    if item.kind == "note":
        return Change("remove_note", item.detail, span[:1])
    if item.kind == "strip":
        return Change("remove_strip", item.detail, span)
    if item.kind in ("af", "flutter"):
        return Change("mark", "not_af", span)
    return Change("reject", item.kind, span)


def _retyping(results: ResultFolder, times_s: tuple[float, ...], letter: str, which: str) -> Edit:
    _check_type(results, (), letter)
    barred = int(_lie_in(results, times_s, NO_ECTOPY_IN).sum()) if letter == "S" else 0
    remark = f" ({barred:,} in AF or flutter as N)" if barred else ""
    if retyping_counts(results, times_s)[letter]:
        return Edit(f"Type {which} as {letter}{remark}", (Change("retype", letter, times_s),))
    return Edit(f"Confirm {which} as {letter}{remark}", (Change("confirm_type", letter, times_s),))


def _on_beats(
    results: ResultFolder, verb: str, action: Action, value: str, times_s: tuple[float, ...]
) -> Edit:
    return Edit(f"{verb} {_beats_text(results, times_s)}", (Change(action, value, times_s),))


def _moment(results: ResultFolder, time_s: float) -> float:
    start_s, end_s = results.manifest.start_s, results.manifest.end_s
    if not start_s <= time_s <= end_s:
        what = "the range that was analysed" if results.manifest.range else "the recording"
        raise AfstreamError(
            f"{time_s:g} s is outside {what}. Give seconds from {start_s:g} to {end_s:g}."
        )
    return round(float(time_s), 3)


def _stretch(
    results: ResultFolder, start_s: float, end_s: float, *, whole_windows: bool = True
) -> tuple[float, float]:
    last_s = results.manifest.end_s
    if not start_s < end_s:
        raise AfstreamError(f"A stretch cannot run from {start_s:g} to {end_s:g} s. End it later.")
    is_rounded_up = last_s < end_s <= math.ceil(last_s) + WINDOW_S
    span = _moment(results, start_s), _moment(results, last_s if is_rounded_up else end_s)
    if whole_windows and len(results.windows[windows_in(results.windows, *span)]) == 0:
        raise AfstreamError(
            f"From {start_s:g} to {end_s:g} s lies the centre of no window. Mark 2 s or more."
        )
    return span


def _beats_at(results: ResultFolder, times_s: Times) -> tuple[float, ...]:
    found = nearest(results.beats["time_s"], times_s)
    if len(found) == 0:
        where = f" within {SAME_BEAT_S:g} s of {times_s[0]:g} s" if len(times_s) == 1 else " there"
        raise AfstreamError(f"There is no beat{where}. beats.csv has their times.")
    return tuple(results.beats["time_s"][np.unique(found)].tolist())


def _lie_in(results: ResultFolder, times_s: Times, findings: Sequence[str]) -> Bools:
    if len(windows := results.windows) == 0:
        return np.zeros(len(times_s), bool)
    return np.isin(windows["finding"], findings)[window_of(windows, np.asarray(times_s, float))]


def _check_type(results: ResultFolder, times_s: Sequence[float], letter: str) -> None:
    if letter not in get_args(BeatType):
        raise AfstreamError(
            f"There is no beat type {letter!r}. Choose from {', '.join(get_args(BeatType))}."
        )
    if letter == "S" and _lie_in(results, times_s, NO_ECTOPY_IN).any():
        raise AfstreamError("A beat in AF or flutter is never S. Mark the stretch as not AF first.")


def _span_text(results: ResultFolder, start_s: float, end_s: float) -> str:
    return wording.span_text(results.manifest.recording, start_s, end_s)


def _items_text(results: ResultFolder, items: Sequence[Item]) -> str:
    if len(items) != 1:
        return wording.counted(len(items), "finding")
    return f"“{items[0].title}” at {wording.clock(results.manifest.recording, items[0].start_s)}"


def _beats_text(results: ResultFolder, times_s: Sequence[float]) -> str:
    if len(times_s) > 1:
        return wording.counted(len(times_s), "beat")
    return f"the beat at {wording.clock(results.manifest.recording, times_s[0])}"
