"""Read runs of a filler value as gaps.

Where samples were lost, many loggers write 0, the last sample or a number such as -9999. A quiet or
coarsely quantised ECG holds its value too, so a run counts only by how it starts and ends: the
signal's noise stops dead, or the signal leaps to the value and back.
"""

from dataclasses import replace

import numpy as np

from afstream.arrays import Bools, Floats, Ints
from afstream.recordings.base import Recording

_SHORTEST_S, _FEWEST_SAMPLES = 0.1, 12
_FLANK_S = 0.2
"""How much signal on each side of a run is looked at."""
_SURE_S = 0.5
"""No noisy signal holds a value for this long. Between beats, a quiet one does for less."""
_LONGEST_HELD_S = 1.0
"""A value other than a filler that is held for longer is a flat lead, which the engine reports."""
_FEWEST_TURNS = 6
"""A flank with this many turning points has noise. A noiseless QRS complex has three."""
_SEARCH_STEP = 65_536
_SURVEYED_S, _SURVEY_STEP_S = 300, 30
# Numbers that stand for "no sample": as written, or converted from µV or V.
_SENTINELS = np.outer(
    [-999_999, -99_999, -9999, 9999, -32_768, 32_767, 65_535], [1e-3, 1, 1e3]
).ravel()
_FILLERS = np.r_[0, -1, -999, _SENTINELS]


class WithoutFillers(Recording):
    """What is a gap does not depend on the pieces in which the recording is read."""

    def __init__(self, source: Recording) -> None:
        self._source = source
        self.info = info = source.info
        self._shortest = max(_FEWEST_SAMPLES, round(_SHORTEST_S * info.fs_hz))
        self._sure = round(_SURE_S * info.fs_hz)
        self._flank = max(2 * _FEWEST_SAMPLES, round(_FLANK_S * info.fs_hz))
        self._longest_held = round(_LONGEST_HELD_S * info.fs_hz)
        self._long_runs: dict[int, tuple[int, int, bool]] = {}  # each lead's latest
        if count := self._survey():
            where = f" in the first {_SURVEYED_S // 60} min" * (info.duration_s > _SURVEYED_S)
            warning = f"Runs of a filler value are read as gaps: {count:,}{where}."
            self.info = replace(info, warnings=(*info.warnings, warning))

    def read(self, start: int, stop: int) -> Floats:
        return self._read(*self.info.clip(start, stop))[0]

    def close(self) -> None:
        self._source.close()

    def _survey(self) -> int:
        step = round(_SURVEY_STEP_S * self.info.fs_hz)
        starts = range(0, min(self.info.length, step * _SURVEYED_S // _SURVEY_STEP_S), step)
        return len({at for start in starts for at in self._read(start, start + step)[1]})

    def _read(self, start: int, stop: int) -> tuple[Floats, list[int]]:
        """Return the samples, and where the runs that were taken out of them start."""
        margin = self._longest_held + self._flank + 1
        first = max(0, start - margin)
        samples = self._source.read(first, stop + margin)
        found = []
        for lead in range(samples.shape[1]):
            for low, high in self._fillers(np.ascontiguousarray(samples[:, lead]), first, lead):
                if low < stop and high > start:
                    samples[max(0, low - first) : high - first, lead] = np.nan
                    found.append(low)
        return samples[start - first : stop - first], found

    def _fillers(self, signal: Floats, first: int, lead: int) -> list[tuple[int, int]]:
        starts, stops = _runs(signal, self._shortest)
        is_long = stops - starts > self._longest_held
        found = [
            run
            for at in starts[is_long].tolist()
            if _is_among(signal[at : at + 1], _FILLERS)[0]
            and (run := self._long_filler(lead, first + at, float(signal[at])))
        ]
        starts, stops = starts[~is_long], stops[~is_long]
        if len(starts) == 0:
            return found
        padded = np.pad(signal, self._flank, constant_values=np.nan)
        reach = np.arange(self._flank)
        before = padded[starts[:, None] + self._flank - 1 - reach]
        after = padded[stops[:, None] + self._flank + reach]
        filled = self._are_filled(signal[starts], stops - starts, np.stack([before, after]))
        return found + [
            (first + low, first + high)
            for low, high in zip(starts[filled].tolist(), stops[filled].tolist(), strict=True)
        ]

    def _long_filler(self, lead: int, inside: int, value: float) -> tuple[int, int] | None:
        """Follow a run to its ends, which may be hours away."""
        low, high, filled = self._long_runs.get(lead, (0, 0, False))
        if not low <= inside < high:
            low, high = (self._end(lead, inside, value, way) for way in (-1, 1))
            flanks = np.full((2, 1, self._flank), np.nan)
            before = self._source.read(low - self._flank, low)[::-1, lead]
            after = self._source.read(high, high + self._flank)[:, lead]
            flanks[0, 0, : len(before)], flanks[1, 0, : len(after)] = before, after
            filled = bool(self._are_filled(np.array([value]), np.array([high - low]), flanks)[0])
            self._long_runs[lead] = (low, high, filled)
        return (low, high) if filled else None

    def _are_filled(self, values: Floats, lengths: Ints, flanks: Floats) -> Bools:
        around = _Flanks(flanks - values[:, None])
        # In EDF, a count of 0 may stand for half a step.
        is_filler = _is_among(values, _FILLERS) | (np.abs(values) < 0.51 * around.quantum)
        is_sure = lengths >= self._sure
        is_filler &= is_sure | around.has_both_sides | (values != 0)
        is_cut_off = is_filler & (lengths >= self._shortest) & around.breaks_off()
        is_held = is_sure & around.stops_dead(is_filler)
        filled: Bools = (is_filler & around.leaps()) | is_cut_off | is_held
        return filled

    def _end(self, lead: int, at: int, value: float, way: int) -> int:
        while True:
            low, high = sorted((at, at + way * _SEARCH_STEP))
            same = self._source.read(low, high)[::way, lead] == value
            held = len(same) if same.all() else int(same.argmin())
            at += way * held
            if held < _SEARCH_STEP:
                return at


class _Flanks:
    """The samples beside runs, less the runs' values, as sides × runs × samples.

    They lead away from a run, and are NaN where there are none.
    """

    def __init__(self, flanks: Floats) -> None:
        steps = np.diff(flanks)
        self._flanks, self._sizes, self._edges = flanks, np.abs(steps), np.abs(flanks[..., 0])
        self.quantum = np.where(self._sizes > 0, self._sizes, np.inf).min(axis=(0, 2))
        """The smallest step, which is taken for the resolution of the converter."""
        self.has_both_sides = np.isfinite(self._edges).all(axis=0)
        self._repeats = np.mean(steps == 0, axis=2)
        self._turns = np.count_nonzero(steps[..., 1:] * steps[..., :-1] < 0, axis=2)
        is_noisy = (self._turns >= _FEWEST_TURNS) & (self._repeats < 0.35)
        self._is_noisy = (is_noisy & (self._share_of_steps_over(1.5) > 0.25)).any(axis=0)
        # Some recorders round all that is near the baseline to it, so it abounds in the flanks.
        is_moving = (self._repeats < 0.6).all(axis=0)
        self._is_rare_value = is_moving & (np.mean(flanks == 0, axis=(0, 2)) < 0.06)
        # A signal that slides up to a value and never passes it has met the amplifier's limit.
        self._is_passed = (flanks > 0).any(axis=(0, 2)) & (flanks < 0).any(axis=(0, 2))

    def leaps(self) -> Bools:
        """Whether the signal is far away on each side that it has."""
        largest = np.fmax.reduce(self._sizes, axis=2, initial=0)
        is_far = self._edges > np.maximum(4 * largest, 16 * self.quantum)
        return np.asarray((is_far | np.isnan(self._edges)).all(axis=0) & is_far.any(axis=0))

    def breaks_off(self) -> Bools:
        """Whether there is a step at either end that the signal's slope does not explain."""
        slopes = np.where(self._is_noisy, 2, 3) * self._sizes[..., :3].mean(axis=2)
        share = np.where(self._is_passed | self._is_noisy, 0.05, 0.3)
        least = np.maximum(slopes, share * np.abs(self._flanks).mean(axis=2))
        is_abrupt = self._edges > np.maximum(6.5 * self.quantum, least)
        # A patient simulator's waves glide into a baseline that has no noise.
        glides = (self._edges < 1.5 * self.quantum) & (self._turns < 2)
        return np.asarray(self._is_rare_value & is_abrupt.any(axis=0) & ~glides.any(axis=0))

    def stops_dead(self, is_filler: Bools) -> Bools:
        """Whether the signal is too lively on both sides to have rested."""
        is_noisy = self._is_noisy & (self._repeats < 0.35).all(axis=0)
        is_noisy &= self._is_passed | is_filler
        is_wavy = is_filler & self._is_passed & (self._turns > 1).all(axis=0)
        is_apart = self._is_rare_value & (self._edges > 2.5 * self.quantum).any(axis=0)
        is_finely_resolved = (self._share_of_steps_over(3.5) > 0.6).all(axis=0)
        return np.asarray((is_noisy | is_wavy) & is_apart | (is_noisy & is_finely_resolved))

    def _share_of_steps_over(self, quanta: float) -> Floats:
        return np.asarray(np.mean(self._sizes > quanta * self.quantum[:, None], axis=2))


def _runs(signal: Floats, shortest: int) -> tuple[Ints, Ints]:
    """Return the runs of one value that are long enough, and those of a sentinel however short."""
    held = np.flatnonzero(signal[shortest - 1 :] == signal[: max(0, len(signal) - shortest + 1)])
    # Thinning these out first spares most signals the search for runs.
    for offset in (shortest // 2, 1, shortest - 2, shortest // 3):
        held = held[signal[held + offset] == signal[held]]
    low, high = np.fmin.reduce(signal, initial=0), np.fmax.reduce(signal, initial=0)
    sentinels = _SENTINELS[(1.001 * low <= _SENTINELS) & (1.001 * high >= _SENTINELS)]
    if len(held) == len(sentinels) == 0:
        return held, held
    starts = np.flatnonzero(np.r_[True, signal[1:] != signal[:-1]])
    stops = np.r_[starts[1:], len(signal)]
    wanted = (stops - starts >= shortest) | _is_among(signal[starts], sentinels)
    return starts[wanted], stops[wanted]


def _is_among(values: Floats, numbers: Floats) -> Bools:
    found = np.zeros(len(values), bool)
    for number in numbers:
        found |= np.abs(values - number) <= 1e-9 * abs(number)
    return found
