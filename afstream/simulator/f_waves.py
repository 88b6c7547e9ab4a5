"""The atrial waves of fibrillation and flutter."""

import numpy as np

from afstream.arrays import Floats
from afstream.simulator.noise import MV_PER_UV, drift, fade, unit_rms
from afstream.simulator.plan import Fibrillation, Flutter

FADE_S = 0.1


def sawtooth(
    daf_hz: Floats,
    fs_hz: float,
    *,
    harmonics: int = 5,
    amplitude: float | Floats = 1.0,
    amplitude_swing: float = 0.0,
    amplitude_swing_hz: float = 9.0,
    deviation_hz: float = 0.0,
    deviation_rate_hz: float = 4.0,
    start_phase: float = 0.0,
) -> Floats:
    """Return the sawtooth f-wave model of Stridh and Sörnmo, following one DAF value a sample.

        y(t) = −Σ 2 / (iπ) · (a + Δa sin 2π fa t) · sin iθ(t),   i = 1 … harmonics
        θ(t) = 2π ∫ DAF dt + Δf / ff · sin 2π ff t

    a, Δa, fa, Δf and ff are the options from `amplitude` on, in that order. The model has a
    constant DAF; the integral is ours. Harmonics that would alias are left out.
    """
    times_s = np.arange(daf_hz.size) / fs_hz
    phase = start_phase + 2 * np.pi * (np.cumsum(daf_hz) - daf_hz) / fs_hz
    phase += deviation_hz / deviation_rate_hz * np.sin(2 * np.pi * deviation_rate_hz * times_s)
    wave = np.zeros(daf_hz.size)
    for i in range(1, harmonics + 1):
        if i * (daf_hz.max(initial=0) + deviation_hz) < fs_hz / 2:
            wave -= 2 / (i * np.pi) * np.sin(i * phase)
    return wave * (amplitude + amplitude_swing * np.sin(2 * np.pi * amplitude_swing_hz * times_s))


def atrial_waves(
    rng: np.random.Generator,
    segment: Fibrillation | Flutter,
    length: int,
    fs_hz: float,
    views: Floats,
) -> tuple[Floats, Floats]:
    """Return the waves of a segment (samples × leads, mV) and their DAF at each sample.

    The atrial vector turns in a plane. `views` holds each lead's gain for its two axes.
    """
    times_s = np.arange(length) / fs_hz

    def wander(step_s: float) -> Floats:
        return np.asarray(drift(rng, segment.duration_s, step_s)(times_s))

    daf_hz, disorder = np.full(length, float(segment.daf_hz)), 0.0
    if isinstance(segment, Fibrillation):
        daf_hz += segment.drift_hz * wander(12.0)
        disorder = segment.disorder
    shared_jitter_hz = 0.7 * wander(0.2)
    axes = [
        sawtooth(
            daf_hz + disorder * (shared_jitter_hz + own_jitter_hz),
            fs_hz,
            harmonics=3 if isinstance(segment, Fibrillation) else 5,
            amplitude=np.exp(0.55 * disorder * wander(0.4)),
            start_phase=phase,
        )
        for phase, own_jitter_hz in ((0.0, 0.0), (np.pi / 2, 0.3 * wander(0.2)))
    ]
    waves = np.column_stack([unit_rms(axis) for axis in axes]) @ views.T
    waves *= fade(times_s, FADE_S)[:, np.newaxis]
    largest = float(np.sqrt(np.mean(waves**2, axis=0)).max())
    return waves * (MV_PER_UV * segment.f_wave_uv / (largest or 1.0)), daf_hz
