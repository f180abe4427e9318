"""Data frames, dictionaries and lists of rows, as the cells that their CSV would have."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .assumptions import ColumnUse, report_columns
from .cells import SAMPLE, Bulk, Sheet, as_cell
from .numerals import is_number
from .source import DataFile


def is_frame(source: object) -> bool:
    """Tell whether it is a data frame, without importing pandas."""
    return hasattr(source, "columns") and hasattr(source, "to_numpy")


def is_series(source: object) -> bool:
    """Tell whether it is a Series, without importing pandas."""
    return hasattr(source, "to_frame") and hasattr(source, "dtype") and not hasattr(source, "columns")


def report_series(source: Any) -> None:
    """Record that a Series is used, since it may be a column of a data frame that another option was given."""
    if is_series(source) and source.name is not None:
        report_columns([ColumnUse("", (str(source.name),), (), is_file=False)])


def _is_default(labels: Any) -> bool:
    """Whether the labels are the numbers that pandas gives by default."""
    values = np.asarray(labels)
    return values.dtype.kind in "iu" and np.array_equal(values, np.arange(len(values)))


def has_header(frame: Any) -> bool:
    """Tell whether a frame's columns have names."""
    return not _is_default(frame.columns)


def has_row_labels(frame: Any) -> bool:
    """Tell whether a frame or a Series has an index of its own."""
    index = getattr(frame, "index", None)
    return index is not None and (any(index.names) or not _is_default(index))


def described(name: str, frame: Any) -> DataFile:
    """Return what is known of a frame: whether it has a header, and the roles in ``frame.attrs["roles"]``."""
    roles = getattr(frame, "attrs", {}).get("roles")
    return DataFile(name, header=has_header(frame) or has_row_labels(frame), roles=roles)


def from_rows(name: str, rows: Iterable[Iterable[Any]], header: Iterable[Any] | None = None) -> Sheet:
    """Return the sheet of rows of Python values, below any header."""
    sheet = Sheet(DataFile(name, header=None if header is None else True), name, unit="row")
    if header is not None:
        sheet.rows.append(list(map(as_cell, header)))
        sheet.lines.append(0)
    for number, row in enumerate(rows, 1):
        cells = list(map(as_cell, row))
        sheet.add(number, cells if any(cells) else ["n/a"])  # A row of missing values is no blank line.
    return sheet


def listed_rows(source: Any) -> Sequence[Any] | None:
    """Return the rows of a list, a set, a view of edges or a frame. Anything else, such as an array, gives None."""
    if is_frame(source):
        source = source.to_numpy(dtype=object).tolist()
    if hasattr(source, "shape") or isinstance(source, dict) or not isinstance(source, Collection):
        return None
    rows = sorted(source, key=str) if isinstance(source, (set, frozenset)) else list(source)  # A set has no order.
    if rows and all(isinstance(row, (tuple, list, Mapping)) for row in rows):
        return rows
    return None


def from_listed(name: str, rows: Sequence[Any]) -> Sheet:
    """Return the sheet of listed rows. Dictionaries and named tuples bring their header."""
    if all(isinstance(row, Mapping) for row in rows):
        header = list(dict.fromkeys(key for row in rows for key in row))
        return from_rows(name, ([row.get(key) for key in header] for row in rows), header)
    return from_rows(name, rows, getattr(rows[0], "_fields", None))


def from_worded(name: str, source: Any) -> Sheet | None:
    """Return the sheet of records, or of rows that hold text such as a label. Plain numbers give None."""
    rows = listed_rows(source) if isinstance(source, (list, tuple)) else None
    if rows and any(isinstance(cell, str) and not is_number(cell) for cell in rows[0]):
        return from_listed(name, rows)
    return None


def from_labelled(name: str, source: Any) -> Sheet | None:
    """Return the sheet of a dictionary or a Series that holds text or dictionaries. Plain numbers give None."""
    entries = list(source.items())
    if entries and all(isinstance(entry, Mapping) for _, entry in entries):
        return from_listed(name, [{"label": label, **entry} for label, entry in entries])
    if any(isinstance(entry, str) for _, entry in entries):
        return from_rows(name, entries, ["label", name])
    return None


def from_frame(name: str, frame: Any, long: bool = False) -> Sheet:
    """Return the sheet of a frame, with any index first. With `long`, many rows of plain edges stay in bulk."""
    columns = [column for _, column in frame.items()] if hasattr(frame, "items") else list(frame)
    titles = list(frame.columns)
    if has_row_labels(frame):
        columns = [*map(frame.index.get_level_values, range(frame.index.nlevels)), *columns]
        titles = [*frame.index.names, *titles]
    file = described(name, frame)

    def first_rows(count: int) -> Sheet:
        rows = zip(*(column[:count].to_list() for column in columns), strict=True)
        sheet = from_rows(name, rows, titles if file.header else None)
        sheet.file = file
        return sheet

    if not (long and len(frame) > SAMPLE and _are_plain_edges(columns)):
        return first_rows(len(frame))
    ids = np.column_stack(columns[:2])
    values = np.array([np.asarray(column) for column in columns[2:]], float).reshape(-1, len(frame)).T
    sheet = first_rows(SAMPLE)
    sheet.bulk = Bulk(1, ids, values, lambda: first_rows(len(frame)))
    return sheet


def _are_plain_edges(columns: list[Any]) -> bool:
    """Whether two columns of whole numbers come first, and every cell is a finite number of 0 or more."""
    arrays = [np.asarray(column) for column in columns]
    kinds = "".join(array.dtype.kind for array in arrays)
    if not kinds.startswith("ii") or not set(kinds) <= {"i", "f"}:
        return False
    return all(np.isfinite(array).all() and array.min() >= 0 for array in arrays)
