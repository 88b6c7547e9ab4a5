"""SampEn of 2,000 samples of main atrial wave, against antropy and NeuroKit2."""

import argparse
import time

import antropy
import neurokit2
import numpy as np
from scipy import signal

from afstream.entropy.runs import smooth_entropies
from afstream.entropy.sample import sample_entropy

SAMPLES = 2000


def main_waves(count):
    """Noise in a band 3 Hz wide at 1 kHz, with the centre spread over 3-12 Hz."""
    rng = np.random.default_rng(0)
    waves = []
    for daf_hz in np.linspace(3, 12, count):
        band = signal.butter(4, [daf_hz - 1.5, daf_hz + 1.5], "bandpass", fs=1000, output="sos")
        waves.append(signal.sosfilt(band, rng.normal(size=2 * SAMPLES))[SAMPLES:])
    return np.array(waves)


def best_cpu_s(work, rounds=5):
    times = []
    for _ in range(rounds):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=100)
    waves = main_waves(parser.parse_args().windows)
    contenders = {
        "antropy": lambda: [antropy.sample_entropy(x, 2, 0.25 * x.std()) for x in waves],
        "NeuroKit2": lambda: [
            neurokit2.entropy_sample(x, dimension=2, tolerance=0.25 * x.std())[0] for x in waves
        ],
        "sample_entropy": lambda: [sample_entropy(x) for x in waves],
        "smooth_entropies": lambda: smooth_entropies(waves, 0.25),
    }
    expected = contenders["antropy"]()
    costs_us = {}
    for name, work in contenders.items():
        np.testing.assert_allclose(work(), expected, rtol=1e-9)
        costs_us[name] = 1e6 * best_cpu_s(work) / len(waves)
        speed = costs_us["antropy"] / costs_us[name]
        print(f"{name:20} {costs_us[name]:7.0f} µs a window, {speed:5.1f} × antropy's speed")


if __name__ == "__main__":
    main()
