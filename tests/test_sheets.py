import csv

import numpy as np
import pytest

from afstream.cohort.table import read_rows
from afstream.errors import AfstreamError
from afstream.results.folder import open_results
from tests.results import made


def save_again(path, separator, encoding="utf-8", title="", change=str):
    header, *rows = csv.reader(path.read_text("utf-8").splitlines())
    rows = [[name.upper() for name in header], [" "], *([*map(change, row)] for row in rows)]
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(title)
        csv.writer(file, delimiter=separator).writerows(rows)


@pytest.mark.parametrize(
    ("separator", "encoding", "title"),
    [("\t", "utf-16", ""), (";", "cp1252", "sep=;\r\n"), (",", "utf-16-be", "Beats, day 1\r\r")],
)
def test_our_own_tables_open_however_they_were_saved(tmp_path, separator, encoding, title):
    before = open_results(folder := made.write_results(tmp_path))
    for name in ("beats", "minutes"):
        save_again(
            folder / f"{name}.csv",
            separator,
            encoding,
            title,
            lambda cell: cell.replace("false", "FALSCH"),
        )
        np.testing.assert_equal(
            getattr(open_results(folder), name).tolist(), getattr(before, name).tolist()
        )
    (table := tmp_path / "cohort.csv").write_text("record,status\né.edf,failed\n", "utf-8")
    save_again(table, separator, encoding, title)
    assert read_rows(table) == [{"record": "é.edf", "status": "failed"}]


def test_a_point_beside_decimal_commas_is_not_taken_for_one(tmp_path):
    folder = made.write_results(tmp_path)
    save_again(
        folder / "minutes.csv",
        ";",
        change=lambda cell: "1.020" if cell == "60" else cell.replace(".", ","),
    )
    with pytest.raises(AfstreamError, match="thousands"):
        open_results(folder)
