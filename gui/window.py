"""The main window: it opens recordings and devices, and drives everything from one timer."""

import os
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QByteArray, QSize, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QApplication, QFileDialog, QMainWindow, QStackedWidget, QWidget

from afstream.cohort.members import is_cohort
from afstream.errors import AfstreamError
from afstream.live.session import LiveSession
from afstream.live.state import LiveOptions
from afstream.recordings.formats import SUFFIXES
from afstream.recordings.physionet import is_remote
from afstream.results.manifest import SUMMARY_FILE
from gui import icons, theme
from gui.cohort.page import CohortPage
from gui.configuring import Configurer
from gui.dialogs.device import DeviceDialog
from gui.dialogs.help import HelpDialog
from gui.exports import ExportMenu
from gui.feeds.base import Feed, Message
from gui.feeds.editor import Editor
from gui.feeds.file import FileFeed, FileRequest
from gui.feeds.live import LiveFeed
from gui.notifier import notifier
from gui.opening import Opener
from gui.page import RecordingPage
from gui.preferences import Preferences
from gui.tools import Tools
from gui.widgets import parts
from gui.widgets.banners import Banners
from gui.widgets.header import Footer, Header, name_of
from gui.widgets.start import StartPage

TICK_MS = 30
USUAL_SIZE = QSize(1440, 900)

_PATTERNS = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in SUFFIXES)
_FILE_KINDS = f"Recordings ({_PATTERNS} {SUMMARY_FILE});;All files (*)"


class MainWindow(QMainWindow):
    """What is on show stays until its successor has opened, so a bad file costs nothing."""

    remember = notifier()
    """The preferences have changed."""
    failed = notifier(AfstreamError)

    def __init__(self, preferences: Preferences, out: Path | None = None) -> None:
        super().__init__()
        self.preferences = preferences
        self.page: RecordingPage | None = None
        self.cohort: CohortPage | None = None
        """It waits behind the recordings that are opened from it."""
        self.begins_in_review = False
        self._configurer = Configurer(self, preferences, out, lambda: self.feed)
        self.banners = Banners(self._configurer.ask_for_limits)
        self._opener = Opener(self, self._configurer, self.banners, self.tell)
        self._sessions: list[LiveSession] = []
        self._editors: list[Editor] = []
        theme.apply(preferences.theme)
        self._build()
        self._connect()
        self._place_on_screen()
        self._show_page(None)
        if hints := QApplication.styleHints():
            hints.colorSchemeChanged.connect(self.apply_theme)
        self.timer = QTimer(self)
        self.timer.setTimerType(Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.tick)
        self.timer.start(TICK_MS)

    @property
    def feed(self) -> Feed | None:
        return self.page.feed if self.page else None

    @property
    def opening(self) -> Feed | None:
        return self._opener.feed

    def open_file(
        self,
        path: str | None,
        fs_hz: float | None = None,
        channels: tuple[str, ...] = (),
        **choices: Any,
    ) -> None:
        """Open a recording, results, a cohort or, for None, the demo. `choices` are Settings."""
        if self._refuse_if_recording():
            return
        if path is not None and not is_remote(path):
            path = os.path.abspath(path)  # noqa: PTH100 - resolving would follow links
        if path is not None and not os.path.lexists(f"{path}.hea") and is_cohort(Path(path)):
            self._open_cohort(Path(path))
        else:
            self._opener.open_file(FileRequest(path=path, fs_hz=fs_hz, channels=channels), choices)

    def connect_device(self, options: LiveOptions, **choices: Any) -> None:
        """Raises AfstreamError if the options cannot work."""
        if not self._refuse_if_recording():
            self._sessions.append(self._opener.connect_device(options, choices).session)

    def close_recording(self) -> None:
        """Go back to the cohort that it was opened from, and from there to the start screen."""
        if not self._refuse_if_recording():
            self.banners.dismiss()
            if self.page and self.cohort:
                self.cohort.read()
            else:
                self._set_cohort(None)
            self._show_page(None)

    def tell(self, message: Message) -> None:
        self.banners.tell(message)
        if self.feed and self.feed.is_live and message.level != "info":
            self._call_the_user()

    def tick(self) -> None:
        self._opener.follow(self._show_feed)
        if self.cohort:
            self.cohort.tick()
        if page := self.page:
            self._follow_page(page)
        self.banners.follow(self._live_feed)
        self.header.show_feed(self.feed)
        self.footer.show_feed(self.feed)
        self.exports.tick(self.page)
        # A new setting would replace the results that an export is reading.
        self.settings_action.setEnabled(not self.exports.is_busy)

    def apply_theme(self) -> None:
        theme.apply(self.preferences.theme)
        if self.page:
            self.page.refresh()

    def wait_until_saved(self) -> list[AfstreamError]:
        """After closing: complete every live recording, edit and export, and return what failed."""
        sessions, self._sessions = self._sessions, []
        for session in sessions:
            session.stop()
            session.wait()
        failures = [session.failure for session in sessions if session.status.info]
        failures += [editor.wait() for editor in self._editors]
        return list(filter(None, [*failures, self.exports.wait()]))

    def closeEvent(self, _: QCloseEvent | None) -> None:
        self.timer.stop()
        self._opener.cancel()
        if self.page:
            self._shut(self.page)
        self.preferences.geometry = self.saveGeometry().toBase64().data().decode()
        self.remember.emit()

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_path(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (path := _dropped_path(event)):
            self.open_file(path)

    def _build(self) -> None:
        add = partial(parts.action, self)
        file = add("Open a recording…", self._ask_for_file, "Ctrl+O", icon="open")
        folder = add("Open a result folder…", self._ask_for_folder, "Ctrl+Shift+O")
        device = add("Connect a device…", self._ask_for_device, "Ctrl+L", icon="device")
        demo = add("Run the demo", lambda: self.open_file(None), "Ctrl+D", icon="pulse")
        self.settings_action = add(
            "Settings", self._configurer.show_settings, "Ctrl+,", icon="settings"
        )
        helping = add("Help", self._show_help, "F1", "?", icon="help")
        add("Switch light and dark", self._configurer.switch_theme, "Ctrl+T")
        add("Quit", self.close, "Ctrl+Q")
        self.exports = ExportMenu(self, self.tell)
        self._tools = tools = Tools(
            self,
            self.exports,
            self.settings_action,
            helping,
            go_back=self.close_recording,
            switch_layout=self._switch_layout,
            ask_for_file=self._ask_for_file,
        )
        ending = add("Cancel", self._cancel_analysis), add("Stop recording", self._stop)
        self.header = Header(tools.back, *ending, *tools.buttons)
        self.start = StartPage(file, folder, device, demo)
        self.start.recent_chosen.connect(self._open_recent)
        self.footer, self._stack = Footer(), QStackedWidget()
        self._stack.addWidget(self.start)
        body = QWidget()
        layout = parts.column(self.header, self.banners, self._stack, self.footer, gap=0)
        layout.setStretchFactor(self._stack, 1)
        body.setLayout(layout)
        self.setCentralWidget(body)
        self.setAcceptDrops(True)
        self.setWindowIcon(icons.icon("pulse", "accent"))

    def _connect(self) -> None:
        self._opener.failed.connect(self.failed)
        self._opener.other_device_wanted.connect(self._ask_for_device)
        self._configurer.remember.connect(self.remember)
        self._configurer.theme_changed.connect(self.apply_theme)
        self._configurer.analysing_again.connect(lambda: self.banners.dismiss("analysis"))

    def _place_on_screen(self) -> None:
        self.setMinimumSize(1024, 620)
        saved: QByteArray = QByteArray.fromBase64(
            self.preferences.geometry.encode(errors="replace")
        )
        if not self.restoreGeometry(saved) and (screen := self.screen()):
            self.resize(USUAL_SIZE.boundedTo(screen.availableSize()))

    @property
    def _live_feed(self) -> LiveFeed | None:
        return self.feed if isinstance(self.feed, LiveFeed) and not self.feed.has_ended else None

    def _refuse_if_recording(self) -> bool:
        """Return whether a live recording is in the way, and say so if it is."""
        is_recording = self._live_feed is not None
        if is_recording:
            self.banners.tell(
                Message("notice", "info", "Still recording", "Stop the recording first.")
            )
        return is_recording

    def _open_recent(self, path: str) -> None:
        self.open_file(path, self.preferences.rates_hz.get(path))

    def _show_feed(self, feed: Feed) -> None:
        if self.cohort and not (feed.results and self.cohort.folder in feed.results.path.parents):
            self._set_cohort(None)
        self._show_page(RecordingPage(feed, self.preferences))
        if self.begins_in_review:
            self._switch_layout()
        self.remember.emit()

    def _open_cohort(self, folder: Path) -> None:
        self._opener.cancel()
        self.banners.dismiss()
        cohort = CohortPage(folder, self.preferences)
        cohort.chosen.connect(lambda own: self.open_file(str(own)))
        cohort.failed.connect(self._refuse)
        self.preferences.add_recent(str(folder), None)
        self._set_cohort(cohort)
        self._show_page(None)

    def _set_cohort(self, cohort: CohortPage | None) -> None:
        if old := self.cohort:
            self._stack.removeWidget(old)
            old.deleteLater()
        self.cohort = cohort
        if cohort:
            self._stack.addWidget(cohort)

    def _refuse(self, error: AfstreamError) -> None:
        self.tell(Message("opening", "error", "Cannot open", str(error)))
        self.failed.emit(error)

    def _follow_page(self, page: RecordingPage) -> None:
        feed = page.feed
        had_failed = feed.failure
        for message in feed.poll():
            self.tell(message)
        if isinstance(feed, LiveFeed) and feed.has_new_alarm:
            self._call_the_user()
        if feed.failure and not had_failed:
            self.failed.emit(feed.failure)
        try:
            page.tick()
        except AfstreamError as error:
            self.banners.tell(Message("notice", "error", "The signal cannot be read", str(error)))
        if isinstance(feed, LiveFeed) and feed.has_ended and feed.session in self._sessions:
            self._sessions.remove(feed.session)
            self.open_file(str(feed.session.options.folder), threshold=feed.settings.threshold)
            self._opener.is_after_live = True
            if reminder := feed.unacknowledged:
                self.banners.tell(reminder)

    def _call_the_user(self) -> None:
        QApplication.alert(self)
        if self.preferences.sound:
            QApplication.beep()

    def _show_page(self, page: RecordingPage | None) -> None:
        if old := self.page:
            self._shut(old)
            self._stack.removeWidget(old)
            old.deleteLater()
        self.page, shown = page, page or self.cohort or self.start
        if page:
            self._stack.addWidget(page)
            page.told.connect(self.banners.tell)
            page.switched.connect(self._suit_tools)
        else:
            self.start.show_recent(self.preferences.recent)
        self._stack.setCurrentWidget(shown)
        shown.setFocus()
        self._suit_tools()
        self.setWindowTitle(f"{name_of(page.feed)} – afstream" if page else "afstream")

    def _shut(self, page: RecordingPage) -> None:
        page.shut()
        self._editors = [editor for editor in self._editors if editor.is_busy]
        if isinstance(page.feed, FileFeed) and page.feed.editor:
            self._editors.append(page.feed.editor)

    def _switch_layout(self) -> None:
        if self.page:
            self.page.switch_layout()

    def _suit_tools(self) -> None:
        self._tools.suit(self.page, has_cohort=self.cohort is not None)

    def _cancel_analysis(self) -> None:
        if isinstance(self.feed, FileFeed):
            self.feed.cancel()

    def _stop(self) -> None:
        if isinstance(self.feed, LiveFeed):
            self.feed.close()

    def _ask_for_file(self) -> None:
        if not self._refuse_if_recording():
            near = str(Path(next(iter(self.preferences.recent), "")).parent)
            path, _ = QFileDialog.getOpenFileName(self, "Open a recording", near, _FILE_KINDS)
            if path:
                self.open_file(path)

    def _ask_for_folder(self) -> None:
        if not self._refuse_if_recording():
            home = str(self._configurer.home)
            if path := QFileDialog.getExistingDirectory(self, "Open a result folder", home):
                self.open_file(path)

    def _ask_for_device(self) -> None:
        if not self._refuse_if_recording():
            DeviceDialog(self, self.preferences, self._configurer.home, self.connect_device).open()

    def _show_help(self) -> None:
        page = self.page
        alerts = self.banners.alarm_bar.actions() if self._live_feed else ()
        actions = [*alerts, *(page.keys if page else ()), *self.actions()]
        HelpDialog(self, actions, reviewing=page is not None and page.is_reviewing).open()


def _dropped_path(event: QDropEvent) -> str:
    data = event.mimeData()
    return next(
        (url.toLocalFile() for url in (data.urls() if data else []) if url.isLocalFile()), ""
    )
