"""A recording with AF of both classes, in words and in figures."""

from dataclasses import replace

import numpy as np
import pytest

import afstream
from afstream import wording
from afstream.report.document import lay_out
from afstream.report.moments import choose_moments
from afstream.results.folder import open_results
from afstream.simulator import Fibrillation, Sinus, simulate
from afstream.studies import comparison


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    ecg = simulate([Fibrillation(120, daf_hz=4.8), Sinus(60), Fibrillation(180, daf_hz=7.5)])
    out = tmp_path_factory.mktemp("both") / "results"
    return afstream.analyze(ecg.samples, fs_hz=ecg.fs_hz, out=out)


def test_the_headline_counts_both_and_does_not_call_that_borderline(result):
    assert result.summary.mixed
    assert "of readable time; 2 minutes paroxysmal-like, 3 persistent-like\n" in repr(result)
    assert wording.WHAT_SAMPEN_MEANS in repr(result)
    manifest = open_results(result.folder).manifest
    spanning = replace(manifest, summary=replace(manifest.summary, borderline=True))
    assert wording.headline_text(spanning) == wording.headline_text(manifest)


def test_the_report_opens_with_the_trend_and_shows_af_of_each_class(result):
    results = open_results(result.folder)
    (axes,) = lay_out(results)[0].figures[0].axes
    assert axes.get_title().startswith("SampEn")
    low, high = (each for each in choose_moments(results) if each.shows_waves)
    assert low.time_s < 120 < 180 <= high.time_s


def test_the_spectra_peak_at_the_f_waves_and_the_poincare_plot_pairs_the_beats(result):
    figure = result.plot("spectrogram", "spectrum", "poincare", size_mm=(85, 100))
    spectrogram, spectrum, poincare = figure.axes
    peaks_hz = [line.get_xdata()[line.get_ydata().argmax()] for line in spectrum.lines]
    assert peaks_hz == pytest.approx([4.8, 7.5], abs=0.3)
    columns_hz = 2 + spectrogram.images[0].get_array().argmax(axis=0) / 10
    assert np.median(columns_hz[-60:]) == pytest.approx(7.5, abs=0.3)
    assert len(spectrogram.get_xticks()) >= 4
    np.testing.assert_allclose(poincare.lines[1].get_ydata(), 1000 * result.beats["rr_s"][1:])


def test_a_comparison_draws_the_course_against_the_threshold(result, tmp_path):
    study = comparison.run(result.folder, tmp_path, before=(0, 120), after=(180, 360))
    before, after, *_, threshold = study.figures["compare"].axes[0].lines
    assert [*before.get_xdata(), *after.get_xdata()] == [-1.5, -0.5, 1.5, 2.5, 3.5]
    assert list(after.get_ydata()) == list(result.minutes["sampen"][3:])
    assert threshold.get_ydata()[0] == 0.087
