"""How long an edit of ten minutes takes in the benchmark day, beside the day's whole analysis."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from afstream import analyze
from afstream.review import edits
from afstream.review.session import Review
from afstream.review.shapes import beats_shaped_like
from tests.benchmarks.day import write_holter


def timed(title, work, whole_s=None):
    began_s, cpu_s = time.perf_counter(), sum(os.times()[:4])
    work()
    wall_s, cpu_s = time.perf_counter() - began_s, sum(os.times()[:4]) - cpu_s
    share = f"  {wall_s / whole_s:6.1%} of the analysis" if whole_s else ""
    print(f"{title:36} {wall_s:6.2f} s  {cpu_s:6.2f} s CPU{share}", flush=True)
    return wall_s


def edit(folder, whole_s):
    with Review(folder) as review:
        beats_s = review.results.beats["time_s"]

        def mark(rhythm, start_s):
            return lambda: review.apply(edits.mark(review.results, rhythm, start_s, start_s + 600))

        def retype_shape():
            alike_s = beats_shaped_like(review.recording(), beats_s, beats_s[1000])
            review.apply(edits.retype(review.results, alike_s.tolist(), "P"))

        steps = {
            "the first edit: not AF": mark("not_af", 1900),
            "AF": mark("af", 2500),
            "AF again": mark("af", 6100),
            "unreadable": mark("unreadable", 9000),
            "undo": review.undo,
            "a note": lambda: review.apply(edits.note(review.results, 5, "dose")),
            "all beats of the commonest shape": retype_shape,
        }
        for title, step in steps.items():
            timed(title, step, whole_s)
        while review.journal.edits:
            review.undo()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", type=Path, help="a day with less AF has more to measure")
    record = parser.parse_args().record
    with tempfile.TemporaryDirectory() as scratch:
        record = record or write_holter(Path(scratch, "day.hea"), 24)
        whole_s = timed("the whole analysis", lambda: analyze(record, out=scratch))
        folder = Path(scratch, record.stem)
        edit(folder, whole_s)
        for rhythm in ("not_af", "af"):
            words = ["afstream", "review", folder, "--mark", rhythm, "2000", "2600"]
            run = partial(
                subprocess.run, [sys.executable, "-m", *words], check=True, capture_output=True
            )
            timed(f"the command, {rhythm}", run, whole_s)


if __name__ == "__main__":
    main()
