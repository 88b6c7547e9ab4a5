import numpy as np
import pytest
from scipy import signal

from afstream.errors import AfstreamError
from afstream.simulator import Fibrillation, Flutter, LeadOff, Noise, Pause, Sinus, simulate

SILENT = Noise(muscle_uv=0, wander_uv=0)


def intervals_s(segment):
    return np.diff(simulate([segment], fs_hz=100, leads=1).beats_s)


def mean_beat(ecg, start_s, stop_s):
    offsets = np.arange(round(start_s * ecg.fs_hz), round(stop_s * ecg.fs_hz))
    peaks = np.round(ecg.beats_s[2:-2] * ecg.fs_hz).astype(int)
    return (ecg.samples - ecg.f_waves)[peaks[:, None] + offsets, 0].mean(axis=0)


def test_a_seed_repeats_and_another_differs():
    first, again, other = (simulate([Fibrillation(10)], seed=s).samples for s in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert np.abs(first - other).max() > 0.5


@pytest.mark.parametrize(("fs_hz", "leads"), [(100, 1), (257.3, 3), (2048, 12)])
def test_the_same_beats_lie_on_the_r_peaks_at_any_rate(fs_hz, leads):
    plan = [Sinus(10), Fibrillation(10)]
    ecg = simulate(plan, fs_hz=fs_hz, leads=leads)
    assert ecg.samples.shape == (round(20 * fs_hz), leads)
    np.testing.assert_array_equal(ecg.beats_s, simulate(plan).beats_s)
    lead = ecg.samples[:, ecg.leads.index("II")]
    peaks, _ = signal.find_peaks(lead, height=0.6 * lead.max(), distance=0.2 * fs_hz)
    assert peaks / fs_hz == pytest.approx(ecg.beats_s, abs=0.012)


def test_the_limb_leads_obey_einthoven():
    one, two, three = simulate([Flutter(5, noise=SILENT)], leads=12).samples.T[:3]
    np.testing.assert_allclose(one + three, two, atol=1e-12)


def test_only_sinus_beats_have_a_p_wave():
    sinus = simulate([Sinus(30, hr_bpm=50, noise=SILENT)])
    af = simulate([Fibrillation(30, hr_bpm=50, noise=SILENT)])
    assert mean_beat(sinus, -0.22, -0.08).max() > 0.06
    assert mean_beat(af, -0.22, -0.08).max() < 0.01


def test_the_t_wave_comes_sooner_at_a_higher_rate():
    slow, fast = (
        mean_beat(simulate([Sinus(30, hr_bpm=bpm, noise=SILENT)]), 0, 0.32)[25:].argmax() + 25
        for bpm in (55, 110)
    )
    assert fast / slow == pytest.approx(0.5 ** (1 / 3), abs=0.03)


@pytest.mark.parametrize(("hr_bpm", "irregularity"), [(95, 0.22), (45, 0.05)])
def test_af_has_the_rate_and_irregularity_asked_for(hr_bpm, irregularity):
    rr_s = intervals_s(Fibrillation(600, hr_bpm=hr_bpm, irregularity=irregularity))
    assert 60 / rr_s.mean() == pytest.approx(hr_bpm, rel=0.03)
    assert rr_s.std() / rr_s.mean() == pytest.approx(irregularity, rel=0.15)


def test_paced_af_is_regular():
    assert intervals_s(Fibrillation(20, paced=True, hr_bpm=75)) == pytest.approx(0.8)


def test_marked_sinus_arrhythmia_swings_the_interval_smoothly():
    rr_s = intervals_s(Sinus(120, hr_bpm=80, arrhythmia=0.2))
    assert rr_s.std() / rr_s.mean() > 0.1
    assert np.corrcoef(rr_s[1:], rr_s[:-1])[0, 1] > 0.2


@pytest.mark.parametrize("block", [(2,), (2, 3, 4)])
def test_flutter_conducts_after_whole_waves(block):
    waves = 5 * intervals_s(Flutter(60, daf_hz=5, block=block))[1:]
    assert waves == pytest.approx(waves.round(), abs=0.1)
    assert set(waves.round()) == set(block)


@pytest.mark.parametrize("kind", ["atrial", "ventricular"])
def test_in_bigeminy_every_second_beat_is_early(kind):
    ecg = simulate([Sinus(30, **{f"{kind}_ectopy": 1})])
    early = ecg.beat_kinds[1:] == kind
    assert (early[1:] != early[:-1]).all()
    assert np.diff(ecg.beats_s)[early].max() < 0.8 * np.diff(ecg.beats_s)[~early].min()


@pytest.mark.parametrize("daf_hz", [4, 9])
def test_f_waves_have_the_frequency_and_size_asked_for(daf_hz):
    ecg = simulate([Fibrillation(60, daf_hz=daf_hz, f_wave_uv=30)])
    hz, power = signal.welch(ecg.f_waves[:, 1], ecg.fs_hz, nperseg=1000)
    assert hz[power.argmax()] == pytest.approx(np.median(ecg.daf_hz), abs=0.4)
    assert np.median(ecg.daf_hz) == pytest.approx(daf_hz, abs=0.4)
    assert ecg.f_waves.std(axis=0).max() == pytest.approx(0.030, rel=0.01)


@pytest.mark.parametrize("kind", ["muscle_uv", "motion_uv", "mains_uv"])
def test_noise_has_the_size_asked_for(kind):
    noisy = Noise(**{"muscle_uv": 0, "wander_uv": 0, kind: 50})
    added = simulate([Sinus(10, noise=noisy)]).samples - simulate([Sinus(10, noise=SILENT)]).samples
    assert added.std(axis=0) == pytest.approx(0.05, rel=0.02)


def test_a_lead_off_touches_only_its_leads_and_its_segment():
    ecg = simulate([Sinus(2), Sinus(2, lead_off=LeadOff((1,), "missing")), Sinus(2)])
    assert np.argwhere(np.isnan(ecg.samples)).tolist() == [[i, 1] for i in range(500, 1000)]


def test_a_pause_stretches_one_interval():
    rr_s = intervals_s(Sinus(30, pauses=(Pause(10, 4.5),)))
    assert rr_s[rr_s > 1.2] == pytest.approx([4.5])


def test_the_truth_names_the_rhythm_at_any_time():
    ecg = simulate([Sinus(2), Fibrillation(2), Flutter(2)])
    assert ecg.rhythm_at([0, 1.99, 2, 5.99]).tolist() == ["sinus", "sinus", "af", "flutter"]
    assert np.isnan(ecg.daf_hz).tolist() == [True] * 500 + [False] * 1000


@pytest.mark.parametrize(
    ("attempt", "complaint"),
    [
        (lambda: simulate([]), "at least one segment"),
        (lambda: simulate([Sinus(1)], leads=13), "count from 1 to 12"),
        (lambda: simulate([Sinus(1)], leads=["V9"]), "V9"),
        (lambda: simulate([Sinus(1, lead_off=LeadOff((2,)))]), "indexes end at 1"),
        (lambda: Sinus(10, hr_bpm=0), "hr_bpm"),
        (lambda: Flutter(10, block=(0,)), "block"),
    ],
)
def test_an_impossible_plan_is_refused(attempt, complaint):
    with pytest.raises(AfstreamError, match=complaint):
        attempt()
