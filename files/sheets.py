"""Cut delimited text, or a spreadsheet, into rows of cells."""

from __future__ import annotations

import collections
import csv
import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field

from .numerals import is_number
from .source import MAX_MARKUP_BYTES, DataFile, check_size, decode, tidied

WHITESPACE = "whitespace"
MAX_SHEET_CELLS = 50_000_000
_WORD = re.compile(r"""\"((?:[^"]|"")*)"(?!\S)|'([^']*)'(?!\S)|(\{.*\}(?=\s*$)|\S+)""")
_COMMENT = re.compile(r"\s*[#%](?:[#%\s-]|$)")
_NETWORKX = re.compile(r"\s\{(?:['\"].*)?\}\s*$")


@dataclass
class Sheet:
    """The rows that hold anything, without their trailing empty cells."""

    file: DataFile
    delimiter: str = ""
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def add(self, line: int, cells: list[str]) -> None:
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            self.rows.append(cells)
            self.lines.append(line)

    def width(self) -> int:
        """The usual number of cells in a row. A tie goes to the later rows, since titles come first."""
        return collections.Counter(map(len, reversed(self.rows[:1000]))).most_common(1)[0][0]

    def skip(self, count: int, what: str) -> None:
        """Drop leading rows, and say so."""
        if count:
            first, last = self.lines[0], self.lines[count - 1]
            self.remarks.append(f"{f'line {first}' if count == 1 else f'lines {first} to {last}'} {what}")
            del self.rows[:count], self.lines[:count]


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def read_sheet(file: DataFile, content: bytes, ragged: bool = False) -> Sheet:
    """With `ragged`, rows may have any length, and spaces belong to the cells."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise file.error("this is an old or encrypted Excel file: save it as xlsx or CSV")
    return _workbook(file, content) if is_workbook(content) else split(file, *decode(file, content), ragged)


def split(file: DataFile, text: str, remarks: list[str], ragged: bool = False) -> Sheet:
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "))
    if declared:
        lines[0] = ""
    sheet = Sheet(file, remarks=list(remarks))
    if "#" in text or "%" in text:
        for index, line in enumerate(lines):
            if _COMMENT.match(line):
                sheet.comments.append(line.strip())
                lines[index] = ""
    sample = [line for line in lines[:400] if line.strip()]
    found = max(",;\t", key=lambda mark: sum(mark in line for line in sample)) if ragged else sniff(sample)
    delimiter = file.delimiter or (declared[1] if declared else found)
    sheet.delimiter = "\t" if delimiter == "tab" else delimiter
    if sheet.delimiter == WHITESPACE:
        for number, line in enumerate(lines, 1):
            sheet.add(number, _words(line))
    else:
        _split_delimited(sheet, lines)
    if not ragged:
        _drop_tight_comments(sheet)
    if sheet.comments:
        sheet.remarks.append(f"{len(sheet.comments)} comment line{'s' * (len(sheet.comments) > 1)}")
    return sheet


def _split_delimited(sheet: Sheet, lines: list[str]) -> None:
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=sheet.delimiter, skipinitialspace=sheet.delimiter != " "
    )
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and (reader.line_num == len(lines) or reader.line_num > start + 3):
                raise sheet.file.error("a quotation mark is never closed: close it or remove it", start)
            sheet.add(start, [cell.strip() for cell in cells])
            start = reader.line_num + 1
    except csv.Error as error:
        raise sheet.file.error(f"{error}: check the quotation marks and the delimiter", start) from None


def _drop_tight_comments(sheet: Sheet) -> None:
    """`#text` may be a hashtag. It is a comment if it has another width, or the column holds numbers."""
    marked = {index for index, row in enumerate(sheet.rows) if row[0].startswith(("#", "%"))}
    others = [row for index, row in enumerate(sheet.rows[:1000]) if index not in marked] if marked else []
    if not others:
        return
    numeric, widths = all(is_number(row[0]) for row in others[1:] or others), set(map(len, others))
    kept = []
    for index, row in enumerate(sheet.rows):
        names_columns = index == 0 and len(row) in widths and not any(map(is_number, row))
        spreadsheet_error = re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", row[0])
        if index in marked and not (names_columns or spreadsheet_error) and (numeric or len(row) not in widths):
            sheet.comments.append(" ".join(row))
        else:
            kept.append(index)
    sheet.rows, sheet.lines = [sheet.rows[i] for i in kept], [sheet.lines[i] for i in kept]


def _words(line: str) -> list[str]:
    if '"' not in line and "'" not in line and "{" not in line:
        return line.split()
    return [double.replace('""', '"') or single or bare for double, single, bare in _WORD.findall(line)]


def sniff(sample: list[str]) -> str:
    """The delimiter of these lines. Commas come last, since they may be decimal marks."""
    if any(_NETWORKX.search(line) for line in sample[-5:]):
        return WHITESPACE
    bare = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in sample]
    for delimiter in "\t;|,":
        using = [line for line in bare if delimiter in line.rstrip("\t")]
        if using and 2 * len(using) >= len(bare) - (len(bare) > 2):
            pieces = [cell.split() for cell in using[-1].split(delimiter)]
            spaced = delimiter in "\t," and any(len(p) > 1 and all(map(is_number, p)) for p in pieces[:1])
            named = delimiter == "," and len(pieces[0]) > 2 and is_number(pieces[0][-1] + "," + "".join(pieces[1]))
            return WHITESPACE if spaced or named else delimiter
    return WHITESPACE


def _workbook(file: DataFile, content: bytes) -> Sheet:
    import openpyxl

    sheet = Sheet(file)
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    except Exception:
        raise file.error("it is not a readable xlsx file: save it again, or as CSV") from None
    check_size(file, unpacked, MAX_MARKUP_BYTES)
    count = 0
    try:
        with warnings.catch_warnings(action="ignore"):
            pages = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
            for page in pages:
                page.reset_dimensions()
                for number, row in enumerate(page.iter_rows(values_only=True), 1):
                    count += len(row) + 1
                    if count > MAX_SHEET_CELLS:
                        break
                    sheet.add(number, ["" if cell is None else tidied(str(cell)).strip() for cell in row])
                if sheet.rows:
                    sheet.remarks += [f"sheet {page.title!r} of {len(pages)}"] * (len(pages) > 1)
                    break
    except Exception:  # openpyxl raises a dozen kinds.
        raise file.error("it is not a readable xlsx file: save it again, or as CSV") from None
    if count > MAX_SHEET_CELLS:
        raise file.error(f"it has more than the limit of {MAX_SHEET_CELLS:,} cells: use a part of it")
    return sheet
