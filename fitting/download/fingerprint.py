"""A digest of what the fits read from a database, whatever format its signals are stored in."""

import csv
import hashlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wfdb


def fingerprint(folder: Path) -> str:
    digest = hashlib.sha256()
    for header in sorted(folder.glob("*.hea"), key=lambda path: path.name):
        digest.update(record_digest(header))
    for table in folder.glob("*.csv"):
        for line in _lines(table):
            digest.update(line.encode())
    return digest.hexdigest()[:16]


def record_digest(header: Path) -> bytes:
    digest, name = hashlib.sha256(header.stem.encode()), str(header.with_suffix(""))
    if header.with_suffix(".dat").exists() or header.with_suffix(".mat").exists():
        samples, fields = wfdb.rdsamp(name)
        digest.update(f"{fields['fs']:g} {samples.shape}".encode())
        digest.update(np.nan_to_num(samples, nan=np.inf).astype("<f8").tobytes())
        digest.update(bytes(["Dx: AF" in fields["comments"]]))
    for extension in ("atr", "ii"):
        if header.with_suffix(f".{extension}").exists():
            notes = wfdb.rdann(name, extension)
            digest.update(notes.sample.astype("<i8").tobytes())
            digest.update(" ".join([*notes.symbol, *notes.aux_note]).replace("\0", "").encode())
    return digest.digest()


def _lines(table: Path) -> Iterator[str]:
    with table.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            also = row.pop("also", "").split()
            used = [finding for finding in also if finding.endswith(("ectopy", "paced"))]
            yield ",".join([*row.values(), *used]) + "\n"
