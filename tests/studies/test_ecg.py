import numpy as np
import pytest

from afstream.simulator import Fibrillation, LeadOff
from afstream.studies.cohort import Member
from afstream.studies.ecg import Reader
from afstream.studies.signals import welch_daf_hz
from tests.studies.files import write_af


def excerpt_of(folder, plan, lead=None, **span):
    member = Member(record="af", location=str(write_af(folder, "af", plan)), **span)
    return Reader(lead=lead, fs_hz=None).excerpt(member, 30, canceller="svd")


@pytest.mark.parametrize(("span", "daf_hz"), [({}, 8), ({"end_s": 100}, 5)])
def test_the_excerpt_is_the_end_of_the_record_or_of_its_episode(tmp_path, span, daf_hz):
    plan = [Fibrillation(100, daf_hz=5, drift_hz=0), Fibrillation(30, daf_hz=8, drift_hz=0)]
    excerpt = excerpt_of(tmp_path, plan, **span)
    assert (excerpt.lead, excerpt.atrial.size) == ("V1", 30_000)
    assert welch_daf_hz(excerpt.atrial) == pytest.approx(daf_hz, abs=0.4)


@pytest.mark.parametrize("looks", ["missing", "flat"])
def test_nothing_is_taken_across_a_gap_in_the_chosen_lead(tmp_path, looks):
    plan = [Fibrillation(40), Fibrillation(4, lead_off=LeadOff((1,), looks)), Fibrillation(16)]
    assert 12_000 <= excerpt_of(tmp_path, plan, lead=1).atrial.size <= 16_000
    assert excerpt_of(tmp_path, plan, lead="ii").atrial.size == 30_000


def test_a_record_that_ends_without_signal_gives_no_excerpt(tmp_path):
    assert excerpt_of(tmp_path, [Fibrillation(40), Fibrillation(28, lead_off=LeadOff())]) is None


def test_the_slope_at_the_edge_of_the_band_is_not_the_daf():
    phase = 2 * np.pi * np.arange(30_000) / 1000
    assert welch_daf_hz(20 * np.sin(2.8 * phase) + np.sin(6.25 * phase)) == 6.25
