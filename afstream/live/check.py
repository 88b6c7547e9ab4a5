"""Look at a board's signal before recording it. Nothing is written."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from afstream.arrays import Floats
from afstream.devices.catalog import make_protocol
from afstream.devices.link import Link
from afstream.devices.protocol import Frames, Layout
from afstream.engine.settings import MAX_FS_HZ, MIN_FS_HZ
from afstream.errors import AfstreamError
from afstream.live.acquisition import POLL_S, SILENT_S, clock_s
from afstream.live.capture import columns_of, stated_rate
from afstream.live.channel_quality import ChannelQuality, appraise
from afstream.live.rate import rounded_rate
from afstream.live.state import LiveOptions
from afstream.live.timeline import Timeline

JUDGED_S = 12.0
TRACE_S = 4.0

_LEAST_S = 6.0
_APPRAISAL_STEP_S = 1.0


@dataclass(frozen=True, kw_only=True)
class Sight:
    """A snapshot of the last seconds of every channel, in counts."""

    device: str
    channels: tuple[int, ...]
    usual: tuple[int, ...]
    """Those that a recording with the same options would capture."""
    fs_hz: float
    counts: Floats
    seen_s: float
    """How much signal has come in all."""
    may_copy: bool
    """Whether the inputs share one converter, so that an open one copies the one before."""

    def trace(self, column: int, points: int) -> tuple[Floats, Floats]:
        """Return the lowest and highest value at each point of a plot, from 0 to 1, or NaN."""
        signal = np.full(round(TRACE_S * self.fs_hz), np.nan)
        latest = self.counts[-len(signal) :, column]
        signal[len(signal) - len(latest) :] = latest
        starts = np.arange(points) * len(signal) // points
        # Each point reaches to the next, so that a steep line has no holes.
        joints = signal[np.append(starts[1:], -1)]
        low = np.fmin(np.fmin.reduceat(signal, starts), joints)
        high = np.fmax(np.fmax.reduceat(signal, starts), joints)
        bottom, top = np.fmin.reduce(low), np.fmax.reduce(high)
        height = max(top - bottom, 20.0)  # The last bits of an idle input must not fill the plot.
        middle = (top + bottom) / 2
        return (low - middle) / height + 0.5, (high - middle) / height + 0.5


class SignalCheck:
    """Reads and judges on threads of its own. The folder of the options plays no part."""

    def __init__(self, options: LiveOptions) -> None:
        self.sight: Sight | None = None
        self.appraisals: list[ChannelQuality] = []
        self.judged_s = 0.0
        """How much signal had come when the appraisals were made."""
        self.activity = "Connecting"
        """What there is to wait for, while there are no appraisals."""
        self.failure: AfstreamError | None = None
        self._options = options
        kind = type(make_protocol(options.device, options.setup))
        setup = replace(options.setup, channels=options.channels or kind.optional_channels)
        self._stopping, self._closed = threading.Event(), threading.Event()
        self._link = Link(options.port, kind(setup), options.baud, self._stopping)
        self.is_starved = False
        """Whether the board has stopped sending samples."""

    def start(self) -> None:
        for job in (self._read, self._judge):
            threading.Thread(target=self._run, args=[job], daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Return true once the port is closed, or false after the timeout."""
        return self._closed.wait(timeout_s)

    def _run(self, job: Callable[[], None]) -> None:
        try:
            job()
        except Exception as error:
            unforeseen = AfstreamError(f"The check failed: {type(error).__name__}: {error}.")
            failure = error if isinstance(error, AfstreamError) else unforeseen
            self.failure = self.failure or failure
        finally:
            self.stop()
            if job == self._read:
                self._link.close()
                self._closed.set()

    def _read(self) -> None:
        link, options = self._link, self._options
        frames = link.connect(lambda: self._wait_for("Waiting for the device to send"))
        while link.protocol.layout is None and link.is_open and not self._stopping.is_set():
            self.is_starved = True
            self._wait_for("Lead off: check the electrodes")
            frames = link.read()
        if layout := link.protocol.layout:
            self._wait_for("Listening")
            self._follow(layout, frames)
        if not (link.is_open or self._stopping.is_set()):
            raise AfstreamError(f"{options.port}: the device is disconnected. Check the cable.")

    def _follow(self, layout: Layout, frames: Frames) -> None:
        link, options = self._link, self._options
        stated_hz = stated_rate(options, layout)
        timeline = Timeline(layout.modulus, stated_hz, use_clock=not options.trust_fs)
        usual = link.protocol.usual_channels
        # A text device's other columns are times and rates. Elsewhere, any may be wired.
        channels = options.channels or (layout.channels if usual else layout.usual)
        columns = columns_of(replace(options, channels=channels), layout)
        counts, heard_s = np.empty((0, len(columns))), clock_s()
        while link.is_open and not self._stopping.is_set():
            heard_s = clock_s() if len(frames) else heard_s
            self.is_starved = clock_s() - heard_s > SILENT_S
            for block in timeline.push(frames, clock_s()):
                self._check_rate(stated_hz or timeline.meter.measured_hz)
                rough_hz = timeline.meter.rough_hz or layout.fs_hz or MIN_FS_HZ
                fs_hz = min(max(stated_hz or rounded_rate(rough_hz), MIN_FS_HZ), MAX_FS_HZ)
                kept = round(JUDGED_S * fs_hz)
                gap = np.full((min(block.gap, kept), len(columns)), np.nan)
                counts = np.concatenate([counts, gap, block.counts[:, columns]])[-kept:]
                self.sight = Sight(
                    device=link.protocol.name,
                    channels=channels,
                    usual=options.channels or usual or layout.usual,
                    fs_hz=fs_hz,
                    counts=counts,
                    seen_s=timeline.length / fs_hz,
                    may_copy=layout.uv_per_unit is None,
                )
            time.sleep(POLL_S if link.is_trickling else 0)
            frames = link.read()

    def _check_rate(self, fs_hz: float | None) -> None:
        if fs_hz and not 0.9 * MIN_FS_HZ < fs_hz < 1.1 * MAX_FS_HZ:
            raise AfstreamError(
                f"{self._options.port}: it sends {fs_hz:.0f} samples a second, and analysis needs "
                f"{MIN_FS_HZ:g} to {MAX_FS_HZ:g}. For a replay at another speed, give --fs."
            )

    def _wait_for(self, activity: str) -> None:
        self.activity, self.appraisals = activity, []

    def _judge(self) -> None:
        from afstream.compiling import on_first_compilation

        with on_first_compilation(lambda: self._wait_for("Compiling the kernels (first run only)")):
            while not self._stopping.wait(_APPRAISAL_STEP_S):
                sight = self.sight
                if sight and self.is_starved:
                    self._wait_for("Nothing arrives: check the device's power")
                elif sight and sight.seen_s >= _LEAST_S:
                    found = appraise(
                        sight.counts, sight.fs_hz, sight.channels, may_copy=sight.may_copy
                    )
                    self.appraisals, self.judged_s = found, sight.seen_s
