"""Beat shapes cut from real recordings: P wave and QRST apart, and ventricular beats."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import signal

from afstream.arrays import Floats
from fitting.patients import Parts, part
from fitting.records import Record, load, names, table

FS_HZ = 250
BEFORE, AFTER = 90, 140
TIMES_S = np.arange(-BEFORE, AFTER) / FS_HZ
"""Of a shape's samples, counted from its QRS or from the peak of its P wave."""
_HAND_HELD = 700
_VENTRICULAR_A_RECORD = 6


@dataclass(frozen=True)
class Heart:
    """Each wave is samples × leads, and the largest QRS has a size of 1."""

    qrst: Floats
    p_wave: Floats
    rr_s: float
    paced: bool


@cache
def hearts(parts: Parts) -> list[Heart]:
    paced = {f"ludb/{row['record']}" for row in table("ludb") if row["also"] == "paced"}
    sinus = [row for row in table("cinc2017") if row["rhythm"] == "sinus"][:_HAND_HELD]
    sources = [f"cinc2017/{row['record']}" for row in sinus] + sorted(paced)
    for database in ("chapman", "ludb"):
        sources += [f"{database}/{r['record']}" for r in table(database) if "sinus" in r["rhythm"]]
    sources += [*names("mitdb"), *names("svdb"), *names("afpdb", "n*"), *names("afpdb-between")]
    paced |= {"mitdb/102", "mitdb/104", "mitdb/217"}
    found = [_heart(load(name), name in paced) for name in sources if part(name) in parts]
    return [heart for heart in found if heart]


@cache
def ventricular_beats(parts: Parts) -> list[Floats]:
    """Each is the mean of a few like ones that have room after them."""
    rng, shapes = np.random.default_rng(0), []
    for record in (load(n) for n in [*names("mitdb"), *names("svdb")] if part(n) in parts):
        roomy = np.diff(record.beats_s, append=0) > 0.7
        times_s = record.beats_s[np.isin(record.symbols, ["V", "E"]) & roomy]
        times_s = times_s[times_s > 1][:200]
        if len(times_s) < 4:
            continue
        beats = _cut(_at_our_rate(record, record.duration_s), times_s)
        qrs = beats[:, BEFORE - 20 : BEFORE + 40]
        qrs = qrs - qrs.mean(axis=1, keepdims=True)
        for one in rng.choice(len(beats), min(_VENTRICULAR_A_RECORD, len(beats) // 4), False):
            alike = np.argsort(((qrs - qrs[one]) ** 2).sum(axis=(1, 2)))[:4]
            shape = _isolated(beats[alike].mean(axis=0), BEFORE - 28, BEFORE + 125, 30)
            shapes.append(shape / np.ptp(shape, axis=0).max())
    return shapes


def _heart(record: Record, paced: bool) -> Heart | None:
    """Return the median beat, if the record starts with a clean, steady rhythm that is not fast."""
    samples = _at_our_rate(record, 30)
    band = signal.butter(2, [6, 28], "bandpass", fs=FS_HZ, output="sos")
    power = (signal.sosfiltfilt(band, samples, axis=0) ** 2).sum(axis=1)
    energy = np.convolve(power, np.hanning(25), "same")
    peaks = signal.find_peaks(energy, 0.3 * np.percentile(energy, 98), distance=0.4 * FS_HZ)[0]
    peaks = peaks[(peaks > BEFORE) & (peaks < len(samples) - AFTER)]
    if len(peaks) < 5 or not 0.74 < (rr_s := float(np.median(np.diff(peaks))) / FS_HZ) < 1.7:
        return None
    beats = _cut(samples, peaks / FS_HZ)
    beats -= beats.mean(axis=1, keepdims=True)
    beat = np.median(beats, axis=0)
    if np.median(((beats - beat) ** 2).sum(axis=(1, 2))) > 0.15 * (beat**2).sum():
        return None
    slope = np.convolve(np.abs(np.gradient(beat, axis=0)).sum(axis=1), np.ones(3), "same")
    onset = BEFORE - 8
    while onset > BEFORE - 28 and slope[onset - 2 : onset + 1].max() > 0.09 * slope.max():
        onset -= 1
    p_wave = _isolated(beat, max(onset - 52, 0), onset, 6)
    p_wave = np.roll(p_wave, BEFORE - np.abs(p_wave).sum(axis=1).argmax(), axis=0)
    qrst = _isolated(beat, onset - 2, BEFORE + min(AFTER, round(FS_HZ * (rr_s - 0.3))), 12)
    size = np.ptp(qrst, axis=0).max()
    return Heart(qrst / size, p_wave / size, rr_s, paced)


def _at_our_rate(record: Record, length_s: float) -> Floats:
    samples = np.nan_to_num(record.samples[: round(length_s * record.fs_hz)])
    return np.asarray(signal.resample_poly(samples, FS_HZ, round(record.fs_hz), padtype="line"))


def _cut(samples: Floats, times_s: Floats) -> Floats:
    return np.take(samples, np.rint((times_s[:, None] + TIMES_S) * FS_HZ).astype(int), axis=0)


def _isolated(beat: Floats, start: int, stop: int, fade: int) -> Floats:
    """Return one stretch of a beat, starting and ending at 0, with 0 around it."""
    piece, shape = beat[start:stop], np.zeros_like(beat)
    piece = piece - np.linspace(piece[:3].mean(axis=0), piece[-3:].mean(axis=0), len(piece))
    edges = np.minimum(np.arange(len(piece)) / 3, np.arange(len(piece))[::-1] / fade)
    shape[start:stop] = piece * np.minimum(edges, 1)[:, None]
    return shape
