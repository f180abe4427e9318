"""A table's cells by row and column: what each column holds, and its numbers."""

import collections
import functools
import itertools
import operator
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, unknown
from .assumptions import ColumnUse
from .cells import SAMPLE, Formula, Row, Sheet, Stored
from .numerals import decimal_mark, is_error, is_gap, is_number, parse, plain_numbers, split_money, yes_or_no
from .roles import (
    ELEMENTS,
    FEATURES,
    ID,
    LABEL,
    REMARK,
    ROW_NUMBER,
    UNUSED,
    Holds,
    Role,
    Strength,
    is_index,
    plain_name,
)
from .source import DataFile

_ELEMENT = Role("element", ELEMENTS, holds=Holds.LABELS)
_NAME = Role("name", "name title label", holds=Holds.LABELS)


@dataclass
class Table:
    """A table below its header.

    Parameters
    ----------
    name
        Its file's name, or else that of the option that gave it.
    header
        The columns' names, if it has any.
    shape
        Rows by columns. An array may have more axes.
    sheet
        The cells as the source has them. It is None if they were numbers already.
    values
        Those numbers.
    is_file
        Whether it came from a file.
    file
        What the user said of it, such as its columns' roles.
    """

    name: str
    header: Row | None
    shape: tuple[int, ...]
    sheet: Sheet | None = None
    values: Array | None = None
    is_file: bool = True
    file: DataFile = field(default_factory=lambda: DataFile(""))
    _is_text: dict[int, bool] = field(default_factory=dict, init=False, repr=False)

    # What to tell the user.

    def note(self, *facts: str) -> tuple[str, ...]:
        """Return the line that says what was read, with these facts at its end. Only a file has one."""
        if not self.is_file:
            return ()
        parts = [f"shape {self.shape}"]
        if len(self.shape) == 2:
            parts = [f"{self.shape[0]:,} rows by {self.shape[1]:,} columns"]
        if self.sheet is not None:
            parts += ["a header" if self.header else "no header", *self.sheet.remarks]
        return ("; ".join([f"{self.name}: {', '.join(parts)}", *filter(None, facts)]),)

    def heading(self, column: int) -> str:
        """Return a column's name in the header, which is empty if it has none."""
        return self.header[column] if self.header and column < len(self.header) else ""

    def title(self, column: int) -> str:
        """Return a column's name, or else `column 3` or the like."""
        return self.heading(column) or f"column {column + 1}"

    def handle(self, column: int) -> str:
        """Return what names a column after `::`. That is its number, if its name would not do."""
        name = self.heading(column)
        if not name or re.search(r"[,=\n]|::|\.\.", name) or self._called(name) != [column]:
            return str(column + 1)
        return name

    def place(self, row: int, column: int) -> str:
        """Return where a cell is, for a message."""
        where = f"row {row + 1}" if self.sheet is None else f"{self.sheet.unit} {self.sheet.lines[row]}"
        title = f" ({self.heading(column)})" if self.heading(column) else ""
        return f"{self.name}, {where}, column {column + 1}{title}"

    def require(self, good: Array | Sequence[bool], column: int, complaint: str) -> None:
        """Refuse the first row that is not `good`. In `complaint`, {} stands for its cell in the column."""
        if not np.all(good):
            row = int(np.argmin(good))
            cell = self._cells(column)[row][:60]
            raise InputError(f"{self.place(row, column)}: {complaint.replace('{}', cell)}")

    def use_of(self, used: Iterable[int | None]) -> tuple[ColumnUse, ...]:
        """Return which columns of numbers, or of yes and no, are left if these are read. Ids do not count."""
        read = [column for column in used if column is not None]
        others = [column for column in self.without(read) if not self.is_aside(column)]
        unused = [column for column in others if self.holds_numbers(column) or self.holds_yes_or_no(column)]
        return (ColumnUse(self.name, tuple(map(self.title, read)), tuple(map(self.title, unused)), self.is_file),)

    def use_of_only(self, used: Iterable[int | None]) -> tuple[ColumnUse, ...]:
        """Return that these columns are read, and say nothing of the others."""
        titles = tuple(self.title(column) for column in used if column is not None)
        return (ColumnUse(self.name, titles, (), self.is_file),)

    # Finding columns.

    def without(self, columns: Iterable[int | None]) -> list[int]:
        """Return all the other columns."""
        left_out = set(columns)
        return [column for column in range(self.shape[1]) if column not in left_out]

    def is_named(self, column: int, *roles: Role) -> bool:
        """Tell whether a column's name says one of the roles."""
        return any(role.match(self.heading(column)) for role in roles)

    def named(self, role: Role) -> list[int]:
        """Return the columns whose names say a role."""
        return [column for column in range(self.shape[1]) if self.is_named(column, role)]

    def _called(self, name: str) -> list[int]:
        """The columns with exactly this name, or else with this name in another case or punctuation."""
        header = self.header or []
        exact = [column for column, title in enumerate(header) if title == name]
        plain = plain_name(name)
        return exact or [column for column, title in enumerate(header) if plain_name(title) == plain]

    def find(self, names: Iterable[str]) -> int | None:
        """Return the column with the first of these names that the header has."""
        for name in names:
            columns = self._called(name)
            if len(columns) > 1:
                raise InputError(f"{self.name}: two columns are called {name!r}: rename one")
            if columns:
                return columns[0]
        return None

    def column(self, wanted: object, what: str) -> int:
        """Return a column by its name, or by its number from 1. Negative numbers count from the end."""
        found = None if isinstance(wanted, int) else self.find([str(wanted)])
        if found is not None:
            return found
        width = self.shape[1]
        number = int(str(wanted)) if re.fullmatch(r"-?\d{1,9}", str(wanted)) else 0
        if 0 < abs(number) <= width:
            return number - 1 if number > 0 else number + width
        names = self.header or [str(column + 1) for column in range(width)]
        raise unknown(f"{what} column of {self.name},", wanted, names)

    def _listed(self, wanted: Iterable[str | int], what: str) -> list[int]:
        """The columns that the user lists. One entry may itself be a list with commas, or a run as in `a..z`."""
        columns: list[int] = []
        for entry in wanted:
            if isinstance(entry, int) or self._called(entry):
                columns.append(self.column(entry, what))
            elif "," in entry:
                columns += self._listed(entry.split(","), what)
            elif ".." in entry:
                ends = [self.column(end, what) for end in entry.split("..", 1)]
                columns += range(min(ends), max(ends) + 1)
            else:
                columns.append(self.column(entry, what))
        return columns

    def stated_roles(self, known: Sequence[str], main: str | None = None) -> dict[str, list[int]]:
        """Return the columns of each role that the user gave.

        `known` has the roles of this kind of table, and `main` is the one that a bare ``FILE::COLUMN`` gives.
        """
        stated = self.file.stated_roles
        choices = [*known, UNUSED.name]
        if self.file.columns:
            if main is None:
                fix = f"leave the column out, or give its role, as in {choices[0]}={self.file.columns[0]}"
                raise InputError(f"{self.name}: more than one column of it is needed: {fix}")
            stated[main] = self.file.columns
        strangers = [role for role in stated if role not in choices]
        if strangers:
            raise unknown(f"role in {self.name},", strangers[0], choices)
        return {role: self._listed(wanted, role) for role, wanted in stated.items()}

    # What a column holds.

    def _cells(self, column: int, count: int | None = None) -> list[str]:
        if self.sheet is None:
            assert self.values is not None
            return [Stored(str(cell).removesuffix(".0")) for cell in self.values[:count, column].tolist()]
        if count == SAMPLE and column < len(self._first_cells):
            return list(self._first_cells[column])
        return [row[column] if column < len(row) else "" for row in self.sheet.rows[:count]]

    @functools.cached_property
    def _first_cells(self) -> list[tuple[str, ...]]:
        """By column: the cells from which it is judged."""
        assert self.sheet is not None
        return list(itertools.zip_longest(*self.sheet.rows[:SAMPLE], fillvalue=""))

    def text(self, column: int) -> list[str]:
        """Return a column's cells. A formula with no stored value is refused."""
        cells = self._cells(column)
        if self.sheet is not None and not self.sheet.delimiter:
            fix = "open the workbook in a spreadsheet and save it, or type the value"
            has_value = [not isinstance(cell, Formula) for cell in cells]
            self.require(has_value, column, f"the formula {{}} has no stored value: {fix}")
        return cells

    def sample(self, column: int) -> list[str]:
        """Return the first values that a column has."""
        return [cell for cell in self._cells(column, SAMPLE) if not is_gap(cell)]

    def is_text(self, column: int) -> bool:
        """Tell whether most of a column's values are no numbers."""
        if column not in self._is_text:
            if self.sheet is None or plain_numbers(self._cells(column, SAMPLE)) is not None:
                self._is_text[column] = False
            else:
                cells = self.sample(column)
                self._is_text[column] = 2 * sum(map(is_number, cells)) < len(cells)
        return self._is_text[column]

    def is_blank(self, column: int) -> bool:
        """Tell whether all of a column's cells are empty."""
        return self.sheet is not None and not any(column < len(row) and row[column] for row in self.sheet.rows)

    def holds_numbers(self, column: int) -> bool:
        """Tell whether a column has values, and most of them are numbers."""
        first = self._cells(column, 1)
        has_values = not all(map(is_gap, first)) or not all(map(is_gap, self._cells(column)))
        return has_values and not self.is_text(column)

    def holds_whole_numbers(self, column: int) -> bool:
        """Tell whether a column's first values are all whole numbers of 0 or more."""
        return all(cell.removesuffix(".0").isdecimal() for cell in self.sample(column))

    def holds_yes_or_no(self, column: int) -> bool:
        """Tell whether a column has only such cells as yes and no, or 1 and 0, beside blanks."""
        if any(cell and yes_or_no(cell) is None for cell in self._cells(column, 1)):
            return False
        cells = {cell.casefold() for cell in set(self._cells(column))}
        if cells in ({""}, {"x"}) or cells >= {"x", "y"}:  # Those are names. A cross says yes only beside blanks.
            return False
        return all(yes_or_no(cell) is not None for cell in cells if cell)

    def holds_answers(self, column: int) -> bool:
        """Tell whether a column has only such cells as yes and no, and gaps of any spelling."""
        if not all(is_gap(cell) or yes_or_no(cell) is not None for cell in self._cells(column, 1)):
            return False
        return all(is_gap(cell) or yes_or_no(cell) is not None for cell in set(self._cells(column)))

    def counts_rows(self, column: int) -> bool:
        """Tell whether a column counts up from 0 or from 1."""
        cells = self._cells(column)
        if cells[0] not in ("0", "1"):
            return False
        return cells == [str(int(cells[0]) + row) for row in range(len(cells))]

    def is_id(self, column: int) -> bool:
        """Tell whether a column holds ids or row numbers, by its name and its cells."""
        if self.header is None:
            return False
        name = self.heading(column)
        match = ID.match(name) or ROW_NUMBER.match(name)
        if not (match or is_index(name)) or self.is_blank(column):
            return False
        if (
            match and match.strength == Strength.VAGUE and self._repeats(column)
        ):  # An order or a code may be a quantity.
            return False
        return self.is_text(column) or self.holds_whole_numbers(column)

    def _repeats(self, column: int) -> bool:
        cells = self.sample(column)
        return len(set(cells)) < len(cells)

    def holds_distinct_ids(self, column: int) -> bool:
        """Tell whether a column has whole numbers, and none twice."""
        return self.holds_numbers(column) and self.holds_whole_numbers(column) and not self._repeats(column)

    def is_remark(self, column: int) -> bool:
        """Tell whether a column holds remarks."""
        return self.is_named(column, REMARK) and not self.holds_numbers(column)

    def is_aside(self, column: int) -> bool:
        """Tell whether a column is what exports add, and holds no quantity: an id, a rank, remarks or nothing."""
        return self.is_id(column) or self.is_remark(column) or self.is_blank(column)

    def remarks(self) -> list[int]:
        """Return the columns of remarks."""
        return [column for column in range(self.shape[1]) if self.is_remark(column)]

    # The rows' labels.

    def label_column(self, among: Iterable[int] | None = None) -> int | None:
        """Return the column that names the rows best, of all or of those `among`. The user may have named it."""
        stated = self.file.stated_roles
        if LABEL.name in stated:
            return next(iter(self._listed(stated[LABEL.name], LABEL.name)), None)
        if self.shape[1] < 2:
            return None
        columns = list(range(self.shape[1]) if among is None else among)
        if self.header is None:
            return 0 if 0 in columns and self.is_text(0) else None
        leading = next((column for column in columns if not self.is_aside(column)), None)
        able = [column for column in columns if self._may_hold_labels(column, column == leading)]
        ranks = {column: self._rank_as_labels(column, column == leading) for column in able}
        ranked = [(rank, column) for column, rank in ranks.items() if rank is not None]
        return min(ranked)[1] if ranked else None

    def _may_hold_labels(self, column: int, is_leading: bool) -> bool:
        """Text may, unless it is remarks or a flag. Numbers need a name that says so, or must count the rows."""
        if self.is_remark(column) or self.is_blank(column):
            return False
        if self.is_text(column):
            return self.is_named(column, _ELEMENT, _NAME) or not self.holds_yes_or_no(column)
        if self.is_named(column, _NAME):
            return not self._repeats(column)
        if self.is_id(column) or self.is_named(column, _ELEMENT):
            return self.holds_distinct_ids(column)
        return is_leading and self.shape[0] > 2 and self.counts_rows(column)

    def _rank_as_labels(self, column: int, is_leading: bool) -> tuple[bool, int] | None:
        """How well a column names the rows, the best being the least. None if nothing speaks for it."""
        is_text = self.is_text(column)
        element = _ELEMENT.match(self.heading(column))
        name = _NAME.match(self.heading(column))
        cells = self.sample(column)
        repeats = 2 * len(set(cells)) <= len(cells)
        is_own_id = self.is_named(column, ID)
        preferences = [
            element and is_own_id and not self.counts_rows(column),  # SITE_ID
            name and (name.is_whole or element) and is_text,  # Name
            element and not is_own_id,  # Town
            is_text
            and (is_leading or (self.is_id(column) and not is_own_id)),  # The first column of text, or pandas' index.
            name,
            is_own_id,
            is_text and not repeats,
            is_leading or is_index(self.heading(column)),
        ]
        return next(((repeats, rank) for rank, applies in enumerate(preferences) if applies), None)

    def labels(self) -> list[str] | None:
        """Return the rows' labels, if a column has them."""
        column = self.label_column()
        return None if column is None else list(map(str, self.text(column)))

    def distinct_labels(self) -> Sequence[Any]:
        """Return a name of its own for each row: its label, or else its index."""
        labels = self.labels()
        return range(self.shape[0]) if labels is None else made_distinct(labels)

    def unlabelled(self) -> list[int]:
        """Return the features: the columns that the user names so, or else all but labels, ids and remarks."""
        stated = self.stated_roles([LABEL.name, FEATURES.name])
        if FEATURES.name in stated:
            return stated[FEATURES.name]
        others = self.without([self.label_column(), *stated.get(UNUSED.name, ())])
        return [column for column in others if not self._is_no_feature(column)]

    def _is_no_feature(self, column: int) -> bool:
        is_spacing = self.header is not None and not self.heading(column) and self.is_blank(column)
        return is_spacing or self.is_id(column) or self.is_remark(column)

    # Numbers.

    def numbers(self, columns: Sequence[int] | None = None, gaps: bool = False) -> Array:
        """Return these columns, or the features, as floats of shape (rows, columns).

        With `gaps`, a missing value is NaN. Any other cell that is no number is refused.
        """
        if self.values is not None and np.isfinite(self.values).all():
            return self.values.copy() if columns is None else self.values[:, list(columns)]
        if columns is None:
            columns = self.unlabelled()
        if not columns:
            raise InputError(f"{self.name} has no column of numbers: add one")
        mark = self._decimal_mark(columns)
        block = self._plain_block(columns, mark)
        if block is not None:
            return block
        result = np.column_stack([self._column_of_numbers(column, mark) for column in columns])
        self._refuse_faults(result, columns, gaps)
        self._refuse_mixed_currencies(columns)
        return result

    def _decimal_mark(self, columns: Sequence[int]) -> str:
        """The mark that the user gave, or that these columns show, or else that the others show."""
        if self.sheet is None:
            return "."
        if self.sheet.file.decimal:
            return self.sheet.file.decimal
        cells = itertools.chain.from_iterable(map(self._cells, columns))
        mark, doubtful = decimal_mark(cells, self.sheet.delimiter)
        if doubtful:
            others = (self.sample(column) for column in range(self.shape[1]) if not self.is_text(column))
            mark = decimal_mark(itertools.chain.from_iterable(others), self.sheet.delimiter)[0]
        if doubtful and not mark:
            complaint = "{} may be a decimal or a number of thousands: give decimal as '.' or ','"
            for column in columns:
                self.require([cell != doubtful for cell in self._cells(column)], column, complaint)
        return mark or "."

    def _plain_block(self, columns: Sequence[int], mark: str) -> Array | None:
        """All the columns in one conversion, if every cell is a plain number."""
        if self.sheet is None or len(columns) < 2 or min(map(len, self.sheet.rows)) <= max(columns):
            return None
        pick = operator.itemgetter(*columns)
        block = plain_numbers(["\t".join(pick(row)) for row in self.sheet.rows], mark)
        return block if block is not None and block.shape[1] == len(columns) else None

    def _column_of_numbers(self, column: int, mark: str) -> Array:
        """NaN stands for a cell that is no number."""
        cells = self.text(column)
        plain = plain_numbers(cells, mark)
        if plain is not None and plain.shape[1] == 1:
            return plain[:, 0]
        # A workbook's stored 1.125 and a typed one are the same text, so the cell's type is a part of the key.
        keys = list(zip(cells, map(type, cells), strict=True))
        parsed = {key: parse(key[0], mark) for key in set(keys)}
        return np.array([parsed[key] for key in keys], float)

    def _refuse_faults(self, result: Array, columns: Sequence[int], gaps: bool) -> None:
        faulty = np.argwhere(~np.isfinite(result))
        cells = {index: self._cells(columns[index]) for index in set(faulty[:, 1].tolist())}
        for row, index in faulty:
            cell = cells[index][row]
            if not (gaps and is_gap(cell)):
                fault = f"{cell[:60]!r} is not a number: correct it" if cell else "the cell is empty: fill it in"
                raise InputError(f"{self.place(row, columns[index])}: {fault}, or remove the row")

    def _refuse_mixed_currencies(self, columns: Sequence[int]) -> None:
        first = ""
        for column in columns:
            cells = self._cells(column)
            for cell in dict.fromkeys(cells):
                is_bare = cell[:1].isdigit() and cell[-1].isdigit()
                currency = "" if is_bare else split_money(cell)[1]
                first = first or currency
                if currency and currency != first:
                    place = self.place(cells.index(cell), column)
                    raise InputError(f"{place}: {currency} stands beside {first}: use one currency")

    def numbers_or_blanks(self, columns: Sequence[int]) -> Array:
        """As `numbers`, with NaN for a blank. A spreadsheet's error, such as #DIV/0!, is no blank."""
        values = self.numbers(columns, gaps=True)
        for index in np.flatnonzero(np.isnan(values).any(axis=0)).tolist():
            is_sound = [not is_error(cell) for cell in self.text(columns[index])]
            self.require(is_sound, columns[index], "the cell holds an error: correct it, or leave it empty")
        return values

    def answers(self, column: int) -> Array:
        """Return a column of yes and no as 1 and 0, with NaN for a gap. Any other cell is refused."""
        cells = self.text(column)
        answers = list(map(yes_or_no, cells))
        is_sound = [answer is not None or is_gap(cell) for cell, answer in zip(cells, answers, strict=True)]
        self.require(is_sound, column, "{} is no label: give 1 or yes, 0 or no, or a blank")
        return np.array(answers, float)

    def has_percent_in_name_only(self, column: int) -> bool:
        """Tell whether a column's name has a %, and none of its cells has."""
        return "%" in self.title(column) and not any("%" in cell for cell in self.text(column))

    def fractions(self, columns: Sequence[int], scale: bool = True) -> Array:
        """As `numbers`, heeding a % in a column's name. Without `scale`, clear percentages stay as written."""
        values = self.numbers(columns)
        bare = [index for index, column in enumerate(columns) if self.has_percent_in_name_only(column)]
        if not bare:
            return values
        if values[:, bare].max() > 1:
            if scale:
                values[:, bare] /= 100
        elif self.sheet and self.sheet.delimiter:  # A workbook or a data frame stores 80% as 0.8.
            raise self.doubtful_percentages(columns[bare[0]])
        return values

    def doubtful_percentages(self, column: int) -> InputError:
        """Return the error for a column that has % in its name, and no number above 1."""
        fix = "write % after each number, or take it out of the name"
        return InputError(f"{self.name}: {self.title(column)} may hold percentages or fractions: {fix}")


def made_distinct(labels: Sequence[str]) -> list[str]:
    """Return the labels, with its row's number on each that is repeated or empty."""
    counts = collections.Counter(labels)
    return [
        str(label) if label and counts[label] == 1 else f"{label} (row {row})".lstrip()
        for row, label in enumerate(labels, 1)
    ]


def tabulate(sheet: Sheet, header: Row | None) -> Table:
    """Return the table of a sheet's rows, from which the header has been taken. A row that is too long is refused."""
    if not sheet.rows:
        raise sheet.error("there is nothing below the header: add at least one row")
    width = len(header) if header else max(sheet.width(), len(sheet.rows[0]))
    if not sheet.delimiter:  # A workbook's cells cannot have been cut wrongly.
        width = max(width, *map(len, sheet.rows))
        header = header and padded(header, width)
    for at, row in enumerate(sheet.rows):
        if len(row) > width:
            fix = "quote any cell that holds the delimiter, or give delimiter"
            raise sheet.error(f"{len(row)} cells, where the table has {width} columns: {fix}", at)
    return Table(sheet.name, header, (len(sheet.rows), width), sheet, is_file=sheet.is_file, file=sheet.file)


def padded(row: Row, width: int) -> Row:
    """Return the row with empty cells added, up to a width."""
    return row + [""] * (width - len(row))
