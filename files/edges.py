"""Edges as a source lists them, before repeats, loops and direction are settled."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, unknown
from .numerals import parse
from .source import MAX_EDGES, MAX_NODES
from .tables import plain_name


@dataclass
class Edges:
    name: str
    labels: Sequence[Any]
    tails: Array
    heads: Array
    columns: list[str]  # The names of what else is known of each edge.
    read_columns: Callable[[list[int]], Array]  # By (edge, column).
    directed: bool | None = None  # None where the source does not say.
    lines: Array | None = None
    head_labels: Sequence[Any] | None = None  # A matrix's columns.
    is_medium: Array | None = None  # By node, where the source says.
    two_sided: bool = False  # Whether a label means different nodes in the two columns.
    remarks: list[str] = field(default_factory=list)

    def place(self, edge: int) -> str:
        if self.lines is not None:
            return f"{self.name}, line {self.lines[edge]}"
        head = (self.head_labels or self.labels)[self.heads[edge]]
        return f"{self.name}, edge from {self.labels[self.tails[edge]]} to {head}"

    def find(self, wanted: object) -> int:
        """A column by name, or by its number in the file. A sole unnamed one answers to `weight`."""
        names = [plain_name(name) for name in self.columns]
        for name in (plain_name(wanted), plain_name(f"column {wanted}")):
            if names.count(name) > 1:
                raise InputError(f"{self.name}: two columns are called {wanted!r}: rename one")
            if name in names:
                return names.index(name)
        if plain_name(wanted) == "weight" and "column3" in names:
            return names.index("column3")
        if not names:
            raise InputError(f"{self.name} has no column or attribute {wanted!r}, only edges: leave weight out")
        raise unknown(f"weight of {self.name},", wanted, self.columns)

    def attach(self, records: Sequence[dict[Any, Any]]) -> None:
        """Take the columns from a dictionary per edge."""
        keys = list(dict.fromkeys(key for record in records for key in record))

        def read(chosen: list[int]) -> Array:
            values = np.empty((len(records), len(chosen)))
            for edge, record in enumerate(records):
                for index, key in enumerate(keys[column] for column in chosen):
                    value = _finite(record.get(key))
                    if value is None:
                        fault = f"is {record[key]!r}" if key in record else "is missing"
                        raise InputError(f"{self.place(edge)}: {key} {fault}: give a finite number")
                    values[edge, index] = value
            return values

        self.columns, self.read_columns = [str(key) for key in keys], read


def _finite(value: object) -> float | None:
    if isinstance(value, str):
        return parse(value)
    given: Any = value
    return float(given) if isinstance(value, numbers.Real) and abs(given) < 1e300 else None


def no_columns(chosen: list[int]) -> Array:
    return np.empty((0, 0))


def check_counts(name: str, n_nodes: float, n_edges: float) -> None:
    for count, limit, what in ((n_nodes, MAX_NODES, "nodes"), (n_edges, MAX_EDGES, "edges")):
        if count > limit:
            raise InputError(f"{name} has {count:,} {what}, and the limit is {limit:,}: use a part of it")


def whole_number(label: object) -> int | None:
    text = str(label)
    if re.fullmatch(r"[+-]?\d{1,40}", text):
        return int(text)
    if re.fullmatch(r"\d\.\d+e\+\d\d|\d{1,15}\.0+", text) and math.isfinite(value := float(text)):
        return int(value) if value.is_integer() else None
    return None


def in_order(labels: Sequence[Any]) -> dict[Any, int]:
    """Each distinct label's index: by value if all are whole numbers, else by first appearance."""
    distinct = list(dict.fromkeys(labels))
    if all(whole_number(label) is not None for label in distinct):
        distinct.sort(key=lambda label: whole_number(label) or 0)
    return {label: index for index, label in enumerate(distinct)}
