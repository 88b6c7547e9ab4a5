"""Cancellation, lead choice, DAF, the main atrial wave, and when they are withheld."""

import numpy as np
import pytest
from scipy import signal

from afstream import Episode, Minute, Window, sample_entropy
from afstream.engine.atrial.main_wave import fine_filters
from afstream.engine.offline import extract_atrial, main_wave
from afstream.engine.settings import CANCELLERS
from afstream.simulator import Fibrillation, LeadOff, Noise, sawtooth, simulate
from fitting.main_wave import design
from tests.reference import run

NOISY = {"noise", "weak_f_waves", "band_edge"}
QUIET = Noise(muscle_uv=1, wander_uv=0)
BAND = signal.butter(2, [3, 30], "bandpass", fs=1000, output="sos")


def cancelled(method, **options):
    """Return the atrial signal and the true f-waves of V1, and the simulation."""
    simulation = simulate([Fibrillation(120, noise=QUIET, **options)], fs_hz=1000, seed=3)
    found = extract_atrial(simulation.samples, 1000, lead=1, canceller=method)
    return found.atrial, simulation.f_waves[:, 1], simulation


@pytest.mark.parametrize("method", CANCELLERS)
@pytest.mark.parametrize(
    "options",
    [{}, {"hr_bpm": 150}, {"ventricular_ectopy": 0.3}, {"paced": True, "hr_bpm": 70}],
    ids=["plain", "short RR", "ectopy", "paced"],
)
def test_the_qrst_goes_and_the_f_waves_stay(method, options):
    found, truth = signal.sosfiltfilt(BAND, cancelled(method, **options)[:2])
    assert np.corrcoef(found, truth)[0, 1] > 0.75
    assert 0.75 < found @ truth / (truth @ truth) < 1.05


@pytest.mark.parametrize("method", CANCELLERS)
def test_templates_leave_no_steps(method):
    atrial, _, simulation = cancelled(method, f_wave_uv=2, hr_bpm=120)
    after_beat_ms = np.arange(1000, len(atrial) - 1000)
    nearest_ms = np.abs(after_beat_ms[:, None] - 1000 * simulation.beats_s).min(axis=1)
    assert np.abs(np.diff(atrial))[after_beat_ms[nearest_ms > 90]].max() < 0.002


def test_the_first_seconds_are_cancelled_like_the_rest():
    found, truth = signal.sosfiltfilt(BAND, cancelled("spatiotemporal")[:2])
    assert np.std((found - truth)[1000:8000]) < 1.5 * np.std((found - truth)[60_000:])


@pytest.mark.parametrize("daf_hz", [4.0, 7.3, 12.0])
def test_the_shipped_filters_are_equiripple_of_order_768_and_3_hz_wide(daf_hz):
    taps = fine_filters()[round(10 * daf_hz) - 30]
    np.testing.assert_allclose(taps, design(daf_hz), atol=1e-5)
    hz, response = signal.freqz(taps, worN=20_000, fs=1000)
    assert len(taps) == 769
    np.testing.assert_allclose(np.abs(response[np.abs(hz - daf_hz) <= 1.5]), 1, atol=0.04)
    assert np.abs(response[np.abs(hz - daf_hz) >= 3.5]).max() < 10 ** (-30 / 20)


def test_a_windows_sampen_is_that_of_the_recipe_at_1_khz():
    simulation = simulate([Fibrillation(40)])
    atrial = extract_atrial(simulation.samples, 250, lead=1, canceller="spatiotemporal").atrial
    for window in run(simulation, lead=1, assume_af=True).of(Window)[1:-1]:
        wave = main_wave(atrial, window.daf_hz)[round(1000 * window.start_s) :][:2000]
        assert window.sampen == pytest.approx(sample_entropy(wave), abs=2e-4)
        np.testing.assert_allclose(window.main_wave, wave[::20], atol=1e-4)


def test_the_daf_follows_a_change():
    simulation = simulate([Fibrillation(60, daf_hz=5.2), Fibrillation(60, daf_hz=8.1)])
    result = run(simulation)
    windows = [window for window in result.of(Window) if window.daf_hz]
    errors = [w.daf_hz - simulation.daf_hz[round((w.start_s + 1) * 250)] for w in windows]
    assert len(windows) > 50
    assert np.percentile(np.abs(errors), 90) < 0.5
    assert [minute.label for minute in result.of(Minute)] == ["paroxysmal_like", "persistent_like"]
    assert [alert.time_s for alert in result.alerts("threshold_crossing")] == [60]


def test_a_harmonic_as_strong_as_the_fundamental_is_not_the_daf():
    simulation = simulate([Fibrillation(60, f_wave_uv=1)], leads=1)
    daf_hz = np.full(len(simulation.samples), 4.4)
    waves = sawtooth(daf_hz, 250, harmonics=1) + 1.1 * sawtooth(2 * daf_hz, 250, harmonics=1)
    summary = run(simulation, simulation.samples + 0.06 * waves[:, None], assume_af=True).summary
    assert summary.daf_hz == pytest.approx(4.4, abs=0.2)


@pytest.mark.parametrize(
    ("segment", "reasons"),
    [
        (Fibrillation(60, f_wave_uv=12, noise=Noise(motion_uv=90)), NOISY),
        (Fibrillation(60, f_wave_uv=1, noise=Noise(muscle_uv=25)), NOISY),
        (Fibrillation(60, daf_hz=11.9, drift_hz=0, disorder=0.2), {"band_edge"}),
    ],
)
def test_f_waves_that_cannot_be_relied_on_are_withheld_with_the_reason(segment, reasons):
    simulation = simulate([segment])
    (minute,) = run(simulation).of(Minute)
    assert (minute.label, minute.sampen, minute.daf_hz) == ("undetermined", None, None)
    assert minute.reason in reasons
    assert run(simulation, assume_af=True).summary.windows_used == 30


def test_residue_at_multiples_of_a_steady_rate_gives_no_verdict():
    simulation = simulate([Fibrillation(120, paced=True, hr_bpm=90, f_wave_uv=0, noise=QUIET)])
    assert run(simulation).summary.label in ("no_af", "undetermined")


def test_slow_residue_below_the_band_takes_nothing_from_a_clear_peak():
    simulation = simulate([Fibrillation(120, daf_hz=5, f_wave_uv=30)])
    band = signal.butter(4, [1, 2.5], "bandpass", fs=250, output="sos")
    slow = signal.sosfilt(band, np.random.default_rng(0).normal(size=simulation.samples.shape), 0)
    minutes = run(simulation, simulation.samples + 0.08 * slow / slow.std()).of(Minute)
    assert [minute.daf_hz for minute in minutes] == pytest.approx([5, 5], abs=0.3)


def test_a_peak_that_has_lasted_gives_no_value_a_minute_after_the_f_waves_are_gone():
    drowned = Fibrillation(240, f_wave_uv=0, noise=Noise(muscle_uv=40))
    minutes = run(simulate([Fibrillation(120, f_wave_uv=15), drowned])).of(Minute)
    assert minutes[1].sampen is not None
    assert [minute.sampen for minute in minutes[3:]] == [None] * 3


def leads_used(simulation, samples=None, **settings):
    return [window.lead for window in run(simulation, samples, **settings).of(Window)]


def test_v1_is_the_atrial_lead_until_it_fails_and_again_afterwards():
    plan = [Fibrillation(40), Fibrillation(40, lead_off=LeadOff((1,))), Fibrillation(40)]
    used = leads_used(simulate(plan))
    assert used == ["V1"] * 20 + ["II"] * 20 + ["V1"] * 20


def test_without_names_the_lead_with_f_waves_is_chosen_and_kept():
    simulation = simulate([Fibrillation(120)], leads=["II", "V5", "V2"])
    samples = simulation.samples - simulation.f_waves * [1, 1, 0]
    assert set(leads_used(simulation, samples)) == {"V2"}


def test_a_fixed_lead_is_never_swapped_for_another():
    plan = [Fibrillation(40), Fibrillation(40, lead_off=LeadOff((0,)))]
    windows = run(simulate(plan), lead="ii").of(Window)
    assert [window.lead for window in windows] == ["II"] * 20 + [None] * 20
    assert {(w.rhythm, w.sampen, w.reason) for w in windows[20:]} == {("af", None, "unreadable")}


def test_no_sampen_is_computed_across_a_gap():
    simulation = simulate([Fibrillation(60)])
    simulation.samples[round(30.2 * 250) :][:10] = np.nan
    windows = run(simulation, assume_af=True).of(Window)
    assert [window.start_s for window in windows if window.sampen is None] == [28, 30]


@pytest.mark.parametrize("f_wave_uv", [20, 45, 90])
@pytest.mark.parametrize("daf_hz", [4.8, 7.5])
def test_the_amplitude_is_that_of_the_simulated_f_waves(f_wave_uv, daf_hz):
    simulation = simulate([Fibrillation(120, f_wave_uv=f_wave_uv, daf_hz=daf_hz)])
    result = run(simulation, lead=1, millivolts=True)
    true_uv = 1000 * simulation.f_waves[:, 1].std()
    for stretch in (result.summary, *result.of(Minute), *result.of(Episode)):
        assert stretch.f_wave_uv == pytest.approx(true_uv, rel=0.15)
        assert stretch.atrial_rate_bpm == pytest.approx(60 * daf_hz, abs=25)
        assert stretch.cycle_length_ms == pytest.approx(60_000 / stretch.atrial_rate_bpm, abs=0.1)
    assert run(simulation).summary.f_wave_uv is None


def test_the_harmonic_decay_follows_that_of_the_waves():
    """What is left of the QRS adds to a weak harmonic, so a steep decay reads about 0.4 low."""
    simulation = simulate([Fibrillation(60, f_wave_uv=1)], leads=1)
    phase = 2 * np.pi * 6.3 * np.arange(len(simulation.samples)) / 250
    decays, found = np.array([0.2, 0.7, 1.2, 1.8]), []
    for decay in decays:
        waves = 0.08 * (np.sin(phase) + np.exp(-decay) * np.sin(2 * phase))
        samples = simulation.samples + waves[:, None]
        found.append(run(simulation, samples, assume_af=True).summary.harmonic_decay)
    assert (np.diff(found) > 0).all()
    assert (np.abs(found - decays) < [0.3, 0.3, 0.45, 0.45]).all()


def test_the_organization_index_falls_with_disorder():
    orderly, disorderly = (
        run(simulate([Fibrillation(60, disorder=disorder)])).summary.organization_index
        for disorder in (0, 1)
    )
    assert 1 > orderly > disorderly + 0.1 > 0.4


def test_leads_on_opposite_sides_of_the_threshold_make_the_verdict_borderline():
    simulation = simulate([Fibrillation(240, f_wave_uv=1)])
    rates_hz = np.full((2, len(simulation.samples)), [[4.8], [7.5]])
    waves = 0.08 * np.column_stack([sawtooth(hz, 250, deviation_hz=0.3) for hz in rates_hz])
    samples = simulation.samples + waves
    summary = run(simulation, samples, assume_af=True).summary
    assert summary.leads_disagree
    assert summary.borderline
    for number, lead in enumerate(summary.by_lead):
        alone = run(simulation, samples, lead=number, assume_af=True).summary
        assert (lead.lead, lead.label) == (alone.atrial_lead, alone.label)
        assert lead.sampen == pytest.approx(alone.sampen, abs=0.002)
        assert (alone.by_lead, alone.borderline) == ((), False)


def test_leads_that_agree_leave_a_clear_verdict_sure():
    summary = run(simulate([Fibrillation(120, f_wave_uv=70)])).summary
    assert [lead.label for lead in summary.by_lead] == ["persistent_like"] * 2
    assert 0.087 < summary.sampen_low < summary.sampen < summary.sampen_high
    assert not summary.borderline


@pytest.mark.parametrize("fs_hz", [128, 500])
def test_one_sample_in_a_hundred_can_be_lost_at_no_cost(fs_hz):
    simulation = simulate([Fibrillation(180)], fs_hz=fs_hz)
    samples = simulation.samples.copy()
    lost = np.random.default_rng(0).random(len(samples)) < 0.01
    samples[lost] = np.nan
    whole, lossy = run(simulation), run(simulation, samples)
    assert lossy.summary.readable_fraction == 1
    assert lossy.summary.bridged_s == pytest.approx(lost.sum() / fs_hz, abs=0.02)
    for ours, theirs in zip(lossy.of(Minute), whole.of(Minute), strict=True):
        assert ours.sampen == pytest.approx(theirs.sampen, abs=0.002)


def test_a_link_that_loses_every_second_sample_is_not_bridged():
    simulation = simulate([Fibrillation(40)])
    simulation.samples[1::2] = np.nan
    assert run(simulation).summary.readable_fraction < 0.1
