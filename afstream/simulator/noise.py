"""Random processes: the slow drifts of physiology, and the noise of a recording."""

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from afstream.arrays import Floats
from afstream.simulator.plan import Noise

MV_PER_UV = 1e-3


def drift(rng: np.random.Generator, duration_s: float, step_s: float) -> CubicSpline:
    """Return a smooth random function of time, with an SD near 1, that forgets in `step_s`."""
    knots_s = np.arange(-step_s, duration_s + 2 * step_s, step_s)
    return CubicSpline(knots_s, rng.normal(size=knots_s.size))


def fade(times_s: Floats, fade_s: float) -> Floats:
    """Return a gain that is 0 at both ends of a segment, so that segments join without a step."""
    return np.asarray(np.minimum(np.minimum(times_s, times_s[::-1]) / fade_s, 1))


def unit_rms(x: Floats) -> Floats:
    return x / (float(np.sqrt(np.mean(x**2))) or 1.0)


def band_noise(
    rng: np.random.Generator, length: int, fs_hz: float, low_hz: float, high_hz: float
) -> Floats:
    """Return Gaussian noise of unit RMS that falls by 12 dB an octave on each side of a band."""
    padded = fft.next_fast_len(length, real=True)
    hz = fft.rfftfreq(padded, 1 / fs_hz)
    gain = hz**2 / np.sqrt((low_hz**4 + hz**4) * (1 + (hz / high_hz) ** 4))
    return unit_rms(fft.irfft(gain * fft.rfft(rng.normal(size=padded)), padded)[:length])


def recording_noise(rng: np.random.Generator, noise: Noise, length: int, fs_hz: float) -> Floats:
    """Return one lead's noise in mV. Muscle and motion come in swells, as they do on a patient."""
    times_s = np.arange(length) / fs_hz
    swell = np.exp(0.4 * drift(rng, length / fs_hz, 2.0)(times_s))
    mains = np.sqrt(2) * np.sin(2 * np.pi * (noise.mains_hz * times_s + rng.random()))
    total_uv = (
        noise.muscle_uv * unit_rms(swell * band_noise(rng, length, fs_hz, 10, 120))
        + noise.motion_uv * unit_rms(swell * band_noise(rng, length, fs_hz, 0.8, 5))
        + noise.wander_uv * drift(rng, length / fs_hz, 2.5)(times_s) * fade(times_s, 1.0)
        + noise.mains_uv * mains
    )
    return np.asarray(MV_PER_UV * total_uv)
