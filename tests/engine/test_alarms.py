"""Silence, ventricular rhythms and provisional readings: right, and in time."""

from itertools import pairwise

import numpy as np
import pytest

from afstream import Alert, Monitor, Window
from afstream.simulator import Fibrillation, LeadOff, Noise, Sinus, simulate
from fitting import augment
from tests.reference import load, run


def watched(record, samples=None):
    """Return each alert with the time at which it came, and a provisional reading each 0.5 s."""
    samples = record.samples if samples is None else samples
    monitor, alerts, readings = Monitor(record.fs_hz, record.leads), [], []
    for piece in np.array_split(samples, round(2 * len(samples) / record.fs_hz)):
        events = monitor.push(piece)
        readings.append(monitor.now())
        alerts += [(readings[-1].time_s, event) for event in events if isinstance(event, Alert)]
    return alerts, readings


def first_s(readings, after_s, **wanted):
    fits = (r for r in readings if all(getattr(r, name) == x for name, x in wanted.items()))
    return next(reading.time_s for reading in fits if reading.time_s > after_s) - after_s


def with_silence(record, start_s, length_s):
    """Stop the heart after a T wave. What is left is the amplifier's noise."""
    first, stop = (np.searchsorted(record.beats_s, at_s) for at_s in (start_s, start_s + length_s))
    last_s, next_s = record.beats_s[[first, stop]]
    samples = record.samples.copy()
    piece = samples[round((last_s + 0.5) * record.fs_hz) : round((next_s - 0.3) * record.fs_hz)]
    piece[:] = np.linspace(piece[0], piece[-1], len(piece))
    piece += np.random.default_rng(0).normal(0, 0.008, piece.shape)
    return samples, last_s, next_s


@pytest.mark.parametrize("length_s", [7, 25, 70, 400])
@pytest.mark.parametrize("source", ["simulated", "mitdb/100"])
def test_a_silence_of_any_length_is_no_beats_and_then_a_pause(source, length_s):
    total_s = length_s + 60
    real = source != "simulated"
    record = augment.excerpt(load(source), 0, total_s) if real else simulate([Sinus(total_s)])
    samples, last_s, next_s = with_silence(record, 30, length_s)
    result = run(record, samples)
    (alert,), (pause,) = result.alerts("no_beats"), result.alerts("pause")
    assert (alert.time_s, pause.time_s) == pytest.approx((last_s, last_s), abs=0.2)
    assert pause.duration_s == pytest.approx(next_s - last_s, abs=0.1)
    inside = [w.finding for w in result.of(Window) if last_s + 0.1 < w.start_s < next_s - 2.1]
    assert set(inside) == {"no_beats"}
    assert not result.alerts("lead_off")
    assert result.summary.heart_rate.min_bpm > 55


def test_a_silence_is_announced_while_it_lasts():
    record = simulate([Sinus(70)])
    samples, last_s, next_s = with_silence(record, 20, 30)
    alerts, readings = watched(record, samples)
    (came_s,) = [now_s for now_s, alert in alerts if alert.kind == "no_beats"]
    assert came_s - last_s < 8
    assert {r.finding for r in readings if came_s < r.time_s < next_s} == {"no_beats"}
    assert readings[-1].finding == "other"


@pytest.mark.parametrize("looks", ["missing", "railed", "flat"])
def test_a_lead_that_is_off_is_not_silence_and_shows_within_3_s(looks):
    record = simulate([Sinus(30), Sinus(20, lead_off=LeadOff(looks=looks)), Sinus(30)])
    result, (_, readings) = run(record), watched(record)
    assert "no_beats" not in result.findings
    assert not result.alerts("no_beats") + result.alerts("pause")
    assert first_s(readings, 30, finding="unreadable", signal=looks) <= 2
    assert {(r.signal, r.finding) for r in readings if r.time_s >= 53} <= {
        ("good", None),
        ("good", "other"),
    }
    assert readings[-1].hr_bpm == pytest.approx(68, abs=5)


def test_noise_that_buries_the_beats_is_not_silence():
    record = simulate([Sinus(30), Sinus(30, noise=Noise(muscle_uv=2500)), Sinus(10)])
    assert set(run(record).findings[17:29]) == {"unreadable"}
    readings = watched(record)[1]
    assert first_s(readings, 30, signal="muscle") <= 3


def test_the_provisional_rhythm_follows_af_without_flicker():
    readings = watched(simulate([Sinus(60), Fibrillation(60), Sinus(60)], seed=5001))[1]
    findings = [reading.finding for reading in readings if reading.finding]
    changes = [b for a, b in pairwise(findings) if a != b]
    assert (findings[0], changes) == ("other", ["af", "other"])
    assert first_s(readings, 60, finding="af") <= 12
    assert first_s(readings, 120, finding="other") <= 14


def test_a_monitor_without_signal_claims_nothing():
    reading = Monitor(250, 2).now()
    assert (reading.finding, reading.hr_bpm, reading.signal) == ("unreadable", None, "missing")


def test_ventricular_tachycardia_is_counted_and_announced_within_10_s():
    record = augment.excerpt(load("mitdb/205"), 240, 90)
    alerts, _ = watched(record)
    runs = [(now_s, alert) for now_s, alert in alerts if alert.kind == "ventricular_run"]
    assert [round(alert.time_s) for _, alert in runs] == [59, 63]
    for now_s, alert in runs:
        assert now_s - alert.time_s < 10
        assert alert.beats >= 8
        assert 170 < alert.rate_bpm < 215


def test_ventricular_fibrillation_is_announced_within_10_s():
    record = augment.excerpt(load("cudb/cu01"), 180, 90)
    alerts, readings = watched(record)
    assert 34 < next(s for s, alert in alerts if alert.detail == "flutter_or_fibrillation") < 44.2
    assert {reading.finding for reading in readings[90:]} == {"ventricular"}
    assert set(run(record).findings[19:]) == {"ventricular"}


def test_lost_samples_do_not_hide_a_railed_input():
    record = simulate([Sinus(20), Sinus(20, lead_off=LeadOff(looks="railed"))])
    record.samples[::29] = np.nan
    assert {reading.signal for reading in watched(record)[1][44:]} == {"railed"}
