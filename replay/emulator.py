"""Play a recording as a serial device."""

import math
import threading
import warnings
from typing import Self

import numpy as np

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.recordings.base import Recording
from replay.boards import BOARDS
from replay.faults import Faults, corrupt, within
from replay.player import FLAT_OUT, Player
from replay.resampled import Resampled
from replay.wires import Wire

_TICK_S = 0.01
_CHUNK_S = 10.0
_TYPICAL_PEAK_MV = 1.2


class Emulator:
    """A board on a wire, which it unplugs at the end. Playback waits for a host to listen.

    `run` blocks. As a context manager, it runs on a thread of its own:

        with Emulator(recording, "cyton", PseudoTerminal()) as emulator:
            ...  # open emulator.wire.name
    """

    def __init__(
        self,
        recording: Recording,
        device: str,
        wire: Wire,
        *,
        fs_hz: float | None = None,
        speed: float = 1.0,
        loop: bool = False,
        faults: Faults | None = None,
    ) -> None:
        if device not in BOARDS:
            raise AfstreamError(f"There is no device {device!r}. Choose from {', '.join(BOARDS)}.")
        self.wire = wire
        self._recording = recording
        self._faults = faults or Faults()
        self._random = np.random.default_rng(self._faults.seed)
        kind = BOARDS[device]
        middle, peak = _level(recording)
        self._to_mv = 1.0 if recording.info.calibrated else _TYPICAL_PEAK_MV / peak
        is_centred = kind.is_ac_coupled or not recording.info.calibrated
        self._offset = middle if is_centred else np.zeros_like(middle)
        self.board = kind(fs_hz or kind.usual_hz or recording.info.fs_hz, peak * self._to_mv)
        self._fs_hz = self.board.fs_hz
        self._player = Player(Resampled(recording, self._fs_hz), speed=speed, loop=loop)
        self._played = 0
        self._counter = 0
        self._outgoing = bytearray()
        self._burst = bytearray()
        self._is_rejoining = False
        self._stopping = threading.Event()

    def run(self) -> None:
        """Play until the end of the recording, or until `stop`."""
        try:
            while not self._stopping.is_set() and (self._outgoing or not self._player.finished):
                self._step()
            if not self._stopping.is_set():
                self.wire.drain()
        finally:
            self.wire.unplug()

    def stop(self) -> None:
        self._stopping.set()

    def __enter__(self) -> Self:
        self._thread = threading.Thread(target=self.run, name="afstream-replay", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._thread.join()

    @property
    def _played_s(self) -> float:
        return self._played / self._fs_hz

    def _step(self) -> None:
        wire, board, player = self.wire, self.board, self._player
        had_host = wire.has_host
        is_busy = player.playing and player.speed == FLAT_OUT and not self._outgoing
        heard = wire.exchange(self._outgoing, 0 if is_busy else _TICK_S)
        if had_host and not wire.has_host:
            self._power_on()
        self._outgoing += board.hear(heard)
        if board.fs_hz != self._fs_hz:
            self._change_rate(board.fs_hz)
        elif wire.has_host and board.streaming:
            player.play()
            if self._is_rejoining and player.speed != FLAT_OUT:
                self._played += len(player.advance())
            self._is_rejoining = False
            if not self._outgoing:
                self._play()
        elif self._is_rejoining and player.speed != FLAT_OUT:
            self._played += len(player.advance())  # The signal goes on until the host is back.
        else:
            player.pause()

    def _power_on(self) -> None:
        self.board.power_on()
        self._counter = 0
        self._outgoing.clear()
        self._burst.clear()

    def _change_rate(self, fs_hz: float) -> None:
        old = self._player
        self._played = round(self._played_s * fs_hz)
        self._fs_hz = fs_hz
        self._player = Player(Resampled(self._recording, fs_hz), speed=old.speed, loop=old.loop)
        self._player.seek(old.position_s)

    def _play(self) -> None:
        faults, began_s = self._faults, self._played_s
        coming = [span for span in faults.unplugged if span.end_s > began_s + 1 / self._fs_hz]
        unplug = min(coming, default=None)
        left_s = unplug.start_s - began_s if unplug else math.inf
        if unplug and left_s < 0.5 / self._fs_hz:
            self._stay_away(unplug.end_s)
            return
        self._burst += self._frames(self._player.take(min(_CHUNK_S, left_s)))
        is_held = faults.burst_s and began_s // faults.burst_s == self._played_s // faults.burst_s
        if not is_held or self._player.finished:
            self._outgoing += self._burst
            self._burst.clear()

    def _frames(self, samples: Floats) -> bytes:
        if not len(samples):
            return b""
        faults, order = self._faults, np.arange(len(samples))
        times_s, counters = (self._played + order) / self._fs_hz, self._counter + order
        self._played += len(samples)
        self._counter += len(samples)
        mv = (samples - self._offset) * self._to_mv
        mv[within(faults.lead_off, times_s)] = np.nan
        lost = within(faults.dropouts, times_s) | (self._random.random(len(mv)) < faults.drop_share)
        data = self.board.encode(mv[~lost], counters[~lost])
        return corrupt(data, faults.corrupt_share, self._random)

    def _stay_away(self, until_s: float) -> None:
        self.wire.drain()
        self.wire.unplug()
        self._power_on()
        while (left_s := until_s - self._played_s) >= 0.5 / self._fs_hz:
            if self._stopping.wait(_TICK_S) or self._player.finished:
                return
            self._played += len(self._player.advance(left_s))
        self.wire.plug()
        self._is_rejoining = True


def _level(recording: Recording) -> tuple[Floats, float]:
    """Return each lead's middle and the largest swing, from pieces all over the recording."""
    info = recording.info
    starts = np.linspace(0, info.length, 30, endpoint=False).astype(int)
    samples = np.concatenate([recording.read(at, at + round(2 * info.fs_hz)) for at in starts])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a lead of only NaN
        middle = np.nan_to_num(np.nanmedian(samples, axis=0))
    swing = np.percentile(np.nan_to_num(np.abs(samples - middle)), 99.9, axis=0).max()
    return middle, 1.2 * float(swing) or 1.0
