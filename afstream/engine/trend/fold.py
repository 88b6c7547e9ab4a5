"""Fold windows into minutes, episodes, alerts and the summary."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import get_args

from afstream.engine.events import (
    Alert,
    Beat,
    BeatType,
    Episode,
    Event,
    Label,
    LeadSummary,
    Minute,
    Summary,
    Window,
)
from afstream.engine.settings import EPISODE_S, MINUTE_S, WINDOW_S
from afstream.engine.trend.alarms import Alarms
from afstream.engine.trend.ectopy import EctopyCounter
from afstream.engine.trend.leads import LeadComparison
from afstream.engine.trend.rates import HeartRates
from afstream.engine.trend.spells import SpellFollower
from afstream.engine.trend.tally import Tally, median

_WINDOWS_A_MINUTE = round(MINUTE_S / WINDOW_S)
_LEAD_OFF_S = 3 * WINDOW_S
"""A shorter dropout is unreadable, but is not worth an alert."""
_LEAD_DOUBT = 0.003
"""About how far a lead's figure can lie from what `--lead` gives, which tracks its DAF."""


class Trend:
    """Beats go to `alarms` as they come, and are counted with their windows."""

    def __init__(self, threshold: float, *, assume_af: bool) -> None:
        self._threshold, self._assume_af = threshold, assume_af
        self.alarms = Alarms()
        self._whole, self._minute, self._episode = Tally(), Tally(), Tally()
        self._af, self._flutter = SpellFollower("af"), SpellFollower("flutter")
        self._ventricular, self._no_beats = SpellFollower("ventricular"), SpellFollower("no_beats")
        self._v, self._s = EctopyCounter("V"), EctopyCounter("S")
        self._rates, self._comparison = HeartRates(), LeadComparison()
        self._lead_off_since_s: float | None = None
        self._has_had_rhythm = False
        self._last_verdict: Label | None = None
        self._labels: Counter[Label] = Counter()
        self._leads: Counter[str | None] = Counter()
        self._types: Counter[BeatType | None] = Counter()
        self._types_before_minute = self._types.copy()
        self._flutter_rates: Counter[float] = Counter()
        self._spell_flutter_rates: Counter[float] = Counter()
        self._episodes = self._short_runs = 0
        self._longest_episode_s = self._bridged_s = 0.0

    def add_window(self, window: Window, events: list[Event]) -> None:
        """Append the window to `events`, and after it those that it completes."""
        events.append(window)
        self._whole.add(window)
        self._minute.add(window)
        if window.sampen is not None:
            self._leads[window.lead] += 1
            self._comparison.add(window)
        self._bridged_s += window.bridged_s or 0.0
        self._rates.add(window)
        self._count_beats(window.beats, events)
        self._follow_af(window, events)
        self._follow_flutter(window, events)
        self._ventricular.add(window)
        if window.hr_bpm is not None and not self._has_had_rhythm:
            # A silence before this is that of a recorder that ran before the electrodes were on.
            self._no_beats, self._has_had_rhythm = SpellFollower("no_beats"), True
        self._no_beats.add(window)
        self._follow_signal(window, events)
        if self._minute.windows == _WINDOWS_A_MINUTE:
            self._end_minute(events)

    def finish(self, last_beats: Iterable[Beat], events: list[Event]) -> None:
        """Take the beats after the last whole window, and report what the end cuts off."""
        self.alarms.finish(events)
        self._count_beats(list(last_beats), events)
        self._v.finish()
        if run := self._s.finish():
            events.append(run.alert("supraventricular_run"))
        if spell := self._af.finish():
            events.append(self._end_episode(*spell))
        if self._minute.windows:
            self._end_minute(events)

    def summary(
        self, duration_s: float, fs_hz: float, leads: tuple[str, ...], canceller: str
    ) -> Summary:
        whole, pause, flutter = self._whole, self.alarms.longest_pause, self._flutter.result()
        in_all, in_af, outside_af = self._rates.results()
        judged = whole.judge(self._threshold, assume_af=self._assume_af)
        by_lead: tuple[LeadSummary, ...] = ()
        if not judged.reason and whole.sampen is not None:
            by_lead = self._comparison.results(leads, whole.sampen, self._threshold)
        disagree = any(lead.label != judged.label for lead in by_lead)
        if by_lead and judged.sampen_low is not None and judged.sampen_high is not None:
            # Which lead is used is part of the doubt.
            low = min(judged.sampen_low, *(lead.sampen - _LEAD_DOUBT for lead in by_lead))
            high = max(judged.sampen_high, *(lead.sampen + _LEAD_DOUBT for lead in by_lead))
            spans = low <= self._threshold < high
            judged = judged._replace(sampen_low=low, sampen_high=high, borderline=spans)
        return Summary(
            duration_s=duration_s,
            fs_hz=fs_hz,
            leads=leads,
            atrial_lead=self._leads.most_common(1)[0][0] if self._leads else None,
            canceller=canceller,
            readable_fraction=whole.readable / whole.windows if whole.windows else 0.0,
            beats=self._types.total(),
            af_burden=whole.af / whole.readable if whole.readable else None,
            af_s=whole.af * WINDOW_S,
            flutter_s=flutter.total_s,
            episodes=self._episodes,
            short_runs=self._short_runs,
            longest_episode_s=self._longest_episode_s or None,
            pauses=self.alarms.pauses,
            longest_pause_s=pause.duration_s if pause else None,
            longest_pause_at_s=pause.time_s if pause else None,
            heart_rate=in_all,
            heart_rate_in_af=in_af,
            heart_rate_outside_af=outside_af,
            windows_used=whole.used,
            daf_hz=whole.daf_hz,
            sampen=whole.sampen,
            minutes_by_label={label: self._labels[label] for label in get_args(Label)},
            beats_by_type={letter: self._types[letter] for letter in get_args(BeatType)},
            ventricular_ectopy=self._v.result(),
            supraventricular_ectopy=self._s.result(),
            ventricular=self._ventricular.result(),
            ventricular_fibrillation_s=self.alarms.fibrillation_s,
            no_beats=self._no_beats.result(),
            flutter=flutter,
            flutter_burden=whole.findings["flutter"] / whole.readable if whole.readable else None,
            flutter_bpm=median(self._flutter_rates),
            leads_disagree=disagree,
            by_lead=by_lead,
            bridged_s=round(self._bridged_s, 3),
            **judged._asdict(),
        )

    def _count_beats(self, beats: Sequence[Beat], events: list[Event]) -> None:
        types = [beat.type for beat in beats]
        if types.count("N") == len(types):
            self._types["N"] += len(types)
        else:
            self._types.update(types)
        if beats and ("V" in types or not self._v.pass_over(beats)):
            for beat in beats:
                self._v.add(beat)
        if beats and ("S" in types or not self._s.pass_over(beats)):
            runs = filter(None, map(self._s.add, beats))
            events += [run.alert("supraventricular_run") for run in runs]

    def _follow_af(self, window: Window, events: list[Event]) -> None:
        if spell := self._af.add(window):
            episode = self._end_episode(*spell)
            events += [episode, Alert(episode.end_s, "af_end", episode.end_s - episode.start_s, "")]
        elif window.finding == "af":
            if not self._episode.windows:
                events.append(Alert(window.start_s, "af_onset", None, ""))
            self._episode.add(window)

    def _follow_flutter(self, window: Window, events: list[Event]) -> None:
        if spell := self._flutter.add(window):
            start_s, end_s = spell
            rate_bpm = median(self._spell_flutter_rates)
            events.append(Alert(end_s, "flutter_end", end_s - start_s, "", None, rate_bpm))
            self._spell_flutter_rates.clear()
        elif window.finding == "flutter":
            if self._flutter.start_s == window.start_s:
                events.append(Alert(window.start_s, "flutter_onset", None, ""))
            if window.flutter_bpm is not None:
                self._flutter_rates[window.flutter_bpm] += 1
                self._spell_flutter_rates[window.flutter_bpm] += 1

    def _end_episode(self, start_s: float, end_s: float) -> Episode:
        tally, self._episode = self._episode, Tally()
        judged = tally.judge(self._threshold, assume_af=self._assume_af)
        length_s = end_s - start_s
        sustained = length_s >= EPISODE_S
        self._episodes += sustained
        self._short_runs += not sustained
        if sustained:
            self._longest_episode_s = max(self._longest_episode_s, length_s)
        return Episode(
            start_s=start_s,
            end_s=end_s,
            daf_hz=None if judged.reason else tally.daf_hz,
            sampen=None if judged.reason else tally.sampen,
            hr_bpm=tally.hr_bpm,
            sustained=sustained,
            **judged._asdict(),
        )

    def _follow_signal(self, window: Window, events: list[Event]) -> None:
        since_s = self._lead_off_since_s
        if window.finding == "unreadable":
            if since_s is None:
                since_s = self._lead_off_since_s = window.start_s
            if window.start_s + WINDOW_S - since_s == _LEAD_OFF_S:
                events.append(Alert(since_s, "lead_off", None, window.signal))
        elif since_s is not None:
            self._lead_off_since_s = None
            if window.start_s - since_s >= _LEAD_OFF_S:
                events.append(Alert(window.start_s, "lead_on", window.start_s - since_s, ""))

    def _end_minute(self, events: list[Event]) -> None:
        tally, self._minute = self._minute, Tally()
        start_s = (self._whole.windows - tally.windows) * WINDOW_S
        judged = tally.judge(self._threshold, assume_af=self._assume_af)
        label, sampen = judged.label, None if judged.reason else tally.sampen
        self._labels[label] += 1
        types, self._types_before_minute = self._types - self._types_before_minute, +self._types
        flutter = tally.findings["flutter"]
        events.append(
            Minute(
                start_s=start_s,
                hr_bpm=tally.hr_bpm,
                af_fraction=tally.af / tally.readable if tally.readable else None,
                windows_used=tally.used,
                daf_hz=None if judged.reason else tally.daf_hz,
                sampen=sampen,
                readable_fraction=tally.readable / tally.windows,
                finding=tally.finding,
                flutter_fraction=flutter / tally.readable if tally.readable else None,
                v_beats=types["V"],
                s_beats=types["S"],
                **judged._asdict(),
            )
        )
        if sampen is not None:
            self._whole.in_verdicts += tally.used
            self._episode.in_verdicts += min(tally.used, self._episode.used)
            if self._last_verdict not in (None, label):
                events.append(Alert(start_s, "threshold_crossing", None, label))
            self._last_verdict = label
