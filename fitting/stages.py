"""Run the engine's stages on a record, and keep what they find in each window."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from afstream.engine.dsp.timebase import KEPT_WINDOWS
from afstream.engine.intake.channels import is_v1
from afstream.engine.offline import padded_batches
from afstream.engine.pipeline import Pipeline
from afstream.engine.settings import WINDOW_S
from fitting.records import Record


def trace(record: Record, *, lead: int | None = None, assume_af: bool = False) -> SimpleNamespace:
    stages = Pipeline(
        record.fs_hz,
        np.array([is_v1(name) for name in record.leads]),
        lead=lead,
        assume_af=assume_af,
        gated=not assume_af,
    )
    rings: dict[str, Any] = {
        "quality": stages.detector.buffers.quality,
        "power": stages.analyser.spectra.power,
        "evidence": stages.gatherer.context.evidence,
        "spectrum": stages.gatherer.context.spectrum,
        "excess": stages.gatherer.context.excess,
        "lasting": stages.gatherer.context.lasting,
        "leads": stages.chooser.leads,
        "states": stages.tracker.states,
    }
    pieces: dict[str, list[Any]] = {name: [] for name in rings}
    for batch in padded_batches(record.samples, record.fs_hz):
        done = stages.windows
        stages.push(batch)
        for name, ring in rings.items():
            pieces[name].append(ring[np.arange(done, stages.windows) % KEPT_WINDOWS])
    count = int(record.duration_s / WINDOW_S)
    found = {name: np.concatenate(piece)[:count] for name, piece in pieces.items()}
    return SimpleNamespace(centres_s=(np.arange(count) + 0.5) * WINDOW_S, **found)
