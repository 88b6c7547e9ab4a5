"""A record's reference: the beats and rhythms of its WFDB annotation file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.results.spans import Span, joined

_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_CPSC_WITHOUT_AF = b"non atrial fibrillation"
_FIRST_LABEL_WITHIN_S = 60.0


@dataclass(frozen=True, eq=False)
class Reference:
    beats_s: Floats
    """In order. Without any, beats are not scored."""
    symbols: NDArray[np.str_]
    """The WFDB symbol of each beat."""
    rhythms: tuple[tuple[float, str], ...] | None
    """Start and name, such as "AFIB", in order. With None, AF and flutter are not scored."""
    fibrillation: tuple[Span, ...] = ()
    """Ventricular flutter or fibrillation that is marked apart from the rhythms."""

    def spans(self, *names: str) -> list[Span]:
        """Return the stretches in which the rhythm is one of these."""
        marks = self.rhythms or ()
        ends_s = [*(start_s for start_s, _ in marks), np.inf][1:]
        pairs = zip(marks, ends_s, strict=True)
        return joined([(start_s, end_s) for (start_s, name), end_s in pairs if name in names])


def read_reference(path: Path, fs_hz: float) -> Reference:
    """Read an annotation file. `fs_hz` serves if neither it nor a header beside it has a rate."""
    import wfdb

    try:
        # Any bytes parse as annotations, but only a whole file ends like this.
        if not path.read_bytes().endswith(b"\0\0"):
            raise ValueError
        notes = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    except OSError as error:
        raise AfstreamError(
            f"{path}: it cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None
    except Exception:  # wfdb fails in many ways on a damaged file.
        raise AfstreamError(
            f"{path}: it is cut short, or no WFDB annotation file. Copy it again, or choose "
            "another --annotator."
        ) from None
    times_s = notes.sample / (notes.fs or fs_hz)
    order = np.argsort(times_s, kind="stable")
    marks = [(float(times_s[i]), str(notes.symbol[i]), notes.aux_note[i] or "") for i in order]
    symbols = np.array([symbol for _, symbol, _ in marks], str)
    is_beat = np.isin(symbols, _BEAT_SYMBOLS)
    rhythms = tuple((at_s, note.strip("(\0 ")) for at_s, _, note in marks if note.startswith("("))
    if not (is_beat.any() or rhythms or "[" in symbols):
        raise AfstreamError(
            f"{path}: it marks no beats and no rhythms. Choose another --annotator."
        )
    return Reference(
        beats_s=times_s[order][is_beat],
        symbols=symbols[is_beat],
        rhythms=rhythms if _labels_rhythm(rhythms, path.with_suffix(".hea")) else None,
        fibrillation=_bracketed(marks),
    )


def _labels_rhythm(rhythms: tuple[tuple[float, str], ...], header: Path) -> bool:
    """Return whether the time outside the AF marks is known to be free of AF."""
    if any(name != "N" or start_s <= _FIRST_LABEL_WITHIN_S for start_s, name in rhythms):
        return True
    # CPSC 2021 marks only episodes, and says in the header that a record has none.
    return header.is_file() and _CPSC_WITHOUT_AF in header.read_bytes()


def _bracketed(marks: list[tuple[float, str, str]]) -> tuple[Span, ...]:
    spans: list[Span] = []
    for time_s, symbol, _ in marks:
        is_open = bool(spans) and spans[-1][1] == np.inf
        if symbol == "[" and not is_open:
            spans.append((time_s, np.inf))
        elif symbol == "]" and is_open:
            spans[-1] = spans[-1][0], time_s
    return tuple(spans)
