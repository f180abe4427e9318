"""Split delimited text into cells: find the delimiter, and leave comments out."""

import csv
import functools
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .cells import SAMPLE, Bulk, Row, Sheet
from .numerals import is_gap, is_number
from .source import DataFile
from .wording import counted

WHITESPACE = "whitespace"
_TUPLE = r"\((?=[^()\n]*[,(])(?:[^()\n]|\([^()\n]*\))*+\)"  # A node such as (0, 1).
# A cell between spaces: in double quotes, in single quotes, or else a tuple, a closing dictionary or a bare word.
_WORD = re.compile(rf"""\"((?:[^"]|"")*+)"(?!\S)|'([^']*)'(?!\S)|({_TUPLE}(?!\S)|\{{.*\}}(?=\s*$)|\S+)""")
_QUOTED_OR_TUPLE = re.compile(rf'(?<![^\s,;|])(?:"(?:[^"]|"")*+(?:"|\Z)|{_TUPLE})')
_BARE_TUPLE_OR_DICTIONARY = re.compile(rf"(?<![^,])(?:{_TUPLE}(?![^,])|\{{'.*\}}$)")
_COMMENT = re.compile(r"\s*[#%](?:[#%\s-]|$)")
_NETWORKX = re.compile(r"\s\{(?:['\"].*)?\}\s*$")  # How NetworkX ends an edge's line.
_LONGEST = 20_000  # No edge is so long, and a pattern would take long to say so.
_SNIFFED = 400  # The number of lines from which the delimiter is judged.
_PLAIN = b"0123456789.eE-,\t \n"


def split(file: DataFile, text: str, remarks: list[str], ragged: bool = False) -> Sheet:
    """Return the cells of a text. With `ragged`, rows may have any length, and spaces belong to the cells."""
    lines = text.split("\n")
    delimiter = _take_delimiter(file, lines, ragged)
    sheet = Sheet(file, file.name, delimiter, remarks=list(remarks))
    if delimiter == WHITESPACE:
        for number, line in enumerate(lines, 1):
            if not _take_comment(sheet, line):
                sheet.add(number, words(line))
    else:
        _split_delimited(sheet, lines if ragged else _with_quoted_tuples(lines, delimiter))
    if not ragged:
        _drop_tight_comments(sheet)
        _restore_corner(sheet, lines)
    if sheet.comments:
        sheet.remarks.append(counted(len(sheet.comments), "comment line"))
    return sheet


def split_long(file: DataFile, text: str, remarks: list[str]) -> Sheet:
    """As `split`, but a long list of whole ids and plain numbers is read in bulk, and only its first rows are split."""
    split_fully = functools.partial(split, file, text, remarks)
    *head, rest = text[: 2**20].split("\n", SAMPLE)
    ends_in_a_cell = sum(line.count('"') for line in head) % 2 == 1
    if len(head) < SAMPLE or not rest.strip() or ends_in_a_cell:
        return split_fully()
    sheet = split(file, "\n".join([*head, ""]), remarks)
    if len(sheet.rows) <= SAMPLE // 2 or len(sheet.rows[-1]) < 2:
        return split_fully()
    if file.decimal == "," or sheet.delimiter == ";" or not _is_plain(head[-1].encode()):
        return split_fully()
    width = len(sheet.rows[-1])
    first = next((at for at, row in enumerate(sheet.rows) if len(row) == width and row[0].isdigit()), 0)
    start = sum(len(line) + 1 for line in head[: sheet.lines[first] - 1])
    rows = _plain_rows(text[start:].rstrip().encode(), sheet.delimiter, width)
    if rows is None:
        return split_fully()
    sheet.bulk = Bulk(sheet.lines[first], rows["ids"], np.array(rows["values"]), split_fully)
    return sheet


def words(line: str) -> Row:
    """Return a line's cells between spaces. Quotes, a tuple or a closing dictionary hold one together."""
    has_marks = '"' in line or "'" in line or "{" in line or "(" in line
    if not has_marks or len(line) > _LONGEST:
        return line.split()
    return [double.replace('""', '"') or single or bare for double, single, bare in _WORD.findall(line)]


def _is_plain(content: bytes) -> bool:
    return not content.translate(None, _PLAIN)


def _plain_rows(body: bytes, delimiter: str, width: int) -> np.ndarray | None:
    """A record of two ids and the other numbers for each line. None if any line is otherwise."""
    if not _is_plain(body) or _has_padded_id(body):
        return None
    record = np.dtype([("ids", np.int64, (2,)), ("values", float, (width - 2,))])
    mark = None if delimiter == WHITESPACE else delimiter
    try:
        with warnings.catch_warnings(action="error"):
            rows = np.loadtxt(io.BytesIO(body), record, comments=None, delimiter=mark)
    except (ValueError, TypeError, Warning):
        return None
    has_every_line = len(rows) == body.count(b"\n") + 1
    return rows if has_every_line and np.isfinite(rows["values"]).all() else None


def _has_padded_id(body: bytes) -> bool:
    """Whether a cell starts with a sign or a spare zero, which reading it as a number would lose."""
    codes = np.frombuffer(b"\n" + body + b"\n", np.uint8)
    starts_cell = codes[:-2] < ord("-")  # Of the plain characters, only the delimiters come before the minus.
    is_spare_zero = (codes[1:-1] == ord("0")) & (codes[2:] >= ord("0"))
    is_sign = codes[1:-1] == ord("-")
    return bool(np.any(starts_cell & (is_spare_zero | is_sign)))


def _take_comment(sheet: Sheet, line: str) -> bool:
    """Add the line to the sheet's comments if it is one, and say whether it was."""
    if _COMMENT.match(line):
        sheet.comments.append(line.strip())
        return True
    return False


def _take_delimiter(file: DataFile, lines: list[str], ragged: bool) -> str:
    """The delimiter that the user gave, or that Excel's first line declares, or else that the lines show."""
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "))
    if declared:
        lines[0] = ""
    if file.delimiter:
        return "\t" if file.delimiter == "tab" else file.delimiter
    if declared and declared[1] != '"':
        return declared[1]
    sample = _outline(lines[:_SNIFFED])
    if ragged:
        return max(",;\t", key=lambda mark: sum(mark in line for line in sample))
    return _sniff(sample)


def _outline(lines: list[str]) -> list[str]:
    """The lines that hold anything, with each quoted cell and each tuple as one letter."""
    # What looks like a comment may close a quoted cell.
    text = "\n".join(line[:_LONGEST] for line in lines if not _COMMENT.match(line) or line.count('"') % 2)
    if '"' in text or "(" in text:
        text = _QUOTED_OR_TUPLE.sub("q", text)
    return [line.strip(" ") for line in text.split("\n") if line.strip() and not _COMMENT.match(line)]


def _sniff(sample: list[str]) -> str:
    """The delimiter of these lines. Commas come last, since they may be decimal marks."""
    if any(_NETWORKX.search(line[-2000:]) for line in sample[-5:]):
        return WHITESPACE
    n_judged = len(sample) - 1 if len(sample) > 2 else len(sample)  # One line may be a title.
    for delimiter in "\t;|,":
        using = [line for line in sample if delimiter in line.rstrip("\t")]
        if not using or 2 * len(using) < n_judged or _is_in_cells(sample, using, delimiter):
            continue
        if _is_parted_by_spaces(using[-1], delimiter) and not _has_delimited_header(sample, delimiter):
            return WHITESPACE
        return delimiter
    return WHITESPACE


def _is_parted_by_spaces(line: str, delimiter: str) -> bool:
    """Whether a line such as `1 2 0,5` or `a b 0,5` only seems to use the delimiter."""
    cells = [cell.split() for cell in line.split(delimiter)]
    first, second = cells[:2]
    if delimiter in "\t," and len(first) > 1 and all(map(is_number, first)):
        return True
    has_one_comma_a_word = all(len(cell) > 1 for cell in cells[1:-1])
    if delimiter != "," or not has_one_comma_a_word:
        return False
    return len(first) > 2 and is_number(first[-1] + "," + "".join(second))


def _is_in_cells(sample: list[str], using: list[str], mark: str) -> bool:
    """Whether some lines lack `mark`, while commas that are no decimal marks cut them all alike."""
    comma_counts = {line.count(",") for line in sample}
    if len(using) == len(sample) or len(comma_counts) > 1 or comma_counts == {0}:
        return False
    return not all(is_number(cell.strip()) for cell in using[-1].split(mark) if "," in cell)


def _has_delimited_header(sample: list[str], delimiter: str) -> bool:
    names = sample[0].split(delimiter)
    width = sample[-1].count(delimiter) + 1
    return width > 1 and len(names) == width and not any(is_number(name.rpartition(" ")[2]) for name in names)


def _with_quoted_tuples(lines: list[str], delimiter: str) -> list[str]:
    """NetworkX writes nodes such as (0, 1), and dictionaries, without quotes."""
    if delimiter != "," or not any(line[:1] == "(" or ",(" in line or ",{" in line for line in lines[:_SNIFFED]):
        return lines
    return [
        line if '"' in line or len(line) > _LONGEST else _BARE_TUPLE_OR_DICTIONARY.sub(r'"\g<0>"', line)
        for line in lines
    ]


def _split_delimited(sheet: Sheet, lines: list[str]) -> None:
    """Add the lines' records to the sheet. A quoted cell may span several lines."""
    if not any('"' in line for line in lines):
        _split_unquoted(sheet, lines)
        return
    start = 1  # The line on which the next record starts.

    def feed() -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            is_comment = number == start and _take_comment(sheet, line)
            yield "\n" if is_comment else line + "\n"
        if start <= len(lines):
            raise csv.Error

    dialect: dict[str, Any] = {"delimiter": sheet.delimiter, "skipinitialspace": sheet.delimiter != " "}
    reader = csv.reader(feed(), **dialect)
    usual_limit = csv.field_size_limit(2**30)
    try:
        for cells in reader:
            if reader.line_num > start:
                _check_quotes("\n".join(lines[start - 1 : reader.line_num]), dialect)
            if cells == [""] and '"' in lines[start - 1]:  # As pandas writes a missing value in a single column.
                sheet.rows.append(cells)
                sheet.lines.append(start)
            else:
                sheet.add(start, list(map(str.strip, cells)))
            start = reader.line_num + 1
    except csv.Error:
        raise sheet.file.error("a quotation mark is never closed: close it or remove it", start) from None
    finally:
        csv.field_size_limit(usual_limit)


def _split_unquoted(sheet: Sheet, lines: list[str]) -> None:
    """Without quotes a line is a record, and splitting it is several times as fast as the csv module."""
    for number, line in enumerate(lines, 1):
        if line and not _take_comment(sheet, line):
            cells = line.split(sheet.delimiter)
            has_spaces = " " in line or "\t" in line or not line.isascii()
            sheet.add(number, list(map(str.strip, cells)) if has_spaces else cells)


def _check_quotes(record: str, dialect: dict[str, Any]) -> None:
    """Raise `csv.Error` unless a record of several lines is well formed. Two stray quotes would swallow rows."""
    tight = re.sub(rf'"[ ]+(?={re.escape(dialect["delimiter"])}|$)', '"', record)
    next(csv.reader(io.StringIO(tight), strict=True, **dialect))


def _restore_corner(sheet: Sheet, lines: list[str]) -> None:
    """R quotes its rows' names, and writes no header above them."""
    rows = sheet.rows[:SAMPLE]
    if len(rows) < 2 or sheet.lines[0] in sheet.trimmed:
        return
    is_one_short = set(map(len, rows[1:])) == {len(rows[0]) + 1}
    if is_one_short and all(lines[line - 1].startswith('"') for line in sheet.lines[:SAMPLE]):
        rows[0].insert(0, "")


def _drop_tight_comments(sheet: Sheet) -> None:
    """`#text` may be a hashtag. It is a comment if it has another width, or if the first column holds numbers."""
    marked = {at for at, row in enumerate(sheet.rows) if row[0].startswith(("#", "%"))}
    others = [row for at, row in enumerate(sheet.rows[:SAMPLE]) if at not in marked]
    if not marked or not others:
        return
    starts_with_numbers = all(is_number(row[0]) for row in others[1:] or others)
    widths = set(map(len, others))

    def is_comment(at: int) -> bool:
        row = sheet.rows[at]
        is_header = at == 0 and len(row) in widths and not any(map(is_number, row))
        fits = len(row) in widths or sheet.lines[at] in sheet.trimmed
        return not is_header and not is_gap(row[0]) and (starts_with_numbers or not fits)

    comments = set(filter(is_comment, marked))
    sheet.comments += [" ".join(sheet.rows[at]) for at in sorted(comments)]
    sheet.rows = [row for at, row in enumerate(sheet.rows) if at not in comments]
    sheet.lines = [line for at, line in enumerate(sheet.lines) if at not in comments]
