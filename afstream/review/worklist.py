"""The findings that a review works through, and what has been decided of each."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from afstream import wording
from afstream.catalog.findings import EVENT_TYPES, VERDICTS
from afstream.results.decisions import are_accepted, extremes, shared_s
from afstream.results.folder import ResultFolder

Status = Literal["open", "accepted", "rejected", ""]

HIGHEST_RATE, LOWEST_RATE = "Highest rate", "Lowest rate"
_TITLES = [
    *(kind.title for kind in EVENT_TYPES.values()),
    HIGHEST_RATE,
    LOWEST_RATE,
    "Note",
    "Strip",
]
_RANKS = {title: rank for rank, title in enumerate(_TITLES)}
_RANKS[EVENT_TYPES["confirmed_pause"].title] = _RANKS[EVENT_TYPES["no_beats"].title]
_URGENT = {kind.title for kind in EVENT_TYPES.values() if kind.urgency == "urgent"}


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
    def is_urgent(self) -> bool:
        return self.title in _URGENT

    @property
    def rank(self) -> tuple[int, float, float]:
        """The gravest kind of finding comes first, and within a kind the longest.

        Episodes keep their order of time, since they are trimmed and merged one after the other.
        """
        length_s = 0 if self.kind in ("af", "flutter", "strip") else round(self.length_s, 3)
        return _RANKS[self.title], -length_s, self.start_s


def worklist(results: ResultFolder, automatic: ResultFolder) -> list[Item]:
    """Return the findings, the gravest first, with the automatic ones that edits have removed."""
    found = list(_findings(results))
    standing = [item[:3] for item in found]
    items = [
        item._replace(status="accepted") if is_accepted else item
        for item, is_accepted in zip(found, are_accepted(standing, results.journal), strict=True)
    ]
    if results.manifest.review:
        earlier = list(_findings(automatic))
        left_s = shared_s([item[:3] for item in earlier], standing)
        items += [earlier[i]._replace(status="rejected") for i in np.flatnonzero(left_s == 0)]
    items += [
        Item("note", time_s, time_s, "Note", text, status="") for time_s, text in results.notes
    ]
    items += [
        Item("strip", *strip[:2], "Strip", strip.title, status="") for strip in results.strips
    ]
    return sorted(items, key=lambda item: item.rank)


def successor(old: Item, items: list[Item]) -> Item | None:
    """Return what an edit has made of a finding."""
    touching = [
        item
        for item in items
        if item.kind == old.kind and item.start_s <= old.end_s and item.end_s >= old.start_s
    ]
    return min(touching, key=lambda item: abs(item.start_s - old.start_s), default=None)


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
    for is_highest, start_s, end_s, bpm in extremes(results.manifest.summary):
        yield Item("rate", start_s, end_s, HIGHEST_RATE if is_highest else LOWEST_RATE, "", bpm)
