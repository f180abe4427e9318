"""Edges as a source lists them, before repeats, loops and direction are settled."""

import itertools
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError, unknown
from ..columns import Columns
from ..labels import in_order
from ..numerals import parse
from ..roles import plain_name
from ..source import MAX_EDGES, MAX_NODES

Wanted = tuple[str, ...]  # The weights' columns, where the user names them.
Record = dict[Any, Any]  # The attributes of a node or an edge.
ListedRecord = tuple[Any, Any, bool, Record]  # An edge's two ends, whether it goes both ways, and its attributes.
_WEIGHT_POSITION = 3  # A sole weight answers to the number of the column after an edge's two ends.
# Whether a node is a medium, by its attribute `bipartite`.
_SIDES = {"0": True, "0.0": True, "false": True, "1": False, "1.0": False, "true": False}


def _no_columns(chosen: list[int]) -> Array:
    return np.empty((0, 0))


@dataclass
class Edges:
    """The edges of one source, in its order. `tails` and `heads` have shape (edges,), and index `labels`."""

    name: str
    labels: Sequence[Any]
    tails: Array
    heads: Array
    columns: list[str] = field(default_factory=list)  # The names of what else is known of each edge.
    read_columns: Callable[[list[int]], Array] = _no_columns  # By (edge, column).
    numeric: list[int] = field(default_factory=list)  # Those of `columns` that hold numbers.
    directed: bool | None = None  # None where the source does not say.
    lines: Array | None = None
    head_labels: Sequence[Any] | None = None  # A matrix's columns.
    is_medium: Array | None = None  # By node, where the source says.
    two_sided: bool = False  # Whether a label means different nodes in the two columns.
    may_remove: bool = False  # Whether a weight of -1 removes an edge, as in KONECT's dynamic networks.
    remarks: list[str] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)  # Of `columns` in a table, from 1.
    end_names: tuple[str, str] | None = None  # Where a table has the tails, and the heads.
    unit: str = "line"
    node_order: Array | None = None  # By node: its place, where the source lists its nodes.
    names_square: Sequence[Any] | None = None  # Where a square matrix names only its rows, or its columns.
    table_columns: Columns | None = None  # The roles of the columns, where the source is a list in a table.
    node_records: Mapping[Any, Record] = field(default_factory=dict)  # By label, where nodes have attributes.
    graph_record: Record = field(default_factory=dict)  # The whole graph's attributes, such as its CRS.

    def place(self, edge: int) -> str:
        """Say where an edge is in the source, for a message."""
        if self.lines is not None:
            return f"{self.name}, {self.unit} {self.lines[edge]}"
        head = (self.head_labels or self.labels)[self.heads[edge]]
        return f"{self.name}, edge from {self.labels[self.tails[edge]]} to {head}"

    def find(self, wanted: object) -> int:
        """Return the index of a column, by its name or its number. A sole unnamed one answers to `weight`."""
        names = [plain_name(name) for name in self.columns]
        if names.count(plain_name(wanted)) > 1:
            raise InputError(f"{self.name}: two columns are called {wanted!r}: rename one")
        if plain_name(wanted) in names:
            return names.index(plain_name(wanted))
        positions = list(map(str, self.positions))
        if str(wanted) in positions:
            return positions.index(str(wanted))
        if plain_name(wanted) == "weight" and "column3" in names:
            return names.index("column3")
        if not names:
            raise InputError(f"{self.name} has no column or attribute {wanted!r}, only edges: leave weight out")
        raise unknown(f"weight of {self.name},", wanted, self.columns)

    def weigh(self, values: Array) -> None:
        """Make `values`, of shape (edges,), the only column."""
        self.columns = ["weight"]
        self.positions = [_WEIGHT_POSITION]
        self.numeric = [0]
        self.read_columns = lambda chosen: values.astype(float)[:, None].repeat(len(chosen), axis=1)

    def keep(self, listed: Array) -> None:
        """Keep the edges whose indices are in `listed`, in that order. An index may repeat."""
        read = self.read_columns
        self.tails = self.tails[listed]
        self.heads = self.heads[listed]
        if self.lines is not None:
            self.lines = self.lines[listed]
        self.read_columns = lambda chosen: read(chosen)[listed]

    def declare(self, both_ways: Array) -> None:
        """Take each edge's direction from the source. Among arcs, an undirected edge becomes two."""
        self.directed = not both_ways.all()
        if self.directed and both_ways.any():
            count = len(self.tails)
            back = np.flatnonzero(both_ways & (self.tails != self.heads))
            self.keep(np.append(np.arange(count), back))
            self.tails[count:] = self.heads[back]
            self.heads[count:] = self.tails[back]
            self.remarks.append(f"{len(back):,} undirected, taken both ways")

    def attach(self, records: Sequence[Record]) -> None:
        """Take the columns from a dictionary per edge."""
        keys = list(dict.fromkeys(key for record in records for key in record))

        def read(chosen: list[int]) -> Array:
            values = np.empty((len(records), len(chosen)))
            for edge, record in enumerate(records):
                for index, key in enumerate(keys[column] for column in chosen):
                    value = finite_number(record.get(key))
                    if value is None:
                        fault = f"is {record[key]!r}" if key in record else "is missing"
                        raise InputError(f"{self.place(edge)}: {key} {fault}: give a finite number")
                    values[edge, index] = value
            return values

        self.columns = [str(key) for key in keys]
        self.positions = [_WEIGHT_POSITION] if len(keys) == 1 else []
        self.read_columns = read
        firsts = (next(record[key] for record in records if key in record) for key in keys)
        self.numeric = [
            at for at, first in enumerate(firsts) if finite_number(first) is not None and type(first) is not bool
        ]

    def reverse(self) -> None:
        """Turn every edge round, and swap the two sides."""
        self.tails, self.heads = self.heads, self.tails
        if self.end_names:
            self.end_names = (self.end_names[1], self.end_names[0])
        if self.head_labels is not None:
            self.labels, self.head_labels = self.head_labels, self.labels
        if self.is_medium is not None:
            self.is_medium = ~self.is_medium


def finite_number(value: object) -> float | None:
    """Return an attribute as a finite number, or None if it is none."""
    if isinstance(value, str):
        return parse(value)
    given: Any = value
    return float(given) if isinstance(value, numbers.Real) and abs(given) < 1e300 else None


def check_counts(name: str, n_nodes: float, n_edges: float) -> None:
    """Refuse a graph that is over the limits, or whose nodes would not fit in memory."""
    for count, limit, what in ((n_nodes, MAX_NODES, "nodes"), (n_edges, MAX_EDGES, "edges")):
        if count > limit:
            raise InputError(f"{name} has {count:,} {what}, and the limit is {limit:,}: use a part of it")
    checks.room_for(f"the nodes of {name}", n_nodes, checks.NODE_BYTES)


def between(name: str, tails: Sequence[Any], heads: Sequence[Any], nodes: Iterable[Any] = ()) -> Edges:
    """Return edges from the labels of their ends. `nodes` may add nodes that have no edge."""
    index = in_order(itertools.chain(nodes, itertools.chain.from_iterable(zip(tails, heads, strict=True))))
    ends = [np.fromiter(map(index.__getitem__, labels), np.int32, len(labels)) for labels in (tails, heads)]
    return Edges(name, [str(label) if isinstance(label, str) else label for label in index], ends[0], ends[1])


def from_records(name: str, nodes: Mapping[Any, Record], listed: Sequence[ListedRecord]) -> Edges:
    """Return edges from a format in which nodes and edges have attributes."""
    edges = between(name, [edge[0] for edge in listed], [edge[1] for edge in listed], nodes)
    edges.node_records = nodes
    edges.attach([edge[3] for edge in listed])
    edges.declare(np.array([edge[2] for edge in listed], bool))
    sides = [nodes.get(label, {}).get("bipartite") for label in edges.labels]
    if all(str(side).lower() in _SIDES for side in sides):
        edges.is_medium = np.array([_SIDES[str(side).lower()] for side in sides])
    elif any(side is not None for side in sides):
        edges.remarks.append("bipartite not used, since it is not 0 or 1 on every node")
    given = {node: place for place, node in enumerate(nodes)}
    edges.node_order = np.array([given.get(label, len(given)) for label in edges.labels])
    return edges


def from_networkx(name: str, graph: Any) -> Edges:
    """Return the edges of a NetworkX graph, with its default attributes filled in."""
    on_nodes = graph.graph.get("node_default", {})
    on_edges = graph.graph.get("edge_default", {})
    nodes = {node: on_nodes | record for node, record in graph.nodes(data=True)}
    both_ways = not graph.is_directed()
    listed = [(u, v, both_ways, on_edges | record) for u, v, record in graph.edges(data=True)]
    edges = from_records(name, nodes, listed)
    edges.graph_record = graph.graph
    return edges


def named_by_labels(edges: Edges, nodes: Mapping[Any, Record]) -> Edges:
    """Replace each node's id by its attribute `label`, if all have one of their own."""
    names = [nodes.get(node, {}).get("label") for node in edges.labels]
    if None not in names and len(set(names)) == len(names):
        edges.node_records = {name: nodes[node] for name, node in zip(names, edges.labels, strict=True)}
        edges.labels = names
    return edges
