import threading
from xml.etree import ElementTree

import numpy as np
import pypdf
import wfdb
from PyQt6.QtGui import QImage

from afstream.results.folder import open_results
from tests.gui.user import numbers, rows
from tests.results.made import contents


def export(user, action, path):
    user.window.banners.dismiss()
    user.wait(action.isEnabled)
    user.will_choose(path)
    action.trigger()
    user.wait(lambda: user.banners.keys() - {"Saving…"})
    return next(iter(user.banners))


def test_the_report_the_annotations_and_the_tables_are_exported(user, demo, tmp_path):
    user.open(demo)
    menu = user.window.exports
    assert export(user, menu.report, tmp_path / "report") == "Saved"
    assert "SampEn" in pypdf.PdfReader(tmp_path / "report.pdf").pages[0].extract_text()

    assert export(user, menu.annotations, tmp_path / "marks.afs") == "Saved"
    marks = wfdb.rdann(str(tmp_path / "marks"), "afs")
    beats_s = marks.sample[np.array(marks.symbol) != "+"] / marks.fs
    np.testing.assert_allclose(beats_s, numbers(demo / "beats.csv", "time_s"), atol=0.003)

    assert export(user, menu.tables, tmp_path / "copy") == "Saved"
    assert rows(tmp_path / "copy/minutes.csv") == rows(demo / "minutes.csv")
    assert (
        open_results(tmp_path / "copy").open_recording().info.path.samefile(demo / "simulated.hea")
    )


def test_the_plots_are_exported_with_their_cautions(user, demo, tmp_path):
    user.open(demo)
    menu = user.window.exports
    assert export(user, menu.svg, tmp_path / "plots.svg") == "Saved"
    text = " ".join(ElementTree.parse(tmp_path / "plots.svg").getroot().itertext())
    for words in ("SIMULATED", "0.087", "Persistent-like", "not a medical device"):
        assert words in text

    assert export(user, menu.png, tmp_path / "plots.png") == "Saved"
    image = QImage(str(tmp_path / "plots.png"))
    assert image.width() > 2 * user.page.monitor.trend.width()
    rows = range(image.height() // 8, image.height() // 3, 10)
    assert max(len({image.pixel(x, y) for x in range(image.width())}) for y in rows) > 5


def test_settings_wait_for_an_export(user, demo, tmp_path, monkeypatch):
    may_end = threading.Event()
    monkeypatch.setattr("gui.exports.copy_results", lambda *_: may_end.wait(60) and None)
    user.open(demo)
    user.will_choose(tmp_path / "copy")
    user.window.exports.tables.trigger()
    user.window.tick()
    was_enabled = user.window.settings_action.isEnabled()
    may_end.set()
    assert not was_enabled
    user.wait(user.window.settings_action.isEnabled)


def test_an_export_that_cannot_be_written_is_a_message_and_harms_nothing(user, demo):
    user.open(demo)
    menu, before = user.window.exports, contents(demo)
    assert export(user, menu.tables, demo) == "The export failed"
    assert export(user, menu.png, demo / "beats.csv" / "plots.png") == "The export failed"
    assert contents(demo) == before


def test_an_export_that_fails_after_closing_is_still_reported(user, demo):
    user.open(demo)
    user.will_choose(demo)
    user.window.exports.tables.trigger()
    user.window.close()
    (failure,) = user.window.wait_until_saved()
    assert "not empty" in str(failure)
