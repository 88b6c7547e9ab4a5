import dataclasses

import numpy as np
import wfdb

from afstream.annotations import annotation_file_name, write_annotations
from afstream.results.folder import open_results
from tests.results import made


def read_back(results, folder):
    write_annotations(results, folder / "my record.1.afs")
    return wfdb.rdann(str(folder / "my record.1"), "afs")


def test_wfdb_reads_the_beats_and_each_change_of_rhythm(tmp_path):
    results = open_results(made.write_results(tmp_path))
    results.windows["finding"][10:20], results.windows["finding"][20:30] = "other", "flutter"
    marks = read_back(results, tmp_path)
    symbols, notes = np.array(marks.symbol), np.array(marks.aux_note)
    beats = symbols != "+"
    assert marks.fs == 128
    np.testing.assert_array_equal(marks.sample[beats], np.arange(64, 116 * 128, 96))
    assert "".join(symbols[beats][:7]) == "NNNNNVN"
    assert list(notes[~beats]) == ["(AFIB", "(N", "(AFL", "(AFIB", "(NOISE"]
    assert list(marks.sample[~beats] / 128) == [0, 20, 40, 60, 116]


def test_fibrillation_stands_between_the_brackets_that_epicmp_looks_for(tmp_path):
    results = open_results(made.write_results(tmp_path))
    results.windows["ventricular_fibrillation"][10:20] = True
    marks = read_back(results, tmp_path)
    pairs = zip(marks.symbol, marks.sample / 128, strict=True)
    assert [pair for pair in pairs if pair[0] in "[]"] == [("[", 20), ("]", 40)]


def test_results_without_beats_or_windows_still_give_a_file(tmp_path):
    results = open_results(made.write_results(tmp_path))
    empty = dataclasses.replace(results, beats=results.beats[:0], windows=results.windows[:0])
    assert read_back(empty, tmp_path).aux_note == ["(NOISE"]


def test_a_stored_name_cannot_lead_out_of_the_folder_or_be_invalid_on_windows(tmp_path):
    results = open_results(made.write_results(tmp_path, name="../a\\b?"))
    assert annotation_file_name(results) == ".._a_b_.afs"
