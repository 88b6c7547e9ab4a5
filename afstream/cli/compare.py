"""afstream compare: before against after, and group against group."""

import argparse

from afstream.cli import study
from afstream.cli.options import positive_number

EPILOG = """\
Two sources with no other option are one person's before and after. With --at, --note, or --before
and --after, each source is one person, and is split in two. A cohort is a CSV file with the column
record, and optionally patient, group, phase (before or after), at_s (the --at of that line),
start_s and end_s. Times are seconds from the start, or on the recording's clock, as in 14:30 or
02:00+1d. The corrections in a reviewed result folder count."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.argument_default, parser.epilog = argparse.SUPPRESS, EPILOG
    parser.set_defaults(study="comparison")
    parser.add_argument(
        "source", nargs="+", metavar="SOURCE", help="result folders or recordings, or one cohort"
    )
    for name in ("before", "after"):
        parser.add_argument(
            f"--{name}",
            nargs=2,
            metavar=("START", "END"),
            help=f"the range that counts as '{name}'",
        )
    parser.add_argument("--at", metavar="TIME", help="compare before with after this time")
    parser.add_argument(
        "--note", metavar="TEXT", help="like --at, at the time of the note with this text"
    )
    parser.add_argument(
        "--skip",
        dest="skip_s",
        type=positive_number,
        metavar="S",
        help="leave out S seconds after --at or --note, such as for a drug to act",
    )
    parser.add_argument(
        "--span",
        dest="span_s",
        type=positive_number,
        metavar="S",
        help="use at most S seconds on each side (default: all)",
    )
    study.add_shared_options(parser)


def run(arguments: argparse.Namespace) -> int:
    return study.run(arguments)
