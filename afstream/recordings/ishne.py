"""ISHNE 1.0, the exchange format of Holter systems: a header, then interleaved 16-bit samples."""

import binascii
import struct
from datetime import date
from pathlib import Path

import numpy as np

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.recordings.base import Recording, RecordingInfo, Request
from afstream.recordings.dates import INVALID_START, make_date, make_start
from afstream.recordings.files import read_bytes, read_head
from afstream.recordings.leads import UNCALIBRATED, Channel, choose_leads, labels_of, unique_names
from afstream.recordings.limits import MAX_HEADER_BYTES, check_length, check_rate
from afstream.recordings.rates import header_rate, note_unused_rate

_FIXED_BYTES = 522
_LEAD_SLOTS = 12
_LEAD_FAULT = -32768
_NAMES = "X Y Z I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 ES AS AI"
_LEAD_NAMES = dict(enumerate(_NAMES.split(), start=2))


class IshneRecording(Recording):
    def __init__(self, path: Path, request: Request) -> None:
        fs_hz = request.fs_hz
        header = read_head(path, _FIXED_BYTES)
        if len(header) < _FIXED_BYTES:
            raise _damaged("is cut short")
        size = path.stat().st_size
        stated_count, _, self._offset = struct.unpack_from("<3i", header, 14)
        leads, *slots = struct.unpack_from("<37h", header, 156)
        if not 1 <= leads <= _LEAD_SLOTS:
            raise _damaged(f"claims {leads} leads, where 1 to {_LEAD_SLOTS} are possible")
        if not _FIXED_BYTES <= self._offset <= min(size, MAX_HEADER_BYTES):
            raise _damaged(f"places the ECG at byte {self._offset:,} of {size:,}")
        rate_hz = header_rate(struct.unpack_from("<h", header, 272)[0], fs_hz)
        check_rate(rate_hz)
        # Writers disagree on what the header's count means, so the file's size decides.
        length = (size - self._offset) // (2 * leads)
        check_length(length, rate_hz)

        warnings: list[str] = []
        note_unused_rate(fs_hz, rate_hz, warnings)
        if stated_count not in (length, length * leads):
            warnings.append(
                f"The header counts {stated_count:,} samples and the file holds {length:,} a lead; "
                "it may be cut short. What it holds is read."
            )
        checksum = binascii.crc_hqx(read_head(path, self._offset)[10:], 0xFFFF)
        if checksum != int.from_bytes(header[8:10], "little"):
            warnings.append("The header's checksum is wrong. Many recorders write it so.")
        self._width = leads
        channels = [Channel(_LEAD_NAMES.get(code, "")) for code in slots[:leads]]
        # Every channel is a lead, named or not.
        every = [str(number) for number in range(1, leads + 1)]
        self._chosen = chosen = choose_leads(channels, request.channels or every, warnings)
        nanovolts = np.array(slots[2 * _LEAD_SLOTS :], dtype=np.float64)[chosen]
        calibrated = bool(np.all(nanovolts > 0))
        if not calibrated:
            warnings.append(UNCALIBRATED)
        self._counts_per_unit = 1e6 / nanovolts if calibrated else np.ones(len(chosen))
        start, has_date = make_start(*_start(header))
        if start is None:
            warnings.append(INVALID_START)
        self.info = RecordingInfo(
            path=path,
            name=path.stem,
            format="ISHNE",
            fs_hz=rate_hz,
            leads=unique_names([channels[index].name for index in chosen]),
            channels=labels_of(channels),
            length=length,
            calibrated=calibrated,
            start=start,
            has_date=has_date,
            warnings=tuple(warnings),
        )

    def read(self, start: int, stop: int) -> Floats:
        start, stop = self.info.clip(start, stop)
        frame_bytes = 2 * self._width
        data = read_bytes(
            self.info.path, self._offset + start * frame_bytes, (stop - start) * frame_bytes
        )
        counts = np.frombuffer(data, "<i2").reshape(-1, self._width)[:, self._chosen]
        out = np.empty(counts.shape)
        for lead, counts_per_unit in enumerate(self._counts_per_unit):
            np.divide(counts[:, lead], counts_per_unit, out=out[:, lead])
        out[counts == _LEAD_FAULT] = np.nan
        return out


def _start(header: bytes) -> tuple[date | None, float | None]:
    day, month, year = struct.unpack_from("<3h", header, 138)
    hour, minute, second = struct.unpack_from("<3H", header, 150)
    valid = hour < 24 and minute < 60 and second < 60
    return make_date(year, month, day), 3600 * hour + 60 * minute + second if valid else None


def _damaged(fault: str) -> AfstreamError:
    return AfstreamError(f"its ISHNE header {fault}. Copy or export the recording again.")
