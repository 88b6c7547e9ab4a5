"""Which moments of a recording get an ECG strip."""

from dataclasses import dataclass

import numpy as np

from afstream.engine.settings import WINDOW_S
from afstream.results import wording
from afstream.results.folder import ResultFolder
from afstream.results.stretches import Stretch, findings_of, stretches_of

_EPISODES_SHOWN = 2
_NOTES_SHOWN = 6
_TYPICAL_WINDOWS = 5
_RATE_REACH_S = 5.0
"""A heart rate is that of this much time on either side."""


@dataclass(frozen=True)
class Moment:
    title: str
    time_s: float
    length_s: float = 0.0
    shows_waves: bool = False
    """Whether the atrial signal and main atrial wave are drawn under the leads."""
    is_chosen: bool = False
    """Whether the reviewer asked for it. It is then shown whole at full size."""


def stretch_name(stretch: Stretch) -> str:
    if stretch.finding == "no_beats":
        return f"No beats: {wording.SILENCE}"
    if stretch.finding == "flutter":
        return "Atrial flutter"
    if stretch.is_fibrillation:
        return wording.MERGED_WAVES
    if stretch.beats is None:
        return "Ventricular tachyarrhythmia"
    return "Ventricular tachycardia" if stretch.is_urgent else "Slow ventricular run"


def reported_stretches(results: ResultFolder) -> list[Stretch]:
    """The silence before a recording's first beat is no finding."""
    opening_s = results.manifest.opening_silence_s
    stretches = stretches_of(results.windows, results.events)
    return [each for each in stretches if each.finding != "no_beats" or each.start_s >= opening_s]


def choose_moments(results: ResultFolder) -> list[Moment]:
    manifest, summary = results.manifest, results.manifest.summary
    stretches = reported_stretches(results)
    urgent = _of_stretches([each for each in stretches if each.is_urgent])
    moments = urgent + _of_the_reviewer(results) + _typical(results) + _onsets_and_ends(results)
    moments += _of_stretches([each for each in stretches if not each.is_urgent])
    if (s := summary.supraventricular_ectopy) and s.longest_run_at_s is not None:
        title = f"Longest supraventricular run, {s.longest_run_beats} beats"
        runs = results.events[results.events["kind"] == "supraventricular_run"]
        lengths_s = runs["duration_s"][np.abs(runs["time_s"] - s.longest_run_at_s) < 0.01]
        moments.append(Moment(title, s.longest_run_at_s, float(lengths_s.max(initial=0))))
    if rate := summary.heart_rate:
        moments.append(_extreme("Lowest", rate.min_bpm, rate.min_at_s, stretches))
        moments.append(_extreme("Highest", rate.max_bpm, rate.max_at_s, stretches))
    pause_s, at_s = summary.longest_pause_s, summary.longest_pause_at_s
    if pause_s and at_s is not None and all(abs(each.time_s - at_s) > 1 for each in urgent):
        moments.append(Moment(f"Longest pause, {pause_s:.1f} s", at_s, pause_s))
    # Where nothing could be read, a strip shows why.
    return moments or [Moment("Middle of the recording", (manifest.start_s + manifest.end_s) / 2)]


def _of_the_reviewer(results: ResultFolder) -> list[Moment]:
    chosen = [
        Moment(title or "Chosen by the reviewer", start_s, end_s - start_s, is_chosen=True)
        for start_s, end_s, title in results.strips
    ]
    notes = results.notes[:_NOTES_SHOWN]
    return chosen + [Moment(f"Note: {' '.join(text.split())}", at_s) for at_s, text in notes]


def _of_stretches(stretches: list[Stretch]) -> list[Moment]:
    """Return the longest of each kind and the fastest tachycardia, the gravest kinds first."""
    chosen: dict[str, Stretch] = {}
    for stretch in sorted(
        stretches, key=lambda each: (each.beats or 0, each.length_s, -each.start_s)
    ):
        chosen[stretch_name(stretch)] = stretch
    shown = sorted(chosen.values(), key=lambda each: (not each.is_fibrillation, each.beats or 0))
    if runs := [each for each in stretches if each.beats and each.is_urgent]:
        fastest = max(runs, key=lambda each: each.rate_bpm or 0)
        shown += [] if fastest in shown else [fastest]
    return list(map(_of_stretch, shown))


def _of_stretch(stretch: Stretch) -> Moment:
    name, length = stretch_name(stretch), wording.duration(stretch.length_s)
    if stretch.finding == "flutter":
        title = f"{name}, {length}{wording.atrial_rate(stretch.rate_bpm)}"
        return Moment(title, stretch.start_s + stretch.length_s / 2)
    size = wording.run_text(stretch.beats, stretch.rate_bpm) or length
    return Moment(f"{name}, {size}", stretch.start_s, stretch.length_s)


def _extreme(which: str, rate_bpm: float, time_s: float, stretches: list[Stretch]) -> Moment:
    """Name the urgent finding that the rate takes in, so that it is not read as sinus rhythm."""
    near = (
        f" ({stretch_name(each).partition(':')[0].lower()})"
        for each in stretches
        if each.is_urgent and each.start_s - _RATE_REACH_S < time_s < each.end_s + _RATE_REACH_S
    )
    return Moment(f"{which} heart rate, {rate_bpm:.0f} bpm{next(near, '')}", time_s)


def _typical(results: ResultFolder) -> list[Moment]:
    """Return the measured window nearest the median SampEn, among measured neighbours if any."""
    windows = results.windows
    summary = results.manifest.summary
    measured = ~np.isnan(windows["sampen"]) & (windows["lead"] == summary.atrial_lead)
    if summary.label not in wording.VERDICTS or not measured.any():
        return []
    reach = _TYPICAL_WINDOWS // 2
    neighbours = np.convolve(measured, np.ones(_TYPICAL_WINDOWS))[reach:-reach]
    candidates = windows[measured & (neighbours == neighbours[measured].max())]
    window = candidates[np.argmin(np.abs(candidates["sampen"] - np.nanmedian(windows["sampen"])))]
    title = f"Typical AF, DAF {window['daf_hz']:.1f} Hz, SampEn {window['sampen']:.3f}"
    return [Moment(title, window["start_s"], WINDOW_S, shows_waves=True)]


def _onsets_and_ends(results: ResultFolder) -> list[Moment]:
    """Return those of the longest episodes, but only where another rhythm was seen beside them."""
    episodes, findings = results.episodes, findings_of(results.windows)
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
