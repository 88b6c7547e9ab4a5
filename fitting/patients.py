"""Which records are of one person, and which people a fit may see."""

import zlib
from typing import Literal

Part = Literal["training", "validation", "set_aside"]
"""Designs are fitted on the first and compared on the second. The last is only ever scored."""
Parts = tuple[Part, ...]
TRAINING: Parts = ("training",)
EVERYONE: Parts = ("training", "validation", "set_aside")

_STUDIED = {"mitdb/201", "mitdb/205", "mitdb/207", "ltafdb/01", "ltafdb/10"}
"""Records whose faults were studied, which could not be set aside in good faith."""


def patient(name: str) -> str:
    """Return a key that is equal for records of one person, as far as the databases tell."""
    database, record = name.split("/")
    if database == "hard":
        database = "mitdb" if record < "800" else "svdb"
    elif database == "nstdb":
        database, record = "mitdb", record[:3]
    elif database == "cpsc2021":
        record = record.split("_")[1]
    elif database == "iafdb":
        record = record[:4]
    elif database.startswith("afpdb"):
        database, record = "afpdb", f"{record[0]}{(int(record[1:3]) + 1) // 2}"
    elif database.startswith("ltafdb"):
        database = "ltafdb"
    elif database == "aftdb" and record[0] in "st":
        record = "t" + record[1:]
    elif name == "mitdb/202":
        record = "201"
    elif name == "cinc2015/a167l":
        record = "a172s"
    return f"{database}/{record}"


def part(name: str) -> Part:
    """A quarter of the people are set aside and a sixth validate, by a hash of who they are."""
    person = patient(name)
    lot = zlib.crc32(person.encode()) % 12
    if lot < 3:
        return "validation" if person in _STUDIED else "set_aside"
    return "validation" if lot < 5 else "training"
