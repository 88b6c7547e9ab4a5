"""Rhythm, SampEn, DAF and heart rate over the whole recording, on one time axis."""

import numpy as np
from matplotlib.axes import Axes

from afstream.arrays import Floats
from afstream.engine.events import URGENT, Finding, Summary
from afstream.engine.settings import MINUTE_S, WINDOW_S
from afstream.results import wording
from afstream.results.folder import ResultFolder
from afstream.results.report.pages import (
    FINDING_COLOURS,
    GREY,
    INK,
    LABEL_COLOURS,
    LEFT,
    PALE,
    Pages,
)
from afstream.results.stretches import SHADED, finding_spans
from afstream.results.tables import Table

_INDENT = 19.0
_TITLE_HEIGHT = 7.0
_HEIGHT = 121.0
_WINDOWS_SHOWN_UP_TO_S = 2 * 3600
_ROUNDING_BPM = 0.1
_MOST_TICKS = 8
_TICK_STEPS_S = [
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48, 120, 240, 720)),
]


def draw_trends(pages: Pages, results: ResultFolder) -> None:
    pages.heading("Trends", keep_with=_HEIGHT)
    _rhythm(_time_axes(pages, results, 17), results)
    dots = "; dots: 2-s windows" if _shows_windows(results) else ""
    title = f"SampEn of the main atrial wave (minute mean and 95 % interval{dots})"
    _sampen(_titled_axes(pages, results, 32, title), results)
    _daf(_titled_axes(pages, results, 18, "Dominant atrial frequency, DAF (Hz)"), results)
    axes = _titled_axes(
        pages, results, 22, "Heart rate (bpm; minute mean, and range of the 10-s rate)"
    )
    _heart_rate(axes, results)
    axes.tick_params(labelbottom=True)
    known = results.manifest.recording.start
    axes.set_xlabel("Time of day" if known else "Time from the start", color=GREY)
    pages.y += 11


def clean_heart_rates(windows: Table, summary: Summary) -> Floats:
    """Return the rates of good signal within the summary's extremes. The others are NaN."""
    rates, ends = windows["hr_bpm"], summary.heart_rate
    is_clean = windows["signal"] == "good"
    if ends:
        is_clean &= (rates > ends.min_bpm - _ROUNDING_BPM) & (rates < ends.max_bpm + _ROUNDING_BPM)
    return np.where(is_clean, rates, np.nan)


def _shows_windows(results: ResultFolder) -> bool:
    return results.manifest.summary.duration_s <= _WINDOWS_SHOWN_UP_TO_S


def _titled_axes(pages: Pages, results: ResultFolder, height: float, title: str) -> Axes:
    pages.y += _TITLE_HEIGHT
    pages.text(LEFT + _INDENT, pages.y - 1.5, title, size=7.5)
    axes = _time_axes(pages, results, height)
    axes.grid(axis="y", color=PALE)
    axes.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    return axes


def _time_axes(pages: Pages, results: ResultFolder, height: float) -> Axes:
    source = results.manifest.recording
    end_s = max(results.manifest.summary.duration_s, WINDOW_S)
    step_s = next((s for s in _TICK_STEPS_S if end_s / s <= _MOST_TICKS), int(end_s))
    first_s = -wording.start_of_day_s(source) % min(step_s, wording.DAY_S)
    ticks_s = range(first_s, int(end_s) + 1, step_s)
    seconds = step_s < MINUTE_S or (source.start is None and end_s < wording.DAY_S / 4)
    axes = pages.axes(height, indent=_INDENT)
    axes.set_xticks(ticks_s, [wording.clock(source, tick, seconds=seconds) for tick in ticks_s])
    axes.set_xlim(0, end_s)
    axes.tick_params(length=2, width=0.5, labelbottom=False)
    axes.grid(axis="x", color=PALE)
    axes.set_axisbelow(True)
    return axes


def _rhythm(axes: Axes, results: ResultFolder) -> None:
    lanes: tuple[Finding, ...] = ("unreadable", *SHADED)
    spans_s = finding_spans(results.windows, results.events)
    for lane, finding in enumerate(lanes):
        bars = [(start_s, end_s - start_s) for start_s, end_s in spans_s[finding]]
        # The outline keeps a few seconds visible on the axis of a day.
        outline = 0.6 if finding in URGENT else 0.1
        axes.broken_barh(
            bars, (lane - 0.35, 0.7), color=FINDING_COLOURS[finding], linewidth=outline
        )
        if finding in URGENT and results.manifest.summary.ventricular is None:
            across = axes.get_yaxis_transform()
            axes.text(0.006, lane, wording.NOT_ASSESSED, color=GREY, va="center", transform=across)
    axes.set_yticks(range(len(lanes)), [wording.FINDINGS[finding] for finding in lanes])
    axes.set_ylim(-0.6, len(lanes) - 0.4)
    axes.tick_params(length=0)


def _sampen(axes: Axes, results: ResultFolder) -> None:
    minutes, threshold = results.minutes, results.manifest.settings.threshold
    _window_dots(axes, results, "sampen")
    for label, height, side in (
        ("persistent_like", 0.97, "top"),
        ("paroxysmal_like", 0.02, "bottom"),
    ):
        colour, chosen = LABEL_COLOURS[label], minutes["label"] == label
        low, mean, high = (
            np.where(chosen, minutes[name], np.nan)
            for name in ("sampen_low", "sampen", "sampen_high")
        )
        _minute_band(axes, minutes, low, high, colour)
        _minute_steps(axes, minutes, mean, colour)
        name = label.replace("_", "-")
        axes.text(0.006, height, name, color=colour, va=side, transform=axes.transAxes)
    axes.axhline(threshold, color=INK, linewidth=0.7, linestyle=(0, (4, 2)))
    on_line = axes.get_yaxis_transform()
    axes.text(1.005, threshold, f"{threshold:g}", va="center", transform=on_line)
    _cover(axes, threshold - 0.04, threshold + 0.04, margin=0.012)
    if np.isnan(minutes["sampen"]).all():
        _say(axes, "No minute has a verdict")


def _daf(axes: Axes, results: ResultFolder) -> None:
    _window_dots(axes, results, "daf_hz")
    _minute_steps(axes, results.minutes, results.minutes["daf_hz"], INK)
    _cover(axes, 3, 9, margin=0.5)
    if np.isnan(results.minutes["daf_hz"]).all():
        _say(axes, "No minute has a verdict")


def _heart_rate(axes: Axes, results: ResultFolder) -> None:
    minutes, windows = results.minutes, results.windows
    firsts = np.searchsorted(windows["start_s"], minutes["start_s"])
    # The NaN gives a value to a minute that has no windows.
    rates = np.append(clean_heart_rates(windows, results.manifest.summary), np.nan)
    _minute_band(
        axes, minutes, np.fmin.reduceat(rates, firsts), np.fmax.reduceat(rates, firsts), GREY
    )
    _minute_steps(axes, minutes, minutes["hr_bpm"], INK)
    _cover(axes, 50, 110, margin=5)
    if np.isnan(minutes["hr_bpm"]).all():
        _say(axes, "Not measured")


def _window_dots(axes: Axes, results: ResultFolder, column: str) -> None:
    if _shows_windows(results):
        times_s, values = results.windows["start_s"] + WINDOW_S / 2, results.windows[column]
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
    edges = _minute_edges(minutes)
    axes.fill_between(edges, low.repeat(2), high.repeat(2), color=colour, alpha=0.22, linewidth=0)


def _cover(axes: Axes, low: float, high: float, *, margin: float) -> None:
    """Show the usual range, so that reports compare at a glance, and more if the data need it."""
    lowest, highest = axes.dataLim.intervaly
    axes.set_ylim(max(min(low, lowest - margin), 0), max(high, highest + margin))


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.7, text, color=GREY, size=8.5, ha="center", transform=axes.transAxes)
