"""The tables of a result folder as CSV text, and back."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bytes, Floats
from afstream.engine.tables import LARGEST_NUMBER, Column, Schema, Table
from afstream.sheets import MAX_BYTES, key_of, open_sheet

_ROWS_AT_ONCE = 1000
_FEW_ROWS = 40
_MOST_BYTES_A_ROW = 2000
# A spreadsheet saves true and false in its own language.
_FLAGS = {
    **dict.fromkeys("true wahr vrai verdadero verdadeiro vero waar sant 1".split(), "true"),  # noqa: SIM905
    **dict.fromkeys("false falsch faux falso onwaar falskt 0".split(), "false"),  # noqa: SIM905
}
# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def text_cell(text: str) -> str:
    """Return a user's text as a CSV cell that a spreadsheet shows rather than runs."""
    if text.startswith(_FORMULA_STARTS):
        text = f"'{text}"
    if any(sign in text for sign in ',;"\r\n\t'):
        text = '"{}"'.format(text.replace('"', '""'))
    return text


def header_of(schema: Schema) -> bytes:
    return (",".join(schema.columns) + "\n").encode()


def format_rows(schema: Schema, table: Table) -> bytes:
    """Return the rows as UTF-8.

    Each column becomes a block of bytes, a line for each row, padded with zeros that are dropped at
    the end. That makes no Python object for a row.
    """
    if len(table) == 0:
        return b""
    commas, blocks = np.full((len(table), 1), ord(","), np.uint8), []
    for name, column in schema.columns.items():
        if column.decimals is not None and len(table) > _FEW_ROWS:
            blocks += [_digits(table[name], column.decimals), commas]
        else:
            blocks += [_cells(table[name], partial(_cell, column)), commas]
    lines = np.hstack(blocks)
    lines[:, -1] = ord("\n")
    return lines.tobytes().translate(None, b"\0")


def read_csv(path: Path, schema: Schema, expected_rows: int) -> tuple[Table, list[str]]:
    """Return the table of a file and its header, or raise ValueError.

    Unknown columns are ignored, and those that were added since are left missing.
    """
    names = {key_of(name): name for name in schema.columns}
    max_bytes = MAX_BYTES + _MOST_BYTES_A_ROW * expected_rows
    with open_sheet(path, lambda name: key_of(name) in names, max_bytes) as sheet:
        header = [names.get(key_of(name), name) for name in sheet.header]
        for name in islice(schema.columns, schema.original):
            if name not in header:
                raise ValueError(f"it has no column {name}")
        parts, rows = [schema.empty], iter(sheet)
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            parts.append(_parse_rows(schema, header, batch, decimal_comma=sheet.separator != ","))
    return np.concatenate(parts), header


def _cell(column: Column, value: Any) -> str:
    if column.dtype is object:
        return text_cell(value)
    return "" if math.isnan(value) else format(value, column.spec).lower()


def _cells(values: NDArray[Any], to_cell: Callable[[Any], str]) -> Bytes:
    """Few values recur, so each is converted once."""
    listed: list[Any]
    if values.dtype == object:
        listed = values.tolist()
        index = {value: place for place, value in enumerate(dict.fromkeys(listed))}
        listed, places = list(index), np.fromiter(map(index.__getitem__, listed), np.intp)
    elif len(values) > _FEW_ROWS:
        distinct, places = np.unique(values, return_inverse=True)
        listed = distinct.tolist()
    else:
        listed, places = values.tolist(), np.arange(len(values))
    cells = np.array([to_cell(value).encode(errors="replace") for value in listed])
    return cells.view(np.uint8).reshape(len(cells), -1)[places]


def _digits(values: Floats, decimals: int) -> Bytes:
    known = np.abs(values) <= LARGEST_NUMBER
    rest = np.rint(np.where(known, np.abs(values), 0) * 10**decimals).astype(np.int64)
    lines = []
    for place in range(max(len(str(rest.max())), decimals + 1)):
        higher = rest // 10
        digits = rest - 10 * higher + ord("0")
        lines += [digits if place <= decimals else digits * (rest > 0)]
        lines += [np.full(len(rest), ord("."))] if place == decimals - 1 else []
        rest = higher
    block = np.array([np.signbit(values) * ord("-"), *reversed(lines)], np.uint8)
    return np.asarray((block * known).T)


def _parse_rows(
    schema: Schema, header: list[str], rows: list[list[str]], *, decimal_comma: bool
) -> Table:
    # A row may stop short of the user's own columns.
    cells = list(zip(*rows, strict=False))
    places = {name: header.index(name) for name in schema.columns if name in header}
    if len(cells) <= max(places.values()) or max(map(len, rows)) > len(header):
        raise ValueError(f"a row does not have {len(header)} cells")
    if decimal_comma:
        numbers = (at for name, at in places.items() if schema.columns[name].dtype in (float, int))
        if {".", ","} <= set("".join(chain.from_iterable(cells[at] for at in numbers))):
            raise ValueError("its numbers have both points and commas; one may mark thousands")
    table = schema.blank(len(rows))
    for name, place in places.items():
        column, own = schema.columns[name], cells[place]
        try:
            if column.dtype in (float, int):
                table[name] = _parse_numbers(column, own, decimal_comma=decimal_comma)
            else:
                values = {cell: _parse_word(column, cell) for cell in set(own)}
                table[name] = [values[cell] for cell in own]
        except ValueError as error:
            raise ValueError(f"in column {name}, {str(error)[:80]}") from None
    return table


def _parse_numbers(column: Column, cells: Sequence[str], *, decimal_comma: bool) -> Floats:
    cells = [cell.replace(",", ".") for cell in cells] if decimal_comma else cells
    numbers = np.array([float(cell) if cell else math.nan for cell in cells])
    if (np.abs(numbers) > LARGEST_NUMBER).any():
        raise ValueError("a number is absurdly large")
    if not column.is_optional and np.isnan(numbers).any():
        raise ValueError("a value is missing")
    return numbers


def _parse_word(column: Column, cell: str) -> object:
    is_flag = column.dtype is bool
    word = cell.strip().removeprefix("'")
    if is_flag:
        word = _FLAGS.get(word.lower(), word)
    if word not in (("true", "false") if is_flag else column.choices or (word,)):
        raise ValueError(f"{cell[:30]!r} is not a known value")
    if column.unpack:
        column.unpack(word)  # It raises if the text is damaged.
    return word == "true" if is_flag else word
