import numpy as np
import pytest
from scipy import signal

from afstream.engine.conditioning.conditioner import Conditioner
from afstream.engine.conditioning.faults import FLAT, GOOD, MISSING, RAILED
from afstream.engine.dsp.filters import read_fine
from afstream.engine.dsp.fir import correlate
from afstream.engine.dsp.ring import Ring
from afstream.engine.dsp.timebase import FS_HZ
from afstream.jit import kernel
from afstream.simulator import Sinus, simulate

SETTLED = slice(15 * FS_HZ, 25 * FS_HZ)


def conditioned(x, fs_hz):
    conditioner = Conditioner(fs_hz, 1)
    conditioner.push(np.ascontiguousarray(x[:, None]))
    return conditioner.ecg.view(0, conditioner.ecg.end)[0], conditioner.faults[0]


def tone(hz, fs_hz):
    return np.sin(2 * np.pi * hz * np.arange(round(30 * fs_hz)) / fs_hz)


def ecg(fs_hz):
    return simulate([Sinus(30)], fs_hz=fs_hz, leads=1).samples[:, 0]


@pytest.mark.parametrize("fs_hz", [100, 128, 249.89, 360, 513.625, 1000, 2048])
@pytest.mark.parametrize("hz", [3, 7, 20])
def test_the_pass_band_keeps_its_size_and_phase_at_any_rate(fs_hz, hz):
    out, _ = conditioned(tone(hz, fs_hz) + 60, fs_hz)
    np.testing.assert_allclose(out[SETTLED], tone(hz, FS_HZ)[SETTLED], atol=0.05)


def test_the_filters_match_the_papers_run_forward_and_backward():
    x = ecg(1000)
    high_pass = signal.butter(2, 0.5, "highpass", fs=1000, output="sos")
    low_pass = signal.cheby1(8, 0.1, 50, fs=1000, output="sos")
    expected = signal.sosfiltfilt(low_pass, signal.sosfiltfilt(high_pass, x))[::4] * 10**0.01
    out, _ = conditioned(x, 1000)
    assert np.std(out[SETTLED] - expected[SETTLED]) < 0.02 * np.std(expected)


@pytest.mark.parametrize("hz", [0.1, 75, 200])
def test_wander_and_high_frequencies_are_stopped(hz):
    assert np.abs(conditioned(tone(hz, 1000), 1000)[0][SETTLED]).max() < 0.01


@pytest.mark.parametrize("fs_hz", [128, 500])
@pytest.mark.parametrize("mains_hz", [49.6, 50, 50.3, 59.8, 60])
def test_the_notch_follows_the_mains(fs_hz, mains_hz):
    clean, _ = conditioned(ecg(fs_hz), fs_hz)
    out, _ = conditioned(ecg(fs_hz) + 0.3 * tone(mains_hz, fs_hz), fs_hz)
    assert np.std((out - clean)[SETTLED]) < 0.01


@pytest.mark.parametrize(
    ("value", "fault"), [(np.nan, MISSING), (np.inf, MISSING), (0.05, FLAT), (187.5, RAILED)]
)
def test_a_fault_is_marked_and_leaves_no_step(value, fault):
    x = ecg(250)
    x[2500:3750] = value
    x[3750:] += 40
    out, faults = conditioned(x, 250)
    assert set(faults[100:150]) == {fault}
    assert set(faults[:100]) | set(faults[150:300]) == {GOOD}
    assert np.abs(out).max() < 1.5 * np.ptp(x[:2500])


def test_clipped_r_waves_are_no_fault():
    x = ecg(250)
    assert set(conditioned(np.minimum(x, 0.5 * x.max()), 250)[1]) == {GOOD}


def test_a_ring_gives_any_recent_span_and_refuses_a_lost_one():
    ring, values = Ring(1, 10), np.arange(37.0)[None]
    for start in range(0, 37, 7):
        ring.append(values[:, start : start + 7])
        first = max(ring.end - 10, 0)
        np.testing.assert_array_equal(ring.view(first, ring.end), values[:, first : ring.end])
    with pytest.raises(IndexError):
        ring.view(26, 30)


def test_correlate_equals_numpy_and_gives_the_same_bits_for_any_length():
    x, taps = np.split(np.random.default_rng(0).normal(size=171).astype(np.float32), [160])
    compiled, whole = kernel(correlate), np.empty(150, np.float32)
    compiled(x, taps, whole)
    np.testing.assert_allclose(whole, np.correlate(x, taps), atol=1e-5)
    for count in (0, 1, 15, 16, 25, 63, 64, 65):
        out = np.zeros(count + 1, np.float32)
        compiled(x, taps, out[:-1])
        assert out.tolist() == [*whole[:count], 0]


@pytest.mark.parametrize("first_ms", [400, 401, 402, 403])
def test_any_sample_of_the_1_khz_signal_can_be_read_back(first_ms):
    ring, out = Ring(1, 500), np.empty(50, np.float32)
    ring.append(tone(45, FS_HZ)[None, :500])
    kernel(read_fine)(ring.data, 0, first_ms, out)
    np.testing.assert_allclose(out, tone(45, 1000)[first_ms::4][:50], atol=2e-3)
