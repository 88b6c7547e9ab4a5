"""`afstream report`: a PDF, and on request WFDB annotations, from a result folder or a cohort."""

import argparse
import gc
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from afstream.cli.options import time_text
from afstream.drawing.options import MOST_LETTERS, PAPERS, ReportOptions
from afstream.errors import AfstreamError

if TYPE_CHECKING:
    from afstream.results.folder import ResultFolder

_TYPED = {
    "subject": "a code for the person (default: the one typed when recording, if any)",
    "indication": "why the recording was made",
    "conclusion": "the reader's conclusion",
    "reviewer": "who read it",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "results",
        type=Path,
        metavar="RESULT_DIR",
        help="a folder that analyze, demo or live wrote; a cohort's folder gets an overview, and "
        "a report for each recording that has none",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE.pdf",
        help="where to write the report (default: report.pdf in RESULT_DIR)",
    )
    parser.add_argument(
        "--annotations",
        action="store_true",
        help="also write beats and rhythms beside the report, as the WFDB annotation file NAME.afs",
    )
    parser.add_argument(
        "--paper",
        type=str.lower,
        choices=PAPERS,
        default="a4",
        help="the page size (default: %(default)s)",
    )
    parser.add_argument(
        "--continuous",
        type=time_text,
        nargs="*",
        metavar="TIME",
        help="add pages of continuous ECG, 30 minutes each; give a start and an end, in seconds or "
        "on the recording's clock, or no TIME for the whole recording",
    )
    typed = parser.add_argument_group("page 1", "These are never taken from a file's header.")
    for name, purpose in _TYPED.items():
        typed.add_argument(f"--{name}", metavar="TEXT", help=purpose)


def run(arguments: argparse.Namespace) -> int:
    from afstream.cohort.members import is_cohort
    from afstream.review.session import open_reviewed

    typed = {name: text for name in MOST_LETTERS if (text := getattr(arguments, name)) is not None}
    options = ReportOptions(paper=arguments.paper, **typed)
    if len(arguments.continuous or ()) not in (0, 2):
        raise AfstreamError("Give --continuous a start and an end, or no time for all of the ECG.")
    if not is_cohort(arguments.results):
        results = open_reviewed(arguments.results)
        _report(results, _pdf_path(arguments.out or results.path), options, arguments)
    elif typed:
        raise AfstreamError(
            f"{arguments.results} is a cohort, and --{next(iter(typed))} belongs to one "
            "recording. Give that recording's folder."
        )
    else:
        _report_cohort(options, arguments)
    return 0


def _pdf_path(path: Path) -> Path:
    from afstream.results.exports import REPORT_FILE

    if path.is_dir() or not path.suffix:
        path /= REPORT_FILE
    if path.suffix.lower() != ".pdf":
        raise AfstreamError(f"{path}: a report is a PDF file. Give --out a name that ends in .pdf.")
    return path


def _report(
    results: "ResultFolder",
    path: Path,
    options: ReportOptions,
    arguments: argparse.Namespace,
    *,
    keep: bool = False,
) -> None:
    from afstream.annotations import annotation_file_name, write_annotations
    from afstream.cli import terminal
    from afstream.report import write_report
    from afstream.wording.times import span_asked

    if arguments.continuous is not None:
        options = replace(options, continuous_s=span_asked(results.manifest, *arguments.continuous))
    with results.writing_to(path):
        with terminal.progress_bar() as progress:
            omissions = [] if keep else write_report(results, path, options, progress)
        for omission in omissions:
            terminal.notify(f"afstream: {omission}")
        annotations = path.with_name(annotation_file_name(results))
        if arguments.annotations:
            write_annotations(results, annotations)
    terminal.print_path("Kept" if keep else "Report", path)
    if arguments.annotations:
        terminal.print_path("Annotations", annotations)


def _report_cohort(options: ReportOptions, arguments: argparse.Namespace) -> None:
    """A report that is there is kept: it may hold a conclusion, and outdated ones move away."""
    from afstream.cli import terminal
    from afstream.cohort.members import read_cohort
    from afstream.cohort.report import write_cohort_report
    from afstream.review.session import open_reviewed

    folder, failures = arguments.results, 0
    overview = _pdf_path(arguments.out or folder)
    for own in filter(None, (member.folder for member in read_cohort(folder))):
        try:
            results = open_reviewed(own)
            path = _pdf_path(results.path)
            _report(results, path, options, arguments, keep=path.exists())
        except AfstreamError as error:
            terminal.notify(f"afstream: {error}")
            failures += 1
        gc.collect()  # Figures are full of cycles.
    write_cohort_report(folder.resolve().name, read_cohort(folder), overview, options.paper)
    terminal.print_path("Overview", overview)
    if failures:
        raise AfstreamError(f"{failures} of the recordings got no report. The lines above say why.")
