"""Recordings that a release has written must open for good. Add to released/, and change nothing.

Each holds a synthetic ramp with a gap, in one of the recorder's three sample widths. The header of
`killed` lags behind its samples, which end in half a frame.
"""

from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from tests.recordings.made import read_all

RELEASED = Path(__file__).with_name("released")
CYTON_MV = 4500 / (2**23 - 1) / 24


@pytest.mark.parametrize(
    ("name", "fs_hz", "leads", "step", "calibrated"),
    [
        ("counts", 191.7, ("ECG1",), [7], False),
        ("millivolts", 250, ("ECG1", "ECG2"), [100_003 * CYTON_MV, -100_003 * CYTON_MV], True),
        ("killed", 1000, ("left", "right"), [3000.0001, -3000.0001], False),
    ],
)
def test_a_recording_of_the_first_release_opens_with_its_values(
    name, fs_hz, leads, step, calibrated
):
    info, samples = read_all(RELEASED / name / "recording.hea")
    assert (info.fs_hz, info.leads, info.calibrated) == (fs_hz, leads, calibrated)
    assert info.start == datetime(2026, 3, 4, 23, 59, 58, 250_000)
    ramp = np.outer(np.arange(-30.0, 30.0), step)
    ramp[20:25] = np.nan
    np.testing.assert_allclose(samples, ramp, rtol=1e-12)
