"""Graphs from any source, with one rule for direction, repeats and loops."""

import dataclasses
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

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
        """Refuse the first of `chances`, whose first axis is the arc, that is outside [0, 1]."""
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
    """Read a graph on one set of nodes. Loops are dropped, and a repeated edge counts once, at its most.

    With `topics`, `weight` may list several columns, or be "all". With `signed`, weights may be negative.
    """
    return _read(_one_sided, source, choice_of(weight, topics, signed), checks.switch("reverse", reverse), directed)


def read_links(source: Any) -> Graph:
    """Read a graph without weights, whose edges run both ways unless it declares otherwise."""
    return _read(_one_sided, source, Choice(ignored=True, links=True), False, DECLARED)


def read_bipartite(source: Any, weight: object = None, reverse: bool = False) -> Graph:
    """Read arcs from media to customers. The two sides number their nodes apart, so there are no loops."""
    return _read(_two_sided, source, choice_of(weight, False, False), checks.switch("reverse", reverse))


def _read(read: Callable[..., Graph], source: Any, *options: Hashable) -> Graph:
    """Call `read`, or recall its result for an unchanged file, and report the columns that it used."""
    file = as_file(source)
    graph = read(source, *options) if file is None else read_once(read, file, *options)
    report_columns(graph.columns)
    return graph


def _weighted_edges(source: Any, choice: Choice, reverse: bool) -> tuple[Edges, Weights]:
    """Return a source's edges and their weights, which the role `weight` may choose too."""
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
    """Return the index of one listing of each distinct arc, in sorted order, and the arc's largest values."""
    keys = tails.astype(np.int64) << 32 | heads
    if np.all(keys[1:] > keys[:-1]):
        return np.arange(len(keys)), values
    order = np.argsort(keys, kind="stable") if values is None else np.lexsort((-values.max(axis=1), keys))
    keys = keys[order]
    firsts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    return order[firsts], None if values is None else np.maximum.reduceat(values[order], firsts)


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _heads_among_rows(edges: Edges) -> Array:
    """Return the heads as indices of rows. A matrix's columns must be its rows, in any order."""
    rows = edges.labels
    columns = edges.head_labels
    if columns is not None and len(columns) != len(rows):
        shape = (len(rows), len(columns))
        raise InputError(f"{edges.name} has shape {shape}: a graph on one set of nodes needs a square matrix")
    if columns is None or edges.names_square or columns == rows:
        return edges.heads
    if faults := mismatches(list(columns), list(rows), set(rows)):
        raise InputError(f"{edges.name}: of its columns, {'; '.join(faults)}. Give them the names of the rows")
    index = {label: row for row, label in enumerate(rows)}
    return np.array([index[label] for label in columns])[edges.heads]


class _Ends(NamedTuple):
    """Arcs while they are being settled. Each array has shape (arcs,)."""

    tails: Array
    heads: Array
    origin: Array  # The listed edge that each arc comes from.

    def select(self, arcs: Array) -> "_Ends":
        """Return the arcs with these indices."""
        return _Ends(self.tails[arcs], self.heads[arcs], self.origin[arcs])

    def with_reverses(self) -> "_Ends":
        """Return these arcs, followed by the reverse of each that is no loop."""
        back = self.tails != self.heads
        return _Ends(
            np.append(self.tails, self.heads[back]),
            np.append(self.heads, self.tails[back]),
            np.append(self.origin, self.origin[back]),
        )


def _without_repeats(arcs: _Ends, weights: Weights) -> tuple[_Ends, Weights]:
    """Return the distinct arcs, sorted, and the weights by those arcs."""
    listed_values = None if weights.values is None else weights.values[arcs.origin]
    kept, values = _merged(arcs.tails, arcs.heads, listed_values)
    return arcs.select(kept), weights._replace(values=values)


def on_one_set(edges: Edges) -> tuple[Sequence[Any], Array, Array]:
    """Return labels, tails and heads on one set of nodes. Sides that are numbered apart get the prefixes L and R."""
    labels = edges.names_square or edges.labels
    heads = _heads_among_rows(edges)
    if not edges.two_sided:
        return labels, edges.tails, heads
    used, index = np.unique(np.concatenate([edges.tails, heads + len(labels)]), return_inverse=True)
    prefixed = [f"{'LR'[node // len(labels)]}{labels[node % len(labels)]}" for node in used]
    return prefixed, index[: len(heads)], index[len(heads) :]


def _is_one_way(edges: Edges, directed: bool | str | None) -> bool:
    """Tell whether edges are arcs. They are, unless the source or the user says otherwise."""
    if edges.directed is False or directed is False:
        return False
    is_plain_list = edges.directed is None and edges.head_labels is None
    return not (directed == DECLARED and is_plain_list)


def _one_sided(source: Any, choice: Choice, reverse: bool, directed: bool | str | None) -> Graph:
    """Do the work of `read_graph`."""
    edges, weights = _weighted_edges(source, choice, reverse)
    labels, tails, heads = on_one_set(edges)
    origin = np.flatnonzero(tails != heads).astype(np.int32)
    n_listed = len(origin)
    n_loops = len(tails) - n_listed
    if not n_listed:
        raise InputError(f"{edges.name} has only loops: give a graph with an edge between two nodes")
    arcs = _Ends(tails[origin], heads[origin], origin)

    if _is_one_way(edges, directed):
        arcs, weights = _without_repeats(arcs, weights)
        n_edges = len(arcs.tails)
        size = _count(n_edges, "arc")
        direction = f"directed from {' to '.join(edges.end_names)}" if edges.end_names else "directed"
    else:
        arcs = arcs.with_reverses()
        arcs, weights = _without_repeats(arcs, weights)
        n_edges = len(arcs.tails) // 2
        size = _count(n_edges, "edge")
        direction = "undirected"
    parts = [
        _count(len(labels), "node"),
        size,
        direction,
        _told(weights),
        f"{_count(n_listed - n_edges, 'repeat')} merged",
        f"{_count(n_loops, 'loop')} dropped",
    ]
    return _graph(edges, labels, labels, arcs, weights, parts)


def _sides(edges: Edges, reverse: bool) -> tuple[Array | None, str]:
    """Return whether each node is a medium, or None if there are no such sides, and words for the direction."""
    hint = "(reverse swaps them)"
    if edges.is_medium is not None:
        return edges.is_medium, f"with the sides that it declares {hint}"
    if edges.directed is False and edges.head_labels is None:
        sides = _two_colouring(edges)
        if sides is not None and reverse and edges.node_order is not None:  # Else the swapped ends have told.
            sides = ~sides
        return sides, f"undirected, buying the side {'opposite' if reverse else 'of'} its first node {hint}"
    bought, reached = edges.end_names or ("the arcs' tails", "their heads")
    return None, f"buying {bought} to reach {reached} {hint}"


def _from_media(edges: Edges, is_medium: Array) -> _Ends:
    """Turn each edge so that it starts at its medium."""
    starts_at_medium = is_medium[edges.tails]
    on_one_side = starts_at_medium == is_medium[edges.heads]
    if on_one_side.any():
        raise InputError(f"{edges.place(int(on_one_side.argmax()))}: both ends are on one side: remove the edge")
    tails = np.where(starts_at_medium, edges.tails, edges.heads)
    heads = np.where(starts_at_medium, edges.heads, edges.tails)
    return _Ends(tails, heads, np.arange(len(tails)))


def _two_sided(source: Any, choice: Choice, reverse: bool) -> Graph:
    """Do the work of `read_bipartite`."""
    edges, weights = _weighted_edges(source, choice, reverse)
    sides, direction = _sides(edges, reverse)
    if sides is not None:
        arcs = _from_media(edges, sides)
    else:
        arcs = _Ends(edges.tails, edges.heads, np.arange(len(edges.tails)))
        if edges.directed is False:
            arcs = arcs.with_reverses()
            direction = "undirected, so every node is a medium and a customer"

    media = edges.labels
    customers = edges.head_labels or edges.labels
    if edges.head_labels is None:
        media, tails = _compact(edges.labels, arcs.tails, sides)
        customers, heads = _compact(edges.labels, arcs.heads, None if sides is None else ~sides)
        arcs = _Ends(tails, heads, arcs.origin)
    n_listed = len(arcs.tails)
    arcs, weights = _without_repeats(arcs, weights)
    parts = [
        f"{len(media):,} media",
        _count(len(customers), "customer"),
        _count(len(arcs.tails), "edge"),
        direction,
        _told(weights),
        f"{_count(n_listed - len(arcs.tails), 'repeat')} merged",
    ]
    return _graph(edges, media, customers, arcs, weights, parts)


def _two_colouring(edges: Edges) -> Array | None:
    """Return whether each node is on the side of its component's first node, or None without two sides.

    Each node gets a twin, and each edge joins a node to the other end's twin. A node then reaches its own twin
    exactly if it reaches a cycle of odd length, and otherwise the two lie in the components of the two sides.
    """
    from scipy.sparse import coo_array, csgraph

    n = len(edges.labels)
    tails = edges.tails
    heads = edges.heads
    ends = (np.append(tails, tails + n), np.append(heads + n, heads))
    part = csgraph.connected_components(coo_array((np.ones(len(ends[0])), ends), (2 * n, 2 * n)), False)[1]
    if np.any(part[:n] == part[n:]):
        return None
    listed = tails if edges.node_order is None else np.argsort(edges.node_order, kind="stable")
    first = np.unique(np.minimum(part[:n], part[n:])[listed], return_index=True)[1]
    return np.isin(part[:n], part[listed[first]]) & (np.bincount(np.append(tails, heads), minlength=n) > 0)


def _compact(labels: Sequence[Any], ends: Array, present: Array | None) -> tuple[list[Any], Array]:
    """Number one side's nodes from 0: those `present`, or else those in `ends`. Return labels and new ends."""
    if present is None:
        present = np.bincount(ends, minlength=len(labels)) > 0
    return [labels[node] for node in np.flatnonzero(present).tolist()], (np.cumsum(present) - 1)[ends]


def _graph(
    edges: Edges,
    tail_labels: Sequence[Any],
    head_labels: Sequence[Any],
    arcs: _Ends,
    weights: Weights,
    parts: list[str],
) -> Graph:
    """Assemble the graph, with a note of what was read that starts with `parts`."""
    remarks = parts + edges.remarks
    label_sets = [tail_labels] if tail_labels is head_labels else [tail_labels, head_labels]
    for labels in label_sets:
        if not isinstance(labels, range):
            remarks += look_alikes(labels)
    note = f"{edges.name}: {', '.join(remarks)}"
    tails = arcs.tails.astype(np.int32)
    heads = arcs.heads.astype(np.int32)
    graph = Graph(tail_labels, head_labels, tails, heads, weights.values, (note,), columns=(weights.use,))
    if weights.values is None:  # The edges as they were listed need not be kept.
        return graph
    origin = arcs.origin
    return dataclasses.replace(graph, place=lambda arc: edges.place(origin[arc]), weight_names=weights.names)
