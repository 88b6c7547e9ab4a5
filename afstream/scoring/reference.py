"""A record's reference: the beats and rhythms of its WFDB annotation file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.recordings.decimation import LOWEST_HZ
from afstream.recordings.wfdb.marks import Mark, read_marks
from afstream.results.folder import ResultFolder
from afstream.results.spans import Span, joined

_BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
_ST_AND_T_CHANGES = ("s", "T")
_CPSC_WITHOUT_AF = b"non atrial fibrillation"
_FIRST_LABEL_WITHIN_S = 60.0


@dataclass(frozen=True, eq=False)
class Reference:
    beats_s: Floats
    """In order. Without any, beats are not scored."""
    symbols: NDArray[np.str_]
    """The WFDB symbol of each beat."""
    rhythms: tuple[tuple[float, str], ...] | None
    """Start and name, such as "AFIB" or "" for none. With None, AF and flutter are not scored."""
    fibrillation: tuple[Span, ...] = ()
    """Ventricular flutter or fibrillation that is marked apart from the rhythms."""

    def spans(self, *names: str) -> list[Span]:
        """Return the stretches in which the rhythm is one of these."""
        marks = self.rhythms or ()
        ends_s = [*(start_s for start_s, _ in marks), np.inf][1:]
        pairs = zip(marks, ends_s, strict=True)
        return joined(
            [(start_s, end_s) for (start_s, name), end_s in pairs if name.upper() in names]
        )


def read_reference(path: Path, fs_hz: float) -> Reference:
    """Read an annotation file. `fs_hz` serves if neither it nor a header beside it has a rate."""
    try:
        reference = reference_of(read_marks(path, fs_hz))
    except AfstreamError:
        raise
    except OSError as error:
        raise AfstreamError(
            f"{path}: it cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None
    except ValueError:
        raise AfstreamError(
            f"{path}: it is cut short, or no WFDB annotation file. Copy it again, or choose "
            "another."
        ) from None
    if not (len(reference.beats_s) or reference.rhythms or reference.fibrillation):
        raise AfstreamError(f"{path}: it marks no beats and no rhythms. Choose another file.")
    if _labels_rhythm(reference.rhythms or (), path.with_suffix(".hea")):
        return reference
    return replace(reference, rhythms=None)


def file_rate(results: ResultFolder) -> float:
    """Return the rate at which annotations count samples: the file's, before any decimation."""
    if (fs_hz := results.manifest.summary.fs_hz) >= LOWEST_HZ:
        with suppress(AfstreamError), results.open_recording() as recording:
            return recording.info.file_fs_hz or fs_hz
    return fs_hz


def reference_of(marks: Sequence[Mark]) -> Reference:
    beats = [mark for mark in marks if mark.symbol in _BEAT_SYMBOLS]
    return Reference(
        beats_s=np.array([beat.time_s for beat in beats]),
        symbols=np.array([beat.symbol for beat in beats], str),
        rhythms=_rhythms(marks),
        fibrillation=_bracketed(marks),
    )


def _rhythms(marks: Sequence[Mark]) -> tuple[tuple[float, str], ...]:
    """A rhythm begins with "(AFIB", and may end with ")" or "AFIB)". A "+" needs no bracket."""
    rhythms: list[tuple[float, str]] = []
    for time_s, symbol, text in marks:
        note = text.strip()
        if symbol in _ST_AND_T_CHANGES or not (note or symbol == "+"):
            continue
        name, current = note.strip("() "), rhythms[-1][1] if rhythms else ""
        if note.startswith("(") or (symbol == "+" and name and not note.endswith(")")):
            rhythms.append((time_s, name))
        elif current and (not note or (note[-1] == ")" and _may_name(name, current))):
            rhythms.append((time_s, ""))
    return tuple(rhythms)


def _may_name(name: str, rhythm: str) -> bool:
    """Whether one is short for the other, as "AF" and "" are for "AFIB"."""
    return rhythm.upper().startswith(name.upper()) or name.upper().startswith(rhythm.upper())


def _labels_rhythm(rhythms: tuple[tuple[float, str], ...], header: Path) -> bool:
    """Return whether the time outside the AF marks is known to be free of AF."""
    if any(name != "N" or start_s <= _FIRST_LABEL_WITHIN_S for start_s, name in rhythms):
        return True
    # CPSC 2021 marks only episodes, and says in the header that a record has none.
    return header.is_file() and _CPSC_WITHOUT_AF in header.read_bytes()


def _bracketed(marks: Sequence[Mark]) -> tuple[Span, ...]:
    spans: list[Span] = []
    for time_s, symbol, _ in marks:
        is_open = bool(spans) and spans[-1][1] == np.inf
        if symbol == "[" and not is_open:
            spans.append((time_s, np.inf))
        elif symbol == "]" and is_open:
            spans[-1] = spans[-1][0], time_s
    return tuple(spans)
