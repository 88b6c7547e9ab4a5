from itertools import product

import numpy as np
import pytest

from afstream.entropy.approximate import approximate_entropy
from afstream.studies import parameters
from afstream.studies.figures import column
from tests.studies.files import DAFS_HZ, read_table


def test_every_table_of_the_paper_is_filled(cohort, tmp_path):
    tables = parameters.run(cohort, tmp_path, lead=1, seconds=8).tables
    dafs_hz = column(tables["main_waves"], "daf_hz")
    assert dafs_hz == pytest.approx(list(DAFS_HZ.values()), abs=0.8)

    cells = {(int(row["m"]), float(row["r"])): row for row in read_table(tmp_path / "m_r.csv")}
    assert list(cells) == list(product(range(1, 11), np.round(np.arange(1, 21) * 0.05, 2)))
    assert (cells[2, 0.25]["accuracy"], cells[2, 0.25]["loo_accuracy"]) == ("1", "1")
    assert all(0 <= float(row["p"]) <= 1 for row in cells.values())

    def slow_group(table, **cell):
        return column(tables[table], "mean_2", **cell)

    doubled = slow_group("n_rate", fs_hz=2048, n=1920) / slow_group("n_rate", fs_hz=1024, n=960)
    assert doubled == pytest.approx(0.47, abs=0.04)
    assert column(tables["n_rate"], "n", fs_hz=64).max() == 480
    overlapped = slow_group("overlap", fs_hz=1024)
    assert len(set(overlapped)) == 5
    assert overlapped == pytest.approx(overlapped[0], rel=0.05)
    assert (
        column(tables["r_max"], "r", fs_hz=1024) < column(tables["r_max"], "r", fs_hz=256)
    ).all()


def test_the_searched_tolerance_beats_its_neighbours():
    x = np.random.default_rng(0).normal(size=500)
    r = parameters.r_of_most_entropy(x[np.newaxis], 2)
    assert approximate_entropy(x, 2, r) > max(approximate_entropy(x, 2, k * r) for k in (0.6, 1.6))
