"""A table of places: their coordinates or features, their names, and how many people each stands for."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .assumptions import ColumnUse, report_columns
from .columns import key_columns
from .labels import Key, Numbers
from .numerals import scale_in
from .roles import is_index, name_words, options_named
from .source import as_file
from .tables import Table, read_table

# The words that name a column of people, the surest first.
_PEOPLE = (
    {"population", "pop", "people", "persons", "residents", "inhabitants"},
    {"users", "customers", "demand", "count", "weight", "households"},
)
_NOT_COUNTS = {"density", "share", "percent", "rank", "growth", "change", "id", "per", "year"}


class Places(NamedTuple):
    points: Array  # x and y, or longitude and latitude.
    degrees: bool
    labels: Sequence[Any]
    notes: tuple[str, ...] = ()
    people: Array | None = None
    keys: tuple[Key, ...] = ()  # The columns by which another table may name them.
    columns: tuple[ColumnUse, ...] = ()

    def by(self, labels: Sequence[Any], source: str, noun: str) -> "Places":
        rows = Numbers(source, np.arange(len(self.points)), str, self.keys).by(labels, noun=noun).values
        if len(rows) != len(labels):
            raise InputError(f"{source} has {len(rows):,} rows: give each of the {len(labels):,} {noun}s one")
        people = None if self.people is None else self.people[rows]
        return self._replace(points=self.points[rows], labels=labels, people=people)


def _axes(table: Table) -> tuple[list[int], bool]:
    """The columns that are named as coordinates, and whether those are degrees."""
    for names in ((["longitude", "lon", "lng", "long"], ["latitude", "lat"]), (["x", "easting"], ["y", "northing"])):
        if len(found := [column for column in map(table.find, names) if column is not None]) == 2:
            return found, "lat" in names[1]
    return [], False


def people_column(table: Table, fix: str = "name one, as in FILE::{}") -> int | None:
    words = {column: set(name_words(name)) for column, name in enumerate(table.header or ())}
    for names in _PEOPLE:
        found = [c for c in words if words[c] & names and not words[c] & _NOT_COUNTS and table.holds_numbers(c)]
        if len(found) > 1:
            titles = list(map(table.title, found))
            fix = fix.format(titles[0])
            raise InputError(f"{table.name}: {' and '.join(titles[:8])} could each count the people: {fix}")
        if found:
            return found[0]
    return None


def people_in(table: Table, column: int) -> Array:
    people = table.numbers([column])[:, 0] * scale_in(table.title(column))
    for row in np.flatnonzero((people < 0) | (people > 1e9))[:1]:
        raise InputError(f"{table.place(row, column)}: {people[row]:g} is no number of people: give 0 to 1e9")
    return np.asarray(people)


def read_places(source: Any, option: str, peopled: bool = False, features: bool = False) -> Places:
    """With `peopled`, a column such as population counts, or the one that FILE::COLUMN names.

    With `features`, a table that names no coordinates may have any number of columns.
    """
    asked = file.columns if peopled and (file := as_file(source)) else ()
    table = read_table(dataclasses.replace(file, column=None) if asked and file else source, option)
    if len(table.shape) != 2:
        raise InputError(f"{table.name} has {len(table.shape)} axes: give a row for each place")
    (axes, degrees), numeric = (
        _axes(table),
        [c for c in table.unlabelled() if not table.is_text(c)],
    )
    others = [c for c in numeric if not {"costs", "works"} & set(options_named(table.title(c)))]
    is_map = bool(axes) or not features or len(others) <= 3  # Among many features, a weight is just one more.
    counted = table.column(asked[0], option) if asked else people_column(table) if peopled and is_map else None
    if axes and features and not degrees and (height := table.find(["z"])) is not None:
        axes.append(height)
    axes = axes or [c for c in (others if is_map and len(others) > 1 else numeric) if c != counted]
    if not axes or (len(axes) != 2 and not features):
        raise InputError(f"{table.name} needs two columns, or ones named x and y, or latitude and longitude")
    points = table.numbers(axes)
    for row, axis in np.argwhere(np.abs(points) > ([180, 90] if degrees else 1e12))[:1]:
        span = ("a longitude from -180 to 180", "a latitude from -90 to 90")[axis] if degrees else "one below 1e12"
        raise InputError(f"{table.place(row, axes[axis])}: {points[row, axis]:g} is out of range: give {span}")
    unnamed = 0 in (*axes, counted) or (table.header and is_index(table.header[0]) and not table.is_text(0))
    first = (table.labels() or []) if unnamed else table.text(0)
    is_named = len(set(first) - {""}) == len(points)
    labels = list(map(str, first)) if is_named else table.distinct_labels() if features else range(len(points))
    report_columns(use := table.use_of([*axes, counted, None if isinstance(labels, range) else 0]))
    flat = "x and y" if len(axes) == 2 else f"{len(axes):,} features"
    facts = ["read as latitude and longitude, so distances are in metres" if degrees else f"read as {flat}"]
    facts += [] if counted is None else [f"people from {table.title(counted)}"]
    keys = tuple(Key(table.text(c), claim, table.title(c)) for c, claim in key_columns(table, axes) * features)
    return Places(
        points, degrees, labels, table.note(*facts), None if counted is None else people_in(table, counted), keys, use
    )
