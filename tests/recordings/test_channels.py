import numpy as np
import pytest

from afstream.engine.intake.channels import is_ecg, is_v1, pick_ecg
from afstream.recordings.base import ChannelChoiceError
from afstream.recordings.opening import open_recording
from tests.recordings.made import SAVERS, random_counts, read_all, save_edf

LEADS = "I,ii,MLII,aVF,V,V1,MCL1,CM5,vx,E-S,ECG,ECG0,ECG 2,EEG EKG1-REF,ECG_LL-RA,lead 1,Lead I"
LEADS += ",ECG RV4"
GENERIC = ",ch1,channel_2,noise1,A2,EXG Channel 0,value,left"
OTHERS = (
    "ABP,ART,PAP,NIBP,Resp,RESP chest,Pleth,PPG,SpO2,EEG Fpz-Cz,C3-A2,Fp1,EOG horizontal,"
    "EMG submental,Accel Channel 0,acc_x,CS12,CS 9-10,HRA,HIS,HISd,RVA,ABL,ABLd,ECG HR,rr,marker,"
    "ECG HIS,ECG CS12,ECG RVA,EKG abl d,ECG_Phase_Atrial,ECG_P_Onsets,RSP100C"
)


@pytest.mark.parametrize("name", f"{LEADS},{GENERIC}".split(","))
def test_leads_and_generic_channels_are_ecg(name):
    assert is_ecg(name)
    assert is_ecg(name, "mV")


@pytest.mark.parametrize("name", OTHERS.split(","))
def test_other_signals_are_never_ecg(name):
    assert not is_ecg(name, "mV")


def test_a_unit_that_is_no_voltage_rules_a_channel_out():
    assert not is_ecg("ch1", "mmHg")
    assert not is_ecg("X", "g")


def test_v1_is_known_in_its_spellings():
    assert all(map(is_v1, ["V1", "v1", "ECG V1", "lead_V1", "MCL1", "MV1", "V1_0"]))
    assert not any(map(is_v1, ["V", "V10", "V2", "ECG1", "I", "RV1"]))


@pytest.mark.parametrize(
    ("names", "picked"),
    [
        (["noise", "ECG", "squarewave"], [1]),
        (["ch1", "ch2", "Resp"], [0, 1]),
        (["Fp1", "A1", "A2"], []),
        (["Chest", "Flow"], []),
        (["left", "right"], [0, 1]),
    ],
)
def test_a_channel_is_judged_by_its_company(names, picked):
    assert pick_ecg(names, [None] * len(names)) == picked


COUNTS = random_counts(leads=3)


@pytest.mark.parametrize("suffix", SAVERS)
def test_channels_are_chosen_by_number_in_the_order_given(tmp_path, suffix):
    numbers = ["4", "2"] if suffix == "csv" else ["3", "1"]  # a table's time has a number too
    _, samples = read_all(SAVERS[suffix](tmp_path / f"r.{suffix}", COUNTS, 250), channels=numbers)
    np.testing.assert_allclose(samples, COUNTS[:, [2, 0]] / 200, atol=1e-9)


def test_catheters_are_no_leads_unless_they_are_asked_for(tmp_path):
    labels = [(256, b"ECG HIS"), (272, b"ECG II"), (288, b"ECG CS12")]
    path = save_edf(tmp_path / "r.edf", COUNTS, 250, patches=labels)
    assert read_all(path)[0].leads == ("ECG II",)
    info, samples = read_all(path, channels=["ecg cs12"])
    assert is_ecg(*info.leads)
    np.testing.assert_allclose(samples, COUNTS[:, 2:] / 200, atol=1e-9)


@pytest.mark.parametrize("asked", [None, ["II"], ["0"], ["4"]])
def test_where_the_leads_are_unclear_the_error_lists_the_channels(tmp_path, asked):
    labels = [(256, b"Flow"), (272, b"Chest"), (288, b"EEG ")]
    path = save_edf(tmp_path / "r.edf", COUNTS, 250, patches=labels)
    with pytest.raises(ChannelChoiceError, match="--channels") as caught:
        open_recording(path, channels=asked)
    assert caught.value.channels == ("Flow", "Chest", "EEG")
