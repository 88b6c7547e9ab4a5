"""Work the real window by mouse and keyboard, and read what it shows."""

import csv
import os

import numpy as np
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import QAbstractButton, QFileDialog
from PyQt6.sip import isdeleted

from gui.preferences import Preferences
from gui.window import MainWindow

PATIENCE_MS = 1000 * int(os.environ.get("AFSTREAM_TEST_PATIENCE_S", 240))
"""The first test of a fresh clone waits for the kernels to compile. Later, less will do."""


class User:
    def __init__(self, qtbot, monkeypatch):
        self.qtbot, self._monkeypatch = qtbot, monkeypatch
        self.window = MainWindow(Preferences())
        qtbot.addWidget(self.window)
        self.window.resize(1280, 720)
        self.window.show()
        self.focus()

    @property
    def page(self):
        return self.window.page

    @property
    def strip(self):
        return self.page.monitor.signal.strips[0]

    @property
    def cursor_s(self):
        return self.page.transport.cursor_s

    @property
    def banners(self):
        return {message.title: message.text for message in self.window.banners.messages}

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def focus(self):
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)

    def settle(self):
        """Wait until the analysis is complete and all of it is drawn."""
        window = self.window
        self.wait(lambda: not window.opening and not (window.feed and window.feed.activity))
        assert window.feed, self.banners
        assert window.feed.results, self.banners
        self.wait(lambda: window.feed.final_results and self.page.is_current)
        window.tick()

    def open(self, path):
        self.window.open_file(str(path))
        self.settle()

    def will_choose(self, path):
        """Answer the next file dialog."""
        for name in ("getOpenFileName", "getSaveFileName"):
            self._monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))
        self._monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))

    def click(self, name):
        buttons = self.window.findChildren(QAbstractButton)
        named = [each for each in buttons if name in (each.text(), each.accessibleName())]
        self.qtbot.mouseClick(self._visible(named), Qt.MouseButton.LeftButton)

    def press(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        self.qtbot.keyClick(self.window.focusWidget(), key, modifier)

    def fill(self, field, text):
        field.selectAll()
        self.qtbot.keyClicks(field, text)

    def go_to(self, clock):
        self.press("g")
        self.fill(self.window.focusWidget(), clock)
        self.press(Qt.Key.Key_Return)

    def dialog(self, kind):
        self.wait(lambda: any(each.isVisible() for each in self.window.findChildren(kind)))
        return self._visible(self.window.findChildren(kind))

    def _visible(self, widgets):
        assert widgets
        self.wait(lambda: any(not isdeleted(each) and each.isVisible() for each in widgets))
        return next(each for each in widgets if not isdeleted(each) and each.isVisible())

    def on_trend(self, time_s):
        lane = self.page.monitor.trend.sampen.lane
        return QPoint(round(lane.x_of(time_s)), round(lane.area.center().y()))

    def reading(self, title):
        return self.page.monitor.readouts.tiles[title].reading

    def drawn_ecg(self):
        """Return the times and the leads × heights in pixels of the curve on screen."""
        traces = self.strip.traces[: len(self.strip.leads)]
        return traces[0].times_s, [trace.values for trace in traces]

    def drawn_beats_s(self):
        return self.strip.beats_s


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def numbers(path, name):
    return np.array([float(row[name] or "nan") for row in rows(path)])
