import numpy as np
import pytest

from afstream.cli.main import main
from afstream.live import check
from afstream.live.channel_quality import advice, appraise
from afstream.simulator import Fibrillation, Noise, Sinus, simulate
from tests.devices.streams import decode, protocol
from tests.live.rig import emulated
from tests.shared import shared


def judged(segment, fs_hz=250, lead="V1"):
    samples = simulate([segment], fs_hz=fs_hz, leads=[lead]).samples
    return appraise(samples, fs_hz, [1], may_copy=False)


@pytest.mark.parametrize(
    ("name", "states", "words"),
    [("nsr", ["good"], "Ready"), ("vf", ["good"], "ventricular"), ("asys", [], "No channel")],
)
def test_the_open_inputs_of_a_real_shield_are_not_taken_for_leads(name, states, words):
    capture = shared(f"samples/serial-olimex-p2/{name}.bin").read_bytes()
    counts = decode(protocol("olimex"), capture)[0][-1500:]
    found = appraise(counts, 125, range(1, 7), may_copy=True)
    assert [each.state for each in found if each.is_usable] == states
    assert words in advice(found)


@pytest.mark.parametrize(("fs_hz", "mains_hz"), [(250, 50), (500, 60), (100, 60)])
def test_hum_is_named_and_measured(fs_hz, mains_hz):
    weak, strong = (
        judged(Sinus(12, noise=Noise(mains_uv=uv, mains_hz=mains_hz)), fs_hz) for uv in (40, 200)
    )
    assert weak[0].hum_hz == mains_hz
    assert strong[0].hum / weak[0].hum == pytest.approx(5, rel=0.2)
    assert "Mains hum is strong" in advice(strong)
    assert judged(Sinus(12), fs_hz)[0].hum_hz is None


@pytest.mark.parametrize(
    ("segment", "f_waves"),
    [
        (Fibrillation(12), "clear"),
        (Fibrillation(12, f_wave_uv=3, noise=Noise(muscle_uv=15)), "weak"),
        (Sinus(12), "likely"),
        (Sinus(12, noise=Noise(muscle_uv=40, motion_uv=40)), "unlikely"),
    ],
)
def test_it_tells_whether_a_lead_suits_f_waves(segment, f_waves):
    assert judged(segment)[0].f_waves == f_waves


def test_noise_and_an_idle_input_are_no_ecg_and_get_a_hint_on_the_electrodes():
    samples = np.column_stack([np.random.default_rng(0).normal(size=3000), np.zeros(3000)])
    found = appraise(samples, 250, [1, 2], may_copy=True)
    assert [each.state for each in found] == ["no_ecg", "off"]
    assert "breastbone" in advice(found)


@pytest.mark.parametrize(
    ("device", "named", "fs_hz", "channels"),
    [("olimex", "auto", 250, "1,2"), ("bitalino", "bitalino", 1000, "2,3")],
)
def test_the_command_finds_the_wired_channels_and_writes_nothing(
    tmp_path, capsys, monkeypatch, device, named, fs_hz, channels
):
    monkeypatch.setattr(check, "_APPRAISAL_STEP_S", 0.2)
    monkeypatch.chdir(tmp_path)
    ecg = simulate([Sinus(60)], fs_hz=fs_hz).samples
    with emulated(tmp_path, device, ecg, fs_hz, speed=20, loop=True):
        assert main(["check", "port", "--device", named, "--fs", str(fs_hz), "--trust-fs"]) == 0
    output = capsys.readouterr().out
    assert f"afstream live port --device {device} --channels {channels} --fs {fs_hz}" in output
    assert sum(0x2800 < ord(sign) <= 0x28FF for sign in output) > 100
    assert not list(tmp_path.iterdir())
