"""P waves, pacing spikes, hum and wide conducted beats are not taken for what they are not."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from afstream import Alert, Window
from afstream.recordings.opening import open_recording
from afstream.simulator import Sinus, simulate
from fitting import augment, blocks
from fitting.patients import EVERYONE
from fitting.records import Record
from fitting.synthetic import rhythms
from fitting.synthetic.patient import synthetic_patient
from tests.benchmarks import bradyarrhythmias
from tests.reference import as_record, load, run
from tests.shared import shared


def field(name):
    with open_recording(shared(f"samples/field/{name}.edf")) as recording:
        info = recording.info
        return Record(name, recording.read(0, info.length), info.fs_hz, info.leads)


def types_of(result):
    return Counter(beat.type for beat in result.beats)


@pytest.fixture(scope="module")
def sinus():
    return as_record(simulate([Sinus(100, hr_bpm=72)]))


@pytest.mark.parametrize(
    ("name", "beats", "pause_s"),
    [
        ("quiet_standstill", 90, 12.75),
        ("p_waves_only_15s", 206, 16.1),
        ("no_capture_15s", 200, 15.7),
    ],
)
def test_a_standstill_is_a_pause_whatever_goes_on_in_it(name, beats, pause_s):
    summary = run(field(name)).summary
    assert (summary.beats, summary.no_beats.count) == (beats, 1)
    assert summary.longest_pause_s == pytest.approx(pause_s, abs=0.1)


@pytest.mark.parametrize("gain", [0.001, 1000])
@pytest.mark.parametrize(("p_size", "spike_size"), [(0, 0), (1.5, 0), (0, 2), (1, 0.4)])
def test_a_long_standstill_is_one_at_any_gain(sinus, p_size, spike_size, gain):
    shared("data/nstdb")  # its noise
    sizes = {"noise": 0.02, "p_size": p_size, "spike_size": spike_size}
    record = blocks.with_standstill(sinus, 40, 40, np.random.default_rng(0), **sizes)
    assert bradyarrhythmias.is_found(replace(record, samples=gain * record.samples), 40)


def test_leads_on_nobody_are_unreadable():
    assert set(run(field("open_leads")).findings) == {"unreadable"}


@pytest.mark.parametrize("drift_mv", [0.005, 0.1])
def test_leads_that_come_off_into_hum_are_unreadable(sinus, drift_mv):
    samples, rng = sinus.samples.copy(), np.random.default_rng(0)
    off = samples[round(40 * sinus.fs_hz) :]
    drift = [augment.open_lead_drift(len(off), sinus.fs_hz, rng) for _ in sinus.leads]
    hum = np.sin(2 * np.pi * 50 * np.arange(len(off)) / sinus.fs_hz)[:, None]
    off[:] = hum + drift_mv * np.column_stack(drift)
    assert set(run(sinus, samples).findings[22:]) == {"unreadable"}


def test_a_noisy_hook_up_leaves_no_trace():
    result = run(field("hookup_false_vt"))
    assert np.sum(result.beats_s > 110) == pytest.approx(366, abs=2)
    assert {beat.type for beat in result.beats if beat.time_s > 110} == {"N"}
    assert np.sum(result.beats_s < 110) <= 4
    assert set(result.findings) == {"other", "unreadable"}


@pytest.mark.parametrize("name", ["sinus_arrhythmia", "exercise_180", "regular_228bpm"])
def test_sinus_rhythm_is_no_af_and_no_run_however_fast_or_uneven(name):
    result = run(field(name))
    assert set(result.findings[1:]) == {"other"}
    assert types_of(result)["N"] >= 0.98 * len(result.beats)
    assert result.of(Alert) == []


def test_p_waves_at_the_start_are_no_beats():
    result = run(augment.excerpt(load("hard/812"), 0, 110))
    assert np.sum(result.beats_s < 100) == 88


def test_a_bundle_branch_block_that_comes_and_goes_is_conducted():
    result = run(load("hard/212"))
    assert (types_of(result)["V"], result.summary.ventricular.count) == (0, 0)


def test_a_supraventricular_tachycardia_that_turns_wide_is_not_called_ventricular():
    starts_s = [alert.time_s for alert in run(load("hard/865")).alerts("ventricular_run")]
    assert starts_s == pytest.approx([1500, 1536], abs=1)  # the reference has VVV there


@pytest.mark.parametrize(
    ("name", "bpm"), [("b495l", 86), ("a754s", 88), ("b497l", 70), ("b708s", 79)]
)
def test_a_pacing_spike_is_no_beat(name, bpm):
    result = run(load(f"cinc2015/{name}"))
    assert np.median([w.hr_bpm for w in result.of(Window) if w.hr_bpm]) == pytest.approx(bpm, abs=3)
    assert result.summary.ventricular.count == 0
    assert types_of(result).most_common(1)[0][0] == "P"


@pytest.mark.parametrize(("name", "at_s"), [("v542s", 111), ("v823l", 116)])
def test_smooth_wide_beats_in_a_row_are_a_ventricular_tachycardia(name, at_s):
    assert run(load(f"cinc2015/{name}")).findings[at_s // 2] == "ventricular"


def test_a_tachycardia_at_twice_the_usual_rate_is_not_halved():
    (alert,) = run(load("cinc2015/v772s")).alerts("ventricular_run")
    assert alert.time_s == pytest.approx(117.3, abs=0.3)
    assert alert.peak_bpm > 120


def test_an_artefact_beside_a_steady_pulse_is_no_fibrillation():
    assert "ventricular" not in run(load("cinc2015/v612s")).findings


@pytest.mark.parametrize("name", ["a167l", "a172s"])
def test_a_nearly_regular_rhythm_at_30_is_bradycardia_and_no_af(name):
    summary = run(load(f"cinc2015/{name}")).summary
    assert summary.episodes == 0
    assert summary.bradycardia.total_s > 60


def test_a_lead_that_drifts_into_its_rail_does_not_hide_the_beats_of_the_other():
    beats = [beat for beat in run(load("cinc2015/t547l")).beats if 104 < beat.time_s < 120]
    assert max(beat.rr_s or 0 for beat in beats) < 1


def test_a_wave_beside_a_gap_is_no_beat():
    record = augment.with_gaps(augment.excerpt(load("mitdb/106"), 0, 90), np.random.default_rng(0))
    away_s = np.abs(run(record).beats_s[:, None] - load("mitdb/106").beats_s).min(axis=1)
    assert np.sum(away_s > 0.15) == 0


def test_second_degree_block_is_av_block_and_no_af():
    shared("data")
    rng, shares = np.random.default_rng(77), {rhythms.av_block: 1}
    summaries = [run(synthetic_patient(rng, 60, EVERYONE, shares)).summary for _ in range(30)]
    assert np.mean([each.av_block.count > 0 for each in summaries]) >= 0.55
    assert sum(each.episodes for each in summaries) == 0
