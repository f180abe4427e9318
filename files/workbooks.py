"""One sheet of an xlsx workbook, as cells."""

import functools
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ..errors import InputError, unknown
from .cells import Formula, Priced, Sheet, Stored, as_cell
from .numerals import is_number, names_money
from .source import MAX_MARKUP_BYTES, DataFile, check_size

MAX_CELLS = 50_000_000


def read_workbook(file: DataFile, content: bytes, preferred: tuple[str, ...] = ()) -> Sheet:
    """The sheet that `file` names, or else the first visible one with a table, those with a `preferred` title first."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        check_size(file, sum(part.file_size for part in archive.infolist()), MAX_MARKUP_BYTES)
        with warnings.catch_warnings(action="ignore"):
            return _read(file, content, archive, preferred)
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl raises a dozen kinds.
        raise file.error("it is not a readable xlsx file: save it again, or as CSV") from None


def _pages(content: bytes, values: bool) -> list[Any]:
    import openpyxl

    return list(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values).worksheets)


def _chosen(file: DataFile, pages: list[Any]) -> list[int]:
    visible = [index for index, page in enumerate(pages) if page.sheet_state == "visible"]
    if file.sheet is None:
        return visible
    titles, wanted = [page.title.strip().casefold() for page in pages], str(file.sheet).strip().casefold()
    if isinstance(file.sheet, str) and wanted in titles:
        return [titles.index(wanted)]
    if re.fullmatch(r"[1-9]\d{0,5}", wanted) and int(wanted) <= len(visible):
        return [visible[int(wanted) - 1]]
    raise unknown(f"sheet of {file.name},", file.sheet, [page.title for page in pages])


def _rows(file: DataFile, page: Any) -> Iterator[Any]:
    page.reset_dimensions()
    count = 0
    for row in page.iter_rows():
        if (count := count + len(row) + 1) > MAX_CELLS:
            raise file.error(f"it has more than the limit of {MAX_CELLS:,} cells: use a part of it")
        yield row


def _typed(cell: Any) -> str:
    text = as_cell(cell.value)
    return Priced(text) if isinstance(text, Stored) and _shows_money(cell.number_format) else text


@functools.lru_cache(100)
def _shows_money(display: str) -> bool:
    return names_money(display.replace("[$-", ""))  # That opens a locale's code, with no currency.


def _read(file: DataFile, content: bytes, archive: zipfile.ZipFile, preferred: tuple[str, ...]) -> Sheet:
    parts = [name for name in archive.namelist() if "worksheets/" in name and name.endswith(".xml")]
    pages = _pages(content, values=True)
    formulas = _pages(content, values=False) if any(re.search(rb"[<:]f[ >/]", archive.read(p)) for p in parts) else []
    # A program that writes formulas without working them out may store zeros, and ask for them to be worked out.
    stale = re.search(rb'fullCalcOnLoad="(1|true)', archive.read("xl/workbook.xml")) if formulas else None
    skipped: list[Sheet] = []
    for index in sorted(_chosen(file, pages), key=lambda index: pages[index].title.lower() not in preferred):
        sheet = Sheet(file, file.name + f", sheet {pages[index].title!r}" * (len(pages) > 1))
        written = _rows(file, formulas[index]) if formulas else None
        for number, row in enumerate(_rows(file, pages[index]), 1):
            cells = list(map(_typed, row))
            for column, (cell, source) in enumerate(zip(row, next(written), strict=True) if written else ()):
                missing = (cell.value is None and cell.data_type != "str") or (stale and cell.value == 0)
                if source.data_type == "f" and missing:
                    cells[column] = Formula(getattr(source.value, "text", source.value) or "=")
            sheet.add(number, [*cells, ""])
        if any(len(row) > 1 or is_number(row[0]) for row in sheet.rows):
            sheet.remarks += [f"{other.name.removeprefix(file.name + ', ')} skipped as text" for other in skipped]
            return sheet
        skipped += [sheet] * bool(sheet.rows)
    return skipped[0] if skipped else Sheet(file, file.name)
