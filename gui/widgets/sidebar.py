"""The whole recording: its verdict, its episodes and events, and its details."""

import html
import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from PyQt6.QtCore import QAbstractListModel, QModelIndex, QPointF, QRectF, QSize, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import (
    QFrame,
    QLabel,
    QListView,
    QScrollArea,
    QSizePolicy,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTabWidget,
)

from afstream import wording
from afstream.catalog.findings import EVENT_TYPES, LABELS
from afstream.engine.events import Summary
from afstream.engine.settings import NO_BEATS_S
from afstream.engine.tables import Table, alert_of
from afstream.engine.trend.rhythm_events import event_type_of
from afstream.review.figures import figures
from afstream.wording.facts import facts
from gui import icons, theme, words
from gui.feeds.base import Feed
from gui.feeds.model import ResultModel
from gui.feeds.stretch import moment_of
from gui.notifier import notifier
from gui.plots import drawing
from gui.widgets import parts

_ROOT = QModelIndex()


class Entry(NamedTuple):
    time_s: float
    title: str
    aside: str
    detail: str
    mark: str
    colour: str
    more: str = ""
    """For the tooltip."""


class _Model(QAbstractListModel):
    """Words a row only when it comes into view, since a month can hold thousands."""

    def __init__(self, describe: Callable[[np.void], Entry], parent: QListView) -> None:
        super().__init__(parent)
        self.table: Table = np.empty(0, [])
        self._describe = describe

    def entry(self, index: QModelIndex) -> Entry:
        return self._describe(self.table[index.row()])

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.table)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole):
            entry = self.entry(index)
            text = words.joined(entry.title, entry.aside, entry.detail)
            is_tip = role == Qt.ItemDataRole.ToolTipRole
            return parts.tip(f"{text}\n{entry.more}".strip()) if is_tip else text
        return None


class _Delegate(QStyledItemDelegate):
    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex) -> QSize:
        return QSize(100, 44)

    def paint(
        self, painter: QPainter | None, option: QStyleOptionViewItem, index: QModelIndex
    ) -> None:
        model = index.model()
        assert painter is not None
        assert isinstance(model, _Model)
        entry, area = model.entry(index), QRectF(option.rect)
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(area, theme.colour("accent_wash"))
        elif option.state & QStyle.StateFlag.State_MouseOver:
            painter.fillRect(area, theme.colour("hover"))
        left, right = area.left() + 34, area.right() - 14
        y = area.top() + (14 if entry.detail else 22)
        icons.draw(painter, entry.mark, QPointF(left - 14, y), 14, entry.colour)
        font = theme.font(12, figures=True)
        taken = drawing.text(painter, right, y, entry.aside, font=font, anchor=drawing.RIGHT)
        room, font = right - left, theme.font(13, 500)
        drawing.text(painter, left, y, entry.title, colour="ink", font=font, room=room - taken - 6)
        drawing.text(painter, left, y + 17, entry.detail, font=theme.font(12), room=room + 8)


class Listing(QListView):
    sought = notifier(float)

    def __init__(self, name: str, empty_note: str, describe: Callable[[np.void], Entry]) -> None:
        super().__init__()
        self._empty_note = empty_note
        self.rows = _Model(describe, self)
        self.setModel(self.rows)
        self.setItemDelegate(_Delegate(self))
        self.setAccessibleName(name)
        self.setUniformItemSizes(True)
        self.setMouseTracking(True)
        self.setVerticalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.clicked.connect(self._go)

    def show_table(self, table: Table) -> None:
        rows, had = self.rows, len(self.rows.table)
        if len(table) < had:
            rows.beginResetModel()
            rows.table = table
            rows.endResetModel()
        elif len(table) > had:
            rows.beginInsertRows(_ROOT, had, len(table) - 1)
            rows.table = table
            rows.endInsertRows()
        else:
            rows.table = table
        if viewport := self.viewport():
            viewport.update()

    def currentChanged(self, current: QModelIndex, previous: QModelIndex) -> None:
        super().currentChanged(current, previous)
        if previous.isValid() and current.isValid():
            self._go(current)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        if len(self.rows.table) == 0:
            with QPainter(self.viewport()) as painter:
                drawing.text(painter, 14, 24, self._empty_note, font=theme.font(12))

    def _go(self, index: QModelIndex) -> None:
        self.sought.emit(self.rows.entry(index).time_s)


class Sidebar(QFrame):
    sought = notifier(float)

    def __init__(self, feed: Feed) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self._feed = feed
        self._scope = parts.label(role="muted", font=theme.font(12, 500))
        self.verdict = parts.label(font=theme.font(16, 600), wrap=True)
        self.grounds = parts.label(role="muted", font=theme.font(12), wrap=True)
        self.others = parts.label(font=theme.font(12, 600), wrap=True)
        """The findings of the headline after the first."""
        self.unassessed = parts.label(role="muted", font=theme.font(11), wrap=True)
        self._mark = parts.Glyph("undetermined", "muted", 16)
        self.episodes = Listing("Episodes", "No AF episodes to list", self._episode)
        self.events = Listing("Events", "No events to list", self._event)
        self.details = QLabel()
        self.details.setTextFormat(Qt.TextFormat.RichText)
        self.details.setWordWrap(True)
        self.details.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.details.setContentsMargins(14, 12, 10, 12)
        self.details.setFont(theme.font(12))
        flags = Qt.TextInteractionFlag
        self.details.setTextInteractionFlags(
            flags.TextSelectableByMouse | flags.LinksAccessibleByMouse
        )
        self.details.linkActivated.connect(lambda link: self.sought.emit(float(link)))
        scroller = QScrollArea()
        scroller.setWidget(self.details)
        scroller.setWidgetResizable(True)
        self.tabs = QTabWidget()
        self.tabs.setMinimumHeight(1)  # The lists give way to a long headline.
        for page in (self.episodes, self.events):
            self.tabs.addTab(page, page.accessibleName())
        self.tabs.addTab(scroller, "Details")
        title = parts.row(self._mark, self.verdict, gap=4)
        title.setStretchFactor(self.verdict, 1)
        head = parts.column(
            self._scope,
            title,
            self.grounds,
            self.others,
            self.unassessed,
            gap=4,
            margins=(14, 12, 10, 4),
        )
        self.tabs.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        layout = parts.column(head, self.tabs, gap=0, margins=(0, 0, 0, 8))
        layout.setStretchFactor(self.tabs, 1)
        self.setLayout(layout)
        self.setMinimumWidth(250)

    def refresh(self) -> None:
        feed, model = self._feed, self._feed.model
        for index, (listing, table) in enumerate(
            [(self.episodes, _with_ongoing(model)), (self.events, model.events)]
        ):
            listing.show_table(table)
            count = f" {len(table):,}" if len(table) else ""
            self.tabs.setTabText(index, listing.accessibleName() + count)
        manifest = model.relabelled(feed.results.manifest) if feed.results else None
        scope = "Whole recording"
        if manifest and manifest.range:
            scope = wording.span_text(feed.source, manifest.start_s, manifest.end_s)
        self._scope.setText(words.joined(scope, feed.review_state))
        first, *others = wording.statements(manifest) if manifest else [None]
        self._mark.setVisible(first is not None and first.colour != "no_af")
        self.others.setText(words.joined(*(each.title for each in others if each)))
        self.others.setVisible(bool(others))
        older = "" if model.has_types else "ventricular rhythms, asystole, ectopy, "
        self.unassessed.setText(f"Not assessed: {older}{wording.NEVER_ASSESSED}")
        if manifest is None or first is None:
            self.verdict.setText("No verdict yet")
            self.grounds.setText("Its verdict comes at the end.")
            self._show_details([("Note", warning) for warning in feed.info.warnings])
            return
        if first.is_urgent and self.verdict.text() != first.title:
            self.tabs.setCurrentWidget(self.events)
        self._mark.show_icon(first.icon, first.colour)
        parts.set_role(self.verdict, "error" if first.is_urgent else "")
        self.verdict.setText(first.title)
        self.grounds.setText(_grounds(manifest.summary, first))
        settings = wording.settings_text(manifest.settings, manifest.summary)
        notes = [("Note", caution) for caution in wording.cautions(manifest)]
        self._show_details(
            [
                ("Findings", wording.headline_text(manifest)),
                *notes,
                *facts(manifest),
                ("Settings", settings),
            ]
        )

    def _show_details(self, facts: list[wording.Fact]) -> None:
        muted, results = theme.current().muted, self._feed.results
        links: dict[str, str] = defaultdict(str)
        for figure in figures(results) if results else ():
            if figure.times_s:
                links[figure.fact] += f" &nbsp;<a href='{figure.times_s[0]}'>{figure.place}</a>"
        self.details.setText(
            "".join(
                f"<p style='margin:0 0 9px 0'><span style='color:{muted}'>"
                f"{words.sentence(heading.strip())}</span>{links[heading]}{'<br>' * bool(heading)}"
                f"{html.escape(text)}</p>"
                for heading, text in facts
            )
        )

    def _episode(self, episode: np.void) -> Entry:
        start_s, label, sampen = episode["start_s"], episode["label"], episode["sampen"]
        length = wording.duration(episode["end_s"] - start_s)
        clock = self._feed.clock(start_s)
        if not label:
            return Entry(start_s, "AF", clock, f"{length} so far", "pulse", "alert")
        if math.isfinite(sampen):
            detail = words.joined(length, f"SampEn {sampen:.3f}", f"{episode['daf_hz']:.1f} Hz")
            if episode["reason"]:
                title = f"AF, no class: {words.short_reason(episode)}"
                more = words.interval_text(episode)
                return Entry(start_s, title, clock, detail, "pulse", "alert", more)
            title = wording.row_label(episode) if episode["borderline"] else f"{LABELS[label]} AF"
            more = words.joined(words.interval_text(episode), words.f_waves_text(episode))
            return Entry(start_s, title, clock, detail, label, label, more)
        detail = words.joined(length, f"no class: {words.short_reason(episode)}")
        return Entry(start_s, "AF", clock, detail, "pulse", "alert", words.explanation(episode))

    def _event(self, event: np.void) -> Entry:
        alert, (title, detail) = alert_of(event), words.event_words(event)
        kind = EVENT_TYPES.get(event_type_of(alert) or "")
        if alert.kind == "no_beats":
            kind = self._feed.model.silence_between(alert.time_s, alert.time_s + NO_BEATS_S)
            title, detail = kind.title, kind.remark
        mark, colour = "alert" if alert.kind == "lead_off" else "no_af", "muted"
        if alert.kind == "threshold_crossing":
            mark = colour = alert.detail
        time_s = alert.time_s
        if kind and kind.alert == alert.kind:
            mark, colour = kind.icon, kind.colour
            time_s = moment_of(time_s, alert.duration_s or 0)
        clock = self._feed.clock(alert.time_s)
        return Entry(time_s, title, clock, words.sentence(detail), mark, colour)


def _with_ongoing(model: ResultModel) -> Table:
    """Return the episodes, and a row without a label for the one that is going on."""
    episodes: Table = model.episodes[model.episodes["sustained"]]
    if (start_s := model.ongoing_since_s) is None:
        return episodes
    row = np.zeros(1, model.episodes.dtype)
    row["start_s"], row["end_s"], row["label"] = start_s, model.spans_s["af"][-1, 1], ""
    return np.concatenate([episodes, row])


def _grounds(summary: Summary, first: wording.Statement) -> str:
    readable = f"{wording.percent(summary.readable_fraction)} readable"
    has_one_class = first.kind is None and wording.is_measured(summary) and not summary.mixed
    daf = f"DAF {summary.daf_hz:.1f} Hz" if summary.daf_hz and has_one_class else ""
    size = f"{summary.f_wave_uv:.0f} µV" if summary.f_wave_uv and has_one_class else ""
    lines = [words.sentence(first.ground), words.joined(daf, size, readable)]
    return "\n".join(filter(None, lines))
