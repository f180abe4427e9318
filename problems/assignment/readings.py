"""Sensor readings by (time, location, kind): read or generated, with gaps filled, then binned."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...files import DataFile, Table, read_table
from ...files.edges import in_order
from ...files.numerals import is_number
from ...files.sheets import split
from ...files.source import as_file, decode, read_bytes, read_once
from ...files.tables import NPY, load_npy, plain_name, tabulate

# By kind: the bin width of Ohsaka and Yoshida, and the readings that an indoor sensor can truly give.
KNOWN_KINDS = {"temperature": (2, -10, 50), "humidity": (5, 0, 100), "light": (100, 0, 200_000)}
TIME_NAMES = ("step", "timestamp", "datetime", "time", "date", "epoch", "t")
PLACE_NAMES = ("sensor", "sensor id", "location", "mote", "mote id", "station", "site", "node", "id")
LAB_COLUMNS = ["date", "time", "epoch", "mote", "temperature", "humidity", "light", "voltage"]
LAB_SECONDS = 600
_LAB_LINE = re.compile(r"\s*\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)? \d+ ")


class Readings(NamedTuple):
    values: Array  # NaN marks a gap.
    places: Sequence[Any]
    kinds: Sequence[Any]
    notes: tuple[str, ...] = ()


def generate(rng: np.random.Generator, n_steps: int, n_locations: int, n_kinds: int) -> Readings:
    """Each kind is a sum of eight smooth waves over the unit square, half of them shared by all kinds."""
    checks.room_for("the generated readings", n_steps * n_locations * n_kinds, 48)
    points = rng.random((n_locations, 2))
    waves = np.cos(points @ rng.normal(0, 2.5, (2, 8 * n_kinds)) + rng.uniform(0, 2 * np.pi, 8 * n_kinds))
    waves = waves.reshape(n_locations, n_kinds, 8) * rng.uniform(0.4, 1, (n_locations, n_kinds, 1))
    drivers = rng.standard_normal((n_kinds, n_steps, 8))
    drivers[1:, :, :4] = drivers[0, :, :4]
    field = (drivers @ waves.transpose(1, 2, 0)).transpose(1, 2, 0) / 6 + 0.5
    return Readings(field, range(n_locations), range(1, n_kinds + 1))


def read(source: Any) -> Readings:
    file = as_file(source)
    if file is not None:
        return read_once(_read_file, file)
    if hasattr(source, "columns"):
        return _from_long_table(read_table(source, "readings"))
    try:
        return _from_array(np.array(source, dtype=float))
    except (TypeError, ValueError):
        raise InputError("readings must be a path, or numbers by (time, location, kind)") from None


def _from_array(values: Array) -> Readings:
    values = values[..., None] if values.ndim == 2 else values
    if values.ndim != 3 or values.size == 0:
        raise InputError(f"readings has shape {values.shape}: give numbers by (time, location, kind)")
    return Readings(values, range(values.shape[1]), range(1, values.shape[2] + 1))


def _read_file(file: DataFile) -> Readings:
    content = read_bytes(file)
    if content.startswith(NPY):
        return _from_array(load_npy(file, content))
    if not content.startswith(b"PK") and file.delimiter is None:
        text, remarks = decode(file, content)
        if _LAB_LINE.match(text):
            # Single spaces part the cells, so that a missing reading keeps its place.
            return _from_lab(tabulate(split(dataclasses.replace(file, delimiter=" "), text, remarks), LAB_COLUMNS))
    return _from_long_table(read_table(file, "readings"))


def _from_lab(table: Table) -> Readings:
    assert table.sheet is not None
    sheet, count = table.sheet, table.shape[0]
    named = [index for index, row in enumerate(sheet.rows) if len(row) > 3 and row[3]]
    sheet.rows, sheet.lines = [sheet.rows[i] for i in named], [sheet.lines[i] for i in named]
    sheet.remarks += [
        "the Intel Lab layout in 10-minute steps",
        f"{count - len(named):,} lines with no mote skipped",
    ]
    table = tabulate(sheet, LAB_COLUMNS)
    return _gather(table, _instants(table, [0, 1]) // (LAB_SECONDS * 10**6), 3, [4, 5, 6])


def _instants(table: Table, columns: list[int]) -> Array:
    """Microseconds, from ISO dates and times."""
    stamps = [" ".join(parts).removesuffix("Z") for parts in zip(*map(table.text, columns), strict=True)]
    known = {}
    for stamp in dict.fromkeys(stamps):
        try:
            if not re.match(r"\d{4}-\d\d-\d\d($|[ T][\d:.]+$)", stamp):
                raise ValueError
            known[stamp] = np.datetime64(stamp, "us").astype(np.int64)
        except ValueError:
            fix = "give a number, or a time such as 2004-02-28 13:05:00"
            raise InputError(f"{table.place(stamps.index(stamp), columns[0])}: {stamp!r} is no time: {fix}") from None
    return np.array([known[stamp] for stamp in stamps])


def _from_long_table(table: Table) -> Readings:
    when, where = (table.find(TIME_NAMES), table.find(PLACE_NAMES)) if table.header else (0, 1)
    if when is None or where is None or table.shape[1] < 3:
        raise InputError(f"{table.name} needs a column named step or time, one named sensor, and one per kind")
    names = [plain_name(name) for name in table.header or ()]
    kinds = [
        c for c in range(table.shape[1]) if c not in (when, where) and not (names and names[c] in (*TIME_NAMES, ""))
    ]
    if not kinds:
        raise InputError(f"{table.name} has no readings: add a column for each kind")
    if is_number(table.text(when)[0]):
        return _gather(table, table.numbers([when])[:, 0], where, kinds)
    both = "date" in names and names[when] == "time"
    return _gather(table, _instants(table, [names.index("date"), when] if both else [when]), where, kinds)


def _gather(table: Table, times: Array, where: int, kinds: list[int]) -> Readings:
    cells = table.text(where)
    if "" in cells:
        raise InputError(f"{table.place(cells.index(''), where)}: the sensor is missing: fill it in")
    index = in_order(cells)
    moments, step = np.unique(times, return_inverse=True)
    checks.room_for("the readings by time step and sensor", len(moments) * len(index) * len(kinds), 48)
    place, numbers = np.array([index[cell] for cell in cells]), table.numbers(kinds, gaps=True)
    values = np.full((len(moments), len(index), len(kinds)), np.nan)
    for kind, column in enumerate(numbers.T):
        present = ~np.isnan(column)
        values[step[present], place[present], kind] = column[present]
    repeats = len(cells) - len(np.unique(step * len(index) + place))
    names = [table.header[column] if table.header else str(column - 1) for column in kinds]
    counts = f"{len(index):,} sensors, {len(moments):,} time steps, {repeats:,} repeats (the last counts)"
    return Readings(values, list(index), names, tuple(f"{note}; {counts}" for note in table.notes))


def without(readings: Readings, exclude: Any) -> Readings:
    names = {str(name) for name in (exclude if isinstance(exclude, (list, tuple)) else [exclude])}
    kept = [index for index, place in enumerate(readings.places) if str(place) not in names]
    if not kept or len(readings.places) - len(kept) < len(names):
        raise InputError(f"exclude is {exclude!r}: name sensors that the readings have, and not all of them")
    return readings._replace(values=readings.values[:, kept], places=[readings.places[index] for index in kept])


def _known(readings: Readings, unknown: tuple[float, float, float]) -> Array:
    return np.array([KNOWN_KINDS.get(plain_name(kind), unknown) for kind in readings.kinds], float)


def fill_gaps(readings: Readings, ranges: Any) -> Readings:
    """Carry the last good reading forward, and the first one back."""
    values, k = readings.values, len(readings.kinds)
    limits = _known(readings, (0, -1e300, 1e300))[:, 1:] if ranges is None else checks.array("ranges", ranges)
    if limits.shape not in ((2,), (k, 2)) or np.any(limits[..., 0] > limits[..., 1]):
        raise InputError(f"ranges is {ranges!r}: give [low, high], or {k} such pairs, one per kind")
    good = (values >= limits[..., 0]) & (values <= limits[..., 1])
    if good.all():
        return readings
    if silent := np.argwhere(~good.any(axis=0)).tolist():
        places = ", ".join(dict.fromkeys(str(readings.places[place]) for place, _ in silent[:20]))
        raise InputError(
            f"sensor {readings.places[silent[0][0]]} has no usable reading of {readings.kinds[silent[0][1]]}: "
            f"give exclude as [{places}], or wider ranges"
        )
    last = np.maximum.accumulate(np.where(good, np.arange(len(values))[:, None, None], good.argmax(axis=0)))
    wild = ~good & ~np.isnan(values)
    note = (
        f"{np.count_nonzero(~good):,} gaps were filled with the last reading; {wild.sum():,} of them, in "
        f"{wild.any(axis=2).sum():,} rows, were readings outside their range"
    )
    return readings._replace(values=np.take_along_axis(values, last, axis=0), notes=(*readings.notes, note))


def bin_widths(readings: Readings, bins: Any) -> Array:
    """As given; or by kind the paper's width, 1 for whole numbers, and else one standard deviation."""
    if bins is None:
        usual = _known(readings, (0, 0, 0))[:, 0]
        whole = np.all(readings.values % 1 == 0, axis=(0, 1))
        return np.where(usual > 0, usual, np.where(whole, 1, np.maximum(readings.values.std(axis=(0, 1)), 1e-9)))
    widths = checks.array("bins", bins)
    if widths.shape not in ((), (len(readings.kinds),)):
        raise InputError(f"bins has shape {widths.shape}: give one width, or {len(readings.kinds)}, one per kind")
    checks.require("bins", widths, widths > 0, "is not above 0: give the width of a bin")
    return np.broadcast_to(widths, len(readings.kinds))
