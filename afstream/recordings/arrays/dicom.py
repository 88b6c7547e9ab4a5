"""DICOM waveforms, through pydicom. Of several groups, the longest original ECG is read."""

import re
import zlib
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from afstream.arrays import Floats
from afstream.engine.intake.channels import is_known, is_named_ecg, pick_ecg
from afstream.engine.settings import MIN_FS_HZ
from afstream.errors import AfstreamError
from afstream.recordings.arrays.recording import (
    Contents,
    Matrix,
    check_loadable,
    check_unpacked,
    inflated,
    library,
    parsing,
)
from afstream.recordings.leads import Channel

_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_PIXEL_DATA = 0x7FE00008
_NO_LEAD = re.compile(r"unspec|unknown|undefined|not specified", re.I)
_ANY_LEAD = re.compile(r"(?:e[ck]g|electrocardiogra\w*)?(?: lead| waveform)?", re.I)
_DATE_TIME = re.compile(r"(\d{8})((?:\d\d){1,3})(?:\.\d*)?(?:[-+]\d{4})?")


def read_dicom(path: Path) -> Contents:
    pydicom = library("pydicom", "DICOM")
    check_loadable(path.stat().st_size, "DICOM")
    with parsing("DICOM"):
        dataset = _dataset(pydicom, path)
        groups = list(dataset.get("WaveformSequence") or ())
        if not groups:
            raise AfstreamError(
                "it is a DICOM image or document, and holds no waveform. "
                "Export the ECG as a DICOM waveform."
            )
        group = max(groups, key=_merit)
        order = "<" if dataset.original_encoding[1] else ">"
        contents = Contents(format="DICOM", matrices=[_matrix(group, order)], is_described=True)
        contents.start = _start(dataset, group)
    if (count := sum(map(_is_original, groups)) or len(groups)) > 1:
        contents.warnings.append(f"Of its {count} groups of waveforms, the longest ECG is read.")
    return contents


def _dataset(pydicom: Any, path: Path) -> Any:
    reader = pydicom.filereader
    with path.open("rb") as file:
        reader.read_preamble(file, force=False)
        meta = reader.read_dataset(file, False, True, stop_when=lambda tag, *_: tag.group != 2)
        if meta.get("TransferSyntaxUID") == pydicom.uid.DeflatedExplicitVRLittleEndian:
            check_unpacked(inflated(file, path.stat().st_size, -zlib.MAX_WBITS), "DICOM")
        file.seek(0)
        # Zeros, as after a failed copy, would be read as millions of empty elements.
        return reader.read_partial(file, stop_when=lambda tag, *_: not 0 < tag < _PIXEL_DATA)


def _merit(group: Any) -> tuple[bool, bool, bool, float, int]:
    """Return a key by which the group that is best to read sorts last."""
    definitions = group.ChannelDefinitionSequence
    names = list(map(_name, definitions))
    leads = [names[at] for at in pick_ecg(names, list(map(_unit, definitions)))]
    duration_s = group.NumberOfWaveformSamples / (_rate(group) or MIN_FS_HZ)
    return bool(leads), _is_original(group), any(map(is_named_ecg, leads)), duration_s, len(leads)


def _is_original(group: Any) -> bool:
    """False for a waveform that was computed from others, such as a median beat."""
    return bool(group.get("WaveformOriginality") != "DERIVED")


def _rate(group: Any) -> float:
    return max(0.0, float(group.get("SamplingFrequency") or 0))


def _matrix(group: Any, order: str) -> Matrix:
    dtype = np.dtype(order + _TYPES[group.WaveformSampleInterpretation])
    definitions = group.ChannelDefinitionSequence
    shape = (group.NumberOfWaveformSamples, group.NumberOfWaveformChannels)
    counts = np.frombuffer(group.WaveformData, dtype, shape[0] * shape[1]).reshape(shape)
    gains = np.array([_gain(each) for each in definitions])
    baselines = np.array([float(each.get("ChannelBaseline") or 0) for each in definitions])
    padding = np.frombuffer(group.get("WaveformPaddingValue") or b"", dtype)[:1]
    if len(definitions) != shape[1]:
        raise ValueError

    def rows(start: int, stop: int) -> Floats:
        part = counts[start:stop]
        return np.where(np.isin(part, padding), np.nan, part * gains + baselines)

    fs_hz = _rate(group)
    return Matrix(
        [Channel(_name(each), _unit(each), fs_hz) for each in definitions], shape[0], rows
    )


def _gain(definition: Any) -> float:
    factors = ("ChannelSensitivity", "ChannelSensitivityCorrectionFactor")
    return float(np.prod([float(definition.get(name) or 1) for name in factors]))


def _name(definition: Any) -> str:
    """Shorten "Lead I (Einthoven)" and "aVR, augmented voltage, right"."""
    sources = definition.get("ChannelSourceSequence") or [{}]
    meaning, label = (
        str(each or "") for each in (sources[0].get("CodeMeaning"), definition.get("ChannelLabel"))
    )
    if _NO_LEAD.search(meaning):
        meaning = label or "ECG"
    elif not meaning or (
        is_named_ecg(label) and (_ANY_LEAD.fullmatch(meaning) or not is_known(meaning))
    ):
        meaning = label
    return re.sub(r"(?i)^lead\s+(?=\D)|\s*[(,].*", "", meaning)


def _unit(definition: Any) -> str:
    units = definition.get("ChannelSensitivityUnitsSequence") or [{}]
    return str(units[0].get("CodeValue") or "") if definition.get("ChannelSensitivity") else ""


def _start(dataset: Any, group: Any) -> datetime | None:
    """The time may stop after its hour or minute. Without any, the start is unknown."""
    if not (match := _DATE_TIME.fullmatch(str(dataset.get("AcquisitionDateTime")).strip())):
        return None
    try:
        start = datetime.fromisoformat(f"{match[1]}T{match[2]}")
        start += timedelta(milliseconds=float(group.get("MultiplexGroupTimeOffset") or 0))
    except (ValueError, OverflowError):
        return None
    return start if 1000 <= start.year < datetime.max.year else None
