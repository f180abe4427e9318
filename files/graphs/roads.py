"""A road network: a graph whose edges have lengths, and whose nodes may have coordinates."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from .. import frames
from ..assumptions import ColumnUse, assume, report_columns
from ..columns import surest
from ..distances import MOST_DISTANCE
from ..layers import points_in
from ..lengths import unit_in
from ..roles import Role, plain_name
from ..source import DataFile, as_file, read_once, refuse_roles
from ..wording import counted, some
from .arcs import on_one_set
from .edges import Edges, finite_number
from .layouts import edges_of

LENGTH = Role(
    "weight",
    "length len distance dist km kilometre kilometer mile metre meter",
    lesser="time duration minute second cost weight",
    unless="speed per",
)
_BY_POSITION = "column3"  # The plain name of what follows the two ends, in a list with no header.


class Roads(NamedTuple):
    """The distinct arcs of a road network. A road that runs both ways is two.

    Attributes
    ----------
    labels
        The nodes' names.
    tails, heads, lengths
        By arc: the indices of its two nodes, and its length.
    unit
        The metres in one unit of length, if the source says.
    points
        The nodes' coordinates with shape (nodes, 2), if all have some.
    degrees
        Whether those are longitude and latitude.
    notes
        The line that says what was read.
    columns
        Which of the edges' numbers were used, and which were not.
    is_direction_assumed
        Whether roads run both ways only because the source does not say.
    """

    labels: Sequence[Any]
    tails: Array
    heads: Array
    lengths: Array
    unit: float | None
    points: Array | None
    degrees: bool
    notes: tuple[str, ...]
    columns: ColumnUse
    is_direction_assumed: bool


def read_roads(source: Any) -> Roads:
    """Read a graph with lengths. Of parallel edges, the shortest counts.

    The role `weight`, or ``FILE::COLUMN``, names the lengths. A NetworkX graph has it in ``graph.graph["roles"]``.
    """
    file = as_file(source)
    roads = _read(source) if file is None else read_once(_read, file)
    report_columns([roads.columns])
    if roads.is_direction_assumed:
        assume("Each road runs both ways (give a directed graph, or a column called directed).")
    return roads


def _read(source: Any) -> Roads:
    is_file = isinstance(source, DataFile)
    edges, wanted = _edges(source)
    column = edges.find(wanted) if wanted else _column_of_lengths(edges)
    title = edges.columns[column]
    lengths = edges.read_columns([column])[:, 0]
    is_wild = (lengths < 0) | (lengths > MOST_DISTANCE)
    if is_wild.any():
        edge = int(is_wild.argmax())
        raise InputError(f"{edges.place(edge)}: {lengths[edge]:g} is no length: give 0 to 1e15")

    labels, tails, heads = on_one_set(edges)
    is_plain_list = edges.directed is None and edges.head_labels is None
    both_ways = is_plain_list or edges.directed is False
    if both_ways:
        tails, heads = np.sort([tails, heads], axis=0)
    kept = _shortest_of_parallel(tails, heads, lengths)
    parts = [
        counted(len(labels), "node"),
        counted(len(kept), "edge" if both_ways else "arc"),
        f"weight={title}" if plain_name(title) != _BY_POSITION else "weight=3",
        f"{counted(len(tails) - len(kept), 'longer parallel edge')} dropped",
        *edges.remarks,
    ]
    ends = np.array([tails[kept], heads[kept]], np.int32)
    lengths = lengths[kept]
    if both_ways:
        is_no_loop = ends[0] != ends[1]
        ends = np.hstack([ends, ends[::-1, is_no_loop]])
        lengths = np.append(lengths, lengths[is_no_loop])

    crs = edges.graph_record.get("crs")
    is_from_osmnx = crs is not None and title == "length"  # OSMnx measures in metres, whatever the CRS is.
    points, degrees = _node_points(edges, crs)
    unused = tuple(edges.columns[other] for other in edges.numeric if other != column)
    return Roads(
        labels,
        ends[0],
        ends[1],
        lengths,
        1.0 if is_from_osmnx else unit_in(title),
        points,
        degrees,
        (f"{edges.name}: {', '.join(parts)}",),
        ColumnUse(edges.name, (title,), unused, is_file),
        is_plain_list,
    )


def _edges(source: Any) -> tuple[Edges, str | None]:
    """Return the edges, and the name of their lengths if the user gave it."""
    if isinstance(source, DataFile):
        file = source
        source = dataclasses.replace(file, column=None)
    elif frames.is_frame(source):
        file = frames.described("roads", source)
    else:
        file = DataFile("roads", roles=getattr(source, "graph", {}).get("roles"))
    wanted = tuple(map(str, file.columns or file.stated_roles.get(LENGTH.name, ())))
    if len(wanted) > 1:
        raise file.error(f"weight takes one column: choose from {', '.join(wanted)}")
    edges = edges_of(source, wanted)
    edges.name = file.name
    if edges.table_columns is None and file.stated_roles.keys() - {LENGTH.name}:
        refuse_roles(file)
    return edges, wanted[0] if wanted else None


def _column_of_lengths(edges: Edges) -> int:
    """The column whose name says so, or else the third of a list that has no header."""
    matches = {column: LENGTH.match(edges.columns[column]) for column in edges.numeric}
    found = surest({column: match for column, match in matches.items() if match is not None})
    names = [edges.columns[column] for column in edges.numeric]
    if len(found) == 1:
        return found[0]
    if list(map(plain_name, names)) == [_BY_POSITION]:
        return edges.numeric[0]
    if not names:
        raise InputError(f"{edges.name}: its edges have no lengths: give each one, called length")
    raise InputError(
        f"{edges.name}: it is unclear which of {some(names, 20)} is the length. "
        f"Call it length, or give its role, as in weight={edges.columns[(found or edges.numeric)[0]]}"
    )


def _shortest_of_parallel(tails: Array, heads: Array, lengths: Array) -> Array:
    """Return the index of the shortest listing of each distinct arc."""
    by_length = np.argsort(lengths, kind="stable")
    keys = tails.astype(np.int64) << 32 | heads
    return np.asarray(by_length[np.unique(keys[by_length], return_index=True)[1]])


def _node_points(edges: Edges, crs: Any) -> tuple[Array | None, bool]:
    """Return the nodes' coordinates if all have some, and whether they are degrees."""
    flat = _attributes(edges, "x", "y")
    if flat is not None and crs:
        geometry = points_in(crs, flat, edges.name)
        points = geometry.points
        degrees = geometry.crs is not None
    else:
        on_globe = _attributes(edges, "lon", "lat")
        if on_globe is None:
            return flat, False
        points = on_globe
        degrees = True
    if degrees and not (np.abs(points) <= (180, 90)).all():
        raise InputError(f"{edges.name}: its nodes' coordinates are out of range: give the graph its true crs")
    return points, degrees


def _attributes(edges: Edges, *names: str) -> Array | None:
    """Return these attributes with shape (nodes, names), if every node has a number for each."""
    rows = []
    for label in edges.labels:
        record = edges.node_records.get(label, {})
        rows.append([finite_number(record.get(name)) for name in names])
        if None in rows[-1]:
            return None
    return np.array(rows)
