"""Templates: the beats of a recording, grouped by type and by the shape of their QRS.

The automatic beats are clustered, so edits leave the groups and their numbers as they are.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afstream.arrays import Floats, Floats32, Ints
from afstream.catalog.findings import BEAT_TYPES
from afstream.engine.tables import Table
from afstream.recordings.base import Recording
from afstream.results.folder import ResultFolder
from afstream.results.spans import beat_marks
from afstream.review.clustering import cluster
from afstream.review.judgements import nearest
from afstream.review.shapes import in_chunks, qrs_shapes
from afstream.writing import write_lines

TEMPLATES_FILE = "templates.csv"
MOST_TEMPLATES = 30
"""Those that follow are made by edits: first the added beats, and then one for each split."""

_STEP_S = 0.012
_MOST_LEADS = 4
_COMPONENTS = 12
_LEAST_DISTANCE = 0.2
"""Between two templates of one type, where a usual beat has the size 1."""
_TIMING_WEIGHT, _TIMING_LIMIT = 0.5, 0.7
_NEIGHBOURS = 15
_PER_TYPE = 1000


class Template(NamedTuple):
    number: int
    type: str
    times_s: Floats
    """Its beats, from the one least like the others to the most typical."""
    earliness: float
    """The median of its beats, or NaN."""
    is_checked: bool
    """Whether the reviewer has given each of its beats a type."""


def earliness(beats: Table) -> Floats:
    """Return by what share of the usual interval around it each beat comes early, or NaN.

    The usual interval is a running median over pairs of intervals, which bigeminy does not move.
    """
    shares = np.full(len(beats), np.nan)
    if (is_timed := beats["rr_s"] > 0).any():
        rr_s = beats["rr_s"][is_timed]
        pairs_s = np.pad((rr_s + np.append(rr_s[0], rr_s[:-1])) / 2, _NEIGHBOURS // 2, "reflect")
        usual_s = np.sort(sliding_window_view(pairs_s, _NEIGHBOURS))[:, _NEIGHBOURS // 2]
        shares[is_timed] = 1 - rr_s / usual_s
    return shares


class Templates:
    def __init__(self, automatic: ResultFolder, recording: Recording) -> None:
        beats = automatic.beats
        self._times_s, self._points = beats["time_s"].copy(), np.empty((0, 1))
        self._clusters = np.empty(0, np.int64)
        if len(beats):
            timing = np.log1p(-np.nan_to_num(earliness(beats))).clip(-_TIMING_LIMIT, _TIMING_LIMIT)
            self._points = np.c_[_shapes(recording, self._times_s), _TIMING_WEIGHT * timing]
            self._clusters = cluster(self._points, _codes(beats), MOST_TEMPLATES, _LEAST_DISTANCE)

    def of(self, results: ResultFolder) -> list[Template]:
        """Return the templates of edited results, the largest first.

        Where some beats of a template have been retyped, the commonest type keeps its number. Each
        other type is a template of its own, whose number is higher by a multiple of 1,000.
        """
        beats, changes = results.beats, results.journal.changes
        times_s, codes, early = beats["time_s"].copy(), _codes(beats), earliness(beats)
        is_found, rows = np.isin(times_s, self._times_s), self._times_s.searchsorted(times_s)
        numbers = np.full(len(beats), MOST_TEMPLATES + 1)
        numbers[is_found] = self._clusters[rows[is_found]] + 1
        for number, split in enumerate((c for c in changes if c.action == "split"), 2):
            numbers[nearest(times_s, split.times_s)] = MOST_TEMPLATES + number
        typing = ("retype", "confirm_type", "add_beat")
        typed_s = [at_s for c in changes if c.action in typing for at_s in c.times_s]
        is_checked = np.zeros(len(beats), bool)
        is_checked[nearest(times_s, typed_s)] = True
        templates = []
        for number in np.unique(numbers).tolist():
            members = np.flatnonzero(numbers == number)
            counts = np.bincount(codes[members])
            for code in np.flatnonzero(counts).tolist():
                own = members[codes[members] == code]
                if is_found[own].all():
                    points = self._points[rows[own]]
                    apart = ((points - points.mean(axis=0)) ** 2).sum(axis=1)
                    own = own[np.argsort(-apart)]
                known = early[own][np.isfinite(early[own])]
                template = Template(
                    number if code == counts.argmax() else number + _PER_TYPE * (code + 1),
                    list(BEAT_TYPES)[code],
                    times_s[own],
                    float(np.median(known)) if len(known) else np.nan,
                    bool(is_checked[own].all()),
                )
                templates.append(template)
        return sorted(templates, key=lambda each: -len(each.times_s))


def write_templates(templates: list[Template], path: Path) -> None:
    """Write the template of each row of beats.csv."""
    rows = sorted((at_s, each.number) for each in templates for at_s in each.times_s.tolist())
    write_lines(path, ["time_s,template", *(f"{at_s:.3f},{number}" for at_s, number in rows)])


def _codes(beats: Table) -> Ints:
    places = {letter: place for place, letter in enumerate(BEAT_TYPES)}
    return np.fromiter(map(places.__getitem__, beat_marks(beats).tolist()), np.int64)


def _shapes(recording: Recording, times_s: Floats) -> Floats32:
    """Return the principal components of each QRS. Leads count alike, and size less than shape."""
    leads = slice(None, None, -(-len(recording.info.leads) // _MOST_LEADS))
    parts = (qrs_shapes(recording, part_s, _STEP_S, leads) for part_s in in_chunks(times_s))
    waves = np.concatenate([part.astype(np.float32) for part in parts])
    usual = np.median(np.sqrt(np.einsum("bsl,bsl->bl", waves, waves)), axis=0)
    waves /= np.where(usual > 0, usual, np.inf)
    rows = waves.reshape(len(waves), -1)
    sizes = np.sqrt(np.einsum("bs,bs->b", rows, rows))
    rows /= np.sqrt(np.maximum(sizes * np.median(sizes), 1e-12))[:, None]
    rows -= rows.mean(axis=0)
    components: Floats32 = rows @ np.linalg.eigh(rows.T @ rows)[1][:, -_COMPONENTS:]
    return components
