"""Events, alerts and the rows of tables in words."""

from collections.abc import Callable
from typing import Any

import numpy as np

from afstream.catalog.findings import BEAT_TYPES, EVENT_TYPES, LABELS, REASONS, VERDICTS
from afstream.catalog.measures import F_WAVE_MEASURES, MEASURES
from afstream.engine.events import SIGNAL_LOST, Alert, Label, Reason
from afstream.engine.settings import TACHYCARDIA_BPM
from afstream.engine.trend.rhythm_events import RhythmEvent, event_type_of
from afstream.wording.text import NOT_ASSESSED, Fact, counted, duration, in_sentence, length

BORDERLINE = "borderline"
_ON_TIME = 0.05
SIGNALS = {
    "good": "Good",
    "missing": "Missing",
    "flat": "Flat",
    "railed": "Saturated",
    "motion": "Motion",
    "muscle": "Muscle",
}


def label_text(label: Label, reason: Reason | None) -> str:
    return f"{LABELS[label]}: {REASONS[reason].text}" if reason else LABELS[label]


def row_label(row: np.void) -> str:
    """Return the label of a minute or an episode, with any doubt."""
    is_doubtful = row["borderline"] and row["label"] in VERDICTS
    return LABELS[row["label"]] + (f", {BORDERLINE}" if is_doubtful else "")


def beat_key(*, typed: bool) -> str:
    """Return the key to the marks on an ECG trace."""
    if not typed:
        return f"▼ usual shape   Q another shape (types {NOT_ASSESSED})"
    return "   ".join(f"{mark.replace('N', '▼')} {kind.title}" for mark, kind in BEAT_TYPES.items())


def f_wave_measures(value_of: Callable[[str], Any]) -> list[str]:
    """Return each of F_WAVE_MEASURES that has a value, with its name and unit."""
    values = ((measure, value_of(name)) for name, measure in F_WAVE_MEASURES.items())
    return [f"{in_sentence(m.title)} {m.text(x)}" for m, x in values if x is not None and x == x]


def run_text(beats: int | None, rate_bpm: float | None, peak_bpm: float | None = None) -> str:
    rate = f"{rate_bpm:.0f} bpm" if rate_bpm else ""
    if rate_bpm and peak_bpm and rate_bpm < TACHYCARDIA_BPM <= peak_bpm:
        rate += f", in part at {peak_bpm:.0f}"
    return " at ".join(filter(None, [counted(beats, "beat") if beats else "", rate]))


def timing(earliness: float) -> str:
    """Return how early beats come, given as a share of the usual interval."""
    if not abs(earliness) >= _ON_TIME:
        return "" if np.isnan(earliness) else "on time"
    return f"{abs(earliness) * 100:.0f} % {'early' if earliness > 0 else 'late'}"


def atrial_rate(rate_bpm: float | None) -> str:
    return f"atrial rate {MEASURES['atrial_rate_bpm'].text(rate_bpm)}" if rate_bpm else ""


def event_detail(event: RhythmEvent) -> str:
    """Return what there is to say of an event, besides its title and length."""
    if event.type == "flutter":
        return atrial_rate(event.rate_bpm)
    if event.type == "bradycardia":
        return f"mean {run_text(None, event.rate_bpm)}"
    return run_text(event.beats, event.rate_bpm, event.peak_bpm) or event.kind.remark


def alert_words(alert: Alert) -> Fact:
    """Return the title and detail of a row of events.csv."""
    after = f"after {duration(alert.duration_s or 0)}"
    ended = "hidden by unreadable signal" if alert.detail == SIGNAL_LOST else "ended"
    others = {
        "af_onset": ("AF onset", ""),
        "af_end": (f"AF {ended}", after),
        "flutter_onset": (f"{EVENT_TYPES['flutter'].title} onset", ""),
        "flutter_end": (
            f"{EVENT_TYPES['flutter'].title} {ended}",
            ", ".join(filter(None, [after, atrial_rate(alert.rate_bpm)])),
        ),
        "threshold_crossing": (
            f"{'Above' if alert.detail == 'persistent_like' else 'Below'} the threshold",
            LABELS.get(alert.detail, ""),
        ),
        "lead_off": ("No usable lead", SIGNALS.get(alert.detail, "")),
        "lead_on": ("Usable signal again", after),
    }
    if alert.kind in others:
        return others[alert.kind]
    kind = EVENT_TYPES[event_type_of(alert) or ""]
    size = length(alert.duration_s) if alert.duration_s and not alert.beats else ""
    parts = [size, kind.remark, run_text(alert.beats, alert.rate_bpm, alert.peak_bpm)]
    parts += ["going on"] if alert.beats and alert.duration_s is None else []
    title = f"{kind.title} ended" if alert.kind == "ventricular_end" else kind.title
    return title, ", ".join(filter(None, parts))
