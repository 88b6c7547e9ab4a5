"""The user's settings: their dialogs, and what a change does to the recording on show."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QWidget

from afstream.engine.settings import Settings
from afstream.live.alarms import Limits
from gui import theme
from gui.dialogs.limits import LimitsDialog
from gui.dialogs.settings import SettingsDialog
from gui.feeds.base import Feed
from gui.feeds.file import FileFeed
from gui.feeds.live import LiveFeed
from gui.notifier import notifier
from gui.preferences import Preferences


class Configurer(QObject):
    remember = notifier()
    theme_changed = notifier()
    analysing_again = notifier()

    def __init__(
        self,
        window: QWidget,
        preferences: Preferences,
        out: Path | None,
        shown: Callable[[], Feed | None],
    ) -> None:
        super().__init__()
        self.preferences = preferences
        self._window, self._out, self._shown = window, out, shown
        self._assume_af = False

    @property
    def home(self) -> Path:
        return self._out or self.preferences.home

    def new_settings(self, choices: dict[str, Any]) -> Settings:
        kept = self.preferences
        usual = Settings(
            threshold=kept.threshold, canceller=kept.canceller, assume_af=self._assume_af
        )
        return replace(usual, **choices)

    def show_settings(self) -> None:
        feed = self._shown()
        settings = feed.settings if feed else self.new_settings({})
        dialog = SettingsDialog(self._window, self.preferences, settings, feed)
        dialog.analysis_changed.connect(self._change_setting)
        dialog.theme_changed.connect(self.theme_changed)
        dialog.finished.connect(self._leave_settings)
        dialog.open()

    def ask_for_limits(self) -> None:
        dialog = LimitsDialog(self._window, self.preferences.limits)
        dialog.chosen.connect(self._change_limits)
        dialog.open()

    def switch_theme(self) -> None:
        self.preferences.theme = "light" if theme.current() is theme.DARK else "dark"
        self.theme_changed.emit()

    def _change_limits(self, limits: Limits) -> None:
        self.preferences.limits = limits
        if isinstance(feed := self._shown(), LiveFeed):
            feed.watch.alarms.limits = limits
        self.remember.emit()

    def _leave_settings(self) -> None:
        if isinstance(feed := self._shown(), FileFeed):
            feed.home = self.home
        self.remember.emit()

    def _change_setting(self, name: str, value: Any) -> None:
        feed = self._shown()
        if name in ("threshold", "canceller"):
            setattr(self.preferences, name, value)
        elif name == "assume_af" and feed is None:
            self._assume_af = value
        if feed:
            if name != "threshold":
                self.analysing_again.emit()
            feed.configure(replace(feed.settings, **{name: value}))
