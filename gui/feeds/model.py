"""The result tables of one recording so far, as of the window's threshold."""

import sys
from bisect import bisect_left
from collections import defaultdict
from dataclasses import replace

import numpy as np

from afstream.arrays import Floats
from afstream.catalog.findings import EVENT_TYPES, FINDINGS, URGENT, EventType
from afstream.engine.batch import Batch
from afstream.engine.events import WIDE_COMPLEX, has_types
from afstream.engine.settings import MINUTE_S, TACHYCARDIA_BPM, WINDOW_S, Settings
from afstream.engine.tables import BEATS, SCHEMAS, Table, Tables, in_order_of_time
from afstream.engine.trend.aggregate import Aggregator
from afstream.engine.trend.rhythm_events import RhythmEvent
from afstream.results.folder import ResultFolder
from afstream.results.manifest import Manifest
from afstream.results.spans import finding_spans, joined, span_of


class _GrowingTables:
    def __init__(self) -> None:
        self._stores = [schema.empty for schema in SCHEMAS]
        self.tables = Tables(*self._stores)

    def extend(self, new: Tables) -> None:
        counts = [len(own) + len(rows) for own, rows in zip(self.tables, new, strict=True)]
        for place, (own, rows) in enumerate(zip(self.tables, new, strict=True)):
            if len(own) == 0:
                self._stores[place] = rows
            elif counts[place] > len(self._stores[place]):
                self._stores[place] = np.concatenate([own, rows, own[: len(own) // 8]])
            else:
                self._stores[place][len(own) : counts[place]] = rows
        self.tables = Tables(*(store[:n] for store, n in zip(self._stores, counts, strict=True)))


class ResultModel:
    """The tables are those of a result folder. `revision` counts the changes other than beats.

    With another threshold than the engine's, an aggregator of its own judges them again.
    """

    def __init__(self, settings: Settings, manifest: Manifest | None = None) -> None:
        """`manifest` is given if the tables will be complete."""
        self._settings, self._manifest, self.threshold = settings, manifest, settings.threshold
        self.has_types = manifest is None or has_types(manifest.summary)
        self.revision = 0
        self._given, self._judged = _GrowingTables(), _GrowingTables()
        self._aggregator: Aggregator | None = None
        self._unsettled = BEATS.empty
        """Beats with their first reading, which stand in until their window brings the final."""
        self._silences: list[RhythmEvent] = []
        """Only once a reviewer has confirmed one."""
        self.af_s = self.readable_s = 0.0
        self._window_spans_s: dict[str, Floats] = defaultdict(lambda: np.empty((0, 2)))
        self.spans_s: dict[str, Floats] = {}
        self._take_in_windows(0, is_eventful=True)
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

    def urgent_between(self, start_s: float, stop_s: float) -> str | None:
        """Return the urgent finding there. A run may be too short to have a window of its own."""
        for finding in URGENT:
            starts_s, ends_s = self.spans_s[finding].T
            if ((starts_s < stop_s) & (ends_s > start_s)).any():
                return finding
        return None

    def finding_at(self, time_s: float) -> str | None:
        index = int((time_s - self.start_s) // WINDOW_S)
        if not 0 <= index < len(self.windows):
            return None
        return self.urgent_between(time_s, time_s) or str(self.windows["finding"][index])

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
        first, last = (max(int((at_s - self.start_s) // WINDOW_S), 0) for at_s in (start_s, stop_s))
        if self.windows["ventricular_fibrillation"][first : last + 1].any():
            return EVENT_TYPES["vf"].title
        events = self.events[self.events["time_s"] <= stop_s + WINDOW_S]
        is_run = (events["kind"] == "ventricular_run") & (events["peak_bpm"] >= TACHYCARDIA_BPM)
        is_open = (events["detail"][is_run][-1:] == WIDE_COMPLEX).any()
        return EVENT_TYPES["wide_complex" if is_open else "vt"].title

    def window_at(self, time_s: float) -> np.void | None:
        return _row(self.windows, time_s, WINDOW_S)

    def minute_at(self, time_s: float) -> np.void | None:
        return _row(self.minutes, time_s, MINUTE_S)

    def beats_between(self, start_s: float, stop_s: float) -> Table:
        parts = []
        for beats in (self._given.tables.beats, self._unsettled):
            times_s = beats["time_s"]
            # NumPy's own search would first copy the whole column.
            parts.append(beats[bisect_left(times_s, start_s) : bisect_left(times_s, stop_s)])
        return np.concatenate(parts)

    def beat_near(self, time_s: float, reach_s: float) -> float | None:
        times_s = self.beats_between(time_s - reach_s, time_s + reach_s)["time_s"]
        return float(times_s[np.abs(times_s - time_s).argmin()]) if len(times_s) else None

    def extend(self, batch: Batch) -> None:
        tables = batch.tables()
        # Live, rows come one by one, and copies of their words would outweigh the tables.
        tables.windows["lead_signals"] = list(map(sys.intern, tables.windows["lead_signals"]))
        self._unsettled = np.concatenate([self._unsettled, batch.new_beats])
        if any(map(len, tables)):
            self._extend(tables)

    def set_threshold(self, threshold: float) -> None:
        if threshold == self.threshold:
            return
        self.threshold, self._aggregator, self._judged = threshold, None, _GrowingTables()
        if threshold != self._settings.threshold:
            known = (self._manifest.range, self._manifest.summary) if self._manifest else ()
            settings = replace(self._settings, threshold=threshold)
            self._aggregator = Aggregator(settings, *known)
            self._judge(self._aggregator, self._given.tables)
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
        had, is_eventful = len(self.windows), any(map(len, (new.minutes, new.episodes, new.events)))
        self._given.extend(new)
        if self._aggregator:
            self._judge(self._aggregator, new)
        self._take_in_windows(had, is_eventful=is_eventful)
        if is_eventful:
            self._label()
        beats_s = self._given.tables.beats["time_s"][-1:]
        self._unsettled = self._unsettled[self._unsettled["time_s"] > beats_s.max(initial=-1)]

    def _judge(self, aggregator: Aggregator, new: Tables) -> None:
        given, judged = self._given.tables, self._judged
        count = bisect_left(new.beats["time_s"], span_of(given.windows)[1])
        judged.extend(Batch(derived=aggregator.push(new.windows, new.beats[:count])).tables())
        # Only at its end does the engine report a minute or an episode that no window completes.
        is_behind = len(judged.tables.minutes) < len(given.minutes)
        is_behind |= len(judged.tables.episodes) < len(given.episodes)
        if self._manifest or is_behind:
            judged.extend(Batch(derived=aggregator.finish(new.beats[count:])).tables())

    def _take_in_windows(self, first: int, *, is_eventful: bool) -> None:
        """Look only at the windows from `first` on, so that a week costs no more than a minute."""
        self.revision += 1
        self.windows, events = self._given.tables.windows, self._given.tables.events
        new, own = self.windows[first:], self._window_spans_s
        self.af_s += float((new["rhythm"] == "af").sum()) * WINDOW_S
        self.readable_s += float((new["rhythm"] != "unreadable").sum()) * WINDOW_S
        self.af_burden = self.af_s / self.readable_s if self.readable_s else None
        for finding, spans_s in finding_spans(new, events[:0]).items():
            own[finding] = _continued(own[finding], spans_s)
        self.spans_s |= {finding: own[finding] for finding in own if finding not in URGENT}
        # A run that has not ended lasts to the last window, so that one is always given.
        latest = self.windows[max(first - 1, 0) :]
        found = set(latest["finding"])
        if is_eventful or len(found) != 1 or found & {*URGENT}:
            told_s = finding_spans(latest, events)
            for finding in URGENT:
                both = map(tuple, [*own[finding].tolist(), *told_s[finding].tolist()])
                self.spans_s[finding] = np.reshape(joined(both), (-1, 2))

    def _label(self) -> None:
        self.revision += 1
        given = self._given.tables
        judged = self._judged.tables if self._aggregator else given
        self.minutes, self.episodes = judged.minutes, judged.episodes
        # The engine's own alerts are ahead of the windows, and only crossings need a threshold.
        others = given.events[given.events["kind"] != "threshold_crossing"]
        crossings = judged.events[judged.events["kind"] == "threshold_crossing"]
        self.events = in_order_of_time(np.concatenate([others, crossings]))


def _continued(earlier_s: Floats, later_s: Floats) -> Floats:
    """Return both lists of spans, with two that meet at the seam made one."""
    if len(earlier_s) and len(later_s) and earlier_s[-1, 1] == later_s[0, 0]:
        return np.vstack([earlier_s[:-1], [earlier_s[-1, 0], later_s[0, 1]], later_s[1:]])
    return np.vstack([earlier_s, later_s])


def _row(table: Table, time_s: float, step_s: float) -> np.void | None:
    index = (time_s - table["start_s"][0]) // step_s if len(table) else 0
    return table[int(index)] if 0 <= index < len(table) else None
