"""What must hold for every protocol."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from afstream.devices.catalog import DEVICES, identify
from afstream.errors import AfstreamError
from tests.devices.streams import decode, protocol, stream

every_device = pytest.mark.parametrize("device", DEVICES)


def damaged_streams(device):
    """Pieces of a good stream, cut anywhere, among arbitrary bytes."""
    good, _ = stream(device, 120)
    places = st.tuples(st.integers(0, len(good)), st.integers(0, 600))
    pieces = places.map(lambda place: good[place[0] :][: place[1]])
    return st.lists(pieces | st.binary(max_size=40), max_size=8).map(b"".join)


def held_bytes(decoder):
    holders = [decoder, getattr(decoder, "_finder", decoder)]
    values = [value for holder in holders for value in vars(holder).values()]
    plain = (bytes, list, np.ndarray, type(getattr(decoder, "_probe", b"")))
    return sum(len(pickle.dumps(value)) for value in values if isinstance(value, plain))


@every_device
def test_frames_come_back_as_they_were_sent(device):
    data, counts = stream(device)
    np.testing.assert_array_equal(decode(protocol(device), data)[0], counts)


@every_device
@given(data=st.data())
def test_any_split_of_the_bytes_gives_the_same_frames(device, data):
    received = data.draw(damaged_streams(device))
    cuts = data.draw(st.lists(st.integers(0, len(received)), max_size=20))
    whole = decode(protocol(device), received)
    np.testing.assert_equal(decode(protocol(device), received, cuts), whole)


@every_device
def test_single_bytes_give_the_same_frames(device):
    good, _ = stream(device, 40)
    received = good[5:] + b"junk\xff" + good[:-3] + good
    singly = decode(protocol(device), received, range(len(received)))
    np.testing.assert_equal(singly, decode(protocol(device), received))


@every_device
@given(noise=st.binary(min_size=1, max_size=60), in_step=st.booleans())
def test_arbitrary_bytes_never_crash_a_decoder_or_grow_its_buffer(device, noise, in_step):
    decoder = protocol(device)
    decoder.decode(stream(device, 40)[0] if in_step else b"")
    decoder.decode(noise * 400)
    held = held_bytes(decoder)
    decoder.decode(noise * 400)
    assert held_bytes(decoder) < held + 600


@every_device
def test_junk_half_a_frame_and_a_banner_cost_only_the_frames_they_touch(device):
    data, counts = stream(device, 200)
    middle = len(data) // 2 + 2
    banner = "\r\nECG monitor ❤ ready\r\n".encode()
    received = b"\xff\xfe\x01" + data[3:middle] + banner + data[middle:]
    found, _ = decode(protocol(device), received)
    np.testing.assert_array_equal(found[:90], counts[1:91])
    np.testing.assert_array_equal(found[-90:], counts[-90:])
    assert 197 <= len(found) <= 201


@every_device
def test_a_stream_is_told_from_those_of_other_devices(device):
    assert identify(stream(device)[0]) == device


def test_noise_is_no_device():
    assert identify(np.random.default_rng(0).bytes(16_000)) is None


@pytest.mark.parametrize(
    ("device", "setup", "words"),
    [
        ("polar", {}, "Choose from text, olimex"),
        ("olimex", {"channels": (0,)}, "numbered from 1"),
        ("olimex", {"channels": (7,)}, "up to 6"),
        ("cyton", {"channels": (1, 1)}, "each channel once"),
        ("cyton", {"gain": 5}, "1, 2, 4, 6, 8, 12, 24"),
        ("text", {"gain": 2}, "--uv-per-count"),
    ],
)
def test_an_impossible_setup_is_refused_with_the_choices(device, setup, words):
    with pytest.raises(AfstreamError, match=words):
        protocol(device, **setup)
