"""What the tables say of each window, beat and stretch, also in folders that predate findings."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Floats, Ints
from afstream.engine.events import FIBRILLATION, URGENT, Alert, Finding
from afstream.engine.settings import NO_BEATS_S, TACHYCARDIA_BPM, WINDOW_S
from afstream.results.tables import Table

Span = tuple[float, float]
"""A start and an end, in seconds."""

SHADED: tuple[Finding, ...] = ("af", "flutter", "no_beats", "ventricular")
"""The findings that plots give a colour, in the order of painting: urgent ones on top."""


class Stretch(NamedTuple):
    """A ventricular run, a silence, or an episode of flutter."""

    start_s: float
    end_s: float
    finding: Finding
    is_fibrillation: bool = False
    beats: int | None = None
    rate_bpm: float | None = None
    """In flutter, the atrial rate."""

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def is_urgent(self) -> bool:
        return self.finding in URGENT and (self.rate_bpm or math.inf) >= TACHYCARDIA_BPM


def findings_of(windows: Table) -> NDArray[np.object_]:
    """Return each window's finding, or else what its rhythm and reason tell."""
    findings: NDArray[np.object_] = windows["finding"]
    if len(windows) == 0 or findings[0]:
        return findings
    findings = np.where(windows["rhythm"] == "not_af", "other", windows["rhythm"])
    findings[windows["reason"] == "flutter"] = "flutter"
    return findings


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
    return findings_of(windows[number : number + 1])[0], None if math.isnan(hr_bpm) else hr_bpm


def types_of(beats: Table) -> NDArray[np.object_]:
    """Return each beat's type. Without one, a beat of another shape is unsure."""
    return np.where(
        beats["type"] != "", beats["type"], np.where(beats["kind"] == "other", "Q", "N")
    )


def alert_of(row: np.void) -> Alert:
    length_s, beats, rate_bpm = (
        None if math.isnan(row[name]) else float(row[name])
        for name in ("duration_s", "beats", "rate_bpm")
    )
    count = None if beats is None else int(beats)
    return Alert(float(row["time_s"]), row["kind"], length_s, row["detail"], count, rate_bpm)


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


def stretches_of(windows: Table, events: Table) -> list[Stretch]:
    """Return them in order, as the events must be. One without an end lasts to the last window."""
    told = [*_runs(windows, events), *_silences(windows, events), *_flutters(windows, events)]
    untold = []
    for finding in URGENT:
        starts_s, ends_s = np.reshape([s[:2] for s in told if s.finding == finding], (-1, 2)).T
        untold += [
            Stretch(start_s, end_s, finding)
            for start_s, end_s in window_spans(windows, windows["finding"] == finding).tolist()
            if not ((starts_s < end_s) & (ends_s > start_s)).any()
        ]
    return sorted(told + untold, key=lambda stretch: stretch.start_s)


def finding_spans(windows: Table, events: Table) -> dict[Finding, Floats]:
    """Return what plots shade. Alerts add what is too short, or too new, to have a window."""
    findings = findings_of(windows)
    spans = {finding: window_spans(windows, findings == finding) for finding in SHADED}
    spans["unreadable"] = window_spans(windows, findings == "unreadable")
    told = [s for s in (*_runs(windows, events), *_silences(windows, events)) if s.is_urgent]
    for finding in URGENT:
        both = [
            *map(tuple, spans[finding].tolist()),
            *(s[:2] for s in told if s.finding == finding),
        ]
        spans[finding] = np.reshape(joined(both), (-1, 2))
    return spans


def _runs(windows: Table, events: Table) -> Iterator[Stretch]:
    ends = events[events["kind"] == "ventricular_end"]
    for alert in map(alert_of, events[events["kind"] == "ventricular_run"]):
        start_s, whole = alert.time_s, alert
        if alert.duration_s is None:
            own = ends[(ends["time_s"] > start_s) & (ends["detail"] == alert.detail)]
            whole = alert_of(own[0]) if len(own) else alert
        end_s = start_s + whole.duration_s if whole.duration_s else span_of(windows)[1]
        merged = alert.detail == FIBRILLATION
        yield Stretch(
            start_s, max(end_s, start_s), "ventricular", merged, whole.beats, whole.rate_bpm
        )


def _silences(windows: Table, events: Table) -> Iterator[Stretch]:
    """A silence ends with its pause or, if beats never return, with its windows."""
    pauses, silent = (
        events[events["kind"] == "pause"],
        window_spans(windows, windows["finding"] == "no_beats"),
    )
    ends_s = pauses["time_s"] + pauses["duration_s"]
    spans = np.vstack([np.column_stack([pauses["time_s"], ends_s]), silent])
    for start_s in events["time_s"][events["kind"] == "no_beats"].tolist():
        middle_s = start_s + NO_BEATS_S / 2
        own = spans[(spans[:, 0] <= middle_s + WINDOW_S) & (spans[:, 1] > middle_s), 1]
        yield Stretch(start_s, float(own[0]) if len(own) else start_s + NO_BEATS_S, "no_beats")


def _flutters(windows: Table, events: Table) -> Iterator[Stretch]:
    flutter = windows[windows["finding"] == "flutter"]
    onsets_s = events["time_s"][events["kind"] == "flutter_onset"]
    for own in np.split(flutter, np.searchsorted(flutter["start_s"], onsets_s))[1:]:
        if len(own):
            rates = own["flutter_bpm"][np.isfinite(own["flutter_bpm"])]
            rate_bpm = float(np.median(rates)) if len(rates) else None
            yield Stretch(
                own["start_s"][0], own["start_s"][-1] + WINDOW_S, "flutter", rate_bpm=rate_bpm
            )
