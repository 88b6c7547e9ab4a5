"""Leave out channels that plainly hold something other than an ECG, whatever their names.

The test is for what a channel is, never for beats: ventricular fibrillation, asystole and noise
have none, and must reach the engine. One excerpt that could be an ECG clears its channel.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from afstream.arrays import Floats
from afstream.recordings.base import Recording
from afstream.recordings.leads import choice_error

_EXCERPT_S, _SHORTEST_S = 10.0, 4.0
_MOST_EXCERPTS = 360
_QUIET_MV = 0.5
"""Asystole with a wandering baseline stays within this."""
_QUIET_COUNTS = 16
_HOLD_S = 0.05
_SLOW_HZ, _CARDIAC_HZ, _SHARP_HZ, _TOP_HZ = 0.75, 3.0, 8.0, 25.0
_DOUBTFUL_EXCERPTS = 3
_NO_SIGNAL = "no signal"


def screened(recording: Recording) -> Recording:
    """Return the recording with only those leads that can be an ECG, or refuse it."""
    info = recording.info
    suspects: dict[int, Counter[str]] = {lead: Counter() for lead in range(len(info.leads))}
    """For each lead that no excerpt has cleared yet, how often it looked like what."""
    warnings = []
    for start, stop in excerpts(info.length, round(_EXCERPT_S * info.fs_hz)):
        samples = recording.read(start, stop)
        if _are_shared_spikes(samples):
            suspects.clear()
        for lead in list(suspects):
            look = _looks_like(samples[:, lead], info.fs_hz, calibrated=info.calibrated)
            if look is None and (counts := suspects.pop(lead)).total() >= _DOUBTFUL_EXCERPTS:
                usual = counts.most_common(1)[0][0]
                warnings.append(
                    f"{info.leads[lead]} often looks like {usual}. Check that it is ECG."
                )
            elif look not in (None, _NO_SIGNAL):
                suspects[lead][str(look)] += 1
        if not suspects:
            break
    looks = {lead: counts.most_common(1)[0][0] for lead, counts in suspects.items() if counts}
    recording.info = replace(info, warnings=(*info.warnings, *warnings))
    if not looks:
        return recording
    causes = "; ".join(f"{info.leads[lead]} looks like {look}" for lead, look in looks.items())
    if len(suspects) == len(info.leads):
        raise choice_error(f"it holds no ECG: {causes}", info.channels)
    kept = [lead for lead in range(len(info.leads)) if lead not in looks]
    return _SomeLeads(recording, kept, f"Left out for being no ECG: {causes}.")


def _looks_like(signal: Floats, fs_hz: float, *, calibrated: bool) -> str | None:
    """Name what an excerpt looks like, or return None if it could be an ECG."""
    known = np.flatnonzero(np.isfinite(signal))
    if len(known) < _SHORTEST_S * fs_hz or np.ptp(signal[known]) == 0:
        return _NO_SIGNAL
    signal = np.interp(np.arange(known[0], known[-1] + 1), known, signal[known])
    if _is_quiet(signal, calibrated):
        return None
    if _is_stepped(signal, round(_HOLD_S * fs_hz)):
        return "a flag or marker"
    if _is_sawtooth(signal, fs_hz):
        return "a sawtooth or counter"
    return "breathing or another slow wave" if _is_slow(signal, fs_hz) else None


def excerpts(length: int, size: int) -> Iterator[tuple[int, int]]:
    """Yield the bounds of evenly spaced excerpts.

    They come in bit-reversed order, so that the first few already span the whole recording.
    """
    count = min(-(-length // size), _MOST_EXCERPTS)
    starts = np.linspace(0, max(0, length - size), count).astype(int).tolist()
    for index in sorted(range(count), key=lambda index: f"{index:016b}"[::-1]):
        yield starts[index], starts[index] + size


def _are_shared_spikes(samples: Floats) -> bool:
    """A flag is one channel. Spikes in all leads at once may be a pacemaker's, without capture."""
    is_off = np.abs(samples - np.median(samples, axis=0)) > 0
    is_shared = samples.shape[1] > 1 and np.array_equal(is_off.any(axis=1), is_off.all(axis=1))
    return bool(is_shared and 0 < is_off.mean() < 0.03)


def _is_quiet(signal: Floats, calibrated: bool) -> bool:
    if calibrated:
        return bool(np.ptp(signal) < _QUIET_MV)
    # A flag rests at 0, and a converter's counts in the middle of their range.
    return bool(np.ptp(signal) <= _QUIET_COUNTS and signal.min() != 0 and np.all(signal % 1 == 0))


def _is_stepped(signal: Floats, hold: int) -> bool:
    """Whether it holds a value beside nearly every change, or dwells at its extremes."""
    held = np.diff(np.r_[-1, np.flatnonzero(np.diff(signal)), len(signal) - 1])
    if np.mean(np.maximum(held[1:], held[:-1]) >= hold) > 0.9:
        return True
    level = (signal - signal.min()) / np.ptp(signal)
    if max(np.mean(level == 0), np.mean(level == 1)) > 0.97:
        return True
    low, high = np.mean(level < 0.1), np.mean(level > 0.9)
    crossings = np.count_nonzero(np.diff(level > 0.5))  # hum that is clipped has many
    return bool(low + high > 0.99 and min(low, high) > 0.03 and crossings < len(signal) / hold / 2)


def _is_sawtooth(signal: Floats, fs_hz: float) -> bool:
    """Whether it nearly always moves one way, and comes back in leaps."""
    for size in (1, round(fs_hz / 30)):  # the means of several samples see through noise
        steps = np.diff(signal[: len(signal) // size * size].reshape(-1, size).mean(axis=1))
        steps *= np.sign(np.median(steps))
        onward, back = steps[steps > 0], steps[steps < 0]
        is_even = len(back) and np.quantile(onward, 0.9) < 4 * np.median(onward)
        if is_even and len(onward) > 0.88 * len(steps) and -back.sum() > onward.sum() / 3:
            return True
    return False


def _is_slow(signal: Floats, fs_hz: float) -> bool:
    """Whether slow waves dwarf the band of the heart, in which no complexes stand out."""
    ramp = np.linspace(signal[0], signal[-1], len(signal))
    spectrum = np.fft.rfft(np.r_[signal - ramp, (ramp - signal)[::-1]])
    hz = np.fft.rfftfreq(2 * len(signal), 1 / fs_hz)
    slow, below_cardiac, below_sharp, below_top = (
        np.fft.irfft(spectrum / (1 + (hz / edge_hz) ** 6))[: len(signal)]
        for edge_hz in (_SLOW_HZ, _CARDIAC_HZ, _SHARP_HZ, _TOP_HZ)
    )
    cardiac, sharp = below_top - below_cardiac, below_top - below_sharp
    if np.abs(cardiac).max() < 1e-4 * np.ptp(signal):
        return True
    # An amplifier that settles, or recovers from a shock, makes no waves to and fro in both halves.
    if abs(signal[-1] - signal[0]) > 0.7 * np.abs(np.diff(slow + ramp)).sum():
        return False
    place = np.linspace(-1, 1, len(signal))
    halves = np.array_split(slow + ramp, 2)
    wave = min((slow - np.polyval(np.polyfit(place, slow, 2), place)).std(), *map(np.std, halves))
    # Airflow has steep flanks. They come in bursts, where fibrillation goes on.
    is_in_bursts = np.median(np.abs(cardiac)) < 0.5 * cardiac.std()
    if cardiac.std() > (0.2 if is_in_bursts else 0.05) * wave or sharp.std() > 0.04 * wave:
        return False
    size = round(0.25 * fs_hz)
    peaks = np.abs(sharp[: len(sharp) // size * size]).reshape(-1, size).max(axis=1)
    third_peak = np.sort(peaks)[-3]
    has_complexes = third_peak > max(8 * np.median(np.abs(sharp)), 0.01 * wave)
    return not (has_complexes and sharp.std() > 0.4 * cardiac.std())


class _SomeLeads(Recording):
    def __init__(self, source: Recording, kept: list[int], warning: str) -> None:
        self._source, self._kept = source, kept
        info = source.info
        leads = tuple(info.leads[lead] for lead in kept)
        self.info = replace(info, leads=leads, warnings=(*info.warnings, warning))

    def read(self, start: int, stop: int) -> Floats:
        return self._source.read(start, stop).take(self._kept, axis=1)

    def close(self) -> None:
        self._source.close()
