"""Templates, and retyping many beats at once."""

import csv

import numpy as np
import pytest

from afstream import analyze, load
from afstream.review import edits
from afstream.review.clustering import cluster
from afstream.review.session import Review
from afstream.review.templates import earliness
from afstream.simulator import Sinus, simulate
from tests.benchmarks.templates import counts_of
from tests.review.test_keeping import everything, review
from tests.shared import shared


def numbers(folder):
    assert review(folder, "--templates") == 0
    rows = list(csv.DictReader((folder / "templates.csv").read_text().splitlines()))
    assert [float(row["time_s"]) for row in rows] == load(folder).beats["time_s"].tolist()
    return np.array([int(row["template"]) for row in rows])


def largest(opened, letter):
    return next(each for each in opened.templates() if each.type == letter)


def test_a_few_odd_points_among_many_get_a_group_and_like_ones_are_not_parted():
    points = np.random.default_rng(0).normal(0, 0.02, (20_000, 3))
    points[:5] += 1
    kinds = (np.arange(len(points)) >= 19_000).astype(int)
    assert np.bincount(cluster(points, kinds, 30, 0.2)).tolist() == [18_995, 1000, 5]


def test_a_template_is_retyped_whole_after_saying_how_many_and_keeps_its_number(folder, capsys):
    before, types = numbers(folder), load(folder).beats["type"]
    assert not (folder / "review.json").exists()
    number = before[types == "V"][0]
    own, unchanged = before == number, everything(folder)
    assert review(folder, "--retype-template", number, "p", "--dry-run") == 0
    assert f"changes {own.sum()} beat" in capsys.readouterr().out
    assert everything(folder) == unchanged
    assert review(folder, "--retype-template", number, "p") == 0
    said = capsys.readouterr().out
    assert said.index(f"changes {own.sum()} beat") < said.index("Done")
    assert load(folder).beats["type"].tolist() == np.where(own, "P", types).tolist()
    assert numbers(folder).tolist() == before.tolist()
    again = analyze(folder.with_suffix(".hea"), out=folder.parent, start=200)
    assert again.summary.beats_by_type["P"] == own.sum()


def test_a_range_is_retyped_and_its_beats_in_af_are_no_s(folder, capsys):
    assert review(folder, "--retype-range", 100, 140, "S") == 0
    beats, onset_s = load(folder).beats, load(folder).episodes["start_s"][0]
    wanted = (beats["time_s"] >= 100) & (beats["time_s"] < onset_s)
    assert (beats["type"] == "S").tolist() == wanted.tolist()
    assert f"in AF or flutter as N): changes {wanted.sum()} beats" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--retype-template", 99, "N"), "no template '99'"),
        (("--retype-template", 1, "X"), "no beat type"),
        (("--retype-range", 545, 555, "N"), "no beat from"),
        (("--retype-range", 20, 10, "N"), "cannot run"),
        (("--undo", "--dry-run"), "Leave out"),
    ],
)
def test_bad_input_is_explained(folder, capsys, words, cause):
    assert review(folder, *words) == 1
    assert cause in capsys.readouterr().err


def test_retyped_split_and_added_beats_get_templates_of_their_own(folder):
    with Review(folder) as opened:
        first = largest(opened, "N")
        opened.apply(edits.split(opened.results, first.times_s[:3]))
        assert not load(folder).reviewed
        opened.apply(edits.retype(opened.results, first.times_s[3:5], "Q"))
        opened.apply(edits.add_beat(opened.results, 41.5))
    with Review(folder) as opened:
        found = {each.number: each for each in opened.templates()}
    assert set(found[1].times_s) == set(first.times_s[5:])
    assert set(found[32].times_s) == set(first.times_s[:3])
    assert (set(found[5001].times_s), found[5001].is_checked) == (set(first.times_s[3:5]), True)
    assert (found[31].times_s.tolist(), found[1].is_checked) == ([41.5], False)


def test_giving_a_template_its_own_type_is_a_confirmation(folder):
    with Review(folder) as opened:
        opened.apply(edits.retype_template(opened.results, largest(opened, "V"), "V"))
        state = opened.results.manifest.review
        assert (state.corrections, state.confirmations) == (0, 1)
        assert largest(opened, "V").is_checked


def test_early_beats_stand_out_by_their_earliness(tmp_path):
    ecg = simulate([Sinus(120, atrial_ectopy=0.1)], fs_hz=250, seed=0)
    beats = analyze(ecg.samples, fs_hz=250).beats
    is_true = np.array(ecg.beat_kinds) == "atrial"
    is_early = np.abs(beats["time_s"][:, None] - ecg.beats_s[is_true]).min(axis=1) < 0.1
    assert earliness(beats)[is_early].min() > 0.15 > np.nanmax(earliness(beats)[~is_early])


@pytest.mark.parametrize("seconds", [1, 3, 20])
@pytest.mark.parametrize("gain", [0, 1])
def test_short_flat_and_gapped_recordings_have_a_template_for_each_beat(tmp_path, seconds, gain):
    samples = gain * simulate([Sinus(20)], fs_hz=250, seed=0).samples[: 250 * seconds]
    samples[:, 1], samples[2000:2100] = np.nan, np.nan
    folder = analyze(samples, fs_hz=250, out=tmp_path).folder
    assert len(numbers(folder)) == load(folder).summary.beats


def test_thirty_decisions_set_the_v_beats_of_a_real_record_right(tmp_path):
    true, found, called = counts_of(shared("data/mitdb/208.hea"), tmp_path)[1]
    assert found > 0.97 * max(true, called)
