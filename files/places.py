"""A table of places: their coordinates, their names, and how many people each stands for."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .assumptions import report_columns
from .numerals import scale_in
from .roles import is_index, name_words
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


def _axes(table: Table, other: int | None) -> tuple[int, int, bool]:
    """The columns of the two coordinates, and whether those are degrees."""
    east, north = table.find(["longitude", "lon", "lng", "long"]), table.find(["latitude", "lat"])
    degrees = east is not None and north is not None
    if not degrees:
        east, north = table.find(["x", "easting"]), table.find(["y", "northing"])
    if east is None or north is None:
        if len(table.shape) != 2 or len(columns := [c for c in table.unlabelled() if c != other]) != 2:
            raise InputError(f"{table.name} needs two columns, or ones named x and y, or latitude and longitude")
        east, north = columns
    return east, north, degrees


def _people_column(table: Table) -> int | None:
    words = {column: set(name_words(name)) for column, name in enumerate(table.header or ())}
    for names in _PEOPLE:
        found = [c for c in words if words[c] & names and not words[c] & _NOT_COUNTS and table.holds_numbers(c)]
        if len(found) > 1:
            titles = list(map(table.title, found))
            fix = f"name one, as in FILE::{titles[0]}"
            raise InputError(f"{table.name}: {' and '.join(titles[:8])} could each count the people: {fix}")
        if found:
            return found[0]
    return None


def _people(table: Table, column: int) -> Array:
    people = table.numbers([column])[:, 0] * scale_in(table.title(column))
    for row in np.flatnonzero((people < 0) | (people > 1e9))[:1]:
        raise InputError(f"{table.place(row, column)}: {people[row]:g} is no number of people: give 0 to 1e9")
    return np.asarray(people)


def read_places(source: Any, option: str, peopled: bool = False) -> Places:
    """With `peopled`, a column such as population counts, or the one that FILE::COLUMN names."""
    asked = file.columns if peopled and (file := as_file(source)) else ()
    table = read_table(dataclasses.replace(file, column=None) if asked and file else source, option)
    counted = table.column(asked[0], option) if asked else _people_column(table) if peopled else None
    east, north, degrees = _axes(table, counted)
    points = table.numbers([east, north])
    for axis, (column, limit, what) in enumerate([(east, 180, "longitude"), (north, 90, "latitude")]):
        if (wild := np.abs(points[:, axis]) > (limit if degrees else 1e12)).any():
            row = int(wild.argmax())
            span = f"a {what} from -{limit} to {limit}" if degrees else "a coordinate below 1e12"
            raise InputError(f"{table.place(row, column)}: {points[row, axis]:g} is out of range: give {span}")
    unnamed = 0 in (east, north, counted) or (table.header and is_index(table.header[0]) and not table.is_text(0))
    first = (table.labels() or []) if unnamed else table.text(0)
    labels = list(map(str, first)) if len(set(first) - {""}) == len(points) else range(len(points))
    report_columns(table.use_of([east, north, counted, None if isinstance(labels, range) else 0]))
    facts = ["read as latitude and longitude, so radii are in metres" if degrees else "read as x and y"]
    if counted is None:
        return Places(points, degrees, labels, table.note(*facts))
    notes = table.note(*facts, f"people from {table.title(counted)}")
    return Places(points, degrees, labels, notes, _people(table, counted))
