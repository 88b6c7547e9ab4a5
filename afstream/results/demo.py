"""The simulated recording of the demo, saved as a WFDB record that says what it is."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from afstream.errors import AfstreamError
from afstream.writing import replacing

DEMO_NAME = "simulated"

_MARK = "# Simulated by afstream: not a patient"
_COUNTS_PER_MV = 1000
_MISSING = -32768


def save_demo(folder: Path) -> Path:
    """Write the record into `folder`, and return the path of its header."""
    from afstream.simulator import simulate

    header, signals = folder / f"{DEMO_NAME}.hea", folder / f"{DEMO_NAME}.dat"
    for path in (header, signals):
        if os.path.lexists(path) and not is_simulated(header):
            raise AfstreamError(f"{path}: the demo would replace this file. Choose another folder.")
    simulation = simulate()
    counts = np.nan_to_num(np.rint(simulation.samples * _COUNTS_PER_MV), nan=_MISSING).astype("<i2")
    checksums = counts.sum(axis=0).astype(np.int16)
    lines = [f"{DEMO_NAME} {len(simulation.leads)} {simulation.fs_hz:g} {len(counts)}"]
    lines += [
        f"{signals.name} 16 {_COUNTS_PER_MV}/mV 16 0 {first} {checksum} 0 {lead}"
        for lead, first, checksum in zip(simulation.leads, counts[0], checksums, strict=True)
    ]
    with replacing(header) as draft:
        draft.write_text("\n".join([*lines, _MARK, ""]), encoding="ascii")
    with replacing(signals) as draft:
        draft.write_bytes(counts.tobytes())
    return header


def is_simulated(path: Path) -> bool:
    """Return whether `save_demo` wrote this header, so that every analysis of it is marked."""
    if path.suffix == ".hea":
        with suppress(OSError), path.open("rb") as file:
            return _MARK.encode() in file.read(4096)
    return False
