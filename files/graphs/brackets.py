"""Read graphs in nested brackets: GML, and node-link JSON."""

import json
import re

import numpy as np

from ..source import DataFile, check_depth
from .edges import Edges, from_networkx, from_records

# Strings and comments match first, so that nothing inside them is touched.
_GML = re.compile(r'"[^"]*"|#.*|(?<![\w.])(\d++)([eE][+-]?\d+)|\b(multigraph\s+[01])\b')
_GML_OPENING = re.compile(r'"[^"]*"|#.*|\b(graph\s*\[)')


def _check_brackets(file: DataFile, text: str) -> None:
    """Refuse brackets that nest too deeply, before a recursive parser meets them."""
    bare = np.frombuffer(re.sub(r'"(?:[^"\\]|\\.)*+"?', "", text).encode(errors="replace"), np.uint8)
    marks = bare[np.isin(bare, list(b"[]{}"))]
    depths = np.cumsum(np.where(np.isin(marks, list(b"[{")), 1, -1))
    check_depth(file, int(depths.max(initial=0)))


def _mend_gml(found: re.Match[str]) -> str:
    """Put a point before an exponent, and drop the file's own word on `multigraph`."""
    digits, exponent, multigraph = found.groups()
    if digits:
        return f"{digits}.0{exponent}"
    return "" if multigraph else found[0]


def from_gml(file: DataFile, text: str) -> Edges:
    """Read a GML file. Nodes are named by their labels, if all have one of their own."""
    import networkx as nx

    _check_brackets(file, text)
    # NetworkX wants ASCII, a point before each exponent, and to be told that edges may repeat.
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    text = _GML.sub(_mend_gml, text)
    start = next((found.end() for found in _GML_OPENING.finditer(text) if found[1]), 0)
    graph = nx.parse_gml(f"{text[:start]} multigraph 1 {text[start:]}", label=None)
    names = {node: str(label) for node, label in graph.nodes(data="label") if label is not None}
    if len(set(names.values())) == len(graph):
        graph = nx.relabel_nodes(graph, names)
    return from_networkx(file.name, graph)


def _name(node: object) -> str:
    """Return a node's id as text. JSON holds a tuple as a list."""
    return str(tuple(node) if isinstance(node, list) else node)


def from_node_link(file: DataFile, text: str) -> Edges:
    """Read node-link JSON. Where nodes have no ids, as in D3, a link gives their positions."""
    _check_brackets(file, text)
    content = json.loads(text)
    links = content["edges" if "edges" in content else "links"]
    nodes = content.get("nodes", [])
    names = [_name(node.get("id", node.get("name", place))) for place, node in enumerate(nodes)]
    by_place = bool(nodes) and not any("id" in node for node in nodes)
    listed = []
    for link in links:
        ends = [link.pop("source"), link.pop("target")]
        tail, head = (names[end] if by_place and isinstance(end, int) else _name(end) for end in ends)
        link.pop("key", None)
        listed.append((tail, head, not content.get("directed"), link))
    return from_records(file.name, dict(zip(names, nodes, strict=True)), listed)
