"""The shape of each beat in each lead: a moving dipole, seen from the twelve standard leads."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from afstream.arrays import Floats
from afstream.simulator.rhythm import BeatKind

# Dower's lead vectors. The axes point left, down and back.
_MEASURED = {
    "I": (0.63, -0.24, 0.06),
    "II": (0.24, 1.07, -0.13),
    "V1": (-0.52, 0.16, -0.92),
    "V2": (0.04, 0.16, -1.39),
    "V3": (0.88, 0.10, -1.28),
    "V4": (1.21, 0.13, -0.60),
    "V5": (1.13, 0.13, -0.09),
    "V6": (0.83, 0.08, 0.23),
}
_FROM_I_AND_II = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}
LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

_F_WAVE_AXES = np.array([(-0.5, 0.3, -0.6), (-0.1, 0.45, 0.1)])
BEFORE_S, AFTER_S = 0.32, 0.75


class _Bump(NamedTuple):
    """One Gaussian deflection of the dipole."""

    at_s: float
    sd_s: float
    dipole_mv: tuple[float, float, float]
    repolarization: bool = False
    """Whether its timing stretches with the QT interval. It is given for 60 beats a minute."""


_P = (_Bump(-0.170, 0.017, (0.01, 0.09, -0.05)), _Bump(-0.135, 0.018, (0.07, 0.06, 0.03)))
_ECTOPIC_P = (_Bump(-0.125, 0.019, (0.04, -0.09, -0.04)),)
_NARROW = (
    _Bump(-0.024, 0.008, (-0.12, -0.08, -0.22)),
    _Bump(0.0, 0.011, (1.15, 0.80, 0.25)),
    _Bump(0.024, 0.011, (-0.15, -0.18, 0.62)),
    _Bump(0.205, 0.058, (0.11, 0.08, -0.09), repolarization=True),
    _Bump(0.272, 0.036, (0.22, 0.16, -0.10), repolarization=True),
)
_WIDE = (
    _Bump(0.0, 0.023, (-0.55, -1.15, -0.85)),
    _Bump(0.046, 0.021, (-0.50, -0.35, -0.25)),
    _Bump(0.215, 0.065, (0.14, 0.18, 0.14), repolarization=True),
    _Bump(0.300, 0.046, (0.20, 0.30, 0.22), repolarization=True),
)
_PACED = (
    _Bump(-0.068, 0.004, (0.15, -0.45, 0.35)),
    _Bump(0.0, 0.027, (0.45, -1.05, 0.75)),
    _Bump(0.052, 0.020, (0.35, -0.40, 0.30)),
    _Bump(0.230, 0.065, (-0.10, 0.16, -0.12), repolarization=True),
    _Bump(0.320, 0.048, (-0.15, 0.28, -0.22), repolarization=True),
)


class _Shape:
    """Bumps with one person's timing, size and axis."""

    def __init__(self, rng: np.random.Generator, bumps: Sequence[_Bump], leads: Sequence[str]):
        pace = rng.uniform(0.9, 1.1)
        self._at_s = pace * np.array([bump.at_s for bump in bumps])
        self._sd_s = pace * np.array([bump.sd_s for bump in bumps])
        self._stretches = np.array([bump.repolarization for bump in bumps])
        dipoles = np.array([bump.dipole_mv for bump in bumps])
        dipoles *= rng.uniform(0.75, 1.25, (len(bumps), 1))
        dipoles = Rotation.from_rotvec(rng.normal(0, 0.2, 3)).apply(dipoles)
        # A chest is no perfect conductor: every bump gets lead vectors of its own.
        views = np.array([_lead_vectors(rng, leads) for _ in bumps])
        self._gains = np.einsum("bla,ba->bl", views, dipoles)
        # Breathing tilts the heart and changes its distance from the electrodes.
        tilt = np.cross((0.0, 0.03, 0.06), dipoles) - 0.04 * dipoles
        self._breath_gains = np.einsum("bla,ba->bl", views, tilt)

    def draw(self, times_s: Floats, qt_scale: float, breath: float) -> Floats:
        stretch = np.where(self._stretches, qt_scale, 1.0)
        distance = (times_s[:, np.newaxis] / stretch - self._at_s) / self._sd_s
        return np.asarray(np.exp(-0.5 * distance**2) @ (self._gains + breath * self._breath_gains))


class Heart:
    """One simulated person's waves."""

    def __init__(self, rng: np.random.Generator, leads: Sequence[str]) -> None:
        p, ectopic_p, narrow, wide, paced = (
            _Shape(rng, bumps, leads) for bumps in (_P, _ECTOPIC_P, _NARROW, _WIDE, _PACED)
        )
        self._shapes: dict[BeatKind, tuple[_Shape, ...]] = {
            "sinus": (p, narrow),
            "atrial": (ectopic_p, narrow),
            "conducted": (narrow,),
            "ventricular": (wide,),
            "paced": (paced,),
        }
        self.f_wave_views: Floats = _lead_vectors(rng, leads) @ _F_WAVE_AXES.T
        self._remembered_rr_s: float | None = None

    def beat(self, times_s: Floats, kind: BeatKind, rr_s: float, breath: float) -> Floats:
        """Return the next beat as samples × leads in mV, at times counted from its R peak.

        QT follows the cube root of the RR interval (Fridericia), mostly of its recent mean.
        """
        rr_s = min(rr_s, 1.5)
        remembered_s = self._remembered_rr_s or rr_s
        self._remembered_rr_s = 0.9 * remembered_s + 0.1 * rr_s
        qt_scale = math.cbrt(0.8 * remembered_s + 0.2 * rr_s)
        return np.asarray(sum(s.draw(times_s, qt_scale, breath) for s in self._shapes[kind]))


def _lead_vectors(rng: np.random.Generator, leads: Sequence[str]) -> Floats:
    vectors = {name: rng.normal(vector, 0.07) for name, vector in _MEASURED.items()}
    for name, (one, two) in _FROM_I_AND_II.items():
        vectors[name] = one * vectors["I"] + two * vectors["II"]
    return np.array([vectors[name] for name in leads])
