"""Small building blocks. Every label shows plain text, whatever a file or lead is called."""

import html
from collections.abc import Callable, Iterable
from typing import Any

from PyQt6.QtCore import QEvent, QPointF, QSize, Qt
from PyQt6.QtGui import QAction, QFont, QKeySequence, QPainter, QPaintEvent
from PyQt6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFrame,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QSizePolicy,
    QStyledItemDelegate,
    QToolButton,
    QWidget,
)

from gui import icons, theme

STRETCH = None
Item = QWidget | QLayout | int | None
"""An int is a space, and STRETCH takes up what is left."""


def row(*items: Item, gap: int = 8, margins: tuple[int, ...] = (0, 0, 0, 0)) -> QBoxLayout:
    return _box(QBoxLayout.Direction.LeftToRight, items, gap, margins)


def column(*items: Item, gap: int = 8, margins: tuple[int, ...] = (0, 0, 0, 0)) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, items, gap, margins)


def _box(
    direction: QBoxLayout.Direction, items: Iterable[Item], gap: int, margins: tuple[int, ...]
) -> QBoxLayout:
    box = QBoxLayout(direction)
    box.setSpacing(gap)
    box.setContentsMargins(*margins)
    for item in items:
        if item is None:
            box.addStretch(1)
        elif isinstance(item, int):
            box.addSpacing(item)
        elif isinstance(item, QLayout):
            box.addLayout(item)
        else:
            box.addWidget(item)
    return box


def set_role(widget: QWidget, role: str) -> None:
    """Choose the widget's look from the style sheet."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        if style := widget.style():
            style.unpolish(widget)
            style.polish(widget)


def frame(role: str, layout: QLayout | None = None) -> QFrame:
    result = QFrame()
    result.setProperty("role", role)
    if layout is not None:
        result.setLayout(layout)
    return result


def label(
    text: str = "", role: str = "", font: QFont | None = None, *, wrap: bool = False
) -> QLabel:
    result = QLabel()
    result.setTextFormat(Qt.TextFormat.PlainText)
    result.setText(text)
    result.setProperty("role", role)
    result.setFont(font or theme.font())
    result.setWordWrap(wrap)
    return result


def tip(text: str) -> str:
    """Return a user's text for a tooltip, which would otherwise take it for HTML."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>" if text else ""


def button(text: str, on_click: Callable[[], object], role: str = "") -> QPushButton:
    result = QPushButton(text)
    result.setProperty("role", role)
    result.setAutoDefault(False)
    result.clicked.connect(lambda: on_click())
    return result


def menu_button(menu: QMenu, text: str = "") -> QToolButton:
    button = QToolButton()
    button.setText(f"{text or menu.title()}…")
    button.setProperty("role", "small")
    button.setMenu(menu)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return button


def action(
    owner: QWidget, text: str, run: Callable[[], object], *keys: str, icon: str = ""
) -> QAction:
    """Return an action whose keys work wherever the focus is, while `owner` is on show."""
    result = QAction(text, owner)
    result.setShortcuts([QKeySequence(key) for key in keys])
    shortcut = result.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    result.setToolTip(f"{result.iconText()}  ({shortcut})" if keys else result.iconText())
    result.setData(icon)
    result.triggered.connect(lambda: run())
    owner.addAction(result)
    return result


class Tool(QToolButton):
    """The button of an action. Its icon, named by the action's data, follows the theme."""

    def __init__(self, source: QAction, role: str = "", *, named: bool = False) -> None:
        super().__init__()
        self._source, self._drawn = source, None
        self.setDefaultAction(source)
        self.setProperty("role", role)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setIconSize(QSize(16, 16) if role == "small" else QSize(18, 18))
        if named:
            self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        source.setIconVisibleInMenu(False)
        source.changed.connect(self._paint_icon)
        self._paint_icon()

    def changeEvent(self, event: QEvent | None) -> None:
        if event and event.type() == QEvent.Type.StyleChange:
            self._paint_icon()
        super().changeEvent(event)

    def _paint_icon(self) -> None:
        wanted: Any = (self._source.data(), theme.current())
        if wanted != self._drawn:
            self._drawn = wanted
            ink = {"primary": "accent", "small": "muted"}.get(self.property("role"), "ink")
            self._source.setIcon(icons.icon(wanted[0], ink))


class Choice(QComboBox):
    """A drop-down list of (text, value)."""

    def __init__(self, name: str, choices: Iterable[tuple[str, Any]] = (), role: str = "") -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setProperty("role", role)
        self.setItemDelegate(QStyledItemDelegate(self))
        self.setMaxVisibleItems(16)
        if role == "small":
            self.setFont(theme.font(12))
            self.setToolTip(name)
        for text, value in choices:
            self.addItem(text, value)

    def choose(self, value: object) -> None:
        values = [self.itemData(index) for index in range(self.count())]
        if value in values:
            self.setCurrentIndex(values.index(value))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            centre = QPointF(self.width() - 13, self.height() / 2)
            icons.draw(painter, "chevron", centre, 16, "muted")


class Check(QCheckBox):
    """The style sheet draws the box, and could draw its tick only from a file."""

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        if self.isChecked():
            with QPainter(self) as painter:
                icons.draw(painter, "tick", QPointF(8, self.height() / 2), 16, "on_accent")


class Glyph(QWidget):
    def __init__(self, name: str, colour: str, size: int) -> None:
        super().__init__()
        self._look = (name, colour)
        self.setFixedSize(size, size)

    def show_icon(self, name: str, colour: str) -> None:
        self._look = (name, colour)
        self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        name, colour = self._look
        with QPainter(self) as painter:
            centre = QPointF(self.width() / 2, self.height() / 2)
            icons.draw(painter, name, centre, self.width(), colour)


class Elided(QLabel):
    """One line that is cut short rather than widen the window. Its tooltip has it whole."""

    def __init__(
        self,
        text: str = "",
        colour: str = "muted",
        font: QFont | None = None,
        *,
        path: bool = False,
    ) -> None:
        super().__init__()
        self._colour = colour
        self._cut = Qt.TextElideMode.ElideMiddle if path else Qt.TextElideMode.ElideRight
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setFont(font or theme.font(12))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.show_text(text)

    def show_text(self, text: str, colour: str = "") -> None:
        if text != self.text():
            self._colour = colour or self._colour
            self.setText(text)
            self.setToolTip(tip(text))

    def sizeHint(self) -> QSize:
        return super().sizeHint() + QSize(2, 0)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, _: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setPen(theme.colour(self._colour))
            text = self.fontMetrics().elidedText(self.text(), self._cut, self.width())
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, text)
