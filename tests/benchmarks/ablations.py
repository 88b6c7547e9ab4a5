"""What each rule beside the networks is worth, on the validation patients. For `accuracy`."""

from contextlib import contextmanager
from unittest import mock

import numpy as np

from afstream.engine import models
from afstream.engine.rhythm import af_detector, beat_classifier, reading
from afstream.simulator import Fibrillation, simulate
from fitting.patients import part
from fitting.runs import run
from fitting.storing import using_left_out
from tests.benchmarks import rhythms


def without_hold():
    return mock.patch.object(reading, "hold_through_tachycardia")


def without_margin():
    return mock.patch.object(beat_classifier, "_VENTRICULAR_MARGIN", 0.0)


def without_early_start():
    def mark(beats, first, scores, premature):
        at = (first + np.arange(len(scores))) % len(premature)
        premature[at] = scores > af_detector._LEAST_PREMATURE

    return mock.patch.object(af_detector, "_mark_premature", mark)


@contextmanager
def without_steady_layers():
    with using_left_out():
        weights = models.load_weights("rhythm")
    with mock.patch.dict(weights, steady_2=0 * weights["steady_2"]):
        yield


def on_validation(describe, *databases):
    records = [name for name in rhythms.of(*databases) if part(name) == "validation"]
    return lambda: describe({name: rhythms.outcome.__wrapped__(name, True) for name in records})


def steady_af_found():
    plan = [Fibrillation(90, hr_bpm=50, irregularity=0.03)]
    with using_left_out():
        is_af = [run(simulate(plan, seed=seed)).rhythms == "af" for seed in range(5001, 5011)]
    return f"{100 * np.mean(is_af):.0f}"


def ablation_table():
    s_beats, v_beats = (on_validation(rhythms.se_and_ppv(x), "mitdb", "svdb") for x in "sv")
    strips_f1 = on_validation(rhythms.strips_f1, "cinc2017")
    rows = [["Rule", "Figure", "With it", "Without it"]]
    for rule, without, figure, measure in (
        ("Hold through a tachycardia", without_hold, "S beats, Se / PPV, %", s_beats),
        (
            "Layers for steady AF",
            without_steady_layers,
            "Simulated steady AF found, %",
            steady_af_found,
        ),
        ("", without_steady_layers, "Hand-held strips, AF F1", strips_f1),
        ("Margin for V beats", without_margin, "V beats, Se / PPV, %", v_beats),
        ("Early start of S runs", without_early_start, "S beats, Se / PPV, %", s_beats),
    ):
        with without():
            ablated = measure()
        rows.append([rule, figure, measure(), ablated])
    return rows
