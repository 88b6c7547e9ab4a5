"""A few made-up records of each database, in the layout and formats of its source."""

import shutil
from pathlib import PurePosixPath

import numpy as np
import wfdb
from scipy.io import savemat

TWELVE_LEADS = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
COUNTS = np.random.default_rng(0).integers(-900, 900, (20_000, 12))
DIAGNOSES = {
    "A0002": "426783006",
    "A0003": "164889003",
    "JS00001": "59118001,164889003",
    "JS00002": "284470004,426177001,17338001",
}
FINDINGS = {
    "1": ["Rhythm: Sinus rhythm.", "Wandering atrial pacemaker."],
    "2": ["Rhythm: Atrial flutter, typical.", "UNIpolar ventricular pacing."],
}


def signals(path, leads, fs_hz=250, comments=(), length=2500):
    """The header is written here, since wfdb refuses two leads of one name."""
    path.with_suffix(".dat").write_bytes(COUNTS[:length, : len(leads)].astype("<i2").tobytes())
    lines = [f"{path.name} {len(leads)} {fs_hz} {length}"]
    lines += [f"{path.name}.dat 16 200(3)/mV 16 0 0 0 0 {lead}" for lead in leads]
    lines += [f"#{comment}" for comment in comments]
    path.with_suffix(".hea").write_text("\n".join(lines) + "\n")


def matlab(path, leads, comments=(), fs_hz=250, length=2500):
    signals(path, leads, fs_hz, comments, length)
    path.with_suffix(".dat").unlink()
    savemat(
        path.with_suffix(".mat"), {"val": COUNTS[:length, : len(leads)].T.astype("<i2")}, format="4"
    )
    header = path.with_suffix(".hea")
    header.write_text(header.read_text().replace(".dat 16 ", ".mat 16+24 "))


def notes(path, extension, samples, symbols, **more):
    """wfdb writes no extension that holds a digit."""
    wfdb.wrann(path.name, "new", np.array(samples), list(symbols), write_dir=path.parent, **more)
    path.with_suffix(".new").rename(path.with_suffix(f".{extension}"))


def _plain(path, _):
    signals(path, ["ECG", "ECG"])
    for extension in ("atr", "qrs"):
        notes(path, extension, [100, 300], "NV")


def _day(path, _):
    signals(path, ["ECG", "ECG"], fs_hz=4, length=20_000)
    notes(path, "atr", [4, 8, 14_399, 14_400], "+NVN", aux_note=["(AFIB", "", "", ""])


def _challenge(path, _):
    matlab(path, TWELVE_LEADS, [" Age: 60", f" Dx: {DIAGNOSES[path.name]}", " Rx: Unknown"])


def _grouped(path, _):
    """The records are in the second folder."""
    for group in ("g1", "g2"):
        (path.parent / group).mkdir(exist_ok=True)
        with (path.parent / group / "RECORDS").open("a") as listing:
            listing.write(f"{path.name if group == 'g2' else 'X0'}\n")
    matlab(path.parent / "g2" / path.name, TWELVE_LEADS, [" Dx: 426783006,164884008"])


def _alarm(path, _):
    matlab(path, ["II", "V", "PLETH"], ["Asystole", "False alarm"], fs_hz=62.5, length=18_750)


def _qtdb(path, folder):
    _plain(path, folder)
    notes(path, "q1c", [490, 500, 510], "(p)")


def _ludb(path, _):
    leads = [lead.lower() for lead in TWELVE_LEADS]
    signals(path, leads, comments=["<age>: 60", "<diagnoses>:", *FINDINGS[path.name]])
    for lead in ("ii", "v1", "v5"):
        notes(path, lead, [490, 500, 510], "(p)")


def _cudb(path, _):
    signals(path, ["ECG"])
    notes(path, "atr", *(([100, 250, 500, 2000], "N[][") if path.name == "cu01" else ([100], "N")))


def _cinc2017(_, folder):
    (folder / "training2017").mkdir(exist_ok=True)
    for name in ("A00001", "A00002", "A00004"):
        matlab(folder / "training2017" / name, ["ECG"])
    shutil.make_archive(folder / "training2017", "zip", folder, "training2017")
    (folder / "REFERENCE-v3.csv").write_text("A00001,N\nA00002,~\nA00004,A\n")


def _mimic_perform(path, folder):
    inner = folder / f"{path.name[:-4]}_wfdb"
    inner.mkdir()
    signals(inner / path.name, ["PLETH", "V", "RESP"])
    shutil.make_archive(inner, "zip", folder, inner.name)


def _vitaldb(path, _):
    path.with_suffix(".csv").write_text(
        "time_second,beat_type,rhythm_label,bad_signal_quality,bad_signal_quality_label\n"
        "1.23456,S,AFIB/AFL,False,\n2.5,,,True,Start1\n"
    )


_MAKERS = {
    "chapman": _challenge,
    "cinc2015": _alarm,
    "cinc2015-pulse": _alarm,
    "cinc2017": _cinc2017,
    "cinc2021": _grouped,
    "cpsc2018": _challenge,
    "cudb": _cudb,
    "ltafdb-annotations": _day,
    "ltafdb-hours": _day,
    "ludb": _ludb,
    "mimic-perform": _mimic_perform,
    "ptbxl-filtered": _grouped,
    "qtdb": _qtdb,
    "vitaldb-annotations": _vitaldb,
}


def few_records(database):
    ends = database.name in ("mimic-perform", "nstdb", "aftdb", "cpsc2021")
    return (database.records[0], database.records[-1 if ends else 1])


def publish(database, root):
    for record in database.records:
        path = root / database.source / PurePosixPath(record)
        path.parent.mkdir(parents=True, exist_ok=True)
        _MAKERS.get(database.name, _plain)(path, root / database.source)
