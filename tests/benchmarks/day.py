"""Time and peak memory of whole afstream processes on one core, against the stock chain.

The benchmark day is the first hour of Long-Term AF record 10, 24 times over. Needs Linux.
"""

import argparse
import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tests.shared import DATA

HOUR = DATA / "ltafdb-hours/10.hea"
MINUTE = DATA / "aftdb/n01.hea"
ROUNDS_A_SIDE = 3
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


class Bench:
    """Runs commands with a kernel cache of its own, which starts empty."""

    def __init__(self, folder):
        self.folder = folder
        self._environment = os.environ | dict.fromkeys(THREAD_LIMITS, "1")
        self._environment["NUMBA_CACHE_DIR"] = str(folder / "kernels")

    def run(self, title, module, *words, rounds=1):
        cost = min(self._measure([sys.executable, "-m", module, *words]) for _ in range(rounds))
        wall_s, cpu_s, peak_mb = cost
        print(f"{title:44} {wall_s:7.2f} s  {cpu_s:7.2f} s CPU  {peak_mb:6.0f} MB", flush=True)
        return cost

    def analyze(self, title, record, *options, rounds=1):
        """Take the best of several rounds, each with no earlier results that it could reuse."""
        return min(self._analyze_afresh(title, record, options) for _ in range(rounds))

    def _analyze_afresh(self, title, record, options):
        with tempfile.TemporaryDirectory(dir=self.folder) as out:
            cost = self.run(title, "afstream", "analyze", record, "--out", out, *options)
            summary = json.loads(Path(out, record.stem, "summary.json").read_text("utf-8"))
        if summary["sampen"] is None:
            sys.exit(f"{record.stem} got no SampEn, so its time would mean nothing.")
        return cost

    def _measure(self, command):
        with tempfile.TemporaryFile() as output:
            start = time.perf_counter()
            process = subprocess.Popen(command, env=self._environment, stdout=output, stderr=output)
            _, status, usage = os.wait4(process.pid, 0)
            wall_s = time.perf_counter() - start
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                output.seek(0)
                sys.exit(f"{command} failed:\n{output.read().decode()}")
        return Cost(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def write_repeated(header, data, times, fs_hz, gains_by_lead):
    """Write a WFDB record in format 16 that holds the same samples many times."""
    with header.with_suffix(".dat").open("wb") as file:
        for _ in range(times):
            file.write(data)
    length = times * len(data) // (2 * len(gains_by_lead))
    lines = [f"{header.stem} {len(gains_by_lead)} {fs_hz} {length}"]
    lines += [f"{header.stem}.dat 16 {g} 16 0 0 0 0 {name}" for name, g in gains_by_lead.items()]
    header.write_text("\n".join(lines) + "\n", "ascii")
    return header


def write_holter(header, hours):
    first, *signals = (line.split() for line in HOUR.read_text("ascii").splitlines()[:3])
    gains = {fields[-1]: fields[2] for fields in signals}
    return write_repeated(header, HOUR.with_suffix(".dat").read_bytes(), hours, first[2], gains)


def write_twelve_leads(header, hours):
    from afstream.simulator import Fibrillation, simulate

    ecg = simulate([Fibrillation(600)], fs_hz=1000, leads=12)
    data = (1000 * ecg.samples).round().astype("<i2").tobytes()
    write_repeated(header, data, 6 * hours, 1000, dict.fromkeys(ecg.leads, "1000/mV"))


def start_up(bench):
    bench.run("afstream --help", "afstream", "--help", rounds=5)
    bench.run("afstream analyze --help", "afstream", "analyze", "--help", rounds=5)
    cold = bench.analyze("one minute, first run", MINUTE)
    warm = bench.analyze("one minute", MINUTE, rounds=3)
    print(f"→ compiling takes {cold.wall_s - warm.wall_s:.0f} s")


def day(bench, hours):
    record = write_holter(bench.folder / "day.hea", hours)
    bench.analyze(f"{hours} h, --assume-af", record, "--assume-af")
    stock_chain = ("tests.benchmarks.stock_chain", "--out", bench.folder / "stock", "--assume-af")
    bench.run("stock chain, one minute, to fill its caches", *stock_chain, MINUTE)

    # A shared machine drifts in speed, so the short runs stand on both sides of the long one.
    rounds = [bench.analyze(f"{hours} h", record) for _ in range(ROUNDS_A_SIDE)]
    stock = bench.run(f"stock chain, {hours} h, --assume-af", *stock_chain, record)
    rounds += [bench.analyze(f"{hours} h", record) for _ in range(ROUNDS_A_SIDE)]
    gated = Cost(*map(statistics.median, zip(*rounds, strict=True)))
    print(
        f"→ a median of {gated.wall_s:.1f} s is {stock.wall_s / gated.wall_s:.1f} × the stock "
        f"chain's speed ({stock.cpu_s / gated.cpu_s:.1f} × by CPU time, "
        f"{stock.wall_s / max(rounds).wall_s:.1f} × in the slowest round)"
    )

    ten = bench.analyze(f"{10 * hours} h", write_holter(bench.folder / "ten.hea", 10 * hours))
    print(f"→ ten times the length needs {ten.peak_mb / gated.peak_mb:.2f} × the memory")


def twelve_leads(bench, hours):
    record = bench.folder / "twelve.hea"
    # Linux counts a parent's memory in the peak of its children, so this process stays small.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(write_twelve_leads, (record, hours))
    cost = bench.analyze(f"{hours} h of 12 leads at 1000 Hz, simulated", record)
    print(f"→ {3600 * hours / cost.wall_s:.0f} × real time")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24, help="length of the day")
    parser.add_argument("--twelve-lead-hours", type=int, default=1, help="86 MB of disk an hour")
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        start_up(bench)
        day(bench, arguments.hours)
        twelve_leads(bench, arguments.twelve_lead_hours)


if __name__ == "__main__":
    main()
