"""Page 1: what was found, the gravest first."""

from afstream import wording
from afstream.drawing.options import ReportOptions
from afstream.drawing.style import CAUTION, COLOUR, GREY, INK, PALE
from afstream.drawing.trends import View
from afstream.report.listings import draw_notes
from afstream.report.pages import Pages
from afstream.report.trends import draw_trends
from afstream.results.folder import ResultFolder
from afstream.results.manifest import Manifest
from afstream.wording import Statement, facts

TITLE = "Holter ECG report"
NOTES_ON_THE_FRONT = 6

_URGENT_GROUND = "#fdecea"


def draw_front(pages: Pages, results: ResultFolder, options: ReportOptions, subject: str) -> None:
    manifest = results.manifest
    pages.paragraph(TITLE, size=16, weight="bold")
    typed = (("Subject", subject), ("Indication", options.indication))
    for heading, text in (*typed, *facts.of_recording(manifest)):
        if text.strip():
            pages.fact(heading, text, weight="bold" if heading == "Figures" else "normal")
    statements = wording.statements(manifest)
    _draw_box(pages, [each for each in statements if each.is_urgent], _URGENT_GROUND)
    _draw_box(pages, [each for each in statements if not each.is_urgent], PALE)
    for caution in wording.cautions(manifest):
        pages.paragraph(f"Note: {caution}", size=8, color=CAUTION)
    if (view := View.whole(results)).has("sampen"):
        pages.paragraph(wording.WHAT_SAMPEN_MEANS, color=GREY)
        draw_trends(pages, "The trend", view, ["sampen"])
    pages.y += 2
    for fact in (*facts.of_rhythm(manifest), *facts.of_beats(manifest)):
        pages.fact(*fact)
    pages.fact("Not assessed", wording.NEVER_ASSESSED)
    if results.notes:
        pages.heading("Notes", keep_with=14)
        draw_notes(pages, results, results.notes[:NOTES_ON_THE_FRONT], in_brief=True)
        if (more := len(results.notes) - NOTES_ON_THE_FRONT) > 0:
            pages.paragraph(f"And {more:,} more, under “All notes”.", color=GREY)
    if manifest.summary.af_s:
        _draw_organization(pages, manifest)
    if options.conclusion.strip():
        pages.heading("Conclusion", keep_with=10)
        pages.paragraph(options.conclusion.strip(), size=9)
    if options.reviewer.strip():
        pages.y += 2
        pages.fact("Reviewer", options.reviewer)


def _draw_box(pages: Pages, statements: list[Statement], ground: str) -> None:
    if not statements:
        return
    top = pages.y = pages.y + 2.5
    pages.y += 2
    for statement in statements:
        colour = INK if statement.colour in ("undetermined", "af") else COLOUR[statement.colour]
        pages.paragraph(str(statement), size=11, indent=3, weight="bold", color=colour)
    pages.y += 1
    pages.shade(top, pages.y - top, ground)
    pages.y += 0.5


def _draw_organization(pages: Pages, manifest: Manifest) -> None:
    pages.heading("Organization of the AF (a research measure)", keep_with=20)
    for fact in facts.of_organization(manifest):
        pages.fact(*fact)
