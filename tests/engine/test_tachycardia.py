import math

import numpy as np
from scipy import signal

from afstream.engine.rhythm.arbitration import AF, FLUTTER, OTHER, UNREADABLE
from afstream.engine.rhythm.tachycardia import hold_through_tachycardia, new_hold
from fitting.augment import excerpt
from fitting.records import Record
from tests.reference import load, run

SINUS, FAST_AF = (OTHER, 70, 20), (AF, 140, 10)


def held(*stretches, lead=2.0):
    """Each stretch is a finding, a rate and a count of windows. Return the findings of the last."""
    hold = new_hold()
    for finding, hr_bpm, count in stretches:
        scores = [lead * (finding == rhythm) for rhythm in (OTHER, AF, FLUTTER)]
        found, rates = np.full(count, finding), np.full(count, float(hr_bpm))
        hold_through_tachycardia(hold, found, rates, np.tile(scores, (count, 1)))
    return found.tolist()


def test_af_goes_on_through_the_tachycardia_that_it_runs_into_and_ends_when_that_slows():
    assert set(held(SINUS, FAST_AF, (OTHER, 145, 100))) == {AF}
    assert set(held(SINUS, FAST_AF, (OTHER, 145, 100), (OTHER, 90, 5))) == {OTHER}
    assert set(held(SINUS, FAST_AF, (OTHER, 90, 1), (OTHER, 145, 20))) == {OTHER}
    assert set(held(SINUS, FAST_AF, (OTHER, math.nan, 5))) == {OTHER}


def test_flutter_goes_on_likewise_but_gives_way_to_af():
    assert set(held(SINUS, (FLUTTER, 150, 10), (OTHER, 150, 50))) == {FLUTTER}
    assert set(held(SINUS, (FLUTTER, 150, 10), (AF, 150, 5))) == {AF}


def test_plain_evidence_of_another_rhythm_ends_it():
    for finding in (OTHER, FLUTTER):
        assert held(SINUS, FAST_AF, (finding, 145, 20), lead=6.0)[-10:] == [finding] * 10


def test_a_tachycardia_is_not_taken_over_by_a_moment_of_af_or_by_af_within_it():
    assert set(held(SINUS, (AF, 140, 3), (OTHER, 145, 20))) == {OTHER}
    assert set(held((OTHER, 135, 20), FAST_AF, (OTHER, 145, 20))) == {OTHER}


def test_it_outlasts_a_little_unreadable_signal_but_not_much():
    assert set(held(SINUS, FAST_AF, (UNREADABLE, math.nan, 3))) == {UNREADABLE}
    assert set(held(SINUS, FAST_AF, (UNREADABLE, math.nan, 3), (OTHER, 145, 9))) == {AF}
    assert set(held(SINUS, FAST_AF, (UNREADABLE, math.nan, 15), (OTHER, 145, 9))) == {OTHER}


def test_it_lasts_five_minutes_at_most():
    assert held(SINUS, FAST_AF, (OTHER, 145, 200)) == [AF] * 150 + [OTHER] * 50


def test_af_that_gives_way_to_a_real_sinus_tachycardia_ends():
    """The last record shows plain P waves at 124 bpm (model-labelled from a plot)."""
    records = [excerpt(load(name), 0, 60) for name in ("mitdb/100", "mitdb/210")]
    leads = [
        signal.resample_poly(each.samples[:, :1], 250, round(each.fs_hz), padtype="line")
        for each in (*records, excerpt(load("cinc2015/t812s"), 0, 100))
    ]
    samples = np.vstack([(lead - lead.mean()) / lead.std() for lead in leads])
    findings = run(Record("joined/0", samples, 250, ("II",))).findings
    assert np.mean(findings[40:55] == "af") > 0.9
    assert "af" not in findings[90:]
