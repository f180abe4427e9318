"""Edge lists: SNAP, KONECT, NetworkX's, CSV, TSV, xlsx, data frames and lists of pairs."""

import ast
import dataclasses
import functools
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from .. import frames
from ..cells import SAMPLE, Row, Sheet
from ..columns import Columns
from ..delimited import WHITESPACE
from ..header import numeric_columns, take_header
from ..labels import whole_number
from ..numerals import NA, is_gap, is_number
from ..tables import Table, tabulate
from . import matrices
from .edges import Edges, Record, Wanted, between
from .ends import DIRECTION, SOURCE, TARGET, both_ways, edge_columns, names_ends, other_columns
from .numbered import is_count

_ARROWS = {"->", "--", "<->", "<-", "=>", "-", ">", "→", ":"}
_FRACTION = re.compile(r"0[.,]\d*[1-9]\d*")
_LONGEST_DICTIONARY = 10_000


def from_rows(rows: Sequence[Any], wanted: Wanted) -> Edges:
    """Return the edges in a list of tuples or of dictionaries. `wanted` names the weights."""
    sheet = frames.from_listed("graph", rows)
    if sheet.file.header is None:
        has_header = names_ends(sheet.rows[0]) and not _recurs(sheet, 0)
        sheet.file = dataclasses.replace(sheet.file, header=has_header)
    return from_sheet(sheet, wanted)


def from_sheet(sheet: Sheet, wanted: Wanted) -> Edges:
    """Return the edges in a sheet, which may also turn out to be a matrix. `wanted` names the weights."""
    if sheet.bulk is not None:
        return _in_bulk(sheet, wanted) or from_sheet(sheet.bulk.split_fully(), wanted)
    if not sheet.rows:
        raise sheet.error("it has no edges: give a line for each, with its two ends")
    if not sheet.file.roles:
        matrices.ticks_as_bits(sheet)
        square = matrices.labelled_square(sheet)
        if square is not None:
            return square
    header = _take_header(sheet)
    records = _take_dictionaries(sheet)
    if header is None:
        _refuse_neighbour_lists(sheet)
    table = tabulate(sheet, header)
    matrix = _as_matrix(table, len(sheet))
    if matrix is not None:
        return matrices.from_table(matrix)

    columns = edge_columns(table, wanted)
    edges = between(sheet.name, *_ends(columns, sheet))
    others = _describe(edges, columns, sheet)
    edges.lines = np.array(sheet.lines)
    edges.read_columns = lambda chosen: table.fractions([others[column] for column in chosen], scale=False)
    if records:
        edges.attach(records)
    declared = both_ways(columns)
    if declared is not None:
        edges.declare(declared)
    if _differ_only_in_zeros(edges.labels):
        edges.remarks.append("ids that differ only in their zeros are different nodes")
    return edges


def _in_bulk(sheet: Sheet, wanted: Wanted) -> Edges | None:
    """The edges in the sheet's bulk, or None if its first rows show anything but plain edges."""
    bulk = sheet.bulk
    assert bulk is not None
    header = _take_header(sheet)
    n_rows = len(bulk.ids)
    width = 2 + bulk.values.shape[1]
    may_start_with_counts = n_rows - 1 in (*bulk.ids[0], *bulk.values[0])
    if sheet.lines[0] != bulk.first_line or may_start_with_counts or bulk.ids.min() < 0 or n_rows - 1 <= width:
        return None
    table = tabulate(sheet, header)
    if table.shape[1] != width or any("%" in name for name in header or ()) or _as_matrix(table, n_rows):
        return None
    columns = edge_columns(table, wanted)
    if columns[SOURCE] + columns[TARGET] + other_columns(columns) != list(range(width)):
        return None
    ids, indices = _distinct(bulk.ids)
    edges = Edges(sheet.name, list(map(str, ids.tolist())), indices[:, 0], indices[:, 1])
    _describe(edges, columns, sheet)
    values = bulk.values  # The ids need not be kept.
    edges.lines = np.arange(bulk.first_line, bulk.first_line + n_rows, dtype=np.int32)
    edges.read_columns = lambda chosen: values[:, chosen]
    return edges


def _distinct(ids: Array) -> tuple[Array, Array]:
    """The sorted distinct ids, and each entry's index among them."""
    if ids.max() > 4 * ids.size:
        distinct, indices = np.unique(ids, return_inverse=True)
        return distinct, indices.reshape(ids.shape).astype(np.int32)
    is_present = np.zeros(ids.max() + 1, bool)  # Dense ids need no sorting.
    is_present[ids] = True
    index = np.cumsum(is_present, dtype=np.int32) - 1
    return np.flatnonzero(is_present), index[ids]


def _as_matrix(table: Table, n_rows: int) -> Table | None:
    if table.file.roles or (table.header and names_ends(table.header)):
        return None
    return matrices.as_matrix(table, n_rows)


def _describe(edges: Edges, columns: Columns, sheet: Sheet) -> list[int]:
    """Say what was read, heed the first comment, and return the table's columns that may be weights."""
    table = columns.table
    others = other_columns(columns)
    edges.table_columns = columns
    edges.columns = list(map(table.title, others))
    edges.positions = [column + 1 for column in others]
    edges.numeric = [at for at, column in enumerate(others) if table.holds_numbers(column)]
    edges.unit = sheet.unit
    edges.end_names = (table.title(columns[SOURCE][0]), table.title(columns[TARGET][0]))
    edges.remarks = ["a header" if table.header else "no header", *sheet.remarks]
    edges.remarks.append(columns.words(SOURCE, TARGET, DIRECTION))

    comment = sheet.comments[0].lower() if sheet.comments else ""  # SNAP and KONECT describe the graph there.
    if re.match(r"%\s*sym\b|#\s*undirected graph", comment):
        edges.directed = False
    edges.two_sided = bool(re.match(r"%\s*bip\b", comment))
    edges.may_remove = bool(re.match(r"%\s*(sym|asym|bip)\s+(dynamic|unweighted|positive)\b", comment))
    return others


def _ends(columns: Columns, sheet: Sheet) -> tuple[Row, Row]:
    """The labels of each edge's source and of its target."""
    table = columns.table
    ends = columns[SOURCE] + columns[TARGET]
    are_named = bool(table.file.roles) or bool(table.header and names_ends(table.header))
    tails, heads = (_nodes(table, sheet, column, are_named) for column in ends)
    is_bare = sheet.delimiter == WHITESPACE and table.header is None and not are_named
    if is_bare and table.shape[1] > 2 and ends == [0, 1]:
        _refuse_other_lines(sheet, tails, heads, table.text(2))
    return _without_points(tails, heads)


def _nodes(table: Table, sheet: Sheet, column: int, is_named: bool) -> Row:
    """A column's cells, each of which must name a node."""
    cells = table.text(column)
    if "" in cells:
        fix = "add the missing one, or give delimiter" if sheet.delimiter else "add the missing one"
        raise sheet.error(f"an edge needs two ends: {fix}", cells.index(""))
    is_numeric = not table.is_text(column)
    if is_numeric and not is_named and table.shape[1] > 2:
        fix = "name the ends source and target in a header, or give a matrix of numbers alone"
        is_node = [not _FRACTION.fullmatch(cell) for cell in cells[:SAMPLE]]
        table.require(is_node, column, f"{{}} looks like no node: {fix}")
    # Among names, None or Unknown may be one. Only a mark such as #N/A cannot.
    suspects = {cell for cell in set(cells) if is_numeric or cell[0] == "#" or "/" in cell}
    gaps = {cell for cell in suspects if not cell.isdecimal() and cell != NA and is_gap(cell)}
    if gaps:
        table.require([cell not in gaps for cell in cells], column, "'{}' is no node: name it, or remove the row")
    return cells


def _refuse_other_lines(sheet: Sheet, tails: Row, heads: Row, thirds: Row) -> None:
    """Refuse lines such as `a -> b`, DIMACS's `e 1 2`, and names with spaces."""
    is_dimacs = set(tails) <= {"e", "a", "v"} and all(map(is_count, heads + thirds))
    if set(heads) <= _ARROWS or is_dimacs:
        raise sheet.error("these lines are no plain edges: give just the two ends on each, or add a header", 0)
    if is_number(tails[0]) and is_number(heads[0]):
        return
    worded = [row for row, cell in enumerate(thirds) if not (is_gap(cell) or is_number(cell))]
    if worded:
        raise sheet.error(f"{thirds[worded[0]][:60]!r} is a third name: put names with spaces in quotes", worded[0])


def _without_points(tails: Row, heads: Row) -> tuple[Row, Row]:
    """Take the .0 off a column of ids, since pandas may write one column as 2 and the other as 2.0."""
    if tails[0].endswith(".0") and not heads[0].endswith(".0"):
        return _as_whole(tails, heads), heads
    if heads[0].endswith(".0") and not tails[0].endswith(".0"):
        return tails, _as_whole(heads, tails)
    return tails, heads


def _as_whole(floats: Row, whole: Row) -> Row:
    plain = [cell.removesuffix(".0") for cell in floats]
    return plain if all(map(str.isdecimal, plain)) and not set(plain).isdisjoint(whole) else floats


def _differ_only_in_zeros(labels: Sequence[Any]) -> bool:
    """Whether all the labels are whole numbers, and two are the same number, as 7 and 007 are."""
    values = set()
    for label in labels:
        value = whole_number(label)
        if value is None:
            return False
        values.add(value)
    return len(values) < len(labels)


def _refuse_neighbour_lists(sheet: Sheet) -> None:
    """Refuse rows of uneven length, each with a node of its own and then only nodes."""
    rows = sheet.rows
    if len(set(map(len, rows))) == 1 or sheet.trimmed or len({row[0] for row in rows}) < len(rows):
        return
    further = [cell for row in rows for cell in row[2:]]
    if len(further) > 1 and (all(map(is_count, further)) or not any(map(is_number, further))):
        fix = "end the file's name in .adjlist if each line lists a node's neighbours, or else add a header"
        raise sheet.error(f"its lines differ in length, so it may be no list of edges: {fix}")


def _take_header(sheet: Sheet) -> Row | None:
    """Remove any title, header or line of counts from the rows, and return the header."""
    header = take_header(sheet, names_ends, functools.partial(_recurs, sheet))
    if header is None and sheet.file.header is None:
        if sheet.bulk is None and _starts_with_counts(sheet):
            sheet.skip(1, "taken as the counts of nodes and edges")
        elif not numeric_columns(sheet.rows, sheet.width()) and _may_start_with_header(sheet):
            raise sheet.error("this may be a header or an edge: give header as true or false", 0)
    return header


def _recurs(sheet: Sheet, at: int) -> bool:
    """Whether a name at the start of a row comes again further down, as a node's does."""
    if len(sheet.rows[at]) < 2:
        return False
    names = set(sheet.rows[at][:2]) - {""}
    return any(cell in names for row in sheet.rows[at + 1 :] for cell in row[:2])


def _may_start_with_header(sheet: Sheet) -> bool:
    """Names that occur nowhere else cannot be told from a header."""
    return len(sheet.rows) > 1 and not _recurs(sheet, 0) and not sheet.rows[0][0].startswith("(")


def _starts_with_counts(sheet: Sheet) -> bool:
    """Whether the first row has the numbers of nodes and of edges."""
    first, *rest = sheet.rows
    if not rest or len(first) not in (2, 3) or not all(map(is_count, first)):
        return False
    counts = list(map(int, first))
    if len(rest) not in counts[1:]:
        return False
    nodes = {cell for row in rest for cell in row[:2]}
    ends_with_edges = counts[-1] == len(rest) and sum(counts[:-1]) >= len(nodes)
    is_p_median = counts[:2] == [len(nodes), len(rest)] and counts[-1] <= len(nodes)  # OR-Library's `nodes edges p`.
    if not (ends_with_edges or is_p_median):
        return False
    if len(first) == len(rest[0]) and set(first[:2]) <= nodes:
        fix = "give header as true to skip it, or false to keep it"
        raise sheet.error(f"this may be an edge, or the counts of nodes and edges: {fix}", 0)
    return True


def _take_dictionaries(sheet: Sheet) -> list[Record]:
    """Remove NetworkX's `{'weight': 0.5}` cells from the rows, and return them."""
    if not any(len(row) == 3 and row[2].startswith("{") for row in sheet.rows):
        return []
    parse_once = functools.cache(_literal)
    records = []
    for at, row in enumerate(sheet.rows):
        record = parse_once(row.pop() if len(row) > 2 else "{}")
        if not isinstance(record, dict) or len(row) > 2:
            raise sheet.error("expected two ends and a dictionary such as {'weight': 0.5}", at)
        records.append(record)
    return records


def _literal(cell: str) -> Any:
    """The Python value that a cell spells, or None."""
    if len(cell) >= _LONGEST_DICTIONARY:
        return None
    plain = re.sub(r"np\.(?:float|int)\d+(?=\()", "", cell)
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.literal_eval(plain)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None
