from datetime import datetime

import numpy as np
import pytest

from afstream.cli.main import main
from afstream.errors import AfstreamError
from afstream.studies import episodes
from afstream.studies.figures import column
from tests.comparing.series import Person, windows, write_results
from tests.studies.files import read_table, write_cohort


def write(folder, *minutes, **stated):
    """Each minute is AF of the given SampEn, or none for 0."""
    table = windows(np.random.default_rng(0), Person(), len(minutes))
    sampens = np.repeat(minutes, 30)
    table["rhythm"] = np.where(sampens, "af", "not_af")
    table["sampen"], table["daf_hz"] = np.where(sampens, [sampens, 70 * sampens], np.nan)
    return write_results(folder, table, **stated)


def rows(study, table, **where):
    chosen = {"measure": "sampen"} | where
    return [row for row in study.tables[table] if chosen.items() <= row.items()]


def test_a_rise_and_a_fall_are_found_and_each_patient_counts_once(tmp_path):
    folders = [
        write(tmp_path / "often", *[0, 0.07, 0.08, 0.08, 0.06] * 3, 0),
        write(tmp_path / "once", 0, 0.09, 0.12, 0.12, 0.11, 0),
    ]
    study = episodes.run(folders, tmp_path / "out")
    onset, end = rows(study, "episode_changes")
    assert (onset["episodes"], onset["count"], onset["rising"]) == (4, 2, 2)
    assert (onset["change"], end["change"]) == pytest.approx((0.02, -0.015))
    trend = rows(study, "episode_trend")
    assert column(trend, "offset_s").tolist() == [-90, -30, 30, 90]
    assert column(trend, "change") == pytest.approx([0.015, 0, 0, 0.02])


def test_long_episodes_that_lie_higher_make_no_trend(tmp_path):
    folder = write(tmp_path / "a", 0, *[0.06] * 4, 0, *[0.1] * 8, 0)
    trend = rows(episodes.run(folder, tmp_path / "out"), "episode_trend", anchor="onset")
    assert column(trend, "mean") == pytest.approx([0.08, 0.08, 0.1, 0.1])
    assert column(trend, "change") == pytest.approx([0] * 4, abs=1e-9)


def test_a_cut_is_no_onset_or_end_unless_the_user_says_so(tmp_path, capsys):
    write(tmp_path / "a", 0, 0.07, 0.08, 0.09, 0.1)
    cohort = write_cohort(tmp_path / "cohort.csv", "record,start_s", "a,120")
    words = ["study", "episodes", str(cohort), "--out", str(tmp_path / "out")]
    assert main(words) == 0
    assert "0 with a true onset, 0 with a true end" in capsys.readouterr().out
    assert main([*words, "--cut-at", "end"]) == 0
    row = read_table(tmp_path / "out/episode_changes.csv")[0]
    assert (row["anchor"], float(row["change"])) == ("end", pytest.approx(0.015))


def test_hours_follow_the_clock_past_midnight_and_need_one(tmp_path):
    minutes, late = [0.08] * 5 + [0.1] * 5, datetime(2024, 1, 1, 23, 55)
    folders = [
        write(tmp_path / name, *minutes, start=at) for name, at in (("a", late), ("b", None))
    ]
    study = episodes.run(folders, tmp_path / "out")
    found = [(row["hour"], row["count"], row["change"]) for row in rows(study, "episode_hours")]
    assert found == [(0, 1, pytest.approx(0.01)), (23, 1, pytest.approx(-0.01))]
    assert "The hours leave out 1 record without a time of day." in study.findings


def test_a_step_that_does_not_fit_is_refused(tmp_path):
    with pytest.raises(AfstreamError, match="at least two steps"):
        episodes.run("a", tmp_path, step_s=400)
