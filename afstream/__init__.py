"""A streaming Holter monitor for atrial fibrillation. Research software, not a medical device."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from afstream._version import __version__
from afstream.errors import AfstreamError

if TYPE_CHECKING:
    from afstream.analysis import analyze, load
    from afstream.engine.events import Alert, Beat, Episode, Minute, Window
    from afstream.engine.monitor import Monitor
    from afstream.entropy.sample import sample_entropy

__all__ = [
    "AfstreamError",
    "Alert",
    "Beat",
    "Episode",
    "Minute",
    "Monitor",
    "Window",
    "__version__",
    "analyze",
    "load",
    "sample_entropy",
]

# Imported on first use, so that `afstream --help` loads neither NumPy nor Numba.
_HOMES = {
    "analyze": "afstream.analysis",
    "load": "afstream.analysis",
    "Monitor": "afstream.engine.monitor",
    "sample_entropy": "afstream.entropy.sample",
    **dict.fromkeys(("Alert", "Beat", "Episode", "Minute", "Window"), "afstream.engine.events"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'afstream' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
