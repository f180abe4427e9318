"""Edge lists: SNAP, KONECT, NetworkX's, CSV, TSV and xlsx."""

from __future__ import annotations

import ast
import collections
import io
import re
import warnings
from typing import Any

import numpy as np

from ..arrays import Array
from .edges import Edges, check_counts, in_order, no_columns, whole_number
from .numerals import is_number
from .sheets import WHITESPACE, Sheet, split
from .source import DataFile
from .tables import plain_name, tabulate

_TAILS = "source|src|from|tail|medium|media|channel|outlet|origin|sender|influencer|start|node1|id1|nodea"
_HEADS = "target|tgt|dst|dest|destination|to|head|customer|receiver|recipient|end|node2|id2|nodeb"
_TAIL, _HEAD = (re.compile(f"({words})s?(node)?(id|name)?") for words in (_TAILS, _HEADS))
_ALSO = re.compile(r"(user|person|viewer|reader|follower|node|vertex|item|name|id|weight|probability)s?(id)?\d?")
_SAMPLE = 200  # Lines from which the layout of a long file is judged.


def from_text(file: DataFile, text: str, remarks: list[str]) -> Edges:
    check_counts(file.name, 0, text.count("\n"))
    return _long_and_plain(file, text, remarks) or from_sheet(split(file, text, remarks))


def from_sheet(sheet: Sheet) -> Edges:
    if not sheet.rows:
        raise sheet.file.error("it has no edges: give a line for each, with its two ends")
    header = _take_header(sheet)
    records = _take_dictionaries(sheet)
    table = tabulate(sheet, header)
    ends = _end_columns(header)
    tails, heads = (table.text(column) if column < table.shape[1] else [""] * table.shape[0] for column in ends)
    for line, tail, head in zip(sheet.lines, tails, heads, strict=True):
        if not (tail and head):
            raise sheet.file.error("an edge needs two ends: add the missing one, or give delimiter", line)
    if table.shape[1] > 2 and _is_matrix(header, tails, heads, table.shape[1]):
        raise sheet.file.error("this looks like a matrix: list its edges, or save it as npy or Matrix Market")
    if sheet.delimiter == WHITESPACE and header is None and table.shape[1] > 2:
        for line, cell in zip(sheet.lines, table.text(2), strict=True):
            if cell and not is_number(cell) and not is_number(tails[0]):
                raise sheet.file.error(f"{cell!r} is a third name: put names with spaces in quotes", line)
    index = in_order([label for pair in zip(tails, heads, strict=True) for label in pair])
    others = [column for column in range(table.shape[1]) if column not in ends]
    edges = Edges(
        sheet.file.name,
        list(index),
        np.array([index[label] for label in tails], np.int32),
        np.array([index[label] for label in heads], np.int32),
        [header[column] if header and header[column] else f"column {column + 1}" for column in others],
        (lambda chosen: table.numbers([others[column] for column in chosen])) if others else no_columns,
    )
    edges.lines, edges.remarks = (
        np.array(sheet.lines),
        ["a header" if header else "no header", *sheet.remarks],
    )
    if records:
        edges.attach(records)
    values = [whole_number(label) for label in index]
    if None not in values and len(set(values)) < len(values):
        edges.remarks.append("ids that differ only in their zeros are different nodes")
    _heed_comments(edges, sheet.comments)
    return edges


def _is_matrix(header: list[str] | None, tails: list[str], heads: list[str], width: int) -> bool:
    fractions = all(map(is_number, heads)) and any(re.fullmatch(r"0[.,]\d*[1-9]\d*", cell) for cell in heads)
    bits = set(heads) <= {"0", "1"} and len(heads) > 2 and width > 3
    named = header is not None and _names_ends(header)
    return not named and (fractions or bits or (len(tails) == width and {*tails, *heads} <= {"0", "1"}))


def _heed_comments(edges: Edges, comments: list[str]) -> None:
    first = comments[0].lower() if comments else ""
    if re.match(r"%\s*sym\b|#\s*undirected graph", first):
        edges.directed = False
    edges.two_sided = bool(re.match(r"%\s*bip\b", first))


def _matching(header: list[str], pattern: re.Pattern[str]) -> list[int]:
    return [column for column, name in enumerate(header) if pattern.fullmatch(plain_name(name))]


def _names_ends(row: list[str]) -> bool:
    known = {column for pattern in (_TAIL, _HEAD, _ALSO) for column in _matching(row, pattern)}
    numbered = all(plain_name(cell)[-1:].isdigit() for cell in row[:2]) and not _matching(row, _TAIL)
    return (len(known) >= 2 and not numbered) or [plain_name(cell) for cell in row[:2]] == ["u", "v"]


def _end_columns(header: list[str] | None) -> tuple[int, int]:
    if header is None:
        return 0, 1
    tails, heads = _matching(header, _TAIL), _matching(header, _HEAD)
    free = [c for c in range(len(header) + 2) if c not in tails[:1] + heads[:1] and (c or header[0])]
    tail = tails[0] if tails else free.pop(0)
    return tail, heads[0] if heads else free.pop(0)


def _take_header(sheet: Sheet) -> list[str] | None:
    """Remove any title, header or line of counts from the rows, and return the header."""
    rows, width, said = sheet.rows, sheet.width(), sheet.file.header
    if said is False:
        return None
    body = [row for row in rows[:_SAMPLE] if len(row) >= width][-50:]
    body = body[1:] or body
    numeric = [c for c in range(width) if 2 * sum(is_number(row[c]) for row in body) > len(body)]

    def is_edge(row: list[str]) -> bool:
        if len(row) < 2 or (len(row) != width and sheet.delimiter == WHITESPACE and not is_number(row[0])):
            return False
        return not numeric or any(is_number(row[column]) for column in numeric if column < len(row))

    above = next((index for index, row in enumerate(rows[:20]) if is_edge(row)), 0)
    named = [i for i, row in enumerate(rows[: above + 2]) if len(row) >= width and _names_ends(row)]
    named = [i for i in named if i <= above or not (numeric or _recurs(rows, 0))]
    full = named or [index for index in range(above) if len(rows[index]) == width][-1:]
    if not full and said is None and _is_counts(sheet, above):
        sheet.skip(above + 1, "taken as the counts of nodes and edges")
        return None
    if not full and (said or (not numeric and _may_be_header(sheet, above))):
        full = [above]
    sheet.skip(full[0] if full else above, "skipped as a title")
    if not full:
        return None
    del sheet.lines[0]
    return sheet.rows.pop(0)


def _recurs(rows: list[list[str]], at: int) -> bool:
    return any(cell in rows[at][:2] for row in rows[at + 1 :] for cell in row[:2])


def _may_be_header(sheet: Sheet, at: int) -> bool:
    """Names that occur nowhere else, in a graph where that is rare, cannot be told from a header."""
    rows = sheet.rows[at:]
    if len(rows) < 3 or _recurs(rows, 0):
        return False
    counts = collections.Counter(cell for row in rows for cell in row[:2])
    if 4 * sum(all(counts[cell] == 1 for cell in row[:2]) for row in rows[1:]) >= len(rows) - 1:
        return False
    raise sheet.file.error("this may be a header or an edge: give header as true or false", sheet.lines[at])


def _is_counts(sheet: Sheet, at: int) -> bool:
    first, rest = sheet.rows[at], sheet.rows[at + 1 :]
    if not (rest and 2 <= len(first) <= 3 and all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in first)):
        return False
    nodes = {cell for row in rest for cell in row[:2]}
    if int(first[-1]) != len(rest) or sum(map(int, first[:-1])) < len(nodes):
        return False
    if len(first) == len(rest[0]) and {*first[:2]} <= nodes:
        fix = "give header as true to skip it, or false to keep it"
        raise sheet.file.error(f"this may be an edge, or the counts of nodes and edges: {fix}", sheet.lines[at])
    return True


def _take_dictionaries(sheet: Sheet) -> list[dict[Any, Any]]:
    """Remove NetworkX's `{'weight': 0.5}` cells from the rows, and return them."""
    if not any(len(row) == 3 and row[2].startswith("{") for row in sheet.rows):
        return []
    parsed: dict[str, Any] = {"{}": {}}
    records = []
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        cell = row.pop() if len(row) > 2 else "{}"
        if cell not in parsed:
            try:
                with warnings.catch_warnings(action="ignore"):
                    plain = re.sub(r"np\.(?:float|int)\d+(?=\()", "", cell)
                    parsed[cell] = ast.literal_eval(plain) if len(cell) < 10_000 else None
            except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                parsed[cell] = None
        if not isinstance(parsed[cell], dict) or len(row) > 2:
            raise sheet.file.error("expected two ends and a dictionary such as {'weight': 0.5}", line)
        records.append(parsed[cell])
    return records


def _long_and_plain(file: DataFile, text: str, remarks: list[str]) -> Edges | None:
    """A long list of whole-number ids, without a Python object per cell. None if it is anything else."""
    *sample, rest = text[: 2**16].split("\n", _SAMPLE)
    if len(sample) < _SAMPLE or not rest or file.decimal == ",":
        return None
    sheet = split(file, "\n".join(sample), remarks)
    if len(sheet.rows) < _SAMPLE // 2 or not all(re.fullmatch(r"[\d.e-]+", c) for c in sheet.rows[-1]):
        return None
    before = len(sheet.remarks)
    header = _take_header(sheet) if not sheet.rows[0][0].isdigit() or file.header else None
    if _end_columns(header) != (0, 1) or sheet.delimiter == ";" or len(sheet.remarks) > before:
        return None
    width, first_line = len(header or sheet.rows[0]), sheet.lines[0]
    body = text[sum(len(line) + 1 for line in sample[: first_line - 1]) :].rstrip().encode()
    if width < 2 or body.translate(None, b"0123456789.eE-,\t \n") or _has_padded_id(body):
        return None
    kind = np.dtype([("ends", np.int64, (2,)), ("values", float, (width - 2,))])
    try:
        with warnings.catch_warnings(action="error"):
            delimiter = None if sheet.delimiter == WHITESPACE else sheet.delimiter
            rows = np.loadtxt(io.BytesIO(body), kind, comments=None, delimiter=delimiter)
    except (ValueError, Warning):
        return None
    ends, values = rows["ends"], np.array(rows["values"])
    counts = len(rows) - 1 in (*ends[0], *values[0])
    if len(rows) != body.count(b"\n") + 1 or counts or ends.min() < 0 or not np.isfinite(values).all():
        return None
    ids, indices = _distinct(ends)
    if len(ids) <= 2:
        return None
    names = [header[c] if header and header[c] else f"column {c + 1}" for c in range(2, width)]
    labels = list(map(str, ids.tolist()))
    edges = Edges(file.name, labels, indices[:, 0], indices[:, 1], names, lambda chosen: values[:, chosen])
    edges.lines = np.arange(first_line, first_line + len(rows), dtype=np.int32)
    edges.remarks = ["a header" if header else "no header", *sheet.remarks]
    _heed_comments(edges, sheet.comments)
    return edges


def _has_padded_id(body: bytes) -> bool:
    """Whether a cell starts with a sign or a spare zero, which reading it as a number would lose."""
    codes = np.frombuffer(b"\n" + body + b"\n", np.uint8)
    padded = (codes[1:-1] == ord("0")) & (codes[2:] >= ord("0"))
    return bool(np.any((codes[:-2] < ord("-")) & (padded | (codes[1:-1] == ord("-")))))


def _distinct(ids: Array) -> tuple[Array, Array]:
    """The sorted distinct ids, and each entry's index among them."""
    if ids.max() > 4 * ids.size:
        distinct, indices = np.unique(ids, return_inverse=True)
        return distinct, indices.reshape(ids.shape).astype(np.int32)
    present = np.zeros(ids.max() + 1, bool)
    present[ids] = True
    return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[ids]
