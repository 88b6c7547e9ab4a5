"""Run the window as a program: its preferences, signals, last-resort errors and screenshot."""

import argparse
import os
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from types import TracebackType

from PyQt6.QtCore import QStandardPaths, QTimer, QtMsgType, qInstallMessageHandler
from PyQt6.QtWidgets import QApplication
from pyqtgraph.util.garbage_collector import GarbageCollector

from afstream.cli.live import live_options
from afstream.engine.settings import Settings
from afstream.errors import AfstreamError
from gui import system
from gui.exports import write_bytes
from gui.feeds.base import Message
from gui.feeds.job import explained, wait_for_jobs
from gui.feeds.live import LiveFeed, new_live_folder
from gui.pictures import png_of
from gui.preferences import PreferenceFile, Preferences
from gui.window import USUAL_SIZE, MainWindow

_TIDYING_S = 3.0
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_SETTLING_TICKS = 4


def run(arguments: argparse.Namespace) -> int:
    application = start_qt()
    with ExitStack() as stack:
        if arguments.screenshot:
            scratch = tempfile.TemporaryDirectory(prefix="afstream-", ignore_cleanup_errors=True)
            out = arguments.out or Path(stack.enter_context(scratch))
            window = MainWindow(Preferences(theme=arguments.theme or "light"), out)
            window.footer.results_are_kept = arguments.out is not None
            window.resize(USUAL_SIZE)
            _shoot_when_settled(window, arguments.screenshot)
        else:
            window = _remembering_window(arguments)
        window.begins_in_review = arguments.review
        failures = _catch_failures(window, is_fatal=arguments.screenshot is not None)
        _close_on_signals(window.close)
        # When the user logs out of Windows, `exec` never returns.
        application.aboutToQuit.connect(lambda: failures.extend(_finish(window)))
        _open(window, arguments)
        window.show()
        application.exec()
    if failures:
        system.complain(failures[0])
    status = 1 if failures else 0
    if not wait_for_jobs(_TIDYING_S):
        # Ending Python under a thread that is compiling would crash. All is saved by now.
        os._exit(status)
    return status


def start_qt() -> QApplication:
    qInstallMessageHandler(_explain_fatal)
    application = QApplication(["afstream-gui"])
    qInstallMessageHandler(None)
    # Left to itself, Python would collect garbage on any thread, and destroy widgets there.
    application.setProperty("collector", GarbageCollector())
    return application


def preference_path() -> Path:
    if chosen := os.environ.get("AFSTREAM_CONFIG"):
        return Path(chosen, "window.json")
    place = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericConfigLocation)
    return Path(place, "afstream", "window.json")


def _remembering_window(arguments: argparse.Namespace) -> MainWindow:
    file = PreferenceFile(preference_path())
    preferences = file.load()
    preferences.theme = arguments.theme or preferences.theme
    window = MainWindow(preferences, None if arguments.port else arguments.out)

    def save() -> None:
        try:
            file.save(preferences)
        except AfstreamError as error:
            window.tell(Message("notice", "info", "Settings are not remembered", str(error)))

    window.remember.connect(save)
    return window


def _open(window: MainWindow, arguments: argparse.Namespace) -> None:
    given = {field.name: getattr(arguments, field.name) for field in fields(Settings)}
    choices = {name: value for name, value in given.items() if value is not None}
    if arguments.port is not None:
        folder = arguments.out or new_live_folder(window.preferences.home)
        window.connect_device(live_options(arguments, folder), **choices)
    elif arguments.demo or arguments.record is not None:
        window.open_file(
            arguments.record, arguments.fs, tuple(map(str, arguments.channels)), **choices
        )


def _shoot_when_settled(window: MainWindow, path: Path) -> None:
    """Texts and layout follow the results by a tick or two."""
    ready_ticks = 0

    def look() -> None:
        nonlocal ready_ticks
        ready_ticks = ready_ticks + 1 if _is_ready(window) else 0
        if ready_ticks == _SETTLING_TICKS:
            write_bytes(png_of(window.grab().toImage()), path)
            window.close()

    window.timer.timeout.connect(look)


def _is_ready(window: MainWindow) -> bool:
    """A live analysis never ends, so there it is the first window that is waited for."""
    page, feed = window.page, window.feed
    if isinstance(feed, LiveFeed):
        if feed.status.connection == "disconnected" and not feed.model.analysed_s:
            feed.close()
        stretch = page.monitor.signal.stretch if page else None
        is_ready = stretch is not None and stretch.waves.time_s.size > 0
    else:
        is_ready = page is None or (page.feed.results is not None and page.is_current)
        is_ready &= window.cohort is None or window.cohort.is_current
    return is_ready and window.opening is None and window.timer.isActive()


def _catch_failures(window: MainWindow, *, is_fatal: bool) -> list[AfstreamError]:
    """PyQt aborts on an exception in a slot, which would end a recording. Show it instead."""
    failures: list[AfstreamError] = []
    printed: set[str] = set()

    def end_with(error: AfstreamError) -> None:
        failures.append(error)
        window.timer.stop()
        QApplication.exit()

    def report(kind: type[BaseException], error: BaseException, _: TracebackType | None) -> None:
        if not isinstance(error, AfstreamError) and repr(error) not in printed:
            printed.add(repr(error))
            traceback.print_exception(error)
        if is_fatal:
            end_with(explained(error))
        window.banners.tell(Message("notice", "error", "Error", str(explained(error))))

    sys.excepthook = report
    if is_fatal:
        window.failed.connect(end_with)
    return failures


def _finish(window: MainWindow) -> list[AfstreamError]:
    """The window is gone by now, so a long wait is explained on the terminal."""
    window.close()
    notice = threading.Timer(_TIDYING_S, system.complain, ["Still saving. Please wait."])
    notice.start()
    try:
        return window.wait_until_saved()
    finally:
        notice.cancel()


def _close_on_signals(close: Callable[[], object]) -> None:
    """Close in order on Ctrl-C, `kill` or a closed terminal. A second Ctrl-C does not wait."""

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        QTimer.singleShot(0, close)

    for name in _ENDING_SIGNALS:
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handle)


def _explain_fatal(kind: QtMsgType, _: object, text: str | None) -> None:
    """Qt aborts if its platform fails to start, and seldom names the true cause."""
    if kind == QtMsgType.QtFatalMsg:
        remedy = system.missing_packages() or f"Check DISPLAY. {system.NO_DISPLAY}"
        system.complain(f"The window cannot be opened. {remedy}")
        os._exit(1)
