"""Sensor readings: a row per moment and sensor, a column per sensor, or the Intel Lab's lines."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array
from ..errors import InputError
from . import frames
from .assumptions import ColumnUse
from .decoding import decode
from .delimited import split
from .labels import in_order, look_alikes
from .loading import from_sheet, read_table
from .npy import is_npy, load_npy
from .numerals import NA, is_gap, is_number
from .sensor_roles import read_times, sensor_roles
from .source import DataFile, as_file, is_workbook, read_bytes, read_once, refuse_column, refuse_roles
from .tables import Table, tabulate
from .workbooks import read_workbook

_LAB_COLUMNS = ["date", "time", "epoch", "mote", "temperature", "humidity", "light", "voltage"]
_LAB_SECONDS = 600
_LAB_LINE = re.compile(r"\s*\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)? \d+ ")


class Readings(NamedTuple):
    values: Array  # By (time, location, kind). NaN marks a gap.
    places: Sequence[Any]
    kinds: Sequence[Any]
    notes: tuple[str, ...] = ()
    columns: tuple[ColumnUse, ...] = ()
    from_lab: bool = False  # Whether the file has the Intel Lab's own layout.


def read_readings(source: Any) -> Readings:
    if (file := as_file(source)) is not None:
        refuse_column(file, "")
        refuse_roles(file)
        return read_once(_from_file, file)
    if frames.is_frame(source):
        return _from_table(read_table(source, "readings"))
    try:
        values = np.array(source, dtype=float)
    except (TypeError, ValueError):
        raise InputError("readings must be a path, a data frame, or numbers by (time, location, kind)") from None
    return _from_array(values)


def _from_array(values: Array) -> Readings:
    values = values[..., None] if values.ndim == 2 else values
    if values.ndim != 3 or values.size == 0:
        raise InputError(f"readings has shape {values.shape}: give numbers by (time, location, kind)")
    return Readings(values, range(values.shape[1]), range(1, values.shape[2] + 1))


def _from_file(file: DataFile) -> Readings:
    content = read_bytes(file)
    if is_npy(content):
        readings = _from_array(load_npy(file, content))
        return readings._replace(notes=(f"{file.name}: shape {readings.values.shape}, by time, location and kind",))
    if is_workbook(content):
        return _from_table(from_sheet(read_workbook(file, content)))
    text, remarks = decode(file, content)
    if file.delimiter is None and _LAB_LINE.match(text):
        # Single spaces part the cells, so that a missing reading keeps its place.
        return _from_lab(tabulate(split(dataclasses.replace(file, delimiter=" "), text, remarks), _LAB_COLUMNS))
    return _from_table(from_sheet(split(file, text, remarks)))


def _from_lab(table: Table) -> Readings:
    assert table.sheet is not None
    sheet, count = table.sheet, table.shape[0]
    named = [index for index, row in enumerate(sheet.rows) if len(row) > 3 and row[3]]
    sheet.rows, sheet.lines = [sheet.rows[i] for i in named], [sheet.lines[i] for i in named]
    sheet.remarks += ["the Intel Lab layout in 10-minute steps", f"{count - len(named):,} lines with no mote skipped"]
    table = tabulate(sheet, _LAB_COLUMNS)
    return _long(table, read_times(table, [0, 1]) // (_LAB_SECONDS * 10**6), 3, [4, 5, 6])._replace(from_lab=True)


def _from_table(table: Table) -> Readings:
    if len(table.shape) != 2:
        raise InputError(f"{table.name} has shape {table.shape}: give a table")
    roles = sensor_roles(table)
    if roles.times is None or roles.sensor is None:
        readings = _wide(table, roles.times, roles.values)
    else:
        readings = _long(table, roles.times, roles.sensor, roles.values)
    unused = f"; {', '.join(map(table.title, roles.unused))} not used" * bool(roles.unused)
    notes = tuple(note + unused for note in readings.notes)
    return readings._replace(notes=notes, columns=table.use_of(table.without(roles.unused)))


def _wide(table: Table, times: Array | None, columns: list[int]) -> Readings:
    names = [table.title(column) for column in columns]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{table.name}: two columns are called {twice[:60]!r}: rename one")
    values = table.numbers(columns, gaps=True)
    if times is not None:
        values = values[np.argsort(times, kind="stable")]
    counts = f"{len(columns):,} sensors, a column each, and {len(values):,} time steps"
    notes = table.note(counts + ", in the order of the rows" * (times is None), *look_alikes(names))
    return Readings(values[..., None], list(map(str, names)) if table.header else range(len(names)), range(1, 2), notes)


def _long(table: Table, times: Array, where: int, kinds: list[int]) -> Readings:
    cells = table.text(where)
    index = in_order(cells)
    numeric = any(map(is_number, index))
    for cell in (cell for cell in index if is_gap(cell) and cell != NA and (numeric or not cell.isalpha())):
        raise InputError(f"{table.place(cells.index(cell), where)}: the sensor is missing: fill it in")
    moments, step = np.unique(times, return_inverse=True)
    checks.room_for("the readings by time step and sensor", len(moments) * len(index) * len(kinds), 48)
    place, numbers = np.array([index[cell] for cell in cells]), table.numbers(kinds, gaps=True)
    values = np.full((len(moments), len(index), len(kinds)), np.nan)
    for kind, column in enumerate(numbers.T):
        present = ~np.isnan(column)
        values[step[present], place[present], kind] = column[present]
    repeats = len(cells) - len(np.unique(step * len(index) + place))
    names = [str(table.header[column] if table.header else number) for number, column in enumerate(kinds, 1)]
    counts = f"{len(index):,} sensors in {table.title(where)}, {len(moments):,} time steps"
    notes = table.note(f"{counts}, {repeats:,} repeats (the last counts)", *look_alikes(index))
    return Readings(values, list(map(str, index)), names, notes)
