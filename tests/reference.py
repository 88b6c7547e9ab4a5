"""The annotated recordings of ../shared/data, and the rules by which results are scored."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import wfdb
from scipy import signal

from afstream import Alert, Beat, Monitor, Window
from tests.shared import shared

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ")
VENTRICULAR_SYMBOLS = list("VrE")
MATCH_S = 0.15
NOISES_UV = (("em", 25), ("em", 50), ("em", 100), ("ma", 50), ("ma", 100))
FITTING_DRAWS, SCORING_DRAWS = (1, 2), (0, 3, 4, 5, 6)
"""Seeds that choose the stretches of noise added to aftdb."""


@dataclass(frozen=True)
class Record:
    name: str
    samples: np.ndarray
    fs_hz: float
    leads: tuple
    beats_s: np.ndarray
    rhythms: tuple
    """(start in seconds, name), in order."""

    @property
    def duration_s(self):
        return len(self.samples) / self.fs_hz

    def rhythm_at(self, times_s):
        return rhythm_at(self.rhythms, times_s)


def rhythm_at(rhythms, times_s):
    names = np.array(["", *(name for _, name in rhythms)])
    return names[np.searchsorted([start for start, _ in rhythms], times_s, side="right")]


def names(database, pattern="*"):
    paths = sorted(shared(f"data/{database}").glob(f"{pattern}.hea"))
    return [f"{database}/{path.stem}" for path in paths]


def annotations(name, extension="atr"):
    """Return beat times, beat symbols and rhythms."""
    path = shared(f"data/{name}.{extension}")
    if not path.exists():
        return np.empty(0), np.empty(0, str), ()
    notes = wfdb.rdann(str(path.with_suffix("")), extension)
    times_s, symbols = notes.sample / notes.fs, np.array(notes.symbol)
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    rhythms = tuple(
        (time_s, note.strip("(\0"))
        for time_s, note in zip(times_s, notes.aux_note, strict=True)
        if note.startswith("(")
    )
    return times_s[is_beat], symbols[is_beat], rhythms


@cache
def load(name):
    """Return the surface leads and annotations of a record such as "mitdb/100"."""
    samples, header = wfdb.rdsamp(str(shared(f"data/{name}")))
    surface = [i for i, lead in enumerate(header["sig_name"]) if not lead.startswith("CS")]
    leads = [header["sig_name"][i] for i in surface]
    if len(set(leads)) < len(leads):
        leads = [f"{lead} {i}" for i, lead in enumerate(leads)]
    beats_s, _, rhythms = annotations(name)
    return Record(name, samples[:, surface], header["fs"], tuple(leads), beats_s, rhythms)


def patient(name):
    """Return a key that is equal for records of one person, as far as the databases tell."""
    database, record = name.split("/")
    if database == "cpsc2021":
        record = record.split("_")[1]
    elif database == "iafdb":
        record = record[:4]
    elif database == "afpdb":
        record = f"{record[0]}{(int(record[1:3]) + 1) // 2}"
    elif database == "aftdb" and record[0] in "st":
        record = "t" + record[1:]
    elif name == "mitdb/202":
        record = "201"
    return f"{database}/{record}"


@cache
def noise(kind, fs_hz):
    """Return both channels of an nstdb noise record at `fs_hz`, with unit RMS above 0.5 Hz."""
    record = load(f"nstdb/{kind}")
    samples = signal.resample_poly(record.samples, round(fs_hz), 360, padtype="line")
    high_pass = signal.butter(2, 0.5, "highpass", fs=fs_hz, output="sos")
    return (samples - samples.mean(axis=0)) / signal.sosfiltfilt(high_pass, samples, axis=0).std(0)


def with_noise(record, kind, rms_mv, start_s):
    """Return a record's samples plus noise that has exactly `rms_mv` above 0.5 Hz in each lead."""
    first = round(start_s * record.fs_hz)
    piece = noise(kind, record.fs_hz)[first : first + len(record.samples), : len(record.leads)]
    high_pass = signal.butter(2, 0.5, "highpass", fs=record.fs_hz, output="sos")
    return record.samples + rms_mv * piece / signal.sosfiltfilt(high_pass, piece, axis=0).std(0)


def aftdb_with_noise(name, draws):
    """Yield a record's samples with each of NOISES_UV, draw after draw."""
    for seed in draws:
        rng = np.random.default_rng([seed, *name.encode()])
        for kind, uv in NOISES_UV:
            yield with_noise(load(name), kind, uv / 1000, rng.uniform(0, 1700))


def catheter_rate_hz(name):
    """Return the median, over the electrograms, of the peak of their rectified signal."""
    samples, header = wfdb.rdsamp(str(shared(f"data/{name}")))
    inside = samples[:, [lead.startswith("CS") for lead in header["sig_name"]]]
    band = signal.butter(4, [40, 250], "bandpass", fs=header["fs"], output="sos")
    rectified = np.abs(signal.sosfiltfilt(band, inside, axis=0))
    hz, power = signal.welch(rectified, header["fs"], nperseg=8192, axis=0)
    inner = (hz >= 3) & (hz <= 10)
    return np.median(hz[inner][power[inner].argmax(axis=0)])


def duration_counts(reference, is_af):
    """Return hits, false windows and misses, given the reference rhythm at each window's centre."""
    truth, is_af = (reference == "AFIB")[reference != "AFL"], is_af[reference != "AFL"]
    return np.array([(truth & is_af).sum(), (~truth & is_af).sum(), (truth & ~is_af).sum()])


def se_and_ppv(counts):
    hits, false, missed = counts
    return 100 * hits / (hits + missed), 100 * hits / (hits + false)


def side_of(label):
    """Return 1 for persistent-like, -1 for paroxysmal-like and 0 for no verdict."""
    return {"persistent_like": 1, "paroxysmal_like": -1}.get(label, 0)


def pair_beats(found_s, true_s):
    """Pair beats one to one within 150 ms. Return which found, and which true, beats are paired."""
    found_paired, true_paired = np.zeros(len(found_s), bool), np.zeros(len(true_s), bool)
    i = j = 0
    while i < len(found_s) and j < len(true_s):
        lead_s = found_s[i] - true_s[j]
        if abs(lead_s) <= MATCH_S:
            found_paired[i] = true_paired[j] = True
            i, j = i + 1, j + 1
        elif lead_s < 0:
            i += 1
        else:
            j += 1
    return found_paired, true_paired


def beat_counts(record, found_s):
    """Return true positives, false positives and misses, leaving out ventricular flutter."""
    found_s = np.asarray(found_s, float)
    found_s = found_s[record.rhythm_at(found_s) != "VFL"]
    true_s = record.beats_s[record.rhythm_at(record.beats_s) != "VFL"]
    found_paired, true_paired = pair_beats(found_s, true_s)
    return np.array([found_paired.sum(), (~found_paired).sum(), (~true_paired).sum()])


def f1(counts):
    hits, false, missed = counts
    return 200 * hits / (2 * hits + false + missed)


@dataclass(frozen=True)
class Run:
    events: list
    summary: object

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def beats_s(self):
        return np.array([beat.time_s for beat in self.of(Beat)])

    @property
    def rhythms(self):
        return np.array([window.rhythm for window in self.of(Window)])

    @property
    def side(self):
        return side_of(self.summary.label)

    def duration_counts(self, record):
        centres_s = np.array([window.start_s + 1 for window in self.of(Window)])
        return duration_counts(record.rhythm_at(centres_s), self.rhythms == "af")

    def alerts(self, kind):
        return [alert for alert in self.of(Alert) if alert.kind == kind]


def run(record, samples=None, **settings):
    """Pass a record or simulation through the monitor, or other `samples` at its rate."""
    samples = record.samples if samples is None else samples
    leads = record.leads if samples.shape[1] == len(record.leads) else samples.shape[1]
    monitor = Monitor(record.fs_hz, leads, **settings)
    return Run(monitor.push(samples) + monitor.flush(), monitor.summary())
