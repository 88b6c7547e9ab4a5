"""What the large readouts say about a moment."""

import math
from typing import NamedTuple

import numpy as np

from afstream import wording
from afstream.catalog.findings import FINDINGS, LABELS, URGENT
from afstream.engine.settings import MINUTE_S, WINDOW_S
from afstream.live.state import Connection
from afstream.live.watch import Present
from gui import words
from gui.feeds.live import LiveFeed
from gui.feeds.model import ResultModel
from gui.words import DASH, figure

_PROVISIONAL, _WAITING = "provisional", "not analysed"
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


def readings_at(model: ResultModel, time_s: float) -> Readings:
    """Rhythm, heart rate and quality are of the 2-s window; the atrial figures, of the minute."""
    # The last odd second of a recording belongs to no window.
    if 0 <= time_s - model.analysed_s < WINDOW_S:
        time_s -= WINDOW_S
    minute = model.minute_at(time_s)
    of_minute = _no_minute(_WAITING) if minute is None else _of_minute(model, minute, "this minute")
    return _of_window(model, time_s) | of_minute | _burden(model)


def live_readings(feed: LiveFeed) -> Readings:
    """Show the provisional reading. Final figures are older, and show only if they agree."""
    model, present = feed.model, feed.watch.present
    if present:
        now = _of_present(present, feed.info.duration_s)
        burden = _burden(model)
        if present.finding == "af" and not model.af_s:  # It would say 0 % beside AF.
            burden = {"AF burden": Reading(note="waits for final windows")}
        return now | _of_latest_minute(feed, present) | burden
    trouble = _TROUBLES.get(feed.status.connection)
    why = "no signal" if trouble else "analysis is behind" if feed.backlog_s else "on its way"
    state = Reading(trouble, note="now", colour="error") if trouble else Reading()
    return _no_window(why) | _no_minute("") | _burden(model) | {"Signal quality": state}


def _of_present(present: Present, now_s: float) -> Readings:
    finding, signal, window = present.finding, present.signal, present.confirmation
    rhythm, quality = Reading(note="reading the rhythm"), Reading()
    if finding:
        note = _PROVISIONAL
        if window:
            note = f"confirmed until {wording.duration(now_s - window.start_s - WINDOW_S)} ago"
        colour = _COLOURS.get(finding, finding)
        rhythm = Reading(FINDINGS[finding].title, note=note, colour=colour)
    if signal:
        colour = "ink" if signal == "good" else "alert"
        quality = Reading(wording.SIGNALS[signal], note=_PROVISIONAL, colour=colour)
    return {
        "Rhythm": rhythm,
        "Heart rate": _measured(present.hr_bpm or math.nan, ".0f", "bpm", _PROVISIONAL),
        "Signal quality": quality,
    }


def _of_latest_minute(feed: LiveFeed, present: Present) -> Readings:
    model, now_s, finding = feed.model, feed.info.duration_s, present.finding
    if finding in (None, "unreadable", *URGENT):
        return _no_minute("")
    minute = model.minutes[-1] if len(model.minutes) else None
    if minute is not None and minute["finding"] == finding:
        start_s, is_no_af = minute["start_s"], minute["label"] == "no_af"
        is_urgent = model.urgent_between(start_s, start_s + MINUTE_S)
        if is_no_af == (finding == "other") and not is_urgent:
            readings = _of_minute(model, minute, "the latest minute")
            age = f"{wording.duration(max(now_s - start_s - MINUTE_S, 0))} ago"
            aged = (title for title in ("DAF", "SampEn") if readings[title].value != DASH)
            return readings | {title: readings[title]._replace(note=age) for title in aged}
    return _no_minute("waits for a whole minute of this rhythm")


def _no_window(why: str) -> Readings:
    return {"Rhythm": Reading(note=why), "Heart rate": Reading(), "Signal quality": Reading()}


def _of_window(model: ResultModel, time_s: float) -> Readings:
    window, finding = model.window_at(time_s), model.finding_at(time_s)
    if window is None or finding is None:
        return _no_window(_WAITING)
    signal, note = window["signal"], "at the cursor"
    if finding == "flutter":
        rate_bpm = window["flutter_bpm"]
        note = wording.atrial_rate(rate_bpm) if math.isfinite(rate_bpm) else "possible"
    elif finding == "ventricular":
        note = wording.in_sentence(model.title_of(finding, time_s, time_s))
    return {
        "Rhythm": Reading(
            FINDINGS[finding].title, note=note, colour=_COLOURS.get(finding, finding)
        ),
        "Heart rate": _measured(
            math.nan if finding == "no_beats" else window["hr_bpm"], ".0f", "bpm", "over 10 s"
        ),
        "Signal quality": Reading(
            wording.SIGNALS[signal],
            note=f"{100 * window['quality']:.0f} %, best lead",
            colour="ink" if signal == "good" else "alert",
        ),
    }


def _no_minute(why: str) -> Readings:
    return {"DAF": Reading(), "SampEn": Reading(), "Verdict": Reading(note=why)}


def _of_minute(model: ResultModel, minute: np.void, which: str) -> Readings:
    label = minute["label"]
    if label == "no_af":
        share = minute["readable_fraction"]
        note = f"in {which}" if share == 1 else f"in the readable {share * 100:.0f} % of {which}"
    elif minute["borderline"] and not minute["reason"]:
        note = "borderline: interval spans the threshold"
    else:
        used = wording.counted(minute["windows_used"], "window")
        note = words.reason_text(minute) or f"{which}, from {used}"
    verdict = Reading(LABELS[label], note=note, colour=label, mark=label)
    span_s = minute["start_s"], minute["start_s"] + MINUTE_S
    finding = model.urgent_between(*span_s)
    if finding is None and minute["finding"] == minute["reason"] == "flutter":
        finding = "flutter"
    if finding:
        beside = "" if label == "undetermined" else LABELS[label]
        note = (
            model.silence_between(*span_s).remark or "a confirmed pause"
            if finding == "no_beats"
            else words.joined(f"in {which}", beside)
        )
        verdict = Reading(FINDINGS[finding].title, note=note, colour=finding, mark=finding)
    interval = words.interval_text(minute) or which
    return {
        "DAF": _measured(minute["daf_hz"], ".1f", "Hz", which),
        "SampEn": _measured(minute["sampen"], ".3f", "", interval),
        "Verdict": verdict,
    }


def _burden(model: ResultModel) -> Readings:
    if model.af_burden is None:
        return {"AF burden": Reading()}
    value = wording.percent(model.af_burden).removesuffix(" %")
    note = f"{wording.duration(model.af_s)} of AF" if model.af_s else "of readable time"
    length_s = model.analysed_s - model.start_s
    if model.readable_s < _MOSTLY * length_s:
        note = f"of the readable {100 * model.readable_s / length_s:.0f} %"
    return {"AF burden": Reading(value, "%", note)}


def _measured(value: float, spec: str, unit: str, note: str) -> Reading:
    return Reading(figure(value, spec), unit, note) if math.isfinite(value) else Reading()
