"""How long `afstream report` takes for a day, start to finish, beside the day's analysis."""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import wfdb

from afstream import analyze
from tests.benchmarks.day import HOUR, write_repeated
from tests.benchmarks.review import timed

DAYS = {"sustained AF": HOUR, "many episodes, runs and pauses": HOUR.with_name("01.hea")}


def write_day(header, hour):
    read = wfdb.rdheader(hour.with_suffix(""))
    gains = {f"ECG{number}": f"{gain}/mV" for number, gain in enumerate(read.adc_gain)}
    return write_repeated(header, hour.with_suffix(".dat").read_bytes(), 24, read.fs, gains)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="keep the days and their reports here")
    with tempfile.TemporaryDirectory() as scratch:
        out = parser.parse_args().out or Path(scratch)
        out.mkdir(parents=True, exist_ok=True)
        for title, hour in DAYS.items():
            record = write_day(out / f"day{hour.stem}.hea", hour)
            whole_s = timed(title, partial(analyze, record, out=out))
            command = [sys.executable, "-m", "afstream", "report", out / record.stem]
            for name, words in {
                "with an hour of ECG": ["--continuous", "0", "3600"],
                "alone": [],
            }.items():
                run = partial(subprocess.run, command + words, check=True, capture_output=True)
                timed(f"  {name}", run, whole_s)


if __name__ == "__main__":
    main()
