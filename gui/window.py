"""The main window: it opens recordings and devices, and drives everything from one timer."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QByteArray, QSize, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QApplication, QFileDialog, QMainWindow, QStackedWidget, QWidget

from afstream.engine.settings import Settings
from afstream.errors import AfstreamError
from afstream.live.alarms import Limits
from afstream.live.session import LiveSession
from afstream.live.state import LiveOptions
from afstream.recordings.base import ChannelChoiceError, MissingRateError
from afstream.recordings.physionet import is_remote
from afstream.results.wording import printable
from gui import icons, theme
from gui.dialogs.channels import ChannelDialog
from gui.dialogs.device import DeviceDialog
from gui.dialogs.files import FILE_KINDS
from gui.dialogs.help import HelpDialog
from gui.dialogs.limits import LimitsDialog
from gui.dialogs.rate import RateDialog
from gui.dialogs.settings import SettingsDialog
from gui.exports import ExportMenu
from gui.feeds.base import Feed, Message, Topic
from gui.feeds.editor import Editor
from gui.feeds.file import FileFeed, FileRequest
from gui.feeds.live import LiveFeed
from gui.notifier import notifier
from gui.page import RecordingPage
from gui.preferences import Preferences
from gui.widgets import parts
from gui.widgets.banners import Banners
from gui.widgets.header import Footer, Header, name_of
from gui.widgets.start import StartPage

TICK_MS = 30
USUAL_SIZE = QSize(1440, 900)

_OVER_WITH_A_RECORDING: tuple[Topic, ...] = ("opening", "finding")


class MainWindow(QMainWindow):
    """What is on show stays until its successor has opened, so a bad file costs nothing."""

    remember = notifier()
    """The preferences have changed."""
    failed = notifier(AfstreamError)

    def __init__(self, preferences: Preferences, out: Path | None = None) -> None:
        super().__init__()
        self.preferences = preferences
        self.page: RecordingPage | None = None
        self.opening: Feed | None = None
        self.begins_in_review = False
        self._out = out
        self._assume_af = False
        self._choices: dict[str, Any] = {}
        self._sessions: list[LiveSession] = []
        self._editors: list[Editor] = []
        self._is_after_live = False
        theme.apply(preferences.theme)
        self._build()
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

    def open_file(
        self,
        path: str | None,
        fs_hz: float | None = None,
        channels: tuple[str, ...] = (),
        **choices: Any,
    ) -> None:
        """Open a recording, a result folder or, for None, the demo. `choices` are Settings."""
        if self._is_recording():
            return
        if path is not None and not is_remote(path):
            path = os.path.abspath(path)  # noqa: PTH100 - resolving would follow links
        self._open(FileRequest(path=path, fs_hz=fs_hz, channels=channels), choices)

    def connect_device(self, options: LiveOptions, **choices: Any) -> None:
        """Raises AfstreamError if the options cannot work."""
        if not self._is_recording():
            feed = LiveFeed(options, self._new_settings(choices), self.preferences.limits)
            self._sessions.append(feed.session)
            self._begin(feed, {})

    def close_recording(self) -> None:
        if not self._is_recording():
            self.banners.dismiss()
            self._show_page(None)

    def tell(self, message: Message) -> None:
        self.banners.tell(message)
        if self.feed and self.feed.is_live and message.level != "info":
            self._call_the_user()

    def tick(self) -> None:
        if self.opening:
            self._follow_opening(self.opening)
        if page := self.page:
            self._follow_page(page)
        self.banners.follow(self._recording)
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
        self._cancel_opening()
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
        home = add("Back to the start screen", self.close_recording, "Ctrl+W", icon="home")
        self.settings_action = add("Settings", self._show_settings, "Ctrl+,", icon="settings")
        export = add("Export", lambda: self._export_tool.showMenu(), "Ctrl+E", icon="export")
        helping = add("Help", self._show_help, "F1", "?", icon="help")
        add("Switch light and dark", self._switch_theme, "Ctrl+T")
        add("Quit", self.close, "Ctrl+Q")
        self.exports = ExportMenu(self, self.tell)
        self._export_tool: parts.Tool = parts.Tool(export, named=True)
        self._export_tool.setMenu(self.exports)
        self._export_tool.setPopupMode(parts.Tool.ToolButtonPopupMode.InstantPopup)
        self._open_tool = parts.Tool(add("Open", self._ask_for_file, icon="open"), named=True)
        self._layout_action = add("Review or monitor", self._switch_layout, "R", icon="review")
        self._layout_tool = parts.Tool(self._layout_action, named=True)
        tools = (
            self._layout_tool,
            self._open_tool,
            self._export_tool,
            parts.Tool(self.settings_action, named=True),
            parts.Tool(helping),
        )
        self.header = Header(
            home, add("Cancel", self._cancel_analysis), add("Stop recording", self._stop), *tools
        )
        self.start = StartPage(file, folder, device, demo)
        self.start.recent_chosen.connect(self._open_recent)
        self.banners = Banners(self._ask_for_limits)
        self.footer, self._stack = Footer(), QStackedWidget()
        self._stack.addWidget(self.start)
        body = QWidget()
        layout = parts.column(self.header, self.banners, self._stack, self.footer, gap=0)
        layout.setStretchFactor(self._stack, 1)
        body.setLayout(layout)
        self.setCentralWidget(body)
        self.setAcceptDrops(True)
        self.setWindowIcon(icons.icon("pulse", "accent"))

    def _place_on_screen(self) -> None:
        self.setMinimumSize(1024, 620)
        saved: QByteArray = QByteArray.fromBase64(
            self.preferences.geometry.encode(errors="replace")
        )
        if not self.restoreGeometry(saved) and (screen := self.screen()):
            self.resize(USUAL_SIZE.boundedTo(screen.availableSize()))

    def _new_settings(self, choices: dict[str, Any]) -> Settings:
        kept = self.preferences
        usual = Settings(
            threshold=kept.threshold, canceller=kept.canceller, assume_af=self._assume_af
        )
        return replace(usual, **choices)

    @property
    def _recording(self) -> LiveFeed | None:
        return self.feed if isinstance(self.feed, LiveFeed) and not self.feed.has_ended else None

    def _is_recording(self) -> bool:
        """Return whether a live recording is in the way, and say so if it is."""
        is_recording = self._recording is not None
        if is_recording:
            self.banners.tell(
                Message("notice", "info", "Still recording", "Stop the recording first.")
            )
        return is_recording

    @property
    def _home(self) -> Path:
        return self._out or self.preferences.home

    def _open(self, request: FileRequest, choices: dict[str, Any]) -> None:
        self._begin(FileFeed(request, self._new_settings(choices), self._home), choices)

    def _open_recent(self, path: str) -> None:
        self.open_file(path, self.preferences.rates_hz.get(path))

    def _begin(self, feed: Feed, choices: dict[str, Any]) -> None:
        self._cancel_opening()
        self.opening, self._choices, self._is_after_live = feed, choices, False

    def _cancel_opening(self) -> None:
        if self.opening:
            self.opening.close()
        self.opening = None
        self.banners.dismiss("opening")

    def _follow_opening(self, feed: Feed) -> None:
        messages, title = feed.poll(), printable(feed.title)
        if feed.is_open:
            self.opening = None
            self._adopt(feed)
            for message in messages:
                self.tell(message)
        elif error := feed.failure:
            self._cancel_opening()
            if isinstance(error, MissingRateError) and isinstance(feed, FileFeed):
                path = feed.request.path
                dialog = RateDialog(self, title, self.preferences.rates_hz.get(path or ""))
                dialog.chosen.connect(
                    partial(self.open_file, path, channels=feed.request.channels, **self._choices)
                )
                dialog.open()
            elif (
                isinstance(error, ChannelChoiceError)
                and error.channels
                and isinstance(feed, FileFeed)
            ):
                again = partial(
                    self.open_file, feed.request.path, feed.request.fs_hz, **self._choices
                )
                question = ChannelDialog(self, title, error.channels)
                question.chosen.connect(again)
                question.open()
            elif feed.is_live:
                change = ("Change…", self._ask_for_device)
                self.tell(Message("opening", "error", "Cannot connect", str(error), change))
            else:
                self.tell(Message("opening", "error", "Cannot open", str(error)))
            self.failed.emit(error)
        else:
            cancel = ("Cancel", self._cancel_opening)
            self.tell(Message("opening", "info", f"{feed.activity}…", title, cancel))

    def _adopt(self, feed: Feed) -> None:
        self.banners.dismiss(*(_OVER_WITH_A_RECORDING if self._is_after_live else ()))
        if isinstance(feed, FileFeed):
            # A result folder brings its own settings, which the command line may overrule.
            feed.configure(replace(feed.settings, **self._choices))
            if feed.request.path:
                self.preferences.add_recent(feed.request.path, feed.request.fs_hz)
            if feed.loss:
                title, find = "The ECG cannot be shown", partial(self._locate, feed.request)
                self.tell(Message("warning", "alert", title, str(feed.loss), ("Locate…", find)))
        elif isinstance(feed, LiveFeed):
            self.preferences.add_recent(str(feed.session.options.folder.absolute()), None)
        self._show_page(RecordingPage(feed, self.preferences))
        if self.begins_in_review:
            self._switch_layout()
        self.remember.emit()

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
            self._is_after_live = True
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
        self.page, shown = page, page or self.start
        if page:
            self._stack.addWidget(page)
            page.told.connect(self.banners.tell)
        else:
            self.start.show_recent(self.preferences.recent)
        self._stack.setCurrentWidget(shown)
        shown.setFocus()
        self._name_layout()
        self._export_tool.setVisible(page is not None)
        self._open_tool.setVisible(page is not None and not page.feed.is_live)
        self.setWindowTitle(f"{name_of(page.feed)} – afstream" if page else "afstream")

    def _shut(self, page: RecordingPage) -> None:
        page.shut()
        self._editors = [editor for editor in self._editors if editor.is_busy]
        if isinstance(page.feed, FileFeed) and page.feed.editor:
            self._editors.append(page.feed.editor)

    def _switch_layout(self) -> None:
        if self.page:
            self.page.switch_layout()
            self._name_layout()

    def _name_layout(self) -> None:
        """The button names the layout that it leads to."""
        is_reviewing = self.page is not None and self.page.is_reviewing
        self._layout_action.setIconText("Monitor" if is_reviewing else "Review")
        self._layout_action.setData("pulse" if is_reviewing else "review")
        self._layout_tool.setVisible(isinstance(self.feed, FileFeed))

    def _cancel_analysis(self) -> None:
        if isinstance(self.feed, FileFeed):
            self.feed.cancel()

    def _stop(self) -> None:
        if isinstance(self.feed, LiveFeed):
            self.feed.close()

    def _ask_for_file(self) -> None:
        if not self._is_recording():
            near = str(Path(next(iter(self.preferences.recent), "")).parent)
            path, _ = QFileDialog.getOpenFileName(self, "Open a recording", near, FILE_KINDS)
            if path:
                self.open_file(path)

    def _locate(self, request: FileRequest) -> None:
        title = "Choose the folder that holds the recording"
        folder = QFileDialog.getExistingDirectory(self, title, request.path)
        self._open(replace(request, moved_to=folder or None), {})

    def _ask_for_folder(self) -> None:
        if not self._is_recording():
            home = str(self._home)
            if path := QFileDialog.getExistingDirectory(self, "Open a result folder", home):
                self.open_file(path)

    def _ask_for_device(self) -> None:
        if not self._is_recording():
            DeviceDialog(self, self.preferences, self.connect_device).open()

    def _ask_for_limits(self) -> None:
        dialog = LimitsDialog(self, self.preferences.limits)
        dialog.chosen.connect(self._change_limits)
        dialog.open()

    def _change_limits(self, limits: Limits) -> None:
        self.preferences.limits = limits
        if feed := self._recording:
            feed.watch.alarms.limits = limits
        self.remember.emit()

    def _show_settings(self) -> None:
        settings = self.feed.settings if self.feed else self._new_settings({})
        dialog = SettingsDialog(self, self.preferences, settings, self.feed)
        dialog.analysis_changed.connect(self._change_setting)
        dialog.theme_changed.connect(self.apply_theme)
        dialog.finished.connect(self._leave_settings)
        dialog.open()

    def _leave_settings(self) -> None:
        if isinstance(self.feed, FileFeed):
            self.feed.home = self._home
        self.remember.emit()

    def _change_setting(self, name: str, value: Any) -> None:
        if name in ("threshold", "canceller"):
            setattr(self.preferences, name, value)
        elif name == "assume_af" and self.feed is None:
            self._assume_af = value
        if feed := self.feed:
            if name != "threshold":
                self.banners.dismiss("analysis")
            feed.configure(replace(feed.settings, **{name: value}))

    def _switch_theme(self) -> None:
        self.preferences.theme = "light" if theme.current() is theme.DARK else "dark"
        self.apply_theme()

    def _show_help(self) -> None:
        page = self.page
        alerts = self.banners.alarm_bar.actions() if self._recording else ()
        actions = [*alerts, *(page.keys if page else ()), *self.actions()]
        HelpDialog(self, actions, reviewing=page is not None and page.is_reviewing).open()


def _dropped_path(event: QDropEvent) -> str:
    data = event.mimeData()
    return next(
        (url.toLocalFile() for url in (data.urls() if data else []) if url.isLocalFile()), ""
    )
