"""afstream info: what a recording holds, without analysing it."""

import argparse

from afstream.cli.options import add_channels_argument, add_rate_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "record",
        metavar="RECORD",
        help="an ECG file, such as WFDB, EDF, ISHNE or text, or physionet:DATABASE/RECORD",
    )
    add_rate_argument(parser)
    add_channels_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    from afstream import wording
    from afstream.cli import terminal
    from afstream.recordings.opening import open_recording

    with (
        terminal.compile_notice(),
        terminal.progress_bar() as progress,
        open_recording(
            arguments.record, fs_hz=arguments.fs, channels=arguments.channels, progress=progress
        ) as recording,
    ):
        info = recording.info
    start = "not stated"
    if info.start is not None:
        start = (
            f"{info.start:%Y-%m-%d %H:%M:%S}"
            if info.has_date
            else f"{info.start:%H:%M:%S}, no date"
        )
    rate = f"{info.fs_hz:.7g} Hz"
    if info.file_fs_hz:
        rate = f"{info.file_fs_hz:.7g} Hz, read at {rate}"
    facts = [
        ("File", str(info.path)),
        ("Format", info.format),
        ("Leads", ", ".join(info.leads)),
        ("Rate", rate),
        ("Length", f"{wording.duration(info.duration_s)} ({info.length} samples)"),
        ("Start", start),
        ("Unit", "mV" if info.calibrated else "uncalibrated"),
        *(("Warning", warning) for warning in info.warnings),
    ]
    if len(info.channels) > len(info.leads):
        numbered = (f"{number} {name}" for number, name in enumerate(info.channels, 1))
        facts.insert(2, ("Channels", ", ".join(numbered)))
    output = terminal.console()
    for name, value in facts:
        output.print(f"{name:<9}{wording.printable(value)}", soft_wrap=True)
    return 0
