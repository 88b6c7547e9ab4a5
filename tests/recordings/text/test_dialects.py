"""Each export in other rates, separators and channel orders than those of its sample file."""

from datetime import datetime

import numpy as np
import pytest

from afstream.recordings.text import source
from tests.recordings.made import assert_pieces_equal_the_whole, random_counts, read_all, refusal

VALUES = random_counts(2000, leads=1)[:, 0]
OTHER = random_counts(4000, leads=1)[2000:, 0]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 20_000)


def save(folder, lines, separator="\t"):
    text = "\r\n".join(lines) + "\r\n"
    if separator == ";":
        text = text.replace(".", ",")
    (folder / "r.txt").write_bytes(text.replace("\t", separator).encode())
    return folder / "r.txt"


def assert_gives(path, rate_hz, lead, expected, **options):
    info, samples = read_all(path, **options)
    assert (info.fs_hz, info.leads) == (rate_hz, (lead,))
    np.testing.assert_allclose(samples[:, 0], expected)
    assert_pieces_equal_the_whole(path, **options)
    return info


def labchart(is_timed=True, interval="2.5 ms"):
    return [
        f"Interval=\t{interval}",
        "ExcelDateTime=\t4.4280430902777778e+04\t03/25/21 10:20:30",
        "TimeFormat=\tStartOfBlock",
        "ChannelTitle=\tEKG\tBelt",
        "Range=\t500.0 µV\t10.000 V",
        *(
            f"{n / 400}\t" * is_timed + f"{one}\t{two}" + "\t#* Drug 5" * (n % 20 == 7)
            for n, (one, two) in enumerate(zip(VALUES, OTHER, strict=True))
        ),
    ]


@pytest.mark.parametrize("separator", "\t,;")
@pytest.mark.parametrize("is_timed", [True, False])
def test_labcharts_titles_and_ranges_name_its_channels(tmp_path, separator, is_timed):
    info = assert_gives(save(tmp_path, labchart(is_timed), separator), 400, "EKG", VALUES / 1000)
    assert info.start == datetime(2021, 3, 25, 10, 20, 30)


def test_labcharts_blocks_are_parted_by_a_gap_and_must_be_alike(tmp_path):
    expected = np.r_[VALUES, np.full(400, np.nan), OTHER] / 1000
    second = [*labchart()[:5], *(f"{n / 400}\t{value}\t0" for n, value in enumerate(OTHER))]
    assert_gives(save(tmp_path, labchart() + second), 400, "EKG", expected)
    assert "blocks differ" in refusal(save(tmp_path, labchart() + labchart(interval="5 ms")))


def test_labcharts_blocks_without_times_are_parted_too(tmp_path):
    _, samples = read_all(save(tmp_path, labchart(False) * 2))
    np.testing.assert_allclose(samples[:, 0], np.r_[VALUES, np.full(400, np.nan), VALUES] / 1000)


@pytest.mark.parametrize("separator", "\t,; ")
@pytest.mark.parametrize(("unit", "size_s"), [("", 0), ("min", 60), ("milliSec", 1e-3)])
def test_biopacs_list_names_its_channels_and_its_counts_are_no_samples(
    tmp_path, separator, unit, size_s
):
    lines = ["Jo Bloggs", "0.5 msec/sample", "Recording on: 2024-02-29 08:30:00", "2 channels"]
    lines += ["Lead II", "Volts", "Belt", "", f"{unit}\t" * bool(unit) + "CH2\tCH40\t"]
    lines.append("\t" * bool(unit) + "2000 samples\t2000 samples")
    for n, (one, two) in enumerate(zip(VALUES, OTHER, strict=True)):
        lines.append((f"{n / 2000 / size_s:.6g}\t" if unit else "") + f"{one / 1e6}\t{two}\t")
    info = assert_gives(save(tmp_path, lines, separator), 2000, "Lead II", VALUES / 1000)
    assert (info.start, len(info.warnings)) == (datetime(2024, 2, 29, 8, 30), 1)
    assert "Bloggs" not in repr(info)


@pytest.mark.parametrize(
    "form",
    [
        "ECG:{0}",
        "BPM:60,ECG:{0}",
        "Resp:{1}\tECG: {0}",
        "ECG = {0}",
        ">Resp:{1}\r\n>ECG:{0}",
        "{2} -> {0}",
        "{2} -> ECG:{0} Temp:{1}",
    ],
)
def test_arduinos_lines_give_the_ecg_and_a_gap_while_a_lead_is_off(tmp_path, form):
    lines, expected = ["Starting"], VALUES.astype(float)
    for n, (one, two) in enumerate(zip(VALUES, OTHER, strict=True)):
        line = form.format(one, two, stamp := f"10:20:{n // 8 * 0.032:06.3f}")
        lines.append(f"{stamp} -> " * ("->" in form) + "!" if 500 <= n < 750 else line)
    expected[500:750] = np.nan
    assert_gives(save(tmp_path, lines), 250, "ECG", expected, fs_hz=None if "->" in form else 250)


@pytest.mark.parametrize(("width", "fs_hz", "channel"), [(15, 200, 4), (24, 250, 2), (32, 125, 15)])
@pytest.mark.parametrize("separator", "\t,")
def test_brainflows_width_tells_its_board(tmp_path, width, fs_hz, channel, separator):
    rows = np.zeros((2000, width))
    rows[:, 0], rows[:, channel], rows[:, -4] = np.arange(2000) % 256, VALUES, OTHER
    rows[:, -2] = 1.7e9 + np.arange(2000) / fs_hz
    path = save(tmp_path, ["\t".join(map(str, row)) for row in rows], separator)
    assert_gives(path, fs_hz, f"EXG Channel {channel - 1}", VALUES / 1000)


def test_of_an_unknown_brainflow_board_the_user_chooses_the_channels(tmp_path):
    rows = [
        f"{n % 256}\t{one}" + f"\t{two}" * 16 + f"\t{1.7e9 + n / 250}\t0"
        for n, (one, two) in enumerate(zip(VALUES, OTHER, strict=True))
    ]
    assert "--channels" in refusal(save(tmp_path, rows))
    assert_gives(save(tmp_path, rows), 250, "Other 1", VALUES, channels=["2"])


@pytest.mark.parametrize(
    ("header", "form", "between"),
    [
        ("time (ms),type,ecg (uV)", '{0},ECG,"[{1}]"\r\n{0},ACC,"[1,2,3,4,5,6,7,8,9]"', ", "),
        ("ecg (uV);time (ms);hr", "[{1}];{0};60", ","),
        ("time (ms)\tecg (uV)", '{0}\t"{1}"', " "),
    ],
)
def test_a_packet_a_row_is_read_with_its_losses_and_without_its_copies(
    tmp_path, header, form, between
):
    packets = VALUES.reshape(-1, 16)
    rows = [form.format(80 * n, between.join(map(str, packets[n]))) for n in range(125)]
    expected = VALUES / 1000
    expected[160:192] = np.nan
    assert_gives(
        save(tmp_path, [header, *rows[:10], *rows[12:50], *rows[49:]]), 200, "ecg", expected
    )
