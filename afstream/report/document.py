"""The parts of the report, in their order."""

import os
from pathlib import Path

from afstream import wording
from afstream.drawing import trends
from afstream.drawing.ecg import Ecg
from afstream.drawing.options import USUAL_REPORT, ReportOptions
from afstream.drawing.style import CAUTION, house_style, shortened
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress
from afstream.report import listings
from afstream.report.front import NOTES_ON_THE_FRONT, TITLE, draw_front
from afstream.report.pages import Pages
from afstream.report.strips import draw_continuous, draw_strips
from afstream.report.terms import draw_terms
from afstream.report.trends import draw_trends
from afstream.results.folder import ResultFolder

_OF_THE_RHYTHM = ("rhythm", "heart_rate")


def write_report(
    results: ResultFolder,
    path: str | os.PathLike[str],
    options: ReportOptions = USUAL_REPORT,
    progress: Progress = lambda stage, share: None,
) -> list[str]:
    """Write the PDF, and return a sentence for each thing that had to be left out."""
    with house_style():
        progress("Laying out the report", 0.0)
        pages, omissions = lay_out(results, options)
        pages.save(Path(path), TITLE, progress)
    return omissions


def lay_out(
    results: ResultFolder, options: ReportOptions = USUAL_REPORT
) -> tuple[Pages, list[str]]:
    manifest, pages = results.manifest, Pages(options.paper)
    source = manifest.recording
    subject = (source.subject or "" if options.subject is None else options.subject).strip()
    draw_front(pages, results, options, subject)
    view = trends.View.whole(results)
    panels = [each for each in trends.filled_panels(view) if each != "sampen"]  # It is on page 1.
    draw_trends(pages, "Trends", view, [each for each in panels if each in _OF_THE_RHYTHM])
    draw_trends(pages, "F-waves", view, [each for each in panels if each not in _OF_THE_RHYTHM])
    listings.draw_events(pages, results)
    listings.draw_episodes(pages, results)
    if len(results.notes) > NOTES_ON_THE_FRONT or listings.cuts_a_note(results.notes):
        pages.heading("All notes", keep_with=20)
        listings.draw_notes(pages, results, results.notes)
    listings.draw_hours(pages, results)
    draw_terms(pages, results)
    omissions = []
    try:
        with results.open_recording() as recording:
            ecg = Ecg(results, recording)
            draw_strips(pages, ecg)
            if options.continuous_s:
                draw_continuous(pages, ecg, *options.continuous_s)
    except AfstreamError as error:
        omissions.append(f"The ECG strips are left out. {error}")
        pages.y += 4
        # The error holds paths, which do not belong in a document that is handed on.
        pages.paragraph("ECG strips are left out: the recording could not be read.", color=CAUTION)
    state = (
        wording.review_brief(manifest).capitalize() if manifest.review else "Automatic, unreviewed"
    )
    pages.frame(
        "  ·  ".join(filter(None, [subject, source.name])),
        warning=wording.SIMULATED if source.simulated else "",
        state=f"{state}  ·  afstream {shortened(manifest.version, 20)}",
    )
    return pages, omissions
