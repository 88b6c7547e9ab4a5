"""afstream study: one of the papers' experiments, on the user's recordings."""

import argparse
import importlib
from pathlib import Path

from afstream.cli.options import (
    expand_wildcards,
    lead_name_or_index,
    positive_count,
    positive_number,
)

STUDIES = {
    "threshold": "find the SampEn threshold that best separates two groups",
    "parameters": "vary N, the sampling rate, overlap, m and r",
    "noise": "measure how noise inflates the SampEn of synthetic f-waves",
    "electrogram": "measure the SampEn of atrial electrograms, also with spikes and lost samples",
    "time-frequency": "compare two groups by the ApEn of nine time-frequency distributions",
}
COHORT = "a CSV file with the columns record and group; patient, start_s and end_s are optional"
ATRIAL_LEAD = "the atrial lead; indexes count the ECG leads from 0 (default: chosen by evidence)"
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
    for name in ("threshold", "parameters", "time-frequency"):
        parsers[name].add_argument("source", metavar="COHORT", help=COHORT)
    parsers["noise"].add_argument(
        "source", nargs="?", default=None, metavar="RECORD", help="noise (default: white noise)"
    )
    parsers["electrogram"].add_argument(
        "source",
        nargs="+",
        metavar="RECORD",
        help="records, or one cohort: a CSV file with the columns record, group and maybe channel",
    )
    for name, study in parsers.items():
        study.add_argument(
            "--out", type=Path, required=True, metavar="DIR", help="where tables and figures go"
        )
        study.add_argument(
            "--lead",
            type=lead_name_or_index,
            metavar="NAME|INDEX",
            help=LEADS.get(name, ATRIAL_LEAD),
        )
        study.add_argument(
            "--fs",
            dest="fs_hz",
            type=positive_number,
            metavar="HZ",
            help="the sampling rate of files that state none",
        )
    _add_own_options(parsers)


def _add_own_options(parsers: dict[str, argparse.ArgumentParser]) -> None:
    for name, default_s in (("parameters", 30), ("time-frequency", 60)):
        parsers[name].add_argument(
            "--seconds",
            type=positive_number,
            metavar="S",
            help=f"how much of the end of each record to study (default: {default_s})",
        )
    parsers["time-frequency"].add_argument(
        "--spectra-per-s",
        type=positive_count,
        metavar="N",
        help="values a second in each sequence: a power of two up to 128 (default: 128)",
    )
    parsers["electrogram"].add_argument(
        "--segments",
        type=positive_count,
        metavar="N",
        help="how many segments get spikes and lose samples (default: 113)",
    )


def run(arguments: argparse.Namespace) -> int:
    from afstream.cli.terminal import compile_notice, print_line, progress_bar
    from afstream.results.manifest import NOTICE

    options = {name: value for name, value in vars(arguments).items() if name != "run"}
    module = importlib.import_module(f"afstream.studies.{options.pop('study').replace('-', '_')}")
    source = options.pop("source")
    if isinstance(source, list):
        source = expand_wildcards(source)
    with compile_notice(), progress_bar() as progress:
        study = module.run(source, **options, progress=progress)
    for line in (*study.findings, f"Tables and figures: {arguments.out}", NOTICE):
        print_line(line)
    return 0
