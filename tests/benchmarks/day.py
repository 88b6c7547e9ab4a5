"""Time and peak memory of whole afstream processes, against the stock chain or a release.

The benchmark day is the first hour of Long-Term AF record 10, 24 times over. Needs Linux.
"""

import argparse
import json
import multiprocessing
import os
import shutil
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
ROUNDS = 3
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


class Bench:
    """Runs commands with a kernel cache of its own."""

    def __init__(self, folder, source=None, cores=1):
        """`source` is another checkout to run, in place of this one."""
        self.folder, self._source = folder, source or Path(__file__).parents[2]
        self._cores = set(sorted(os.sched_getaffinity(0))[-cores:])
        self._environment = os.environ | dict.fromkeys(THREAD_LIMITS, "1")
        self._environment["NUMBA_CACHE_DIR"] = str(folder / "kernels")
        self._environment["PYTHONPATH"] = str(self._source)
        self._environment.pop("PYTHONDONTWRITEBYTECODE", None)  # An install has its bytecode.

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
            process = subprocess.Popen(
                command,
                cwd=self._source,
                env=self._environment,
                stdout=output,
                stderr=output,
                preexec_fn=lambda: os.sched_setaffinity(0, self._cores),
            )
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


def fresh_copy(checkout, copy):
    """A checkout that has been run holds compiled kernels, which a first run would take over."""
    return shutil.copytree(checkout, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))


def start_up(benches):
    for title, bench in benches.items():
        shutil.rmtree(bench.folder / "kernels", ignore_errors=True)
        bench.analyze(f"{title}: one minute, first run", MINUTE)
        bench.analyze(f"{title}: one minute", MINUTE, rounds=3)
        bench.run(f"{title}: --help", "afstream", "--help", rounds=5)


def day(benches, hours, with_stock_chain):
    ours = benches["one core"]
    record = write_holter(ours.folder / "day.hea", hours)
    # A shared machine drifts in speed, so the contenders take turns.
    rounds = [
        [b.analyze(f"{title}: {hours} h", record) for title, b in benches.items()]
        for _ in range(ROUNDS)
    ]
    walls_s = [statistics.median(cost.wall_s for cost in own) for own in zip(*rounds, strict=True)]
    for title, wall_s in zip(benches, walls_s, strict=True):
        print(
            f"→ {title}: median {wall_s:.1f} s, {walls_s[-1] / wall_s:.2f} × the last one's speed"
        )
    ours.analyze(f"{hours} h, --assume-af", record, "--assume-af")
    if with_stock_chain:
        stock_chain = (
            "tests.benchmarks.stock_chain",
            "--out",
            ours.folder / "stock",
            "--assume-af",
        )
        ours.run("stock chain, one minute, to fill its caches", *stock_chain, MINUTE)
        stock = ours.run(f"stock chain, {hours} h, --assume-af", *stock_chain, record)
        print(f"→ one core has {stock.wall_s / walls_s[0]:.1f} × the stock chain's speed")
    longer = write_holter(ours.folder / "ten.hea", 10 * hours)
    benches["two cores"].analyze(f"two cores: {10 * hours} h", longer)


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
    parser.add_argument("--beside", type=Path, help="a checkout of another version")
    parser.add_argument("--stock-chain", action="store_true", help="takes seven minutes")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ours = fresh_copy(Path(__file__).parents[2], folder / "source")
        benches = {"one core": Bench(folder, ours), "two cores": Bench(folder, ours, cores=2)}
        if arguments.beside:
            other = fresh_copy(arguments.beside, folder / "other" / "source")
            benches["other"] = Bench(other.parent, other, cores=2)
        start_up(benches)
        day(benches, arguments.hours, arguments.stock_chain)
        twelve_leads(benches["one core"], arguments.twelve_lead_hours)


if __name__ == "__main__":
    main()
