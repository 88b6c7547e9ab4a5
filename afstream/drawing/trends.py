"""Rhythm, f-waves and heart rate over time. Each panel draws into axes that it is given."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from afstream import wording
from afstream.arrays import Floats
from afstream.catalog.findings import BEAT_TYPES, FINDINGS, SHADED, URGENT, VERDICTS
from afstream.catalog.measures import MEASURES
from afstream.drawing import spectra
from afstream.drawing.style import (
    BEAT_COLOURS,
    COLOUR,
    GREY,
    INK,
    PALE,
    say_absent,
)
from afstream.engine.events import Summary
from afstream.engine.settings import MINUTE_S, WINDOW_S
from afstream.engine.tables import Table
from afstream.results.folder import ResultFolder
from afstream.results.spans import beat_marks, finding_spans, windows_in

_WINDOWS_SHOWN_UP_TO_S = 2 * 3600
_ON_REQUEST = ("rr", "spectrogram")
_ROUNDING_BPM = 0.1
MOST_VECTOR_DOTS = 10_000
_MOST_COLUMNS = 240
_TICK_STEPS_S = [
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48, 120, 240, 720)),
]


@dataclass(frozen=True)
class View:
    """The results between two times."""

    results: ResultFolder
    start_s: float
    end_s: float

    @classmethod
    def whole(cls, results: ResultFolder) -> "View":
        start_s = results.manifest.start_s
        return cls(results, start_s, max(results.manifest.end_s, start_s + WINDOW_S))

    def between(self, start_s: float, end_s: float) -> "View":
        return replace(self, start_s=max(start_s, self.start_s), end_s=min(end_s, self.end_s))

    @property
    def is_detailed(self) -> bool:
        return self.end_s - self.start_s <= _WINDOWS_SHOWN_UP_TO_S

    @cached_property
    def windows(self) -> Table:
        return self.results.windows[windows_in(self.results.windows, self.start_s, self.end_s)]

    @cached_property
    def minutes(self) -> Table:
        starts_s = self.results.minutes["start_s"]
        return self.results.minutes[(starts_s > self.start_s - MINUTE_S) & (starts_s < self.end_s)]

    @cached_property
    def beats(self) -> Table:
        times_s = self.results.beats["time_s"]
        return self.results.beats[slice(*np.searchsorted(times_s, [self.start_s, self.end_s]))]

    @cached_property
    def lanes(self) -> dict[str, Floats]:
        """The spans of each finding that occurs."""
        spans_s = finding_spans(self.results.windows, self.results.events)
        order = ("unreadable", *SHADED)
        seen = {finding: spans_s[finding].clip(self.start_s, self.end_s) for finding in order}
        seen = {finding: spans[spans[:, 0] < spans[:, 1]] for finding, spans in seen.items()}
        return {finding: spans for finding, spans in seen.items() if len(spans)}

    def has(self, column: str) -> bool:
        """Whether there is something to plot. A few scattered atrial values would mislead."""
        trusted = column == "hr_bpm" or wording.is_measured(self.results.manifest.summary)
        in_windows = trusted and self.is_detailed and np.isfinite(self.windows[column]).any()
        return bool(in_windows or np.isfinite(self.minutes[column]).any())


class Panel(NamedTuple):
    title: str
    draw: Callable[[Axes, View], None]
    is_filled: Callable[[View], bool]
    height_mm: float
    """In the report. Elsewhere, only its share counts."""


def filled_panels(view: View) -> list[str]:
    """Return the usual panels that have something to show."""
    return [
        name for name, panel in PANELS.items() if name not in _ON_REQUEST and panel.is_filled(view)
    ]


def height_mm(name: str, view: View) -> float:
    return 2 + 3.5 * max(len(view.lanes), 1) if name == "rhythm" else PANELS[name].height_mm


def draw_panel(axes: Axes, name: str, view: View, *, ticks: int = 8, is_last: bool = True) -> None:
    """Draw one panel, with its title above it. Only the last of a stack gets the times."""
    panel, source = PANELS[name], view.results.manifest.recording
    length_s = view.end_s - view.start_s
    step_s = next((s for s in _TICK_STEPS_S if length_s / s <= ticks), int(length_s))
    first_s = int(np.ceil(view.start_s))
    first_s += -(first_s + wording.start_of_day_s(source)) % min(step_s, wording.DAY_S)
    ticks_s = range(first_s, int(view.end_s) + 1, step_s)
    seconds = step_s < MINUTE_S
    axes.set_xticks(ticks_s, [wording.clock(source, tick, seconds=seconds) for tick in ticks_s])
    axes.set_xlim(view.start_s, view.end_s)
    axes.tick_params(labelbottom=is_last)
    axes.grid(color=PALE)
    axes.set_axisbelow(True)
    axes.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
    axes.set_title(panel.title, y=1, pad=3)
    if is_last:
        elapsed = f"Time from the start ({'h:min:s' if seconds else 'h:min'})"
        axes.set_xlabel("Time of day" if source.start else elapsed, color=GREY)
    if panel.is_filled(view):
        panel.draw(axes, view)
    else:
        say_absent(axes, "No AF was found" if name == "rhythm" else "Not measured here")


def clean_heart_rates(windows: Table, summary: Summary) -> Floats:
    """Return the rates of good signal within the summary's extremes. The others are NaN."""
    rates, ends = windows["hr_bpm"], summary.heart_rate
    is_clean = windows["signal"] == "good"
    if ends:
        is_clean &= (rates > ends.min_bpm - _ROUNDING_BPM) & (rates < ends.max_bpm + _ROUNDING_BPM)
    return np.where(is_clean, rates, np.nan)


def _rhythm(axes: Axes, view: View) -> None:
    for lane, (finding, spans_s) in enumerate(view.lanes.items()):
        bars = [(start_s, end_s - start_s) for start_s, end_s in spans_s]
        # The outline keeps a few seconds visible on the axis of a day.
        outline = 0.6 if finding in URGENT else 0.1
        axes.broken_barh(bars, (lane - 0.35, 0.7), color=COLOUR[finding], linewidth=outline)
    axes.set_yticks(range(len(view.lanes)), [FINDINGS[each].title for each in view.lanes])
    axes.set_ylim(-0.6, len(view.lanes) - 0.4)
    axes.grid(axis="y", visible=False)
    axes.tick_params(axis="y", length=0)


def _sampen(axes: Axes, view: View) -> None:
    minutes, threshold = view.minutes, view.results.manifest.settings.threshold
    _window_dots(axes, view, "sampen")
    for label in (*VERDICTS, "undetermined"):
        colour, chosen = COLOUR[label], minutes["label"] == label
        low, mean, high = (
            np.where(chosen, minutes[name], np.nan)
            for name in ("sampen_low", "sampen", "sampen_high")
        )
        _minute_band(axes, minutes, low, high, colour)
        _minute_steps(axes, minutes, mean, colour)
    if np.isfinite(minutes["sampen"][minutes["label"] == "undetermined"]).any():
        grey = COLOUR["undetermined"]
        axes.text(0.994, 0.02, "no verdict", color=grey, ha="right", transform=axes.transAxes)
    draw_threshold(axes, threshold)
    _cover(axes, threshold - 0.04, threshold + 0.04, margin=0.012)


def draw_threshold(axes: Axes, threshold: float) -> None:
    """Draw its line on axes of SampEn, and name the two sides."""
    for label, height, side in zip(VERDICTS, (0.02, 0.97), ("bottom", "top"), strict=True):
        name = label.replace("_", "-")
        axes.text(0.006, height, name, color=COLOUR[label], va=side, transform=axes.transAxes)
    axes.axhline(threshold, color=INK, linewidth=0.7, linestyle=(0, (4, 2)))
    on_line = axes.get_yaxis_transform()
    axes.text(1.005, threshold, f"{threshold:g}", va="center", transform=on_line)


def _measure(title: str, column: str, usual: tuple[float, float], margin: float) -> Panel:
    def draw(axes: Axes, view: View) -> None:
        _window_dots(axes, view, column)
        _minute_steps(axes, view.minutes, view.minutes[column], INK)
        _cover(axes, *usual, margin=margin)

    return Panel(title, draw, lambda view: view.has(column), 16)


def _heart_rate(axes: Axes, view: View) -> None:
    minutes, windows = view.minutes, view.windows
    rates = clean_heart_rates(windows, view.results.manifest.summary)
    if view.is_detailed:
        axes.plot(windows["start_s"] + WINDOW_S / 2, rates, color="#9aa5b1", linewidth=0.6)
    else:
        firsts = np.searchsorted(windows["start_s"], minutes["start_s"])
        rates = np.append(rates, np.nan)  # A value for a minute that has no windows.
        low, high = np.fmin.reduceat(rates, firsts), np.fmax.reduceat(rates, firsts)
        _minute_band(axes, minutes, low, high, GREY)
    _minute_steps(axes, minutes, minutes["hr_bpm"], INK)
    _cover(axes, 50, 110, margin=5)


def _intervals(axes: Axes, view: View) -> None:
    beats, types = view.beats, beat_marks(view.beats)
    for letter, colour in ({"N": INK} | BEAT_COLOURS).items():
        if len(own := beats[types == letter]):
            axes.plot(
                own["time_s"],
                1000 * own["rr_s"],
                ".",
                color=colour,
                markersize=4 if len(beats) < 2000 else 1.2,
                markeredgewidth=0,
                rasterized=len(own) > MOST_VECTOR_DOTS,
                label=BEAT_TYPES[letter].title,
            )
    axes.legend(loc="upper right", ncols=5, frameon=False, markerscale=2, handletextpad=0)
    _cover(axes, 400, 1400, margin=150)


def _spectrogram(axes: Axes, view: View) -> None:
    power = spectra.by_column(spectra.window_spectra(view.results, view.windows), _MOST_COLUMNS)
    times_s = view.windows["start_s"][[0, -1]] + (0, WINDOW_S)
    extent = (times_s[0], times_s[1], *spectra.BAND_HZ)
    top = np.nanpercentile(power, 99) if np.isfinite(power).any() else 1
    axes.imshow(power.T, "Blues", aspect="auto", origin="lower", extent=extent, vmin=0, vmax=top)
    _minute_steps(axes, view.minutes, view.minutes["daf_hz"], COLOUR["af"])
    axes.set(xlim=(view.start_s, view.end_s), ylim=spectra.BAND_HZ)
    axes.grid(visible=False)


def _has_waves(view: View) -> bool:
    return bool((view.windows["lead"] != "").any())


def _window_dots(axes: Axes, view: View, column: str) -> None:
    if view.is_detailed:
        times_s, values = view.windows["start_s"] + WINDOW_S / 2, view.windows[column]
        size = 5 if len(values) < 300 else 2
        axes.plot(
            times_s, values, ".", color="#9aa5b1", markersize=size, markeredgewidth=0, zorder=1
        )


def _minute_edges(minutes: Table) -> Floats:
    return np.column_stack([minutes["start_s"], minutes["start_s"] + MINUTE_S]).ravel()


def _minute_steps(axes: Axes, minutes: Table, values: Floats, colour: str) -> None:
    width = 1.2 if len(minutes) < 200 else 0.6
    axes.plot(_minute_edges(minutes), np.repeat(values, 2), color=colour, linewidth=width)


def _minute_band(axes: Axes, minutes: Table, low: Floats, high: Floats, colour: str) -> None:
    """One outline, shut to no height in each gap: a patch for every stretch is slow on a day."""
    known = np.isfinite(low) & np.isfinite(high)
    edges = _minute_edges(minutes[known]).repeat(2)
    low, high = low[known], high[known]
    tops = np.column_stack([low, high, high, low]).ravel()
    axes.fill_between(edges, low.repeat(4), tops, color=colour, alpha=0.22, linewidth=0)


def _cover(axes: Axes, low: float, high: float, *, margin: float) -> None:
    """Show the usual range, so that reports compare at a glance, and more if the data need it."""
    lowest, highest = axes.dataLim.intervaly
    axes.set_ylim(max(min(low, lowest - margin), 0), max(high, highest + margin))


PANELS = {
    "rhythm": Panel("Rhythm", _rhythm, lambda view: bool(view.lanes), 0),
    "heart_rate": Panel(
        "Heart rate (bpm): minute mean and 10-s rate",
        _heart_rate,
        lambda view: view.has("hr_bpm"),
        22,
    ),
    "rr": Panel("RR intervals (ms)", _intervals, lambda view: len(view.beats) > 1, 28),
    "sampen": Panel(
        "SampEn: minute mean and 95 % interval", _sampen, lambda view: view.has("sampen"), 28
    ),
    "daf": _measure("Dominant atrial frequency, DAF (Hz)", "daf_hz", (3, 9), 0.5),
    "amplitude": _measure(MEASURES["f_wave_uv"].label, "f_wave_uv", (0, 50), 5),
    "spectrogram": Panel("Atrial spectrogram and DAF (Hz)", _spectrogram, _has_waves, 24),
}
