"""Time and peak memory of analysing the benchmark day in each file format. Needs Linux.

A day takes 400 MB of disk, most of it for the CSV file.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
from pathlib import Path

from tests.benchmarks.day import HOUR, Bench

FORMATS = {"WFDB": "hea", "EDF": "edf", "ISHNE": "ecg", "CSV": "csv"}


def save(path, hours):
    import numpy as np

    from tests.recordings.made import SAVERS

    counts = np.fromfile(HOUR.with_suffix(".dat"), "<i2").reshape(-1, 2)
    SAVERS[path.suffix[1:]](path, counts, 128, hours)


def reading_s(path):
    """The engine's time hides that of the readers, so it is taken alone too."""
    from afstream.recordings.opening import open_recording

    open_recording(path)  # imports and kernels
    start = time.process_time()
    for _ in open_recording(path).chunks():
        pass
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--rounds", type=int, default=3, help="the best of them counts")
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        first = bench.folder / "first.csv"
        days = {name: bench.folder / f"day.{suffix}" for name, suffix in FORMATS.items()}
        # Linux counts a parent's memory in the peak of its children, so this process stays small.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.starmap(save, [(first, 1), *((path, arguments.hours) for path in days.values())])
        bench.analyze("an hour, to fill the kernel cache", first)
        costs = {name: [] for name in days}
        for _ in range(arguments.rounds):
            for name, path in days.items():
                costs[name].append(bench.analyze(f"{arguments.hours} h of {name}", path))
        alone_s = {name: reading_s(path) for name, path in days.items()}
    best_s = {name: min(cost.cpu_s for cost in each) for name, each in costs.items()}
    for name, cpu_s in best_s.items():
        peak_mb = max(cost.peak_mb for cost in costs[name])
        print(
            f"→ {name}: {cpu_s:.1f} s CPU, {cpu_s / best_s['WFDB']:.2f} × WFDB, {peak_mb:.0f} MB; "
            f"reading alone {alone_s[name]:.2f} s"
        )


if __name__ == "__main__":
    main()
