"""afstream compare: before against after, and group against group."""

import argparse
import math

from afstream.cli import study
from afstream.cli.options import positive_number

EPILOG = """\
Two sources alone are one person's before and after. With --before and --after, --at or --note,
each source is a person, and is parted in two. A cohort is a CSV file with the column record, and
any of: patient, group (two at most), phase (before or after), at_s (this line's --at), start_s and
end_s. Times are seconds from a recording's start. Result folders count as they were reviewed."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.argument_default, parser.epilog = argparse.SUPPRESS, EPILOG
    parser.set_defaults(study="compare")
    parser.add_argument(
        "source", nargs="+", metavar="SOURCE", help="result folders or recordings, or one cohort"
    )
    for name in ("before", "after"):
        parser.add_argument(
            f"--{name}",
            nargs=2,
            type=_seconds,
            metavar=("START_S", "END_S"),
            help=f"the range {name}",
        )
    parser.add_argument(
        "--at", dest="at_s", type=_seconds, metavar="S", help="part it at this time"
    )
    parser.add_argument(
        "--note", metavar="TEXT", help="part it at the one note that holds this text"
    )
    parser.add_argument(
        "--skip",
        dest="skip_s",
        type=_seconds,
        metavar="S",
        help="leave out this much after that moment, as for a drug to act",
    )
    parser.add_argument(
        "--span",
        dest="span_s",
        type=positive_number,
        metavar="S",
        help="take at most this much before, and after (default: all)",
    )
    study.add_shared_options(parser)


def run(arguments: argparse.Namespace) -> int:
    return study.run(arguments)


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds from 0 up")
    return seconds
