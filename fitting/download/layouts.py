"""For each database, how one record goes from its source into a folder, and its rows of labels."""

import csv
import re
import shutil
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import count
from pathlib import Path, PurePosixPath

import numpy as np
import wfdb

from fitting.download.source import Source

Rows = list[dict[str, str]]
Layout = Callable[[Source, str, Path], Rows]

_RESTING_LEADS = ("II", "V1", "V5")
_ECG_LEAD = re.compile(r"I{1,3}|AV[RLF]|V\d?|MCL\d?|ECG", re.IGNORECASE)
_HOUR_S = 3600

# SNOMED CT codes. Of two rhythms in one header, the one that is first here counts.
_AF_CODE = "164889003"
_RHYTHM_CODES = {
    _AF_CODE: "AF",
    "164890007": "flutter",
    "426177001": "sinus_bradycardia",
    "427084000": "sinus_tachycardia",
    "426783006": "sinus",
}
_ALSO_CODES = {
    "atrial_ectopy": {"284470004", "63593006"},
    "av_block": {"195042002", "54016002", "27885002", "233917008"},
    "paced": {"10370003"},
    "svt": {"426761007"},
    "ventricular_ectopy": {"17338001", "427172004", "164884008"},
}
_BEFORE_ALARM_S, _ALARM_S = 120, 300
_LUDB_RHYTHMS = {"atrial fibrillation": "AF", "atrial flutter": "flutter", "sinus rhythm": "sinus"}
_HAND_HELD_RHYTHMS = {"A": "AF", "N": "sinus", "O": "other", "~": "noise"}
_BEAT_COLUMNS = ("beat_type", "rhythm_label", "bad_signal_quality")


def _unchanged(*extensions: str) -> Layout:
    def copy(source: Source, record: str, folder: Path) -> Rows:
        for extension in ("hea", *extensions):
            shutil.copy(source.file(f"{record}.{extension}"), folder)
        return []

    return copy


def _nstdb(source: Source, record: str, folder: Path) -> Rows:
    extensions = ["dat"] if record.isalpha() else ["dat", "atr"]  # Noise alone has no beats.
    return _unchanged(*extensions)(source, record, folder)


def _first_hour(source: Source, record: str, folder: Path) -> Rows:
    name = _fetched(source, record, "dat", "atr")
    length = round(_HOUR_S * wfdb.rdheader(name).fs)
    hour = wfdb.rdrecord(name, sampto=length, physical=False)
    hour.sig_name = [f"ECG{lead}" for lead in range(hour.n_sig)]  # The source calls both ECG.
    _write(hour, hour.sig_name, folder)
    notes = wfdb.rdann(name, "atr", sampto=length - 1)
    kept = {field: getattr(notes, field) for field in ("symbol", "subtype", "aux_note", "fs")}
    wfdb.wrann(record, "atr", notes.sample, write_dir=str(folder), **kept)
    return []


def _cpsc2018(source: Source, record: str, folder: Path) -> Rows:
    """The header names the rhythm in a word, as it did when the database first came out."""
    shutil.copy(source.file(f"{record}.mat"), folder)
    header = source.file(f"{record}.hea")
    text = header.read_text("utf-8")
    word = "AF" if _AF_CODE in _diagnoses(text) else "Normal"
    (folder / header.name).write_text(re.sub(r"Dx:.*", f"Dx: {word}", text), "utf-8")
    return []


def _resting(source: Source, record: str, folder: Path) -> Rows:
    signals = wfdb.rdrecord(_fetched(source, record, "mat"), physical=False)
    _write(signals, _RESTING_LEADS, folder)
    codes = _diagnoses("\n".join(signals.comments))
    rhythm = next((word for code, word in _RHYTHM_CODES.items() if code in codes), "other")
    also = " ".join(word for word, own in _ALSO_CODES.items() if own & set(codes))
    return [{"record": signals.record_name, "rhythm": rhythm, "also": also}]


def _cinc2021(source: Source, record: str, folder: Path) -> Rows:
    """Each of its databases is parted into folders g1, g2 and so on, which list their records."""
    database, name = record.split("/")
    listings = ((f"{database}/g{number}", f"{database}/g{number}/RECORDS") for number in count(1))
    group = next(at for at, listing in listings if name in source.file(listing).read_text().split())
    (row,) = _resting(source, f"{group}/{name}", folder)
    return [row | {"rhythm": row["rhythm"] if row["rhythm"] in ("AF", "flutter") else "other"}]


def _qtdb(source: Source, record: str, folder: Path) -> Rows:
    is_sudden_death = re.fullmatch(r"sel\d\d", record)  # These have no reference beats.
    return _unchanged("dat", "q1c", *[] if is_sudden_death else ["atr"])(source, record, folder)


def _before_the_alarm(source: Source, record: str) -> wfdb.Record:
    name = _fetched(source, record, "mat")
    first = round((_ALARM_S - _BEFORE_ALARM_S) * wfdb.rdheader(name).fs)
    return wfdb.rdrecord(name, sampfrom=first, physical=False)


def _cinc2015(source: Source, record: str, folder: Path) -> Rows:
    """The header's comments name the alarm, and say whether it was true."""
    signals = _before_the_alarm(source, record)
    _write(signals, [lead.upper() for lead in signals.sig_name[:2]], folder)
    alarm, verdict = (comment.strip().lower() for comment in signals.comments[:2])
    truth = str(verdict.startswith("true"))
    return [{"record": record, "alarm": alarm, "alarm_s": str(_BEFORE_ALARM_S), "true": truth}]


def _cinc2015_pulse(source: Source, record: str, folder: Path) -> Rows:
    signals = _before_the_alarm(source, record)
    _write(signals, ["ABP" if "ABP" in signals.sig_name else "PLETH"], folder)
    return []


def _ludb(source: Source, record: str, folder: Path) -> Rows:
    signals = wfdb.rdrecord(_fetched(source, record, "dat"), physical=False)
    _write(signals, _RESTING_LEADS, folder)
    for lead in _RESTING_LEADS:
        shutil.copy(source.file(f"{record}.{lead.lower()}"), folder)
    findings = "\n".join(signals.comments).lower()
    stated = re.findall(r"rhythm: *([a-z ]+)", findings)[0]
    rhythm = _LUDB_RHYTHMS.get(stated, stated.replace(" ", "_"))
    also = "paced" if "pacing" in findings else ""
    return [{"record": PurePosixPath(record).name, "rhythm": rhythm, "also": also}]


def _cinc2017(source: Source, record: str, folder: Path) -> Rows:
    for extension in ("hea", "mat"):
        shutil.copy(source.member("training2017.zip", f"{record}.{extension}"), folder)
    letter = _letters(source.file("REFERENCE-v3.csv").read_text("utf-8"))[record]
    return [{"record": record, "rhythm": _HAND_HELD_RHYTHMS[letter]}]


def _mimic_perform(source: Source, record: str, folder: Path) -> Rows:
    archive = f"{record.rpartition('_')[0]}_wfdb.zip"
    source.member(archive, f"{record}.dat")
    header = source.member(archive, f"{record}.hea")
    signals = wfdb.rdrecord(str(header.with_suffix("")), physical=False)
    _write(signals, [next(filter(_ECG_LEAD.fullmatch, signals.sig_name)).upper()], folder)
    return [{"record": record, "rhythm": "other" if "non_af" in record else "AF"}]


def _cudb(source: Source, record: str, folder: Path) -> Rows:
    """Brackets enclose ventricular flutter or fibrillation. The last may never be closed."""
    _unchanged("dat")(source, record, folder)
    name = _fetched(source, record, "atr")
    header, notes = wfdb.rdheader(name), wfdb.rdann(name, "atr")
    starts, ends = (notes.sample[np.array(notes.symbol) == bracket] for bracket in "[]")
    spans = [(start, min(ends[ends > start], default=header.sig_len)) for start in starts]
    return [
        {"record": record, "start_s": f"{start / header.fs:.1f}", "end_s": f"{end / header.fs:.1f}"}
        for start, end in spans
    ]


def _vitaldb(source: Source, record: str, _: Path) -> Rows:
    with source.file(f"{record}.csv").open(encoding="utf-8-sig", newline="") as file:
        beats = sorted(csv.DictReader(file), key=lambda beat: float(beat["time_second"]))
    return [
        {"case": record.rpartition("_")[2], "time_second": f"{float(beat['time_second']):.3f}"}
        | {column: beat[column] for column in _BEAT_COLUMNS}
        for beat in beats
    ]


def _fetched(source: Source, record: str, *extensions: str) -> str:
    """Return the local name of a record, as wfdb takes it."""
    for extension in extensions:
        source.file(f"{record}.{extension}")
    return str(source.file(f"{record}.hea").with_suffix(""))


def _write(signals: wfdb.Record, leads: Iterable[str], folder: Path) -> None:
    """Store some leads, with their samples and calibration unchanged."""
    columns = {lead: [name.upper() for name in signals.sig_name].index(lead) for lead in leads}
    kept = list(columns.values())
    wfdb.wrsamp(
        signals.record_name,
        signals.fs,
        units=[signals.units[column] for column in kept],
        sig_name=list(columns),
        d_signal=signals.d_signal[:, kept],
        fmt=["16"] * len(kept),
        adc_gain=[signals.adc_gain[column] for column in kept],
        baseline=[signals.baseline[column] for column in kept],
        base_time=signals.base_time,
        base_date=signals.base_date,
        write_dir=str(folder),
    )


def _diagnoses(header: str) -> list[str]:
    return list(re.findall(r"\d+", re.findall(r"Dx:(.*)", header)[0]))


@lru_cache(maxsize=1)
def _letters(reference: str) -> dict[str, str]:
    return dict(csv.reader(reference.split()))


LAYOUTS: dict[str, Layout] = {
    "afpdb": _unchanged("dat"),
    "afpdb-between": _unchanged("dat"),
    "aftdb": _unchanged("dat", "qrs"),
    "chapman": _resting,
    "cinc2015": _cinc2015,
    "cinc2015-pulse": _cinc2015_pulse,
    "cinc2017": _cinc2017,
    "cinc2021": _cinc2021,
    "cpsc2018": _cpsc2018,
    "cpsc2021": _unchanged("dat", "atr"),
    "cudb": _cudb,
    "hard": _unchanged("dat", "atr"),
    "iafdb": _unchanged("dat"),
    "ltafdb-annotations": _unchanged("atr"),
    "ltafdb-hours": _first_hour,
    "ludb": _ludb,
    "mimic-perform": _mimic_perform,
    "mitdb": _unchanged("dat", "atr"),
    "nstdb": _nstdb,
    "ptbxl-filtered": _cinc2021,
    "qtdb": _qtdb,
    "svdb": _unchanged("dat", "atr"),
    "vitaldb-annotations": _vitaldb,
}
