"""From a file, an array or a data frame to a `Table`."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from . import frames, layers
from .cells import Row, Sheet
from .decoding import decode
from .delimited import split
from .header import take_header
from .npy import is_npy, load_npy, load_npz
from .quantities import names_quantity
from .roles import FEATURES, LABEL, PLACES, PROSE, TIMES, VERDICT, heads_labels, plain_name
from .source import DataFile, as_file, is_workbook, read_bytes, read_once
from .tables import Table, padded, tabulate
from .totals import refuse_totals
from .wording import counted
from .workbooks import read_workbook

MOST_TITLE_ROWS = 5  # Above the header of a table that may hold no number.


def load_table(source: Any, name: str) -> Table:
    """Return the table in a file, an array or a data frame. `name` is the option that gave it."""
    file = as_file(source)
    if file is not None:
        table = read_once(_from_file, dataclasses.replace(file, column=None, roles=None))
        return dataclasses.replace(table, file=file)
    if layers.is_geo_frame(source):
        return from_sheet(layers.from_geo_frame(name, source))
    if frames.is_frame(source):
        return _from_frame(source, name)
    return _from_object(source, name)


def read_table(source: Any, name: str) -> Table:
    """As `load_table`, for a table of labels and features. Any other role is refused."""
    table = load_table(source, name)
    table.stated_roles([LABEL.name, FEATURES.name])
    return table


def read_sheet(file: DataFile, content: bytes, ragged: bool = False) -> Sheet:
    """Return the cells of a workbook, a GIS layer or delimited text. With `ragged`, rows may have any length."""
    if file.suffix == ".zip":
        raise file.error("it is an archive: unpack it, and give the table or the shapefile inside")
    if is_workbook(content):
        return read_workbook(file, content)
    if layers.is_layer(content):
        return layers.read_layer(file, content)
    text, remarks = decode(file, content)
    return split(file, text, remarks, ragged)


def from_sheet(sheet: Sheet) -> Table:
    """Return the table of a sheet that holds numbers, without any title above it."""
    if not sheet.rows:
        raise sheet.error("it is empty: give a table with at least one row of numbers")
    if sheet.has_fixed_header:
        return tabulate(sheet, sheet.pop())
    n_rows = len(sheet.rows)
    header = take_header(sheet, _names_columns)
    table = tabulate(sheet, header)
    refuse_totals(sheet)
    has_only_title = not header and len(sheet.rows) < n_rows
    has_guessed_commas = sheet.delimiter == "," and sheet.file.delimiter is None
    if has_only_title and has_guessed_commas and table.shape[1] == 2 and not table.is_text(0):
        fix = "give delimiter as ',' for two columns, or as ';' for one with decimal commas"
        raise sheet.error(f"the commas may part columns or mark decimals: {fix}", 0)
    n_blank = sheet.lines[-1] - sheet.lines[0] + 1 - len(sheet.rows)
    if table.shape[1] == 1 and n_blank:
        sheet.remarks.append(f"{counted(n_blank, 'line')} without a value skipped")
    return table


def load_worded(source: Any, name: str, is_header: Callable[[Row], bool | None], ragged: bool = False) -> Table:
    """Return a table that may hold no number, so that its header is known by its words alone.

    Parameters
    ----------
    source
        A file or a data frame.
    name
        The option that gave it.
    is_header
        Says of each of the first rows whether it is the header (True), data (False), or perhaps a title (None).
    ragged
        Whether rows may have any length.
    """
    file = as_file(source)
    if file is not None:
        sheet = read_sheet(file, read_bytes(file), ragged)
    elif layers.is_geo_frame(source):
        sheet = layers.from_geo_frame(name, source)
    else:
        sheet = frames.from_frame(name, source)
    if sheet.has_fixed_header:
        return from_sheet(sheet)
    at = _worded_header(sheet, is_header)
    header = None
    if at is not None:
        sheet.skip(at, "skipped as a title")
        header = sheet.pop()
    if not sheet.rows:
        raise sheet.error("it lists nothing: add at least one row")
    return ragged_table(sheet, header) if ragged else tabulate(sheet, header)


def ragged_table(sheet: Sheet, header: Row | None) -> Table:
    """Return the table of a sheet that is as wide as its longest row."""
    width = max(map(len, [header or [""], *sheet.rows]))
    full_header = header and padded(header, width)
    return Table(sheet.name, full_header, (len(sheet.rows), width), sheet, is_file=sheet.is_file, file=sheet.file)


def _worded_header(sheet: Sheet, is_header: Callable[[Row], bool | None]) -> int | None:
    if sheet.file.header is False or not sheet.rows:
        return None
    if sheet.file.header and not sheet.is_file:
        return 0
    for at, row in enumerate(sheet.rows[:MOST_TITLE_ROWS]):
        verdict = sheet.file.is_header(row) or is_header(row)
        if verdict:
            return at
        if verdict is not None:
            break
    return 0 if sheet.file.header else None


def _from_file(file: DataFile) -> Table:
    content = read_bytes(file)
    if is_npy(content):
        return _from_array(file.name, load_npy(file, content), is_file=True)
    if file.suffix == ".npz":
        header, values = load_npz(file, content)
        return Table(file.name, header, values.shape, values=values)
    return from_sheet(read_sheet(file, content))


def _from_frame(frame: Any, name: str) -> Table:
    kinds = {getattr(dtype, "kind", "O") for dtype in frame.dtypes}
    if frames.has_row_labels(frame) or not kinds <= set("biuf"):
        return from_sheet(frames.from_frame(name, frame))
    header = list(map(str, frame.columns)) if frames.has_header(frame) else None
    table = _from_object(frame, name)
    return dataclasses.replace(table, header=header or table.header, file=frames.described(name, frame))


def _from_object(source: Any, name: str) -> Table:
    try:
        values = np.array(source, dtype=float)
    except (TypeError, ValueError):
        values = np.array(source, dtype=object)
    if values.ndim == 2 and values.size and values.dtype.kind == "O":
        return tabulate(frames.from_rows(name, values.tolist()), None)
    return _from_array(name, values, is_file=False)


def _from_array(name: str, values: Array, is_file: bool) -> Table:
    if values.ndim == 1 and values.dtype.kind == "f":
        values = values[:, None]
    if values.ndim < 2 or values.size == 0:
        raise InputError(f"{name} must be a path, or rows of equal length with at least one number")
    if values.ndim > 2 and (values.dtype.kind != "f" or not np.isfinite(values).all()):
        raise InputError(f"{name} must hold finite numbers only")
    return Table(name, None, values.shape, values=values, is_file=is_file)


def _names_columns(row: Row) -> bool:
    """One known word alone may be an element's label, so a header needs two."""
    return sum(map(_is_column_name, row)) >= 2


def _is_column_name(cell: str) -> bool:
    name = plain_name(cell)
    if not name:
        return False
    of_a_pool = [*PROSE.sure.split(), *VERDICT.sure.split()]
    return name in (*TIMES, *PLACES, *of_a_pool) or heads_labels(cell) or names_quantity(cell)
