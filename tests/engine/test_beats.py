"""Beats, and which signal is readable."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from afstream import Beat, Minute, Window, analyze
from afstream.engine.qrs.sequence import RR_BINS, first_is_beat
from afstream.simulator import Fibrillation, Pause, Sinus, simulate
from fitting import augment
from tests.reference import as_record, beat_counts, load, noise, run
from tests.shared import shared


def simulated(*plan, **options):
    return as_record(simulate(plan, **options))


def real(length_s=180):
    return augment.excerpt(load("mitdb/100"), 0, length_s)


def between(times_s, start_s, stop_s):
    return (times_s >= start_s) & (times_s < stop_s)


def errors(record, result):
    return int(beat_counts(record, result.beats_s)[1:].sum())


@pytest.mark.parametrize("fs_hz", [100, 128, 249.89, 1000, 2048])
@pytest.mark.parametrize("leads", [1, 3, 12])
def test_every_beat_is_found_at_any_rate_and_number_of_leads(fs_hz, leads):
    record = simulated(Fibrillation(30, ventricular_ectopy=0.1), fs_hz=fs_hz, leads=leads)
    assert errors(record, run(record)) <= 1


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (0.1, 0), (1e-4, 0), (1e4, 0), (1, 300)])
def test_polarity_gain_and_offset_change_nothing(gain, offset):
    record = augment.excerpt(load("mitdb/210"), 0, 120)
    plain, changed = run(record), run(record, gain * record.samples + offset)
    np.testing.assert_allclose(changed.beats_s, plain.beats_s, atol=0.002)
    assert changed.summary.sampen == pytest.approx(plain.summary.sampen, abs=5e-4)


@pytest.mark.parametrize("seed", range(4))
def test_t_waves_as_tall_as_the_qrs_are_no_beats(seed):
    record = augment.with_tall_t_waves(real(60), np.random.default_rng(seed))
    assert errors(record, run(record)) <= 1


def test_the_beats_go_on_when_the_gain_drops_tenfold():
    record = real()
    samples = record.samples - np.median(record.samples, axis=0)
    samples[60 * 360 :] /= 10
    missed = beat_counts(record, run(record, samples).beats_s)[2]
    assert missed <= 6


def test_ventricular_beats_are_of_another_kind():
    simulation = simulate([Sinus(60, ventricular_ectopy=0.25)], seed=2)
    beats = run(simulation).of(Beat)[5:]
    nearest = [np.abs(simulation.beats_s - beat.time_s).argmin() for beat in beats]
    is_ventricular = simulation.beat_kinds[nearest] == "ventricular"
    assert is_ventricular.sum() > 5
    assert np.mean(is_ventricular == [beat.kind == "other" for beat in beats]) > 0.95


def ruin(kind, length):
    white = np.random.default_rng(0).normal(size=(length, 2))
    return {
        "flat": lambda: 0.7,  # row 7
        "zero": lambda: 0.0,  # row 22
        "missing": lambda: np.nan,
        "railed": lambda: 5.0,
        "hiss": lambda: white,
        "muscle": lambda: 2 * noise("ma", 360)[:length],
        "motion": lambda: 2 * noise("em", 360)[:length],
    }[kind]()


RUINS = ["flat", "zero", "missing", "railed", "hiss", "muscle", "motion"]


@pytest.mark.parametrize("kind", ["em", "ma", "bw"])
def test_half_an_hour_of_noise_alone_has_a_beat_at_most_and_no_af(kind):
    summary = run(load(f"nstdb/{kind}")).summary
    assert summary.beats <= 1
    assert (summary.af_s, summary.label) == (0, "undetermined")


def test_electrode_motion_in_place_of_the_ecg_is_mostly_unreadable():
    record = real()
    record.samples[61 * 360 : 121 * 360] = ruin("motion", 60 * 360)
    result = run(record)
    assert np.mean(result.rhythms[33:59] == "unreadable") > 0.85
    assert between(result.beats_s, 66, 120).sum() <= 4
    assert not result.alerts("pause")
    assert "af" not in result.rhythms


@pytest.mark.parametrize("kind", [kind for kind in RUINS if kind != "motion"])
@pytest.mark.parametrize("start_s", [0, 61])
def test_with_no_usable_lead_there_are_no_beats_and_no_pause(kind, start_s):
    record, stop_s = real(), start_s + 60
    record.samples[start_s * 360 : stop_s * 360] = ruin(kind, 60 * 360)
    result = run(record)
    inside = [w for w in result.of(Window) if start_s + 4 <= w.start_s < stop_s - 2]
    assert {(window.rhythm, window.hr_bpm) for window in inside} == {("unreadable", None)}
    assert not between(result.beats_s, start_s + 3, stop_s - 0.5).any()
    assert not result.alerts("pause")
    assert result.alerts("lead_off")
    later = replace(record, beats_s=record.beats_s[record.beats_s > stop_s + 5])
    assert beat_counts(later, result.beats_s)[2] <= 1


@pytest.mark.parametrize("kind", [*RUINS, "faint"])
@pytest.mark.parametrize("lead", [0, 1])
def test_one_ruined_lead_beside_a_good_one_costs_nothing(kind, lead):
    record = real()
    ruined = 0.002 * ruin("hiss", 60 * 360) if kind == "faint" else ruin(kind, 60 * 360)
    record.samples[61 * 360 : 121 * 360, lead] = np.broadcast_to(ruined, (60 * 360, 2))[:, 0]
    result = run(record)
    assert errors(record, result) <= 2
    assert set(result.rhythms) == {"not_af"}
    states = [window.lead_signals for window in result.of(Window)[42:58]]
    assert all(state[1 - lead] == "good" for state in states)
    assert np.mean([state[lead] != "good" for state in states]) > 0.9


def test_no_beat_lies_in_an_unreadable_window():
    result = run(load("nstdb/em"))
    assert np.mean(result.rhythms == "unreadable") > 0.85
    assert "unreadable" not in result.rhythms[(result.beats_s[:-2] // 2).astype(int)]
    assert all(minute.sampen is None for minute in result.of(Minute))


def test_detection_recovers_after_an_hour_of_noise():
    record = simulated(Sinus(60), fs_hz=128)
    hour = np.random.default_rng(1).normal(size=(3600 * 128, 2))
    result = run(record, np.vstack([record.samples, hour, record.samples]))
    assert between(result.beats_s, 63, 3659).sum() <= 3
    assert between(result.beats_s, 3665, 3720).sum() >= between(record.beats_s, 5, 60).sum() - 1


def test_calibration_pulses_are_no_beats():
    record = real(90)
    record.samples[: 30 * 360] = signal.square(2 * np.pi * np.arange(30 * 360) / 400)[:, None]
    record.samples[: 30 * 360] += 0.01 * ruin("hiss", 30 * 360)
    result = run(record)
    assert between(result.beats_s, 0, 29).sum() <= 3
    assert not result.alerts("pause")


@pytest.mark.parametrize("length_s", [3.2, 5, 9])
def test_a_real_pause_is_reported_and_readable(length_s):
    result = run(simulated(Sinus(60, pauses=(Pause(30, length_s),))))
    (pause,) = result.alerts("pause")
    assert pause.duration_s == pytest.approx(length_s, abs=0.05)
    assert result.summary.longest_pause_s == pause.duration_s
    assert set(result.rhythms) == {"not_af"}


def test_no_rr_interval_spans_a_gap():
    record = simulated(Sinus(40))
    record.samples[round((record.beats_s[20] + 0.45) * 250) :][:10] = np.nan
    unknown = [beat.time_s for beat in run(record).of(Beat) if beat.rr_s is None]
    assert unknown[1:] == pytest.approx([record.beats_s[21]], abs=0.05)


@pytest.mark.parametrize("length_s", [0, 0.004, 0.5, 1.2, 2, 2.5])
def test_a_record_of_two_beats_or_fewer_gives_no_verdict(length_s):
    record = simulated(Sinus(3, hr_bpm=50))
    result = run(record, record.samples[: round(length_s * 250)])
    assert len(result.of(Window)) == length_s // 2
    assert result.summary.duration_s == length_s
    assert result.summary.sampen is None


@pytest.mark.parametrize(
    ("name", "start", "finding"), [("asys", 6636, "no_beats"), ("vf", 6547, "ventricular")]
)
def test_asystole_and_ventricular_fibrillation_are_named(name, start, finding):
    raw = shared(f"samples/serial-olimex-p2/{name}.bin").read_bytes()[start:]
    frames = np.frombuffer(raw[: len(raw) // 17 * 17], np.uint8).reshape(-1, 17).astype(float)
    record = replace(real(), samples=256 * frames[:, 4:5] + frames[:, 5:6], fs_hz=125, leads=("a",))
    result = run(record)
    assert (result.summary.label, result.summary.reason) == ("undetermined", finding)
    assert np.mean(result.findings == finding) > 0.9
    assert not result.alerts("lead_off")


def test_tall_narrow_t_waves_are_no_beats():
    assert analyze(shared("samples/cases/tall_t.csv")).summary.beats == 148


@pytest.mark.parametrize(("log_odds", "is_beat"), [(0.5, False), (3.0, True)])
def test_a_lone_peak_in_a_long_silence_is_a_beat_only_if_it_looks_like_one(log_odds, is_beat):
    queue = np.array([(8000, log_odds)], [("ms", int), ("log_odds", float)])
    assert first_is_beat(queue, 1, 0, np.zeros(RR_BINS), np.zeros(1)) == is_beat
