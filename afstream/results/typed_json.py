"""Dataclasses to JSON values and back, checking each value against its annotation."""

import dataclasses
import math
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import numpy as np

from afstream.engine.tables import LARGEST_NUMBER

Kind = TypeVar("Kind")
_hints_of = cache(get_type_hints)


def to_json(value: Any) -> Any:
    """Return plain values for `json.dumps`. A number that is not finite becomes None."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [to_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def from_json(kind: type[Kind], value: object) -> Kind:
    """Return the dataclass that `value` holds, or raise ValueError.

    Unknown keys are ignored, and a field with a default may be absent. So give a default to every
    field that is added after a release.
    """
    return cast(Kind, _convert(kind, value, "its content"))


def _convert(kind: Any, value: object, name: str) -> Any:
    if kind in (str, bool, NoneType) and type(value) is kind:
        return value
    is_number = kind in (int, float) and isinstance(value, (int, kind))
    if is_number and abs(cast(float, value)) <= LARGEST_NUMBER:
        return kind(value)
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return _convert_union(parts, value, name)
    if origin is Literal and value in parts:
        return value
    if origin is tuple and isinstance(value, list):
        return tuple(_convert(parts[0], item, name) for item in value)
    if origin is dict and isinstance(value, dict):
        return {_convert(parts[0], k, name): _convert(parts[1], v, name) for k, v in value.items()}
    if dataclasses.is_dataclass(kind) and isinstance(value, dict):
        return _convert_fields(kind, value)
    raise ValueError(f"{name} is not valid")


def _convert_union(kinds: tuple[Any, ...], value: object, name: str) -> Any:
    for kind in kinds[:-1]:
        try:
            return _convert(kind, value, name)
        except ValueError:
            continue
    return _convert(kinds[-1], value, name)


def _convert_fields(kind: Any, values: dict[str, object]) -> Any:
    hints = _hints_of(kind)
    arguments = {}
    for field in dataclasses.fields(kind):
        if field.name in values:
            arguments[field.name] = _convert(hints[field.name], values[field.name], field.name)
        elif field.default is field.default_factory is dataclasses.MISSING:
            raise ValueError(f"{field.name} is missing")
    return kind(**arguments)
