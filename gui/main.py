"""The `afstream-gui` command. Qt is imported only once the arguments and the system are fine."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from afstream._version import __version__
from afstream.cli.live import add_device_arguments
from afstream.cli.main import INTERRUPTED
from afstream.cli.options import add_settings_arguments
from afstream.devices.catalog import CHOICES
from afstream.errors import AfstreamError
from gui import system


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(argv)
    try:
        system.prepare(needs_display=arguments.screenshot is None)
        from gui.application import run

        return run(arguments)
    except AfstreamError as error:
        system.complain(error)
        return 1
    except KeyboardInterrupt:
        return INTERRUPTED


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="afstream-gui",
        description="The desktop monitor. Without arguments, it shows its start screen.",
        epilog="Research software, not a medical device. --fs also gives the rate of a file "
        "that states none, and --channels its ECG channels, by name or by number.",
    )
    parser.add_argument("--version", action="version", version=f"afstream-gui {__version__}")
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "record",
        nargs="?",
        metavar="RECORD | RESULT_DIR",
        help="a recording, its results, or a cohort's",
    )
    add("--port", help="record the device on this serial port; needs --device")
    add("--demo", action="store_true", help="open a simulated recording")
    add = parser.add_argument
    add("--device", choices=CHOICES, help="what the board on --port sends")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="as for `afstream analyze` and `live` (default: in afstream-results, in your home)",
    )
    add("--review", action="store_true", help="begin in the review layout")
    add("--theme", choices=("light", "dark"), help="the colours, from now on")
    add(
        "--screenshot",
        type=Path,
        metavar="FILE.png",
        help="wait for the analysis, save a picture of the window and exit; "
        "remembered settings are neither used nor changed",
    )
    add_device_arguments(parser, for_files_too=True)
    add_settings_arguments(parser)
    # None tells an option that was not given, and so leaves what is remembered.
    arguments = parser.parse_args(argv, argparse.Namespace(threshold=None, assume_af=None))
    if (arguments.port is None) != (arguments.device is None):
        parser.error("--port and --device go together")
    if arguments.port is not None:
        if not all(map(str.isdecimal, arguments.channels)):
            parser.error("a device's --channels are numbers, such as 1,2")
        arguments.channels = tuple(map(int, arguments.channels))
    return arguments
