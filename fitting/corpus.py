"""Every record that has a known rhythm, in groups of like ones.

Beside the WFDB names, a rhythm can be one of those below.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import wfdb

from fitting.records import Record, data_folder, load, names, table

AF_OR_FLUTTER = "AFIB|AFL"
SINUS = "SINUS"
"""With every beat normal."""
IF_IRREGULAR = "AFIB?"
"""AF is model-labelled here, by the RR intervals."""

# Model-labelled from plots: these svdb records hold AF or flutter, or may.
_UNSURE = {f"svdb/{number}" for number in (804, 842, 845, 848, 849, 866, 867)}
_UNSURE |= {"aftdb/b06", "aftdb/t03"}  # partly sinus rhythm
_CATHETERS = {"1": "AFIB", "3": "AFIB", "5": "AFL", "7": AF_OR_FLUTTER, "8": "AFL"}
_HAND_HELD = {"AF": "AFIB", "sinus": SINUS, "other": "N", "noise": "NOISE"}
_WITH_OWN_RHYTHMS = ("mitdb", "cpsc2021", "ltafdb-hours", "cudb")


@cache
def rhythms() -> dict[str, str | None]:
    """Return the one rhythm of each record, or None where its annotations give them."""
    listed = {name: "" if name in _UNSURE else rhythm for name, rhythm in _listed()}
    listed.pop("afpdb-between/p37", None)  # a copy of p01
    return listed


def group(name: str) -> str:
    database, rhythm = name.split("/")[0], rhythms()[name]
    if database == "cinc2017":
        return f"hand-held {rhythm}"
    if database in ("chapman", "ludb", "cpsc2018"):
        return f"resting {rhythm if rhythm in ('AFIB', 'AFL') else 'N'}"
    if database in ("mitdb", "svdb", "ltafdb-hours", "cpsc2021"):
        return "annotated"
    if database == "cudb":
        return "ventricular"
    return "monitored N" if rhythm in ("N", SINUS) else "monitored AFIB"


def labelled(name: str) -> Record:
    record, rhythm = load(name), rhythms()[name]
    if rhythm is not None:
        record = replace(record, rhythms=((0.0, rhythm),))
    if name == "mitdb/217":  # labelled as paced wherever the pacemaker hides its AF
        changes = tuple((at_s, r if r == "AFIB" else "") for at_s, r in record.rhythms)
        record = replace(record, rhythms=changes)
    if name == "mitdb/203":  # its flutter and its coarse AF shade into each other
        changes = tuple((at_s, AF_OR_FLUTTER if r == "AFL" else r) for at_s, r in record.rhythms)
        record = replace(record, rhythms=changes)
    if name.startswith("ludb"):
        marks = wfdb.rdann(str(data_folder() / name), "ii")
        peaks = marks.sample[np.array(marks.symbol) == "p"]
        record = replace(record, p_waves_s=peaks / record.fs_hz)
    return record


def _listed() -> Iterator[tuple[str, str | None]]:
    for database in _WITH_OWN_RHYTHMS:
        yield from ((name, None) for name in names(database))
    for database, pattern, rhythm in (
        ("svdb", "*", "N"),
        ("afpdb", "n*", "N"),
        ("afpdb-between", "*", "N"),
        ("afpdb", "p*", IF_IRREGULAR),
        ("aftdb", "*", "AFIB"),
    ):
        yield from ((name, rhythm) for name in names(database, pattern))
    yield from ((name, _CATHETERS[name[len("iafdb/iaf")]]) for name in names("iafdb"))
    for name in names("cpsc2018"):
        yield name, "AFIB" if "Dx: AF" in (data_folder() / f"{name}.hea").read_text() else SINUS
    for row in table("cinc2017"):
        yield f"cinc2017/{row['record']}", _HAND_HELD[row["rhythm"]]
    for database in ("chapman", "ludb", "mimic-perform"):
        for row in table(database):
            plain = "sinus" in row["rhythm"] and not any(x in row["also"] for x in ("ecto", "pace"))
            other = SINUS if plain else "N"
            rhythm = {"AF": "AFIB", "flutter": "AFL"}.get(row["rhythm"], other)
            unsure = row["record"] == "mimic_perform_af_008"
            yield f"{database}/{row['record']}", AF_OR_FLUTTER if unsure else rhythm
