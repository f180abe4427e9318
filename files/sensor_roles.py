"""Which columns of a sensor table hold the time, the sensor and the readings."""

import re
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .dates import instants, is_date
from .numerals import is_gap, is_number
from .roles import PLACES, REMARK, TIMES, Holds, Role, is_index, name_words, plain_name
from .tables import Table

_PLACE_NAMES = [word + ending for word in PLACES for ending in ("", "id", "name", "no")] + ["id"]
_KINDS = {"temperature", "temp", "humidity", "light", "voltage", "pressure", "co", "noise", "value", "reading"}
_CLOCKS = {"millis", "ms", "elapsed", "uptime", "seq", "sample", "entry", "year", "month", "week", "minute", "second"}
_STATES = Role("state", "status state flag quality weekday error", holds=Holds.ANYTHING, alone=True)
_KIND_COLUMN = Role(
    "kind", "kind type variable metric measure measurement parameter quantity", holds=Holds.ANYTHING, alone=True
)
_WITH_UNIT = re.compile(r"[+-]?\d+([.,]\d+ ?| |(?=°))\S{1,4}")


class Roles(NamedTuple):
    times: Array | None
    sensor: int | None  # None where each sensor has a column of its own.
    values: list[int]
    unused: list[int]


def sensor_roles(table: Table) -> Roles:
    when = _time_columns(table)
    rest = [column for column in table.without(when) if not _is_aside(table, column)]
    if not table.header and not when and len(rest) > 2 and _is_bare_long(table):
        when, rest = [0], rest[1:]
    times = read_times(table, when) if when else None
    sensor = None if times is None else _sensor_column(table, times, rest)
    worded = {column for column in rest if column != sensor and _holds_words(table, column)}
    values = [c for c in rest if c != sensor and c not in worded and plain_name(table.title(c)) != "id"]
    if times is not None and sensor is not None:
        if worded and len(times) > 1.25 * len(set(zip(times.tolist(), table.text(sensor), strict=True))):
            fault = f"{table.title(min(worded))} holds text beside the sensors in {table.title(sensor)}"
            raise InputError(f"{table.name}: {fault}: give each kind of reading a column of its own")
    elif any(_is_kind(table.title(c)) for c in values) or not worded.issubset(table.named(_STATES)):
        values = []
    if not values:
        raise InputError(
            f"{table.name} needs a column of numbers for each sensor, or else columns for the time, the sensor and "
            "each kind of reading: name the first two time and sensor, and any other text remarks"
        )
    return Roles(times, sensor, values, table.without([*when, sensor, *values]))


def _is_aside(table: Table, column: int) -> bool:
    name = table.header[column] if table.header else "none"
    is_time = (plain_name(name) in TIMES and plain_name(name) != "t") or _is_clock(name)  # T may be a temperature.
    return is_time or is_index(name) or table.is_named(column, REMARK)


def _is_clock(name: str) -> bool:
    words = name_words(name)
    return (
        bool(words)
        and not _CLOCKS.isdisjoint((words[0], words[0].removesuffix("s")))
        and set(words[1:]) <= {"id", "no", "time", "ms", "s"}
    )


def _holds_words(table: Table, column: int) -> bool:
    """A column of readings with some faulty cells does not, and is refused at the first of them."""
    cells = table.sample(column) if table.is_text(column) else []
    return bool(cells) and not any(_WITH_UNIT.fullmatch(cell) or ("." in cell and is_number(cell)) for cell in cells)


def _time_columns(table: Table) -> list[int]:
    """Most often one, but also a date and a time of day, or a year and a month."""
    first = {column: table.sample(column)[0] for column in range(min(table.shape[1], 50)) if table.is_text(column)}
    dated = [column for column, cell in first.items() if is_date(cell)]
    when = table.find([name for name in TIMES if not dated or name not in ("t", "day", "hour")])
    if when is not None:
        day, hour = table.find(["date", "day"]), table.find(["time", "hour"])
        both = day is not None and hour is not None and when in (day, hour)
        clocks = [c for c in (table.find(["year"]), table.find(["month"])) if c is not None and c not in first]
        return [*clocks * (when == day), *(c for c in ((day, hour) if both else (when,)) if c is not None)]
    if dated:
        return dated[: 1 + bool(dated[1:] and re.match(r"\d\d?:", first[dated[1]]))]
    clocks = [column for column in range(table.shape[1]) if _is_clock(table.title(column)) and column not in first]
    return clocks or [0] * (table.shape[1] > 1 and _counts_steps(table))


def _counts_steps(table: Table) -> bool:
    """Whether the first column, by no name, rises as steps or clock seconds do."""
    cells = table.text(0)
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    steps = np.array(list(map(int, cells)))
    rises = np.diff(steps)
    even = np.ptp(rises) == 0 and (steps[0] <= 1 or len(steps) > 5 or (bool(table.header) and rises[0] > 9))
    return bool(rises.min() > 0 and (even or steps[0] >= 10**9))


def read_times(table: Table, columns: list[int]) -> Array:
    if len(columns) == 1 and not table.is_text(columns[0]):
        return table.numbers(columns)[:, 0]
    if all(map(table.is_text, columns)):
        stamps = [" ".join(parts).strip() for parts in zip(*map(table.text, columns), strict=True)]
        return instants(stamps, lambda row: table.place(row, columns[0]))
    parts = [read_times(table, [column]) for column in columns]
    return np.unique(np.column_stack(parts), axis=0, return_inverse=True)[1].ravel()


def _names_rows(table: Table, times: Array, column: int) -> bool:
    """Whether it holds whole ids that come again, though hardly twice at one moment."""
    cells = table.text(column)
    if not all(is_gap(cell) or re.fullmatch(r"\d+(\.0+)?(e\+\d\d)?", cell) for cell in set(cells)):
        return False
    return 2 * len(set(cells)) <= len(cells) <= 1.25 * len(set(zip(times.tolist(), cells, strict=True)))


def _is_bare_long(table: Table) -> bool:
    """Of a table with no header: whether it starts with a step and a sensor."""
    if table.is_text(0) or table.is_text(1):
        return not table.is_text(0)
    steps = table.numbers([0], gaps=True)[:, 0]
    if not _names_rows(table, steps, 1):
        return False
    sensors = table.numbers([1], gaps=True)[:, 0]
    pairs = len(set(steps.tolist())) * len(set(sensors.tolist()))
    in_turn = any(np.all(np.diff(column) >= 0) for column in (steps, sensors))
    return (in_turn and (len(steps) > 5 or pairs == len(steps))) or (pairs <= 1.25 * len(steps) and np.ptp(sensors) > 0)


def _sensor_column(table: Table, times: Array, rest: list[int]) -> int | None:
    moments = len(np.unique(times))
    repeat = moments <= 0.75 * len(times)
    named = [c for name in _PLACE_NAMES if (c := table.find([name])) in rest and c is not None]
    named = [column for column in named if _may_name_sensors(table, column, moments)]
    readable = [column for column in rest if not table.is_named(column, _STATES)]
    wordy = {column for column in readable if column not in named and _holds_words(table, column)}
    numeric = [column for column in readable if column not in wordy]
    worded = sorted(wordy.difference(table.named(_KIND_COLUMN)))
    # Loggers write one sensor at a time, each at its own moment, so then only the kinds' names tell.
    by_kind = any(_is_kind(table.title(column)) for column in numeric)
    if candidates := named + worded * (repeat or by_kind or len(numeric) == 1 or not table.header):
        return next((column for column in candidates if len(set(table.sample(column))) > 1), candidates[0])
    ids = [
        c for c in numeric[:-1] + numeric[-1:] * repeat if not _is_kind(table.title(c)) and _names_rows(table, times, c)
    ]
    if repeat and len(numeric) > 1:
        for column in (c for c in ids if by_kind or len(times) >= 0.75 * moments * len(set(table.text(c)))):
            return column
        fix = "name the sensors' column sensor, or give each row a time of its own"
        raise InputError(f"{table.name}: its times repeat, but no column names the sensor: {fix}")
    decimals = all(not all(map(str.isdecimal, table.sample(column))) for column in numeric[1:])
    return ids[0] if ids and ids[0] == numeric[0] and (by_kind or (decimals and not table.header)) else None


def _may_name_sensors(table: Table, column: int, moments: int) -> bool:
    """An id may count the rows, and Room may be one sensor of many."""
    n_rows = table.shape[0]
    if plain_name(table.title(column)) == "id" and len(set(table.text(column))) == n_rows and moments > 1:
        return False
    return moments < n_rows or table.is_text(column) or all(map(str.isdecimal, table.sample(column)))


def _is_kind(name: str) -> bool:
    words = [word for word in name_words(name) if word not in ("c", "f", "relative")]
    return words == ["co", "2"] or (len(words) == 1 and words[0] in _KINDS)
