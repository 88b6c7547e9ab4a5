"""The report's tables. One without rows is left out."""

import textwrap
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from afstream.arrays import Floats
from afstream.results import wording
from afstream.results.drawing.style import GREY
from afstream.results.drawing.trends import clean_heart_rates
from afstream.results.folder import ResultFolder
from afstream.results.journal import Note
from afstream.results.report.moments import reported_stretches, stretch_name
from afstream.results.report.pages import Column, Pages
from afstream.results.stretches import findings_of, state_at, window_of
from afstream.results.tables import Table
from afstream.results.wording import clock, number, percent

_MOST_EPISODES = 50
_MOST_ROWS = 15
_HOUR_S = 3600
_NOTE_LETTERS = 75
_AROUND_A_PAUSE_S = 10.0
_NOTE_COLUMNS = [("Time", -22), ("Rhythm", -20), ("HR, bpm", 18), ("Note", -120)]
_PAUSE_COLUMNS = [("Start", -22), ("Duration", 22), ("Before", -24), ("After", -24), ("", -88)]
_RUN_COLUMNS = [("Start", -22), ("Duration", 22), ("Beats", 15), ("Rate, bpm", 20), ("Kind", -80)]
_FLUTTER_COLUMNS = [("Start", -22), ("Duration", 22), ("Atrial rate, /min", 30)]
_EPISODE_COLUMNS = [
    ("Start", -21),
    ("Duration", 21),
    ("HR, bpm", 15),
    ("DAF, Hz", 14),
    ("F-waves, µV", 20),
    ("SampEn", 15),
    ("95 % interval", 25),
    ("Verdict", -49),
]
_HOUR_COLUMNS = [
    ("From", -17),
    ("Readable", 16),
    ("Beats", 13),
    ("HR min", 14),
    ("mean", 11),
    ("max", 10),
    ("Pauses", 13),
    ("V", 12),
    ("S", 12),
    ("AF", 15),
    ("Episodes", 15),
    ("DAF, Hz", 15),
    ("SampEn", 15),
]


class _Event(NamedTuple):
    start_s: float
    length_s: float
    cells: list[str]
    rate_bpm: float | None = None


def cuts_a_note(notes: Sequence[Note]) -> bool:
    return any(len(_lines(note)) > 1 for note in notes)


def draw_notes(
    pages: Pages, results: ResultFolder, notes: Sequence[Note], *, in_brief: bool = False
) -> None:
    rows = []
    for note in notes:
        finding, hr_bpm = state_at(results.windows, note.time_s)
        at, (first, *more) = clock(results.manifest.recording, note.time_s), _lines(note)
        first += " …" if more and in_brief else ""
        rows.append([at, wording.FINDINGS[finding], number(hr_bpm, ".0f"), first])
        rows += [] if in_brief else [["", "", "", line] for line in more]
    pages.table(_NOTE_COLUMNS, rows)


def draw_pauses(pages: Pages, results: ResultFolder) -> None:
    events, windows = results.events, results.windows
    spans = events[events["kind"] == "pause"][["time_s", "duration_s"]].tolist()
    silent = [each for each in reported_stretches(results) if each.finding == "no_beats"]
    starts_s = np.array([start_s for start_s, _ in spans])
    spans += [(s.start_s, s.length_s) for s in silent if not (abs(starts_s - s.start_s) < 4).any()]
    findings = findings_of(windows)

    def rhythm(from_s: float, outward: int) -> str:
        """The first finding beside the pause that is not the pause itself."""
        beside = findings[window_of(windows, from_s + outward * np.arange(1, _AROUND_A_PAUSE_S))]
        return wording.FINDINGS[next((each for each in beside if each != "no_beats"), "no_beats")]

    pauses = []
    for start_s, length_s in spans if len(windows) else ():
        end_s, manifest = start_s + length_s, results.manifest
        before = rhythm(start_s, -1) if start_s > manifest.start_s + 1 else "-"
        after = rhythm(end_s, +1) if end_s < manifest.end_s - 2 else "-"
        is_silent = any(abs(each.start_s - start_s) < 4 for each in silent)
        remark = f"No beats: {wording.SILENCE}" if is_silent else ""
        pauses.append(_Event(start_s, length_s, [before, after, remark]))
    _draw_events(pages, results, "Pauses" + " and silences" * bool(silent), _PAUSE_COLUMNS, pauses)


def draw_runs(pages: Pages, results: ResultFolder) -> None:
    def run(
        start_s: float, length_s: float, beats: float | None, bpm: float | None, kind: str
    ) -> _Event:
        return _Event(start_s, length_s, [number(beats, ",.0f"), number(bpm, ".0f"), kind], bpm)

    ventricular = [
        run(each.start_s, each.length_s, each.beats, each.rate_bpm, stretch_name(each))
        for each in reported_stretches(results)
        if each.finding == "ventricular"
    ]
    _draw_events(pages, results, "Ventricular runs", _RUN_COLUMNS, ventricular)
    alerts = results.events[results.events["kind"] == "supraventricular_run"]
    rows = alerts[["time_s", "duration_s", "beats", "rate_bpm"]].tolist()
    others = [run(start_s, length_s, beats, bpm, "") for start_s, length_s, beats, bpm in rows]
    _draw_events(pages, results, "Supraventricular runs", _RUN_COLUMNS, others)


def draw_flutter(pages: Pages, results: ResultFolder) -> None:
    episodes = [
        _Event(each.start_s, each.length_s, [number(each.rate_bpm, ".0f")])
        for each in reported_stretches(results)
        if each.finding == "flutter"
    ]
    _draw_events(pages, results, "Atrial flutter", _FLUTTER_COLUMNS, episodes)


def draw_episodes(pages: Pages, results: ResultFolder) -> None:
    episodes = results.episodes[results.episodes["sustained"]]
    if len(episodes) == 0:
        return
    pages.heading("AF episodes", keep_with=20)
    lengths_s = episodes["end_s"] - episodes["start_s"]
    listed = episodes[np.sort(np.argsort(-lengths_s, kind="stable")[:_MOST_EPISODES])]
    notes = []
    if len(listed) < len(episodes):
        notes.append(
            f"These are the {len(listed)} longest of {len(episodes):,}; episodes.csv has all."
        )
    if runs := len(results.episodes) - len(episodes):
        notes.append(f"episodes.csv also lists {wording.counted(runs, 'shorter run')}.")
    pages.paragraph(" ".join(notes), color=GREY)
    pages.table(_EPISODE_COLUMNS, [_episode_row(results, episode) for episode in listed])


def draw_hours(pages: Pages, results: ResultFolder) -> None:
    rows = hourly_rows(results)
    if len(rows) < 2:
        return
    pages.heading("Hour by hour", keep_with=28)
    note = "Heart rates (HR) are in bpm. V and S count ectopic beats."
    if results.manifest.summary.episodes:
        note += " An episode counts in the hour it began."
    pages.paragraph(note, color=GREY)
    pages.table(_HOUR_COLUMNS, rows)


def hourly_rows(results: ResultFolder) -> list[list[str]]:
    """Return a row for each hour of the clock, so the first and last may be short."""
    manifest = results.manifest
    start_s = int(manifest.start_s)
    first_s = start_s + _HOUR_S - (start_s + wording.start_of_day_s(manifest.recording)) % _HOUR_S
    edges_s = [start_s, *range(first_s, int(manifest.end_s), _HOUR_S), np.inf]
    return [_hour_row(results, start_s, stop_s) for start_s, stop_s in pairwise(edges_s)]


def _lines(note: Note) -> list[str]:
    return textwrap.wrap(" ".join(note.text.split()), _NOTE_LETTERS) or [""]


def _draw_events(
    pages: Pages, results: ResultFolder, title: str, columns: Sequence[Column], events: list[_Event]
) -> None:
    if not events:
        return
    listed = sorted(events, key=lambda each: -each.length_s)[:_MOST_ROWS]
    which = f"the {_MOST_ROWS} longest"
    if (fastest := max(events, key=lambda each: each.rate_bpm or 0)).rate_bpm:
        which += "" if fastest in listed else " and the fastest"
        listed += [] if fastest in listed else [fastest]
    pages.heading(title, keep_with=20)
    if len(listed) < len(events):
        pages.paragraph(f"These are {which} of {len(events):,}; events.csv has all.", color=GREY)
    rows = [
        [clock(results.manifest.recording, each.start_s), _length(each.length_s), *each.cells]
        for each in sorted(listed, key=lambda each: each.start_s)
    ]
    pages.table(columns, rows)


def _length(length_s: float) -> str:
    return f"{length_s:.1f} s" if length_s < 60 else wording.duration(length_s)


def _episode_row(results: ResultFolder, episode: np.void) -> list[str]:
    reason = f" ({episode['reason'].replace('_', ' ')})" if episode["reason"] else ""
    low, high = episode["sampen_low"], episode["sampen_high"]
    return [
        clock(results.manifest.recording, episode["start_s"]),
        wording.duration(episode["end_s"] - episode["start_s"]),
        number(episode["hr_bpm"], ".0f"),
        number(episode["daf_hz"], ".1f"),
        number(episode["f_wave_uv"], ".0f"),
        number(episode["sampen"], ".4f"),
        "-" if np.isnan(low) else f"{low:.4f}–{high:.4f}",
        wording.row_label(episode) + reason.replace("f waves", "f-waves"),
    ]


def _hour_row(results: ResultFolder, start_s: float, stop_s: float) -> list[str]:
    def during(table: Table, column: str = "start_s") -> Table:
        times_s = table[column]
        return table[(times_s >= start_s) & (times_s < stop_s)]

    windows, labels = during(results.windows), during(results.minutes)["label"]
    readable = int(np.sum(windows["rhythm"] != "unreadable"))
    rates, dafs, sampens = (_present(windows[name]) for name in ("hr_bpm", "daf_hz", "sampen"))
    clean = _present(clean_heart_rates(windows, results.manifest.summary))
    judged, beats = np.isin(labels, wording.VERDICTS).any(), during(results.beats, "time_s")
    summary = results.manifest.summary
    typed = {
        "V": summary.beats_by_type,
        "S": summary.beats_by_type and not results.manifest.settings.assume_af,
    }
    return [
        clock(results.manifest.recording, start_s, seconds=False),
        percent(readable / len(windows) if len(windows) else None),
        f"{len(beats):,}",
        *(number(rate, ".0f") for rate in (clean.min(), rates.mean(), clean.max())),
        str(np.sum(during(results.events, "time_s")["kind"] == "pause")),
        *(f"{np.sum(beats['type'] == t):,}" if known else "-" for t, known in typed.items()),
        percent(np.sum(windows["rhythm"] == "af") / readable if readable else None),
        str(np.sum(during(results.episodes)["sustained"])) if summary.episodes else "-",
        number(float(np.median(dafs)) if judged else None, ".1f"),
        number(float(np.mean(sampens)) if judged else None, ".4f"),
    ]


def _present(values: Floats) -> Floats:
    """Return the values that are not missing, or one NaN, of which any statistic is NaN."""
    present = values[~np.isnan(values)]
    return present if len(present) else np.array([np.nan])
