"""However a table is spelled, it reads as the clean file does."""

import gzip
import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from afstream.recordings.base import MissingRateError
from afstream.recordings.opening import open_recording
from afstream.recordings.text import gzipped, scan, source
from tests.recordings.made import assert_pieces_equal_the_whole, random_counts, read_all, refusal

MICROVOLTS = random_counts(600, limit=30_000) / 10
HEADER = "time (s),I (µV),II (µV)\n"
ROWS = "".join(f"{n / 250:.3f},{one},{two}\n" for n, (one, two) in enumerate(MICROVOLTS))
CLEAN = HEADER + ROWS
COLUMN = "".join(f"{value}\n" for value in MICROVOLTS[:, 0])


def save(folder, text, encoding="utf-8"):
    (folder / "r.csv").write_bytes(text.encode(encoding))
    return folder / "r.csv"


def european(text):
    return text.replace(",", ";").replace(".", ",")


def quoted(text):
    return re.sub(r"[^;\n]+", r'"\g<0>"', text)


def assert_reads_as_clean(path):
    info, samples = read_all(path)
    assert (info.fs_hz, info.calibrated, info.warnings) == (250, True, ())
    assert [lead.upper() for lead in info.leads] == ["I", "II"]
    np.testing.assert_allclose(samples, MICROVOLTS / 1000)


SPELLINGS = {
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", " "),
    "padding": CLEAN.replace(",", "    ").replace("\n", " \n  "),
    "comma and space": CLEAN.replace(",", ", "),
    "decimal commas": european(CLEAN),
    "decimal commas and spaces": european(CLEAN).replace(";", " "),
    "quoted decimal commas": quoted(european(CLEAN)).replace(";", ","),
    "thousands": re.sub(r"(\d)(\d{3},)", r"\1.\2", european(CLEAN)),
    "exponents": re.sub(r"-?\d+\.\d+", lambda match: f"{float(match[0]):+.18E}", CLEAN),
    "minus signs": CLEAN.replace("-", "−"),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "zeros after power loss": CLEAN + "\0" * 5000,
    "empty rows": "\n,,\n" + CLEAN.replace("\n1.000", "\n\n,,\n1.000") + ",,\n" * 20,
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "title": "Holter of Jo Bloggs, ward 7\n\n" + CLEAN,
    "comments": "# " + CLEAN.replace("\n1.000", "\n# lead check\n1.000"),
    "ruler": HEADER + "-" * 30 + "\n" + ROWS,
    "long line of dashes": "-" * 60_000 + " ECG\n" + CLEAN,
    "capitals": CLEAN.replace("µ", "u").upper(),
    "row of units": "time,I,II\n[s],[uV],[uV]\n" + ROWS,
    "units as suffixes": "time_s,I_uV,II_uV\n" + ROWS,
    "unit in a note": "Unit: uV\nt,I,II\n" + ROWS,
    "text column": CLEAN.replace("\n", ",at rest\n"),
    "quoted note": CLEAN.replace("\n", ',"31 C; 43, 84 m2,\tNo 80"\n'),
    "note with numbers": CLEAN.replace("\n", ",31 C 43 um 84\n"),
    "note with quotes first": re.sub(r"(?m)^(?=.)", '"say ""a"", 5",', CLEAN),
    "names in a note": "# Channels: I, II\n# Units: uV, uV\n" + ROWS,
    "index column": "," + HEADER + "".join(f"{n},{row}\n" for n, row in enumerate(ROWS.split())),
    "R's row numbers": HEADER + "".join(f"{n},{row}\n" for n, row in enumerate(ROWS.split(), 1)),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_another_spelling_reads_as_the_clean_file(tmp_path, name):
    assert_reads_as_clean(save(tmp_path, SPELLINGS[name]))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_encoding_reads_the_same_across_blocks(tmp_path, monkeypatch, encoding, line_end):
    monkeypatch.setattr(source, "BLOCK_BYTES", 4000)
    path = save(tmp_path, CLEAN.replace("\n", line_end), encoding)
    assert_reads_as_clean(path)
    assert_pieces_equal_the_whole(path)


@given(st.floats(-1e12, 1e12), st.sampled_from(["{!r}", "{:.3f}", "{:e}", "{:+.20f}", '"{:,.2f}"']))
def test_numbers_parse_as_python_parses_them(number, style):
    text = style.format(number)
    value = scan.scan(text.encode(), ",", [scan.POINT]).values[0, 0]
    assert value == pytest.approx(float(text.strip('"').replace(",", "")), rel=1e-15, abs=1e-40)


@pytest.mark.parametrize(
    "style",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y/%m/%d %H:%M:%S.%f+01:00",
        "%d.%m.%Y %H:%M:%S,%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d/%m/%y;%H:%M:%S.%f",
        "%d-%b-%Y %H:%M:%S.%f",
        "%B %d, %Y %H:%M:%S.%f",
        "[%H:%M:%S.%f %d/%m/%Y]",
    ],
)
def test_any_date_spelling_runs_on_through_midnight(tmp_path, style):
    start = datetime(2024, 3, 4, 23, 59, 59)
    times = (f"{start + timedelta(seconds=n / 250):{style}}" for n in range(600))
    rows = "".join(
        f"{time};{one};{two}\n" for time, (one, two) in zip(times, MICROVOLTS, strict=True)
    )
    path = save(tmp_path, "date;" * style.count(";") + "time;I (uV);II (uV)\n" + rows)
    assert_reads_as_clean(path)
    assert read_all(path)[0].start == start


def test_names_skip_a_nameless_index_of_dates_and_an_unknown_column_is_reported(tmp_path):
    rows = (f"2024-01-01 10:00:{n / 250:06.3f} {a} {b}\n" for n, (a, b) in enumerate(MICROVOLTS))
    info, samples = read_all(save(tmp_path, "spare II\n" + "".join(rows)))
    assert (info.leads, info.warnings[0]) == (
        ("II",),
        "Left out for not being named as ECG: spare.",
    )
    np.testing.assert_array_equal(samples, MICROVOLTS[:, 1:])


def test_a_date_that_can_be_read_both_ways_is_not_guessed(tmp_path):
    rows = "".join(f"01/02/2024 10:00:{n / 250:06.3f},{n % 7}\n" for n in range(600))
    info, _ = read_all(save(tmp_path, "time,ECG (mV)\n" + rows))
    assert (info.has_date, info.start.hour) == (False, 10)
    assert "2024-01-02 or 2024-02-01" in info.warnings[0]


def test_a_translated_apple_watch_export_has_one_column_and_no_name(tmp_path):
    notes = (
        'Name\nGeburtstag,"02.05.1951"\nAufzeichnungsdatum,2021-12-17 12:58:58 +0100\n'
        'Gerät,"Watch5,1"\nMessrate,512,508 Hertz\n\n\nAbleitung,Ableitung I\nEinheit,µV\n\n'
    )
    info, samples = read_all(save(tmp_path, notes + COLUMN.replace(".", ",")))
    assert (info.fs_hz, info.leads) == (512.508, ("I",))
    assert info.start == datetime(2021, 12, 17, 12, 58, 58)
    np.testing.assert_allclose(samples[:, 0], MICROVOLTS[:, 0] / 1000)


def test_one_column_of_decimal_commas_is_told_from_two_of_whole_numbers(tmp_path):
    _, one = read_all(save(tmp_path, COLUMN.replace(".", ",")), fs_hz=250)
    np.testing.assert_allclose(one, MICROVOLTS[:, :1])
    counts = random_counts(600, limit=500) + 1000
    _, two = read_all(save(tmp_path, "".join(f"{a},{b}\n" for a, b in counts)), fs_hz=250)
    np.testing.assert_array_equal(two, counts)


def test_thousands_in_whole_numbers_are_no_fractions(tmp_path):
    counts = random_counts(600)
    _, samples = read_all(save(tmp_path, "".join(f"{a:,};{b:,}\n" for a, b in counts)), fs_hz=250)
    np.testing.assert_array_equal(samples, counts)


@pytest.mark.parametrize("title", ["Jo Bloggs", "Name,Jo Bloggs", "ECG of Jo Bloggs"])
def test_a_title_does_not_become_a_leads_name(tmp_path, title):
    assert read_all(save(tmp_path, f"{title}\n{COLUMN}"), fs_hz=250)[0].leads == ("ECG",)


@pytest.mark.parametrize("title", ["Bloggs,Joanna", "BLOGGS,JO-ANN", "van Bloggs,Joe", "Bloggs,Jo"])
def test_a_name_that_fits_two_columns_names_no_lead_but_may_choose_one(tmp_path, title):
    path = save(tmp_path, f"{title}\n" + "".join(f"{a},{b}\n" for a, b in MICROVOLTS))
    info, _ = read_all(path, fs_hz=250)
    assert info.leads == ("ECG0", "ECG1")
    info, samples = read_all(path, fs_hz=250, channels=title.split(",")[:1])
    np.testing.assert_array_equal(samples, MICROVOLTS[:, :1])
    assert "bloggs" not in repr(info).lower()


def test_a_gzip_file_reads_as_its_text_in_any_order_and_even_if_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 1000)
    monkeypatch.setattr(gzipped, "_STEP_BYTES", 1000)
    monkeypatch.setattr(gzipped, "_MOST_BOOKMARKS", 3)
    path = tmp_path / "day.csv.gz"
    data = gzip.compress(CLEAN[:5000].encode()) + gzip.compress(CLEAN[5000:].encode())
    path.write_bytes(data)
    assert_reads_as_clean(path)
    assert_pieces_equal_the_whole(path)
    path.write_bytes(data[:-1000])
    info, samples = read_all(path)
    assert (info.name, "cut short" in info.warnings[0], info.length > 400) == ("day", True, True)
    np.testing.assert_allclose(samples, MICROVOLTS[: info.length] / 1000)
    path.write_bytes(data[:-8] + bytes(8))
    assert "damaged" in refusal(path)


@pytest.mark.parametrize(
    ("note", "fs_hz"),
    [
        ("# fs = 360", 360),
        ("Low pass 150 Hz\nSampling frequency (Hz): 128", 128),
        ("Sample rate: 1,000 Hz", 1000),
        ("Sampling rate;0.5 kHz", 500),
        ("Interval= 0.004 s", 250),
        ("Recorded at 200 Hz", 200),
    ],
)
def test_a_rate_is_found_in_the_notes(tmp_path, note, fs_hz):
    info, samples = read_all(save(tmp_path, f"{note}\n{COLUMN}"))
    assert info.fs_hz == fs_hz
    np.testing.assert_array_equal(samples, MICROVOLTS[:, :1])


@pytest.mark.parametrize("note", ["# Sample rate: 250", "fs=250, raw", "ECG of Jo at 250 Hz"])
@pytest.mark.parametrize("separator", [" ", ","])
def test_a_note_above_nameless_columns_is_no_header(tmp_path, note, separator):
    rows = "".join(f"{a}{separator}{b}{separator}{a}\n" for a, b in MICROVOLTS)
    info, _ = read_all(save(tmp_path, f"{note}\n{rows}"))
    assert (info.fs_hz, info.leads) == (250, ("ECG0", "ECG1", "ECG2"))


@pytest.mark.parametrize("note", ["", "ECG\n", "Low pass: 150 Hz\n"])
def test_without_a_rate_none_is_assumed(tmp_path, note):
    path = save(tmp_path, note + COLUMN)
    with pytest.raises(MissingRateError, match="--fs"):
        open_recording(path)
    info, _ = read_all(path, fs_hz=125)
    assert (info.fs_hz, info.calibrated) == (125, False)


def test_missing_and_spoilt_cells_are_missing_samples_and_the_spoilt_are_reported(tmp_path):
    lines = CLEAN.splitlines()
    cells = {1: "#DIV/0!", 50: "", 51: "-", 52: "NaN", 53: "#N/A", 54: "1.2.3", 55: "1e999"}
    for line, cell in cells.items():
        lines[line] = re.sub(",.*,", f",{cell},", lines[line])
    info, samples = read_all(save(tmp_path, "\n".join([*lines, "Total,5,5", "2.4"])))
    assert (info.leads, info.length) == (("I", "II"), 600)
    assert list(np.flatnonzero(np.isnan(samples[:, 0])) + 1) == list(cells)
    assert "4, from line 2 on" in info.warnings[0]


@pytest.mark.parametrize("row", [0, 2])
@pytest.mark.parametrize("cell", ["#DIV/0!", "~0.5", "about 0.5", "error"])
def test_damage_among_the_first_rows_costs_neither_time_nor_the_header(tmp_path, row, cell):
    lines, expected = COLUMN.splitlines(), MICROVOLTS[:, 0] / 1000
    lines[row], expected[row] = cell, np.nan
    info, samples = read_all(save(tmp_path, "\n".join(["V1 (uV)", *lines])), fs_hz=250)
    assert info.leads == ("V1",)
    assert f"1, from line {row + 2} on" in info.warnings[0]
    np.testing.assert_allclose(samples[:, 0], expected)


@pytest.mark.parametrize("line", ["Lead off", "x,1.5,2.5"])
def test_a_damaged_second_row_of_a_timed_table_is_a_gap(tmp_path, line):
    info, samples = read_all(save(tmp_path, re.sub(r"\n0\.004.*", f"\n{line}", CLEAN)))
    assert (info.leads, info.calibrated, info.length) == (("I", "II"), True, 600)
    assert np.flatnonzero(np.isnan(samples[:, 0])).tolist() == [1]


@pytest.mark.parametrize("note", ["Gain 200.0", "Gain,200.0", "ECG\nmV", "ECG of Jo\nresting"])
def test_a_note_just_above_the_rows_is_no_damaged_row(tmp_path, note):
    assert read_all(save(tmp_path, f"{note}\n{COLUMN}"), fs_hz=250)[0].length == 600


def test_without_a_clock_a_long_run_of_empty_rows_is_a_gap(tmp_path):
    _, samples = read_all(save(tmp_path, COLUMN + "\n" + COLUMN + "\n" * 250 + COLUMN), fs_hz=250)
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(samples)), np.arange(1200, 1450))


REFUSED = {
    "no table of ECG samples": "Dear colleague,\nthe 2 files follow.\n",
    "no table": HEADER,
    "only RR": "RR (ms)\n" + "812\n790\n805\n" * 20,
    "table of beats or events": "time_s,size\n"
    + "".join(f"{n * 0.8:.1f},{n % 3}\n" for n in range(99)),
    "0.8 s apart": "".join(f"  0:{n * 0.8:06.3f}  {n * 288:6}  N  0  0  0\n" for n in range(70)),
    "only ABP, Resp": "time,ABP,Resp\n" + ROWS,
    "only Flow": "Flow,Belt\n" + "".join(f"{a},{b}\n" for a, b in MICROVOLTS),
    "semicolons": HEADER + ROWS.replace(".", ","),
    "more than 65,536 characters": "0.1," * 20_000,
    "the limit is 1,024": ("1," * 2000 + "\n") * 5,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_text_that_is_no_recording_is_refused_with_its_cause(tmp_path, cause):
    assert cause in refusal(save(tmp_path, REFUSED[cause]), fs_hz=250)
