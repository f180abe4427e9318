"""Distances from origins to destinations, as a list of pairs or as a matrix."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from . import frames
from .assumptions import report_columns
from .labels import as_label, look_alikes
from .places import people_column, people_in
from .roles import is_index, name_words
from .source import as_file
from .tables import Table, read_table, tabulate

_LENGTHS = {"distance", "dist", "length", "time", "duration", "minutes", "hours", "cost", "impact", "km", "miles"}
_ORIGINS = {"site", "store", "facility", "sensor", "candidate", "origin", "from", "source"}
_DESTINATIONS = {"place", "demand", "destination", "dest", "to", "target", "customer", "scenario"}


class Distances(NamedTuple):
    origins: Sequence[Any]
    destinations: Sequence[Any]
    tails: Array  # By pair, in order of origin. A pair that is missing has no way.
    heads: Array
    lengths: Array
    notes: tuple[str, ...]
    people: Array | None = None  # By destination.


def read_distances(source: Any, option: str) -> Distances:
    """FILE::COLUMN names a list's column of distances."""
    if isinstance(source, list) and source and all(type(row) is tuple and len(row) == 3 for row in source):
        rows = ((as_label(tail), as_label(head), length) for tail, head, length in source)
        table = dataclasses.replace(tabulate(frames.from_rows(option, rows), None), is_file=False)
        return _from_list(table, 2)
    asked = file.columns if (file := as_file(source)) else ()
    table = read_table(dataclasses.replace(file, column=None) if file else source, option)
    if len(table.shape) != 2:
        raise InputError(f"{table.name} has {len(table.shape)} axes: give a matrix, or a list of pairs")
    named = [c for c in range(table.shape[1]) if _is_named(table, c, _LENGTHS) and not table.is_text(c)]
    if asked or len(named) == 1:
        return _from_list(table, table.column(asked[0], option) if asked else named[0])
    if table.shape[1] > 2 and (table.is_text(1) or _is_named(table, 1, _ORIGINS | _DESTINATIONS, whole=True)):
        if table.shape[1] > 3:
            raise InputError(f"{table.name}: name the column of distances, as in FILE::{table.title([*named, 2][0])}")
        return _from_list(table, 2)
    if table.sheet and table.shape[1] == 3 != table.shape[0] and not table.header:
        raise InputError(f"{table.name} may be a list or a matrix: add a header, such as from,to,distance")
    return _from_matrix(table)


def _is_named(table: Table, column: int, names: set[str], whole: bool = False) -> bool:
    words = set(name_words(table.title(column))) if table.header else set()
    return bool(words & names) and (not whole or words <= names | {"id", "name"})


def _checked(table: Table, columns: list[int]) -> Array:
    lengths = table.numbers_or_blanks(columns)
    for row, at in np.argwhere((lengths < 0) | (lengths > 1e15))[:1]:
        raise InputError(f"{table.place(row, columns[at])}: {lengths[row, at]:g} is no distance: give 0 to 1e15")
    return lengths


def _from_matrix(table: Table) -> Distances:
    corner = table.shape[1] > 1 and bool(table.header) and is_index((table.header or [""])[0])
    columns, names = table.without([0]) if corner else table.unlabelled(), table.text(0) if corner else table.labels()
    lengths = _checked(table, columns)
    tails, heads = np.nonzero(~np.isnan(lengths))
    ends = names or range(len(lengths)), list(map(table.title, columns)) if table.header else range(len(columns))
    if any(len(set(labels)) < len(labels) for labels in ends):
        raise InputError(f"{table.name}: two rows or two columns have the same name: rename one")
    return Distances(*ends, tails, heads, lengths[tails, heads], table.note("read as a matrix of distances"))


def _from_list(table: Table, column: int) -> Distances:
    others = table.without([column, *table.remarks()])
    others = [c for c in others if len(others) == 2 or not is_index(table.title(c) if table.header else "?")]
    counted = people_column(table, "keep {} or another") if len(others) > 2 else None
    ends = [c for c in others if c != counted]
    if len(ends) < 2:
        raise InputError(f"{table.name} needs three columns: from, to and distance")
    ends = sorted(ends, key=lambda c: not (table.is_text(c) or _is_named(table, c, _ORIGINS | _DESTINATIONS)))[:2]
    ends = sorted(sorted(ends), key=lambda c: _is_named(table, c, _DESTINATIONS) - _is_named(table, c, _ORIGINS))
    places = [dict[str, int](), dict[str, int]()]
    tails, heads = (
        np.array([own.setdefault(str(cell), len(own)) for cell in table.text(end)])
        for end, own in zip(ends, places, strict=True)
    )
    for end, own, numbers in zip(ends, places, (tails, heads), strict=True):
        if "" in own:
            raise InputError(f"{table.place(int(np.argmax(numbers == own[''])), end)}: the cell is empty: fill it in")
    lengths, people = _checked(table, [column])[:, 0], None
    _, firsts, pairs = np.unique(tails * len(places[1]) + heads, return_index=True, return_inverse=True)
    for row in np.flatnonzero(np.nan_to_num(lengths[firsts][pairs], nan=-1) != np.nan_to_num(lengths, nan=-1))[:1]:
        raise InputError(f"{table.place(row, column)}: an earlier row gives this pair another distance: keep one")
    facts = [f"{table.title(column)} from {table.title(ends[0])} to {table.title(ends[1])}"]
    facts += [f"{np.isnan(lengths).sum():,} pairs with no distance"] * bool(np.isnan(lengths).any())
    if counted is not None:
        people, by_row = np.zeros(len(places[1])), people_in(table, counted)
        people[heads] = by_row
        for row in np.flatnonzero(people[heads] != by_row)[:1]:
            raise InputError(f"{table.place(row, counted)}: a later row gives this place other people: make them agree")
        facts.append(f"people from {table.title(counted)}")
    report_columns(table.use_of([*ends, column, counted]))
    kept, notes = (
        firsts[~np.isnan(lengths[firsts])],
        table.note(*facts, *look_alikes(places[0]), *look_alikes(places[1])),
    )
    return Distances(list(places[0]), list(places[1]), tails[kept], heads[kept], lengths[kept], notes, people)
