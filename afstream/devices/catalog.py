"""The protocols by name."""

from afstream.devices.bitalino import Bitalino
from afstream.devices.chords import Chords
from afstream.devices.cyton import Cyton
from afstream.devices.olimex import Olimex
from afstream.devices.protocentral import ProtoCentral
from afstream.devices.protocol import NO_FRAMES, Frames, Protocol, Setup
from afstream.devices.text import Text
from afstream.engine.settings import MAX_LEADS
from afstream.errors import AfstreamError

_PROTOCOLS: tuple[type[Protocol], ...] = (Text, Olimex, Cyton, ProtoCentral, Bitalino, Chords)
DEVICES = {protocol.name: protocol for protocol in _PROTOCOLS}
AUTO = "auto"

_PROOF_FRAMES = 20
_KEPT_BYTES = 1 << 18
_RATE_TOLERANCE = 0.02


class Listener(Protocol):
    """Stands in for a protocol until the bytes have shown which it is. It never sends."""

    name = AUTO
    title = "Tell by listening"
    bauds = (115200, 57600, 9600, 230400, 38400, 19200)
    gains = Cyton.gains
    max_channel = Text.max_channel
    usual_rate = "as the board states it, or measured"

    @property
    def recognised(self) -> bool:
        return self.device is not None

    def reset(self) -> None:
        self.heard = b""
        self.device: str | None = None

    def decode(self, data: bytes) -> Frames:
        if data:
            self.heard = (self.heard + data)[-_KEPT_BYTES:]
            self.device = identify(self.heard[-_KEPT_BYTES // 16 :])
        return NO_FRAMES


CHOICES: dict[str, type[Protocol]] = {**DEVICES, AUTO: Listener}


def make_protocol(device: str, setup: Setup) -> Protocol:
    """Return a device's protocol, if the device can be set up like this."""
    if device not in CHOICES:
        raise AfstreamError(f"There is no device {device!r}. Choose from {', '.join(CHOICES)}.")
    protocol = CHOICES[device]
    misfits = [abs(1 - (setup.fs_hz or each) / each) for each in protocol.rates_hz]
    if min(misfits, default=0) > _RATE_TOLERANCE:
        raise AfstreamError(
            f"The {device} device cannot send at {setup.fs_hz:g} Hz. "
            f"Give {' or '.join(map(str, protocol.rates_hz))} as --fs."
        )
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
    for name, kind in DEVICES.items():
        protocol = kind(Setup())
        frames = len(protocol.decode(data))
        # Lead-off and the frames that follow a reset show the protocol without bringing samples.
        if frames >= _PROOF_FRAMES or (protocol.recognised and not frames):
            return name
    return None
