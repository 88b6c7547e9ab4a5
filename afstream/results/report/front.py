"""Page 1: what was found, the gravest first."""

from afstream.engine.events import REASONS
from afstream.results import facts, wording
from afstream.results.drawing.style import CAUTION, FINDING_COLOURS, GREY, INK, LABEL_COLOURS, PALE
from afstream.results.folder import ResultFolder
from afstream.results.manifest import Manifest
from afstream.results.options import ReportOptions
from afstream.results.report.listings import draw_notes
from afstream.results.report.pages import Pages
from afstream.results.wording import Statement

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
    _draw_box(pages, wording.urgent_statements(manifest.summary), _URGENT_GROUND)
    _draw_box(pages, _rhythm_statements(manifest), PALE)
    for caution in wording.cautions(manifest):
        pages.paragraph(f"Note: {caution}", size=8, color=CAUTION)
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


def _rhythm_statements(manifest: Manifest) -> list[Statement]:
    """The headline of the other outputs, with the burden in the place of the verdict."""
    summary, verdict = manifest.summary, wording.af_statement(manifest)
    flutter = [each for each in wording.statements(manifest) if each.tone == "flutter"]
    if manifest.settings.assume_af:
        return [Statement("AF assumed", "the rhythm was not assessed", "undetermined")]
    if summary.af_s:
        ground = f"{wording.percent(summary.af_burden)} of readable time"
        if summary.longest_episode_s:
            ground += f", longest episode {wording.duration(summary.longest_episode_s)}"
        title = "Atrial fibrillation" if summary.episodes else "Short runs of AF only"
        af = [Statement(title, ground, "no_af")]
        return af + flutter if summary.af_s > summary.flutter_s else flutter + af
    if summary.label == "no_af":
        return [*flutter, Statement("No AF found", "", "no_af")]
    return (
        flutter
        if summary.reason == "flutter"
        else [*flutter, verdict._replace(title="AF undetermined")]
    )


def _draw_box(pages: Pages, statements: list[Statement], ground: str) -> None:
    if not statements:
        return
    top = pages.y = pages.y + 2.5
    pages.y += 2
    for statement in statements:
        colour = FINDING_COLOURS.get(statement.tone, INK)
        pages.paragraph(str(statement), size=11, indent=3, weight="bold", color=colour)
    pages.y += 1
    pages.shade(top, pages.y - top, ground)
    pages.y += 0.5


def _draw_organization(pages: Pages, manifest: Manifest) -> None:
    summary = manifest.summary
    pages.heading("Organization of the AF (a research measure)", keep_with=20)
    text = str(wording.af_statement(manifest))
    if summary.label not in wording.VERDICTS:
        text = f"No verdict: {REASONS[summary.reason or 'too_short']}"
    pages.paragraph(text, size=9, weight="bold", color=LABEL_COLOURS[summary.label])
    pages.y += 0.5
    for fact in facts.of_organization(manifest):
        pages.fact(*fact)
