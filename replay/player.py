"""Paced, seekable playback of a recording."""

import math
import time
from collections.abc import Callable

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.recordings.base import Recording

FLAT_OUT = math.inf


class Player:
    """Says which samples are due. It has no thread and never sleeps: call it from a timer.

    `take` returns the samples; `advance` only moves on, for a caller that draws around a cursor.
    What is due follows from the time since the last change, so late calls cause no drift.
    A new player is paused at the start. Use it from one thread.
    """

    def __init__(
        self,
        recording: Recording,
        *,
        speed: float = 1.0,
        loop: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.loop = loop
        self._recording = recording
        self._fs_hz = recording.info.fs_hz
        self._length = recording.info.length
        self._clock = clock
        self._speed = _checked(speed)
        self._playing = False
        self._position = 0
        self._anchor()

    @property
    def position_s(self) -> float:
        """The time of the next sample."""
        return self._position / self._fs_hz

    @property
    def playing(self) -> bool:
        """False when paused, and at the end."""
        return self._playing

    @property
    def finished(self) -> bool:
        return self._position == self._length and not self.loop

    @property
    def speed(self) -> float:
        """A multiple of real time, or FLAT_OUT."""
        return self._speed

    @speed.setter
    def speed(self, speed: float) -> None:
        self._speed = _checked(speed)
        self._anchor()

    def play(self) -> None:
        if not self._playing and not self.finished:
            self._playing = True
            self._anchor()

    def pause(self) -> None:
        self._playing = False

    def seek(self, time_s: float) -> None:
        """Go to a time, or to the nearer end if it lies outside the recording."""
        self._position = round(min(max(time_s * self._fs_hz, 0), self._length))
        self._anchor()

    def advance(self, most_s: float = 60.0) -> range:
        """Move past the samples that are due and return their indexes.

        One call covers at most `most_s` of signal and stops at the end; the rest stays due.
        """
        if not self._playing:
            return range(self._position, self._position)
        if self.loop and self._position == self._length:
            self._position = 0
        count = min(max(1, round(most_s * self._fs_hz)), self._length - self._position)
        if self._speed != FLAT_OUT:
            due = (self._clock() - self._anchor_s) * self._speed * self._fs_hz
            count = int(min(count, due + 1e-6 - self._played))
        self._played += count
        self._position += count
        self._playing = not self.finished
        return range(self._position - count, self._position)

    def take(self, most_s: float = 60.0) -> Floats:
        """Like `advance`, but return the samples."""
        due = self.advance(most_s)
        return self._recording.read(due.start, due.stop)

    def _anchor(self) -> None:
        self._anchor_s = self._clock()
        self._played = 0


def _checked(speed: float) -> float:
    if not speed > 0:
        raise AfstreamError(f"The speed must be above 0, not {speed:g}. Real time is 1.")
    return speed
