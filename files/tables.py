"""Tables: CSV, TSV, xlsx, npy and arrays."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, unknown
from .numerals import GAPS, decimal_mark, is_number, parse
from .sheets import Sheet, read_sheet
from .source import DataFile, as_file, read_bytes, read_once

NPY = b"\x93NUMPY"
_LABEL_NAMES = frozenset(["", "id", "index", "item", "itemid", "name", "title", "site", "unnamed0"])


def plain_name(name: object) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


@dataclass
class Table:
    """Cells as the file has them, in `sheet`, or numbers already, in `values`."""

    name: str
    header: list[str] | None
    shape: tuple[int, ...]
    sheet: Sheet | None = None
    values: Array | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        if self.sheet is None:
            return ()
        parts = [
            f"{self.shape[0]:,} rows by {self.shape[1]} columns",
            "a header" if self.header else "no header",
        ]
        return (f"{self.name}: {', '.join(parts + self.sheet.remarks)}",)

    def place(self, row: int, column: int) -> str:
        where = f"row {row + 1}" if self.sheet is None else f"line {self.sheet.lines[row]}"
        title = f" ({self.header[column]})" if self.header and self.header[column] else ""
        return f"{self.name}, {where}, column {column + 1}{title}"

    def find(self, names: Iterable[str]) -> int | None:
        """The column with the first of these names that the header has."""
        plain = [plain_name(name) for name in self.header or ()]
        for name in map(plain_name, names):
            if plain.count(name) > 1:
                raise InputError(f"{self.name}: two columns are called {name!r}: rename one")
            if name in plain:
                return plain.index(name)
        return None

    def column(self, wanted: object, what: str) -> int:
        """A column by its name, or by its number from 1. Negative numbers count from the end."""
        found = None if isinstance(wanted, int) else self.find([str(wanted)])
        if found is not None:
            return found
        if re.fullmatch(r"-?\d{1,9}", str(wanted)) and 0 < abs(number := int(str(wanted))) <= self.shape[1]:
            return number - 1 if number > 0 else number + self.shape[1]
        names = self.header or [str(number + 1) for number in range(self.shape[1])]
        raise unknown(f"{what} column of {self.name},", wanted, names)

    def text(self, column: int) -> list[str]:
        if self.sheet is not None:
            return [row[column] if column < len(row) else "" for row in self.sheet.rows]
        assert self.values is not None
        return [str(cell).removesuffix(".0") for cell in self.values[:, column].tolist()]

    def numbers(self, columns: Sequence[int] | None = None, gaps: bool = False) -> Array:
        """These columns, or all but one of labels, as floats. With `gaps`, a missing value is NaN."""
        if columns is None:
            if self.values is not None and self.values.dtype.kind == "f" and np.isfinite(self.values).all():
                return self.values.copy()
            columns = self.unlabelled()
        cells = [self.text(column) for column in columns]
        mark = "."
        if self.sheet is not None:
            placed = (pair for column in cells for pair in zip(self.sheet.lines, column, strict=True))
            mark = decimal_mark(self.sheet.file, placed, self.sheet.delimiter)
        result = np.empty((self.shape[0], len(columns)))
        for index, column in enumerate(cells):
            known = {cell: parse(cell, mark) for cell in set(column)}
            result[:, index] = [known[cell] for cell in column]
        for row, index in np.argwhere(np.isnan(result)):
            cell = cells[index][row]
            if not (gaps and cell.lower() in GAPS):
                fault = f"{cell[:60]!r} is not a number: correct it" if cell else "the cell is empty: fill it in"
                raise InputError(f"{self.place(row, columns[index])}: {fault}, or remove the row")
        return result

    def label_column(self) -> int | None:
        """The column that names the rows: one with a name such as id, or a first one of text."""
        if self.shape[1] < 2 or (self.values is not None and self.values.dtype.kind == "f" and not self.header):
            return None
        first = self.text(0)[:1000]
        if 2 * sum(cell.lower() not in GAPS and not is_number(cell) for cell in first) > len(first):
            return 0
        return next((c for c, name in enumerate(self.header or ()) if plain_name(name) in _LABEL_NAMES), None)

    def labels(self) -> list[str] | None:
        column = self.label_column()
        return None if column is None else self.text(column)

    def distinct_labels(self) -> Sequence[Any]:
        """A name for each row: its label, with its row number if labels repeat, or else its index."""
        labels = self.labels()
        if labels is None:
            return range(self.shape[0])
        repeats = len(set(labels) - {""}) < len(labels)
        return [f"{label} (row {row})" for row, label in enumerate(labels, 1)] if repeats else labels

    def unlabelled(self) -> list[int]:
        named = self.label_column()
        return [column for column in range(self.shape[1]) if column != named]


def read_table(source: Any, name: str) -> Table:
    """The table in a file, an array or a data frame. `name` is the option that gave it."""
    file = as_file(source)
    if file is not None:
        return read_once(_read_file, file)
    header = [str(title) for title in source.columns] if hasattr(source, "columns") else None
    try:
        values = np.array(source, dtype=float)
    except (TypeError, ValueError):
        values = np.array(source, dtype=object)
    return _from_array(name, values, header)


def _from_array(name: str, values: Array, header: list[str] | None = None) -> Table:
    if values.ndim == 1 and values.dtype.kind == "f":
        values = values[:, None]
    if values.ndim < 2 or values.size == 0:
        raise InputError(f"{name} must be a path, or rows of equal length with at least one number")
    if values.ndim > 2 and (values.dtype.kind != "f" or np.isinf(values).any()):
        raise InputError(f"{name} must hold finite numbers only")
    return Table(name, header, values.shape, values=values)


def load_npy(file: DataFile, content: bytes) -> Array:
    stream = io.BytesIO(content)
    try:
        first = np.lib.format.read_magic(stream) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.kind not in "biuf" or math.prod(shape) * dtype.itemsize > len(content):
            raise ValueError
        return np.array(np.load(io.BytesIO(content), allow_pickle=False), dtype=float)
    except Exception:
        raise file.error("it is not a whole npy array of numbers: write it again with numpy.save") from None


def _read_file(file: DataFile) -> Table:
    content = read_bytes(file)
    if content.startswith(NPY):
        return _from_array(file.name, load_npy(file, content))
    sheet = read_sheet(file, content)
    if not sheet.rows:
        raise file.error("it is empty: give a table with at least one row of numbers")
    if plain_name(sheet.rows[-1][0]) in ("total", "totals", "grandtotal", "sum"):
        raise file.error("this looks like a row of totals: remove it, or rename it", sheet.lines[-1])
    return tabulate(sheet, _take_header(sheet))


def tabulate(sheet: Sheet, header: list[str] | None) -> Table:
    if not sheet.rows:
        raise sheet.file.error("there is nothing below the header: add at least one row")
    width = len(header) if header else max(sheet.width(), len(sheet.rows[0]))
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        if len(row) > width:
            raise sheet.file.error(
                f"{len(row)} cells, where the table has {width} columns: quote any cell that holds the "
                "delimiter, or give delimiter",
                line,
            )
    return Table(sheet.file.name, header, (len(sheet.rows), width), sheet)


def _take_header(sheet: Sheet) -> list[str] | None:
    """Remove the title and the header from the rows, and return the header."""
    width, rows = sheet.width(), sheet.rows
    if sheet.file.header is False:
        return None
    body = [row for row in rows[:200] if len(row) >= width][-50:]
    numeric = [c for c in range(width) if 2 * sum(is_number(row[c]) for row in body) >= len(body)]

    def is_data(row: list[str]) -> bool:
        return any(is_number(row[column]) for column in numeric if column < len(row))

    def is_title(row: list[str]) -> bool:
        return len(row) != width and not is_number(row[0]) and bool(row[0]) and sheet.delimiter == "whitespace"

    above = next((i for i, row in enumerate(rows[:20]) if is_data(row) and not is_title(row)), 0)
    full = [index for index in range(above) if len(rows[index]) >= width]
    if not full and (sheet.file.header or _counts_columns(rows[above:])):
        full, above = [above], above + 1
    if not full:
        if above and width == 2 and sheet.delimiter == "," and sheet.file.delimiter is None:
            fix = "give delimiter as ',' for two columns, or as ';' for one with decimal commas"
            raise sheet.file.error(f"the commas may part columns or mark decimals: {fix}", sheet.lines[above])
        sheet.skip(above, "skipped as a title")
        return None
    at = next((index for index in full if len(rows[index]) == width), full[-1])
    sheet.skip(at, "skipped as a title")
    header = sheet.rows.pop(0)
    del sheet.lines[0]
    sheet.skip(above - at - 1, "skipped as part of the header")
    return header


def _counts_columns(rows: list[list[str]]) -> bool:
    """Whether the first row numbers the columns, after a name such as id or above fractions."""
    named = plain_name(rows[0][0]) in _LABEL_NAMES
    first = rows[0][named:]
    if len(first) < 2 or first not in ([str(n) for n in range(low, low + len(first))] for low in (0, 1)):
        return False
    return named or (len(first) > 2 and any(not cell.isdigit() for row in rows[1:3] for cell in row))
