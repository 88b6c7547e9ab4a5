"""ECG on a millimetre grid, and in close rows. The unit of the axes is a millimetre of paper."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from afstream import wording
from afstream.arrays import Floats
from afstream.catalog.findings import SHADED
from afstream.drawing.style import (
    BEAT_COLOURS,
    COLOUR,
    GREY,
    INK,
    shortened,
)
from afstream.engine.settings import WAVE_FS_HZ
from afstream.recordings.base import Recording
from afstream.results.folder import ResultFolder
from afstream.results.spans import beat_marks, finding_spans, window_of

MM_PER_S = 25.0
MM_PER_MV = 10.0
SQUARE = 5.0
"""The first square of a strip holds the calibration pulse, and the top one the beats."""
HIGH_PASS_HZ = 0.5

_SETTLING_S = 10.0
_WAVE_MAGNIFICATIONS = (5, 2)
_TALLEST_WAVE = 30.0
_MOST_REACH = 30.0
"""A lane reaches at most this far above and below its baseline."""
_UNCALIBRATED_HEIGHT = 15.0
_UPSAMPLING = 5
_SHORTEST_WRITTEN_RR_S = 0.26
"""A shorter one has no room between its marks."""
_ROW_LABEL = 19.0
_ROW_STEPS = 1500
_ROW_GAINS = (10, 5, 2.5, 1.25)


@dataclass(frozen=True)
class Lane:
    name: str
    time_s: Floats
    mm: Floats
    colour: str = INK

    @property
    def reach(self) -> tuple[float, float]:
        """Return the room that the trace needs above and below its baseline, in whole squares."""
        shown = np.nan_to_num(self.mm)
        above, below = (
            min(math.ceil(peak / SQUARE) * SQUARE, _MOST_REACH)
            for peak in (shown.max(initial=0) + 3, 0.5 - shown.min(initial=0))
        )
        return above, below


@dataclass(frozen=True)
class Paper:
    """What one strip shows."""

    start_s: float
    length_s: float
    lanes: list[Lane]
    mm_per_mv: float | None
    """None if the recording is uncalibrated."""

    @property
    def width(self) -> float:
        return SQUARE + self.length_s * MM_PER_S

    @property
    def height(self) -> float:
        return max(SQUARE + sum(sum(lane.reach) for lane in self.lanes), 4 * SQUARE)

    def x(self, time_s: Floats) -> Floats:
        return SQUARE + (time_s - self.start_s) * MM_PER_S

    def magnified(self, times: float) -> "Paper":
        lanes = [replace(lane, mm=times * lane.mm) for lane in self.lanes]
        return replace(self, lanes=lanes, mm_per_mv=self.mm_per_mv and times * self.mm_per_mv)

    def rows(self, length_s: float) -> Iterator["Paper"]:
        """Cut it into strips that share their gain."""
        for start_s in self.start_s + length_s * np.arange(round(self.length_s / length_s)):
            lanes = []
            for lane in self.lanes:
                inside = (lane.time_s >= start_s) & (lane.time_s <= start_s + length_s)
                lanes.append(replace(lane, time_s=lane.time_s[inside], mm=lane.mm[inside]))
            yield Paper(float(start_s), length_s, lanes, self.mm_per_mv)


class Ecg:
    """A recording, with its beats and findings."""

    def __init__(self, results: ResultFolder, recording: Recording) -> None:
        self.results, self.info, self._recording = results, recording.info, recording
        self._spans_s = finding_spans(results.windows, results.events)

    def best_leads(self, time_s: float, most: int) -> list[int]:
        """Return the atrial lead, and the leads that were good at that moment."""
        names, windows = self.info.leads, self.results.windows
        atrial, signals = "", ""
        if len(windows):
            atrial, signals = windows[["lead", "lead_signals"]][window_of(windows, time_s)]
        good = {i for i, state in enumerate(signals.split()) if state == "good"}
        ranked = sorted(range(len(names)), key=lambda i: (names[i] != atrial, i not in good))
        return sorted(ranked[:most])

    def paper(
        self, start_s: float, length_s: float, leads: Sequence[int], *, waves: bool = False
    ) -> Paper:
        """With `waves`, the atrial signal and main atrial wave come under the leads."""
        time_s, ecg = self._read(start_s, start_s + length_s, leads)
        is_calibrated = self.info.calibrated
        gain = MM_PER_MV if is_calibrated else _UNCALIBRATED_HEIGHT / _span(ecg)
        names = [self.info.leads[i] for i in leads]
        lanes = [Lane(name, time_s, gain * own) for name, own in zip(names, ecg.T, strict=True)]
        lanes += self._wave_lanes(start_s, start_s + length_s, gain) if waves else []
        return Paper(start_s, length_s, lanes, gain if is_calibrated else None)

    def draw_paper(
        self, axes: Axes, paper: Paper, *, height: float | None = None, scale: float = 1.0
    ) -> None:
        """`scale` is the true size of a millimetre, which decides how much detail there is."""
        width, height = paper.width, height or paper.height
        axes.set(xlim=(0, width), ylim=(0, height), autoscale_on=False)
        axes.set_axis_off()
        for step, colour, weight in ((1, "#fbe4e2", 0.25), (SQUARE, "#f0b4ae", 0.45)):
            if step * scale >= 0.6:
                style: dict[str, Any] = {"color": colour, "linewidth": weight, "zorder": 0}
                axes.plot(*_grid(width, height, step), clip_on=False, **style)
        spare = max(height - paper.height, 0) / (len(paper.lanes) + 1)
        top = height - SQUARE - spare
        for lane in paper.lanes:
            above, below = lane.reach
            x, y = paper.x(lane.time_s), top - above + lane.mm
            axes.plot(x, y, color=lane.colour, linewidth=0.55, gid="trace")
            name = shortened(lane.name, 40)
            axes.text(SQUARE + 0.5, top - 0.7, name, size=6.5, weight="bold", va="top")
            top -= above + below + spare
        for colour, span_s in self._shaded(paper.start_s, paper.start_s + paper.length_s):
            axes.fill_between(paper.x(span_s), height - 5, height - 4.2, color=colour, linewidth=0)
        self._mark_beats(axes, paper, height - 2.5, with_intervals=scale > 0.8)
        if paper.mm_per_mv:
            pulse = np.array([0, 0, 1, 1, 0, 0]) * paper.mm_per_mv + SQUARE
            axes.plot([0, 1, 1, 4, 4, 5], pulse, color=INK, linewidth=0.6, gid="calibration")

    def draw_rows(
        self,
        axes: Axes,
        size: tuple[float, float],
        starts_s: Sequence[float],
        row_s: float,
        *,
        framed: Paper | None = None,
    ) -> str:
        """Draw one lead in rows, each beside its time. Return its name and scale."""
        width, pitch = size[0], size[1] / len(starts_s)
        axes.set(xlim=(0, width), ylim=(0, size[1]), autoscale_on=False)
        axes.set_axis_off()
        leads = self.best_leads(starts_s[len(starts_s) // 2] + row_s / 2, 1)
        rows = [self._read(start_s, start_s + row_s, leads) for start_s in starts_s]
        gain = pitch / np.median([_span(ecg) for _, ecg in rows])
        if self.info.calibrated:
            gain = next((each for each in _ROW_GAINS if each <= gain), _ROW_GAINS[-1])
        speed, source = (width - _ROW_LABEL) / row_s, self.results.manifest.recording
        for place, (start_s, (time_s, ecg)) in enumerate(zip(starts_s, rows, strict=True)):
            middle = size[1] - (place + 0.5) * pitch
            axes.text(0, middle, wording.clock(source, start_s), size=6.5, color=GREY, va="center")
            for colour, span_s in self._shaded(start_s, start_s + row_s):
                x, reach = _ROW_LABEL + (span_s - start_s) * speed, 0.46 * pitch
                axes.fill_between(x, middle - reach, middle + reach, color=colour, alpha=0.18, lw=0)
            time_s, values = _outline(time_s, ecg[:, 0])
            mm = np.clip(gain * (values - _middle(values)), -pitch, pitch)
            axes.plot(_ROW_LABEL + (time_s - start_s) * speed, middle + mm, color=INK, lw=0.3)
        if framed:
            corner = _ROW_LABEL + (framed.start_s - starts_s[0]) * speed, 0
            style: dict[str, Any] = {"fill": False, "color": GREY, "lw": 0.6, "clip_on": False}
            axes.add_artist(Rectangle(corner, framed.length_s * speed, pitch, **style))
        amplitude = f"{gain:g} mm/mV" if self.info.calibrated else "uncalibrated"
        return f"lead {shortened(self.info.leads[leads[0]], 20)}, {row_s:g} s a row, {amplitude}"

    def _read(self, start_s: float, stop_s: float, leads: Sequence[int]) -> tuple[Floats, Floats]:
        """Return times and samples, without drift."""
        fs_hz = self.info.fs_hz
        first = max(int((start_s - _SETTLING_S) * fs_hz), 0)
        ecg = self._recording.read(first, int((stop_s + _SETTLING_S) * fs_hz))[:, list(leads)]
        time_s = (first + np.arange(len(ecg))) / fs_hz
        level = np.full(ecg.shape, np.nan)
        for lead, samples in enumerate(ecg.T):
            if (present := np.isfinite(samples)).any():
                bridged = np.interp(time_s, time_s[present], samples[present])
                level[present, lead] = _without_drift(bridged, fs_hz)[present]
        inside = (time_s >= start_s) & (time_s <= stop_s)
        return time_s[inside], level[inside]

    def _wave_lanes(self, start_s: float, stop_s: float, gain: float) -> list[Lane]:
        waves = self.results.waves(start_s - 1, stop_s + 1)
        if len(waves.time_s) == 0:
            return []
        steps = np.arange(len(waves.time_s) * _UPSAMPLING) / (WAVE_FS_HZ * _UPSAMPLING)
        time_s = waves.time_s[0] + steps
        inside = (time_s >= start_s) & (time_s <= stop_s)
        tallest = gain * _span(waves.atrial.astype(float))
        times = next((n for n in _WAVE_MAGNIFICATIONS if n * tallest <= _TALLEST_WAVE), 1)
        lanes = []
        for name, wave in (("Atrial signal", waves.atrial), ("Main atrial wave", waves.main_wave)):
            smooth = _UPSAMPLING * np.fft.irfft(np.fft.rfft(np.nan_to_num(wave)), len(steps))
            smooth[np.isnan(wave).repeat(_UPSAMPLING)] = np.nan
            mm, title = times * gain * smooth[inside], f"{name}, gain × {times}"
            if np.isfinite(mm).any():
                lanes.append(Lane(title, time_s[inside], mm, COLOUR["paroxysmal_like"]))
        return lanes

    def _mark_beats(self, axes: Axes, paper: Paper, y: float, *, with_intervals: bool) -> None:
        span_s, beats = [paper.start_s, paper.start_s + paper.length_s], self.results.beats
        beats = beats[slice(*np.searchsorted(beats["time_s"], span_s))]
        xs, types = paper.x(beats["time_s"]), beat_marks(beats)
        usual = xs[types == "N"]
        axes.plot(usual, np.full(len(usual), y), "v", color=INK, markersize=2.6, gid="beats")
        centred: dict[str, Any] = {"ha": "center", "va": "center"}
        for x, letter in zip(xs[types != "N"], types[types != "N"], strict=True):
            axes.text(x, y, letter, color=BEAT_COLOURS[letter], weight="bold", **centred)
        for x, rr_s in zip(xs[1:], beats["rr_s"][1:], strict=True):
            if with_intervals and _SHORTEST_WRITTEN_RR_S < rr_s < paper.length_s:
                middle = x - rr_s * MM_PER_S / 2
                axes.text(middle, y, f"{1000 * rr_s:.0f}", size=5.5, color=GREY, **centred)

    def _shaded(self, start_s: float, stop_s: float) -> Iterator[tuple[str, Floats]]:
        for finding in SHADED:
            seen = self._spans_s[finding].clip(start_s, stop_s)
            yield from ((COLOUR[finding], each) for each in seen[seen[:, 0] < seen[:, 1]])


def _without_drift(samples: Floats, fs_hz: float) -> Floats:
    """A second-order Butterworth high-pass, forth and back. SciPy's takes a second to import."""
    spare = (1 << (2 * len(samples) - 1).bit_length()) - len(samples)
    padded = np.pad(samples, (spare // 2, spare - spare // 2), "symmetric")
    power = (np.fft.rfftfreq(len(padded), 1 / fs_hz) / HIGH_PASS_HZ) ** 4
    return np.fft.irfft(np.fft.rfft(padded) * power / (1 + power))[spare // 2 :][: len(samples)]


def _span(values: Floats) -> float:
    present = values[np.isfinite(values)]
    return float(np.ptp(present)) or 1.0 if len(present) else 1.0


def _middle(values: Floats) -> float:
    present = values[np.isfinite(values)]
    return float(np.percentile(present, [1, 99]).mean()) if len(present) else 0.0


def _grid(width: float, height: float, step: float) -> tuple[Floats, Floats]:
    """Return all the lines as one, which NaN breaks."""
    xs, ys = np.arange(0, width + 0.01, step), np.arange(0, height + 0.01, step)
    x = np.append(xs.repeat(3), np.tile([0, width, np.nan], len(ys)))
    return x, np.append(np.tile([0, height, np.nan], len(xs)), ys.repeat(3))


def _outline(time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Keep the lowest and highest sample of each step that print can tell apart."""
    size = len(values) // _ROW_STEPS
    if size < 3:
        return time_s, values
    steps = values[: len(values) // size * size].reshape(-1, size)
    places = np.sort(np.column_stack([steps.argmin(axis=1), steps.argmax(axis=1)]), axis=1)
    kept = (places + size * np.arange(len(steps))[:, None]).ravel()
    return time_s[kept], values[kept]
