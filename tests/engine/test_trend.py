"""Minutes, episodes and the summary, from windows written out by letter."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from afstream import Alert, Beat, Episode, Minute, Window, wording
from afstream.engine.events import Spells
from afstream.engine.settings import Settings
from afstream.engine.tables import BEATS, WINDOWS
from afstream.engine.trend.aggregate import aggregate
from tests.results import made
from tests.results.made import aggregated

KINDS = {
    "p": ("af", 0.07, None),
    "P": ("af", 0.11, None),
    "=": ("af", 0.0865, None),
    "n": ("af", None, "noise"),
    "-": ("not_af", None, None),
    "f": ("not_af", None, "flutter"),
    "?": ("unreadable", None, "unreadable"),
}


def window(number, rhythm, sampen, reason, noise=0.0):
    readable = rhythm != "unreadable"
    return Window(
        start_s=2.0 * number,
        rhythm=rhythm,
        lead="V1",
        quality=float(readable),
        daf_hz=sampen and 6.0,
        sampen=sampen,
        reason=reason,
        hr_bpm=60.0 + number if readable else None,
        af_probability=None,
        f_wave_quality=None,
        signal="good" if readable else "flat",
        lead_signals=(),
        atrial=np.empty(0),
        main_wave=np.empty(0),
        finding={"not_af": reason or "other"}.get(rhythm, rhythm),
        f_wave_noise=noise,
    )


def trend_of(kinds, noise=0.0, threshold=0.087):
    """Return the events by type, and the summary."""
    windows = [window(n, *KINDS.get(kind, kind), noise) for n, kind in enumerate(kinds)]
    batch, summary = aggregated(windows, threshold, ("V1",))
    events = batch.events()
    return {t: [e for e in events if isinstance(e, t)] for t in (Minute, Episode, Alert)}, summary


@pytest.mark.parametrize(
    ("kinds", "label", "reason"),
    [
        ("p" * 30, "paroxysmal_like", None),
        ("P" * 12 + "-" * 18, "persistent_like", None),
        ("-" * 20 + "?" * 10, "no_af", None),
        ("-" * 10 + "?" * 20, "undetermined", "unreadable"),
        ("p" * 11 + "-" * 19, "undetermined", "too_short"),
        ("p" * 11 + "n" * 19, "undetermined", "noise"),
        ("f" * 30, "undetermined", "flutter"),
    ],
)
def test_a_minute_gets_a_verdict_or_the_reason_for_none(kinds, label, reason):
    events, summary = trend_of(kinds)
    (minute,) = events[Minute]
    assert (minute.label, minute.reason) == (summary.label, summary.reason) == (label, reason)
    assert (minute.sampen is None) == (not label.endswith("_like"))


def test_a_mean_equal_to_the_threshold_is_paroxysmal_like():
    assert trend_of([("af", 0.125, None)] * 30, threshold=0.125)[1].label == "paroxysmal_like"


def test_a_verdict_that_noise_alone_could_have_caused_is_withheld():
    assert trend_of("=" * 30, noise=0.1)[1].label == "paroxysmal_like"
    assert trend_of("=" * 30, noise=1.5)[1].reason == "noise"
    assert trend_of("P" * 30, noise=1.5)[1].label == "persistent_like"


@pytest.mark.parametrize("kinds", ["=" * 30, "=" * 30 + "n" * 90, "-" * 20 + "=" * 16 + "---"])
def test_what_is_measured_does_not_depend_on_the_threshold(kinds):
    def measured(threshold):
        events = trend_of(kinds, noise=1.5, threshold=threshold)[0]
        rows = events[Minute] + events[Episode]
        return [(r.sampen, r.daf_hz, r.sampen_low, r.sampen_high, r.cycle_length_ms) for r in rows]

    assert measured(0.087) == measured(0.2)
    assert None not in measured(0.087)[-1]


def test_a_minute_without_a_verdict_crosses_no_threshold():
    alerts = trend_of("P" * 30 + "=" * 30 + "P" * 30, noise=1.5)[0][Alert]
    assert "threshold_crossing" not in [alert.kind for alert in alerts]


@pytest.mark.parametrize(("minutes", "mixed"), [("pPPPP", True), ("pPPPPP", False), ("-", False)])
def test_a_fifth_of_sure_minutes_in_each_class_is_mixed(minutes, mixed):
    assert trend_of("".join(30 * kind for kind in minutes))[1].mixed is mixed


@pytest.mark.parametrize("likeness", [0.0, 0.5])
def test_the_interval_holds_the_true_mean_about_19_times_in_20(likeness):
    white = np.random.default_rng(0).normal(size=30 * 400)
    values = 0.087 + 0.01 * signal.lfilter([1], [1, -likeness], white)
    minutes = trend_of([("af", value, None) for value in values])[0][Minute]
    assert 0.9 < np.mean([minute.borderline for minute in minutes]) < 0.99
    assert all(m.borderline == (m.sampen_low <= 0.087 < m.sampen_high) for m in minutes)


def test_episodes_are_counted_apart_from_short_runs_and_bridge_only_brief_dropouts():
    events, summary = trend_of(
        "--" + "p" * 14 + "---" + "p" * 8 + "??" + "p" * 5 + "?" * 16 + "P" * 15
    )
    spans = [(e.start_s, e.end_s, e.sustained) for e in events[Episode]]
    assert spans == [(4, 32, False), (38, 68, True), (100, 130, True)]
    assert (summary.episodes, summary.short_runs, summary.longest_episode_s) == (2, 1, 30)
    assert summary.af_burden == 42 / 47
    assert summary.readable_fraction == 47 / 65
    kinds = [alert.kind for alert in events[Alert]]
    assert [kinds.count(kind) for kind in ("af_onset", "af_end", "lead_off")] == [3, 2, 1]


def test_only_a_dropout_of_six_seconds_is_a_lead_off():
    alerts = trend_of("-?-??-???-????-")[0][Alert]
    assert [(alert.kind, alert.time_s, alert.duration_s) for alert in alerts] == [
        *(("lead_off", 12, None), ("lead_on", 18, 6)),
        *(("lead_off", 20, None), ("lead_on", 28, 8)),
    ]


def test_heart_rates_are_kept_apart_in_and_out_of_af():
    summary = trend_of("-" * 10 + "?" + "p" * 10)[1]
    outside, inside = summary.heart_rate_outside_af, summary.heart_rate_in_af
    assert (outside.min_bpm, outside.mean_bpm, outside.max_bpm) == (62, 64.5, 67)
    assert (inside.min_bpm, inside.max_bpm, inside.max_at_s) == (73, 78, 37)


@pytest.mark.parametrize(
    ("gap", "episodes"), [("ff", 1), ("?" * 6, 1), ("-", 1), ("---", 2), ("f" * 6, 2)]
)
def test_af_holds_together_across_a_short_gap(gap, episodes):
    events, summary = trend_of("p" * 20 + gap + "p" * 20 + "???-")
    assert summary.episodes == episodes
    assert [alert.kind for alert in events[Alert]].count("af_onset") == episodes
    assert events[Episode][-1].end_s == 2 * (40 + len(gap))


def test_the_mean_rate_lies_inside_its_range_however_little_is_clean():
    rate = trend_of("-" * 5 + "?-" * 20)[1].heart_rate
    assert rate.min_bpm < rate.mean_bpm < rate.max_bpm


def test_a_long_recordings_interval_allows_for_its_slow_changes():
    rng = np.random.default_rng(0)
    values = np.repeat(0.1 + rng.normal(0, 0.01, 12), 150) + rng.normal(0, 0.02, 1800)
    summary = trend_of([("af", value, None) for value in values])[1]
    assert summary.sampen_high - summary.sampen_low > 2 * 1.96 * 0.01 / np.sqrt(12) * 0.7


def with_beats(letters):
    """Return the alerts and the summary of beats 0.5 s apart."""
    beats = [Beat(0.5 * i, 0.5, "normal", letter) for i, letter in enumerate(letters)]
    windows = [window(n, *KINDS["-"]) for n in range(len(beats) // 4 + 1)]
    windows = [replace(w, beats=tuple(beats[4 * n : 4 * n + 4])) for n, w in enumerate(windows)]
    batch, summary = aggregated(windows)
    return [event for event in batch.events() if isinstance(event, Alert)], summary


def test_couplets_runs_and_bigeminy_are_counted():
    alerts, summary = with_beats("NNVVNNVVVVNNN" + "NV" * 4 + "NNNVNVNNSSSNVVV")
    runs, ectopy = [a for a in alerts if a.kind == "ventricular_run"], summary.ventricular_ectopy
    assert (ectopy.beats, ectopy.couplets, ectopy.runs) == (15, 1, 2)
    assert [(run.time_s, run.beats, run.rate_bpm) for run in runs] == [(3, 4, 120), (16.5, 3, 120)]
    assert (ectopy.longest_run_beats, ectopy.bigeminy_s) == (4, 4.0)


def test_ventricular_tachycardia_is_timed_from_beat_to_beat():
    ventricular = with_beats("NNNVVVNNNNVVVVVNN")[1].ventricular
    assert ventricular == Spells(count=2, total_s=3.0, longest_s=2.0, longest_at_s=5.0)


def test_flutter_beside_the_af_does_not_take_its_verdict():
    assert trend_of("p" * 30 + "f" * 90)[1].label == trend_of("p" * 30 + "-" * 90)[1].label


@pytest.mark.parametrize(
    ("before_s", "title"), [(0.8, "Ventricular tachycardia"), (0.42, "Wide-complex tachycardia")]
)
@pytest.mark.parametrize("count", [4, 40])
def test_a_run_that_keeps_the_rate_before_it_is_only_wide_complex(before_s, count, title):
    rr_s = np.repeat([before_s, 0.4, 0.8], [20, count, 20])
    types = np.repeat(["N", "V", "N"], [20, count, 20])
    beats = BEATS.of_columns(time_s=rr_s.cumsum(), rr_s=rr_s, type=types)
    windows = WINDOWS.of_records([window(number, *KINDS["-"]) for number in range(30)])
    _, summary = aggregate(windows, beats, Settings(), made.summary())
    assert [each.title for each in wording.urgent_statements(summary)] == [title]
    assert summary.ventricular.count == 1


@pytest.mark.parametrize(
    ("kinds", "title"),
    [
        ("p" * 30 + "-" * 20, "AF ended"),
        ("p" * 30 + "?" * 20, "AF hidden by unreadable signal"),
        ("f" * 30 + "?" * 20, "Atrial flutter hidden by unreadable signal"),
    ],
)
def test_an_end_that_was_not_seen_is_not_told_as_one(kinds, title):
    (end,) = [alert for alert in trend_of(kinds)[0][Alert] if alert.kind.endswith("_end")]
    assert wording.alert_words(end)[0] == title
