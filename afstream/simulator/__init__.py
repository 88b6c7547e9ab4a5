"""Synthetic ECG with known truth, for the demo, the tests and the benchmarks.

>>> plan = [Sinus(30), Fibrillation(60, daf_hz=5.2, noise=Noise(muscle_uv=20))]
>>> ecg = simulate(plan, fs_hz=250, leads=2, seed=1)
>>> ecg.samples.shape, ecg.leads
((22500, 2), ('II', 'V1'))
"""

from afstream.simulator.f_waves import sawtooth
from afstream.simulator.plan import (
    DEMO_PLAN,
    Fibrillation,
    Flutter,
    LeadOff,
    Noise,
    Pause,
    Segment,
    Sinus,
)
from afstream.simulator.simulation import Simulation, simulate

__all__ = [
    "DEMO_PLAN",
    "Fibrillation",
    "Flutter",
    "LeadOff",
    "Noise",
    "Pause",
    "Segment",
    "Simulation",
    "Sinus",
    "sawtooth",
    "simulate",
]
