"""The usual layout of a recording: readouts, trend, signal and lists."""

import itertools
import math
from functools import partial

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QWidget

from afstream.catalog.findings import SHADED, URGENT
from afstream.engine.settings import MINUTE_S, WINDOW_DELAY_S, WINDOW_S
from afstream.wording import WHAT_SAMPEN_MEANS
from gui import theme
from gui.feeds.base import Feed
from gui.feeds.live import LiveFeed
from gui.feeds.stretch import SPECTRUM_STEP_S, Span, StretchReader, Wish, around, extent_of
from gui.plots.navigation import Trend
from gui.plots.plot import Plot
from gui.plots.signal import SignalPlot
from gui.plots.spectrogram import SPECTRA_S, Spectrogram
from gui.plots.strip import FEW_LEADS
from gui.preferences import Preferences
from gui.readings import live_readings, readings_at
from gui.widgets import parts
from gui.widgets.cards import PaperChoices, card, split
from gui.widgets.legend import Legend
from gui.widgets.readouts import Readouts
from gui.widgets.sidebar import Sidebar
from gui.widgets.transport import Transport
from gui.words import joined

_LIVE_TREND_STEP_S = 300
_TURNS = ("lists", "trend", None, None, None, None)
"""What is redrawn in each frame of an analysis. Both in every frame would slow the window."""


class MonitorLayout(QWidget):
    def __init__(self, feed: Feed, preferences: Preferences, transport: Transport) -> None:
        super().__init__()
        self.feed = feed
        self._reader = StretchReader(feed)
        self._drawn: object = None
        self._listed: object = None
        self._turns = itertools.cycle(_TURNS)
        self.readouts, self.legend = Readouts(), Legend()
        self.trend, self.signal, self.spectrogram = Trend(feed), SignalPlot(feed), Spectrogram(feed)
        self.sidebar, self.transport = Sidebar(feed), transport
        for listing in (self.sidebar.episodes, self.sidebar.events, self.sidebar):
            listing.sought.connect(self.transport.seek)
        for plot in (self.trend, self.signal, self.spectrogram):
            plot.sought.connect(self.transport.seek)
        self.transport.jumped.connect(self.trend.reveal)
        many = len(feed.info.leads) > FEW_LEADS
        self._enlargers = [
            parts.action(self, "Enlarge the trend", lambda: self._enlarge(0), "T", icon="enlarge"),
            parts.action(self, "Enlarge the signal", lambda: self._enlarge(1), "S", icon="enlarge"),
        ]
        self.paper = PaperChoices(self.signal, preferences, fitted=many)
        self._scale = parts.Elided(font=theme.font(11))
        self.meaning = parts.Elided(WHAT_SAMPEN_MEANS, font=theme.font(11))
        halve = partial(split, preferences)
        top = halve("trend_and_lists", self._trend_card(), self.sidebar, (1100, 290))
        low = halve("signal_and_spectra", self._signal_card(), self._spectra_card(), (1100, 290))
        name, heights = ("rows_many_leads", (340, 320)) if many else ("rows", (385, 275))
        self._halves = (top, low)
        rows = halve(name, top, low, heights)
        rows.setOrientation(Qt.Orientation.Vertical)
        layout = parts.column(self.readouts, rows)
        layout.setStretchFactor(rows, 1)
        self.setLayout(layout)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    @property
    def is_current(self) -> bool:
        stretch = self.signal.stretch
        return stretch is not None and stretch.wish == self._wish() and self._drawn == self._state

    @property
    def shown_trend(self) -> Trend:
        return self.trend

    @property
    def ecg_span(self) -> Span:
        return self._wish().ecg

    @property
    def captioned_plots(self) -> list[list[tuple[Plot, str]]]:
        """The rows of an exported picture, below the trend."""
        signal = self.signal, joined("Signal", self.signal.scale_text)
        return [[signal, (self.spectrogram, "Atrial spectrogram, DAF track")]]

    def tick(self) -> None:
        feed, transport = self.feed, self.transport
        if not (feed.is_live or transport.was_moved) and self._drawn != self._state:
            self._go_to_first_finding()
        self._show_findings()
        start_s, stop_s = extent_of(feed)
        if feed.is_live:
            stop_s = math.ceil(max(feed.now_s, WINDOW_S) / _LIVE_TREND_STEP_S) * _LIVE_TREND_STEP_S
        self.trend.set_whole(start_s, stop_s)
        self.trend.follow(transport.cursor_s)
        shaded = [each for each in SHADED[::-1] if len(feed.model.spans_s[each])]
        self.legend.follow(
            shaded,
            self.trend.kinds_of_moments,
            sampen=self.trend.shows_sampen,
            markers=self.trend.shows_markers,
            windows=self.trend.shows_windows,
        )
        self.meaning.setVisible(self.trend.shows_sampen)
        if isinstance(feed, LiveFeed) and transport.is_following:
            self.readouts.show_readings(live_readings(feed))
        else:
            self.readouts.show_readings(readings_at(feed.model, transport.cursor_s))
        if stretch := self._reader.take():
            self.signal.show_stretch(stretch)
            self.spectrogram.show_stretch(stretch)
        self._scale.show_text(self.signal.scale_text)

    def ask(self) -> None:
        self._reader.ask(self._wish())

    def refresh(self) -> None:
        self.sidebar.refresh()
        for plot in (self.trend, self.signal, self.spectrogram):
            plot.redraw()

    def shut(self) -> None:
        self._reader.close()

    @property
    def _state(self) -> object:
        model = self.feed.model
        return model, model.revision, self.feed.source, len(self.feed.notes)

    def _show_findings(self) -> None:
        """The signal and spectrogram need not follow: what concerns them changes the wish."""
        turn, state = next(self._turns), self._state
        is_calm = self.feed.activity is None
        if self._drawn != state and (is_calm or turn == "trend"):
            self._drawn = state
            self.trend.redraw()
        if self._listed != state and (is_calm or turn == "lists"):
            self._listed = state
            self.sidebar.refresh()

    def _wish(self) -> Wish:
        feed, cursor_s, width_s = self.feed, self.transport.cursor_s, self.signal.width_s
        length_s, analysed_s = feed.info.duration_s, feed.model.analysed_s
        ecg = atrial = around(cursor_s, width_s, length_s, 1 / self.signal.px_per_s)
        if self.transport.is_following:
            ecg = atrial = Span(feed.now_s - width_s, feed.now_s)
            if analysed_s:
                end_s = min(length_s - WINDOW_DELAY_S, analysed_s)
                atrial = Span(end_s - width_s, end_s)
        spectra_s = SPECTRA_S if feed.is_live else min(SPECTRA_S, math.ceil(length_s) or 1)
        spectra = around(cursor_s, spectra_s, length_s, SPECTRUM_STEP_S)
        until_s = min(analysed_s, max(atrial.stop_s, spectra.stop_s) + 2 * WINDOW_S)
        source = feed.info.fs_hz, feed.waves_path
        return Wish(cursor_s, ecg, atrial, spectra, *source, length_s, until_s, feed.edition)

    def _go_to_first_finding(self) -> None:
        """Choose the longest urgent finding, an early verdict, the first AF, or readable signal."""
        model = self.feed.model
        judged = model.minutes[~np.isnan(model.minutes["sampen"])]
        urgent_s = np.vstack([model.spans_s[each] for each in URGENT])
        silent = self.feed.results.manifest.summary.no_beats if self.feed.results else None
        if not (silent and silent.count) and model.finding_at(0) == "no_beats":
            urgent_s = urgent_s[urgent_s[:, 0] >= WINDOW_S]  # The electrodes were not on yet.
        if len(urgent_s):
            start_s, end_s = urgent_s[np.argmax(np.diff(urgent_s))]
            self.transport.seek(min((start_s + end_s) / 2, start_s + WINDOW_S))
        elif len(judged) > 2 or (len(judged) and self.feed.results):
            start_s = judged["start_s"][:3][-1]
            self.transport.seek((start_s + min(start_s + MINUTE_S, model.analysed_s)) / 2)
        elif self.feed.results:
            windows = self.feed.results.windows
            seen = windows[windows["rhythm"] == ("af" if model.af_s else "not_af")]
            self.transport.seek(seen["start_s"][:5][-1] if len(seen) else model.start_s)

    def _trend_card(self) -> QFrame:
        trend = self.trend
        zooms = [
            parts.action(self, "Zoom out", lambda: trend.zoom(0.5), "-", icon="zoom_out"),
            parts.action(self, "Zoom in", lambda: trend.zoom(2), "+", "=", icon="zoom_in"),
            parts.action(self, "Show the whole recording", trend.show_whole, "0", icon="fit"),
        ]
        tools = (parts.Tool(action, "small") for action in (*zooms, self._enlargers[0]))
        body = QWidget()
        body.setLayout(parts.column(trend, parts.row(self.meaning, margins=(12, 0, 0, 0)), gap=0))
        return card("Trend", body, self.legend, parts.row(*tools, gap=0))

    def _signal_card(self) -> QFrame:
        enlarge = parts.Tool(self._enlargers[1], "small")
        return card("Signal", self.signal, 12, self._scale, parts.STRETCH, self.paper.row, enlarge)

    def _spectra_card(self) -> QFrame:
        key = parts.Elided("— DAF track", font=theme.font(11))
        return card("Atrial spectrogram", self.spectrogram, parts.STRETCH, key, 4)

    def _enlarge(self, index: int) -> None:
        """Give one half of the page all the room, or take it back."""
        is_enlarged = not self._halves[1 - index].isHidden()
        for each, (half, action) in enumerate(zip(self._halves, self._enlargers, strict=True)):
            half.setVisible(each == index or not is_enlarged)
            action.setData("shrink" if each == index and is_enlarged else "enlarge")
        self.setFocus()
