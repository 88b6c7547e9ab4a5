import shutil

import pytest

from afstream import analyze
from afstream.simulator import Fibrillation, LeadOff, Pause, Sinus, simulate
from tests.recordings.made import save_wfdb


def record(path, plan, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    ecg = simulate(plan, fs_hz=250, seed=seed)
    save_wfdb(path, (ecg.samples * 200).round().astype(int), 250)
    return path


@pytest.fixture(scope="session")
def analysed(tmp_path_factory):
    """AF from 120 to 300 s and from 360 to 480 s, a pause at 40 s, and no signal from 540 s."""
    home = tmp_path_factory.mktemp("review")
    plan = [
        Sinus(120, pauses=(Pause(40, 3.5),)),
        Fibrillation(180),
        Sinus(60, ventricular_ectopy=0.15),
        Fibrillation(120),
        Sinus(60),
        Sinus(20, lead_off=LeadOff()),
        Sinus(41),
    ]
    analyze(record(home / "day.hea", plan), out=home)
    return home


@pytest.fixture
def folder(analysed, tmp_path):
    return shutil.copytree(analysed, tmp_path / "home") / "day"
