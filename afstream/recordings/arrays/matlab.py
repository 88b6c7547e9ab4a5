"""MATLAB's .mat. Long arrays are channels; other variables may give their rate, names and units."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.engine.intake.channels import is_known
from afstream.engine.settings import MAX_FS_HZ, MIN_FS_HZ
from afstream.errors import AfstreamError
from afstream.recordings.arrays.matlab_tags import check_tags
from afstream.recordings.arrays.recording import (
    Contents,
    Matrix,
    as_matrix,
    check_loadable,
    library,
    parsing,
)
from afstream.recordings.files import read_head
from afstream.recordings.labels import seconds_per, split_unit
from afstream.recordings.leads import Channel
from afstream.recordings.limits import MAX_CHANNELS

_RATE = re.compile(
    r"(?:e[ck]g)?(?:fs|sr|sf|s?rate|s?freq\w*|fsample|sampl\w*(?:rate|freq)\w*)(?:hz|e[ck]g)?"
)
_INTERVAL = re.compile(r"(?:isi|dt|deltat|timestep|sampl\w*?(?:interval|period))(|m?s|msec|us)")
_NAMES = re.compile(r"labels?|leads|channels|(?:ch|chan|channel|lead|sig|signal)(?:names?|labels?)")
_UNITS = re.compile(r"units?")
_SLOWEST_HZ = 25.0
"""An interval that gives a lower rate as seconds is in some other unit."""
_DEEPEST = 4
_LONGEST_TEXT = 200


@dataclass
class _Variables:
    """A file's variables and the fields of its structs, by their own last names."""

    matrices: list[Matrix] = field(default_factory=list)
    numbers: list[tuple[str, float]] = field(default_factory=list)
    texts: list[tuple[str, list[str]]] = field(default_factory=list)
    names: set[str] = field(default_factory=set)

    def add_array(self, path: list[str], shape: tuple[int, ...], part: Any) -> None:
        self.names.add(path[-1])
        # Of "ECG.data" and "subject.ecg", the part that says ECG names the channel.
        says_ecg = (name for name in reversed(path) if re.search("e[ck]g", name, re.I))
        is_generic = re.fullmatch(r"data|val(ues?)?|sig(nals?)?|samples", path[-1], re.I)
        name, unit = split_unit(next(says_ecg, path[-1]) if is_generic else path[-1])
        if math.prod(shape) == 1:
            self.numbers.append((_key(path), float(np.ravel(part(()))[0])))
        elif matrix := as_matrix(name, shape, part):
            unit = "" if seconds_per(unit) else unit
            channels = [replace(each, unit=unit) for each in matrix.channels]
            self.matrices.append(replace(matrix, channels=channels))

    def text(self, key: re.Pattern[str], count: int) -> list[str]:
        found = (texts for name, texts in self.texts if key.fullmatch(name) and len(texts) == count)
        return [text.strip() for text in next(found, [])]


def read_matlab(path: Path) -> Contents:
    variables = _Variables()
    with parsing("MATLAB"):
        if read_head(path, 520)[512:] == b"\x89HDF\r\n\x1a\n":
            _read_hdf5(path, variables)
        else:
            _read_whole(path, variables)
    if {"datastart", "dataend"} <= variables.names:
        raise AfstreamError(
            "it is LabChart's MATLAB export, which strings its channels together and is not read. "
            "Export the recording as LabChart text."
        )
    fs_hz, likely_hz = _rate(variables)
    matrices = [_described(matrix, variables, fs_hz) for matrix in variables.matrices]
    return Contents(format="MATLAB", matrices=matrices, likely_hz=likely_hz)


def _key(path: list[str]) -> str:
    return path[-1].lower().replace("_", "")


def _rate(variables: _Variables) -> tuple[float, float | None]:
    """Return the rate if the file states just one, else 0; and a rate that is only likely."""
    numbers = [(name, value) for name, value in variables.numbers if 0 < value < math.inf]
    rates = {value for name, value in numbers if _RATE.fullmatch(name)}
    if len(rates) > 1:
        own = (pair for pair in numbers if re.search("e[ck]g", pair[0]))
        rates = {value for name, value in own if _RATE.fullmatch(name)}
    elif not rates:
        # AcqKnowledge's export gives `isi` and its unit.
        unit = "".join(variables.text(re.compile("(?:isi|dt)units?"), 1))
        steps = {
            (value, seconds_per(match[1] or unit))
            for name, value in numbers
            if (match := _INTERVAL.fullmatch(name))
        }
        rates = {round(1 / step / (unit_s or 1.0), 9) for step, unit_s in steps}
        if len(rates) == 1 and min(rates) < _SLOWEST_HZ and not any(unit_s for _, unit_s in steps):
            likely_hz = round(1000 / steps.pop()[0], 9)
            return 0.0, likely_hz if MIN_FS_HZ <= likely_hz <= MAX_FS_HZ else None
    return rates.pop() if len(rates) == 1 else 0.0, None


def _described(matrix: Matrix, variables: _Variables, fs_hz: float) -> Matrix:
    width = len(matrix.channels)
    is_only = sum(len(each.channels) == width for each in variables.matrices) == 1
    names = variables.text(_NAMES, width) if is_only else []
    units = variables.text(_UNITS, width) or variables.text(_UNITS, 1) * width
    channels = []
    for at, each in enumerate(matrix.channels):
        channel = Channel(each.name, each.unit or (units[at] if units else ""), fs_hz)
        # A `label` may as well be the patient's name, or a diagnosis.
        if names and all(map(is_known, re.findall(r"[^\W_]+", names[at]))):
            channel = replace(channel, name=names[at])
        elif names and width > 1:
            channel = replace(channel, private_name=names[at])
        channels.append(channel)
    return replace(matrix, channels=channels)


def _read_whole(path: Path, variables: _Variables) -> None:
    from scipy.io import loadmat, whosmat

    check_loadable(size := path.stat().st_size, "MATLAB")
    if 0 not in read_head(path, 4):
        check_tags(path)
    elif any(math.prod(each[1]) > size for each in whosmat(path) if each[2] != "sparse"):
        raise ValueError  # Version 4 has no tags, and is never compressed.
    for name, value in loadmat(path, appendmat=False).items():
        for names, array in _leaves([name], value):
            if array.dtype.kind in "iuf":
                variables.add_array(names, array.shape, array.__getitem__)
            elif array.dtype.kind in "UO" and array.size <= MAX_CHANNELS:
                cells = [np.ravel(cell) for cell in array.ravel()]
                texts = [
                    str(cell[0]) if len(cell) and cell.dtype.kind == "U" else "" for cell in cells
                ]
                variables.texts.append((_key(names), texts))


def _leaves(names: list[str], value: Any) -> Iterator[tuple[list[str], NDArray[Any]]]:
    if not isinstance(value, np.ndarray) or len(names) > _DEEPEST or names[0].startswith("__"):
        return
    if value.dtype.names is None:
        yield names, value
    elif value.size == 1:
        for name in value.dtype.names:
            yield from _leaves([*names, name], value.ravel()[0][name])


def _read_hdf5(path: Path, variables: _Variables) -> None:
    """Version 7.3 is HDF5, so its arrays are read in pieces."""
    h5py = library("h5py", "MATLAB 7.3")

    def part(name: str, index: tuple[Any, ...]) -> Any:
        with h5py.File(path, "r") as file:
            return file[name][index]

    def lines(item: Any) -> list[str]:
        if item.attrs.get("MATLAB_empty") or item.size > _LONGEST_TEXT * MAX_CHANNELS:
            return [""]
        return ["".join(map(chr, codes)) for codes in np.atleast_2d(item[()]).T]

    def visit(name: str, item: Any) -> None:
        if name.startswith("#") or not isinstance(item, h5py.Dataset):
            return
        if item.is_virtual or item.external:  # these would read other files
            return
        check_loadable(math.prod(item.chunks or ()) * item.dtype.itemsize, "MATLAB")
        names, kind = name.split("/"), _class_of(item)
        if kind == "char":
            variables.texts.append((_key(names), lines(item)))
        elif kind == "cell" and item.dtype.kind == "O" and item.size <= MAX_CHANNELS:
            cells = [item.file[reference] for reference in item[()].ravel()]
            texts = [lines(cell)[0] if _class_of(cell) == "char" else "" for cell in cells]
            variables.texts.append((_key(names), texts))
        elif item.dtype.kind in "iuf" and kind != "logical":
            variables.add_array(names, item.shape, partial(part, name))

    with h5py.File(path, "r") as file:
        file.visititems(visit)


def _class_of(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)
