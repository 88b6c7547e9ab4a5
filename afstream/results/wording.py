"""Results in words, the same in the terminal, the report and the window."""

import math
from typing import Literal, NamedTuple

from afstream.engine.events import (
    FIBRILLATION,
    REASONS,
    Alert,
    BeatType,
    Ectopy,
    Finding,
    HeartRate,
    Label,
    Reason,
    Spells,
    Summary,
)
from afstream.engine.settings import EPISODE_S, PAUSE_S, TACHYCARDIA_BPM, THRESHOLD, Settings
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
_NONE = "none found"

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
        ground = f"{SILENCE}, for {_longest_silence(summary)}"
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
    found, af = urgent_statements(summary), [_af_statement(manifest)]
    if found and af[0].title == LABELS["undetermined"]:
        af = [af[0]._replace(title="AF undetermined")]
    if not (summary.flutter and summary.flutter.count):
        return found + af
    flutter = [Statement("Atrial flutter", _flutter_burden(summary), "flutter")]
    if summary.reason == "flutter" and not summary.episodes:
        return found + flutter
    return found + (af + flutter if summary.af_s > summary.flutter_s else flutter + af)


def headline(manifest: Manifest) -> str:
    return ". ".join(map(str, statements(manifest)))


def facts(manifest: Manifest) -> list[Fact]:
    """Return the summary as a reader wants it, leaving out what does not apply."""
    summary, source = manifest.summary, manifest.recording
    assumed, has_af = manifest.settings.assume_af, summary.af_s > 0
    mixed = summary.heart_rate_in_af and summary.heart_rate_outside_af
    rows = [
        ("Recording", _recording(summary, source)),
        ("Figures", review_state(manifest)),
        ("Readable", f"{percent(summary.readable_fraction)}, {counted(summary.beats, 'beat')}"),
        (
            "Ventricular",
            _assessed(summary, _spells(summary.ventricular, source)),
        ),
        ("No beats", _assessed(summary, _silences(summary, source))),
        ("AF burden", _burden(summary)),
        ("Episodes", _episodes(summary) if has_af else ""),
        ("Flutter", _assessed(summary, None if assumed else _flutter(summary, source))),
        ("Atrial activity", _atrial_activity(summary)),
        ("Minutes", _minutes(summary)),
        ("Heart rate", _heart_rate(summary.heart_rate)),
        ("  in AF", _heart_rate(summary.heart_rate_in_af) if mixed else ""),
        ("  outside AF", _heart_rate(summary.heart_rate_outside_af) if mixed else ""),
        ("Pauses", _pauses(summary, source) if summary.beats else ""),
        ("V beats", _assessed(summary, _ectopy(summary.ventricular_ectopy))),
        (
            "S beats",
            _assessed(summary, None if assumed else _ectopy(summary.supraventricular_ectopy)),
        ),
        ("Other beats", _other_beats(summary)),
        ("Not assessed", NEVER_ASSESSED),
    ]
    return [(heading, text) for heading, text in rows if text]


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


def _af_statement(manifest: Manifest) -> Statement:
    summary, threshold, label = (
        manifest.summary,
        manifest.settings.threshold,
        manifest.summary.label,
    )
    if label == "undetermined" and summary.episodes:
        return Statement("AF, class undetermined", REASONS[summary.reason or "too_short"], label)
    if label not in VERDICTS:
        return Statement(LABELS[label], REASONS[summary.reason] if summary.reason else "", label)
    side = "above" if label == "persistent_like" else "at or below"
    ground = f"mean SampEn {number(summary.sampen, '.4f')}, {side} {threshold:g}"
    return Statement(f"{LABELS[label]} AF", ground, label)


def _assessed(summary: Summary, text: str | None) -> str:
    """Return the text, unless nobody looked or nothing could be read."""
    is_blind = text == _NONE and not summary.readable_fraction
    return NOT_ASSESSED if text is None or is_blind else text


def _spells(spells: Spells | None, source: Source) -> str | None:
    if not (spells and spells.count):
        return _NONE if spells else None
    longest = f"{duration(spells.longest_s or 0)} at {clock(source, spells.longest_at_s or 0)}"
    if spells.count == 1:
        return f"1 episode of {longest}"
    return f"{spells.count:,} episodes, {duration(spells.total_s)} in all, longest {longest}"


def _silences(summary: Summary, source: Source) -> str | None:
    silent = summary.no_beats
    if not (silent and silent.count):
        return _NONE if silent else None
    at = clock(source, silent.longest_at_s or 0)
    return f"{counted(silent.count, 'time')}, for {_longest_silence(summary)} at about {at}"


def _longest_silence(summary: Summary) -> str:
    """Whole windows fall short of a silence's length, which the pause has if beats returned."""
    silent = summary.no_beats or Spells(0, 0, None, None)
    length = duration(max(silent.longest_s or 0, summary.longest_pause_s or 0))
    return f"up to {length}" if silent.count > 1 else length


def _flutter(summary: Summary, source: Source) -> str | None:
    if summary.flutter is None:
        return f"possible, for {duration(summary.flutter_s)}" if summary.flutter_s else None
    burden = f"{_flutter_burden(summary)}; " if summary.flutter.count else ""
    return f"{burden}{_spells(summary.flutter, source)}"


def _flutter_burden(summary: Summary) -> str:
    return f"{percent(summary.flutter_burden)} of readable time{atrial_rate(summary.flutter_bpm)}"


def _ectopy(ectopy: Ectopy | None) -> str | None:
    if ectopy is None:
        return None
    parts = [f"{ectopy.beats:,}" if ectopy.beats else _NONE]
    if ectopy.couplets:
        parts.append(counted(ectopy.couplets, "couplet"))
    if ectopy.runs:
        beats, rate_bpm = ectopy.longest_run_beats, ectopy.fastest_run_bpm
        size = f"longest {beats} beats, fastest {number(rate_bpm, '.0f', 'bpm')}"
        size = size if ectopy.runs > 1 else run_text(beats, rate_bpm)
        parts.append(f"{counted(ectopy.runs, 'run')} ({size})")
    if ectopy.bigeminy_s:
        parts.append(f"bigeminy for {duration(ectopy.bigeminy_s)}")
    return "; ".join(parts)


def _other_beats(summary: Summary) -> str:
    counts = (summary.beats_by_type or {}).items()
    return ", ".join(f"{n:,} {BEAT_TYPES[each]}" for each, n in counts if n and each in "PQ")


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
