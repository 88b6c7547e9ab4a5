"""NumPy, MATLAB, BIOPAC and DICOM files."""

import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import pydicom
import pytest
from pydicom.data import get_testdata_file
from scipy.io import savemat

from afstream.recordings.arrays import recording
from afstream.recordings.base import ChannelChoiceError
from afstream.recordings.opening import open_recording
from tests.recordings.made import (
    assert_pieces_equal_the_whole,
    random_counts,
    read_all,
    refusal,
    save_matlab_73,
)
from tests.shared import shared

COUNTS = random_counts()
ACQ = "samples/cases/biopac_physio.acq"
DICOM = get_testdata_file("waveform_ecg.dcm", download=False)
MATLAB = {
    "5": savemat,
    "7": lambda path, variables: savemat(path, variables, do_compression=True),
    "7.3": save_matlab_73,
}


@pytest.mark.parametrize(
    "array", [COUNTS, COUNTS.T, COUNTS.T.copy(), COUNTS.astype(">f4"), COUNTS[None]]
)
def test_an_array_is_read_along_its_longest_axis(tmp_path, array):
    np.save(tmp_path / "r.npy", array)
    assert "--fs" in refusal(tmp_path / "r.npy")
    info, samples = read_all(tmp_path / "r.npy", fs_hz=250)
    assert (info.leads, info.calibrated) == (("ECG0", "ECG1"), False)
    np.testing.assert_array_equal(samples, COUNTS)
    assert_pieces_equal_the_whole(tmp_path / "r.npy", fs_hz=250)


def test_a_column_of_times_gives_the_rate_and_gaps(tmp_path):
    slots = np.r_[:400, 500:1100]
    np.save(tmp_path / "r.npy", np.column_stack([slots / 360, COUNTS]))
    info, samples = read_all(tmp_path / "r.npy")
    assert (info.fs_hz, info.length) == (360, 1100)
    np.testing.assert_array_equal(samples[slots], COUNTS)


def test_the_fields_of_an_array_name_its_channels(tmp_path):
    np.save(tmp_path / "r.npy", np.rec.fromarrays(COUNTS.T, names="resp,V1"))
    info, samples = read_all(tmp_path / "r.npy", fs_hz=250)
    assert info.leads == ("V1",)
    np.testing.assert_array_equal(samples, COUNTS[:, 1:])


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([{}] * 200), "no real numbers"),
        (np.ones(200, complex), "no real numbers"),
        (np.ones((300, 187)), "no array that can be an ECG"),
        (np.ones((5, 1000, 12)), "no array that can be an ECG"),
    ],
)
def test_an_array_that_is_no_recording_is_refused(tmp_path, array, cause):
    np.save(tmp_path / "r.npy", array)
    assert cause in refusal(tmp_path / "r.npy", fs_hz=250)


@pytest.mark.parametrize("version", MATLAB)
@pytest.mark.parametrize(
    ("variables", "lead"),
    [
        ({"ecg_uV": COUNTS[:, 0], "resp": COUNTS[:, 1], "Fs": 500, "name": "Secret"}, "ecg"),
        ({"ECG": {"data": COUNTS[:, 0], "srate": 500, "unit": "uV"}}, "ECG"),
        ({"II": COUNTS[:, 0], "t": np.arange(1000) / 500, "units": "uV"}, "II"),
        (
            {"data": COUNTS, "isi": 2, "isi_units": "ms"}
            | {"labels": ["ECG100C", "RSP100C"], "units": ["uV", "V"]},
            "ECG100C",
        ),
    ],
)
def test_matlabs_variables_give_the_rate_names_and_units(tmp_path, version, variables, lead):
    MATLAB[version](tmp_path / "r.mat", variables)
    info, samples = read_all(tmp_path / "r.mat")
    assert (info.format, info.fs_hz, info.leads, info.warnings) == ("MATLAB", 500, (lead,), ())
    assert "Secret" not in repr(info)
    np.testing.assert_allclose(samples, COUNTS[:, :1] / 1000)


def test_physionets_matlab_file_reads_without_its_header(tmp_path):
    savemat(tmp_path / "r.mat", {"val": COUNTS.T.astype("i2")}, format="4")
    np.testing.assert_array_equal(read_all(tmp_path / "r.mat", fs_hz=300)[1], COUNTS)


def test_among_several_nameless_variables_the_user_chooses(tmp_path):
    savemat(tmp_path / "r.mat", {"x": COUNTS[:, 0], "y": COUNTS[:, 1], "fs": 250})
    with pytest.raises(ChannelChoiceError) as caught:
        open_recording(tmp_path / "r.mat")
    assert caught.value.channels == ("x", "y")
    np.testing.assert_array_equal(read_all(tmp_path / "r.mat", channels=["y"])[1], COUNTS[:, 1:])


def test_a_wrong_data_type_is_refused_before_it_can_crash_scipy(tmp_path):
    savemat(tmp_path / "r.mat", {"ecg": COUNTS})
    data = bytearray((tmp_path / "r.mat").read_bytes())
    data[176] = 0  # the type of the samples
    (tmp_path / "r.mat").write_bytes(data)
    assert "damaged" in refusal(tmp_path / "r.mat", fs_hz=250)


def test_a_file_that_is_read_whole_has_a_limit(tmp_path, monkeypatch):
    savemat(tmp_path / "r.mat", {"ecg": np.zeros(10**5), "fs": 250}, do_compression=True)
    monkeypatch.setattr(recording, "MAX_LOADED_BYTES", 10**5)
    assert "read whole" in refusal(tmp_path / "r.mat")


def test_dicom_gives_the_rhythm_as_pydicom_does_and_no_name():
    dataset = pydicom.dcmread(DICOM)
    info, samples = read_all(DICOM)
    assert ",".join(info.leads) == "I,II,III,aVR,aVL,aVF,V1,V2,V3,V4,V5,V6"
    assert (info.fs_hz, info.start) == (1000, datetime(2013, 1, 25, 10, 59, 19))
    assert str(dataset.PatientName) not in repr(info)
    np.testing.assert_allclose(samples, dataset.waveform_array(0) / 1000)


def test_a_dicom_image_is_refused():
    assert "no waveform" in refusal(get_testdata_file("CT_small.dcm", download=False))


def test_biopac_reads_as_bioread_reads_it():
    import bioread

    path = shared(ACQ)
    np.testing.assert_allclose(read_all(path)[1][:, 0], bioread.read(str(path)).channels[1].data)


@pytest.fixture(params=["h5py", "pydicom", "bioread"])
def library_and_file(request, tmp_path):
    if request.param == "h5py":
        return "h5py", save_matlab_73(tmp_path / "r.mat", {"ecg": COUNTS, "fs": 250})
    return request.param, DICOM if request.param == "pydicom" else shared(ACQ)


def test_a_missing_library_is_named_with_its_extra(library_and_file, monkeypatch):
    library, path = library_and_file
    monkeypatch.setitem(sys.modules, library, None)
    assert f'"formats". Run: pip install {library}' in refusal(path)


def test_a_cut_file_gets_one_message(library_and_file, tmp_path, capfd):
    path = Path(library_and_file[1])
    cut = tmp_path / f"cut{path.suffix}"
    cut.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert "again" in refusal(cut)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("version", MATLAB)
@pytest.mark.parametrize("label", ["Jane Secret", "Secret_ECG", "Art Secret"])
def test_a_label_that_may_be_a_person_names_no_lead(tmp_path, version, label):
    MATLAB[version](tmp_path / "r.mat", {"ecg": COUNTS[:, 0], "fs": 250, "label": label})
    assert read_all(tmp_path / "r.mat")[0].leads == ("ecg",)
    MATLAB[version](tmp_path / "r.mat", {"x": COUNTS, "fs": 250, "labels": [label, "V1"]})
    assert "Secret" not in repr(read_all(tmp_path / "r.mat")[0])


@pytest.mark.parametrize(
    ("variables", "asked_hz", "fs_hz", "warnings"),
    [
        ({"dt": 4}, None, 250, 1),
        ({"dt": 4}, 250, 250, 0),
        ({"dt": 1}, 360, 360, 0),
        ({"dt": 0.004}, None, 250, 0),
        ({"dt_ms": 4}, None, 250, 0),
        ({"fs": -1}, 250, 250, 0),
        ({"fs": np.nan}, 250, 250, 0),
    ],
)
def test_a_doubtful_rate_in_matlab_yields_to_the_users(
    tmp_path, variables, asked_hz, fs_hz, warnings
):
    savemat(tmp_path / "r.mat", {"ecg_uV": COUNTS[:, 0], **variables})
    info = read_all(tmp_path / "r.mat", fs_hz=asked_hz)[0]
    assert (info.fs_hz, len(info.warnings)) == (fs_hz, warnings)


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("200203021430", datetime(2002, 3, 2, 14, 30)),
        ("2002111214", datetime(2002, 11, 12, 14)),
        ("200203021430+0100", datetime(2002, 3, 2, 14, 30)),
        ("20020302143005.25", datetime(2002, 3, 2, 14, 30, 5)),
        ("20021112", None),
    ],
)
def test_a_dicom_time_may_stop_short(tmp_path, text, start):
    dataset = pydicom.dcmread(DICOM)
    dataset.AcquisitionDateTime = text
    dataset.save_as(tmp_path / "r.dcm")
    assert read_all(tmp_path / "r.dcm")[0].start == start


def test_the_ecg_of_a_dicom_file_is_found_by_its_labels_beside_a_longer_signal(tmp_path):
    dataset = pydicom.dcmread(DICOM)
    ecg, breathing = dataset.WaveformSequence
    breathing.WaveformOriginality, breathing.SamplingFrequency = "ORIGINAL", 25
    for channel in breathing.ChannelDefinitionSequence:
        channel.ChannelSourceSequence[0].CodeMeaning = "Respiration"
    for channel, label in zip(ecg.ChannelDefinitionSequence, ("CM5", "MLII"), strict=False):
        channel.ChannelSourceSequence[0].CodeMeaning = "Unspecified lead"
        channel.ChannelLabel = label
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.DeflatedExplicitVRLittleEndian
    dataset.save_as(tmp_path / "r.dcm")
    info = read_all(tmp_path / "r.dcm")[0]
    assert (info.fs_hz, info.leads[:3]) == (1000, ("CM5", "MLII", "III"))


def test_biopac_starts_when_its_first_segment_did():
    info = read_all(shared(ACQ))[0]
    assert info.start == datetime(2016, 2, 2, 16, 30, 56, 276000)
    assert "UTC" in info.warnings[0]
