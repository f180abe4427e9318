"""Tell a title and a header from the data below them. A row is dropped only on evidence that it is not data."""

import re
from collections.abc import Callable

from .cells import Row, Sheet
from .dates import is_date
from .delimited import WHITESPACE
from .numerals import is_gap, is_number, names_money, parse, scale_in
from .roles import LABEL, TIMES, plain_name

MOST_ABOVE = 20
_YEAR = re.compile(r"(19|20)\d\d")
_THOUSANDS = re.compile(r"[$€£¥] ?000")  # As a unit, though it reads as the number 0.
_UNIT = re.compile(r"[(\[].*[)\]]|[%$€£¥]|[-=:_]{3,}|")


def numeric_columns(rows: list[Row], width: int) -> list[int]:
    """Those in which most values are numbers, judged on the rows that are least likely to be titles."""
    full = [row for row in rows[:200] if len(row) >= width]
    body = full[-50:] if len(full) > 50 or len(full) == 1 or full[:1] != rows[:1] else full[1:]
    found = []
    for column in range(width):
        numbers = [is_number(row[column]) for row in body if not is_gap(row[column])]
        if numbers and 2 * sum(numbers) + numbers[-1] > len(numbers):
            found.append(column)
    return found


def _counting(first: int, count: int) -> list[str]:
    return list(map(str, range(first, first + count)))


class _Top:
    """The first rows of a sheet."""

    def __init__(self, sheet: Sheet, names_columns: Callable[[Row], bool], recurs: Callable[[int], bool]) -> None:
        self.sheet, self.rows, self.width = sheet, sheet.rows[:MOST_ABOVE], sheet.width()
        self.numeric = numeric_columns(sheet.rows, self.width)
        self.names_columns, self.recurs = names_columns, recurs
        self.first_data = next((at for at in range(len(self.rows)) if self._has_values(at)), 0)

    def _values(self, at: int) -> list[str]:
        row = self.rows[at]
        return [row[column] if column < len(row) else "" for column in self.numeric]

    def _is_prose(self, at: int) -> bool:
        row = self.rows[at]
        if self.sheet.delimiter != WHITESPACE or not row[0] or is_number(row[0]):
            return False
        words = self._values(at)[:-1] if _YEAR.fullmatch(row[-1]) else []
        return len(row) != self.width or (bool(words) and all(word.isalpha() and not is_gap(word) for word in words))

    def _has_values(self, at: int) -> bool:
        if self._is_prose(at):
            return False
        values = [cell for cell in self._values(at) if not _THOUSANDS.fullmatch(cell)]
        return any(map(is_number, values)) if self.numeric else len(self.rows[at]) >= min(2, self.width)

    def _stands_apart(self, at: int) -> bool:
        lines = self.sheet.lines
        return at + 1 < len(lines) and lines[at + 1] > lines[at] + 1 + "".join(self.rows[at]).count("\n")

    def _is_full(self, at: int) -> bool:
        return len(self.rows[at]) >= self.width or self.sheet.lines[at] in self.sheet.trimmed

    def _is_known(self, at: int) -> bool:
        return self._is_full(at) and not any(map(is_number, self._values(at))) and self.names_columns(self.rows[at])

    def _is_heading(self, at: int) -> bool:
        """Words above the numbers. A corner or a spacing column may have no name."""
        values = self._values(at)
        marked = [cell for cell in values if cell and is_gap(cell)]
        named = any(values) and (all(values[1:]) or len(self.rows[at]) >= self.width)
        fits = len(self.rows[at]) >= self.width and not self._is_prose(at)
        return fits and named and not marked and not (self.rows[at][0] and self.recurs(at))

    def is_title(self, at: int) -> bool:
        """Of a row above data that has no header: whether it cannot be a row whose values are missing."""
        values = self._values(at)
        if self.recurs(at) or any(cell and is_gap(cell) for cell in values):
            return False
        if self._is_prose(at) and len(self.rows[at]) > self.width:  # Unless it is a name with spaces, and a value.
            return not is_number(self.rows[at][-1]) or bool(_YEAR.fullmatch(self.rows[at][-1]))
        return not self._is_full(at) or self._stands_apart(at) or (self.numeric[:1] == [0] and bool(values[0]))

    def header(self, nodes: bool) -> int | None:
        if self._heads_an_index():
            return 0
        above = range(self.first_data)
        known = [at for at in above if self._is_known(at)]
        headings = [at for at in above if self._is_heading(at)]
        if known or headings:
            fitting = [at for at in headings if len(self.rows[at]) == self.width]
            joined = [at for at in fitting if not self._stands_apart(at)]
            if joined and self.sheet.delimiter == WHITESPACE:  # A title may have as many words as there are columns.
                joined = joined[-1:] if nodes or LABEL.fullmatch(plain_name(self.rows[joined[-1]][0])) else joined
            return (known or joined or fitting or headings[-1:])[0]
        for at in range(self.first_data, len(self.rows)):
            # Above a known header may stand a short title, or facts such as a budget before a blank line.
            follows_title = at == self.first_data + 1 and not self.numeric and not self.recurs(0)
            follows_facts = 0 < at <= 6 and self._stands_apart(at - 1) and self.numeric and not self.recurs(0)
            if self._is_known(at) and (at == self.first_data or follows_title or follows_facts):
                return at
        may_number = not (nodes and is_number(self.rows[self.first_data][0]))
        return self.first_data if self.sheet.file.header or (may_number and self._numbers_the_columns()) else None

    def _heads_an_index(self) -> bool:
        """As pandas and R write it: an empty corner, above the rows' numbers."""
        (corner, *names), counts = self.rows[0], [row[0] for row in self.rows[1:]]
        named = names == _counting(0, len(names)) or not any(is_number(name) or is_gap(name) for name in names)
        return (
            not corner and named and bool(counts) and counts in (_counting(0, len(counts)), _counting(1, len(counts)))
        )

    def _numbers_the_columns(self) -> bool:
        """Whether the first row of numbers names levels, years or sensors."""
        first, *below = self.rows[self.first_data :]
        corner = plain_name(first[0])
        if not below:
            return False
        over_times = len(first) > 2 and (is_number(below[-1][0]) or is_date(below[-1][0]))
        if over_times and (corner in TIMES or (corner and LABEL.fullmatch(corner))):
            return all(cell.isdecimal() for cell in first[1:])
        labelled = bool(LABEL.fullmatch(corner))
        names = first[labelled:]
        starts = [low for low in (0, 1) if names == _counting(low, len(names))]
        if not (starts and names):
            return False
        if labelled:
            return len(names) > 1 or first == ["", "0"]
        cells = [cell for row in below for cell in row]
        if names == ["0", "1"] and all("." in cell for cell in cells) and any(cell.endswith(".0") for cell in cells):
            return True  # Its writer would have put 0.0 and 1.0 in a row of numbers.
        if len(names) < 3 or all(cell.isdecimal() for row in below[:2] for cell in row):
            return False
        if starts == [0] or all(0 <= (parse(cell) or parse(cell, ",") or 0) <= 1 for cell in cells):
            return True
        raise self.sheet.error(
            "this may be a header or a row of numbers: give header as true or false", self.first_data
        )

    def continues_header(self, at: int) -> bool:
        """A row of units, or the name that pandas gives to the labels."""
        row, values = self.rows[at], self._values(at)
        numeric = set(self.numeric)
        labels = [cell for column, cell in enumerate(row) if column not in numeric]
        if len(self.numeric) < self.width and not any(labels):  # A row of data would have a label.
            values = [cell if cell != "-" else "()" for cell in values]
        if at >= self.first_data or any(cell and is_gap(cell) and not _UNIT.fullmatch(cell) for cell in values):
            return False
        if not any(values):
            return len(row) == 1 and not self.rows[at - 1][0] and bool(LABEL.fullmatch(plain_name(row[0])))
        if not all(plain_name(cell) in ("", "unit", "units") or _UNIT.fullmatch(cell) for cell in labels):
            return False
        return len(values) > 1 or bool(labels) or bool(_UNIT.fullmatch(values[0]))


def _with_unit(name: str, unit: str) -> str:
    """Only a unit that changes what the numbers mean is kept."""
    matters = "%" in unit or names_money(unit) or scale_in(unit) > 1
    return f"{name} ({unit.strip('()[]')})" if matters else name


def take_header(
    sheet: Sheet, names_columns: Callable[[Row], bool], recurs: Callable[[int], bool] | None = None
) -> Row | None:
    """Remove any title and header from the rows, and return the header.

    `names_columns` knows a header by its words. `recurs` says that a row's names come again, as a graph's nodes do.
    """
    if sheet.file.header is False:
        return None
    top = _Top(sheet, names_columns, recurs or (lambda at: False))
    at = 0 if sheet.unit == "row" and sheet.file.header else top.header(nodes=recurs is not None)
    if at is None:
        sheet.skip(
            next((at for at in range(top.first_data) if not top.is_title(at)), top.first_data), "skipped as a title"
        )
        return None
    end = next(end for end in range(at + 1, MOST_ABOVE + 1) if end == len(top.rows) or not top.continues_header(end))
    padded = sheet.lines[at] in sheet.trimmed
    sheet.skip(at, "skipped as a title")
    header = sheet.pop()
    for units in sheet.rows[: end - at - 1]:
        header = [_with_unit(name, unit) for name, unit in zip(header, units + [""] * len(header), strict=False)]
    sheet.skip(end - at - 1, "skipped as part of the header")
    return header + [""] * (top.width - len(header)) * padded
