"""The shape that all dialogs share."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QFormLayout, QLabel, QLayout, QLineEdit, QWidget

from gui import theme
from gui.widgets import parts


class Form(QDialog):
    """A title, rows of fields, and buttons."""

    def __init__(self, parent: QWidget, title: str, confirm: str, *, width: int = 500) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.rows = QFormLayout()
        self.rows.setHorizontalSpacing(16)
        self.rows.setVerticalSpacing(8)
        self.rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.problem = parts.label(role="error", wrap=True)
        self.problem.hide()
        self.confirm = parts.button(confirm, self.accept, "primary")
        self.confirm.setDefault(True)
        self._buttons = parts.row(parts.STRETCH, self.confirm)
        heading = parts.label(title, font=theme.font(18, 600))
        heading.setFixedWidth(width - 48)
        layout = parts.column(
            heading, self.rows, self.problem, 4, self._buttons, gap=12, margins=(24, 20, 24, 20)
        )
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.setLayout(layout)

    def add_cancel(self) -> None:
        self._buttons.insertWidget(1, parts.button("Cancel", self.reject))

    def add(self, name: str, field: QWidget | QLayout) -> None:
        title = parts.label(name)
        title.setMinimumHeight(28)
        if isinstance(field, QWidget):
            field.setAccessibleName(name)
        self.rows.addRow(title, field)

    def add_heading(self, text: str) -> None:
        heading = parts.label(text, "muted", theme.font(12, 600))
        heading.setContentsMargins(0, 10 if self.rows.count() else 0, 0, 0)
        self.rows.addRow(heading)

    def add_note(self, text: str, role: str = "muted") -> QLabel:
        note = parts.label(text, role, theme.font(12), wrap=True)
        self.rows.addRow(note)
        return note

    def complain(self, text: str) -> None:
        self.problem.setText(text)
        self.problem.show()


def entry(placeholder: str) -> QLineEdit:
    field = QLineEdit()
    field.setPlaceholderText(placeholder)
    return field


def decimal(text: str) -> str:
    """Accept a decimal comma as well."""
    return text.strip().replace(",", ".")
