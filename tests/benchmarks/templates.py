"""V beats of mitdb and svdb, before and after each of the 30 largest templates gets one type.

That type is the one that most of its beats have in the reference. The beats are first typed by the
networks that saw the training patients alone.
"""

import argparse
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from afstream import analyze
from afstream.review import edits
from afstream.review.session import Review
from afstream.scoring.matching import compare, pair_beats
from afstream.scoring.reference import read_reference
from fitting.patients import part
from fitting.storing import using_left_out
from tests.shared import DATA

DECISIONS = 30
TYPES = {"V": "VrE", "S": "AaJS", "P": "/", "": "FfejnQ?"}
"""By WFDB symbol. Any other beat, and a false one, is N. Those under "" count neither way."""


def true_types(reference, times_s):
    letters = {symbol: letter for letter, symbols in TYPES.items() for symbol in symbols}
    partners = pair_beats(times_s, reference.beats_s)
    return np.array(
        [letters.get(reference.symbols[at], "N") if at >= 0 else "N" for at in partners]
    )


def counts_of(header, out):
    """Return the true, rightly found and called V beats: automatic, and then reviewed."""
    with Review(analyze(header, out=out).folder) as review:
        reference = read_reference(header.with_suffix(".atr"), review.recording().info.fs_hz)
        times_s = review.results.beats["time_s"]
        truth = true_types(reference, times_s)
        decisions = [
            edits.retype_template(review.results, template, votes.most_common(1)[0][0])
            for template in review.templates()[:DECISIONS]
            if (votes := Counter(filter(None, truth[np.isin(times_s, template.times_s)].tolist())))
        ]
        review.apply(*decisions)
    counts = [
        compare(reference, each.beats["time_s"], each.beats["type"], each.windows["finding"], []).v
        for each in (review.automatic, review.results)
    ]
    return np.array([(each.reference, each.found, each.called) for each in counts])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set-aside", action="store_true", help="score those patients too")
    with_all, totals = parser.parse_args().set_aside, defaultdict(int)
    with tempfile.TemporaryDirectory() as scratch, using_left_out():
        for header in sorted([*DATA.glob("mitdb/*.hea"), *DATA.glob("svdb/*.hea")]):
            own = part(f"{header.parent.name}/{header.stem}")
            if with_all or own != "set_aside":
                counts = counts_of(header, Path(scratch, header.parent.name))
                totals[own], totals["all"] = totals[own] + counts, totals["all"] + counts
    for name, counts in sorted(totals.items()):
        scores = [f"{found / true:.1%} / {found / called:.1%}" for true, found, called in counts]
        print(f"{name:11} {counts[0, 0]:6,} V beats, Se / PPV: {' → '.join(scores)}")


if __name__ == "__main__":
    main()
