"""Limits hold for what a file unpacks to. Each is tried under a cap on memory and time."""

import os
import struct
import subprocess
import sys
import zlib

import numpy as np
import pydicom
import pytest
from pydicom.data import get_testdata_file
from scipy.io import savemat

from afstream.recordings.text import gzipped
from tests.recordings.made import refusal
from tests.results import made

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps memory so")

MB = 10**6
CAPPED = """
import resource, sys
import pydicom, scipy.io
from afstream.cli.main import main
from afstream.recordings import opening

in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + int(sys.argv[1]),) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
sys.exit(main(sys.argv[2:]))
"""


def capped(*words, spare_mb=500):
    """Return the exit status and all output. A crash or a hang ends in a negative status."""
    command = [sys.executable, "-c", CAPPED, str(spare_mb * MB), *map(str, words)]
    threads = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | threads)
    return done.returncode, done.stdout + done.stderr


def assert_refused(cause, *words, **cap):
    status, output = capped(*words, **cap)
    assert (status, len(output.splitlines())) == (1, 1), output
    assert cause in output


def deflated(*parts):
    """Each part is bytes, or a number of MB of zeros, which are packed only once."""

    def block(data):
        packer = zlib.compressobj(wbits=-zlib.MAX_WBITS)
        return packer.compress(data) + packer.flush(zlib.Z_FULL_FLUSH)

    zeros = block(bytes(MB))
    return b"".join(zeros * p if isinstance(p, int) else block(p) for p in parts) + b"\3\0"


def save_compressed_matlab(path, *parts):
    checksum = 1
    for part in parts:
        for data in [bytes(MB)] * part if isinstance(part, int) else [part]:
            checksum = zlib.adler32(data, checksum)
    packed = b"\x78\x9c" + deflated(*parts) + checksum.to_bytes(4)
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
    path.write_bytes(header + struct.pack("<2I", 15, len(packed)) + packed)
    return path


def matrix(array_class, shape, size):
    """The start of a variable called ecg, of which `size` bytes follow."""
    return struct.pack("<10I2H4s", 14, 40 + size, 6, 8, array_class, 0, 5, 8, *shape, 1, 3, b"ecg")


def int16(size_mb, data_type=3):
    size = size_mb * MB
    return matrix(10, (size // 2, 1), 8 + size) + struct.pack("<2I", data_type, size), size_mb


def in_a_struct(size_mb):
    fields = struct.pack("<2HI2I8s", 5, 4, 8, 1, 8, b"data")
    head, zeros = int16(size_mb)
    return matrix(2, (1, 1), len(fields) + len(head) + size_mb * MB) + fields + head, zeros


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        (in_a_struct(1100), "more than 1,000 MB when unpacked"),
        ([matrix(1, (40_000, 40_000), 0)], "more than 1,000 MB when unpacked"),
        (int16(500), "not enough free memory"),
        (int16(1, data_type=0), "damaged"),
        (int16(1, data_type=99), "damaged"),
    ],
    ids=["struct", "cells", "memory", "type 0", "type 99"],
)
def test_a_compressed_matlab_file_gets_one_message(tmp_path, parts, cause):
    assert_refused(cause, "info", save_compressed_matlab(tmp_path / "r.mat", *parts), "--fs", 500)


def test_small_integers_count_by_their_own_size(tmp_path):
    status, output = capped(
        "info", save_compressed_matlab(tmp_path / "r.mat", *int16(265)), "--fs", 500, spare_mb=1500
    )
    assert (status, "132500000 samples" in output) == (0, True), output


def test_a_matlab_4_file_that_claims_too_much_is_damaged(tmp_path):
    savemat(tmp_path / "r.mat", {"ecg": np.ones(500)}, format="4")
    data = (tmp_path / "r.mat").read_bytes()
    (tmp_path / "r.mat").write_bytes(data[:4] + struct.pack("<2i", 2, 10**8) + data[12:])
    assert "damaged" in refusal(tmp_path / "r.mat", fs_hz=500)


@pytest.mark.parametrize(("size_mb", "cause"), [(1100, "when unpacked"), (60, "no waveform")])
def test_a_deflated_dicom_file_of_zeros_gets_one_message(tmp_path, size_mb, cause):
    dataset = pydicom.dcmread(get_testdata_file("waveform_ecg.dcm", download=False))
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.DeflatedExplicitVRLittleEndian
    dataset.save_as(path := tmp_path / "r.dcm")
    data = path.read_bytes()
    path.write_bytes(data[: 144 + int.from_bytes(data[140:144], "little")] + deflated(size_mb))
    assert_refused(cause, "info", path)


@pytest.mark.parametrize("name", ["labels.csv", "labels.atr", "beats.csv"])
def test_a_table_or_annotations_of_3_gb_are_refused_unread(tmp_path, name):
    folder = made.write_results(tmp_path)
    with (folder / name).open("ab") as file:
        file.truncate(3000 * MB)  # It takes no room on the disk.
    assert_refused("large", "review", folder, "--import", folder / name)


def test_the_limit_on_size_holds_for_what_gzip_unpacks(tmp_path, monkeypatch):
    (tmp_path / "r.csv.gz").write_bytes(zlib.compress(b"1\n2\n" * 10**5, wbits=31))
    monkeypatch.setattr(gzipped, "MAX_FILE_BYTES", 10**5)
    assert "unpacks to more than the limit" in refusal(tmp_path / "r.csv.gz", fs_hz=250)
