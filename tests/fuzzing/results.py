"""Fuzz result folders and study cohorts: whatever a file holds, it works or gets an AfstreamError.

    python -m tests.fuzzing.results --seconds 60 [--only folder|report|cohort]

Needs atheris. An input is a few edits to a good file, since random bytes never pass the header.
Other words go to libFuzzer: name a crash file to replay it, or a folder to keep the corpus in.
"""

import argparse
import io
import os
import re
import subprocess
import sys
import tempfile
import warnings
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path

import atheris

with atheris.instrument_imports(
    include=["afstream"], exclude=["afstream.engine", "afstream.entropy"]
):
    from afstream.annotations import annotation_file_name, write_annotations
    from afstream.cli.terminal import print_results
    from afstream.errors import AfstreamError
    from afstream.recordings.opening import open_recording
    from afstream.report import write_report
    from afstream.report.listings import hourly_rows
    from afstream.report.moments import choose_moments
    from afstream.results import folder as folders
    from afstream.results import manifest
    from afstream.results.writer import RESULT_FILES
    from afstream.studies import cohort as cohorts
    from tests.results import made

# The instrumentation itself leaks about 40 kB a run, hence the cap on runs.
CAPS = ["-rss_limit_mb=1536", "-runs=25000", "-timeout=60", "-len_control=0", "-max_len=96"]
WORDS = (
    b'nan NaN inf -1 0 0.5 1e-320 1e6 1e12 -1e12 1e308 null true [] {} [[]] "" " , ; \0 \xff\xfe '
    b'af not_af flutter no_af undetermined pause "9999-12-31" "23:59:59+01:00" "\\ud800" '
    b'"\\u0000" ".." "$_$" "\\u5fc3"'
).split()
COHORT = b"record,group,patient,start_s,end_s\na,N,1,0,30\nb.hea,N,2,,\nc,T,3,5,\nd.dat,T,,,50\n"


def edited(content, choices, *, gently):
    """Replace tokens. A gentle edit puts a number for a number, which mostly passes the reader."""
    tokens = re.split(rb"([,\n]|: )", content)
    numbers = [at for at, token in enumerate(tokens) if re.fullmatch(rb"[\d.]+|null", token)]
    for _ in range(choices.ConsumeIntInRange(1, 3)):
        if gently and numbers:
            new = b"0 -1 0.5 59.9 61 1e-320 1e6 1e12 -1e12 null".split()
            tokens[choices.PickValueInList(numbers)] = choices.PickValueInList([*new, b""])
            continue
        at = choices.ConsumeIntInRange(0, len(tokens) - 1)
        reach = choices.PickValueInList([1, 1, 1, 1, 1, 0, 24, len(tokens)])
        new = choices.PickValueInList([WORDS, WORDS, tokens, None])
        new = choices.PickValueInList(new) if new else choices.ConsumeBytes(12)
        tokens[at : at + reach] = [new]
    return b"".join(tokens)


def confined(function, scratch, path, **options):
    """Keep fuzzed paths away from the network and from other files."""
    if not os.path.normpath(path).startswith(str(scratch)):
        raise AfstreamError("outside the fuzzer's folder")
    return function(path, **options)


def use_folder(scratch):
    results = folders.open_results(scratch)
    results.waves(0, 120), hourly_rows(results), choose_moments(results)
    with redirect_stdout(io.StringIO()):
        print_results(scratch)
    results.open_recording().close()


def use_report(scratch):
    results = folders.open_results(scratch)
    write_report(results, scratch / "report.pdf")
    write_annotations(results, scratch / annotation_file_name(results))


def use_cohort(scratch):
    def check(member):
        with confined(open_recording, scratch, member.location) as recording:
            recording.read(*member.span(recording.info.fs_hz, recording.info.length, 8))

    cohorts.is_cohort(scratch / "cohort.csv")
    cohort = cohorts.read_cohort(scratch / "cohort.csv", check)
    cohort.grouping(cohort.members)


TARGETS = {
    "folder": (use_folder, [*RESULT_FILES, "summary.json", "summary.json"]),
    "report": (use_report, [*RESULT_FILES, "summary.json", "summary.json"]),
    "cohort": (use_cohort, ["cohort.csv"]),
}


def fuzz(target, scratch, words):
    headers = [made.write_record(scratch / f"{name}.hea") for name in "abcd"]
    made.write_results(scratch, header=headers[0])
    (scratch / "cohort.csv").write_bytes(COHORT)
    originals, (use, names) = made.contents(scratch), TARGETS[target]
    manifest.open_recording = partial(confined, open_recording, scratch)
    cohorts.identity_of = partial(confined, cohorts.identity_of, scratch)
    use(scratch)  # The unedited files must pass, or nothing would be tested.

    def try_one(data):
        choices = atheris.FuzzedDataProvider(data)
        name = choices.PickValueInList(names)
        (scratch / name).write_bytes(edited(originals[name], choices, gently=choices.ConsumeBool()))
        try:
            with suppress(AfstreamError):
                use(scratch)
        finally:
            (scratch / name).write_bytes(originals[name])

    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", module="wfdb")
    atheris.Setup([sys.argv[0], *CAPS, *words], try_one)
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60, help="for each target")
    parser.add_argument("--only", choices=TARGETS)
    parser.add_argument("--scratch", type=Path, help=argparse.SUPPRESS)
    arguments, words = parser.parse_known_args()
    if arguments.scratch:
        fuzz(arguments.only, arguments.scratch, [f"-max_total_time={arguments.seconds}", *words])
    # libFuzzer never returns, so each target gets a process.
    for target in [arguments.only] if arguments.only else TARGETS:
        with tempfile.TemporaryDirectory() as scratch:
            command = [sys.executable, "-m", __spec__.name, *sys.argv[1:], "--only", target]
            if status := subprocess.call([*command, "--scratch", Path(scratch).resolve()]):
                sys.exit(status)


if __name__ == "__main__":
    main()
