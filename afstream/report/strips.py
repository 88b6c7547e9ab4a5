"""The report's ECG: strips that span their event, and pages of continuous ECG."""

import math

import numpy as np

from afstream import wording
from afstream.drawing.ecg import HIGH_PASS_HZ, MM_PER_MV, MM_PER_S, SQUARE, Ecg, Paper
from afstream.drawing.style import GREY, shortened
from afstream.engine.events import has_types
from afstream.report.moments import Moment, choose_moments
from afstream.report.pages import TOP, WIDTH, Pages

_STRIP_S = (WIDTH - SQUARE) / MM_PER_S
_BESIDE_S = 1.0
"""The least that is shown before and after an event."""
_MOST_STRIPS = 3
"""A longer event gets a strip at either end, and close rows for all of it."""
_TITLE_HEIGHT = 7.5
_ROW_S, _ROW_HEIGHT, _MOST_ROWS = 30.0, 9.0, 12
_PAGE_ROW_S, _ROWS_A_PAGE = 60.0, 30


def draw_strips(pages: Pages, ecg: Ecg) -> None:
    pages.heading("ECG strips", keep_with=90)
    pages.paragraph(
        f"{_scale(ecg)}, when printed at 100 %. Drift under {HIGH_PASS_HZ} Hz is removed. The top "
        "row has the beats, with RR in ms, above a bar in the colour of the rhythm, as in the "
        "trends. The small trace shows the surroundings.",
        color=GREY,
    )
    is_typed = has_types(ecg.results.manifest.summary)
    pages.paragraph(wording.beat_key(typed=is_typed), color=GREY)
    source = ecg.results.manifest.recording
    for moment, *others in _without_repeats(choose_moments(ecg.results)):
        _draw_moment(pages, ecg, moment)
        for other in others:
            pages.y += 1
            pages.paragraph(f"Also here, at {wording.clock(source, other.time_s)}: {other.title}")


def draw_continuous(pages: Pages, ecg: Ecg, start_s: float, end_s: float) -> None:
    starts_s = np.arange(start_s, end_s, _PAGE_ROW_S).tolist()
    pitch = (pages.bottom - TOP - _TITLE_HEIGHT) / _ROWS_A_PAGE
    for first in range(0, len(starts_s), _ROWS_A_PAGE):
        pages.new_page()
        own = starts_s[first : first + _ROWS_A_PAGE]
        _draw_rows(pages, ecg, own, _PAGE_ROW_S, pitch, "Continuous ECG")


def _without_repeats(moments: list[Moment]) -> list[list[Moment]]:
    """Return the moments that get a strip, each followed by those that its strip shows too."""
    groups: list[list[Moment]] = []
    for moment in moments:
        if group := next((each for each in groups if _shows(each[0], moment)), None):
            group.append(moment)
        else:
            groups.append([moment])
    return groups


def _shows(shown: Moment, other: Moment) -> bool:
    count, centre_s = _strips_for(shown), shown.time_s + shown.length_s / 2
    if other.is_chosen or other.shows_waves:
        return False
    spans_s = [(centre_s, count * _STRIP_S)]
    if count > _MOST_STRIPS and not shown.is_chosen:
        spans_s = [(shown.time_s, _STRIP_S), (shown.time_s + shown.length_s, _STRIP_S)]
    middle_s = other.time_s + other.length_s / 2
    return any(2 * abs(middle_s - at_s) + other.length_s <= width_s for at_s, width_s in spans_s)


def _strips_for(moment: Moment) -> int:
    return math.ceil((moment.length_s + (0 if moment.is_chosen else 2 * _BESIDE_S)) / _STRIP_S) or 1


def _draw_moment(pages: Pages, ecg: Ecg, moment: Moment) -> None:
    needed_s, centre_s = moment.length_s + 2 * _BESIDE_S, moment.time_s + moment.length_s / 2
    count = _strips_for(moment)
    most = 1 if moment.shows_waves or count > _MOST_STRIPS else 3 if count == 1 else 2
    leads = ecg.best_leads(moment.time_s, most)
    if count <= _MOST_STRIPS or moment.is_chosen:
        start_s = _start_around(ecg, centre_s, count * _STRIP_S)
        whole = ecg.paper(start_s, count * _STRIP_S, leads, waves=moment.shows_waves)
        _draw_papers(pages, ecg, moment.time_s, moment.title, list(whole.rows(_STRIP_S)))
        if count == 1:
            pages.y += 0.5
            axes, around_s = pages.axes(_ROW_HEIGHT), _start_around(ecg, centre_s, _ROW_S)
            ecg.draw_rows(axes, (WIDTH, _ROW_HEIGHT), [around_s], _ROW_S, framed=whole)
        return
    end_s = moment.time_s + moment.length_s
    for at_s, title in ((moment.time_s, f"{moment.title}: its start"), (end_s, "Its end")):
        paper = ecg.paper(_start_around(ecg, at_s, _STRIP_S), _STRIP_S, ecg.best_leads(at_s, 2))
        _draw_papers(pages, ecg, at_s, title, [paper])
    length_s = math.ceil(needed_s / _ROW_S) * _ROW_S
    starts_s = (_start_around(ecg, centre_s, length_s) + np.arange(0, length_s, _ROW_S)).tolist()
    title, half = "All of it", _MOST_ROWS // 2
    if len(starts_s) > _MOST_ROWS:
        starts_s = starts_s[:half] + starts_s[-half:]
        title = f"Its first and last {wording.duration(half * _ROW_S)}"
    _draw_rows(pages, ecg, starts_s, _ROW_S, _ROW_HEIGHT, title)


def _draw_papers(pages: Pages, ecg: Ecg, time_s: float, title: str, papers: list[Paper]) -> None:
    below = _ROW_HEIGHT if len(papers) == 1 else 0
    pages.make_room(_TITLE_HEIGHT + sum(each.height + 1 for each in papers[:_MOST_STRIPS]) + below)
    pages.y += _TITLE_HEIGHT
    at = wording.clock(ecg.results.manifest.recording, time_s)
    _caption(pages, pages.y, f"{at}   {title}", _scale(ecg))
    for paper in papers:
        pages.make_room(paper.height)
        ecg.draw_paper(pages.axes(paper.height), paper)
        pages.y += 1


def _draw_rows(
    pages: Pages, ecg: Ecg, starts_s: list[float], row_s: float, pitch: float, title: str
) -> None:
    height = pitch * len(starts_s)
    pages.make_room(_TITLE_HEIGHT + height)
    top = pages.y = pages.y + _TITLE_HEIGHT
    _caption(pages, top, title, ecg.draw_rows(pages.axes(height), (WIDTH, height), starts_s, row_s))


def _caption(pages: Pages, y: float, title: str, scale: str) -> None:
    pages.text(
        0, y - 1.5, shortened(title, 100), size=8.5 if len(title) < 70 else 6.5, weight="bold"
    )
    pages.text(WIDTH, y - 1.5, scale, color=GREY, ha="right")


def _scale(ecg: Ecg) -> str:
    return f"{MM_PER_S:g} mm/s, " + (
        f"{MM_PER_MV:g} mm/mV" if ecg.info.calibrated else "uncalibrated"
    )


def _start_around(ecg: Ecg, centre_s: float, length_s: float) -> float:
    """Beyond what was analysed, an ECG without marks would look as if beats were missed."""
    manifest = ecg.results.manifest
    return max(min(centre_s - length_s / 2, manifest.end_s - length_s), manifest.start_s)
