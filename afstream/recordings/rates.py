"""Which sampling rate counts: the file's own, or the one that the user gave."""

import math

from afstream.recordings.base import MissingRateError


def require_rate(asked_hz: float | None) -> float:
    """Return the user's rate for a file that states none."""
    if asked_hz is None:
        raise MissingRateError("it states no sampling rate. Give the rate in Hz with --fs.")
    return asked_hz


def header_rate(stated_hz: float, asked_hz: float | None) -> float:
    """Return a header's rate, or the user's where it has 0 or a mark such as -9 for "unknown"."""
    if stated_hz > 0:
        return float(stated_hz)
    if asked_hz is None:
        raise MissingRateError(
            f"by its header, its sampling rate is {stated_hz:g} Hz. Give the rate in Hz with --fs."
        )
    return asked_hz


def note_unused_rate(asked_hz: float | None, stated_hz: float, warnings: list[str]) -> None:
    """A file's own rate wins, so that one --fs can serve a folder of mixed files."""
    if asked_hz is not None and not math.isclose(asked_hz, stated_hz, rel_tol=1e-6):
        warnings.append(f"The file's own rate of {stated_hz:g} Hz is used, not {asked_hz:g} Hz.")
