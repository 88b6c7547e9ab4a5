import numpy as np
import pytest

from afstream.studies import time_frequency
from afstream.studies.figures import column
from tests.studies.files import DAFS_HZ, read_table


def test_concentration_is_the_share_of_positive_power_near_the_peak_in_the_band():
    spectra = np.zeros((2, 64))
    spectra[0, [1, 4, 5, 6, 7, 8, 20]] = [9, 1, 2, 4, 2, 2, -5]
    peak_hz, concentration = time_frequency.sequences(spectra)
    assert (peak_hz[0], concentration.tolist()) == (6, [8 / 20, 0])


def test_each_distribution_finds_the_daf_and_is_compared(cohort, tmp_path):
    apen = time_frequency.run(cohort, tmp_path, seconds=10).tables["apen"]
    for name, daf_hz in DAFS_HZ.items():
        means_hz = column(apen, "mean", record=name, sequence="peak frequency")
        assert means_hz == pytest.approx([daf_hz] * 9, abs=1.2)
    rows = read_table(tmp_path / "distributions.csv")
    assert len(rows) == 18
    own = column(apen, "apen", group="fast", distribution="spectrogram", sequence="peak frequency")
    assert (rows[0]["distribution"], rows[0]["group_1"]) == ("spectrogram", "fast")
    assert float(rows[0]["mean_1"]) == pytest.approx(own.mean())
