"""Dates and times of day, as headers and spreadsheets spell them."""

import re
from datetime import date, datetime, time, timedelta

DAY_S = 86_400
FIRST_UNIX_S, LAST_UNIX_S = 1e9, 4e9
"""Seconds between these are taken for a Unix time: 2001 to 2096."""
INVALID_START = "The start time in the header is not valid."

_NO_DATE = date(2000, 1, 1)
_SPREADSHEET_DAYS = (25_569, 58_441)  # 1970 to 2059
# English first, then what differs in German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen", "feb|f[eé]v", "mar|mär|mrz|mrt", "apr|avr|abr", "ma[iyg]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[cktu]t", "nov", "d[eéi][cz]",
)  # fmt: skip
_YEAR_FIRST = re.compile(r"(?<!\d)(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)|(\d\d)(\d\d))(?!\d)")
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_DAY_AND_YEAR = re.compile(r"(?<!\d)(\d\d?)\D{1,16}(\d{4}|\d\d)(?!\d)")
_CLOCK = re.compile(r"(?<![\d:])(\d\d?):(\d\d?)(?::(\d\d?(?:[.,]\d+)?))? ?(?:([ap])\.?m\b)?", re.I)


def parse_date(text: str) -> tuple[date | None, date | None]:
    """Return a date read day first and month first. The two differ only for the likes of 1/2/24."""
    if match := _YEAR_FIRST.search(text):
        day = make_date(*(int(part) for part in match.groups() if part))
    elif match := _YEAR_LAST.search(text):
        one, two, year = int(match[1]), int(match[3]), _full_year(match[4])
        day = make_date(year, two, one)
        if match[2] != ".":
            return day, make_date(year, one, two)
    elif (month := _named_month(text)) and (match := _DAY_AND_YEAR.search(text)):
        day = make_date(_full_year(match[2]), month, int(match[1]))
    else:
        day = None
    return day, day


def split_clock(text: str) -> tuple[float | None, str]:
    """Return the time of day in a text, in seconds, and the text without it."""
    match = _CLOCK.search(text)
    if match is None:
        return None, text
    hour = int(match[1])
    if match[4]:
        hour = hour % 12 + (12 if match[4] in "pP" else 0)
    seconds = 3600 * hour + 60 * int(match[2]) + float((match[3] or "0").replace(",", "."))
    return seconds, f"{text[: match.start()]} {text[match.end() :]}"


def make_date(year: int, month: int, day: int) -> date | None:
    """Return the date if it is valid. Year 9999 is a placeholder, and leaves no room to add to."""
    try:
        return date(year, month, day) if 1000 <= year < date.max.year else None
    except ValueError:
        return None


def spreadsheet_date(days: float) -> datetime | None:
    """Return the moment that a spreadsheet means by a number, if it is a likely one."""
    if not _SPREADSHEET_DAYS[0] <= days < _SPREADSHEET_DAYS[1]:
        return None
    return datetime(1899, 12, 30) + timedelta(seconds=round(days * DAY_S, 3))


def make_start(day: date | None, clock_s: float | None) -> tuple[datetime | None, bool]:
    """Return `start` and `has_date` for a RecordingInfo."""
    if clock_s is None or not 0 <= clock_s <= DAY_S:
        return None, True
    return datetime.combine(day or _NO_DATE, time()) + timedelta(seconds=clock_s), day is not None


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 70 else 1900)


def _named_month(text: str) -> int | None:
    found = (n for n, names in enumerate(_MONTHS, 1) if re.search(rf"\b(?:{names})", text, re.I))
    return next(found, None)
