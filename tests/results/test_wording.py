from dataclasses import replace

import pytest

from afstream import wording
from afstream.results.folder import read_manifest
from afstream.wording.facts import facts
from tests.results import made


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (None, "-"),
        (0, "0 %"),
        (1e-5, "<0.1 %"),
        (0.125, "12.5 %"),
        (0.9999, ">99.9 %"),
        (1, "100 %"),
    ],
)
def test_a_little_is_never_none_and_nearly_all_never_all(share, text):
    assert wording.percent(share) == text


@pytest.mark.parametrize(
    ("seconds", "text"), [(0, "0 s"), (59.6, "1 min"), (125, "2 min 5 s"), (90_300, "25 h 5 min")]
)
def test_a_duration_has_its_two_largest_units(seconds, text):
    assert wording.duration(seconds) == text


def test_a_time_is_the_time_of_day_if_that_is_known_and_otherwise_the_time_elapsed(tmp_path):
    known = read_manifest(made.write_results(tmp_path / "a")).recording
    unknown = read_manifest(made.write_results(tmp_path / "b", start=None)).recording
    assert wording.clock(known, 90_031) == "01:00:01 +2d"
    assert wording.clock(unknown, 90_031) == "25:00:31"


def test_af_without_a_verdict_is_still_named_but_its_sampen_is_not_shown(tmp_path):
    manifest = read_manifest(made.write_results(tmp_path))
    summary = replace(manifest.summary, label="undetermined", reason="noise")
    manifest = replace(manifest, summary=summary)
    assert (
        wording.headline_text(manifest)
        == "AF for 100 % of readable time; class undetermined: noise covers the f-waves"
    )
    assert "SampEn" not in str(facts(manifest))
