"""What the formats that number their nodes from 1 share: DIMACS, METIS and Pajek."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..numerals import parse
from ..source import DataFile
from .edges import Edges, check_counts


def numbered_lines(text: str, comment: str) -> Iterator[tuple[int, str]]:
    """Yield the number and the stripped text of each line that is no comment."""
    stripped = enumerate(map(str.strip, text.split("\n")), 1)
    return ((number, line) for number, line in stripped if not line.startswith(comment))


def is_count(word: str) -> bool:
    """Tell whether a word is a whole number that fits 64 bits."""
    return word.isascii() and word.isdecimal() and len(word) < 19


class ListedEdge(NamedTuple):
    """An edge, with its line in the file. Its ends count from 0."""

    line: int
    tail: int
    head: int
    weight: float
    both_ways: bool


class Listing:
    """Edges between the nodes 1 to n, gathered line by line."""

    def __init__(self, file: DataFile, n_nodes: int) -> None:
        check_counts(file.name, n_nodes, 0)
        self.file = file
        self.n_nodes = n_nodes
        self.weighted = False
        self.rows: list[ListedEdge] = []

    def node(self, line: int, word: str) -> int:
        """Return the index, from 0, of the node that `word` numbers."""
        if not (is_count(word) and 1 <= int(word) <= self.n_nodes):
            raise self.file.error(f"{word[:60]!r} is no node: give a number from 1 to {self.n_nodes:,}", line)
        return int(word) - 1

    def add(self, line: int, tail: str, head: str, weight: str | None, both_ways: bool) -> None:
        """Add an edge, given as the words of a line. Without a weight it weighs 1."""
        value = 1.0 if weight is None else parse(weight)
        if value is None:
            raise self.file.error(f"the weight {str(weight)[:60]!r} is not a number: correct it", line)
        self.weighted |= weight is not None
        self.rows.append(ListedEdge(line, self.node(line, tail), self.node(line, head), value, both_ways))

    def edges(self, labels: Sequence[str] | None = None) -> Edges:
        """Return what was gathered. Without `labels`, the nodes keep their numbers."""
        table = np.array(self.rows, float).reshape(-1, len(ListedEdge._fields))
        lines, tails, heads, weights, both_ways = table.T
        edges = Edges(
            self.file.name,
            labels or range(1, self.n_nodes + 1),
            tails.astype(np.int32),
            heads.astype(np.int32),
            lines=lines.astype(np.int32),
        )
        if self.weighted:
            edges.weigh(weights)
        edges.declare(both_ways == 1)
        return edges
