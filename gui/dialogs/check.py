"""The signal check: each channel's trace and verdict, before anything is recorded."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QGridLayout, QWidget

from afstream.live.channel_quality import STATES, ChannelQuality, advice
from afstream.live.check import TRACE_S, Sight, SignalCheck
from afstream.live.state import LiveOptions
from afstream.wording import printable
from gui import theme
from gui.dialogs.form import Form
from gui.notifier import notifier
from gui.widgets import parts
from gui.words import joined, without_flags

_TICK_MS = 60
_TRACES_PX = 400
_COLOURS = {"good": "accent", "noisy": "alert"}


class Trace(QWidget):
    def __init__(self, height_px: int) -> None:
        super().__init__()
        self.setFixedSize(400, height_px)
        self.heights = np.empty(0)
        self._ink = "trace"

    def show_sight(self, sight: Sight, column: int, ink: str) -> None:
        self.heights, self._ink = np.column_stack(sight.trace(column, self.width())).ravel(), ink
        self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        x, y = np.arange(len(self.heights)) / 2, 2 + (1 - self.heights) * (self.height() - 5)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colour("page"))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(theme.colour(self._ink))
            painter.drawPath(pg.arrayToQPath(x, y, connect="finite"))


class ChannelRow:
    def __init__(self, channel: int, height_px: int) -> None:
        self.box, self.trace = parts.Check(f"Channel {channel}"), Trace(height_px)
        self.state = parts.Elided(font=theme.font(13, 600))
        self.state.setFixedWidth(112)
        self.findings = parts.Elided()
        self.findings.setFixedWidth(300)

    def show_quality(self, found: ChannelQuality | None) -> None:
        state, colour = (STATES[found.state], _COLOURS.get(found.state)) if found else ("", None)
        self.state.show_text(state, colour or "muted")
        self.findings.show_text(joined(*found.findings) if found else "")


class CheckDialog(Form):
    """Raises AfstreamError at once if the options cannot work."""

    chosen = notifier(str, tuple)
    """The device and the channels to record. The port is free by then."""

    def __init__(self, parent: QWidget, options: LiveOptions) -> None:
        self.check = SignalCheck(options)
        super().__init__(parent, "Signal check", "Start recording", width=1000)
        self.channels: dict[int, ChannelRow] = {}
        self._follows_verdicts = not options.channels
        self._is_accepted = False
        self._source = parts.Elided(printable(options.port))
        self._grid = QGridLayout()
        self._grid.setHorizontalSpacing(14)
        self._grid.setVerticalSpacing(4)
        self.rows.addRow(self._source)
        self._grid.setContentsMargins(0, 0, 0, 0)
        table = QWidget()
        table.setLayout(parts.column(self._grid, parts.STRETCH, gap=0))
        table.setFixedHeight(_TRACES_PX)
        self.rows.addRow(table)
        self.advice = self.add_note("", "")
        self.advice.setFont(theme.font(13, 500))
        self.advice.setFixedHeight(56)
        self.add_cancel()
        self.confirm.setEnabled(False)
        self.destroyed.connect(self.check.stop)
        self._port = options.port
        timer = QTimer(self)
        timer.timeout.connect(self._tick)
        timer.start(_TICK_MS)
        self.check.start()

    def accept(self) -> None:
        self._is_accepted = True
        self.check.stop()

    @property
    def _ticked(self) -> tuple[int, ...]:
        return tuple(channel for channel, row in self.channels.items() if row.box.isChecked())

    def _tick(self) -> None:
        check, sight, found = self.check, self.check.sight, self.check.appraisals
        if self._is_accepted and sight and check.wait(0):
            self._is_accepted = False
            super().accept()
            self.chosen.emit(sight.device, self._ticked)
            return
        if check.failure:
            self.complain(printable(without_flags(str(check.failure))))
            found = []
        elif sight:
            rate = f"{sight.fs_hz:g} Hz"
            what = f"the last {TRACE_S:g} s, each fitted to its height. Nothing is recorded yet."
            self._source.show_text(joined(printable(self._port), sight.device, rate, what))
        if sight:
            self._show_channels(sight, {each.channel: each for each in found})
        self.advice.setText(advice(found) if found else f"{check.activity}…" * (not check.failure))
        self.confirm.setEnabled(bool(self._ticked) and not check.failure)

    def _show_channels(self, sight: Sight, found: dict[int, ChannelQuality]) -> None:
        if not self.channels:
            self._add_rows(sight)
        is_any_usable = any(each.is_usable for each in found.values())
        for column, (channel, row) in enumerate(self.channels.items()):
            quality = found.get(channel)
            is_usable = quality is None or quality.is_usable
            row.trace.show_sight(sight, column, "trace" if is_usable else "edge")
            row.show_quality(quality)
            if self._follows_verdicts and is_any_usable:
                row.box.setChecked(is_usable)

    def _add_rows(self, sight: Sight) -> None:
        height_px = min(_TRACES_PX // len(sight.channels) - 4, 160)
        for index, channel in enumerate(sight.channels):
            row = self.channels[channel] = ChannelRow(channel, height_px)
            row.box.setChecked(channel in sight.usual)
            row.box.clicked.connect(self._leave_choice_to_user)
            for column, widget in enumerate((row.box, row.trace, row.state, row.findings)):
                self._grid.addWidget(widget, index, column)

    def _leave_choice_to_user(self) -> None:
        self._follows_verdicts = False
