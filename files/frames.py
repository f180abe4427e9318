"""Data frames and lists of rows, as the cells that their CSV would have."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .cells import SAMPLE, Bulk, Sheet, as_cell
from .numerals import is_number
from .source import DataFile


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "to_numpy")


def is_series(source: object) -> bool:
    return hasattr(source, "to_frame") and not hasattr(source, "columns")


def _counts(labels: Any) -> bool:
    """Whether they are the numbers that pandas gives by default."""
    values = np.asarray(labels)
    return values.dtype.kind in "iu" and np.array_equal(values, np.arange(len(values)))


def has_header(frame: Any) -> bool:
    return not _counts(frame.columns)


def has_row_labels(frame: Any) -> bool:
    index = getattr(frame, "index", None)
    return index is not None and (any(index.names) or not _counts(index))


def from_rows(name: str, rows: Iterable[Iterable[Any]], header: Iterable[Any] | None = None) -> Sheet:
    sheet = Sheet(DataFile(name, header=None if header is None else True), name, unit="row")
    if header is not None:
        sheet.rows, sheet.lines = [list(map(as_cell, header))], [0]
    for number, row in enumerate(rows, 1):
        cells = list(map(as_cell, row))
        sheet.add(number, cells if any(cells) else ["n/a"])  # A row of missing values is no blank line.
    return sheet


def listed_rows(source: Any) -> Sequence[Any] | None:
    """The rows of a list, a set, a view of edges or a frame without names. An array has none."""
    if is_frame(source):
        source = source.to_numpy(dtype=object).tolist()
    if hasattr(source, "shape") or isinstance(source, dict) or not isinstance(source, Collection):
        return None
    rows = sorted(source, key=str) if isinstance(source, (set, frozenset)) else list(source)  # A set has no order.
    return rows if rows and all(isinstance(row, (tuple, list, Mapping)) for row in rows) else None


def from_listed(name: str, rows: Sequence[Any]) -> Sheet:
    """Dictionaries and named tuples bring their header."""
    if all(isinstance(row, Mapping) for row in rows):
        header = list(dict.fromkeys(key for row in rows for key in row))
        return from_rows(name, ([row.get(key) for key in header] for row in rows), header)
    return from_rows(name, rows, getattr(rows[0], "_fields", None))


def from_worded(name: str, source: Any) -> Sheet | None:
    """Records, or rows that hold text, as a label or as a price. None for plain numbers."""
    rows = listed_rows(source) if isinstance(source, (list, tuple)) else None
    worded = rows and any(isinstance(cell, str) and not is_number(cell) for cell in rows[0])
    return from_listed(name, rows) if rows and worded else None


def from_labelled(name: str, source: Any) -> Sheet | None:
    """A dictionary or a Series of text or of dictionaries. None for plain numbers."""
    entries = list(source.items())
    if entries and all(isinstance(entry, Mapping) for _, entry in entries):
        return from_listed(name, [{"label": label, **entry} for label, entry in entries])
    return from_rows(name, entries, ["label", name]) if any(isinstance(entry, str) for _, entry in entries) else None


def from_frame(name: str, frame: Any, long: bool = False) -> Sheet:
    """With `long`, many rows of whole ids and numbers stay in bulk."""
    columns = [column for _, column in frame.items()] if hasattr(frame, "items") else list(frame)
    titles = list(frame.columns)
    if labelled := has_row_labels(frame):
        levels = range(frame.index.nlevels)
        columns, titles = [*map(frame.index.get_level_values, levels), *columns], [*frame.index.names, *titles]

    def first(count: int) -> Sheet:
        rows = zip(*(column[:count].to_list() for column in columns), strict=True)
        sheet = from_rows(name, rows, titles if labelled or has_header(frame) else None)
        sheet.file = DataFile(name, header=labelled or has_header(frame))
        return sheet

    if long and len(frame) > SAMPLE and len(columns) >= 2:
        arrays = [np.asarray(column) for column in columns]
        kinds = "".join(array.dtype.kind for array in arrays)
        if (
            kinds[:2] == "ii"
            and set(kinds) <= {"i", "f"}
            and all(np.isfinite(a).all() and a.min() >= 0 for a in arrays)
        ):
            sheet, values = first(SAMPLE), np.array(arrays[2:], float).reshape(-1, len(frame)).T
            sheet.bulk = Bulk(1, np.column_stack(arrays[:2]), values, lambda: first(len(frame)))
            return sheet
    return first(len(frame))
