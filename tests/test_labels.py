import dataclasses

import numpy as np
import pytest
import wfdb

from afstream.errors import AfstreamError
from afstream.labels import import_labels
from afstream.recordings.wfdb.marks import read_marks
from afstream.results.folder import open_results
from tests.results import made
from tests.shared import shared


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Half an hour without a time of day, as far as labels are concerned."""
    return starting(open_results(made.write_results(tmp_path_factory.mktemp("labels"))), None, None)


def starting(results, day, time):
    manifest, replace = results.manifest, dataclasses.replace
    recording = replace(manifest.recording, start_date=day, start_time=time)
    summary = replace(manifest.summary, duration_s=1800.0)
    return replace(results, manifest=replace(manifest, recording=recording, summary=summary))


def marks(results, path, text=None):
    if text is not None:
        path.write_text(text, "utf-8")
    return [(change.value, *change.times_s) for change in import_labels(results, path).changes]


def annotate(folder, *labels):
    times_s, symbols, notes = zip(*labels, strict=True)
    samples = np.array(times_s) * 128
    wfdb.wrann("a", "atr", samples, symbol=list(symbols), aux_note=list(notes), write_dir=folder)
    return folder / "a.atr"


@pytest.mark.parametrize(
    "name",
    ["no_bracket.atr", "excel_unicode.txt", "blank_line.csv", "mne.csv", "clock.csv"],
)
def test_the_field_samples_give_af_from_600_to_660_s(results, name):
    af = [m[1:] for m in marks(results, shared(f"samples/field/labels_{name}")) if m[0] == "af"]
    assert af in ([(600, 660)], [(600, 630), (630, 660)])


def test_the_field_sample_with_closing_brackets_has_60_s_of_af(results):
    found = marks(results, shared("samples/field/closing_bracket.atr"))
    assert [end_s - start_s for mark, start_s, end_s in found if mark == "af"] == [60]


@pytest.mark.parametrize(
    "text",
    [
        "600\t660\tAF\n",
        "600 660\n",
        "Holter 17\n\nStart;End;Rhythm\n600,0;660,0;Atrial fibrillation\n;;\n",
        "# MNE-Annotations\n# onset, duration, description\n600.0,60.0,AFIB\n",
        "onset,duration,description\n1970-01-01 00:10:00,60,(AFIB\n",
        "from (min)|to (min)|type\n10|11|A-Fib\n",
        "start end label\n0:10 0:11 af\n",
        "start_s,end_s,label,sustained\n600.000,660.000,persistent_like,true\n",
    ],
)
def test_labels_are_read_as_people_write_them(results, tmp_path, text):
    assert marks(results, tmp_path / "a.txt", text) == [("af", 600, 660)]


@pytest.mark.parametrize(
    "times", ["00:05,00:06", "12:05:00 AM,12:06:00 AM", "6/3/2024 0:05,2024-03-06T00:06:00.000"]
)
def test_times_of_day_count_from_the_start_of_the_recording(results, tmp_path, times):
    late = starting(results, "2024-03-05", "23:55:00")
    assert marks(late, tmp_path / "a.csv", f"start,end\n{times}") == [("af", 600, 660)]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("start,end,rhythm\n1,2,n\n600,660\n", "line 3: '' is no known rhythm"),
        ("start,end,rhythm\n600,660,AF?\n", "no known rhythm"),
        ("start,end,Befund\n600,660,normal\n", "not used: 'Befund'"),
        ("start,end\n10:00,11:00\n", "'10:00' lies outside the recording"),
        ("start;end\n600;1.200\n", "'1.200' may be 1200 or a fraction"),
        ("start,end\n600,660,5\n", "more numbers than the table has columns"),
        ("start,end\n1900,1960\n", "after the recording's end"),
        ("600,660,af\nstart,end,rhythm\n700,760,af\n", "line 1: it looks like a row"),
    ],
)
def test_doubtful_labels_are_refused(results, tmp_path, text, complaint):
    with pytest.raises(AfstreamError, match=complaint):
        marks(results, tmp_path / "a.csv", text)


def test_the_edit_says_what_it_passed_over(results, tmp_path):
    (tmp_path / "a.csv").write_text("start,end,rhythm,reader\n1,9,af,Jo\n")
    assert import_labels(results, tmp_path / "a.csv").title.endswith("not used: 'reader'.")
    path = annotate(tmp_path, (0, "+", "(SBR"), (2000, "+", "(AFIB"))
    assert import_labels(results, path).title == (
        "Import 1 rhythm label. Taken as not AF: SBR. "
        "Left out for lying after the recording's end: 1."
    )


@pytest.mark.parametrize("opening", [("+", "(AFIB"), ("+", "afib"), ("N", "(AF")])
@pytest.mark.parametrize("closing", [("+", ")"), ("+", "AFIB)"), ("N", "AF)"), ("+", "")])
def test_a_rhythm_ends_where_it_is_closed(results, tmp_path, opening, closing):
    st_episode = (610, "s", "(ST0+"), (620, "s", "ST0+)")
    path = annotate(tmp_path, (600, *opening), *st_episode, (660, *closing), (700, "N", ""))
    assert marks(results, path) == [("af", 600, 660)]


def test_a_first_comment_that_hangs_wfdb_is_passed_over(results, tmp_path):
    path = annotate(tmp_path, (0, '"', "## by Jo"), (600, "+", "(AFIB"), (660, "+", ")"))
    assert marks(results, path) == [("af", 600, 660)]


@pytest.mark.parametrize("record", ["mitdb/207", "cpsc2021/data_101_8", "svdb/801"])
def test_marks_are_those_that_wfdb_reads(record):
    path = shared(f"data/{record}.atr")
    theirs = wfdb.rdann(str(path.with_suffix("")), "atr")
    notes = [note.rstrip("\0") for note in theirs.aux_note]
    assert read_marks(path, 1) == [
        *zip(theirs.sample / theirs.fs, theirs.symbol, notes, strict=True)
    ]
