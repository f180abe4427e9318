"""Rows of cells, whatever they came from. A cell is its text, and its type says what else its source knew."""

from __future__ import annotations

import collections
import datetime
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..arrays import Array
from ..errors import InputError
from ..label_text import tidied
from .source import DataFile

SAMPLE = 1000  # The number of rows from which a layout is judged.
Row = list[str]


class Stored(str):
    """A number that its source held as one, so that no decimal mark applies."""

    __slots__ = ()


class Priced(Stored):
    """A workbook's number that is displayed with a currency."""

    __slots__ = ()


class Formula(str):
    """A workbook's formula that has no stored value."""

    __slots__ = ()


def as_cell(value: Any) -> str:
    """Return the cell that holds a Python value. A missing value gives an empty one."""
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, numbers.Integral):
        return Stored(value)
    if isinstance(value, numbers.Real):
        return "" if math.isnan(value) else Stored(repr(float(value)).removesuffix(".0"))
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return tidied(str(value)).strip()


class Bulk(NamedTuple):
    """All the rows of a long list of edges that holds only plain numbers, without a Python object for each cell."""

    first_line: int
    ids: Array  # The first two columns, which are whole numbers. Its shape is (rows, 2).
    values: Array  # The other columns.
    split_fully: Callable[[], Sheet]  # Gives every cell after all.


class Geometry(NamedTuple):
    """Where the rows of a GIS layer are."""

    points: Array  # Shape (rows, 2), with NaN for no shape. With a CRS they are longitude and latitude.
    crs: str | None  # The name of the CRS that they came in.
    has_extent: bool = False  # Whether some point stands for a larger shape, such as a polygon.


@dataclass
class Sheet:
    """The rows that hold anything, without their trailing empty cells. Beside `bulk`, it has only the first few."""

    file: DataFile
    name: str
    delimiter: str = ""  # Only delimited text has one.
    unit: str = "line"  # What a message calls a row. A table that is no file has "row".
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # Each row's number in its source.
    trimmed: set[int] = field(default_factory=set)  # The lines that had trailing empty cells.
    comments: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # For the line that says what was read.
    bulk: Bulk | None = None
    has_fixed_header: bool = False  # Whether the first row is the header and all others are data, as in a layer.
    geometry: Geometry | None = None

    @property
    def is_file(self) -> bool:
        """Whether it came from a file."""
        return self.unit != "row"

    def add(self, line: int, cells: Row) -> None:
        """Add a row, unless it is empty."""
        while cells and not cells[-1]:
            cells.pop()
            self.trimmed.add(line)
        if cells:
            self.rows.append(cells)
            self.lines.append(line)

    def __len__(self) -> int:
        if self.bulk is None:
            return len(self.rows)
        last_line = self.bulk.first_line + len(self.bulk.ids) - 1
        return len(self.rows) + last_line - self.lines[-1]

    def width(self) -> int:
        """Return the usual number of cells in a row. A tie goes to the later rows, since titles come first."""
        lengths = collections.Counter(map(len, reversed(self.rows[:SAMPLE])))
        return lengths.most_common(1)[0][0]

    def skip(self, count: int, what: str) -> None:
        """Drop leading rows, and say so."""
        if count == 0:
            return
        if count == 1:
            self.remarks.append(f"{self.unit} {self.lines[0]} {what}")
        else:
            self.remarks.append(f"{self.unit}s {self.lines[0]} to {self.lines[count - 1]} {what}")
        del self.rows[:count]
        del self.lines[:count]

    def pop(self) -> Row:
        """Remove the first row, and return it."""
        del self.lines[0]
        return self.rows.pop(0)

    def error(self, complaint: str, row: int | None = None) -> InputError:
        """Return an error about the sheet, or about one of its rows."""
        if row is None:
            return InputError(f"{self.name}: {complaint}")
        return InputError(f"{self.name}, {self.unit} {self.lines[row]}: {complaint}")
