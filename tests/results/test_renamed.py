import pytest

from afstream import analyze
from afstream.errors import AfstreamError
from afstream.results.folder import open_results
from afstream.simulator import Sinus, simulate
from tests.recordings.made import save_edf


@pytest.mark.parametrize("place", ["out/a/renamed.edf", "out/renamed.EDF"])
def test_a_renamed_recording_is_found_by_its_content(tmp_path, place):
    counts = (simulate([Sinus(20)], fs_hz=250).samples * 200).round()
    analyze(path := save_edf(tmp_path / "a.edf", counts, 250), out=tmp_path / "out")
    results = open_results(tmp_path / "out/a")
    path.rename(tmp_path / place)
    save_edf(tmp_path / "out/a/other.edf", -counts, 250)
    with results.open_recording() as recording:
        assert recording.info.name == "renamed"
    (tmp_path / place).unlink()
    with pytest.raises(AfstreamError, match="no longer at"):
        results.open_recording()
