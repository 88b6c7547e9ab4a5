"""Which moments of a recording get an ECG strip."""

from dataclasses import dataclass

import numpy as np

from afstream import wording
from afstream.catalog.findings import EVENT_TYPES, VERDICTS
from afstream.engine.settings import RATE_REACH_S, WINDOW_S
from afstream.engine.trend.rhythm_events import RhythmEvent
from afstream.results.folder import ResultFolder

_EPISODES_SHOWN = 2
_NOTES_SHOWN = 6
_TYPICAL_WINDOWS = 5


@dataclass(frozen=True)
class Moment:
    title: str
    time_s: float
    length_s: float = 0.0
    shows_waves: bool = False
    """Whether the atrial signal and main atrial wave are drawn under the leads."""
    is_chosen: bool = False
    """Whether the reviewer asked for it. It is then shown whole at full size."""


def choose_moments(results: ResultFolder) -> list[Moment]:
    manifest, listed = results.manifest, [e for e in results.rhythm_events if e.kind.table]
    urgent = [each for each in listed if each.kind.urgency == "urgent"]
    moments = _of_events(urgent) + _of_the_reviewer(results) + _typical(results)
    moments += _onsets_and_ends(results)
    moments += _of_events([each for each in listed if each.kind.urgency != "urgent"])
    if rate := manifest.summary.heart_rate:
        moments.append(_extreme("Lowest", rate.min_bpm, rate.min_at_s, urgent))
        moments.append(_extreme("Highest", rate.max_bpm, rate.max_at_s, urgent))
    # Where nothing could be read, a strip shows why.
    return moments or [Moment("Middle of the recording", (manifest.start_s + manifest.end_s) / 2)]


def _of_the_reviewer(results: ResultFolder) -> list[Moment]:
    chosen = [
        Moment(title or "Chosen by the reviewer", start_s, end_s - start_s, is_chosen=True)
        for start_s, end_s, title in results.strips
    ]
    notes = results.notes[:_NOTES_SHOWN]
    return chosen + [Moment(f"Note: {' '.join(text.split())}", at_s) for at_s, text in notes]


def _of_events(events: list[RhythmEvent]) -> list[Moment]:
    """Return the longest of each type and the fastest tachycardia, the gravest types first."""
    shown = []
    for name in EVENT_TYPES:
        if own := [each for each in events if each.type == name]:
            shown.append(max(own, key=lambda each: (each.beats or 0, each.length_s)))
            shown += [max(own, key=lambda each: each.rate_bpm or 0)] if name == "vt" else []
    return list(map(_of_event, dict.fromkeys(shown)))


def _of_event(event: RhythmEvent) -> Moment:
    length = "" if event.beats else wording.length(event.length_s)
    detail = "" if event.kind.remark else wording.event_detail(event)
    title = ", ".join(filter(None, [event.kind.full_title, length, detail]))
    if event.type == "flutter":
        return Moment(title, event.start_s + event.length_s / 2)
    return Moment(title, event.start_s, event.length_s)


def _extreme(which: str, rate_bpm: float, time_s: float, urgent: list[RhythmEvent]) -> Moment:
    """Name the urgent finding that the rate takes in, so that it is not read as sinus rhythm."""
    near = (
        f" ({wording.in_sentence(each.kind.title)})"
        for each in urgent
        if each.start_s - RATE_REACH_S < time_s < each.end_s + RATE_REACH_S
    )
    return Moment(f"{which} heart rate, {rate_bpm:.0f} bpm{next(near, '')}", time_s)


def _typical(results: ResultFolder) -> list[Moment]:
    """Return the measured window nearest the median SampEn, among measured neighbours if any."""
    windows = results.windows
    summary = results.manifest.summary
    measured = ~np.isnan(windows["sampen"]) & (windows["lead"] == summary.atrial_lead)
    if summary.label not in VERDICTS or not measured.any():
        return []
    reach = _TYPICAL_WINDOWS // 2
    neighbours = np.convolve(measured, np.ones(_TYPICAL_WINDOWS))[reach:-reach]
    candidates = windows[measured & (neighbours == neighbours[measured].max())]
    window = candidates[np.argmin(np.abs(candidates["sampen"] - np.nanmedian(windows["sampen"])))]
    title = f"Typical AF, DAF {window['daf_hz']:.1f} Hz, SampEn {window['sampen']:.3f}"
    return [Moment(title, window["start_s"], WINDOW_S, shows_waves=True)]


def _onsets_and_ends(results: ResultFolder) -> list[Moment]:
    """Return those of the longest episodes, but only where another rhythm was seen beside them."""
    episodes, findings = results.episodes, results.windows["finding"]
    lengths_s = episodes["end_s"] - episodes["start_s"]
    if len(episodes) and not episodes["sustained"].any():
        start_s, length_s = episodes["start_s"][lengths_s.argmax()], lengths_s.max()
        return [Moment(f"Longest run of AF, {wording.duration(length_s)}", start_s, length_s)]
    episodes, lengths_s = episodes[episodes["sustained"]], lengths_s[episodes["sustained"]]
    moments = []
    for word, column, outward_s in (("onset", "start_s", -1), ("end", "end_s", 1)):
        beside = ((episodes[column] + outward_s - results.manifest.start_s) // WINDOW_S).astype(int)
        seen = [
            Moment(f"AF {word} ({wording.duration(lengths_s[i])} of AF)", episodes[column][i])
            for i in np.argsort(-lengths_s, kind="stable")
            if 0 <= beside[i] < len(findings) and findings[beside[i]] not in ("af", "unreadable")
        ]
        moments += seen[:_EPISODES_SHOWN]
    return sorted(moments, key=lambda moment: moment.time_s)
