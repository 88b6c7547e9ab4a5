import dataclasses
from datetime import datetime

import matplotlib
import numpy as np
import pypdf
import pytest

from afstream import __version__, analyze
from afstream.cli.main import main
from afstream.results.folder import open_results
from afstream.results.report import write_report
from afstream.results.report.document import lay_out
from afstream.results.report.listings import draw_episodes, hourly_rows
from afstream.results.report.moments import choose_moments
from afstream.results.report.pages import Pages, report_style
from tests.results import made


def results_with_ecg(tmp_path, minutes=2, **changes):
    header = made.write_record(tmp_path / "made.hea", minutes)
    return open_results(made.write_results(tmp_path / "r", minutes, header=header, **changes))


def page_texts(path):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(path).pages]


def test_the_command_writes_a_report_with_every_part_and_the_annotations(tmp_path, capsys):
    folder = results_with_ecg(tmp_path, simulated=True, warnings=("It is cut.",)).path
    assert main(["report", str(folder), "--annotations"]) == 0
    assert capsys.readouterr().err == ""
    pages = page_texts(folder / "report.pdf")
    for page in pages:
        assert "SIMULATED" in page
        assert "not a medical device" in page
        assert f"afstream {__version__}" in page
    parts = ["Paroxysmal-like AF", "AF burden", "Readable", "threshold 0.087", "It is cut."]
    parts += ["Trends", "AF episodes", "Hour by hour", "25 mm/s, 10 mm/mV", "Lowest heart rate"]
    assert [part for part in parts if part not in " ".join(pages)] == []
    assert (folder / "made.afs").stat().st_size > 0


def test_a_strip_is_drawn_at_25_mm_a_second_and_10_mm_a_millivolt(tmp_path):
    with report_style():
        pages, _ = lay_out(results_with_ecg(tmp_path))
    figure = pages.figures[-1]
    trace = figure.axes[-2].lines[0]
    x_mm, y_mm = trace.get_transform().transform(trace.get_xydata()).T * 25.4 / figure.dpi
    height_mm = y_mm - np.median(y_mm)
    spikes = height_mm > 5
    np.testing.assert_allclose(np.diff(x_mm[spikes]), 25 * made.RR_S)
    np.testing.assert_allclose(height_mm[spikes], 10, atol=0.1)
    marks = figure.axes[-2].collections[-1]
    marks_mm = marks.get_offset_transform().transform(marks.get_offsets()) * 25.4 / figure.dpi
    np.testing.assert_allclose(marks_mm[:, 0], x_mm[spikes])


def test_an_uncalibrated_recording_claims_no_gain(tmp_path):
    results = results_with_ecg(tmp_path)
    header = tmp_path / "made.hea"
    header.write_text(header.read_text("ascii").replace("200/mV", "0"), "ascii")
    write_report(results, tmp_path / "r.pdf")
    text = " ".join(page_texts(tmp_path / "r.pdf"))
    assert "uncalibrated" in text
    assert "mm/mV" not in text


@pytest.mark.filterwarnings("error::UserWarning")
def test_without_its_recording_a_report_lacks_only_the_strips_and_names_stay_text(tmp_path):
    folder = made.write_results(tmp_path / "r", name=r"$\nonsense{$ 心" + "\U0001d5a0", lead="$x_$")
    with matplotlib.rc_context({"text.usetex": True}):
        (omission,) = write_report(open_results(folder), tmp_path / "r.pdf")
    text = " ".join(page_texts(tmp_path / "r.pdf"))
    assert "no longer at" in omission
    assert "strips are left out" in text
    assert r"$\nonsense{$ \u5fc3" in text
    assert str(tmp_path) not in text


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("minutes", [1 / 60, 1])
def test_a_recording_with_nothing_to_read_still_gets_its_pages(tmp_path, minutes):
    header, signals = made.write_record(tmp_path / "made.hea", minutes), tmp_path / "made.dat"
    np.full(signals.stat().st_size // 2, -32768, "<i2").tofile(signals)
    with report_style():
        pages, omissions = lay_out(open_results(analyze(header, out=tmp_path).folder))
    text = " ".join(text.get_text() for figure in pages.figures for text in figure.texts)
    assert omissions == []
    assert "Undetermined" in text
    assert "Middle of the recording" in text
    assert "nan" not in text.split()


def test_a_report_replaces_no_file_of_another_kind(tmp_path, capsys):
    folder = made.write_results(tmp_path)
    assert main(["report", str(folder), "--out", str(folder / "beats.csv")]) == 1
    assert "ends in .pdf" in capsys.readouterr().err


def test_the_hourly_table_follows_the_clock_and_adds_up(tmp_path):
    folder = made.write_results(tmp_path, minutes=90, start=datetime(2024, 1, 1, 23, 40))
    rows = hourly_rows(open_results(folder))
    assert [row[0] for row in rows] == ["23:40", "00:00 +1d", "01:00 +1d"]
    assert rows[0][1:] == [
        "100 %",
        "1,600",
        *["80"] * 3,
        "0",
        "100 %",
        "1",
        "6.0",
        "0.0800",
        "20 / 0",
    ]
    assert rows[2][1] == "99.3 %"
    assert sum(int(row[2].replace(",", "")) for row in rows) == made.summary(90).beats


def test_a_noisy_window_gives_no_hour_its_extreme_rate(tmp_path):
    results = open_results(made.write_results(tmp_path, start=None))
    results.windows["hr_bpm"][:2] = 30, 130
    results.windows["signal"][:2] = "motion"
    assert hourly_rows(results)[0][3:6] == ["80", "80", "80"]


def test_a_long_episode_table_keeps_the_longest_and_repeats_its_heading(tmp_path):
    results = open_results(made.write_results(tmp_path))
    episodes = results.episodes.repeat(150)
    episodes["end_s"] = 30 + np.arange(150)
    pages = Pages()
    draw_episodes(pages, dataclasses.replace(results, episodes=episodes))
    first, second = ([text.get_text() for text in figure.texts] for figure in pages.figures)
    assert "Duration" in second
    assert "1 min 20 s" in first
    assert "1 min 19 s" not in first
    assert "100 longest of 150" in first[1]


def test_strips_show_only_an_onset_or_end_that_was_seen(tmp_path):
    results = open_results(made.write_results(tmp_path))

    def changes():
        return [(m.title[:6], m.time_s) for m in choose_moments(results) if m.title[:2] == "AF"]

    assert changes() == []  # It begins with the recording and ends in unreadable signal.
    results.windows["finding"][:5] = results.windows["finding"][58:] = "other"
    results.episodes["start_s"] = 10
    assert changes() == [("AF ons", 10), ("AF end", 116)]
