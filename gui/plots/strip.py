"""Some ECG leads on ruled paper, under their beat marks."""

from functools import lru_cache
from typing import cast

import numpy as np
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter, QPixmap

from afstream.arrays import Floats
from afstream.catalog.findings import BEAT_TYPES, EVENT_TYPES, SHADED, URGENT
from afstream.engine.settings import BEAT_DELAY_S
from afstream.results.spans import beat_marks
from afstream.wording import SIGNALS, printable
from gui import theme
from gui.feeds.stretch import Stretch
from gui.plots import drawing
from gui.plots.canvas import Canvas
from gui.plots.lane import Lane
from gui.plots.marks import Marks, Shape

PX_PER_MM = 4
"""Close to a true millimetre on a desktop screen, and whole, which keeps the grid even."""
SQUARE_MM = 5
SQUARE_PX = SQUARE_MM * PX_PER_MM
MARKS_PX = 14
FEW_LEADS = 3

BEAT_MARKS: dict[str, tuple[Shape, str]] = {
    letter: (cast(Shape, "triangle" if letter == "N" else letter), kind.colour)
    for letter, kind in BEAT_TYPES.items()
}


class Strip:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self._feed = canvas, canvas.feed
        self.leads: list[int] = []
        self.beats, self.ecg = Lane(), Lane()
        self.trace = canvas.add_curve(self.ecg, "trace")
        """All leads as one curve with gaps between them, which costs less than one each."""
        self.beat_marks: list[Marks] = []
        self.names_x = 0.0
        self._middles_px: Floats = np.empty(0)

    def place(self, names_x: float, left: float, right: float, bottom: float) -> None:
        self.names_x = names_x
        self.beats.place(left, 0, right, MARKS_PX)
        self.ecg.place(left, MARKS_PX, right, bottom)

    def draw(self, stretch: Stretch, extents: Floats, px_per_unit: float) -> None:
        span, height, extents = stretch.wish.ecg, self.ecg.area.height(), extents[self.leads]
        self.ecg.show(span, -height, 0)
        needs = row_needs(extents)
        shares = needs if needs.any() else np.ones(len(needs))
        rows_px = height * shares / shares.sum()
        self._middles_px = rows_px.cumsum() - rows_px / 2
        # Beats are centred in their row, whichever way they point.
        shifts = (extents.mean(axis=1) * px_per_unit).clip(-0.4 * rows_px, 0.4 * rows_px)
        first = round(stretch.time_s[0] * stretch.wish.fs_hz) if len(stretch.time_s) else 0
        ecg = stretch.ecg[:, self.leads]
        time_s, ecg = drawing.thinned(stretch.time_s, ecg, self.ecg.area.width(), first)
        rises = (ecg * px_per_unit).clip(-2 * rows_px, 2 * rows_px)
        ys = (rises - self._middles_px - shifts).clip(-height - 1, 1)
        ys = np.vstack([ys, np.full(len(self.leads), np.nan)])
        xs = np.tile(np.append(time_s, span.stop_s), len(self.leads))
        self.trace.show(xs, ys.T.ravel())
        beats = self._feed.model.beats_between(*span)
        self.beats.show(span, -1, 1)
        types, self.beat_marks = beat_marks(beats), []
        for letter, look in BEAT_MARKS.items():
            times_s = beats["time_s"][types == letter]
            self.beat_marks.append(Marks(self.beats, times_s, np.full(len(times_s), 0.25), *look))

    def paint_under(self, painter: QPainter) -> None:
        self._paint_paper(painter)
        self._paint_findings(painter)
        area = self.ecg.area
        for left, width in self.ecg.columns(self._feed.spans_s("unreadable")):
            drawing.hatch(painter, QRectF(left, area.top(), width, area.height()), 0.25)
        for marks in self.beat_marks:
            marks.paint(painter)
        for time_s, text in self._feed.notes:
            if self.ecg.span.start_s <= time_s <= self.ecg.span.stop_s:
                x, y, text = self.ecg.x(time_s), area.top() + 26, printable(text)
                drawing.rules(painter, area, "alert", xs=[x])
                room = min(area.right() - x - 8, 300)
                drawing.text(
                    painter, x + 7, y, text, colour="alert", room=room, backing="alert_wash"
                )
        self._paint_names(painter)
        self._canvas.paint_clock(painter, self.ecg)

    def paint_wait_for_beats(self, painter: QPainter, now_s: float) -> None:
        last_s = max(float(marks.times_s.max(initial=0.0)) for marks in self.beat_marks)
        waiting = self.beats.between(max(now_s - BEAT_DELAY_S, last_s + 0.1), now_s)
        drawing.pending(painter, waiting, f"beats follow within {BEAT_DELAY_S:g} s")

    def _paint_findings(self, painter: QPainter) -> None:
        area, font = self.ecg.area, theme.font(11, 600)
        for finding in SHADED:
            name = self._feed.model.title_of(finding, *self.ecg.span)
            name = EVENT_TYPES[finding].full_title if finding == "no_beats" else name
            for left, width in self.ecg.columns(self._feed.spans_s(finding)):
                painter.fillRect(QRectF(left, MARKS_PX - 3, width, 3), theme.colour(finding))
                if finding in URGENT:
                    column = QRectF(left, area.top(), width, area.height())
                    painter.fillRect(column, theme.colour(finding, 0.08))
                if finding != "af" and width > 60:
                    y, room = area.top() + 9, width - 8
                    drawing.text(painter, left + 4, y, name, colour=finding, font=font, room=room)

    def _paint_names(self, painter: QPainter) -> None:
        """After a name stands what is wrong with the lead."""
        window = self._feed.model.window_at(self._canvas.cursor_s)
        states = dict(enumerate(window["lead_signals"].split() if window is not None else []))
        area, names = self.ecg.area, self._feed.info.leads
        font = theme.font(min(max(int(area.height() / len(self.leads)), 7), 12), 500)
        x, right = self.names_x, area.left() - 6
        for lead, y in zip(self.leads, area.top() + self._middles_px, strict=True):
            room = right - x
            if (state := states.get(lead, "good")) != "good":
                fault = SIGNALS.get(state, "").lower()
                room -= 4 + drawing.text(painter, right, y, fault, anchor=drawing.RIGHT)
            drawing.text(painter, x, y, printable(names[lead]), colour="ink", font=font, room=room)

    def _paint_paper(self, painter: QPainter) -> None:
        area, is_calibrated = self.ecg.area, self._feed.info.calibrated
        shift = round(area.left() - self.ecg.x(0)) % SQUARE_PX
        sheet = area.adjusted(-shift, 0, SQUARE_PX - shift, 0)
        painter.save()
        painter.setClipRect(area, Qt.ClipOperation.IntersectClip)
        if self._canvas.is_exporting:
            _rule(painter, area, shift, is_calibrated=is_calibrated)
        else:
            size, ratio = sheet.size().toSize(), self._canvas.devicePixelRatioF()
            look = (size.width(), size.height(), ratio, theme.current())
            painter.drawPixmap(sheet.topLeft(), _sheet(*look, is_calibrated=is_calibrated))
        painter.restore()
        drawing.rules(painter, area, "grid", ys=[area.top(), area.bottom()])


def row_needs(extents: Floats) -> Floats:
    """Return the amplitude that each row should hold.

    A few leads get rows to suit their beats. Many get equal ones, and may overlap a little.
    """
    swings = np.ptp(extents, axis=1)
    if len(swings) > FEW_LEADS:
        return np.full(len(swings), max(swings.mean(), swings.max() / 2))
    needs: Floats = np.maximum(swings, 0.45 * swings.max())
    return needs


def _rule(painter: QPainter, area: QRectF, shift_px: int, *, is_calibrated: bool) -> None:
    """Without calibration there are lines for time only: squares would promise millivolts."""
    steps = {"fine_grid": PX_PER_MM, "grid": SQUARE_PX} if is_calibrated else {"grid": SQUARE_PX}
    for colour, step in steps.items():
        xs = range(int(area.left()) + -shift_px % step, int(area.right()), step)
        ys = range(int(area.top()), int(area.bottom()), step) if is_calibrated else ()
        drawing.rules(painter, area, colour, xs, ys)


@lru_cache(1)
def _sheet(
    width: int, height: int, ratio: float, _: theme.Theme, *, is_calibrated: bool
) -> QPixmap:
    """Return ruled paper, to be slid under the signal rather than ruled for every frame."""
    pixmap = QPixmap(round(width * ratio), round(height * ratio))
    pixmap.setDevicePixelRatio(ratio)
    pixmap.fill(theme.colour("card"))
    with QPainter(pixmap) as painter:
        _rule(painter, QRectF(0, 0, width, height), 0, is_calibrated=is_calibrated)
    return pixmap
