"""Tell a title and a header from the data below them. A row is dropped only on evidence that it is not data."""

import re
from collections.abc import Callable

from .cells import Row, Sheet
from .dates import is_date
from .delimited import WHITESPACE
from .numerals import is_gap, is_number, names_money, number_or_zero, scale_in
from .roles import TIMES, heads_labels, plain_name

MOST_ABOVE = 20  # The most rows that may stand above the data.
_MOST_FACTS = 6  # The most rows with numbers, such as a budget, that may stand above a header.
_JUDGED = 50  # The number of rows by which a column is judged to hold numbers.
_YEAR = re.compile(r"(19|20)\d\d")
_THOUSANDS = re.compile(r"[$€£¥] ?000")  # This is a unit, though it reads as the number 0.
_UNIT = re.compile(r"[(\[].*[)\]]|[%$€£¥]|[-=:_]{3,}|")


def take_header(
    sheet: Sheet, names_columns: Callable[[Row], bool], recurs: Callable[[int], bool] | None = None
) -> Row | None:
    """Remove any title and header from a sheet's rows, and return the header.

    Parameters
    ----------
    sheet
        The rows.
    names_columns
        Knows a header by its words.
    recurs
        For a list of edges: says whether the names in a row come again further down, as nodes do.
    """
    if sheet.file.header is False:
        return None
    top = _Top(sheet, names_columns, recurs)
    at = 0 if sheet.file.header and not sheet.is_file else top.header_row()
    if at is None:
        sheet.skip(top.count_titles(), "skipped as a title")
        return None
    n_unit_rows = top.count_unit_rows(at)
    was_trimmed = sheet.lines[at] in sheet.trimmed
    sheet.skip(at, "skipped as a title")
    header = sheet.pop()
    for units in sheet.rows[:n_unit_rows]:
        for column, unit in enumerate(units[: len(header)]):
            header[column] = _with_unit(header[column], unit)
    sheet.skip(n_unit_rows, "skipped as part of the header")
    if was_trimmed:
        header += [""] * (top.width - len(header))
    return header


def numeric_columns(rows: list[Row], width: int) -> list[int]:
    """Return the columns in which most values are numbers, judged on the rows that are least likely to be titles."""
    full = [row for row in rows[: 4 * _JUDGED] if len(row) >= width]
    may_start_with_header = 1 < len(full) <= _JUDGED and full[0] == rows[0]
    body = full[1:] if may_start_with_header else full[-_JUDGED:]
    found = []
    for column in range(width):
        are_numbers = [is_number(row[column]) for row in body if not is_gap(row[column])]
        # The last row breaks a tie.
        if are_numbers and 2 * sum(are_numbers) + are_numbers[-1] > len(are_numbers):
            found.append(column)
    return found


def _with_unit(name: str, unit: str) -> str:
    """Only a unit that changes what the numbers mean is kept."""
    matters = "%" in unit or names_money(unit) or scale_in(unit) > 1
    return f"{name} ({unit.strip('()[]')})" if matters and unit != name else name


def _is_missing_value(cell: str) -> bool:
    return is_gap(cell) and not _UNIT.fullmatch(cell)


def _may_head_units(cell: str) -> bool:
    """Whether it may stand in the labels' column of a row of units."""
    return plain_name(cell) in ("", "unit", "units") or _UNIT.fullmatch(cell) is not None


def _counts_from(first: int, cells: list[str]) -> bool:
    return cells == [str(first + step) for step in range(len(cells))]


def _counts(cells: list[str]) -> bool:
    return bool(cells) and (_counts_from(0, cells) or _counts_from(1, cells))


class _Top:
    """The first rows of a sheet. `at` is always the index of one of them."""

    def __init__(
        self, sheet: Sheet, names_columns: Callable[[Row], bool], recurs: Callable[[int], bool] | None
    ) -> None:
        self.sheet = sheet
        self.rows = sheet.rows[:MOST_ABOVE]
        self.width = sheet.width()
        self.numeric = numeric_columns(sheet.rows, self.width)
        self.names_columns = names_columns
        self.lists_edges = recurs is not None
        self.recurs = recurs or (lambda at: False)
        self.first_data = next((at for at in range(len(self.rows)) if self._has_values(at)), 0)

    def header_row(self) -> int | None:
        """Return the header's row, if there is one."""
        if self._heads_an_index() or self._heads_a_square():
            return 0
        for find in (self._header_above_data, self._known_header_among_data):
            at = find()
            if at is not None:
                return at
        starts_with_node = self.lists_edges and is_number(self.rows[self.first_data][0])
        if self.sheet.file.header or (not starts_with_node and self._numbers_the_columns()):
            return self.first_data
        return None

    def count_titles(self) -> int:
        """Return how many leading rows are titles, in a sheet that has no header."""
        return next((at for at in range(self.first_data) if not self._is_title(at)), self.first_data)

    def count_unit_rows(self, header: int) -> int:
        """Return how many rows below the header belong to it."""
        end = header + 1
        while end < len(self.rows) and self._continues_header(end):
            end += 1
        return end - header - 1

    def _values(self, at: int) -> list[str]:
        """The row's cells in the columns of numbers."""
        row = self.rows[at]
        return [row[column] if column < len(row) else "" for column in self.numeric]

    def _is_prose(self, at: int) -> bool:
        """Whether it is a sentence that was cut at its spaces, such as `Survey of 2024`."""
        row = self.rows[at]
        if self.sheet.delimiter != WHITESPACE or not row[0] or is_number(row[0]):
            return False
        if len(row) != self.width:
            return True
        words = self._values(at)[:-1]
        are_words = bool(words) and all(word.isalpha() and not is_gap(word) for word in words)
        return are_words and _YEAR.fullmatch(row[-1]) is not None

    def _has_values(self, at: int) -> bool:
        if self._is_prose(at):
            return False
        if not self.numeric:
            return len(self.rows[at]) >= min(2, self.width)
        return any(is_number(cell) and not _THOUSANDS.fullmatch(cell) for cell in self._values(at))

    def _marks_a_gap(self, at: int) -> bool:
        """Whether it has n/a or the like where a number belongs, as only data has."""
        return any(cell and is_gap(cell) for cell in self._values(at))

    def _stands_apart(self, at: int) -> bool:
        """Whether a blank line follows it."""
        lines = self.sheet.lines
        last_line = lines[at] + "".join(self.rows[at]).count("\n")
        return at + 1 < len(lines) and lines[at + 1] > last_line + 1

    def _is_full(self, at: int) -> bool:
        return len(self.rows[at]) >= self.width or self.sheet.lines[at] in self.sheet.trimmed

    def _is_known(self, at: int) -> bool:
        """Whether its words show it to be a header."""
        if not self._is_full(at) or any(map(is_number, self._values(at))):
            return False
        return self.sheet.file.is_header(self.rows[at]) or self.names_columns(self.rows[at])

    def _is_heading(self, at: int) -> bool:
        """Whether it has words above the numbers. A corner or a spacing column may have no name."""
        if len(self.rows[at]) < self.width or self._is_prose(at) or self._marks_a_gap(at):
            return False
        names_nodes = bool(self.rows[at][0]) and self.recurs(at)
        return any(self._values(at)) and not names_nodes

    def _is_title(self, at: int) -> bool:
        """Whether a row above the data cannot be one whose values are missing."""
        row = self.rows[at]
        if self.recurs(at) or self._marks_a_gap(at):
            return False
        if self._is_prose(at) and len(row) > self.width:  # Unless it is a name with spaces, and a value.
            return not is_number(row[-1]) or _YEAR.fullmatch(row[-1]) is not None
        has_text_for_first_number = self.numeric[:1] == [0] and bool(row[0])
        return not self._is_full(at) or self._stands_apart(at) or has_text_for_first_number

    def _header_above_data(self) -> int | None:
        above = range(self.first_data)
        known = [at for at in above if self._is_known(at)]
        headings = [at for at in above if self._is_heading(at)]
        fitting = [at for at in headings if len(self.rows[at]) == self.width]
        joined = [at for at in fitting if not self._stands_apart(at)]
        # Where spaces part the cells, a title may have as many words as there are columns.
        is_spaced = self.sheet.delimiter == WHITESPACE
        if joined and is_spaced and (self.lists_edges or heads_labels(self.rows[joined[-1]][0])):
            joined = joined[-1:]
        return next(iter(known or joined or fitting or headings[-1:]), None)

    def _known_header_among_data(self) -> int | None:
        """Above a known header may stand a short title, or facts such as a budget and then a blank line."""
        for at in range(self.first_data, len(self.rows)):
            if self.numeric:
                follows_preamble = 0 < at <= _MOST_FACTS and self._stands_apart(at - 1)
            else:
                follows_preamble = at == self.first_data + 1
            may_be_header = at == self.first_data or (follows_preamble and not self.recurs(0))
            if may_be_header and self._is_known(at):
                return at
        return None

    def _heads_an_index(self) -> bool:
        """Whether the first row is as pandas and R write it: an empty corner, above the rows' numbers."""
        corner, *names = self.rows[0]
        are_names = _counts_from(0, names) or not any(is_number(name) or is_gap(name) for name in names)
        return not corner and are_names and _counts([row[0] for row in self.rows[1:]])

    def _heads_a_square(self) -> bool:
        """Whether the first row has the names of the rows below it, beside a corner that is no number."""
        corner, *names = self.rows[0]
        if self.lists_edges or len(names) < 2 or is_number(corner):
            return False
        return names == [row[0] for row in self.sheet.rows[1 : len(names) + 2]]

    def _numbers_the_columns(self) -> bool:
        """Whether the first row of numbers names levels, years or sensors."""
        first, *below = self.rows[self.first_data :]
        if not below:
            return False
        corner = plain_name(first[0])
        stands_over_times = len(first) > 2 and (is_number(below[-1][0]) or is_date(below[-1][0]))
        if stands_over_times and corner and (corner in TIMES or heads_labels(corner)):
            return all(cell.isdecimal() for cell in first[1:])
        if heads_labels(corner):
            return _counts(first[1:]) and (len(first) > 2 or first == ["", "0"])
        return _counts(first) and self._is_unlike_the_rest(first, below)

    def _is_unlike_the_rest(self, first: Row, below: list[Row]) -> bool:
        """Whether a first row that counts, as 0, 1, 2 does, cannot be data like the rows below."""
        cells = [cell for row in below for cell in row]
        if first == ["0", "1"] and all("." in cell for cell in cells) and any(cell.endswith(".0") for cell in cells):
            return True  # Its writer would have put 0.0 and 1.0 in a row of numbers.
        if len(first) < 3 or all(cell.isdecimal() for row in below[:2] for cell in row):
            return False
        if first[0] == "0" or all(0 <= number_or_zero(cell) <= 1 for cell in cells):
            return True
        complaint = "this may be a header or a row of numbers: give header as true or false"
        raise self.sheet.error(complaint, self.first_data)

    def _continues_header(self, at: int) -> bool:
        """Whether it is a row of units, or has the name that pandas gives to the labels."""
        if at >= self.first_data:
            return False
        row = self.rows[at]
        above = self.rows[at - 1]
        values = self._values(at)
        # A header's cell that is merged over both rows comes twice.
        labels = ["" if cell in above else cell for column, cell in enumerate(row) if column not in set(self.numeric)]
        if len(self.numeric) < self.width and not any(labels):  # A row of data would have a label.
            values = ["()" if cell == "-" else cell for cell in values]
        if any(map(_is_missing_value, values)):
            return False
        if not any(values):
            return len(row) == 1 and not above[0] and heads_labels(row[0])
        if not all(map(_may_head_units, labels)):
            return False
        return len(values) > 1 or bool(labels) or _UNIT.fullmatch(values[0]) is not None
