"""`afstream check`: look at a serial device's signal before recording it."""

import argparse
import shlex
from contextlib import suppress
from pathlib import Path

from afstream.cli.live import add_device_arguments, add_port_arguments, live_options
from afstream.cli.options import positive_number
from afstream.errors import AfstreamError
from afstream.live.channel_quality import ChannelQuality

_REFRESH_S = 0.25
_PATIENCE_S = 20.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Nothing is recorded. The exit status is 1 if no channel shows an ECG. Run the computer "
        "on battery, or use a USB isolator, while anybody wears the electrodes."
    )
    add_port_arguments(parser)
    parser.add_argument(
        "--duration",
        type=positive_number,
        default=15.0,
        metavar="S",
        help="look for this long, or until Ctrl-C (default: %(default)g)",
    )
    add_device_arguments(parser, for_recording=False)


def run(arguments: argparse.Namespace) -> int:
    from rich.live import Live

    from afstream.cli import terminal
    from afstream.cli.check_display import picture
    from afstream.live.check import SignalCheck

    check, errors = SignalCheck(live_options(arguments, Path())), terminal.console(stderr=True)
    check.start()
    idle_s = 0.0
    live = Live(console=errors, transient=True, auto_refresh=False, vertical_overflow="crop")
    with suppress(KeyboardInterrupt), live:
        while not check.wait(_REFRESH_S) and check.judged_s < arguments.duration:
            idle_s = idle_s + _REFRESH_S if check.is_starved else 0.0
            if idle_s > _PATIENCE_S:
                break
            if errors.is_interactive:
                live.update(picture(check, errors), refresh=True)
    check.stop()
    check.wait()
    if not (check.sight and check.appraisals):
        raise check.failure or AfstreamError(
            f"{arguments.port}: too little signal came to be judged. {check.activity}."
        )
    output = terminal.console()
    output.print(picture(check, output))
    if check.failure:
        terminal.notify(f"afstream: {check.failure}")
    if usable := [each for each in check.appraisals if each.is_usable]:
        terminal.print_line(f"To record: {_live_command(arguments, check.sight.device, usable)}")
    return 0 if usable else 1


def _live_command(arguments: argparse.Namespace, device: str, usable: list[ChannelQuality]) -> str:
    words = ["afstream", "live", arguments.port, "--device", device]
    words += ["--channels", ",".join(str(each.channel) for each in usable)]
    for name in ("fs", "baud", "gain", "uv_per_count"):
        if value := getattr(arguments, name):
            words += [f"--{name.replace('_', '-')}", f"{value:.10g}"]
    return shlex.join([*words, *["--trust-fs"] * arguments.trust_fs, "--out", "DIR"])
