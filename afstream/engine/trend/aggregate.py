"""The one way from beats and windows to alerts, minutes, episodes and the summary.

An analysis, a live recording, a range, a review and the window's threshold all come through here.
The result is the same for any cutting of the tables into batches, and memory is bounded.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any, get_args

import numpy as np

from afstream.arrays import Bools, Floats
from afstream.catalog.findings import EVENT_TYPES
from afstream.engine.batch import Batch, Due, window_due_s
from afstream.engine.events import Alert, BeatType, Spells, Summary, has_types
from afstream.engine.settings import WINDOW_S, Range, Settings
from afstream.engine.tables import BEATS, WINDOWS, Table, Tables
from afstream.engine.trend.alerts import PromptAlerts
from afstream.engine.trend.bradyarrhythmia import BlockFinder, BradycardiaFinder
from afstream.engine.trend.ectopy import EctopyCounter
from afstream.engine.trend.episodes import EpisodeFinder, Segment, end_detail, segments_of
from afstream.engine.trend.heart_rate import HeartRates
from afstream.engine.trend.minutes import Trend
from afstream.engine.trend.rhythm_events import (
    NO_SPELLS,
    EventReader,
    RhythmEvent,
    counted_in,
    event_of,
    first_rhythm_s,
)
from afstream.engine.trend.window_stats import count_values, median

_LEAD_OFF_WINDOWS = 3
"""A shorter dropout is unreadable, but is not worth an alert."""
_COUNTED = {kind.summary for kind in EVENT_TYPES.values() if kind.summary}
_NO_TIMES, _NO_FLAGS = np.empty(0), np.empty(0, bool)


class Aggregator:
    """Give it finished tables with `push`, and then call `finish`.

    The engine knows of beats, fibrillation and silence long before their windows are complete. So
    it calls the two halves of `push` itself: `push_prompt` early, and `push_windows` later.
    """

    def __init__(
        self, settings: Settings, part: Range | None = None, like: Summary | None = None
    ) -> None:
        """What an earlier summary of the same ECG did not assess, `like`, is not claimed now."""
        self._part, self._is_typed = part, like is None or has_types(like)
        self._unassessed = {"av_block"} if settings.assume_af else set()
        self._unassessed |= {key for key in _COUNTED if like and getattr(like, key) is None}
        self._bradycardia, self._block = BradycardiaFinder(), BlockFinder()
        self._v, self._s = EctopyCounter("V"), EctopyCounter("S")
        self._prompt, self._reader, self._rates = PromptAlerts(self._v), EventReader(), HeartRates()
        self._trend = Trend(settings.threshold, assume_af=settings.assume_af, typed=self._is_typed)
        self._flutter = EpisodeFinder("flutter")
        self._flutter_rates: Counter[float] = Counter()
        self._episode_flutter_rates: Counter[float] = Counter()
        self._spells: defaultdict[str, Spells] = defaultdict(lambda: NO_SPELLS)
        """By the key of the summary, by the type of event, and for the pauses."""
        self._types: Counter[str] = Counter()
        self._unreadable = self._bridged_us = self._silent_at_first = 0
        self._first_rhythm_s = -math.inf if part and part.start_s else None
        self._last_beat_s, self._last_onset_s = -math.inf, math.nan

    def push(self, windows: Table, beats: Table) -> list[Due]:
        """Take the next windows, and the beats in them."""
        if len(windows) == 0:
            return []
        starts_s, is_vf = windows["start_s"], windows["ventricular_fibrillation"]
        onsets_s = self._onsets_of_silence(windows, beats)
        prompt = self.push_prompt(beats, starts_s, is_vf, onsets_s, starts_s[-1] + WINDOW_S)
        return prompt + self.push_windows(windows, beats)

    def push_prompt(
        self, beats: Table, starts_s: Floats, is_vf: Bools, silences_s: Floats, until_s: float
    ) -> list[Due]:
        found = self._prompt.push(beats, starts_s, is_vf, silences_s, until_s)
        return self._noted(found + self._bradycardia.push(beats))

    def push_windows(self, windows: Table, beats: Table) -> list[Due]:
        segments = segments_of(windows)
        self._rates.push(windows, beats)
        self._bridged_us += int(np.nansum(np.rint(1e6 * windows["bridged_s"])))
        if self._first_rhythm_s is None:
            self._first_rhythm_s = first_s = first_rhythm_s(windows)
            before = windows["start_s"] < (math.inf if first_s is None else first_s)
            self._silent_at_first += int((windows["finding"][before] == "no_beats").sum())
        episodes, minutes = self._trend.push(windows, beats, segments)
        found = self._count_beats(beats) + episodes + self._follow_flutter(windows, segments)
        found += self._follow_lead_off(windows, segments) + self._block.push(windows) + minutes
        return self._noted(found, windows, segments)

    def finish(self, last_beats: Table = BEATS.empty, *, are_new: bool = True) -> list[Due]:
        """Take the beats after the last whole window, and report what the end cuts off.

        Unless they `are_new`, `push_prompt` has had them.
        """
        new = last_beats if are_new else last_beats[:0]
        found = self._prompt.push(new, _NO_TIMES, _NO_FLAGS, _NO_TIMES, math.inf)
        found += self._prompt.finish() + self._bradycardia.push(new)
        found += self._bradycardia.finish() + self._block.finish()
        found += [due._replace(at_s=math.inf) for due in self._count_beats(last_beats)]
        if run := self._s.end_run():
            found.append(Due(math.inf, run.alert("supraventricular_run")))
        found += self._trend.finish(
            last_beats, is_cut=not (self._part is None or self._part.reaches_end)
        )
        self._noted(found)
        self._count(self._spells, self._reader.finish())
        return found

    @property
    def ongoing(self) -> tuple[Alert, ...]:
        """The alerts that will be given once they have ended, as far as they have come."""
        return tuple(filter(None, [self._block.ongoing, self._bradycardia.ongoing]))

    def summary(
        self, duration_s: float, fs_hz: float, leads: tuple[str, ...], canceller: str
    ) -> Summary:
        """Sum up all so far. The arguments are what no table tells."""
        spells, whole = self._spells.copy(), self._trend.whole
        self._count(spells, self._reader.ongoing() + list(map(event_of, self.ongoing)))
        if self._flutter.ongoing:
            self._count(spells, [RhythmEvent("flutter", *self._flutter.ongoing)])
        flutter, pauses = whole.findings["flutter"], spells["pauses"]
        in_all, in_af, outside_af = self._rates.results()
        is_flutter_known = self._is_typed or flutter > 0
        has_rhythm = self._first_rhythm_s is not None
        of_flutter: dict[str, Any] = {
            "flutter": replace(spells["flutter"], total_s=flutter * WINDOW_S),
            "flutter_burden": whole.share_of_readable(flutter),
            "flutter_bpm": median(self._flutter_rates),
        }
        counted = {k: spells[k] for k in _COUNTED if spells[k].count or k not in self._unassessed}
        typed: dict[str, Any] = counted | {
            "no_beats": spells["no_beats" if has_rhythm else "opening_silence"],
            "opening_silence_s": self._silent_at_first * WINDOW_S * has_rhythm,
            "ventricular_fibrillation_s": spells["vf"].total_s,
            "ventricular_tachycardia": spells["vt"],
            "wide_complex_tachycardia": spells["wide_complex"],
            "beats_by_type": {letter: self._types[letter] for letter in get_args(BeatType)},
            "ventricular_ectopy": self._v.result(),
            "supraventricular_ectopy": self._s.result(),
            "bridged_s": round(self._bridged_us / 1e6, 3),
        }
        return Summary(
            duration_s=duration_s,
            fs_hz=fs_hz,
            leads=leads,
            canceller=canceller,
            beats=self._types.total(),
            flutter_s=flutter * WINDOW_S,
            pauses=pauses.count,
            longest_pause_s=pauses.longest_s,
            longest_pause_at_s=pauses.longest_at_s,
            heart_rate=in_all,
            heart_rate_in_af=in_af,
            heart_rate_outside_af=outside_af,
            **self._trend.summary(leads),
            **(typed if self._is_typed else counted) | (of_flutter if is_flutter_known else {}),
        )

    def _onsets_of_silence(self, windows: Table, beats: Table) -> Floats:
        """A range or an edit can cut a silence off from its onset. It then begins with its rest."""
        onsets_s = windows["silence_onset_s"][np.isfinite(windows["silence_onset_s"])]
        beats_s = np.append(self._last_beat_s, beats["time_s"])
        for finding, first, _ in segments_of(windows):
            if finding == "no_beats":
                start_s = windows["start_s"][first]
                known_s = np.append(
                    self._last_onset_s, onsets_s[onsets_s <= start_s + WINDOW_S / 2]
                )
                if not known_s[-1] >= beats_s[np.searchsorted(beats_s, start_s) - 1]:
                    onsets_s = np.sort(np.append(onsets_s, start_s))
        self._last_beat_s = beats_s[-1]
        self._last_onset_s = np.append(self._last_onset_s, onsets_s)[-1]
        return np.asarray(onsets_s)

    def _noted(
        self, found: list[Due], windows: Table = WINDOWS.empty, segments: Sequence[Segment] = ()
    ) -> list[Due]:
        """Count the events that these alerts and windows complete."""
        ordered = sorted(found, key=itemgetter(0))
        alerts = [due.record for due in ordered if isinstance(due.record, Alert)]
        for alert in alerts:
            if alert.kind == "pause":
                pause = RhythmEvent("pause", alert.time_s, alert.time_s + (alert.duration_s or 0))
                self._spells["pauses"] = counted_in(self._spells["pauses"], pause)
        self._count(self._spells, self._reader.push(alerts, windows, segments))
        return found

    def _count(self, spells: dict[str, Spells], events: list[RhythmEvent]) -> None:
        first_s = math.inf if self._first_rhythm_s is None else self._first_rhythm_s
        for event in events:
            is_opening = event.type == "no_beats" and event.start_s < first_s
            for key in {"opening_silence"} if is_opening else {event.type, event.kind.summary}:
                spells[key] = counted_in(spells[key], event)

    def _count_beats(self, beats: Table) -> list[Due]:
        self._types.update(beats["type"].tolist())
        self._v.count(beats)
        self._s.count(beats)
        found = []
        for times_s, next_beat_s in self._s.follow_runs(beats):
            assert self._s.run is not None
            self._s.run.extend(times_s)
            if next_beat_s < math.inf and (run := self._s.end_run()):
                at_s = window_due_s(next_beat_s // WINDOW_S * WINDOW_S)
                found.append(Due(at_s, run.alert("supraventricular_run")))
        return found

    def _follow_flutter(self, windows: Table, segments: list[Segment]) -> list[Due]:
        found, rates = [], self._episode_flutter_rates
        for start_s, end_s, rows, begins, is_over in self._flutter.push(windows, segments):
            if begins:
                found.append(Due(window_due_s(start_s), Alert(start_s, "flutter_onset", None, "")))
            for counts in (rates, self._flutter_rates):
                count_values(counts, windows["flutter_bpm"][rows])
            if is_over:
                detail = end_detail(windows[rows.stop])
                end = Alert(end_s, "flutter_end", end_s - start_s, detail, None, median(rates))
                found.append(Due(window_due_s(float(windows["start_s"][rows.stop])), end))
                self._count(self._spells, [RhythmEvent("flutter", start_s, end_s)])
                rates.clear()
        return found

    def _follow_lead_off(self, windows: Table, segments: list[Segment]) -> list[Due]:
        found = []
        for finding, first, stop in segments:
            start_s, before = float(windows["start_s"][first]), self._unreadable
            self._unreadable = before + stop - first if finding == "unreadable" else 0
            if before < _LEAD_OFF_WINDOWS <= self._unreadable:
                window = windows[first + _LEAD_OFF_WINDOWS - 1 - before]
                alert = Alert(start_s - before * WINDOW_S, "lead_off", None, window["signal"])
                found.append(Due(window_due_s(float(window["start_s"])), alert))
            elif before >= _LEAD_OFF_WINDOWS and not self._unreadable:
                alert = Alert(start_s, "lead_on", before * WINDOW_S, "")
                found.append(Due(window_due_s(start_s), alert))
        return found


def aggregate(
    windows: Table, beats: Table, settings: Settings, like: Summary, part: Range | None = None
) -> tuple[Tables, Summary]:
    """Return all that follows from whole tables. `like` is an earlier summary of the same ECG."""
    aggregator = Aggregator(settings, part, like)
    end_s = windows["start_s"][-1] + WINDOW_S if len(windows) else 0.0
    count = int(np.searchsorted(beats["time_s"], end_s))
    derived = aggregator.push(windows, beats[:count]) + aggregator.finish(beats[count:])
    summary = aggregator.summary(like.duration_s, like.fs_hz, like.leads, like.canceller)
    return Batch(windows=windows, beats=beats, derived=derived).tables(), summary
