"""What a reviewer has decided of the findings, and how many are still open."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from afstream.arrays import Bools, Floats
from afstream.engine.events import Spells, Summary
from afstream.engine.settings import RATE_REACH_S, WINDOW_S
from afstream.engine.trend.rhythm_events import NO_SPELLS, RhythmEvent, counted_in
from afstream.results.journal import Edit, Journal
from afstream.results.manifest import Reviewed
from afstream.results.spans import Span, joined

Stretch = tuple[str, float, float]
"""A finding's KIND in `afstream review`, its start and its end."""

_ACCEPTED_SHARE = 0.9
"""Another analysis may move the ends of a finding a little, without reopening it."""


class Extreme(NamedTuple):
    """The highest or lowest heart rate, which is reviewed like an event."""

    is_highest: bool
    start_s: float
    end_s: float
    bpm: float


def extremes(summary: Summary) -> list[Extreme]:
    if (rate := summary.heart_rate) is None:
        return []
    both = (True, rate.max_at_s, rate.max_bpm), (False, rate.min_at_s, rate.min_bpm)
    return [Extreme(up, max(at - RATE_REACH_S, 0), at + RATE_REACH_S, bpm) for up, at, bpm in both]


def shared_s(stretches: list[Stretch], others: list[Stretch]) -> Floats:
    """Return how much of each stretch the others of its kind cover."""
    by_kind: dict[str, list[Span]] = defaultdict(list)
    for kind, start_s, end_s in others:
        by_kind[kind].append((start_s, end_s))
    shared = np.zeros(len(stretches))
    for kind, spans in by_kind.items():
        own = [place for place, each in enumerate(stretches) if each[0] == kind]
        if own and len(edges_s := np.ravel(joined(spans))):
            # The time covered up to each edge. It grows only from a start to its end.
            steps_s = np.diff(edges_s, prepend=0) * (np.arange(len(edges_s)) % 2)
            so_far_s = np.interp([stretches[place][1:] for place in own], edges_s, steps_s.cumsum())
            shared[own] = np.diff(so_far_s).ravel()
    return shared


def are_accepted(stretches: list[Stretch], journal: Journal) -> Bools:
    """Return which findings the reviewer has accepted, or has made by a mark.

    A marked finding covers whole windows, so it can reach half a window beyond the mark.
    """
    reach_s = {"accept": 0.0, "mark": WINDOW_S / 2}
    vouched = [
        (c.value, c.times_s[0] - reach_s[c.action], c.times_s[1] + reach_s[c.action])
        for c in journal.changes
        if c.action in reach_s
    ]
    lengths_s = np.array([end_s - start_s for _, start_s, end_s in stretches])
    return np.asarray(shared_s(stretches, vouched) > _ACCEPTED_SHARE * lengths_s)


def with_confirmed_pauses(events: list[RhythmEvent], journal: Journal) -> list[RhythmEvent]:
    """Only someone who has seen the ECG can tell a long pause from a loose electrode."""
    accepted = are_accepted(_stretches(events), journal)
    return [
        event._replace(type="confirmed_pause")
        if is_accepted and event.type == "no_beats"
        else event
        for event, is_accepted in zip(events, accepted, strict=True)
    ]


def tally(
    journal: Journal, events: list[RhythmEvent], now: Summary, automatic: Summary
) -> Reviewed:
    """Sum up a review, given the events and the summary that follow from it."""
    assert journal.digest is not None
    rates = [("rate", each.start_s, each.end_s) for each in extremes(now)]
    is_open = ~are_accepted(_stretches(events) + rates, journal)
    is_urgent = np.array([event.kind.urgency == "urgent" for event in events], bool)
    silences: dict[str, Spells] = {}
    for event in events:
        if event.type in ("no_beats", "confirmed_pause"):
            silences[event.type] = counted_in(silences.get(event.type, NO_SPELLS), event)
    counts = list(map(_counts, journal.edits))
    return Reviewed(
        corrections=sum(each for each, _ in counts),
        confirmations=sum(each for _, each in counts),
        digest=journal.digest,
        automatic=automatic,
        open_findings=int(is_open.sum()),
        open_urgent_findings=int(is_open[: len(events)][is_urgent].sum()),
        silences=silences,
    )


def _stretches(events: list[RhythmEvent]) -> list[Stretch]:
    return [(event.kind.review, event.start_s, event.end_s) for event in events]


def _counts(edit: Edit) -> tuple[int, int]:
    """Return how many corrections and confirmations it is. Each decided finding counts as one."""
    judged = [change for change in edit.changes if not change.is_note]
    if all(change.action in ("accept", "confirm_type") for change in judged):
        return 0, len(judged)
    rejects = all(change.action == "reject" or change.value == "not_af" for change in judged)
    return len(judged) if rejects else 1, 0
