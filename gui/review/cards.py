"""Pages of cards, each with some beats superimposed in all leads."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QMouseEvent, QWheelEvent

from afstream.arrays import Floats
from afstream.catalog.findings import BEAT_TYPES
from afstream.errors import AfstreamError
from afstream.review.shapes import around
from afstream.wording import printable
from gui import theme
from gui.feeds.file import FileFeed
from gui.feeds.job import Job
from gui.feeds.stretch import Span
from gui.notifier import notifier
from gui.plots import drawing
from gui.plots.items import Curve
from gui.plots.overlays import Band, Label
from gui.plots.plot import Plot

_OFFSETS_S = np.arange(-0.28, 0.44, 0.008)
_LEAD_PX = 116, 40
_HEAD_PX, _FOOT_PX, _GAP_PX, _MARGIN_PX = 22, 16, 4, 10
_LEADS_A_COLUMN = 3
_MOST_KEPT = 3000
_COLOURS = {letter: "ink" if letter == "N" else kind.colour for letter, kind in BEAT_TYPES.items()}


class Card(NamedTuple):
    type: str
    title: str
    corner: str
    foot: str
    bold_s: float
    """The beat that is drawn in full colour."""
    faint_s: Floats
    """Those that lie behind it."""


class Cards(Plot):
    """It asks for the cards of one page, so that there may be as many as a day has beats."""

    pressed = notifier(int, object)
    """A card, and the modifier keys."""
    opened = notifier()
    turned = notifier(int)

    def __init__(self, feed: FileFeed) -> None:
        super().__init__("Templates")
        self._feed, self._lane = feed, self.add_lane()
        self._faint, self._bold = (
            {letter: Curve(self._lane, colour) for letter, colour in _COLOURS.items()}
            for _ in range(2)
        )
        for curve in self._faint.values():
            curve.setOpacity(0.25)
        self.count, self.current, self.columns, self.per_page = 0, 0, 1, 1
        self._card_at: Callable[[int], Card] | None = None
        self._picked: set[int] = set()
        self._modifiers = Qt.KeyboardModifier.NoModifier
        self.shown: dict[int, Card] = {}
        self._waves: dict[float, Floats] = {}
        self._job: Job | None = None
        self._trouble: AfstreamError | None = None
        self.scale_s: Floats = np.empty(0)
        """The beats that must fit a card. All cards have one scale, so that sizes compare."""
        leads = len(feed.info.leads)
        across = math.ceil(leads / _LEADS_A_COLUMN)
        self._leads_grid = across, math.ceil(leads / across)

    @property
    def is_current(self) -> bool:
        return self._job is None

    def show_cards(self, count: int, card_at: Callable[[int], Card], current: int) -> None:
        self.count, self._card_at, self.current, self._picked = count, card_at, current, set()
        self.redraw()

    def point_at(self, current: int, picked: set[int]) -> None:
        self.current, self._picked = current, picked
        if current in self.shown:
            self.annotate()
        else:
            self.redraw()

    def tick(self) -> None:
        """Raises AfstreamError if the ECG could not be read."""
        if job := self._job:
            job.deliver()
            if job.done:
                self._job, trouble, self._trouble = None, self._trouble, None
                if trouble:
                    raise trouble
                self.redraw()

    def area_of(self, index: int) -> QRectF:
        row, column = divmod(index % self.per_page, self.columns)
        width = (self.width() - 2 * _MARGIN_PX + _GAP_PX) / self.columns
        height = self.height() / (self.per_page // self.columns)
        return QRectF(_MARGIN_PX + column * width, row * height, width - _GAP_PX, height - _GAP_PX)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._modifiers = event.modifiers()
        super().mousePressEvent(event)

    def click(self, point: QPointF) -> None:
        self._press(point, self._modifiers)

    def drag(self, start: QPointF, end: QPointF) -> None:
        self._press(start, Qt.KeyboardModifier.NoModifier)
        self._press(end, Qt.KeyboardModifier.ShiftModifier)

    def double_click(self) -> None:
        self.opened.emit()

    def turn_wheel(self, event: QWheelEvent) -> None:
        self.turned.emit(-int(np.sign(event.angleDelta().y())))

    def lay_out(self) -> None:
        (across, down), (width, height) = self._leads_grid, _LEAD_PX
        self.columns = max((self.width() - 2 * _MARGIN_PX) // (width * (across + 1) // 2 + 4), 1)
        rows = max(self.height() // (height * down + _HEAD_PX + _FOOT_PX), 1)
        self.per_page = self.columns * rows
        self._lane.place(0, 0, self.width(), self.height())
        self._lane.set_span(Span(0, self.width()))
        self._lane.set_limits(-self.height(), 0)

    def redraw(self) -> None:
        first = self.current - self.current % self.per_page
        places, card_at = range(first, min(first + self.per_page, self.count)), self._card_at
        self.shown = {place: card_at(place) for place in places} if card_at else {}
        drawn = self.shown if self._has_waves() else {}
        ranges = self._ranges() if drawn else np.empty(0)
        for letter in _COLOURS:
            own = {index: card for index, card in drawn.items() if card.type == letter}
            faint = [self._lines(i, card.faint_s.tolist(), ranges) for i, card in own.items()]
            bold = [self._lines(i, [card.bold_s], ranges) for i, card in own.items()]
            for curve, lines in ((self._faint[letter], faint), (self._bold[letter], bold)):
                curve.set(*np.hstack([np.empty((2, 0)), *lines]))
        self.annotate()

    def annotate(self) -> None:
        self.shading.set(self._bands())
        super().annotate()

    def labels(self) -> Iterator[Label]:
        font = theme.font(12, 600, figures=True)
        for index, card in self.shown.items():
            area = self.area_of(index)
            left, right, top = area.left() + 6, area.right() - 6, area.top() + 14
            yield Label(left, top, card.title, _COLOURS[card.type], font)
            yield Label(right, top, card.corner, anchor=drawing.RIGHT)
            yield Label(left, area.bottom() - 9, card.foot, room=area.width() - 10)
        for index in list(self.shown)[:1]:
            for name, box in zip(self._feed.info.leads, self._boxes(index), strict=True):
                yield Label(box.left() + 2, box.top() + 7, printable(name), room=box.width() / 3)

    def _press(self, point: QPointF, modifiers: Qt.KeyboardModifier) -> None:
        for index in list(self.shown):
            if self.area_of(index).contains(point):
                self.pressed.emit(index, modifiers)

    def _has_waves(self) -> bool:
        """If some are missing, they are read on another thread, and `tick` draws again."""
        wanted = {
            at for card in self.shown.values() for at in (card.bold_s, *card.faint_s.tolist())
        }
        wanted.update(self.scale_s.tolist())
        if len(self._waves) > _MOST_KEPT:
            self._waves = {at_s: wave for at_s, wave in self._waves.items() if at_s in wanted}
        missing = sorted(wanted - self._waves.keys())
        if missing and self._job is None:
            self._job = Job(partial(self._read, missing), partial(setattr, self, "_trouble"))
        return not missing

    def _read(self, times_s: list[float], job: Job) -> None:
        waves = {}
        for at_s in times_s:
            wave = around(self._feed.recording, np.array([at_s]), _OFFSETS_S)[0]
            has_signal = np.isfinite(wave).any(axis=0)
            waves[at_s] = wave - np.nanmedian(np.where(has_signal, wave, 0), axis=0)
        job.post(lambda: self._waves.update(waves))

    def _ranges(self) -> Floats:
        """Return the lowest and highest value of each lead."""
        waves = np.nan_to_num([self._waves[at_s] for at_s in self.scale_s.tolist()])
        low, high = waves.min(axis=(0, 1)), waves.max(axis=(0, 1))
        margin = np.where(high > low, 0.08 * (high - low), 1)
        return np.array([low - margin, high + margin])

    def _boxes(self, index: int) -> list[QRectF]:
        area = self.area_of(index).adjusted(4, _HEAD_PX, -4, -_FOOT_PX)
        across, down = self._leads_grid
        width, height = area.width() / across, area.height() / down
        places = (divmod(lead, down) for lead in range(len(self._feed.info.leads)))
        return [
            QRectF(area.left() + column * width, area.top() + row * height, width - 4, height)
            for column, row in places
        ]

    def _lines(self, index: int, times_s: list[float], ranges: Floats) -> Floats:
        """Return x and y of some beats in a card, with a gap after each lead of each."""
        left, top, width, height = np.array([box.getRect() for box in self._boxes(index)]).T
        shares = np.append(np.linspace(0, 1, len(_OFFSETS_S)), np.nan)[:, None]
        waves = np.array([self._waves[at_s][[*range(len(_OFFSETS_S)), -1]] for at_s in times_s])
        heights = ((waves - ranges[0]) / (ranges[1] - ranges[0])).clip(0, 1)
        ys = (heights - 1) * height - top + 0 * shares  # The last share, NaN, makes the gap.
        xs = np.broadcast_to(left + np.nan_to_num(shares) * width, ys.shape)
        return np.array([each.transpose(0, 2, 1).ravel() for each in (xs, ys)])

    def _bands(self) -> Iterator[Band]:
        for index, card in self.shown.items():
            left, top, width, height = self.area_of(index).toRect().getRect()
            colour, is_picked = _COLOURS[card.type], index in self._picked
            ground = theme.colour("accent_wash") if is_picked else theme.blend(colour, "card", 0.05)
            edge = 2 * (index == self.current or is_picked)
            yield Band([(left, width)], top, height, theme.colour("accent"))
            yield Band([(left + edge, width - 2 * edge)], top + edge, height - 2 * edge, ground)
            yield Band(
                [(left + edge, width - 2 * edge)], top + edge, 3 - edge, theme.colour(colour)
            )
