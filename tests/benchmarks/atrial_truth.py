"""Simulated f-waves on real sinus ECG, with real noise: how well DAF and f-waves are recovered."""

from dataclasses import replace

import numpy as np
from scipy import signal

from afstream.engine.atrial.spectra import BINS_PER_HZ, HIGHEST, LOWEST
from afstream.engine.offline import extract_atrial
from afstream.engine.settings import CANCELLERS
from afstream.simulator import sawtooth
from fitting import augment
from fitting.added_noise import with_noise
from fitting.known_f_waves import without_p_waves
from fitting.stages import trace
from tests.reference import load

HOSTS = ("mitdb/100", "mitdb/112", "mitdb/115", "mitdb/119", "mitdb/122", "mitdb/230")
"""Sinus rhythm; 119 has ventricular bigeminy."""
LENGTH_S = 240
F_WAVE_MV = 0.05
LEAD_GAINS = (0.5, 1.0)
SNRS_DB = (10, 4, -4, -8, -12)


def cases():
    """Yield a host record, f-waves for its leads, and their frequency at each sample."""
    for number, name in enumerate(HOSTS):
        host = without_p_waves(augment.excerpt(load(name), 300, LENGTH_S))
        times_s = np.arange(len(host.samples)) / host.fs_hz
        daf_hz = 5 + 0.6 * number + 0.5 * np.sin(2 * np.pi * times_s / 90 + number)
        wave = sawtooth(daf_hz, host.fs_hz, amplitude_swing=0.3, amplitude_swing_hz=0.08)
        yield host, F_WAVE_MV * np.outer(wave / wave.std(), LEAD_GAINS), daf_hz


def daf_errors_hz(snr_db, kind):
    """Return the RMS error with the HMM, and of each window's highest peak."""
    errors = []
    for number, (host, f_waves, daf_hz) in enumerate(cases()):
        record = replace(host, samples=host.samples + f_waves)
        noisy = with_noise(record, kind, F_WAVE_MV * 10 ** (-snr_db / 20), 250 * number)
        found = trace(replace(record, samples=noisy), lead=1, assume_af=True)
        truth = daf_hz[np.round(found.centres_s * host.fs_hz).astype(int)]
        peaks = found.power[:, 1, LOWEST : HIGHEST + 1].argmax(axis=1)
        errors.append((LOWEST + np.array([found.states, peaks])) / BINS_PER_HZ - truth)
    return np.sqrt(np.mean(np.hstack(errors) ** 2, axis=1))


def cancellation(method):
    """Return the RMS error in µV, and the share of the f-waves that survives, in 3-30 Hz."""
    band = signal.butter(2, [3, 30], "bandpass", fs=1000, output="sos")
    errors, shares = [], []
    for host, f_waves, _ in cases():
        found = extract_atrial(host.samples + f_waves, host.fs_hz, lead=1, canceller=method).atrial
        truth = signal.resample_poly(f_waves[:, 1], 1000, round(host.fs_hz))
        found, truth = signal.sosfiltfilt(band, [found, truth])
        errors.append(1000 * np.std(found - truth))
        shares.append(found @ truth / (truth @ truth))
    return np.mean(errors), np.mean(shares)


def daf_table():
    rows = [["SNR, dB", "`em`, HMM", "`em`, peak", "`ma`, HMM", "`ma`, peak"]]
    for snr_db in SNRS_DB:
        errors = [*daf_errors_hz(snr_db, "em"), *daf_errors_hz(snr_db, "ma")]
        rows.append([snr_db, *(f"{error:.2f}" for error in errors)])
    return rows


def canceller_table():
    rows = [["Canceller", "RMS error, µV", "F-wave that survives"]]
    for method in CANCELLERS:
        error_uv, share = cancellation(method)
        rows.append([f"`{method}`", f"{error_uv:.1f}", f"{100 * share:.0f} %"])
    return rows
