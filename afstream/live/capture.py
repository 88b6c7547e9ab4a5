"""A recording in progress: the chosen channels of a board, placed in time and written to disk."""

import math
import threading
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

import numpy as np

from afstream import wording
from afstream.arrays import Floats
from afstream.devices.protocol import Frames, Layout
from afstream.engine.intake.channels import pick_ecg
from afstream.engine.settings import MAX_FS_HZ, MIN_FS_HZ, Settings
from afstream.errors import AfstreamError
from afstream.live.rate import ENOUGH_S, rounded_rate
from afstream.live.resuming import Earlier, header_comment
from afstream.live.state import LiveOptions, NoticeKind
from afstream.live.timeline import Block, Timeline
from afstream.recordings.base import RecordingInfo
from afstream.recordings.recorder import Recorder, Scale

Notify = Callable[[NoticeKind, str], None]

_GUESS_HZ = 250.0
_LONGEST_MEASUREMENT_S = 30.0
_OFF_FRAMES = 10
_FLAT_S = 2.0


class Capture:
    """One thread pushes frames; any thread may `read`."""

    def __init__(
        self,
        options: LiveOptions,
        layout: Layout,
        now_s: float,
        notify: Notify,
        settings: Settings | None = None,
        earlier: Earlier | None = None,
    ) -> None:
        self._options = options
        self._usual_hz = layout.fs_hz
        self._notify = notify
        self._began_s = self._now_s = now_s
        stated_hz = stated_rate(options, layout)
        self.rate_is_final = stated_hz is not None
        self._rate_is_judged = options.trust_fs
        self._columns = columns_of(options, layout)
        self._timeline = Timeline(layout.modulus, stated_hz, use_clock=not options.trust_fs)
        self._lock = threading.Lock()
        self._waiting: list[Floats] = []
        self._last_frame = np.full((1, len(self._columns)), np.nan)
        self._idle_frames = 0
        leads, scale = _lead_names(layout, self._columns), _scale(options, layout)
        self._rescaling = _rescaling(options, earlier, leads, scale) if earlier else 1.0
        self.recorder = Recorder(
            options.folder,
            leads,
            earlier.scale if earlier else scale,
            float(stated_hz or layout.fs_hz or _GUESS_HZ),
            earlier.start if earlier else datetime.now(),
            earlier.comment if earlier else header_comment(options, settings or Settings()),
            is_new=earlier is None,
        )
        self.recorder.ended = earlier.ended if earlier else None
        self.has_begun = False
        """Whether a sample of this run is on disk."""
        self._visible = self._first = self.recorder.length
        if not options.channels and len(self._columns) < len(layout.channels):
            chosen = ",".join(map(str, layout.usual))
            notify(
                "channels",
                f"Using channel {chosen} of {len(layout.channels)}. "
                "If the electrodes are on others, name them with --channels.",
            )

    @property
    def measured_hz(self) -> float | None:
        return self._timeline.meter.measured_hz

    @property
    def lost_s(self) -> float:
        return self._timeline.lost / self.recorder.fs_hz

    @property
    def is_lead_off(self) -> bool:
        """Whether every chosen channel is marked as off, railed or stuck."""
        is_marked = np.isnan(self._last_frame).all()
        return self._idle_frames >= (_OFF_FRAMES if is_marked else _FLAT_S * self.recorder.fs_hz)

    @property
    def is_complete(self) -> bool:
        return self._room() == 0

    def info(self) -> RecordingInfo:
        recorder = self.recorder
        return RecordingInfo(
            path=recorder.path,
            name=recorder.path.stem,
            format="WFDB",
            fs_hz=recorder.fs_hz,
            leads=recorder.leads,
            length=self._visible + sum(map(len, self._waiting)),
            calibrated=recorder.scale.calibrated,
            start=recorder.start,
        )

    def read(self, start: int, stop: int) -> Floats:
        """Return the part of [start, stop) that has arrived, be it on disk or still waiting."""
        with self._lock:
            on_disk, waiting = self._visible, self._waiting
        start, stop = max(start, 0), max(stop, start, 0)
        parts = [np.empty((0, len(self._columns)))]
        if start < min(stop, on_disk):
            parts.append(self.recorder.read(start, min(stop, on_disk)))
        if waiting and stop > on_disk:
            counts = np.concatenate(waiting)[max(start - on_disk, 0) : stop - on_disk]
            parts.append(self.recorder.scale.apply(counts))
        return np.concatenate(parts)

    def push(self, frames: Frames, now_s: float) -> None:
        self._now_s = now_s
        if len(frames):
            counts = np.rint(frames.counts[:, self._columns] * self._rescaling)
            frames = Frames(counts, frames.counters, frames.untimed)
            self._watch_leads(frames.counts)
        if (blocks := self._timeline.push(frames, now_s)) or len(frames):
            self._store(blocks)
        self._follow_rate(now_s)

    def interrupt(self) -> None:
        """The board is gone or starts again."""
        self._store(self._timeline.interrupt())

    def finish(self) -> None:
        try:
            self.interrupt()
            if not self.rate_is_final and self.recorder.length:
                self._settle_rate()
        finally:
            self.recorder.close()

    def _room(self) -> int | None:
        """Return how many samples the wanted duration has room for."""
        if self._options.duration_s is None or not self.rate_is_final:
            return None
        wanted = round(self._options.duration_s * self.recorder.fs_hz)
        return max(0, self._first + wanted - self.recorder.length)

    def _store(self, blocks: list[Block]) -> None:
        recorder = self.recorder
        for block in blocks:
            ended = datetime.now(UTC) - timedelta(seconds=self._now_s - self._timeline.placed_s)
            if not self.has_begun:
                held_s = 0.0 if self._options.trust_fs else len(block.counts) / recorder.fs_hz
                self._begin(ended - timedelta(seconds=held_s))
            room = self._room()
            recorder.append_gap(block.gap if room is None else min(block.gap, room))
            recorder.ended = ended
            recorder.append(block.counts[: self._room()])
        with self._lock:
            self._visible, self._waiting = recorder.length, self._timeline.waiting

    def _begin(self, first_sample: datetime) -> None:
        recorder = self.recorder
        if recorder.ended is None:
            recorder.start = first_sample.astimezone().replace(tzinfo=None)
        else:
            gap_s = max((first_sample - recorder.ended).total_seconds(), 1 / recorder.fs_hz)
            kept, gap = map(wording.duration, (recorder.length / recorder.fs_hz, gap_s))
            self._notify("continued", f"The recording of {kept} goes on after a gap of {gap}.")
            recorder.append_gap(round(gap_s * recorder.fs_hz))
        self._first, self.has_begun = recorder.length, True

    def _watch_leads(self, counts: Floats) -> None:
        before = np.concatenate([self._last_frame, counts[:-1]])
        alive = np.flatnonzero((~np.isnan(counts) & (counts != before)).any(axis=1))
        since = len(counts) - 1 - int(alive[-1]) if len(alive) else self._idle_frames + len(counts)
        self._idle_frames, self._last_frame = since, counts[-1:]

    def _follow_rate(self, now_s: float) -> None:
        meter, recorder = self._timeline.meter, self.recorder
        measured_hz = meter.measured_hz
        if measured_hz is None:
            if meter.rough_hz and not (self.rate_is_final or self._usual_hz):
                recorder.fs_hz = min(max(rounded_rate(meter.rough_hz), MIN_FS_HZ), MAX_FS_HZ)
        elif self.rate_is_final:
            self._check_rate(measured_hz, meter.span_s)
        else:
            recorder.fs_hz = min(max(rounded_rate(measured_hz), 1.0), MAX_FS_HZ)
            is_overdue = now_s - self._began_s > min(
                _LONGEST_MEASUREMENT_S, self._options.duration_s or math.inf
            )
            is_hopeless = not 0.8 * MIN_FS_HZ < measured_hz < 2 * MAX_FS_HZ
            if meter.span_s >= ENOUGH_S or is_overdue or is_hopeless:
                self._settle_rate()

    def _settle_rate(self) -> None:
        meter, port = self._timeline.meter, self._options.port
        found_hz = meter.measured_hz or (None if self._usual_hz else meter.rough_hz)
        fs_hz = rounded_rate(found_hz) if found_hz else None
        if fs_hz and MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
            is_usual = math.isclose(fs_hz, self._usual_hz or fs_hz, rel_tol=0.05)
            remark = "" if is_usual else f", not the device's usual {self._usual_hz:g} Hz"
            self._notify("rate", f"The measured rate is {fs_hz:g} Hz{remark}.")
        elif fs_hz and fs_hz < MIN_FS_HZ:
            raise AfstreamError(
                f"{port}: it sends {fs_hz:g} samples a second, and analysis needs {MIN_FS_HZ:g}. "
                "Shorten the pause in the board's sketch, or raise its baud rate."
            )
        elif self._usual_hz:
            fs_hz, self._rate_is_judged = self._usual_hz, True
            self._notify(
                "warning",
                f"The rate could not be measured, so the device's usual {fs_hz:g} Hz is used. "
                "For a replay at another speed, give --fs and --trust-fs.",
            )
        else:
            raise AfstreamError(
                f"{port}: its samples came too fast or too briefly to measure their rate. "
                "Give it with --fs; for a replay at another speed, add --trust-fs."
            )
        self.recorder.fs_hz = fs_hz
        self.rate_is_final = True

    def _check_rate(self, measured_hz: float, span_s: float) -> None:
        fs_hz = self.recorder.fs_hz
        if self._rate_is_judged or abs(measured_hz / fs_hz - 1) < 0.01 + 0.08 / span_s:
            return
        self._rate_is_judged = True
        found = f"The measured rate is {rounded_rate(measured_hz):g} Hz, but {fs_hz:g} Hz is used."
        if self._timeline.is_fast_forward:
            advice = "For a fast replay, --trust-fs ends this warning. For a board, correct --fs."
        else:
            advice = "Times and frequencies are off by that ratio. Correct --fs"
            advice += ", or find out why samples are lost." if measured_hz < fs_hz else "."
        self._notify("warning", f"{found} {advice}")


def stated_rate(options: LiveOptions, layout: Layout) -> float | None:
    """Return the rate that the user or the board states, or None if it has to be measured."""
    is_stated = layout.fs_is_certain or options.trust_fs
    stated_hz = options.fs_hz or (layout.fs_hz if is_stated else None)
    if options.trust_fs and stated_hz is None:
        raise AfstreamError(f"{options.port}: it states no rate to trust. Give one with --fs.")
    return stated_hz


def columns_of(options: LiveOptions, layout: Layout) -> list[int]:
    for channel in options.channels:
        if channel not in layout.channels:
            raise AfstreamError(
                f"{options.port}: it sends no channel {channel}. "
                f"Choose --channels from 1 to {len(layout.channels)}."
            )
    return [layout.channels.index(channel) for channel in options.channels or layout.usual]


def _lead_names(layout: Layout, columns: list[int]) -> list[str]:
    """Keep the board's labels if a reader of the record will take them all for ECG leads."""
    labels = [layout.labels[column] if layout.labels else "" for column in columns]
    are_plain = all(label.isalnum() for label in labels) and len(set(labels)) == len(labels)
    if are_plain and len(pick_ecg(labels, [None] * len(labels))) == len(labels):
        return labels
    return [f"ECG{layout.channels[column]}" for column in columns]


def _rescaling(options: LiveOptions, earlier: Earlier, leads: list[str], scale: Scale) -> float:
    """Return the factor from the board's counts to the resumed record's, or refuse the board."""
    old = earlier.scale
    ratio = old.gain / scale.gain
    # The decimals that are kept of a text device's fractions depend on its first values.
    has_scale = math.isclose(ratio, 1) or options.device == "text"
    is_alike = (old.baseline, old.calibrated) == (scale.baseline, scale.calibrated)
    if tuple(leads) != earlier.leads or scale.bits > old.bits or not (has_scale and is_alike):
        raise AfstreamError(
            f"{options.folder}: its recording has other leads or another scale than this board. "
            "Give --channels, --gain and --uv-per-count as at first, or record into a new folder."
        )
    return ratio


def _scale(options: LiveOptions, layout: Layout) -> Scale:
    uv_per_unit = options.uv_per_count or layout.uv_per_unit
    return Scale(
        bits=layout.bits,
        baseline=layout.baseline,
        gain=layout.counts_per_unit * (1000 / uv_per_unit if uv_per_unit else 1.0),
        calibrated=uv_per_unit is not None,
    )
