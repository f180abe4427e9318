"""Graphs in nested brackets: GML, and node-link JSON."""

import json
import re

import numpy as np

from ..source import DataFile, check_depth
from .edges import Edges, from_networkx, from_records

# Strings and comments match first, so that nothing inside them is touched.
_GML = re.compile(r'"[^"]*"|#.*|(?<![\w.])(\d++)([eE][+-]?\d+)|\b(multigraph\s+[01])\b')
_GML_OPENING = re.compile(r'"[^"]*"|#.*|\b(graph\s*\[)')


def _check_brackets(file: DataFile, text: str) -> None:
    bare = np.frombuffer(re.sub(r'"(?:[^"\\]|\\.)*+"?', "", text).encode(errors="replace"), np.uint8)
    marks = bare[np.isin(bare, list(b"[]{}"))]
    check_depth(file, int(np.cumsum(np.where(np.isin(marks, list(b"[{")), 1, -1)).max(initial=0)))


def from_gml(file: DataFile, text: str) -> Edges:
    import networkx as nx

    _check_brackets(file, text)
    # NetworkX wants ASCII, a point before each exponent, and to be told that edges may repeat.
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    text = _GML.sub(lambda found: f"{found[1]}.0{found[2]}" if found[1] else "" if found[3] else found[0], text)
    start = next((found.end() for found in _GML_OPENING.finditer(text) if found[1]), 0)
    graph = nx.parse_gml(f"{text[:start]} multigraph 1 {text[start:]}", label=None)
    names = {node: str(label) for node, label in graph.nodes(data="label") if label is not None}
    return from_networkx(file.name, nx.relabel_nodes(graph, names) if len(set(names.values())) == len(graph) else graph)


def _name(node: object) -> str:
    """JSON holds a tuple as a list."""
    return str(tuple(node) if isinstance(node, list) else node)


def from_node_link(file: DataFile, text: str) -> Edges:
    _check_brackets(file, text)
    content = json.loads(text)
    links, nodes = content["edges" if "edges" in content else "links"], content.get("nodes", [])
    names = [_name(node.get("id", node.get("name", place))) for place, node in enumerate(nodes)]
    by_place, listed = bool(nodes) and not any("id" in node for node in nodes), []
    for link in links:
        ends = [link.pop("source"), link.pop("target")]
        tail, head = (names[end] if by_place and isinstance(end, int) else _name(end) for end in ends)
        link.pop("key", None)
        listed.append((tail, head, not content.get("directed"), link))
    return from_records(file.name, dict(zip(names, nodes, strict=True)), listed)
