"""What the keys act on: a stretch, some beats and a finding. None of them may be out of view."""

from collections.abc import Callable, Sequence

import numpy as np
from PyQt6.QtCore import QObject

from afstream import wording
from afstream.arrays import Floats
from afstream.engine.settings import MINUTE_S
from afstream.errors import AfstreamError
from afstream.review.worklist import Item
from gui.feeds.base import Feed
from gui.feeds.stretch import Span
from gui.notifier import notifier
from gui.review.choice import Choice
from gui.review.ecg import BEAT_REACH_S
from gui.review.worklist import Worklist
from gui.widgets.transport import Transport

_LEAP_S = 10.0


class Focus(QObject):
    selected = notifier(object)
    chosen = notifier(object)
    """The times of the chosen beats."""
    edited = notifier(str)
    """The chosen beats were given this type or, if it is empty, were split off or deleted."""

    def __init__(
        self,
        feed: Feed,
        transport: Transport,
        worklist: Worklist,
        in_view: Callable[[], Sequence[Span]],
    ) -> None:
        """`in_view` gives the stretch of signal on show, then any tachogram's, then the trend's."""
        super().__init__()
        self._feed, self._transport, self._list, self._in_view = feed, transport, worklist, in_view
        self.selection: Span | None = None
        self.choice: Choice | None = None
        """Without one, the keys act on the beat at the cursor."""
        self._followed: tuple[float, object] = (0.0, None)
        transport.jumped.connect(self.follow_cursor)

    @property
    def description(self) -> str:
        span, choice = self.selection, self.choice
        beats = wording.counted(len(choice.times_s), "beat") if choice else ""
        if span is None or span.stop_s - span.start_s < MINUTE_S:
            return beats and f"{beats} selected. J shows the next."
        length = wording.duration(span.stop_s - span.start_s)
        return f"{', '.join(filter(None, [length, beats]))} selected. F6 shows its statistics."

    def select(self, span: Span | None) -> None:
        self.selection = span
        self.selected.emit(span)
        self.choose_beats(self._feed.model.beats_between(*span or (0, 0))["time_s"])

    def choose(self, choice: Choice | None) -> None:
        self.choice = choice
        self.chosen.emit(choice.times_s if choice else np.empty(0))

    def choose_beats(self, times_s: Floats) -> None:
        self.choose(Choice(times_s) if len(times_s) else None)

    def beats_s(self) -> Floats:
        if self.choice:
            self.check_selection()
            return self.choice.times_s
        beat_s = self._feed.model.beat_near(self._transport.cursor_s, BEAT_REACH_S)
        if beat_s is None:
            raise AfstreamError("Click on a beat first, or drag over several.")
        return np.array([beat_s])

    def has_in_view(self, span: Span) -> bool:
        """On the trend, only a long stretch can be seen."""
        views = self._in_view()[: None if span.stop_s - span.start_s >= MINUTE_S else -1]
        return any(span.start_s <= each.stop_s and span.stop_s >= each.start_s for each in views)

    def check_selection(self) -> None:
        if self.selection and not self.has_in_view(self.selection):
            where = wording.span_text(self._feed.source, *self.selection)
            raise AfstreamError(f"The selection, {where}, is not in view. Backspace drops it.")

    def go_to(self, item: Item, time_s: float) -> None:
        self._transport.seek(time_s)
        self._list.point_at(item)

    def point_at(self, time_s: float) -> None:
        """Go to a moment, and take up the finding there."""
        self._transport.seek(time_s)
        self._list.follow(self._in_view()[0], time_s, afresh=True)

    def follow_cursor(self) -> None:
        """Keep the list on a finding that is in view. After a leap, it is the one at the cursor."""
        cursor_s, (earlier_s, rows) = self._transport.cursor_s, self._followed
        if cursor_s != earlier_s or rows is not self._list.rows.items:
            self._followed = cursor_s, self._list.rows.items
            has_leapt = abs(cursor_s - earlier_s) > _LEAP_S
            self._list.follow(self._in_view()[0], cursor_s, afresh=has_leapt)
