"""Numbers, lengths and times as text."""

import math

from afstream.results.manifest import Source

DAY_S = 86_400
NOT_ASSESSED = "not assessed"

Fact = tuple[str, str]
"""A heading and its text."""


def printable(text: str) -> str:
    """Return a user's text without line breaks, terminal escapes and other control signs."""
    return "".join(sign if sign.isprintable() else "?" for sign in text)


def number(value: float | None, spec: str, unit: str = "") -> str:
    """Return a formatted number, or a dash for a missing one."""
    return "-" if value is None or math.isnan(value) else f"{value:{spec}} {unit}".rstrip()


def percent(share: float | None) -> str:
    """Return a share in per cent, never rounding a little to none or nearly all to all."""
    if share is not None and 0 < share < 0.001:
        return "<0.1 %"
    if share is not None and 0.999 < share < 1:
        return ">99.9 %"
    return number(None if share is None else 100 * share, ".1f", "%").replace(".0 ", " ")


def duration(seconds: float) -> str:
    """Return a length of time in its two largest units, such as "3 h 5 min"."""
    minutes, rest_s = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    parts = [(hours, "h"), (minutes, "min")] if hours else [(minutes, "min"), (rest_s, "s")]
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"


def length(seconds: float) -> str:
    """Return the length of an event: to a tenth of a second, up to a minute."""
    return f"{round(seconds, 1):g} s" if seconds < 60 else duration(seconds)


def in_sentence(title: str) -> str:
    """Return a title as it stands within a sentence. "AF" and "SampEn" keep their capitals."""
    word = title.split()[0]
    return title if any(map(str.isupper, word[1:])) else title[0].lower() + title[1:]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def start_of_day_s(source: Source) -> int:
    """Return the time of day at which a recording began, or 0 if that is unknown."""
    start = source.start
    return start.hour * 3600 + start.minute * 60 + start.second if start else 0


def clock(source: Source, time_s: float, *, seconds: bool = True) -> str:
    """Return the time of day, with "+1d" from midnight on; failing that, the time elapsed."""
    total_s = start_of_day_s(source) + int(time_s)
    days, total_s = divmod(total_s, DAY_S) if source.start else (0, total_s)
    text = f"{total_s // 3600:02}:{total_s // 60 % 60:02}"
    return text + (f":{total_s % 60:02}" if seconds else "") + (f" +{days}d" if days else "")


def span_text(source: Source, start_s: float, end_s: float) -> str:
    return f"{clock(source, start_s)} to {clock(source, end_s)}"
