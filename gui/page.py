"""One recording in the window: its cursor, and the layout that it is shown in."""

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QWidget

from afstream.errors import AfstreamError
from afstream.results.journal import Note
from afstream.review import edits
from gui.dialogs.note import NoteDialog
from gui.feeds.base import Feed, Message
from gui.feeds.file import FileFeed
from gui.feeds.live import LiveFeed
from gui.monitor import MonitorLayout
from gui.notifier import notifier
from gui.preferences import Preferences
from gui.review.layout import ReviewLayout
from gui.widgets import parts
from gui.widgets.transport import Transport


class RecordingPage(QWidget):
    """Only the layout on show is kept up to date, and only its keys work."""

    told = notifier(Message)
    switched = notifier()

    def __init__(self, feed: Feed, preferences: Preferences) -> None:
        super().__init__()
        self.feed, self._preferences = feed, preferences
        self.transport = Transport(feed)
        self.monitor = MonitorLayout(feed, preferences, self.transport)
        self.review: ReviewLayout | None = None
        self.shown: MonitorLayout | ReviewLayout = self.monitor
        self._note = parts.action(self, "Note", self._make_note, "E", icon="note")
        self._asking = QTimer(self)
        self._asking.setSingleShot(True)
        self._asking.timeout.connect(lambda: self.shown.ask())
        self.transport.jumped.connect(lambda: self.shown.ask())
        self.monitor.trend.selected.connect(self.monitor.trend.select)
        self.monitor.trend.selection_made.connect(self._show_range)
        self._column = parts.column(self.monitor, self.transport, margins=(12, 8, 12, 0))
        self._column.setStretchFactor(self.monitor, 1)
        self.setLayout(self._column)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    @property
    def is_reviewing(self) -> bool:
        return self.shown is self.review

    @property
    def is_current(self) -> bool:
        """Whether the plots show the present cursor and findings."""
        return self.shown.is_current

    @property
    def keys(self) -> list[QAction]:
        return [*self.shown.actions(), *self.actions(), *self.transport.actions()]

    def switch_layout(self) -> None:
        if not isinstance(self.feed, FileFeed):
            return
        if self.review is None:
            self.review = ReviewLayout(self.feed, self._preferences, self.transport, self._note)
            self._column.insertWidget(0, self.review, 1)
        self.shown.hide()
        self.shown = self.monitor if self.is_reviewing else self.review
        self.shown.show()
        self.refresh()
        self.setFocus()
        self.switched.emit()

    def tick(self) -> None:
        """Bring everything up to date. Raises AfstreamError if the signal could not be read."""
        self.transport.tick()
        # The next stretch is read once this frame is painted: the two would share the interpreter.
        self._asking.start()
        self.shown.tick()

    def refresh(self) -> None:
        """Draw it all again, as after a change of theme."""
        self.shown.refresh()

    def shut(self) -> None:
        self._asking.stop()
        self.monitor.shut()
        if self.review:
            self.review.shut()
        self.feed.close()

    def _show_range(self) -> None:
        span = self.monitor.trend.selection
        self.monitor.trend.select(None)
        self.switch_layout()
        if self.review:
            self.review.show_range(span)

    def _make_note(self) -> None:
        """While recording, the moment is saved first: the words may never come."""
        feed, time_s, saved = self.feed, self.transport.cursor_s, None

        def save(text: str) -> None:
            try:
                if isinstance(feed, LiveFeed):
                    feed.session.notebook.add(Note(time_s, text), instead_of=saved)
                elif isinstance(feed, FileFeed):
                    feed.edit(lambda review: edits.note(review.results, time_s, text))
            except AfstreamError as error:
                self._refuse(error)

        if isinstance(feed, LiveFeed):
            try:
                saved = feed.session.note()
            except AfstreamError as error:
                self._refuse(error)
                return
            time_s = saved.time_s
        dialog = NoteDialog(self, feed.clock(time_s), is_saved=saved is not None)
        dialog.chosen.connect(save)
        dialog.open()

    def _refuse(self, error: AfstreamError) -> None:
        self.told.emit(Message("notice", "error", "The note was not saved", str(error)))
