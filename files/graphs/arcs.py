"""Graphs from any source, with one rule for direction, repeats and loops."""

import dataclasses
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from .. import frames
from ..assumptions import ColumnUse, report_columns
from ..labels import look_alikes, mismatches
from ..source import as_file, read_once, refuse_roles
from .edges import Edges
from .layouts import edges_of
from .weights import Choice, Weights, choice_of, read_weights

DECLARED = "declared"  # As `directed`: edges run both ways, unless a matrix or the source says otherwise.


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
    weight_names: tuple[str, ...] = ()
    columns: tuple[ColumnUse, ...] = ()

    def check_probabilities(self, chances: Array) -> None:
        bad = ~((chances >= 0) & (chances <= 1))
        if bad.any():
            where = tuple(np.argwhere(bad)[0])
            raise InputError(
                f"{self.place(where[0])}: probability {chances[where]:g} is not between 0 and 1. "
                "Correct it, scale the weights with success, or give weight as false"
            )


def read_graph(
    source: Any,
    directed: bool | str | None = None,
    weight: object = None,
    topics: bool = False,
    signed: bool = False,
    reverse: bool = False,
) -> Graph:
    """A graph on one set of nodes. Loops are dropped, and a repeated edge counts once, at its most.

    With `topics`, `weight` may list several columns, or be "all". With `signed`, weights may be negative.
    """
    return _read(_one_sided, source, choice_of(weight, topics, signed), checks.switch("reverse", reverse), directed)


def read_links(source: Any) -> Graph:
    """A graph without weights, whose edges run both ways unless it declares otherwise."""
    return _read(_one_sided, source, Choice(ignored=True, links=True), False, DECLARED)


def read_bipartite(source: Any, weight: object = None, reverse: bool = False) -> Graph:
    """Arcs from media to customers. The two sides number their nodes apart, so there are no loops."""
    return _read(_two_sided, source, choice_of(weight, False, False), checks.switch("reverse", reverse))


def _read(read: Callable[..., Graph], source: Any, *options: Hashable) -> Graph:
    file = as_file(source)
    graph = read(source, *options) if file is None else read_once(read, file, *options)
    report_columns(graph.columns)
    return graph


def _weighted_edges(source: Any, choice: Choice, reverse: bool) -> tuple[Edges, Weights]:
    file = frames.described("graph", source) if frames.is_frame(source) else as_file(source)
    stated = file.stated_roles if file else {}
    if "weight" in stated and not (choice.names or choice.ignored):
        choice = choice._replace(names=tuple(map(str, stated["weight"])), ignored=not stated["weight"])
        if len(choice.names) > 1 and not choice.several:
            raise InputError(f"weight takes one column: choose from {', '.join(choice.names)}")
    edges = edges_of(source, choice.names)
    if file and edges.table_columns is None and stated.keys() - {"weight"}:
        refuse_roles(file)
    weights = read_weights(edges, choice)
    if reverse:
        edges.reverse()
    return edges, weights


def _told(weights: Weights) -> str:
    return "weight=" + ",".join(weights.names) if weights.names else "no weights"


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


def _one_sided(source: Any, choice: Choice, reverse: bool, directed: bool | str | None) -> Graph:
    edges, weights = _weighted_edges(source, choice, reverse)
    labels, tails, heads = edges.names_square or edges.labels, edges.tails, _heads_among_rows(edges)
    if edges.two_sided:
        used, index = np.unique(np.concatenate([tails, heads + len(labels)]), return_inverse=True)
        labels = [f"{'LR'[node // len(labels)]}{labels[node % len(labels)]}" for node in used]
        tails, heads = index[: len(tails)], index[len(tails) :]
    is_plain_list = edges.directed is None and edges.head_labels is None
    one_way = edges.directed is not False and directed is not False and not (directed == DECLARED and is_plain_list)
    origin = np.flatnonzero(tails != heads).astype(np.int32)
    n_loops, n_listed = len(tails) - len(origin), len(origin)
    if not n_listed:
        raise InputError(f"{edges.name} has only loops: give a graph with an edge between two nodes")
    tails, heads = tails[origin], heads[origin]
    if not one_way:
        tails, heads, origin = np.append(tails, heads), np.append(heads, tails), np.tile(origin, 2)
    kept, values = _merged(tails, heads, None if weights.values is None else weights.values[origin])
    n_edges = len(kept) // (1 if one_way else 2)
    parts = [
        _count(len(labels), "node"),
        _count(n_edges, "arc" if one_way else "edge"),
        "undirected"
        if not one_way
        else f"directed from {' to '.join(edges.end_names)}"
        if edges.end_names
        else "directed",
        _told(weights),
        f"{_count(n_listed - n_edges, 'repeat')} merged",
        f"{_count(n_loops, 'loop')} dropped",
    ]
    return _graph(edges, labels, labels, tails[kept], heads[kept], weights._replace(values=values), origin[kept], parts)


def _two_sided(source: Any, choice: Choice, reverse: bool) -> Graph:
    edges, weights = _weighted_edges(source, choice, reverse)
    tails, heads, origin = edges.tails, edges.heads, np.arange(len(edges.tails))
    media, customers = edges.labels, edges.head_labels or edges.labels
    sides = edges.is_medium
    bought, reached = edges.end_names or ("the arcs' tails", "their heads")
    direction = f"buying {bought} to reach {reached}" if sides is None else "with the sides that it declares"
    direction += " (reverse swaps them)"
    if sides is None and edges.directed is False and edges.head_labels is None:
        sides = _two_colouring(edges)
        if sides is not None and reverse and edges.node_order is not None:  # Else the swapped ends have told.
            sides = ~sides
        direction = f"undirected, buying the side {'opposite' if reverse else 'of'} its first node (reverse swaps them)"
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
    kept, values = _merged(tails, heads, None if weights.values is None else weights.values[origin])
    parts = [
        f"{len(media):,} media",
        _count(len(customers), "customer"),
        _count(len(kept), "edge"),
        direction,
        _told(weights),
        f"{_count(len(tails) - len(kept), 'repeat')} merged",
    ]
    return _graph(
        edges, media, customers, tails[kept], heads[kept], weights._replace(values=values), origin[kept], parts
    )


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
    weights: Weights,
    origin: Array,
    parts: list[str],
) -> Graph:
    named = [labels for labels in (tail_labels, head_labels) if not isinstance(labels, range)]
    twins = [remark for labels in named[: 1 + (tail_labels is not head_labels)] for remark in look_alikes(labels)]
    note = f"{edges.name}: {', '.join(parts + edges.remarks + twins)}"
    ends = tails.astype(np.int32), heads.astype(np.int32)
    graph = Graph(tail_labels, head_labels, *ends, weights.values, (note,), columns=(weights.use,))
    if weights.values is None:  # The edges as they were listed need not be kept.
        return graph
    return dataclasses.replace(graph, place=lambda arc: edges.place(origin[arc]), weight_names=weights.names)
