"""CPU time of each stage of the engine, for a day: `python -m tests.benchmarks.stages`."""

import time
from collections import Counter
from contextlib import ExitStack
from unittest import mock

from afstream.engine import pipeline, stream
from afstream.engine.settings import Settings
from tests.reference import load

HOURS = 24
STAGES = {
    "Conditioning": [(pipeline.Conditioner, "push")],
    "Beats and readability": [(pipeline.QrsDetector, "advance")],
    "Beat network": [(pipeline.BeatClassifier, "embed"), (pipeline.BeatClassifier, "advance")],
    "Ventricular fibrillation": [(pipeline.VfDetector, "advance")],
    "QRST cancellation": [(pipeline.QrstCanceller, "advance")],
    "Spectra and lead choice": [
        (pipeline.SpectrumAnalyser, "advance"),
        (pipeline.ContextGatherer, "advance"),
        (pipeline.LeadChooser, "advance"),
    ],
    "DAF tracking": [(pipeline.DafTracker, "advance")],
    "Rhythm network": [(pipeline.AfDetector, "advance")],
    "Gates, main wave, SampEn": [(pipeline.AtrialReader, "read")],
    "Minutes, episodes, summary": [(stream.Aggregator, "push_windows")],
}


def timed(function, title, seconds):
    def wrapper(*arguments):
        start = time.thread_time()
        result = function(*arguments)
        seconds[title] += time.thread_time() - start
        return result

    return wrapper


if __name__ == "__main__":
    hour, seconds = load("ltafdb-hours/10"), Counter()
    engine = stream.Engine(hour.fs_hz, hour.leads, Settings())
    engine.push(hour.samples)
    with ExitStack() as patches:
        for title, places in STAGES.items():
            for owner, name in places:
                wrapper = timed(getattr(owner, name), title, seconds)
                patches.enter_context(mock.patch.object(owner, name, wrapper))
        start = time.thread_time()
        for _ in range(HOURS):
            engine.push(hour.samples)
        total = time.thread_time() - start
    seconds["Making the tables, and the rest"] = total - seconds.total()
    for title in [*STAGES, "Making the tables, and the rest"]:
        print(f"| {title} | {seconds[title]:.1f} s |")
    print(f"| All | {total:.1f} s |")
