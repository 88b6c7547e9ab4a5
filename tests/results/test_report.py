import dataclasses
from datetime import datetime

import matplotlib
import numpy as np
import pypdf
import pytest
from scipy import signal

from afstream import __version__, analyze
from afstream.cli.main import main
from afstream.drawing.ecg import Ecg, _without_drift
from afstream.drawing.options import ReportOptions
from afstream.drawing.style import house_style
from afstream.engine.events import Alert
from afstream.engine.tables import EVENTS
from afstream.report import write_report
from afstream.report.document import lay_out
from afstream.report.listings import draw_episodes, hourly_rows
from afstream.report.moments import Moment, choose_moments
from afstream.report.pages import Pages
from afstream.results.folder import open_results
from afstream.results.spans import joined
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
    parts = ["paroxysmal-like: mean", "AF burden", "Readable", "threshold 0.087", "It is cut."]
    parts += ["Trends", "AF episodes", "Hour by hour", "25 mm/s, 10 mm/mV", "Lowest heart rate"]
    assert [part for part in parts if part not in " ".join(pages)] == []
    assert (folder / "made.afs").stat().st_size > 0


def test_a_strip_is_drawn_at_25_mm_a_second_and_10_mm_a_millivolt(tmp_path):
    with house_style():
        pages, _ = lay_out(results_with_ecg(tmp_path))
    figure = pages.figures[-1]
    lines = {line.get_gid(): line for line in reversed(figure.axes[-2].lines)}
    trace, marks = lines["trace"], lines["beats"]
    x_mm, y_mm = trace.get_transform().transform(trace.get_xydata()).T * 25.4 / figure.dpi
    height_mm = y_mm - np.median(y_mm)
    spikes = height_mm > 5
    np.testing.assert_allclose(np.diff(x_mm[spikes]), 25 * made.RR_S)
    np.testing.assert_allclose(height_mm[spikes], 10, atol=0.1)
    marks_mm = marks.get_transform().transform(marks.get_xydata()) * 25.4 / figure.dpi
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
    with house_style():
        pages, omissions = lay_out(open_results(analyze(header, out=tmp_path).folder))
    text = " ".join(text.get_text() for figure in pages.figures for text in figure.texts)
    assert omissions == []
    assert "AF undetermined" in text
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
        *("0", "1", "0"),
        "100 %",
        "1",
        "6.0",
        "0.0800",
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
    pages.y = 150
    draw_episodes(pages, dataclasses.replace(results, episodes=episodes))
    first, second = ([text.get_text() for text in figure.texts] for figure in pages.figures)
    assert "Duration" in second
    assert "2 min 10 s" in first
    assert "2 min 9 s" not in first
    assert "50 longest of 150" in first[1]


def test_strips_show_only_an_onset_or_end_that_was_seen(tmp_path):
    results = open_results(made.write_results(tmp_path))

    def changes():
        return [(m.title[:6], m.time_s) for m in choose_moments(results) if m.title[:2] == "AF"]

    assert changes() == []  # It begins with the recording and ends in unreadable signal.
    results.windows["finding"][:5] = results.windows["finding"][58:] = "other"
    results.episodes["start_s"] = 10
    assert changes() == [("AF ons", 10), ("AF end", 116)]
    results.episodes[["end_s", "sustained"]] = 22, False
    assert Moment("Longest run of AF, 12 s", 10, 12) in choose_moments(results)


def texts_of(results, **options):
    pages, _ = lay_out(results, ReportOptions(**options))
    return [[text.get_text() for text in figure.texts] for figure in pages.figures]


def test_page_one_has_what_the_user_typed_around_the_findings_in_their_order(tmp_path):
    folder = results_with_ecg(tmp_path).path
    main(["review", str(folder), "--note", "30", "dizzy", "--accept", "af", "10"])
    typed = ["--subject", "P-17", "--indication", "$5 <b>faints", "--reviewer", "AB"]
    typed += ["--conclusion", "Rate control.\nRepeat in May.", "--paper", "Letter"]
    assert main(["report", str(folder), *typed]) == 0
    front, *others = page_texts(folder / "report.pdf")
    parts = [
        "Subject P-17",
        "$5 <b>faints",
        "reviewed: 1 confirmation",
        "mean SampEn",
        "longest 1 min 56 s",
        "Heart rate mean",
        "Pauses",
        "V beats",
        "dizzy",
        "Atrial activity",
        "Repeat in May.",
        "Reviewer AB",
    ]
    places = [front.index(part) for part in parts]
    assert places == sorted(places)
    assert all("P-17" in page for page in others)
    assert list(pypdf.PdfReader(folder / "report.pdf").pages[0].mediabox) == pytest.approx(
        [0, 0, 612, 792]
    )


def test_a_report_without_af_has_no_empty_plot_table_or_unused_term(tmp_path):
    results = open_results(made.write_eventful(tmp_path / "r"))
    pages, _ = lay_out(results)
    texts = [text.get_text() for figure in pages.figures for text in figure.texts]
    texts += [axes.get_title("left") for figure in pages.figures for axes in figure.axes]
    assert not any(word in " ".join(texts) for word in ("SampEn", "DAF", "AF episodes", "Subject"))
    assert "|00:02:09|20.5 s|No AF|No AF|No beats: " in "|".join(texts)
    assert "|00:00:20|1.8 s|7|200|Ventricular tachycardia|" in "|".join(texts)


@pytest.mark.parametrize("length_s", [4, 16, 50])
def test_the_strips_of_a_pause_show_it_from_beat_to_beat(tmp_path, monkeypatch, length_s):
    results, drawn = results_with_ecg(tmp_path), []
    events = EVENTS.of_records([Alert(50, "pause", length_s, "")])
    summary = dataclasses.replace(results.manifest.summary, heart_rate=None)
    manifest = dataclasses.replace(results.manifest, summary=summary)
    read = Ecg._read
    monkeypatch.setattr(Ecg, "_read", lambda *given: drawn.append(given[1:3]) or read(*given))
    monkeypatch.setattr(Ecg, "draw_rows", Ecg.draw_rows if length_s > 20 else lambda *_, **__: "")
    lay_out(dataclasses.replace(results, manifest=manifest, events=events))
    assert any(start <= 49.5 and end >= 50.5 + length_s for start, end in joined(drawn))


def test_the_reviewer_chooses_strips_and_can_take_them_back(tmp_path):
    folder = results_with_ecg(tmp_path).path
    assert main(["review", str(folder), "--strip", "20", "48", "Coarse f-waves"]) == 0
    assert main(["review", str(folder), "--strip", "20", "110", ""]) == 1
    results = open_results(folder)
    assert choose_moments(results)[0] == Moment("Coarse f-waves", 20, 28, is_chosen=True)
    assert results.manifest.review is None
    assert main(["review", str(folder), "--reject", "strip", "30"]) == 0
    assert open_results(folder).strips == []


def test_continuous_ecg_has_half_an_hour_a_page(tmp_path):
    results = results_with_ecg(tmp_path, minutes=45)
    pages = texts_of(results, continuous_s=(60, 2700))
    assert sum("Continuous ECG" in page for page in pages) == 2
    assert main(["report", str(results.path), "--continuous", "9000", "9100"]) == 1


def test_a_cohort_gets_an_overview_and_the_reports_that_it_lacks(tmp_path, capsys):
    made.write_doubtful(tmp_path / "ann")
    (made.write_results(tmp_path / "bob") / "report.pdf").write_text("signed")
    (made.write_results(tmp_path / "cut") / "summary.json").write_text("{")
    assert main(["report", str(tmp_path), "--subject", "x"]) == 1
    assert main(["report", str(tmp_path)]) == 1
    assert "1 of the recordings got no report" in capsys.readouterr().err
    assert (tmp_path / "bob/report.pdf").read_text() == "signed"
    assert "AF burden" in page_texts(tmp_path / "ann/report.pdf")[0]
    (overview,) = page_texts(tmp_path / "report.pdf")
    for part in ("3; 1 without results", "1 where the leads disagree", "SampEn against DAF", "bob"):
        assert part in overview


def test_drift_is_removed_as_scipy_would():
    samples = np.random.default_rng(0).normal(size=5000).cumsum()
    high_pass = signal.butter(2, 0.5, "highpass", fs=128, output="sos")
    theirs = signal.sosfiltfilt(high_pass, samples)
    np.testing.assert_allclose(_without_drift(samples, 128)[999:-999], theirs[999:-999], atol=0.01)
