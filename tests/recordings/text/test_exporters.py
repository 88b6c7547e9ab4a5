"""Exporters of which ../shared has no real file, written from their published layouts."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.recordings.made import random_counts, read_all, refusal

VALUES = random_counts(2000, leads=1)[:, 0]
SLOTS = np.r_[:730, 803:2073]  # one Polar packet of 73 samples is lost
PERIOD_NS = 7_692_308


def save(folder, lines):
    (folder / "r.txt").write_text("\n".join(lines), encoding="utf-8")
    return folder / "r.txt"


def test_polar_sensor_logger_is_timed_by_the_sensor_and_starts_by_the_phone(tmp_path):
    start = datetime(2023, 5, 6, 7, 8, 9)
    lines = ["Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"]
    for slot, value in zip(SLOTS, VALUES, strict=True):
        phone = (start + timedelta(seconds=slot // 73 * 0.6)).isoformat(timespec="milliseconds")
        lines.append(f"{phone};{6 * 10**17 + slot * PERIOD_NS};{slot * PERIOD_NS / 1e6};{value}")
    info, samples = read_all(save(tmp_path, lines))
    assert (info.fs_hz, info.leads, info.start, info.length) == (130, ("ecg",), start, 2073)
    np.testing.assert_allclose(samples[SLOTS, 0], VALUES / 1000)


def test_ecg_logger_has_ragged_rows_in_millivolts_and_a_cut_last_one(tmp_path):
    lines = ["time,ecg,hr,rr,marker"]
    for slot, value in zip(SLOTS, VALUES, strict=True):
        lines.append(
            f"{17 * 10**17 + slot * PERIOD_NS},{value / 1000}" + ",61,980" * bool(slot % 130 == 0)
        )
    info, samples = read_all(save(tmp_path, [*lines, "17000"]))
    assert (info.fs_hz, info.leads, info.calibrated, info.length) == (130, ("ecg",), True, 2073)
    assert info.start == datetime(2023, 11, 14, 22, 13, 20)
    np.testing.assert_allclose(samples[SLOTS, 0], VALUES / 1000)


def opensignals(folder, **changes):
    device = {
        "device": "biosignalsplux",
        "column": ["nSeq", "DI", "CH1", "CH2"],
        "sensor": ["EDA", "ECG"],
        "resolution": [16, 16],
        "sampling rate": 1000,
    }
    notes = ["# OpenSignals Text File Format", f"# {json.dumps({'00:07': device | changes})}"]
    rows = [f"{n}\t0\t{n % 5}\t{32768 + value}\t" for n, value in enumerate(VALUES)]
    return save(folder, [*notes, "# EndOfHeader", *rows])


def test_opensignals_gives_its_ecg_sensor_in_millivolts(tmp_path):
    info, samples = read_all(opensignals(tmp_path))
    assert (info.fs_hz, info.leads) == (1000, ("CH2",))
    np.testing.assert_allclose(samples[:, 0], VALUES / 2**16 * 3 / 1.019)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"sensor": ["EDA", "EMG"]}, "no ECG"), ({"resolution": None}, "does not describe")],
)
def test_opensignals_without_an_ecg_or_with_a_damaged_header_is_refused(tmp_path, changes, cause):
    assert cause in refusal(opensignals(tmp_path, **changes))
