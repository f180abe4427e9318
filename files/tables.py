"""Tables: CSV, TSV, xlsx, npy, data frames and arrays."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, unknown
from . import frames
from .assumptions import ColumnUse
from .cells import SAMPLE, Formula, Row, Sheet, Stored
from .decoding import decode
from .delimited import split
from .header import take_header
from .npy import is_npy, load_npy
from .numerals import decimal_mark, is_gap, is_number, parse, split_money
from .roles import LABEL, PLACES, REMARK, ROW_NAME, TIMES, matching, options_named, plain_name
from .source import DataFile, as_file, is_workbook, read_bytes, read_once, refuse_column
from .totals import refuse_totals
from .workbooks import read_workbook


@dataclass
class Table:
    """Cells as the source has them, in `sheet`, or numbers already, in `values`."""

    name: str
    header: Row | None
    shape: tuple[int, ...]
    sheet: Sheet | None = None
    values: Array | None = None
    is_file: bool = True

    def note(self, *facts: str) -> tuple[str, ...]:
        """What to tell the user of a file."""
        if not self.is_file:
            return ()
        size = f"{self.shape[0]:,} rows by {self.shape[1]:,} columns" if len(self.shape) == 2 else f"shape {self.shape}"
        parts = [size, *(["a header" if self.header else "no header", *self.sheet.remarks] if self.sheet else ())]
        return ("; ".join([f"{self.name}: {', '.join(parts)}", *facts]),)

    def title(self, column: int) -> str:
        return "".join((self.header or [])[column : column + 1]) or f"column {column + 1}"

    def place(self, row: int, column: int) -> str:
        where = f"row {row + 1}" if self.sheet is None else f"{self.sheet.unit} {self.sheet.lines[row]}"
        title = f" ({self.header[column]})" if self.header and self.header[column] else ""
        return f"{self.name}, {where}, column {column + 1}{title}"

    def named(self, pattern: re.Pattern[str]) -> list[int]:
        return matching(self.header or (), pattern)

    def is_named(self, column: int, *patterns: re.Pattern[str]) -> bool:
        names = (self.header or [])[column : column + 1]
        return any(matching(names, pattern) for pattern in patterns)

    def without(self, columns: Iterable[int | None]) -> list[int]:
        left_out = set(columns)
        return [column for column in range(self.shape[1]) if column not in left_out]

    def find(self, names: Iterable[str]) -> int | None:
        """The column with the first of these names that the header has."""
        plain = list(map(plain_name, self.header or ()))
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

    def _cells(self, column: int, count: int | None = None) -> list[str]:
        if self.sheet is not None:
            return [row[column] if column < len(row) else "" for row in self.sheet.rows[:count]]
        assert self.values is not None
        return [Stored(str(cell).removesuffix(".0")) for cell in self.values[:count, column].tolist()]

    def text(self, column: int) -> list[str]:
        cells = self._cells(column)
        in_workbook = self.sheet is not None and not self.sheet.delimiter
        for row in (row for row, cell in enumerate(cells if in_workbook else ()) if type(cell) is Formula):
            fix = "open the workbook in a spreadsheet and save it, or type the value"
            raise InputError(f"{self.place(row, column)}: the formula {cells[row][:60]} has no stored value: {fix}")
        return cells

    def sample(self, column: int) -> list[str]:
        """The first values that the column has."""
        return [cell for cell in self._cells(column, SAMPLE) if not is_gap(cell)]

    def is_text(self, column: int) -> bool:
        cells = self.sample(column) if self.sheet else []
        return 2 * sum(map(is_number, cells)) < len(cells)

    def is_blank(self, column: int) -> bool:
        return self.sheet is not None and not any(self._cells(column))

    def holds_numbers(self, column: int) -> bool:
        return bool(self.sample(column)) and not self.is_text(column)

    def use_of(self, used: Iterable[int | None]) -> tuple[ColumnUse, ...]:
        """Which columns of numbers are left, if these are read. Ids and row numbers do not count."""
        read = [column for column in used if column is not None]
        others = self.without([*read, *self.named(LABEL)])
        unused = tuple(self.title(column) for column in others if self.holds_numbers(column))
        return (ColumnUse(self.name, tuple(map(self.title, read)), unused, self.is_file),)

    def _decimal_mark(self, columns: Sequence[int], cells: list[list[str]]) -> str:
        if self.sheet is None or self.sheet.file.decimal:
            return (self.sheet and self.sheet.file.decimal) or "."
        mark, doubtful = decimal_mark(itertools.chain(*cells), self.sheet.delimiter)
        if doubtful:
            others = (self.sample(c) for c in range(self.shape[1]) if not self.is_text(c))
            mark = decimal_mark(itertools.chain(*others), self.sheet.delimiter)[0]
        if doubtful and not mark:
            index = next(index for index, column in enumerate(cells) if doubtful in column)
            place = self.place(cells[index].index(doubtful), columns[index])
            raise InputError(
                f"{place}: {doubtful} may be a decimal or a number of thousands: give decimal as '.' or ','"
            )
        return mark or "."

    def numbers(self, columns: Sequence[int] | None = None, gaps: bool = False) -> Array:
        """These columns, or all but labels and remarks, as floats. With `gaps`, a missing value is NaN."""
        if self.values is not None and np.isfinite(self.values).all():
            return self.values.copy() if columns is None else self.values[:, list(columns)]
        columns = self.unlabelled() if columns is None else columns
        if not columns:
            raise InputError(f"{self.name} has no column of numbers: add one")
        cells = [self.text(column) for column in columns]
        mark, result = self._decimal_mark(columns, cells), np.empty((self.shape[0], len(columns)))
        currencies: dict[str, tuple[int, int]] = {}
        for index, column in enumerate(cells):
            known = {cell: parse(cell, mark) for cell in dict.fromkeys(column)}
            if mark == "." or (self.sheet and self.sheet.delimiter):
                result[:, index] = list(map(known.__getitem__, column))
            else:  # A stored 1.125 and a typed one are the same text.
                result[:, index] = [parse(cell, mark) for cell in column]
            for cell in (cell for cell in known if not (cell[:1].isdigit() and cell[-1].isdigit())):
                if (currency := split_money(cell)[1]) and currency not in currencies:
                    currencies[currency] = column.index(cell), columns[index]
        for row, index in np.argwhere(~np.isfinite(result)):
            cell = cells[index][row]
            if not (gaps and is_gap(cell)):
                fault = f"{cell[:60]!r} is not a number: correct it" if cell else "the cell is empty: fill it in"
                raise InputError(f"{self.place(row, columns[index])}: {fault}, or remove the row")
        if len(currencies) > 1:
            one, other, *_ = currencies
            raise InputError(f"{self.place(*currencies[other])}: {other} stands beside {one}: use one currency")
        return result

    def numbers_or_blanks(self, columns: Sequence[int]) -> Array:
        """A blank is NaN. A spreadsheet's error, such as #DIV/0!, is no blank."""
        for column in columns if self.sheet else ():
            for row in (row for row, cell in enumerate(self.text(column)) if cell.startswith("#")):
                raise InputError(f"{self.place(row, column)}: the cell holds an error: correct it, or leave it empty")
        return self.numbers(columns, gaps=True)

    def fractions(self, columns: Sequence[int], scale: bool = True) -> Array:
        """As `numbers`, heeding a % in a column's name. Without `scale`, clear percentages stay as written."""
        values = self.numbers(columns)
        bare = [
            at for at, column in enumerate(columns)
            if "%" in self.title(column) and not any("%" in cell for cell in self.text(column))
        ]  # fmt: skip
        if bare and values[:, bare].max() > 1:
            values[:, bare] /= 100 if scale else 1
        elif bare and self.sheet and self.sheet.delimiter:  # A workbook stores 80% as 0.8.
            fix = "write % after each number, or take it out of the name"
            raise InputError(f"{self.name}: {self.title(columns[bare[0]])} may hold percentages or fractions: {fix}")
        return values

    def counts_rows(self, column: int) -> bool:
        cells = self.text(column)
        return cells[0] in ("0", "1") and cells == [str(n + int(cells[0])) for n in range(len(cells))]

    def label_column(self) -> int | None:
        """The column that names the rows: a first one of text, or one with a name such as id."""
        if self.shape[1] < 2:
            return None
        remarks, named = set(self.named(REMARK)), self.named(ROW_NAME)
        worded = [
            column for column in [0, *named, *self.named(LABEL)] if column not in remarks and self.is_text(column)
        ]
        return next(iter(worded + named), None)

    def labels(self) -> list[str] | None:
        column = self.label_column()
        return None if column is None else list(map(str, self.text(column)))

    def distinct_labels(self) -> Sequence[Any]:
        """A name for each row: its label, with its row number if labels repeat, or else its index."""
        labels = self.labels()
        if labels is None:
            return range(self.shape[0])
        repeats = len(set(labels) - {""}) < len(labels)
        return [f"{label} (row {row})" for row, label in enumerate(labels, 1)] if repeats else labels

    def remarks(self) -> list[int]:
        return [column for column in self.named(REMARK) if self.is_text(column) or self.is_blank(column)]

    def unlabelled(self) -> list[int]:
        """The columns other than labels, remarks and those that are empty and have no name."""
        named = self.named(ROW_NAME)
        left_out = [self.label_column(), *self.remarks()]
        left_out += [c for c in named if self.is_blank(c) or (self.shape[1] > 2 and self.title(c).lower() == "id")]
        return self.without(left_out)


def read_table(source: Any, name: str) -> Table:
    """The table in a file, an array or a data frame. `name` is the option that gave it."""
    file = as_file(source)
    if file is not None:
        refuse_column(file, "")
        return read_once(_read_file, file)
    if frames.is_frame(source):
        kinds = {getattr(kind, "kind", "O") for kind in source.dtypes}
        if frames.has_row_labels(source) or not kinds <= set("biuf"):
            return dataclasses.replace(from_sheet(frames.from_frame(name, source)), is_file=False)
    header = list(map(str, source.columns)) if frames.is_frame(source) and frames.has_header(source) else None
    try:
        values = np.array(source, dtype=float)
    except (TypeError, ValueError):
        values = np.array(source, dtype=object)
    if values.ndim == 2 and values.size and values.dtype.kind == "O":
        return dataclasses.replace(tabulate(frames.from_rows(name, values.tolist()), None), is_file=False)
    return _from_array(name, values, header, is_file=False)


def _from_array(name: str, values: Array, header: Row | None = None, is_file: bool = True) -> Table:
    if values.ndim == 1 and values.dtype.kind == "f":
        values = values[:, None]
    if values.ndim < 2 or values.size == 0:
        raise InputError(f"{name} must be a path, or rows of equal length with at least one number")
    if values.ndim > 2 and (values.dtype.kind != "f" or not np.isfinite(values).all()):
        raise InputError(f"{name} must hold finite numbers only")
    return Table(name, header, values.shape, values=values, is_file=is_file)


def read_sheet(file: DataFile, content: bytes, ragged: bool = False) -> Sheet:
    return read_workbook(file, content) if is_workbook(content) else split(file, *decode(file, content), ragged)


def _read_file(file: DataFile) -> Table:
    content = read_bytes(file)
    return _from_array(file.name, load_npy(file, content)) if is_npy(content) else from_sheet(read_sheet(file, content))


def _names_columns(row: Row) -> bool:
    """A label alone may be an element's, so two names must be known, or the only one."""
    names = [plain_name(cell) for cell in row]
    known = [
        name in TIMES + PLACES or LABEL.fullmatch(name) or options_named(cell)
        for name, cell in zip(names, row, strict=True)
    ]
    return sum(bool(name and found) for name, found in zip(names, known, strict=True)) >= 2


def from_sheet(sheet: Sheet) -> Table:
    if not sheet.rows:
        raise sheet.error("it is empty: give a table with at least one row of numbers")
    count, header = len(sheet.rows), take_header(sheet, _names_columns)
    table = tabulate(sheet, header)
    refuse_totals(sheet)
    in_doubt = not header and len(sheet.rows) < count and sheet.delimiter == "," and sheet.file.delimiter is None
    if in_doubt and table.shape[1] == 2 and not table.is_text(0):
        fix = "give delimiter as ',' for two columns, or as ';' for one with decimal commas"
        raise sheet.error(f"the commas may part columns or mark decimals: {fix}", 0)
    if table.shape[1] == 1 and (blank := sheet.lines[-1] - sheet.lines[0] + 1 - len(sheet.rows)):
        sheet.remarks.append(f"{blank:,} line{'s' * (blank > 1)} without a value skipped")
    return table


def tabulate(sheet: Sheet, header: Row | None) -> Table:
    if not sheet.rows:
        raise sheet.error("there is nothing below the header: add at least one row")
    width = len(header) if header else max(sheet.width(), len(sheet.rows[0]))
    if not sheet.delimiter:  # A workbook's cells cannot have been cut wrongly.
        width = max(width, max(map(len, sheet.rows)))
        header = header and header + [""] * (width - len(header))
    for at, row in enumerate(sheet.rows):
        if len(row) > width:
            fix = "quote any cell that holds the delimiter, or give delimiter"
            raise sheet.error(f"{len(row)} cells, where the table has {width} columns: {fix}", at)
    return Table(sheet.name, header, (len(sheet.rows), width), sheet)
