"""Read a field as the command line reads its flag."""

from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import TypeVar

from PyQt6.QtWidgets import QLineEdit

from afstream.errors import AfstreamError

Value = TypeVar("Value")


def parsed(field: QLineEdit, parse: Callable[[str], Value]) -> Value | None:
    """Return None for an empty field, or raise AfstreamError with the field's name."""
    try:
        return parse(field.text().strip()) if field.text().strip() else None
    except ArgumentTypeError as error:
        raise AfstreamError(f"{field.accessibleName()}: {error}.") from None
