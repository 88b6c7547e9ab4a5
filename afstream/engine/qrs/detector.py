"""QRS detection on all leads at once, with the signal quality of each window.

Band-pass filters and a moving RMS give the candidates, as in Pan and Tompkins (IEEE TBME 32:230,
1985). A small network takes the place of their adaptive thresholds, and dynamic programming that
of their search-back. Times are in ms from the first sample.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bytes, Floats, Floats32
from afstream.engine.conditioning.conditioner import Conditioner
from afstream.engine.conditioning.faults import GOOD
from afstream.engine.dsp.ring import span
from afstream.engine.dsp.timebase import FINE, KEPT_WINDOWS, TICK_MS, TICKS_PER_WINDOW
from afstream.engine.qrs import candidates
from afstream.engine.qrs.asystole import QrsReference, explain, no_reference, remember
from afstream.engine.qrs.buffers import (
    BEAT,
    KEPT_BEATS,
    QrsBuffers,
    Settled,
    is_readable,
    new_buffers,
)
from afstream.engine.qrs.candidates import (
    DESCRIPTION,
    ECHO_FRAMES,
    FEATURE_COUNT,
    describe,
    describe_timing,
    is_candidate,
    learn_echo,
)
from afstream.engine.qrs.envelopes import FRAME, FRAMES_PER_TICK, Channels, Envelopes
from afstream.engine.qrs.fusion import FUSION_TICKS, KEPT_TICKS, Fusion, fuse, new_fusion
from afstream.engine.qrs.network import Network, classify, load_network
from afstream.engine.qrs.sequence import REFRACTORY_MS, RR_BINS, first_is_beat, learn_interval
from afstream.engine.qrs.shapes import (
    SAME_SHAPE,
    Shapes,
    centre_of_energy,
    learn_shape,
    new_shapes,
)
from afstream.engine.qrs.signal_quality import (
    LONGEST_PAUSE_MS,
    SURE,
    judge_window,
    latest_signals,
    new_watch,
    watch_beat,
    watch_tick,
)
from afstream.jit import kernel, routine

_DECISION_TICKS = 12
LAG_TICKS = FUSION_TICKS + candidates.LOOK_AHEAD_TICKS + _DECISION_TICKS

_CANDIDATE = np.dtype([*BEAT.descr, ("frame", np.int64), ("shape", np.int64)])
_QUEUE = 32
_HOPELESS = -6.0
_EDGE_FRAMES = 2
"""To the filters, the start of a recording is itself a sharp wave."""
_FIRST_BEATS, _FALSE_START_MS = 6, 3000
"""The first beats may be noise or P waves. So the levels follow them quickly, and are given up if
no more come for this long."""
_STATE = np.dtype(
    [(name, np.int64) for name in ("beats", "queued", "likely_frame", "levelled", "examples")]
)
"""`levelled` counts the beats that the QRS levels have been learnt from."""


class _Memory(NamedTuple):
    state: NDArray[Any]
    watch: NDArray[Any]
    queue: NDArray[Any]
    rr_density: Floats
    echo: Floats
    reference: QrsReference
    network: Network
    described: NDArray[Any]
    features: Floats32
    """The same memory as plain values."""
    weights: Floats
    path_scores: Floats
    examples: Floats32


class QrsDetector:
    """Finds beats on all leads at once. A beat is final 2.9 s after it happened."""

    def __init__(self, conditioner: Conditioner, *, examples: int = 0) -> None:
        """With `examples`, keep the time and features of that many candidates, for fitting."""
        leads = len(conditioner.faults)
        self._conditioner, self._envelopes = conditioner, Envelopes(conditioner)
        self._fusion = new_fusion(2 * leads)
        self._shapes = new_shapes(2 * leads)
        described = np.zeros(1, DESCRIPTION)
        self._memory = _Memory(
            np.zeros(1, _STATE),
            new_watch(),
            np.zeros(_QUEUE, _CANDIDATE),
            np.zeros(RR_BINS),
            np.zeros(ECHO_FRAMES + 1),
            no_reference(2 * leads),
            load_network(),
            described,
            described.view(np.float32),
            np.zeros(2 * leads),
            np.zeros(_QUEUE),
            np.zeros((examples, 1 + FEATURE_COUNT), np.float32),
        )
        self._memory.state["likely_frame"] = -ECHO_FRAMES
        self._ticks = 0
        self.buffers = new_buffers(leads)

    @property
    def settled(self) -> Settled:
        return Settled(int(self._memory.state[0]["beats"]), self._ticks - LAG_TICKS - 1)

    @property
    def examples(self) -> Floats32:
        return self._memory.examples[: self._memory.state[0]["examples"]]

    def latest_signals(self) -> Bytes:
        """Return the state of each lead over the last second that has been merged."""
        return latest_signals(self._fusion, self._ticks - FUSION_TICKS)

    def has_failed(self) -> bool:
        """Whether a lead has been connected for the last two windows, and gave no rhythm."""
        ticks = self.settled.ticks
        last = ticks // TICKS_PER_WINDOW
        faults = self._conditioner.faults_between((last - 1) * TICKS_PER_WINDOW, ticks + 1)
        quality = self.buffers.quality[np.arange(last - 1, last + 1) % KEPT_WINDOWS]
        return bool((faults == GOOD).all(axis=1).any() and not quality.any())

    def advance(self) -> None:
        self._envelopes.advance()
        if self._envelopes.ticks > self._ticks:
            first, self._ticks = self._ticks, self._envelopes.ticks
            _detect(
                self._envelopes.channels,
                self._fusion,
                self._shapes,
                self._memory,
                self.buffers,
                first,
                self._ticks,
            )


@kernel
def _detect(
    channels: Channels,
    fusion: Fusion,
    shapes: Shapes,
    memory: _Memory,
    buffers: QrsBuffers,
    first: int,
    stop: int,
) -> None:
    state, watch, queue = memory.state[0], memory.watch[0], memory.queue
    for newest in range(max(first, FUSION_TICKS), stop):
        fuse(channels, fusion, newest - FUSION_TICKS)
        scored = newest - FUSION_TICKS - candidates.LOOK_AHEAD_TICKS
        start = scored * FRAMES_PER_TICK
        for frame in range(max(start, _EDGE_FRAMES), start + FRAMES_PER_TICK):
            if is_candidate(fusion, frame):
                _score(channels, fusion, shapes, memory, frame)

        decided = scored - _DECISION_TICKS
        if decided < 0:
            continue
        if decided % TICKS_PER_WINDOW == 0:
            queued = queue[: state["queued"]]
            judge_window(channels, fusion, memory.reference, watch, queued, buffers, decided)
        watch_tick(channels, fusion, memory.reference, watch, buffers, decided)
        patience_ms = LONGEST_PAUSE_MS if state["levelled"] > _FIRST_BEATS else _FALSE_START_MS
        if decided * TICK_MS - watch["sure_ms"] > patience_ms:
            fusion.qrs_level[:] = 0.0  # the electrodes or the gain may have changed
            state["levelled"] = 0
        while state["queued"] and queue[0]["ms"] < (decided + 1) * TICK_MS:
            if first_is_beat(
                queue, state["queued"], watch["beat_ms"], memory.rr_density, memory.path_scores
            ):
                if queue[0]["log_odds"] > 0.0:
                    _learn(channels, fusion, shapes, memory, queue[0])
                _accept(memory, buffers, queue[0])
            state["queued"] -= 1
            for i in range(state["queued"]):
                queue[i] = queue[i + 1]


@routine
def _score(channels: Channels, fusion: Fusion, shapes: Shapes, memory: _Memory, frame: int) -> None:
    """Queue a candidate, unless it is hopeless or another wave."""
    state, features, level = memory.state[0], memory.described[0], memory.reference.level
    match = describe(channels, fusion, shapes, level, frame, memory.weights, features)
    describe_timing(fusion, memory.echo, frame, frame - state["likely_frame"], features)
    centre = frame * FRAME + FRAME // 2
    if state["examples"] < len(memory.examples):
        memory.examples[state["examples"], 0] = centre * FINE
        for i in range(FEATURE_COUNT):
            memory.examples[state["examples"], 1 + i] = memory.features[i]
        state["examples"] += 1
    odds, p_wave_or_spike = classify(memory.network, memory.features)
    if p_wave_or_spike > 0.5:
        explain(memory.reference, frame)
        return  # Both come on time, so the RR intervals must not speak for them.
    if odds > 0.0:
        state["likely_frame"] = frame
    if odds < _HOPELESS or state["queued"] == _QUEUE:
        return
    candidate = memory.queue[state["queued"]]
    state["queued"] += 1
    candidate["frame"], candidate["log_odds"] = frame, odds
    candidate["shape"] = match.shape if match.correlation > SAME_SHAPE else -1
    candidate["likeness"] = match.prevailing_correlation if match.shape >= 0 else 1.0
    if match.correlation > 0.6:
        candidate["ms"] = centre * FINE + match.fine_shift
    else:
        shift = centre_of_energy(channels.signal, centre, memory.weights)
        candidate["ms"] = max(round((centre + min(max(shift, -10.0), 10.0)) * FINE), 0)


@routine
def _accept(memory: _Memory, buffers: QrsBuffers, candidate: Any) -> None:
    state, rr_ms = memory.state[0], watch_beat(memory.watch[0], candidate)
    if candidate["ms"] < 0 or not is_readable(buffers, candidate["ms"] // TICK_MS):
        return
    beat = buffers.beats[state["beats"] % KEPT_BEATS]
    beat["ms"], beat["rr_ms"] = candidate["ms"], rr_ms
    beat["likeness"], beat["log_odds"] = candidate["likeness"], candidate["log_odds"]
    beat["next_rr_ms"] = 0
    for i in range(state["queued"] - 1, 0, -1):
        ahead_ms = memory.queue[i]["ms"] - candidate["ms"]
        if memory.queue[i]["log_odds"] > 0.0 and ahead_ms >= REFRACTORY_MS:
            beat["next_rr_ms"] = ahead_ms
    state["beats"] += 1
    if rr_ms:
        learn_interval(memory.rr_density, rr_ms)


@routine
def _learn(channels: Channels, fusion: Fusion, shapes: Shapes, memory: _Memory, beat: Any) -> None:
    """Update the shapes from a likely beat, and the QRS levels from a sure one."""
    is_sure, state = beat["log_odds"] > SURE, memory.state[0]
    if is_sure:
        state["levelled"] += 1
        learn_echo(fusion, memory.echo, beat["frame"])
        if min(memory.watch[0]["run"] + 1, state["levelled"]) > _FIRST_BEATS:
            remember(channels, fusion, memory.reference, beat["frame"] // FRAMES_PER_TICK)
    slot, trust = beat["frame"] // FRAMES_PER_TICK % KEPT_TICKS, memory.weights
    for channel in range(len(trust)):
        trust[channel] = fusion.weight[slot, channel] / fusion.scale[slot, channel] ** 2
    centre = (beat["ms"] + FINE // 2) // FINE
    # Learning a sample off, toward the centre of energy, keeps a shape from drifting for good.
    off_centre = centre_of_energy(channels.signal, centre, trust)
    centre += int(off_centre > 1.5) - int(off_centre < -1.5)
    for channel in range(len(trust)):
        trust[channel] = 0.0
        if fusion.weight[slot, channel] > 0.0:
            around = span(channels.envelope, channel, beat["frame"] - 1, 3)
            height = max(around[0], around[1], around[2])
            level = fusion.qrs_level[channel] or height
            floor = fusion.floor[slot, channel]
            trust[channel] = min((min(height, level) / (5.0 * floor)) ** 2, 1.0)
            if is_sure:
                fusion.qrs_level[channel] = _next_level(level, height, floor, state["levelled"])
    learn_shape(shapes, beat["shape"], channels.signal, centre, trust)


@routine
def _next_level(level: float, height: float, floor: float, beats: int) -> float:
    """Return a channel's QRS level, moved toward the height of the latest of so many sure beats."""
    if beats <= _FIRST_BEATS:
        return float(level * (height / level) ** (1.5 / (0.5 + beats)))
    # Noise must not lift the level, but a clear beat does, however low that has fallen.
    rate = 0.12 * min((height / (5.0 * floor)) ** 2, 1.0) + 0.01 if height > level else 0.12
    return float(level * min(max(height / level, 0.1), 4.0) ** rate)
