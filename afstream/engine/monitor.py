"""The engine's public face: samples in, records out."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from afstream.engine.events import Event, Now, Summary
from afstream.engine.settings import THRESHOLD, Canceller, Settings
from afstream.engine.stream import Engine


class Monitor:
    """Analyse an ECG as it arrives, in fixed memory.

    The events are the same however the signal is cut into chunks. A beat comes within 3 s of
    signal, the alert of a silence or a ventricular run within 10 s, a window within 28 s of its
    start, and a minute, episode or other alert with its last window.

    Parameters
    ----------
    fs_hz : float
        The sampling rate, from 100 to 2048 Hz.
    leads : int or sequence of str
        The number of leads, up to 12, or the names of the channels. Those named as something
        else than surface ECG, such as "ABP" or "CS12", are ignored.
    lead : int or str, optional
        The atrial lead, by name or by index among the ECG leads. By default it is the one with
        the clearest f-waves, and a lead named V1 is favoured.
    assume_af : bool
        Take every readable window as AF, and withhold none for its f-waves.
    threshold : float
        The highest SampEn that is paroxysmal-like.
    canceller : {"spatiotemporal", "svd", "average"}, optional
        By default spatiotemporal with several leads, and svd with one.
    millivolts : bool
        Whether the samples are in mV. Only then is the amplitude of the f-waves given.

    Raises
    ------
    AfstreamError
        If an argument is out of range.
    """

    def __init__(
        self,
        fs_hz: float,
        leads: int | Sequence[str] = 1,
        *,
        lead: int | str | None = None,
        assume_af: bool = False,
        threshold: float = THRESHOLD,
        canceller: Canceller | None = None,
        millivolts: bool = False,
    ) -> None:
        settings = Settings(
            lead=lead, assume_af=bool(assume_af), threshold=threshold, canceller=canceller
        )
        self._engine = Engine(fs_hz, leads, settings, millivolts=bool(millivolts))

    def push(self, samples: ArrayLike) -> list[Event]:
        """Take samples × channels, in any unit, with NaN for missing ones. Return new events."""
        return [event for batch in self._engine.push(samples) for event in batch.events()]

    def flush(self) -> list[Event]:
        """End the recording, and return the events that were still on their way."""
        return self._engine.flush().events()

    def now(self) -> Now:
        """Return a provisional finding, heart rate and signal state. It changes no event."""
        return self._engine.now()

    def summary(self) -> Summary:
        """Sum up the events returned so far."""
        return self._engine.summary()
