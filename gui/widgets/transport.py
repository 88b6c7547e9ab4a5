"""The cursor, and the bar that moves it."""

from functools import partial

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QLineEdit, QSlider, QToolTip, QWidget

from afstream import wording
from afstream.wording.times import parse_clock
from gui import theme
from gui.feeds.base import Feed
from gui.feeds.file import FileFeed
from gui.feeds.stretch import extent_of
from gui.notifier import notifier
from gui.widgets import parts
from replay.player import Player

SPEEDS = (1, 2, 5, 10, 30, 100, 300, 1000)


class Scrubber(QSlider):
    """A slider that jumps to where it is pressed. Its unit is the second."""

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event:
            share = (event.position().x() - 7) / max(self.width() - 14, 1)
            self.setSliderPosition(round(share * self.maximum()))
            self.triggerAction(self.SliderAction.SliderMove)
        super().mousePressEvent(event)


class Transport(QWidget):
    """A file plays through a Player. A live cursor follows the newest sample until it is moved."""

    jumped = notifier(float)

    def __init__(self, feed: Feed) -> None:
        super().__init__()
        self._feed = feed
        self.player = Player(feed.recording) if isinstance(feed, FileFeed) else None
        self.is_following = feed.is_live
        self.was_moved = False
        self._held_s = 0.0
        self._add_actions()
        self.speed = parts.Choice("Speed", [(f"{speed}×", speed) for speed in SPEEDS])
        self.speed.setToolTip("Speed  ( [ and ] )")
        self.speed.currentIndexChanged.connect(self._change_speed)
        self.scrubber = Scrubber(Qt.Orientation.Horizontal)
        self.scrubber.setAccessibleName("Position")
        self.scrubber.actionTriggered.connect(lambda: self.seek(self.scrubber.sliderPosition()))
        self.time = QLineEdit()
        self.time.setAccessibleName("Go to a time")
        self.time.setToolTip("Type a time, such as 14:30 or 02:15:00, and press Enter  (G)")
        self.time.setFont(theme.font(13, 500, figures=True))
        self.time.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.time.setFixedWidth(112)
        self.time.returnPressed.connect(self._go_to_typed_time)
        parts.action(self.time, "Leave the time", self.time.clearFocus, "Escape")
        self._end = parts.label(role="muted", font=theme.font(12, figures=True))
        self.back_to_live = parts.button("Back to live", self.toggle, "primary")
        tools = [parts.Tool(self.previous), parts.Tool(self.play, "primary"), parts.Tool(self.next)]
        self.setLayout(
            parts.row(
                parts.row(*tools, gap=2),
                self.speed,
                self.scrubber,
                self.time,
                self._end,
                self.back_to_live,
                gap=12,
            )
        )
        self.speed.setVisible(not feed.is_live)
        self.back_to_live.setVisible(feed.is_live)

    @property
    def cursor_s(self) -> float:
        if self.player:
            return self.player.position_s
        return self._feed.now_s if self.is_following else self._held_s

    def seek(self, time_s: float) -> None:
        self.was_moved, self.is_following = True, False
        first_s, last_s = extent_of(self._feed)
        time_s = self._held_s = min(max(time_s, first_s), last_s)
        if self.player:
            self.player.seek(time_s)
        self.jumped.emit(self.cursor_s)

    def toggle(self) -> None:
        self.was_moved = True
        if self.player is None:
            self._held_s, self.is_following = self.cursor_s, not self.is_following
            self.jumped.emit(self.cursor_s)
        elif self.player.playing:
            self.player.pause()
        else:
            if self.player.finished:
                self.seek(0.0)
            self.player.play()

    def tick(self) -> None:
        if self.player:
            self.player.advance(most_s=3600)
        feed, cursor_s = self._feed, self.cursor_s
        is_moving = self.player.playing if self.player else self.is_following
        self.play.setData("pause" if is_moving else "play")
        self.back_to_live.setEnabled(not self.is_following)
        self.previous.setEnabled(self._onset(-1) is not None)
        self.next.setEnabled(self._onset(+1) is not None)
        if not self.scrubber.isSliderDown():
            self.scrubber.setRange(0, int(feed.info.duration_s))
            self.scrubber.setValue(int(cursor_s))
        if not self.time.hasFocus() and self.time.text() != feed.clock(cursor_s):
            self.time.setText(feed.clock(cursor_s))
            parts.set_role(self.time, "")
        length = f"of {wording.duration(feed.info.duration_s)}"
        self._end.setText("" if feed.is_live else length)

    def _add_actions(self) -> None:
        add = partial(parts.action, self)
        self.play = add("Play or pause", self.toggle, "Space", icon="play")
        self.previous = add("Previous episode", lambda: self._skip(-1), "P", icon="previous")
        self.next = add("Next episode", lambda: self._skip(+1), "N", icon="next")
        add("Back 2 s", lambda: self.seek(self.cursor_s - 2), "Left")
        add("Forward 2 s", lambda: self.seek(self.cursor_s + 2), "Right")
        add("Back a minute", lambda: self.seek(self.cursor_s - 60), "Shift+Left")
        add("Forward a minute", lambda: self.seek(self.cursor_s + 60), "Shift+Right")
        add("To the start", lambda: self.seek(0.0), "Home")
        add("To the end", self._go_to_end, "End")
        add("Go to a time", self._ask_for_time, "G", "Ctrl+G")
        add("Slower", lambda: self._step_speed(-1), "[")
        add("Faster", lambda: self._step_speed(+1), "]")

    def _onset(self, direction: int) -> float | None:
        """Return the start of the nearest episode on one side, the one still going on included."""
        model = self._feed.model
        starts_s = model.episodes["start_s"]
        if (ongoing_s := model.ongoing_since_s) is not None:
            starts_s = np.append(starts_s, ongoing_s)
        beyond = starts_s[direction * (starts_s - self.cursor_s) > 1]
        return float(beyond[0 if direction > 0 else -1]) if len(beyond) else None

    def _skip(self, direction: int) -> None:
        if (time_s := self._onset(direction)) is not None:
            self.seek(time_s)

    def _go_to_end(self) -> None:
        self.seek(self._feed.info.duration_s)
        self.is_following = self._feed.is_live

    def _step_speed(self, step: int) -> None:
        self.speed.setCurrentIndex(min(max(self.speed.currentIndex() + step, 0), len(SPEEDS) - 1))

    def _change_speed(self) -> None:
        if self.player:
            self.player.speed = self.speed.currentData()

    def _ask_for_time(self) -> None:
        self.time.setFocus()
        self.time.selectAll()

    def _go_to_typed_time(self) -> None:
        time_s = parse_clock(self.time.text(), self._feed.source)
        extent = extent_of(self._feed)
        if time_s is None or not extent.start_s <= time_s <= extent.stop_s:
            parts.set_role(self.time, "error")
            first, last = (self._feed.clock(each) for each in extent)
            hint = f"Give a time from {first} to {last}."
            QToolTip.showText(self.time.mapToGlobal(self.time.rect().topLeft()), hint, self.time)
            self.time.selectAll()
        else:
            parts.set_role(self.time, "")
            self.time.clearFocus()
            self.seek(time_s)
