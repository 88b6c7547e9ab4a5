"""The parts of the report, in their order."""

import os
from pathlib import Path

from matplotlib.backends.backend_pdf import PdfPages

from afstream._version import __version__
from afstream.engine.settings import THRESHOLD
from afstream.errors import AfstreamError
from afstream.results import wording
from afstream.results.folder import ResultFolder
from afstream.results.manifest import NOTICE, Manifest
from afstream.results.report.listings import draw_episodes, draw_hours, draw_notes, draw_stretches
from afstream.results.report.pages import (
    BOTTOM,
    CAUTION,
    FINDING_COLOURS,
    GREY,
    LABEL_COLOURS,
    LEFT,
    TOP,
    WIDTH,
    Pages,
    report_style,
    shortened,
)
from afstream.results.report.strips import draw_strips
from afstream.results.report.trends import draw_trends
from afstream.writing import replacing

_TITLE = "Atrial fibrillation report"
_HOW_TO_READ = (
    "Sample entropy (SampEn) is low when the atrial activity is organized, as in AF that ends by "
    f"itself. It follows the DAF closely. The published threshold, {THRESHOLD}, came from 24 "
    "patients on lead V1. The clinical classes are defined by duration, hence “-like”. A gap in a "
    "trend means no AF, or f-waves that could not be relied on."
)


def write_report(results: ResultFolder, path: str | os.PathLike[str]) -> list[str]:
    """Write the PDF, and return a sentence for each thing that had to be left out."""
    with report_style():
        pages, omissions = lay_out(results)
        metadata = {"Title": _TITLE, "Creator": f"afstream {__version__}"}
        with replacing(Path(path)) as draft, PdfPages(draft, metadata=metadata) as pdf:
            for figure in pages.figures:
                pdf.savefig(figure)
    return omissions


def lay_out(results: ResultFolder) -> tuple[Pages, list[str]]:
    pages = Pages()
    _draw_summary(pages, results.manifest)
    draw_trends(pages, results)
    pages.paragraph(_HOW_TO_READ, size=7, color=GREY)
    draw_notes(pages, results)
    draw_stretches(pages, results)
    draw_episodes(pages, results)
    draw_hours(pages, results)
    omissions = []
    try:
        with results.open_recording() as recording:
            draw_strips(pages, results, recording)
    except AfstreamError as error:
        omissions.append(f"The ECG strips are left out. {error}")
        pages.y += 4
        # The error holds paths, which do not belong in a document that is handed on.
        pages.paragraph("ECG strips are left out: the recording could not be read.", color=CAUTION)
    _draw_margins(pages, results.manifest)
    return pages, omissions


def _draw_summary(pages: Pages, manifest: Manifest) -> None:
    pages.paragraph(_TITLE, size=17, weight="bold")
    for statement in wording.statements(manifest):
        colour = (FINDING_COLOURS | LABEL_COLOURS)[statement.tone]
        pages.paragraph(str(statement), size=11, weight="bold", color=colour)
    pages.y += 2
    for heading, text in wording.facts(manifest):
        pages.fact(heading, text)
    pages.fact("Settings", wording.settings_text(manifest.settings, manifest.summary))
    for caution in wording.cautions(manifest):
        pages.paragraph(f"Note: {caution}", size=8, color=CAUTION)


def _draw_margins(pages: Pages, manifest: Manifest) -> None:
    source, right = manifest.recording, LEFT + WIDTH
    head, foot = TOP - 7, BOTTOM + 7
    made_by = f"afstream {shortened(manifest.version, 20)}"
    state = "Reviewed" if manifest.review else "Automatic, unreviewed"
    for page in range(len(pages.figures)):
        pages.text(LEFT, head, shortened(source.name, 60), page=page, size=9, weight="bold")
        if source.simulated:
            pages.text(right, head, wording.SIMULATED, page=page, size=9, color=CAUTION, ha="right")
        pages.rule(head + 2, page=page)
        pages.rule(foot - 4, page=page)
        pages.text(LEFT, foot, NOTICE, page=page, color=GREY)
        count = f"{state}  ·  {made_by}  ·  page {page + 1} of {len(pages.figures)}"
        pages.text(right, foot, count, page=page, color=GREY, ha="right")
