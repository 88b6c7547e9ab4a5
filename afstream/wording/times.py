"""Times as users type them, and the range of a recording that they ask for."""

import math
import re

from afstream.engine.settings import WINDOW_S, Range
from afstream.errors import AfstreamError
from afstream.results.manifest import Manifest, Reading, Source
from afstream.wording import text as words

FORMS = "Give seconds from the start, or a time such as 14:30, 14:30:15 or 02:00+1d."
_CLOCK = re.compile(
    r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?:\s*([ap])\.?m\.?)?(?:\s*\+(\d{1,3})d)?", re.I
)


def parse_clock(text: str, source: Source) -> float | None:
    """Return the seconds from the start for a time as `wording.clock` writes it.

    A time of day that comes before the start means the next day.
    """
    match = _CLOCK.fullmatch(text.strip())
    if not match:
        return None
    hours, minutes, seconds, days = (
        float((match[n] or "0").replace(",", ".")) for n in (1, 2, 3, 5)
    )
    if match[4]:
        hours = hours % 12 + 12 * (match[4] in "pP")
    time_s = days * words.DAY_S + hours * 3600 + minutes * 60 + seconds
    time_s -= words.start_of_day_s(source)
    if -60 < time_s < 0 and not match[3]:  # 14:30 names a start at 14:30:20, not the next day.
        return 0.0
    return float(time_s + words.DAY_S if time_s < 0 else time_s)


def check_time(time: float | str) -> str:
    """Return a time as text, or raise if no recording could have it."""
    text = str(time).strip()
    if not _CLOCK.fullmatch(text):
        try:
            seconds = float(text)
        except ValueError:
            seconds = math.nan
        if not 0 <= seconds < math.inf:
            raise AfstreamError(f"{words.printable(text)[:30]!r} is no time. {FORMS}")
        return repr(seconds)
    return text


def seconds_of(time: float | str, source: Source, *, after_s: float = -1.0) -> float:
    """Return seconds from the start. A time of day is the first such after `after_s`."""
    text = check_time(time)
    time_s = parse_clock(text, source)
    if time_s is None:
        return float(text)
    while source.start and "+" not in text and time_s <= after_s:
        time_s += words.DAY_S
    return time_s


def span_asked(
    manifest: Manifest, start: float | str | None = None, end: float | str | None = None
) -> tuple[float, float]:
    """Return the part of some results that lies between two times."""
    source = manifest.recording
    start_s = manifest.start_s if start is None else seconds_of(start, source)
    end_s = manifest.end_s if end is None else seconds_of(end, source, after_s=start_s)
    start_s, end_s = max(start_s, manifest.start_s), min(end_s, manifest.end_s)
    if start_s >= end_s:
        held = words.span_text(source, manifest.start_s, manifest.end_s)
        raise AfstreamError(f"There is nothing from {start} to {end}. The results cover {held}.")
    return start_s, end_s


def range_asked(reading: Reading, source: Source, recording_s: float) -> Range | None:
    """Return the 2-s windows whose middles lie between start and end. None if that is all."""
    if reading.start is None and reading.end is None:
        return None
    start_s = seconds_of(reading.start or 0, source)
    end_s = math.inf if reading.end is None else seconds_of(reading.end, source, after_s=start_s)
    whole = " to ".join(words.clock(source, at_s) for at_s in (0, recording_s))
    last_s = recording_s // WINDOW_S * WINDOW_S
    first_s, stop_s = (
        math.ceil(min(at_s, last_s) / WINDOW_S - 0.5) * WINDOW_S for at_s in (start_s, end_s)
    )
    if first_s >= stop_s:
        raise AfstreamError(
            f"there is nothing from {reading.start or 0} to {reading.end or 'the end'}. Give a "
            f"range of {WINDOW_S:g} s or more within its {recording_s:g} s ({whole})."
        )
    stop_s = recording_s if end_s >= recording_s else stop_s
    return None if (first_s, stop_s) == (0, recording_s) else Range(first_s, stop_s, recording_s)
