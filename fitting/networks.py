"""Fit the three networks, in two passes.

The first sees only the training patients, and is kept in `left_out/` to be scored on the others.
The second sees everyone, and is shipped. Its rhythm network goes on from the first.
"""

import torch

from afstream.engine import models
from fitting import beats, vf
from fitting.descent import weights_of
from fitting.patients import EVERYONE, TRAINING
from fitting.rhythm.material import material
from fitting.rhythm.model import RhythmNetwork
from fitting.rhythm.steady import with_steady_layers
from fitting.rhythm.training import train
from fitting.storing import LEFT_OUT, SHIPPED, save_weights, using_weights

_PASSES = ((TRAINING, LEFT_OUT, 14_000, 4e-3), (EVERYONE, SHIPPED, 20_000, 3e-3))
"""Whose records, where to, and the rhythm network's steps and rate."""


def refit() -> None:
    torch.set_num_threads(1)  # the order of sums, and so the weights, would depend on the cores
    torch.manual_seed(0)
    rhythm = RhythmNetwork()
    for parts, folder, steps, rate in _PASSES:
        print(f"Beats, from {', '.join(parts)}", flush=True)
        found = beats.fit(parts)
        save_weights("beats", found, folder)
        with using_weights(beats=found):
            print("Ventricular fibrillation", flush=True)
            save_weights("vf", vf.fit(parts), folder)
            print("Rhythm", flush=True)
            train(rhythm, material(parts), steps, rate)
            with torch.random.fork_rng():
                weights = with_steady_layers(weights_of(rhythm.layers), parts)
        save_weights("rhythm", weights, folder)
    models.load_weights.cache_clear()
