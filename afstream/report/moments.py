"""Which moments of a recording get an ECG strip."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from afstream import wording
from afstream.arrays import Bools, Floats
from afstream.catalog.findings import EVENT_TYPES, LABELS, VERDICTS
from afstream.engine.settings import RATE_REACH_S, WINDOW_S
from afstream.engine.tables import Table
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
    """Return a typical window of the recording's class, or of each if it has both."""
    summary, windows = results.manifest.summary, results.windows
    measured = ~np.isnan(windows["sampen"]) & (windows["lead"] == summary.atrial_lead)
    measured &= np.isin(_labels_at(windows["start_s"], results.episodes), VERDICTS)
    moments, labels = [], _labels_at(windows["start_s"], results.minutes)
    for label in VERDICTS if summary.mixed else {summary.label} & {*VERDICTS}:
        if (own := measured & (labels == label) if summary.mixed else measured).any():
            window = _nearest_the_median(windows, own)
            name = f"{wording.in_sentence(LABELS[label])} AF" if summary.mixed else "AF"
            title = f"Typical {name}, DAF {window['daf_hz']:.1f} Hz, SampEn {window['sampen']:.3f}"
            moments.append(Moment(title, window["start_s"], WINDOW_S, shows_waves=True))
    return moments


def _labels_at(times_s: Floats, rows: Table) -> NDArray[np.object_]:
    """Return the label of the last minute or episode that had begun at each time."""
    return np.append("", rows["label"])[np.searchsorted(rows["start_s"], times_s, side="right")]


def _nearest_the_median(windows: Table, chosen: Bools) -> np.void:
    """Prefer a window whose neighbours are chosen too."""
    reach = _TYPICAL_WINDOWS // 2
    neighbours = np.convolve(chosen, np.ones(_TYPICAL_WINDOWS))[reach:-reach]
    candidates = windows[chosen & (neighbours == neighbours[chosen].max())]
    distances = np.abs(candidates["sampen"] - np.median(windows["sampen"][chosen]))
    window: np.void = candidates[np.argmin(distances)]
    return window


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
