"""The summary as headings and their texts, in the order in which a cardiologist reads them."""

from typing import Any

from afstream.catalog.findings import BEAT_TYPES, EVENT_TYPES, FINDINGS, LABELS, VERDICTS
from afstream.engine.events import Ectopy, HeartRate, Spells, Summary
from afstream.engine.settings import EPISODE_S, PAUSE_S
from afstream.results.manifest import Manifest, Source
from afstream.wording.events import atrial_rate, f_wave_measures, run_text
from afstream.wording.headline import NEVER_ASSESSED, is_measured, review_state, spells_of
from afstream.wording.text import (
    NOT_ASSESSED,
    Fact,
    clock,
    counted,
    duration,
    in_sentence,
    length,
    number,
    percent,
    printable,
    span_text,
)

_OWN_LINES = ("", "ventricular", "no_beats", "flutter")
"""Any other key of the summary that counts events gets a plain line under the event's title."""
_NONE = "none found"


def facts(manifest: Manifest) -> list[Fact]:
    """Return the whole summary, leaving out what does not apply."""
    parts = (of_recording, of_rhythm, of_beats, of_organization)
    return [*(fact for part in parts for fact in part(manifest)), ("Not assessed", NEVER_ASSESSED)]


def of_recording(manifest: Manifest) -> list[Fact]:
    summary = manifest.summary
    readable = f"{percent(summary.readable_fraction)}, {counted(summary.beats, 'beat')}"
    if summary.bridged_s:
        readable += f"; {summary.bridged_s:,.6g} s of lost samples interpolated"
    part = span_text(manifest.recording, manifest.start_s, manifest.end_s)
    return _given(
        ("Recording", _recording(manifest)),
        ("Range", f"{part} ({duration(summary.duration_s)})" if manifest.range else ""),
        ("Figures", review_state(manifest)),
        ("Readable", readable),
    )


def of_rhythm(manifest: Manifest) -> list[Fact]:
    summary, source, assumed = manifest.summary, manifest.recording, manifest.settings.assume_af
    return _given(
        (FINDINGS["ventricular"].title, _assessed(summary, _ventricular(summary, source))),
        ("Asystole", _assessed(summary, _silences(manifest))),
        *(
            (kind.title, _assessed(summary, _spells(getattr(summary, kind.summary), source)))
            for kind in EVENT_TYPES.values()
            if kind.summary not in _OWN_LINES
        ),
        ("AF burden", _burden(summary)),
        ("Episodes", _episodes(summary) if summary.af_s else ""),
        (
            EVENT_TYPES["flutter"].title,
            _assessed(summary, None if assumed else _flutter(summary, source)),
        ),
    )


def of_beats(manifest: Manifest) -> list[Fact]:
    summary, assumed = manifest.summary, manifest.settings.assume_af
    has_both = summary.heart_rate_in_af and summary.heart_rate_outside_af
    s_beats = None if assumed else _ectopy(summary.supraventricular_ectopy, summary.beats)
    return _given(
        ("Heart rate", _heart_rate(summary.heart_rate)),
        ("  in AF", _heart_rate(summary.heart_rate_in_af) if has_both else ""),
        ("  outside AF", _heart_rate(summary.heart_rate_outside_af) if has_both else ""),
        ("Pauses", _pauses(summary, manifest.recording) if summary.beats else ""),
        ("V beats", _assessed(summary, _ectopy(summary.ventricular_ectopy, summary.beats))),
        ("S beats", _assessed(summary, s_beats)),
        ("Other beats", _other_beats(summary)),
    )


def of_organization(manifest: Manifest) -> list[Fact]:
    summary = manifest.summary
    minutes = ("Minutes", _minutes(summary))
    if not is_measured(summary):  # The few windows that passed would mislead.
        return _given(minutes)
    lead = f", lead {printable(summary.atrial_lead)}" if summary.atrial_lead else ""
    activity = (
        f"DAF {number(summary.daf_hz, '.1f', 'Hz')}, SampEn {number(summary.sampen, '.4f')} "
        f"({counted(summary.windows_used, 'window')}{lead})"
    )
    return _given(
        ("Atrial activity", activity),
        ("  95 % interval", _interval(manifest)),
        *_leads(manifest),
        *_f_waves(manifest),
        minutes,
    )


def _given(*rows: Fact) -> list[Fact]:
    return [(heading, text) for heading, text in rows if text]


def _interval(manifest: Manifest) -> str:
    low, high = manifest.summary.sampen_low, manifest.summary.sampen_high
    if low is None or high is None:
        return NOT_ASSESSED
    if manifest.summary.mixed:
        return f"SampEn {low:.4f} to {high:.4f}, of a mean over both classes"
    side = "spans" if low <= manifest.settings.threshold < high else "lies clear of"
    return f"SampEn {low:.4f} to {high:.4f}, which {side} the threshold"


def _leads(manifest: Manifest) -> list[Fact]:
    summary = manifest.summary
    if len(summary.leads) == 1 or summary.label not in VERDICTS:
        return []
    if not summary.by_lead:
        return [("  by lead", NOT_ASSESSED)]
    return [
        (
            "  by lead" if place == 0 else "",
            f"{printable(each.lead)}: SampEn {each.sampen:.4f}, DAF {each.daf_hz:.1f} Hz, "
            f"clarity {each.clarity:.2f}, {LABELS[each.label].lower()}",
        )
        for place, each in enumerate(summary.by_lead)
    ]


def _f_waves(manifest: Manifest) -> list[Fact]:
    summary = manifest.summary
    parts = f_wave_measures(lambda name: getattr(summary, name))
    parts += [f"amplitude {NOT_ASSESSED}"] if parts and summary.f_wave_uv is None else []
    return [("F-waves", ", ".join(parts) or NOT_ASSESSED)]


def _recording(manifest: Manifest) -> str:
    summary, source = manifest.summary, manifest.recording
    start = " ".join(filter(None, [source.start_date, source.start_time and clock(source, 0)]))
    span = duration(manifest.recording_s) + (f" from {start}" if start else "")
    leads = f"{'lead' if len(summary.leads) == 1 else 'leads'} {', '.join(summary.leads)}"
    unit = "" if source.calibrated else ", uncalibrated"
    return printable(f"{span}, {summary.fs_hz:g} Hz{unit}, {leads}")


def _ventricular(summary: Summary, source: Source) -> str | None:
    text, ectopy = _spells(summary.ventricular, source), summary.ventricular_ectopy
    if text == _NONE and ectopy and ectopy.runs:
        return f"none, but {counted(ectopy.runs, in_sentence(EVENT_TYPES['slow_v_run'].title))}"
    if (wide := summary.wide_complex_tachycardia) and wide.count:
        return f"{text}; {wide.count:,} wide-complex, which may be conducted with aberrancy"
    return text


def _silences(manifest: Manifest) -> str | None:
    summary, text = manifest.summary, _spells(manifest.summary.no_beats, manifest.recording)
    if summary.no_beats and summary.no_beats.count:
        openings = {
            "confirmed_pause": "confirmed as a pause:",
            "no_beats": "possible (or a loose electrode): no beats in",
        }
        text = "; ".join(
            f"{opening} {_spells(spells, manifest.recording)}"
            for name, opening in openings.items()
            if (spells := spells_of(name, summary, manifest.review))
        )
    if not summary.opening_silence_s:
        return text
    first, kind = duration(summary.opening_silence_s), EVENT_TYPES["opening_silence"]
    return f"{text}; {in_sentence(kind.title)} in the first {first}, {kind.remark}"


def _assessed(summary: Summary, text: str | None) -> str:
    """Return the text, unless nobody looked or nothing could be read."""
    is_blind = text == _NONE and not summary.readable_fraction
    return NOT_ASSESSED if text is None or is_blind else text


def _spells(spells: Spells | None, source: Source) -> str | None:
    if not (spells and spells.count):
        return _NONE if spells else None
    longest = f"{length(spells.longest_s or 0)} at {clock(source, spells.longest_at_s or 0)}"
    if spells.count == 1:
        return f"1 episode of {longest}"
    return f"{spells.count:,} episodes, {length(spells.total_s)} in all, longest {longest}"


def _flutter(summary: Summary, source: Source) -> str | None:
    if summary.flutter is None:
        return f"possible, for {duration(summary.flutter_s)}" if summary.flutter_s else None
    burden = f"{percent(summary.flutter_burden)} of readable time" if summary.flutter.count else ""
    parts = [burden, atrial_rate(summary.flutter_bpm), _spells(summary.flutter, source)]
    return "; ".join(filter(None, parts))


def _ectopy(ectopy: Ectopy | None, all_beats: int) -> str | None:
    if ectopy is None:
        return None
    parts = [f"{ectopy.beats:,} ({percent(ectopy.beats / all_beats)})" if ectopy.beats else _NONE]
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
    return ", ".join(f"{n:,} {BEAT_TYPES[each].title}" for each, n in counts if n and each in "PQ")


def _burden(summary: Summary) -> str:
    if summary.af_burden is None:
        return "unknown"
    time = f" of readable time ({duration(summary.af_s)})" if summary.af_s else ""
    return percent(summary.af_burden) + time


def _episodes(summary: Summary) -> str:
    text = f"{summary.episodes or 'none'} of {EPISODE_S:g} s or more"
    if summary.episodes and summary.longest_episode_s:
        text += f", longest {duration(summary.longest_episode_s)}"
    return text + (f"; {counted(summary.short_runs, 'shorter run')}" if summary.short_runs else "")


def _minutes(summary: Summary) -> str:
    counts: dict[Any, int] = summary.minutes_by_label
    return ", ".join(
        f"{counts[label]:,} {in_sentence(name)}"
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
        text += f", longest {length(summary.longest_pause_s)} at {at}"
    return text
