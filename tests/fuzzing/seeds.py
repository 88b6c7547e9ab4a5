"""Good files and streams to spoil. A record is its files by name, the main one first."""

import json
import re
import struct
import tempfile
from itertools import accumulate, pairwise
from pathlib import Path

import edfio
import numpy as np
import wfdb
from pydicom.data import get_testdata_file
from scipy.io import savemat

from tests.devices.streams import protocentral_frame, stream
from tests.recordings import made
from tests.recordings.text.test_dialects import labchart
from tests.recordings.text.test_spellings import COLUMN, SPELLINGS
from tests.shared import SHARED

COUNTS = made.random_counts(400, limit=100)
LIVE_RECORDINGS = Path(__file__).parents[1] / "live" / "released"


def _record(main, *others):
    return {path.name: path.read_bytes() for path in (main, *others)}


def _ishne(folder):
    return [_record(made.save_ishne(folder / "r.ecg", COUNTS, 200, patches=[(28, b"Secret")]))]


def _edf(folder):
    timings = (None, ["+0", "+1", "+2", "+3"], ["+0.5", "+1.5", "+7.25", "+900"])
    dated = [(88, b"Startdate 29-FEB-2024 X X X")]
    records = [
        _record(made.save_edf(folder / "r.edf", COUNTS, 100, onsets=onsets, patches=dated))
        for onsets in timings
    ]
    signals = [edfio.BdfSignal(COUNTS[:, 0] * 1.0, 4000, label="ECG")]
    edfio.Bdf(signals, data_record_duration=0.05).write(folder / "r.bdf")
    return [*records, _record(folder / "r.bdf")]


def _wfdb(folder):
    def header(code):
        lines = [f"r.dat {code} 200(3)/mV 12 0 7 0 0 {lead}\n" for lead in ("II", "V1")]
        return "".join(["r 2 250 100 9:30:00 01/02/2003\n", *lines]).encode()

    data = COUNTS.astype("<i2").tobytes()
    codes = (8, 16, 24, 32, 61, 80, 160, 212, 310, 311, "16x2:3+4", "8x3")
    records = [{"r.hea": header(code), "r.dat": data} for code in codes]
    for listing in (b"m/3 2 250 250\nr 100\n~ 50\nr 100\n", b"m/3 2 250 200\nr 0\nr 100\nr 100\n"):
        records.append({"m.hea": listing, **records[1]})
    options = {"fmt": ["516"] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2, "write_dir": folder}
    wfdb.wrsamp("r", 250, ["mV"] * 2, ["I", "II"], COUNTS / 200, **options)
    return [*records, _record(folder / "r.hea", folder / "r.dat")]


def _text(_):
    def table(heading, row):
        return heading + "".join(row(n + 40 * (n > 50), v) for n, v in enumerate(COUNTS[:80, 0]))

    device = {"column": ["nSeq", "A2"], "sensor": ["ECG"], "resolution": [10], "sampling rate": 100}
    column = COLUMN[:500]
    texts = [
        *(text[:1000] for text in SPELLINGS.values()),
        f"Name,Secret\nDate,2021-12-17 12:58:58\nRate,512 hertz\nLead,Lead I\nUnit,µV\n{column}",
        f"ECG (mV)\n{column}",
        table(f"# OpenSignals\n# {json.dumps({'a': device})}\n", lambda n, v: f"{n % 16}\t{v}\n"),
        table("%OpenBCI Raw\n%Sample Rate = 250 Hz\n", lambda n, v: f"{n % 256}, {v}, {v}\n"),
        table("time,ecg,hr,rr\n", lambda n, v: f"{17 * 10**17 + n * 7_692_308},{v}\n"),
        table("time;ecg\n", lambda n, v: f"2024-03-04T23:59:{n / 250:06.3f}+01:00;{v}\n"),
        table("date,time,ecg\n", lambda n, v: f"01/02/2024,11:59:{n / 250:06.3f} PM,{v}\n"),
        table("date,time,ecg\n", lambda n, v: f"45366,10:20:{n / 250:06.3f},{v}\n"),
        table("time,ecg\n", lambda n, v: f"{45366.5 + n / 250 / 86_400},{v}\n"),
        table("time,ecg\n", lambda n, v: f"{n // 25 / 10},{v}\n"),
    ]
    return [{"r.csv": text.encode()} for text in texts] + [{"r.csv": texts[-1].encode("utf-16")}]


def _dialects(_):
    def lines(form, slots=range(120)):
        return "".join(form(n, COUNTS[n, 0]) + "\n" for n in slots)

    late = [*range(30), *range(20, 40), *range(50, 60), *range(40, 50), *range(60, 120)]
    biopac = "Secret\n2 msec/sample\n2 channels\nECG\nmV\nRSP\nV\nsec,CH1,CH2\n,120,120\n"
    texts = [
        "\n".join(labchart()[:60] * 2),
        biopac + lines(lambda n, v: f"{n / 500},{v},{v}"),
        lines(lambda n, v: f"10:20:{n / 250:06.3f} -> " + (f"ECG:{v},BPM:60" if n % 9 else "!")),
        lines(lambda n, v: f"{n}\t{v}" + "\t0" * 11 + f"\t{1.7e9 + n / 200}\t0"),
        "time,ecg\n" + lines(lambda n, v: f'{n / 25},"{COUNTS[n : n + 10, 0].tolist()}"', late),
        "time,ecg\n" + lines(lambda n, v: f"{n / 250},{v * (not 70 < n < 100)}", late),
        "time,ecg\n" + lines(lambda n, v: f"{n // 10 / 25},{v}", late),
        "# Channels: n, ECG\n# fs=250\n" + lines(lambda n, v: f"{n % 64},{v}", late),
    ]
    return [{"r.txt": text.encode()} for text in texts] + [{"r.gz": texts[1].encode()}]


def _arrays(folder):
    variables = {"data": COUNTS, "labels": ["ECG", "RSP"], "fs": 250, "name": "Secret"}
    savemat(folder / "4.mat", {"val": COUNTS.T.astype("i2")}, format="4")
    savemat(folder / "5.mat", {"s": variables}, do_compression=True)
    made.save_matlab_73(folder / "7.mat", variables)
    np.save(folder / "1.npy", np.column_stack([np.arange(400) / 250, COUNTS]))
    np.save(folder / "2.npy", np.rec.fromarrays(COUNTS.T, names="I,II"))
    dicom = Path(get_testdata_file("waveform_ecg.dcm", download=False))
    real = [dicom, *SHARED.glob("samples/cases/*.acq")]
    return [_record(path) for path in (*sorted(folder.iterdir()), *real)]


def _live(_):
    return [_record(path, path.with_suffix(".dat")) for path in LIVE_RECORDINGS.glob("*/*.hea")]


FILES = {
    "ishne": _ishne,
    "edf": _edf,
    "wfdb": _wfdb,
    "text": _text,
    "dialects": _dialects,
    "arrays": _arrays,
    "live": _live,
}


def files(name):
    with tempfile.TemporaryDirectory() as folder:
        return FILES[name](Path(folder))


def fixed_fields(content):
    """Return where the fields of a good ISHNE or EDF file start and stop; for other files, none."""
    if content.startswith(b"ISHNE"):
        shorts = [(at, at + 2) for at in (*range(138, 162, 2), 206, 208, 272)]
        return [*shorts, *((at, at + 4) for at in (10, 14, 18, 22, 522))]
    if not content.startswith((b"0       X", b"\xffBIOSEMIX")):
        return []
    widths = [8, 80, 10, 11, 59, 8, 8, 8, 44, 8, 8, 4]
    for width in (16, 80, 8, 8, 8, 8, 8, 80, 8, 32):
        widths += [width] * int(content[252:256])
    onsets = [match.span() for match in re.finditer(rb"\+[\d.]+\x14\x14\0{8}", content)]
    return [
        *pairwise(accumulate(widths, initial=0)),
        *((start, start + 2) for start, _ in onsets),
        *onsets,
    ]


def streams_of(device):
    """Return what a board may answer in its handshake, each with the bytes that follow."""
    good, values = stream(device, 200)[0], COUNTS[:200, 0].tolist()
    if device == "text":
        forms = (b"%d,%d\n", b"ms:%d II:%d.25 BPM:60\r\n", b"!\n%d %d\n")
        others = [b"".join(form % (4 * n, v) for n, v in enumerate(values)) for form in forms]
    elif device == "protocentral":
        others = [
            b"".join(
                protocentral_frame(struct.pack("<i", v).ljust(size, b"\0"), kind) for v in each
            )
            for kind, size in ((2, 12), (2, 20), (2, 22), (3, 50))
            for each in (values, [1, *[0] * 120, 1])
        ]
    else:
        others = [good[: len(good) // 3] + good[len(good) // 2 :], good * 2]
    return [(greeting, each) for greeting in (b"", b"Daisy UNO-R4\n") for each in (good, *others)]
