"""waves.bin: the atrial signal and main atrial wave, in one record of fixed size a window.

Each window is scaled to 16 bits by itself, which suits any unit and survives a huge artefact.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Floats, Floats32
from afstream.engine.settings import WAVE_FS_HZ, WINDOW_S

WAVES_FILE = "waves.bin"
WAVES_HEADER = b"afstream waves 1"

_SAMPLES = round(WINDOW_S * WAVE_FS_HZ)
_RECORD = np.dtype([("step", "<f4", (2, 1)), ("counts", "<i2", (2, _SAMPLES))])
_FULL_SCALE = 32767
_MISSING = -32768

WaveRecords = NDArray[np.void]


class Waves(NamedTuple):
    """A stretch of both waves at WAVE_FS_HZ, in the recording's unit. NaN where there is none."""

    time_s: Floats
    atrial: Floats32
    main_wave: Floats32


def waves_file_size(windows: int) -> int:
    return len(WAVES_HEADER) + windows * _RECORD.itemsize


def records_of(waves: Floats32) -> WaveRecords:
    """Return the records of a batch's waves."""
    missing = ~np.isfinite(waves)
    waves = np.where(missing, np.float32(0), waves)
    peak = np.abs(waves).max(axis=2, keepdims=True)
    step = np.maximum(peak / _FULL_SCALE, np.finfo(np.float32).tiny)
    np.rint(np.divide(waves, step, out=waves), out=waves)
    waves[missing] = _MISSING
    records = np.empty(len(waves), _RECORD)
    records["step"] = step
    records["counts"] = waves
    return records


def read_records(path: Path) -> WaveRecords:
    return np.fromfile(path, _RECORD, offset=len(WAVES_HEADER))


def drop_main_wave(records: WaveRecords, where: Bools) -> None:
    records["counts"][where, 1] = _MISSING


def read_waves(
    source: Path | WaveRecords, start_s: float, stop_s: float, origin_s: float = 0.0
) -> Waves:
    """Return the part of [start_s, stop_s) that is held, without reading the rest.

    `origin_s` is when the first window begins.
    """
    if isinstance(source, Path):
        windows = max(source.stat().st_size - len(WAVES_HEADER), 0) // _RECORD.itemsize
    else:
        windows = len(source)
    stored = windows * _SAMPLES
    start = math.ceil(min(max((start_s - origin_s) * WAVE_FS_HZ, 0), stored))
    stop = math.ceil(min(max((stop_s - origin_s) * WAVE_FS_HZ, start), stored))
    first, skipped = divmod(start, _SAMPLES)
    count = math.ceil(stop / _SAMPLES) - first
    if isinstance(source, Path):
        records = np.fromfile(source, _RECORD, count, offset=waves_file_size(first))
    else:
        records = source[first : first + count]
    with np.errstate(all="ignore"):
        waves = records["counts"] * records["step"]
    waves[(records["counts"] == _MISSING) | np.isinf(waves)] = np.nan
    wanted = slice(skipped, skipped + stop - start)
    atrial, main_wave = waves[:, 0].ravel()[wanted], waves[:, 1].ravel()[wanted]
    return Waves((origin_s * WAVE_FS_HZ + np.arange(start, stop)) / WAVE_FS_HZ, atrial, main_wave)
