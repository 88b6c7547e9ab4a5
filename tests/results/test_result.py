"""What a notebook gets."""

import pickle

import numpy as np
import pandas as pd
import pytest

from afstream import AfstreamError, analyze, load
from afstream.drawing.figures import save_figure
from afstream.simulator import Fibrillation, Sinus, simulate
from tests.results import made


@pytest.fixture(scope="module")
def ecg():
    return simulate([Sinus(30), Fibrillation(100)], fs_hz=250, seed=1).samples


@pytest.fixture(scope="module")
def result(ecg):
    return analyze(ecg, fs_hz=250, channels=["II", "V1"], millivolts=True)


def test_an_array_gives_what_its_file_gives(ecg, tmp_path):
    np.save(tmp_path / "a.npy", ecg)
    of_file = analyze(tmp_path / "a.npy", fs_hz=250)
    assert analyze(ecg, fs_hz=250).summary == of_file.summary
    assert analyze(ecg.T.tolist(), fs_hz=250).summary == of_file.summary
    assert of_file.summary.f_wave_uv is None


def test_an_array_can_name_its_leads_and_unit_and_is_kept_with_its_results(ecg, result, tmp_path):
    frame = pd.DataFrame(ecg, columns=["II", "V1"])
    kept = analyze(frame, fs_hz=250, millivolts=True, out=tmp_path)
    assert kept.summary == result.summary
    assert (result.summary.leads, result.warnings) == (("II", "V1"), ())
    assert result.summary.f_wave_uv > 5
    assert "pulse 1 mV" in load(kept.folder).plot("ecg").texts[0].get_text()


@pytest.mark.parametrize(
    ("samples", "fs_hz", "words"),
    [
        (np.zeros(1000), None, "Give fs_hz"),
        (np.zeros((9, 9, 900)), 250, "samples × leads"),
        (["a.hea", "b.hea"], 250, "neither a path"),
        (np.zeros(0), 250, "^The array: "),
        (np.zeros(1000), 20, "^The array: .*20"),
    ],
)
def test_an_array_that_cannot_be_used_is_explained(samples, fs_hz, words):
    with pytest.raises(AfstreamError, match=words):
        analyze(samples, fs_hz=fs_hz)


def test_the_atrial_signal_outlasts_the_folder_and_beats_at_the_daf(result):
    atrial = pickle.loads(pickle.dumps(result)).to_pandas("atrial").query("60 <= time_s < 120")
    power = np.abs(np.fft.rfft(atrial["main_wave"].fillna(0)))
    assert len(atrial) == 60 * 50
    assert power.argmax() / 60 == pytest.approx(result.summary.daf_hz, abs=0.6)
    np.testing.assert_equal(result.to_pandas()["sampen"].to_numpy(), result.minutes["sampen"])


def test_a_plot_has_the_panels_with_values_at_the_size_asked_for(result, tmp_path):
    titles = [axes.get_title("left").split()[0] for axes in result.plot().axes]
    assert titles == ["Rhythm", "Heart", "SampEn:", "Dominant", "F-wave"]
    figure = result.plot("daf", "rr", start=60, end="0:02", size_mm=(85, 70))
    np.testing.assert_allclose(figure.get_size_inches() * 25.4, (85, 70))
    assert figure.axes[0].get_xlim() == (60, 120)
    assert result.minutes["daf_hz"][1] in figure.axes[0].lines[-1].get_ydata()
    save_figure(figure, tmp_path / "a.svg")
    assert ">RR intervals (ms)<" in (tmp_path / "a.svg").read_text("utf-8")
    for panels, options in ((["qt"], {}), (["ecg", "daf"], {}), ([], {"start": 500})):
        with pytest.raises(AfstreamError):
            result.plot(*panels, **options)


@pytest.mark.parametrize("size_mm", [(180, 100), (85, 40)])
def test_at_any_size_the_pulse_of_an_ecg_is_as_tall_as_a_millivolt(tmp_path, size_mm):
    header = made.write_record(tmp_path / "made.hea")  # with spikes of 1 mV
    (axes,) = (
        load(made.write_results(tmp_path / "r", header=header)).plot("ecg", size_mm=size_mm).axes
    )
    heights = {line.get_gid(): np.ptp(line.get_ydata()) for line in reversed(axes.lines)}
    assert heights["trace"] == pytest.approx(heights["calibration"], rel=0.03)
    across, up = np.diff(axes.transData.transform([(0, 0), (5, 5)]), axis=0)[0]
    assert across == pytest.approx(up)


def test_the_display_has_the_findings_and_names_stay_text(tmp_path):
    shown = load(made.write_results(tmp_path, name="<script>"))
    assert "AF burden        100 % of readable time" in repr(shown)
    assert "&lt;script&gt;" in shown._repr_html_()
    assert "time; paroxysmal-like" in shown._repr_html_()
