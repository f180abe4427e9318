"""Answers as pandas data frames."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from .records import Record

if TYPE_CHECKING:
    from pandas import DataFrame


def as_frame(rows: Sequence[Any], columns: Sequence[object] | None = None) -> DataFrame:
    """Return the frame of rows that are dictionaries, or lists under `columns`. Only this imports pandas."""
    from pandas import DataFrame

    return DataFrame(rows, columns=columns)


def figures(record: Record, names: Iterable[str]) -> dict[str, Any]:
    """Return some fields of a record as cells. An interval takes two, and a figure that is not claimed is NaN."""
    cells = {}
    for name in names:
        value = getattr(record, name)
        if name.endswith("ci95"):
            low, high = value or (None, None)
            cells[f"{name}_low"] = low
            cells[f"{name}_high"] = high
        else:
            cells[name] = value
    return {name: math.nan if value is None else value for name, value in cells.items()}
