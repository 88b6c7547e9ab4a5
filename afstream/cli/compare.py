"""afstream compare: before against after, and group against group."""

import argparse

from afstream.cli import study
from afstream.cli.options import positive_number

EPILOG = """\
Two sources alone are one person's before and after. With --before and --after, --at or --note,
each source is a person, and is parted in two. A cohort is a CSV file with the column record, and
any of: patient, group (two at most), phase (before or after), at_s (this line's --at), start_s and
end_s. Times are seconds from a recording's start; an option may also give its clock, as in
14:30 or 02:00+1d. Result folders count as they were reviewed."""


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
            help=f"the range {name}",
        )
    parser.add_argument("--at", metavar="TIME", help="part it at this time")
    parser.add_argument(
        "--note", metavar="TEXT", help="part it at the one note that holds this text"
    )
    parser.add_argument(
        "--skip",
        dest="skip_s",
        type=positive_number,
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
