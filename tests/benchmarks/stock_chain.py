"""The method as a user would assemble it from libraries: the yardstick for afstream's speed.

SciPy filters, SleepECG beats, an RR-irregularity AF rule, average beat subtraction, hmmlearn's
Viterbi and antropy's SampEn, on one lead of a WFDB record. Filters run at the record's own rate,
each band-pass is designed once, and whatever NumPy can do for all windows at once, it does.
"""

import argparse
from functools import cache
from pathlib import Path

import antropy
import numpy as np
import pandas as pd
import sleepecg
import wfdb
from hmmlearn.hmm import CategoricalHMM
from scipy import fft, ndimage, signal

FS_HZ = 1000
WINDOW = 2 * FS_HZ
WINDOWS_A_MINUTE = 30
TAPS = 769
THRESHOLD = 0.087
BEFORE_R, AFTER_R = 100, 450
REACH = 50
BEATS_A_TEMPLATE = 60
SPECTRUM_FS_HZ = 50
GRID_HZ = np.arange(30, 121) / 10


def condition(ecg, fs_hz):
    """Filter both ways. The low-pass also takes out the mains, as in the Holter paper."""
    high_pass = signal.butter(2, 0.5, "highpass", fs=fs_hz, output="sos")
    low_pass = signal.cheby1(8, 0.1, 50, fs=fs_hz, output="sos")
    return signal.sosfiltfilt(np.vstack([high_pass, low_pass]), ecg)


def irregular(beats_s, times_s):
    """Call it AF where the median step between RR intervals is over a tenth of the interval."""
    rr_s = pd.Series(np.diff(beats_s))
    step = rr_s.diff().abs().rolling(31, center=True, min_periods=1).median()
    typical = rr_s.rolling(31, center=True, min_periods=1).median()
    return np.interp(times_s, beats_s[1:], step / typical) > 0.1


def align(ecg, beats):
    """Move each beat to the QRS's main peak at 1 kHz, which is what the upsampling is for."""
    span = np.arange(-REACH, REACH + 1)
    complexes = ecg[beats[:, None] + span]
    typical = np.median(complexes, axis=0)
    polarity = np.sign(typical[np.abs(typical).argmax()])
    return beats + span[(polarity * complexes).argmax(axis=1)]


def subtract_average_beats(ecg, beats):
    """Cancel QRST in place, with a template for each block of beats."""
    span = np.arange(-BEFORE_R, AFTER_R)
    beats = beats[(beats >= 2 * BEFORE_R) & (beats < ecg.size - 2 * AFTER_R)]
    beats = align(ecg, beats)
    lengths = np.minimum(np.diff(beats, append=ecg.size + span.size), span.size)
    blocks = max(1, beats.size // BEATS_A_TEMPLATE)
    for block in np.array_split(np.arange(beats.size), blocks):
        indexes = beats[block, None] + span
        template = ecg[indexes].mean(axis=0)
        before_next_beat = np.arange(span.size) < lengths[block, None]
        ecg[indexes[before_next_beat]] -= np.broadcast_to(template, indexes.shape)[before_next_beat]


def track_daf(atrial, windows):
    """Decode the periodogram peak of each window into a smooth track."""
    size = 2 * SPECTRUM_FS_HZ
    slow = signal.resample_poly(atrial, SPECTRUM_FS_HZ, FS_HZ)[: windows * size]
    spectra = np.abs(fft.rfft(slow.reshape(windows, size) * np.hanning(size), 10 * SPECTRUM_FS_HZ))
    is_peak = spectra == ndimage.maximum_filter1d(spectra, 3)
    peaks = (spectra * is_peak)[:, np.round(10 * GRID_HZ).astype(int)].argmax(axis=1)

    def nearby(sd_hz, elsewhere):
        weights = np.exp(-0.5 * ((GRID_HZ[:, None] - GRID_HZ) / sd_hz) ** 2) + elsewhere
        return weights / weights.sum(axis=1, keepdims=True)

    model = CategoricalHMM(n_components=GRID_HZ.size, n_features=GRID_HZ.size)
    model.startprob_ = np.full(GRID_HZ.size, 1 / GRID_HZ.size)
    model.transmat_ = nearby(0.2, 1e-4)
    model.emissionprob_ = nearby(0.5, 0.05)
    return GRID_HZ[model.predict(peaks[:, None])]


@cache
def band_pass(daf_hz):
    edges_hz = [0, max(daf_hz - 3.5, 0.1), daf_hz - 1.5, daf_hz + 1.5, daf_hz + 3.5, FS_HZ / 2]
    return signal.remez(TAPS, edges_hz, [0, 1, 0], fs=FS_HZ)


def main_wave_entropy(atrial, window, daf_hz):
    start, stop = window * WINDOW - TAPS // 2, (window + 1) * WINDOW + TAPS // 2
    piece = np.pad(atrial[max(start, 0) : stop], (max(-start, 0), max(stop - atrial.size, 0)))
    wave = signal.fftconvolve(piece, band_pass(daf_hz), "valid")
    return antropy.sample_entropy(wave, order=2, tolerance=0.25 * wave.std())


def analyze(record, lead, *, assume_af):
    """Return the tables of beats, windows and minutes."""
    samples, fields = wfdb.rdsamp(str(Path(record).with_suffix("")), channels=[lead])
    fs_hz = fields["fs"]
    ecg = condition(samples[:, 0], fs_hz)
    beats_s = sleepecg.detect_heartbeats(ecg, fs_hz) / fs_hz
    atrial = signal.resample_poly(ecg, FS_HZ, round(fs_hz))
    subtract_average_beats(atrial, np.round(beats_s * FS_HZ).astype(int))

    windows = pd.DataFrame({"start_s": 2.0 * np.arange(atrial.size // WINDOW)})
    windows["af"] = assume_af or irregular(beats_s, windows.start_s + 1)
    windows["daf_hz"] = track_daf(atrial, len(windows))
    windows["sampen"] = [
        main_wave_entropy(atrial, window.Index, window.daf_hz) if window.af else np.nan
        for window in windows.itertuples()
    ]
    minutes = windows.groupby(windows.index // WINDOWS_A_MINUTE).agg(
        start_s=("start_s", "first"), daf_hz=("daf_hz", "median"), sampen=("sampen", "mean")
    )
    minutes["label"] = np.select(
        [minutes.sampen <= THRESHOLD, minutes.sampen > THRESHOLD],
        ["paroxysmal_like", "persistent_like"],
        "no_af",
    )
    return {"beats": pd.DataFrame({"time_s": beats_s}), "windows": windows, "minutes": minutes}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--lead", type=int, default=1)
    parser.add_argument("--assume-af", action="store_true")
    arguments = parser.parse_args()
    tables = analyze(arguments.record, arguments.lead, assume_af=arguments.assume_af)
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(arguments.out / f"{name}.csv", index=False)


if __name__ == "__main__":
    main()
