"""Each binary protocol against real captures, and against bytes written out from its documents."""

import struct

import numpy as np
import pytest

from afstream.devices import bitalino, chords, cyton
from afstream.errors import AfstreamError
from tests.devices.streams import decode, greet, protocentral_frame, protocol
from tests.shared import shared


@pytest.mark.parametrize(
    ("name", "frames", "first"),
    [
        ("nsr", 6316, [460, 465, 475]),
        ("afib", 7408, [532, 530, 532]),
        ("asys", 6480, [507, 509, 509]),
        ("vf", 6672, [564, 585, 602]),
    ],
)
def test_real_olimex_captures_decode_to_their_known_values(name, frames, first):
    data = shared(f"samples/serial-olimex-p2/{name}.bin").read_bytes()
    counts, counters = decode(protocol("olimex"), data)
    assert counts[-frames:, 0][:3].tolist() == first
    assert counters[-frames:] == [index % 256 for index in range(frames)]
    assert len(counts) - frames < 16  # the stale frames, and none of the 375 markers


def cyton_frame(counter, first_channel):
    return bytes([0xA0, counter]) + bytes.fromhex(first_channel) + bytes(27) + b"\xc0"


def test_cyton_counts_are_signed_and_a_railed_one_is_missing():
    values = ["00aec3", "ffffff", "800002", "7fffff", "800000"]
    decoder = protocol("cyton")
    counts, _ = decode(decoder, b"".join(map(cyton_frame, [254, 255, 0, 1, 2], values)))
    np.testing.assert_array_equal(counts[:, 0], [44739, -1, 2 - 2**23, np.nan, np.nan])
    assert counts[0, 0] * decoder.layout.uv_per_unit == pytest.approx(999.995, abs=0.001)


def test_the_cyton_is_reset_and_given_its_channels_and_gain():
    decoder = protocol("cyton", channels=(2, 9), gain=6)
    assert greet(decoder, lambda _: b"$$$") == [b"s", b"v", b"x2030100X", b"xQ030100X", b"b"]


def test_a_cyton_that_is_off_is_told_from_its_dongle():
    with pytest.raises(AfstreamError, match="switch"):
        greet(protocol("cyton"), lambda _: b"Failure: Communications timeout$$$")


@pytest.mark.parametrize("cuts", [(), range(0, 400, 7)])
def test_daisy_frames_are_paired_and_a_lone_half_is_dropped(cuts):
    decoder = protocol("cyton")
    greet(decoder, lambda _: b"On Daisy ADS1299 Device ID: 0x3E\n$$$")
    counters = np.array([252, 253, 254, 255, 0, 1, 3, 4])
    counts, found = decode(decoder, cyton.encode(np.tile(counters, (8, 1)).T, counters), cuts)
    assert counts[:, [0, 8]].tolist() == [[253, 254], [255, 0], [3, 4]]
    assert found == [126, 127, 1]
    assert (decoder.layout.fs_hz, decoder.layout.modulus) == (125, 128)


def test_bitalino_frames_match_the_known_vector():
    assert bitalino.encode(np.array([[612], [612]]), np.arange(2)).hex() == "90090890091b"


@pytest.mark.parametrize(("channels", "size"), list(enumerate([3, 4, 6, 7, 8, 8], 1)))
def test_bitalino_packs_its_channels_from_the_top_bit_down(channels, size):
    counts = np.tile([1000, 3, 512, 77, 45 * 16, 63 * 16][:channels], (6, 1))
    data = bitalino.encode(counts, np.arange(6))
    bits = f"{int.from_bytes(data[size : 2 * size], 'little'):0{8 * size}b}"
    fields = f"{1000:010b}{3:010b}{512:010b}{77:010b}{45:06b}{63:06b}"
    assert bits[:4] == "0001"
    assert bits[12:].startswith(fields[: [10, 20, 30, 40, 46, 52][channels - 1]])
    decoder = protocol("bitalino", channels=tuple(range(1, channels + 1)))
    np.testing.assert_array_equal(decode(decoder, data)[0], counts)


def test_the_bitalino_is_given_its_rate_and_channels():
    assert b"".join(greet(protocol("bitalino"), lambda _: b"")).hex() == "0007c309"
    slow = protocol("bitalino", channels=(6, 1), fs_hz=100)
    assert b"".join(greet(slow, lambda _: b"")).hex() == "00078385"


def test_a_chords_board_is_asked_its_name_until_it_has_booted():
    decoder, answers = protocol("chords"), iter([b"", b"\x00UNO-R4\r\n", b""])
    assert greet(decoder, lambda _: next(answers)) == [b"WHORU\n", b"WHORU\n", b"START\n"]
    frames = [
        b"\xc7\x7c" + bytes([n]) + struct.pack(">6H", *[16383] * 6) + b"\x01" for n in range(9)
    ]
    counts, _ = decode(decoder, b"".join(frames))
    assert counts.tolist() == [[16383] * 6] * 9
    assert (decoder.layout.fs_hz, decoder.layout.baseline) == (500, 8192)


@pytest.mark.parametrize("channels", [1, 3, 8, 16])
def test_an_unknown_chords_board_shows_its_channels_in_its_frames(channels):
    counts = np.random.default_rng(0).integers(0, 2**16, (30, channels))
    decoder = protocol("chords")
    np.testing.assert_array_equal(decode(decoder, chords.encode(counts, np.arange(30)))[0], counts)
    assert decoder.layout.fs_hz is None


@pytest.mark.parametrize(
    ("frame", "values"),
    [
        (protocentral_frame(struct.pack("<h6x", -300)), [-300]),
        (protocentral_frame(struct.pack("<h7x", -300)), [-300]),
        (protocentral_frame(struct.pack("<Hh8x", 3, -2)), [-5]),
        (protocentral_frame(struct.pack("<i8x", -5)), [-5]),
        (protocentral_frame(struct.pack("<h18x", 7)), [7]),
        (protocentral_frame(struct.pack("<h17xB", 0, 4)), [np.nan]),
        (protocentral_frame(struct.pack("<i18x", -70_000)), [-70_000]),
        (protocentral_frame(struct.pack("<8i18x", *range(1, 9)), 3), list(range(1, 9))),
    ],
)
def test_each_protocentral_board_is_known_by_its_length(frame, values):
    pulse_oximetry = protocentral_frame(bytes(19), 4)
    counts, _ = decode(protocol("protocentral"), frame + pulse_oximetry + frame)
    np.testing.assert_array_equal(counts[:, 0], values * 2)


@pytest.mark.parametrize(
    ("words", "counts"),
    [
        ([100, 65_536, -65_535, 7], [100, 65_536, -65_535, 7]),
        ([65_536, 65_537, 65_540], [65_536, 65_537, 65_540]),
        ([65_536, 2, 9 * 65_536 + 1, 500], [4, 2, 37, np.nan]),
        ([65_536, -65_533] * 8, [4, -1] * 8),
    ],
)
def test_the_layout_of_max30003_samples_is_decided_once_a_stream(words, counts):
    data = b"".join(protocentral_frame(struct.pack("<i8x", word)) for word in words)
    for cuts in ((), range(len(data))):
        np.testing.assert_array_equal(decode(protocol("protocentral"), data, cuts)[0][:, 0], counts)


def test_a_rate_that_the_bitalino_cannot_be_set_to_is_refused():
    with pytest.raises(AfstreamError, match=r"cannot send at 250 Hz\. Give 100 or 1000"):
        protocol("bitalino", fs_hz=250)


def ads1292r(*values):
    return b"".join(protocentral_frame(struct.pack("<h7x", value)) for value in values)


def test_a_few_protocentral_zeros_are_signal_and_a_long_run_is_lead_off():
    counts, _ = decode(protocol("protocentral"), ads1292r(5, 0, 0, 6, *[0] * 150, 7))
    np.testing.assert_array_equal(counts[:, 0], [5, 0, 0, 6, *[np.nan] * 150, 7])


def test_bytes_that_look_like_a_frame_inside_a_frame_are_data_in_any_split():
    frame = protocentral_frame(ads1292r(9).ljust(50, b"\x01"), 3)
    whole, _ = decode(protocol("protocentral"), frame)
    assert len(whole) == 8
    np.testing.assert_array_equal(decode(protocol("protocentral"), frame, range(57))[0], whole)


def test_a_damaged_protocentral_frame_keeps_its_place_in_time():
    counts, _ = decode(protocol("protocentral"), ads1292r(1) + ads1292r(2)[1:] + ads1292r(3))
    np.testing.assert_array_equal(counts[:, 0], [1, np.nan, 3])
