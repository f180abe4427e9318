"""Read GraphML and GEXF. NetworkX's readers drop nested graphs and defaults, and refuse mixed directions."""

import io
import re
from typing import Any

from ..source import DataFile, check_depth
from .edges import Edges, Record, from_records, named_by_labels


def _tree(file: DataFile, text: str, kind: str) -> Any:
    """Parse the XML of one graph, and return its root, with the namespaces taken off every tag."""
    import defusedxml.ElementTree

    depth = 0
    stream = io.StringIO(re.sub(r"^\s*<\?xml[^>]*\?>", "", text))
    try:
        for event, element in defusedxml.ElementTree.iterparse(stream, ("start", "end")):
            depth += 1 if event == "start" else -1
            check_depth(file, depth)
            element.tag = element.tag.rpartition("}")[2]
    except defusedxml.DefusedXmlException:
        raise file.error("it declares XML entities, which are never expanded: remove them") from None
    count = len(element.findall("graph"))  # The last element to end is the root.
    if element.tag != kind or count == 0:
        raise ValueError(f"it has no <graph> inside <{kind}>")
    if count > 1:
        raise file.error(f"it holds {count} graphs: save the one to use alone")
    return element


def _value(text: str | None, kind: str | None) -> str | bool:
    """Return an attribute's value. Numbers stay text until a column of them is chosen."""
    word = (text or "").strip()
    if kind == "boolean" and word.lower() in ("true", "false"):
        return word.lower() == "true"
    return word


def from_graphml(file: DataFile, text: str) -> Edges:
    """Read a GraphML file, with its nested graphs and its attributes' defaults."""
    root = _tree(file, text, "graphml")
    if root.find(".//hyperedge") is not None:
        raise file.error("it has hyperedges: give edges with two ends")
    keys = {key.get("id"): (key.get("attr.name", key.get("id")), key.get("attr.type")) for key in root.iter("key")}
    defaults: dict[str, Record] = {"node": {}, "edge": {}}
    for key in root.iterfind("key[default]"):
        name, kind = keys[key.get("id")]
        for owner in defaults:
            if key.get("for", "all") in (owner, "all"):
                defaults[owner][name] = _value(key.findtext("default"), kind)

    def record(element: Any) -> Record:
        own = ((keys[data.get("key")], data.text) for data in element.iterfind("data") if len(data) == 0)
        return defaults[element.tag] | {name: _value(text, kind) for (name, kind), text in own}

    nodes = {node.attrib["id"]: record(node) for node in root.iterfind(".//graph/node")}
    listed = []
    for graph in root.iter("graph"):
        usual = "true" if graph.get("edgedefault") == "directed" else "false"
        for edge in graph.iterfind("edge"):
            both_ways = edge.get("directed", usual) not in ("true", "1")
            listed.append((edge.attrib["source"], edge.attrib["target"], both_ways, record(edge)))
    edges = from_records(file.name, nodes, listed)
    declared = [data for data in root.iterfind("graph/data") if data.get("key") in keys]
    edges.graph_record = {keys[data.get("key")][0]: data.text for data in declared}
    return edges


def from_gexf(file: DataFile, text: str) -> Edges:
    """Read a GEXF file. An attribute that changes over time cannot be a weight."""
    graph = _tree(file, text, "gexf").find("graph")
    keys: dict[tuple[str, str], tuple[str, str]] = {}
    defaults: dict[str, Record] = {"node": {}, "edge": {"weight": 1.0}}
    for group in graph.iterfind("attributes"):
        owner = group.attrib["class"]
        for key in group.iterfind("attribute"):
            title = key.get("title", key.get("id"))
            is_weight = owner == "edge" and "weight" in (key.get("id"), title.lower())  # It declares the edge's own.
            name = "weight" if is_weight else title
            kind = key.get("type")
            keys[owner, key.get("id")] = (name, kind)
            if key.find("default") is not None:
                defaults[owner][name] = _value(key.findtext("default"), kind)

    def record(element: Any) -> Record:
        own = {name: element.get(name) for name in ("weight", "label") if name in element.attrib}
        timed: Record = {}
        for value in element.iterfind("attvalues/attvalue"):
            key = value.get("for", value.get("id"))
            name, kind = keys.get((element.tag, key), (key, None))
            timed[name] = "changing over time" if name in timed else _value(value.get("value"), kind)
        return defaults[element.tag] | own | timed

    nodes = {node.attrib["id"]: record(node) for node in graph.iterfind(".//nodes/node")}
    usual = graph.get("defaultedgetype", "undirected")
    listed = []
    for edge in graph.iterfind(".//edges/edge"):
        both_ways = edge.get("type", usual) != "directed"
        listed.append((edge.attrib["source"], edge.attrib["target"], both_ways, record(edge)))
    return named_by_labels(from_records(file.name, nodes, listed), nodes)
