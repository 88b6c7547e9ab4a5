"""A recording or device on its way into the window, and the questions that it may raise."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QFileDialog, QWidget

from afstream.errors import AfstreamError
from afstream.live.state import LiveOptions
from afstream.recordings.base import ChannelChoiceError, MissingRateError
from afstream.wording import printable
from gui.configuring import Configurer
from gui.dialogs.channels import ChannelDialog
from gui.dialogs.rate import RateDialog
from gui.feeds.base import Feed, Message, Topic
from gui.feeds.file import FileFeed, FileRequest
from gui.feeds.live import LiveFeed
from gui.notifier import notifier
from gui.widgets.banners import Banners

_STALE_AFTER_LIVE: tuple[Topic, ...] = ("opening", "finding")


class Opener(QObject):
    """`choices` are the fields of Settings that the user has given."""

    failed = notifier(AfstreamError)
    other_device_wanted = notifier()

    def __init__(
        self,
        window: QWidget,
        configurer: Configurer,
        banners: Banners,
        tell: Callable[[Message], None],
    ) -> None:
        super().__init__()
        self.feed: Feed | None = None
        self.is_after_live = False
        self._window, self._configurer = window, configurer
        self._banners, self._tell = banners, tell
        self._preferences = configurer.preferences
        self._choices: dict[str, Any] = {}

    def open_file(self, request: FileRequest, choices: dict[str, Any]) -> None:
        settings = self._configurer.new_settings(choices)
        self._begin(FileFeed(request, settings, self._configurer.home), choices)

    def connect_device(self, options: LiveOptions, choices: dict[str, Any]) -> LiveFeed:
        feed = LiveFeed(options, self._configurer.new_settings(choices), self._preferences.limits)
        self._begin(feed, {})
        return feed

    def cancel(self) -> None:
        if self.feed:
            self.feed.close()
        self.feed = None
        self._banners.dismiss("opening")

    def follow(self, show: Callable[[Feed], None]) -> None:
        """Tell how far it has come, and `show` the feed once it is open."""
        if (feed := self.feed) is None:
            return
        messages, title = feed.poll(), printable(feed.title)
        if feed.is_open:
            self.feed = None
            self._adopt(feed)
            show(feed)
            for message in messages:
                self._tell(message)
        elif error := feed.failure:
            self.cancel()
            if feed.is_live:
                change = ("Change…", self.other_device_wanted.emit)
                self._tell(Message("opening", "error", "Cannot connect", str(error), change))
            elif not (isinstance(feed, FileFeed) and self._asks_about(error, feed.request, title)):
                self._tell(Message("opening", "error", "Cannot open", str(error)))
            self.failed.emit(error)
        else:
            cancel = ("Cancel", self.cancel)
            self._tell(Message("opening", "info", f"{feed.activity}…", title, cancel))

    def _begin(self, feed: Feed, choices: dict[str, Any]) -> None:
        self.cancel()
        self.feed, self._choices, self.is_after_live = feed, choices, False

    def _asks_about(self, error: AfstreamError, request: FileRequest, title: str) -> bool:
        """Ask for what the file leaves open, if an answer can help."""
        choices = self._choices

        def again(name: str, answer: Any) -> None:
            self.open_file(replace(request, **{name: answer}), choices)

        dialog: RateDialog | ChannelDialog
        if isinstance(error, MissingRateError):
            last_hz = self._preferences.rates_hz.get(request.path or "")
            dialog = RateDialog(self._window, title, last_hz)
            dialog.chosen.connect(partial(again, "fs_hz"))
        elif isinstance(error, ChannelChoiceError) and error.channels:
            dialog = ChannelDialog(self._window, title, error.channels)
            dialog.chosen.connect(partial(again, "channels"))
        else:
            return False
        dialog.open()
        return True

    def _adopt(self, feed: Feed) -> None:
        if self.is_after_live:  # Its warnings and alerts still hold for its results.
            self._banners.dismiss(*_STALE_AFTER_LIVE)
        else:
            self._banners.dismiss()
        if isinstance(feed, FileFeed):
            # A result folder brings its own settings, which the command line may overrule.
            feed.configure(replace(feed.settings, **self._choices))
            if feed.request.path:
                self._preferences.add_recent(feed.request.path, feed.request.fs_hz)
            if feed.loss:
                title, find = "The ECG cannot be shown", partial(self._locate, feed.request)
                self._tell(Message("warning", "alert", title, str(feed.loss), ("Locate…", find)))
        elif isinstance(feed, LiveFeed):
            self._preferences.add_recent(str(feed.session.options.folder.absolute()), None)

    def _locate(self, request: FileRequest) -> None:
        title = "Choose the folder that holds the recording"
        folder = QFileDialog.getExistingDirectory(self._window, title, request.path)
        self.open_file(replace(request, moved_to=folder or None), {})
