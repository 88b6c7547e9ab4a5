"""Write small records and cohorts, and read what a study wrote."""

import csv

import numpy as np

from afstream.simulator import simulate

DAFS_HZ = {"fast1": 7.5, "fast2": 8.0, "slow1": 4.6, "slow2": 5.0}


def write_record(folder, name, samples, fs_hz, channels):
    counts = np.nan_to_num(np.round(1000 * samples), nan=-32768).astype("<i2")
    counts.tofile(folder / f"{name}.dat")
    lines = [f"{name} {len(channels)} {fs_hz} {len(samples)}"]
    lines += [f"{name}.dat 16 1000/mV 16 0 0 0 0 {channel}" for channel in channels]
    (folder / f"{name}.hea").write_text("\n".join(lines) + "\n", "ascii")
    return folder / f"{name}.hea"


def write_cohort(path, *lines):
    path.write_text("\n".join(lines) + "\n", "utf-8")
    return path


def read_table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write_af(folder, name, plan, seed=0):
    ecg = simulate(plan, fs_hz=128, seed=seed)
    return write_record(folder, name, ecg.samples, 128, ecg.leads)
