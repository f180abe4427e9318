"""The types of the tables, graphs and labels that users pass, for signatures and editors.

Other libraries' objects are described by what is asked of them, so that naming them imports nothing.
"""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

from ..arrays import Array
from .source import DataFile


class FrameLike(Protocol):
    """A data frame or a series, as pandas has them."""

    def to_numpy(self) -> Array:
        """Return its cells."""


class SparseLike(Protocol):
    """A sparse matrix, as SciPy has them."""

    def tocoo(self) -> object:
        """Return its entries with their coordinates."""


class NetworkLike(Protocol):
    """A graph, as NetworkX has them."""

    def is_directed(self) -> bool:
        """Return whether its edges run one way."""


FileLike: TypeAlias = str | os.PathLike[str] | DataFile
"""A path, which may end in `::column`, or a `DataFile`."""

TableLike: TypeAlias = FileLike | FrameLike | Array | Sequence[Any] | Mapping[Any, Any]
"""A table: a file, a data frame, an array, a list of rows, or a dictionary by label."""

NumbersLike: TypeAlias = float | TableLike
"""One number for all elements, or a table with numbers for each."""

GraphLike: TypeAlias = TableLike | NetworkLike | SparseLike
"""A graph: a file, a NetworkX graph, a matrix, or a list of edges."""

LabelsLike: TypeAlias = str | int | Iterable[Hashable] | TableLike
"""Some elements: one label, a list of labels, or a table of them."""
