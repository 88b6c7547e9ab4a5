"""Every record that has a known rhythm, in groups of like ones.

Beside the WFDB names, a rhythm can be one of those below.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import wfdb

from afstream.arrays import Floats
from fitting import bedside
from fitting.records import UNMARKED, Record, data_folder, load, names, table

AF_OR_FLUTTER = "AFIB|AFL"
SINUS = "SINUS"
"""With every beat normal."""
IF_IRREGULAR = "AFIB?"
"""AF is model-labelled here, by the RR intervals."""

# Model-labelled from plots: these svdb records hold AF or flutter, or may.
_UNSURE = {f"svdb/{number}" for number in (804, 842, 845, 848, 849, 866, 867)}
_UNSURE |= {"hard/865", "aftdb/b06", "aftdb/t03"}  # flutter perhaps; partly sinus rhythm
_UNSURE |= {"qtdb/sel36", "qtdb/sel37", "qtdb/sel310"}  # without marks on P waves
_CATHETERS = {"1": "AFIB", "3": "AFIB", "5": "AFL", "7": AF_OR_FLUTTER, "8": "AFL"}
_HAND_HELD = {"AF": "AFIB", "sinus": SINUS, "other": "N", "noise": "NOISE"}
_WITH_OWN_RHYTHMS = ("mitdb", "cpsc2021", "ltafdb-hours", "cudb", "cinc2015")
RESTING = ("chapman", "ludb", "ptbxl-filtered", "cinc2021")
"""The databases of 10-s strips."""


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
    if database in (*RESTING, "cpsc2018"):
        return f"resting {rhythm if rhythm in ('AFIB', 'AFL') else 'N'}"
    if database in ("mitdb", "svdb", "ltafdb-hours", "cpsc2021", "hard"):
        return "annotated"
    if database == "cinc2015":
        return "bedside VT" if name.split("/")[1] in bedside.RUNS else "bedside"
    if database == "cudb":
        return "ventricular"
    return "monitored N" if rhythm in ("N", SINUS) else "monitored AFIB"


def labelled(name: str) -> Record:
    if name.startswith("cinc2015"):
        return bedside.labelled(name)
    record, rhythm = load(name), rhythms()[name]
    if rhythm is not None:
        record = replace(record, rhythms=((0.0, rhythm),))
    if name == "mitdb/217":  # labelled as paced wherever the pacemaker hides its AF
        changes = tuple((at_s, r if r == "AFIB" else "") for at_s, r in record.rhythms)
        record = replace(record, rhythms=changes)
    if name == "mitdb/203":  # its flutter and its coarse AF shade into each other
        changes = tuple((at_s, AF_OR_FLUTTER if r == "AFL" else r) for at_s, r in record.rhythms)
        record = replace(record, rhythms=changes)
    if name.startswith(("ludb", "qtdb")):
        record = replace(record, p_waves_s=_marks_s(record, "p"))
    return record


def delineated(name: str) -> Record:
    """Return a record of ludb or qtdb with the few beats that a cardiologist marked in it."""
    record = labelled(name)
    beats_s = _marks_s(record, "N")
    gaps = np.flatnonzero(np.diff(beats_s) > 1.5 * np.median(np.diff(beats_s)))
    beats_s = beats_s[: gaps[0] + 1] if len(gaps) else beats_s
    rhythms = ((0.0, UNMARKED), (beats_s[0] - 0.2, ""), (beats_s[-1] + 0.2, UNMARKED))
    return replace(record, beats_s=beats_s, symbols=np.full(len(beats_s), "N"), rhythms=rhythms)


def may_hold_block(name: str) -> bool:
    """Whether a record's label leaves open that it has second-degree or complete AV block."""
    return name in _blocks() or (rhythms().get(name) == "N" and name.startswith("cinc2017"))


@cache
def _blocks() -> set[str]:
    rows = ((database, row) for database in RESTING for row in table(database))
    return {f"{database}/{row['record']}" for database, row in rows if "av_block" in row["also"]}


def _marks_s(record: Record, symbol: str) -> Floats:
    extension = "ii" if record.name.startswith("ludb") else "q1c"
    marks = wfdb.rdann(str(data_folder() / record.name), extension)
    return np.asarray(marks.sample[np.array(marks.symbol) == symbol] / record.fs_hz)


def _listed() -> Iterator[tuple[str, str | None]]:
    for database in _WITH_OWN_RHYTHMS:
        yield from ((name, None) for name in names(database))
    for database, pattern, rhythm in (
        ("svdb", "*", "N"),
        ("hard", "*", "N"),
        ("qtdb", "*", "N"),
        ("qtdb", "sel35", "AFIB"),  # model-labelled from a plot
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
    for database in (*RESTING, "mimic-perform"):
        for row in table(database):
            is_sinus = "sinus" in row["rhythm"] or database in ("ptbxl-filtered", "cinc2021")
            is_mixed = any(x in row.get("also", "") for x in ("ecto", "pace", "svt", "av_block"))
            other = SINUS if is_sinus and not is_mixed else "N"
            rhythm = {"AF": "AFIB", "flutter": "AFL"}.get(row["rhythm"], other)
            unsure = row["record"] == "mimic_perform_af_008"
            yield f"{database}/{row['record']}", AF_OR_FLUTTER if unsure else rhythm
