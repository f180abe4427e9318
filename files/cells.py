"""Rows of typed cells, whatever they came from. A cell is its text, and some know more."""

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

SAMPLE = 1000  # Rows from which a layout is judged.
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
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if not isinstance(value, numbers.Integral) and math.isnan(value):
            return ""
        return Stored(value if isinstance(value, numbers.Integral) else repr(float(value)).removesuffix(".0"))
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    return value.isoformat(" ") if isinstance(value, datetime.datetime) else tidied(str(value)).strip()


class Bulk(NamedTuple):
    """A long run of rows of plain numbers, to the last one, without a Python object per cell."""

    first_line: int
    ids: Array  # The first two columns, which are whole numbers.
    values: Array
    split_fully: Callable[[], Sheet]


@dataclass
class Sheet:
    """The rows that hold anything, without their trailing empty cells. Beside `bulk`, only the first few."""

    file: DataFile
    name: str
    delimiter: str = ""
    unit: str = "line"
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    trimmed: set[int] = field(default_factory=set)  # The lines that had trailing empty cells.
    comments: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    bulk: Bulk | None = None

    def add(self, line: int, cells: Row) -> None:
        while cells and not cells[-1]:
            cells.pop()
            self.trimmed.add(line)
        if cells:
            self.rows.append(cells)
            self.lines.append(line)

    def __len__(self) -> int:
        unsplit = self.bulk.first_line + len(self.bulk.ids) - 1 - self.lines[-1] if self.bulk else 0
        return len(self.rows) + unsplit

    def width(self) -> int:
        """The usual number of cells in a row. A tie goes to the later rows, since titles come first."""
        return collections.Counter(map(len, reversed(self.rows[:SAMPLE]))).most_common(1)[0][0]

    def skip(self, count: int, what: str) -> None:
        """Drop leading rows, and say so."""
        if count:
            first, last = self.lines[0], self.lines[count - 1]
            self.remarks.append(f"{self.unit}{f' {first}' if count == 1 else f's {first} to {last}'} {what}")
            del self.rows[:count], self.lines[:count]

    def pop(self) -> Row:
        del self.lines[0]
        return self.rows.pop(0)

    def error(self, complaint: str, row: int | None = None) -> InputError:
        return InputError(f"{self.name}{'' if row is None else f', {self.unit} {self.lines[row]}'}: {complaint}")
