import numpy as np
import pytest

from afstream.errors import AfstreamError
from afstream.simulator import Fibrillation
from afstream.studies import threshold
from afstream.studies.figures import column
from tests.shared import shared
from tests.studies.files import write_af, write_cohort, write_record


def test_the_threshold_falls_between_the_groups_and_no_patient_is_named(cohort, tmp_path):
    study = threshold.run(cohort, tmp_path / "out", draws=10)
    slow, fast = (column(study.tables["minutes"], "sampen", group=g) for g in ("slow", "fast"))
    assert (slow.size, fast.size) == (4, 4)
    for row in study.tables["separation"]:
        assert (row["higher_group"], row["loo_accuracy"], row["auc"]) == ("fast", 1, 1)
    assert f"--threshold {(slow.max() + fast.min()) / 2:.5f}" in study.findings[1]
    by_patient = {row["measure"]: row for row in study.tables["by_patient"]}
    assert (by_patient["sampen"]["count_1"], by_patient["sampen"]["count_2"]) == (2, 2)
    assert by_patient["sampen"]["p"] > 10 * study.tables["separation"][0]["p"]
    assert by_patient["f_wave_uv"]["mean_1"] == pytest.approx(70, rel=0.25)
    assert not any(b"Jane" in path.read_bytes() for path in (tmp_path / "out").iterdir())


def test_the_trend_is_lined_up_at_the_ends_of_the_chosen_episode(cohort, tmp_path):
    plan = [Fibrillation(40, daf_hz=hz) for hz in (4.5, 8, 4.5, 8)]
    write_af(tmp_path, "slowing", plan)
    lines = ["fast1,fast,,", "fast2,fast,,", "slowing,slowing,40,120", "slowing,slowing,42,118"]
    write_cohort(cohort, "record,group,start_s,end_s", *lines)
    tables = threshold.run(cohort, tmp_path / "out", draws=2).tables
    trend = tables["trend"]
    assert (column(tables["patients"], "daf_hz_per_min", group="slowing") < -1).all()
    assert column(trend, "sampen", group="slowing", offset_s=15)[0] > 0.09
    assert column(trend, "sampen", group="slowing", offset_s=-15)[0] < 0.075


def test_a_flat_record_is_left_out_and_named_unless_too_few_remain(cohort, tmp_path):
    write_record(tmp_path, "flat", np.zeros((7680, 2)), 128, ["II", "V1"])
    cohort.write_text(cohort.read_text("utf-8") + "flat,slow\n", "utf-8")
    assert threshold.run(cohort, tmp_path / "out", draws=2).findings[-1].endswith(": flat.")
    write_cohort(cohort, "record,group", "fast1,fast", "fast2,fast", "slow1,slow", "flat,slow")
    with pytest.raises(AfstreamError, match=r"'slow' has too few.*Left out.*flat"):
        threshold.run(cohort, tmp_path / "out")


def test_sustained_and_terminating_af_of_aftdb_are_told_apart(tmp_path):
    lines = (f"{shared('data/aftdb')}/{g}{i:02},{g}" for g in "nt" for i in range(1, 11))
    cohort = write_cohort(tmp_path / "aftdb.csv", "record,group", *lines)
    row = threshold.run(cohort, tmp_path, lead=1, draws=2).tables["separation"][0]
    assert row["higher_group"] == "n"
    assert row["accuracy"] >= 0.9
    assert row["threshold"] == pytest.approx(0.087, abs=0.01)
