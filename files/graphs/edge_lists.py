"""Edge lists: SNAP, KONECT, NetworkX's, CSV, TSV, xlsx, data frames and lists of pairs."""

import ast
import dataclasses
import functools
import itertools
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from .. import frames
from ..cells import SAMPLE, Row, Sheet
from ..delimited import WHITESPACE
from ..header import numeric_columns, take_header
from ..labels import whole_number
from ..numerals import NA, is_gap, is_number
from ..tables import Table, tabulate
from . import matrices
from .edges import Edges, Record, Wanted, between
from .ends import asides, both_ways, end_columns, names_ends
from .numbered import is_count

MOST_COLUMNS = 100  # With more, a long file may be a matrix.
_ARROWS = {"->", "--", "<->", "<-", "=>", "-", ">", "→", ":"}


def from_rows(rows: Sequence[Any], wanted: Wanted) -> Edges:
    sheet = frames.from_listed("graph", rows)
    if sheet.file.header is None:
        sheet.file = dataclasses.replace(sheet.file, header=names_ends(sheet.rows[0]) and not _recurs(sheet, 0))
    return from_sheet(sheet, wanted)


def from_sheet(sheet: Sheet, wanted: Wanted) -> Edges:
    if sheet.bulk is not None:
        return _in_bulk(sheet, wanted) or from_sheet(sheet.bulk.split_fully(), wanted)
    if not sheet.rows:
        raise sheet.error("it has no edges: give a line for each, with its two ends")
    matrices.ticks_as_bits(sheet)
    if square := matrices.labelled_square(sheet):
        return square
    header = _take_header(sheet)
    records = _take_dictionaries(sheet)
    if header is None:
        _refuse_neighbour_lists(sheet)
    table = tabulate(sheet, header)
    if matrix := _as_matrix(table, len(sheet)):
        return matrices.from_table(matrix)
    ends = end_columns(table, wanted)
    edges = between(sheet.name, *_ends_of(table, sheet, ends))
    others = _describe(edges, table, sheet, ends)
    edges.lines = np.array(sheet.lines)
    edges.read_columns = lambda chosen: table.fractions([others[column] for column in chosen], scale=False)
    if records:
        edges.attach(records)
    if (declared := both_ways(table)) is not None:
        edges.declare(declared)
    return _with_zeros_noted(edges)


def _with_zeros_noted(edges: Edges) -> Edges:
    values = list(itertools.takewhile(lambda value: value is not None, map(whole_number, edges.labels)))
    if len(set(values)) < len(values) == len(edges.labels):
        edges.remarks.append("ids that differ only in their zeros are different nodes")
    return edges


def _in_bulk(sheet: Sheet, wanted: Wanted) -> Edges | None:
    """None if the first rows show anything but plain edges."""
    bulk, header = sheet.bulk, _take_header(sheet)
    assert bulk is not None
    width = 2 + bulk.values.shape[1]
    may_be_counts = len(bulk.ids) - 1 in (*bulk.ids[0], *bulk.values[0])
    if sheet.lines[0] != bulk.first_line or may_be_counts or bulk.ids.min() < 0 or len(bulk.ids) - 1 <= width:
        return None
    table = tabulate(sheet, header)
    if (
        table.shape[1] != width
        or any("%" in name for name in header or ())
        or _as_matrix(table, len(bulk.ids))
        or asides(table)
        or end_columns(table, wanted) != (0, 1)
    ):
        return None
    ids, indices = _distinct(bulk.ids)
    edges = Edges(sheet.name, list(map(str, ids.tolist())), indices[:, 0], indices[:, 1])
    _describe(edges, table, sheet, (0, 1))
    values = bulk.values
    edges.lines = np.arange(bulk.first_line, bulk.first_line + len(values), dtype=np.int32)
    edges.read_columns = lambda chosen: values[:, chosen]
    return edges


def _as_matrix(table: Table, n_rows: int) -> Table | None:
    return None if table.header and names_ends(table.header) else matrices.as_matrix(table, n_rows)


def _describe(edges: Edges, table: Table, sheet: Sheet, ends: tuple[int, int]) -> list[int]:
    """Say what was read, heed the first comment, and return the columns that may be weights."""
    others = table.without([*ends, *asides(table)])
    edges.columns, edges.positions = list(map(table.title, others)), [column + 1 for column in others]
    edges.numeric = [at for at, column in enumerate(others) if table.holds_numbers(column)]
    edges.unit, edges.end_names = sheet.unit, (table.title(ends[0]), table.title(ends[1]))
    edges.remarks = ["a header" if table.header else "no header", *sheet.remarks]
    first = sheet.comments[0].lower() if sheet.comments else ""
    if re.match(r"%\s*sym\b|#\s*undirected graph", first):
        edges.directed = False
    edges.two_sided = bool(re.match(r"%\s*bip\b", first))
    edges.may_remove = bool(re.match(r"%\s*(sym|asym|bip)\s+(dynamic|unweighted|positive)\b", first))
    return others


def _ends_of(table: Table, sheet: Sheet, ends: tuple[int, int]) -> tuple[Row, Row]:
    tails, heads = (table.text(column) for column in ends)
    for column, cells in zip(ends, (tails, heads), strict=True):
        if "" in cells:
            fix = "add the missing one" + ", or give delimiter" * bool(sheet.delimiter)
            raise sheet.error(f"an edge needs two ends: {fix}", cells.index(""))
        numeric = not table.is_text(column)
        if numeric and not (table.header and names_ends(table.header)) and table.shape[1] > 2:
            for row in (row for row, cell in enumerate(cells[:SAMPLE]) if re.fullmatch(r"0[.,]\d*[1-9]\d*", cell)):
                fix = "name the ends source and target in a header, or give a matrix of numbers alone"
                raise InputError(f"{table.place(row, column)}: {cells[row]} looks like no node: {fix}")
        for cell in dict.fromkeys(cell for cell in cells if numeric or cell[0] == "#" or "/" in cell):
            if not cell.isdecimal() and cell != NA and is_gap(cell):
                raise InputError(
                    f"{table.place(cells.index(cell), column)}: {cell!r} is no node: name it, or remove the row"
                )
    if sheet.delimiter == WHITESPACE and table.header is None and table.shape[1] > 2 and ends == (0, 1):
        if set(heads) <= _ARROWS or (set(tails) <= {"e", "a", "v"} and all(map(is_count, heads + table.text(2)))):
            raise sheet.error("these lines are no plain edges: give just the two ends on each, or add a header", 0)
        for row, cell in enumerate(table.text(2)):
            if not (is_gap(cell) or is_number(cell) or (is_number(tails[0]) and is_number(heads[0]))):
                raise sheet.error(f"{cell[:60]!r} is a third name: put names with spaces in quotes", row)
    return _without_points(tails, heads)


def _without_points(tails: Row, heads: Row) -> tuple[Row, Row]:
    """pandas may write one column of ids as 2 and the other as 2.0."""
    if tails[0].endswith(".0") != heads[0].endswith(".0"):
        floats, whole = (tails, heads) if tails[0].endswith(".0") else (heads, tails)
        plain = [cell.removesuffix(".0") for cell in floats]
        if all(map(str.isdecimal, plain)) and not set(plain).isdisjoint(whole):
            return (plain, heads) if floats is tails else (tails, plain)
    return tails, heads


def _refuse_neighbour_lists(sheet: Sheet) -> None:
    """Rows of uneven length, each with a node of its own and then only nodes."""
    rows = sheet.rows
    if len(set(map(len, rows))) > 1 and not sheet.trimmed and len({row[0] for row in rows}) == len(rows):
        further = [cell for row in rows for cell in row[2:]]
        if len(further) > 1 and (all(map(is_count, further)) or not any(map(is_number, further))):
            fix = "end the file's name in .adjlist if each line lists a node's neighbours, or else add a header"
            raise sheet.error(f"its lines differ in length, so it may be no list of edges: {fix}")


def _take_header(sheet: Sheet) -> Row | None:
    """Remove any title, header or line of counts from the rows, and return the header."""
    header = take_header(sheet, names_ends, functools.partial(_recurs, sheet))
    if header is None and sheet.file.header is None:
        if sheet.bulk is None and _is_counts(sheet):
            sheet.skip(1, "taken as the counts of nodes and edges")
        elif not numeric_columns(sheet.rows, sheet.width()) and _may_be_header(sheet):
            raise sheet.error("this may be a header or an edge: give header as true or false", 0)
    return header


def _recurs(sheet: Sheet, at: int) -> bool:
    names = {*sheet.rows[at][:2]} - {""}
    return len(sheet.rows[at]) > 1 and (any(cell in names for row in sheet.rows[at + 1 :] for cell in row[:2]))


def _may_be_header(sheet: Sheet) -> bool:
    """Names that occur nowhere else cannot be told from a header."""
    return len(sheet.rows) > 1 and not _recurs(sheet, 0) and not sheet.rows[0][0].startswith("(")


def _is_counts(sheet: Sheet) -> bool:
    first, *rest = sheet.rows
    if not (rest and 2 <= len(first) <= 3 and all(map(is_count, first))) or int(first[-1]) != len(rest):
        return False
    nodes = {cell for row in rest for cell in row[:2]}
    if sum(map(int, first[:-1])) < len(nodes):
        return False
    if len(first) == len(rest[0]) and {*first[:2]} <= nodes:
        fix = "give header as true to skip it, or false to keep it"
        raise sheet.error(f"this may be an edge, or the counts of nodes and edges: {fix}", 0)
    return True


def _take_dictionaries(sheet: Sheet) -> list[Record]:
    """Remove NetworkX's `{'weight': 0.5}` cells from the rows, and return them."""
    if not any(len(row) == 3 and row[2].startswith("{") for row in sheet.rows):
        return []
    parsed: dict[str, Any] = {"{}": {}}
    records = []
    for at, row in enumerate(sheet.rows):
        cell = row.pop() if len(row) > 2 else "{}"
        if cell not in parsed:
            try:
                with warnings.catch_warnings(action="ignore"):
                    plain = re.sub(r"np\.(?:float|int)\d+(?=\()", "", cell)
                    parsed[cell] = ast.literal_eval(plain) if len(cell) < 10_000 else None
            except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                parsed[cell] = None
        if not isinstance(parsed[cell], dict) or len(row) > 2:
            raise sheet.error("expected two ends and a dictionary such as {'weight': 0.5}", at)
        records.append(parsed[cell])
    return records


def _distinct(ids: Array) -> tuple[Array, Array]:
    """The sorted distinct ids, and each entry's index among them."""
    if ids.max() > 4 * ids.size:
        distinct, indices = np.unique(ids, return_inverse=True)
        return distinct, indices.reshape(ids.shape).astype(np.int32)
    present = np.zeros(ids.max() + 1, bool)
    present[ids] = True
    return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[ids]
