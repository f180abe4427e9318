"""Graphs from any source, with one rule for direction, repeats and loops."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..labels import look_alikes, mismatches
from ..source import as_file, read_once
from .edges import ALL_COLUMNS, Edges, Wanted
from .layouts import edges_of


@dataclass(frozen=True)
class Graph:
    """Distinct arcs. A graph that was read has them sorted, and an undirected edge as two."""

    tail_labels: Sequence[Any]
    head_labels: Sequence[Any]
    tails: Array
    heads: Array
    values: Array | None = None  # By (arc, column).
    notes: tuple[str, ...] = ()
    place: Callable[[int], str] = "edge {}".format
    most_arcs: int = 0  # Of a generated graph: no other draw has more.

    def check_probabilities(self, chances: Array) -> None:
        bad = ~((chances >= 0) & (chances <= 1))
        if bad.any():
            where = tuple(np.argwhere(bad)[0])
            raise InputError(
                f"{self.place(where[0])}: probability {chances[where]:g} is not between 0 and 1. "
                "Correct it, or scale the weights with success"
            )


def read_graph(
    source: Any, directed: bool | None = None, weight: object = None, topics: bool = False, signed: bool = False
) -> Graph:
    """A graph on one set of nodes. Loops are dropped, and a repeated edge counts once, at its most.

    With `topics`, `weight` may list several columns, or be "all". With `signed`, weights may be negative.
    """
    file = as_file(source)
    wanted = _column_names(weight, topics)
    if file is not None:
        return read_once(_one_sided, file, directed, wanted, signed)
    return _one_sided(source, directed, wanted, signed)


def read_bipartite(source: Any, weight: object = None) -> Graph:
    """Arcs from media to customers. The two sides number their nodes apart, so there are no loops."""
    file = as_file(source)
    wanted = _column_names(weight, False)
    return _two_sided(source, wanted) if file is None else read_once(_two_sided, file, wanted)


def _column_names(weight: object, several: bool) -> Wanted:
    if several and isinstance(weight, (list, tuple)):
        return tuple(map(str, weight))
    if several and weight == ALL_COLUMNS:
        return ALL_COLUMNS
    if not (weight is None or isinstance(weight, (str, int))):
        raise InputError(f"weight is {weight!r}: give the name or the number of a column")
    return () if weight is None else (str(weight),)


def _values(edges: Edges, wanted: Wanted, signed: bool = False) -> tuple[Array | None, str]:
    """The chosen columns, and what to tell the user of them."""
    chosen = list(range(len(edges.columns))) if wanted == ALL_COLUMNS else [edges.find(name) for name in wanted]
    if not chosen:
        unused = ", ".join(edges.columns[:5])
        return None, f"no weights used (the weight option can name: {unused})" if unused else "no weights"
    values = edges.read_columns(chosen)
    if not signed and (values < 0).any():
        edge, column = np.argwhere(values < 0)[0]
        raise InputError(f"{edges.place(edge)}: weight {values[edge, column]:g} is negative: give 0 or more")
    return values, "weights from " + ", ".join(edges.columns[column] for column in chosen)


def _merged(tails: Array, heads: Array, values: Array | None) -> tuple[Array, Array | None]:
    """One listing of each distinct arc, in sorted order, and its largest values."""
    keys = tails.astype(np.int64) << 32 | heads
    if np.all(keys[1:] > keys[:-1]):
        return np.arange(len(keys)), values
    order = np.argsort(keys, kind="stable") if values is None else np.lexsort((-values.max(axis=1), keys))
    keys = keys[order]
    firsts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    return order[firsts], None if values is None else np.maximum.reduceat(values[order], firsts)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _heads_among_rows(edges: Edges) -> Array:
    """A matrix's columns must be its rows, in any order."""
    rows, columns = edges.labels, edges.head_labels
    if columns is not None and len(columns) != len(rows):
        shape = (len(rows), len(columns))
        raise InputError(f"{edges.name} has shape {shape}: a graph on one set of nodes needs a square matrix")
    if columns is None or edges.names_square or columns == rows:
        return edges.heads
    if faults := mismatches(list(columns), list(rows), set(rows)):
        raise InputError(f"{edges.name}: of its columns, {'; '.join(faults)}. Give them the names of the rows")
    index = {label: row for row, label in enumerate(rows)}
    return np.array([index[label] for label in columns])[edges.heads]


def _one_sided(source: Any, directed: bool | None, wanted: Wanted, signed: bool) -> Graph:
    edges = edges_of(source, wanted)
    values, weights = _values(edges, wanted, signed)
    labels, tails, heads = edges.names_square or edges.labels, edges.tails, _heads_among_rows(edges)
    if edges.two_sided:
        used, index = np.unique(np.concatenate([tails, heads + len(labels)]), return_inverse=True)
        labels = [f"{'LR'[node // len(labels)]}{labels[node % len(labels)]}" for node in used]
        tails, heads = index[: len(tails)], index[len(tails) :]
    one_way = edges.directed is not False and directed is not False
    origin = np.flatnonzero(tails != heads).astype(np.int32)
    n_loops, n_listed = len(tails) - len(origin), len(origin)
    if not n_listed:
        raise InputError(f"{edges.name} has only loops: give a graph with an edge between two nodes")
    tails, heads = tails[origin], heads[origin]
    if not one_way:
        tails, heads, origin = np.append(tails, heads), np.append(heads, tails), np.tile(origin, 2)
    kept, values = _merged(tails, heads, None if values is None else values[origin])
    n_edges = len(kept) // (1 if one_way else 2)
    parts = [
        _count(len(labels), "node"),
        _count(n_edges, "arc" if one_way else "edge"),
        f"directed {edges.in_columns}".strip() if one_way else "undirected",
        weights,
        f"{_count(n_listed - n_edges, 'repeat')} merged",
        f"{_count(n_loops, 'loop')} dropped",
    ]
    return _graph(edges, labels, labels, tails[kept], heads[kept], values, origin[kept], parts)


def _two_sided(source: Any, wanted: Wanted) -> Graph:
    edges = edges_of(source, wanted)
    values, weights = _values(edges, wanted)
    tails, heads, origin = edges.tails, edges.heads, np.arange(len(edges.tails))
    media, customers = edges.labels, edges.head_labels or edges.labels
    sides = edges.is_medium
    direction = edges.in_columns or "directed"
    if sides is None and edges.directed is False and edges.head_labels is None:
        sides = _two_colouring(edges)
        direction = "undirected (where it has two sides, the first node's side is the media)"
    if sides is not None:
        if (level := sides[tails] == sides[heads]).any():
            raise InputError(f"{edges.place(int(level.argmax()))}: both ends are on one side: remove the edge")
        tails, heads = np.where(sides[tails], tails, heads), np.where(sides[tails], heads, tails)
    elif edges.directed is False:
        back = np.flatnonzero(tails != heads)
        tails, heads, origin = (np.append(tails, heads[back]), np.append(heads, tails[back]), np.append(origin, back))
        direction = "undirected, so every node is a medium and a customer"
    if edges.head_labels is None:
        media, tails = _compact(edges.labels, tails, sides)
        customers, heads = _compact(edges.labels, heads, None if sides is None else ~sides)
    kept, values = _merged(tails, heads, None if values is None else values[origin])
    parts = [
        f"{len(media):,} media",
        _count(len(customers), "customer"),
        _count(len(kept), "edge"),
        direction,
        weights,
        f"{_count(len(tails) - len(kept), 'repeat')} merged",
    ]
    return _graph(edges, media, customers, tails[kept], heads[kept], values, origin[kept], parts)


def _two_colouring(edges: Edges) -> Array | None:
    """Whether each node is on the side of its component's first node, if the graph has two sides."""
    from scipy.sparse import coo_array, csgraph

    n, tails, heads = len(edges.labels), edges.tails, edges.heads
    ends = (np.append(tails, tails + n), np.append(heads + n, heads))
    part = csgraph.connected_components(coo_array((np.ones(len(ends[0])), ends), (2 * n, 2 * n)), False)[1]
    if np.any(part[:n] == part[n:]):
        return None
    listed = tails if edges.node_order is None else np.argsort(edges.node_order, kind="stable")
    first = np.unique(np.minimum(part[:n], part[n:])[listed], return_index=True)[1]
    return np.isin(part[:n], part[listed[first]]) & (np.bincount(np.append(tails, heads), minlength=n) > 0)


def _compact(labels: Sequence[Any], ends: Array, present: Array | None) -> tuple[list[Any], Array]:
    if present is None:
        present = np.bincount(ends, minlength=len(labels)) > 0
    return [labels[node] for node in np.flatnonzero(present).tolist()], (np.cumsum(present) - 1)[ends]


def _graph(
    edges: Edges,
    tail_labels: Sequence[Any],
    head_labels: Sequence[Any],
    tails: Array,
    heads: Array,
    values: Array | None,
    origin: Array,
    parts: list[str],
) -> Graph:
    named = [labels for labels in (tail_labels, head_labels) if not isinstance(labels, range)]
    twins = [remark for labels in named[: 1 + (tail_labels is not head_labels)] for remark in look_alikes(labels)]
    note = f"{edges.name}: {', '.join(parts + edges.remarks + twins)}"
    ends = tails.astype(np.int32), heads.astype(np.int32)
    if values is None:
        return Graph(tail_labels, head_labels, *ends, None, (note,))
    return Graph(tail_labels, head_labels, *ends, values, (note,), lambda arc: edges.place(origin[arc]))
