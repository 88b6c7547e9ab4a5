import pytest

from afstream.engine.channels import is_ecg, is_v1, pick_ecg

LEADS = "I,ii,MLII,aVF,V,V1,MCL1,CM5,vx,E-S,ECG,ECG0,ECG 2,EEG EKG1-REF,ECG_LL-RA,lead 1,Lead I"
GENERIC = ",ch1,channel_2,noise1,A2,EXG Channel 0,value,left"
OTHERS = (
    "ABP,ART,PAP,NIBP,Resp,RESP chest,Pleth,PPG,SpO2,EEG Fpz-Cz,C3-A2,Fp1,EOG horizontal,"
    "EMG submental,Accel Channel 0,acc_x,CS12,CS 9-10,HRA,HIS,HISd,RVA,ABL,ABLd,ECG HR,rr,marker"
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
