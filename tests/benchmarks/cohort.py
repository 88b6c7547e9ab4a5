"""How much faster two jobs analyse a cohort than one, and what the result folder costs.

The cohort is several benchmark days. The ratio needs two cores that are otherwise idle.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from afstream.analysis import analyze_recording
from afstream.annotations import write_annotations
from afstream.engine.settings import Settings
from afstream.recordings.opening import open_recording
from afstream.report import write_report
from afstream.results.folder import open_results
from afstream.results.writer import RESULT_FILES, ResultWriter
from tests.benchmarks.day import MINUTE, Bench, write_holter


def two_jobs(bench, records):
    def run(title, out, jobs):
        words = ["analyze", *records, "--out", bench.folder / out, "--jobs", str(jobs)]
        return bench.run(title, "afstream", *words)

    bench.analyze("one minute, to fill the kernel cache", MINUTE)
    one, two = (
        run(f"{len(records)} records, --jobs {jobs}", f"out{jobs}", jobs) for jobs in (1, 2)
    )
    run("the same again, all finished", "out2", 2)
    if len({(bench.folder / out / "cohort.csv").read_bytes() for out in ("out1", "out2")}) > 1:
        sys.exit("The two runs gave different tables.")
    print(f"→ two jobs are {one.wall_s / two.wall_s:.2f} × as fast as one")


def timed(title, function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    print(f"{title:44} {time.process_time() - start:7.2f} s CPU")
    return result


def result_folder(record, folder):
    batches = []
    with open_recording(record) as recording:
        manifest = analyze_recording(
            recording, folder, Settings(), on_chunk=lambda batch, _: batches.append(batch)
        )

    def write():
        with ResultWriter(folder) as writer:
            for batch in batches:
                writer.write(batch)
            writer.finish(manifest.summary, manifest.settings, recording.info)

    timed("writing one result folder", write)
    results = timed("opening it", open_results, folder)
    timed("its report", write_report, results, folder / "report.pdf")
    timed("its annotations", write_annotations, results, folder / "day.afs")
    print(f"→ it takes {sum((folder / name).stat().st_size for name in RESULT_FILES) / 1e6:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=4, help="an even number")
    parser.add_argument("--hours", type=int, default=24, help="length of each record")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), cores=2)
        headers = [bench.folder / f"day{index}.hea" for index in range(arguments.records)]
        two_jobs(bench, [write_holter(header, arguments.hours) for header in headers])
        result_folder(headers[0], bench.folder / "single")


if __name__ == "__main__":
    main()
