"""The headline of a recording, and what a reader must know beside it."""

from collections.abc import Iterable
from typing import NamedTuple

from afstream.catalog.findings import EVENT_TYPES, LABELS, REASONS, VERDICTS, EventType
from afstream.engine.events import Spells, Summary, has_types
from afstream.engine.settings import TACHYCARDIA_BPM, THRESHOLD, Settings
from afstream.results.manifest import Manifest, Reviewed
from afstream.wording.events import BORDERLINE, atrial_rate
from afstream.wording.text import (
    counted,
    in_sentence,
    length,
    number,
    percent,
    printable,
    span_text,
)

NEVER_ASSESSED = "ST segment, QT interval, the degree of a block"
SIMULATED = "SIMULATED signal, not a patient"
LEADS_DISAGREE = "the leads disagree"
WHAT_SAMPEN_MEANS = (
    "SampEn measures how disordered the atrial waves are; “-like” names the kind of AF that they "
    "resemble, and is no diagnosis."
)


class Statement(NamedTuple):
    """One finding of the headline."""

    title: str
    ground: str
    """The figures behind the title, or why there are none."""
    colour: str
    kind: EventType | None = None
    """None for the statement on AF, whose colour is that of its label, or "af" if it has both."""

    @property
    def is_urgent(self) -> bool:
        return self.kind is not None and self.kind.urgency == "urgent"

    @property
    def icon(self) -> str:
        return self.kind.icon if self.kind else "pulse" if self.colour == "af" else self.colour

    def __str__(self) -> str:
        return f"{self.title}: {self.ground}" if self.ground else self.title


def event_statements(summary: Summary, review: Reviewed | None = None) -> list[Statement]:
    """Return one for each type of event that the summary counts and holds, the gravest first."""
    return [
        Statement(kind.title, ground, kind.colour, kind)
        for name, kind in EVENT_TYPES.items()
        if (ground := _ground(name, spells_of(name, summary, review), summary))
    ]


def urgent_statements(summary: Summary, review: Reviewed | None = None) -> list[Statement]:
    return [each for each in event_statements(summary, review) if each.is_urgent]


def spells_of(name: str, summary: Summary, review: Reviewed | None) -> Spells | None:
    """Return the count of a type of event. A review takes the confirmed pauses from `no_beats`."""
    if review and review.silences and name in ("no_beats", "confirmed_pause"):
        return review.silences.get(name)
    if name == "wide_complex":
        return summary.wide_complex_tachycardia
    if name == "vt" and (own := summary.ventricular_tachycardia) and not own.count:
        return None
    return getattr(summary, EVENT_TYPES[name].summary, None)


def statements(manifest: Manifest) -> list[Statement]:
    """Return the findings of the whole recording: the urgent ones, and then the others."""
    summary = manifest.summary
    found, af = event_statements(summary, manifest.review), af_statement(manifest)
    if found and summary.reason == "flutter" and not summary.episodes:
        return found
    is_ahead = summary.af_s > summary.flutter_s
    found.insert(sum(each.is_urgent for each in found) if is_ahead else len(found), af)
    return found


def headline_text(manifest: Manifest) -> str:
    return ". ".join(map(str, statements(manifest)))


def brief(manifest: Manifest) -> str:
    """Return the headline without its figures, for a line or a cell."""
    return "; ".join(each.title for each in statements(manifest))


def open_findings(count: int | None, urgent: int | None) -> str:
    if not count:
        return "open findings not counted" if count is None else "no finding open"
    return f"{counted(count, 'finding')} still open, {f'{urgent:,}' if urgent else 'none'} urgent"


def _review_word(manifest: Manifest) -> str:
    """Results are not called "reviewed" alone while an urgent finding may be open."""
    if (review := manifest.review) is None:
        return "automatic"
    return "reviewed" if review.open_urgent_findings == 0 else "partly reviewed"


def review_brief(manifest: Manifest) -> str:
    """Return how far the review has come, for a line or a cell."""
    if (review := manifest.review) is None:
        return "automatic, not reviewed"
    left = open_findings(review.open_findings, review.open_urgent_findings)
    return f"{_review_word(manifest)}: {left}"


def reviews_left(manifests: Iterable[Manifest]) -> str:
    """Return what is open in those of several results that have a review."""
    reviews = [manifest.review for manifest in manifests if manifest.review]
    if any(each.open_findings is None for each in reviews):
        return open_findings(None, None)
    urgent = sum(each.open_urgent_findings or 0 for each in reviews)
    return open_findings(sum(each.open_findings or 0 for each in reviews), urgent)


def review_state(manifest: Manifest) -> str:
    """Return whether the figures are automatic or reviewed, and what the automatic ones were."""
    if (review := manifest.review) is None:
        return review_brief(manifest)
    counts = {"correction": review.corrections, "confirmation": review.confirmations}
    done = ", ".join(counted(n, noun) for noun, n in counts.items() if n)
    left = open_findings(review.open_findings, review.open_urgent_findings)
    text = f"{_review_word(manifest)}: {done}; {left}"
    if not review.corrections:
        return text
    was = review.automatic
    return (
        f"{text} (automatic: AF burden {percent(was.af_burden)}, "
        f"{counted(was.episodes, 'episode')}, {in_sentence(LABELS[was.label])})"
    )


def cautions(manifest: Manifest) -> list[str]:
    """Return what a reader must know before trusting the figures."""
    settings = manifest.settings
    notes = [printable(warning) for warning in manifest.warnings]
    if not has_types(manifest.summary):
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
    """Return how much AF there is, then how organized it is, or why that cannot be told."""
    summary, settings = manifest.summary, manifest.settings
    label, reason = summary.label, REASONS[summary.reason].text if summary.reason else ""
    burden = _of_readable_time(summary.af_burden)
    amount = "AF was assumed" if settings.assume_af else f"AF for {burden}"
    if summary.mixed:
        (low, lows), (high, highs) = (
            (in_sentence(LABELS[name]), count)
            for name, count in summary.minutes_by_label.items()
            if name in VERDICTS
        )
        return Statement(f"{amount}; {counted(lows, 'minute')} {low}, {highs:,} {high}", "", "af")
    if label in VERDICTS:
        side = "above" if label == "persistent_like" else "at or below"
        ground = f"mean SampEn {number(summary.sampen, '.4f')}, {side} {settings.threshold:g}"
        return Statement(f"{amount}; {in_sentence(LABELS[label])}{_doubt(summary)}", ground, label)
    if not summary.af_s:
        return Statement("AF undetermined" if reason else LABELS[label], reason, label)
    if summary.episodes or settings.assume_af:
        return Statement(f"{amount}; class undetermined", reason, label)
    return Statement("Short runs of AF only", f"{burden}; {reason}", label)


def is_measured(summary: Summary) -> bool:
    """Whether the summary's SampEn rests on enough windows to be shown."""
    return summary.label in VERDICTS or summary.sampen_low is not None


def _doubt(summary: Summary) -> str:
    if not (summary.borderline or summary.leads_disagree):
        return ""
    return f", {BORDERLINE}" + (f" ({LEADS_DISAGREE})" if summary.leads_disagree else "")


def _ground(name: str, spells: Spells | None, summary: Summary) -> str:
    """Return how much there is of a type of event, or "" if there is none."""
    kind = EVENT_TYPES[name]
    if not (spells and spells.count):
        return ""
    vf_s, ectopy = summary.ventricular_fibrillation_s or 0, summary.ventricular_ectopy
    if name == "vf":
        return f"{length(vf_s)} in all" if vf_s else ""
    if name == "vt":
        if ectopy and (ectopy.fastest_run_bpm or 0) >= TACHYCARDIA_BPM:
            which = f"the fastest of {ectopy.runs:,} runs" if ectopy.runs > 1 else "1 run"
            return f"{which} at {ectopy.fastest_run_bpm:.0f} bpm"
        return "within a slower run" if spells.total_s > vf_s else ""
    if name == "flutter":
        parts = [_of_readable_time(summary.flutter_burden), atrial_rate(summary.flutter_bpm)]
    else:
        longest = ("for up to " if spells.count > 1 else "for ") + length(spells.longest_s or 0)
        parts = [kind.remark, f"{spells.count:,} times" if spells.count > 1 else "", longest]
    return ", ".join(filter(None, parts))


def _of_readable_time(share: float | None) -> str:
    return f"{percent(share)} of readable time"
