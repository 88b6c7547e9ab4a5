"""QRS candidates: the features of each peak of the merged envelope, for a small network.

Every feature is a ratio: gain, polarity and the number of leads do not enter.
"""

from typing import Any

import numpy as np

from afstream.arrays import Floats, Floats32
from afstream.engine.dsp.ring import span
from afstream.engine.qrs.envelopes import FRAME, FRAMES_PER_TICK, Channels
from afstream.engine.qrs.fusion import KEPT_FRAMES, KEPT_TICKS, Fusion
from afstream.engine.qrs.shapes import Match, Shapes, best_match
from afstream.jit import routine

FEATURES = (
    "height",
    "height_over_preceding",
    "height_over_following",
    "height_over_recent",
    "height_over_valley",
    "height_over_floor",
    "qrs_over_floor",
    "low_band_height",
    "high_band_height",
    "disagreement",
    "sharpness",
    "correlation",
    "gain",
    "support",
    "prevailing_correlation",
    "novice",
    "step",
    "swing",
    "spikiness",
    "blindness",
    "level_over_reference",
    "height_over_echo",
    "height_over_p_wave",
    "earliness",
    "lateness",
)
_AFTER_PEAK = [*range(2, 19, 2), *range(24, 43, 6), *range(54, 151, 12)]
_WAVE_EDGES = np.array([*(-edge for edge in reversed(_AFTER_PEAK)), 0, *_AFTER_PEAK])
"""The ECG within 0.6 s is averaged between these samples, most finely at the candidate."""
_WAVE_POINTS = len(_WAVE_EDGES) - 1
_ENVELOPE_POINTS = 16
DESCRIPTION = np.dtype(
    [(name, np.float32) for name in FEATURES]
    + [("wave", np.float32, _WAVE_POINTS), ("envelope", np.float32, _ENVELOPE_POINTS)]
)
"""The network reads a record of this as FEATURE_COUNT values."""
FEATURE_COUNT = DESCRIPTION.itemsize // 4
LOOK_AHEAD_TICKS = 4

_APART_FRAMES = 4
_NEAR_FRAMES = 7
_FAR_FRAMES = LOOK_AHEAD_TICKS * FRAMES_PER_TICK
_RECENT_FRAMES = 90
_SWING_REACH = 30
ECHO_FRAMES = 30
_P_WAVE_FRAMES = (18, 6)
"""A P wave or an atrial spike lies between this many frames before its QRS."""
_BLIND_TICKS = 6


@routine
def is_candidate(fusion: Fusion, frame: int) -> bool:
    """Whether the frame is a peak that is not dwarfed by a neighbour."""
    height = _at(fusion, frame)
    return (
        height > _at(fusion, frame - 1)
        and height >= tallest(fusion, frame + 1, frame + _APART_FRAMES)
        and height > tallest(fusion, frame - _APART_FRAMES, frame - 1)
        and height > 0.18 * tallest(fusion, frame - _FAR_FRAMES, frame + _FAR_FRAMES)
        and fusion.snr[frame // FRAMES_PER_TICK % KEPT_TICKS] > 0.0
    )


@routine
def describe(
    channels: Channels,
    fusion: Fusion,
    shapes: Shapes,
    reference_level: Floats,
    frame: int,
    weights: Floats,
    features: Any,
) -> Match:
    """Fill `features` but for their timing, and `weights` for the channels' powers."""
    slot = frame // FRAMES_PER_TICK % KEPT_TICKS
    height = _at(fusion, frame)
    preceding = tallest(fusion, frame - _FAR_FRAMES, frame - _NEAR_FRAMES)
    following = tallest(fusion, frame + _NEAR_FRAMES, frame + _FAR_FRAMES)
    recent = max(following, tallest(fusion, frame - _RECENT_FRAMES, frame - _NEAR_FRAMES))
    valley = _at(fusion, frame - _NEAR_FRAMES) + _at(fusion, frame + _NEAR_FRAMES)
    features["height"] = _log_ratio(height, 1.0)
    features["height_over_preceding"] = _log_ratio(height, preceding)
    features["height_over_following"] = _log_ratio(height, following)
    features["height_over_recent"] = _log_ratio(height, recent)
    features["height_over_valley"] = _log_ratio(height, valley)
    features["qrs_over_floor"] = _log_ratio(fusion.snr[slot], 5.0)
    _describe_channels(channels, fusion, frame, weights, features)
    _describe_baseline(channels, fusion, frame, features)
    _describe_wave(channels, fusion, frame, features["wave"])
    features["blindness"] = features["level_over_reference"] = 0.0
    for back in range(1, _BLIND_TICKS + 1):  # The QRS of a T wave may have been lost in a gap.
        features["blindness"] += (fusion.snr[(slot - back) % KEPT_TICKS] == 0.0) / back
    for channel in range(len(weights)):
        if reference_level[channel] and not fusion.qrs_level[channel]:
            change = _log_ratio(fusion.scale[slot, channel], reference_level[channel])
            features["level_over_reference"] += fusion.weight[slot, channel] * change
    for point in range(_ENVELOPE_POINTS):
        last = frame + _FAR_FRAMES - 3 * point
        nearby = tallest(fusion, last - 2, last)
        features["envelope"][point] = nearby / (nearby + height)

    match = best_match(shapes, channels.signal, frame * FRAME + FRAME // 2, weights)
    known = match.shape >= 0
    features["correlation"] = -np.log(1.02 - max(match.correlation, 0.0))
    features["gain"] = abs(_log_ratio(max(match.gain, 0.0), 1.0))
    features["support"] = np.log(1.0 + min(shapes.support[match.shape], 20.0)) if known else 0.0
    features["prevailing_correlation"] = match.prevailing_correlation
    total = 0.0
    for support in shapes.support:
        total = max(total, support)
    features["novice"] = 1.0 / (1.0 + 0.3 * total)
    return match


@routine
def describe_timing(fusion: Fusion, echo: Floats, frame: int, since: int, features: Any) -> None:
    """Fill the last four FEATURES, for a candidate `since` frames after a likely beat.

    `echo` is the usual envelope in the frames after a beat, which is mostly the T wave. An early
    ventricular beat stands out from it. Its last value is the usual height of the P wave.
    """
    expected = echo[min(since, ECHO_FRAMES - 1)]
    features["height_over_echo"] = _log_ratio(_at(fusion, frame), expected + 0.05)
    features["height_over_p_wave"] = _log_ratio(_at(fusion, frame), echo[ECHO_FRAMES] + 0.03)
    features["earliness"] = max(1.0 - since / ECHO_FRAMES, 0.0)
    features["lateness"] = since / (since + 4.0 * ECHO_FRAMES)


@routine
def learn_echo(fusion: Fusion, echo: Floats, frame: int) -> None:
    """Learn the usual envelope after a beat. It rises slowly, to keep early beats out of it."""
    for since in range(ECHO_FRAMES + 1):
        if since < ECHO_FRAMES:
            height = tallest(fusion, frame + since - 1, frame + since + 1)
        else:
            height = tallest(fusion, frame - _P_WAVE_FRAMES[0], frame - _P_WAVE_FRAMES[1])
        if not echo[since]:
            echo[since] = height
        echo[since] += 0.2 * (min(height, 1.2 * echo[since] + 0.03) - echo[since])


@routine
def _describe_channels(
    channels: Channels, fusion: Fusion, frame: int, weights: Floats, features: Any
) -> None:
    slot = frame // FRAMES_PER_TICK % KEPT_TICKS
    over_floor = low = high = sharpness = mean = square = 0.0
    for channel in range(0, len(weights), 2):
        low_weight, high_weight = fusion.weight[slot, channel], fusion.weight[slot, channel + 1]
        low_value = span(channels.envelope, channel, frame, 1)[0]
        high_value = span(channels.envelope, channel + 1, frame, 1)[0]
        low_height = min(low_value / fusion.scale[slot, channel], 5.0)
        high_height = min(high_value / fusion.scale[slot, channel + 1], 5.0)
        weights[channel] = low_weight / fusion.scale[slot, channel] ** 2
        weights[channel + 1] = high_weight / fusion.scale[slot, channel + 1] ** 2
        over_floor += low_weight * low_value / fusion.floor[slot, channel]
        over_floor += high_weight * high_value / fusion.floor[slot, channel + 1]
        low += (low_weight + high_weight) * low_height
        high += (low_weight + high_weight) * high_height
        sharpness += (low_weight + high_weight) * high_value / (high_value + low_value)
        mean += low_weight * low_height + high_weight * high_height
        square += low_weight * low_height**2 + high_weight * high_height**2
    features["height_over_floor"] = _log_ratio(over_floor, 3.0)
    features["low_band_height"] = _log_ratio(low, 1.0)
    features["high_band_height"] = _log_ratio(high, 1.0)
    features["disagreement"] = np.sqrt(max(square / mean**2 - 1.0, 0.0))
    features["sharpness"] = sharpness


@routine
def _describe_baseline(channels: Channels, fusion: Fusion, frame: int, features: Any) -> None:
    """A QRS returns to where it began, unlike an electrode's pop, and is blunter than a spike."""
    slot = frame // FRAMES_PER_TICK % KEPT_TICKS
    features["step"] = features["swing"] = features["spikiness"] = 0.0
    for lead in range(len(channels.smooth)):
        weight = fusion.weight[slot, 2 * lead] + fusion.weight[slot, 2 * lead + 1]
        x = span(channels.smooth, lead, frame * FRAME - _SWING_REACH, 2 * _SWING_REACH + FRAME)
        low = high = x[0]
        for k in range(0, len(x), 2):
            low, high = min(low, x[k]), max(high, x[k])
        swing = high - low + 1e-30
        features["step"] += weight * min(abs(x[-1] - x[0]), abs(x[-11] - x[10])) / swing
        envelope = span(channels.envelope, 2 * lead, frame, 1)[0]
        features["swing"] += weight * min(envelope / swing, 0.5)
        bend = np.float32(0.0)
        for k in range(_SWING_REACH - FRAME, _SWING_REACH + 2 * FRAME):
            bend = max(bend, abs(2 * x[k] - x[k - 1] - x[k + 1]))
        features["spikiness"] += weight * bend / (bend + envelope)


@routine
def _describe_wave(channels: Channels, fusion: Fusion, frame: int, points: Floats32) -> None:
    """A wide beat has a T wave of its own, and a T wave a QRS before it. The best lead shows it."""
    slot, best, most = frame // FRAMES_PER_TICK % KEPT_TICKS, 0, 0.0
    for lead in range(len(channels.smooth)):
        weight = fusion.weight[slot, 2 * lead] + fusion.weight[slot, 2 * lead + 1]
        if weight > most:
            best, most = lead, weight
    reach = _WAVE_EDGES[-1]
    x = span(channels.smooth, best, frame * FRAME + FRAME // 2 - reach, 2 * reach)
    level = skew = np.float32(0.0)
    for point in range(_WAVE_POINTS):
        first, stop, total = _WAVE_EDGES[point], _WAVE_EDGES[point + 1], np.float32(0.0)
        for k in range(first + reach, stop + reach):
            total += x[np.uint64(k)]
        points[point], level = total / np.float32(stop - first), level + total
    size = span(channels.envelope, 2 * best, frame, 1)[0]
    size += span(channels.envelope, 2 * best + 1, frame, 1)[0]
    for point in range(_WAVE_POINTS):
        height = points[point] - level / np.float32(2 * reach)
        points[point] = height / (abs(height) + np.float32(3.0) * size)
    for point in range(_WAVE_POINTS // 2 - 9, _WAVE_POINTS // 2 + 9):
        skew += points[point] * abs(points[point])
    for point in range(_WAVE_POINTS if skew < 0.0 else 0):
        points[point] = -points[point]


@routine
def _log_ratio(a: float, b: float) -> float:
    """Return log(a / b), levelling off at a factor of 30 either way."""
    return float(np.log((a + b / 30 + 1e-30) / (b + a / 30 + 1e-30)))


@routine
def _at(fusion: Fusion, frame: int) -> float:
    return float(fusion.envelope[frame % KEPT_FRAMES])


@routine
def tallest(fusion: Fusion, first: int, last: int) -> float:
    largest = 0.0
    for frame in range(first + KEPT_FRAMES, last + KEPT_FRAMES + 1):
        largest = max(largest, fusion.envelope[np.uint64(frame) % np.uint64(KEPT_FRAMES)])
    return largest
