"""Work out which columns of a sensor table hold the time, the sensor and the readings.

A long table has a row per moment and sensor, and a column for each kind of reading. A wide one has a column per sensor.
"""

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
_WITH_UNIT = re.compile(r"[+-]?\d+([.,]\d+ ?| |(?=°))\S{1,4}")  # Such as 21.5 C.
_ROWS_PER_PAIR = 1.25  # A long table has one row per moment and sensor, but for a few repeats.
_UNIX_TIME = 10**9  # Seconds, from the year 2001 on.


class SensorRoles(NamedTuple):
    """The time of each row, and the indices of a sensor table's other columns."""

    times: Array | None
    sensor: int | None  # None where each sensor has a column of its own.
    values: list[int]
    unused: list[int]


def sensor_roles(table: Table) -> SensorRoles:
    """Return what each column holds. Refuse a table that is neither long nor wide."""
    when = _time_columns(table)
    rest = [column for column in table.without(when) if not _is_aside(table, column)]
    if not table.header and not when and len(rest) > 2 and _is_bare_long(table):
        when = [0]
        rest = rest[1:]
    times = read_times(table, when) if when else None
    sensor = None if times is None else _sensor_column(table, times, rest)
    values = _value_columns(table, times, sensor, [column for column in rest if column != sensor])
    if not values:
        raise InputError(
            f"{table.name} needs a column of numbers for each sensor, or else columns for the time, the sensor and "
            "each kind of reading: name the first two time and sensor, and any other text remarks"
        )
    return SensorRoles(times, sensor, values, table.without([*when, sensor, *values]))


def _value_columns(table: Table, times: Array | None, sensor: int | None, rest: list[int]) -> list[int]:
    """Return the columns of `rest` that hold readings, or none if the table is long but names no sensor."""
    worded = {column for column in rest if _holds_words(table, column)}
    values = [column for column in rest if column not in worded and plain_name(table.title(column)) != "id"]
    if times is None or sensor is None:
        names_kinds = any(_is_kind(table.title(column)) for column in values)
        return [] if names_kinds or not worded.issubset(table.named(_STATES)) else values
    if worded and _pairs_repeat(times, table.text(sensor)):
        fault = f"{table.title(min(worded))} holds text beside the sensors in {table.title(sensor)}"
        raise InputError(f"{table.name}: {fault}: give each kind of reading a column of its own")
    return values


def _pairs_repeat(times: Array, sensors: list[str]) -> bool:
    """Tell whether more than a few rows share both their time and their sensor with another."""
    return len(times) > _ROWS_PER_PAIR * len(set(zip(times.tolist(), sensors, strict=True)))


def _is_aside(table: Table, column: int) -> bool:
    """Tell whether a column is a further time, an index or a remark."""
    name = table.header[column] if table.header else "none"
    is_time = (plain_name(name) in TIMES and plain_name(name) != "t") or _is_clock(name)  # T may be a temperature.
    return is_time or is_index(name) or table.is_named(column, REMARK)


def _is_clock(name: str) -> bool:
    """Tell whether a name is that of a counter or a part of a date, such as `uptime_ms` or `year`."""
    words = name_words(name)
    return (
        bool(words)
        and not _CLOCKS.isdisjoint((words[0], words[0].removesuffix("s")))
        and set(words[1:]) <= {"id", "no", "time", "ms", "s"}
    )


def _holds_words(table: Table, column: int) -> bool:
    """Tell whether a column is text. Readings with some faulty cells are not, and are refused later."""
    cells = table.sample(column) if table.is_text(column) else []
    return bool(cells) and not any(_WITH_UNIT.fullmatch(cell) or ("." in cell and is_number(cell)) for cell in cells)


def _time_columns(table: Table) -> list[int]:
    """Return the columns of the time: most often one, but also a date and a time of day, or a year and a month."""
    first_text = {column: table.sample(column)[0] for column in range(min(table.shape[1], 50)) if table.is_text(column)}
    dated = [column for column, cell in first_text.items() if is_date(cell)]
    named = table.find([name for name in TIMES if not dated or name not in ("t", "day", "hour")])
    if named is not None:
        return _with_other_parts(table, named, set(first_text))
    if dated:
        has_time_of_day = len(dated) > 1 and re.match(r"\d\d?:", first_text[dated[1]])
        return dated[:2] if has_time_of_day else dated[:1]
    clocks = [column for column in range(table.shape[1]) if _is_clock(table.title(column)) and column not in first_text]
    if not clocks and table.shape[1] > 1 and _counts_steps(table):
        return [0]
    return clocks


def _with_other_parts(table: Table, when: int, text_columns: set[int]) -> list[int]:
    """Return the column `when` with those that complete it, in the order year, month, day and hour."""
    day = table.find(["date", "day"])
    hour = table.find(["time", "hour"])
    year_and_month = [table.find(["year"]), table.find(["month"])]
    columns = []
    if when == day:
        columns = [column for column in year_and_month if column is not None and column not in text_columns]
    if day is not None and hour is not None and when in (day, hour):
        return [*columns, day, hour]
    return [*columns, when]


def _counts_steps(table: Table) -> bool:
    """Tell whether the first column, whatever its name, rises as steps or Unix times do."""
    cells = table.text(0)
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    steps = np.array(list(map(int, cells)))
    rises = np.diff(steps)
    even = np.ptp(rises) == 0 and (steps[0] <= 1 or len(steps) > 5 or (bool(table.header) and rises[0] > 9))
    return bool(rises.min() > 0 and (even or steps[0] >= _UNIX_TIME))


def read_times(table: Table, columns: list[int]) -> Array:
    """Return a number for each row that sorts as its time does. Dates in text become microseconds."""
    if len(columns) == 1 and not table.is_text(columns[0]):
        return table.numbers(columns)[:, 0]
    if all(map(table.is_text, columns)):
        stamps = [" ".join(parts).strip() for parts in zip(*map(table.text, columns), strict=True)]
        return instants(stamps, lambda row: table.place(row, columns[0]))
    parts = [read_times(table, [column]) for column in columns]
    return np.unique(np.column_stack(parts), axis=0, return_inverse=True)[1].ravel()


def _names_rows(table: Table, times: Array, column: int) -> bool:
    """Tell whether a column holds whole ids that come again, though hardly twice at one moment."""
    cells = table.text(column)
    if not all(is_gap(cell) or re.fullmatch(r"\d+(\.0+)?(e\+\d\d)?", cell) for cell in set(cells)):
        return False
    return 2 * len(set(cells)) <= len(cells) and not _pairs_repeat(times, cells)


def _is_bare_long(table: Table) -> bool:
    """Tell whether a table with no header starts with a column of steps and one of sensors."""
    if table.is_text(0) or table.is_text(1):
        return not table.is_text(0)
    steps = table.numbers([0], gaps=True)[:, 0]
    if not _names_rows(table, steps, 1):
        return False
    sensors = table.numbers([1], gaps=True)[:, 0]
    pairs = len(set(steps.tolist())) * len(set(sensors.tolist()))
    in_turn = any(np.all(np.diff(column) >= 0) for column in (steps, sensors))
    if in_turn and (len(steps) > 5 or pairs == len(steps)):
        return True
    return bool(pairs <= _ROWS_PER_PAIR * len(steps) and np.ptp(sensors) > 0)


def _sensor_column(table: Table, times: Array, rest: list[int]) -> int | None:
    """Return the column of `rest` that names the sensors: by its name, else by its text, else by its numbers."""
    moments = len(np.unique(times))
    times_repeat = moments <= 0.75 * len(times)
    candidates = _named_as_sensors(table, rest, moments)
    readable = [column for column in rest if not table.is_named(column, _STATES)]
    worded = {column for column in readable if column not in candidates and _holds_words(table, column)}
    numeric = [column for column in readable if column not in worded]
    # Loggers write one sensor at a time, each at its own moment, so then only the kinds' names tell.
    by_kind = any(_is_kind(table.title(column)) for column in numeric)
    if times_repeat or by_kind or len(numeric) == 1 or not table.header:
        candidates += sorted(worded.difference(table.named(_KIND_COLUMN)))
    if candidates:
        return next((column for column in candidates if len(set(table.sample(column))) > 1), candidates[0])
    if times_repeat and len(numeric) > 1:
        return _ids_at_shared_times(table, times, numeric, by_kind)
    if len(numeric) > 1 or times_repeat:
        return _leading_ids(table, times, numeric, by_kind)
    return None


def _named_as_sensors(table: Table, rest: list[int], moments: int) -> list[int]:
    found = (table.find([name]) for name in _PLACE_NAMES)
    named = [column for column in found if column is not None and column in rest]
    return [column for column in named if _may_name_sensors(table, column, moments)]


def _holds_ids(table: Table, times: Array, column: int) -> bool:
    return not _is_kind(table.title(column)) and _names_rows(table, times, column)


def _ids_at_shared_times(table: Table, times: Array, numeric: list[int], by_kind: bool) -> int:
    """Return the column of ids in a table whose times repeat, which must have one."""
    moments = len(np.unique(times))
    for column in numeric:
        most_report = len(times) >= 0.75 * moments * len(set(table.text(column)))
        if _holds_ids(table, times, column) and (by_kind or most_report):
            return column
    fix = "name the sensors' column sensor, or give each row a time of its own"
    raise InputError(f"{table.name}: its times repeat, but no column names the sensor: {fix}")


def _leading_ids(table: Table, times: Array, numeric: list[int], by_kind: bool) -> int | None:
    """Return the first column of numbers, if it holds ids and the others look like readings."""
    if not numeric or not _holds_ids(table, times, numeric[0]):
        return None
    have_decimals = all(not all(map(str.isdecimal, table.sample(column))) for column in numeric[1:])
    return numeric[0] if by_kind or (have_decimals and not table.header) else None


def _may_name_sensors(table: Table, column: int, moments: int) -> bool:
    """Check a column that is named as sensors are: an id may count the rows, and Room may be one sensor."""
    n_rows = table.shape[0]
    if plain_name(table.title(column)) == "id" and len(set(table.text(column))) == n_rows and moments > 1:
        return False
    return moments < n_rows or table.is_text(column) or all(map(str.isdecimal, table.sample(column)))


def _is_kind(name: str) -> bool:
    """Tell whether a name is that of a kind of reading, such as `Temp (C)` or `CO2`."""
    words = [word for word in name_words(name) if word not in ("c", "f", "relative")]
    return words == ["co", "2"] or (len(words) == 1 and words[0] in _KINDS)
