"""One record's results against its reference. No files are read here."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from afstream.arrays import Bools, Floats
from afstream.engine.settings import EPISODE_S, WINDOW_S
from afstream.results.spans import Span, joined
from afstream.scoring.counts import Counts, Matches
from afstream.scoring.reference import Reference

MATCH_S = 0.15
REACH_S = MATCH_S + 1e-9
"""With room for rounding."""
LEARNING_S = 300.0
"""EC57 leaves out this much of each record's start."""

Classes = Mapping[str, tuple[str, str]]
"""For V and S, the symbols on which such a call is right, and those on which it does not count."""

_NEITHER_WAY = "FfejnQ?"
"""Fusion, supraventricular escape and unclassified beats."""
_CLASSES = {"V": ("VrE", _NEITHER_WAY), "S": ("AaJS", _NEITHER_WAY)}

Words = NDArray[np.str_]


def compare(
    reference: Reference,
    beats_s: ArrayLike,
    types: ArrayLike,
    findings: ArrayLike,
    episodes: Iterable[Span],
    *,
    start_s: float = 0.0,
    end_s: float | None = None,
) -> Counts:
    """Count agreement from `start_s` to `end_s`, which by default is the last window's end.

    `types` are the final types of the beats, `findings` those of all windows from the first, and
    `episodes` the start and end of each stretch of AF, short ones too.
    """
    found = np.asarray(findings, str)
    end_s = len(found) * WINDOW_S if end_s is None else end_s
    scored = start_s, end_s
    centres_s = (np.arange(len(found)) + 0.5) * WINDOW_S
    found, centres_s = found[centres_s >= start_s], centres_s[centres_s >= start_s]
    vf = clip(joined([*reference.fibrillation, *reference.spans("VFL", "VF", "VFIB")]), scored)
    found_s, types = np.asarray(beats_s, float), np.asarray(types, str)
    partners = pair_beats(found_s, reference.beats_s)
    counts = count_beats(reference, found_s, types, partners, _CLASSES, vf, scored)
    if reference.rhythms is not None:
        af = clip(reference.spans("AFIB", "AF"), scored)
        flutter = clip(reference.spans("AFL"), scored)
        in_flutter = inside(centres_s, flutter)
        counts = replace(
            counts,
            af=_agreement(inside(centres_s, af), (found == "af") & ~in_flutter),
            af_episode=_episodes(af, clip(episodes, scored), flutter, EPISODE_S),
            flutter=_agreement(in_flutter, found == "flutter"),
        )
    if reference.rhythms is not None or reference.fibrillation:
        counts += _ventricular(vf, reference.spans("VT"), found, centres_s)
    return counts


def pair_beats(found_s: Floats, true_s: Floats) -> NDArray[np.intp]:
    """Pair beats one to one within MATCH_S. Return each found beat's true one, or -1."""
    partners = np.full(len(found_s), -1, np.intp)
    found, true = [*found_s.tolist(), np.inf], [*true_s.tolist(), np.inf]
    i = j = 0
    while i < len(found_s) and j < len(true_s):
        apart_s = abs(found[i] - true[j])
        # A nearer neighbour takes the place, unless it has a partner of its own.
        next_are_apart = not abs(found[i + 1] - true[j + 1]) <= REACH_S
        if true[j] - found[i] > REACH_S or (
            next_are_apart and abs(found[i + 1] - true[j]) < apart_s
        ):
            i += 1
        elif apart_s > REACH_S or (next_are_apart and abs(found[i] - true[j + 1]) < apart_s):
            j += 1
        else:
            partners[i] = j
            i, j = i + 1, j + 1
    return partners


def count_beats(
    reference: Reference,
    found_s: Floats,
    types: Words,
    partners: NDArray[np.intp],
    classes: Classes,
    vf: list[Span],
    scored: Span,
) -> Counts:
    if not len(reference.beats_s):
        return Counts()
    paired = partners >= 0
    # A pair lies where its reference beat does, so that no edge splits it.
    placed_s = np.where(paired, reference.beats_s[partners], found_s)
    kept, kept_true = (
        inside(times_s, clip([scored], scored)) & ~inside(times_s, vf)
        for times_s in (placed_s, reference.beats_s)
    )
    truth = np.where(paired, reference.symbols[partners], "")[kept]
    symbols, types = reference.symbols[kept_true], types[kept]
    hits = int(paired[kept].sum())

    def of_type(letter: str) -> Matches:
        own, neither_way = map(list, classes[letter])
        called = (types == letter) & ~np.isin(truth, neither_way)
        right = int(np.sum(called & np.isin(truth, own)))
        true = int(np.isin(symbols, own).sum())
        return Matches(true, right, int(called.sum()), right)

    return Counts(Matches(len(symbols), hits, len(types), hits), of_type("V"), of_type("S"))


def _ventricular(vf: list[Span], vt: list[Span], found: Words, centres_s: Floats) -> Counts:
    """The finding also covers tachycardia, so a call that touches that counts neither way."""
    half_s = WINDOW_S / 2
    in_vf, called = inside(centres_s, vf), found == "ventricular"
    near = joined([(start_s - half_s, end_s + half_s) for start_s, end_s in [*vf, *vt]])
    calls = joined([(at_s - half_s, at_s + half_s) for at_s in centres_s[called].tolist()])
    return Counts(
        vf=_agreement(in_vf, called & (in_vf | ~inside(centres_s, near))),
        vf_episode=_episodes(vf, calls, vt, 0.0),
        vf_as_other=int(np.sum(in_vf & (found == "other"))),
    )


def _agreement(true: Bools, called: Bools) -> Matches:
    both = int(np.sum(true & called))
    return Matches(int(true.sum()), both, int(called.sum()), both)


def _episodes(
    true: list[Span], called: list[Span], neither_way: list[Span], shortest_s: float
) -> Matches:
    """Each episode that is long enough is matched by any overlap, also with a shorter one."""
    found = [_overlaps(span, called) for span in true if span[1] - span[0] >= shortest_s]
    long_calls = [span for span in called if span[1] - span[0] >= shortest_s]
    judged = [
        span for span in long_calls if _overlaps(span, true) or not _overlaps(span, neither_way)
    ]
    confirmed = sum(_overlaps(span, true) for span in judged)
    return Matches(len(found), sum(found), len(judged), confirmed)


def _overlaps(span: Span, others: list[Span]) -> bool:
    return any(start_s < span[1] and span[0] < end_s for start_s, end_s in others)


def inside(times_s: Floats, spans: list[Span]) -> Bools:
    """The spans are in order, and do not overlap."""
    inside: Bools = np.searchsorted(np.ravel(spans), times_s, side="right") % 2 == 1
    return inside


def clip(spans: Iterable[Span], scored: Span) -> list[Span]:
    cut = ((max(start_s, scored[0]), min(end_s, scored[1])) for start_s, end_s in spans)
    return [(start_s, end_s) for start_s, end_s in cut if start_s < end_s]
