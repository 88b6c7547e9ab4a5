"""Save a signal in each format, for tests and benchmarks. Counts are samples × leads."""

import binascii
import struct

import numpy as np
import pytest

from afstream.errors import AfstreamError
from afstream.recordings.opening import open_recording

COUNTS_PER_MV = 200


def random_counts(length=1000, leads=2, limit=2000):
    return np.random.default_rng(0).integers(-limit, limit, (length, leads))


def read_all(path, **options):
    with open_recording(path, **options) as recording:
        return recording.info, recording.read(0, recording.info.length)


def refusal(path, **options):
    """Return the message with which a file is refused. It must be one line that names the file."""
    with pytest.raises(AfstreamError) as caught:
        open_recording(path, **options)
    name, _, message = str(caught.value).partition(": ")
    assert name == str(path)
    assert "\n" not in message
    return message


def assert_pieces_equal_the_whole(path, **options):
    with open_recording(path, **options) as recording:
        length = recording.info.length
        whole = recording.read(0, length)
        assert whole.shape == (length, len(recording.info.leads))
        edges = np.random.default_rng(1).integers(0, length, (12, 2))
        for start, stop in [*edges, (0, 1), (length - 1, length + 9), (length, length + 1), (3, 3)]:
            np.testing.assert_array_equal(recording.read(start, stop), whole[start:stop])
        np.testing.assert_array_equal(recording.read(-5, 2), whole[:2])
        chunks = recording.chunks(recording.info.duration_s / 7.3)
        np.testing.assert_array_equal(np.concatenate(list(chunks)), whole)


def save_wfdb(path, counts, fs_hz, repeats=1):
    signals = path.with_suffix(".dat")
    lines = [f"{path.stem} {counts.shape[1]} {fs_hz} {len(counts) * repeats}"]
    lines += [
        f"{signals.name} 16 {COUNTS_PER_MV} 16 0 0 0 0 ECG{n}" for n in range(counts.shape[1])
    ]
    _save(signals, b"", counts.astype("<i2").tobytes(), repeats)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def save_ishne(path, counts, fs_hz, repeats=1, patches=()):
    """`patches` are offsets with bytes, put in before the checksum is made."""
    leads = counts.shape[1]
    header = bytearray(522)
    header[:8] = b"ISHNE1.0"
    struct.pack_into("<4i", header, 10, 0, len(counts) * repeats, 522, 522)
    struct.pack_into("<3h6x4h", header, 138, 29, 2, 2024, 8, 30, 0, leads)
    struct.pack_into(f"<{leads}h", header, 206, *[10**6 // COUNTS_PER_MV] * leads)
    struct.pack_into("<h", header, 272, fs_hz)
    for offset, data in patches:
        header[offset : offset + len(data)] = data
    struct.pack_into("<H", header, 8, binascii.crc_hqx(header[10:], 0xFFFF))
    return _save(path, header, counts.astype("<i2").tobytes(), repeats)


def save_edf(path, counts, fs_hz, repeats=1, onsets=None, patches=(), unit=b"mV"):
    """Records last 1 s. With `onsets`, the text that times each record, the file is EDF+D."""
    leads = counts.shape[1]
    records = counts.astype("<i2").reshape(-1, fs_hz, leads).transpose(0, 2, 1)
    top = b"%g" % (32000 / COUNTS_PER_MV)
    signals = [
        (b"ECG%d" % lead, b"", unit, b"-" + top, top, b"-32000", b"32000", b"", b"%d" % fs_hz, b"")
        for lead in range(leads)
    ]
    data = records.tobytes()
    if onsets is not None:
        signals.append(
            (b"EDF Annotations", b"", b"", b"-1", b"1", b"-32768", b"32767", b"", b"16", b"")
        )
        notes = [f"{onset}\x14\x14".encode().ljust(32, b"\0") for onset in onsets]
        data = b"".join(
            record.tobytes() + note for record, note in zip(records, notes, strict=True)
        )
    header = bytearray(
        b"%-8s%-80s%-80s29.02.2408.30.00%-8d%-44s%-8d%-8d%-4d"
        % (
            *(b"0", b"X F 02-MAY-1951 Secret_Name", b"", 256 * (len(signals) + 1)),
            *(b"" if onsets is None else b"EDF+D", len(records) * repeats, 1, len(signals)),
        )
    )
    for field, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        header += b"".join(signal[field].ljust(width) for signal in signals)
    for offset, patch in patches:
        header[offset : offset + len(patch)] = patch
    return _save(path, header, data, repeats)


def save_csv(path, counts, fs_hz, repeats=1):
    """As `rdsamp -c -v -p` writes it: times rounded to milliseconds."""
    values = [
        ",".join(f"{value:.3f}" for value in row) for row in (counts / COUNTS_PER_MV).tolist()
    ]
    with path.open("w", encoding="utf-8") as file:
        file.write("time (s)," + ",".join(f"ECG{n} (mV)" for n in range(counts.shape[1])) + "\n")
        for first in range(0, repeats * len(values), len(values)):
            file.writelines(f"{n / fs_hz:.3f},{row}\n" for n, row in enumerate(values, first))
    return path


SAVERS = {"hea": save_wfdb, "edf": save_edf, "ecg": save_ishne, "csv": save_csv}


def _save(path, header, data, repeats):
    with path.open("wb") as file:
        file.write(header)
        for _ in range(repeats):
            file.write(data)
    return path


def save_matlab_73(path, variables):
    """Version 7.3 is HDF5 behind a header of 512 bytes, with the axes turned."""
    import h5py

    def add(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            for pair in value.items():
                add(inner, *pair)
            return
        kind = "double"
        if isinstance(value, str | list):
            lines = [value] if isinstance(value, str) else value
            width = max(map(len, lines))
            kind, value = "char", np.uint16([list(map(ord, each.ljust(width))) for each in lines])
        group[name] = np.atleast_2d(value).T
        group[name].attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File(path, "w", userblock_size=512) as file:
        for pair in variables.items():
            add(file, *pair)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path
