"""An instance and what was revealed, as nodes and edges. The graph observation shows it."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...problems.columns import GraphColumns

LARGEST = 1e30  # No entry is larger, so that float32 holds them all.
COPIES = 6  # How often memory holds the arrays: in the graph, an observation, and the limits that its space keeps.
CELL_BYTES = 4
END_CELLS = 4  # An edge's two ends are int64, and so take the room of four cells.


class GraphObservation:
    """A graph that is built up, group by group, from nodes and edges with named columns.

    Node i is action i, so stop comes after the purchases, and all other nodes after that.

    Parameters
    ----------
    columns : GraphColumns
        The names of the family's columns.
    kind : str
        The group of the purchases' nodes.
    n_purchases : int
        The number of actions, without stop.

    Attributes
    ----------
    nodes, edges : ndarray
        Their rows, with shapes (nodes, node columns) and (edges, edge columns).
    edge_index : ndarray
        The edges' tails and heads, with shape (2, edges).
    context : ndarray
        What describes the graph as a whole.
    groups : dict
        By kind of node, and for `action`: the nodes' numbers, which rise.
    room : int
        The most edges that an instance with the same options can have. Observations are padded to it.
    """

    is_whole = False  # Whether an application has drawn its objective.

    def __init__(self, columns: GraphColumns, kind: str, n_purchases: int) -> None:
        self.columns = columns
        self.groups: dict[str, Array] = {}
        self.nodes = np.zeros((0, len(columns.nodes)), np.float32)
        self.edges = np.zeros((0, len(columns.edges)), np.float32)
        self.edge_index = np.zeros((2, 0), np.int64)
        self.context = np.zeros(len(columns.context), np.float32)
        self.room = 0
        self.add_nodes(kind, n_purchases)
        self.add_nodes("stop", 1)
        self.groups["action"] = np.arange(n_purchases + 1)

    def check_room(self, nodes: float = 0, edges: float = 0) -> None:
        """Refuse so many more nodes and edges, if they would not fit in memory."""
        n_nodes = len(self.nodes) + nodes
        n_edges = self.room + edges
        cells = n_nodes * len(self.columns.nodes) + n_edges * (END_CELLS + len(self.columns.edges))
        what = f"the graph observation of {n_nodes:,.0f} nodes and {n_edges:,.0f} edges"
        try:
            checks.room_for(what, cells, CELL_BYTES * COPIES)
        except InputError as error:
            raise InputError(f"{error}, or observe candidates") from None

    def add_nodes(self, kind: str, count: int, **values: ArrayLike) -> Array:
        """Add `count` nodes to the group `kind`, with these values by column, and return their numbers."""
        self.check_room(nodes=count)
        first = len(self.nodes)
        added = np.arange(first, first + count)
        self.nodes = np.concatenate([self.nodes, np.zeros((count, len(self.columns.nodes)), np.float32)])
        self.groups[kind] = np.concatenate([self.groups[kind], added]) if kind in self.groups else added
        self.set(slice(first, None), **{kind: 1}, **values)
        return added

    def set(self, nodes: str | Array | slice, **values: ArrayLike) -> None:
        """Write values by column, into a group or into the nodes with these numbers."""
        rows = self._rows_of(nodes) if isinstance(nodes, str) else nodes
        for name, value in values.items():
            self.nodes[rows, self.columns.nodes.index(name)] = _checked(name, value)

    def _rows_of(self, kind: str) -> Array | slice:
        """Return a group's rows, as a slice if they have no gap, since that is far quicker."""
        group = self.groups[kind]
        if len(group) and group.item(-1) - group.item(0) == len(group) - 1:
            return slice(group.item(0), group.item(-1) + 1)
        return group

    def add_edges(self, tails: Array, heads: Array, room: int = 0, **values: ArrayLike) -> None:
        """Add edges with these values by column. Another instance may have up to `room` in their place."""
        room = max(room, len(tails))
        self.check_room(edges=room)
        rows = np.zeros((len(tails), len(self.columns.edges)), np.float32)
        for name, value in values.items():
            rows[:, self.columns.edges.index(name)] = _checked(name, value)
        self.edges = np.concatenate([self.edges, rows])
        self.edge_index = np.concatenate([self.edge_index, [tails, heads]], axis=1)
        self.room += room

    def set_context(self, **values: float) -> None:
        """Write entries of the context, by name."""
        for name, value in values.items():
            check_size(name, value)
            self.context[self.columns.context.index(name)] = value

    def copy(self) -> Self:
        """Return a copy with its own nodes and context. It shares the edges, which nothing revealed can change."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), nodes=self.nodes.copy(), context=self.context.copy())
        return other


def _checked(name: str, value: ArrayLike) -> Array:
    """Return a column's values as a flat array, or refuse them if one is too large."""
    values = np.asarray(value).reshape(-1)
    if values.dtype.kind == "f":
        check_size(name, np.abs(values).max(initial=0))
    return values


def check_size(name: str, value: float) -> None:
    """Refuse a value of the column `name` that is too large for the graph."""
    if abs(value) > LARGEST:
        raise InputError(f"the graph observation holds no {name} above {LARGEST:g}: use a larger unit")
