"""The findings that a review works through, and what has been decided of each."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from afstream.engine.settings import NO_BEATS_S, WINDOW_S
from afstream.results import wording
from afstream.results.folder import ResultFolder
from afstream.results.stretches import Span, alert_of, joined, stretches_of
from afstream.review.corrections import RATE_REACH_S

Kind = Literal["af", "flutter", "ventricular", "supraventricular", "pause", "rate", "note", "strip"]
Status = Literal["open", "accepted", "rejected", ""]

SHORT_AF = "Short AF run"
HIGHEST_RATE, LOWEST_RATE = "Highest rate", "Lowest rate"
_ACCEPTED_SHARE = 0.9
"""Another analysis may move the ends of a finding a little, without reopening it."""


class Item(NamedTuple):
    kind: Kind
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


def agenda(results: ResultFolder, automatic: ResultFolder) -> list[Item]:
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
            for kind in ("af", "flutter", "ventricular", "supraventricular", "pause", "rate")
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
    for row in results.episodes:
        is_judged = row["label"] in wording.VERDICTS
        yield Item(
            "af",
            float(row["start_s"]),
            float(row["end_s"]),
            "AF episode" if row["sustained"] else SHORT_AF,
            f"{wording.row_label(row)}, SampEn {row['sampen']:.4f}" if is_judged else "",
            None if np.isnan(row["hr_bpm"]) else float(row["hr_bpm"]),
        )
    yield from _runs_and_pauses(results)
    if rate := results.manifest.summary.heart_rate:
        for title, at_s, bpm in (
            (HIGHEST_RATE, rate.max_at_s, rate.max_bpm),
            (LOWEST_RATE, rate.min_at_s, rate.min_bpm),
        ):
            yield Item("rate", max(at_s - RATE_REACH_S, 0), at_s + RATE_REACH_S, title, "", bpm)


def _runs_and_pauses(results: ResultFolder) -> Iterator[Item]:
    events = results.events
    pauses = [alert_of(row) for row in events[events["kind"] == "pause"]]
    for pause in pauses:
        length_s = pause.duration_s or 0
        detail = wording.SILENCE if length_s >= NO_BEATS_S else ""
        yield Item("pause", pause.time_s, round(pause.time_s + length_s, 3), "Pause", detail)
    for run in map(alert_of, events[events["kind"] == "supraventricular_run"]):
        end_s, beats = run.time_s + (run.duration_s or 0), wording.run_text(run.beats, None)
        yield Item("supraventricular", run.time_s, end_s, "S run", beats, run.rate_bpm)
    for stretch in stretches_of(results.windows, events):
        span = float(stretch.start_s), float(stretch.end_s)
        if stretch.finding == "flutter":
            yield Item("flutter", *span, "Flutter", wording.atrial_rate(stretch.rate_bpm)[2:])
        elif stretch.finding == "ventricular":
            title = "V flutter or VF" if stretch.is_fibrillation else "V run"
            beats = wording.run_text(stretch.beats, None)
            yield Item("ventricular", *span, title, beats, stretch.rate_bpm)
        elif all(abs(pause.time_s - stretch.start_s) > 2 * WINDOW_S for pause in pauses):
            is_opening = stretch.start_s < results.manifest.opening_silence_s
            detail = wording.OPENING_SILENCE if is_opening else wording.SILENCE
            yield Item("pause", *span, wording.FINDINGS["no_beats"], detail)
