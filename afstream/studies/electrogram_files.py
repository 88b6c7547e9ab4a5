"""Read the intracardiac channels, which the ECG readers leave out on purpose."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.recordings.formats import EDF, WFDB, identify
from afstream.recordings.leads import printable
from afstream.recordings.opening import open_recording
from afstream.studies.cohort import Member

_CATHETER = re.compile(
    r"(?<![a-z])(?:cs|hra|[lr]aa?|his|hbe?|abl|map|lasso|halo|[lr][si]?pv|[ai]?egm)[dmp]?(?![a-z])"
)


class Channel(NamedTuple):
    name: str
    fs_hz: float
    samples: Floats


def read_electrograms(member: Member, lead: int | str | None, fs_hz: float | None) -> list[Channel]:
    """Return the member's own channel, else the one `lead` names, else all catheter channels.

    An index counts the catheter channels from 0. A name may be that of any channel.
    """
    channels = _read(member.location, fs_hz)
    catheters = [each for each in channels if _CATHETER.search(each.name.lower())]
    wanted = member.channel or lead
    if wanted is None:
        chosen = catheters
    elif isinstance(wanted, int):
        chosen = [each for index, each in enumerate(catheters or channels) if index == wanted]
    else:
        chosen = [each for each in channels if each.name.casefold() == wanted.casefold()][:1]
    if not chosen:
        lacking = "channel named like a catheter's" if wanted is None else f"channel {wanted!r}"
        raise AfstreamError(
            f"{member.location}: it has no {lacking}. Choose from "
            f"{', '.join(each.name for each in channels)}, with --lead or a cohort's 'channel'."
        )
    return chosen


def _read(location: str, fs_hz: float | None) -> list[Channel]:
    try:
        file_format, path = identify(Path(location))
        if file_format is WFDB:
            return _read_wfdb(path)
        if file_format is EDF:
            return _read_edf(path)
    except AfstreamError as error:
        raise AfstreamError(f"{location}: {error}") from None
    except Exception as error:  # Neither library has an exception of its own for a bad file.
        raise AfstreamError(
            f"{location}: it cannot be read ({printable(str(error))}). Check that it is whole."
        ) from None
    with open_recording(location, fs_hz=fs_hz) as recording:
        info, samples = recording.info, recording.read(0, recording.info.length)
    return [Channel(name, info.fs_hz, x) for name, x in zip(info.leads, samples.T, strict=True)]


def _read_wfdb(header: Path) -> list[Channel]:
    import wfdb

    record = wfdb.rdrecord(str(header.resolve().with_suffix("")))
    return [
        Channel(printable(name or ""), float(record.fs), samples)
        for name, samples in zip(record.sig_name, record.p_signal.T, strict=True)
    ]


def _read_edf(path: Path) -> list[Channel]:
    import edfio

    edf = edfio.read_edf(path)
    if not edf.is_continuous:
        raise AfstreamError("it has gaps, which would join segments. Export each part by itself.")
    return [
        Channel(printable(each.label), each.sampling_frequency, np.asarray(each.data))
        for each in edf.signals
    ]
