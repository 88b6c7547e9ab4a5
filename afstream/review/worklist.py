"""The findings that a review works through, and what has been decided of each."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from afstream import wording
from afstream.catalog.findings import EVENT_TYPES, VERDICTS
from afstream.engine.settings import RATE_REACH_S
from afstream.results.folder import ResultFolder
from afstream.results.spans import Span, joined

Status = Literal["open", "accepted", "rejected", ""]

HIGHEST_RATE, LOWEST_RATE = "Highest rate", "Lowest rate"
_TITLES = [
    *(kind.title for kind in EVENT_TYPES.values()),
    HIGHEST_RATE,
    LOWEST_RATE,
    "Note",
    "Strip",
]
_ACCEPTED_SHARE = 0.9
"""Another analysis may move the ends of a finding a little, without reopening it."""


class Item(NamedTuple):
    kind: str
    """An event type's `review`, or else "rate", "note" or "strip"."""
    start_s: float
    end_s: float
    title: str
    detail: str = ""
    rate_bpm: float | None = None
    status: Status = "open"
    """A note or a strip has none."""

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def rank(self) -> int:
        """0 for the gravest kind of finding."""
        return _TITLES.index(self.title)


def worklist(results: ResultFolder, automatic: ResultFolder) -> list[Item]:
    """Return the findings in order of time, with the automatic ones that edits have removed."""
    vouched: dict[str, list[Span]] = defaultdict(list)
    for change in results.journal.changes:
        if change.action in ("accept", "mark"):
            vouched[change.value].append((change.times_s[0], change.times_s[1]))
    spans = {kind: np.reshape(joined(each), (-1, 2)) for kind, each in vouched.items()}
    items = [
        item._replace(status="accepted")
        if item.kind in spans
        and _overlap_s(item, spans[item.kind]) >= _ACCEPTED_SHARE * item.length_s
        else item
        for item in _findings(results)
    ]
    if results.manifest.review:
        standing = {
            kind: np.reshape([(i.start_s, i.end_s) for i in items if i.kind == kind], (-1, 2))
            for kind in {"rate", *(each.review for each in EVENT_TYPES.values())}
        }
        gone = [item for item in _findings(automatic) if not _overlap_s(item, standing[item.kind])]
        items += [item._replace(status="rejected") for item in gone]
    items += [
        Item("note", time_s, time_s, "Note", text, status="") for time_s, text in results.notes
    ]
    items += [
        Item("strip", *strip[:2], "Strip", strip.title, status="") for strip in results.strips
    ]
    return sorted(items, key=lambda item: item.start_s)


def successor(old: Item, items: list[Item]) -> Item | None:
    """Return what an edit has made of a finding."""
    touching = [
        item
        for item in items
        if item.kind == old.kind and item.start_s <= old.end_s and item.end_s >= old.start_s
    ]
    return min(touching, key=lambda item: abs(item.start_s - old.start_s), default=None)


def _overlap_s(item: Item, spans: np.ndarray) -> float:
    shared = np.minimum(spans[:, 1], item.end_s) - np.maximum(spans[:, 0], item.start_s)
    return float(shared[shared > 0].sum())


def _findings(results: ResultFolder) -> Iterator[Item]:
    episodes = dict(zip(results.episodes["start_s"].tolist(), results.episodes, strict=True))
    for event in results.rhythm_events:
        kind, detail, rate_bpm = event.kind, wording.event_detail(event), event.rate_bpm
        if kind.review == "af":
            row = episodes[event.start_s]
            rate_bpm = None if np.isnan(row["hr_bpm"]) else float(row["hr_bpm"])
            if row["label"] in VERDICTS:
                detail = f"{wording.row_label(row)}, SampEn {row['sampen']:.4f}"
        rate_bpm = None if event.type == "flutter" else rate_bpm  # That is the atria's.
        yield Item(kind.review, event.start_s, event.end_s, kind.title, detail, rate_bpm)
    if rate := results.manifest.summary.heart_rate:
        for title, at_s, bpm in (
            (HIGHEST_RATE, rate.max_at_s, rate.max_bpm),
            (LOWEST_RATE, rate.min_at_s, rate.min_bpm),
        ):
            yield Item("rate", max(at_s - RATE_REACH_S, 0), at_s + RATE_REACH_S, title, "", bpm)
