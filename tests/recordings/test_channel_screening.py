"""What is plainly no ECG is left out, and filler values are gaps. A bad ECG stays as it is."""

import numpy as np
import pytest
import wfdb

from afstream.recordings.opening import open_recording
from afstream.simulator import Sinus, simulate
from tests.recordings.made import assert_pieces_equal_the_whole, read_all, refusal, save_edf
from tests.shared import shared

FS_HZ = 250
TIME_S = np.arange(40 * FS_HZ) / FS_HZ
NOISE = np.random.default_rng(0).normal(0, 0.01, len(TIME_S))
BREATHING = np.sin(2 * np.pi * 0.25 * TIME_S) + NOISE
OTHERS = [
    ("breathing", BREATHING),
    ("a flag", 1.0 * (TIME_S % 0.8 < 0.004)),
    ("a flag", 5.0 * (TIME_S % 3 < 1) + NOISE),
    ("a sawtooth", TIME_S % 0.8),
    ("a sawtooth", NOISE - 2 * (TIME_S % 1)),
]


@pytest.fixture(scope="module")
def ecg():
    return simulate([Sinus(40)], fs_hz=FS_HZ).samples[:, 0] + NOISE


def table(folder, *leads, unit="mV"):
    header = ",".join(f"ECG{n} ({unit})" for n in range(len(leads)))
    rows = np.column_stack(leads)
    np.savetxt(folder / "r.csv", rows, "%.3f", ",", header=f"fs = {FS_HZ}\n{header}")
    return folder / "r.csv"


@pytest.mark.parametrize(("look", "signal"), OTHERS)
def test_another_signal_is_no_lead_whatever_its_name_unless_asked_for(tmp_path, ecg, look, signal):
    path = table(tmp_path, signal)
    assert f"ECG0 looks like {look}" in refusal(path)
    assert read_all(path, channels=["1"])[0].leads == ("ECG0",)
    info, samples = read_all(table(tmp_path, signal, ecg))
    assert (info.leads, f"ECG0 looks like {look}" in info.warnings[-1]) == (("ECG1",), True)
    np.testing.assert_allclose(samples[:, 0], ecg, atol=1e-3)


def test_pacing_spikes_without_capture_are_no_flag(tmp_path):
    spikes = 1.0 * (TIME_S % 0.8 < 0.004)
    assert read_all(table(tmp_path, spikes, -2 * spikes))[0].leads == ("ECG0", "ECG1")


def test_real_airflow_is_no_ecg_under_that_name(tmp_path):
    text = shared("samples/cases/labchart_breathing.txt").read_text()
    (tmp_path / "r.txt").write_text(text.replace("\tFlow\t", "\tECG\t"))
    assert "ECG looks like breathing" in refusal(tmp_path / "r.txt")


BAD = {
    "asystole": lambda ecg: NOISE,
    "asystole that wanders": lambda ecg: 0.15 * BREATHING,
    "coarse asystole": lambda ecg: np.rint(NOISE * 20) * 0.02,
    "a coarse pause": lambda ecg: np.rint(np.where(abs(TIME_S - 20) < 4, NOISE, ecg) * 20) / 20,
    "ventricular flutter": lambda ecg: np.sin(2 * np.pi * 4 * TIME_S),
    "fine fibrillation that wanders": lambda ecg: 0.1 * np.sin(30 * TIME_S) + 0.5 * BREATHING,
    "a small ECG that wanders": lambda ecg: ecg / 5 + 2 * BREATHING - 2 * NOISE,
    "hum": lambda ecg: np.clip(9 * np.sin(2 * np.pi * 50.2 * TIME_S), -1, 1),
    "a long lead-off": lambda ecg: np.where(TIME_S < 33, 5.0 * (TIME_S % 4 < 2) - 2.5, ecg),
    "clipping at 0": lambda ecg: np.maximum(np.sin(2 * np.pi * 3 * TIME_S) + 0.3, 0),
    "a flat line": lambda ecg: 0 * ecg,
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_or_dangerous_ecg_is_read_whole(tmp_path, ecg, name):
    signal = BAD[name](ecg)
    np.testing.assert_allclose(read_all(table(tmp_path, signal))[1][:, 0], signal, atol=1e-3)


@pytest.mark.parametrize(
    "name", ["cudb/cu19", "cudb/cu20", "mitdb/104", "nstdb/em", "nstdb/bw", "ludb/100", "afpdb/n05"]
)
def test_hard_real_records_keep_their_leads_and_gain_no_gaps(name):
    oracle = wfdb.rdrecord(str(shared(f"data/{name}"))).p_signal
    np.testing.assert_array_equal(np.isnan(read_all(shared(f"data/{name}"))[1]), np.isnan(oracle))


@pytest.mark.parametrize("filler", [0, -9999, -32768])
@pytest.mark.parametrize("offset", [0.1, 512])
def test_runs_of_a_filler_value_are_gaps_however_they_are_read(tmp_path, ecg, filler, offset):
    lost = np.r_[:200, 1000:1040, 2000:2140, 4000:7000, 9700:10_000]
    lost = lost if filler or offset > 1 else lost[200:-300]  # a run at an end has only one flank
    signal = ecg + offset
    signal[lost] = filler
    path = table(tmp_path, signal)
    info, samples = read_all(path)
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(samples)), lost)
    assert "filler value" in info.warnings[0]
    with open_recording(path) as recording:
        np.testing.assert_array_equal(np.vstack(list(recording.chunks(0.37))), samples)


def test_edf_has_fillers_too_and_a_held_sample_is_one(tmp_path, ecg):
    counts = np.rint(1000 * ecg)[:, None]
    counts[1000:1150], counts[3000:3150] = 0, counts[3000]
    path = save_edf(tmp_path / "r.edf", counts, FS_HZ)
    lost = np.flatnonzero(np.isnan(read_all(path)[1]))
    np.testing.assert_array_equal(lost, np.r_[1000:1150, 3000:3150])
    assert_pieces_equal_the_whole(path)
