import errno
import sys
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb

from afstream import writing
from afstream.errors import AfstreamError
from afstream.recordings import recorder as recorder_module
from afstream.recordings.opening import open_recording
from afstream.recordings.recorder import Recorder, Scale

START = datetime(2026, 3, 4, 23, 59, 58, 250_000)


def begin(folder, bits=11, calibrated=True):
    scale = Scale(bits=bits, baseline=512, gain=1000 / 2.93, calibrated=calibrated)
    return Recorder(folder, ["ECG1", "V1"], scale, 250.0, START, "A test.")


@pytest.mark.parametrize("bits", [11, 24, 32])
@pytest.mark.parametrize("calibrated", [True, False])
def test_an_unclosed_record_reads_the_same_in_wfdb_afstream_and_the_recorder(
    tmp_path, bits, calibrated
):
    top = 2 ** (bits - 1) - 1
    counts = np.array([[top, -top], [0, np.nan], [np.nan, np.nan], [np.nan, np.nan], [-1, 513]])
    recorder = begin(tmp_path, bits, calibrated)
    recorder.append(counts[:2])
    recorder.append_gap(2)
    recorder.fs_hz = 191.7
    recorder.append(counts[4:])

    samples = recorder.read(0, 5)
    np.testing.assert_allclose(samples, (counts - 512) * 0.00293)
    with open_recording(recorder.path) as ours:
        np.testing.assert_array_equal(ours.read(0, 5), samples)
        assert (ours.info.fs_hz, ours.info.leads, ours.info.start) == (191.7, ("ECG1", "V1"), START)
        assert ours.info.calibrated == calibrated
    theirs = wfdb.rdrecord(str(tmp_path / "recording"))
    np.testing.assert_allclose(theirs.p_signal, samples)
    assert (theirs.fs, theirs.base_datetime) == (191.7, START)
    digital = wfdb.rdrecord(str(tmp_path / "recording"), physical=False)
    assert [total % 2**16 for total in digital.checksum] == digital.calc_checksum()
    recorder.close()


def test_a_header_that_gets_shorter_leaves_nothing_behind(tmp_path):
    recorder = begin(tmp_path)
    recorder.append(np.array([[-30_000.0, -30_000.0]]))
    recorder.append(np.array([[30_000.0, 30_000.0]]))
    recorder.close()
    assert wfdb.rdheader(str(tmp_path / "recording")).comments == ["A test."]


@pytest.mark.parametrize("name", ["recording.hea", "recording.dat"])
def test_an_existing_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_bytes(b"last night")
    with pytest.raises(AfstreamError, match="never overwritten"):
        begin(tmp_path)
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [
        (name, b"last night")
    ]


def test_a_record_without_samples_is_removed(tmp_path):
    begin(tmp_path).close()
    assert not list(tmp_path.iterdir())


def test_a_full_disk_is_reported_at_once_and_leaves_a_whole_record(tmp_path, monkeypatch):
    recorder = begin(tmp_path)
    recorder.append(np.ones((500, 2)))

    def fill_the_disk(file, data):
        file.write(data[:3])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(recorder_module, "_write_all", fill_the_disk)
        with pytest.raises(AfstreamError, match=r"disk is full.*first 2 s are safe"):
            recorder.append(np.ones((10, 2)))
    recorder.close()
    assert (tmp_path / "recording.dat").stat().st_size == 500 * 4
    assert wfdb.rdrecord(str(tmp_path / "recording")).sig_len == 500


def test_on_macos_the_drive_is_told_to_empty_its_cache(tmp_path, monkeypatch):
    asked = []
    fcntl = SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda _, command: asked.append(command))
    monkeypatch.setitem(sys.modules, "fcntl", fcntl)
    monkeypatch.setattr(writing, "sys", SimpleNamespace(platform="darwin"))
    begin(tmp_path).close()
    writing.write_durably(tmp_path / "review.json", "{}")
    assert asked == [51, 51, 51]
