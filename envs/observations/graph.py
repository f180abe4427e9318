"""An instance and what was revealed, as nodes and edges. The graph observation shows it."""

from typing import Any, Self

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...problems.columns import GraphColumns

LARGEST = 1e30
COPIES = 6  # The graph, an observation, and the limits that its space keeps.


class GraphObservation:
    """Node i is action i, so stop comes after the purchases, and all other nodes after that."""

    is_whole = False  # Whether an application has drawn its objective.

    def __init__(self, columns: GraphColumns, kind: str, n_purchases: int) -> None:
        self.columns, self.groups = columns, dict[str, Array]()
        self.nodes = np.zeros((0, len(columns.nodes)), np.float32)
        self.edges, self.edge_index = np.zeros((0, len(columns.edges)), np.float32), np.zeros((2, 0), np.int64)
        self.context = np.zeros(len(columns.context), np.float32)
        self.room = 0  # For the edges of any instance with the same options.
        self.add_nodes(kind, n_purchases)
        self.add_nodes("stop", 1)
        self.groups["action"] = np.arange(n_purchases + 1)

    def check_room(self, nodes: float = 0, edges: float = 0) -> None:
        """Refuse so many more, if they would not fit."""
        n, m = len(self.nodes) + nodes, self.room + edges
        cells = n * len(self.columns.nodes) + m * (4 + len(self.columns.edges))
        try:
            checks.room_for(f"the graph observation of {n:,.0f} nodes and {m:,.0f} edges", cells, 4 * COPIES)
        except InputError as error:
            raise InputError(f"{error}, or observe candidates") from None

    def add_nodes(self, kind: str, count: int, **values: Any) -> Array:
        """Returns their numbers. They are the group `kind`, or join it."""
        self.check_room(nodes=count)
        added = np.arange(len(self.nodes), len(self.nodes) + count)
        self.nodes = np.concatenate([self.nodes, np.zeros((count, len(self.columns.nodes)), np.float32)])
        self.groups[kind] = np.append(self.groups.get(kind, added[:0]), added)
        self.set(added, **{kind: 1}, **values)
        return added

    def set(self, nodes: str | Array, **values: Any) -> None:
        """Write columns of a group, or of these nodes."""
        rows: Array | slice = self.groups[nodes] if isinstance(nodes, str) else nodes
        if isinstance(nodes, str) and len(group := self.groups[nodes]) and group[-1] - group[0] == len(group) - 1:
            rows = slice(group[0], group[-1] + 1)  # A group's numbers rise, and a slice is far quicker.
        for name, value in values.items():
            self.nodes[rows, self.columns.nodes.index(name)] = _held(name, value)

    def add_edges(self, tails: Array, heads: Array, room: int = 0, **values: Any) -> None:
        self.check_room(edges=max(room, len(tails)))
        rows = np.zeros((len(tails), len(self.columns.edges)), np.float32)
        for name, value in values.items():
            rows[:, self.columns.edges.index(name)] = _held(name, value)
        self.edges, self.room = np.concatenate([self.edges, rows]), self.room + max(room, len(tails))
        self.edge_index = np.concatenate([self.edge_index, [tails, heads]], axis=1)

    def set_context(self, **values: float) -> None:
        for name, value in values.items():
            self.context[self.columns.context.index(name)] = value if abs(value) <= LARGEST else _held(name, value)

    def copy(self) -> Self:
        """It shares the edges, which nothing revealed can change."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), nodes=self.nodes.copy(), context=self.context.copy())
        return other


def _held(name: str, value: Any) -> Array:
    values = np.asarray(value).reshape(-1)
    if values.dtype.kind == "f" and np.abs(values).max(initial=0) > LARGEST:
        raise InputError(f"the graph observation holds no {name} above {LARGEST:g}: use a larger unit")
    return values
