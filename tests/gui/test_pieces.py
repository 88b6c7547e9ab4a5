import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import afstream
from afstream.engine.batch import Batch
from afstream.engine.settings import Settings
from afstream.results.folder import open_results
from afstream.results.manifest import describe_source
from afstream.wording import clock
from afstream.wording.times import parse_clock
from gui import theme
from gui.feeds.model import ResultModel
from gui.feeds.stretch import without_baseline
from gui.plots.axes import clock_ticks, value_ticks
from gui.plots.trend import thinned
from gui.readings import readings_at
from gui.words import event_words, without_flags
from tests.results import made


def source(tmp_path, start):
    info = made.info(tmp_path / "made.hea", start=start)
    return describe_source(info, tmp_path, simulated=False, fingerprint=None)


def test_findings_that_come_one_by_one_equal_those_of_the_folder(tmp_path):
    results = open_results(made.write_results(tmp_path / "results"))
    whole, grown = ResultModel.of(results), ResultModel(Settings())
    for event in made.events():
        grown.extend(Batch.of([event]))
    assert repr(grown.windows_between(0, 120).tolist()) == repr(results.windows.tolist())
    for name in ("minutes", "episodes", "events"):
        assert repr(getattr(grown, name).tolist()) == repr(getattr(whole, name).tolist())
    assert grown.beats_between(10, 13)["time_s"].tolist() == [10.25, 11, 11.75, 12.5]
    assert grown.spans_s["af"].tolist() == [[0, 116]]
    assert grown.spans_s["unreadable"].tolist() == [[116, 120]]


def test_at_the_stored_threshold_the_labels_and_events_are_the_engines(demo):
    results = open_results(demo)
    model = ResultModel.of(results)
    for name in ("minutes", "episodes", "events"):
        ours, theirs = (sorted(map(repr, getattr(t, name).tolist())) for t in (model, results))
        assert ours == theirs
    assert model.relabelled(results.manifest) == results.manifest


def test_a_new_threshold_moves_the_crossing_and_the_borderline():
    model = ResultModel(Settings())
    values = np.repeat([0.07, 0.08, 0.1], 30) + np.tile([-0.005, 0.005], 45)
    windows = [made.window(2.0 * n, sampen=x) for n, x in enumerate(values.tolist())]
    model.extend(made.aggregated(windows)[0])
    model.set_threshold(0.079)
    assert model.minutes["borderline"].tolist() == [False, True, False]
    (crossing,) = model.events[model.events["kind"] != "af_onset"]
    assert (crossing["time_s"], event_words(crossing)[0]) == (60, "Above the threshold")


def test_a_burden_says_so_when_little_was_readable():
    window = next(event for event in made.events() if isinstance(event, afstream.Window))
    rhythms = ["af", "not_af", *["unreadable"] * 8]
    model = ResultModel(Settings())
    model.extend(Batch.of(replace(window, rhythm=rhythm) for rhythm in rhythms))
    assert readings_at(model, 0)["AF burden"][:3] == ("50", "%", "of the readable 20 %")


def test_messages_name_the_windows_fields_rather_than_flags():
    message = "a--fs.csv: Correct --fs, add --trust-fs, or use --device cyton."
    assert re.fullmatch(
        r"a--fs.csv: Correct “Rate \(Hz\)”, add “Trust the rate”, or use the device “.*Cyton.*”\.",
        without_flags(message),
    )
    for package in ("devices", "live", "recordings"):
        for path in Path(afstream.__file__).with_name(package).rglob("*.py"):
            assert not re.findall(r" --[a-z-]+", without_flags(path.read_text("utf-8"))), path


@pytest.mark.parametrize("start", [None, datetime(2024, 2, 29, 22, 10, 30)])
@pytest.mark.parametrize("time_s", [0, 59, 7000, 86_399, 200_000])
def test_a_time_as_it_is_shown_can_be_typed_in(tmp_path, start, time_s):
    recording = source(tmp_path, start)
    assert parse_clock(clock(recording, time_s), recording) == time_s


@pytest.mark.parametrize("width_s", [30, 1440, 86_400, 30 * 86_400])
def test_the_time_axis_has_a_few_round_ticks_at_any_zoom(tmp_path, width_s):
    ticks = list(clock_ticks(source(tmp_path, datetime(2024, 1, 1, 7, 3, 21)), 0, width_s, 900))
    assert 3 <= len(ticks) <= 11
    assert all(text.split()[0][-1] in "05" for _, text in ticks)


def test_a_low_lane_still_has_two_ticks():
    assert value_ticks(36, 175, 2.2).tolist() == [50, 150]


def test_thinning_keeps_every_peak_and_gap():
    x, y = np.arange(100_000.0), np.zeros(100_000)
    y[[777, 50_001]], y[70_000:71_000] = (3, -2), np.nan
    thin_x, thin_y = thinned(x, y, 1000, first=13)
    assert len(thin_x) <= 2002
    assert (np.nanmax(thin_y), np.nanmin(thin_y)) == (3, -2)
    assert abs(thin_x[np.nanargmax(thin_y)] - 777) < 100
    assert np.isnan(thin_y[(thin_x > 70_100) & (thin_x < 70_900)]).all()


def test_the_baseline_goes_while_beats_and_gaps_stay():
    beats = np.zeros((2500, 1))
    beats[::200], beats[1010:1390] = 1, np.nan
    drift = 60 + np.linspace(0, 0.5, 2500)[:, None]
    np.testing.assert_allclose(without_baseline(beats + drift, 250, 62), beats, atol=0.04)


@pytest.mark.parametrize("colours", [theme.codes(theme.LIGHT), theme.codes(theme.DARK)])
def test_text_has_the_contrast_that_wcag_asks_for(colours):
    def luminance(name):
        parts = np.frombuffer(bytes.fromhex(colours[name][1:]), np.uint8) / 255
        linear = np.where(parts <= 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722] + 0.05

    inks = ("ink", "muted", "alert", "error", "paroxysmal_like", "persistent_like", "no_af")
    pairs = [(ink, ground) for ink in inks for ground in ("card", "page")]
    pairs += [("on_accent", "accent"), ("on_af", "af"), ("alert", "alert_wash")]
    for pair in pairs:
        darker, lighter = sorted(map(luminance, pair))
        assert lighter / darker >= 4.5, pair
