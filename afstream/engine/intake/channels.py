"""Tell from a channel's name and unit whether it is a surface ECG lead."""

import re
from collections.abc import Sequence
from enum import Enum, auto


class _Kind(Enum):
    ECG = auto()
    GENERIC = auto()
    UNKNOWN = auto()
    SLEEP_OR_BRAIN = auto()
    OTHER = auto()


def _any_word(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{alternatives})(?![a-z])", re.VERBOSE)


_SAYS_ECG = re.compile(r"e[ck]g|ele[ck]tro[ck]ardio|экг|心[电電]")
_LEAD = re.compile(
    r"""(?:lead|ableitung|mod)?\ ?
    (?: (?:ml|d)?\ ?i{1,3} | ml\ ?[123] | d[123] | av[rlf] | m?v\ ?\d?r? | v[xyz] | mcl\ ?\d?
      | c[mc]\d | e\ ?s | a\ ?[si] | (?:ll|la|vx?)\ (?:ra|la|rl) )
    | lead\ ?\w{0,2}""",
    re.VERBOSE,
)
_GENERIC_WORD = re.compile(
    r"""exg|ch|chan|channel|kanal|canal|sig|signal|col|column|noise|analog|adc|ain|raw|data|values?
    |val|samples?|voltage|amplitude|holter|record|[munµ]?v|[a-dxyz]""",
    re.VERBOSE,
)
# These outweigh the word "ECG", as in "ECG HR" or "ECG status".
_DERIVED = _any_word(
    r"""hr|hrv|bpm|heart\ ?rate|rate|rr|rri|nn|ibi|intervals?|peaks?|beats?|qrs|qtc?|st|edr|resp\w*
    |status|quality|markers?|events?|annotations?|labels?|class|flags?|triggers?|lead\ ?off
    |phase|onsets|offsets"""
)
# So do these, but for the right chest leads RV3 to RV6.
_CATHETER = _any_word(
    r"cs|hra|his[dmp]?|hb?e|hbed?|rv[ad]?(?![3-6]$)|rvot|abl\w*|map[dp]?|lasso|halo|i?egm"
)
_SLEEP_OR_BRAIN = _any_word(
    r"""eeg|[lr]?eog|emg|meg|ecog|loc|roc|chin|snor\w*|hypno\w*
    |(?:fp|af|f|fc|ft|cp|tp|p|po|o|t)(?:\d{1,2}|z)|cz|c[34]"""
)
_OTHER = _any_word(
    r"""[an]?i?bp|art|pap|cvp|icp|lap|rap|uap|ao|blood|press\w*|pleth\w*|ppg|bvp|pulse|sp[o0]|sao
    |(?:et)?co|air\w*|\w*flow|nasal|thor\w*|abd|abdo|breath\w*|temp\w*|eda|gsr|pcg|scg|imp|impedance
    |acc[xyz]?|accel\w*|gyro?\w*|mag[xyz]?|magnet\w*|activity|pos|position|batt\w*|light|sound|digital
    |rsp|sine|square\w*|ramp|hz"""
)
_OTHER_UNIT = re.compile(
    r"""mm\ ?hg|cm\ ?h2o|[kh]?pa|m?bar|%|bpm|1?/min|hz|m?s|sec|m?g|m/s.*|deg.*|°.*|celsius|k?ohms?
    |m?l(?:/.*)?|[uµμ]s|microsiemens|[uµμ]mho|rad.*""",
    re.VERBOSE,
)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name[:80].lower()))


def _kind(name: str, unit: str | None) -> _Kind:
    words = _words(name)
    if _DERIVED.search(words) or _OTHER_UNIT.fullmatch((unit or "").strip().lower()):
        return _Kind.OTHER
    if _CATHETER.search(words):
        return _Kind.OTHER
    if _SAYS_ECG.search(words) or _LEAD.fullmatch(words):
        return _Kind.ECG
    if _SLEEP_OR_BRAIN.search(words):
        return _Kind.SLEEP_OR_BRAIN
    if _OTHER.search(words):
        return _Kind.OTHER
    generic = all(_GENERIC_WORD.fullmatch(word) for word in re.findall(r"[^\d ]+", words))
    return _Kind.GENERIC if generic else _Kind.UNKNOWN


def is_ecg(name: str, unit: str | None = None) -> bool:
    """Whether a channel can be a surface ECG lead: true unless it is known as something else."""
    return _kind(name, unit) not in (_Kind.SLEEP_OR_BRAIN, _Kind.OTHER)


def is_named_ecg(name: str) -> bool:
    return _kind(name, None) is _Kind.ECG


def is_known(name: str) -> bool:
    """Whether a name is that of any kind of channel."""
    return _kind(name, None) is not _Kind.UNKNOWN


def is_v1(name: str) -> bool:
    """Whether a lead is V1 or its bipolar stand-in MCL1, where f-waves are usually largest."""
    return (
        re.search(r"(?<![a-z0-9])(?:ecg|ekg|lead)?(?:m?v|mcl) ?1(?!\w)", _words(name)) is not None
    )


def pick_ecg(names: Sequence[str], units: Sequence[str | None]) -> list[int]:
    """Return the indexes of a file's ECG leads, judging each channel by its company too.

    Channels named as ECG win over generic ones, and those over unknown ones. Beside an EEG, "A2" is
    an ear electrode; beside a flow sensor, "Chest" is a belt.
    """
    kinds = [_kind(name, unit) for name, unit in zip(names, units, strict=True)]
    if _Kind.ECG in kinds or _Kind.SLEEP_OR_BRAIN in kinds:
        wanted = _Kind.ECG
    elif _Kind.GENERIC in kinds or _Kind.OTHER in kinds:
        wanted = _Kind.GENERIC
    else:
        wanted = _Kind.UNKNOWN
    return [index for index, kind in enumerate(kinds) if kind is wanted]
