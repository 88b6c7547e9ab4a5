"""A streaming Holter monitor for atrial fibrillation. Research software, not a medical device."""

from afstream._version import __version__

__all__ = ["__version__"]
