import edfio
import numpy as np
import pytest

from afstream.errors import AfstreamError
from afstream.studies import electrogram
from afstream.studies.figures import column
from tests.studies.files import read_table, write_cohort, write_record

QUICK = {"segments": 6, "draws": 1}
RAMPS = np.tile(np.arange(1500.0), (40, 1))


def activations(per_s, seed, fs_hz=1000):
    """Six seconds of biphasic deflections at random times. Many make a fractionated signal."""
    rng = np.random.default_rng(seed)
    offsets = (np.arange(6 * fs_hz)[:, None] / fs_hz - rng.uniform(0, 6, 6 * per_s)) / 0.003
    return (offsets * np.exp(-0.5 * offsets**2)).sum(axis=1)


@pytest.fixture
def record(tmp_path):
    samples = np.column_stack([activations(n, seed) for seed, n in enumerate([1, 6, 7, 60, 70])])
    return write_record(tmp_path, "map", samples, 1000, ["II", "CS12", "CS34", "ABL d", "ABL p"])


def test_spikes_are_as_frequent_and_as_high_as_in_the_paper():
    added = electrogram.add_spikes(np.random.default_rng(0), RAMPS, 0.1) - RAMPS
    assert np.mean(added != 0) == pytest.approx(0.1, abs=0.005)
    assert [added.min(), added.max()] == pytest.approx([-3 * 1499, 3 * 1499], rel=0.01)


def test_scattered_loss_keeps_the_order_of_the_rest():
    kept = electrogram.lose_scattered(np.random.default_rng(0), RAMPS, 0.3)
    assert kept.shape == (40, 1050)
    assert np.diff(kept).min() == 1
    assert np.diff(kept).max() < 20


def test_consecutive_loss_cuts_one_piece_at_a_random_place():
    steps = np.diff(electrogram.lose_consecutive(np.random.default_rng(0), RAMPS, 0.3))
    assert set(steps.ravel()) == {1, 451}
    assert (steps > 1).sum(axis=1).max() == 1
    assert len(set(steps.argmax(axis=1))) > 30


def test_labelled_channels_are_told_apart_and_the_cohort_survives(record, tmp_path):
    lines = ["map,plain,CS12", "map,plain,cs34", "map,=$x^$,ABL d", "map,=$x^$,ABL p"]
    cohort = write_cohort(tmp_path / "channels.csv", "record,group,channel", *lines)
    study = electrogram.run(cohort, tmp_path, **QUICK)
    by_segment = read_table(tmp_path / "fractionation.csv")[0]
    assert (by_segment["auc"], by_segment["higher_group"]) == ("1", "'=$x^$")
    assert float(by_segment["mann_whitney_p"]) < 0.001
    assert column(study.tables["robustness"], "auc", damage="scattered loss").min() == 1
    assert read_table(cohort)[0] == {"record": "map", "group": "plain", "channel": "CS12"}
    assert len(read_table(tmp_path / "channels_results.csv")) == 4


def test_without_groups_every_catheter_channel_is_measured_the_same_each_time(record, tmp_path):
    first, again = (electrogram.run([record], tmp_path / "out", **QUICK) for _ in range(2))
    names = [row["channel"] for row in first.tables["channels"]]
    assert names == ["CS12", "CS34", "ABL d", "ABL p"]
    assert first.tables == again.tables
    ratios = column(first.tables["robustness"], "ratio", damage="scattered loss")
    assert ratios[0] == 1 < ratios[-1]


def test_gaps_and_flat_stretches_give_no_segments(tmp_path):
    x = np.concatenate([activations(30, 0)[:3000], np.full(100, np.nan), activations(30, 1)])
    x[4600:6100] = 0.5
    record = write_record(tmp_path, "gap", x[:, None], 1000, ["CS12"])
    starts_s = column(electrogram.run(record, tmp_path, **QUICK).tables["segments"], "start_s")
    assert starts_s == pytest.approx([0, 1.5, 3.1, 6.1, 7.6])


def test_edf_at_another_rate_gives_the_same_entropy(record, tmp_path):
    signal = edfio.EdfSignal(activations(60, 3, fs_hz=2000), 2000, label="ABL d")
    edfio.Edf([signal]).write(tmp_path / "fast.edf")
    study = electrogram.run([record, tmp_path / "fast.edf"], tmp_path, lead="ABL d", **QUICK)
    wfdb, edf = column(study.tables["channels"], "sampen")
    assert edf == pytest.approx(wfdb, rel=0.02)


def test_unusable_records_are_explained_before_anything_is_written(record, tmp_path):
    surface = write_record(tmp_path, "surface", np.zeros((5000, 1)), 1000, ["II"])
    record.with_suffix(".dat").unlink()
    for path, complaint in [
        (surface, "no channel named like a catheter's. Choose from II"),
        (record, "map.hea: it cannot be read"),
        (tmp_path / "absent", "absent: there is no such file"),
    ]:
        with pytest.raises(AfstreamError, match=complaint):
            electrogram.run(path, tmp_path / "out")
    assert not (tmp_path / "out").exists()
