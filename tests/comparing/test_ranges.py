import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from afstream.comparing.course import episode_course
from afstream.comparing.ranges import COMPARED, compare_ranges, estimate_text, range_statistics
from afstream.comparing.uncertainty import Estimate
from afstream.errors import AfstreamError
from afstream.results.folder import open_results
from tests.benchmarks import coverage
from tests.comparing.series import Person, windows, write_results


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """AF to 10 min, none to 15, slower AF to 25, unreadable to 26, and AF to the end at 30."""
    rng, quick = np.random.default_rng(0), Person(drift_min=0.1)
    parts = [(quick, 10), (replace(quick, af_burden=0), 5), (replace(quick, daf_hz=5.0), 15)]
    table = np.concatenate([windows(rng, *part) for part in parts])
    table["start_s"] = 2.0 * np.arange(len(table))
    table["rhythm"][750:780] = "unreadable"
    return open_results(write_results(tmp_path_factory.mktemp("ranges") / "made", table))


def test_the_whole_range_gives_the_values_of_the_summary(results):
    whole, summary = range_statistics(results), results.manifest.summary
    found = {name: estimate.value for name, estimate in whole.estimates.items()}
    expected = {name: getattr(summary, name, None) for name in COMPARED}
    expected["hr_bpm"] = summary.heart_rate.mean_bpm
    expected["hr_in_af_bpm"] = summary.heart_rate_in_af.mean_bpm
    assert found == pytest.approx(expected, rel=1e-3)
    assert (whole.af_s, whole.readable_s, whole.atrial_lead) == (summary.af_s, 1740, "V1")
    assert range_statistics(results) == whole


def test_a_change_is_found_where_there_is_one(results):
    changes = compare_ranges(results, (0, 600), (900, 1500)).changes
    assert changes["daf_hz"].low <= -1 <= changes["daf_hz"].high < 0
    assert changes["sampen"].low < 0 < changes["sampen"].high


def test_what_never_varied_or_was_not_measured_has_no_interval(results):
    changes = compare_ranges(results, (0, 600), (600, 900)).changes
    assert (changes["af_burden"], changes["sampen"]) == (Estimate(-1.0), Estimate())
    unreadable = compare_ranges(results, (0, 600), (1500, 1560))
    assert set(unreadable.changes.values()) == {Estimate()}
    assert unreadable.cautions == ("After, less than half of the time is readable.",)


def test_a_few_clear_windows_give_no_f_wave_measures(results):
    sparse = replace(results, windows=results.windows.copy())
    sparse.windows["sampen"][np.arange(len(sparse.windows)) % 3 > 0] = np.nan
    assert range_statistics(sparse, 0, 600).estimates["daf_hz"] == Estimate()


def test_another_atrial_lead_is_pointed_out(results):
    moved = replace(results, windows=results.windows.copy())
    moved.windows["lead"][450:] = "II"
    assert "from V1 to II" in compare_ranges(moved, (0, 600), (900, 1500)).cautions[0]


@pytest.mark.parametrize(
    ("after", "complaint"),
    [((500, 900), "share 100 s"), ((2000, 3000), "nothing from"), ((900, 700), "nothing from")],
)
def test_impossible_ranges_are_refused(results, after, complaint):
    with pytest.raises(AfstreamError, match=complaint):
        compare_ranges(results, (0, 600), after)


def test_an_estimate_is_worded_in_its_unit():
    burden = COMPARED["af_burden"]
    assert (
        estimate_text(burden, Estimate(-0.1, -0.25, 0.05), signed=True) == "-10.0 (-25.0 to +5.0)"
    )
    assert (estimate_text(burden, Estimate(1.0)), estimate_text(burden, Estimate())) == (
        "100.0",
        "no value",
    )


def test_only_edges_beside_another_rhythm_are_true(results):
    courses = [episode_course(results, each["start_s"], each["end_s"]) for each in results.episodes]
    edges = [(course.has_onset, course.has_end) for course in courses]
    assert edges == [(False, True), (True, False), (False, False)]


def test_a_course_holds_the_means_of_its_steps(results):
    course = episode_course(results, 900, 1500, step_s=60)
    assert course.time_s.tolist() == list(range(930, 1500, 60))
    assert course.values["sampen"] == pytest.approx(
        results.minutes["sampen"][15:25], abs=1e-6, nan_ok=True
    )


@pytest.mark.parametrize("person", [Person(drift_min=20), Person(af_burden=0.6, episode_min=8)])
def test_intervals_within_one_person_hold_the_truth_about_95_times_in_100(person):
    held = coverage.one_person(np.random.default_rng(1), 60, person, 60)
    assert 0.92 <= np.mean(np.concatenate(list(held.values()))) <= 0.99
    assert min(map(np.mean, held.values())) >= 0.85


def test_the_package_loads_neither_matplotlib_nor_scipy():
    code = "import sys, afstream.comparing.course; print({'scipy', 'matplotlib'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
