"""afstream study: one of the papers' experiments, on the user's recordings."""

import argparse
import importlib
from pathlib import Path

from afstream.cli.options import (
    LEAD_HELP,
    add_rate_argument,
    expand_wildcards,
    lead_name_or_index,
    positive_count,
    positive_number,
)

STUDIES = {
    "threshold": "find the SampEn threshold that best separates two groups",
    "episodes": "follow the f-waves from the onset of AF, up to its end, and through the day",
    "parameters": "find which window, sampling rate, m and r of SampEn best separate two groups",
    "noise": "measure how noise inflates the SampEn of synthetic f-waves",
    "electrogram": "measure the SampEn of atrial electrograms, also with spikes and lost samples",
    "time-frequency": "compare two groups by the approximate entropy of their spectra over time",
}
COHORT = "a CSV file with the columns record and group; patient, start_s and end_s are optional"
LEADS = {
    "noise": "the lead of the noise record (default: the first)",
    "electrogram": "one channel; indexes count the catheter channels from 0 (default: all of them)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Options that are not given stay out of the namespace, so each study keeps its defaults."""
    subparsers = parser.add_subparsers(dest="study", metavar="NAME", required=True)
    parsers = {
        name: subparsers.add_parser(
            name, help=purpose, description=purpose, argument_default=argparse.SUPPRESS
        )
        for name, purpose in STUDIES.items()
    }
    parsers["threshold"].add_argument(
        "source",
        metavar="SOURCE",
        help=f"{COHORT}. With --from-annotations, a folder or physionet:DATABASE",
    )
    for name in ("parameters", "time-frequency"):
        parsers[name].add_argument("source", metavar="COHORT", help=COHORT)
    parsers["noise"].add_argument(
        "source",
        nargs="?",
        default=None,
        metavar="RECORD",
        help="a recording of noise to add (default: white noise)",
    )
    parsers["electrogram"].add_argument(
        "source",
        nargs="+",
        metavar="RECORD",
        help="records, or one cohort: a CSV file with the columns record, group and "
        "optionally channel",
    )
    parsers["episodes"].add_argument(
        "source",
        nargs="+",
        metavar="SOURCE",
        help="result folders or recordings, one for each patient; or one cohort: a CSV file with "
        "the column record, and optionally patient, group, start_s and end_s",
    )
    for name, study in parsers.items():
        add_shared_options(study, LEADS.get(name, LEAD_HELP))
    _add_own_options(parsers)


def add_shared_options(parser: argparse.ArgumentParser, lead_help: str = LEAD_HELP) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="where tables and figures go"
    )
    parser.add_argument("--lead", type=lead_name_or_index, metavar="NAME|INDEX", help=lead_help)
    add_rate_argument(parser, dest="fs_hz")


def _add_own_options(parsers: dict[str, argparse.ArgumentParser]) -> None:
    parsers["threshold"].add_argument(
        "--from-annotations",
        action="store_true",
        help="build the paper's two groups from the .atr files, and write them to DIR/cohort.csv",
    )
    parsers["threshold"].add_argument(
        "--jobs", type=positive_count, metavar="N", help="records to analyse at once (default: 1)"
    )
    for name, default_s in (("parameters", 30), ("time-frequency", 60)):
        parsers[name].add_argument(
            "--seconds",
            type=positive_number,
            metavar="S",
            help=f"how much of the end of each record to study (default: {default_s})",
        )
    for name, purpose in (
        ("step", "the length of each step of a trend (default: 60)"),
        ("span", "how far from an onset or an end to follow it (default: 600)"),
        ("shortest", "leave out shorter episodes (default: two steps)"),
    ):
        parsers["episodes"].add_argument(
            f"--{name}", dest=f"{name}_s", type=positive_number, metavar="S", help=purpose
        )
    parsers["episodes"].add_argument(
        "--cut-at",
        choices=("onset", "end", "both"),
        help="say that the records were cut to start at the onset of AF, or to stop at its end "
        "(default: the edge of a record counts as neither)",
    )
    parsers["time-frequency"].add_argument(
        "--spectra-per-s",
        type=positive_count,
        metavar="N",
        help="how many spectra to take each second: a power of two up to 128 (default: 128)",
    )
    parsers["electrogram"].add_argument(
        "--segments",
        type=positive_count,
        metavar="N",
        help="how many segments get spikes and lose samples (default: 113)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Hand the options to the module of `afstream.studies` that `arguments.study` names."""
    from afstream.cli.terminal import compile_notice, print_line, progress_bar
    from afstream.results.manifest import NOTICE

    options = {name: value for name, value in vars(arguments).items() if name != "run"}
    module = importlib.import_module(f"afstream.studies.{options.pop('study').replace('-', '_')}")
    source = options.pop("source")
    if isinstance(source, list):
        source = expand_wildcards(source)
    said: set[str] = set()

    def say_early(line: str) -> None:
        said.add(line)
        print_line(line)

    if "from_annotations" in options:
        options["notify"] = say_early
    with progress_bar() as progress, compile_notice(progress):
        study = module.run(source, **options, progress=progress)
    for line in (*study.findings, f"Tables and figures: {arguments.out}", NOTICE):
        if line not in said:
            print_line(line)
    return 0
