"""Rows of the result tables in words."""

import math
import re

import numpy as np

from afstream.devices.catalog import DEVICES
from afstream.engine.events import REASONS
from afstream.results import wording
from afstream.results.stretches import alert_of

DASH = "–"
SIGNALS: dict[str, str] = {
    "good": "Good",
    "missing": "Missing",
    "flat": "Flat",
    "railed": "Saturated",
    "motion": "Motion",
    "muscle": "Muscle",
}
EXPLANATIONS = {
    "residue": "Residue is what the cancellation leaves of the QRS and T waves. It repeats with "
    "the beats, so a peak at a multiple of the heart rate may not be atrial.",
    "band_edge": "F-waves are sought from 3 to 12 Hz. A peak at either edge of that band is more "
    "likely the slope of drift or muscle noise beyond it.",
}
_SHORT_REASONS = {"weak_f_waves": "weak f-waves", "too_short": "too short to class"}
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
    return REASONS[row["reason"]] if row["reason"] else ""


def short_reason(row: np.void) -> str:
    """Return the reason in a few words, for where `reason_text` would be cut off."""
    return _SHORT_REASONS.get(row["reason"], row["reason"].replace("_", " "))


def explanation(row: np.void) -> str:
    reason = reason_text(row)
    return f"Withheld: {reason}. {EXPLANATIONS.get(row['reason'], '')}".strip() if reason else ""


def interval_text(minute: np.void) -> str:
    low, high = minute["sampen_low"], minute["sampen_high"]
    return f"95 %: {low:.3f}–{high:.3f}" if math.isfinite(low) else ""


def rates_text(row: np.void) -> str:
    """Return the DAF and heart rate of a minute or an episode, as far as it has them."""
    daf_hz, hr_bpm = row["daf_hz"], row["hr_bpm"]
    return joined(
        f"DAF {daf_hz:.1f} Hz" if math.isfinite(daf_hz) else "",
        f"{hr_bpm:.0f} bpm" if math.isfinite(hr_bpm) else "",
    )


def f_waves_text(row: np.void) -> str:
    """Return the other measures of the f-waves of a minute or an episode, as far as it has them."""
    wordings = {
        "f_wave_uv": "f-waves {:.0f} µV",
        "atrial_rate_bpm": "atrial rate {:.0f}/min",
        "cycle_length_ms": "cycle {:.0f} ms",
        "harmonic_decay": "harmonic decay {:.2f}",
        "organization_index": "organization index {:.2f}",
    }
    known = [text.format(row[name]) for name, text in wordings.items() if math.isfinite(row[name])]
    unassessed = f"other f-wave measures {wording.NOT_ASSESSED}"
    return sentence(joined(*known) or (unassessed if math.isfinite(row["sampen"]) else ""))


def event_words(event: np.void) -> wording.Fact:
    """Return an event's title and detail."""
    alert = alert_of(event)
    length_s, is_above = alert.duration_s or 0, alert.detail == "persistent_like"
    after = f"after {wording.duration(length_s)}"
    return (
        wording.rhythm_alert(alert)
        or {
            "af_onset": ("AF onset", ""),
            "af_end": ("AF ended", after),
            "threshold_crossing": (
                f"{'Above' if is_above else 'Below'} the threshold",
                wording.LABELS[wording.VERDICTS[is_above]],
            ),
            "pause": (f"Pause of {length_s:.1f} s", ""),
            "lead_off": ("No usable lead", SIGNALS.get(alert.detail, "")),
            "lead_on": ("Usable signal again", after),
        }[alert.kind]
    )
