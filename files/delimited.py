"""Split delimited text into cells."""

import csv
import functools
import io
import re
import warnings
from collections.abc import Iterator

import numpy as np

from .cells import SAMPLE, Bulk, Row, Sheet
from .numerals import is_gap, is_number
from .source import DataFile

WHITESPACE = "whitespace"
_TUPLE = r"\((?=[^()\n]*[,(])(?:[^()\n]|\([^()\n]*\))*+\)"
_WORD = re.compile(rf"""\"((?:[^"]|"")*+)"(?!\S)|'([^']*)'(?!\S)|({_TUPLE}(?!\S)|\{{.*\}}(?=\s*$)|\S+)""")
_COMMENT = re.compile(r"\s*[#%](?:[#%\s-]|$)")
_NETWORKX = re.compile(r"\s\{(?:['\"].*)?\}\s*$")
_LONGEST = 20_000  # No edge is so long, and a pattern would take long to say so.
_PLAIN = b"0123456789.eE-,\t \n"


def split(file: DataFile, text: str, remarks: list[str], ragged: bool = False) -> Sheet:
    """With `ragged`, rows may have any length, and spaces belong to the cells."""
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "))
    if declared:
        lines[0] = ""
    sample = _outline(lines[:400])
    found = max(",;\t", key=lambda mark: sum(mark in line for line in sample)) if ragged else _sniff(sample)
    delimiter = file.delimiter or (declared[1] if declared and declared[1] != '"' else found)
    sheet = Sheet(file, file.name, "\t" if delimiter == "tab" else delimiter, remarks=list(remarks))
    if sheet.delimiter == WHITESPACE:
        for number, line in enumerate(lines, 1):
            sheet.add(number, [] if _is_comment(sheet, line) else words(line))
    else:
        _split_delimited(sheet, lines if ragged else _with_quoted_tuples(lines, sheet.delimiter))
    if not ragged:
        _drop_tight_comments(sheet)
        _restore_corner(sheet, lines)
    if sheet.comments:
        sheet.remarks.append(f"{len(sheet.comments)} comment line{'s' * (len(sheet.comments) > 1)}")
    return sheet


def split_long(file: DataFile, text: str, remarks: list[str]) -> Sheet:
    """As `split`, but only the first rows of a long file. A run of whole ids and plain numbers is read in bulk."""
    *head, rest = text[: 2**20].split("\n", SAMPLE)
    fully = functools.partial(split, file, text, remarks)
    if len(head) < SAMPLE or not rest.strip() or sum(line.count('"') for line in head) % 2:  # Or they end in a cell.
        return fully()
    sheet = split(file, "\n".join([*head, ""]), remarks)
    if len(sheet.rows) <= SAMPLE // 2 or (width := len(sheet.rows[-1])) < 2:
        return fully()
    if file.decimal != "," and sheet.delimiter != ";" and not head[-1].encode().translate(None, _PLAIN):
        first = next((at for at, row in enumerate(sheet.rows) if len(row) == width and row[0].isdigit()), 0)
        start = sum(len(line) + 1 for line in head[: sheet.lines[first] - 1])
        if (rows := _plain_rows(text[start:].rstrip().encode(), sheet.delimiter, width)) is not None:
            sheet.bulk = Bulk(sheet.lines[first], rows["ids"], np.array(rows["values"]), fully)
            return sheet
    return fully()


def _plain_rows(body: bytes, delimiter: str, width: int) -> np.ndarray | None:
    if body.translate(None, _PLAIN) or _has_padded_id(body):
        return None
    kind = np.dtype([("ids", np.int64, (2,)), ("values", float, (width - 2,))])
    try:
        with warnings.catch_warnings(action="error"):
            mark = None if delimiter == WHITESPACE else delimiter
            rows = np.loadtxt(io.BytesIO(body), kind, comments=None, delimiter=mark)
    except (ValueError, TypeError, Warning):
        return None
    return rows if len(rows) == body.count(b"\n") + 1 and np.isfinite(rows["values"]).all() else None


def _has_padded_id(body: bytes) -> bool:
    """Whether a cell starts with a sign or a spare zero, which reading it as a number would lose."""
    codes = np.frombuffer(b"\n" + body + b"\n", np.uint8)
    padded = (codes[1:-1] == ord("0")) & (codes[2:] >= ord("0"))
    return bool(np.any((codes[:-2] < ord("-")) & (padded | (codes[1:-1] == ord("-")))))


def _is_comment(sheet: Sheet, line: str) -> bool:
    if ("#" in line or "%" in line) and _COMMENT.match(line):
        sheet.comments.append(line.strip())
        return True
    return False


def _outline(lines: list[str]) -> list[str]:
    """The lines that hold anything, with each quoted cell and each tuple as one letter."""
    text = "\n".join(line[:_LONGEST] for line in lines if not _COMMENT.match(line) or line.count('"') % 2)
    text = re.sub(rf'(?<![^\s,;|])(?:"(?:[^"]|"")*+(?:"|\Z)|{_TUPLE})', "q", text)
    return [line.strip(" ") for line in text.split("\n") if line.strip() and not _COMMENT.match(line)]


def _sniff(sample: list[str]) -> str:
    """The delimiter of these lines. Commas come last, since they may be decimal marks."""
    if any(_NETWORKX.search(line[-2000:]) for line in sample[-5:]):
        return WHITESPACE
    for delimiter in "\t;|,":
        using = [line for line in sample if delimiter in line.rstrip("\t")]
        if using and 2 * len(using) >= len(sample) - (len(sample) > 2) and not _is_in_cells(sample, using, delimiter):
            pieces = [cell.split() for cell in using[-1].split(delimiter)]
            spaced = delimiter in "\t," and len(pieces[0]) > 1 and all(map(is_number, pieces[0]))
            named = delimiter == "," and len(pieces[0]) > 2 and is_number(pieces[0][-1] + "," + "".join(pieces[1]))
            return WHITESPACE if (spaced or named) and not _has_delimited_header(sample, delimiter) else delimiter
    return WHITESPACE


def _is_in_cells(sample: list[str], using: list[str], mark: str) -> bool:
    """Whether some lines lack `mark`, while commas that are no decimal marks cut them all alike."""
    counts = {line.count(",") for line in sample}
    if len(using) == len(sample) or len(counts) > 1 or counts == {0}:
        return False
    return not all(is_number(cell.strip()) for cell in using[-1].split(mark) if "," in cell)


def _has_delimited_header(sample: list[str], delimiter: str) -> bool:
    first = sample[0].split(delimiter)
    return len(first) == sample[-1].count(delimiter) + 1 > 1 and not any(word[-1:].isdigit() for word in first)


def _with_quoted_tuples(lines: list[str], delimiter: str) -> list[str]:
    """NetworkX writes nodes such as (0, 1), and dictionaries, without quotes."""
    if delimiter != "," or not any(line[:1] == "(" or ",(" in line or ",{" in line for line in lines[:400]):
        return lines
    bare = re.compile(rf"(?<![^,])(?:{_TUPLE}(?![^,])|\{{'.*\}}$)")
    return [line if '"' in line or len(line) > _LONGEST else bare.sub(r'"\g<0>"', line) for line in lines]


def _split_delimited(sheet: Sheet, lines: list[str]) -> None:
    start = 1

    def fed() -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            yield "\n" if number == start and _is_comment(sheet, line) else line + "\n"
        if start <= len(lines):
            raise csv.Error

    dialect = {"delimiter": sheet.delimiter, "skipinitialspace": sheet.delimiter != " "}
    reader, usual_limit = csv.reader(fed(), **dialect), csv.field_size_limit(2**30)  # type: ignore[arg-type]
    try:
        for cells in reader:
            if reader.line_num > start:  # Two stray marks would swallow the rows between them.
                record = re.sub(
                    rf'"[ ]+(?={re.escape(sheet.delimiter)}|$)', '"', "\n".join(lines[start - 1 : reader.line_num])
                )
                next(csv.reader(io.StringIO(record), strict=True, **dialect))  # type: ignore[arg-type]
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


def _restore_corner(sheet: Sheet, lines: list[str]) -> None:
    """R quotes its rows' names, and writes no header above them."""
    rows = sheet.rows[:SAMPLE]
    one_short = len(rows) > 1 and set(map(len, rows[1:])) == {len(rows[0]) + 1} and sheet.lines[0] not in sheet.trimmed
    if one_short and all(lines[line - 1].startswith('"') for line in sheet.lines[:SAMPLE]):
        rows[0].insert(0, "")


def _drop_tight_comments(sheet: Sheet) -> None:
    """`#text` may be a hashtag. It is a comment if it has another width, or the column holds numbers."""
    marked = {index for index, row in enumerate(sheet.rows) if row[0].startswith(("#", "%"))}
    others = [row for index, row in enumerate(sheet.rows[:SAMPLE]) if index not in marked] if marked else []
    if not others:
        return
    numeric, widths = all(is_number(row[0]) for row in others[1:] or others), set(map(len, others))
    kept = []
    for index, row in enumerate(sheet.rows):
        names_columns = index == 0 and len(row) in widths and not any(map(is_number, row))
        fits = len(row) in widths or sheet.lines[index] in sheet.trimmed
        if index in marked and not (names_columns or is_gap(row[0])) and (numeric or not fits):
            sheet.comments.append(" ".join(row))
        else:
            kept.append(index)
    sheet.rows, sheet.lines = [sheet.rows[i] for i in kept], [sheet.lines[i] for i in kept]


def words(line: str) -> Row:
    """A line's cells between spaces. Quotes, a tuple or a closing dictionary hold one together."""
    if '"' not in line and "'" not in line and "{" not in line and "(" not in line:
        return line.split()
    if len(line) > _LONGEST:
        return line.split()
    return [double.replace('""', '"') or single or bare for double, single, bare in _WORD.findall(line)]
