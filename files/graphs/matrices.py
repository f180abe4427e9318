"""Read adjacency matrices from arrays, SciPy, Matrix Market and tables, and tell them from lists of edges."""

import dataclasses
import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..cells import SAMPLE, Row, Sheet
from ..header import MOST_ABOVE
from ..numerals import is_gap, is_number, parse
from ..roles import WEIGHT, heads_labels, is_index
from ..source import DataFile
from ..tables import Table, tabulate
from ..totals import names_total, refuse_totals
from .edges import Edges, check_counts

_TICKS = ({"true", "false", ""}, {"yes", "no", ""}, {"x", ""})  # The ways to tick a matrix's cells.
_BITS = {"true": "1", "yes": "1", "x": "1", "false": "0", "no": "0", "": "0"}
_NO_EDGE = ("", "-")  # What a pivot table shows where there is no edge.
_CLOCK_SECONDS = 10**8  # A number from here up looks like a Unix time.


def from_matrix(name: str, matrix: Any, first_label: int = 0, repeats_sum: bool = True) -> Edges:
    """Return an edge for each entry of a dense or sparse matrix that is not 0.

    Rows and columns are numbered from `first_label`. With `repeats_sum`, a sparse matrix's repeats are added up.
    """
    import scipy.sparse

    try:
        if not scipy.sparse.issparse(matrix):
            matrix = np.array(matrix, dtype=float)
        if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be a path, a NetworkX graph, a list of edges, or a matrix of real numbers"
        ) from None
    check_counts(name, max(matrix.shape), 0)
    entries = scipy.sparse.coo_array(matrix)
    if repeats_sum and not getattr(matrix, "has_canonical_format", True):
        entries = entries.tocsr().tocoo()
    tails = entries.row
    heads = entries.col
    values = entries.data
    if not values.all():
        is_edge = values != 0
        tails = tails[is_edge]
        heads = heads[is_edge]
        values = values[is_edge]
    rows, columns = (range(first_label, first_label + size) for size in matrix.shape)
    edges = Edges(name, rows, tails, heads, head_labels=columns, end_names=("the rows", "the columns"))
    edges.weigh(values)
    if not np.isfinite(values).all():
        raise InputError(f"{edges.place(int(np.argmin(np.isfinite(values))))}: give a finite number")
    return edges


def from_matrix_market(file: DataFile, text: str) -> Edges:
    """Read a Matrix Market file. A symmetric one is an undirected graph."""
    import scipy.io

    # Network Repository opens with one percent sign, and SciPy takes no plus sign before a number.
    text = "%%" + re.sub(r"\n\s*\n", "\n", text.strip().lstrip("%")) + "\n"
    content = re.sub(rb"(?<=\s)\+", b"", text.encode())
    n_rows, n_columns, n_entries, layout, kind, symmetry = scipy.io.mminfo(io.BytesIO(content))
    check_counts(file.name, max(n_rows, n_columns), n_entries)
    if n_entries > len(content):
        raise ValueError(f"its header promises {n_entries:,} entries, more than the file holds")
    _check_entries(content, layout, kind)
    # A pattern has nothing to sum, and a symmetric file may list both triangles.
    repeats_sum = kind != "pattern" and symmetry == "general"
    edges = from_matrix(file.name, scipy.io.mmread(io.BytesIO(content)), 1, repeats_sum)
    if symmetry == "symmetric":
        edges.keep(np.flatnonzero(edges.tails >= edges.heads))
        edges.directed = False
    return edges


def _check_entries(content: bytes, layout: str, kind: str) -> None:
    """Refuse a faulty line of Matrix Market, since SciPy reads 0,5 as 0 and ignores what follows an entry."""
    body = re.sub(rb"(?m)^%.*\n", b"", content).partition(b"\n")[2]
    n_cells = 0 if kind == "pattern" else 1
    if layout == "coordinate":
        n_cells += 2
    numeral = rb"[-+]?\d+" if kind == "integer" else rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
    if odd := re.search(rb"(?m)^(?![ \t]*(?:%s(?:[ \t]+|$)){%d}$).+" % (numeral, n_cells), body):
        raise ValueError(f"{odd[0][:60].decode(errors='replace')!r} is not a {kind} entry")


def _are_probabilities(values: Array) -> bool:
    return bool(np.all((values >= 0) & (values <= 1)))


def _are_whole(values: Array) -> bool:
    return bool(np.all(values[np.isfinite(values)] % 1 == 0))


def _cannot_be_edges(values: Array, n_rows: int) -> bool:
    """Tell whether a table's first two columns are no pairs of nodes. `values` has the first of its `n_rows` rows."""
    ends = values[:, :2]
    width = values.shape[1]
    if not _are_whole(ends):
        return width > 2 or _are_probabilities(ends)
    if width < 3:
        return False
    # Two nodes have at most four arcs between them, so many rows of 0 and 1 are a matrix.
    if np.isin(ends, (0, 1)).all() and (n_rows > 4 or n_rows == width or (n_rows > 2 and width > 3)):
        return True
    if n_rows != width:
        return False
    square = np.nan_to_num(values[:, : len(values)])
    if not square.diagonal().any():
        return True
    return np.array_equal(square, square.T) and (width > 3 or np.ptp(square.diagonal()) == 0)


def rows_are_matrix(rows: Sequence[Any]) -> bool:
    """Tell whether a list of rows is a matrix, and not a list of edges.

    Lists of probabilities are, and so are rows of numbers that cannot be edges. Tuples are edges otherwise.
    """
    if any(isinstance(cell, (str, tuple, dict)) for cell in rows[0]) or hasattr(rows[0], "_fields"):
        return False
    try:
        values = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return False
    if values.ndim != 2 or values.shape[1] < 2 or _cannot_be_edges(values[:SAMPLE], len(values)):
        return True
    if isinstance(rows[0], tuple):
        return False
    return _are_probabilities(values) or (values.shape[1] > 3 and _are_whole(values))


def ticks_as_bits(sheet: Sheet) -> None:
    """Turn a matrix of true and false, or of crosses, into 1 and 0."""
    last = sheet.rows[-SAMPLE:][1:]
    cells = {cell.lower() for row in last for cell in row[1:]}
    if max(map(len, sheet.rows[:SAMPLE])) <= 2 or not last:
        return
    if not any(cells <= marks for marks in _TICKS) or sheet.rows[0][0] == last[0][0]:
        return
    start = 0 if last[0][0].lower() in _BITS else 1  # The first column may hold labels.
    for row in sheet.rows:
        if all(cell.lower() in _BITS for cell in row[start:]):
            padding = ["0"] * (len(sheet.rows[0]) - len(row))
            row[start:] = [_BITS[cell.lower()] for cell in row[start:]] + padding


def labelled_square(sheet: Sheet) -> Edges | None:
    """Read a square matrix whose header has the names of its rows, with or without a corner. Else return None."""
    rows = sheet.rows
    width = max(map(len, rows[:SAMPLE]))
    at = len(rows) - width  # Where the header of a square would be.
    if at == 1 and width > 2 and sheet.file.header is None and _numbers_a_square(rows):
        return _from_table(tabulate(sheet, sheet.pop()), labelled=False)
    if width < 3 or not 0 <= at <= MOST_ABOVE or sheet.file.header is False:
        return None
    if not _heads_a_square(rows[at], rows[at + 1 :], is_declared=bool(sheet.file.header)):
        return None
    if sheet.file.header is None and not rows[at][0] and _may_be_weights(rows[at][1:], rows[at + 1 :]):
        fix = "fill in the first cell, or give header as true"
        raise sheet.error(f"these may be the nodes' names, or a matrix's first row: {fix}", at)
    sheet.skip(at, "skipped as a title")
    header = sheet.pop()
    if len(header) != width:
        header = ["", *header]
    return _from_table(tabulate(sheet, header), labelled=True)


def _heads_a_square(header: Row, body: list[Row], is_declared: bool) -> bool:
    """Tell whether `header` names the rows of `body`. `is_declared` says that the user promised a header."""
    names = [row[0] for row in body]
    has_corner = len(header) == len(body) + 1
    column_names = header[1:] if has_corner else header
    if len(set(names)) < len(names) or sorted(names) != sorted(column_names):
        return False
    if not is_declared:
        # A symmetric matrix's first row is its first column, too.
        corner = header[0] if has_corner else ""
        corner_is_entry = not re.fullmatch(r"\D*|Unnamed: 0", corner) or (corner != "" and is_gap(corner))
        if is_number(header[-1]) and corner_is_entry:
            return False
        if is_number(header[0]) and (has_corner or len(body) < 3):
            return False
    return all(is_gap(cell) or is_number(cell) for cell in body[-1][1:])


def _may_be_weights(names: Row, rows: list[Row]) -> bool:
    """Tell whether `names` are numbers in no order, not a count from 0 or 1, and like the entries below."""
    numbers = [number for name in names if (number := parse(name)) is not None]
    counts = sorted(numbers) in (list(range(len(names))), list(range(1, len(names) + 1)))
    if len(numbers) < len(names) or counts or numbers == sorted(numbers):
        return False
    return any(min(numbers) <= (parse(cell) or 0) <= max(numbers) for row in rows for cell in row[1:] if parse(cell))


def _numbers_a_square(rows: list[Row]) -> bool:
    """Tell whether the first row counts the columns of a square with a zero diagonal."""
    diagonal = (row[at] if at < len(row) else "" for at, row in enumerate(rows[1:]))
    return rows[0] == list(map(str, range(len(rows) - 1))) and all(parse(cell) == 0 for cell in diagonal)


def as_matrix(table: Table, n_rows: int) -> Table | None:
    """Return the table without remarks and with its labels first, if it is a matrix. It must name no ends."""
    assert table.sheet is not None
    if table.header:
        kept = table.without(table.remarks())
        labels = [c for c, name in enumerate(table.header) if heads_labels(name) and table.is_text(c)][:1]
        order = labels + [column for column in kept if column not in labels]
        if order != list(range(table.shape[1])):
            rows = [[row[column] if column < len(row) else "" for column in order] for row in table.sheet.rows]
            header = [table.header[column] for column in order]
            sheet = dataclasses.replace(table.sheet, rows=rows)
            table = Table(table.name, header, (len(rows), len(order)), sheet)
    return table if table.shape[1] > 1 and _is_matrix(table, n_rows) else None


def _is_matrix(table: Table, n_rows: int) -> bool:
    """Tell a matrix from a list of edges, and refuse a table that may be either."""
    labelled = _has_row_labels(table)
    columns = range(int(labelled), table.shape[1])
    if len(columns) < 2 or any(map(table.is_text, columns)):
        return False
    values = _first_entries(table, columns.start)
    if labelled and table.is_text(0):
        if not _are_whole(values[:, 0]) or _header_shows_matrix(table, values):
            return True
        in_doubt = n_rows > 1 and len(columns) > 2 and _are_whole(values) and not _ends_as_edges(table, values)
    else:
        corner = table.header[0] if table.header else ""
        if _cannot_be_edges(values, n_rows) or (labelled and not is_index(corner) and _numbered(table)):
            return True
        in_doubt = len(columns) > 4 and _are_whole(values) and n_rows <= 3 * len(columns)
    if in_doubt:
        fix = "name the ends source and target in a header, or name the matrix's rows and columns below an empty corner"
        raise InputError(f"{table.name}: this may be a matrix or a list of edges: {fix}")
    return False


def _first_entries(table: Table, start: int) -> Array:
    """Return the numbers in the table's top left, from column `start` on, with NaN for any other cell."""
    assert table.sheet is not None
    width = table.shape[1]
    cells = [(row + [""] * width)[start:width][:SAMPLE] for row in table.sheet.rows[:SAMPLE]]
    known = {cell: parse(cell) if "," not in cell else parse(cell, ",") for cell in set().union(*cells)}
    return np.array([[known[cell] for cell in row] for row in cells], float)


def _header_shows_matrix(table: Table, values: Array) -> bool:
    """Tell whether there is a header that starts as an index does, repeats rows' names, or stands over 0s and 1s."""
    if not table.header:
        return False
    shares_names = len(set(table.header[1:]).intersection(table.text(0))) > 1
    only_bits = len(values) > 1 and bool(np.isin(np.nan_to_num(values), (0, 1)).all())
    return is_index(table.header[0]) or shares_names or only_bits


def _ends_as_edges(table: Table, values: Array) -> bool:
    """Tell whether a later column is called a weight, or the last has Unix times, as KONECT's does."""
    has_clock = values[:, -1].min() >= _CLOCK_SECONDS and values[:, :-1].max() < _CLOCK_SECONDS
    return bool(has_clock) or any(column > 1 for column in table.named(WEIGHT))


def _numbered(table: Table) -> bool:
    """Tell whether the columns after the first are headed by whole numbers, or by nothing."""
    return all(map(str.isdecimal, (table.header or ())[1:]))


def _has_row_labels(table: Table) -> bool:
    """Tell whether the first column names the rows."""
    first = table.text(0)
    if len(set(first)) < len(first):
        return False
    corner = table.header[0] if table.header else None
    if table.is_text(0) or corner is None:
        return table.is_text(0)
    return is_index(corner) or (heads_labels(corner) and _numbered(table))


def from_table(table: Table) -> Edges:
    """Read a table that is known to be a matrix."""
    return _from_table(table, _has_row_labels(table))


def _from_table(table: Table, labelled: bool) -> Edges:
    """Read a matrix from a table, whose first column names the rows if it is `labelled`."""
    assert table.sheet is not None
    sheet = table.sheet
    columns = range(int(labelled), table.shape[1])
    refuse_totals(sheet)
    n_blank = 0
    if labelled and table.header is not None:
        n_blank = sum(cell in _NO_EDGE for column in columns for cell in table.text(column))
    if n_blank:
        table = dataclasses.replace(table, sheet=_blanks_as_zeros(sheet, table.shape[1]))

    edges = from_matrix(table.name, table.numbers(columns))
    edges.lines = np.array(sheet.lines)[edges.tails]
    edges.unit = sheet.unit
    _take_labels(edges, table, labelled)
    edges.remarks = ["read as a matrix"]
    if n_blank:
        edges.remarks.append(f"{n_blank:,} empty cells taken as no edge")
    edges.remarks += sheet.remarks
    return edges


def _blanks_as_zeros(sheet: Sheet, width: int) -> Sheet:
    padded = (row + [""] * (width - len(row)) for row in sheet.rows)
    rows = [[row[0], *("0" if cell in _NO_EDGE else cell for cell in row[1:])] for row in padded]
    return dataclasses.replace(sheet, rows=rows)


def _take_labels(edges: Edges, table: Table, labelled: bool) -> None:
    """Name the rows and the columns. If a square names only one of them, the names serve for both."""
    start = int(labelled)
    width = table.shape[1] - start
    if table.header:
        edges.head_labels = _distinct(table, table.header[start:], "column")
    if labelled:
        edges.labels = _distinct(table, table.text(0), "row")
    has_r_defaults = edges.head_labels == [f"V{column + 1}" for column in range(width)]  # R's own V1, V2, ...
    if table.shape[0] == width and (labelled != bool(table.header) or has_r_defaults):
        edges.names_square = edges.labels if labelled else edges.head_labels


def _distinct(table: Table, cells: list[str], what: str) -> list[str]:
    """Return the names of the rows or of the columns. Refuse a blank, a repeat, and totals."""
    seen = {""}
    for cell in cells:
        if cell in seen:
            fault = f"two {what}s are called {cell[:60]!r}" if cell else f"a {what} has no name"
            raise InputError(f"{table.name}: in this matrix {fault}: give each a name of its own")
        seen.add(cell)
    if names_total(cells[-1]):
        raise InputError(f"{table.name}: its last {what} looks like totals: remove it, or rename it")
    return list(map(str, cells))
