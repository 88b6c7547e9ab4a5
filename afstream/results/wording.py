"""Results in words, the same in the terminal, the report and the window."""

import math
from typing import Literal, NamedTuple

import numpy as np

from afstream.engine.events import (
    FIBRILLATION,
    REASONS,
    Alert,
    BeatType,
    Finding,
    Label,
    Reason,
    Spells,
    Summary,
)
from afstream.engine.settings import TACHYCARDIA_BPM, THRESHOLD, Settings
from afstream.results.manifest import Manifest, Source

LABELS: dict[Label, str] = {
    "paroxysmal_like": "Paroxysmal-like",
    "persistent_like": "Persistent-like",
    "no_af": "No AF",
    "undetermined": "Undetermined",
}
VERDICTS: tuple[Label, ...] = ("paroxysmal_like", "persistent_like")
FINDINGS: dict[Finding, str] = {
    "ventricular": "Ventricular",
    "no_beats": "No beats",
    "af": "AF",
    "flutter": "Flutter",
    "other": "No AF",
    "unreadable": "Unreadable",
}
BEAT_TYPES: dict[BeatType, str] = {
    "N": "normal",
    "S": "supraventricular",
    "V": "ventricular",
    "P": "paced",
    "Q": "unsure",
}
SILENCE = "asystole or a loose electrode"
MERGED_WAVES = "Ventricular flutter or fibrillation"
NOT_ASSESSED = "not assessed"
NEVER_ASSESSED = "ST segment, QT interval, the kind of a block"
SIMULATED = "SIMULATED signal, not a patient"
DAY_S = 86_400
BORDERLINE, LEADS_DISAGREE = "borderline", "the leads disagree"
OPENING_SILENCE = "before the first beat; probably the electrodes were not on yet"

Fact = tuple[str, str]
"""A heading and its text."""


class Statement(NamedTuple):
    """One finding of the headline."""

    title: str
    ground: str
    tone: Label | Literal["ventricular", "no_beats", "flutter"]

    def __str__(self) -> str:
        return f"{self.title}: {self.ground}" if self.ground else self.title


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


def label_text(label: Label, reason: Reason | None) -> str:
    return f"{LABELS[label]}: {REASONS[reason]}" if reason else LABELS[label]


def beat_key(*, typed: bool) -> str:
    """Return the key to the marks on an ECG trace."""
    if not typed:
        return f"▼ usual shape   Q another shape (types {NOT_ASSESSED})"
    return "   ".join(f"{mark.replace('N', '▼')} {name}" for mark, name in BEAT_TYPES.items())


def run_text(beats: int | None, rate_bpm: float | None) -> str:
    rate = f"{rate_bpm:.0f} bpm" if rate_bpm else ""
    return " at ".join(filter(None, [counted(beats, "beat") if beats else "", rate]))


def atrial_rate(rate_bpm: float | None) -> str:
    return f", atrial rate {rate_bpm:.0f}/min" if rate_bpm else ""


def rhythm_alert(alert: Alert) -> Fact | None:
    """Return the title and detail of an alert about a run, a silence or flutter."""
    run, length = run_text(alert.beats, alert.rate_bpm), duration(alert.duration_s or 0)
    if alert.detail == FIBRILLATION:
        if alert.kind == "ventricular_run":
            return "Ventricular rhythm", "flutter or fibrillation"
        return "Ventricular rhythm ended", f"flutter or fibrillation for {length}"
    return {
        "ventricular_run": ("Ventricular run", run if alert.duration_s else f"{run}, going on"),
        "ventricular_end": ("Ventricular run ended", run),
        "supraventricular_run": ("Supraventricular run", run),
        "no_beats": (FINDINGS["no_beats"], SILENCE),
        "flutter_onset": ("Flutter onset", ""),
        "flutter_end": ("Flutter ended", f"after {length}{atrial_rate(alert.rate_bpm)}"),
    }.get(alert.kind)


def urgent_statements(summary: Summary) -> list[Statement]:
    found = []
    ectopy, spells, silent = summary.ventricular_ectopy, summary.ventricular, summary.no_beats
    if merged_s := summary.ventricular_fibrillation_s:
        found.append(Statement(MERGED_WAVES, f"{duration(merged_s)} in all", "ventricular"))
    if silent and silent.count:
        ground = f"{SILENCE}, for {longest_silence(summary)}"
        found.append(Statement(FINDINGS["no_beats"], ground, "no_beats"))
    if ectopy and (ectopy.fastest_run_bpm or 0) >= TACHYCARDIA_BPM:
        which = f"the fastest of {ectopy.runs:,} runs" if ectopy.runs > 1 else "1 run"
        ground = f"{which} at {ectopy.fastest_run_bpm:.0f} bpm"
        found.append(Statement("Ventricular tachycardia", ground, "ventricular"))
    elif spells and spells.count and not merged_s:
        ground = f"{duration(spells.total_s)} in all"
        found.append(Statement("Ventricular tachyarrhythmia", ground, "ventricular"))
    return found


def statements(manifest: Manifest) -> list[Statement]:
    """Return the findings of the whole recording: the urgent ones, then AF and flutter."""
    summary = manifest.summary
    found, af = urgent_statements(summary), [af_statement(manifest)]
    if found and af[0].title == LABELS["undetermined"]:
        af = [af[0]._replace(title="AF undetermined")]
    if not (summary.flutter and summary.flutter.count):
        return found + af
    flutter = [Statement("Atrial flutter", flutter_burden(summary), "flutter")]
    if summary.reason == "flutter" and not summary.episodes:
        return found + flutter
    return found + (af + flutter if summary.af_s > summary.flutter_s else flutter + af)


def headline(manifest: Manifest) -> str:
    return ". ".join(map(str, statements(manifest)))


def brief(manifest: Manifest) -> str:
    """Return the headline without its figures, for a line or a cell."""
    return "; ".join(each.title for each in statements(manifest))


def review_state(manifest: Manifest) -> str:
    """Return whether the figures are automatic or reviewed, and what the automatic ones were."""
    if (review := manifest.review) is None:
        return "automatic, not reviewed"
    counts = {"correction": review.corrections, "confirmation": review.confirmations}
    text = "reviewed: " + ", ".join(counted(n, noun) for noun, n in counts.items() if n)
    if not review.corrections:
        return text
    was = review.automatic
    label = LABELS[was.label]
    return (
        f"{text} (automatic: AF burden {percent(was.af_burden)}, "
        f"{counted(was.episodes, 'episode')}, {label[0].lower()}{label[1:]})"
    )


def cautions(manifest: Manifest) -> list[str]:
    """Return what a reader must know before trusting the figures."""
    settings = manifest.settings
    notes = [printable(warning) for warning in manifest.warnings]
    if manifest.summary.ventricular is None:
        notes.append(
            "These results predate beat types, ventricular rhythms and absent beats. "
            "Analyse the recording again to have them."
        )
    if manifest.range:
        part = span_text(manifest.recording, manifest.start_s, manifest.end_s)
        notes.append(f"Only {part} was analysed. Nothing here speaks of the rest.")
    if settings.assume_af:
        notes.append("AF was assumed, not detected: the burden and episodes are not findings.")
    if settings.threshold != THRESHOLD:
        notes.append(f"The threshold is {settings.threshold:g}, not the published {THRESHOLD}.")
    return notes


def settings_text(settings: Settings, summary: Summary) -> str:
    lead = "automatic" if settings.lead is None else settings.lead
    return printable(
        f"atrial lead {lead}, canceller {summary.canceller}, threshold {settings.threshold:g}, "
        f"AF detection {'off' if settings.assume_af else 'on'}"
    )


def af_statement(manifest: Manifest) -> Statement:
    """Return the verdict on the AF, or why there is none. Any doubt is part of its title."""
    summary, threshold = manifest.summary, manifest.settings.threshold
    label = summary.label
    if label == "undetermined" and summary.episodes:
        return Statement("AF, class undetermined", REASONS[summary.reason or "too_short"], label)
    if label not in VERDICTS:
        return Statement(LABELS[label], REASONS[summary.reason] if summary.reason else "", label)
    side = "above" if label == "persistent_like" else "at or below"
    ground = f"mean SampEn {number(summary.sampen, '.4f')}, {side} {threshold:g}"
    return Statement(f"{LABELS[label]} AF{doubt(summary)}", ground, label)


def doubt(summary: Summary) -> str:
    """Return what must follow the recording's verdict wherever that is named."""
    if summary.label not in VERDICTS or not (summary.borderline or summary.leads_disagree):
        return ""
    return f", {BORDERLINE}" + (f" ({LEADS_DISAGREE})" if summary.leads_disagree else "")


def row_label(row: np.void) -> str:
    """Return the label of a minute or an episode, with any doubt."""
    is_doubtful = row["borderline"] and row["label"] in VERDICTS
    return LABELS[row["label"]] + (f", {BORDERLINE}" if is_doubtful else "")


def span_text(source: Source, start_s: float, end_s: float) -> str:
    return f"{clock(source, start_s)} to {clock(source, end_s)}"


def longest_silence(summary: Summary) -> str:
    """Whole windows fall short of a silence's length, which the pause has if beats returned."""
    silent = summary.no_beats or Spells(0, 0, None, None)
    length = duration(max(silent.longest_s or 0, summary.longest_pause_s or 0))
    return f"up to {length}" if silent.count > 1 else length


def flutter_burden(summary: Summary) -> str:
    return f"{percent(summary.flutter_burden)} of readable time{atrial_rate(summary.flutter_bpm)}"
