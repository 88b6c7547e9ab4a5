"""EDF and EDF+, and BDF, which has samples of 24 bits.

edfio parses the header. The records are read here, because edfio joins those of EDF+D without their
gaps, and maps the whole file, which would count toward memory as it is read.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

import edfio
import numpy as np

from afstream.arrays import Bytes, Floats, Ints
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress, Recording, RecordingInfo, Request
from afstream.recordings.dates import DAY_S, INVALID_START, make_date, make_start
from afstream.recordings.files import decode_label, read_bytes, read_head
from afstream.recordings.leads import (
    UNCALIBRATED,
    Channel,
    choose_leads,
    labels_of,
    millivolts_per,
    unique_names,
)
from afstream.recordings.limits import (
    MAX_DAYS,
    MAX_EDF_RECORD_BYTES,
    check_channels,
    check_length,
    check_rate,
)
from afstream.recordings.rates import note_unused_rate
from afstream.recordings.runs import Runs

_BLOCK_BYTES = 4_000_000
_ANNOTATIONS = (b"EDF Annotations", b"BDF Annotations")
_ONSET = re.compile(rb"([-+]\d{1,12}(?:\.\d*)?)[\x14\x15]")
_ONSET_SAMPLES = 24
_MOST_LATE_S = 0.05
"""How far samples may be from their records' times, before a gap sets them right."""


@dataclass(frozen=True)
class _Signal:
    channel: Channel
    columns: slice
    """Its samples within a record."""
    scale: tuple[float, float] | None
    """The gain and offset that turn counts into the channel's unit."""


@dataclass(frozen=True, kw_only=True)
class _Header:
    size: int
    format: str
    stated_records: int
    record_samples: int
    sample_bytes: int
    signals: list[_Signal]
    timekeeping: slice | None
    """The samples within a record that spell its start time."""
    day: date | None
    clock_s: float | None


class EdfRecording(Recording):
    def __init__(self, path: Path, request: Request) -> None:
        self._path = path
        self._header = header = _read_header(path)
        warnings: list[str] = []
        channels = [signal.channel for signal in header.signals]
        chosen = choose_leads(channels, request.channels, warnings)
        self._leads = leads = [header.signals[index] for index in chosen]
        self._per_record = leads[0].columns.stop - leads[0].columns.start
        rate_hz = leads[0].channel.fs_hz
        check_rate(rate_hz)
        records = (path.stat().st_size - header.size) // (
            header.sample_bytes * header.record_samples
        )
        check_length(records * self._per_record, rate_hz)
        if header.stated_records != records:
            stated = f"{header.stated_records:,}" if header.stated_records >= 0 else "no"
            warnings.append(
                f"The header counts {stated} records and the file holds "
                f"{records:,}; it may be unfinished or cut short. What it holds is read."
            )
        if header.format.endswith("+D"):
            onsets_s = self._read_onsets(records, request.progress)
            rate_hz = _true_rate(onsets_s, self._per_record, rate_hz, warnings)
            self._runs = _place_records(onsets_s, self._per_record, rate_hz, warnings)
        else:
            onsets_s = self._read_onsets(1, lambda *_: None)
            self._runs = Runs.whole(records * self._per_record)
        note_unused_rate(request.fs_hz, rate_hz, warnings)
        calibrated = all(lead.scale and millivolts_per(lead.channel.unit) for lead in leads)
        if not calibrated:
            warnings.append(UNCALIBRATED)
        start, has_date = _start(header, onsets_s)
        if start is None:
            warnings.append(INVALID_START)
        self.info = RecordingInfo(
            path=path,
            name=path.stem,
            format=header.format,
            fs_hz=rate_hz,
            leads=unique_names([lead.channel.name for lead in leads]),
            channels=labels_of(channels),
            length=self._runs.length,
            calibrated=calibrated,
            start=start,
            has_date=has_date,
            warnings=tuple(warnings),
        )

    def read(self, start: int, stop: int) -> Floats:
        return self._runs.read(*self.info.clip(start, stop), len(self._leads), self._read_stored)

    def _read_stored(self, start: int, stop: int) -> Floats:
        per_record = self._per_record
        first, last = start // per_record, -(-stop // per_record)
        out = np.empty(((last - first) * per_record, len(self._leads)))
        for at, block in self._blocks(first, last):
            rows = out[(at - first) * per_record :][: len(block) * per_record]
            for index, lead in enumerate(self._leads):
                gain, offset = lead.scale or (1.0, 0.0)
                unit = (lead.scale and millivolts_per(lead.channel.unit)) or 1.0
                rows[:, index] = (_counts(block[:, lead.columns]) + offset) * (gain * unit)
        return out[start - first * per_record : stop - first * per_record]

    def _blocks(self, first: int, last: int) -> Iterator[tuple[int, Bytes]]:
        """Yield a record's index and records × samples × bytes from there on, in blocks."""
        width = self._header.sample_bytes
        record_bytes = width * self._header.record_samples
        step = max(1, _BLOCK_BYTES // record_bytes)
        for at in range(first, last, step):
            count = min(step, last - at)
            data = read_bytes(
                self._path, self._header.size + at * record_bytes, count * record_bytes
            )
            yield at, np.frombuffer(data, np.uint8).reshape(count, -1, width)

    def _read_onsets(self, records: int, progress: Progress) -> Floats:
        """Return when each record starts, or NaN where it does not say."""
        onsets_s = np.full(records, np.nan)
        if self._header.timekeeping is not None:
            for at, block in self._blocks(0, records):
                for index, text in enumerate(block[:, self._header.timekeeping], at):
                    if match := _ONSET.match(text.tobytes()):
                        onsets_s[index] = float(match[1])
                progress("Reading", (at + len(block)) / records)
        return onsets_s


def _counts(samples: Bytes) -> Ints:
    if samples.shape[-1] == 2:
        return samples.view("<i2").ravel()
    low, middle, high = samples.reshape(-1, 3).T
    counts: Ints = high.view(np.int8).astype(np.int64) << 16 | middle.astype(np.int64) << 8 | low
    return counts


def _true_rate(onsets_s: Floats, per_record: int, fs_hz: float, warnings: list[str]) -> float:
    """Records that are each late or early by less than a sample were taken at another rate."""
    spare = np.diff(onsets_s) * fs_hz - per_record
    spare = spare[np.abs(spare) < min(1, per_record / 10)]
    if abs(spare.sum()) < max(2, _MOST_LATE_S * fs_hz):
        return fs_hz
    true_hz = round(fs_hz * per_record / (per_record + float(spare.mean())), 6)
    check_rate(true_hz)
    warnings.append(
        f"By the times of its records, the rate is {true_hz:g} Hz, which is used, and not the "
        f"header's {fs_hz:g} Hz."
    )
    return true_hz


def _place_records(onsets_s: Floats, per_record: int, fs_hz: float, warnings: list[str]) -> Runs:
    timed = np.flatnonzero(~np.isnan(onsets_s))
    if len(timed) == 0:
        raise _damaged("it is discontinuous EDF+, and its records have no start times")
    if untimed := len(onsets_s) - len(timed):
        warnings.append(f"Records left out for having no start time: {untimed:,}.")
    places = (onsets_s[timed] - onsets_s[timed[0]]) * fs_hz
    spare = np.diff(places) - per_record
    if np.any(spare < -per_record / 2):
        record = timed[np.argmax(spare < -per_record / 2) + 1]
        raise _damaged(f"its record {record + 1:,} starts before the one ahead of it has ended")
    check_length(places[-1] + per_record, fs_hz)
    late = places - (timed - timed[0]) * per_record
    furthest, most_late = np.maximum.accumulate(late), _MOST_LATE_S * fs_hz
    if (early_s := (furthest - late).max() / fs_hz) > _MOST_LATE_S:
        warnings.append(f"Its records overlap, so samples are placed up to {early_s:.2f} s late.")
    # Start times are rounded, so less than a sample to spare is no gap until it has added up.
    added_up = np.diff(
        np.maximum.accumulate(np.r_[0, np.cumsum(spare * (spare <= 0.99))]) // most_late
    )
    firsts = np.flatnonzero(np.r_[True, (spare > 0.99) | (np.diff(timed) > 1) | (added_up > 0)])
    counts = np.diff(np.r_[firsts, len(timed)]) * per_record
    packed = np.cumsum(counts) - counts
    delays = np.maximum.accumulate(np.rint(places[firsts]).astype(np.int64) - packed)
    runs = Runs(timed[firsts] * per_record, packed + delays, counts)
    runs.note_gaps(fs_hz, warnings)
    return runs


def _start(header: _Header, onsets_s: Floats) -> tuple[datetime | None, bool]:
    """The first record may begin a little, or in EDF+D long, after the header's time."""
    start, has_date = make_start(header.day, header.clock_s)
    delay_s = onsets_s[np.argmax(~np.isnan(onsets_s))]
    if start is not None and abs(delay_s) < MAX_DAYS * DAY_S:
        start += timedelta(seconds=delay_s)
    return start, has_date


def _read_header(path: Path) -> _Header:
    try:
        count = int(read_head(path, 256)[252:].replace(b"\0", b" "))
        check_channels(count)
        raw = read_head(path, 256 * (count + 1)).replace(b"\0", b" ")
        if len(raw) < 256 * (count + 1):
            raise _damaged("its EDF header is cut short")
        return _parse_header(_with_decimal_points(raw, count), count)
    except AfstreamError:
        raise
    except (ValueError, ArithmeticError):
        # edfio's own message may quote the header, which holds the patient's name.
        raise _damaged("its EDF header has a field that is no valid number") from None


def _with_decimal_points(raw: bytes, count: int) -> bytes:
    """Some writers use their country's decimal comma, in the duration and the ranges."""
    mended = bytearray(raw)
    for numbers in (slice(244, 252), slice(256 + 104 * count, 256 + 136 * count)):
        mended[numbers] = raw[numbers].replace(b",", b".")
    return bytes(mended)


def _parse_header(raw: bytes, count: int) -> _Header:
    family, sample_bytes = ("BDF", 3) if raw[0] == 0xFF else ("EDF", 2)
    labels = [raw[256 + 16 * index :][:16].strip() for index in range(count)]
    if all(label in _ANNOTATIONS for label in labels):
        raise AfstreamError(
            "it holds annotations only, and no ECG. Choose the recording that they belong to."
        )
    sizes = [int(raw[256 + 216 * count + 8 * index :][:8]) for index in range(count)]
    record_s = float(raw[244:252])
    if min(sizes) < 0 or sum(sizes) == 0 or not 0 < record_s < math.inf:
        raise _damaged("its EDF header gives records no size or duration")
    if sample_bytes * sum(sizes) > MAX_EDF_RECORD_BYTES:
        raise _damaged(
            f"its EDF header claims records of {sample_bytes * sum(sizes) // 10**6:,} MB, "
            f"and the limit is {MAX_EDF_RECORD_BYTES // 10**6} MB"
        )
    # edfio gets a true header of an empty file, with no labels, so that it hides no annotations.
    bare = bytearray(raw)
    bare[184:192], bare[236:244] = b"%-8d" % len(raw), b"%-8d" % 0
    bare[256 : 256 + 16 * count] = b" " * 16 * count
    edf: edfio.Edf | edfio.Bdf
    if family == "BDF":
        edf = edfio.read_bdf(bytes(bare), header_encoding="latin-1")
    else:
        edf = edfio.read_edf(bytes(bare), lazy_load_data=False, header_encoding="latin-1")
    signals, timekeeping, column = [], None, 0
    described: Sequence[edfio.EdfSignal | edfio.BdfSignal] = edf.signals
    for label, size, signal in zip(labels, sizes, described, strict=True):
        if label not in _ANNOTATIONS:
            signals.append(_describe(label, signal, slice(column, column + size)))
        elif timekeeping is None:
            timekeeping = slice(column, column + min(size, _ONSET_SAMPLES))
        column += size
    clock = re.fullmatch(rb"([ 01]\d|2[0-3])\D([ 0-5]\d)\D([ 0-5]\d)", raw[176:184])
    return _Header(
        size=len(raw),
        format=family + (edf.reserved[3:5] if edf.reserved[1:5] in ("DF+C", "DF+D") else ""),
        stated_records=int(raw[236:244].strip() or -1),
        record_samples=column,
        sample_bytes=sample_bytes,
        signals=signals,
        timekeeping=timekeeping,
        day=_date(edf, raw[168:176]),
        clock_s=3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3]) if clock else None,
    )


def _describe(label: bytes, signal: edfio.EdfSignal | edfio.BdfSignal, columns: slice) -> _Signal:
    name = decode_label(label).strip()
    unit = decode_label(signal.physical_dimension.encode("latin-1")).strip()
    try:
        gain = (signal.physical_max - signal.physical_min) / (
            signal.digital_max - signal.digital_min
        )
        offset = signal.physical_max / gain - signal.digital_max
        scale = (gain, offset) if 1e-30 < abs(gain) < 1e30 and abs(offset) < 1e30 else None
    except (ValueError, ZeroDivisionError):
        scale = None
    # Rounding undoes the error of dividing by a duration such as 0.1 s.
    return _Signal(Channel(name, unit, round(signal.sampling_frequency, 9)), columns, scale)


def _date(edf: edfio.Edf | edfio.Bdf, short: bytes) -> date | None:
    """EDF+ gives the year in full. The short date covers 1985 to 2084; 01.01.85 means none."""
    try:
        day = edf.recording.startdate
        return make_date(day.year, day.month, day.day)
    except (ValueError, OverflowError):
        match = re.fullmatch(rb"([ \d]\d)\D([ \d]\d)\D(\d\d)", short)
        if match is None or short == b"01.01.85":
            return None
        return make_date(1985 + (int(match[3]) - 85) % 100, int(match[2]), int(match[1]))


def _damaged(fault: str) -> AfstreamError:
    return AfstreamError(f"{fault}. Copy or export the recording again.")
