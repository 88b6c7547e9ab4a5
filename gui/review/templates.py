"""The templates as cards, grouped by type. One can be opened, for a card of each of its beats."""

from functools import partial

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QHideEvent, QShowEvent
from PyQt6.QtWidgets import QWidget

from afstream import wording
from afstream.catalog.findings import BEAT_TYPES
from afstream.review.templates import Template
from gui import theme, words
from gui.feeds.file import FileFeed
from gui.notifier import notifier
from gui.review.cards import Card, Cards
from gui.review.choice import Choice
from gui.widgets import parts
from gui.widgets.transport import Transport

_ORDER = "VSQPN"
_SUPERIMPOSED = 16
_SCALED_TEMPLATES = 8
_USAGE = "N, S, V, P or Q retypes the template, and the next comes up. Enter opens it."
_USAGE_WITHIN = "Drag, or use Shift or Ctrl, to pick several. Enter shows the beat in the strip."


class TemplateView(QWidget):
    """The transport is hidden meanwhile, which frees its keys."""

    chosen = notifier(object)
    wanted_in_strip = notifier()

    def __init__(self, feed: FileFeed, transport: Transport, split: QAction) -> None:
        super().__init__()
        self._feed, self._transport = feed, transport
        self.templates: list[Template] = []
        self.opened: Template | None = None
        self._given: list[Template] | None = None
        self._decided: dict[int, str] = {}
        """The types that keys have given, until those edits show."""
        self._anchor, self._picked = 0, set[int]()
        self.cards = cards = Cards(feed)
        cards.pressed.connect(self._press)
        cards.opened.connect(self.open)
        cards.turned.connect(self.turn)
        self.title = parts.Elided(colour="ink", font=theme.font(12, 500, figures=True))
        self._page = parts.label(role="muted", font=theme.font(12, figures=True))
        add = partial(parts.action, self)
        back = add("All templates", self.close_template, "Escape", icon="undo")
        add("Open", self.open, "Return", "Enter")
        add("Pick the page", lambda: self._point_at(cards.current, set(cards.shown)), "Ctrl+A")
        for key, by in (("Left", -1), ("Right", +1)):
            add(key, partial(self.step, by), key)
            add(f"Pick to the {key}", partial(self.step, by, extend=True), f"Shift+{key}")
        self._within = [parts.Tool(each, "small", named=True) for each in (back, split)]
        pager = (
            parts.Tool(add(name, partial(self.turn, by), icon=icon), "small")
            for name, by, icon in (("Previous page", -1, "previous"), ("Next page", 1, "next"))
        )
        head = parts.row(
            self._within[0],
            self.title,
            parts.STRETCH,
            self._within[1],
            self._page,
            *pager,
            margins=(12, 0, 8, 0),
        )
        column = parts.column(head, cards, gap=2)
        column.setStretchFactor(cards, 1)
        self.setLayout(column)
        self._show(0)

    @property
    def usage(self) -> str:
        return _USAGE_WITHIN if self.opened else _USAGE

    @property
    def is_current(self) -> bool:
        latest = self._feed.editor.templates if self._feed.editor else None
        return latest is not None and latest is self._given and self.cards.is_current

    def tick(self) -> None:
        editor, cards = self._feed.editor, self.cards
        templates = editor.templates if editor else None
        if templates is not self._given and not (editor and editor.is_busy):
            self._take(templates)
        pages = -(-cards.count // cards.per_page)
        self._page.setText(f"Page {cards.current // cards.per_page + 1:,} of {max(pages, 1):,}")
        cards.tick()

    def step(self, by: int, *, extend: bool = False) -> None:
        if count := self.cards.count:
            keys = Qt.KeyboardModifier
            index = min(max(self.cards.current + by, 0), count - 1)
            self._press(index, keys.ShiftModifier if extend else keys.NoModifier)

    def turn(self, pages: int) -> None:
        self.step(pages * self.cards.per_page)

    def open(self) -> None:
        if self.opened:
            self.wanted_in_strip.emit()
        elif self.templates:
            self.opened = self.templates[self.cards.current]
            self._show(0)

    def close_template(self) -> None:
        if opened := self.opened:
            self.opened = None
            self._show(self._place_of(opened.number) or 0)

    def decide(self, letter: str) -> None:
        """Show a decision before it is saved, and go on to the next template or beat."""
        at = self.cards.current
        if self.opened:
            self.step(max(self._picked, default=at) + 1 - at)
            return
        self._decided[self.templates[at].number] = letter
        places = [*range(at, len(self.templates)), *range(at)]
        self._show(next((place for place in places if not self._is_checked(place)), at))

    def showEvent(self, _: QShowEvent | None) -> None:
        if self._transport.player:
            self._transport.player.pause()
        self._transport.hide()

    def hideEvent(self, _: QHideEvent | None) -> None:
        self._transport.show()

    def offer(self) -> None:
        """Tell which beats the keys now act on."""
        cards = self.cards
        if not cards.count:
            self.chosen.emit(None)
            return
        self._transport.seek(cards.shown[cards.current].bold_s)
        if self.opened:
            self.chosen.emit(Choice(self.opened.times_s[sorted(self._picked or {cards.current})]))
        else:
            self.chosen.emit(
                Choice(self.templates[cards.current].times_s, self.templates[cards.current])
            )

    def _take(self, templates: list[Template] | None) -> None:
        """Stay with the template or beat that was pointed at, wherever it has moved."""
        at, opened = self.cards.current, self.opened
        number = (opened or self.templates[at]).number if self.templates else None
        self._given, self._decided = templates, {}
        self.templates = sorted(templates or (), key=lambda each: _ORDER.index(each.type))
        largest = (templates or [])[:_SCALED_TEMPLATES]
        self.cards.scale_s = np.array([each.times_s[-1] for each in largest])
        place = self._place_of(number)
        self.opened = self.templates[place] if opened and place is not None else None
        if opened and self.opened:
            at = int((self.opened.times_s == opened.times_s[at]).argmax())
        self._show(at if self.opened else place or 0)

    def _place_of(self, number: int | None) -> int | None:
        return next((i for i, each in enumerate(self.templates) if each.number == number), None)

    def _is_checked(self, place: int) -> bool:
        return self.templates[place].is_checked or self.templates[place].number in self._decided

    def _show(self, current: int) -> None:
        opened, self._anchor, self._picked = self.opened, current, set()
        for tool in self._within:
            tool.setVisible(opened is not None)
        if opened:
            beats = wording.counted(len(opened.times_s), f"{opened.type} beat")
            self.title.show_text(f"Template {opened.number}: {beats}, the least like it first")
            self.cards.show_cards(len(opened.times_s), partial(self._beat_card, opened), current)
        else:
            self.title.show_text(self._totals())
            self.cards.show_cards(len(self.templates), self._template_card, current)
        if self.isVisible():
            self.offer()

    def _totals(self) -> str:
        if not self.templates:
            return "Sorting the beats…" if self._given is None else "There are no templates"
        totals = dict.fromkeys((each.type for each in self.templates), 0)
        for each in self.templates:
            totals[each.type] += len(each.times_s)
        checked = sum(map(self._is_checked, range(len(self.templates))))
        return words.joined(
            *(f"{count:,} {BEAT_TYPES[letter].title}" for letter, count in totals.items()),
            f"{checked} of {wording.counted(len(self.templates), 'template')} checked",
        )

    def _template_card(self, place: int) -> Card:
        number, letter, times_s, earliness, _ = self.templates[place]
        letter = self._decided.get(number, letter)
        ranks = np.unique(np.linspace(0, len(times_s) - 1, _SUPERIMPOSED).astype(int))
        corner = f"{'✓ ' * self._is_checked(place)}#{number}"
        title, foot = f"{letter}  {len(times_s):,}", wording.timing(earliness)
        return Card(letter, title, corner, foot, float(times_s[-1]), times_s[ranks])

    def _beat_card(self, template: Template, place: int) -> Card:
        """The template's most typical beat lies behind it."""
        at_s = float(template.times_s[place])
        rr_s = self._feed.model.beats_between(at_s, at_s + 1e-3)["rr_s"]
        foot = f"RR {1000 * rr_s[0]:.0f} ms" if np.isfinite(rr_s).any() else ""
        clock = self._feed.clock(at_s)
        return Card(template.type, template.type, clock, foot, at_s, template.times_s[-1:])

    def _press(self, index: int, modifiers: Qt.KeyboardModifier) -> None:
        picked = set[int]()
        if modifiers & Qt.KeyboardModifier.ShiftModifier:
            picked = set(range(min(self._anchor, index), max(self._anchor, index) + 1))
        else:
            self._anchor = index
        if modifiers & Qt.KeyboardModifier.ControlModifier:
            picked = (self._picked or {self.cards.current}) ^ {index}
        self._point_at(index, picked)

    def _point_at(self, index: int, picked: set[int]) -> None:
        """Templates are taken one at a time."""
        self._picked = picked if self.opened else set()
        self.cards.point_at(index, self._picked)
        self.offer()
