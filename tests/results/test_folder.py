import csv
import dataclasses
import json
import shutil
from datetime import datetime, time
from pathlib import Path

import numpy as np
import pytest

import afstream
from afstream.engine.batch import Batch
from afstream.engine.settings import Settings
from afstream.engine.tables import MINUTES, SCHEMAS, Schema
from afstream.errors import AfstreamError
from afstream.results.folder import open_results, read_manifest, read_table
from afstream.results.manifest import format_manifest
from afstream.results.typed_json import from_json
from afstream.results.writer import RESULT_FILES, ResultWriter
from tests.results import made

VERSION_1 = Path(__file__).parent / "version_1"
VERSION_2 = VERSION_1.with_name("version_2")
VERSION_3 = VERSION_1.with_name("version_3")
"""Frozen; the later ones are reviewed simulations. If a test of them fails, mend the reader."""


@pytest.fixture
def folder(tmp_path):
    header = made.write_record(tmp_path / "study/data/made.hea")
    return made.write_results(tmp_path / "study/out/made", header=header)


def test_a_folder_gives_back_what_was_written(folder):
    results = open_results(folder)
    assert results.manifest.summary == made.summary()
    assert results.manifest.settings == Settings()
    assert results.manifest.recording.start == datetime(2024, 2, 29, 23, 59, 30)
    np.testing.assert_allclose(results.beats["time_s"], np.arange(0.5, 116, 0.75))
    assert np.isnan(results.beats["rr_s"][0])
    assert list(results.windows["rhythm"]) == ["af"] * 58 + ["unreadable"] * 2
    assert results.windows["lead_signals"][0] == "good flat"
    assert list(results.minutes["sampen"]) == [0.07, 0.1]
    assert list(results.minutes["windows_used"]) == [30, 30]
    assert [row[:8] for row in results.episodes.tolist()] == [
        (0, 116, 6, 0.085, "paroxysmal_like", "", 80, True)
    ]
    assert list(results.events["kind"]) == ["af_onset", "lead_off"]


@pytest.mark.parametrize(
    "frozen", [VERSION_1, VERSION_2, VERSION_2 / "automatic", VERSION_3, VERSION_3 / "automatic"]
)
def test_a_folder_of_each_format_version_opens_whole_for_good(frozen):
    def holds(ours, stored):
        if isinstance(stored, dict):
            return all(holds(ours[key], value) for key, value in stored.items())
        return ours == stored

    results = open_results(frozen)
    stored = json.loads((frozen / "summary.json").read_text("utf-8"))
    del stored["schema_version"]
    assert holds(json.loads(format_manifest(results.manifest)), stored)
    for name in stored["rows"]:
        header, *rows = csv.reader((frozen / name).read_text("utf-8").splitlines())
        table = getattr(results, name.removesuffix(".csv"))
        rows.sort(key=lambda row: float(row[0]))
        for column, cells in zip(header, zip(*rows, strict=True), strict=True):
            if table[column].dtype.kind in "if":
                np.testing.assert_array_equal(table[column], [float(x or "nan") for x in cells])
            else:
                assert [str(x).lower() for x in table[column]] == [x.lower() for x in cells]


def test_the_waves_of_format_version_1_keep_their_values():
    waves = open_results(VERSION_1).waves(0, 2)
    np.testing.assert_allclose(waves.atrial, made.TONE, atol=1e-4)
    np.testing.assert_allclose(waves.main_wave, made.TONE / 2, atol=1e-4)


def test_the_review_in_format_version_2_keeps_its_edits(tmp_path):
    result = afstream.load(shutil.copytree(VERSION_2, tmp_path / "copy"))
    assert [(note.time_s, note.text) for note in result.notes] == [(30, "f-waves in V1")]
    assert result.summary.af_s == result.automatic.af_s - 6


def test_the_review_in_format_version_3_keeps_its_edits(tmp_path):
    result = afstream.load(shutil.copytree(VERSION_3, tmp_path / "copy"))
    assert [(note.time_s, note.text) for note in result.notes] == [(30, "f-waves in V1")]
    assert (result.automatic.av_block.total_s, result.summary.av_block.total_s) == (0, 12)
    assert (result.summary.bradycardia.count, result.summary.mixed) == (2, True)


def test_a_later_release_with_more_columns_reads_them_as_missing():
    added = [("number", float | None), ("count", int), ("word", str), ("flag", bool)]
    fields = [(name, kind, None) for name, kind in added]
    record = dataclasses.make_dataclass("Later", fields, bases=(afstream.Minute,), frozen=True)
    later = Schema("minutes", record, original=MINUTES.original)
    (row,) = read_table(VERSION_1, read_manifest(VERSION_1), later)
    assert row["sampen"] == 0.07
    np.testing.assert_equal([row[name] for name, _ in added], [np.nan, 0, "", False])


def test_what_version_0_2_had_only_as_events_is_filled_in_on_loading(tmp_path):
    folder = made.write_eventful(tmp_path / "r")
    today = open_results(folder)
    for name, count in (("windows.csv", 20), ("events.csv", 6)):
        lines = (folder / name).read_text().splitlines()
        (folder / name).write_text("".join(",".join(x.split(",")[:count]) + "\n" for x in lines))
    for ours, theirs in zip(open_results(folder).tables, today.tables, strict=True):
        np.testing.assert_equal(ours.tolist(), theirs.tolist())


@pytest.mark.parametrize(
    "rows",
    [
        ["20.000,ventricular_run,1.800,,7,90.0"],
        ["20.000,ventricular_run,,,3,90.0", "21.800,ventricular_end,1.800,,7,90.0"],
    ],
)
def test_a_run_of_version_0_2_is_a_tachycardia_by_its_fastest_beats_not_its_mean(tmp_path, rows):
    folder = made.write_eventful(tmp_path / "r")
    windows, summary = folder / "windows.csv", folder / "summary.json"
    lines = windows.read_text().splitlines()
    windows.write_text("".join(",".join(x.split(",")[:20]) + "\n" for x in lines))
    header = "time_s,kind,duration_s,detail,beats,rate_bpm"
    (folder / "events.csv").write_text("\n".join([header, *rows, ""]))
    content = json.loads(summary.read_text())
    content["rows"]["events.csv"] = len(rows)
    summary.write_text(json.dumps(content))
    run = open_results(folder).rhythm_events[0]
    assert (run.type, run.rate_bpm, run.peak_bpm) == ("vt", 90, 200)


def test_a_later_release_with_more_fields_reads_their_defaults():
    @dataclasses.dataclass
    class Later:
        sampen: float
        noise_uv: float | None = None
        counts: dict[str, int] = dataclasses.field(default_factory=dict)

    stored = json.loads((VERSION_1 / "summary.json").read_text("utf-8"))
    assert from_json(Later, stored) == Later(0.085)


def test_a_folder_opens_by_its_summary_too(folder):
    assert open_results(folder / "summary.json").path == folder


def test_a_time_of_day_is_stored_without_a_date(tmp_path):
    source = open_results(made.write_results(tmp_path, has_date=False)).manifest.recording
    assert (source.start_date, source.start.time()) == (None, time(23, 59, 30))


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e7])
def test_waves_keep_their_shape_and_gaps_in_any_unit(tmp_path, unit):
    atrial = (unit * np.random.default_rng(0).normal(size=6000)).astype(np.float32)
    atrial[130:170] = np.nan
    atrial[300:400] = 0
    parts = atrial.reshape(60, 100)
    with ResultWriter(tmp_path) as writer:
        writer.write(
            Batch.of(made.window(2.0 * i, atrial=x, main_wave=-x) for i, x in enumerate(parts))
        )
        writer.finish(made.summary(), Settings(), made.info(tmp_path / "made.hea"))
    waves = open_results(tmp_path).waves(1.5, 9.01)
    np.testing.assert_allclose(waves.time_s, np.arange(75, 451) / 50)
    np.testing.assert_allclose(waves.atrial, atrial[75:451], atol=1e-4 * unit)
    np.testing.assert_array_equal(waves.main_wave, -waves.atrial)


@pytest.mark.parametrize(
    ("start_s", "stop_s", "samples"),
    [(-5, 1, 50), (119, 500, 50), (-np.inf, np.inf, 6000), (200, 300, 0), (9, 3, 0), (-9, -3, 0)],
)
def test_waves_are_clipped_to_the_recording(folder, start_s, stop_s, samples):
    assert [len(part) for part in open_results(folder).waves(start_s, stop_s)] == [samples] * 3


def test_the_recording_is_found_after_both_were_moved(folder, tmp_path):
    moved = (tmp_path / "study").rename(tmp_path / "elsewhere")
    with open_results(moved / "out/made").open_recording() as recording:
        assert recording.info.path.resolve() == moved / "data/made.hea"


def test_the_recording_is_found_after_only_the_results_were_moved(folder, tmp_path):
    with open_results(folder.rename(tmp_path / "r")).open_recording() as recording:
        assert recording.info.path == tmp_path / "study/data/made.hea"


def test_a_lost_recording_is_found_once_it_is_put_beside_the_folder(folder, tmp_path):
    shutil.rmtree(tmp_path / "study/data")
    with pytest.raises(AfstreamError, match="no longer at"):
        open_results(folder).open_recording()
    header = made.write_record(folder.parent / "made.hea")
    with open_results(folder).open_recording() as recording:
        assert recording.info.path == header


def test_another_recording_of_the_same_name_is_not_taken(folder, tmp_path):
    made.write_record(tmp_path / "study/data/made.hea", minutes=3)
    with pytest.raises(AfstreamError, match="not the recording that was analysed"):
        open_results(folder).open_recording()


def test_what_is_no_result_folder_is_told_apart(folder, tmp_path):
    with pytest.raises(AfstreamError, match="no such folder"):
        open_results(tmp_path / "absent")
    with pytest.raises(AfstreamError, match=r"such as .*made"):
        open_results(folder.parent)
    for other in ("study/data", "study/data/made.hea"):
        with pytest.raises(AfstreamError, match=r"not a result folder\."):
            open_results(tmp_path / other)


@pytest.mark.parametrize("name", RESULT_FILES)
def test_a_missing_file_is_named(folder, name):
    (folder / name).unlink()
    expected = "incomplete" if name == "summary.json" else f"{name}: .* missing"
    with pytest.raises(AfstreamError, match=expected):
        open_results(folder)


@pytest.mark.parametrize("share", [0, 0.5, 0.9])
@pytest.mark.parametrize("name", RESULT_FILES)
def test_a_cut_file_is_named(folder, name, share):
    content = (folder / name).read_bytes()
    (folder / name).write_bytes(content[: int(share * len(content))])
    with pytest.raises(AfstreamError, match=f"{name}: it is damaged"):
        open_results(folder)


FAULTS = {
    "newer": ("summary.json", b'"schema_version": ', b'"schema_version": 9', "Upgrade afstream"),
    "foreign": ("summary.json", b"schema_version", b"other", "no schema_version"),
    "nested": ("summary.json", b"{", b"[" * 100_000, "nested too deeply"),
    "no key": ("summary.json", b'"af_burden"', b'"x"', "af_burden is missing"),
    "wrong type": ("summary.json", b'"beats": 154', b'"beats": "x"', "beats is not valid"),
    "nan": ("summary.json", b'"af_s": 116.0', b'"af_s": NaN', "af_s is not valid"),
    "huge": ("summary.json", b'"af_s": 116.0', b'"af_s": ' + b"9" * 400, "af_s is not valid"),
    "label": ("summary.json", b'"label": "p', b'"label": "x', "label is not valid"),
    "threshold": ("summary.json", b"0.087", b"-1", "threshold must be"),
    "date": ("summary.json", b"2024-02-29", b"2024-02-31", "damaged"),
    "rate": ("summary.json", b'"fs_hz": 128.0', b'"fs_hz": 0', "impossible"),
    "long": ("summary.json", b'"duration_s": 120.0', b'"duration_s": 1e11', "do not cover"),
    "no column": ("beats.csv", b"time_s", b"t", "no column time_s"),
    "no time": ("beats.csv", b"0.500", b"", "a value is missing"),
    "late": ("beats.csv", b"0.500", b"9999", "outside the recording"),
    "infinite": ("beats.csv", b"0.750", b"inf", "absurdly large"),
    "not a number": ("minutes.csv", b"80.0", b"fast", "column hr_bpm"),
    "extra cell": ("minutes.csv", b"80.0", b"80,0", "does not have .. cells"),
    "lost cell": ("minutes.csv", b"80.0,", b"", "does not have .. cells"),
    "encoding": ("windows.csv", b"good", b"\xff", "damaged"),
    "open quote": ("windows.csv", b"V1", b'"V1', "damaged"),
    "rhythm": ("windows.csv", b",af,", b",vf,", "'vf' is not a known value"),
    "irregular": ("windows.csv", b"\n2,", b"\n3,", "do not cover"),
    "backwards": ("episodes.csv", b"0.000,116.000", b"116.000,0.000", "ends before it starts"),
    "waves": ("waves.bin", b"afstream", b"whatever", "does not start"),
}


@pytest.mark.parametrize(("name", "old", "new", "message"), FAULTS.values(), ids=FAULTS)
def test_damage_gets_a_message(folder, name, old, new, message):
    (folder / name).write_bytes((folder / name).read_bytes().replace(old, new, 1))
    with pytest.raises(AfstreamError, match=message):
        open_results(folder)


@pytest.mark.parametrize(
    ("encoding", "separator", "quoting"),
    [
        ("utf-8-sig", ",", csv.QUOTE_MINIMAL),
        ("cp1252", ";", csv.QUOTE_MINIMAL),
        ("utf-8", ",", csv.QUOTE_ALL),
    ],
)
def test_tables_that_a_spreadsheet_sorted_and_saved_with_notes_still_open(
    folder, encoding, separator, quoting
):
    before = open_results(folder)
    for table in SCHEMAS:
        path = folder / table.file_name
        header, *rows = csv.reader(path.read_text("utf-8").replace("false", "FALSE").splitlines())
        rows[0].append("geprüft; gut")
        rows = [["id", *header, "note"], *(["7", *row] for row in reversed(rows)), [""] * 5]
        if separator == ";":
            rows = [[cell.replace(".", ",") for cell in row] for row in rows]
        with path.open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=separator, quoting=quoting).writerows(rows)
    after = open_results(folder)
    for name in ("beats", "windows", "minutes", "episodes", "events"):
        np.testing.assert_equal(getattr(after, name).tolist(), getattr(before, name).tolist())
