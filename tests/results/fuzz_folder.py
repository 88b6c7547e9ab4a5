"""Fuzz the result-folder reader: whatever a file holds, it opens or gets an AfstreamError.

    pip install atheris
    python -m tests.results.fuzz_folder -max_total_time=100 -rss_limit_mb=1024 -timeout=10

An input is a few edits to one file of a good folder, since random bytes never pass the header.
"""

import re
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["afstream"]):
    from afstream.errors import AfstreamError
    from afstream.results import wording
    from afstream.results.folder import open_results
    from afstream.results.report.listings import hourly_rows
    from afstream.results.report.moments import choose_moments
    from afstream.results.writer import RESULT_FILES
    from tests.results import made

WORDS = (
    b'nan NaN inf -1 0 0.5 1e-320 1e12 -1e12 1e308 null true [] {} [[]] "" " , af not_af flutter '
    b'"9999-12-31" "23:59:59+01:00" "\\ud800" "\\u0000" ".."'
).split()


def edited(content, choices):
    tokens = re.split(rb"([,\n]|: )", content)
    for _ in range(choices.ConsumeIntInRange(1, 3)):
        at = choices.ConsumeIntInRange(0, len(tokens) - 1)
        reach = choices.PickValueInList([1, 1, 1, 1, 1, 0, 24, len(tokens)])
        kind = choices.PickValueInList(["word", "word", "copy", "bytes"])
        if kind == "bytes":
            new = choices.ConsumeBytes(choices.ConsumeIntInRange(0, 12))
        else:
            new = choices.PickValueInList(WORDS if kind == "word" else tokens)
        tokens[at : at + reach] = [new]
    return b"".join(tokens)


def use(folder):
    results = open_results(folder)
    manifest = results.manifest
    results.waves(0, 60)
    wording.headline(manifest), wording.facts(manifest), wording.cautions(manifest)
    hourly_rows(results), choose_moments(results)
    results.open_recording().close()


def main(scratch):
    header = made.write_record(scratch / "made.hea", minutes=1)
    folder = made.write_results(scratch / "results", minutes=1, header=header)
    originals = made.contents(folder)

    def try_one(data):
        choices = atheris.FuzzedDataProvider(data)
        name = choices.PickValueInList([*RESULT_FILES, "summary.json", "summary.json"])
        (folder / name).write_bytes(edited(originals[name], choices))
        try:
            use(folder)
        except AfstreamError:
            pass
        finally:
            (folder / name).write_bytes(originals[name])

    warnings.simplefilter("error")
    atheris.Setup([*sys.argv, "-len_control=0", "-max_len=64"], try_one)
    atheris.Fuzz()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        main(Path(directory))
