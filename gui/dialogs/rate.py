"""Ask for the sampling rate of a file that states none."""

from PyQt6.QtWidgets import QWidget

from afstream.engine.settings import MAX_FS_HZ, MIN_FS_HZ
from afstream.wording import printable
from gui.dialogs.form import Form, decimal, entry
from gui.notifier import notifier
from gui.words import FIELDS


class RateDialog(Form):
    """It suggests only the user's own earlier rate: a guess would give plausible, wrong results."""

    chosen = notifier(float)

    def __init__(self, parent: QWidget, file_name: str, earlier_hz: float | None) -> None:
        super().__init__(parent, "What is the sampling rate?", "Open", width=440)
        self.add_note(
            f"{printable(file_name)} does not state it. Look it up in the recorder's manual or "
            "export settings: every time, heart rate and frequency depends on it."
        )
        self.rate = entry(f"{MIN_FS_HZ:g} to {MAX_FS_HZ:g}")
        self.rate.setText(f"{earlier_hz:.10g}" if earlier_hz else "")
        self.rate.selectAll()
        self.add(FIELDS["--fs"], self.rate)
        self.add_cancel()
        self.rate.setFocus()

    def accept(self) -> None:
        try:
            fs_hz = float(decimal(self.rate.text()))
        except ValueError:
            fs_hz = 0.0
        if MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
            super().accept()
            self.chosen.emit(fs_hz)
        else:
            self.complain(f"Give a number from {MIN_FS_HZ:g} to {MAX_FS_HZ:g}.")
