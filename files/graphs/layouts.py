"""Recognise the format of a graph's source, and hand it to the reader of that format."""

import dataclasses
import re
import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from ...errors import InputError
from .. import frames
from ..decoding import decode
from ..delimited import split_long
from ..layers import is_layer, read_layer
from ..npy import is_npy, load_npy
from ..source import MAX_MARKUP_BYTES, DataFile, check_size, is_workbook, read_bytes, refuse_column
from ..workbooks import read_workbook
from . import adjacency, brackets, dimacs, edge_lists, matrices, pajek, xml_graphs
from .edges import Edges, Wanted, check_counts, from_networkx


class Layout(NamedTuple):
    """A file format: how to recognise it, and how to read it."""

    name: str
    fits: Callable[[DataFile, str], bool]
    read: Callable[[DataFile, str], Edges]
    is_markup: bool = False  # Markup takes more memory to parse, so its size has a lower limit.


def _marked(opening: str, *suffixes: str) -> Callable[[DataFile, str], bool]:
    """Return a test for a format, by the file's suffix or by a pattern at the start of its text."""
    return lambda file, text: file.suffix in suffixes or re.match(opening, text[:4000]) is not None


_PROLOGUE = r"\s*+(?:<[?!][^>]*+>\s*+)*+"  # XML's declarations and comments.
_NEVER = "(?!)"  # For a format that only its suffix tells.
LAYOUTS = (
    Layout("Matrix Market", _marked(r"(?i)\s*%%?MatrixMarket"), matrices.from_matrix_market),
    Layout("GEXF", _marked(_PROLOGUE + "<gexf", ".gexf"), xml_graphs.from_gexf, True),
    Layout("GraphML", _marked(r"\s*<(\?xml|graphml|!DOCTYPE|!--)", ".graphml", ".xml"), xml_graphs.from_graphml, True),
    Layout("GML", _marked(r"\s*+(?:(?:#|Creator|Version).*+\s++)*+graph\s*\[", ".gml"), brackets.from_gml, True),
    Layout("node-link JSON", _marked(r'\s*\{\s*"', ".json"), brackets.from_node_link, True),
    Layout("Pajek", _marked(r"(?i)\s*+(?:%.*+\s++)*+\*(vertices|network)\b"), pajek.read),
    Layout("DIMACS", dimacs.fits, dimacs.read),
    Layout("adjacency list", adjacency.is_adjlist, adjacency.from_adjlist),
    Layout("METIS", adjacency.is_metis, adjacency.from_metis),
)
# These are refused by name, since they would be misread as lists of edges.
_NOT_READ = {
    "Graphviz DOT": _marked(r"(?i)\s*+(?://.*+\s++)*+(strict\s+)?(di)?graph\b[^{\n,;]*+\s*\{"),
    "UCINET DL": _marked(r"(?i)\s*dl\b[\s,]*n[a-z]?\s*="),
    "LEDA": _marked(r"\s*+(?:#.*+\s++)*+LEDA\.GRAPH"),
    "GDF": _marked(r"(?i)\s*nodedef>"),
    "TGF": _marked(_NEVER, ".tgf"),
    "SIF": _marked(_NEVER, ".sif"),
    "LGL": _marked(_NEVER, ".lgl"),
    "TSPLIB or SteinLib": _marked(r"\s*(NAME ?:.*\n(COMMENT|TYPE) ?:|33D32945)"),
}


def edges_of(source: Any, wanted: Wanted) -> Edges:
    """Return the edges that `source` lists. The columns in `wanted` are weights, and never an edge's ends."""
    edges = _from_file(source, wanted) if isinstance(source, DataFile) else _from_object(source, wanted)
    check_counts(edges.name, len(edges.labels), len(edges.tails))
    if len(edges.tails) == 0:
        raise InputError(f"{edges.name} has no edges: give a graph with at least one")
    return edges


def _from_object(source: Any, wanted: Wanted) -> Edges:
    """Read a NetworkX graph, a data frame, a matrix or a list of edges."""
    if "networkx" in sys.modules and isinstance(source, sys.modules["networkx"].Graph):
        return from_networkx("graph", source)
    if frames.is_frame(source) and (frames.has_header(source) or frames.has_row_labels(source)):
        return edge_lists.from_sheet(frames.from_frame("graph", source, long=True), wanted)
    rows = frames.listed_rows(source)
    if rows is None or matrices.rows_are_matrix(rows):
        return matrices.from_matrix("graph", source)
    return edge_lists.from_rows(rows, wanted)


def _from_file(file: DataFile, wanted: Wanted) -> Edges:
    """Read a file in the first format that fits, and otherwise as a table."""
    refuse_column(file, ", and name the weights with weight")
    content = read_bytes(file)
    if is_npy(content):
        return matrices.from_matrix(file.name, load_npy(file, content))
    if file.suffix in (".gpkg", ".shp", ".geojson") and is_layer(content):  # Other JSON may be node-link.
        return edge_lists.from_sheet(read_layer(file, content), wanted)
    if is_workbook(content):
        return edge_lists.from_sheet(read_workbook(file, content, ("edges", "links", "arcs")), wanted)
    text, remarks = decode(_with_declared_encoding(file, content), content)
    del content
    check_counts(file.name, 0, text.count("\n"))
    for layout in LAYOUTS:
        if layout.fits(file, text):
            edges = _read(layout, file, text)
            edges.remarks += [f"read as {layout.name}", *remarks]
            return edges
    for name, fits in _NOT_READ.items():
        if fits(file, text):
            raise file.error(f"it is {name}, which is not read: save it as GraphML, or as a list of edges")
    return edge_lists.from_sheet(split_long(file, text, remarks), wanted)


def _with_declared_encoding(file: DataFile, content: bytes) -> DataFile:
    """Take the encoding from an XML declaration, unless the user gave one."""
    declared = re.match(rb"<\?xml [^>]*encoding=.(?!utf|UTF)([\w-]+)", content)
    if file.encoding or not declared:
        return file
    return dataclasses.replace(file, encoding=declared[1].decode())


def _read(layout: Layout, file: DataFile, text: str) -> Edges:
    """Run a format's reader, and turn whatever it raises into an `InputError`."""
    if layout.is_markup:
        check_size(file, len(text), MAX_MARKUP_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):
            return layout.read(file, text)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The libraries raise many kinds.
        reason = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
        raise file.error(f"it is not valid {layout.name} ({reason}): correct it, or save it again") from None
