from afstream.engine.events import Minute
from afstream.engine.monitor import Monitor
from afstream.simulator import simulate


def test_the_monitor_reads_the_demo_as_the_truth_says_but_for_one_window():
    ecg = simulate()
    monitor = Monitor(ecg.fs_hz, ecg.leads)
    events = monitor.push(ecg.samples) + monitor.flush()
    minutes = [event for event in events if isinstance(event, Minute)]
    # The first AF begins on the minute, and is found one window early.
    assert (minutes[3].af_fraction, minutes[3].reason) == (1 / 30, "too_short")
    assert [minute.label for minute in minutes] == (
        ["no_af"] * 3
        + ["undetermined"]
        + ["paroxysmal_like"] * 6
        + ["no_af"] * 4
        + ["persistent_like"] * 5
        + ["undetermined"]
        + ["persistent_like"] * 4
    )
