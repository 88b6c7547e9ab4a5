"""What the large readouts say about a moment."""

import math
from typing import NamedTuple

import numpy as np

from afstream.engine.settings import BEAT_DELAY_S, MINUTE_S, WINDOW_DELAY_S, WINDOW_S
from afstream.live.state import Connection
from afstream.results import wording
from gui import words
from gui.feeds.findings import Findings
from gui.feeds.live import LiveFeed
from gui.words import DASH, figure

_RATE_OVER_S = 10.0
_MOSTLY = 0.9
_TROUBLES: dict[Connection, str] = {
    "lead_off": "Lead off",
    "silent": "No data",
    "disconnected": "Unplugged",
}


class Reading(NamedTuple):
    value: str = DASH
    unit: str = ""
    note: str = ""
    colour: str = "ink"
    mark: str = ""


Readings = dict[str, Reading]
"""By the readout's title."""


def readings_at(findings: Findings, time_s: float) -> Readings:
    """Rhythm, heart rate and quality are of the 2-s window; the atrial figures, of the minute."""
    # The last odd second of a recording belongs to no window.
    if 0 <= time_s - findings.analysed_s < WINDOW_S:
        time_s -= WINDOW_S
    window = findings.window_at(time_s)
    waiting = "not analysed"
    return (
        _of_window(window, waiting)
        | _of_minute(findings.minute_at(time_s), waiting)
        | _burden(findings)
    )


def live_readings(feed: LiveFeed) -> Readings:
    """Each note tells the age of its figure. Without a signal, no old figure is shown."""
    findings, now_s = feed.findings, feed.info.duration_s
    if trouble := _TROUBLES.get(feed.status.connection):
        state = {"Signal quality": Reading(trouble, note="now", colour="error")}
        return _of_window(None, "no signal") | _of_minute(None, "") | _burden(findings) | state
    window = findings.window_at(findings.analysed_s - 1)
    minute = findings.minutes[-1] if len(findings.minutes) else None
    readings = (
        _of_window(window, _countdown(feed, WINDOW_DELAY_S))
        | _of_minute(
            minute, _countdown(feed, MINUTE_S + WINDOW_DELAY_S - WINDOW_S), "the latest minute"
        )
        | _burden(findings)
    )
    if window is not None:
        readings |= _aged(readings, ("Rhythm", "Signal quality"), now_s - findings.analysed_s)
    if minute is not None:
        readings |= _aged(readings, ("DAF", "SampEn"), now_s - minute["start_s"] - MINUTE_S)
    return readings | {"Heart rate": _recent_rate(findings, now_s)}


def _countdown(feed: LiveFeed, due_s: float) -> str:
    left_s = 0 if feed.backlog_s else due_s - feed.info.duration_s
    return f"first in {wording.duration(left_s)}" if left_s >= 1 else "on its way"


def _aged(readings: Readings, titles: tuple[str, ...], age_s: float) -> Readings:
    note = f"{wording.duration(max(age_s, 0))} ago"
    return {title: readings[title]._replace(note=note) for title in titles}


def _recent_rate(findings: Findings, now_s: float) -> Reading:
    intervals_s = findings.beats_between(now_s - BEAT_DELAY_S - _RATE_OVER_S, now_s)["rr_s"]
    intervals_s = intervals_s[np.isfinite(intervals_s)]
    if len(intervals_s) < 2:
        return Reading(note="waiting for beats")
    return Reading(f"{60 / intervals_s.mean():.0f}", "bpm", f"{BEAT_DELAY_S:g} s ago")


def _of_window(window: np.void | None, waiting: str) -> Readings:
    if window is None:
        return {
            "Rhythm": Reading(note=waiting),
            "Heart rate": Reading(),
            "Signal quality": Reading(),
        }
    rhythm, signal = window["rhythm"], window["signal"]
    note = "possible flutter" if window["reason"] == "flutter" else "at the cursor"
    colour = {"af": "alert", "unreadable": "muted"}.get(rhythm, "ink")
    return {
        "Rhythm": Reading(words.RHYTHMS[rhythm], note=note, colour=colour),
        "Heart rate": _measured(window["hr_bpm"], ".0f", "bpm", "over 10 s"),
        "Signal quality": Reading(
            words.SIGNALS[signal],
            note=f"{100 * window['quality']:.0f} %, best lead",
            colour="ink" if signal == "good" else "alert",
        ),
    }


def _of_minute(minute: np.void | None, waiting: str, which: str = "this minute") -> Readings:
    if minute is None:
        return {"DAF": Reading(), "SampEn": Reading(), "Verdict": Reading(note=waiting)}
    label = minute["label"]
    if label == "no_af":
        share = minute["readable_fraction"]
        note = f"in {which}" if share == 1 else f"in the readable {share * 100:.0f} % of {which}"
    elif minute["borderline"]:
        note = "borderline: interval spans the threshold"
    else:
        used = wording.counted(minute["windows_used"], "window")
        note = words.reason_text(minute) or f"{which}, from {used}"
    interval = words.interval_text(minute) or which
    return {
        "DAF": _measured(minute["daf_hz"], ".1f", "Hz", which),
        "SampEn": _measured(minute["sampen"], ".3f", "", interval),
        "Verdict": Reading(wording.LABELS[label], note=note, colour=label, mark=label),
    }


def _burden(findings: Findings) -> Readings:
    if findings.af_burden is None:
        return {"AF burden": Reading()}
    value = wording.percent(findings.af_burden).removesuffix(" %")
    note = f"{wording.duration(findings.af_s)} of AF" if findings.af_s else "of readable time"
    if findings.readable_s < _MOSTLY * findings.analysed_s:
        note = f"of the readable {100 * findings.readable_s / findings.analysed_s:.0f} %"
    return {"AF burden": Reading(value, "%", note)}


def _measured(value: float, spec: str, unit: str, note: str) -> Reading:
    return Reading(figure(value, spec), unit, note) if math.isfinite(value) else Reading()
