"""Find times and spans of time in the tables."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Floats, Ints
from afstream.catalog.findings import SHADED, URGENT
from afstream.engine.events import Finding
from afstream.engine.settings import WINDOW_S
from afstream.engine.tables import EVENTS, Table
from afstream.engine.trend.rhythm_events import EventReader

Span = tuple[float, float]
"""A start and an end, in seconds."""

_OF_URGENT_EVENTS = ("ventricular_run", "ventricular_end", "no_beats", "pause")


def span_of(windows: Table) -> Span:
    """Return when the windows begin and end. Those of a range do not begin at 0."""
    first_s = float(windows["start_s"][0]) if len(windows) else 0.0
    return first_s, first_s + len(windows) * WINDOW_S


def windows_in(windows: Table, start_s: float, end_s: float) -> slice:
    """Return the windows whose centres lie in a stretch."""
    first_s = span_of(windows)[0]
    first, stop = (max(math.ceil((at - first_s) / WINDOW_S - 0.5), 0) for at in (start_s, end_s))
    return slice(first, stop)


def window_of(windows: Table, times_s: Floats | float) -> Ints:
    """Return the window of each time. The first and last stand for what lies beyond them."""
    places = np.floor_divide(np.subtract(times_s, span_of(windows)[0]), WINDOW_S)
    numbers: Ints = np.clip(places, 0, len(windows) - 1).astype(np.int64)
    return numbers


def state_at(windows: Table, time_s: float) -> tuple[Finding, float | None]:
    """Return the finding and heart rate at a time. The last window stands for what follows it."""
    if len(windows) == 0:
        return "unreadable", None
    number = int(window_of(windows, time_s))
    hr_bpm = float(windows["hr_bpm"][number])
    return windows["finding"][number], None if math.isnan(hr_bpm) else hr_bpm


def beat_marks(beats: Table) -> NDArray[np.object_]:
    """Return each beat's letter. Results of 0.1 lack types, and get N or Q by shape."""
    return np.where(
        beats["type"] != "", beats["type"], np.where(beats["kind"] == "other", "Q", "N")
    )


def window_spans(windows: Table, marked: Bools) -> Floats:
    """Return the start and end of each run of marked windows."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return (span_of(windows)[0] + edges.reshape(-1, 2) * WINDOW_S).astype(np.float64)


def joined(spans: Iterable[Span]) -> list[Span]:
    """Return the spans in order, with those that touch made one."""
    whole: list[Span] = []
    for start_s, end_s in sorted(spans):
        if whole and start_s <= whole[-1][1]:
            whole[-1] = whole[-1][0], max(whole[-1][1], end_s)
        elif end_s > start_s:
            whole.append((start_s, end_s))
    return whole


def finding_spans(windows: Table, events: Table) -> dict[str, Floats]:
    """Return what plots shade. Alerts add what is too short, or too new, to have a window."""
    spans = {
        each: window_spans(windows, windows["finding"] == each) for each in (*SHADED, "unreadable")
    }
    reader, alerts = EventReader(), events[np.isin(events["kind"], _OF_URGENT_EVENTS)]
    told = reader.push(EVENTS.records(alerts), windows, ()) + reader.finish()
    for finding in URGENT:
        own = [(each.start_s, each.end_s) for each in told if each.kind.summary == finding]
        spans[finding] = np.reshape(joined([*map(tuple, spans[finding].tolist()), *own]), (-1, 2))
    return spans
