"""ECG strips on a millimetre grid, at 25 mm/s and 10 mm/mV."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import signal

from afstream.arrays import Floats
from afstream.engine.events import Finding
from afstream.engine.settings import WAVE_FS_HZ, WINDOW_S
from afstream.recordings.base import Recording
from afstream.results import wording
from afstream.results.folder import ResultFolder
from afstream.results.report.moments import Moment, choose_moments
from afstream.results.report.pages import (
    BEAT_COLOURS,
    FINDING_COLOURS,
    GREY,
    INK,
    LABEL_COLOURS,
    LEFT,
    WIDTH,
    Pages,
    shortened,
)
from afstream.results.stretches import SHADED, finding_spans, types_of

MM_PER_S = 25.0
MM_PER_MV = 10.0

_WAVE_MAGNIFICATIONS = (5, 2)
_TALLEST_WAVE = 30.0
_SQUARE = 5.0
_STRIP_S = (WIDTH - _SQUARE) / MM_PER_S  # The first square holds the calibration pulse.
_CONTEXT_S = 45.0
_CONTEXT_HEIGHT = 8.0
_TITLE_HEIGHT = 8.0
_MOST_REACH = 30.0
"""A lane reaches at most this far above and below its baseline."""
_UNCALIBRATED_HEIGHT = 15.0
_LEADS_SHOWN = 3
_HIGH_PASS_HZ = 0.5
_UPSAMPLING = 5
_SHORTEST_WRITTEN_RR_S = 0.26
"""A shorter one has no room between its marks."""


@dataclass(frozen=True)
class _Lane:
    name: str
    time_s: Floats
    mm: Floats
    colour: str = INK

    @property
    def reach(self) -> tuple[float, float]:
        """Return the room that the trace needs above and below its baseline, in whole squares."""
        shown = np.nan_to_num(self.mm)
        above, below = (
            min(math.ceil(peak / _SQUARE) * _SQUARE, _MOST_REACH)
            for peak in (shown.max(initial=0) + 3, 0.5 - shown.min(initial=0))
        )
        return above, below


def draw_strips(pages: Pages, results: ResultFolder, recording: Recording) -> None:
    pages.heading("ECG strips", keep_with=110)
    gain = f"{MM_PER_MV:g} mm/mV" if recording.info.calibrated else "uncalibrated amplitude"
    scale = f"{MM_PER_S:g} mm/s, {gain}"
    pages.paragraph(
        f"{scale}, when printed at 100 %. Drift under {_HIGH_PASS_HZ} Hz is removed. The top row "
        "has the beats, with RR in ms, above a bar in the colour of the rhythm, as in the trends. "
        "The small trace shows the surroundings, with the strip framed.",
        color=GREY,
    )
    pages.paragraph(
        wording.beat_key(typed=results.manifest.summary.beats_by_type is not None),
        color=GREY,
    )
    spans_s = finding_spans(results.windows, results.events)
    for moment in choose_moments(results):
        _draw_strip(pages, results, recording, moment, scale, spans_s)


def _draw_strip(
    pages: Pages,
    results: ResultFolder,
    recording: Recording,
    moment: Moment,
    scale: str,
    spans_s: dict[Finding, Floats],
) -> None:
    info = recording.info
    # A pause too long for the strip is shown from the beat before it.
    centre_s = moment.time_s + min(moment.length_s, _STRIP_S - 2) / 2
    start_s = _start_around(centre_s, _STRIP_S, info.duration_s)
    context_start_s = _start_around(centre_s, _CONTEXT_S, info.duration_s)
    time_s, ecg = _read_without_drift(recording, context_start_s, context_start_s + _CONTEXT_S)
    inside = (time_s >= start_s) & (time_s <= start_s + _STRIP_S)
    leads = _leads_to_show(results, moment)
    gain = MM_PER_MV if info.calibrated else _UNCALIBRATED_HEIGHT / _span(ecg[inside][:, leads])
    lanes = [_Lane(info.leads[i], time_s[inside], gain * ecg[inside, i]) for i in leads]
    if moment.shows_waves:
        lanes += _wave_lanes(results, start_s, gain)

    height = max(_SQUARE + sum(sum(lane.reach) for lane in lanes), 4 * _SQUARE)
    pages.make_room(_TITLE_HEIGHT + height + _CONTEXT_HEIGHT + 1)
    pages.y += _TITLE_HEIGHT
    at = wording.clock(results.manifest.recording, moment.time_s)
    pages.text(LEFT, pages.y - 1.5, f"{at}   {moment.title}", size=8.5, weight="bold")
    pages.text(LEFT + WIDTH, pages.y - 1.5, scale, color=GREY, ha="right")
    paper = _paper(pages, height)
    _draw_lanes(paper, lanes, start_s, height)
    for colour, span_s in _shaded(spans_s, start_s, start_s + _STRIP_S):
        paper.fill_between(_x(span_s, start_s), height - 5, height - 4.2, color=colour, linewidth=0)
    _mark_beats(paper, results, start_s, height)
    if info.calibrated:
        pulse = np.array([0, 0, 1, 1, 0, 0]) * MM_PER_MV + _SQUARE
        paper.plot([0, 1, 1, 4, 4, 5], pulse, color=INK, linewidth=0.6)
    pages.y += 1
    context = pages.axes(_CONTEXT_HEIGHT)
    context.plot(time_s, ecg[:, leads[0]], color=GREY, linewidth=0.3)
    _frame_context(context, spans_s, context_start_s, start_s)


def _start_around(centre_s: float, length_s: float, duration_s: float) -> float:
    return max(min(centre_s - length_s / 2, duration_s - length_s), 0)


def _span(values: Floats) -> float:
    present = values[np.isfinite(values)]
    return float(np.ptp(present)) if len(np.unique(present)) > 1 else 1.0


def _leads_to_show(results: ResultFolder, moment: Moment) -> list[int]:
    """Return the atrial lead and then the leads that were good at that moment."""
    names, windows = results.manifest.summary.leads, results.windows
    index = int(moment.time_s // WINDOW_S)
    window = windows[index] if 0 <= index < len(windows) else {"lead": "", "lead_signals": ""}
    good = {i for i, state in enumerate(window["lead_signals"].split()) if state == "good"}
    ranked = sorted(range(len(names)), key=lambda i: (names[i] != window["lead"], i not in good))
    return ranked[:1] if moment.shows_waves else sorted(ranked[:_LEADS_SHOWN])


def _read_without_drift(
    recording: Recording, start_s: float, stop_s: float
) -> tuple[Floats, Floats]:
    fs_hz = recording.info.fs_hz
    first = int(start_s * fs_hz)
    ecg = recording.read(first, int(stop_s * fs_hz))
    time_s = (first + np.arange(len(ecg))) / fs_hz
    high_pass = signal.butter(2, _HIGH_PASS_HZ, "highpass", fs=fs_hz, output="sos")
    level = np.full(ecg.shape, np.nan)
    for lead, samples in enumerate(ecg.T):
        present = np.isfinite(samples)
        if present.any():
            bridged = np.interp(time_s, time_s[present], samples[present])
            filtered = signal.sosfiltfilt(high_pass, bridged, padtype="even", padlen=len(ecg) - 1)
            level[present, lead] = filtered[present]
    return time_s, level


def _wave_lanes(results: ResultFolder, start_s: float, gain: float) -> list[_Lane]:
    waves = results.waves(start_s - 1, start_s + _STRIP_S + 1)
    steps = np.arange(len(waves.time_s) * _UPSAMPLING) / (WAVE_FS_HZ * _UPSAMPLING)
    time_s = waves.time_s[0] + steps
    inside = (time_s >= start_s) & (time_s <= start_s + _STRIP_S)
    tallest = gain * _span(waves.atrial.astype(float))
    times = next((n for n in _WAVE_MAGNIFICATIONS if n * tallest <= _TALLEST_WAVE), 1)
    lanes = []
    for name, wave in (("Atrial signal", waves.atrial), ("Main atrial wave", waves.main_wave)):
        smooth = signal.resample_poly(np.nan_to_num(wave), _UPSAMPLING, 1)
        smooth[np.isnan(wave).repeat(_UPSAMPLING)] = np.nan
        mm = times * gain * smooth[inside]
        title = f"{name}, gain × {times}"
        lanes.append(_Lane(title, time_s[inside], mm, LABEL_COLOURS["paroxysmal_like"]))
    return lanes


def _paper(pages: Pages, height: float) -> Axes:
    """Return axes whose unit is one millimetre of the page."""
    axes = pages.axes(height)
    axes.set_axis_off()
    for step, colour, width in ((1, "#fbe4e2", 0.25), (_SQUARE, "#f0b4ae", 0.45)):
        style: dict[str, Any] = {"color": colour, "linewidth": width, "zorder": 0, "clip_on": False}
        axes.vlines(np.arange(0, WIDTH + 0.5, step), 0, height, **style)
        axes.hlines(np.arange(0, height + 0.5, step), 0, WIDTH, **style)
    axes.set(xlim=(0, WIDTH), ylim=(0, height))
    return axes


def _x(time_s: Floats, start_s: float) -> Floats:
    return _SQUARE + (time_s - start_s) * MM_PER_S


def _draw_lanes(paper: Axes, lanes: list[_Lane], start_s: float, height: float) -> None:
    top = height - _SQUARE
    for lane in lanes:
        above, below = lane.reach
        paper.plot(
            _x(lane.time_s, start_s), top - above + lane.mm, color=lane.colour, linewidth=0.55
        )
        paper.text(_SQUARE + 0.5, top - 2.3, shortened(lane.name, 40), size=6.5, weight="bold")
        top -= above + below


def _mark_beats(paper: Axes, results: ResultFolder, start_s: float, height: float) -> None:
    times_s = results.beats["time_s"]
    beats = results.beats[(times_s >= start_s) & (times_s <= start_s + _STRIP_S)]
    xs, y = _x(beats["time_s"], start_s), height - 2.5
    types = types_of(beats)
    usual = xs[types == "N"]
    paper.scatter(usual, np.full(len(usual), y), 9, INK, marker="v", linewidths=0.5)
    for x, letter in zip(xs[types != "N"], types[types != "N"], strict=True):
        paper.text(
            x, y, letter, color=BEAT_COLOURS[letter], weight="bold", ha="center", va="center"
        )
    for x, rr_s in zip(xs[1:], beats["rr_s"][1:], strict=True):
        if _SHORTEST_WRITTEN_RR_S < rr_s < _STRIP_S:
            middle = x - rr_s * MM_PER_S / 2
            paper.text(
                middle, y, f"{1000 * rr_s:.0f}", size=5.5, color=GREY, ha="center", va="center"
            )


def _shaded(
    spans_s: dict[Finding, Floats], start_s: float, stop_s: float
) -> Iterator[tuple[str, Floats]]:
    for finding in SHADED:
        seen = spans_s[finding].clip(start_s, stop_s)
        yield from ((FINDING_COLOURS[finding], span_s) for span_s in seen[seen[:, 0] < seen[:, 1]])


def _frame_context(
    axes: Axes, spans_s: dict[Finding, Floats], start_s: float, strip_start_s: float
) -> None:
    for colour, (from_s, to_s) in _shaded(spans_s, start_s, start_s + _CONTEXT_S):
        axes.axvspan(from_s, to_s, color=colour, alpha=0.2, linewidth=0)
    strip_stop_s = strip_start_s + _STRIP_S
    axes.axvspan(strip_start_s, strip_stop_s, fill=False, color=INK, linewidth=0.7, clip_on=False)
    axes.set_xlim(start_s, start_s + _CONTEXT_S)
    axes.set_axis_off()
