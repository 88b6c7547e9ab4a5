"""The format makes no difference to what is found."""

import numpy as np
import pytest

import afstream
from afstream.simulator import Fibrillation, simulate
from tests.recordings.made import COUNTS_PER_MV, SAVERS, save_edf

FS_HZ = 360  # its period is no whole number of the milliseconds in which the table tells time


@pytest.fixture(scope="module")
def counts():
    return np.rint(simulate([Fibrillation(120)], fs_hz=FS_HZ).samples * COUNTS_PER_MV)


@pytest.mark.parametrize("suffix", ["edf", "ecg", "csv"])
def test_each_format_gives_the_beats_and_trend_of_wfdb(tmp_path, counts, suffix):
    expected, found = (
        afstream.analyze(SAVERS[each](tmp_path / f"r.{each}", counts, FS_HZ), assume_af=True)
        for each in ("hea", suffix)
    )
    assert len(expected.beats) > 100
    assert np.isfinite(expected.minutes["sampen"]).all()
    np.testing.assert_array_equal(found.beats["time_s"], expected.beats["time_s"])
    for column in ("hr_bpm", "daf_hz", "sampen"):
        np.testing.assert_array_equal(found.minutes[column], expected.minutes[column])


def test_a_gap_in_edf_moves_later_beats_and_is_no_rr_interval(tmp_path, counts):
    onsets = [f"+{second + 30 * (second >= 60)}" for second in range(120)]
    whole = afstream.analyze(save_edf(tmp_path / "whole.edf", counts, FS_HZ)).beats["time_s"]
    beats = afstream.analyze(save_edf(tmp_path / "gap.edf", counts, FS_HZ, onsets=onsets)).beats
    times_s = beats["time_s"]
    assert not np.any((times_s > 60) & (times_s < 90))
    assert np.isnan(beats["rr_s"][times_s >= 90][0])
    np.testing.assert_allclose(times_s[-20:], whole[-20:] + 30, atol=0.02)
