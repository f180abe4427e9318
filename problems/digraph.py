"""A directed graph as two arrays of node numbers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..arrays import Array


class Digraph(NamedTuple):
    """Distinct arcs. In a bipartite graph the two sides number their nodes apart.

    Attributes
    ----------
    tail_labels, head_labels : sequence
        The nodes that arcs may leave, and those that they may enter. They are the same, unless it is bipartite.
    tails, heads : arrays of shape (arcs,)
        The two ends of each arc.
    most_arcs : int
        The most arcs that any draw of a generated graph has. It is 0 where all draws have as many.
    """

    tail_labels: Sequence[Any]
    head_labels: Sequence[Any]
    tails: Array
    heads: Array
    most_arcs: int = 0
