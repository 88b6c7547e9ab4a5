"""`afstream live`: record and analyse the ECG of a serial device."""

import argparse
import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from afstream.cli.options import (
    add_settings_arguments,
    channel_names,
    positive_count,
    positive_number,
    settings_from,
)
from afstream.devices.catalog import AUTO, CHOICES
from afstream.errors import AfstreamError
from afstream.live.alarms import CAUTION, Limits
from afstream.live.state import LiveOptions

_REFRESH_S = 0.25
_LIMITS = {
    "low_bpm": ("--low-rate", "BPM", "a heart rate under this"),
    "high_bpm": ("--high-rate", "BPM", "a heart rate over this"),
    "pause_s": ("--pause", "S", "a pause this long"),
    "af_s": ("--af-duration", "S", "AF or flutter that lasts this long"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "It runs until Ctrl-C; A acknowledges an alert, and E notes an event. Run the computer on "
        "battery, or use a USB isolator, while anybody wears the electrodes. `afstream check` "
        "shows the signal first. To try it without a board, see `afstream-replay --help`."
    )
    add_port_arguments(parser)
    add = parser.add_argument
    add(
        "--out",
        required=True,
        type=Path,
        metavar="DIR",
        help="a new folder for recording.hea and the results",
    )
    add("--duration", type=positive_number, metavar="S", help="stop after S seconds of signal")
    add("--json", action="store_true", help="print events as JSON Lines on standard output")
    add_device_arguments(parser)
    add_settings_arguments(parser)
    about = f"These raise an alert. Each limit may be 'off'. {CAUTION}"
    add = parser.add_argument_group("alerts", about).add_argument
    for name, (flag, unit, purpose) in _LIMITS.items():
        usual, purpose = getattr(Limits(), name), f"{purpose} (default: %(default)g)"
        add(flag, dest=name, type=limit, default=usual, metavar=unit, help=purpose)


def add_port_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("port", metavar="PORT", help="such as /dev/ttyUSB0 or COM3; `afstream ports` lists them")
    add(
        "--device",
        default=AUTO,
        choices=CHOICES,
        help="the kind of board (default: auto, which recognizes those that send without being "
        "started)",
    )


def add_device_arguments(
    parser: argparse.ArgumentParser, *, for_files_too: bool = False, for_recording: bool = True
) -> None:
    add = parser.add_argument_group("device").add_argument
    parser.set_defaults(subject="", resume=False)
    if for_recording:
        add("--subject", metavar="CODE", help="a code for the person, never a name")
        add("--resume", action="store_true", help="go on with the recording in --out, after a gap")
    add(
        "--fs",
        type=positive_number,
        metavar="HZ",
        help="the sampling rate (default: the one that the board states, or else the measured one)",
    )
    add(
        "--trust-fs",
        action="store_true",
        help="do not check the rate or look for gaps by the clock: for a replay at another speed",
    )
    add(
        "--baud",
        type=positive_count,
        metavar="N",
        help="the baud rate (default: try the usual ones)",
    )
    add(
        "--channels",
        type=channel_names if for_files_too else channel_list,
        default=(),
        metavar="N,N",
        help="the inputs that have electrodes, counted from 1 (default: 1; for bitalino 2; for "
        "text every column of ECG)",
    )
    add("--gain", type=positive_count, metavar="N", help="the Cyton's amplifier gain (default: 24)")
    add(
        "--uv-per-count",
        type=positive_number,
        metavar="X",
        help="the microvolts in one count, to calibrate a board that sends raw counts",
    )


def live_options(arguments: argparse.Namespace, folder: Path) -> LiveOptions:
    """Return the port and device, with the options of `add_device_arguments`."""
    return LiveOptions(
        port=arguments.port,
        device=arguments.device,
        folder=folder,
        fs_hz=arguments.fs,
        trust_fs=arguments.trust_fs,
        baud=arguments.baud,
        channels=arguments.channels,
        gain=arguments.gain,
        uv_per_count=arguments.uv_per_count,
        subject=arguments.subject.strip(),
        resume=arguments.resume,
    )


def run(arguments: argparse.Namespace) -> int:
    from afstream.cli import terminal
    from afstream.cli.live_display import LiveDisplay
    from afstream.live.session import LiveSession

    options = replace(live_options(arguments, arguments.out), duration_s=arguments.duration)
    limits = Limits(**{name: getattr(arguments, name) for name in _LIMITS})
    session = LiveSession(options, settings_from(arguments))
    display = LiveDisplay(session, limits, as_json=arguments.json)
    with _stopped_by_signals(session.stop), display:
        session.start()
        while not session.wait(_REFRESH_S):
            display.update()
        display.update()
    if session.summary and not arguments.json and display.is_seen:
        terminal.print_results(options.folder)
    if session.failure:
        raise session.failure
    if session.summary is None:
        raise AfstreamError(f"{options.port}: no ECG had arrived yet, so nothing was recorded.")
    return 0


@contextmanager
def _stopped_by_signals(stop: Callable[[], None]) -> Iterator[None]:
    """End cleanly on Ctrl-C, `kill` or a closed terminal. A second Ctrl-C does not wait."""
    first_s = math.inf

    def handle(number: int, _: object) -> None:
        nonlocal first_s
        # Wrappers such as `timeout` pass one signal on twice.
        if number == signal.SIGINT and time.monotonic() - first_s > 1:
            raise KeyboardInterrupt
        first_s = min(first_s, time.monotonic())
        stop()

    numbers = [getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGBREAK")]
    hang_up = getattr(signal, "SIGHUP", None)
    if hang_up and signal.getsignal(hang_up) != signal.SIG_IGN:  # as it is under nohup
        numbers.append(hang_up)
    before = {number: signal.signal(number, handle) for number in numbers if number}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def limit(text: str) -> float | None:
    return None if text.lower() == "off" else positive_number(text)


def channel_list(text: str) -> tuple[int, ...]:
    words = text.replace(",", " ").split()
    if not words or not all(word.isdecimal() for word in words):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of channels, such as 1,2")
    return tuple(map(int, words))
