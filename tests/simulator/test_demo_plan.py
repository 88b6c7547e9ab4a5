from afstream.engine.events import Minute
from afstream.engine.monitor import Monitor
from afstream.simulator import simulate


def test_the_monitor_reads_the_demo_as_the_truth_says():
    ecg = simulate()
    monitor = Monitor(ecg.fs_hz, ecg.leads)
    events = monitor.push(ecg.samples) + monitor.flush()
    minutes = [event for event in events if isinstance(event, Minute)]
    # AF begins as this minute ends, and may be found one window early.
    assert minutes.pop(13).af_fraction <= 1 / 20  # a third of it is unreadable
    assert [minute.label for minute in minutes] == (
        ["no_af"] * 4 + ["paroxysmal_like"] * 6 + ["no_af"] * 3 + ["persistent_like"] * 10
    )
