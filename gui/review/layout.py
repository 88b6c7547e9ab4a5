"""The review layout. It ties the findings, the trend and the views to the cursor and the keys."""

from functools import partial

from PyQt6.QtCore import QPoint
from PyQt6.QtGui import QAction, QResizeEvent
from PyQt6.QtWidgets import QWidget

from afstream.arrays import Floats
from afstream.review.worklist import Item
from gui import words
from gui.feeds.file import FileFeed
from gui.feeds.stretch import Span, extent_of, moment_of
from gui.plots.navigation import Trend
from gui.plots.plot import Plot
from gui.preferences import Preferences
from gui.review.choice import Choice, TypeBar
from gui.review.commands import Commands
from gui.review.findings import WIDTH_PX, FindingsCard
from gui.review.focus import Focus
from gui.review.views import Views
from gui.review.worklist import Worklist
from gui.widgets import parts
from gui.widgets.cards import split
from gui.widgets.transport import Transport

_USAGE = "Drag to measure or select. Click a beat to choose it. F1 lists the keys."
_HISTOGRAM_USAGE = "Drag over bars to select their beats. Early N beats may be S."
_ONE_HEAD_ROW_PX = 1160


class ReviewLayout(QWidget):
    def __init__(
        self, feed: FileFeed, preferences: Preferences, transport: Transport, note: QAction
    ) -> None:
        super().__init__()
        self._feed, self._transport = feed, transport
        self._drawn: object = None
        self._before_click: Choice | None = None
        self.worklist, self.trend = Worklist(feed), Trend(feed, compact=True)
        self.focus = Focus(feed, transport, self.worklist, self._in_view)
        self.commands = Commands(self, feed, self.worklist, transport, self.focus)
        self.findings = FindingsCard(feed, self.worklist, self.commands)
        self.views = Views(feed, preferences, transport, self.commands.split)
        self.type_bar = TypeBar(lambda letter: self.commands.types[letter].trigger())
        self.status = parts.Elided()
        self._lay_out(preferences, note)
        self._add_keys()
        self._connect()
        self._suit_view(self.views.shown)

    @property
    def shown_trend(self) -> Trend:
        views = self.views
        return views.ranges.trend if views.shown is views.ranges else self.trend

    @property
    def ecg_span(self) -> Span:
        return self.focus.selection or self.views.ecg.span_for(self._transport.cursor_s)

    @property
    def is_current(self) -> bool:
        return self.findings.is_current and self.views.is_current

    @property
    def captioned_plots(self) -> list[list[tuple[Plot, str]]]:
        """The rows of an exported picture, below the trend."""
        ecg = self.views.ecg
        return [
            [(plot, ecg.scale_text if plot is ecg else plot.accessibleName())]
            for plot in self.views.plots_on_show
        ]

    def tick(self) -> None:
        feed = self._feed
        self.findings.tick()
        if editor := feed.start_editing():
            editor.keep_templates(wanted=self._in_templates)
        self.status.show_text(self._status_text(), "alert" if self.commands.hint else "muted")
        self.focus.follow_cursor()
        self.type_bar.follow(feed.final_results, self.focus.choice)
        for tool in self._beside_type_bar:
            tool.setVisible(self.type_bar.isHidden())
        trend = self.shown_trend
        trend.set_whole(*extent_of(feed))
        if self._drawn != (trend, feed.model, feed.model.revision):
            self._drawn = trend, feed.model, feed.model.revision
            trend.redraw()
        trend.follow(self._transport.cursor_s)
        self.views.tick()

    def ask(self) -> None:
        self.views.ask()

    def show_range(self, span: Span | None) -> None:
        self.focus.select(span)
        self.views.open(self.views.ranges)

    def refresh(self) -> None:
        self.trend.redraw()
        self.views.refresh()

    def shut(self) -> None:
        self.views.shut()

    def resizeEvent(self, _: QResizeEvent | None) -> None:
        self.views.fit_head(is_wide=self.width() >= _ONE_HEAD_ROW_PX)

    @property
    def _in_templates(self) -> bool:
        return self.views.shown is self.views.templates

    def _in_view(self) -> list[Span]:
        views = self.views
        tachogram = [views.intervals.tachogram.span] if views.shown is views.intervals else []
        return [views.signal.span_for(self._transport.cursor_s), *tachogram, self.shown_trend.span]

    def _status_text(self) -> str:
        views, editor = self.views, self._feed.editor
        done = ("Working…" if editor.is_busy else editor.last_done) if editor else ""
        if self._in_templates:
            return self.commands.hint or words.joined(done, views.templates.usage)
        selected = "" if views.shown is views.ranges else self.focus.description
        usage = _HISTOGRAM_USAGE if views.shown is views.histograms else _USAGE
        return self.commands.hint or selected or done or usage

    def _lay_out(self, preferences: Preferences, note: QAction) -> None:
        self._mark_button = parts.menu_button(self.commands.mark_menu)
        self._undo_button = parts.Tool(self.commands.undo, "small")
        self._beside_type_bar = (
            parts.menu_button(self.commands.beat_menu),
            parts.Tool(note, "small", named=True),
        )
        tools = self.type_bar, self._undo_button, self._mark_button, *self._beside_type_bar
        foot = parts.row(self.status, parts.STRETCH, *tools, gap=2, margins=(12, 0, 4, 0))
        inside = parts.column(self.views, foot, gap=4, margins=(2, 0, 4, 2))
        inside.setStretchFactor(self.views, 1)
        self._overview = parts.frame("card", parts.column(self.trend, margins=(2, 8, 4, 2)))
        reading, right = parts.frame("card", inside), QWidget()
        column = parts.column(self._overview, reading)
        column.setStretchFactor(reading, 1)
        right.setLayout(column)
        halves = split(preferences, "review", self.findings, right, (WIDTH_PX, 900))
        self.setLayout(parts.column(halves))

    def _add_keys(self) -> None:
        add = partial(parts.action, self)
        add("Next finding", lambda: self._step(+1), "Down")
        add("Previous finding", lambda: self._step(-1), "Up")
        add("Next page", lambda: self.views.turn(+1), "PgDown")
        add("Previous page", lambda: self.views.turn(-1), "PgUp")
        add("Zoom in", lambda: self.shown_trend.zoom(2), "+", "=")
        add("Zoom out", lambda: self.shown_trend.zoom(0.5), "-")
        add("Show the whole recording", lambda: self.shown_trend.show_whole(), "0")
        self.views.add_keys(self)

    def _connect(self) -> None:
        focus, views = self.focus, self.views
        trends = self.trend, views.ranges.trend
        self.worklist.chosen.connect(self._go_to)
        self.findings.summary.sought.connect(self._click)
        views.changed.connect(self._suit_view)
        views.templates.chosen.connect(focus.choose)
        views.intervals.beats_chosen.connect(focus.choose_beats)
        views.histograms.beats_chosen.connect(self._choose_in_histogram)
        focus.edited.connect(self._go_on)
        for marking in (views.ecg, views.intervals, views.histograms):
            focus.chosen.connect(marking.mark_beats)
        for trend in trends:
            self._transport.jumped.connect(trend.reveal)
        for plot in (*trends, *views.time_plots):
            plot.sought.connect(self._click)
            plot.selected.connect(self._drag)
            focus.selected.connect(plot.select)
        for plot in views.time_plots:
            plot.menu_wanted.connect(self._show_menu)

    def _suit_view(self, left: QWidget) -> None:
        """The ranges and the templates take the whole page."""
        views, commands, in_templates = self.views, self.commands, self._in_templates
        has_findings = views.shown is not views.ranges and not in_templates
        for card in (self._overview, self.findings):
            card.setVisible(has_findings)
        for action in commands.on_findings:  # No key may decide a finding that is not in view.
            action.setEnabled(has_findings)
        for action in commands.mark_menu.actions():
            action.setEnabled(not in_templates)
        for letter, action in commands.types.items():
            action.setShortcuts([f"Shift+{letter}", *[letter] * in_templates])
        self._undo_button.setVisible(in_templates)
        self._mark_button.setVisible(not in_templates)
        if in_templates:
            self.focus.select(None)
            views.templates.offer()
        elif left is views.templates:
            self.focus.select(None)
        elif views.shown is views.ranges or not self.focus.selection:
            self.focus.choose(None)

    def _go_to(self, item: Item) -> None:
        time_s = moment_of(item.start_s, item.length_s)
        if item.kind in ("af", "flutter"):
            time_s = item.start_s
        elif item.kind == "rate":
            time_s = item.start_s + item.length_s / 2
        self.commands.hint = ""
        self.focus.select(None)
        self.focus.go_to(item, time_s)

    def _step(self, by: int) -> None:
        if self._in_templates:
            self.views.templates.step(by * self.views.templates.cards.columns)
        else:
            self.worklist.step(by)

    def _click(self, time_s: float) -> None:
        """The keys go back to the beat at the cursor, unless they are the cards'."""
        self._before_click = self.focus.choice
        if not self._in_templates:
            self.focus.choose(None)
        self.focus.point_at(time_s)

    def _show_menu(self, at: QPoint) -> None:
        """Within a selection, it is for the selected beats."""
        span = self.focus.selection
        if span and span.start_s <= self._transport.cursor_s <= span.stop_s:
            self.focus.choose(self._before_click)
        self.commands.context_menu.popup(at)

    def _drag(self, span: Span | None) -> None:
        """Under the cards, it only measures."""
        (self.views.ecg if self._in_templates else self.focus).select(span)

    def _choose_in_histogram(self, times_s: Floats) -> None:
        self.focus.select(None)
        self.focus.choose_beats(times_s)
        if len(times_s):
            self._transport.seek(float(times_s[0]))

    def _go_on(self, letter: str) -> None:
        if not self._in_templates:
            self.focus.select(None)
        elif letter or self.views.templates.opened:
            self.views.templates.decide(letter)
