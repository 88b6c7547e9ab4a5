"""The `afstream-replay` command."""

import argparse
import math
import shlex
import signal
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from afstream._version import __version__
from afstream.cli.options import add_channels_argument, positive_count, positive_number
from afstream.devices.catalog import DEVICES
from afstream.engine.settings import MAX_FS_HZ, MIN_FS_HZ
from afstream.errors import AfstreamError
from replay.boards import Board
from replay.faults import Faults, Span
from replay.player import FLAT_OUT
from replay.wires import PseudoTerminal, SerialWire, Wire

_DESCRIPTION = """Play a recording as a serial ECG device. The first line of output is the port to
open; the matching `afstream live` command follows on standard error. Playback begins when a program
opens the port, and the device is unplugged when the recording ends."""


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    if arguments.baud and not arguments.port:
        parser.error("--baud needs --port: a pseudo-terminal takes any rate")
    try:
        _replay(arguments)
    except AfstreamError as error:
        print(f"afstream-replay: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        pass
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="afstream-replay", description=_DESCRIPTION)
    add = parser.add_argument
    add("--version", action="version", version=f"afstream-replay {__version__}")
    add("record", metavar="RECORD", help="any recording that `afstream analyze` reads")
    add("--device", required=True, choices=DEVICES, help="the device to be")
    add(
        "--speed",
        type=_speed,
        default=1.0,
        metavar="X",
        help="a multiple of real time, or 'max' (default: 1); at any other than 1, "
        "give `afstream live` --fs and --trust-fs",
    )
    add("--loop", action="store_true", help="start again at the end")
    add(
        "--fs",
        type=positive_number,
        metavar="HZ",
        help="the rate to send at, and that of a file which states none (default: 250 for olimex, "
        "cyton and chords, 125 for protocentral, 1000 for bitalino, the recording's for text)",
    )
    add_channels_argument(parser)
    where = parser.add_mutually_exclusive_group().add_argument
    where("--link", type=Path, metavar="PATH", help="a lasting name for the new pseudo-terminal")
    where("--port", help="play on this serial port instead of a new pseudo-terminal")
    add("--baud", type=positive_count, metavar="N", help="for --port (default: the device's)")

    add = parser.add_argument_group("faults (AT and FOR are seconds of signal)").add_argument
    add("--drop", type=_share, default=0.0, metavar="SHARE", help="lose frames at random, 0 to 1")
    add("--corrupt", type=_share, default=0.0, metavar="SHARE", help="change bytes at random")
    add("--burst", type=positive_number, default=0.0, metavar="S", help="send S seconds at once")
    for flag, purpose in {
        "--dropout": "lose every frame for a while",
        "--lead-off": "take the electrodes off for a while",
        "--unplug": "remove the port for a while",
    }.items():
        add(flag, type=_span, action="append", default=[], metavar="AT:FOR", help=purpose)
    return parser


def _replay(arguments: argparse.Namespace) -> None:
    from afstream.cli import terminal
    from afstream.recordings.opening import open_recording
    from replay.emulator import Emulator

    if arguments.fs and not MIN_FS_HZ <= arguments.fs <= MAX_FS_HZ:
        raise AfstreamError(f"--fs must be {MIN_FS_HZ:g} to {MAX_FS_HZ:g}, not {arguments.fs:g}.")
    faults = Faults(
        drop_share=arguments.drop,
        corrupt_share=arguments.corrupt,
        burst_s=arguments.burst,
        dropouts=tuple(arguments.dropout),
        lead_off=tuple(arguments.lead_off),
        unplugged=tuple(arguments.unplug),
    )
    with ExitStack() as stack:
        with terminal.compile_notice(), terminal.progress_bar() as progress:
            recording = open_recording(
                arguments.record, fs_hz=arguments.fs, channels=arguments.channels, progress=progress
            )
        stack.enter_context(recording)
        # A link that outlived us would soon point at somebody's terminal.
        for name in ("SIGTERM", "SIGHUP"):
            if number := getattr(signal, name, None):
                before = signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, before)
        wire = _wire(arguments, stack)
        stack.callback(wire.unplug)
        emulator = Emulator(
            recording,
            arguments.device,
            wire,
            fs_hz=arguments.fs,
            speed=arguments.speed,
            loop=arguments.loop,
            faults=faults,
        )
        if isinstance(wire, PseudoTerminal):
            wire.plug()  # Only now, since a script takes the link as the sign to begin.
        print(wire.name, flush=True)
        command = _live_command(arguments, emulator.board, wire, len(recording.info.leads))
        print(f"Ready. To record it:\n  {command}", file=sys.stderr, flush=True)
        emulator.run()
    print("The recording has ended.", file=sys.stderr)


def _wire(arguments: argparse.Namespace, stack: ExitStack) -> Wire:
    if arguments.port:
        return SerialWire(arguments.port, arguments.baud or DEVICES[arguments.device].bauds[0])
    if arguments.unplug and not arguments.link:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="afstream-replay-"))
        return PseudoTerminal(Path(folder) / "port", plugged=False)
    return PseudoTerminal(arguments.link, plugged=False)


def _live_command(arguments: argparse.Namespace, board: Board, wire: Wire, leads: int) -> str:
    port = "OTHER_END" if arguments.port else shlex.quote(wire.name)
    words = [f"afstream live {port} --device {arguments.device} --fs {board.fs_hz:g}"]
    if arguments.speed != 1:
        words.append("--trust-fs")
    if len(channels := board.wiring(leads)) > 1:
        words.append(f"--channels {','.join(map(str, channels))}")
    if not board.is_calibrated:
        words.append(f"--uv-per-count {board.uv_per_count:g}")
    return " ".join([*words, "--out DIR"])


def _speed(text: str) -> float:
    return FLAT_OUT if text == "max" else positive_number(text)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _share(text: str) -> float:
    if not 0 <= _number(text) <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share from 0 to 1")
    return float(text)


def _span(text: str) -> Span:
    start, _, duration = text.partition(":")
    span = Span(_number(start), _number(duration))
    if not 0 <= span.start_s < span.end_s < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a start and a length, such as 30:5")
    return span
