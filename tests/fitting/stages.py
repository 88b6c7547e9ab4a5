"""Run the engine's stages on a record, and keep what they find in each window."""

from types import SimpleNamespace

import numpy as np

from afstream.engine.channels import is_v1
from afstream.engine.pipeline import Pipeline
from afstream.engine.settings import WINDOW_DELAY_S, WINDOW_S, default_canceller
from afstream.engine.timebase import BATCH_S, KEPT_WINDOWS


def trace(record, *, lead=None, assume_af=False):
    stages = Pipeline(
        record.fs_hz,
        np.array([is_v1(name) for name in record.leads]),
        lead=lead,
        canceller=default_canceller(len(record.leads)),
        assume_af=assume_af,
    )
    rings = {
        "quality": stages.detector.findings.quality,
        "power": stages.analyser.spectra.power,
        "evidence": stages.gatherer.context.evidence,
        "spectrum": stages.gatherer.context.spectrum,
        "excess": stages.gatherer.context.excess,
        "leads": stages.chooser.leads,
        "states": stages.tracker.states,
        "features": stages.af_detector.features,
        "is_af": stages.af_detector.is_af,
    }
    tail = np.full((round(WINDOW_DELAY_S * record.fs_hz), len(record.leads)), np.nan)
    samples, step = np.vstack([record.samples, tail]), int((BATCH_S - 1) * record.fs_hz)
    pieces = {name: [] for name in rings}
    for start in range(0, len(samples), step):
        done = stages.windows
        stages.push(samples[start : start + step])
        for name, ring in rings.items():
            pieces[name].append(ring[np.arange(done, stages.windows) % KEPT_WINDOWS])
    count = int(record.duration_s / WINDOW_S)
    found = {name: np.concatenate(piece)[:count] for name, piece in pieces.items()}
    return SimpleNamespace(centres_s=(np.arange(count) + 0.5) * WINDOW_S, **found)
