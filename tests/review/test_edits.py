"""What each edit does to the tables."""

import json
import shutil

import numpy as np
import pytest

from afstream import AfstreamError, load
from afstream.results.journal import Change
from afstream.review import edits
from afstream.review.corrections import Corrector, correct, differing
from afstream.review.session import Review
from afstream.review.shapes import beats_shaped_like
from afstream.review.worklist import HIGHEST_RATE, worklist


@pytest.fixture
def review(folder):
    with Review(folder) as opened:
        yield opened


def found(review, title):
    return [item for item in worklist(review.results, review.automatic) if item.title == title]


def spans(review):
    episodes = load(review.folder).episodes
    return episodes[episodes["sustained"]][["start_s", "end_s"]].tolist()


def during(table, start_s, end_s):
    times_s = table[table.dtype.names[0]]
    return table[(times_s >= start_s) & (times_s < end_s)]


def test_a_rejected_episode_leaves_every_figure_and_the_other_rows_stay(review, folder):
    before = load(folder)
    first, second = found(review, "AF episode")
    review.apply(edits.reject(review.results, first))
    after = load(folder)
    assert (after.reviewed, after.automatic) == (True, before.summary)
    assert spans(review) == [(second.start_s, second.end_s)]
    assert after.summary.af_s == before.summary.af_s - first.length_s
    assert set(during(after.minutes, 120, 300)["label"]) == {"no_af"}
    assert np.isnan(during(after.windows, 0, 330)["sampen"]).all()
    assert np.isnan(review.results.waves(130, 290).main_wave).all()
    assert after.minutes["sampen"][6] == before.minutes["sampen"][6]
    assert after.episodes["sampen"][-1] == before.episodes["sampen"][-1]
    assert [item.status for item in found(review, "AF episode")] == ["rejected", "open"]
    for name in ("beats", "windows", "minutes", "episodes", "events"):
        assert str(getattr(review.results, name).tolist()) == str(getattr(after, name).tolist())


def test_missed_af_gets_the_daf_and_sampen_that_the_engine_would_have_given(review, folder):
    truth = load(folder)
    review.apply(edits.mark(review.results, "not_af", 0, 600))
    # Pass those off as the automatic results.
    shutil.rmtree(folder / "automatic")
    (folder / "review.json").unlink()
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | {"review": None}))
    with Review(folder) as missed:
        missed.apply(edits.mark(missed.results, "af", 360, 480))
        assert np.isfinite(missed.results.waves(400, 440).main_wave).any()
    (episode,) = load(folder).episodes
    assert episode["label"] == truth.episodes[-1]["label"] != "undetermined"
    assert episode["sampen"] == pytest.approx(truth.episodes[-1]["sampen"], abs=0.003)
    assert episode["daf_hz"] == pytest.approx(truth.episodes[-1]["daf_hz"], abs=0.2)


def test_sinus_rhythm_that_is_marked_as_af_gets_no_verdict(review, folder):
    review.apply(edits.mark(review.results, "af", 0, 100))
    episode = load(folder).episodes[0]
    assert (episode["start_s"], episode["label"]) == (0, "undetermined")


def test_episodes_are_trimmed_and_merged(review):
    review.apply(edits.trim(review.results, found(review, "AF episode")[0], 100, 250))
    assert spans(review)[0] == (100, 250)
    first, second = found(review, "AF episode")
    assert (first.status, second.status) == ("accepted", "open")
    review.apply(edits.merge(review.results, first, second))
    assert spans(review) == [(100, second.end_s)]


def test_flutter_and_artefact_are_not_af_and_artefact_has_no_beats(review, folder):
    review.apply(
        edits.mark(review.results, "flutter", 150, 210),
        edits.mark(review.results, "unreadable", 380, 420),
    )
    after = load(folder)
    assert (after.summary.flutter_s, after.summary.flutter.longest_at_s) == (60, 150)
    assert set(during(after.windows, 380, 420)["rhythm"]) == {"unreadable"}
    assert len(during(after.beats, 380, 420)) == 0
    assert np.isnan(during(after.beats, 420, 430)["rr_s"][0])
    assert (after.summary.beats, after.summary.pauses) == (len(after.beats), 1)


def test_no_mark_makes_a_flat_line_readable(review, folder):
    before = load(folder).summary
    review.apply(edits.mark(review.results, "af", 520, 580))
    assert load(folder).summary.readable_fraction == before.readable_fraction < 1


def test_a_pause_goes_by_rejecting_it_or_by_adding_its_beats(review, folder):
    (pause,) = found(review, "Pause")
    for edit in (edits.reject(review.results, pause), edits.add_beat(review.results, 41.5)):
        review.apply(edit)
        after = load(folder)
        assert (after.summary.pauses, "pause" in after.events["kind"]) == (0, False)
        assert after.summary.heart_rate.min_bpm > 50
        review.undo()


def test_deleted_beats_leave_a_pause(review, folder):
    times_s = during(review.results.beats, 80, 90)["time_s"]
    review.apply(edits.delete_beats(review.results, times_s[1:7]))
    summary = load(folder).summary
    assert summary.longest_pause_s == pytest.approx(times_s[7] - times_s[0])
    assert (summary.pauses, summary.no_beats.count) == (2, 1)


def test_a_run_comes_with_its_beats_types_and_goes_when_rejected(review, folder):
    before = load(folder).summary.ventricular_ectopy
    review.apply(edits.retype(review.results, during(review.results.beats, 80, 90)["time_s"], "V"))
    assert load(folder).summary.ventricular_ectopy.runs == before.runs + 1
    review.apply(edits.reject(review.results, found(review, "Slow ventricular run")[0]))
    assert load(folder).summary.ventricular_ectopy == before


def test_a_rejected_extreme_gives_way_to_the_next(review):
    (highest,) = found(review, HIGHEST_RATE)
    review.apply(edits.reject(review.results, highest))
    (next_one,) = [item for item in found(review, HIGHEST_RATE) if item.status == "open"]
    assert next_one.rate_bpm <= highest.rate_bpm
    assert abs(next_one.start_s - highest.start_s) > 4


def test_block_is_marked_in_place_of_af_and_goes_when_rejected(review, folder):
    before = load(folder).summary
    review.apply(edits.mark(review.results, "av_block", 200.9, 203.1))
    after, (block,) = load(folder), found(review, "AV block")
    assert (block.start_s, block.end_s, block.status) == (200, 204, "accepted")
    assert (after.summary.av_block.total_s, after.summary.af_s) == (4, before.af_s - 4)
    review.apply(edits.reject(review.results, block))
    assert load(folder).summary.av_block.count == 0


def test_a_rejected_bradycardia_loses_its_slow_rate(review, folder):
    times_s = during(review.results.beats, 60, 100)["time_s"]
    review.apply(edits.delete_beats(review.results, times_s[1::2]))
    (slow,) = found(review, "Bradycardia")
    review.apply(edits.reject(review.results, slow))
    after = load(folder)
    assert (after.summary.bradycardia.count, after.summary.pauses) == (0, 1)
    assert np.isnan(during(after.windows, 70, 90)["hr_bpm"]).all()


def test_a_long_review_gives_what_its_edits_give_afresh(review):
    rng, corrector, changes = np.random.default_rng(0), Corrector(review.automatic), []
    for step in range(400):
        action = rng.choice(["retype", "add_beat", "delete_beat"])
        changes.append(Change(action, rng.choice(list("NVQ")), (round(rng.uniform(0, 30), 1),)))
        changes = changes[:-70] if step == 250 else changes
        if step % 25 == 0:
            kept, afresh = corrector.correct(changes), correct(review.automatic, changes)
            assert not differing(kept.beats, afresh.beats).any()
    assert np.diff(kept.beats["time_s"]).min() > 0.099


def test_one_ectopic_beat_finds_the_others_of_its_shape(review):
    beats = review.results.beats
    ectopic_s = beats["time_s"][beats["kind"] == "other"]
    ectopic_s = ectopic_s[(ectopic_s > 299) & (ectopic_s < 360)]
    alike_s = beats_shaped_like(review.recording(), beats["time_s"], ectopic_s[1])
    assert alike_s.tolist() == ectopic_s.tolist()
    assert len(alike_s) > 4


def test_without_the_ecg_new_af_is_refused_and_nothing_changes(folder, analysed):
    (folder.parent / "day.dat").unlink()
    summary = folder / "summary.json"
    summary.write_text(summary.read_text().replace(analysed.name, "gone"))
    before, review = sorted(folder.iterdir()), Review(folder)
    with pytest.raises(AfstreamError, match="measured on the ECG"):
        review.apply(edits.mark(review.results, "af", 0, 60))
    assert sorted(folder.iterdir()) == before
    review.apply(edits.mark(review.results, "not_af", 100, 320))
    assert len(spans(review)) == 1
