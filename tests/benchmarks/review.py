"""How long edits and templates take in the benchmark day, beside the day's whole analysis."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from afstream import analyze
from afstream.results.journal import Change, Edit
from afstream.review import edits
from afstream.review.session import Review
from tests.benchmarks.day import write_holter

MANY = 10_000


def timed(title, work, whole_s=None):
    began_s, cpu_s = time.perf_counter(), sum(os.times()[:4])
    work()
    wall_s, cpu_s = time.perf_counter() - began_s, sum(os.times()[:4]) - cpu_s
    share = f"  {wall_s / whole_s:6.1%} of the analysis" if whole_s else ""
    print(f"{title:36} {wall_s:6.2f} s  {cpu_s:6.2f} s CPU{share}", flush=True)
    return wall_s


def edit(folder, whole_s):
    """An edit shows in the window with its preview, and is saved when it returns."""
    previews_s = []
    with Review(folder, preview=lambda _: previews_s.append(time.process_time())) as review:
        beats_s = review.results.beats["time_s"]

        def mark(rhythm, start_s):
            return lambda: review.apply(edits.mark(review.results, rhythm, start_s, start_s + 600))

        def retype_template(place):
            template = review.templates()[place]
            return lambda: review.apply(edits.retype_template(review.results, template, "P"))

        def step(title, work):
            began_s = time.process_time()
            timed(title, work, whole_s)
            if previews_s:
                print(f"{'  shown after':46} {previews_s.pop() - began_s:6.2f} s CPU")

        step("templates", review.templates)
        step("templates again, as after an edit", review.templates)
        step("the first edit: not AF", mark("not_af", 1900))
        step("AF", mark("af", 2500))
        step("unreadable", mark("unreadable", 9000))
        step("undo", review.undo)
        step("a note", lambda: review.apply(edits.note(review.results, 5, "dose")))
        step("the largest template", retype_template(0))
        step("undo", review.undo)
        step(f"{MANY:,} edits at once", lambda: review.apply(*many_edits(beats_s)))
        step("one more", lambda: review.apply(edits.retype(review.results, beats_s[:1], "Q")))
        step("undo", review.undo)


def many_edits(beats_s):
    rng = np.random.default_rng(0)
    for at_s in rng.choice(beats_s, MANY).tolist():
        changes = [
            Change("retype", "V", (at_s,)),
            Change("delete_beat", "", (at_s,)),
            Change("add_beat", "N", (round(at_s + 0.2, 3),)),
            Change("accept", "af", (at_s, at_s + 4)),
            Change("mark", "not_af", (at_s, at_s + 2)),
        ]
        yield Edit("An edit", (changes[rng.integers(len(changes))],))


def command(title, folder, *words):
    words = [sys.executable, "-m", "afstream", "review", folder, *words]
    timed(title, partial(subprocess.run, words, check=True, capture_output=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", type=Path, help="a day with less AF has more to measure")
    record = parser.parse_args().record
    with tempfile.TemporaryDirectory() as scratch:
        record = record or write_holter(Path(scratch, "day.hea"), 24)
        whole_s = timed("the whole analysis", lambda: analyze(record, out=scratch))
        folder = Path(scratch, record.stem)
        command("the command, --templates", folder, "--templates")
        peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024
        print(f"{'  peak memory, at most':46} {peak_mb:6} MB")
        command("the command, not AF", folder, "--mark", "not_af", "2000", "2600")
        edit(folder, whole_s)
        command(f"the command, after {MANY:,} edits", folder, "--mark", "not_af", "4000", "4600")


if __name__ == "__main__":
    main()
