"""The words of a note, and the title of a strip."""

from PyQt6.QtWidgets import QWidget

from afstream.results.journal import LONGEST_TITLE, UNNAMED_NOTE
from gui.dialogs.form import Form, entry
from gui.notifier import notifier


class NoteDialog(Form):
    chosen = notifier(str)

    def __init__(self, parent: QWidget, clock: str, *, is_saved: bool) -> None:
        super().__init__(parent, f"Note at {clock}", "Save", width=440)
        if is_saved:
            self.add_note("The moment is saved already. Words can be added now.")
        self.words = entry("such as palpitations, or flecainide 200 mg")
        self.words.setMaxLength(500)
        self.add("What happened", self.words)
        self.add_cancel()
        self.words.setFocus()

    def accept(self) -> None:
        text = self.words.text().strip() or UNNAMED_NOTE
        super().accept()
        self.chosen.emit(text)


class StripDialog(Form):
    chosen = notifier(str)

    def __init__(self, parent: QWidget, span: str) -> None:
        super().__init__(parent, f"Strip of {span}", "Add to the report", width=440)
        self.words = entry("optional")
        self.words.setMaxLength(LONGEST_TITLE)
        self.add("Title", self.words)
        self.add_cancel()
        self.words.setFocus()

    def accept(self) -> None:
        super().accept()
        self.chosen.emit(self.words.text())
