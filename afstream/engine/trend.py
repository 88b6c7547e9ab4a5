"""Fold beats and windows into minutes, episodes, alerts and the summary."""

from collections import Counter
from typing import get_args

from afstream.engine.events import (
    Alert,
    Beat,
    Episode,
    Event,
    Label,
    Minute,
    Summary,
    Window,
)
from afstream.engine.settings import EPISODE_S, MINUTE_S, PAUSE_S, WINDOW_S
from afstream.engine.tally import HeartRates, Tally

_WINDOWS_A_MINUTE = round(MINUTE_S / WINDOW_S)
_BRIDGED_S = 10.0
"""AF on both sides of an unreadable stretch up to this long is one episode."""


class Trend:
    """Each `add_` method appends its event to `events`, and after it those that it completes."""

    def __init__(self, threshold: float, *, assume_af: bool) -> None:
        self._threshold, self._assume_af = threshold, assume_af
        self._whole, self._minute, self._episode = Tally(), Tally(), Tally()
        self._episode_start_s = self._episode_end_s = 0.0
        self._lead_off_since_s: float | None = None
        self._last_verdict: Label | None = None
        self._rates = {"af": HeartRates(), "not_af": HeartRates()}
        self._all_rates = HeartRates()
        self._labels: Counter[Label] = Counter()
        self._leads: Counter[str | None] = Counter()
        self._beats = self._pauses = self._episodes = self._short_runs = 0
        self._longest_episode_s = 0.0
        self._longest_pause: Alert | None = None

    def add_beats(self, beats: list[Beat], events: list[Event]) -> None:
        self._beats += len(beats)
        for beat in beats:
            events.append(beat)
            if beat.rr_s is not None and beat.rr_s >= PAUSE_S:
                pause = Alert(round(beat.time_s - beat.rr_s, 3), "pause", beat.rr_s, "")
                events.append(pause)
                self._pauses += 1
                if self._longest_pause is None or beat.rr_s > (self._longest_pause.duration_s or 0):
                    self._longest_pause = pause

    def add_window(self, window: Window, noise: float, events: list[Event]) -> None:
        events.append(window)
        self._whole.add(window, noise)
        self._minute.add(window, noise)
        if window.sampen is not None:
            self._leads[window.lead] += 1
        if window.hr_bpm is not None:
            centre_s, clean = window.start_s + WINDOW_S / 2, window.signal == "good"
            self._rates[window.rhythm].add(window.hr_bpm, centre_s, clean=clean)
            self._all_rates.add(window.hr_bpm, centre_s, clean=clean)
        self._follow_episode(window, noise, events)
        self._follow_signal(window, events)
        if self._minute.windows == _WINDOWS_A_MINUTE:
            self._end_minute(events)

    def finish(self, events: list[Event]) -> None:
        """Report the episode and the minute that the end of the recording cuts off."""
        if self._episode.windows:
            events.append(self._end_episode())
        if self._minute.windows:
            self._end_minute(events)

    def summary(
        self, duration_s: float, fs_hz: float, leads: tuple[str, ...], canceller: str
    ) -> Summary:
        whole, pause = self._whole, self._longest_pause
        label, reason = whole.judge(self._threshold, assume_af=self._assume_af)
        return Summary(
            duration_s=duration_s,
            fs_hz=fs_hz,
            leads=leads,
            atrial_lead=self._leads.most_common(1)[0][0] if self._leads else None,
            canceller=canceller,
            readable_fraction=whole.readable / whole.windows if whole.windows else 0.0,
            beats=self._beats,
            af_burden=whole.af / whole.readable if whole.readable else None,
            af_s=whole.af * WINDOW_S,
            flutter_s=whole.reasons["flutter"] * WINDOW_S,
            episodes=self._episodes,
            short_runs=self._short_runs,
            longest_episode_s=self._longest_episode_s or None,
            pauses=self._pauses,
            longest_pause_s=pause.duration_s if pause else None,
            longest_pause_at_s=pause.time_s if pause else None,
            heart_rate=self._all_rates.result(),
            heart_rate_in_af=self._rates["af"].result(),
            heart_rate_outside_af=self._rates["not_af"].result(),
            windows_used=whole.used,
            daf_hz=whole.daf_hz,
            sampen=whole.sampen,
            label=label,
            reason=reason,
            minutes_by_label={label: self._labels[label] for label in get_args(Label)},
        )

    def _follow_episode(self, window: Window, noise: float, events: list[Event]) -> None:
        if window.rhythm == "af":
            if not self._episode.windows:
                self._episode_start_s = window.start_s
                events.append(Alert(window.start_s, "af_onset", None, ""))
            self._episode.add(window, noise)
            self._episode_end_s = window.start_s + WINDOW_S
        elif self._episode.windows and (
            window.rhythm == "not_af" or window.start_s - self._episode_end_s >= _BRIDGED_S
        ):
            episode = self._end_episode()
            events += [episode, Alert(episode.end_s, "af_end", episode.end_s - episode.start_s, "")]

    def _end_episode(self) -> Episode:
        tally, self._episode = self._episode, Tally()
        label, reason = tally.judge(self._threshold, assume_af=self._assume_af)
        length_s = self._episode_end_s - self._episode_start_s
        sustained = length_s >= EPISODE_S
        self._episodes += sustained
        self._short_runs += not sustained
        if sustained:
            self._longest_episode_s = max(self._longest_episode_s, length_s)
        return Episode(
            start_s=self._episode_start_s,
            end_s=self._episode_end_s,
            daf_hz=None if reason else tally.daf_hz,
            sampen=None if reason else tally.sampen,
            label=label,
            reason=reason,
            hr_bpm=tally.hr_bpm,
            sustained=sustained,
        )

    def _follow_signal(self, window: Window, events: list[Event]) -> None:
        since_s = self._lead_off_since_s
        if window.rhythm == "unreadable" and since_s is None:
            self._lead_off_since_s = window.start_s
            events.append(Alert(window.start_s, "lead_off", None, window.signal))
        elif window.rhythm != "unreadable" and since_s is not None:
            self._lead_off_since_s = None
            events.append(Alert(window.start_s, "lead_on", window.start_s - since_s, ""))

    def _end_minute(self, events: list[Event]) -> None:
        tally, self._minute = self._minute, Tally()
        start_s = (self._whole.windows - tally.windows) * WINDOW_S
        label, reason = tally.judge(self._threshold, assume_af=self._assume_af)
        sampen = None if reason else tally.sampen
        low = high = None
        if sampen is not None and (margin := tally.margin) is not None:
            low, high = max(sampen - margin, 0.0), sampen + margin + tally.noise_bias
        self._labels[label] += 1
        events.append(
            Minute(
                start_s=start_s,
                hr_bpm=tally.hr_bpm,
                af_fraction=tally.af / tally.readable if tally.readable else None,
                windows_used=tally.used,
                daf_hz=None if reason else tally.daf_hz,
                sampen=sampen,
                label=label,
                reason=reason,
                sampen_low=low,
                sampen_high=high,
                borderline=low is not None and high is not None and low <= self._threshold < high,
                readable_fraction=tally.readable / tally.windows,
            )
        )
        if sampen is not None:
            self._whole.in_verdicts += tally.used
            self._episode.in_verdicts += min(tally.used, self._episode.used)
            if self._last_verdict not in (None, label):
                events.append(Alert(start_s, "threshold_crossing", None, label))
            self._last_verdict = label
