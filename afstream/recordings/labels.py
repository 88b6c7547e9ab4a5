"""What the label of a column or variable says, besides its name."""

import re

from afstream.engine.intake.channels import is_ecg
from afstream.recordings.leads import millivolts_per

_SECONDS_PER = {
    r"s|secs?|seconds?|sek\w*": 1.0,
    r"ms|msecs?|millis(?:ec\w*|ek\w*)?": 1e-3,
    r"[uµμ]s|usecs?|micros(?:ec\w*)?": 1e-6,
    r"ns|nanos\w*": 1e-9,
    r"min|minutes?": 60.0,
    r"h|hrs|hours?": 3600.0,
}
_TIME = re.compile(
    r"time|stamp|elapsed|clock|date|epoch|unix|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間"
    r"|^(?:t|tm|ts|seconds?)$",
    re.I,
)
_NO_UNIT = re.compile(r"|-|adu|adc|counts?|raw|lsb|a\.?u\.?|nu|no.units|samples?.*|.*mm:ss.*", re.I)
_BRACKETS = re.compile(r"(.*?)\s*[(\[]([^(\[]*)[)\]]")
_SUFFIX = re.compile(r"(?:(.*?)(?: in |[ _/,-]+))?([^\W\d_]+)")


def seconds_per(unit: str) -> float | None:
    found = (size for names, size in _SECONDS_PER.items() if re.fullmatch(names, unit, re.I))
    return next(found, None)


def is_time_name(name: str) -> bool:
    return _TIME.search(name) is not None


def is_unit(text: str) -> bool:
    known = _NO_UNIT.fullmatch(text) or millivolts_per(text) or seconds_per(text)
    return bool(known) or not is_ecg("", text)


def split_unit(label: str) -> tuple[str, str]:
    """Split "ecg [uV]" or "time_s" into name and unit."""
    label = label[:200]
    if (match := _BRACKETS.fullmatch(label)) and is_unit(match[2].strip()):
        return match[1], match[2].strip()
    if match := _SUFFIX.fullmatch(label):
        name, unit = match[1] or "", match[2]
        # "V" and "lead V" name a chest lead.
        is_voltage = millivolts_per(unit) and (unit.upper() != "V" or "volt" in name.lower())
        if is_voltage or seconds_per(unit):
            return name, unit
    return label, ""
