"""Every edit that the window offers, as an action with its keys."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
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
from afstream.review.worklist import Item
from gui.dialogs.note import StripDialog
from gui.feeds.file import FileFeed
from gui.feeds.stretch import Span, extent_of
from gui.review.ecg import BEAT_REACH_S
from gui.review.focus import Focus
from gui.review.worklist import Worklist
from gui.widgets import parts
from gui.widgets.transport import Transport

_LABEL_FILES = "Rhythm labels or EDF+ notes (*)"
_STRIP_REACH_S = 3.0
_EPISODES = ("af", "flutter")


class Commands:
    """An edit that cannot be made is explained in `hint`, and changes nothing."""

    def __init__(
        self,
        owner: QWidget,
        feed: FileFeed,
        worklist: Worklist,
        transport: Transport,
        focus: Focus,
    ) -> None:
        self._owner, self._feed, self._list, self._transport = owner, feed, worklist, transport
        self._focus = focus
        self._hint, self._asked = ("", 0), ""
        self._from_s: float | None = None
        add = self._add
        self.accept = add("Accept", partial(self._decide, accepted=True), "A", icon="tick")
        self.reject = add("Reject", partial(self._decide, accepted=False), "X", icon="close")
        self.undo = add("Undo", partial(self._go_back, undo=True), "Ctrl+Z", icon="undo")
        redo = partial(self._go_back, undo=False)
        self.redo = add("Redo", redo, "Ctrl+Shift+Z", "Ctrl+Y", icon="redo")
        self.finding_menu = self._menu(
            "Finding",
            add(
                "Go to its start",
                lambda: focus.go_to(self._finding(), self._finding().start_s),
                ",",
            ),
            add("Go to its end", lambda: focus.go_to(self._finding(), self._finding().end_s), "."),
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
            add("Select nothing", lambda: focus.select(None), "Backspace"),
            None,
            add("Keep as a strip for the report…", self._keep_strip, "K"),
        )
        self.on_findings = [self.accept, self.reject, *self.finding_menu.actions()]
        self.types = {
            letter: add(f"Type as {kind.title}", partial(self._retype, letter), f"Shift+{letter}")
            for letter, kind in BEAT_TYPES.items()
        }
        self.split = add("Split off", self._split, "T", icon="export")
        self.beat_menu = self._menu(
            "Beat",
            *self.types.values(),
            None,
            add("Add a beat here", self._add_beat, "B", "Insert"),
            add("Delete the beat", self._delete_beats, "D", "Delete"),
            None,
            add("Next selected beat", self._go_to_next_beat, "J"),
        )
        self.context_menu = QMenu(owner)
        for menu in (self.beat_menu, self.mark_menu, self.finding_menu):
            self.context_menu.addMenu(menu)

    @property
    def hint(self) -> str:
        """It lasts until the next command or edit."""
        text, steps = self._hint
        return text if steps == self._steps_given else ""

    @hint.setter
    def hint(self, text: str) -> None:
        self._hint = text, self._steps_given

    @property
    def _steps_given(self) -> int:
        return self._feed.editor.steps_given if self._feed.editor else 0

    def _confirm(self, question: str) -> None:
        """Ask for a second press: refuse, unless the last press was refused in the same words."""
        if (text := f"{question} Press again to go on.") != self._asked:
            raise AfstreamError(text)

    def _add(self, text: str, run: Callable[[], object], *keys: str, icon: str = "") -> QAction:
        def explained() -> None:
            self._asked, self.hint = self.hint, ""
            try:
                run()
            except AfstreamError as error:
                self.hint = str(error)

        return parts.action(self._owner, text, explained, *keys, icon=icon)

    def _menu(self, title: str, *actions: QAction | None) -> QMenu:
        menu = QMenu(title, self._owner)
        for action in actions:
            if action:
                menu.addAction(action)
            else:
                menu.addSeparator()
        return menu

    @property
    def _results(self) -> ResultFolder:
        if (results := self._feed.final_results) is None:
            raise AfstreamError("Edits can be made once the analysis is complete.")
        return results

    def _finding(self) -> Item:
        if self._list.current is None:
            raise AfstreamError("No listed finding is in view. Choose one, or press Down.")
        return self._list.current

    def _decide(self, *, accepted: bool) -> None:
        item = self._finding()
        is_decided = item.status in (("accepted", "") if accepted else ("rejected",))
        self._decide_these([] if is_decided else [item], accepted=accepted)

    def _decide_all(self, *, accepted: bool) -> None:
        items = self._list.open_on_show
        which = wording.counted(len(items), "finding")
        if accepted and (urgent := sum(item.is_urgent for item in items)):
            self._confirm(f"This accepts {which}, {urgent:,} urgent.")
        if not accepted and items:
            count = edits.beats_changed(self._results, edits.reject(self._results, *items))
            if count or any(item.is_urgent for item in items):
                beats = wording.counted(count, "beat")
                self._confirm(f"This rejects {which}, and changes {beats}.")
        self._decide_these(items, accepted=accepted)

    def _decide_these(self, items: list[Item], *, accepted: bool) -> None:
        if items:
            self._feed.edit((edits.accept if accepted else edits.reject)(self._results, *items))
        self._list.decide(items, "accepted" if accepted else "rejected")

    def _trim(self, *, at_start: bool) -> None:
        at_s = self._transport.cursor_s
        item = self._episode_ending(at_s, at_start=at_start)

        def trim(review: Review) -> Edit:
            # The other end may have been moved a moment ago.
            now = edits.as_it_stands(review.results, review.automatic, item)
            span = (at_s, now.end_s) if at_start else (now.start_s, at_s)
            return edits.trim(review.results, now, *span)

        self._feed.edit(trim)

    def _episode_ending(self, at_s: float, *, at_start: bool) -> Item:
        """Return the chosen episode, or the nearest in view that could start or end here."""
        if (current := self._list.current) and current.kind in _EPISODES:
            return current
        near = [
            item
            for item in self._list.items
            if item.kind in _EPISODES and item.status != "rejected"
            if (at_s < item.end_s if at_start else at_s > item.start_s)
            if self._focus.has_in_view(Span(item.start_s, item.end_s))
        ]
        if not near:
            raise AfstreamError("No episode of AF or flutter is in view.")
        return min(near, key=lambda item: max(item.start_s - at_s, at_s - item.end_s))

    def _merge(self) -> None:
        item = self._finding()
        standing = [i for i in self._list.items if i.kind == item.kind and i.status != "rejected"]
        following = (each for each in standing if each.start_s > item.start_s)
        later = min(following, key=lambda each: each.start_s, default=None)
        if later is None:
            raise AfstreamError("No episode of this kind follows.")
        self._feed.edit(edits.merge(self._results, item, later))

    def _mark(self, mark: str) -> None:
        """Without a selection, it is the chosen finding that is renamed."""
        span, item, at_s = self._focus.selection, self._list.current, self._transport.cursor_s
        is_marked_so = item is not None and item.kind == mark and item.status != "rejected"
        if span:
            self._focus.check_selection()
            edit = edits.mark(self._results, mark, *span)
        elif item and item.start_s <= at_s <= item.end_s and item.status and not is_marked_so:
            edit = edits.mark(self._results, mark, item.start_s, item.end_s)
            if (count := edits.beats_changed(self._results, edit)) > 1:
                self._confirm(f"{edit.title}: this changes {count:,} beats.")
        else:
            raise AfstreamError("Select a stretch first: drag over it, or press I and O.")
        self._feed.edit(edit)
        self._focus.select(None)

    def _keep_strip(self) -> None:
        """Without a selection, it is the few seconds around the cursor."""
        results, at_s = self._results, self._transport.cursor_s
        first_s, last_s = extent_of(self._feed)
        near = Span(max(at_s - _STRIP_REACH_S, first_s), min(at_s + _STRIP_REACH_S, last_s))
        self._focus.check_selection()
        span = self._focus.selection or near
        edits.strip(results, *span)  # Refuses it before a title is typed.
        dialog = StripDialog(self._owner, wording.span_text(self._feed.source, *span))
        dialog.chosen.connect(lambda title: self._feed.edit(edits.strip(results, *span, title)))
        dialog.open()

    def _select_from(self) -> None:
        self._from_s = self._transport.cursor_s
        self._focus.select(Span(self._from_s, self._from_s))

    def _select_to(self) -> None:
        if self._focus.selection is None:
            raise AfstreamError("Press I at the other end first.")
        start_s = (
            self._from_s if self._from_s in self._focus.selection else self._focus.selection.start_s
        )
        self._focus.select(Span(*sorted((start_s or 0.0, self._transport.cursor_s))))

    def _retype(self, letter: str) -> None:
        times_s, choice = self._focus.beats_s(), self._focus.choice
        template = choice.template if choice else None
        self._feed.edit(
            lambda review: (
                edits.retype_template(review.results, template, letter)
                if template
                else edits.retype(review.results, times_s, letter)
            )
        )
        self._focus.edited.emit(letter)

    def _split(self) -> None:
        if self._focus.choice is None or self._focus.choice.template:
            raise AfstreamError("Open a template and pick beats first, or drag over some.")
        times_s = self._focus.beats_s()
        self._feed.edit(lambda review: edits.split(review.results, times_s))
        self._focus.edited.emit("")

    def _go_to_next_beat(self) -> None:
        if self._focus.choice is None:
            raise AfstreamError("Drag over some beats first.")
        times_s = np.sort(self._focus.choice.times_s)
        later = times_s.searchsorted(self._transport.cursor_s + BEAT_REACH_S)
        self._transport.seek(float(times_s[later % len(times_s)]))

    def _add_beat(self) -> None:
        at_s = self._transport.cursor_s
        self._feed.edit(lambda review: edits.add_beat(review.results, at_s))

    def _delete_beats(self) -> None:
        if len(times_s := self._focus.beats_s()) > 1:
            self._confirm(f"This deletes {len(times_s):,} beats.")
        self._feed.edit(lambda review: edits.delete_beats(review.results, times_s))
        self._focus.edited.emit("")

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
