"""Put beats, atrial waves and noise together, and keep the truth about each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.simulator.f_waves import atrial_waves
from afstream.simulator.heart import AFTER_S, BEFORE_S, LEADS, Heart
from afstream.simulator.noise import recording_noise
from afstream.simulator.plan import DEMO_PLAN, LeadOff, Segment, Sinus
from afstream.simulator.rhythm import Pacemakers, TrueBeat

_LEADS_BY_USE = ("II", "V1", "V5", "I", "V2", "V3", "V4", "V6", "III", "aVF", "aVL", "aVR")
_LEAD_OFF_MV = {"flat": 0.0, "railed": 5.0, "missing": math.nan}


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation:
    """A simulated recording and its truth. Signals are samples × leads, in mV."""

    samples: Floats
    fs_hz: float
    leads: tuple[str, ...]
    plan: tuple[Segment, ...]
    starts_s: Floats
    """When each segment of the plan starts."""
    beats_s: Floats
    """R peaks, also of the beats that a lead-off hides."""
    beat_kinds: NDArray[np.str_]
    """The `BeatKind` of each."""
    f_waves: Floats
    """The part of `samples` that is fibrillation or flutter."""
    daf_hz: Floats
    """The DAF at each sample. NaN in sinus rhythm."""

    def rhythm_at(self, times_s: ArrayLike) -> NDArray[np.str_]:
        """Return "sinus", "af" or "flutter" for each time."""
        rhythms = np.array([segment.rhythm for segment in self.plan])
        return np.asarray(rhythms[np.searchsorted(self.starts_s[1:], np.asarray(times_s), "right")])


def simulate(
    plan: Sequence[Segment] = DEMO_PLAN,
    *,
    fs_hz: float = 250.0,
    leads: int | Sequence[str] = 2,
    seed: int = 0,
) -> Simulation:
    """Simulate the segments of a plan, one after the other.

    `leads` names standard leads, or counts them: II comes first, then V1, then V5. The seed
    chooses the person. Their beats are the same at any rate and in any set of leads.
    """
    names = _lead_names(leads)
    if not plan or not 50 <= fs_hz < math.inf:
        raise AfstreamError("A simulation needs at least one segment, and a rate of 50 Hz or more.")
    shape_rng, rhythm_rng, atrial_rng, noise_rng = np.random.default_rng(seed).spawn(4)
    edges_s = np.cumsum([0.0, *(segment.duration_s for segment in plan)])
    edges = np.round(edges_s * fs_hz).astype(int)
    heart, pacemakers = Heart(shape_rng, names), Pacemakers(rhythm_rng, edges_s[-1])
    beats = pacemakers.beats(plan)

    samples = np.zeros((edges[-1], len(names)))
    f_waves, daf_hz = np.zeros_like(samples), np.full(len(samples), np.nan)
    _add_beats(samples, fs_hz, beats, heart, pacemakers)
    for segment, start, stop in zip(plan, edges, edges[1:], strict=False):
        part, length = slice(start, stop), stop - start
        if not isinstance(segment, Sinus):
            f_waves[part], daf_hz[part] = atrial_waves(
                atrial_rng, segment, length, fs_hz, heart.f_wave_views
            )
        samples[part] += f_waves[part]
        for lead in samples[part].T:
            lead += recording_noise(noise_rng, segment.noise, length, fs_hz)
        if segment.lead_off:
            _disconnect(samples[part], segment.lead_off)
    return Simulation(
        samples=samples,
        fs_hz=fs_hz,
        leads=names,
        plan=tuple(plan),
        starts_s=edges_s[:-1],
        beats_s=np.array([beat.time_s for beat in beats]),
        beat_kinds=np.array([beat.kind for beat in beats], dtype=str),
        f_waves=f_waves,
        daf_hz=daf_hz,
    )


def _lead_names(leads: int | Sequence[str]) -> tuple[str, ...]:
    if isinstance(leads, int):
        if 1 <= leads <= len(LEADS):
            return tuple(name for name in LEADS if name in _LEADS_BY_USE[:leads])
    elif leads and set(leads) <= set(LEADS):
        return tuple(leads)
    raise AfstreamError(
        f"Cannot simulate the leads {leads!r}. Give a count from 1 to {len(LEADS)}, "
        f"or a list of names from {', '.join(LEADS)}."
    )


def _add_beats(
    samples: Floats, fs_hz: float, beats: list[TrueBeat], heart: Heart, pacemakers: Pacemakers
) -> None:
    times_s = [beat.time_s for beat in beats]
    intervals_s = np.diff(times_s).tolist() or [1.0]
    # The first beat borrows the interval of the second.
    for (time_s, kind), rr_s in zip(beats, [intervals_s[0], *intervals_s], strict=False):
        start = max(0, math.ceil((time_s - BEFORE_S) * fs_hz))
        stop = min(len(samples), math.ceil((time_s + AFTER_S) * fs_hz))
        offsets_s = np.arange(start, stop) / fs_hz - time_s
        samples[start:stop] += heart.beat(offsets_s, kind, rr_s, pacemakers.breath(time_s))


def _disconnect(samples: Floats, lead_off: LeadOff) -> None:
    every_lead = range(samples.shape[1])
    leads = every_lead if lead_off.leads is None else lead_off.leads
    if not set(leads) <= set(every_lead):
        raise AfstreamError(f"Cannot take off leads {leads}: indexes end at {every_lead[-1]}.")
    samples[:, list(leads)] = _LEAD_OFF_MV[lead_off.looks]
