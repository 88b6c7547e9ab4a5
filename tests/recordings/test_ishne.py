import struct
from datetime import datetime

import numpy as np
import pytest

from tests.recordings.made import random_counts, read_all, refusal, save_ishne

COUNTS = random_counts()


def holter(folder, *patches, counts=COUNTS):
    return save_ishne(folder / "r.ecg", counts, 200, patches=patches)


def short(*values):
    return struct.pack(f"<{len(values)}h", *values)


def test_each_lead_has_its_own_resolution_and_a_fault_is_missing(tmp_path):
    counts = COUNTS.copy()
    counts[7, 1] = -32768
    info, samples = read_all(
        holter(tmp_path, (158, short(6, 11)), (208, short(1000)), counts=counts)
    )
    assert (info.leads, info.start, info.warnings) == (
        ("II", "V1"),
        datetime(2024, 2, 29, 8, 30),
        (),
    )
    np.testing.assert_allclose(samples, np.where(counts == -32768, np.nan, counts / [200, 1000]))


@pytest.mark.parametrize(("count", "warned"), [(1000, False), (2000, False), (8_056_200, True)])
def test_the_file_size_decides_the_length(tmp_path, count, warned):
    info, _ = read_all(holter(tmp_path, (14, struct.pack("<i", count))))
    assert (info.length, bool(info.warnings)) == (1000, warned)


def test_an_invalid_date_leaves_the_time_and_no_resolution_leaves_counts(tmp_path):
    info, samples = read_all(holter(tmp_path, (138, short(-9, -9, -9)), (206, short(0))))
    assert (info.has_date, info.start.hour, info.calibrated) == (False, 8, False)
    np.testing.assert_array_equal(samples, COUNTS)


def test_a_header_without_a_rate_takes_the_users(tmp_path):
    path = holter(tmp_path, (272, short(0)))
    assert "--fs" in refusal(path)
    assert read_all(path, fs_hz=180)[0].fs_hz == 180


def test_the_patients_name_is_not_kept(tmp_path):
    assert "Secret" not in repr(read_all(holter(tmp_path, (28, b"Secret"), (68, b"Secret")))[0])


@pytest.mark.parametrize(
    ("patch", "cause"),
    [
        ((156, short(0)), "0 leads"),
        ((156, short(30_000)), "30000 leads"),
        ((22, struct.pack("<i", -1)), "at byte -1"),
        ((22, struct.pack("<i", 2**31 - 1)), "at byte 2,147,483,647"),
        ((272, short(-200)), "-200 Hz"),
    ],
)
def test_an_absurd_header_is_refused(tmp_path, patch, cause):
    assert cause in refusal(holter(tmp_path, patch))


@pytest.mark.parametrize(("size", "cause"), [(100, "cut short"), (523, "no samples")])
def test_a_file_cut_before_its_samples_is_refused(tmp_path, size, cause):
    path = holter(tmp_path)
    path.write_bytes(path.read_bytes()[:size])
    assert cause in refusal(path)
