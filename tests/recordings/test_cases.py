"""Each file in ../shared/samples/cases stands for a kind of misreading, and reads rightly."""

import numpy as np
import pytest

import afstream
from tests.recordings.made import assert_pieces_equal_the_whole, read_all, refusal
from tests.shared import shared

NEUROKIT = "ECG_Raw,ECG_Clean"

# the file's rate, leads, seconds, whether in mV, and beats
CASES = {
    # The samples' README says 103, without four plain beats in the first 2 s.
    "packets_once_af.csv": (130, "ecg", 60, True, 107),
    "packets_twice_af.csv": (130, "ecg", 60, True, 107),
    "packets_twice_sinus.csv": (130, "ecg", 119.6, True, 148),
    "packets_swapped.csv": (130, "ecg", 59.5, True, 73),
    "labchart_ecg.txt": (125, "ECG", 60, True, 76),
    "biopac_time.txt": (125, "ECG100C", 60, True, 76),
    "biopac_no_time.txt": (500, "ECG100C", 20, True, 25),
    "biopac_physio.acq": (1000, "EKG - ERS100C", 61.893, True, None),
    "polar_reader_example.csv": (130.1583, "ECG Samples", 35.33, True, None),
    "zero_filled.csv": (130, "ECG", 119.6, True, None),
    "tall_t.csv": (250, "ECG", 120, True, None),
    "neurokit_processed.csv": (200, NEUROKIT, 30, False, 37),
    "neurokit_with_time.csv": (200, NEUROKIT, 30, False, 37),
    "arduino_monitor.txt": (200, "ECG", 60, False, None),
    "arduino_label.txt": (200, "ECG", 60, False, 74),
    "brainflow_raw.csv": (250, "EXG Channel 0", 14, True, 17),
    "note_with_commas.csv": (250, "ecg", 10, True, 13),
    "w_dir.hea": (500, "II", 30, True, 37),
    "edf_comma.edf": (256, "ECG", 30, True, 37),
    "edf_4000.edf": (4000, "ECG", 30, True, 37),
}


def case(name):
    return shared(f"samples/cases/{name}")


@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_values(name):
    fs_hz, leads, duration_s, calibrated, beats = CASES[name]
    options = {"fs_hz": 200} if name in ("neurokit_processed.csv", "arduino_label.txt") else {}
    info, _ = read_all(case(name), **options)
    assert (info.file_fs_hz or info.fs_hz, ",".join(info.leads)) == (fs_hz, leads)
    assert (info.duration_s, info.calibrated) == (pytest.approx(duration_s, abs=0.03), calibrated)
    assert_pieces_equal_the_whole(case(name), **options)
    if beats:
        times_s = afstream.analyze(case(name), **options).beats["time_s"]
        # One QRS is cut in two by the end of its file. In the AF, a wave at 38.8 s may be a beat.
        doubtful = sum(abs(times_s - 38.8) < 0.05) if name.endswith("_af.csv") else 0
        assert beats in (len(times_s), sum(times_s < duration_s - 0.2), len(times_s) - doubtful)


@pytest.mark.parametrize("fs_hz", [None, 130])
def test_packets_written_twice_read_as_if_written_once(fs_hz):
    info, samples = read_all(case("packets_twice_af.csv"), fs_hz=fs_hz)
    assert info.fs_hz == 130
    np.testing.assert_array_equal(samples, read_all(case("packets_once_af.csv"))[1])


def test_airflow_is_refused():
    assert "holds no ECG" in refusal(case("labchart_breathing.txt"))


def test_biopacs_own_file_has_its_first_value_and_three_other_channels():
    info, samples = read_all(case("biopac_physio.acq"))
    assert (info.length, len(info.channels), round(samples[0, 0], 4)) == (61_893, 4, 0.3494)


def test_polars_packets_give_all_their_samples_in_microvolts():
    _, samples = read_all(case("polar_reader_example.csv"))
    assert (np.isfinite(samples).sum(), samples[0, 0]) == (54 * 73, -0.101)


def test_zero_filled_dropouts_are_gaps_and_lower_no_rate():
    assert np.isnan(read_all(case("zero_filled.csv"))[1]).sum() == 18 * 73
    rr_s = afstream.analyze(case("zero_filled.csv")).beats["rr_s"]
    assert round(60 / np.nanmean(rr_s)) == 74


def test_arduinos_exclamation_marks_are_a_lead_off():
    _, samples = read_all(case("arduino_monitor.txt"))
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(samples)), np.arange(4000, 5000))
    rr_s = afstream.analyze(case("arduino_monitor.txt")).beats["rr_s"]
    assert round(60 / np.nanmean(rr_s)) == 74
