"""Ask which channels of a file are its ECG leads."""

from collections.abc import Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from afstream.engine.settings import MAX_LEADS
from afstream.wording import printable
from gui.dialogs.form import Form
from gui.notifier import notifier


class ChannelDialog(Form):
    """Nothing is ticked at first: afstream asks because it has no guess."""

    chosen = notifier(tuple)
    """The channels' numbers, as text. Their names may be empty or equal."""

    def __init__(self, parent: QWidget, file_name: str, channels: Sequence[str]) -> None:
        super().__init__(parent, "Which channels are the ECG?", "Open", width=440)
        self.add_note(
            f"afstream cannot tell them in {printable(file_name)}. Tick the surface ECG leads: "
            "any other signal would be analysed as if it were a heart."
        )
        self.channels = QListWidget()
        self.channels.setAccessibleName("Channels")
        self._items = [
            QListWidgetItem(f"{number}   {printable(name)}", self.channels)
            for number, name in enumerate(channels, 1)
        ]
        for item in self._items:
            item.setCheckState(Qt.CheckState.Unchecked)
        self.rows.addRow(self.channels)
        self.add_cancel()
        self.channels.setFocus()

    def accept(self) -> None:
        numbers = tuple(
            str(number)
            for number, item in enumerate(self._items, 1)
            if item.checkState() == Qt.CheckState.Checked
        )
        if 1 <= len(numbers) <= MAX_LEADS:
            super().accept()
            self.chosen.emit(numbers)
        else:
            self.complain(f"Tick from 1 to {MAX_LEADS} channels.")
