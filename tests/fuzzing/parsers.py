"""Fuzz a parser: whatever it is given, it gives sound samples or an AfstreamError.

    pip install atheris
    python -m tests.fuzzing.parsers NAME --seconds 60

An input edits a few fields of a good file or stream, since random bytes never pass a header.
A failing input is saved in the current folder. Give its path after NAME to run it again.
"""

import argparse
import gzip
import hashlib
import os
import re
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import atheris
import numpy as np

# Numba cannot compile instrumented code. For its indexes, set NUMBA_BOUNDSCHECK and a new cache.
_KERNELS = ["afstream.recordings.text.scan", "afstream.recordings.times.timing"]
_FUZZED = ["afstream.recordings", "afstream.devices", "afstream.live"]
with atheris.instrument_imports(include=_FUZZED, exclude=_KERNELS):
    from afstream.cohort.discovery import find_recordings
    from afstream.devices.catalog import DEVICES
    from afstream.errors import AfstreamError
    from afstream.live.capture import Capture
    from afstream.live.state import LiveOptions
    from afstream.recordings import edf  # noqa: F401 - imported here to be instrumented
    from afstream.recordings.arrays import biopac, dicom, matlab, npy  # noqa: F401
    from afstream.recordings.opening import open_recording
    from afstream.recordings.paths import recording_files
    from afstream.recordings.text import recording, source  # noqa: F401
    from tests.devices import streams
    from tests.fuzzing import seeds

WORDS = [
    *b"0 1 -1 2 8 9 212 310 516 9999 99999999 1e9 1e-9 1e308 1e-320 1e999 0.001 nan inf".split(),
    *b"~ - . , ; : | # % ! \" ' / x ( [ { [] null 24:00:00 31/12/9998 01/01/1000 +99:99".split(),
    *b"mV uV ms ns Hz time date ECG II r r.hea EDF+D \xb5 \xa0 \x1c \x14 \0 \xff\x7f \0\x80".split(
        b" "
    ),
    *(
        b"",
        b" ",
        b"\t",
        b"\n",
        b"\r",
        b"\n" * 12,
        b"9" * 18,
        b"9" * 400,
        "²".encode(),
        "٣".encode(),
    ),
    *(b"EDF Annotations", b"#DIV/0!", b"+2\x14", b"-7.5\x14", b"+99999999\x15"),
]


def edited(content, choices):
    """Replace, repeat or cut fields, mostly near the top."""
    fixed = seeds.fixed_fields(content)
    for _ in range(choices.ConsumeIntInRange(0, 4)):
        reach = choices.PickValueInList([60, 300, 1100, len(content)])
        words = re.finditer(rb"[\w.+-]+|[^ ]", content[:reach])
        start, stop = choices.PickValueInList(fixed or [each.span() for each in words] or [(0, 0)])
        old, kind = content[start:stop], choices.ConsumeIntInRange(0, 9)
        new = choices.PickValueInList(WORDS)
        if kind == 1:
            new = choices.ConsumeBytes(choices.ConsumeIntInRange(0, 8))
        elif kind == 2:
            new = old.rstrip() + new
        elif kind == 3:
            new = content[start:][: choices.ConsumeIntInRange(0, 255)] + old
        if fixed:
            new = new[: len(old)].ljust(len(old), b"\0" if content.startswith(b"ISHNE") else b" ")
        if kind == 4:
            content = content[:start]
        elif kind == 5 and old and not fixed:
            content = content.replace(old, new[:20])[:200_000]
        else:
            content = content[:start] + new + content[stop:]
    return content


def read_everywhere(path, fs_hz, channels):
    with open_recording(path, fs_hz=fs_hz, channels=channels) as opened:
        info = opened.info
        assert 100 <= info.fs_hz <= 2048
        assert 0 < len(set(info.leads)) == len(info.leads) <= 12
        assert "Secret" not in repr(info.warnings)
        for start in {0, info.length // 2, max(0, info.length - 900)}:
            samples = opened.read(start, start + 1000)
            assert samples.shape == (min(1000, info.length - start), len(info.leads))
            assert not np.isinf(samples).any()
            np.testing.assert_array_equal(opened.read(start + 7, start + 50), samples[7:50])


def fuzz_files(records, folder, choices):
    files = dict(choices.PickValueInList(records))
    main = next(iter(files))
    fs_hz = choices.PickValueInList([None, None, 250.0, 1e-300, 1e300])
    for file in dict.fromkeys([main, choices.PickValueInList(list(files))]):
        files[file] = edited(files[file], choices)
    if main.endswith(".gz"):  # damage both the text and its packing
        files[main] = gzip.compress(files[main], mtime=0)
        files[main] = edited(files[main], choices) if choices.ConsumeBool() else files[main]
    for file, content in files.items():
        (folder / file).write_bytes(content)
    find_recordings(folder)
    recording_files(folder / main)
    read_everywhere(folder / main, fs_hz, choices.PickValueInList([None, None, ["1"], ["2", "1"]]))


def fuzz_device(name, good_streams, folder, choices):
    """Bytes arrive in pieces at any times. They decode as the whole does, and the record opens."""
    greeting, good = choices.PickValueInList(good_streams)
    whole, split = streams.protocol(name), streams.protocol(name)
    for protocol in (whole, split):
        streams.greet(protocol, lambda _: greeting)
    size = len(good) // choices.ConsumeIntInRange(2, 24)
    pauses_s = [choices.PickValueInList([0.05, 0.05, 0, 0.3, 1, 4]) for _ in range(7)]
    options = LiveOptions(port="port", device=name, folder=folder, fs_hz=250 * (size % 2) or None)
    data = edited(good, choices)
    capture, now_s, counts = None, 0.0, []
    try:
        for index, at in enumerate(range(0, len(data), size)):
            frames, now_s = split.decode(data[at : at + size]), now_s + pauses_s[index % 7]
            counts += frames.counts.ravel().tolist()
            if len(frames):
                capture = capture or Capture(options, split.layout, now_s, lambda *_: None)
            if capture:
                capture.push(frames, now_s)
    finally:
        if capture:
            capture.finish()
    np.testing.assert_array_equal(counts, whole.decode(data).counts.ravel())
    if capture and (length := capture.recorder.length):
        try:
            with open_recording(capture.recorder.path) as opened:
                np.testing.assert_array_equal(opened.read(0, length), capture.read(0, length))
        except AfstreamError as error:
            raise AssertionError("a live recording does not open") from error


def run_one(target, data):
    # Choices are taken from the end. Those that a short input lacks would otherwise all be 0.
    data = hashlib.shake_128(data).digest(64) + data
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="error"):
        try:
            target(Path(folder), atheris.FuzzedDataProvider(data))
        except AfstreamError as error:
            message = str(error)
        else:
            message = ""
    assert "Secret" not in message
    assert message.isprintable()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", choices=[*seeds.FILES, *(f"serial-{name}" for name in DEVICES)])
    parser.add_argument("--seconds", type=int, default=60)
    arguments, rest = parser.parse_known_args()
    name = arguments.name.removeprefix("serial-")
    if name == arguments.name:
        source.BLOCK_BYTES = 2000  # so that a small table has several blocks
        target = partial(fuzz_files, seeds.files(name))
    else:
        os.fsync = lambda _: None  # It would take most of the time.
        target = partial(fuzz_device, name, seeds.streams_of(name))
    caps = [f"-max_total_time={arguments.seconds}", "-rss_limit_mb=1024", "-timeout=60"]
    atheris.Setup(
        [sys.argv[0], *caps, "-max_len=128", "-len_control=0", *rest], partial(run_one, target)
    )
    atheris.Fuzz()


if __name__ == "__main__":
    main()
