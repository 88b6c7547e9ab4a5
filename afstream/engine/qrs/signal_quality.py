"""Signal quality: which windows are readable, each lead's fault, and which RR are known."""

from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bytes
from afstream.engine.conditioning.faults import FLAT, GOOD, RAILED, fault_at
from afstream.engine.dsp.timebase import KEPT_WINDOWS, TICK_MS, TICKS_PER_S, TICKS_PER_WINDOW
from afstream.engine.events import Signal
from afstream.engine.qrs.asystole import QrsReference, has_reference, is_explained, is_quiet
from afstream.engine.qrs.buffers import NORMAL_LIKENESS, QrsBuffers, is_readable
from afstream.engine.qrs.candidates import tallest
from afstream.engine.qrs.envelopes import FRAMES_PER_TICK, Channels
from afstream.engine.qrs.fusion import KEPT_TICKS, Fusion
from afstream.engine.settings import NO_BEATS_MS
from afstream.jit import routine

MOTION, MUSCLE = RAILED + 1, RAILED + 2
SIGNALS: tuple[Signal, ...] = get_args(Signal)
"""Names of the codes GOOD to MUSCLE."""

SURE = 2.0
"""Log-odds above which a beat vouches for the signal around it."""
LONGEST_PAUSE_MS = 15_000
"""Longer silence without P waves or spikes is most often a loose electrode, and is called flat."""

_JUDGED_TICKS = 16
"""A window is judged on its first ticks, since its first beat may not wait for the rest."""
_QUIET_SNR = 10.0
"""With a floor this far below the QRS, no beat can hide: a gap between beats is real."""
_NOISY_SNR, _CLEAN_SNR = 3.5, 12.0
_PLAIN_LOG_ODDS = 4.0
_LONG_RR_MS = 2500
_RHYTHM_INTERVALS = 2
_QRST_BEFORE_MS, _QRST_AFTER_MS = 400, 700
_QRS_LIKE_HEIGHT = 0.55
# Confidence is the running mean of the beats' log-odds. Noise can mimic a beat, but seldom well.
_CONFIDENT, _VERY_CONFIDENT, _CERTAIN = 3.2, 5.0, 7.0
_CONFIDENCE_RATE = 0.3
_WARY_AFTER_WINDOWS, _TRUST_REGAINED = 30, 6
"""Given minutes, noise will mimic a few beats. After this long, it takes convincing ones."""

_TIMES = ("beat_ms", "sure_ms", "gap_ms", "noise_ms", "passed_over_ms", "loud_ms", "quiet_ms")
"""When there last was a beat, a sure beat, unreadable signal, noise, and a tall peak that was not
taken for a beat. `loud_ms` is the first break in the silence after a beat, and `quiet_ms` the end
of the last break."""
_COUNTS = ("run", "doubted")
"""Known RR intervals in a row; and recent windows that had a signal but no rhythm."""


def new_watch() -> NDArray[Any]:
    """Return one record: the latest of each of _TIMES, the _COUNTS, and the confidence."""
    fields = [*((name, np.int64) for name in _TIMES + _COUNTS), ("confidence", np.float64)]
    return np.array([(*(-(10**6) for _ in _TIMES), 0, 0, _CONFIDENT)], fields)


@routine
def judge_window(
    channels: Channels,
    fusion: Fusion,
    reference: QrsReference,
    watch: Any,
    queued: NDArray[Any],
    buffers: QrsBuffers,
    start: int,
) -> None:
    """A window is readable if there are sure beats in or just before it, or a clean pause."""
    window, start_ms = start // TICKS_PER_WINDOW % KEPT_WINDOWS, start * TICK_MS
    signals = buffers.signals[window]
    buffers.quality[window] = _judge_leads(channels, fusion, start, signals)
    silence_ms, confidence = start_ms - watch["sure_ms"], watch["confidence"]
    best = 0.0
    for i in range(len(queued)):
        best = max(best, queued[i]["log_odds"])
        if queued[i]["log_odds"] > 0.0:
            confidence = _updated(confidence, queued[i]["log_odds"])
        if queued[i]["log_odds"] > SURE:
            silence_ms = 0
    quiet = fusion.snr[(start + TICKS_PER_S) % KEPT_TICKS] > _QUIET_SNR
    if quiet and start_ms - watch["passed_over_ms"] > 2000:
        # Silence after a lone artefact is no pause: there has to be a rhythm that it interrupts.
        patience_ms = LONGEST_PAUSE_MS if watch["run"] >= _RHYTHM_INTERVALS else 3000
        readable, fault = silence_ms <= patience_ms, FLAT
    else:
        patience_ms = 3000 if confidence > _VERY_CONFIDENT else 2000
        readable, fault = silence_ms <= patience_ms and confidence >= _CONFIDENT, MOTION
    if watch["doubted"] >= _WARY_AFTER_WINDOWS and confidence < _VERY_CONFIDENT and best < _CERTAIN:
        readable = False
    silent_ms = start_ms - max(watch["beat_ms"], watch["quiet_ms"])
    if has_reference(reference) and silent_ms >= NO_BEATS_MS - 1000:
        stays_quiet, is_attached = True, False
        for tick in range(start, start + TICKS_PER_S + 1):
            stays_quiet = stays_quiet and is_quiet(channels, fusion, reference, tick)
        for tick in range(start - TICKS_PER_WINDOW, start + TICKS_PER_S):
            is_attached = is_attached or is_explained(reference, tick)
        readable = readable or stays_quiet or best > SURE
        if stays_quiet and silent_ms > LONGEST_PAUSE_MS and not is_attached:
            for lead in range(len(signals)):
                signals[lead] = FLAT if signals[lead] in (GOOD, MOTION, MUSCLE) else signals[lead]
    if buffers.quality[window]:
        doubted = watch["doubted"] + (-_TRUST_REGAINED if readable else 1)
        watch["doubted"] = min(max(doubted, 0), 2 * _WARY_AFTER_WINDOWS)
    if not readable:
        buffers.quality[window] = 0.0
        for lead in range(len(signals)):
            signals[lead] = signals[lead] or fault


@routine
def watch_tick(
    channels: Channels,
    fusion: Fusion,
    reference: QrsReference,
    watch: Any,
    buffers: QrsBuffers,
    tick: int,
) -> None:
    """Note what would make the running RR interval unknown, or too doubtful to be a pause."""
    now_ms, snr = tick * TICK_MS, fusion.snr[tick % KEPT_TICKS]
    if snr == 0.0 or not is_readable(buffers, tick):
        watch["gap_ms"] = now_ms
    if snr < _QUIET_SNR / 2:
        watch["noise_ms"] = now_ms
    earlier = (tick - 3) * FRAMES_PER_TICK
    if (
        now_ms - watch["beat_ms"] > 900
        and tallest(fusion, earlier, earlier + FRAMES_PER_TICK) > _QRS_LIKE_HEIGHT
        and not is_explained(reference, tick - 3)
    ):
        watch["passed_over_ms"] = watch["noise_ms"] = now_ms
    after_beat = now_ms - watch["beat_ms"] > _QRST_AFTER_MS
    if snr == 0.0 or (after_beat and not is_quiet(channels, fusion, reference, tick)):
        if watch["loud_ms"] <= watch["beat_ms"]:
            watch["loud_ms"] = now_ms
        watch["quiet_ms"] = now_ms + TICK_MS
    since_ms = max(watch["beat_ms"], watch["quiet_ms"], 0)
    buffers.quiet_since_ms[tick % len(buffers.quiet_since_ms)] = since_ms


@routine
def watch_beat(watch: Any, beat: Any) -> int:
    """Note a beat. Return the RR interval that it ends, or 0 if a beat may be missing from it."""
    rr_ms, since_ms = beat["ms"] - watch["beat_ms"], watch["beat_ms"]
    watch["beat_ms"] = beat["ms"]
    watch["confidence"] = _updated(watch["confidence"], beat["log_odds"])
    if beat["log_odds"] > SURE:
        watch["sure_ms"] = beat["ms"]
    if beat["log_odds"] <= _PLAIN_LOG_ODDS and beat["likeness"] <= NORMAL_LIKENESS:
        watch["noise_ms"] = beat["ms"]
    unbroken = since_ms > watch["gap_ms"] and (rr_ms < _LONG_RR_MS or since_ms > watch["noise_ms"])
    if rr_ms >= _LONG_RR_MS and watch["run"] >= _RHYTHM_INTERVALS:
        unbroken = unbroken or not since_ms < watch["loud_ms"] < beat["ms"] - _QRST_BEFORE_MS
    watch["run"] = watch["run"] + 1 if unbroken else 0
    return rr_ms if unbroken else 0


def latest_signals(fusion: Fusion, stop: int) -> Bytes:
    """Return GOOD, MOTION or MUSCLE for each lead over the second before tick `stop`."""
    slots = np.arange(max(stop - TICKS_PER_S, 0), max(stop, 0)) % KEPT_TICKS
    usable = fusion.weight[slots] > 0.0
    noise = np.where(usable, fusion.floor[slots] / np.where(usable, fusion.scale[slots], 1), 0)
    low, high = (noise.sum(axis=0) / np.maximum(usable.sum(axis=0), 1)).reshape(-1, 2).T
    noisy = np.maximum(low, high) * _NOISY_SNR >= 1
    return np.where(noisy, np.where(low > high, MOTION, MUSCLE), GOOD).astype(np.uint8)


@routine
def _updated(confidence: float, log_odds: float) -> float:
    return confidence + _CONFIDENCE_RATE * (min(log_odds, _CERTAIN) - confidence)


@routine
def _judge_leads(channels: Channels, fusion: Fusion, start: int, signals: Bytes) -> float:
    """Fill in the state of each lead, and return the quality of the best, from 0 to 1."""
    quality = 0.0
    for lead in range(len(signals)):
        usable, fault, low, high = 0, GOOD, 0.0, 0.0
        for tick in range(start, start + _JUDGED_TICKS):
            slot = tick % KEPT_TICKS
            fault = max(fault, fault_at(channels.faults, lead, tick))
            if fusion.weight[slot, 2 * lead] > 0.0:
                usable += 1
                low += fusion.floor[slot, 2 * lead] / fusion.scale[slot, 2 * lead]
                high += fusion.floor[slot, 2 * lead + 1] / fusion.scale[slot, 2 * lead + 1]
        if 2 * usable < _JUDGED_TICKS:
            signals[lead] = fault or FLAT
            continue
        snr = usable / max(low, high)
        signals[lead] = GOOD if snr > _NOISY_SNR else MOTION if low > high else MUSCLE
        score = np.log(2 * usable / (low + high)) / np.log(_CLEAN_SNR)
        quality = max(quality, min(max(score, 0.01), 1.0))
    return quality
