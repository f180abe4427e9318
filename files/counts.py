"""Lists of elements that the user wrote: a plan, with a count for each, or a shortlist, with a yes or a no."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..errors import InputError
from . import frames
from .assumptions import report_columns
from .cells import Priced, Row
from .columns import Columns
from .keys import take_labels
from .labels import as_label
from .loading import load_worded
from .numerals import Money, decimal_mark, is_number, parse, scale_in, split_money, yes_or_no
from .quantities import OTHER_PURPOSES
from .roles import LABEL, PLACES, TIME, Holds, Role, heads_labels, plain_name
from .source import DataFile, as_file, existing_file
from .spreadsheets import unguarded
from .tables import Table

Entry = tuple[str, str, float]  # Where it was written, the label, and the count or the Money spent.
IsKnown = Callable[[str], bool]

COUNT = Role(
    "count",
    "count",
    lesser="slot spot quantity qty units insertion",
    vague="number level n times",
    holds=Holds.ANYTHING,
    alone=True,
    unless="max maximum min minimum",
)
SPEND = Role("spend", "spend spent", lesser="budget cost amount", holds=Holds.ANYTHING, several=True, alone=True)
TYPE = Role("type", "type kind topic", holds=Holds.LABELS, several=True, alone=True)
# By option: the role of a column of yes and no that picks its rows.
SHORTLISTS = {
    name: Role(name, words, holds=Holds.YES_OR_NO)
    for name, words in {
        "only": "only eligible allowed candidate shortlist shortlisted selected include included available feasible",
        "exclude": "exclude excluded banned blocked forbidden",
        "start": "start existing built",
        "known": "known",
    }.items()
}


class Counts(NamedTuple):
    """The entries of a list, and the line that says what was read from a file."""

    entries: list[Entry]
    notes: tuple[str, ...] = ()


def read_counts(option: str, value: Any, known: IsKnown, file: DataFile | None = None) -> Counts:
    """Read a plan or a shortlist.

    Parameters
    ----------
    option
        The option that gave it. Those in `SHORTLISTS` take a column of yes and no, and the others counts.
    value
        A table, a dictionary or a list of labels.
    known
        Tells whether a label names an element.
    file
        The answers, such as an encoding, that the user gave for all files.
    """
    frames.report_series(value)
    given = as_file(value)
    if given is not None or frames.is_frame(value):
        source = value if given is None else _with_answers(given, file)
        table = load_worded(source, option, lambda row: _is_header(row, known), ragged=True)
        return _shortlist(option, table, known) if option in SHORTLISTS else _plan(table, known)
    if isinstance(value, Mapping) or (frames.is_series(value) and frames.has_row_labels(value)):
        return Counts(_from_mapping(option, value))
    if not isinstance(value, Iterable):
        raise InputError(f"{option} is {value!r}: give a table, a dictionary of counts, or a list of labels")
    return Counts([(option, as_label(label), 1) for label in value])


def read_labels(
    option: str, value: Any, known: IsKnown, file: DataFile | None = None
) -> tuple[list[str], tuple[str, ...]]:
    """Return the labels that an option lists, and the lines that say what was read.

    `value` is a label, a shortlist as `read_counts` takes it, or a list of labels and files.
    """
    if hasattr(value, "items") or isinstance(value, str) or not isinstance(value, Iterable):
        value = [value]
    labels: list[str] = []
    notes: tuple[str, ...] = ()
    for part in value:
        frames.report_series(part)
        is_series = frames.is_series(part)
        if is_series and part.dtype.kind != "b":  # Its values are the labels, whatever its index is.
            labels += map(as_label, part)
        elif hasattr(part, "items") or (not known(as_label(part)) and existing_file(part)):
            listed = read_counts(option, dict(part.items()) if is_series else part, known, file)
            labels += [label for _, label, _ in listed.entries]
            notes += listed.notes
        else:
            labels.append(as_label(part))
    return labels, notes


def _with_answers(given: DataFile, answers: DataFile | None) -> DataFile:
    if answers is None:
        return given
    return dataclasses.replace(
        given,
        encoding=given.encoding or answers.encoding,
        delimiter=given.delimiter or answers.delimiter,
        decimal=given.decimal or answers.decimal,
    )


def _from_mapping(option: str, value: Any) -> list[Entry]:
    entries: list[Entry] = []
    for label, entry in value.items():
        answer = yes_or_no(str(entry)) if option in SHORTLISTS else None
        if answer is None:
            entries.append((option, as_label(label), _count(f"{option}, {label}", str(entry))))
        elif answer:
            entries.append((option, as_label(label), 1))
    return entries


def _is_header(row: Row, known: IsKnown) -> bool | None:
    """A misspelt label must not pass for a header, so that needs a known word, or several cells and no number."""
    if known(row[0]) or any(map(is_number, row)):
        return False
    name = row[0].partition("(")[0].rpartition("_")[2]  # Without a unit or a prefix.
    word = plain_name(name).removesuffix("s")
    if len(row) > 1 or (word and heads_labels(name)) or word in (*PLACES, "buy", "purchase", "plan"):
        return True
    return None


def _plan(table: Table, known: IsKnown) -> Counts:
    columns = Columns(table, [COUNT, SPEND, TYPE, LABEL], main=COUNT)
    if table.file.columns and table.is_named(columns[COUNT][0], SPEND):
        columns.take(SPEND, columns[COUNT])
        columns.take(COUNT, [])
    elif columns.is_stated(SPEND) and not columns.is_stated(COUNT):
        columns.take(COUNT, [])
    if table.header is None and not (columns[COUNT] or columns[SPEND]):
        columns.take(COUNT, _second_column(columns, known))
    role = COUNT if columns[COUNT] else SPEND
    if len(columns[role]) > 1:
        raise columns.rivalry(role, columns[role])
    labels = _labels(columns, known)
    column = columns.one(role)
    # Without a count, a column such as the cap might be one.
    expected = [] if column is None else [TIME, *OTHER_PURPOSES]
    columns.refuse_spare("may say how many of each to buy, and is no count", COUNT, expected)
    report_columns(table.use_of_only([*columns[LABEL], *columns[TYPE], column]))
    places = _places(table)
    if column is None:
        entries: list[Entry] = [(place, label, 1) for place, label in zip(places, labels, strict=True)]
        return Counts(entries, table.note(columns.words(LABEL), "each row counts once"))
    amounts = _amounts(table, column, is_money=role is SPEND)
    return Counts(list(zip(places, labels, amounts, strict=True)), table.note(columns.words(LABEL, role)))


def _second_column(columns: Columns, known: IsKnown) -> list[int]:
    """Without a header, a row is a label, and perhaps one thing more."""
    table = columns.table
    free = [column for column in columns.free() if column > 0]
    if len(free) > 1:
        raise columns.refusal("it has several columns and no header", {LABEL: [0], COUNT: free[:1]})
    if free and not columns.is_stated(LABEL) and all(map(known, table.text(free[0]))):
        fix = "add a header, or give a label a line"
        raise InputError(f"{table.name}: its second column may be labels or counts: {fix}")
    return free


def _shortlist(option: str, table: Table, known: IsKnown) -> Counts:
    role = SHORTLISTS[option]
    columns = Columns(table, [role, TYPE, LABEL], main=role)
    if table.file.columns and any(map(known, _worded_cells(table, columns[role][0]))):
        columns.take(LABEL, columns[role])  # FILE::COLUMN names the labels themselves.
        columns.take(role, [])
    labels = _row_numbers(columns, known) if columns[role] and _has_no_labels(columns) else _labels(columns, known)
    if table.header is None and not columns[role]:
        columns.take(role, [column for column in columns.free() if table.holds_yes_or_no(column)][:1])
    column = columns.one(role)
    used = [*columns[LABEL], *columns[TYPE], column]
    if columns.is_stated(role):  # Where the user picks a column, the table may have any other purpose.
        report_columns(table.use_of_only(used))
    else:
        _refuse_counts(option, columns, [other for other in columns.spare() if table.is_named(other, COUNT)])
        columns.refuse_spare(f"may say which rows are meant for {option}", role, [COUNT, TIME, *OTHER_PURPOSES])
        report_columns(table.use_of(used))
    answers = [True] * len(labels) if column is None else _answers(table, column)
    rows = zip(_places(table), labels, answers, strict=True)
    entries: list[Entry] = [(place, label, 1) for place, label, answer in rows if answer]
    return Counts(entries, table.note(columns.words(LABEL, role), f"{len(entries):,} listed"))


def _has_no_labels(columns: Columns) -> bool:
    """Whether every other column is blank, or holds a quantity such as people, which may look like labels."""
    table = columns.table
    if columns[LABEL] or columns[TYPE]:
        return False
    return all(
        table.is_blank(column) or (table.holds_numbers(column) and table.is_named(column, *OTHER_PURPOSES))
        for column in columns.free()
    )


def _row_numbers(columns: Columns, known: IsKnown) -> list[str]:
    """A table without labels goes by position, if the elements are numbered from 0 and it has a row for each."""
    n_rows = columns.table.shape[0]
    labels = list(map(str, range(n_rows)))
    if not all(map(known, labels)) or known(str(n_rows)):
        raise columns.refusal("no column has the labels", {LABEL: []})
    return labels


def _worded_cells(table: Table, column: int) -> list[str]:
    """The column's cells, unless they are all yes or no."""
    return [] if table.holds_yes_or_no(column) else table.text(column)


def _refuse_counts(option: str, columns: Columns, counted: list[int]) -> None:
    """A plan may serve as a shortlist, but a row of which it buys none must not count as listed."""
    for column in counted:
        is_bought = [parse(cell) != 0 for cell in columns.table.text(column)]
        columns.table.require(is_bought, column, f"it is 0, and {option} takes every row: remove the row")


def _answers(table: Table, column: int) -> list[bool]:
    """By row: whether it says yes. A blank says no."""
    answers = [yes_or_no(cell) if cell else False for cell in table.text(column)]
    table.require([answer is not None for answer in answers], column, "'{}' is neither yes nor no: correct it")
    return list(map(bool, answers))


def _labels(columns: Columns, known: IsKnown) -> list[str]:
    """Each row's label, with its type where that makes a known purchase, as in `hall:2`."""
    table = columns.table
    if not columns.free() and not columns[LABEL]:  # A lone column called Topic holds the labels.
        columns.take(TYPE, [])
    types = table.text(columns[TYPE][0]) if columns[TYPE] else None
    is_text_file = table.sheet is not None and bool(table.sheet.delimiter)

    def label(cell: str, row: int) -> str:
        bare = unguarded(cell).strip()
        if not known(cell) or (is_text_file and known(bare)):
            cell = bare
        if types is not None and known(f"{cell}:{types[row]}"):
            return f"{cell}:{types[row]}"
        return str(cell)

    def labels_in(column: int) -> list[str]:
        return [label(cell, row) for row, cell in enumerate(table.text(column))]

    return labels_in(take_labels(columns, labels_in, known))


def _places(table: Table) -> list[str]:
    assert table.sheet is not None
    return [f"{table.name}, {table.sheet.unit} {line}" for line in table.sheet.lines]


def _amounts(table: Table, column: int, is_money: bool) -> list[float]:
    """By row: its count, or the money that it spends."""
    assert table.sheet is not None
    cells = table.text(column)
    mark = table.file.decimal or decimal_mark(cells, table.sheet.delimiter)[0]
    scale = scale_in(table.title(column))
    amounts = []
    for place, cell in zip(_places(table), cells, strict=True):
        if is_money or isinstance(cell, Priced) or split_money(cell)[1]:
            amounts.append(_spend(place, cell, mark, scale))
        else:
            amounts.append(_count(place, cell))
    return amounts


def _spend(place: str, cell: str, mark: str | None = None, scale: float = 1) -> float:
    doubtful = None
    if mark is None:
        mark, doubtful = decimal_mark([cell], ",")
    amount = parse(cell, mark or ".")
    if amount is None or amount < 0 or doubtful or "%" in cell:
        raise InputError(f"{place}: {cell[:60]!r} is no clear amount: give 0 or more, without grouped thousands")
    return Money(amount * scale)


def _count(place: str, cell: str) -> float:
    if split_money(cell)[1]:
        return _spend(place, cell)
    count = parse(cell)
    if count is None:
        count = parse(cell, ",")
    if count is None or count % 1 or not 0 <= count < 2**31 or "%" in cell:
        raise InputError(f"{place}: {cell[:60]!r} is no count: give a whole number of 0 or more")
    return int(count)
