"""SampEn against DAF, with a mark for each recording that has a verdict."""

import math

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QToolTip, QWidget

from afstream import wording
from afstream.cohort.members import Member
from gui import theme
from gui.notifier import notifier
from gui.plots import drawing
from gui.widgets import parts

_GRIP_PX, _RADIUS_PX = 9, 4


class Scatter(QWidget):
    chosen = notifier(Member)

    def __init__(self) -> None:
        super().__init__()
        self._members: list[Member] = []
        self._low, self._high = np.array([3.5, 0.05]), np.array([8.5, 0.12])
        self._pointed: Member | None = None
        self.setAccessibleName("SampEn against DAF")
        self.setMouseTracking(True)
        self.setMinimumWidth(280)

    def show_members(self, members: list[Member]) -> None:
        self._members = [member for member in members if member.point]
        points = np.reshape([member.point or () for member in self._members], (-1, 2))
        self._low = np.vstack([points - (0.4, 0.008), self._low]).min(axis=0)
        self._high = np.vstack([points + (0.4, 0.008), self._high]).max(axis=0)  # noqa: RUF005
        self.update()

    def point_at(self, member: Member | None) -> None:
        self._pointed = member
        self.update()

    def place_of(self, daf_hz: float, sampen: float) -> QPointF:
        area, (x, y) = (
            self._area,
            (np.array([daf_hz, sampen]) - self._low) / (self._high - self._low),
        )
        return QPointF(area.left() + x * area.width(), area.bottom() - y * area.height())

    def paintEvent(self, _: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            self._paint_scales(painter)
            thresholds = {m.manifest.settings.threshold for m in self._members if m.manifest}
            for threshold in thresholds:
                y, right = round(self.place_of(0, threshold).y()), self._area.right()
                painter.setPen(drawing.pen("ink", dashed=True))
                painter.drawLine(QPointF(self._area.left(), y), QPointF(right, y))
                drawing.text(painter, right, y + 9, f"{threshold:g}", anchor=drawing.RIGHT)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for member in self._members:
                self._paint_member(painter, member)
            if not self._members:
                centre, note = self._area.center(), "No recording has a verdict"
                drawing.text(painter, centre.x(), centre.y(), note, anchor=drawing.CENTRE)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event:
            self.point_at(member := self._near(event.position()))
            self.setCursor(
                Qt.CursorShape.PointingHandCursor if member else Qt.CursorShape.ArrowCursor
            )
            cells = member.cells() if member else None
            tip = parts.tip(f"{cells[0].text}\n{cells[-1].text}") if cells else ""
            QToolTip.showText(event.globalPosition().toPoint(), tip, self)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        is_click = event is not None and event.button() == Qt.MouseButton.LeftButton
        if event and is_click and (member := self._near(event.position())):
            self.chosen.emit(member)

    @property
    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(48, 22, -12, -40)

    def _near(self, point: QPointF) -> Member | None:
        def away_px(member: Member) -> float:
            offset = self.place_of(*member.point or ()) - point
            return math.hypot(offset.x(), offset.y())

        nearest = min(self._members, key=away_px, default=None)
        return nearest if nearest and away_px(nearest) <= _GRIP_PX else None

    def _paint_scales(self, painter: QPainter) -> None:
        area, font = self._area, theme.font(11, figures=True)
        for daf_hz in drawing.value_ticks(self._low[0], self._high[0], area.width() / 50):
            x = self.place_of(daf_hz, 0).x()
            drawing.rules(painter, area, "rule", xs=[x])
            drawing.text(painter, x, area.bottom() + 11, f"{daf_hz:g}", font=font, anchor=0.5)
        for sampen in drawing.value_ticks(self._low[1], self._high[1], area.height() / 50):
            y = self.place_of(0, sampen).y()
            drawing.rules(painter, area, "rule", ys=[y])
            drawing.text(painter, area.left() - 6, y, f"{sampen:.3g}", font=font, anchor=1)
        drawing.text(
            painter, 12, 8, f"SampEn, with its 95 % interval; hollow: {wording.BORDERLINE}"
        )
        drawing.text(painter, area.center().x(), area.bottom() + 28, "DAF (Hz)", anchor=0.5)

    def _paint_member(self, painter: QPainter, member: Member) -> None:
        assert member.manifest is not None
        assert member.point is not None
        summary, (daf_hz, sampen) = member.manifest.summary, member.point
        painter.setPen(QPen(theme.colour(summary.label), 1.2))
        ends = (summary.sampen_low or sampen, summary.sampen_high or sampen)
        painter.drawLine(*(self.place_of(daf_hz, each) for each in ends))
        painter.setBrush(theme.colour("card" if summary.borderline else summary.label))
        radius = _RADIUS_PX * (1.7 if member is self._pointed else 1)
        painter.drawEllipse(self.place_of(daf_hz, sampen), radius, radius)
