"""A cohort on paper: SampEn against DAF, and a row for each recording."""

import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from matplotlib.axes import Axes

from afstream import wording
from afstream._version import __version__
from afstream.catalog.findings import LABELS, VERDICTS
from afstream.cohort.members import HEADINGS, Member
from afstream.drawing.options import PaperName
from afstream.drawing.style import (
    COLOUR,
    GREY,
    INK,
    PALE,
    house_style,
    shortened,
)
from afstream.report.pages import Pages

_TITLE = "Cohort report"
_WIDTHS = (-28, 21, 16, 15, 21, 10, 10, 15, -44)
_NAME_LETTERS, _FINDING_LETTERS = 17, 32


def write_cohort_report(name: str, members: Sequence[Member], path: Path, paper: PaperName) -> None:
    with house_style():
        pages = Pages(paper)
        pages.paragraph(_TITLE, size=16, weight="bold")
        _draw_counts(pages, members)
        if any(member.point for member in members):
            pages.heading("SampEn against DAF", keep_with=85)
            pages.paragraph(
                "Each recording with a verdict, and its 95 % interval. A hollow mark is "
                "borderline: the interval spans the dashed threshold, or the leads disagree.",
                color=GREY,
            )
            pages.y += 2
            _draw_points(pages.axes(65, indent=15), members)
            pages.y += 11
        pages.heading("Recordings", keep_with=25)
        pages.paragraph(
            "AF is a share of the readable time; Longest, its longest episode; HR, the mean heart "
            "rate in bpm; DAF, the dominant atrial frequency in Hz; SampEn, the sample entropy of "
            "the f-waves. Each recording's own report explains more.",
            color=GREY,
        )
        rows = [row for member in members for row in _rows(member)]
        pages.table(list(zip(HEADINGS, _WIDTHS, strict=True)), rows)
        pages.frame(name, warning="", state=f"afstream {__version__}")
        pages.save(path, _TITLE)


def _draw_counts(pages: Pages, members: Sequence[Member]) -> None:
    manifests = [member.manifest for member in members if member.manifest]
    summaries = [each.summary for each in manifests]
    reviewed = sum(bool(each.review) for each in manifests)
    missing = len(members) - len(manifests)
    pages.fact("Recordings", f"{len(members):,}" + f"; {missing:,} without results" * bool(missing))
    left = f" ({wording.reviews_left(manifests)})" if reviewed else ""
    pages.fact("Figures", f"{reviewed:,} reviewed{left}, {len(manifests) - reviewed:,} automatic")
    if urgent := [wording.printable(member.name) for member in members if member.is_urgent]:
        names = f"in {wording.counted(len(urgent), 'recording')}: {', '.join(urgent)}"
        pages.fact("Urgent findings", names, weight="bold", color=COLOUR["ventricular"])
    pages.fact("With AF episodes", f"{sum(bool(each.episodes) for each in summaries):,}")
    for label in VERDICTS:
        if own := [each for each in summaries if each.label == label]:
            doubts = {
                wording.BORDERLINE: sum(bool(each.borderline and not each.mixed) for each in own),
                "with minutes of both classes": sum(bool(each.mixed) for each in own),
                f"where {wording.LEADS_DISAGREE}": sum(bool(each.leads_disagree) for each in own),
            }
            some = ", ".join(f"{count:,} {name}" for name, count in doubts.items() if count)
            pages.fact(LABELS[label], f"{len(own):,}" + f" ({some})" * bool(some))


def _draw_points(axes: Axes, members: Sequence[Member]) -> None:
    plotted = [(m.name, m.point, m.manifest) for m in members if m.point and m.manifest]
    for name, (daf_hz, sampen), manifest in plotted:
        summary = manifest.summary
        colour = COLOUR[summary.label]
        if summary.sampen_low is not None and summary.sampen_high is not None:
            axes.plot([daf_hz] * 2, [summary.sampen_low, summary.sampen_high], color=colour, lw=0.6)
        face = "white" if summary.borderline else colour
        axes.plot(daf_hz, sampen, "o", color=colour, markerfacecolor=face, markersize=4)
        if len(plotted) <= 20:
            axes.text(daf_hz, sampen, f"  {shortened(name, 12)}", size=6, color=GREY, va="center")
    for threshold in {manifest.settings.threshold for *_, manifest in plotted}:
        axes.axhline(threshold, color=INK, linewidth=0.7, linestyle=(0, (4, 2)))
    axes.set(xlabel="DAF (Hz)", ylabel="SampEn")
    axes.margins(0.1)
    axes.grid(color=PALE)


def _rows(member: Member) -> list[list[str]]:
    name, *figures, found = (cell.text for cell in member.cells())
    names, findings = textwrap.wrap(name, _NAME_LETTERS), textwrap.wrap(found, _FINDING_LETTERS)
    lines = zip_longest(names, findings, fillvalue="")
    return [[n, *(figures if i == 0 else [""] * len(figures)), f] for i, (n, f) in enumerate(lines)]
