"""Tell a file's format from its content."""

import re
from enum import Enum, auto
from pathlib import Path

from afstream.errors import AfstreamError
from afstream.recordings.files import HEAD_BYTES, read_head
from afstream.recordings.limits import MAX_FILE_BYTES
from afstream.recordings.text import gzipped
from afstream.recordings.text.source import text_encoding
from afstream.recordings.unread import known_by_content, known_by_name
from afstream.recordings.wfdb.header import listed_files, looks_like_header

SUFFIXES = (
    ".hea", ".edf", ".bdf", ".ecg", ".acq", ".dcm", ".mat", ".npy", ".csv", ".tsv", ".txt", ".gz",
)  # fmt: skip
"""How the names of recordings usually end, for file dialogs. The content decides the format."""

_CHOICES = "a recording such as WFDB, EDF or ISHNE, or a table of samples as text"

_EDF = re.compile(rb"0[ \0]{7}[^\r\n]{244}[ \0]*\d+[ \0]*")
_ANNOTATION_SUFFIXES = {".atr", ".qrs", ".qrsc", ".ann", ".ecg", ".ari", ".man"}
_MOST_HEADERS_SEARCHED = 500
_ACQ_REVISIONS = range(30, 256)


class Format(Enum):
    WFDB = auto()
    EDF = auto()
    BDF = auto()
    ISHNE = auto()
    BIOPAC = auto()
    DICOM = auto()
    MATLAB = auto()
    NUMPY = auto()
    TEXT = auto()


_MAGIC = {
    Format.ISHNE: (0, b"ISHNE1.0"),
    Format.BDF: (0, b"\xffBIOSEMI"),
    Format.NUMPY: (0, b"\x93NUMPY"),
    Format.DICOM: (128, b"DICM"),
}


def identify(path: Path) -> tuple[Format, Path]:
    """Return the format and the file to open, which for WFDB is the header."""
    if not path.is_file() and (header := _header_named(path) or _header_of_absent(path)):
        return Format.WFDB, header
    _check_file(path)
    head = read_head(path, HEAD_BYTES)
    for file_format, (offset, magic) in _MAGIC.items():
        if head.startswith(magic, offset):
            return file_format, path
    if _EDF.fullmatch(head[:256]) and re.search(rb"\d\d\D\d\d\D\d\d|EDF", head[168:197]):
        return Format.EDF, path
    if path.suffix.lower() == ".hea" or looks_like_header(head):
        return Format.WFDB, path
    own = _header_named(path.with_suffix(""))
    if own and path.name in listed_files(own):
        return Format.WFDB, own
    if refusal := known_by_content(head) or known_by_name(path):
        raise AfstreamError(refusal)
    if head.startswith(gzipped.MAGIC):
        _check_packed_text(path)
        return Format.TEXT, path
    lab_format = _lab_format(path, head)
    if lab_format is None and text_encoding(head):
        return Format.TEXT, path
    if path.suffix.lower() in (".dat", ".mat"):
        for header in sorted(path.parent.glob("*.hea"))[:_MOST_HEADERS_SEARCHED]:
            if path.name in listed_files(header):
                return Format.WFDB, header
    if lab_format is None:
        raise AfstreamError(_why_not(path, head, own))
    return lab_format, path


def _lab_format(path: Path, head: bytes) -> Format | None:
    """MATLAB's version 4 and BIOPAC's files start with small numbers, so their names count too."""
    suffix = path.suffix.lower()
    is_headed = head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")
    if is_headed or (suffix == ".mat" and (head.startswith(b"MATLAB ") or head[:4].count(0) > 1)):
        return Format.MATLAB
    revision = min(int.from_bytes(head[2:6], "little"), int.from_bytes(head[2:6], "big"))
    return Format.BIOPAC if suffix == ".acq" and revision in _ACQ_REVISIONS else None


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
