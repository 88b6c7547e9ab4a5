"""Recordings that a release has written must open for good. Add to released/, and change nothing.

Each holds a synthetic ramp with a gap, in one of the recorder's three sample widths. The header of
`killed` lags behind its samples, which end in half a frame. `options` is of version 0.2, which
added the comments that --resume reads; the others are of 0.1.
"""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from afstream._version import __version__
from afstream.engine.settings import Settings
from afstream.live import resuming
from afstream.live.state import LiveOptions
from afstream.recordings.recorder import Recorder, Scale
from tests.recordings.made import read_all

RELEASED = Path(__file__).with_name("released")
CYTON_MV = 4500 / (2**23 - 1) / 24
START = datetime(2026, 3, 4, 23, 59, 58, 250_000)
ENDED = datetime(2026, 3, 4, 22, 59, 58, 490_000, UTC)
OPTIONS = {
    "device": "cyton",
    "fs_hz": 250,
    "channels": (2, 1),
    "gain": 6,
    "uv_per_count": 0.1,
    "baud": 115_200,
    "trust_fs": True,
    "subject": "Ü-17",
}
SETTINGS = Settings(lead="ECG1", assume_af=True, threshold=0.09, canceller="svd")
SCALE = Scale(bits=24, baseline=0, gain=10_000.0, calibrated=True)


def ramp(step):
    samples = np.outer(np.arange(-30.0, 30.0), step)
    samples[20:25] = np.nan
    return samples


@pytest.mark.parametrize(
    ("name", "fs_hz", "leads", "step", "calibrated"),
    [
        ("counts", 191.7, ("ECG1",), [7], False),
        ("millivolts", 250, ("ECG1", "ECG2"), [100_003 * CYTON_MV, -100_003 * CYTON_MV], True),
        ("killed", 1000, ("left", "right"), [3000.0001, -3000.0001], False),
        ("options", 250, ("ECG2", "ECG1"), [0.1003, -0.1003], True),
    ],
)
def test_a_recording_of_a_release_opens_with_its_values(name, fs_hz, leads, step, calibrated):
    info, samples = read_all(RELEASED / name / "recording.hea")
    assert (info.fs_hz, info.leads, info.calibrated) == (fs_hz, leads, calibrated)
    assert info.start == START
    np.testing.assert_allclose(samples, ramp(step), rtol=1e-12)


def test_resuming_a_recording_of_the_second_release_finds_all_its_options(monkeypatch):
    monkeypatch.setattr(resuming, "_check_gap", lambda *_: None)  # It ended long ago.
    given = {"port": "port", "folder": RELEASED / "options", "resume": True}
    earlier = resuming.read_earlier(LiveOptions(device="auto", **given), Settings())
    assert earlier.options == LiveOptions(**OPTIONS, **given)
    assert (earlier.settings, earlier.scale, earlier.ended) == (SETTINGS, SCALE, ENDED)
    changed = resuming.read_earlier(LiveOptions(device="auto", **given), Settings(threshold=0.1))
    assert changed.settings == replace(SETTINGS, threshold=0.1)


def test_the_recorder_writes_the_format_that_was_frozen_last(tmp_path):
    """If this fails, the format has changed: freeze an example of it, and compare with that."""
    comment = resuming.header_comment(LiveOptions(port="", folder=tmp_path, **OPTIONS), SETTINGS)
    comment = comment.replace(__version__, "0.2.0", 1)
    recorder = Recorder(tmp_path, ("ECG2", "ECG1"), SCALE, 250.0, START, comment)
    recorder.ended = ENDED
    recorder.append(ramp([1003, -1003]))
    recorder.close()
    for name in ("recording.hea", "recording.dat"):
        assert (tmp_path / name).read_bytes() == (RELEASED / "options" / name).read_bytes()
