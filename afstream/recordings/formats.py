"""The formats that can be read, and how to tell a file's format from its content."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from afstream.errors import AfstreamError
from afstream.recordings.files import HEAD_BYTES, read_head
from afstream.recordings.limits import MAX_FILE_BYTES
from afstream.recordings.text import gzipped
from afstream.recordings.text.source import text_encoding
from afstream.recordings.unsupported import known_by_content, known_by_name
from afstream.recordings.wfdb.header import listed_files, looks_like_header

_CHOICES = "a recording such as WFDB, EDF or ISHNE, or a table of samples as text"

_EDF = re.compile(rb"0[ \0]{7}[^\r\n]{244}[ \0]*\d+[ \0]*")
_ANNOTATION_SUFFIXES = {".atr", ".qrs", ".qrsc", ".ann", ".ecg", ".ari", ".man"}
_MOST_HEADERS_SEARCHED = 500
_ACQ_REVISIONS = range(30, 256)


class Format(NamedTuple):
    title: str
    suffixes: tuple[str, ...]
    """How its files are usually named: for dialogs, and to list a damaged one in a cohort."""
    reader: str
    """Its module:name under afstream.recordings, imported when needed. It makes a Recording of a
    path and a request. One under `arrays` takes the path alone, and gives the file's arrays."""
    matches: Callable[[Path, bytes], object] = lambda path, head: False
    """Whether a file that starts so has this format."""
    is_certain: bool = True
    """False if `matches` leans on the name, so that a WFDB header that lists the file overrules."""


def _is_edf(path: Path, head: bytes) -> object:
    return _EDF.fullmatch(head[:256]) and re.search(rb"\d\d\D\d\d\D\d\d|EDF", head[168:197])


def _is_matlab(path: Path, head: bytes) -> bool:
    """Version 4 starts with small numbers, so its name counts too."""
    has_heading, is_named = head.startswith(b"MATLAB "), path.suffix.lower() == ".mat"
    if has_heading and head[126:128] in (b"IM", b"MI"):
        return True
    return is_named and (has_heading or head[:4].count(0) > 1)


def _is_biopac(path: Path, head: bytes) -> bool:
    revision = min(int.from_bytes(head[2:6], "little"), int.from_bytes(head[2:6], "big"))
    return path.suffix.lower() == ".acq" and revision in _ACQ_REVISIONS


def _magic(signature: bytes, offset: int = 0) -> Callable[[Path, bytes], bool]:
    return lambda path, head: head.startswith(signature, offset)


WFDB = Format("WFDB", (".hea",), "wfdb.record:WfdbRecording")
EDF = Format("EDF", (".edf",), "edf:EdfRecording", _is_edf)
TEXT = Format("text", (".csv", ".tsv", ".txt", ".gz"), "text.recording:TextRecording")
FORMATS = (
    WFDB,
    Format("ISHNE", (".ecg",), "ishne:IshneRecording", _magic(b"ISHNE1.0")),
    Format("BDF", (".bdf",), "edf:EdfRecording", _magic(b"\xffBIOSEMI")),
    Format("NumPy", (".npy",), "arrays.npy:read_npy", _magic(b"\x93NUMPY")),
    Format("DICOM", (".dcm",), "arrays.dicom:read_dicom", _magic(b"DICM", 128)),
    EDF,
    Format("MATLAB", (".mat",), "arrays.matlab:read_matlab", _is_matlab, is_certain=False),
    Format("BIOPAC", (".acq",), "arrays.biopac:read_biopac", _is_biopac, is_certain=False),
    TEXT,
)
SUFFIXES = tuple(suffix for each in FORMATS for suffix in each.suffixes)


def identify(path: Path) -> tuple[Format, Path]:
    """Return the format and the file to open, which for WFDB is the header."""
    if not path.is_file() and (header := _header_named(path) or _header_of_absent(path)):
        return WFDB, header
    _check_file(path)
    head = read_head(path, HEAD_BYTES)
    found = next((each for each in FORMATS if each.matches(path, head)), None)
    if found and found.is_certain:
        return found, path
    if path.suffix.lower() == ".hea" or looks_like_header(head):
        return WFDB, path
    own = _header_named(path.with_suffix(""))
    if own and path.name in listed_files(own):
        return WFDB, own
    if refusal := known_by_content(head) or known_by_name(path):
        raise AfstreamError(refusal)
    if head.startswith(gzipped.MAGIC):
        _check_packed_text(path)
        return TEXT, path
    if found is None and text_encoding(head):
        return TEXT, path
    if path.suffix.lower() in (".dat", ".mat"):
        for header in sorted(path.parent.glob("*.hea"))[:_MOST_HEADERS_SEARCHED]:
            if path.name in listed_files(header):
                return WFDB, header
    if found is None:
        raise AfstreamError(_why_not(path, head, own))
    return found, path


def _check_packed_text(path: Path) -> None:
    head = gzipped.Gzipped(path).read(0, HEAD_BYTES)
    if known_by_content(head) or _EDF.fullmatch(head[:256]) or not text_encoding(head):
        raise AfstreamError("it is compressed with gzip, and is no table of text. Unpack it first.")


def _header_named(record: Path) -> Path | None:
    return next(
        (each for end in ("hea", "HEA") if (each := Path(f"{record}.{end}")).is_file()), None
    )


def _header_of_absent(path: Path) -> Path | None:
    """The header can say more about a missing signal file than that it is missing."""
    return _header_named(path.with_suffix("")) if path.suffix == ".dat" else None


def _check_file(path: Path) -> None:
    if path.is_dir():
        raise AfstreamError("it is a folder. Choose a recording in it.")
    if not path.exists():
        raise AfstreamError("there is no such file. Check the path.")
    if not path.is_file():
        raise AfstreamError("it is a device or a pipe, and no file. For a port, use afstream live.")
    size = path.stat().st_size
    if size == 0:
        raise AfstreamError("it is empty. Copy or export the recording again.")
    if size > MAX_FILE_BYTES:
        raise AfstreamError(
            f"it is larger than the limit of {MAX_FILE_BYTES // 10**9:,} GB. Split the recording."
        )


def _why_not(path: Path, head: bytes, header: Path | None) -> str:
    """Say what a binary file that cannot be read most likely is."""
    suffix = path.suffix.lower()
    if head.count(b"\xa5\x5a\x02") > 20:
        return (
            "it is a raw capture of a serial port (Olimex packets), and no ECG recording. "
            "Record from the device with afstream live, which saves one."
        )
    if suffix == ".dat":
        return f"no WFDB header describes it. Put {path.stem}.hea beside it, or choose {_CHOICES}."
    if header or suffix in _ANNOTATION_SUFFIXES:
        remedy = f"Choose the record {header.name}" if header else f"Choose {_CHOICES}"
        return f"it holds no ECG waveform; it looks like WFDB annotations. {remedy}."
    return f"it holds no ECG in a format that afstream reads. Choose {_CHOICES}."
