"""`afstream report`: a PDF, and on request WFDB annotations, from a result folder."""

import argparse
from pathlib import Path

from afstream.errors import AfstreamError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "results", type=Path, metavar="RESULT_DIR", help="a folder that analyze, demo or live wrote"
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


def run(arguments: argparse.Namespace) -> int:
    from afstream.cli import terminal
    from afstream.results.handouts import REPORT_FILE
    from afstream.review.session import open_reviewed

    results = open_reviewed(arguments.results)
    path = arguments.out or results.path
    if path.is_dir() or not path.suffix:
        path /= REPORT_FILE
    if path.suffix.lower() != ".pdf":
        raise AfstreamError(f"{path}: a report is a PDF file. Give --out a name that ends in .pdf.")

    from afstream.results.annotations import annotation_file_name, write_annotations
    from afstream.results.report import write_report

    with results.writing_to(path):
        for omission in write_report(results, path):
            terminal.notify(f"afstream: {omission}")
        annotations = path.with_name(annotation_file_name(results))
        if arguments.annotations:
            write_annotations(results, annotations)
    terminal.print_path("Report", path)
    if arguments.annotations:
        terminal.print_path("Annotations", annotations)
    return 0
