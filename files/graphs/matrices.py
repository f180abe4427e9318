"""Adjacency matrices: arrays, SciPy's, Matrix Market, and tables."""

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

_TICKS = ({"true", "false", ""}, {"yes", "no", ""}, {"x", ""})


def from_matrix(name: str, matrix: Any, first_label: int = 0, repeats_sum: bool = True) -> Edges:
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
    tails, heads, values = entries.row, entries.col, entries.data
    if not values.all():
        tails, heads, values = tails[values != 0], heads[values != 0], values[values != 0]
    rows, columns = (range(first_label, first_label + size) for size in matrix.shape)
    edges = Edges(name, rows, tails, heads, head_labels=columns, end_names=("the rows", "the columns"))
    edges.weigh(values)
    if not np.isfinite(values).all():
        raise InputError(f"{edges.place(int(np.argmin(np.isfinite(values))))}: give a finite number")
    return edges


def from_matrix_market(file: DataFile, text: str) -> Edges:
    import scipy.io

    # Network Repository opens with one percent sign, and SciPy takes no plus sign before a number.
    content = re.sub(rb"(?<=\s)\+", b"", ("%%" + re.sub(r"\n\s*\n", "\n", text.strip().lstrip("%")) + "\n").encode())
    n_rows, n_columns, n_entries, layout, kind, symmetry = scipy.io.mminfo(io.BytesIO(content))
    check_counts(file.name, max(n_rows, n_columns), n_entries)
    if n_entries > len(content):
        raise ValueError(f"its header promises {n_entries:,} entries, more than the file holds")
    # SciPy reads 0,5 as 0 and ignores what follows an entry.
    body = re.sub(rb"(?m)^%.*\n", b"", content).partition(b"\n")[2]
    cells = 2 * (layout == "coordinate") + (kind != "pattern")
    numeral = rb"[-+]?\d+" if kind == "integer" else rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
    if odd := re.search(rb"(?m)^(?![ \t]*(?:%s(?:[ \t]+|$)){%d}$).+" % (numeral, cells), body):
        raise ValueError(f"{odd[0][:60].decode(errors='replace')!r} is not a {kind} entry")
    # A pattern has nothing to sum, and a symmetric file may list both triangles.
    repeats_sum = kind != "pattern" and symmetry == "general"
    edges = from_matrix(file.name, scipy.io.mmread(io.BytesIO(content)), 1, repeats_sum)
    if symmetry == "symmetric":
        edges.keep(np.flatnonzero(edges.tails >= edges.heads))
        edges.directed = False
    return edges


def _are_whole(values: Array) -> bool:
    return bool(np.all(values[np.isfinite(values)] % 1 == 0))


def _cannot_be_edges(values: Array, n_rows: int) -> bool:
    """Of the first rows of a table of numbers: whether its first two columns are no pairs of nodes."""
    ends, width = values[:, :2], values.shape[1]
    if width < 3 or not _are_whole(ends):
        return width > 2 or bool(np.all((ends >= 0) & (ends <= 1)) and not _are_whole(ends))
    if np.isin(ends, (0, 1)).all() and (n_rows > 4 or n_rows == width or (n_rows > 2 and width > 3)):
        return True
    if n_rows != width:
        return False
    square = np.nan_to_num(values[:, : len(values)])
    return not square.diagonal().any() or (
        np.array_equal(square, square.T) and (width > 3 or np.ptp(square.diagonal()) == 0)
    )


def rows_are_matrix(rows: Sequence[Any]) -> bool:
    """Lists of probabilities are, and so are rows of numbers that cannot be edges. Tuples are edges otherwise."""
    if any(isinstance(cell, (str, tuple, dict)) for cell in rows[0]) or hasattr(rows[0], "_fields"):
        return False
    try:
        values = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return False
    if values.ndim != 2 or values.shape[1] < 2 or _cannot_be_edges(values[:SAMPLE], len(values)):
        return True
    return not isinstance(rows[0], tuple) and (
        bool(np.all((values >= 0) & (values <= 1))) or (values.shape[1] > 3 and _are_whole(values))
    )


def ticks_as_bits(sheet: Sheet) -> None:
    """Turn a matrix of true and false, or of crosses, into 1 and 0."""
    last = sheet.rows[-SAMPLE:][1:]
    cells = {cell.lower() for row in last for cell in row[1:]}
    if (
        max(map(len, sheet.rows[:SAMPLE])) > 2
        and last
        and any(cells <= marks for marks in _TICKS)
        and sheet.rows[0][0] != last[0][0]
    ):
        bits = {"true": "1", "yes": "1", "x": "1", "false": "0", "no": "0", "": "0"}
        start = 1 if last[0][0].lower() not in bits else 0
        for row in sheet.rows:
            if all(cell.lower() in bits for cell in row[start:]):
                row[start:] = [bits[cell.lower()] for cell in row[start:]] + ["0"] * (len(sheet.rows[0]) - len(row))


def labelled_square(sheet: Sheet) -> Edges | None:
    """The matrix whose header has the names of its rows, with or without a corner."""
    rows, width = sheet.rows, max(map(len, sheet.rows[:SAMPLE]))
    at = len(rows) - width
    if at == 1 and width > 2 and sheet.file.header is None and _numbers_a_square(rows):
        return _from_table(tabulate(sheet, sheet.pop()), False)
    if width < 3 or not 0 <= at <= MOST_ABOVE or sheet.file.header is False:
        return None
    names, cornered = [row[0] for row in rows[at + 1 :]], len(rows[at]) == width
    if not (len(set(names)) == len(names) and sorted(names) == sorted(rows[at][cornered:])):
        return None
    corner = rows[at][0] if cornered else ""
    may_be_data = is_number(rows[at][-1]) and (
        not re.fullmatch(r"\D*|Unnamed: 0", corner) or (corner and is_gap(corner))
    )
    if not sheet.file.header and (may_be_data or (is_number(rows[at][0]) and (cornered or width < 4))):
        return None  # A symmetric matrix's first row is its first column, too.
    if not all(is_gap(cell) or is_number(cell) for cell in rows[-1][1:]):
        return None
    if sheet.file.header is None and not rows[at][0] and _may_be_weights(rows[at][1:], rows[at + 1 :]):
        fix = "fill in the first cell, or give header as true"
        raise sheet.error(f"these may be the nodes' names, or a matrix's first row: {fix}", at)
    sheet.skip(at, "skipped as a title")
    return _from_table(tabulate(sheet, [""] * (not cornered) + sheet.pop()), True)


def _may_be_weights(names: Row, rows: list[Row]) -> bool:
    """Numbers in no order, that do not count from 0 or 1, and are like the entries below them."""
    numbers = [number for name in names if (number := parse(name)) is not None]
    counts = sorted(numbers) in (list(range(len(names))), list(range(1, len(names) + 1)))
    if len(numbers) < len(names) or counts or numbers == sorted(numbers):
        return False
    return any(min(numbers) <= (parse(cell) or 0) <= max(numbers) for row in rows for cell in row[1:] if parse(cell))


def _numbers_a_square(rows: list[Row]) -> bool:
    """Whether the first row counts the columns of a square with a zero diagonal."""
    diagonal = (row[at] if at < len(row) else "" for at, row in enumerate(rows[1:]))
    return rows[0] == list(map(str, range(len(rows) - 1))) and all(parse(cell) == 0 for cell in diagonal)


def as_matrix(table: Table, n_rows: int) -> Table | None:
    """The table without remarks and with its labels first, if it is a matrix. Its header must name no ends."""
    assert table.sheet is not None
    if table.header:
        kept = table.without(table.remarks())
        labels = [c for c, name in enumerate(table.header) if heads_labels(name) and table.is_text(c)][:1]
        if (order := labels + [column for column in kept if column not in labels]) != list(range(table.shape[1])):
            rows = [[row[column] if column < len(row) else "" for column in order] for row in table.sheet.rows]
            header, sheet = [table.header[column] for column in order], dataclasses.replace(table.sheet, rows=rows)
            table = Table(table.name, header, (len(rows), len(order)), sheet)
    return table if table.shape[1] > 1 and _is_matrix(table, n_rows) else None


def _is_matrix(table: Table, n_rows: int) -> bool:
    labelled = _has_row_labels(table)
    columns = range(labelled, table.shape[1])
    if len(columns) < 2 or any(map(table.is_text, columns)):
        return False
    assert table.sheet is not None
    cells = [(row + [""] * table.shape[1])[labelled : table.shape[1]][:SAMPLE] for row in table.sheet.rows[:SAMPLE]]
    known = {cell: parse(cell) if "," not in cell else parse(cell, ",") for cell in set().union(*cells)}
    values = np.array([[known[cell] for cell in row] for row in cells], float)
    if labelled and table.is_text(0):
        shares_names = table.header and len(set(table.header[1:]).intersection(table.text(0))) > 1
        only_bits = table.header and len(values) > 1 and np.isin(np.nan_to_num(values), (0, 1)).all()
        if not _are_whole(values[:, 0]) or (table.header and is_index(table.header[0])) or only_bits or shares_names:
            return True
        in_doubt = n_rows > 1 and len(columns) > 2 and _are_whole(values) and not _ends_as_edges(table, values)
    else:
        if _cannot_be_edges(values, n_rows) or (
            labelled and not is_index((table.header or [""])[0]) and _numbered(table)
        ):
            return True
        in_doubt = len(columns) > 4 and _are_whole(values) and n_rows <= 3 * len(columns)
    if in_doubt:
        fix = "name the ends source and target in a header, or name the matrix's rows and columns below an empty corner"
        raise InputError(f"{table.name}: this may be a matrix or a list of edges: {fix}")
    return False


def _ends_as_edges(table: Table, values: Array) -> bool:
    """With a column that is called a weight, or with clock seconds after small numbers, as KONECT has them."""
    has_clock = values[:, -1].min() >= 10**8 and values[:, :-1].max() < 10**8
    return bool(has_clock) or any(column > 1 for column in table.named(WEIGHT))


def _numbered(table: Table) -> bool:
    return all(map(str.isdecimal, (table.header or ())[1:]))


def _has_row_labels(table: Table) -> bool:
    first = table.text(0)
    if len(set(first)) < len(first):
        return False
    corner = table.header[0] if table.header else None
    if table.is_text(0) or corner is None:
        return table.is_text(0)
    return is_index(corner) or (heads_labels(corner) and _numbered(table))


def from_table(table: Table) -> Edges:
    return _from_table(table, _has_row_labels(table))


def _from_table(table: Table, labelled: bool) -> Edges:
    assert table.sheet is not None
    columns, sheet = range(labelled, table.shape[1]), table.sheet
    refuse_totals(sheet)
    # A pivot table leaves a cell empty where there is no edge.
    pivoted = labelled and table.header is not None
    blank = sum(cell in ("", "-") for column in columns for cell in table.text(column)) if pivoted else 0
    if blank:
        full = (row + [""] * (table.shape[1] - len(row)) for row in sheet.rows)
        rows = [[row[0], *("0" if cell in ("", "-") else cell for cell in row[1:])] for row in full]
        table = dataclasses.replace(table, sheet=dataclasses.replace(sheet, rows=rows))
    edges = from_matrix(table.name, table.numbers(columns))
    edges.lines, edges.unit = np.array(sheet.lines)[edges.tails], sheet.unit
    if table.header:
        edges.head_labels = _distinct(table, table.header[labelled:], "column")
    if labelled:
        edges.labels = _distinct(table, table.text(0), "row")
    as_r_names = edges.head_labels == [f"V{column + 1}" for column in range(len(columns))]
    if table.shape[0] == len(columns) and (labelled != bool(table.header) or as_r_names):
        edges.names_square = edges.labels if labelled else edges.head_labels
    edges.remarks = ["read as a matrix", *[f"{blank:,} empty cells taken as no edge"] * bool(blank), *sheet.remarks]
    return edges


def _distinct(table: Table, cells: list[str], what: str) -> list[str]:
    seen = {""}
    for cell in cells:
        if cell in seen:
            fault = f"two {what}s are called {cell[:60]!r}" if cell else f"a {what} has no name"
            raise InputError(f"{table.name}: in this matrix {fault}: give each a name of its own")
        seen.add(cell)
    if names_total(cells[-1]):
        raise InputError(f"{table.name}: its last {what} looks like totals: remove it, or rename it")
    return list(map(str, cells))
