"""DICOM waveforms, through pydicom. Of several groups, the longest original one is read."""

import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.recordings.arrays.recording import (
    Contents,
    Matrix,
    check_loadable,
    library,
    parsing,
)
from afstream.recordings.leads import Channel

_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}


def read_dicom(path: Path) -> Contents:
    pydicom = library("pydicom", "DICOM")
    check_loadable(path.stat().st_size, "DICOM")
    with parsing("DICOM"):
        dataset = pydicom.dcmread(path, stop_before_pixels=True)
        groups = list(dataset.get("WaveformSequence") or ())
        if not groups:
            raise AfstreamError(
                "it is a DICOM image or document, and holds no waveform. "
                "Export the ECG as a DICOM waveform."
            )
        # A median beat is derived.
        groups = [each for each in groups if each.get("WaveformOriginality") != "DERIVED"] or groups
        group = max(groups, key=_duration_and_width)
        order = "<" if dataset.original_encoding[1] else ">"
        contents = Contents(format="DICOM", matrices=[_matrix(group, order)], is_described=True)
        contents.start = _start(dataset, group)
    if len(groups) > 1:
        contents.warnings.append(f"Of its {len(groups)} groups of waveforms, the longest is read.")
    return contents


def _duration_and_width(group: Any) -> tuple[float, int]:
    return group.NumberOfWaveformSamples / group.SamplingFrequency, group.NumberOfWaveformChannels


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

    fs_hz = float(group.SamplingFrequency)
    return Matrix(
        [Channel(_name(each), _unit(each), fs_hz) for each in definitions], shape[0], rows
    )


def _gain(definition: Any) -> float:
    factors = ("ChannelSensitivity", "ChannelSensitivityCorrectionFactor")
    return float(np.prod([float(definition.get(name) or 1) for name in factors]))


def _name(definition: Any) -> str:
    """Shorten "Lead I (Einthoven)" and "aVR, augmented voltage, right"."""
    sources = definition.get("ChannelSourceSequence") or [{}]
    meaning = str(sources[0].get("CodeMeaning") or definition.get("ChannelLabel") or "")
    return re.sub(r"(?i)^lead\s+(?=\D)|\s*[(,].*", "", meaning)


def _unit(definition: Any) -> str:
    units = definition.get("ChannelSensitivityUnitsSequence") or [{}]
    return str(units[0].get("CodeValue") or "") if definition.get("ChannelSensitivity") else ""


def _start(dataset: Any, group: Any) -> datetime | None:
    try:
        start = datetime.strptime(str(dataset.get("AcquisitionDateTime"))[:14], "%Y%m%d%H%M%S")
        start += timedelta(milliseconds=float(group.get("MultiplexGroupTimeOffset") or 0))
    except (ValueError, OverflowError):
        return None
    return start if 1000 <= start.year < datetime.max.year else None
