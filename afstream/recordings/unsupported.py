"""Name a format that is known and not read, and say what to do with it."""

import re
from pathlib import Path

_EXPORT = "Export the ECG as EDF or as a table of samples."
_UNPACK = "Unpack it first."
_CHOOSE = "Choose the file that holds the samples."
_XML = rb"(?s)(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*<"

_BY_CONTENT = (
    (rb"ANN  1\.0", "a file of ISHNE annotations", "Choose the .ecg file beside it."),
    (rb"(?s)PK\x03\x04.{26}[^/\0]{1,80}\.npy", "a NumPy .npz archive", "Unpack its .npy files."),
    (rb"PK\x03\x04", "a ZIP archive or a workbook", "Unpack it, or save the sheet as CSV."),
    (rb"\xd0\xcf\x11\xe0", "an Excel or Word file", "Save the samples as CSV."),
    (rb"BZh\d1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"(?s).{257}ustar", "a tar archive", _UNPACK),
    (rb"%PDF", "a PDF document", _CHOOSE),
    (rb"\x89PNG|\xff\xd8\xff", "a picture", _CHOOSE),
    (rb"(?s).{16}SCPECG", "an SCP-ECG file", _EXPORT),
    (rb"@ MFR ", "an MFER file", _EXPORT),
    (rb"GDF \d", "a GDF file", _EXPORT),
    (rb"XDF:", "an XDF file of Lab Streaming Layer", _EXPORT),
    (rb"\x89HDF", "an HDF5 file", _EXPORT),
    (rb"TDSm", "a TDMS file of LabVIEW", _EXPORT),
    (rb"PAR1", "a Parquet file", _EXPORT),
    (rb"SQLite format", "an SQLite database", _EXPORT),
    (rb"POLY SAMPLE FILE", "a Poly5 file of TMSi", _EXPORT),
    (rb"(?s)RIFF.{4}WAVE", "a WAV file", _EXPORT),
    (rb"(?s).{8}\.FIT", "a FIT file of a sports watch", _EXPORT),
    (rb"(?:\xef\xbb\xbf)?Brain ?Vision", "a BrainVision header", _EXPORT),
    (_XML + rb".*<AnnotatedECG", "an HL7 aECG file", _EXPORT),
    (_XML + rb".*<restingecgdata", "a Philips XML file", _EXPORT),
    (_XML + rb".*<RestingECG", "a GE MUSE XML file", _EXPORT),
    (_XML + rb"(?i:!doctype html|html)", "a web page", "Download the recording itself."),
    (_XML + rb"\?xml", "an XML file", _EXPORT),
    (rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"', "a JSON file", _EXPORT),
)
_BY_SUFFIX = {
    ".adicht": ("a LabChart file", "Export it as LabChart text."),
    ".scp": ("an SCP-ECG file", _EXPORT),
    ".mwf": ("an MFER file", _EXPORT),
    ".smr": ("a Spike2 file", _EXPORT),
    ".smrx": ("a Spike2 file", _EXPORT),
    ".fif": ("a FIF file of MNE", _EXPORT),
    ".vital": ("a VitalDB file", _EXPORT),
    ".pkl": ("a Python pickle", "Save the samples as .npy."),
}


def known_by_content(head: bytes) -> str | None:
    """Return the refusal of a file that starts so, if its format is known."""
    words = _by_content(head)
    return words and _refusal(*words)


def name_by_content(head: bytes) -> str | None:
    words = _by_content(head)
    return words and words[0]


def _by_content(head: bytes) -> tuple[str, str] | None:
    narrow = head.replace(b"\0", b"") if head.startswith((b"\xff\xfe", b"\xfe\xff")) else head
    return next((each[1:] for each in _BY_CONTENT if re.match(each[0], narrow)), None)


def known_by_name(path: Path) -> str | None:
    words = _BY_SUFFIX.get(path.suffix.lower())
    return words and _refusal(*words)


def _refusal(what: str, remedy: str) -> str:
    return f"it is {what}, which afstream does not read. {remedy}"
