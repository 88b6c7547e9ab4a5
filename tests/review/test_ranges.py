"""`analyze` for a range, and all that takes its folder."""

import csv
from dataclasses import replace

import numpy as np
import pypdf
import pytest

from afstream import AfstreamError, analyze, load
from afstream.cli.main import main
from afstream.cohort.jobs import plan_jobs, run_job
from afstream.cohort.table import write_table
from afstream.engine.settings import Range, Settings
from afstream.results.folder import open_results, read_manifest
from afstream.results.manifest import Reading
from afstream.review.corrections import differing
from afstream.wording.times import range_asked
from tests.results import made


@pytest.fixture(scope="module")
def record(analysed):
    return analysed / "day.hea"


@pytest.fixture(scope="module")
def whole(analysed):
    return load(analysed / "day")


def within(table, start_s, end_s):
    times_s = table[table.dtype.names[0]]
    return table[(times_s >= start_s) & (times_s < end_s)]


def assert_same(rows, others):
    assert len(rows) == len(others) > 0
    assert not differing(rows, others).any()


@pytest.mark.parametrize(("start_s", "end_s"), [(120, 300), (94, 250), (200, None)])
def test_a_range_has_the_very_values_of_the_whole(record, whole, start_s, end_s):
    part = analyze(record, start=start_s, end=end_s)
    stop_s = end_s or whole.summary.duration_s
    for name in ("windows", "beats", "atrial"):
        own, theirs = getattr(part, name), within(getattr(whole, name), start_s, stop_s)
        np.testing.assert_equal(own.tolist(), theirs.tolist())
    assert_same(part.minutes, within(whole.minutes, start_s, end_s - 59 if end_s else stop_s))
    assert part.summary.duration_s == stop_s - start_s
    assert part.summary.beats == len(part.beats)
    assert part.summary.af_s == 2 * (part.windows["rhythm"] == "af").sum() > 0
    assert part.summary.sampen == pytest.approx(np.nanmean(part.windows["sampen"]), abs=1e-6)
    assert sum(part.summary.minutes_by_label.values()) == len(part.minutes)
    assert start_s <= part.episodes["start_s"].min() < part.episodes["end_s"].max() <= stop_s


@pytest.mark.parametrize(
    ("start", "end", "wanted"),
    [
        ("00:10", "00:20:30", (630, 1260)),
        ("23:59", "600.0", (0, 600)),
        ("22:00", "02:00", (79_230, 93_630)),
        ("02:00+2d", None, (93_630, 100_001)),
        ("4.9", "9.1", (4, 10)),
    ],
)
def test_a_range_is_given_in_seconds_or_by_the_clock(tmp_path, start, end, wanted):
    source = read_manifest(made.write_results(tmp_path)).recording  # from 23:59:30
    assert range_asked(Reading(start=start, end=end), source, 100_001) == Range(*wanted, 100_001)
    assert range_asked(Reading(start="0", end="1e9"), source, 100_001) is None


@pytest.mark.parametrize(
    "times",
    [{"start": 9000}, {"start": 60, "end": 30}, {"start": -1}, {"end": "noon"}, {"end": 0}],
)
def test_an_impossible_range_is_refused_with_nothing_written(record, tmp_path, times):
    with pytest.raises(AfstreamError, match="Give"):
        analyze(record, out=tmp_path, **times)
    assert list(tmp_path.iterdir()) == []


def test_a_range_is_reviewed_as_the_whole_is_and_reported(record, tmp_path, capsys):
    part = analyze(record, out=tmp_path / "a", start=94, end=330)
    every = analyze(record, out=tmp_path / "b")
    steps = ["--mark", "not_af", "130", "170", "--mark", "af", "290", "326"]
    steps += ["--delete-beat", str(within(part.beats, 200, 300)["time_s"][0])]
    for folder in (part.folder, every.folder):
        assert main(["review", str(folder), *steps]) == 0
    part, every = load(part.folder), load(every.folder)
    assert_same(part.windows, within(every.windows, 94, 330))
    assert_same(part.minutes, within(every.minutes, 94, 271))
    assert part.summary.af_s != part.automatic.af_s
    assert main(["review", str(part.folder), "--note", "10", "early"]) == 1
    assert "from 94 to 330" in capsys.readouterr().err
    assert main(["report", str(part.folder)]) == 0
    text = " ".join(
        page.extract_text() for page in pypdf.PdfReader(part.folder / "report.pdf").pages
    )
    assert "was analysed. Nothing here speaks of the rest" in text
    assert "25 mm/s" in text


def test_edits_outside_a_range_wait_for_the_whole(record, tmp_path):
    folder = analyze(record, out=tmp_path).folder
    main(["review", str(folder), "--mark", "unreadable", "10", "50", "--note", "20", "dose"])
    before = load(folder)
    part = analyze(record, out=tmp_path, start=120)
    assert (part.notes, part.summary) == ((), part.automatic)
    after = analyze(record, out=tmp_path)
    assert (after.notes, after.summary) == (before.notes, before.summary)


def test_a_cohort_reuses_only_results_of_the_same_range(record, tmp_path):
    (job,) = plan_jobs([str(record)], tmp_path, Settings(), start="60.0", end="120.0")
    first = run_job(job)
    write_table(tmp_path / "cohort.csv", [job], {job: first})
    (row,) = csv.DictReader((tmp_path / "cohort.csv").read_text().splitlines())
    assert (row["start_s"], row["end_s"], row["duration_s"]) == ("60.0", "120.0", "60.0")
    assert run_job(job).status == "skipped"
    assert run_job(replace(job, reading=Reading())).status == "analysed"
    assert open_results(job.folder).manifest.range is None
