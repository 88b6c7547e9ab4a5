"""Our exported annotations against a reference, by the rules of WFDB's bxb and epicmp.

Those two programs define ANSI/AAMI EC57's comparison; see bxb(1) and epicmp(1) in the WFDB
Applications Guide. Durations are counted in ms.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats
from afstream.results.spans import Span
from afstream.scoring.counts import Counts, Matches
from afstream.scoring.matching import LEARNING_S, REACH_S, clip, count_beats, inside
from afstream.scoring.reference import Reference

NAMES = ("beat", "v", "s", "af", "af_episode", "vf", "vf_episode")
OWN_RULES = (
    "Supraventricular escape beats are not S, and V or S calls on them are not false.",
    "S calls on fusion beats are not false. V and S calls on paced beats are.",
    "AF episodes under 30 s are left out, and short interruptions do not end ours.",
    "AF calls in the reference's flutter are not false.",
    "Time is counted in 2-s windows.",
    "VF is any ventricular finding, also against (VFL and (VF; calls that touch (VT are not false.",
    "Beats that we find within our own VF count, and beats under 300 ms apart may pair otherwise.",
    "v_se and s_se in the files are means over records, not pooled.",
)
"""Where afstream's own rules, those of `matching`, depart from bxb and epicmp."""

_PACED_OR_UNKNOWN = "/fQ?"
_CLASSES = {"V": ("VrE", f"F{_PACED_OR_UNKNOWN}"), "S": ("AaJSjen", _PACED_OR_UNKNOWN)}


def shared_departures(start_s: float) -> list[str]:
    """Return where both sets of figures depart from the two programs."""
    learning = "The first five minutes count; --skip-learning leaves them out."
    unlabelled = "A reference without beats, or without rhythm labels, is not scored for them."
    return [learning] * (start_s != LEARNING_S) + [unlabelled]


def compare_ec57(reference: Reference, ours: Reference, start_s: float, end_s: float) -> Counts:
    scored = start_s, end_s
    reference, ours = _without_beats_in_vf(reference), _without_beats_in_vf(ours)
    true_vf = clip(reference.fibrillation, scored)
    partners = _pair(ours.beats_s, reference.beats_s)
    counts = count_beats(reference, ours.beats_s, ours.symbols, partners, _CLASSES, true_vf, scored)
    vf, vf_episode = _overlap(true_vf, clip(ours.fibrillation, scored))
    counts = replace(counts, vf=vf, vf_episode=vf_episode)
    if reference.rhythms is None:
        return counts
    af, af_episode = _overlap(
        *(clip(each.spans("AFIB", "AF"), scored) for each in (reference, ours))
    )
    return replace(counts, af=af, af_episode=af_episode)


def _without_beats_in_vf(marks: Reference) -> Reference:
    kept = ~inside(marks.beats_s, list(marks.fibrillation))
    return replace(marks, beats_s=marks.beats_s[kept], symbols=marks.symbols[kept])


def _pair(found_s: Floats, true_s: Floats) -> NDArray[np.intp]:
    """Pair beats as bxb does. Return each found beat's true one, or -1.

    Two beats within reach are a pair, unless the beat after the earlier one is a better partner:
    at least as near to the later one, and with no nearer partner of its own.
    """
    partners = np.full(len(found_s), -1, np.intp)
    found, true = [*found_s.tolist(), np.inf], [*true_s.tolist(), np.inf]
    i = j = 0
    while i < len(found_s) and j < len(true_s):
        is_early = found[i] < true[j]
        two = found[i : i + 2], true[j : j + 2]
        (early, rival), (late, after) = two if is_early else two[::-1]
        apart_s, rival_s = late - early, abs(late - rival)
        if apart_s <= REACH_S and (apart_s < rival_s or abs(after - rival) < rival_s):
            partners[i] = j
            i, j = i + 1, j + 1
        else:
            i, j = i + is_early, j + (not is_early)
    return partners


def _overlap(true: list[Span], called: list[Span]) -> tuple[Matches, Matches]:
    """Return the agreement in time, and in episodes, which any overlap matches."""
    found, confirmed = _covered_ms(true, called), _covered_ms(called, true)
    both = int(found.sum())
    true_ms, called_ms = (int(_covered_ms(each, each).sum()) for each in (true, called))
    episodes = Matches(len(true), int(np.sum(found > 0)), len(called), int(np.sum(confirmed > 0)))
    return Matches(true_ms, both, called_ms, both), episodes


def _covered_ms(spans: list[Span], others: list[Span]) -> Floats:
    """Return how much of each span the others cover."""
    if not (spans and others):
        return np.zeros(len(spans))
    own, edges = (np.rint(1000 * np.array(each)) for each in (spans, others))
    so_far = np.cumsum(np.c_[np.zeros(len(edges)), np.diff(edges)])
    covered: Floats = np.rint(np.diff(np.interp(own, edges.ravel(), so_far))).ravel()
    return covered
