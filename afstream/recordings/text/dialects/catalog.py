"""Find the dialect of a text file."""

from afstream.recordings.files import decode_label
from afstream.recordings.text.dialects import (
    apple,
    arduino,
    biopac,
    brainflow,
    ecglogger,
    labchart,
    openbci,
    opensignals,
    packets,
    shimmer,
)
from afstream.recordings.text.dialects.dialect import Dialect

_TOP_LINES = 2200
# Those that name themselves come before those that are known by the shape of their rows.
_KNOWN = (
    labchart,
    biopac,
    opensignals,
    openbci,
    shimmer,
    ecglogger,
    packets,
    arduino,
    brainflow,
    apple,
)


def find_dialect(head: bytes) -> Dialect:
    top = [decode_label(line) for line in head.splitlines()[:_TOP_LINES]]
    return next((found for known in _KNOWN if (found := known.recognise(top))), Dialect())
