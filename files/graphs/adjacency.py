"""Read graphs that have a line per node, with its neighbours: METIS, and NetworkX's adjacency lists."""

import re

import numpy as np

from ...errors import InputError
from ..delimited import words
from ..source import DataFile
from .edges import Edges, between
from .numbered import Listing, numbered_lines

# The header of METIS: the numbers of nodes and edges, then perhaps three flags and the number of weights per node.
_COUNTS = re.compile(
    r"\s*+(?:%.*+\s++)*+([0-9]{1,18})[ \t]+([0-9]{1,18})(?:[ \t]+([01]{1,3})(?:[ \t]+([0-9]{1,4}))?)?[ \t]*\n"
)


def is_metis(file: DataFile, text: str) -> bool:
    """Tell whether a file is METIS: by its name and a line per node, or else by meeting every rule of the format."""
    counts = _COUNTS.match(text)
    if counts is None or file.header is not None or file.delimiter is not None:
        return False
    if file.suffix == ".metis":
        return True
    n_nodes = int(counts[1])
    text_end = len(text.rstrip())
    n_comments = text.count("\n%", counts.end() - 1)
    n_lines = text.count("\n", counts.end(), text_end) + 1 - n_comments
    n_blank = text.count("\n", text_end)  # Blank lines at the end may be nodes without neighbours.
    if not n_lines <= n_nodes <= n_lines + n_blank:
        return False
    try:
        return len(from_metis(file, text).tails) > 0
    except InputError:
        # With as many edges as lines, it may be a list of edges below its two counts.
        return file.suffix == ".graph" and n_lines == n_nodes and n_lines != int(counts[2])


def from_metis(file: DataFile, text: str) -> Edges:
    """Read a METIS file, in which line i below the header lists the neighbours of node i."""
    counts = _COUNTS.match(text)
    assert counts is not None
    listing = Listing(file, int(counts[1]))
    header_line = text.count("\n", 0, counts.end())
    has_sizes, has_node_weights, has_edge_weights = (flag == "1" for flag in (counts[3] or "").zfill(3))
    n_node_cells = int(has_sizes)  # The cells before a line's neighbours.
    if has_node_weights:
        n_node_cells += int(counts[4] or 1)

    body = [(number, line) for number, line in numbered_lines(text, "%") if number > header_line]
    for node, (number, line) in enumerate(body, 1):
        _add_neighbours(listing, number, node, line.split()[n_node_cells:], has_edge_weights)
    _check_symmetry(listing)
    if len(body) < listing.n_nodes or len(listing.rows) != 2 * int(counts[2]):
        found = f"{min(len(body), listing.n_nodes):,} nodes and {len(listing.rows) // 2:,} edges"
        fix = "fetch it again, or correct the counts"
        raise file.error(f"it has {found}, not as many as it promises: {fix}", header_line)

    listing.rows = [row for row in listing.rows if row.tail < row.head]
    edges = listing.edges()
    if n_node_cells:
        edges.remarks.append("the nodes' weights not used")
    return edges


def _add_neighbours(listing: Listing, line: int, node: int, cells: list[str], has_weights: bool) -> None:
    if not has_weights:
        for neighbour in cells:
            listing.add(line, str(node), neighbour, None, both_ways=True)
        return
    if len(cells) % 2:
        raise listing.file.error("a neighbour has no weight: add it", line)
    for neighbour, weight in zip(cells[::2], cells[1::2], strict=True):
        listing.add(line, str(node), neighbour, weight, both_ways=True)


def _check_symmetry(listing: Listing) -> None:
    arcs = {(row.tail, row.head, row.weight) for row in listing.rows}
    for row in listing.rows:
        if (row.head, row.tail, row.weight) not in arcs or row.tail == row.head:
            fix = "METIS lists each edge alike at both its ends, and has no loops"
            raise listing.file.error(f"the edge to {row.head + 1} does not come back: {fix}", row.line)


def is_adjlist(file: DataFile, text: str) -> bool:
    """Tell whether a file is an adjacency list, by its suffix or by the comments that NetworkX writes."""
    return file.suffix == ".adjlist" or re.match(r"#.*\n# GMT .*\n#", text) is not None


def from_adjlist(file: DataFile, text: str) -> Edges:
    """Read an adjacency list, in which each line has a node and then its neighbours."""
    delimiter = {"tab": "\t", "whitespace": None}.get(file.delimiter or "", file.delimiter)
    nodes: list[str] = []
    tails: list[str] = []
    heads: list[str] = []
    lines: list[int] = []
    for number, line in numbered_lines(text, "#"):
        if not line:
            continue
        if line.endswith("}"):
            raise file.error("multiline adjacency lists are not read: save the graph as GraphML", number)
        node, *neighbours = filter(None, map(str.strip, line.split(delimiter))) if delimiter else words(line)
        nodes += [node, *neighbours]
        tails += [node] * len(neighbours)
        heads += neighbours
        lines += [number] * len(neighbours)
    edges = between(file.name, tails, heads, nodes)
    edges.lines = np.array(lines)
    return edges
