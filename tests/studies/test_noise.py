import numpy as np
import pytest

from afstream.errors import AfstreamError
from afstream.studies import noise
from afstream.studies.figures import column
from tests.shared import shared
from tests.studies.files import write_record


def test_the_snr_is_that_of_the_first_two_terms():
    first = noise.model_signal(10240, 1, 12)
    second = noise.model_signal(10240, 2, 12) - first
    power = (first.var() + second.var()) / 2
    assert 10 * np.log10(power / noise.noise_rms_uv(12, 9) ** 2) == pytest.approx(9, abs=0.3)


@pytest.mark.parametrize("record", [None, "ma"])
def test_noise_inflates_the_atrial_signal_and_hardly_the_main_wave(record, tmp_path):
    source = record and shared(f"data/nstdb/{record}")
    rows = noise.run(source, tmp_path, signals=3, seconds=10).tables["inflation"]
    raw, filtered = (column(rows, "inflation", stage=name) for name in noise.STAGES.values())
    assert (np.diff(raw, prepend=1) > 0).all()
    assert np.abs(filtered - 1).max() < 0.2 * (raw[-1] - 1)


def test_a_flat_record_or_a_wrong_lead_is_refused_by_file_name(tmp_path):
    record = write_record(tmp_path, "flat", np.ones((5000, 1)), 250, ["noise"])
    with pytest.raises(AfstreamError, match=r"flat.hea: it does not start with 8 s of noise"):
        noise.run(record, tmp_path)
    with pytest.raises(AfstreamError, match=r"flat.hea: There is no ECG lead 7"):
        noise.run(record, tmp_path, lead=7)
