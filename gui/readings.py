"""What the large readouts say about a moment."""

import math
from typing import NamedTuple

import numpy as np

from afstream.engine.events import Alert, Finding
from afstream.engine.settings import BEAT_DELAY_S, MINUTE_S, PAUSE_S, WINDOW_DELAY_S, WINDOW_S
from afstream.live.state import Connection
from afstream.results import wording
from gui import words
from gui.feeds.findings import Findings
from gui.feeds.live import LiveFeed
from gui.words import DASH, figure

_RATE_OVER_S = 10.0
_MOSTLY = 0.9
_COLOURS = {"af": "alert", "unreadable": "muted", "other": "ink"}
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
    waiting = "not analysed"
    return (
        _of_window(findings, time_s, waiting)
        | _of_minute(findings, findings.minute_at(time_s), waiting)
        | _burden(findings)
    )


def live_readings(feed: LiveFeed) -> Readings:
    """Each note tells the age of its figure. Without a signal, no old figure is shown."""
    findings, now_s = feed.findings, feed.info.duration_s
    if trouble := _TROUBLES.get(feed.status.connection):
        state = {"Signal quality": Reading(trouble, note="now", colour="error")}
        return _no_window("no signal") | _no_minute("") | _burden(findings) | state
    minute = findings.minutes[-1] if len(findings.minutes) else None
    readings = (
        _of_window(findings, findings.analysed_s - 1, _countdown(feed, WINDOW_DELAY_S))
        | _of_minute(
            findings,
            minute,
            _countdown(feed, MINUTE_S + WINDOW_DELAY_S - WINDOW_S),
            "the latest minute",
        )
        | _burden(findings)
    )
    if len(findings.windows):
        readings |= _aged(readings, ("Rhythm", "Signal quality"), now_s - findings.analysed_s)
    if minute is not None:
        readings |= _aged(readings, ("DAF", "SampEn"), now_s - minute["start_s"] - MINUTE_S)
    readings["Heart rate"] = _recent_rate(findings, now_s)
    urgency = feed.urgency
    if urgency.alert and urgency.finding:
        readings |= _of_urgent(urgency.alert, urgency.finding, urgency.ended_s, now_s)
    return readings


def _of_urgent(alert: Alert, finding: Finding, ended_s: float | None, now_s: float) -> Readings:
    """The alert takes the place of every figure that is older, and would seem to deny it."""
    name, (title, detail) = wording.FINDINGS[finding], wording.rhythm_alert(alert) or ("", "")
    when = f"now, for {wording.duration(now_s - alert.time_s)}"
    if ended_s is not None:
        when = f"until {wording.duration(now_s - ended_s)} ago"
    readings = _no_minute("") | {
        "Rhythm": Reading(name, note=when, colour=finding),
        "Verdict": Reading(
            title,
            note=detail if alert.duration_s or not alert.beats else "",
            colour=finding,
            mark=finding,
        ),
    }
    if ended_s is None and not alert.beats:
        readings |= {"Heart rate": Reading(note="no beats to count"), "Signal quality": Reading()}
    return readings


def _countdown(feed: LiveFeed, due_s: float) -> str:
    left_s = 0 if feed.backlog_s else due_s - feed.info.duration_s
    return f"first in {wording.duration(left_s)}" if left_s >= 1 else "on its way"


def _aged(readings: Readings, titles: tuple[str, ...], age_s: float) -> Readings:
    note = f"{wording.duration(max(age_s, 0))} ago"
    return {title: readings[title]._replace(note=note) for title in titles}


def _recent_rate(findings: Findings, now_s: float) -> Reading:
    intervals_s = findings.beats_between(now_s - BEAT_DELAY_S - _RATE_OVER_S, now_s)["rr_s"]
    intervals_s = intervals_s[intervals_s < PAUSE_S]
    if len(intervals_s) < 2:
        return Reading(note="waiting for beats")
    return Reading(f"{60 / intervals_s.mean():.0f}", "bpm", f"{BEAT_DELAY_S:g} s ago")


def _no_window(why: str) -> Readings:
    return {"Rhythm": Reading(note=why), "Heart rate": Reading(), "Signal quality": Reading()}


def _of_window(findings: Findings, time_s: float, waiting: str) -> Readings:
    window, finding = findings.window_at(time_s), findings.finding_at(time_s)
    if window is None or finding is None:
        return _no_window(waiting)
    signal, note = window["signal"], "at the cursor"
    if finding == "flutter":
        rate_bpm = window["flutter_bpm"]
        note = f"atrial rate {rate_bpm:.0f}/min" if math.isfinite(rate_bpm) else "possible"
    return {
        "Rhythm": Reading(
            wording.FINDINGS[finding], note=note, colour=_COLOURS.get(finding, finding)
        ),
        "Heart rate": _measured(
            math.nan if finding == "no_beats" else window["hr_bpm"], ".0f", "bpm", "over 10 s"
        ),
        "Signal quality": Reading(
            words.SIGNALS[signal],
            note=f"{100 * window['quality']:.0f} %, best lead",
            colour="ink" if signal == "good" else "alert",
        ),
    }


def _no_minute(why: str) -> Readings:
    return {"DAF": Reading(), "SampEn": Reading(), "Verdict": Reading(note=why)}


def _of_minute(
    findings: Findings, minute: np.void | None, waiting: str, which: str = "this minute"
) -> Readings:
    if minute is None:
        return _no_minute(waiting)
    label = minute["label"]
    if label == "no_af":
        share = minute["readable_fraction"]
        note = f"in {which}" if share == 1 else f"in the readable {share * 100:.0f} % of {which}"
    elif minute["borderline"]:
        note = "borderline: interval spans the threshold"
    else:
        used = wording.counted(minute["windows_used"], "window")
        note = words.reason_text(minute) or f"{which}, from {used}"
    verdict = Reading(wording.LABELS[label], note=note, colour=label, mark=label)
    finding = findings.urgent_between(minute["start_s"], minute["start_s"] + MINUTE_S)
    if finding is None and minute["finding"] == minute["reason"] == "flutter":
        finding = "flutter"
    if finding:
        beside = "" if label == "undetermined" else wording.LABELS[label]
        note = wording.SILENCE if finding == "no_beats" else words.joined(f"in {which}", beside)
        verdict = Reading(wording.FINDINGS[finding], note=note, colour=finding, mark=finding)
    interval = words.interval_text(minute) or which
    return {
        "DAF": _measured(minute["daf_hz"], ".1f", "Hz", which),
        "SampEn": _measured(minute["sampen"], ".3f", "", interval),
        "Verdict": verdict,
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
