"""The live path, from `afstream-replay` through a pseudo-terminal into the record and its results.

python -m tests.benchmarks.live [--hours 24] [--seconds 60]

Needs Linux, for the memory and CPU figures of a running process.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from afstream.live.session import LiveSession
from afstream.live.state import LiveOptions
from afstream.recordings.opening import open_recording
from afstream.results.folder import open_results, read_manifest
from replay.boards import BOARDS
from replay.emulator import Emulator
from replay.faults import Faults
from replay.player import FLAT_OUT
from replay.resampled import Resampled
from replay.wires import PseudoTerminal
from tests.shared import DATA

HOUR = DATA / "ltafdb-hours/10"
THREE_LEADS = min((DATA / "iafdb").glob("*.hea"), default=None)


@contextmanager
def running(*words):
    command = [sys.executable, "-m", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def replaying(record, folder, *options):
    with running("replay", record, "--link", folder / "port", "--loop", *options) as replay:
        yield replay.stdout.readline().strip()


def usage(process):
    """Return a process's CPU seconds and resident MB."""
    fields = Path(f"/proc/{process.pid}/stat").read_text("ascii").rpartition(")")[2].split()
    cpu_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return cpu_s, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def analysed_s(folder):
    path = folder / "minutes.csv"
    return 60 * (path.read_bytes().count(b"\n") - 1) if path.exists() else 0


def day(folder, hours):
    out, memory = folder / "day", []
    began_s = time.perf_counter()
    options = ("--channels", "1,2", "--trust-fs", "--duration", hours * 3600, "--out", out)
    with (
        replaying(HOUR, folder, "--device", "cyton", "--speed", "max") as port,
        running("afstream", "live", port, "--device", "cyton", *options) as live,
    ):
        while live.poll() is None:
            memory.append((analysed_s(out) / 3600 / hours, usage(live)[1]))
            time.sleep(0.2)
    wall_s = time.perf_counter() - began_s
    with open_recording(HOUR) as hour, open_recording(out / "recording.hea") as recording:
        sent = Resampled(hour, 250.0)
        sent = sent.read(0, sent.info.length)
        wrong = sum(
            int((~(np.abs(chunk - sent[: len(chunk)]) < 2e-5)).any(axis=1).sum())
            for chunk in recording.chunks(len(sent) / 250)
        )
        frames = recording.info.length
    print(
        f"{hours:g} h as a Cyton, 2 leads: {wall_s:.0f} s, {hours * 3600 / wall_s:.0f} × real time"
    )
    print(f"  frames: {frames:,} of {round(hours * 900_000):,}; missing or wrong: {wrong}")
    print(f"  analysed: {read_manifest(out).summary.duration_s / 3600:g} h")
    quarters = [
        max((mb for done, mb in memory if quarter < 4 * done <= quarter + 1), default=np.nan)
        for quarter in range(4)
    ]
    print(f"  peak memory in each quarter: {', '.join(f'{mb:.0f}' for mb in quarters)} MB")


def load(folder, seconds, device, channels):
    out = folder / device
    options = ("--device", device, "--fs", 1000)
    with (
        replaying(THREE_LEADS, folder, *options) as port,
        running("afstream", "live", port, *options, "--channels", channels, "--out", out) as live,
    ):
        windows = out / "windows.csv"
        while not windows.exists() or windows.read_bytes().count(b"\n") < 2:
            time.sleep(0.5)  # until every stage is at work
        began_s, began_cpu_s = time.perf_counter(), usage(live)[0]
        time.sleep(seconds)
        share = (usage(live)[0] - began_cpu_s) / (time.perf_counter() - began_s)
        live.send_signal(signal.SIGINT)
        live.wait()
    readable = read_manifest(out).summary.readable_fraction
    print(
        f"Real time, {device}, 3 leads at 1000 Hz: {share:.1%} of a core ({readable:.0%} readable)"
    )


def delay(folder, seconds):
    """See how old the newest sample is, from the start on: the kernels have to be compiled."""
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
    with replaying(THREE_LEADS, folder, "--device", "text") as port:
        session = LiveSession(LiveOptions(port=port, device="text", folder=folder / "delay"))
        session.start()
        began_s, ages_s = time.perf_counter(), []
        while time.perf_counter() - began_s < seconds:
            time.sleep(0.01)
            if info := session.status.info:
                ages_s.append(time.perf_counter() - info.length / 1000)
        session.stop()
        session.wait()
    ages_ms = 1000 * (np.array(ages_s) - min(ages_s))
    print(
        f"Age of the newest sample, while the rate is measured and kernels compile: "
        f"median {np.median(ages_ms):.0f} ms, 99 % {np.percentile(ages_ms, 99):.0f} ms, "
        f"worst {ages_ms.max():.0f} ms; lost: {session.status.lost_s:g} s"
    )


def loss(folder, minutes):
    """Record real AF over a sound link, and over one that loses 1 % of its frames."""
    for device, board in BOARDS.items():
        results = []
        for share in (0, 0.01):
            out = folder / f"{device}-{share}"
            with open_recording(HOUR) as hour:
                wire, faults = PseudoTerminal(folder / "port"), Faults(drop_share=share)
                emulator = Emulator(hour, device, wire, speed=FLAT_OUT, loop=True, faults=faults)
                options = LiveOptions(
                    port=wire.name,
                    device=device,
                    folder=out,
                    fs_hz=emulator.board.fs_hz,
                    trust_fs=True,
                    channels=tuple(emulator.board.wiring(min(board.channels, 2))),
                    duration_s=60 * minutes,
                )
                with emulator:
                    session = LiveSession(options)
                    session.start()
                    session.wait()
            results.append(open_results(out))
        sound, lossy = (each.minutes["sampen"] for each in results)
        errors, summary = np.abs(lossy - sound)[~np.isnan(sound)], results[1].manifest.summary
        print(
            f"{device}, 1 % lost: {summary.readable_fraction:.1%} readable; of {len(errors)} "
            f"minutes with SampEn, {np.isfinite(errors).sum()} keep it, {(errors <= 0.002).sum()} "
            f"within 0.002; {session.status.lost_s:.1f} s lost, {summary.bridged_s:.1f} s bridged"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24, help="length of the fast run")
    parser.add_argument("--seconds", type=float, default=60, help="length of each real-time run")
    parser.add_argument("--only", choices=["day", "load", "loss", "delay"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if arguments.only in (None, "load"):
            load(folder, arguments.seconds, "text", "1,2,3")
            load(folder, arguments.seconds, "bitalino", "2,3,4")
        if arguments.only in (None, "day"):
            day(folder, arguments.hours)
        if arguments.only in (None, "loss"):
            loss(folder, 40)
        if arguments.only in (None, "delay"):
            delay(folder, arguments.seconds)


if __name__ == "__main__":
    main()
