"""The list of findings: sorted by its headings, filtered, and worked through by keyboard."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from PyQt6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QHeaderView, QTableView, QWidget

from afstream import wording
from afstream.review.worklist import Item, Status, successor
from gui import theme
from gui.feeds.base import Feed
from gui.feeds.stretch import Span
from gui.notifier import notifier
from gui.widgets import parts

ALL, OPEN = "All findings", "Still open"

_STATES: dict[Status, tuple[str, str]] = {
    "open": ("•", "alert"),
    "accepted": ("✓", "accent"),
    "rejected": ("✗", "muted"),
    "": ("", "muted"),
}
_COLUMNS: dict[str, tuple[int, Callable[[Item], Any]]] = {
    "": (26, lambda item: list(_STATES).index(item.status)),
    "Finding": (0, lambda item: item.rank),
    "Time": (0, lambda item: item.start_s),
    "Length": (82, lambda item: -item.length_s),
    "bpm": (44, lambda item: -(item.rate_bpm or 0)),
}
"""The width of each, and its order: the first click puts the longest and fastest on top."""
_FIRST_NUMBER = 3
_NEAR_S = 1.5
_ROOT = QModelIndex()


class _Rows(QAbstractTableModel):
    def __init__(self, feed: Feed, parent: QWidget) -> None:
        super().__init__(parent)
        self._feed = feed
        self.items: list[Item] = []

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.items)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(_COLUMNS)

    def headerData(self, section: int, _: Qt.Orientation, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return _alignment(section)
        is_title = role == Qt.ItemDataRole.DisplayRole and section < len(_COLUMNS)
        return list(_COLUMNS)[section] if is_title else None

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        item, column = self.items[index.row()], index.column()
        if role == Qt.ItemDataRole.DisplayRole:
            return self._cell(item, column)
        if role == Qt.ItemDataRole.ForegroundRole:
            plain = "muted" if item.status == "rejected" else "ink"
            return theme.colour(plain if column else _STATES[item.status][1])
        if role == Qt.ItemDataRole.ToolTipRole:
            return parts.tip(", ".join(filter(None, [item.title, item.detail, item.status])))
        return _alignment(column) if role == Qt.ItemDataRole.TextAlignmentRole else None

    def _cell(self, item: Item, column: int) -> str:
        if column == 0:
            return _STATES[item.status][0]
        if column == 1:
            is_typed = item.kind in ("note", "strip") and item.detail
            return wording.printable(item.detail) if is_typed else item.title
        if column == 2:
            return self._feed.clock(item.start_s)
        if column > _FIRST_NUMBER:
            return f"{item.rate_bpm:.0f}" if item.rate_bpm else ""
        if item.kind in ("note", "rate"):
            return ""
        return wording.length(item.length_s)


class Worklist(QTableView):
    chosen = notifier(object)

    def __init__(self, feed: Feed) -> None:
        super().__init__()
        self.items: list[Item] = []
        self.current: Item | None = None
        """The one that keys act on. It is always in view."""
        self._latest: Item | None = None
        """Where Up and Down go on from."""
        self.rows = _Rows(feed, self)
        self.filter = parts.Choice("Findings on show", [(ALL, ALL)], "small")
        self.filter.setSizeAdjustPolicy(self.filter.SizeAdjustPolicy.AdjustToContents)
        self.filter.activated.connect(self._rearrange)
        self.setModel(self.rows)
        self.setAccessibleName("Findings")
        self.setFont(theme.font(12, figures=True))
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.pressed.connect(lambda index: self.choose(self.rows.items[index.row()]))
        heads, side = self.horizontalHeader(), self.verticalHeader()
        assert heads is not None
        assert side is not None
        side.hide()
        side.setDefaultSectionSize(24)
        self.heads = heads
        heads.setMinimumSectionSize(20)
        for column, (width, _) in enumerate(_COLUMNS.values()):
            self.setColumnWidth(column, width)
        latest = feed.clock(feed.info.duration_s)
        self.setColumnWidth(
            2, max(round(theme.metrics(self.font()).horizontalAdvance(latest)) + 16, 72)
        )
        heads.setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        heads.setHighlightSections(False)
        heads.setSectionsClickable(True)
        heads.setSortIndicatorShown(True)
        heads.setSortIndicator(1, Qt.SortOrder.AscendingOrder)
        heads.sortIndicatorChanged.connect(self._rearrange)

    @property
    def open_count(self) -> int:
        return sum(item.status == "open" for item in self.items)

    @property
    def open_on_show(self) -> list[Item]:
        return [item for item in self.rows.items if item.status == "open"]

    def show_items(self, items: list[Item]) -> None:
        self.items, wanted = items, self.filter.currentData()
        counts = Counter(item.title for item in sorted(items, key=_COLUMNS["Finding"][1]))
        self.filter.clear()
        for name in (ALL, OPEN, *counts):
            self.filter.addItem(f"{name} ({counts[name]:,})" if name in counts else name, name)
        self.filter.choose(wanted)
        self._arrange()

    def decide(self, items: Sequence[Item], status: Status) -> None:
        """Show a decision before it is saved, and go on to the next open finding."""
        decided, rows = set(items), self.rows.items
        at = rows.index(self.current) if self.current in rows else 0
        waiting = [i for i in rows[at:] + rows[:at] if i.status == "open" and i not in decided]
        self.items = [i._replace(status=status) if i in decided else i for i in self.items]
        self._arrange()
        if waiting:
            self.choose(waiting[0])

    def step(self, by: int) -> None:
        if rows := self.rows.items:
            at = rows.index(self._latest) + by if self._latest in rows else 0
            self.choose(rows[min(max(at, 0), len(rows) - 1)])

    def choose(self, item: Item) -> None:
        self.point_at(item)
        self.chosen.emit(item)

    def follow(self, view: Span, cursor_s: float, *, afresh: bool = False) -> None:
        """Take up the shortest finding at the cursor, or the nearest in view, or else none."""

        def is_in_view(item: Item) -> bool:
            return item.start_s <= view.stop_s and item.end_s >= view.start_s

        def order(item: Item) -> tuple[bool, bool, float]:
            is_away = max(item.start_s - cursor_s, cursor_s - item.end_s) > _NEAR_S
            return item.status == "rejected", is_away, item.length_s

        if afresh or not (self.current and is_in_view(self.current)):
            found = min(filter(is_in_view, self.rows.items), key=order, default=None)
            if found != self.current:
                self.point_at(found)

    def point_at(self, item: Item | None) -> None:
        self.current, self._latest = item, item or self._latest
        if item in self.rows.items:
            row = self.rows.items.index(item)
            self.selectRow(row)
            self.scrollTo(self.rows.index(row, 0))
        else:
            self.clearSelection()

    def mouseMoveEvent(self, _: QMouseEvent | None) -> None:
        """A drag would highlight another row than the one that the keys act on."""

    def _rearrange(self) -> None:
        self._arrange()
        if first := next(iter(self.open_on_show or self.rows.items), None):
            self.choose(first)

    def _arrange(self) -> None:
        wanted, order = self.filter.currentData(), list(_COLUMNS.values())
        if wanted == OPEN:
            shown = [item for item in self.items if item.status == "open"]
        else:
            shown = [item for item in self.items if wanted in (ALL, item.title)]
        is_reversed = self.heads.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
        shown.sort(key=order[self.heads.sortIndicatorSection()][1], reverse=is_reversed)
        self.rows.beginResetModel()
        self.rows.items = shown
        self.rows.endResetModel()
        self._latest = self._latest and successor(self._latest, shown)
        self.point_at(self.current and successor(self.current, shown))


def _alignment(column: int) -> Qt.AlignmentFlag:
    flags = Qt.AlignmentFlag
    return flags.AlignVCenter | (flags.AlignRight if column >= _FIRST_NUMBER else flags.AlignLeft)
