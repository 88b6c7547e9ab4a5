import numpy as np
import pytest
from scipy import signal

from afstream.simulator import sawtooth


def test_a_constant_daf_gives_the_papers_equations():
    n, fs = np.arange(2048), 1024
    theta = 2 * np.pi * 6 / fs * n + 3 / 4 * np.sin(2 * np.pi * 4 / fs * n)
    size = 12 + 10 * np.sin(2 * np.pi * 9 / fs * n)
    expected = -sum(2 / (i * np.pi) * size * np.sin(i * theta) for i in range(1, 9))
    wave = sawtooth(
        np.full(n.size, 6.0), fs, harmonics=8, amplitude=12, amplitude_swing=10, deviation_hz=3
    )
    np.testing.assert_allclose(wave, expected, atol=1e-8)


def test_the_wave_follows_a_given_track():
    track_hz = np.linspace(4, 9, 6000)
    phase = np.unwrap(np.angle(signal.hilbert(sawtooth(track_hz, 200, harmonics=1))))
    measured_hz = np.gradient(phase) * 200 / (2 * np.pi)
    assert measured_hz[600:-600] == pytest.approx(track_hz[600:-600], abs=0.1)


def test_harmonics_that_would_alias_are_left_out():
    track_hz = np.full(500, 12.0)
    np.testing.assert_array_equal(
        sawtooth(track_hz, 100, harmonics=15), sawtooth(track_hz, 100, harmonics=4)
    )
