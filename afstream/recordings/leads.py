"""What all formats share: which channels become leads, under what names and in what unit."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from afstream.engine.intake.channels import is_ecg, pick_ecg
from afstream.engine.settings import MAX_LEADS
from afstream.recordings.base import ChannelChoiceError
from afstream.recordings.limits import MAX_FILE_FS_HZ

UNCALIBRATED = "The file does not give its amplitudes in volts, so the signal is uncalibrated."

_VOLTAGE = re.compile(r"(|m|milli|u|µ|μ|micro|mikro|n|nano) ?(?:v|volts?)")
_MILLIVOLTS = {"": 1e3, "m": 1.0, "milli": 1.0, "n": 1e-6, "nano": 1e-6}
_NAMES_SHOWN = 8
_CHOICES_SHOWN = 32


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str = ""
    fs_hz: float = 0.0
    is_signal: bool = True
    """False for a time, a counter or the like, which has a number but is never picked as a lead."""
    private_name: str = ""
    """A name that may be a person's. It chooses the channel, and is never shown."""


def millivolts_per(unit: str) -> float | None:
    """Return the size of a unit in mV, or None if it is no voltage."""
    match = _VOLTAGE.fullmatch(unit.strip().lower())
    return _MILLIVOLTS.get(match[1], 1e-3) if match else None


def choose_leads(
    channels: Sequence[Channel], asked: Sequence[str], warnings: list[str]
) -> list[int]:
    """Return the indexes of the ECG leads: at most twelve, all at one rate."""
    return usable_leads(channels, find_leads(channels, asked, warnings), warnings)


def find_leads(channels: Sequence[Channel], asked: Sequence[str], warnings: list[str]) -> list[int]:
    return _as_asked(channels, asked, warnings) if asked else _by_name(channels, warnings)


def usable_leads(channels: Sequence[Channel], found: list[int], warnings: list[str]) -> list[int]:
    rates = {channels[index].fs_hz for index in found}
    fs_hz = max((rate for rate in rates if rate <= MAX_FILE_FS_HZ), default=min(rates))
    chosen = [index for index in found if channels[index].fs_hz == fs_hz]
    if others := [channels[index] for index in found if index not in chosen]:
        warnings.append(f"Left out for having another sampling rate: {listed(others)}.")
    if surplus := [channels[index] for index in chosen[MAX_LEADS:]]:
        warnings.append(f"Only {MAX_LEADS} leads are used. Left out: {listed(surplus)}.")
    return chosen[:MAX_LEADS]


def _by_name(channels: Sequence[Channel], warnings: list[str]) -> list[int]:
    signals = [at for at, each in enumerate(channels) if each.is_signal]
    names = [channels[at].private_name or channels[at].name for at in signals]
    picked = pick_ecg(names, [channels[at].unit for at in signals])
    found = [signals[at] for at in picked]
    if not found:
        held = listed([channels[at] for at in signals] or channels)
        raise choice_error(f"it holds no ECG lead, only {held}", labels_of(channels))
    others = (channels[at] for at in signals if at not in found)
    if unsure := [each for each in others if is_ecg(each.name, each.unit)]:
        warnings.append(f"Left out for not being named as ECG: {listed(unsure)}.")
    return found


def _as_asked(channels: Sequence[Channel], asked: Sequence[str], warnings: list[str]) -> list[int]:
    found = list(dict.fromkeys(at for each in asked for at in _named(each.strip(), channels)))
    if renamed := [channels[at] for at in found if not is_ecg(printable(channels[at].name))]:
        warnings.append(f"Read as ECG, as asked: {listed(renamed)}.")
    return found


def _named(wanted: str, channels: Sequence[Channel]) -> list[int]:
    """A number counts from 1, even where the channels' names are numbers too."""
    labels = labels_of(channels)
    names = [each.private_name or label for each, label in zip(channels, labels, strict=True)]
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(labels):
        return [int(wanted) - 1]
    exact = [at for at, label in enumerate(labels) if wanted in (label, names[at])]
    alike = exact or [at for at, name in enumerate(names) if name.casefold() == wanted.casefold()]
    if not alike:
        shown = ", ".join(f"{n} ({label})" for n, label in enumerate(labels[:_CHOICES_SHOWN], 1))
        more = f", up to {len(labels)}" if len(labels) > _CHOICES_SHOWN else ""
        raise ChannelChoiceError(
            f"it has no channel {printable(wanted)!r}. Give --channels names or numbers from: "
            f"{shown}{more}.",
            labels,
        )
    return alike


def choice_error(cause: str, labels: Sequence[str]) -> ChannelChoiceError:
    return ChannelChoiceError(
        f"{cause}. Choose a file with an ECG; if this is one, give its channels with --channels.",
        labels,
    )


def labels_of(channels: Sequence[Channel]) -> tuple[str, ...]:
    return tuple(printable(each.name) or f"channel {n}" for n, each in enumerate(channels, 1))


def unique_names(names: Sequence[str]) -> tuple[str, ...]:
    """Give leads names that the engine takes for ECG. Those that share one get their index."""
    cleaned = [name if name and is_ecg(name) else "ECG" for name in map(printable, names)]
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
    spaced = "".join(each if each.isprintable() else " " for each in text[:200])
    return " ".join(spaced.split())[:48]


def listed(channels: Sequence[Channel]) -> str:
    names = [printable(each.name) or "a nameless channel" for each in channels[:_NAMES_SHOWN]]
    more = len(channels) - len(names)
    return ", ".join(names) + (f" and {more} more" if more else "")
