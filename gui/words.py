"""Rows of the result tables in words."""

import math
import re

import numpy as np

from afstream import wording
from afstream.catalog.findings import REASONS
from afstream.catalog.measures import MEASURES
from afstream.devices.catalog import DEVICES
from afstream.engine.tables import alert_of

DASH = "–"
FIELDS = {
    "--device": "Device",
    "--fs": "Rate (Hz)",
    "--trust-fs": "Trust the rate",
    "--channels": "Channels",
    "--baud": "Baud",
    "--gain": "Amplifier gain",
    "--uv-per-count": "µV per count",
}
"""What the dialogs call the flags of the command line."""

_FLAG = re.compile(rf"(?<!\S)(?:--device ({'|'.join(DEVICES)})|{'|'.join(FIELDS)})\b")


def figure(value: float, spec: str) -> str:
    return format(value, spec) if math.isfinite(value) else DASH


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def joined(*parts: str) -> str:
    return " · ".join(filter(None, parts))


def without_flags(message: str) -> str:
    """Return a message of the library with the window's fields in the place of flags."""

    def field(flag: re.Match[str]) -> str:
        return f"the device “{DEVICES[flag[1]].title}”" if flag[1] else f"“{FIELDS[flag[0]]}”"

    return _FLAG.sub(field, message).replace("`afstream ports`", "the list under “Port”")


def reason_text(row: np.void) -> str:
    """Return why a window, minute or episode has no SampEn, if it gives a reason."""
    return REASONS[row["reason"]].text if row["reason"] else ""


def short_reason(row: np.void) -> str:
    """Return the reason in a few words, for where `reason_text` would be cut off."""
    return REASONS[row["reason"]].short if row["reason"] else ""


def explanation(row: np.void) -> str:
    reason = REASONS.get(row["reason"])
    return f"Withheld: {reason.text}. {reason.explanation}".strip() if reason else ""


def interval_text(minute: np.void) -> str:
    low, high = minute["sampen_low"], minute["sampen_high"]
    return f"95 %: {low:.3f}–{high:.3f}" if math.isfinite(low) else ""


def rates_text(row: np.void) -> str:
    """Return the DAF and heart rate of a minute or an episode, as far as it has them."""
    daf_hz, hr_bpm = row["daf_hz"], row["hr_bpm"]
    return joined(
        f"DAF {MEASURES['daf_hz'].text(daf_hz)}" if math.isfinite(daf_hz) else "",
        MEASURES["hr_bpm"].text(hr_bpm) if math.isfinite(hr_bpm) else "",
    )


def f_waves_text(row: np.void) -> str:
    """Return the other measures of the f-waves of a minute or an episode, as far as it has them."""
    known = wording.f_wave_measures(row.__getitem__)
    unassessed = f"other f-wave measures {wording.NOT_ASSESSED}"
    return sentence(joined(*known) or (unassessed if math.isfinite(row["sampen"]) else ""))


def event_words(event: np.void) -> wording.Fact:
    """Return an event's title and detail."""
    return wording.alert_words(alert_of(event))
