"""The report's tables. One without rows is left out."""

import textwrap
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from afstream import wording
from afstream.arrays import Floats
from afstream.catalog.findings import EVENT_TYPES, FINDINGS, REASONS
from afstream.drawing.style import GREY
from afstream.drawing.trends import clean_heart_rates
from afstream.engine.events import has_types
from afstream.engine.settings import WINDOW_S
from afstream.engine.tables import Table
from afstream.engine.trend.rhythm_events import RhythmEvent
from afstream.engine.trend.window_stats import Summands, WindowStats
from afstream.report.pages import Column, Pages
from afstream.results.folder import ResultFolder
from afstream.results.journal import Note
from afstream.results.spans import state_at, window_of
from afstream.wording import clock, number, percent

_MOST_EPISODES = 50
_MOST_ROWS = 15
_HOUR_S = 3600
_NOTE_LETTERS = 75
_AROUND_A_PAUSE_S = 10.0
_NOTE_COLUMNS = [("Time", -22), ("Rhythm", -20), ("HR, bpm", 18), ("Note", -120)]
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
        rows.append([at, FINDINGS[finding].title, number(hr_bpm, ".0f"), first])
        rows += [] if in_brief else [["", "", "", line] for line in more]
    pages.table(_NOTE_COLUMNS, rows)


def draw_events(pages: Pages, results: ResultFolder) -> None:
    """Draw each table that the event types name, the gravest first."""
    for title in dict.fromkeys(kind.table for kind in EVENT_TYPES.values() if kind.table):
        if events := [each for each in results.rhythm_events if each.kind.table == title]:
            _draw_events(pages, results, title, events)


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
    pages: Pages, results: ResultFolder, title: str, events: list[RhythmEvent]
) -> None:
    listed = sorted(events, key=lambda each: -each.length_s)[:_MOST_ROWS]
    which = f"the {_MOST_ROWS} longest"
    if (fastest := max(events, key=lambda each: each.rate_bpm or 0)).rate_bpm:
        which += "" if fastest in listed else " and the fastest"
        listed += [] if fastest in listed else [fastest]
    pages.heading(title, keep_with=20)
    if len(listed) < len(events):
        pages.paragraph(f"These are {which} of {len(events):,}; events.csv has all.", color=GREY)
    rows = [_event_cells(results, each) for each in sorted(listed, key=lambda each: each.start_s)]
    columns = [column for column in rows[0] if any(row[column] != "-" for row in rows)]
    pages.table(columns, [[row[column] for column in columns] for row in rows])


def _event_cells(results: ResultFolder, event: RhythmEvent) -> dict[Column, str]:
    manifest, windows, is_pause = results.manifest, results.windows, event.kind.review == "pause"

    def rhythm(from_s: float, outward: int) -> str:
        """The first finding beside a pause that is not the pause itself."""
        if not (is_pause and manifest.start_s + 1 < from_s < manifest.end_s - WINDOW_S):
            return "-"
        times_s = from_s + outward * np.arange(1, _AROUND_A_PAUSE_S)
        beside = windows["finding"][window_of(windows, times_s)]
        return FINDINGS[next((each for each in beside if each != "no_beats"), "no_beats")].title

    rate = ("Atrial rate, /min", 30) if event.type == "flutter" else ("Rate, bpm", 20)
    return {
        ("Start", -22): clock(manifest.recording, event.start_s),
        ("Duration", 22): wording.length(event.length_s),
        ("Beats", 15): number(event.beats, ",.0f"),
        rate: number(event.rate_bpm, ".0f"),
        ("Before", -24): rhythm(event.start_s, -1),
        ("After", -24): rhythm(event.end_s, +1),
        ("Kind", -80): event.kind.full_title,
    }


def _episode_row(results: ResultFolder, episode: np.void) -> list[str]:
    reason = f" ({REASONS[episode['reason']].short})" if episode["reason"] else ""
    low, high = episode["sampen_low"], episode["sampen_high"]
    return [
        clock(results.manifest.recording, episode["start_s"]),
        wording.duration(episode["end_s"] - episode["start_s"]),
        number(episode["hr_bpm"], ".0f"),
        number(episode["daf_hz"], ".1f"),
        number(episode["f_wave_uv"], ".0f"),
        number(episode["sampen"], ".4f"),
        "-" if np.isnan(low) else f"{low:.4f}–{high:.4f}",
        wording.row_label(episode) + reason,
    ]


def _hour_row(results: ResultFolder, start_s: float, stop_s: float) -> list[str]:
    def during(table: Table, column: str = "start_s") -> Table:
        times_s = table[column]
        return table[(times_s >= start_s) & (times_s < stop_s)]

    windows, beats, stats = during(results.windows), during(results.beats, "time_s"), WindowStats()
    summary, settings = results.manifest.summary, results.manifest.settings
    stats.add(Summands.of(windows))
    clean = _present(clean_heart_rates(windows, summary))
    is_measured = np.isfinite(during(results.minutes)["sampen"]).any()
    typed = {"V": has_types(summary), "S": has_types(summary) and not settings.assume_af}
    return [
        clock(results.manifest.recording, start_s, seconds=False),
        percent(stats.readable / stats.windows if stats.windows else None),
        f"{len(beats):,}",
        *(number(rate, ".0f") for rate in (clean.min(), stats.mean("hr_bpm"), clean.max())),
        str(np.sum(during(results.events, "time_s")["kind"] == "pause")),
        *(f"{np.sum(beats['type'] == t):,}" if known else "-" for t, known in typed.items()),
        percent(stats.share_of_readable(stats.af)),
        str(np.sum(during(results.episodes)["sustained"])) if summary.episodes else "-",
        number(stats.daf_hz if is_measured else None, ".1f"),
        number(stats.sampen if is_measured else None, ".4f"),
    ]


def _present(values: Floats) -> Floats:
    """Return the values that are not missing, or one NaN, of which any statistic is NaN."""
    present = values[~np.isnan(values)]
    return present if len(present) else np.array([np.nan])
