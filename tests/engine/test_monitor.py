import dataclasses
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afstream
from afstream import AfstreamError, Beat, Monitor, Window
from afstream.engine.settings import Settings
from afstream.engine.stream import Engine
from afstream.simulator import Fibrillation, Flutter, LeadOff, Noise, Pause, Sinus, simulate
from tests.reference import run

EVENTFUL = [
    Sinus(25, ventricular_ectopy=0.2, pauses=(Pause(12, 3.5),)),
    Fibrillation(35),
    Fibrillation(5.3, lead_off=LeadOff((0,), "flat")),
    Fibrillation(3.1, lead_off=LeadOff(looks="missing")),
    Fibrillation(10, noise=Noise(motion_uv=200, mains_uv=100)),
    Sinus(4.5, lead_off=LeadOff(looks="railed")),
    Fibrillation(100, daf_hz=5),
    Sinus(30, atrial_ectopy=0.3, pauses=(Pause(8, 19),)),
    Flutter(24),
]


@cache
def eventful(fs_hz):
    simulation = simulate(EVENTFUL, fs_hz=fs_hz)
    simulation.samples[1000::211] = simulation.samples[1001::633] = np.nan
    return simulation, run(simulation)


def pushed_in_chunks(simulation, sizes):
    """Yield (seconds pushed, event), with the sizes repeated to the end."""
    monitor, start, turn = Monitor(simulation.fs_hz, simulation.leads), 0, 0
    while start < len(simulation.samples):
        stop = start + sizes[turn % len(sizes)]
        for event in monitor.push(simulation.samples[start:stop]):
            yield stop / simulation.fs_hz, event
        start, turn = stop, turn + 1
    yield from ((start / simulation.fs_hz, event) for event in monitor.flush())


def assert_same(events, expected):
    assert events == expected
    for ours, theirs in zip(events, expected, strict=True):
        if isinstance(ours, Window):
            np.testing.assert_array_equal(ours.atrial, theirs.atrial)
            np.testing.assert_array_equal(ours.main_wave, theirs.main_wave)


@settings(max_examples=12)
@given(
    fs_hz=st.sampled_from([100, 128, 249.89, 1000]),
    sizes=st.lists(st.integers(0, 60) | st.integers(0, 60_000), max_size=6),
    last=st.integers(100, 3000),
)
def test_any_chunking_gives_the_same_events(fs_hz, sizes, last):
    simulation, whole = eventful(fs_hz)
    assert_same([e for _, e in pushed_in_chunks(simulation, [*sizes, last])], whole.events)


@pytest.mark.parametrize("fs_hz", [100, 249.89])
def test_sample_by_sample_the_events_are_the_same_and_on_time(fs_hz):
    simulation, whole = eventful(fs_hz)
    timed = list(pushed_in_chunks(simulation, [1]))
    assert_same([event for _, event in timed], whole.events)
    assert max(now_s - e.time_s for now_s, e in timed if isinstance(e, Beat)) <= 3
    assert max(now_s - e.start_s for now_s, e in timed if isinstance(e, Window)) <= 28


def test_two_threads_give_the_same_events_as_one():
    simulation = simulate(EVENTFUL * 4, fs_hz=128)
    engine, chunks = (
        Engine(128, simulation.leads, Settings()),
        np.array_split(simulation.samples, 3),
    )
    with ThreadPoolExecutor(1) as worker:
        batches = list(engine.push_overlapped(chunks, lambda work: worker.submit(work).result))
    assert len(batches) >= len(chunks)
    events = [event for batch in [*batches, engine.flush()] for event in batch.events()]
    assert_same(events, run(simulation).events)


def test_masked_samples_are_missing():
    simulation, _ = eventful(128)
    masked = np.ma.masked_array(simulation.samples.copy())
    masked[1000:3000] = np.ma.masked
    assert_same(run(simulation, masked).events, run(simulation, masked.filled(np.nan)).events)


@pytest.mark.parametrize("samples", [["a", "b"], [1j, 2j], [[1, 2], [3]]])
def test_samples_that_are_not_real_numbers_are_refused(samples):
    with pytest.raises(AfstreamError, match="real numbers"):
        Monitor(250).push(samples)


def test_the_caller_may_reuse_its_buffer():
    simulation, whole = eventful(128)
    monitor, buffer, events = Monitor(128, simulation.leads), np.empty((5, 2)), []
    for start in range(0, 128 * 40, 5):
        buffer[:] = simulation.samples[start : start + 5]
        events += monitor.push(buffer)
    assert events == whole.events[: len(events)]
    assert any(isinstance(event, Window) for event in events)


def test_channels_that_are_not_ecg_are_ignored():
    simulation, whole = eventful(128)
    other = np.random.default_rng(0).normal(size=(len(simulation.samples), 1))
    monitor = Monitor(128, ["ABP", *simulation.leads, "CS12"])
    events = monitor.push(np.hstack([other, simulation.samples, other])) + monitor.flush()
    assert events == whole.events


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf, 1e300, 1e-300])
def test_no_result_is_infinite_or_nan(value):
    simulation, _ = eventful(128)
    samples = simulation.samples.copy()
    samples[::997] = samples[5000:6000] = value
    result = run(simulation, samples, assume_af=True)
    for event in [*result.events, result.summary]:
        fields = dataclasses.asdict(event)
        fields.pop("atrial", None), fields.pop("main_wave", None)
        assert json.dumps(fields, allow_nan=False)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((50,), {}, "50 Hz is outside"),
        ((np.nan,), {}, "outside the 100 to 2048"),
        (("250",), {}, "must be a number"),
        ((250, 0), {}, "no ECG lead"),
        ((250, 13), {}, "at most 12"),
        ((250, ["ABP", "Resp"]), {}, "no ECG lead among.*ABP"),
        ((250, ["II", "V1"]), {"lead": "V6"}, r"0 \(II\), 1 \(V1\)"),
        ((250, 2), {"lead": -1}, "no ECG lead -1"),
        ((250,), {"threshold": 0}, "positive"),
        ((250,), {"threshold": 1e13}, "under 100"),
        ((250,), {"threshold": "0.1"}, "positive number"),
        ((250,), {"canceller": "pca"}, "spatiotemporal, svd, average"),
    ],
)
def test_a_bad_argument_is_named(arguments, options, message):
    with pytest.raises(AfstreamError, match=message):
        Monitor(*arguments, **options)


def test_samples_of_the_wrong_shape_or_after_the_end_are_refused():
    monitor = Monitor(250, 2)
    with pytest.raises(AfstreamError, match=r"as \(n, 2\)"):
        monitor.push(np.zeros((2, 500)))
    assert monitor.push([]) == monitor.push([0.1, 0.2]) == monitor.flush() == monitor.flush() == []
    with pytest.raises(AfstreamError, match="flushed"):
        monitor.push([0.1, 0.2])


def test_every_public_name_exists_and_none_is_loaded_early():
    released = "AfstreamError Alert Beat Episode Minute Monitor Window analyze sample_entropy"
    assert set(afstream.__all__) == {"__version__", "load", *released.split()}
    assert all(hasattr(afstream, name) for name in afstream.__all__)
    code = "import sys, afstream.cli.main; print({'numpy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
