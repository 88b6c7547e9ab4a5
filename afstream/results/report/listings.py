"""The episode table and the hourly table."""

import textwrap
from collections import defaultdict
from itertools import pairwise

import numpy as np

from afstream.arrays import Floats
from afstream.engine.settings import EPISODE_S
from afstream.results import wording
from afstream.results.folder import ResultFolder
from afstream.results.report.moments import stretch_name
from afstream.results.report.pages import GREY, Pages
from afstream.results.report.trends import clean_heart_rates
from afstream.results.stretches import Stretch, state_at, stretches_of
from afstream.results.tables import Table
from afstream.results.wording import clock, number, percent

_MOST_EPISODES = 100
_MOST_STRETCHES = 20
"""Of each kind, so that many runs crowd out no silence."""
_HOUR_S = 3600
_NOTE_LETTERS = 75
_NOTE_COLUMNS = [("Time", -22), ("Rhythm", -20), ("HR, bpm", 18), ("Note", -120)]
_STRETCH_COLUMNS = [
    ("Start", -22),
    ("Finding", -88),
    ("Duration", 25),
    ("Beats", 17),
    ("Rate, /min", 28),
]
_EPISODE_COLUMNS = [
    ("Start", -22),
    ("End", -21),
    ("Duration", 23),
    ("HR, bpm", 16),
    ("DAF, Hz", 15),
    ("SampEn", 16),
    ("Label", -67),
]
_HOUR_COLUMNS = [
    ("From", -17),
    ("Readable", 17),
    ("Beats", 13),
    ("HR min", 14),
    ("mean", 11),
    ("max", 10),
    ("Pauses", 14),
    ("AF", 15),
    ("Episodes", 15),
    ("DAF, Hz", 15),
    ("SampEn", 15),
    ("Parox. / pers.", 24),
]


def draw_notes(pages: Pages, results: ResultFolder) -> None:
    rows = []
    for time_s, text in results.journal.notes:
        finding, hr_bpm = state_at(results.windows, time_s)
        at = clock(results.manifest.recording, time_s)
        first, *more = textwrap.wrap(" ".join(text.split()), _NOTE_LETTERS) or [""]
        rows.append([at, wording.FINDINGS[finding], number(hr_bpm, ".0f"), first])
        rows += [["", "", "", line] for line in more]
    if rows:
        pages.heading("Notes", keep_with=20)
        pages.table(_NOTE_COLUMNS, rows)


def draw_stretches(pages: Pages, results: ResultFolder) -> None:
    stretches = stretches_of(results.windows, results.events)
    if not stretches:
        return
    by_name = defaultdict(list)
    for stretch in sorted(stretches, key=lambda each: -each.length_s):
        by_name[stretch_name(stretch)].append(stretch)
    listed = [each for same in by_name.values() for each in same[:_MOST_STRETCHES]]
    listed.sort(key=lambda each: each.start_s)
    pages.heading("Ventricular runs, silences and flutter", keep_with=20)
    note = "The rate of atrial flutter is that of the atria."
    if len(listed) < len(stretches):
        note += f" These are the {_MOST_STRETCHES} longest of each kind; events.csv has all."
    pages.paragraph(note, color=GREY)
    pages.table(_STRETCH_COLUMNS, [_stretch_row(results, stretch) for stretch in listed])


def draw_episodes(pages: Pages, results: ResultFolder) -> None:
    episodes = results.episodes[results.episodes["sustained"]]
    pages.heading("AF episodes", keep_with=20)
    lengths_s = episodes["end_s"] - episodes["start_s"]
    listed = episodes[np.sort(np.argsort(-lengths_s, kind="stable")[:_MOST_EPISODES])]
    notes = [] if len(episodes) else [f"No episode of {EPISODE_S:g} s or more was found."]
    if len(listed) < len(episodes):
        notes.append(
            f"These are the {len(listed)} longest of {len(episodes):,}; episodes.csv has all."
        )
    if runs := len(results.episodes) - len(episodes):
        notes.append(f"episodes.csv also lists {wording.counted(runs, 'shorter run')}.")
    pages.paragraph(" ".join(notes), color=GREY)
    pages.table(_EPISODE_COLUMNS, [_episode_row(results, episode) for episode in listed])


def draw_hours(pages: Pages, results: ResultFolder) -> None:
    pages.heading("Hour by hour", keep_with=28)
    pages.paragraph(
        "Heart rates (HR) are in bpm over 10 s; the extremes come from clean signal. AF is a share "
        "of the readable time. An episode counts in the hour it began. Parox. / pers.: minutes "
        "with each verdict.",
        color=GREY,
    )
    pages.table(_HOUR_COLUMNS, hourly_rows(results))


def hourly_rows(results: ResultFolder) -> list[list[str]]:
    """Return a row for each hour of the clock, so the first and last may be short."""
    manifest = results.manifest
    first_s = _HOUR_S - wording.start_of_day_s(manifest.recording) % _HOUR_S
    edges_s = [0, *range(first_s, int(manifest.summary.duration_s), _HOUR_S), np.inf]
    return [_hour_row(results, start_s, stop_s) for start_s, stop_s in pairwise(edges_s)]


def _stretch_row(results: ResultFolder, stretch: Stretch) -> list[str]:
    length_s = stretch.length_s
    return [
        clock(results.manifest.recording, stretch.start_s),
        stretch_name(stretch),
        f"{length_s:.1f} s" if length_s < 10 else wording.duration(length_s),
        number(stretch.beats, ","),
        number(stretch.rate_bpm, ".0f"),
    ]


def _episode_row(results: ResultFolder, episode: np.void) -> list[str]:
    source = results.manifest.recording
    reason = f" ({episode['reason'].replace('_', ' ')})" if episode["reason"] else ""
    return [
        clock(source, episode["start_s"]),
        clock(source, episode["end_s"]),
        wording.duration(episode["end_s"] - episode["start_s"]),
        number(episode["hr_bpm"], ".0f"),
        number(episode["daf_hz"], ".1f"),
        number(episode["sampen"], ".4f"),
        wording.LABELS[episode["label"]] + reason.replace("f waves", "f-waves"),
    ]


def _hour_row(results: ResultFolder, start_s: float, stop_s: float) -> list[str]:
    def during(table: Table, column: str = "start_s") -> Table:
        times_s = table[column]
        return table[(times_s >= start_s) & (times_s < stop_s)]

    windows, labels = during(results.windows), during(results.minutes)["label"]
    readable = int(np.sum(windows["rhythm"] != "unreadable"))
    rates, dafs, sampens = (_present(windows[name]) for name in ("hr_bpm", "daf_hz", "sampen"))
    clean = _present(clean_heart_rates(windows, results.manifest.summary))
    verdicts = [np.sum(labels == label) for label in wording.VERDICTS]
    judged = any(verdicts)
    return [
        clock(results.manifest.recording, start_s, seconds=False),
        percent(readable / len(windows) if len(windows) else None),
        f"{len(during(results.beats, 'time_s')):,}",
        *(number(rate, ".0f") for rate in (clean.min(), rates.mean(), clean.max())),
        str(np.sum(during(results.events, "time_s")["kind"] == "pause")),
        percent(np.sum(windows["rhythm"] == "af") / readable if readable else None),
        str(np.sum(during(results.episodes)["sustained"])),
        number(float(np.median(dafs)) if judged else None, ".1f"),
        number(float(np.mean(sampens)) if judged else None, ".4f"),
        "{} / {}".format(*verdicts) if judged else "-",
    ]


def _present(values: Floats) -> Floats:
    """Return the values that are not missing, or one NaN, of which any statistic is NaN."""
    present = values[~np.isnan(values)]
    return present if len(present) else np.array([np.nan])
