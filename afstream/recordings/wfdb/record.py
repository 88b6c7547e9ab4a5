"""A WFDB record as a Recording. A plain record is read as a record of one segment."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress, Recording, RecordingInfo, Request
from afstream.recordings.dates import INVALID_START
from afstream.recordings.leads import (
    UNCALIBRATED,
    Channel,
    choose_leads,
    labels_of,
    millivolts_per,
    printable,
    unique_names,
)
from afstream.recordings.limits import check_length, check_rate
from afstream.recordings.rates import header_rate, note_unused_rate
from afstream.recordings.wfdb.header import (
    ABSENT,
    DEFAULT_FS_HZ,
    Header,
    Signal,
    parse_start,
    read_header,
)
from afstream.recordings.wfdb.storage import SignalFile, open_signal_file

_PADDING_FRAMES = 2
"""Packed formats fill up their last group of samples."""
_BLOCK_VALUES = 1_000_000


class _Segment:
    """The chosen leads of one header. `indexes` gives each lead's signal, or None if absent."""

    def __init__(self, header: Header, indexes: Sequence[int | None]) -> None:
        self._files: dict[str, SignalFile] = {}
        self._leads: list[tuple[int, Signal, int]] = []
        for lead, index in enumerate(indexes):
            if index is None or header.signals[index].file_name == ABSENT:
                continue
            signal = header.signals[index]
            if signal.file_name not in self._files:
                self._files[signal.file_name] = _open_file(header, signal.file_name)
            earlier = [
                each for each in header.signals[:index] if each.file_name == signal.file_name
            ]
            self._leads.append((lead, signal, sum(each.per_frame for each in earlier)))
        # A file's other channels are read along, and may far outnumber the leads.
        self._block = max(1, _BLOCK_VALUES // max(1, sum(s.per_frame for s in header.signals)))
        self._per_frame = self._leads[0][1].per_frame if self._leads else 1
        sizes = [file.frames for file in self._files.values()]
        self._stated_frames = header.frames
        self.fewest_frames = min(sizes, default=0)
        self.most_frames = max(sizes, default=0)
        self.calibrated = all(
            signal.gain and millivolts_per(signal.unit) for _, signal, _ in self._leads
        )

    def fill(self, out: Floats, start: int, stop: int) -> None:
        """Write the frames [start, stop) into `out`, leaving alone what the files do not hold."""
        for at in range(start, stop, self._block):
            self._fill(out[(at - start) * self._per_frame :], at, min(at + self._block, stop))

    def matches_checksums(self, on_frame: Callable[[int], None]) -> bool:
        """A file that is cut short has its own warning."""
        frames = self._stated_frames
        if not 0 < frames <= self.fewest_frames:
            return True
        for name, file in self._files.items():
            own = [
                (s, column) for _, s, column in self._leads if s.file_name == name and s.checksum
            ]
            sums = [signal.checksum for signal, _ in own]
            for at in range(0, frames if own else 0, self._block):
                block = file.read(at, min(at + self._block, frames))
                for index, (signal, column) in enumerate(own):
                    sums[index] -= int(block[:, column : column + signal.per_frame].sum(dtype=int))
                on_frame(at + len(block))
            if any(total % 2**16 for total in sums):
                return False
        return True

    def _fill(self, out: Floats, start: int, stop: int) -> None:
        blocks = {}
        for lead, signal, column in self._leads:
            file = self._files[signal.file_name]
            first, last = start + signal.skew, min(stop + signal.skew, file.frames)
            if first >= last:
                continue
            key = (signal.file_name, signal.skew)
            if key not in blocks:
                blocks[key] = file.read(first, last)
            counts = blocks[key][:, column : column + signal.per_frame].ravel()
            values = np.subtract(counts, signal.baseline, dtype=np.float64)
            if signal.gain:
                values /= signal.gain / (millivolts_per(signal.unit) or 1.0)
            if file.invalid is not None:
                values[counts == file.invalid] = np.nan
            out[: len(values), lead] = values


class WfdbRecording(Recording):
    def __init__(self, path: Path, request: Request) -> None:
        fs_hz = request.fs_hz
        warnings: list[str] = []
        header = read_header(path)
        self.is_live = header.is_live
        layout = _layout(header)
        frame_rate_hz = header.frame_rate_hz
        if frame_rate_hz is None:
            frame_rate_hz = fs_hz or DEFAULT_FS_HZ
            if fs_hz is None:
                warnings.append("The header gives no rate, which in WFDB means 250 Hz.")
        frame_rate_hz = header_rate(frame_rate_hz, fs_hz)
        channels = [
            Channel(
                signal.name,
                signal.unit,
                frame_rate_hz * signal.per_frame,
                is_signal=bool(header.segments) or signal.file_name != ABSENT,
            )
            for signal in layout.signals
        ]
        chosen = choose_leads(channels, request.channels, warnings)
        self._per_frame = layout.signals[chosen[0]].per_frame
        rate_hz = channels[chosen[0]].fs_hz
        check_rate(rate_hz)
        note_unused_rate(fs_hz, rate_hz, warnings)
        if header.frames:
            check_length(header.frames, frame_rate_hz)

        self._segments: list[tuple[int, int, _Segment]] = []
        if header.segments:
            frames = self._add_segments(header, layout, chosen, warnings)
        else:
            frames = self._add_whole(header, chosen, frame_rate_hz, warnings)
        check_length(frames, frame_rate_hz)
        if not header.is_live:
            self._check_sums(frames, request.progress, warnings)
        calibrated = all(segment.calibrated for *_, segment in self._segments)
        if not calibrated:
            warnings.append(UNCALIBRATED)
        start, has_date = parse_start(header.start_text)
        if start is None and header.start_text:
            warnings.append(INVALID_START)
        self.info = RecordingInfo(
            path=path,
            name=path.stem,
            format="WFDB",
            fs_hz=rate_hz,
            leads=unique_names([channels[index].name for index in chosen]),
            channels=labels_of(channels),
            length=frames * self._per_frame,
            calibrated=calibrated,
            start=start,
            has_date=has_date,
            warnings=tuple(warnings),
        )

    def _check_sums(self, frames: int, progress: Progress, warnings: list[str]) -> None:
        def tell(before: int, frame: int) -> None:
            progress("Checking", min(1, (before + frame) / frames))

        for begin, _, segment in self._segments:
            if not segment.matches_checksums(partial(tell, begin)):
                warnings.append(
                    "The samples do not match the header's checksum. The signal file may be "
                    "damaged, or belong to another header."
                )
                return

    def _add_whole(
        self, header: Header, chosen: list[int], frame_rate_hz: float, warnings: list[str]
    ) -> int:
        segment = _Segment(header, chosen)
        frames = segment.most_frames
        stated = f"the header gives {header.frames / frame_rate_hz:,.1f} s"
        if segment.fewest_frames < header.frames:
            held_s = segment.fewest_frames / frame_rate_hz
            warnings.append(f"The signal file is cut short: it holds {held_s:,.1f} s, {stated}.")
            frames = min(frames, header.frames)
        elif header.frames and segment.fewest_frames > header.frames + _PADDING_FRAMES:
            held = f"The signal file holds {frames / frame_rate_hz:,.1f} s, though {stated}."
            if header.is_live:
                warnings.append(f"{held} All of it is read: it is running, or was interrupted.")
            else:
                frames = header.frames
                # What follows the samples in a MATLAB file is its other variables.
                if not header.signals[chosen[0]].file_name.lower().endswith(".mat"):
                    warnings.append(f"{held} The rest is left out.")
        elif header.frames:
            frames = header.frames
        self._segments.append((0, frames, segment))
        return frames

    def _add_segments(
        self, header: Header, layout: Header, chosen: list[int], warnings: list[str]
    ) -> int:
        by_name = header.segments[0][1] == 0
        start, faults = 0, []
        for name, frames in header.segments:
            if name != ABSENT and frames:
                try:
                    part = _segment_header(header, name)
                    segment = _Segment(part, _locate(layout, chosen, part, by_name=by_name))
                except AfstreamError:
                    faults.append(name)
                else:
                    self._segments.append((start, start + frames, segment))
                    if segment.most_frames and segment.fewest_frames < frames:
                        faults.append(name)
            start += frames
        if not any(segment.most_frames for *_, segment in self._segments):
            raise AfstreamError("none of its segments holds any ECG. Copy the whole record.")
        if faults:
            warnings.append(
                f"Segments that are missing, cut or damaged are read as gaps: {len(faults)}, "
                f"from {printable(faults[0])} on."
            )
        return start

    def read(self, start: int, stop: int) -> Floats:
        start, stop = self.info.clip(start, stop)
        per_frame = self._per_frame
        first, last = start // per_frame, -(-stop // per_frame)
        out = np.full(((last - first) * per_frame, len(self.info.leads)), np.nan)
        following = bisect_right(self._segments, first, key=lambda each: each[1])
        for begin, end, segment in self._segments[following:]:
            if begin >= last:
                break
            low, high = max(first, begin), min(last, end)
            segment.fill(out[(low - first) * per_frame :], low - begin, high - begin)
        return out[start - first * per_frame : stop - first * per_frame]


def _layout(header: Header) -> Header:
    """Return the header that lists the record's signals."""
    name = next((name for name, _ in header.segments if name != ABSENT), None)
    layout = header if name is None else _segment_header(header, name)
    if not layout.signals:
        raise AfstreamError(
            "the record has no signals; it may belong to a set of annotations. "
            "Choose a record with an ECG."
        )
    return layout


def _locate(layout: Header, chosen: list[int], part: Header, *, by_name: bool) -> list[int | None]:
    """Find the leads in a segment: by name if the layout is variable, otherwise by position."""
    found: list[int | None] = []
    for position in chosen:
        wanted = layout.signals[position]
        matches = (
            index
            for index, signal in enumerate(part.signals)
            if (signal.name == wanted.name if by_name else index == position)
            and signal.per_frame == wanted.per_frame
            and index not in found
        )
        found.append(next(matches, None))
    return found


def _segment_header(header: Header, name: str) -> Header:
    return read_header(_beside(header, f"{name}.hea", "segment header"))


def _open_file(header: Header, name: str) -> SignalFile:
    signals = [signal for signal in header.signals if signal.file_name == name]
    return open_signal_file(_beside(header, name, "signal file"), signals)


def _beside(header: Header, name: str, role: str) -> Path:
    path = header.path.parent / name
    if not path.is_file():
        raise AfstreamError(
            f"its {role} {printable(name)} is missing, so there is no ECG to read. "
            "Put that file beside the header."
        )
    return path
