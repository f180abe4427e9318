"""Write rows as CSV or xlsx, in which a label stays text."""

import csv
import io
from collections.abc import Mapping, Sequence

from ..errors import printable

Rows = Sequence[Sequence[object]]
_FORMULA_STARTS = ("=", "+", "-", "@")


def text_cell(text: object) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe leads."""
    shown = printable(text)
    return f"'{shown}" if shown.lstrip().startswith(_FORMULA_STARTS) else shown


def as_csv(rows: Rows) -> str:
    text = io.StringIO()
    guarded = ([text_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(guarded)
    return text.getvalue()


def as_xlsx(sheets: Mapping[str, Rows]) -> bytes:
    """The first row of each sheet is its header."""
    import openpyxl
    from openpyxl.styles import Font

    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                cell = sheet.cell(number, column, printable(value) if isinstance(value, str) else value)
                if isinstance(value, str):
                    cell.data_type, cell.quotePrefix = "s", value.lstrip().startswith(_FORMULA_STARTS)
                elif isinstance(value, float) and abs(value) >= 1:
                    cell.number_format = "#,##0.00"
                width = sheet.column_dimensions[cell.column_letter]
                width.width = max(width.width, min(len(value) + 2, 60) if isinstance(value, str) else 0)
        for cell in sheet[1]:
            cell.font = Font(bold=True)
        sheet.freeze_panes = "A2"
    book.save(content)
    return content.getvalue()
