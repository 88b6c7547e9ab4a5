"""The options that several commands share."""

import argparse
import glob
import math
import os
from collections.abc import Iterable

from afstream.engine.settings import CANCELLERS, THRESHOLD, Settings
from afstream.errors import AfstreamError

LEAD_HELP = (
    "the lead in which the f-waves are measured; indexes count the ECG leads from 0 "
    "(default: the clearest)"
)


def add_settings_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --lead, --assume-af, --threshold and --canceller."""
    group = parser.add_argument_group("analysis")
    group.add_argument("--lead", type=lead_name_or_index, metavar="NAME|INDEX", help=LEAD_HELP)
    group.add_argument(
        "--assume-af",
        action="store_true",
        help="take all readable signal for AF and measure even unclear f-waves, as the published "
        "method does",
    )
    group.add_argument(
        "--threshold",
        type=positive_number,
        default=THRESHOLD,
        metavar="X",
        help="the sample entropy (SampEn) of the f-waves above which AF is called "
        "persistent-like (default: %(default)s)",
    )
    group.add_argument(
        "--canceller",
        choices=CANCELLERS,
        help="how the QRS and T waves are removed to leave the f-waves (default: spatiotemporal "
        "with several leads, svd with one)",
    )


def add_channels_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channels",
        type=channel_names,
        default=(),
        metavar="NAME|N,...",
        help="the file's ECG channels, by name or by number from 1 (default: those that are named "
        "and look like an ECG)",
    )


def add_rate_argument(parser: argparse.ArgumentParser, dest: str = "fs") -> None:
    parser.add_argument(
        "--fs",
        dest=dest,
        type=positive_number,
        metavar="HZ",
        help="the sampling rate of a file that states none",
    )


def settings_from(arguments: argparse.Namespace) -> Settings:
    return Settings(
        lead=arguments.lead,
        assume_af=arguments.assume_af,
        threshold=arguments.threshold,
        canceller=arguments.canceller,
    )


def expand_wildcards(records: Iterable[str]) -> list[str]:
    """Expand * and ?, which the shells of Windows pass on. Without a match, a name stays."""
    expanded = []
    for record in records:
        is_pattern = ("*" in record or "?" in record) and not os.path.lexists(record)
        matches = glob.glob(record.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207
        expanded += sorted(matches) or [record]
    return expanded


def lead_name_or_index(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def channel_names(text: str) -> tuple[str, ...]:
    """Commas separate them. So do spaces between numbers, but a name may hold spaces."""
    words = text.replace(",", " ").split()
    names = words if all(map(str.isdecimal, words)) else [name.strip() for name in text.split(",")]
    if not names or not all(names):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a list of channels, such as II,V1 or 1,2"
        )
    return tuple(names)


def positive_number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")
    return value


def time_text(text: str) -> str:
    from afstream.wording.times import check_time

    try:
        return check_time(text)
    except AfstreamError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def positive_count(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)
