"""Read one sheet of an xlsx workbook as cells."""

import decimal
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ..errors import InputError, unknown
from .cells import Formula, Priced, Row, Sheet, Stored, as_cell
from .numerals import is_number, names_money
from .source import MAX_MARKUP_BYTES, DataFile, check_size

MAX_CELLS = 50_000_000
_FORMULA = re.compile(rb"[<:]f[ >/]")
_MERGED = re.compile(rb"mergeCell ref=[\"']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)")


def read_workbook(file: DataFile, content: bytes, preferred: tuple[str, ...] = ()) -> Sheet:
    """Return the sheet that `file` names, or else the first visible one that holds a table.

    Sheets with a `preferred` title, in lower case, are tried first.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            return _Workbook(file, content).first_table(preferred)
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl raises a dozen kinds.
        raise file.error("it is not a readable xlsx file: save it again, or as CSV") from None


class _Workbook:
    """An open workbook. A page is one of openpyxl's worksheets."""

    def __init__(self, file: DataFile, content: bytes) -> None:
        self.file = file
        self.archive = zipfile.ZipFile(io.BytesIO(content))
        check_size(file, sum(part.file_size for part in self.archive.infolist()), MAX_MARKUP_BYTES)
        self.content = content
        self.pages = self._load(values=True)

    def _load(self, values: bool) -> list[Any]:
        import openpyxl

        return list(openpyxl.load_workbook(io.BytesIO(self.content), read_only=True, data_only=values).worksheets)

    def first_table(self, preferred: tuple[str, ...]) -> Sheet:
        """Return the first sheet with a table. If there is none, one with a column of text will do."""
        skipped: dict[str, Sheet] = {}
        for index in sorted(self._candidates(), key=lambda index: self.pages[index].title.lower() not in preferred):
            sheet = self._sheet(index)
            if any(len(row) > 1 or is_number(row[0]) for row in sheet.rows):
                sheet.remarks += [f"sheet {title!r} skipped as text" for title in skipped]
                return sheet
            if sheet.rows:
                skipped[self.pages[index].title] = sheet
        return next(iter(skipped.values()), Sheet(self.file, self.file.name))

    def _candidates(self) -> list[int]:
        """The page that the user names, or else all the visible ones."""
        visible = [index for index, page in enumerate(self.pages) if page.sheet_state == "visible"]
        if self.file.sheet is None:
            return visible
        titles = [page.title.strip().casefold() for page in self.pages]
        wanted = str(self.file.sheet).strip().casefold()
        if isinstance(self.file.sheet, str) and wanted in titles:
            return [titles.index(wanted)]
        if re.fullmatch(r"[1-9]\d{0,5}", wanted) and int(wanted) <= len(visible):
            return [visible[int(wanted) - 1]]
        raise self._unknown_sheet()

    def _unknown_sheet(self) -> InputError:
        """Return the error for a sheet that is not there. The user may have meant a column, as after a CSV file."""
        file = self.file
        error = unknown(f"sheet of {file.name},", file.sheet, [page.title for page in self.pages])
        as_column = DataFile(file.name, column=file.sheet)
        return InputError(f"{error} (for a column of that name, give {as_column.spelling})")

    def _sheet(self, index: int) -> Sheet:
        page = self.pages[index]
        markup = self.archive.read(page._worksheet_path)  # In read-only mode, openpyxl tells nothing of merged cells.
        if _FORMULA.search(markup):
            rows = list(self._rows_with_formulas(index))
        else:
            rows = [list(map(_typed, row)) for row in self._rows(page)]
        _fill_merged(rows, markup)
        name = self.file.name if len(self.pages) == 1 else f"{self.file.name}, sheet {page.title!r}"
        sheet = Sheet(self.file, name)
        for number, row in enumerate(rows, 1):
            sheet.add(number, [*row, ""])  # Any row may have ended in empty cells, so each counts as trimmed.
        return sheet

    def _rows(self, page: Any) -> Iterator[Any]:
        page.reset_dimensions()
        n_cells = 0
        for row in page.iter_rows():
            n_cells += len(row) + 1
            if n_cells > MAX_CELLS:
                raise self.file.error(f"it has more than the limit of {MAX_CELLS:,} cells: use a part of it")
            yield row

    def _rows_with_formulas(self, index: int) -> Iterator[Row]:
        """The page's rows, with a `Formula` wherever one has no stored value."""
        # A program that writes formulas without working them out may store zeros, and ask for them to be worked out.
        is_stale = re.search(rb'fullCalcOnLoad="(1|true)', self.archive.read("xl/workbook.xml")) is not None
        as_written = self._load(values=False)[index]
        for row, written_row in zip(self._rows(self.pages[index]), self._rows(as_written), strict=True):
            cells: Row = []
            for cell, written in zip(row, written_row, strict=True):
                has_no_value = (cell.value is None and cell.data_type != "str") or (is_stale and cell.value == 0)
                if written.data_type == "f" and has_no_value:
                    cells.append(Formula(getattr(written.value, "text", written.value) or "="))
                else:
                    cells.append(_typed(cell))
            yield cells


def _fill_merged(rows: list[Row], markup: bytes) -> None:
    """Copy each merged cell's value into every row that it spans. A row that holds nothing else stays empty."""
    from openpyxl.utils import column_index_from_string

    for letters, first, last in _MERGED.findall(markup):
        column = column_index_from_string(letters.decode()) - 1
        spanned = rows[int(first) - 1 : int(last)]
        if not spanned or column >= len(spanned[0]):
            continue
        for row in filter(any, spanned[1:]):
            row += [""] * (column + 1 - len(row))
            row[column] = spanned[0][column]


def _typed(cell: Any) -> str:
    """The cell as it is displayed: with its percent sign, or marked as money."""
    text = as_cell(cell.value)
    if not isinstance(text, Stored):
        return text
    if _shows_percent(cell.number_format):
        return Stored(f"{decimal.Decimal(text).scaleb(2):f}%")
    return Priced(text) if _shows_money(cell.number_format) else text


@functools.lru_cache(100)
def _shows_percent(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)  # A quoted or escaped sign does not scale the number.


@functools.lru_cache(100)
def _shows_money(number_format: str) -> bool:
    return names_money(number_format.replace("[$-", ""))  # That opens a locale's code, with no currency.
