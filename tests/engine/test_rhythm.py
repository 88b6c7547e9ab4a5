import numpy as np
import pytest

from afstream import Episode, Window
from afstream.simulator import Fibrillation, Flutter, Noise, Sinus, simulate
from tests.reference import run

SEEDS = (5001, 5002, 5003)
"""People that the models were not fitted on."""


def af_share(segment):
    return np.mean([run(simulate([segment], seed=seed)).rhythms == "af" for seed in SEEDS])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"hr_bpm": 38},
        {"hr_bpm": 140},
        {"atrial_ectopy": 1},
        {"ventricular_ectopy": 1},
        {"atrial_ectopy": 0.3, "ventricular_ectopy": 0.2},
        {"arrhythmia": 0.25},
        {"noise": Noise(muscle_uv=80, motion_uv=150)},
    ],
    ids=str,
)
def test_what_mimics_af_is_not_af(options):
    assert af_share(Sinus(90, **options)) < 0.02


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"hr_bpm": 160},
        {"hr_bpm": 40},
        {"f_wave_uv": 5},
        {"ventricular_ectopy": 0.3},
        {"hr_bpm": 50, "irregularity": 0.03},
        {"hr_bpm": 70, "paced": True},
    ],
    ids=str,
)
def test_af_is_found_whatever_the_ventricles_do(options):
    assert af_share(Fibrillation(90, **options)) > 0.9


def test_an_episode_starts_and_ends_within_seconds_of_the_truth():
    result = run(simulate([Sinus(50), Fibrillation(70), Sinus(50)], seed=SEEDS[0]))
    (episode,) = result.of(Episode)
    assert episode.start_s == pytest.approx(50, abs=4)
    assert episode.end_s == pytest.approx(120, abs=6)
    assert result.summary.af_burden == pytest.approx(70 / 170, abs=0.04)
    assert result.summary.heart_rate_in_af.mean_bpm == pytest.approx(95, abs=7)
    assert result.summary.heart_rate_outside_af.mean_bpm == pytest.approx(68, abs=4)


@pytest.mark.parametrize("block", [(2,), (4,), (3, 4), (2, 3, 4)], ids=str)
def test_flutter_is_a_rhythm_of_its_own_also_at_fixed_conduction(block):
    results = [run(simulate([Flutter(60, block=block)], seed=seed)) for seed in SEEDS]
    assert np.mean([result.findings == "flutter" for result in results]) > 0.85
    for summary in (result.summary for result in results if result.summary.flutter_burden > 0.9):
        assert (summary.label, summary.reason, summary.episodes) == ("undetermined", "flutter", 0)
        assert summary.flutter_bpm == pytest.approx(60 * 4.7, abs=4)


def test_beats_get_their_types():
    plan = [Sinus(90, atrial_ectopy=0.15, ventricular_ectopy=0.15)]
    agreement = []
    for simulation in (simulate(plan, seed=seed) for seed in SEEDS):
        beats = run(simulation).beats[5:-1]
        nearest = [np.abs(simulation.beats_s - beat.time_s).argmin() for beat in beats]
        truth = [{"atrial": "S", "ventricular": "V"}.get(k, "N") for k in simulation.beat_kinds]
        agreement += [beat.type == truth[i] for beat, i in zip(beats, nearest, strict=True)]
    assert np.mean(agreement) > 0.97


def test_no_beat_in_af_is_supraventricular_ectopy():
    plan = [Sinus(30, atrial_ectopy=0.4), Fibrillation(41)]
    result = run(simulate(plan, seed=SEEDS[0]))
    in_af = [beat for w in result.of(Window) if w.finding == "af" for beat in w.beats]
    assert {beat.type for beat in [*in_af, result.beats[-1]]} == {"N"}
    assert result.summary.supraventricular_ectopy.beats > 3
    assert result.summary.beats == len(result.beats_s)
