"""Files that could be read as something that they are not."""

import numpy as np
import pytest

from afstream import analyze
from afstream.simulator import Fibrillation, simulate
from tests.recordings.made import read_all, refusal, save_ishne, save_wfdb
from tests.shared import shared

ECG_MV = simulate([Fibrillation(30, hr_bpm=150)], fs_hz=250).samples[:, 0]
COUNTS = (ECG_MV * 200).round().astype(int)[:, None]
STRIP = ",".join(map(str, COUNTS[:, 0]))


def save(folder, *lines):
    (folder / "r.csv").write_text("\n".join(lines) + "\n")
    return folder / "r.csv"


@pytest.mark.parametrize(
    ("gain", "calibrated"), [(1e-3, False), (0.2, True), (10, True), (1e3, False)]
)
@pytest.mark.parametrize("channels", [None, ["1"]])
def test_a_unit_that_is_a_thousand_times_off_is_not_believed(tmp_path, gain, calibrated, channels):
    path = save(tmp_path, "ECG (mV)", *map(str, ECG_MV * gain))
    info = read_all(path, fs_hz=250, channels=channels)[0]
    assert info.calibrated == calibrated
    assert ["unit cannot be right" in each for each in info.warnings] == [True] * (not calibrated)


def test_faint_noise_says_nothing_of_the_unit(tmp_path):
    noise_mv = np.random.default_rng(0).normal(0, 0.002, 7500)
    assert read_all(save(tmp_path, "ECG (mV)", *map(str, noise_mv)), fs_hz=250)[0].calibrated


def test_the_field_sample_with_a_wrong_unit_has_no_amplitude():
    summary = analyze(shared("samples/field/unit_1000x.edf")).summary
    assert summary.af_s > 0
    assert summary.f_wave_uv is None


def test_one_strip_in_one_cell_is_a_recording():
    summary = analyze(shared("samples/field/one_strip.csv"), fs_hz=300).summary
    assert (summary.duration_s, summary.beats) == (30, 37)


@pytest.mark.parametrize("row", ['"1","ecg","{}",""', "1;ecg;{};", "1\tecg\t{}\t"])
def test_a_strip_in_one_cell_is_read_however_a_spreadsheet_quotes_it(tmp_path, row):
    path = save(
        tmp_path, row.replace("1", "id").replace("ecg", "type").format("signal"), row.format(STRIP)
    )
    np.testing.assert_array_equal(read_all(path, fs_hz=250)[1], COUNTS)


@pytest.mark.parametrize("fs_hz", [None, 300])
def test_the_field_sample_of_three_strips_is_refused(fs_hz):
    path = shared("samples/field/strips_of_three_days.csv")
    assert "several strips" in refusal(path, fs_hz=fs_hz)


@pytest.mark.parametrize(
    "stamps",
    [
        ("2024-03-05 08:00:00", "2024-03-06 21:00:00"),
        ("08:00:00", "08:00:40", "08:01:20"),
        ("2024-03-05", "2024-03-06"),
        ("1709625600", "1709712000", "1709798400"),
    ],
)
@pytest.mark.parametrize("layout", ["list", "stamp on each row", "stamp on the first row"])
def test_strips_are_never_spliced(tmp_path, stamps, layout):
    lines = []
    for stamp in stamps:
        if layout == "list":
            lines.append(f'{stamp},"[{STRIP}]"')
        else:
            marks = [stamp, *[stamp * ("each" in layout)] * (len(COUNTS) - 1)]
            lines += [f"{mark},{count}" for mark, count in zip(marks, COUNTS[:, 0], strict=True)]
    assert "several strips" in refusal(save(tmp_path, "date,ecg", *lines), fs_hz=250)


def test_long_rows_that_follow_one_another_are_one_recording(tmp_path):
    stamps = ("08:00:00", "08:00:30", "08:01:00", "08:01:30", "08:03:00")
    path = save(tmp_path, "time,ecg", *(f'{stamp},"{STRIP}"' for stamp in stamps))
    info, samples = read_all(path, fs_hz=250)
    assert (info.duration_s, np.isnan(samples).sum()) == (210, 60 * 250)


def test_a_unit_in_a_note_does_not_make_a_lead_of_the_clock(tmp_path):
    rows = (f"{n / 250},{value}" for n, value in enumerate(ECG_MV))
    info = read_all(save(tmp_path, "Unit: mV", "X,Y", *rows))[0]
    assert (info.fs_hz, info.leads, info.calibrated) == (250, ("Y",), True)
    assert read_all(shared("samples/field/labview.lvm"))[0].fs_hz == 250


@pytest.mark.parametrize("stated_hz", [0, -9])
@pytest.mark.parametrize(("saver", "name"), [(save_ishne, "r.ecg"), (save_wfdb, "r.hea")])
def test_a_header_whose_rate_is_unknown_takes_the_users(tmp_path, saver, name, stated_hz):
    path = saver(tmp_path / name, COUNTS, stated_hz)
    assert "--fs" in refusal(path)
    assert read_all(path, fs_hz=250)[0].duration_s == 30
