"""From a board, through a real pseudo-terminal, to the record."""

import itertools
import time
from types import SimpleNamespace

import numpy as np
import pytest
import serial

from afstream.devices.catalog import DEVICES
from afstream.errors import AfstreamError
from afstream.live import acquisition
from replay.faults import Faults, Span
from replay.player import FLAT_OUT
from tests.live.rig import emulated, record, scripted, waves
from tests.shared import shared


def flat_out(folder, device, samples, fs_hz, faults=None, **options):
    with emulated(folder, device, samples, fs_hz, speed=FLAT_OUT, faults=faults) as emulator:
        if not emulator.board.is_calibrated:
            options["uv_per_count"] = emulator.board.uv_per_count
        return record(folder, device, fs_hz=fs_hz, trust_fs=True, **options)


def in_real_time(folder, device, seconds, true_hz, faults=None, **options):
    sent = waves(seconds, true_hz)
    with emulated(folder, device, sent, true_hz, faults=faults) as emulator:
        return record(folder, device, uv_per_count=emulator.board.uv_per_count, **options), sent


def assert_same_signal(found, sent):
    """Compare all that is not missing, allowing for the offset that a board removes."""
    assert found.shape == sent.shape
    error = found - sent
    assert np.nanmax(np.abs(error - np.nanmedian(error, axis=0))) < 0.005


def missing(result):
    return np.flatnonzero(np.isnan(result.samples[:, 0]))


@pytest.mark.parametrize(
    ("device", "fs_hz", "channels"),
    [
        ("text", 360, (1, 2)),
        ("olimex", 250, (1, 2)),
        ("cyton", 250, (1, 2)),
        ("protocentral", 125, (1,)),
        ("bitalino", 1000, (2, 3)),
        ("chords", 500, (1, 2)),
    ],
)
def test_every_device_delivers_every_millivolt(tmp_path, device, fs_hz, channels):
    sent = waves(30, fs_hz, len(channels))
    result = flat_out(tmp_path, device, sent, fs_hz, channels=channels)
    assert_same_signal(result.samples, sent)
    assert result.info.calibrated
    assert not len(missing(result))


@pytest.mark.parametrize("device", ["text", "olimex", "protocentral"])
def test_listening_tells_the_device_and_costs_no_sample(tmp_path, device):
    sent = waves(30, 250)
    with emulated(tmp_path, device, sent, 250, speed=FLAT_OUT) as emulator:
        scale = emulator.board.uv_per_count
        result = record(tmp_path, "auto", fs_hz=250, trust_fs=True, uv_per_count=scale)
    assert_same_signal(result.samples, sent)
    assert f"from the {device} device" in result.info.path.read_text()


@pytest.mark.parametrize("device", ["olimex", "cyton", "bitalino", "chords"])
def test_a_counter_puts_each_lost_frame_at_its_own_sample(tmp_path, device):
    fs_hz = 1000 if device == "bitalino" else 250
    sent, faults = waves(20, fs_hz), Faults(drop_share=0.01, seed=3)
    result = flat_out(tmp_path, device, sent, fs_hz, faults)
    lost = np.random.default_rng(3).random(len(sent)) < 0.01
    assert missing(result).tolist() == np.flatnonzero(lost).tolist()
    assert_same_signal(result.samples, sent)


def test_the_cytons_gain_is_set_and_allowed_for(tmp_path):
    sent = waves(5, 250) + 400  # beyond the range at the usual gain
    result = flat_out(tmp_path, "cyton", sent, 250, gain=6)
    np.testing.assert_allclose(result.samples, sent, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "frames", "first"), [("nsr", 6316, 460), ("afib", 7408, 532), ("asys", 6480, 507)]
)
def test_a_real_capture_gives_its_clean_frames_and_no_floating_channel(
    tmp_path, name, frames, first
):
    capture = shared(f"samples/serial-olimex-p2/{name}.bin").read_bytes()
    with scripted(tmp_path, lambda _: [capture]):
        result = record(tmp_path, "olimex", fs_hz=125)
    assert result.samples.shape == (frames, 1)
    assert result.samples[0, 0] + 512 == first
    assert not result.info.calibrated
    assert result.status.lost_s == 0


def test_the_reset_after_stale_frames_is_no_loss_of_signal(tmp_path, monkeypatch):
    monkeypatch.setattr(acquisition, "SILENT_S", 0.2)
    capture = shared("samples/serial-olimex-p2/vf.bin").read_bytes()
    with scripted(tmp_path, lambda _: [capture[:100], 1, capture[100:]]):
        result = record(tmp_path, "olimex", fs_hz=125)
    assert result.info.length == 6672
    assert result.kinds == ["connected", "channels", "disconnected"]


def test_after_an_unplugging_the_same_recording_goes_on_in_time(tmp_path):
    faults = Faults(unplugged=(Span(2.5, 1),))
    result, _ = in_real_time(tmp_path, "olimex", 7, 250, faults, fs_hz=250, unplugs=1)
    gap = missing(result)
    assert gap[0] == 625
    assert len(gap) == gap[-1] - gap[0] + 1 > 0.9 * 250
    assert result.info.duration_s == pytest.approx(7, abs=0.3)
    assert result.kinds[-4:].count("resumed") == 1


def test_a_read_that_another_program_wins_does_not_end_the_connection(tmp_path, monkeypatch):
    calls, read = itertools.count(), serial.Serial.read

    def read_unless_beaten_to_it(port, count):
        if next(calls) % 3 == 1:
            raise serial.SerialException("device reports readiness to read but returned no data")
        return read(port, count)

    monkeypatch.setattr(serial.Serial, "read", read_unless_beaten_to_it)
    assert flat_out(tmp_path, "olimex", waves(30, 250), 250).info.length == 7500


def test_a_board_that_must_be_started_is_started_again_after_an_unplugging(tmp_path):
    sent = waves(20, 250)
    result = flat_out(tmp_path, "cyton", sent, 250, Faults(unplugged=(Span(5, 3),)), unplugs=1)
    kept = result.samples[~np.isnan(result.samples[:, 0])]
    assert_same_signal(kept, np.delete(sent, np.s_[1250:2000], axis=0))
    assert missing(result)[0] == 1250


def test_a_board_that_lost_power_is_started_again(tmp_path, monkeypatch):
    monkeypatch.setattr(acquisition, "RESTART_S", 0.5)
    with emulated(tmp_path, "cyton", waves(3, 250), 250) as emulator:
        encode, power_cuts = emulator.board.encode, [300]

        def encode_until_the_power_fails(mv, counters):
            if power_cuts and counters[-1] > power_cuts[0]:
                power_cuts.clear()
                emulator.board.power_on()
            return encode(mv, counters)

        emulator.board.encode = encode_until_the_power_fails
        result = record(tmp_path, "cyton")
    assert np.isfinite(result.samples).sum() > 700
    assert result.status.lost_s > 0.4


def test_a_thousand_lines_a_second_are_read_in_a_few_calls(tmp_path, monkeypatch):
    calls, read = [], serial.Serial.read
    monkeypatch.setattr(serial.Serial, "read", lambda *each: calls.append(1) or read(*each))
    began_s = time.monotonic()
    result, sent = in_real_time(tmp_path, "text", 2, 1000, fs_hz=1000, trust_fs=True)
    assert_same_signal(result.samples, sent)
    assert len(calls) < 200 * (time.monotonic() - began_s)


def test_junk_silence_and_a_banner_come_before_the_first_sample(tmp_path):
    values = list(range(400, 600)) * 3
    lines = b"".join(b"%d\r\n" % value for value in values)
    script = [b"\xf0\xff\x00\x80\n51", 2, "ECG ❤ v1.2\r\nReady\r\n".encode(), lines]
    with scripted(tmp_path, lambda _: script):
        result = record(tmp_path, "text", fs_hz=200)
    assert result.samples[:, 0].tolist() == values


@pytest.mark.parametrize("device", ["cyton", "text"])
def test_bursts_of_half_a_second_change_nothing(tmp_path, device):
    result, sent = in_real_time(tmp_path, device, 4, 250, Faults(burst_s=0.5), fs_hz=250)
    assert result.samples.shape == sent.shape
    assert not len(missing(result))
    assert "loss" not in result.kinds


def test_a_third_of_the_frames_lost_is_shown_and_nothing_is_spliced(tmp_path):
    sent = waves(20, 250)
    result = flat_out(tmp_path, "cyton", sent, 250, Faults(drop_share=0.35, seed=1))
    first = int(np.abs(sent[:10, 0] - result.samples[0, 0]).argmin())
    assert_same_signal(result.samples, sent[first:][: len(result.samples)])
    assert result.info.duration_s == pytest.approx(20, abs=0.1)
    assert result.status.lost_s == pytest.approx(7, abs=0.4)
    assert "loss" in result.kinds


def test_a_loss_of_exactly_256_frames_is_a_gap_of_256(tmp_path):
    faults = Faults(dropouts=(Span(3, 256 / 250),))
    result, sent = in_real_time(tmp_path, "olimex", 6, 250, faults, fs_hz=250)
    assert missing(result).tolist() == list(range(750, 1006))
    assert_same_signal(result.samples, sent)
    assert "1.024 s" in result.said


@pytest.mark.parametrize("device", ["text", "protocentral", "cyton"])
def test_lead_off_is_a_gap_of_its_length(tmp_path, device):
    result = flat_out(tmp_path, device, waves(50, 250), 250, Faults(lead_off=(Span(10, 30),)))
    assert missing(result).tolist() == list(range(2500, 10_000))
    assert result.status.lost_s == 0


@pytest.mark.parametrize(("device", "off_s"), [("text", 1), ("olimex", 3)])
def test_lead_off_is_told_at_once(tmp_path, device, off_s):
    faults = Faults(lead_off=(Span(0.5, off_s),))
    result, _ = in_real_time(tmp_path, device, off_s + 1, 250, faults, fs_hz=250)
    assert [kind for kind in result.kinds if kind in ("electrodes_off", "resumed")] == [
        "electrodes_off",
        "resumed",
    ]


@pytest.mark.parametrize("device", DEVICES)
def test_corrupt_bytes_cost_a_few_samples_and_shift_none(tmp_path, device):
    fs_hz = 1000 if device == "bitalino" else 250
    sent = waves(20, fs_hz)
    result = flat_out(tmp_path, device, sent, fs_hz, Faults(corrupt_share=0.0005))
    assert len(result.samples) == pytest.approx(len(sent), abs=3)
    error = result.samples[-1000:] - sent[-1000:]
    assert (np.abs(error - np.nanmedian(error)) < 0.25).mean() > 0.98


def test_the_measured_rate_is_used_when_none_is_given(tmp_path):
    result, sent = in_real_time(tmp_path, "olimex", 4, 180)
    assert result.info.fs_hz == pytest.approx(180, rel=0.03)
    assert "not the device's usual 250 Hz" in result.said
    assert result.samples.shape == sent.shape


def test_a_given_rate_is_kept_with_a_warning_when_the_clock_disagrees(tmp_path):
    result, _ = in_real_time(tmp_path, "olimex", 3, 125, fs_hz=250)
    assert result.info.fs_hz == 250
    assert "but 250 Hz is used" in result.said


def test_a_board_too_slow_for_analysis_is_refused(tmp_path):
    with pytest.raises(AfstreamError, match="samples a second, and analysis needs 100"):
        in_real_time(tmp_path, "text", 10, 50)


def test_a_channel_that_is_not_sent_is_refused_and_leaves_no_files(tmp_path):
    with pytest.raises(AfstreamError, match="no channel 3"):
        flat_out(tmp_path, "text", waves(5, 250, 2), 250, channels=(3,))
    assert not (tmp_path / "out").exists()


def test_labels_name_the_leads_and_a_duration_ends_the_recording(tmp_path):
    lines = b"".join(b"ms:%d II:%.2f V1:%d\n" % (4 * n, n / 100, -n) for n in range(1000))
    with scripted(tmp_path, lambda _: [lines]):
        result = record(tmp_path, "text", fs_hz=250, duration_s=2)
    assert result.info.leads == ("II", "V1")
    assert result.samples[-1].tolist() == [4.99, -499]


def test_on_macos_the_clock_is_the_one_that_runs_on_during_sleep(monkeypatch):
    macos = SimpleNamespace(CLOCK_MONOTONIC=6, clock_gettime={6: 3600.0}.get, perf_counter=float)
    monkeypatch.setattr(acquisition, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(acquisition, "time", macos)
    assert acquisition.clock_s() == 3600
