"""Results in words, the same in the terminal, the report and the window."""

import math

from afstream.engine.events import REASONS, HeartRate, Label, Reason, Summary
from afstream.engine.settings import EPISODE_S, PAUSE_S, THRESHOLD, Settings
from afstream.results.manifest import Manifest, Source

LABELS: dict[Label, str] = {
    "paroxysmal_like": "Paroxysmal-like",
    "persistent_like": "Persistent-like",
    "no_af": "No AF",
    "undetermined": "Undetermined",
}
VERDICTS: tuple[Label, ...] = ("paroxysmal_like", "persistent_like")
SIMULATED = "SIMULATED signal, not a patient"
DAY_S = 86_400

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


def headline(manifest: Manifest) -> str:
    """Return the label of the whole recording, with its ground."""
    summary, threshold = manifest.summary, manifest.settings.threshold
    if summary.label == "undetermined" and summary.episodes:
        return f"AF, class undetermined: {REASONS[summary.reason or 'too_short']}"
    if summary.label not in VERDICTS:
        return label_text(summary.label, summary.reason)
    side = "above" if summary.label == "persistent_like" else "at or below"
    sampen = number(summary.sampen, ".4f")
    return f"{LABELS[summary.label]} AF: mean SampEn {sampen}, {side} {threshold:g}"


def facts(manifest: Manifest) -> list[Fact]:
    """Return the summary as a reader wants it, leaving out what does not apply."""
    summary, source = manifest.summary, manifest.recording
    has_af = summary.af_s > 0
    mixed = summary.heart_rate_in_af and summary.heart_rate_outside_af
    rows = [
        ("Recording", _recording(summary, source)),
        ("Readable", f"{percent(summary.readable_fraction)}, {counted(summary.beats, 'beat')}"),
        ("AF burden", _burden(summary)),
        ("Episodes", _episodes(summary) if has_af else ""),
        ("Possible flutter", duration(summary.flutter_s) if summary.flutter_s else ""),
        ("Atrial activity", _atrial_activity(summary)),
        ("Minutes", _minutes(summary)),
        ("Heart rate", _heart_rate(summary.heart_rate)),
        ("  in AF", _heart_rate(summary.heart_rate_in_af) if mixed else ""),
        ("  outside AF", _heart_rate(summary.heart_rate_outside_af) if mixed else ""),
        ("Pauses", _pauses(summary, source) if summary.beats else ""),
    ]
    return [(heading, text) for heading, text in rows if text]


def cautions(manifest: Manifest) -> list[str]:
    """Return what a reader must know before trusting the figures."""
    settings = manifest.settings
    notes = [printable(warning) for warning in manifest.warnings]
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


def _recording(summary: Summary, source: Source) -> str:
    start = " ".join(filter(None, [source.start_date, source.start_time and clock(source, 0)]))
    length = duration(summary.duration_s) + (f" from {start}" if start else "")
    leads = f"{'lead' if len(summary.leads) == 1 else 'leads'} {', '.join(summary.leads)}"
    unit = "" if source.calibrated else ", uncalibrated"
    return printable(f"{length}, {summary.fs_hz:g} Hz{unit}, {leads}")


def _burden(summary: Summary) -> str:
    if summary.af_burden is None:
        return "unknown"
    length = f" of readable time ({duration(summary.af_s)})" if summary.af_s else ""
    return percent(summary.af_burden) + length


def _episodes(summary: Summary) -> str:
    text = f"{summary.episodes or 'none'} of {EPISODE_S:g} s or more"
    if summary.episodes and summary.longest_episode_s:
        text += f", longest {duration(summary.longest_episode_s)}"
    return text + (f"; {counted(summary.short_runs, 'shorter run')}" if summary.short_runs else "")


def _atrial_activity(summary: Summary) -> str:
    if summary.label not in VERDICTS:  # The few windows that passed would mislead.
        return ""
    lead = f", lead {printable(summary.atrial_lead)}" if summary.atrial_lead else ""
    return (
        f"DAF {number(summary.daf_hz, '.1f', 'Hz')}, SampEn {number(summary.sampen, '.4f')} "
        f"({counted(summary.windows_used, 'window')}{lead})"
    )


def _minutes(summary: Summary) -> str:
    counts = summary.minutes_by_label
    return ", ".join(
        f"{counts[label]:,} {name[0].lower()}{name[1:]}"
        for label, name in LABELS.items()
        if counts.get(label)
    )


def _heart_rate(rate: HeartRate | None) -> str:
    if rate is None:
        return ""
    return f"mean {rate.mean_bpm:.0f} bpm, from {rate.min_bpm:.0f} to {rate.max_bpm:.0f}"


def _pauses(summary: Summary, source: Source) -> str:
    text = f"{summary.pauses or 'none'} of {PAUSE_S:g} s or more"
    if summary.pauses and summary.longest_pause_s and summary.longest_pause_at_s is not None:
        at = clock(source, summary.longest_pause_at_s)
        text += f", longest {summary.longest_pause_s:.1f} s at {at}"
    return text
