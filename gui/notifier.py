"""Qt signals that pass the type check under every release of PyQt6."""

from typing import Any

from PyQt6.QtCore import pyqtSignal


def notifier(*types: type) -> pyqtSignal:
    """Declare a signal. Some of PyQt6's stubs wrongly demand a keyword for `pyqtSignal`."""
    declare: Any = pyqtSignal
    signal: pyqtSignal = declare(*types)
    return signal
