"""From corrected beats and windows to all the files of a result folder, by the engine's fold."""

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from afstream.arrays import Bools, Ints
from afstream.engine.events import Alert, Beat, Episode, Event, Minute, Summary, Window
from afstream.engine.settings import MINUTE_S, NO_BEATS_S, WINDOW_S
from afstream.results.folder import ResultFolder
from afstream.results.folding import Fold
from afstream.results.journal import Change
from afstream.results.stretches import alert_of, findings_of, stretches_of, window_of, windows_in
from afstream.results.tables import BEATS, EPISODES, EVENTS, MINUTES, WINDOWS, Table, TableFormat
from afstream.results.waves import WAVES_FILE, WAVES_HEADER, drop_main_wave, read_records
from afstream.review.corrections import correct, differing
from afstream.review.measuring import Measurer

Item = TypeVar("Item")

_NO_WAVE = np.empty(0, np.float32)
_OF_FLUTTER = ("flutter", "flutter_burden", "flutter_bpm")


@dataclass(frozen=True, eq=False)
class Revision:
    summary: Summary
    tables: dict[TableFormat, Table]
    files: dict[str, bytes]


class Refolder:
    """Keeps the automatic rows as events and as text, so that an edit converts only its own."""

    def __init__(self, automatic: ResultFolder, measurer: Measurer) -> None:
        self._measurer = measurer
        self._windows = automatic.windows.copy()
        self._windows["finding"] = findings_of(automatic.windows)
        self._lines: dict[TableFormat, list[str]] = {}
        self.automatic = automatic
        """Its path must lead to the automatic files whenever `revise` is called."""

    def revise(self, changes: Sequence[Change]) -> Revision | None:
        """Return None if the changes leave the automatic tables as they are."""
        corrected = correct(self.automatic, changes)
        windows, beats, relabelled = corrected.windows, corrected.beats, corrected.relabelled
        changed = differing(windows, self._windows) | corrected.rebeaten
        if not changed.any():
            return None
        waves = read_records(self.automatic.path / WAVES_FILE)
        drop_main_wave(waves, relabelled)
        self._measurer.fill(windows, waves, relabelled & (windows["finding"] == "af"))

        is_redone = corrected.rebeaten[window_of(windows, beats["time_s"])]
        beat_origins = np.where(is_redone, -1, corrected.origins)
        window_origins = np.where(changed, -1, np.arange(len(windows)))
        new_beats = BEATS.events(beats[beat_origins < 0])
        all_beats = _spliced(self._beat_events, beat_origins, new_beats)
        new_windows = _window_events(windows, np.flatnonzero(changed), beats, all_beats)
        all_windows = _spliced(self._window_events, window_origins, new_windows)
        events, summary = self._fold(all_windows, all_beats)

        minutes, (episodes, alerts) = (
            self._minutes(events, changed),
            self._episodes(events, changed),
        )
        summary = _counting(summary, episodes)
        if np.array_equal(windows["hr_bpm"], self._windows["hr_bpm"], equal_nan=True):
            summary = replace(summary, heart_rate=self.automatic.manifest.summary.heart_rate)
        alerts += [event for event in events if isinstance(event, Alert)]
        alerts += self._silences(alerts, windows, changed)
        listed = EVENTS.table(alerts)
        texts = {
            BEATS: self._text(BEATS, self.automatic.beats, beat_origins, new_beats),
            WINDOWS: self._text(WINDOWS, self._windows, window_origins, new_windows),
            MINUTES: MINUTES.text(MINUTES.events(minutes)),
            EPISODES: EPISODES.text(EPISODES.events(episodes)),
            EVENTS: EVENTS.text(alerts),
        }
        files = {table.file_name: text.encode(errors="replace") for table, text in texts.items()}
        return Revision(
            self._completed(summary, marks_flutter=any(c.value == "flutter" for c in changes)),
            {BEATS: beats, WINDOWS: windows, MINUTES: minutes, EPISODES: episodes}
            | {EVENTS: listed[np.argsort(listed["time_s"], kind="stable")]},
            files | {WAVES_FILE: WAVES_HEADER + waves.tobytes()},
        )

    def prepare(self) -> None:
        _ = self._window_events, self._fibrillating

    @cached_property
    def _beat_events(self) -> list[Beat]:
        return BEATS.events(self.automatic.beats)

    @cached_property
    def _window_events(self) -> list[Window]:
        numbers = np.arange(len(self._windows))
        return _window_events(self._windows, numbers, self.automatic.beats, self._beat_events)

    @cached_property
    def _fibrillating(self) -> list[bool]:
        marked = np.zeros(len(self._windows), bool)
        for stretch in stretches_of(self._windows, self.automatic.events):
            marked[windows_in(self._windows, stretch.start_s, stretch.end_s)] |= (
                stretch.is_fibrillation
            )
        return list(marked.tolist())

    @cached_property
    def _summary_by_fold(self) -> Summary:
        return self._fold(self._window_events, self._beat_events)[1]

    def _fold(self, windows: list[Window], beats: list[Beat]) -> tuple[list[Event], Summary]:
        manifest = self.automatic.manifest
        fold, counted = Fold(manifest.settings, manifest.range), 0
        events: list[Event] = []
        for window, was in zip(windows, self._fibrillating, strict=True):
            fold.add(window, events, fibrillating=was and window.finding == "ventricular")
            counted += len(window.beats)
        fold.finish(beats[counted:], events)
        kept = [event for event in events if type(event) not in (Beat, Window)]
        return kept, fold.summary(manifest.summary)

    def _completed(self, summary: Summary, *, marks_flutter: bool) -> Summary:
        """Carry over what the fold does not make, and claim nothing that was never assessed."""
        before, kept = self.automatic.manifest.summary, {}
        for field in fields(Summary):
            old, new = getattr(before, field.name), getattr(summary, field.name)
            if field.default is MISSING or old == new:
                continue
            if before.ventricular is None:
                if not (marks_flutter and field.name in _OF_FLUTTER):
                    kept[field.name] = old
            elif new == field.default and getattr(self._summary_by_fold, field.name) == new:
                kept[field.name] = old
        return replace(summary, **kept)

    def _minutes(self, events: list[Event], changed: Bools) -> Table:
        """The stored windows are rounded, so rows that no edit reaches are kept, not remade."""
        before = self.automatic.minutes
        minutes = MINUTES.table([event for event in events if isinstance(event, Minute)])
        if self.automatic.manifest.summary.beats_by_type is None:
            minutes["v_beats"] = minutes["s_beats"] = np.nan
        if len(minutes) == len(before):
            reached_s = self._windows["start_s"][changed] // MINUTE_S * MINUTE_S
            kept = ~np.isin(minutes["start_s"], reached_s)
            minutes[kept] = before[kept]
        return minutes

    def _episodes(self, events: list[Event], changed: Bools) -> tuple[Table, list[Alert]]:
        """Likewise, with the alerts between those that the first release did not join."""
        before, told = self.automatic.episodes, self.automatic.events
        told = told[np.isin(told["kind"], ("af_onset", "af_end"))]
        episodes = EPISODES.table([event for event in events if isinstance(event, Episode)])
        parts = [episodes[:0]]
        between: list[Alert] = []
        for place, (start_s, end_s) in enumerate(episodes[["start_s", "end_s"]].tolist()):
            own = before[slice(*np.searchsorted(before["start_s"], [start_s, end_s]))]
            is_same = len(own) and (own["start_s"][0], own["end_s"][-1]) == (start_s, end_s)
            if not is_same or changed[windows_in(self._windows, start_s, end_s)].any():
                own = episodes[place : place + 1]
            parts.append(own)
            if len(own) > 1:
                between += map(
                    alert_of, told[(told["time_s"] > start_s) & (told["time_s"] < end_s)]
                )
        return np.concatenate(parts), between

    def _silences(self, alerts: list[Alert], windows: Table, changed: Bools) -> list[Alert]:
        """The engine raises these from the signal. They stand for as long as their silence does."""
        before = self.automatic.events
        pauses_s = [
            alert.time_s
            for alert in alerts
            if alert.kind == "pause" and (alert.duration_s or 0) >= NO_BEATS_S
        ]
        kept = []
        for alert in map(alert_of, before[before["kind"] == "no_beats"]):
            during = windows_in(windows, alert.time_s, alert.time_s + NO_BEATS_S + WINDOW_S)
            is_silent = alert.time_s in pauses_s or "no_beats" in windows["finding"][during]
            if is_silent or not changed[during].any():
                kept.append(alert)
        if self.automatic.manifest.summary.no_beats is None:
            return kept
        told_s = {alert.time_s for alert in kept}
        told_s |= set(before["time_s"][before["duration_s"] >= NO_BEATS_S].tolist())
        return kept + [Alert(at_s, "no_beats", None, "") for at_s in pauses_s if at_s not in told_s]

    def _text(self, table: TableFormat, before: Table, origins: Ints, new: Sequence[Event]) -> str:
        if table not in self._lines:
            stored = (self.automatic.path / table.file_name).read_text("utf-8", "replace")
            header, *lines = stored.splitlines(keepends=True)
            if header != table.header or len(lines) != len(before):
                rows = self._beat_events if table is BEATS else self._window_events
                lines = table.lines(rows)
            self._lines[table] = lines
        return table.header + "".join(_spliced(self._lines[table], origins, table.lines(new)))


def _counting(summary: Summary, episodes: Table) -> Summary:
    lengths_s = (episodes["end_s"] - episodes["start_s"])[episodes["sustained"]].tolist()
    return replace(
        summary,
        episodes=len(lengths_s),
        short_runs=len(episodes) - len(lengths_s),
        longest_episode_s=max(lengths_s, default=None),
    )


def _spliced(old: Sequence[Item], origins: Ints, new: Sequence[Item]) -> list[Item]:
    coming = iter(new)
    return [old[origin] if origin >= 0 else next(coming) for origin in origins.tolist()]


def _window_events(windows: Table, numbers: Ints, beats: Table, events: list[Beat]) -> list[Any]:
    starts_s = windows["start_s"][numbers]
    firsts, stops = (np.searchsorted(beats["time_s"], starts_s + s) for s in (0, WINDOW_S))
    own = [tuple(events[a:b]) for a, b in zip(firsts.tolist(), stops.tolist(), strict=True)]
    waves = [_NO_WAVE] * len(numbers)
    return WINDOWS.events(windows[numbers], beats=own, atrial=waves, main_wave=waves)
