"""Every edit that the window offers, as an action with its keys."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QFileDialog, QMenu, QWidget

from afstream import wording
from afstream.catalog.findings import BEAT_TYPES
from afstream.errors import AfstreamError
from afstream.labels import import_labels
from afstream.results.folder import ResultFolder
from afstream.results.journal import Edit
from afstream.review import edits
from afstream.review.session import Review
from afstream.review.shapes import beats_shaped_like
from afstream.review.worklist import Item
from gui.dialogs.note import StripDialog
from gui.feeds.file import FileFeed
from gui.feeds.stretch import Span, extent_of
from gui.review.ecg import BEAT_REACH_S
from gui.review.worklist import Worklist
from gui.widgets import parts
from gui.widgets.transport import Transport

_LABEL_FILES = "Rhythm labels or EDF+ notes (*)"
_STRIP_REACH_S = 3.0


class Commands:
    """An edit that cannot be made is explained in `hint`, and changes nothing."""

    def __init__(
        self,
        owner: QWidget,
        feed: FileFeed,
        worklist: Worklist,
        transport: Transport,
        select: Callable[[Span | None], None],
    ) -> None:
        self._owner, self._feed, self._list, self._transport = owner, feed, worklist, transport
        self._select = select
        self.selection: Span | None = None
        self.hint = ""
        self._from_s: float | None = None
        add = self._add
        self.accept = add("Accept", partial(self._decide, accepted=True), "A", icon="tick")
        self.reject = add("Reject", partial(self._decide, accepted=False), "X", icon="close")
        self.undo = add("Undo", partial(self._go_back, undo=True), "Ctrl+Z", icon="undo")
        redo = partial(self._go_back, undo=False)
        self.redo = add("Redo", redo, "Ctrl+Shift+Z", "Ctrl+Y", icon="redo")
        self.finding_menu = self._menu(
            "Finding",
            add("Go to its start", lambda: transport.seek(self._finding().start_s), ","),
            add("Go to its end", lambda: transport.seek(self._finding().end_s), "."),
            None,
            add("Start the episode here", partial(self._trim, at_start=True), "Shift+I"),
            add("End the episode here", partial(self._trim, at_start=False), "Shift+O"),
            add("Merge with the next", self._merge, "M"),
            None,
            add("Accept all listed", partial(self._decide_all, accepted=True), "Shift+A"),
            add("Reject all listed", partial(self._decide_all, accepted=False), "Shift+X"),
            None,
            add("Import labels or notes…", self._import, "Ctrl+I"),
        )
        self.on_findings = [self.accept, self.reject, *self.finding_menu.actions()]
        marks = [
            add(f"Mark as {name}", partial(self._mark, mark), str(key))
            for key, (mark, name) in enumerate(edits.MARKS.items(), 1)
        ]
        self.mark_menu = self._menu(
            "Mark",
            *marks,
            None,
            add("Select from here", self._select_from, "I"),
            add("Select to here", self._select_to, "O"),
            add("Select nothing", lambda: select(None), "Backspace"),
            None,
            add("Keep as a strip for the report…", self._keep_strip, "K"),
        )
        self.beat_menu = self._beat_menu()
        self.context_menu = QMenu(owner)
        for menu in (self.beat_menu, self.mark_menu, self.finding_menu):
            self.context_menu.addMenu(menu)

    def _add(self, text: str, run: Callable[[], object], *keys: str, icon: str = "") -> QAction:
        def explained() -> None:
            self.hint = ""
            try:
                run()
            except AfstreamError as error:
                self.hint = str(error)

        return parts.action(self._owner, text, explained, *keys, icon=icon)

    def _menu(self, title: str, *actions: QAction | None) -> QMenu:
        menu = QMenu(title, self._owner)
        for action in actions:
            menu.addAction(action) if action else menu.addSeparator()
        return menu

    def _beat_menu(self) -> QMenu:
        add, types = self._add, [(letter, kind.title) for letter, kind in BEAT_TYPES.items()]
        menu = self._menu(
            "Beat",
            *(add(f"Beat is {name}", partial(self._retype, t), f"Shift+{t}") for t, name in types),
            None,
            add("Add a beat here", self._add_beat, "B", "Insert"),
            add("Delete the beat", self._delete_beat, "D", "Delete"),
            None,
        )
        alike = [add(name, partial(self._retype_shape, letter)) for letter, name in types]
        menu.addMenu(self._menu("All beats of this shape are", *alike))
        return menu

    @property
    def _results(self) -> ResultFolder:
        if (results := self._feed.final_results) is None:
            raise AfstreamError("Edits can be made once the analysis is complete.")
        return results

    def _finding(self) -> Item:
        if self._list.current is None:
            raise AfstreamError("Choose a finding in the list first.")
        return self._list.current

    def _beat_s(self) -> float:
        beat_s = self._feed.model.beat_near(self._transport.cursor_s, BEAT_REACH_S)
        if beat_s is None:
            raise AfstreamError("Click on a beat first.")
        return beat_s

    def _decide(self, *, accepted: bool) -> None:
        item = self._finding()
        is_decided = item.status in (("accepted", "") if accepted else ("rejected",))
        self._decide_these([] if is_decided else [item], accepted=accepted)

    def _decide_all(self, *, accepted: bool) -> None:
        self._decide_these(self._list.open_on_show, accepted=accepted)

    def _decide_these(self, items: list[Item], *, accepted: bool) -> None:
        if items:
            self._feed.edit((edits.accept if accepted else edits.reject)(self._results, *items))
        self._list.decide(items, "accepted" if accepted else "rejected")

    def _trim(self, *, at_start: bool) -> None:
        item, at_s = self._finding(), self._transport.cursor_s

        def trim(review: Review) -> Edit:
            # The other end may have been moved a moment ago.
            now = edits.as_it_stands(review.results, review.automatic, item)
            span = (at_s, now.end_s) if at_start else (now.start_s, at_s)
            return edits.trim(review.results, now, *span)

        self._feed.edit(trim)

    def _merge(self) -> None:
        item = self._finding()
        standing = [i for i in self._list.items if i.kind == item.kind and i.status != "rejected"]
        later = next((each for each in standing if each.start_s > item.start_s), None)
        if later is None:
            raise AfstreamError("No episode of this kind follows.")
        self._feed.edit(edits.merge(self._results, item, later))

    def _mark(self, mark: str) -> None:
        """Without a selection, it is the chosen episode that is renamed."""
        span, item, at_s = self.selection, self._list.current, self._transport.cursor_s
        if span is None and item and item.start_s <= at_s <= item.end_s and item.status:
            span = Span(item.start_s, item.end_s)
        if span is None:
            raise AfstreamError("Select a stretch first: drag over it, or press I and O.")
        self._feed.edit(edits.mark(self._results, mark, *span))
        self._select(None)

    def _keep_strip(self) -> None:
        """Without a selection, it is the few seconds around the cursor."""
        results, at_s = self._results, self._transport.cursor_s
        first_s, last_s = extent_of(self._feed)
        near = Span(max(at_s - _STRIP_REACH_S, first_s), min(at_s + _STRIP_REACH_S, last_s))
        span = self.selection or near
        edits.strip(results, *span)  # Refuses it before a title is typed.
        dialog = StripDialog(self._owner, wording.span_text(self._feed.source, *span))
        dialog.chosen.connect(lambda title: self._feed.edit(edits.strip(results, *span, title)))
        dialog.open()

    def _select_from(self) -> None:
        self._from_s = self._transport.cursor_s
        self._select(Span(self._from_s, self._from_s))

    def _select_to(self) -> None:
        if self.selection is None:
            raise AfstreamError("Press I at the other end first.")
        start_s = self._from_s if self._from_s in self.selection else self.selection.start_s
        self._select(Span(*sorted((start_s or 0.0, self._transport.cursor_s))))

    def _retype(self, letter: str) -> None:
        beat_s = self._beat_s()
        self._feed.edit(lambda review: edits.retype(review.results, [beat_s], letter))

    def _retype_shape(self, letter: str) -> None:
        beat_s = self._beat_s()

        def retype(review: Review) -> Edit:
            alike_s = beats_shaped_like(review.recording(), review.results.beats["time_s"], beat_s)
            return edits.retype(review.results, alike_s.tolist(), letter)

        self._feed.edit(retype)

    def _add_beat(self) -> None:
        at_s = self._transport.cursor_s
        self._feed.edit(lambda review: edits.add_beat(review.results, at_s))

    def _delete_beat(self) -> None:
        beat_s = self._beat_s()
        self._feed.edit(lambda review: edits.delete_beats(review.results, [beat_s]))

    def _go_back(self, *, undo: bool) -> None:
        def step(review: Review) -> str:
            if undo and review.journal.edits:
                return f"Undone: {review.undo().title}"
            if not undo and review.journal.undone:
                return f"Done again: {review.redo().title}"
            return f"Nothing to {'undo' if undo else 'redo'}"

        self._feed.edit(step)

    def _import(self) -> None:
        near = str(self._feed.info.path.parent)
        path, _ = QFileDialog.getOpenFileName(self._owner, "Import", near, _LABEL_FILES)
        if path:
            self._feed.edit(lambda review: import_labels(review.results, Path(path)))
