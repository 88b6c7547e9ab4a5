"""The report's terms. Only those that it uses are explained."""

import numpy as np

from afstream import wording
from afstream.catalog.findings import REASONS, VERDICTS
from afstream.catalog.measures import F_WAVE_MEASURES, MEASURES
from afstream.engine.settings import EPISODE_S, PAUSE_S, RUN_BEATS, TACHYCARDIA_BPM, THRESHOLD
from afstream.report.pages import Pages
from afstream.results.folder import ResultFolder

_ALWAYS = {
    "Readable": "Time in which at least one lead could be read. Nothing is known of the rest.",
    "AF burden": "The share of readable time in atrial fibrillation (AF). An episode lasts "
    f"{EPISODE_S:g} s or more; shorter runs count toward the burden only.",
    "Heart rate": "Over 10 s. The lowest and highest come from clean signal.",
    "Pause": f"{PAUSE_S:g} s or more between two beats. “No beats” can be asystole or a loose "
    "electrode, until a reviewer confirms it as a pause.",
    "V and S beats": "Ventricular and supraventricular ectopic beats; S is not sought in AF. A "
    f"couplet is 2 in a row, a run {RUN_BEATS} or more, and tachycardia a run at "
    f"{TACHYCARDIA_BPM:g} bpm or more. In bigeminy, every second beat is ectopic.",
}
_OF_AF = {
    "F-waves": "The atrial waves in AF: what is left of the ECG once QRS and T are cancelled. A "
    "gap in their trends means no AF, or f-waves that could not be measured.",
    **{MEASURES[name].title: MEASURES[name].meaning for name in ("daf_hz", "sampen")},
    "Verdict": f"Paroxysmal-like up to a threshold, persistent-like above it. The published one, "
    f"{THRESHOLD}, came from 24 patients on lead V1. The clinical classes are defined by "
    "duration, hence “-like”.",
}
_OF_A_VERDICT = {
    "Borderline": "The 95 % interval spans the threshold, or the leads give opposite verdicts.",
    "Clarity": "The share of a lead's atrial power that stands above the noise, from 0 to 1.",
    **{measure.title: measure.meaning for measure in F_WAVE_MEASURES.values() if measure.meaning},
}


def draw_terms(pages: Pages, results: ResultFolder) -> None:
    manifest, summary = results.manifest, results.manifest.summary
    terms = _ALWAYS | (_OF_AF if summary.af_s else {})
    terms |= (
        _OF_A_VERDICT
        if np.isfinite(results.minutes["sampen"]).any() or summary.label in VERDICTS
        else {}
    )
    reasons = {summary.reason, *results.episodes["reason"]}
    terms |= {
        reason.short.capitalize(): reason.explanation
        for name, reason in REASONS.items()
        if reason.explanation and name in reasons
    }
    terms["Settings"] = wording.settings_text(manifest.settings, summary)
    pages.heading("Terms", keep_with=6 * len(terms))
    for term, meaning in terms.items():
        pages.fact(term, meaning, size=7)
        pages.y += 0.6
