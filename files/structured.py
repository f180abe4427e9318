"""Graphs that a library parses: GraphML, GML, node-link JSON, Matrix Market, NetworkX and matrices."""

from __future__ import annotations

import html
import io
import json
import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError
from .edges import Edges, check_counts, in_order, no_columns
from .source import MAX_DEPTH, MAX_MARKUP_BYTES, DataFile, check_size


def from_networkx(name: str, graph: Any) -> Edges:
    index = in_order(list(graph))
    listed = list(graph.edges(data=True))
    tails, heads = (np.array([index[edge[end]] for edge in listed], np.int32) for end in (0, 1))
    edges = Edges(name, list(index), tails, heads, [], no_columns, graph.is_directed())
    defaults = graph.graph.get("edge_default", {})
    edges.attach([{**defaults, **edge[2]} for edge in listed])
    sides = [graph.nodes[node].get("bipartite") for node in index]
    if sides and all(str(side) in ("0", "1", "False", "True") for side in sides):
        edges.is_medium = np.array([str(side) in ("0", "False") for side in sides])
    return edges


def from_matrix(name: str, matrix: Any, first_label: int = 0) -> Edges:
    import scipy.sparse

    try:
        if not scipy.sparse.issparse(matrix):
            matrix = np.array(matrix, dtype=float)
        if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a path, a NetworkX graph, or a matrix of real numbers") from None
    check_counts(name, max(matrix.shape), 0)
    entries = scipy.sparse.coo_array(matrix)
    tails, heads, values = entries.row, entries.col, entries.data
    if not values.all():
        tails, heads, values = tails[values != 0], heads[values != 0], values[values != 0]
    rows, columns = (range(first_label, first_label + size) for size in matrix.shape)
    edges = Edges(name, rows, tails, heads, ["weight"], lambda _: values.astype(float)[:, None])
    edges.head_labels = columns
    if not np.isfinite(values).all():
        raise InputError(f"{edges.place(int(np.argmin(np.isfinite(values))))}: give a finite number")
    return edges


def _matrix_market(file: DataFile, text: str) -> Edges:
    import scipy.io

    content = (re.sub(r"\n\s*\n", "\n", text.strip()) + "\n").encode()
    n_rows, n_columns, n_entries, layout, kind, symmetry = scipy.io.mminfo(io.BytesIO(content))
    check_counts(file.name, max(n_rows, n_columns), n_entries)
    if n_entries > len(content):
        raise ValueError(f"its header promises {n_entries:,} entries, more than the file holds")
    # SciPy reads 0,5 as 0 and ignores what follows an entry.
    body = re.sub(rb"(?m)^%.*\n", b"", content).partition(b"\n")[2]
    cells = 2 * (layout == "coordinate") + (kind != "pattern")
    numeral = rb"[-+]?\d+" if kind == "integer" else rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
    if odd := re.search(rb"(?m)^(?![ \t]*(?:%s(?:[ \t]+|$)){%d}$).+" % (numeral, cells), body):
        raise ValueError(f"{odd[0][:60].decode(errors='replace')!r} is not a {kind} entry")
    edges = from_matrix(file.name, scipy.io.mmread(io.BytesIO(content)), first_label=1)
    if symmetry == "symmetric":
        lower = edges.tails >= edges.heads
        values = edges.read_columns([0])[lower]
        edges.tails, edges.heads, edges.directed = edges.tails[lower], edges.heads[lower], False
        edges.read_columns = lambda _: values
    return edges


def _check_depth(file: DataFile, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise file.error(f"it nests deeper than the limit of {MAX_DEPTH} levels: save a plain graph")


def _check_brackets(file: DataFile, text: str) -> None:
    bare = np.frombuffer(re.sub(r'"(?:[^"\\]|\\.)*+"?', "", text).encode(errors="replace"), np.uint8)
    marks = bare[np.isin(bare, list(b"[]{}"))]
    _check_depth(file, int(np.cumsum(np.where(np.isin(marks, list(b"[{")), 1, -1)).max(initial=0)))


def _graphml(file: DataFile, text: str) -> Edges:
    import defusedxml.ElementTree
    import networkx as nx

    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
    depth = 0
    try:
        for event, element in defusedxml.ElementTree.iterparse(io.StringIO(text), ("start", "end")):
            depth += 1 if event == "start" else -1
            _check_depth(file, depth)
            if event == "end":
                element.clear()
    except defusedxml.DefusedXmlException:
        raise file.error("it declares XML entities, which are never expanded: remove them") from None
    return from_networkx(file.name, nx.parse_graphml(text, force_multigraph=True))


def _gml(file: DataFile, text: str) -> Edges:
    import networkx as nx

    _check_brackets(file, text)
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    if not re.search(r"\bmultigraph\s+1", text):
        text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", re.sub(r"\bmultigraph\s+0", "", text), count=1)
    graph = nx.parse_gml(text, label=None)
    names = {node: html.unescape(str(label)) for node, label in graph.nodes(data="label") if label is not None}
    if len(set(names.values())) == len(graph):
        graph = nx.relabel_nodes(graph, names)
    return from_networkx(file.name, graph)


def _node_link(file: DataFile, text: str) -> Edges:
    import networkx as nx

    _check_brackets(file, text)
    content = json.loads(text)
    links = content["edges" if "edges" in content else "links"]
    nodes = content.get("nodes", [])
    graph = nx.MultiDiGraph() if content.get("directed") else nx.MultiGraph()
    names = [str(node.get("id", node.get("name", place))) for place, node in enumerate(nodes)]
    by_place = bool(nodes) and not any("id" in node for node in nodes)
    graph.add_nodes_from(zip(names, nodes, strict=True))
    for link in links:
        ends = [link.pop("source"), link.pop("target")]
        tail, head = (names[end] if by_place and isinstance(end, int) else str(end) for end in ends)
        link.pop("key", None)
        graph.edges[tail, head, graph.add_edge(tail, head)].update(link)
    return from_networkx(file.name, graph)


_FORMATS: list[tuple[str, tuple[str, ...], str, Callable[[DataFile, str], Edges]]] = [
    ("Matrix Market", (), r"(?i)\s*%%MatrixMarket", _matrix_market),
    ("GraphML", (".graphml", ".xml"), r"\s*<(\?xml|graphml|!DOCTYPE)", _graphml),
    ("GML", (".gml",), r"\s*((#|Creator|Version).*\s+){0,9}graph\s*\[", _gml),
    ("node-link JSON", (".json",), r'\s*\{\s*"', _node_link),
]


def from_markup(file: DataFile, text: str, remarks: list[str]) -> Edges | None:
    """The graph in one of the formats above, or None if the text is in none of them."""
    for name, suffixes, opening, read in _FORMATS:
        if file.suffix in suffixes or re.match(opening, text[:2000]):
            if suffixes:
                check_size(file, len(text), MAX_MARKUP_BYTES)
            try:
                with warnings.catch_warnings(action="ignore"):
                    edges = read(file, text)
            except InputError:
                raise
            except Exception as error:  # The libraries raise many kinds.
                reason = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
                raise file.error(f"it is not valid {name} ({reason}): correct it, or save it again") from None
            edges.remarks += remarks
            return edges
    return None
