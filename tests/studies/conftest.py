import pytest

from afstream.simulator import Fibrillation
from tests.studies.files import DAFS_HZ, write_af, write_cohort


@pytest.fixture
def cohort(tmp_path):
    """Two minutes each of two people with fast, disorderly AF and two with slow, orderly AF."""
    for seed, (name, daf_hz) in enumerate(DAFS_HZ.items()):
        disorder = 0.9 if daf_hz > 6 else 0.1
        af = Fibrillation(120, daf_hz=daf_hz, drift_hz=0.05, disorder=disorder, f_wave_uv=70)
        write_af(tmp_path, name, [af], seed)
    lines = (f"{name},{name[:4]},Jane Doe {name}" for name in DAFS_HZ)
    return write_cohort(tmp_path / "cohort.csv", "record,group,patient", *lines)
