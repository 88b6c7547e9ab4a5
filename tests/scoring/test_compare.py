import numpy as np
import pytest

from afstream.scoring.counts import Counts, Matches, pooled_figures
from afstream.scoring.ec57 import compare_ec57
from afstream.scoring.matching import compare, pair_beats
from afstream.scoring.reference import Reference


def reference(symbols="", rhythms=None, fibrillation=()):
    return Reference(
        np.arange(len(symbols)) + 0.5, np.array([*symbols], str), rhythms, fibrillation
    )


def windows(**seconds):
    return [name.rstrip("_") for name, length_s in seconds.items() for _ in range(length_s // 2)]


def test_a_beat_pairs_once_and_with_the_nearer_detection():
    found_s = np.array([0.88, 1.01, 2.15, 3.16])
    assert pair_beats(found_s, np.array([1.0, 2.0, 3.0])).tolist() == [-1, 0, 1, -1]


def test_calls_on_fusion_escape_and_unclassified_beats_count_neither_way():
    truth = reference("VEVNFjQAaN")
    counts = compare(truth, [*truth.beats_s, 9.9], [*"VVNVVSVSVSV"], windows(other=10), [])
    assert counts.beat == Matches(10, 10, 11, 10)
    assert counts.v == Matches(3, 2, 5, 2)
    assert counts.s == Matches(2, 1, 2, 1)


def test_af_time_leaves_flutter_out_and_counts_unreadable_as_missed():
    truth = reference(rhythms=((20, "AFIB"), (60, "AFL"), (80, "N")))
    found = windows(other=16, af=34, unreadable=10, af_=10, flutter=14, other_=16)
    counts = compare(truth, [], [], found, [])
    assert counts.af == Matches(20, 15, 17, 15)
    assert counts.flutter == Matches(10, 5, 7, 5)
    assert counts.beat == Matches()


def test_episodes_of_30_s_match_by_any_overlap():
    marks = (0, "AFIB"), (20, "AFIB"), (40, "N"), (100, "AFIB"), (110, "N"), (200, "AFIB")
    truth = reference(rhythms=(*marks, (240, "AFL"), (300, "N")))
    called = [(38, 44), (80, 120), (130, 170), (250, 290)]
    assert compare(truth, [], [], windows(other=320), called).af_episode == Matches(2, 1, 2, 1)


def test_a_reference_without_rhythms_is_not_scored_for_af():
    figures = compare(reference("NN"), [0.5], ["N"], windows(af=60), [(0, 60)]).figures()
    assert (figures["beat_se"], figures["af_ppv"], figures["af_episode_ppv"]) == (0.5, None, None)


def test_ventricular_flutter_is_scored_as_time_and_not_as_beats():
    truth = reference("N" * 10, ((0, "N"), (30, "VT"), (34, "N")), ((10, 20),))
    found = windows(other=12, ventricular=8, other_=10, ventricular_=4, af=4, ventricular__=2)
    counts = compare(truth, [*truth.beats_s, 12, 13], ["V"] * 12, found, [])
    assert counts.beat == Matches(10, 10, 10, 10)
    assert (counts.vf, counts.vf_as_other) == (Matches(5, 4, 5, 4), 1)
    assert counts.vf_episode == Matches(1, 1, 2, 1)


@pytest.mark.parametrize(("start_s", "beats", "af"), [(0, 10, 5), (4, 6, 3), (300, 0, 0)])
def test_the_start_can_be_left_out(start_s, beats, af):
    truth = reference("N" * 10, ((0, "AFIB"),))
    counts = compare(truth, truth.beats_s, ["N"] * 10, windows(af=10), [], start_s=start_s)
    assert (counts.beat, counts.af) == (Matches(*[beats] * 4), Matches(*[af] * 4))


def test_type_sensitivity_is_the_mean_of_records_with_20_such_beats():
    each = Matches(1000, 1000, 1000, 1000), Matches(20, 10, 90, 10), Matches(19, 0, 10, 0)
    figures = pooled_figures([Counts(v=matches) for matches in each])
    assert (figures["v_se"], figures["s_se"]) == (0.75, None)
    assert (figures["v_se_pooled"], figures["v_ppv"]) == (1010 / 1039, 1010 / 1100)


def test_bxb_takes_escape_beats_for_s_and_s_calls_on_fusion_for_false():
    counts = compare_ec57(reference("jenAFF//Qj"), reference("SNNSSVVSSV"), 0, 10)
    assert (counts.s, counts.v) == (Matches(5, 2, 3, 2), Matches(0, 0, 1, 0))


def test_bxb_reads_no_beats_between_either_sides_brackets():
    truth, ours = reference("N" * 10, None, ((0, 3),)), reference("N" * 10, (), ((2, 6),))
    counts = compare_ec57(truth, ours, 0, 10)
    assert counts.beat == Matches(7, 4, 4, 4)
    assert (counts.vf, counts.vf_episode) == (Matches(3000, 1000, 4000, 1000), Matches(1, 1, 1, 1))


def test_bxb_pairs_a_fast_rhythm_that_is_found_late_with_the_next_beats():
    true_s = np.arange(10) * 0.25
    truth, ours = (Reference(t, np.array(["V"] * 10), None) for t in (true_s, true_s + 0.14))
    assert compare_ec57(truth, ours, 0, 10).beat == Matches(10, 9, 10, 9)


def test_epicmp_counts_short_episodes_exact_times_and_af_in_flutter():
    truth = reference(rhythms=((1, "AFIB"), (4.5, "N"), (20, "AFIB"), (25, "AFL"), (60, "N")))
    ours = reference(rhythms=((2, "AFIB"), (6, "N"), (30, "AFIB"), (40, "N"), (90, "AFIB")))
    counts = compare_ec57(truth, ours, 0, 100)
    assert (counts.af, counts.af_episode) == (
        Matches(8500, 2500, 24_000, 2500),
        Matches(2, 1, 3, 1),
    )
