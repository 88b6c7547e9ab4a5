"""The public recordings, with their labels in one form."""

import csv
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Self

import numpy as np
import wfdb
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from afstream.arrays import Floats
from afstream.scoring.reference import read_reference

Names = NDArray[np.str_]
Rhythms = tuple[tuple[float, str], ...]
"""(start in seconds, WFDB name of the rhythm), in order. "" is unknown."""
UNMARKED = "?"
"""In place of a rhythm: not even the beats are known here."""


@dataclass(frozen=True)
class Record:
    name: str
    samples: Floats
    fs_hz: float
    leads: tuple[str, ...]
    beats_s: Floats = field(default_factory=lambda: np.empty(0))
    symbols: Names = field(default_factory=lambda: np.empty(0, str))
    """The WFDB symbol of each beat."""
    rhythms: Rhythms = ()
    p_waves_s: Floats | None = None
    """Their peaks, where someone marked them."""
    blocked_s: Floats = field(default_factory=lambda: np.empty(0))
    """The P waves that AV block kept from the ventricles."""
    spikes_s: Floats = field(default_factory=lambda: np.empty(0))
    """The pacing spikes that we drew."""

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.fs_hz

    def rhythm_at(self, times_s: ArrayLike) -> Names:
        return rhythm_at(self.rhythms, times_s)

    def retimed(self, factor: float, shift_s: float) -> Self:
        """Return it with the times of all labels scaled, and then shifted."""
        names = ("beats_s", "p_waves_s", "blocked_s", "spikes_s")
        times = {n: x * factor + shift_s for n in names if (x := getattr(self, n)) is not None}
        rhythms = tuple((at_s * factor + shift_s, name) for at_s, name in self.rhythms)
        return replace(self, rhythms=rhythms, **times)


def data_folder() -> Path:
    """Return the folder that has one subfolder for each database."""
    beside_the_checkout = Path(__file__).resolve().parents[2] / "shared" / "data"
    return Path(os.environ.get("AFSTREAM_DATA") or beside_the_checkout)


def rhythm_at(rhythms: Rhythms, times_s: ArrayLike) -> Names:
    labels = np.array(["", *(name for _, name in rhythms)])
    starts_s = [start_s for start_s, _ in rhythms]
    return np.asarray(labels[np.searchsorted(starts_s, np.asarray(times_s), side="right")])


def names(database: str, pattern: str = "*") -> list[str]:
    folder = data_folder() / database
    if not folder.is_dir():
        raise FileNotFoundError(f"{folder} is missing. Set AFSTREAM_DATA to the databases' folder.")
    return [f"{database}/{path.stem}" for path in sorted(folder.glob(f"{pattern}.hea"))]


def annotations(name: str) -> tuple[Floats, Names, Rhythms]:
    """Return beat times, beat symbols and rhythms."""
    path = data_folder() / f"{name}.atr"
    if not path.exists():
        return np.empty(0), np.empty(0, str), ()
    reference = read_reference(path, math.nan)  # Every database states its rate.
    return reference.beats_s, reference.symbols, reference.rhythms or ()


@cache
def table(database: str, file_name: str = "labels.csv") -> list[dict[str, str]]:
    with (data_folder() / database / file_name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@lru_cache(maxsize=400)
def load(name: str) -> Record:
    """Return the surface leads and annotations of a record such as "mitdb/100"."""
    samples, header = wfdb.rdsamp(str(data_folder() / name))
    surface = [i for i, lead in enumerate(header["sig_name"]) if not str(lead).startswith("CS")]
    leads = [str(header["sig_name"][i]) for i in surface]
    if len(set(leads)) < len(leads):
        leads = [f"{lead} {i}" for i, lead in enumerate(leads)]
    beats_s, symbols, rhythms = annotations(name)
    if name.startswith("cpsc2021"):  # marks only its episodes
        rhythms = ((0.0, "N"), *rhythms)
    if name.startswith("qtdb"):  # Its notes are on the ST segment, and nearly all is sinus rhythm.
        rhythms = ()
    if name.startswith("cudb"):
        rhythms = _episodes(row for row in table("cudb") if f"cudb/{row['record']}" == name)
    return Record(name, samples[:, surface], header["fs"], tuple(leads), beats_s, symbols, rhythms)


def _episodes(rows: Iterable[dict[str, str]]) -> Rhythms:
    pairs = [((float(row["start_s"]), "VFL"), (float(row["end_s"]), "")) for row in rows]
    return tuple(change for pair in pairs for change in pair)


@cache
def noise(kind: str, fs_hz: float) -> Floats:
    """Return both channels of an nstdb noise record at `fs_hz`, with unit RMS above 0.5 Hz."""
    samples = signal.resample_poly(load(f"nstdb/{kind}").samples, round(fs_hz), 360, padtype="line")
    return np.asarray((samples - samples.mean(axis=0)) / rms_above_half_a_hertz(samples, fs_hz))


def rms_above_half_a_hertz(samples: Floats, fs_hz: float) -> Floats:
    high_pass = signal.butter(2, 0.5, "highpass", fs=fs_hz, output="sos")
    return np.asarray(signal.sosfiltfilt(high_pass, samples, axis=0).std(axis=0))
