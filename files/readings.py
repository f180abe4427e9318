"""Read sensor readings: a row per moment and sensor (long), a column per sensor (wide), or the Intel Lab's lines."""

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
_LAB_WHEN = [0, 1]  # The columns of the date and the time.
_LAB_MOTE = 3  # A mote is a sensor.
_LAB_KINDS = [4, 5, 6]  # Temperature, humidity and light.
_LAB_STEP = 600 * 10**6  # Ten minutes, in microseconds.
_LAB_LINE = re.compile(r"\s*\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)? \d+ ")


class Readings(NamedTuple):
    """What sensors measured, with the labels of their locations and of the kinds of reading."""

    values: Array  # By (time, location, kind). NaN marks a gap.
    places: Sequence[Any]
    kinds: Sequence[Any]
    notes: tuple[str, ...] = ()
    columns: tuple[ColumnUse, ...] = ()
    from_lab: bool = False  # Whether the file has the Intel Lab's own layout.


def read_readings(source: Any) -> Readings:
    """Read a file, a data frame, or numbers by (time, location) or by (time, location, kind)."""
    file = as_file(source)
    if file is not None:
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
    """Read the Intel Lab's lines, of which some name no mote."""
    assert table.sheet is not None
    sheet = table.sheet
    named = [index for index, row in enumerate(sheet.rows) if len(row) > _LAB_MOTE and row[_LAB_MOTE]]
    n_skipped = table.shape[0] - len(named)
    sheet.rows = [sheet.rows[index] for index in named]
    sheet.lines = [sheet.lines[index] for index in named]
    sheet.remarks += ["the Intel Lab layout in 10-minute steps", f"{n_skipped:,} lines with no mote skipped"]
    table = tabulate(sheet, _LAB_COLUMNS)
    steps = read_times(table, _LAB_WHEN) // _LAB_STEP
    return _long(table, steps, _LAB_MOTE, _LAB_KINDS)._replace(from_lab=True)


def _from_table(table: Table) -> Readings:
    if len(table.shape) != 2:
        raise InputError(f"{table.name} has shape {table.shape}: give a table")
    roles = sensor_roles(table)
    if roles.times is None or roles.sensor is None:
        readings = _wide(table, roles.times, roles.values)
    else:
        readings = _long(table, roles.times, roles.sensor, roles.values)
    notes = readings.notes
    if roles.unused:
        unused = ", ".join(map(table.title, roles.unused))
        notes = tuple(f"{note}; {unused} not used" for note in notes)
    return readings._replace(notes=notes, columns=table.use_of(table.without(roles.unused)))


def _wide(table: Table, times: Array | None, columns: list[int]) -> Readings:
    """Read a table that has a column for each sensor."""
    names = [table.title(column) for column in columns]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{table.name}: two columns are called {twice[:60]!r}: rename one")
    values = table.numbers(columns, gaps=True)
    counts = f"{len(columns):,} sensors, a column each, and {len(values):,} time steps"
    if times is None:
        counts += ", in the order of the rows"
    else:
        values = values[np.argsort(times, kind="stable")]
    places = list(map(str, names)) if table.header else range(len(names))
    return Readings(values[..., None], places, range(1, 2), table.note(counts, *look_alikes(names)))


def _long(table: Table, times: Array, where: int, kinds: list[int]) -> Readings:
    """Read a table that names each row's sensor in the column `where`, and has a column for each of `kinds`."""
    cells = table.text(where)
    index = in_order(cells)
    numeric = any(map(is_number, index))
    for cell in index:
        # Among names that are words, a word such as None may be a name too.
        if is_gap(cell) and cell != NA and (numeric or not cell.isalpha()):
            raise InputError(f"{table.place(cells.index(cell), where)}: the sensor is missing: fill it in")
    moments, step = np.unique(times, return_inverse=True)
    checks.room_for("the readings by time step and sensor", len(moments) * len(index) * len(kinds), 48)
    place = np.array([index[cell] for cell in cells])
    numbers = table.numbers(kinds, gaps=True)
    values = np.full((len(moments), len(index), len(kinds)), np.nan)
    for kind, column in enumerate(numbers.T):
        present = ~np.isnan(column)
        values[step[present], place[present], kind] = column[present]
    repeats = len(cells) - len(np.unique(step * len(index) + place))
    names = [str(table.header[column] if table.header else number) for number, column in enumerate(kinds, 1)]
    counts = f"{len(index):,} sensors in {table.title(where)}, {len(moments):,} time steps"
    notes = table.note(f"{counts}, {repeats:,} repeats (the last counts)", *look_alikes(index))
    return Readings(values, list(map(str, index)), names, notes)
