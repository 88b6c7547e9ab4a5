"""The protocols by name."""

from afstream.devices.bitalino import Bitalino
from afstream.devices.chords import Chords
from afstream.devices.cyton import Cyton
from afstream.devices.olimex import Olimex
from afstream.devices.protocentral import ProtoCentral
from afstream.devices.protocol import Protocol, Setup
from afstream.devices.text import Text
from afstream.engine.settings import MAX_LEADS
from afstream.errors import AfstreamError

_PROTOCOLS: tuple[type[Protocol], ...] = (Text, Olimex, Cyton, ProtoCentral, Bitalino, Chords)
DEVICES = {protocol.name: protocol for protocol in _PROTOCOLS}


def make_protocol(device: str, setup: Setup) -> Protocol:
    """Return a device's protocol, if the device can be set up like this."""
    if device not in DEVICES:
        raise AfstreamError(f"There is no device {device!r}. Choose from {', '.join(DEVICES)}.")
    protocol = DEVICES[device]
    for channel in setup.channels:
        if not 1 <= channel <= protocol.max_channel:
            raise AfstreamError(
                f"The {device} device has no channel {channel}. "
                f"Channels are numbered from 1, up to {protocol.max_channel}."
            )
    if not len(setup.channels) == len(set(setup.channels)) <= MAX_LEADS:
        raise AfstreamError(f"Choose each channel once, and at most {MAX_LEADS} of them.")
    if setup.gain is not None and not protocol.gains:
        raise AfstreamError(
            f"The gain of the {device} device cannot be set from here. "
            "To calibrate its signal, give --uv-per-count."
        )
    if setup.gain is not None and setup.gain not in protocol.gains:
        choices = ", ".join(map(str, protocol.gains))
        raise AfstreamError(f"The {device} device has no gain {setup.gain}. Choose from {choices}.")
    return protocol(setup)


def identify(data: bytes) -> str | None:
    """Return the name of the device whose frames these bytes hold, if any."""
    for name, protocol in DEVICES.items():
        if len(protocol(Setup()).decode(data)) >= 20:
            return name
    return None
