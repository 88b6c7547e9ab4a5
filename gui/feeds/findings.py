"""The result tables of one recording so far, labelled for any threshold."""

import sys
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from afstream.arrays import Floats
from afstream.engine.events import URGENT, Alert, Beat, Event, Finding, Summary, Window, verdict
from afstream.engine.settings import MINUTE_S, WINDOW_S
from afstream.results.folder import ResultFolder
from afstream.results.manifest import Manifest
from afstream.results.stretches import finding_spans, findings_of, joined, span_of
from afstream.results.tables import (
    BEATS,
    EPISODES,
    EVENTS,
    MINUTES,
    TABLES,
    WINDOWS,
    Table,
    TableFormat,
)
from afstream.results.wording import VERDICTS

Batch = dict[TableFormat, Table]
"""New rows of some of the tables."""
_UNSETTLED = replace(BEATS)
"""Beats with their first reading, which stand in until their window brings the final ones."""
_NEVER_SHOWN = ("lead_readings",)
_CROSSING = EVENTS.table([Alert(0.0, "threshold_crossing", None, VERDICTS[0])])


def table_of(kind: TableFormat, events: Sequence[Event]) -> Table:
    """Go by way of the CSV text, so that the window shows the very numbers that are stored."""
    table = kind.table(events)
    # Live, rows come one by one, and copies of their words would outweigh the tables.
    for name, column in kind.columns.items():
        if column.dtype is object:
            table[name] = "" if name in _NEVER_SHOWN else list(map(sys.intern, table[name]))
    return table


def batch_of(events: Iterable[Event]) -> Batch:
    grouped: defaultdict[type, list[Any]] = defaultdict(list)
    for event in events:
        grouped[type(event)].append(event)
    windows = grouped[Window]
    end_s = windows[-1].start_s + WINDOW_S if windows else 0.0
    rows = {kind: grouped[kind.event] for kind in TABLES}
    rows[BEATS] = [beat for window in windows for beat in window.beats]
    rows[_UNSETTLED] = [beat for beat in grouped[Beat] if beat.time_s >= end_s]
    return {kind: table_of(kind, each) for kind, each in rows.items() if each}


class Findings:
    """The tables are those of a result folder. `revision` counts the changes other than beats."""

    def __init__(self, threshold: float) -> None:
        self.threshold = threshold
        self.revision = 0
        self._stores = {kind: table_of(kind, []) for kind in TABLES}
        self._rows = dict.fromkeys(TABLES, 0)
        self._unsettled = table_of(BEATS, [])
        self.af_s = self.readable_s = 0.0
        self._window_spans_s: dict[Finding, Floats] = defaultdict(lambda: np.empty((0, 2)))
        self.spans_s: dict[Finding, Floats] = {}
        self._take_in_windows(0, is_eventful=True)
        self._label()

    @classmethod
    def of(cls, results: ResultFolder) -> "Findings":
        findings = cls(results.manifest.settings.threshold)
        tables = (results.beats, results.windows, results.minutes, results.episodes, results.events)
        findings.extend(dict(zip((BEATS, WINDOWS, MINUTES, EPISODES, EVENTS), tables, strict=True)))
        return findings

    @property
    def start_s(self) -> float:
        """Where they begin: at 0, unless a range was analysed."""
        return span_of(self.windows)[0]

    @property
    def analysed_s(self) -> float:
        """Where they end."""
        return span_of(self.windows)[1]

    @property
    def ongoing_since_s(self) -> float | None:
        """The onset of an episode that has not ended, and so is not in the table yet."""
        ended_s = self.episodes["end_s"][-1] if len(self.episodes) else 0.0
        onsets_s = self.spans_s["af"][self.spans_s["af"][:, 0] >= ended_s, 0]
        return float(onsets_s[0]) if len(onsets_s) else None

    @property
    def has_types(self) -> bool:
        """False for results that predate beat types and findings."""
        return len(self.windows) == 0 or bool(self.windows["finding"][0])

    def urgent_between(self, start_s: float, stop_s: float) -> Finding | None:
        """Return the urgent finding there. A run may be too short to have a window of its own."""
        for finding in URGENT:
            starts_s, ends_s = self.spans_s[finding].T
            if ((starts_s < stop_s) & (ends_s > start_s)).any():
                return finding
        return None

    def finding_at(self, time_s: float) -> Finding | None:
        index = int((time_s - self.start_s) // WINDOW_S)
        if not 0 <= index < len(self.windows):
            return None
        return self.urgent_between(time_s, time_s) or findings_of(self.windows[index:][:1])[0]

    def window_at(self, time_s: float) -> np.void | None:
        return _row(self.windows, time_s, WINDOW_S)

    def minute_at(self, time_s: float) -> np.void | None:
        return _row(self.minutes, time_s, MINUTE_S)

    def beats_between(self, start_s: float, stop_s: float) -> Table:
        parts = []
        for beats in (self._table(BEATS), self._unsettled):
            times_s = beats["time_s"]
            # NumPy's own search would first copy the whole column.
            parts.append(beats[bisect_left(times_s, start_s) : bisect_left(times_s, stop_s)])
        return np.concatenate(parts)

    def beat_near(self, time_s: float, reach_s: float) -> float | None:
        times_s = self.beats_between(time_s - reach_s, time_s + reach_s)["time_s"]
        return float(times_s[np.abs(times_s - time_s).argmin()]) if len(times_s) else None

    def extend(self, batch: Batch) -> None:
        had = len(self.windows)
        for kind, table in batch.items():
            if kind is _UNSETTLED:
                self._unsettled = np.concatenate([self._unsettled, table])
                continue
            store, count = self._stores[kind], self._rows[kind]
            if count == 0:
                self._stores[kind] = table
            else:
                if count + len(table) > len(store):
                    store = self._stores[kind] = np.concatenate([store, store[: count // 8], table])
                store[count : count + len(table)] = table
            self._rows[kind] += len(table)
        if batch.keys() - {BEATS, _UNSETTLED}:
            is_eventful = bool(batch.keys() & {MINUTES, EPISODES, EVENTS})
            self._take_in_windows(had, is_eventful=is_eventful)
            if is_eventful:
                self._label()
            self._unsettled = self._unsettled[self._unsettled["time_s"] >= self.analysed_s]

    def set_threshold(self, threshold: float) -> None:
        if threshold != self.threshold:
            self.threshold = threshold
            self._label()

    def relabelled(self, manifest: Manifest) -> Manifest:
        """Return the summary of these findings as of the present threshold."""
        summary = manifest.summary
        is_changed = self.threshold != manifest.settings.threshold
        if is_changed and summary.label in VERDICTS and summary.sampen is not None:
            summary = _judged_again(summary, summary.sampen, self.threshold)
        labels = self.minutes["label"]
        counts = {label: int((labels == label).sum()) for label in summary.minutes_by_label}
        return replace(
            manifest,
            summary=replace(summary, minutes_by_label=counts),
            settings=replace(manifest.settings, threshold=self.threshold),
        )

    def _table(self, kind: TableFormat) -> Table:
        return self._stores[kind][: self._rows[kind]]

    def _take_in_windows(self, first: int, *, is_eventful: bool) -> None:
        """Look only at the windows from `first` on, so that a week costs no more than a minute."""
        self.revision += 1
        self.windows, events = self._table(WINDOWS), self._table(EVENTS)
        new, own = self.windows[first:], self._window_spans_s
        self.af_s += float((new["rhythm"] == "af").sum()) * WINDOW_S
        self.readable_s += float((new["rhythm"] != "unreadable").sum()) * WINDOW_S
        self.af_burden = self.af_s / self.readable_s if self.readable_s else None
        for finding, spans_s in finding_spans(new, events[:0]).items():
            own[finding] = _continued(own[finding], spans_s)
        self.spans_s |= {finding: own[finding] for finding in own if finding not in URGENT}
        # A run that has not ended lasts to the last window, so that one is always given.
        latest = self.windows[max(first - 1, 0) :]
        found = set(findings_of(latest))
        if is_eventful or len(found) != 1 or found & {*URGENT}:
            told_s = finding_spans(latest, events)
            for finding in URGENT:
                both = map(tuple, [*own[finding].tolist(), *told_s[finding].tolist()])
                self.spans_s[finding] = np.reshape(joined(both), (-1, 2))

    def _label(self) -> None:
        self.revision += 1
        self.episodes = _labelled(self._table(EPISODES), self.threshold)
        self.minutes = _labelled(self._table(MINUTES), self.threshold)
        self.events = _with_crossings(self._table(EVENTS), self.minutes)


def _continued(earlier_s: Floats, later_s: Floats) -> Floats:
    """Return both lists of spans, with two that meet at the seam made one."""
    if len(earlier_s) and len(later_s) and earlier_s[-1, 1] == later_s[0, 0]:
        return np.vstack([earlier_s[:-1], [earlier_s[-1, 0], later_s[0, 1]], later_s[1:]])
    return np.vstack([earlier_s, later_s])


def _row(table: Table, time_s: float, step_s: float) -> np.void | None:
    index = (time_s - table["start_s"][0]) // step_s if len(table) else 0
    return table[int(index)] if 0 <= index < len(table) else None


def _labelled(table: Table, threshold: float) -> Table:
    table = table.copy()
    table["label"][table["sampen"] <= threshold] = VERDICTS[0]
    table["label"][table["sampen"] > threshold] = VERDICTS[1]
    low, high = table["sampen_low"], table["sampen_high"]
    table["borderline"] = np.where(
        np.isnan(low), table["borderline"], (low <= threshold) & (threshold < high)
    )
    return table


def _judged_again(summary: Summary, sampen: float, threshold: float) -> Summary:
    label, low, high = verdict(sampen, threshold), summary.sampen_low, summary.sampen_high
    if low is None or high is None:
        return replace(summary, label=label)
    leads = tuple(replace(at, label=verdict(at.sampen, threshold)) for at in summary.by_lead or ())
    disagree = any(lead.label != label for lead in leads)
    borderline = disagree or low <= threshold < high
    return replace(
        summary, label=label, by_lead=leads, leads_disagree=disagree, borderline=borderline
    )


def _with_crossings(events: Table, minutes: Table) -> Table:
    """Return the events in order of time, with the threshold crossings that the labels imply."""
    judged = ~np.isnan(minutes["sampen"])
    starts_s, labels = minutes["start_s"][judged], minutes["label"][judged]
    changed = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    crossings = _CROSSING.repeat(len(changed))
    crossings["time_s"], crossings["detail"] = starts_s[changed], labels[changed]
    events = np.concatenate([events[events["kind"] != "threshold_crossing"], crossings])
    return events[np.argsort(events["time_s"], kind="stable")]
