"""Write rows as CSV or xlsx, in which a label stays text."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..label_text import escaped

Rows = Sequence[Sequence[object]]
_MAX_WIDTH = 60  # Of a column, in characters.
# What a spreadsheet would work out or a reader would skip, and the guard itself. A plain number is safe.
_RISKY = re.compile(r"(?![+-]?\d+(\.\d+)?(e[+-]?\d+)?\Z)[=+\-@#%'\s]")


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _RISKY.match(text) else text


def unguarded(cell: str) -> str:
    """Undo `guarded`."""
    return cell[1:] if cell.startswith("'") and _RISKY.match(cell[1:]) else cell


def as_csv(rows: Rows) -> str:
    """Return the rows as CSV, with their text guarded."""
    text = io.StringIO()
    cells = ([guarded(escaped(cell)) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()


def as_xlsx(sheets: Mapping[str, Rows]) -> bytes:
    """Return a workbook, from the rows of each sheet by its title. The first row of each is its header."""
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                _write_cell(sheet, number, column, value)
        for cell in sheet[1]:
            cell.font = Font(bold=True)
        sheet.freeze_panes = "A2"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: object) -> None:
    """Fill a cell of an openpyxl sheet, and widen its column to fit any text."""
    cell = sheet.cell(row, column, escaped(value) if isinstance(value, str) else value)
    dimensions = sheet.column_dimensions[cell.column_letter]
    if isinstance(value, str):
        cell.data_type = "s"  # Text, and never a formula.
        cell.quotePrefix = guarded(value) != value
        dimensions.width = max(dimensions.width, min(len(value) + 2, _MAX_WIDTH))
    elif isinstance(value, float) and abs(value) >= 1:
        cell.number_format = "#,##0.00"
