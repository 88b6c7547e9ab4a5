"""Judge some seconds of each channel: is it ECG, how clean, and would it show f-waves?"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from afstream.arrays import Floats
from afstream.catalog.findings import FINDINGS
from afstream.engine.events import Beat, Finding, Window

State = Literal["good", "noisy", "no_ecg", "floating", "off"]
FWaves = Literal["clear", "weak", "likely", "unlikely"]
"""The first two are seen in AF. Without AF, the P waves let the others be guessed."""

STATES: dict[State, str] = {
    "good": "Good",
    "noisy": "Noisy",
    "no_ecg": "No ECG found",
    "floating": "Floating?",
    "off": "Lead off or open",
}
F_WAVES: dict[FWaves, str] = {
    "clear": "f-waves are clear",
    "weak": "f-waves are weak",
    "likely": "should suit f-waves",
    "unlikely": "may not suit f-waves",
}
STRONG_HUM = 0.2

_PLACEMENT = (
    "F-waves are largest near V1: put the plus electrode in the fourth space between the ribs, at "
    "the right edge of the breastbone, and the minus electrode at the top of the breastbone."
)
_MAINS_HZ = (50.0, 60.0)
_COPY_CORRELATION = 0.9
_P_WAVE_S = (-0.28, -0.06)
_LEAST_P_OVER_NOISE = 8.0
_LEAST_P_OVER_QRS = 0.04
_LEAST_P_STEPS = 4


@dataclass(frozen=True, kw_only=True)
class ChannelQuality:
    channel: int
    state: State
    copy_of: int | None = None
    finding: Finding | None = None
    hr_bpm: float | None = None
    hum_hz: float | None = None
    hum: float = 0.0
    """From peak to peak, as a share of the QRS; without beats, of all the signal."""
    f_waves: FWaves | None = None

    @property
    def is_usable(self) -> bool:
        return self.state in ("good", "noisy")

    @property
    def findings(self) -> list[str]:
        hum = f"{self.hum_hz:g} Hz hum {100 * self.hum:.0f} %" if self.hum_hz else "no hum"
        parts = [
            f"a copy of channel {self.copy_of}" if self.copy_of else "",
            FINDINGS[self.finding].title if self.finding and self.finding != "other" else "",
            f"{self.hr_bpm:.0f} bpm" if self.hr_bpm else "",
            hum if self.state != "off" else "",
            F_WAVES[self.f_waves] if self.f_waves else "",
        ]
        return list(filter(None, parts))


def appraise(
    samples: Floats, fs_hz: float, channels: Sequence[int], *, may_copy: bool
) -> list[ChannelQuality]:
    """Judge each channel. With `may_copy`, an open input may show a copy of the one before."""
    found = []
    for column, channel in enumerate(channels):
        signal = samples[:, column]
        if np.isnan(signal).mean() > 0.5 or np.nanmin(signal) == np.nanmax(signal):
            found.append(ChannelQuality(channel=channel, state="off"))
        elif may_copy and column and _is_copy(signal, samples[:, column - 1], found[-1].is_usable):
            hum_hz, hum = _hum(_filled(signal), fs_hz, float(np.ptp(_filled(signal))))
            original = found[-1].copy_of or found[-1].channel
            found.append(
                ChannelQuality(
                    channel=channel, state="floating", copy_of=original, hum_hz=hum_hz, hum=hum
                )
            )
        else:
            found.append(_appraise(channel, signal, fs_hz))
    return found


def advice(appraisals: Sequence[ChannelQuality]) -> str:
    """Return the one thing that is most worth doing."""
    usable = [each for each in appraisals if each.is_usable]
    if any(each.finding == "ventricular" for each in usable):
        return "This looks like a ventricular rhythm, or strong motion. Look at the person first."
    if not usable:
        is_humming = any(each.hum > STRONG_HUM for each in appraisals)
        return (
            f"No channel shows an ECG{', and there is hum, as on an open input' * is_humming}. "
            f"Check the person, the electrodes with their reference, and the cable. {_PLACEMENT}"
        )
    if all(each.hum > STRONG_HUM for each in usable):
        return (
            "Mains hum is strong. Check the reference electrode, unplug the charger, and keep the "
            "leads together and away from power cables."
        )
    if not any(each.state == "good" for each in usable):
        return "The signal is noisy. Sit still, clean the skin, and put the electrodes over bone."
    if suited := [str(each.channel) for each in usable if each.f_waves in ("clear", "likely")]:
        return f"Ready to record. For f-waves, channel {' or '.join(suited)} looks best."
    return f"The rhythm can be read, but SampEn may be withheld. {_PLACEMENT}"


def _appraise(channel: int, signal: Floats, fs_hz: float) -> ChannelQuality:
    from afstream.engine.monitor import Monitor

    monitor = Monitor(fs_hz)
    events = monitor.push(signal) + monitor.flush()
    windows = [event for event in events if isinstance(event, Window)]
    beats = [event for event in events if isinstance(event, Beat)]
    readable = [window for window in windows if window.finding not in ("unreadable", "no_beats")]
    signal = _filled(signal)
    if len(readable) <= len(windows) / 3:
        hum_hz, hum = _hum(signal, fs_hz, float(np.ptp(signal)))
        is_off = sum(w.signal in ("missing", "flat", "railed") for w in windows) > len(windows) / 2
        state: State = "off" if is_off else "floating" if hum > 0.5 else "no_ecg"
        return ChannelQuality(channel=channel, state=state, hum_hz=hum_hz, hum=hum)
    smooth = _smoothed(signal, fs_hz)
    peaks_s = np.array([beat.time_s for beat in beats if beat.kind == "normal"])
    complexes = _around(smooth, fs_hz, peaks_s, (-0.06, 0.06))
    qrs = float(np.median(np.ptp(complexes, axis=1)) if len(complexes) else np.ptp(signal))
    hum_hz, hum = _hum(signal, fs_hz, qrs)
    f_waves: FWaves | None = None
    finding = Counter(window.finding for window in readable).most_common(1)[0][0]
    if finding == "af":
        measured = sum(window.sampen is not None for window in readable)
        f_waves = "clear" if measured >= len(readable) / 2 else "weak"
    elif finding == "other":
        f_waves = _guess_from_p_waves(signal, _around(smooth, fs_hz, peaks_s, _P_WAVE_S), qrs)
    intervals_s = [beat.rr_s for beat in beats if beat.rr_s and finding != "ventricular"]
    is_clean = sum(window.signal == "good" for window in readable) >= 0.8 * len(windows)
    return ChannelQuality(
        channel=channel,
        state="good" if is_clean else "noisy",
        finding=finding,
        hr_bpm=60 / float(np.mean(intervals_s)) if intervals_s else None,
        hum_hz=hum_hz,
        hum=hum,
        f_waves=f_waves,
    )


def _guess_from_p_waves(signal: Floats, stretches: Floats, qrs: float) -> FWaves | None:
    """A lead that shows the atria well in sinus rhythm mostly does so in AF."""
    if len(stretches) < 4:
        return None
    along = np.linspace(-1, 1, stretches.shape[1])
    stretches = stretches - stretches.mean(axis=1, keepdims=True)
    stretches -= np.outer(stretches @ along / (along @ along), along)
    wave = np.median(stretches, axis=0)
    noise = np.median((stretches - wave).std(axis=1))
    step = np.diff(np.unique(signal)).min()
    needed = max(_LEAST_P_OVER_NOISE * noise, _LEAST_P_OVER_QRS * qrs, _LEAST_P_STEPS * step)
    return "likely" if np.ptp(wave) >= needed else "unlikely"


def _is_copy(signal: Floats, before: Floats, follows_ecg: bool) -> bool:
    both = ~np.isnan(signal + before)
    if both.mean() < 0.5:
        return False
    own, other = (each[both] - each[both].mean() for each in (signal, before))
    power, other_power = own @ own, other @ other
    is_alike = own @ other > _COPY_CORRELATION * np.sqrt(power * other_power)
    return bool(is_alike and (0.4 * other_power < power <= other_power or not follows_ecg))


def _hum(signal: Floats, fs_hz: float, size: float) -> tuple[float | None, float]:
    """Return the mains frequency whose line stands out, if one does, and its share of `size`."""
    taper = np.hanning(len(signal))
    power = np.abs(np.fft.rfft((signal - signal.mean()) * taper)) ** 2
    bins_hz = np.fft.rfftfreq(len(signal), 1 / fs_hz)
    lines = []
    for mains_hz in _MAINS_HZ:
        off_hz = np.abs(bins_hz - min(mains_hz, abs(fs_hz - mains_hz)))  # A low rate folds it.
        line, floor = power[off_hz < 0.7], np.median(power[(off_hz >= 0.7) & (off_hz < 4)])
        if line.max() > 30 * floor:
            amplitude = 2 * np.sqrt((line - floor).sum() / (len(signal) * (taper @ taper)))
            lines.append((2 * float(amplitude) / size, mains_hz))
    share, found_hz = max(lines, default=(0.0, None))
    return (found_hz, share) if share >= 0.01 else (None, 0.0)


def _filled(signal: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(signal))
    return np.asarray(np.interp(np.arange(len(signal)), known, signal[known]))


def _smoothed(signal: Floats, fs_hz: float) -> Floats:
    """Low-pass with a gain that falls from 1 at 25 Hz to 0 at 40 Hz, to remove the hum."""
    gains = np.interp(np.fft.rfftfreq(len(signal), 1 / fs_hz), [25, 40], [1, 0])
    return np.fft.irfft(np.fft.rfft(signal) * gains, len(signal))


def _around(signal: Floats, fs_hz: float, times_s: Floats, span_s: tuple[float, float]) -> Floats:
    offsets = np.arange(round(span_s[0] * fs_hz), round(span_s[1] * fs_hz))
    at = np.rint(times_s * fs_hz).astype(np.int64)[:, None] + offsets
    return np.asarray(signal[at[(at[:, 0] >= 0) & (at[:, -1] < len(signal))]])
