"""The figures of the summary, each with the times of the events behind it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from afstream import wording
from afstream.arrays import Floats
from afstream.catalog.findings import EVENT_TYPES
from afstream.engine.events import Ectopy
from afstream.engine.settings import MINUTE_S
from afstream.results.folder import ResultFolder
from afstream.results.spans import window_spans


class Figure(NamedTuple):
    title: str
    text: str
    times_s: tuple[float, ...]
    """The most telling first."""
    fact: str
    """The heading of `facts` that it belongs under."""
    place: str
    """What the first of those times shows, such as "longest"."""


def figures(results: ResultFolder) -> list[Figure]:
    summary, findings = results.manifest.summary, results.windows["finding"]
    episodes = results.episodes[results.episodes["sustained"]]
    episodes_s = _longest_first(np.column_stack([episodes["start_s"], episodes["end_s"]]))
    pauses = results.events[results.events["kind"] == "pause"]
    pauses = pauses[np.argsort(-pauses["duration_s"], kind="stable")]
    judged = results.minutes[~np.isnan(results.minutes["sampen"])]
    typical = judged[np.argsort(np.abs(judged["sampen"] - (summary.sampen or 0)))]
    sampen = summary.sampen if wording.is_measured(summary) else None
    flutter_s, unread_s = (
        _longest_first(window_spans(results.windows, findings == each))
        for each in ("flutter", "unreadable")
    )
    pauses_s = pauses["time_s"] + np.minimum(pauses["duration_s"] / 2, 3)
    typical_s, sampen_text = typical["start_s"] + MINUTE_S / 2, wording.number(sampen, ".3f")
    burden, flutter = wording.percent(summary.af_burden), wording.percent(summary.flutter_burden)
    readable = wording.percent(summary.readable_fraction)
    return [
        _figure("AF burden", burden, results.episodes["start_s"], "first AF"),
        _figure("Episodes", f"{summary.episodes:,}", episodes_s, "longest"),
        _figure("SampEn", sampen_text, typical_s, "typical minute", fact="Atrial activity"),
        _figure("Flutter", flutter, flutter_s, "longest", fact=EVENT_TYPES["flutter"].title),
        _figure("Readable", readable, unread_s, "longest unreadable"),
        *_rates(results),
        _figure("Pauses", f"{summary.pauses:,}", pauses_s, "longest"),
        _ectopy(results, "V", summary.ventricular_ectopy),
        _ectopy(results, "S", summary.supraventricular_ectopy),
    ]


def _figure(title: str, text: str, times_s: Iterable[float], place: str, fact: str = "") -> Figure:
    return Figure(title, text, tuple(map(float, times_s)), fact or title, place)


def _rates(results: ResultFolder) -> list[Figure]:
    rate = results.manifest.summary.heart_rate
    if rate is None:
        return [Figure(title, "-", (), "Heart rate", "") for title in ("HR min", "HR max")]
    return [
        Figure("HR min", f"{rate.min_bpm:.0f}", (rate.min_at_s,), "Heart rate", "lowest"),
        Figure("HR max", f"{rate.max_bpm:.0f}", (rate.max_at_s,), "Heart rate", "highest"),
    ]


def _ectopy(results: ResultFolder, letter: str, ectopy: Ectopy | None) -> Figure:
    title, times_s = f"{letter} beats", results.beats["time_s"][results.beats["type"] == letter]
    text = f"{ectopy.beats:,}" if ectopy else "-"
    if ectopy and ectopy.longest_run_at_s is not None:
        first = int(np.searchsorted(times_s, ectopy.longest_run_at_s))
        return _figure(title, text, np.roll(times_s, -first), "longest run")
    return _figure(title, text, times_s, "first")


def _longest_first(spans_s: Floats) -> Floats:
    starts_s: Floats = spans_s[np.argsort(spans_s[:, 0] - spans_s[:, 1], kind="stable"), 0]
    return starts_s
