"""What all formats share: which channels become leads, under what names, in what unit and rate."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from afstream.engine.channels import is_ecg, pick_ecg
from afstream.engine.settings import MAX_FS_HZ, MAX_LEADS
from afstream.errors import AfstreamError
from afstream.recordings.base import MissingRateError

UNCALIBRATED = "The file does not give its amplitudes in volts, so the signal is uncalibrated."

_VOLTAGE = re.compile(r"(|m|milli|u|µ|μ|micro|mikro|n|nano) ?(?:v|volts?)")
_MILLIVOLTS = {"": 1e3, "m": 1.0, "milli": 1.0, "n": 1e-6, "nano": 1e-6}
_NAMES_SHOWN = 8


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str = ""
    fs_hz: float = 0.0


def millivolts_per(unit: str) -> float | None:
    """Return the size of a unit in mV, or None if it is no voltage."""
    match = _VOLTAGE.fullmatch(unit.strip().lower())
    return _MILLIVOLTS.get(match[1], 1e-3) if match else None


def choose_leads(channels: Sequence[Channel], warnings: list[str]) -> list[int]:
    """Return the indexes of the ECG leads: at most twelve, all at one rate."""
    found = pick_ecg([each.name for each in channels], [each.unit for each in channels])
    if not found:
        raise AfstreamError(
            f"it holds no ECG lead, only {_listed(channels)}. "
            'Choose a file with an ECG; if one of these is an ECG, name it "ECG".'
        )
    unsure = [
        each for at, each in enumerate(channels) if at not in found and is_ecg(each.name, each.unit)
    ]
    if unsure:
        warnings.append(f"Left out for not being named as ECG: {_listed(unsure)}.")
    rates = {channels[index].fs_hz for index in found}
    fs_hz = max((rate for rate in rates if rate <= MAX_FS_HZ), default=min(rates))
    chosen = [index for index in found if channels[index].fs_hz == fs_hz]
    if others := [channels[index] for index in found if index not in chosen]:
        warnings.append(f"Left out for having another sampling rate: {_listed(others)}.")
    if surplus := [channels[index] for index in chosen[MAX_LEADS:]]:
        warnings.append(f"Only {MAX_LEADS} leads are used. Left out: {_listed(surplus)}.")
    return chosen[:MAX_LEADS]


def unique_names(names: Sequence[str]) -> tuple[str, ...]:
    """Name nameless leads, and number those that share a name by their index: ECG0, ECG1."""
    cleaned = [printable(name) or "ECG" for name in names]
    counts = Counter(cleaned)
    unique: list[str] = []
    for index, name in enumerate(cleaned):
        if counts[name] > 1:
            name += f"{index}" if name == "ECG" else f"_{index}"
            while name in counts or name in unique:
                name += "_"
        unique.append(name)
    return tuple(unique)


def printable(text: str) -> str:
    """Return a label from a file, short and free of control characters."""
    return " ".join("".join(each if each.isprintable() else " " for each in text[:200]).split())[
        :48
    ]


def require_rate(asked_hz: float | None) -> float:
    """Return the user's rate for a file that states none."""
    if asked_hz is None:
        raise MissingRateError("it states no sampling rate. Give the rate in Hz with --fs.")
    return asked_hz


def note_unused_rate(asked_hz: float | None, stated_hz: float, warnings: list[str]) -> None:
    """A file's own rate wins, so that one --fs can serve a folder of mixed files."""
    if asked_hz is not None and not math.isclose(asked_hz, stated_hz, rel_tol=1e-6):
        warnings.append(f"The file's own rate of {stated_hz:g} Hz is used, not {asked_hz:g} Hz.")


def _listed(channels: Sequence[Channel]) -> str:
    names = [printable(each.name) or "a nameless channel" for each in channels[:_NAMES_SHOWN]]
    more = len(channels) - len(names)
    return ", ".join(names) + (f" and {more} more" if more else "")
