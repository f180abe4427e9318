"""A table of ratings: a row for each reader and item that the reader rated."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from . import frames
from .assumptions import assume, report_columns
from .columns import Columns
from .dates import instants
from .labels import as_label, look_alikes, whole_number
from .loading import from_sheet, load_table, load_worded
from .roles import TIMES, Holds, Role
from .source import as_file
from .tables import Table
from .wording import counted

READER = Role(
    "reader",
    "reader user customer viewer listener member person respondent rater reviewer",
    lesser="uid",
    holds=Holds.LABELS,
    needed=True,
)
ITEM = Role(
    "item",
    "item movie film book product article paper song track album game recipe business isbn asin",
    lesser="title iid",
    holds=Holds.LABELS,
    needed=True,
)
RATING = Role(
    "rating",
    "rating stars",
    lesser="score grade liked",
    vague="overall vote value",
    holds=Holds.ANYTHING,
    needed=True,
    unless="id date time timestamp count number mean average avg",
)
RATED_AT = Role("time", " ".join([*TIMES[1:], "rated_at", "created_at"]), holds=Holds.ANYTHING, unless="release")


class Ratings(NamedTuple):
    """Who rated what, and how. The three arrays have an entry for each rating, and no pair comes twice."""

    name: str  # Of the table.
    readers: list[str]  # Their labels, in order.
    items: list[str]
    reader_of: Array  # Indices into `readers`.
    item_of: Array
    values: Array
    notes: tuple[str, ...]


def read_ratings(source: Any) -> Ratings:
    """Read the option `ratings`. A blank rating counts as none, and of a repeated one the latest counts."""
    table = _load(source)
    columns = Columns(table, [READER, ITEM, RATING, RATED_AT], main=RATING)
    if table.shape[1] < 3:
        raise InputError(f"{table.name} has too few columns: give a row for each reader, item and rating")
    columns.complete([READER, ITEM, RATING])
    report_columns(table.use_of([*columns[READER], *columns[ITEM], *columns[RATING], *columns[RATED_AT]]))
    if table.header is None:
        assume(f"{table.name} has no header, so its columns are read as {columns.words(READER, ITEM, RATING)}.")

    readers, reader_of = _numbered(table, columns[READER][0], "reader")
    items, item_of = _numbered(table, columns[ITEM][0], "item")
    values = _values(table, columns[RATING][0])
    rated = np.flatnonzero(~np.isnan(values))
    if rated.size == 0:
        raise InputError(f"{table.name}: every rating is blank: fill some in")
    if rated.size < len(values):
        blanks = counted(len(values) - rated.size, "row")
        assume(f"{table.name} has {blanks} without a rating, which is taken as not rated.")
    rows = _latest(table, columns.one(RATED_AT), reader_of * len(items) + item_of, rated)

    counts = f"{counted(len(rows), 'rating')} of {counted(len(items), 'item')} by {counted(len(readers), 'reader')}"
    notes = table.note(columns.words(READER, ITEM, RATING, RATED_AT), counts)
    return Ratings(table.name, readers, items, reader_of[rows], item_of[rows], values[rows], notes)


def _load(source: Any) -> Table:
    """Return the table. Ratings such as yes and no leave it without numbers, so a header is known by its words."""
    if as_file(source) or frames.is_frame(source):
        table = load_table(source, "ratings")
        has_numbers = any(map(table.holds_numbers, range(table.shape[1])))
        if table.header is None and not has_numbers:
            return load_worded(source, "ratings", lambda row: any(map(RATING.match, row)) or None)
        return table
    rows = frames.listed_rows(source)
    table = from_sheet(frames.from_listed("ratings", rows)) if rows else load_table(source, "ratings")
    if len(table.shape) != 2:
        raise InputError(f"ratings has shape {table.shape}: give a row for each reader, item and rating")
    return table


def id_labels(table: Table, column: int) -> list[str]:
    """Return a column's labels. An id that a spreadsheet or pandas wrote as 7.0 is the label 7."""
    cells = table.text(column)
    spelt = {cell: as_label(cell) for cell in set(cells)}
    for cell in spelt:
        if "." in cell and whole_number(cell) is not None:
            spelt[cell] = str(whole_number(cell))
    return [spelt[cell] for cell in cells]


def _numbered(table: Table, column: int, noun: str) -> tuple[list[str], Array]:
    """Return a column's distinct labels, and each row's index among them. The order of the rows has no bearing."""
    cells = id_labels(table, column)
    table.require(list(map(bool, cells)), column, f"the rating has no {noun}: fill it in, or remove the row")
    labels = sorted(set(cells))
    if all(whole_number(label) is not None for label in labels):
        labels.sort(key=lambda label: whole_number(label) or 0)
    slips = look_alikes(labels)
    if slips:
        raise InputError(f"{table.name}: the {noun}s {slips[0]}: spell them alike")
    index = {label: number for number, label in enumerate(labels)}
    return labels, np.array([index[cell] for cell in cells])


def _values(table: Table, column: int) -> Array:
    """Return each row's rating, or NaN for a blank. Yes is 1, and no is 0."""
    if table.is_text(column) and table.holds_answers(column):
        return table.answers(column)
    return table.numbers_or_blanks([column])[:, 0]


def _latest(table: Table, time_column: int | None, pairs: Array, rows: Array) -> Array:
    """Keep one of `rows` for each pair of a reader and an item: the latest by its time, or else the last."""
    n_repeats = len(rows) - len(np.unique(pairs[rows]))
    if n_repeats == 0:
        return rows
    if time_column is None:
        which = "the last row counts (give a column of times)"
    else:
        which = f"the latest by {table.title(time_column)} counts"
        rows = rows[np.argsort(_times(table, time_column)[rows], kind="stable")]
    assume(f"{table.name} has {counted(n_repeats, 'repeated rating')}: where a reader rated an item again, {which}.")
    latest_first = rows[::-1]
    _, firsts = np.unique(pairs[latest_first], return_index=True)
    kept: Array = latest_first[firsts]
    return kept


def _times(table: Table, column: int) -> Array:
    """Return numbers that put the rows in the order of their times."""
    if table.is_text(column):
        return instants(table.text(column), lambda row: table.place(row, column))
    return table.numbers([column])[:, 0]
