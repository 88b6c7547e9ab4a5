"""The result tables of one recording so far, as of the window's threshold."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from afstream.arrays import Floats
from afstream.catalog.findings import EVENT_TYPES, FINDINGS, URGENT, EventType
from afstream.engine.batch import Batch
from afstream.engine.events import WIDE_COMPLEX, has_types
from afstream.engine.settings import MINUTE_S, TACHYCARDIA_BPM, WINDOW_S, Settings
from afstream.engine.tables import (
    BEATS,
    EPISODES,
    EVENTS,
    MINUTES,
    WINDOWS,
    Table,
    Tables,
    in_order_of_time,
)
from afstream.engine.trend.aggregate import Aggregator
from afstream.engine.trend.rhythm_events import RhythmEvent
from afstream.results.folder import ResultFolder
from afstream.results.manifest import Manifest
from afstream.results.spans import finding_spans, joined
from gui.feeds.history import GrowingTable, History, Page, beats_in


class _Derived:
    """The tables that follow from beats and windows. They are small, and stay in memory."""

    def __init__(self) -> None:
        self.minutes, self.episodes, self.events = (
            GrowingTable(schema.empty) for schema in (MINUTES, EPISODES, EVENTS)
        )

    def extend(self, new: Tables) -> None:
        self.minutes.extend(new.minutes)
        self.episodes.extend(new.episodes)
        self.events.extend(new.events)


class ResultModel:
    """The tables are those of a result folder. `revision` counts the changes other than beats.

    With another threshold than the engine's, an aggregator of its own judges them again.
    """

    def __init__(
        self, settings: Settings, manifest: Manifest | None = None, *, folder: Path | None = None
    ) -> None:
        """Give `manifest` if the tables will be complete, and `folder` if they have no end."""
        self._settings, self._manifest, self.threshold = settings, manifest, settings.threshold
        self.has_types = manifest is None or has_types(manifest.summary)
        self.revision = 0
        self._history, self._given, self._judged = History(folder), _Derived(), _Derived()
        self._aggregator: Aggregator | None = None
        self._provisional_beats = BEATS.empty
        """They stand in until their window brings their final types."""
        self._silences: list[RhythmEvent] = []
        """Only once a reviewer has confirmed one."""
        self.af_s = self.readable_s = 0.0
        self._window_spans_s: dict[str, Floats] = defaultdict(lambda: np.empty((0, 2)))
        self.spans_s: dict[str, Floats] = {}
        self._take_in_windows(WINDOWS.empty, is_eventful=True)
        self._label()

    @classmethod
    def of(cls, results: ResultFolder) -> "ResultModel":
        model = cls(results.manifest.settings, results.manifest)
        model._extend(results.tables)
        if (review := results.manifest.review) and "confirmed_pause" in review.silences:
            model._silences = [e for e in results.rhythm_events if e.kind.alert == "no_beats"]
        return model

    @property
    def start_s(self) -> float:
        """Where the windows begin: at 0, unless a range was analysed."""
        return self._history.start_s

    @property
    def analysed_s(self) -> float:
        """Where the windows end."""
        return self._history.end_s

    @property
    def af_burden(self) -> float | None:
        return self.af_s / self.readable_s if self.readable_s else None

    @property
    def ongoing_since_s(self) -> float | None:
        """The onset of an episode that has not ended, and so is not in the table yet."""
        ended_s = self.episodes["end_s"][-1] if len(self.episodes) else 0.0
        onsets_s = self.spans_s["af"][self.spans_s["af"][:, 0] >= ended_s, 0]
        return float(onsets_s[0]) if len(onsets_s) else None

    def urgent_between(self, start_s: float, stop_s: float) -> str | None:
        """Return the urgent finding there. A run may be too short to have a window of its own."""
        for finding in URGENT:
            starts_s, ends_s = self.spans_s[finding].T
            if ((starts_s < stop_s) & (ends_s > start_s)).any():
                return finding
        return None

    def finding_at(self, time_s: float) -> str | None:
        if (window := self.window_at(time_s)) is None:
            return None
        return self.urgent_between(time_s, time_s) or str(window["finding"])

    def silence_between(self, start_s: float, stop_s: float) -> EventType:
        """Return what the absent beats there are: a pause, if each silence has been confirmed."""
        types = {e.type for e in self._silences if e.start_s <= stop_s and e.end_s >= start_s}
        return EVENT_TYPES["confirmed_pause" if types == {"confirmed_pause"} else "no_beats"]

    def title_of(self, finding: str, start_s: float, stop_s: float) -> str:
        """Return what a finding is called there: a ventricular one is any of three events."""
        if finding == "no_beats":
            return self.silence_between(start_s, stop_s).title
        if finding != "ventricular":
            return FINDINGS[finding].title
        if self.windows_between(start_s, stop_s)["ventricular_fibrillation"].any():
            return EVENT_TYPES["vf"].title
        events = self.events[self.events["time_s"] <= stop_s + WINDOW_S]
        is_run = (events["kind"] == "ventricular_run") & (events["peak_bpm"] >= TACHYCARDIA_BPM)
        is_wide_complex = (events["detail"][is_run][-1:] == WIDE_COMPLEX).any()
        return EVENT_TYPES["wide_complex" if is_wide_complex else "vt"].title

    def window_at(self, time_s: float) -> np.void | None:
        windows = self.windows_between(time_s, time_s)
        return windows[0] if len(windows) else None

    def minute_at(self, time_s: float) -> np.void | None:
        minutes = self.minutes
        index = (time_s - minutes["start_s"][0]) // MINUTE_S if len(minutes) else 0
        return minutes[int(index)] if 0 <= index < len(minutes) else None

    def windows_between(self, start_s: float, stop_s: float) -> Table:
        return self._history.windows_between(start_s, stop_s)

    def beats_between(self, start_s: float, stop_s: float) -> Table:
        final = self._history.beats_between(start_s, stop_s)
        return np.concatenate([final, beats_in(self._provisional_beats, start_s, stop_s)])

    def beat_near(self, time_s: float, reach_s: float) -> float | None:
        times_s = self.beats_between(time_s - reach_s, time_s + reach_s)["time_s"]
        return float(times_s[np.abs(times_s - time_s).argmin()]) if len(times_s) else None

    def extend(self, batch: Batch) -> None:
        tables = batch.tables()
        self._provisional_beats = np.concatenate([self._provisional_beats, batch.new_beats])
        if any(map(len, tables)):
            self._extend(tables)

    def set_threshold(self, threshold: float) -> None:
        if threshold == self.threshold:
            return
        self.threshold, self._aggregator, self._judged = threshold, None, _Derived()
        if threshold != self._settings.threshold:
            known = (self._manifest.range, self._manifest.summary) if self._manifest else ()
            settings = replace(self._settings, threshold=threshold)
            self._aggregator = Aggregator(settings, *known)
            self._judge(self._aggregator, self._history.pages(self.start_s, self.analysed_s))
        self._label()

    def relabelled(self, manifest: Manifest) -> Manifest:
        """Return the manifest of these tables as of the present threshold."""
        if self._aggregator is None:
            return manifest
        was = manifest.summary
        summary = self._aggregator.summary(was.duration_s, was.fs_hz, was.leads, was.canceller)
        settings = replace(manifest.settings, threshold=self.threshold)
        return replace(manifest, summary=summary, settings=settings)

    def _extend(self, new: Tables) -> None:
        is_eventful = any(map(len, (new.minutes, new.episodes, new.events)))
        self._history.extend(new.windows, new.beats)
        self._given.extend(new)
        if self._aggregator:
            self._judge(self._aggregator, [Page(new.windows, new.beats)])
        self._take_in_windows(new.windows, is_eventful=is_eventful)
        if is_eventful:
            self._label()
        if len(new.beats):
            beats = self._provisional_beats
            self._provisional_beats = beats[beats["time_s"] > new.beats["time_s"][-1]]

    def _judge(self, aggregator: Aggregator, pages: Iterable[Page]) -> None:
        given, judged, last_beats = self._given, self._judged, BEATS.empty
        for windows, beats in pages:
            count = bisect_left(beats["time_s"], self.analysed_s)
            judged.extend(Batch(derived=aggregator.push(windows, beats[:count])).tables())
            last_beats = beats[count:]
        # Only at its end does the engine report a minute or an episode that no window completes.
        has_ended = len(judged.minutes.rows) < len(given.minutes.rows)
        has_ended |= len(judged.episodes.rows) < len(given.episodes.rows)
        if self._manifest or has_ended:
            judged.extend(Batch(derived=aggregator.finish(last_beats)).tables())

    def _take_in_windows(self, new: Table, *, is_eventful: bool) -> None:
        """Look only at the new windows, so that a week costs no more than a minute."""
        self.revision += 1
        events, own = self._given.events.rows, self._window_spans_s
        self.af_s += float((new["rhythm"] == "af").sum()) * WINDOW_S
        self.readable_s += float((new["rhythm"] != "unreadable").sum()) * WINDOW_S
        for finding, spans_s in finding_spans(new, events[:0]).items():
            own[finding] = _continued(own[finding], spans_s)
        self.spans_s |= {finding: own[finding] for finding in own if finding not in URGENT}
        # A run that has not ended lasts to the last window, so that one is always given.
        latest = self.windows_between(self.analysed_s - (len(new) + 1) * WINDOW_S, self.analysed_s)
        found = set(latest["finding"])
        if is_eventful or len(found) != 1 or found & {*URGENT}:
            told_s = finding_spans(latest, events)
            for finding in URGENT:
                both = map(tuple, [*own[finding].tolist(), *told_s[finding].tolist()])
                self.spans_s[finding] = np.reshape(joined(both), (-1, 2))

    def _label(self) -> None:
        self.revision += 1
        judged = self._judged if self._aggregator else self._given
        self.minutes, self.episodes = judged.minutes.rows, judged.episodes.rows
        # The engine's own alerts are ahead of the windows, and only crossings need a threshold.
        others, crossings = self._given.events.rows, judged.events.rows
        others = others[others["kind"] != "threshold_crossing"]
        crossings = crossings[crossings["kind"] == "threshold_crossing"]
        self.events = in_order_of_time(np.concatenate([others, crossings]))


def _continued(earlier_s: Floats, later_s: Floats) -> Floats:
    """Return both lists of spans, with two that meet at the seam made one."""
    if len(earlier_s) and len(later_s) and earlier_s[-1, 1] == later_s[0, 0]:
        return np.vstack([earlier_s[:-1], [earlier_s[-1, 0], later_s[0, 1]], later_s[1:]])
    return np.vstack([earlier_s, later_s])
