from afstream.engine.events import Minute
from afstream.engine.monitor import Monitor
from afstream.simulator import simulate


def test_the_monitor_reads_every_minute_of_the_demo_as_the_truth_says():
    ecg = simulate()
    monitor = Monitor(ecg.fs_hz, ecg.leads)
    events = monitor.push(ecg.samples) + monitor.flush()
    minutes = [event for event in events if isinstance(event, Minute)]
    # The rhythm changes on the minute, and an episode's ends may be one window off.
    labels = [m.label if m.af_fraction > 1 / 30 else "no_af" for m in minutes]
    assert labels == (
        ["no_af"] * 4
        + ["paroxysmal_like"] * 6
        + ["no_af"] * 4
        + ["persistent_like"] * 5
        + ["undetermined"]
        + ["persistent_like"] * 4
    )
