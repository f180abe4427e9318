"""What the formats that number their nodes from 1 share: DIMACS, METIS and Pajek."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..numerals import parse
from ..source import DataFile
from .edges import Edges, check_counts


def numbered_lines(text: str, comment: str) -> Iterator[tuple[int, str]]:
    """Each line that is no comment, after its number."""
    stripped = enumerate(map(str.strip, text.split("\n")), 1)
    return ((number, line) for number, line in stripped if not line.startswith(comment))


def is_count(word: str) -> bool:
    return word.isascii() and word.isdecimal() and len(word) < 19


class Listing:
    """Edges between the nodes 1 to n, gathered line by line."""

    def __init__(self, file: DataFile, n_nodes: int) -> None:
        check_counts(file.name, n_nodes, 0)
        self.file, self.n_nodes, self.weighted = file, n_nodes, False
        self.rows: list[tuple[int, int, int, float, bool]] = []

    def node(self, line: int, word: str) -> int:
        if not (is_count(word) and 1 <= int(word) <= self.n_nodes):
            raise self.file.error(f"{word[:60]!r} is no node: give a number from 1 to {self.n_nodes:,}", line)
        return int(word) - 1

    def add(self, line: int, tail: str, head: str, weight: str | None, both_ways: bool) -> None:
        value = 1.0 if weight is None else parse(weight)
        if value is None:
            raise self.file.error(f"the weight {str(weight)[:60]!r} is not a number: correct it", line)
        self.weighted |= weight is not None
        self.rows.append((line, self.node(line, tail), self.node(line, head), value, both_ways))

    def edges(self, labels: Sequence[Any] | None = None) -> Edges:
        table = np.array(self.rows, float).reshape(-1, 5)
        lines, tails, heads = table[:, :3].T.astype(np.int32)
        edges = Edges(self.file.name, labels or range(1, self.n_nodes + 1), tails, heads, lines=lines)
        if self.weighted:
            edges.weigh(table[:, 3])
        edges.declare(table[:, 4] == 1)
        return edges
