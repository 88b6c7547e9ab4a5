"""Tell a file's format from its content."""

import re
from enum import Enum, auto
from pathlib import Path

from afstream.errors import AfstreamError
from afstream.recordings.files import HEAD_BYTES, read_head
from afstream.recordings.limits import MAX_FILE_BYTES
from afstream.recordings.text.source import text_encoding
from afstream.recordings.wfdb.header import listed_files, looks_like_header

SUFFIXES = (
    ".hea", ".edf", ".bdf", ".ecg", ".acq", ".dcm", ".mat", ".npy", ".csv", ".tsv", ".txt", ".gz",
)  # fmt: skip
"""How the names of recordings usually end, for file dialogs. The content decides the format."""

_CHOICES = "a WFDB, EDF or ISHNE recording, or a table of samples as text"

_EDF = re.compile(rb"0[ \0]{7}[^\r\n]{244}[ \0]*\d+[ \0]*")
_ANNOTATION_SUFFIXES = {".atr", ".qrs", ".qrsc", ".ann", ".ecg", ".ari", ".man"}
_MOST_HEADERS_SEARCHED = 500
_OTHER_FORMATS = {
    b"ANN  1.0": "it holds ISHNE annotations, and no ECG waveform. Choose the .ecg file beside it.",
    b"\xffBIOSEMI": "it is a BDF file, which afstream does not read. Export it as EDF.",
    b"PK\x03\x04": "it is a ZIP archive or a workbook. Unpack it, or save the sheet as CSV.",
    b"\xd0\xcf\x11\xe0": "it is an Excel or Word file. Save the samples as CSV.",
    b"\x1f\x8b\x08": "it is compressed with gzip. Unpack it first.",
    b"%PDF": f"it is a PDF document, and holds no ECG samples. Choose {_CHOICES}.",
    b"MATLAB ": "it is a MATLAB file without a WFDB header. Save the samples as CSV.",
}


class Format(Enum):
    WFDB = auto()
    EDF = auto()
    ISHNE = auto()
    TEXT = auto()


def identify(path: Path) -> tuple[Format, Path]:
    """Return the format and the file to open, which for WFDB is the header."""
    if not path.is_file() and (header := _header_named(path) or _header_of_absent(path)):
        return Format.WFDB, header
    _check_file(path)
    head = read_head(path, HEAD_BYTES)
    if head.startswith(b"ISHNE1.0"):
        return Format.ISHNE, path
    if _EDF.fullmatch(head[:256]) and re.search(rb"\d\d\D\d\d\D\d\d|EDF", head[168:197]):
        return Format.EDF, path
    if path.suffix.lower() == ".hea" or looks_like_header(head):
        return Format.WFDB, path
    own = _header_named(path.with_suffix(""))
    if own and path.name in listed_files(own):
        return Format.WFDB, own
    for magic, refusal in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise AfstreamError(refusal)
    if text_encoding(head):
        return Format.TEXT, path
    if path.suffix.lower() in (".dat", ".mat"):
        for header in sorted(path.parent.glob("*.hea"))[:_MOST_HEADERS_SEARCHED]:
            if path.name in listed_files(header):
                return Format.WFDB, header
    raise AfstreamError(_why_not(path, head, own))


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
